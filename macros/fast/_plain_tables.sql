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
_with_plain_ax AS (
    SELECT *, _plain_ax(age, n, mx, m0, female_share, ax_method, infant_rule, a0, a1) AS ax
    FROM _plain_intervals
),
_plain_qx AS (
    SELECT
        id AS table_id, CAST(age AS TINYINT) AS age, CAST(n AS TINYINT) AS n, deaths, exposure, mx, ax,
        mx_ax_to_qx(mx, ax, n) AS qx
    FROM _with_plain_ax
),
_plain_lx AS (FROM _survival('_plain_qx', radix))
SELECT * EXCLUDE (log_survival)
FROM _expectancy('_plain_lx');

CREATE OR REPLACE MACRO _plain_ax(age, n, mx, m0, female_share, ax_method, infant_rule, a0, a1) AS
coalesce(
    CASE WHEN age < 5 THEN _infant_ax(age, n, m0, female_share, infant_rule, a0, a1) END,
    CASE WHEN n IS NULL OR ax_method = 'constant' THEN mx_to_ax(mx, n) ELSE n / 2 END);
