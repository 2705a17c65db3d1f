SELECT *
FROM ({{ lifesql.life_expectancy_interval(ref('lifetables'), keys=['sex']) }}) AS intervals
WHERE age IN (0, 65)
