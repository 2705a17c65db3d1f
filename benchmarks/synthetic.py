"""Synthetic inputs. Every draw is a hash of the row, so each run gets the same rows in the same shuffled order."""

from pathlib import Path

import duckdb

KEYS = ["county", "year", "draw"]
SINGLE_AGES = list(range(111))
ABRIDGED_AGES = [0, 1, *range(5, 90, 5)]

_UNIFORM = "CREATE MACRO uniform(a, b, c) AS hash(a * 1009 + b * 7 + c) % 1000003 / 1000003"
# A Siler hazard that levels off at 0.7, times noise of up to a fifth.
_DEATHS_AND_EXPOSURES = """
SELECT
    'county ' || t // 60 AS county, CAST(1990 + t % 60 // 2 AS INT) AS year, CAST(t % 2 AS INT) AS draw, age,
    round(people * least(0.006 * exp(-2 * age) + 0.0003 + 0.00004 * exp(0.095 * age), 0.7) * (0.8 + 0.4 * noise))
        AS deaths,
    people AS exposure
FROM (
    SELECT t, CAST(age AS INT) AS age, uniform(t, age, 1) AS noise,
        CASE WHEN age < $empty_from THEN round(5000 + 1e5 * uniform(t, age, 2), 2) ELSE 0 END AS people
    FROM range($tables) AS tables(t), unnest($ages) AS ages(age)
)
ORDER BY uniform(t, age, 3), t, age
"""
_RECORDS = """
SELECT
    CASE WHEN person % 2 = 0 THEN 'female' ELSE 'male' END AS sex,
    DATE '1920-01-01' + CAST(uniform(person, 0, 1) * 32000 AS INT) AS birth_date,
    DATE '2010-01-01' + CAST(uniform(person, 0, 2) * 364 AS INT) AS entry_date,
    entry_date + 3652 AS exit_date,
    uniform(person, 0, 3) < 0.1 AS died
FROM range($people) AS people(person)
"""


def deaths_and_exposures(path: Path, tables: int, ages: list[int], empty_from: int = 999) -> Path:
    """Ages from `empty_from` have no exposure, so that every table needs pooling."""
    return _write(path, _DEATHS_AND_EXPOSURES, {"tables": tables, "ages": ages, "empty_from": empty_from})


def records(path: Path, people: int) -> Path:
    """People followed for ten years each."""
    return _write(path, _RECORDS, {"people": people})


def _write(path: Path, select: str, parameters: dict[str, object]) -> Path:
    with duckdb.connect() as con:
        con.execute(f"SET enable_progress_bar = false; {_UNIFORM}")
        con.sql(select, params=parameters).write_parquet(str(path))
    return path
