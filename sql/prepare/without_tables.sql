-- The rows of every table for which the check has found no problem of this severity.
SELECT _rows.* EXCLUDE (_table)
FROM (SELECT *, $table AS _table FROM query_table($source)) AS _rows
ANTI JOIN (SELECT $table AS _table FROM query_table($problems) WHERE severity = $severity) AS _left_out
    ON _rows._table IS NOT DISTINCT FROM _left_out._table
