import math
from statistics import NormalDist

import duckdb
import numpy as np
import pandas as pd
import pytest
from agreement import agree
from support import DATA, REAL, REFERENCE


@pytest.fixture
def austria(con):
    con.execute(f"CREATE TEMP TABLE built AS FROM lifetable('{DATA}/austria_1992.csv')")


def intervals_of(con, deaths, exposure, options=""):
    """A synthetic table of five-year groups that opens at 85."""
    ages = range(90 - 5 * len(deaths), 90, 5)
    con.register("counts", pd.DataFrame({"age": ages, "deaths": deaths, "exposure": exposure}))
    return con.sql(f"WITH built AS (FROM lifetable('counts' {options})) FROM life_expectancy_interval('built')").df()


def test_standard_errors_match_the_delta_method(con):
    deaths, exposure = np.array([40, 0, 90, 300]), np.array([4000, 3000, 2000, 1500])
    rates = deaths / exposure
    estimates = np.append(5 * rates[:3] / (1 + 2.5 * rates[:3]), rates[3])  # three qx and the open mx
    variances = estimates**2 * np.append(1 - estimates[:3], 1) / np.maximum(deaths, 1)

    def ex(values):
        result = [1 / values[3]]
        for qx in values[2::-1]:
            result.insert(0, 2.5 * qx + (1 - qx) * (5 + result[0]))
        return np.array(result)

    slopes = np.array([ex(estimates + 1e-20j * step).imag / 1e-20 for step in np.eye(4)])
    found = intervals_of(con, deaths, exposure)
    assert list(found.columns) == ["age", "ex", "se", "lower", "upper", "note"]
    assert list(found.se) == pytest.approx(np.sqrt(variances @ slopes**2), rel=1e-12)
    assert found.note.isna().all()


@pytest.mark.parametrize("level", [0.01, 0.5, 0.849, 0.851, 0.95, 0.998, 0.999999])
def test_the_critical_value_is_the_normal_quantile(con, level):
    [(z,)] = con.sql(f"SELECT z FROM _critical_value({level})").fetchall()
    assert z == pytest.approx(-NormalDist().inv_cdf((1 - level) / 2), rel=1e-13)


@pytest.mark.usefixtures("austria")
def test_the_limits_lie_z_standard_errors_from_ex(con):
    found = con.sql("FROM life_expectancy_interval('built', level := 0.9)").df()
    margin = NormalDist().inv_cdf(0.95) * found.se
    assert len(found) == 19
    assert list(found.lower) == pytest.approx(list(found.ex - margin))
    assert list(found.upper) == pytest.approx(list(found.ex + margin))


def test_the_interval_covers_the_true_e0_in_95_of_100_populations_of_50000(con):
    # Synthetic: a hazard that is constant within each age group, so that the true e0 has a closed form.
    ages, populations = np.array([0, 1, *range(5, 95, 5)]), 2000
    widths = np.append(np.diff(ages), math.inf)
    rates = 0.0002 + 0.00002 * np.exp(0.1 * (ages + 2.5)) + 0.004 * (ages == 0)
    survivors = np.exp(-np.append(0, np.cumsum(rates * widths)))
    years_lived = -np.diff(survivors) / rates
    true_e0 = years_lived.sum()
    exposure = 50_000 * years_lived / true_e0
    draws = {
        "draw": np.repeat(range(populations), len(ages)),
        "age": np.tile(ages, populations),
        "deaths": np.random.default_rng(1662).poisson(np.tile(rates * exposure, populations)),
        "exposure": np.tile(exposure, populations),
    }
    con.register("draws", pd.DataFrame(draws))
    [(tables, covered)] = con.sql(f"""
        WITH built AS (FROM lifetable('draws', keys := ['draw']))
        SELECT count(se), count_if({true_e0} BETWEEN lower AND upper)
        FROM life_expectancy_interval('built', keys := ['draw']) WHERE age = 0""").fetchall()
    assert tables == populations
    assert 0.93 <= covered / populations <= 0.97


@pytest.mark.parametrize(("last_exposure", "note"), [(1000, "5,000 person-years or fewer"), (1001, "none")])
def test_a_small_population_is_noted_but_not_hidden(con, last_exposure, note):
    found = intervals_of(con, [200, 200], [4000, last_exposure])
    assert list(found.note.fillna("none")) == [note, note]
    assert found.se.notna().all()


def test_a_wide_interval_is_noted_and_never_starts_below_zero(con):
    open_row = intervals_of(con, [400, 1], [9000, 8]).iloc[-1]
    assert (open_row.se, open_row.lower, open_row.upper) == pytest.approx((8, 0, 8 + 8 * 1.959963984540054))
    assert open_row.note == "interval wider than 20 years; lower limit raised to 0"


def test_a_capped_qx_gives_no_interval_of_zero_width(con):
    found = intervals_of(con, [400, 900, 50], [9000, 1000, 100], ", overflow := 'cap'")
    assert list(found.se.notna()) == list(found.lower.notna()) == list(found.upper.notna()) == [True, False, False]
    assert [note[:14] for note in found.note] == ["qx is 1 in a c", "qx is 1 in a c", "nobody reaches"]


def test_an_open_interval_without_deaths_has_no_variance(con):
    found = con.sql("""
        WITH counts AS (FROM (VALUES (80, 400, 9000, NULL), (85, 0, 9, 4)) AS synthetic(age, deaths, exposure, ax)),
        built AS (FROM lifetable('counts', closeout := 'ax'))
        SELECT se, lower, upper, note FROM life_expectancy_interval('built')""").fetchall()
    assert found == [(None, None, None, "no deaths in the open interval, so its variance is unknown")] * 2


FAULTS = {
    "SELECT * EXCLUDE (deaths) FROM built": "age 0: deaths is missing.*build the table from deaths and exposure",
    f"FROM '{DATA}/austria_1992.csv'": "age 0: lx is missing.*result of lifetable",
    "FROM built UNION ALL FROM built WHERE age = 5": "age 5: the age is repeated",
    "FROM built WHERE age <> 40": "age 35: n is 5 but the next age is 45",
    "FROM built WHERE age <= 65": "age 65: some survive the last row",
    "SELECT * REPLACE (-deaths AS deaths) FROM built": "age 0: deaths is -419",
    "SELECT * REPLACE (1000 * qx AS qx) FROM built": "age 0: qx is above 1",
    "SELECT * REPLACE (ax / n AS ax) FROM built": "age 1: ax is at most 1 in wide intervals",
    "SELECT * REPLACE (if(age = 20, 6, ax) AS ax) FROM built": "age 20: ax is 6, outside its interval",
    "SELECT * REPLACE (if(age = 20, 'nan'::DOUBLE, ex) AS ex) FROM built": "age 20: ex is nan",
    "SELECT * REPLACE (if(age = 20, 1e6, lx) AS lx) FROM built": "age 15: lx rises",
}


@pytest.mark.usefixtures("austria")
@pytest.mark.parametrize(("rows", "message"), FAULTS.items())
def test_bad_input_is_refused(con, rows, message):
    with pytest.raises(duckdb.Error, match=f"table place=x, {message}"):
        con.execute(f"""
            WITH bad AS (SELECT 'x' AS place, * FROM ({rows}))
            SELECT count(*) FROM life_expectancy_interval('bad', keys := ['place'])""").fetchall()


@pytest.mark.usefixtures("austria")
@pytest.mark.parametrize("level", ["95", "1", "0", "NULL", "'nan'::DOUBLE"])
def test_a_level_that_is_no_probability_is_refused(con, level):
    with pytest.raises(duckdb.Error, match="level must be above 0"):
        con.execute(f"FROM life_expectancy_interval('built', level := {level})")


@pytest.mark.usefixtures("austria")
def test_skip_keeps_the_valid_tables(con):
    found = con.sql("""
        WITH two AS (SELECT NULL AS cut, * FROM built UNION ALL SELECT 50, * FROM built WHERE age < 50)
        SELECT cut, count(se) FROM life_expectancy_interval('two', keys := ['cut'], on_invalid := 'skip') GROUP BY cut
    """)
    assert found.fetchall() == [(None, 19)]


@pytest.mark.shared
def test_limits_agree_with_phe(con):
    peer = pd.read_csv(REFERENCE / "phe_life_expectancy.csv").dropna(subset="value")
    con.execute(f"""
        CREATE TEMP TABLE built AS
        WITH counts AS (SELECT *, population AS exposure FROM '{REFERENCE}/phe_life_expectancy.csv')
        FROM lifetable('counts', keys := ['case'], a0 := 0.1, a1 := 2, overflow := 'cap', on_invalid := 'skip')""")
    # From a capped qx on, the peer has an interval of no width and then a life expectancy of 0.
    peer = peer[peer.uppercl > peer.lowercl]
    assert peer.case.nunique() == 6
    for level, lower, upper in [(0.95, "lowercl", "uppercl"), (0.998, "lower99_8cl", "upper99_8cl")]:
        ours = con.sql(f"FROM life_expectancy_interval('built', keys := ['case'], level := {level})").df()
        both = peer.merge(ours, how="left", on=["case", "age"])
        wanted = both[["value", lower, upper]].to_numpy().clip(min=0)
        differences = abs(both[["ex", "lower", "upper"]].to_numpy() - wanted) / np.where(wanted > 0, wanted, 1)
        agree("Life expectancy and its limits, PHEindicatormethods (relative)", differences.max(), 1e-6)


@pytest.mark.shared
def test_every_valid_danish_municipality_has_an_interval(con):
    denmark = pd.read_csv(REAL / "small_area/denmark_municipalities_2018.csv")
    keys = [column for column in denmark if column not in ("age", "deaths", "exposure")]
    con.register("denmark", denmark)
    found = con.sql(f"""
        WITH built AS (FROM lifetable('denmark', keys := {keys}, on_invalid := 'skip'))
        SELECT count_if(isfinite(upper) AND lower < ex AND ex < upper)
        FROM life_expectancy_interval('built', keys := {keys}) WHERE age = 0""")
    assert found.fetchall() == [(196,)]
