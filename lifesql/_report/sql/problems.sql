-- Each kind of problem, the gravest first, with its count and its first few rows.
WITH _placed AS (
    SELECT severity, problem, rowid AS _position, [array_to_string($table, ', '), printf('%g', age), detail] AS _cells
    FROM problems
)
SELECT severity, problem, count(*) AS count, arg_min(_cells, _position, $most) AS rows
FROM _placed
GROUP BY severity, problem
ORDER BY list_position(['error', 'warning', 'note'], severity), problem
