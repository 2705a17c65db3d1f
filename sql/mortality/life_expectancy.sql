-- Life expectancy at each table's first age, and at 65.
WITH _first_ages AS (
    SELECT COLUMNS($keys || ['_row']), min(age) AS age, arg_min(ex, age) AS ex
    FROM (SELECT *, 'first' AS _row FROM lifetables)
    GROUP BY ALL
)

SELECT * EXCLUDE (_row) FROM _first_ages
UNION
SELECT COLUMNS($keys || ['age', 'ex']) FROM lifetables WHERE age = 65
ORDER BY ALL
