-- Ages below and above those of the births file have no births. A blank says so to the fertility macros, except at
-- ages 15 to 49, where they take it for an unknown count.
SELECT * REPLACE (
    CASE
        WHEN age < 15 OR age >= 50 THEN $measure
        WHEN age < min(age) FILTER (_event_rows > 0) OVER _table THEN 0
        WHEN age > max(age) FILTER (_event_rows > 0) OVER _table THEN 0
        ELSE $measure
    END AS $measure
)
FROM query_table($source)
WINDOW _table AS (PARTITION BY $table)
