-- Each kind of problem, the gravest first, with its first few cases. A case is one detail of one table, at any ages.
WITH _placed AS (
    SELECT severity, problem, $table AS key_values, age, coalesce(detail, '') AS detail, rowid AS position FROM problems
),
_cases AS (
    SELECT
        severity,
        problem,
        min(position) AS position,
        (array_to_string(key_values, ', '), list_sort(list_distinct(list(age))), detail) AS described
    FROM _placed
    GROUP BY severity, problem, key_values, detail
)
SELECT severity, problem, count(*) AS count, arg_min(described, position, $most) AS cases
FROM _cases
GROUP BY severity, problem
ORDER BY list_position(['error', 'warning', 'note'], severity), problem
