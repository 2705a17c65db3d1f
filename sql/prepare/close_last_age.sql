-- The last age of a schedule of births is as wide as the one before, and not open.
SELECT *, CASE WHEN lead(age) OVER _by_age IS NULL THEN age - lag(age) OVER _by_age END AS n
FROM query_table($source)
WINDOW _by_age AS (PARTITION BY $table ORDER BY age)
