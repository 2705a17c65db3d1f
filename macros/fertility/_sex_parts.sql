-- Which part of a table a row belongs to: 'female', 'male', 'total', or 'none' where it has no known sex.
CREATE OR REPLACE MACRO _sex_part(label) AS
coalesce(_sex(label), 'none');

-- Beside rows that have a sex, a row with none could be a total or a remainder.
CREATE OR REPLACE MACRO _mixed_sex_rule(is_broken) AS
_rule(is_broken, 'unknown_sex', 'sex is missing here but given in other rows; write female, male or total in each');
