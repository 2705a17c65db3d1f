-- A checked stage with each table's first error, or NULL, on all of its rows.
CREATE OR REPLACE MACRO _with_first_error(checked) AS TABLE
SELECT
    *,
    first_value(
        CASE WHEN errors <> '' THEN concat(
            CASE WHEN age IS NOT NULL THEN concat('age ', _shown(age), ': ') ELSE '' END,
            _detail_of(split_part(errors, chr(10), 1))) END
    ) OVER (PARTITION BY table_id ORDER BY CASE WHEN errors <> '' THEN 0 ELSE 1 END, age NULLS FIRST) AS first_error
FROM query_table(checked);

CREATE OR REPLACE MACRO _is_accepted(table_id, first_error, on_invalid) AS
CASE
    WHEN first_error IS NULL THEN true
    WHEN on_invalid = 'skip' THEN false
    ELSE _fail(concat(
        coalesce('table ' || nullif(_table_name(table_id), '') || ', ', ''), first_error,
        '. on_invalid := ''skip'' leaves out invalid tables.'))
END;

-- The rows of the tables that have no error. Any other table stops the query, or is left out under 'skip'.
CREATE OR REPLACE MACRO _valid_tables(checked, on_invalid) AS TABLE
WITH _judged AS (FROM _with_first_error(checked))
SELECT *
FROM _judged
WHERE _is_accepted(table_id, first_error, on_invalid);
