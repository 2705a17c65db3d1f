-- Births from age 12 belong with the women aged 10 to 14.
SELECT * REPLACE (list_max(list_filter($ages, lambda start: start <= age)) AS age) FROM query_table($source)
