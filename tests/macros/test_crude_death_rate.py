"""crude_death_rate. Counts made up here are synthetic."""

import duckdb
import pytest
from pytest import approx
from support import REAL

FEMALE = [("F", 0, 10, 1000), ("F", 50, 30, 1000)]
MALE = [("M", 0, 20, 1500), ("M", 50, 60, 500)]
TOTAL = [("T", 0, 31, 2500), ("T", 50, 90, 1500)]  # with one death of unknown sex


def rates(con, tables, options="keys := ['name']"):
    con.execute("CREATE OR REPLACE TEMP TABLE source (name TEXT, sex TEXT, age INT, deaths INT, exposure INT)")
    rows = [(name, *row) for name, table in tables.items() for row in table]
    con.executemany("INSERT INTO source VALUES (?, ?, ?, ?, ?)", rows)
    return con.execute(f"FROM crude_death_rate('source', {options})").fetchall()


def test_a_total_and_its_parts_never_both_count(con):
    tables = {
        "all": FEMALE + MALE + TOTAL,
        "blank totals": [*FEMALE, *MALE, ("T", 15, None, None)],
        "no ages": [("F", None, 40, 2000), ("M", None, 80, 2000)],
        "no sex": [(None, *row[1:]) for row in FEMALE],
        "nobody": [("F", 0, 0, 0)],
        "parts": FEMALE + MALE,
    }
    assert rates(con, tables) == [
        ("all", 121, 4000, 0.03025),
        ("blank totals", 120, 4000, 0.03),
        ("no ages", 120, 4000, 0.03),
        ("no sex", 40, 2000, 0.02),
        ("nobody", 0, 0, None),
        ("parts", 120, 4000, 0.03),
    ]


def test_sex_may_be_a_key(con):
    found = rates(con, {"all": FEMALE + MALE + TOTAL}, "keys := ['sex']")
    assert found == [("F", 40, 2000, 0.02), ("M", 80, 2000, 0.04), ("T", 121, 4000, 0.03025)]


def test_invalid_tables_are_named_or_skipped(con):
    invalid = {
        "repeat": [*FEMALE, FEMALE[1]],
        "repeat without ages": [("F", None, 1, 10)] * 2,
        "unknown": [*FEMALE, ("F", 100, None, 5)],
        "negative": [*FEMALE, ("F", 100, 1, -5)],
        "gap": [*FEMALE, ("F", 60, 1, 5)],
        "odd sex": [*FEMALE, ("x", 0, 1, 5)],
        "lost sex": [*FEMALE, (None, 0, 1, 5)],
        "total without the young": [*FEMALE, *MALE, TOTAL[1]],
        "blank totals alone": [("T", 0, None, None)],
    }
    found = rates(con, {"valid": FEMALE, **invalid}, "keys := ['name'], on_invalid := 'skip'")
    assert found == [("valid", 40, 2000, 0.02)]
    with pytest.raises(duckdb.Error, match="table name=a, age 100: deaths is missing"):
        rates(con, {"a": invalid["unknown"]})


@pytest.mark.shared
def test_korea(con):
    con.execute(f"CREATE TEMP TABLE korea AS FROM '{REAL}/courses/KOR2014.csv'")
    assert con.execute("SELECT cdr FROM crude_death_rate('korea')").fetchall() == [(approx(0.005273066, abs=5e-10),)]
