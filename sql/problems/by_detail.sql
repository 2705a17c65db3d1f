-- Each warning, with the ages and the values of each key that it concerns.
SELECT
    problem,
    count(*) OVER (PARTITION BY problem) AS _alike,
    detail,
    list_sort(list_distinct(list(COLUMNS($places))))
FROM query_table($source)
WHERE severity = 'warning'
GROUP BY problem, detail
QUALIFY row_number() OVER (PARTITION BY problem ORDER BY count(*) DESC, detail) <= $most
ORDER BY problem, count(*) DESC, detail
