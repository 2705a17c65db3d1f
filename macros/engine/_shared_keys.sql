-- Like _keyed, on those of the keys that `reference` has.
CREATE OR REPLACE MACRO _keyed_on_shared(reference, keys, numbers) AS TABLE
WITH _with_shared_id AS (
    SELECT struct_pack(*COLUMNS(lambda c: _is_key(c, keys))) AS _shared_id, * EXCLUDE (_none)
    FROM (SELECT *, NULL AS _none FROM query_table(_as_one_name_if_a_file(reference)))
)
SELECT _shared_id AS table_id, * EXCLUDE (table_id, _shared_id)
FROM _keyed('_with_shared_id', [], numbers, ['_shared_id']);

-- Each table_id of `source`, with the table_id that its partner in `reference` has under _keyed_on_shared.
CREATE OR REPLACE MACRO _shared_key_ids(source, reference, keys) AS TABLE
SELECT
    table_id,
    -- A cast between structs keeps the fields that both have.
    cast_to_type(table_id, (SELECT any_value(table_id) FROM _keyed_on_shared(reference, keys, ['age']))) AS reference_id
FROM (SELECT DISTINCT table_id FROM _keyed(source, keys, ['age']));
