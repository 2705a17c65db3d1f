"""DuckDB's shortcut for plain tables gives what the full path, which is the definition, gives. Data are synthetic."""

import math
import random

import duckdb
import pandas as pd
import pytest
from engine_runs import assert_same_rows

from lifesql._library import macros
from lifesql._quoting import literal

GRIDS = {
    "single": list(range(101)),
    "single from 60": list(range(60, 111)),
    "abridged": [0, 1, *range(5, 105, 5)],
    "fives": list(range(0, 90, 5)),
    "fives from 20": list(range(20, 90, 5)),
    "one row": [90],
}
VALUES = [None, 0, -1, 1, 4, 5, 0.25, 0.4, 2, 0.5, 6.5, 121, 200, 1e-12, math.inf, math.nan]
COLUMNS = ["age", "n", "deaths", "exposure", "mx", "qx", "ax"]
OPTIONS = [
    {},
    {"ax_method": "constant", "infant_rule": "coale_demeny", "radix": 1},
    {"start_from": "mx", "a0": 1, "a1": 4, "overflow": "cap", "missing_rate": 0.1},
]


def plain_table(rng):
    ages = GRIDS[rng.choice(list(GRIDS))]
    sex, has_n, given = rng.choice(["F", "male", None]), rng.random() < 0.4, rng.choice(["deaths", "mx", "both"])
    rows = []
    for age, following in zip(ages, [*ages[1:], None], strict=True):
        rate = min(0.0002 + 0.02 * (age == 0) + 0.00004 * math.exp(0.095 * age), 0.35) * rng.uniform(0.9, 1.1)
        row = {"sex": sex, "age": age, "n": following - age if has_n and following else None}
        if given != "mx":
            row |= {"deaths": rate * 1000, "exposure": 1000}
        rows.append(row | ({"mx": rate * 1.01} if given != "deaths" else {}))
    return rows


def damage(rng, rows):
    row = rows[rng.choice([0, -1, min(1, len(rows) - 1), rng.randrange(len(rows))])]
    kind = rng.choice(["cell"] * 6 + ["drop", "repeat", "sex"])
    if kind == "cell":
        column, value = rng.choice(COLUMNS), rng.choice(VALUES)
        row[column] = value * 1000 if column == "deaths" and value else value
    elif kind == "sex":
        row["sex"] = rng.choice(["x", "men", None])
    else:
        rows.remove(row) if kind == "drop" else rows.append(dict(row))
    return rows


@pytest.fixture
def tables(con):
    """Tables below 100 are plain; each of the others has one thing changed."""
    rng = random.Random(1)
    rows = [
        {"t": t, **{name: None if value is None else str(value) for name, value in row.items()}}
        for t in range(1500)
        for row in (plain_table(rng) if t < 100 else damage(rng, plain_table(rng)))
    ]
    rng.shuffle(rows)
    con.register("texts", pd.DataFrame(rows, dtype=object))
    con.execute("CREATE TEMP TABLE tables AS SELECT t::INT AS t, sex, COLUMNS(* EXCLUDE (t, sex))::DOUBLE FROM texts")
    return con


def by_the_full_path(con, stage, options):
    def arguments(macro):
        defaults = macros()["life_expectancy"].parameters | {name: literal(value) for name, value in options.items()}
        return ", ".join(defaults[name] for name in macros()[macro].parameters if name not in ("source", "keys"))

    return con.execute(f"""
        WITH keyed AS (FROM _lifetable_input('tables', ['t'], {arguments("_lifetable_input")})),
        result AS (FROM {stage}('keyed', {arguments(stage)}))
        FROM _with_keys('result', 'tables', ['t'])""").fetchall()


def by_the_macro(con, macro, options):
    named = "".join(f", {name} := {literal(value)}" for name, value in options.items())
    return con.execute(f"FROM {macro}('tables', ['t']{named})").fetchall()


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_shortcut_gives_the_same_tables_and_problems(tables, options):
    options = {**options, "on_invalid": "skip"}
    assert_same_rows(by_the_macro(tables, "lifetable", options), by_the_full_path(tables, "_life_tables", options))
    problems = by_the_macro(tables, "lifetable_problems", options)
    assert sorted(map(repr, problems)) == sorted(map(repr, by_the_full_path(tables, "_life_table_problems", options)))


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_shortcut_gives_the_same_life_expectancy(tables, options):
    options = {**options, "on_invalid": "skip", "ages": [0, 1, 3, 5, 6.5, 65, 85, 100, 130]}
    expected = by_the_full_path(tables, "_life_expectancies", options)
    assert_same_rows(by_the_macro(tables, "life_expectancy", options), expected)


def test_plain_tables_take_the_shortcut(tables):
    counts = tables.execute(f"""
        WITH keyed AS (FROM _keyed('tables', ['t'], {COLUMNS}, ['sex']))
        SELECT count(*) FILTER (table_id.t < 100), count(*) FILTER (table_id.t >= 100) BETWEEN 1 AND 700
        FROM _screened_tables('keyed', 'midpoint', 'constant', NULL) WHERE is_plain""").fetchall()
    assert counts == [(100, True)]


def test_a_source_that_changes_between_reads_never_gives_a_broken_table(con):
    con.execute("CREATE TEMP SEQUENCE reads")
    con.execute("""
        CREATE TEMP VIEW fickle AS
        SELECT age, CASE WHEN nextval('reads') <= 3 THEN 0.2 ELSE 0 END AS mx FROM unnest([80, 85, 90]) AS ages(age)""")
    try:
        rows = con.execute("SELECT ex FROM lifetable('fickle', ax_method := 'constant')").fetchall()
    except duckdb.InvalidInputException as error:
        assert "store it in a table first" in str(error)
    else:
        assert rows == [(pytest.approx(5),)] * 3
