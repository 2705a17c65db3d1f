-- Everything that is wrong with the input to `lifetable`, under the same options.
-- Returns the keys, age, severity, problem, detail. An 'error' makes its table invalid; a 'warning' does not.
-- Example:
--     FROM lifetable_problems('data/west_africa_1975.csv')
CREATE OR REPLACE MACRO lifetable_problems(
    source, keys := [],
    radix := 100000, ax_method := 'midpoint', infant_rule := 'andreev_kingkade', a0 := NULL, a1 := NULL,
    ax_unit := 'years', closeout := 'constant', overflow := 'constant', start_from := NULL, missing_rate := NULL,
    on_invalid := 'error'
) AS TABLE
WITH _input AS NOT MATERIALIZED (
    FROM _lifetable_input(
        source, keys,
        radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid)
),
_found AS (
    FROM _fast_life_table_problems('_input', ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate)
)
FROM _with_keys('_found', source, keys)
ORDER BY ALL;
