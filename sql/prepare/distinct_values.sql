SELECT DISTINCT $column FROM query_table($source) ORDER BY ALL
