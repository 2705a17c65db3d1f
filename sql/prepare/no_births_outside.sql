-- Ages below and above those of the births file have no births. An age missing in between stays unknown.
SELECT * REPLACE (
    CASE
        WHEN age < min(age) FILTER (_event_rows > 0) OVER _table THEN 0
        WHEN age > max(age) FILTER (_event_rows > 0) OVER _table THEN 0
        ELSE $measure
    END AS $measure
)
FROM query_table($source)
WINDOW _table AS (PARTITION BY $table)
