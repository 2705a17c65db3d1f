-- Each table's fertility measures, as text.
SELECT
    id,
    printf('%.3f', tfr) AS "TFR",
    printf('%.2f', mac) AS "Mean age",
    printf('%.3f', grr) AS "GRR",
    printf('%.3f', nrr) AS "NRR",
    format('{:,.0f}', CAST(births AS DOUBLE)) AS "Births",
    printf('%.2f', 1000 * cbr) AS "CBR per 1,000",
    printf('%.2f', 1000 * gfr) AS "GFR per 1,000"
FROM query_table($rows)
ORDER BY id
