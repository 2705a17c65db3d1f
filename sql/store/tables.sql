-- The database's tables and views, and whether a run made each.
SELECT lower(table_name), comment IS NOT DISTINCT FROM $mark || table_name
FROM duckdb_tables()
WHERE database_name = current_database() AND schema_name = 'main'
UNION ALL
SELECT lower(view_name), false
FROM duckdb_views()
WHERE database_name = current_database() AND schema_name = 'main' AND NOT internal
