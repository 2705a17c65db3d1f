-- Each age at which an interval starts, in any table, with the greatest width given for it.
SELECT age, max(n)
FROM (SELECT * FROM query_table($source) UNION ALL BY NAME SELECT NULL::DOUBLE AS n WHERE false)
WHERE isfinite(age)
GROUP BY age
ORDER BY age
