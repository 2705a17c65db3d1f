-- Counts without their sex: the total rows, or the sum of the others in a table that has no total.
WITH _rows AS (
    SELECT * FROM query_table($source)
    QUALIFY (sex IS NOT DISTINCT FROM 'total') = bool_or(sex IS NOT DISTINCT FROM 'total') OVER (PARTITION BY $table)
),

-- A repeated row stays repeated, for the checks to find.
_numbered AS (
    SELECT
        *,
        row_number() OVER (PARTITION BY $table, age, sex) AS _copy,
        greatest(count(DISTINCT sex) OVER (PARTITION BY $table), if(sex = 'total', 1, $fewest_sexes)) AS _parts
    FROM _rows
)

SELECT * EXCLUDE (_copy)
FROM (
    SELECT
        COLUMNS($keys || $grid || ['_copy']),
        CASE WHEN count(COLUMNS($measures)) >= max(_parts) THEN sum(COLUMNS($measures)) END AS "\0"
    FROM _numbered
    GROUP BY ALL
)
