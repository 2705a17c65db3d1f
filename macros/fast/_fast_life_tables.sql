-- DuckDB's shortcuts. Plain tables go round the sorts that find and mend faults; the rest take the full path.
CREATE OR REPLACE MACRO _fast_life_tables(
    source, radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid
) AS TABLE
WITH _screened AS (FROM _screened_tables(source, ax_method, closeout, start_from)),
_numbered AS (
    FROM _doubtful_tables(
        source, '_screened',
        radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid)
    UNION ALL BY NAME
    FROM _plain_tables(source, '_screened', radix, ax_method, infant_rule, a0, a1, start_from)
)
FROM _unnumbered('_numbered', '_screened');

CREATE OR REPLACE MACRO _fast_life_expectancies(
    source, ages,
    radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid
) AS TABLE
WITH _screened AS (FROM _screened_tables(source, ax_method, closeout, start_from, keep_rates := true)),
_numbered_tables AS (
    FROM _doubtful_tables(
        source, '_screened',
        radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid)
),
_numbered AS (
    FROM _ex_at_ages('_numbered_tables', ages)
    UNION ALL
    FROM _plain_ex('_screened', ages, ax_method, infant_rule, a0, a1)
)
FROM _unnumbered('_numbered', '_screened');

CREATE OR REPLACE MACRO _fast_life_table_problems(
    source, ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate
) AS TABLE
WITH _screened AS (FROM _screened_tables(source, ax_method, closeout, start_from)),
_doubtful AS (FROM _doubtful_rows(source, '_screened')),
_numbered AS (
    FROM _life_table_problems('_doubtful', ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate)
)
FROM _unnumbered('_numbered', '_screened');

-- The full path for the tables that are not plain, with each table's `id` for its table_id.
CREATE OR REPLACE MACRO _doubtful_tables(
    source, screened,
    radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid
) AS TABLE
WITH _doubtful AS (FROM _doubtful_rows(source, screened)),
_examined AS (
    FROM _checked_intervals('_doubtful', ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate)
),
_accepted AS (
    SELECT judged.*
    FROM _with_first_error('_examined') AS judged
    JOIN query_table(screened) AS tables ON tables.id = judged.table_id
    WHERE _is_accepted(tables.table_id, first_error, on_invalid)
),
_mended AS (FROM _closed_intervals('_accepted', closeout))
FROM _tables_from_intervals('_mended', radix, ax_method, infant_rule, a0, a1, closeout, overflow);

CREATE OR REPLACE MACRO _doubtful_rows(source, screened) AS TABLE
SELECT id AS table_id, given.* EXCLUDE (table_id)
FROM query_table(source) AS given
JOIN query_table(screened) USING (table_id)
WHERE NOT is_plain;

CREATE OR REPLACE MACRO _unnumbered(numbered, screened) AS TABLE
SELECT tables.table_id, results.* EXCLUDE (table_id)
FROM query_table(numbered) AS results
JOIN query_table(screened) AS tables ON tables.id = results.table_id;
