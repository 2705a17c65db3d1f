-- A count at one age, with its share of the table's count of unknown age: each age gets the same proportion more.
-- `known` and `unknown_count` are the table's totals.
CREATE OR REPLACE MACRO _spread_unknown_age(count_at_age, known, unknown_count) AS
CASE
    WHEN known > 0 AND unknown_count > 0 THEN count_at_age * (known + unknown_count) / known
    ELSE count_at_age
END;
