#!/usr/bin/env bash
# The oldest DuckDB client, with no Python, runs the script and opens a database that the newest DuckDB wrote.
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
client=(.venv-oldest/bin/duckdb -csv -noheader)
e0="SELECT round(ex, 6) FROM life_expectancy('data/austria_1992.csv')"

.venv/bin/lifesql macros >"$folder/lifesql.sql"
.venv/bin/lifesql run data/austria_1992.csv --db "$folder/a.duckdb" >/dev/null
"${client[@]}" -c ".read $folder/lifesql.sql" -c "$e0" | grep -x '72.851517'
"${client[@]}" "$folder/a.duckdb" -c "$e0 INTERSECT SELECT round(ex, 6) FROM lifetables" | grep -x '72.851517'
