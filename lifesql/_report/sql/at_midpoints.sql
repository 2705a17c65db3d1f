-- A measure of an interval sits at its middle. The open interval's sits at the mean age at death in it.
SELECT id, age + coalesce(n / 2, ex, 0) AS x, CASE WHEN $measure > 0 OR NOT $is_log THEN $measure END AS y
FROM query_table($rows)
