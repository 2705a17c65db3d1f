-- A full outer join on the keys and age, in which NULL keys match and repeated rows are counted, not multiplied.
SELECT
    COLUMNS($keys || ['age']),
    any_value(COLUMNS(['n'] || $measures)),
    count(*) FILTER (_side = 1) AS _event_rows,
    count(*) FILTER (_side = 2) AS _exposure_rows,
    min(n) < max(n) AS _widths_differ
FROM (
    SELECT *, 1 AS _side FROM query_table($events)
    UNION ALL BY NAME
    SELECT *, 2 AS _side FROM query_table($exposure)
    UNION ALL BY NAME
    SELECT NULL::DOUBLE AS n WHERE false
)
GROUP BY ALL
