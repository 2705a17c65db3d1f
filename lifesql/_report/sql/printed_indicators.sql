-- Each life table's headline figures, as text.
WITH _expectancies AS (
    SELECT id, age, printf('%.2f', ex) AS years, printf('%.2f to %.2f', lower, upper) AS bounds
    FROM query_table($life_expectancy)
)
SELECT
    id,
    max(years) FILTER (age = 0) AS e0,
    max(bounds) FILTER (age = 0) AS "e0, 95% interval",
    max(years) FILTER (age = 65) AS e65,
    max(bounds) FILTER (age = 65) AS "e65, 95% interval",
    printf('%.5f', max(q0)) AS q0,
    printf('%.5f', max(adult_qx)) AS "50q15"
FROM _expectancies
JOIN query_table($indicators) USING (id)
GROUP BY id
ORDER BY id
