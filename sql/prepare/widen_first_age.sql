-- Births from age 12 belong with the women aged 10 to 14.
SELECT * REPLACE (if(age = $old, $new, age) AS age) FROM query_table($source)
