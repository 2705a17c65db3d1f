-- The definition of lifetable, on rows shaped as _lifetable_input gives them.
CREATE OR REPLACE MACRO _life_tables(
    source, radix, ax_method, infant_rule, a0, a1, ax_unit, closeout, overflow, start_from, missing_rate, on_invalid
) AS TABLE
WITH _accepted_intervals AS (
    FROM _valid_intervals(source, ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate, on_invalid)
)
FROM _tables_from_intervals('_accepted_intervals', radix, ax_method, infant_rule, a0, a1, closeout, overflow);

CREATE OR REPLACE MACRO _valid_intervals(
    source, ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate, on_invalid
) AS TABLE
WITH _examined AS (
    FROM _checked_intervals(source, ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate)
),
_accepted AS (FROM _valid_tables('_examined', on_invalid))
FROM _closed_intervals('_accepted', closeout);

CREATE OR REPLACE MACRO _life_table_problems(
    source, ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate
) AS TABLE
WITH _examined AS (
    FROM _checked_intervals(source, ax_method, infant_rule, a0, ax_unit, closeout, start_from, missing_rate)
)
FROM _problem_rows('_examined');
