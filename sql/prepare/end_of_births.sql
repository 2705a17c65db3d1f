-- The first age above all births, or NULL if they go on to the last.
SELECT min(age) FROM query_table($source) WHERE age > (SELECT max(age) FROM query_table($source) WHERE births > 0)
