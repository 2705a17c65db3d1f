-- One life table for each combination of `keys`.
-- `source` has `age` and deaths with exposure, or mx, qx, lx or dx; optionally `n`, `ax` and `sex`.
-- Returns the keys, age, n, deaths, exposure, mx, ax, qx, px, lx, dx, nLx, Tx, ex, note.
-- docs/lifetable.md has the options, the adjustments and what is invalid.
-- Example:
--     SELECT age, mx, qx, lx, ex FROM lifetable('data/austria_1992.csv', keys := ['sex']) ORDER BY age
CREATE OR REPLACE MACRO lifetable(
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
_built AS (
    FROM _fast_life_tables(
        '_input',
        radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid)
)
FROM _with_keys('_built', source, keys);
