-- Tables that only one of two inputs has.
WITH _sides AS (
    SELECT COLUMNS($keys || ['severity']), min(_side) AS _side, min(_side) = max(_side) AS _is_lone
    FROM (
        SELECT *, 'warning' AS severity, 1 AS _side FROM query_table($events)
        UNION ALL BY NAME
        SELECT *, 'warning' AS severity, 2 AS _side FROM query_table($exposure)
    )
    GROUP BY ALL
)

SELECT
    COLUMNS($keys || ['severity']),
    'no_partner' AS problem,
    'Left out of the ' || $purpose || ': in ' || $names[_side] || ' but not in ' || $names[3 - _side] || '.' AS detail
FROM _sides
WHERE _is_lone
