-- The run that built the tables now in the database.
SELECT lifesql_version, strftime(run_at, '%Y-%m-%d %H:%M UTC') AS run_at, keys, options, inputs
FROM runs
ORDER BY run_id DESC
LIMIT 1
