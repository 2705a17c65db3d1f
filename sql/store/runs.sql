-- This run's row in the table runs.
SELECT
    $run_id AS run_id,
    $format_version AS format_version,
    $lifesql_version AS lifesql_version,
    CAST($run_at AS TIMESTAMP) AS run_at,
    CAST($keys AS VARCHAR[]) AS keys,
    CAST($options AS JSON) AS options,
    list_transform($inputs, lambda input: {'role': input[1], 'path': input[2], 'sha256': input[3]}) AS inputs
