-- Each kind of error in each table, with its ages.
SELECT
    count(*) OVER (),
    list(DISTINCT age ORDER BY age) FILTER (age IS NOT NULL),
    first(detail ORDER BY age, detail),
    COLUMNS($keys || ['problem'])
FROM query_table($source)
WHERE severity = 'error'
GROUP BY COLUMNS($keys || ['problem'])
ORDER BY COLUMNS($keys || ['problem']), min(age)
LIMIT $most
