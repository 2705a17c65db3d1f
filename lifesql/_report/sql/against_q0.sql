-- One point for each table. A log scale has no place for a q0 of zero.
SELECT id, nullif(q0, 0) AS x, $measure AS y
FROM query_table($rows)
WHERE q0 IS NOT NULL AND $measure IS NOT NULL
