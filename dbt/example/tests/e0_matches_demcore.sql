-- The R package demCore gives 72.85131736 for these data and this infant rule.
SELECT max(ex) AS e0
FROM {{ ref('life_expectancy') }}
WHERE age = 0
HAVING count(ex) <> 1 OR abs(max(ex) - 72.85131736) > 1e-8
