-- A run that succeeded has errors only in the tables that it left out.
SELECT count(DISTINCT $table) AS invalid_tables FROM problems WHERE severity = 'error'
