-- DuckDB's shortcuts. Plain tables go round the sorts that find and mend faults; the rest take the full path.
CREATE OR REPLACE MACRO _fast_life_tables(
    source, radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid
) AS TABLE
WITH _screened AS (FROM _screened_tables(source, ax_method, closeout, start_from)),
_numbered AS (
    FROM _numbered_tables(
        source, '_screened',
        radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid)
)
FROM _unnumbered('_numbered', '_screened');

CREATE OR REPLACE MACRO _fast_life_expectancies(
    source, ages,
    radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid
) AS TABLE
WITH _screened AS (FROM _screened_tables(source, ax_method, closeout, start_from)),
_numbered AS (
    FROM _numbered_tables(
        source, '_screened',
        radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid)
),
_numbered_ex AS (FROM _ex_at_ages('_numbered', ages))
FROM _unnumbered('_numbered_ex', '_screened');

CREATE OR REPLACE MACRO _fast_life_table_problems(
    source, ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate
) AS TABLE
WITH _screened AS (FROM _screened_tables(source, ax_method, closeout, start_from)),
_doubtful AS (FROM _doubtful_rows(source, '_screened')),
_numbered AS (
    FROM _life_table_problems('_doubtful', ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate)
)
FROM _unnumbered('_numbered', '_screened');

-- Life tables, with each table's `id` for its table_id.
CREATE OR REPLACE MACRO _numbered_tables(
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
FROM _tables_from_intervals('_mended', radix, ax_method, infant_rule, a0, a1, closeout, overflow)
UNION ALL BY NAME
FROM _plain_tables(source, screened, radix, ax_method, infant_rule, a0, a1, start_from);

-- A sort costs by the byte, so age and n go through the windows as one byte each, and no note goes with them.
CREATE OR REPLACE MACRO _plain_tables(source, screened, radix, ax_method, infant_rule, a0, a1, start_from) AS TABLE
WITH _plain_intervals AS (
    SELECT
        id, age, deaths, exposure, rate AS mx, m0, female_share,
        CASE WHEN age = last_age THEN NULL WHEN is_abridged AND age < 5 THEN 1 + 3 * age ELSE step END AS n
    FROM _with_plain_rate(source, start_from)
    JOIN query_table(screened) USING (table_id)
    WHERE is_plain AND _require(
        NOT is_plain OR (is_plain_row AND (age < last_age OR _is_plausible(age, rate))),
        'the source gave different rows when it was read again; store it in a table first')
),
_plain_ax AS (
    SELECT
        *,
        coalesce(
            CASE WHEN age < 5 THEN _infant_ax(age, n, m0, female_share, infant_rule, a0, a1) END,
            CASE WHEN n IS NULL OR ax_method = 'constant' THEN mx_to_ax(mx, n) ELSE n / 2 END) AS ax
    FROM _plain_intervals
),
_plain_qx AS (
    SELECT
        id AS table_id, CAST(age AS TINYINT) AS age, CAST(n AS TINYINT) AS n, deaths, exposure, mx, ax,
        mx_ax_to_qx(mx, ax, n) AS qx
    FROM _plain_ax
),
_plain_lx AS (FROM _survival('_plain_qx', radix))
SELECT * EXCLUDE (log_survival)
FROM _expectancy('_plain_lx');

CREATE OR REPLACE MACRO _doubtful_rows(source, screened) AS TABLE
SELECT id AS table_id, given.* EXCLUDE (table_id)
FROM query_table(source) AS given
JOIN query_table(screened) USING (table_id)
WHERE NOT is_plain;

CREATE OR REPLACE MACRO _unnumbered(numbered, screened) AS TABLE
SELECT tables.table_id, results.* EXCLUDE (table_id)
FROM query_table(numbered) AS results
JOIN query_table(screened) AS tables ON tables.id = results.table_id;
