-- The plain query that an analyst would write: no checks, no options.
WITH rates AS (
    SELECT *, deaths / exposure AS mx, lead(age) OVER by_age - age AS n, first_value(deaths / exposure) OVER by_age AS m0
    FROM input
    WINDOW by_age AS (PARTITION BY county, year, draw ORDER BY age)
),
probabilities AS (
    SELECT
        * EXCLUDE (m0),
        CASE
            WHEN n IS NULL THEN 1 / mx
            WHEN age = 0 THEN 0.14916 - 2.02536 * m0
            WHEN n = 4 THEN 1.5865 - 2.167 * m0
            ELSE n / 2
        END AS ax,
        coalesce(n * mx / (1 + (n - ax) * mx), 1) AS qx,
        1 - qx AS px
    FROM rates
),
survivors AS (
    SELECT
        *,
        1e5 * exp(coalesce(sum(ln(nullif(px, 0))) OVER younger, 0)) AS lx,
        lx * qx AS dx,
        lx * (coalesce(n, 0) * px + ax * qx) AS nLx
    FROM probabilities
    WINDOW younger AS (PARTITION BY county, year, draw ORDER BY age ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
)
SELECT *, sum(nLx) OVER (PARTITION BY county, year, draw ORDER BY age DESC ROWS UNBOUNDED PRECEDING) AS Tx, Tx / lx AS ex
FROM survivors
