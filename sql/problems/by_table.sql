-- Each kind of error in each table, with its ages.
SELECT
    COLUMNS($keys || ['problem']),
    list(DISTINCT age ORDER BY age) FILTER (age IS NOT NULL),
    first(detail ORDER BY age, detail)
FROM query_table($source)
WHERE severity = 'error'
GROUP BY ALL
ORDER BY ALL
