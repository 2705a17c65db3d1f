/* Makes synthetic_panel.csv. Every number is invented: README.md in this folder states the law. */
WITH cells AS (
    SELECT region, year, sex, age, newborns, level, peak_age, fertility_level, year - 2010 AS t, age + 0.5 AS x
    FROM (VALUES ('north', 9000, 1.0, 30, 1.7), ('south', 4000, 1.3, 27, 2.1))
            AS regions(region, newborns, level, peak_age, fertility_level),
        range(2010, 2020) AS years(year),
        (VALUES ('female'), ('male')) AS sexes(sex),
        range(101) AS ages(age)
),

law AS (
    SELECT
        *,
        level * if(sex = 'male', 1.5, 1) * exp(-0.015 * t) AS scale,
        scale * (0.008 * exp(-2 * x) + 0.0002 + 0.000012 * exp(0.1 * x)) AS hazard,
        scale * (0.004 * (1 - exp(-2 * x)) + 0.0002 * x + 0.00012 * (exp(0.1 * x) - 1)) AS cumulative_hazard,
        round(newborns * exp(-cumulative_hazard), 1) AS exposure,
        (x - peak_age - 0.1 * t) / 5.5 AS z,
        if(sex = 'female' AND age BETWEEN 15 AND 49, (fertility_level - 0.02 * t) * exp(-z * z / 2), 0)
            / (5.5 * sqrt(2 * pi())) AS birth_rate
    FROM cells
),

expected AS (
    SELECT region, year, sex, age, exposure, 'deaths' AS event, hazard * exposure AS mean FROM law
    UNION ALL
    SELECT region, year, sex, age, exposure, 'births', birth_rate * exposure FROM law
),

-- A Poisson draw by inversion. The uniform number is a hash of the seed and the cell, so any DuckDB draws the same.
distribution AS (
    SELECT
        *,
        ('0x' || left(md5(concat_ws('/', 1662, region, year, sex, age, event)), 12))::BIGINT / 16 ^ 12 AS uniform,
        sum(if(mean = 0, 1, exp(k * ln(greatest(mean, 1e-300)) - mean - lgamma(k + 1))))
            OVER (PARTITION BY region, year, sex, age, event ORDER BY k) AS cumulative
    FROM (
        SELECT *, unnest(range(greatest(mean - 8 * sqrt(mean), 0)::INT, (mean + 8 * sqrt(mean))::INT + 10)) AS k
        FROM expected
    )
)

SELECT
    region, year, sex, age,
    min(k) FILTER (event = 'deaths') AS deaths,
    exposure,
    min(k) FILTER (event = 'births') AS births
FROM distribution
WHERE cumulative >= uniform
GROUP BY ALL
ORDER BY region, year, sex, age
