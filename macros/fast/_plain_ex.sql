-- ex in plain tables with no window and no second read: from the open interval down, each ex gives the one before it.
CREATE OR REPLACE MACRO _plain_ex(screened, ages, ax_method, infant_rule, a0, a1) AS TABLE
WITH _rates_from_the_top AS (
    SELECT
        id, asked_age, step, is_abridged, m0, female_share, open_rate,
        age_bits & _age_bit(asked_age) > 0 AS has_age,
        list_transform(list_reverse_sort(packed_rates), lambda packed: _unpacked_rate(packed)) AS rates,
        -- The intervals that take an infant rule are left for the last step.
        CASE WHEN is_abridged THEN 5 WHEN step = 1 THEN 1 ELSE 0 END AS infancy_ends,
        bit_count(age_bits & -_age_bit(greatest(asked_age, infancy_ends))) AS intervals_above
    FROM query_table(screened), _asked_ages(ages)
    WHERE is_plain
),
_above_infancy AS (
    SELECT
        *,
        list_reduce(
            rates[2:intervals_above],
            lambda next_ex, mx: _ex_before(
                next_ex, mx, CASE WHEN ax_method = 'constant' THEN mx_to_ax(mx, step) ELSE step / 2 END, step),
            1 / open_rate) AS adult_ex,
        rates[-2] AS m1,
        _plain_ax(1, 4, m1, m0, female_share, ax_method, infant_rule, a0, a1) AS child_ax,
        _plain_ax(0, 1, m0, m0, female_share, ax_method, infant_rule, a0, a1) AS infant_ax
    FROM _rates_from_the_top
),
_from_age_one AS (
    SELECT
        *,
        CASE WHEN is_abridged AND asked_age <= 1 THEN _ex_before(adult_ex, m1, child_ax, 4) ELSE adult_ex END AS ex
    FROM _above_infancy
)
SELECT
    id AS table_id,
    asked_age AS age,
    CASE
        WHEN has_age AND asked_age = 0 AND infancy_ends > 0 THEN _ex_before(ex, m0, infant_ax, 1)
        WHEN has_age THEN ex
    END AS ex
FROM _from_age_one;

CREATE OR REPLACE MACRO _ex_before(next_ex, mx, ax, n) AS
_years_lived_each(mx_ax_to_qx(mx, ax, n), ax, n) + (1 - mx_ax_to_qx(mx, ax, n)) * next_ex;

-- An age and a rate below 2 as one integer, to 16 decimals: a list of integers sorts far faster than one of structs.
CREATE OR REPLACE MACRO _packed_rate(age, rate) AS
CAST(age AS BIGINT) * (CAST(1 AS BIGINT) << 55) + CAST(rate * 2 ** 54 AS BIGINT);

CREATE OR REPLACE MACRO _unpacked_rate(packed) AS
(packed & ((CAST(1 AS BIGINT) << 55) - 1)) / 2 ** 54;
