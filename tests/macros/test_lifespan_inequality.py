import math

import duckdb
import numpy as np
import pandas as pd
import pytest
from agreement import agree
from support import DATA, REAL, REFERENCE

MEASURES = ["e_dagger", "entropy", "sd", "gini", "median", "iqr"]


@pytest.fixture
def austria(con):
    con.execute(f"CREATE TEMP TABLE built AS FROM lifetable('{DATA}/austria_1992.csv')")


def by_definition(table):
    """The measures for those who reach the first row, with a double sum and a search for each quantile."""
    age, ax, lx, dx, ex = (table[column].to_numpy() for column in ("age", "ax", "lx", "dx", "ex"))
    left, shares = age + ax - age[0], dx / lx[0]
    e_dagger = shares @ np.interp(age + ax, age, ex)
    gini = shares @ abs(left[:, None] - left) @ shares / 2 / ex[0]
    ends = np.append(age, age[-1] + 2 * ex[-1]) - age[0]
    first, median, third = np.interp([0.25, 0.5, 0.75], 1 - np.append(lx, 0) / lx[0], ends)
    return [e_dagger, e_dagger / ex[0], math.sqrt(shares @ (left - ex[0]) ** 2), gini, median, third - first]


@pytest.mark.usefixtures("austria")
def test_every_age_matches_the_definitions(con):
    table = con.sql("FROM built ORDER BY age").df()
    found = con.sql("FROM lifespan_inequality('built')").df()
    assert list(found.columns) == ["age", *MEASURES]
    wanted = [by_definition(table[row:]) for row in range(len(table))]
    assert found[MEASURES].to_numpy() == pytest.approx(np.array(wanted), rel=1e-11)


def test_a_constant_hazard_gives_the_exponential_distribution_on_a_long_grid(con):
    # 20,000 rows, whose pairs would number 400 million.
    found = con.sql("""
        WITH rates AS (SELECT range / 100 AS age, 0.2 AS mx FROM range(20000)),
        built AS (FROM lifetable('rates', ax_method := 'constant'))
        SELECT * EXCLUDE (age) FROM lifespan_inequality('built') WHERE age IN (0, 50)""").fetchall()
    assert found == [pytest.approx((5, 1, 5, 0.5, 5 * math.log(2), 5 * math.log(3)), rel=1e-5)] * 2


def test_a_quantile_on_a_stretch_without_deaths_is_its_first_age(con):
    found = con.sql("""
        WITH synthetic(age, ax, lx, dx, ex) AS (
            VALUES (0, 5, 100, 50, 20), (10, 5, 50, 0, 25), (20, 5, 50, 0, 15), (30, NULL, 50, 50, 5))
        SELECT median, iqr FROM lifespan_inequality('synthetic')""").fetchall()
    assert found == [(10, 30), (25, 5), (15, 5), (5, 5)]


def test_ages_that_nobody_reaches_are_null(con):
    found = con.sql("""
        WITH synthetic(age, mx) AS (VALUES (80, 0.9), (85, 0.2), (90, 0.3)),
        built AS (FROM lifetable('synthetic', overflow := 'cap'))
        SELECT * EXCLUDE (age) FROM lifespan_inequality('built')""").fetchall()
    assert found == [pytest.approx((1.25, 0.5, 0, 0, 2.5, 2.5)), (None,) * 6, (None,) * 6]


FAULTS = {
    "SELECT * EXCLUDE (ax) FROM built": "age 0: ax is missing",
    "SELECT * EXCLUDE (dx) FROM built": "age 0: dx is missing",
    "SELECT * REPLACE (dx / 1e5 AS dx) FROM built": "age 0: dx is not the fall in lx",
    "FROM built WHERE age <= 65": "age 65: some survive the last row",
    "FROM built UNION ALL FROM built WHERE age = 5": "age 5: the age is repeated",
}


@pytest.mark.usefixtures("austria")
@pytest.mark.parametrize(("rows", "message"), FAULTS.items())
def test_bad_input_is_refused(con, rows, message):
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"WITH bad AS ({rows}) SELECT count(*) FROM lifespan_inequality('bad')").fetchall()


@pytest.mark.shared
def test_measures_agree_with_lifeineq(con):
    peer = pd.read_csv(REFERENCE / "lifeineq.csv")
    ours = con.sql(f"FROM lifespan_inequality('{REFERENCE}/lifeineq.csv', keys := ['population'])").df()
    both = peer.rename(columns={"gini_remaining": "gini"}).merge(ours, how="outer", on=["population", "age"])
    for measure in ("e_dagger", "entropy", "gini", "sd"):
        # The peer's sd takes the wrong ages on an abridged table, except at birth.
        sound = both[~both.population.str.endswith("abridged") | (both.age == 0) | (measure != "sd")]
        difference = (sound[f"{measure}_x"] - sound[f"{measure}_y"]).abs().max(skipna=False)
        agree("e-dagger, entropy, Gini and sd, LifeIneq", difference, 1e-9)
    # The peer interpolates with a cubic.
    at_birth = both[(both.age == 0) & ~both.population.str.endswith("abridged")]
    assert list(at_birth["median"]) == pytest.approx(list(at_birth.median_remaining), abs=0.006)
    assert list(at_birth.iqr_y) == pytest.approx(list(at_birth.iqr_x), abs=0.02)


@pytest.mark.shared
def test_rounded_published_tables_give_finite_measures_wherever_someone_is_alive(con):
    table = pd.read_csv(REAL / "hmd/NOR/fltper_1x1.txt", sep=r"\s+", skiprows=2)
    con.register("norway", table.assign(Age=table.Age.str.rstrip("+")))
    found = con.sql("FROM lifespan_inequality('norway', keys := ['year'])").df()
    assert np.isfinite(found[MEASURES].to_numpy()[table.lx > 1]).all()
    assert found[MEASURES][table.lx == 0].isna().all(axis=None)
