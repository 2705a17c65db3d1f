-- DuckDB only. One row per table, from one hash aggregate and no sort: a small `id`, which sorts much faster than the
-- keys do, and `is_plain`, which is true only where the full path would find nothing to report, adjust or note.
-- With keep_rates, `packed_rates` lists the table's rows.
CREATE OR REPLACE MACRO _screened_tables(source, ax_method, closeout, start_from, keep_rates := false) AS TABLE
WITH _table_facts AS (
    SELECT
        table_id,
        count(*) AS row_count,
        bit_or(CASE WHEN is_plain_row THEN _age_bit(age) END) AS age_bits,
        bit_or(CASE WHEN n IS NOT NULL THEN coalesce(_age_bit(CASE WHEN n > 0 THEN age + n END), 1) END) AS end_bits,
        count(deaths) AS rows_with_deaths,
        count(CASE WHEN 2.5 * rate >= 1 THEN 1 END) AS rates_too_high_for_five_years,
        arg_max(rate, age) AS open_rate,
        max(CASE WHEN age = 0 THEN rate END) AS m0,
        count(sex) = 0 OR (count(sex) = count(*) AND min(sex) = max(sex)) AS has_one_sex,
        min(sex) AS sex,
        CASE WHEN keep_rates THEN list(CASE WHEN is_plain_row THEN _packed_rate(age, rate) END) END AS packed_rates
    FROM _with_plain_rate(source, start_from)
    GROUP BY table_id
),
_table_grids AS (
    SELECT
        *,
        _female_share(sex) AS female_share,
        length(bin(age_bits)) - 1 AS last_age,
        length(bin(age_bits & -age_bits)) - 1 AS first_age,
        -- (2^125 - 1) / 31 has the bit of each multiple of five.
        age_bits & ~(((CAST(1 AS HUGEINT) << 125) - 1) // 31) AS bits_off_fives,
        CASE
            WHEN bit_count(age_bits) <> row_count THEN NULL
            WHEN row_count = last_age - first_age + 1 THEN 1
            WHEN bits_off_fives = 0 AND row_count = (last_age - first_age) / 5 + 1 THEN 5
            WHEN bits_off_fives = 2 AND first_age = 0 AND row_count = last_age / 5 + 2 THEN 5
        END AS step
    FROM _table_facts
)
SELECT
    table_id,
    CAST(row_number() OVER () AS INTEGER) AS id,
    age_bits, last_age, step, female_share, m0, open_rate, packed_rates,
    step = 5 AND bits_off_fives = 2 AS is_abridged,
    coalesce(
        ax_method IN ('midpoint', 'constant') AND closeout = 'constant'
        AND (step = 1 OR (step = 5 AND rates_too_high_for_five_years = CAST(2.5 * open_rate >= 1 AS INTEGER)))
        -- If every age but the first ends one interval, each n is the step to the next age.
        AND (end_bits IS NULL OR end_bits = age_bits & (age_bits - 1))
        AND rows_with_deaths IN (0, row_count) AND has_one_sex AND female_share IS NOT NULL
        AND last_age >= 5 AND _is_plausible(last_age, open_rate),
        false) AS is_plain
FROM _table_grids;

-- The bounds on the rate keep ax * mx below 1 in single ages, and in childhood whatever a0 and a1 are.
CREATE OR REPLACE MACRO _with_plain_rate(source, start_from) AS TABLE
SELECT
    table_id, age, n, exposure, sex,
    CASE WHEN start_from IS NULL OR start_from = 'deaths' THEN deaths END AS deaths,
    CASE
        WHEN start_from = 'mx' OR (start_from IS NULL AND deaths IS NULL) THEN mx
        WHEN start_from IS NULL OR start_from = 'deaths' THEN deaths / exposure
    END AS rate,
    age >= 0 AND age <= 120 AND rate >= 0 AND rate < CASE WHEN age < 5 THEN 0.25 ELSE 2 END
        AND NOT _looks_per_thousand(age, rate) AND (exposure IS NULL OR (exposure > 0 AND exposure < 1e99))
        AND ax IS NULL AND unreadable IS NULL AS is_plain_row
FROM query_table(source);

-- A set of whole ages is a 128-bit number. Any other age has no bit.
CREATE OR REPLACE MACRO _age_bit(age) AS
CASE
    WHEN age >= 0 AND age <= 120 AND age = trunc(age) THEN CAST(1 AS HUGEINT) << CAST(CAST(age AS TINYINT) AS HUGEINT)
END;
