-- A table's keys as a message shows them: year=2014, sex=male. Empty when there are no keys.
CREATE OR REPLACE MACRO _table_name(table_id) AS
regexp_replace(
    regexp_replace(CAST(table_id AS VARCHAR), '^[{]|(, )?''_none'': NULL[}]$', '', 'g'),
    '(^|, )''([^'']*)'': ', '\1\2=', 'g');

-- The id of one part of a table, such as one sex or one cause, for stages that partition by table_id alone.
CREATE OR REPLACE MACRO _part_id(table_id, part) AS
struct_pack(whole := table_id, piece := part);
