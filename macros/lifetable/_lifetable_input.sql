CREATE OR REPLACE MACRO _fault_in_lifetable_options(
    radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid
) AS
coalesce(
    _not_one_of('ax_method', ax_method, ['midpoint', 'constant', 'keyfitz', 'greville']),
    _not_one_of('infant_rule', infant_rule, ['andreev_kingkade', 'coale_demeny', 'andreev_kingkade_averaged', 'none']),
    _not_one_of('ax_unit', ax_unit, ['years', 'fraction']),
    _not_one_of('closeout', closeout, ['constant', 'ax', 'kannisto']),
    _not_one_of('overflow', overflow, ['constant', 'cap']),
    _not_one_of('start_from', coalesce(start_from, 'deaths'), ['deaths', 'mx', 'qx', 'lx', 'dx']),
    _fault_in_on_invalid(on_invalid),
    CASE
        WHEN radix IS NULL OR radix <= 0 OR radix > 1e100 THEN 'radix must be a finite number above 0'
        WHEN a0 < 0 OR a0 > 1 THEN 'a0 is in years, so it must be between 0 and 1'
        WHEN a1 < 0 OR a1 > 4 THEN 'a1 is in years, so it must be between 0 and 4'
        WHEN _is_no_amount(missing_rate) THEN 'missing_rate must be a finite number, 0 or more'
    END);

-- The columns that a life table can be built from, keyed, once the options have passed.
CREATE OR REPLACE MACRO _lifetable_input(
    source, keys,
    radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid
) AS TABLE
WITH _given_columns AS (
    FROM _keyed(
        source, keys, ['age', 'n', 'deaths', 'exposure', 'mx', 'qx', 'lx', 'dx', 'ax'], ['sex', 'ex'],
        _fault_in_lifetable_options(
            radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid))
)
SELECT
    table_id, age, n, deaths, mx, qx, lx, dx, ax, sex, unreadable,
    -- Deaths and exposure are often named Dx and Ex, which SQL takes for dx and ex. This lets the checks see it.
    coalesce(exposure, CASE
        WHEN dx IS NOT NULL AND coalesce(deaths, mx) IS NULL AND TRY_CAST(ex AS DOUBLE) > 150
            THEN TRY_CAST(ex AS DOUBLE)
    END) AS exposure
FROM _given_columns;
