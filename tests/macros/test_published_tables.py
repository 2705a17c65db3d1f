"""lifetable on publishers' files, against their own tables and against R packages."""

import pandas as pd
import pytest
from agreement import agree
from life_tables import assert_identities, call, gap, lifetable, notes, paired, refusal
from pytest import approx
from support import REAL, REFERENCE

import lifesql

pytestmark = pytest.mark.shared
COURSES = REAL / "courses"


def test_korea(con):
    tables = lifetable(con, COURSES / "KOR2014.csv", keys=["sex"], a0=0.1)
    e0 = tables[tables.age == 0].set_index("sex").ex
    assert dict(e0) == approx({"total": 81.987875, "female": 85.043916, "male": 78.651285}, abs=5e-7)
    assert dict(tables.groupby("sex").age.max()) == {"total": 110, "female": 110, "male": 109}
    assert "pooled" in notes(tables[tables.sex == "male"])[109]


def test_spain(con):
    options = {"keys": ["year", "sex"], "infant_rule": "andreev_kingkade_averaged"}
    tables = lifetable(con, COURSES / "ES_mort.csv.gz", **options)
    opened = tables[tables.n.isna()]
    assert len(opened) == 342
    assert (opened.age + opened.ex <= 120).all() and tables.ex.notna().all()
    females = tables.query("year == 1908 and sex == 'female'")
    assert list(females.lx[:6].round()) == [100000, 85611, 78809, 75327, 73488, 72302]
    assert_identities(females)


def test_705_abridged_tables_closed_with_their_ax(con):
    names = {"Age": "age", "AgeInt": "n", "nMx": "mx", "nAx": "ax", "nqx": "qx", "ndx": "dx"}
    keys = ["ISO3", "Year", "Sex"]
    source = pd.read_csv(COURSES / "LT_inputs.csv").rename(columns=names)
    theirs = pd.read_csv(COURSES / "LT_results.csv.gz").rename(columns=names)
    both = paired(lifetable(con, source, keys=keys, closeout="ax", radix=1), theirs, [*keys, "age"])
    assert both.n.isna().sum() == 705
    columns = ["ax", "qx", "lx", "dx", "nLx", "Tx", "ex"]
    difference = gap(both[columns], both[[f"{column}_theirs" for column in columns]])
    agree("KOSTAT course, 705 abridged tables: every column but mx", difference, 1e-9)
    assert gap(both.mx[both.n.notna()], both.mx_theirs[both.n.notna()]) < 1e-12


def test_denmark(con):
    source, keys = REAL / "small_area/denmark_municipalities_2018.csv", ["municipality", "sex"]
    assert "Christiansø" in refusal(con, "lifetable", source, keys=keys)
    assert len(lifetable(con, source, keys=keys, on_invalid="skip").query("age == 0")) == 196
    errors = call(con, "lifetable_problems", source, keys=keys).query("severity == 'error'")
    assert (set(errors.municipality), set(errors.sex)) == ({"Christiansø"}, {"female", "male"})


@pytest.fixture(scope="module")
def australia():
    deaths, exposure = (lifesql.read(REAL / f"hmd/AUS/{name}_1x1.txt") for name in ("Deaths", "Exposures"))
    return deaths.merge(exposure.drop(columns="n"), on=["year", "sex", "age"]).drop(columns="n")


@pytest.fixture(scope="module")
def published_australia():
    return pd.concat(lifesql.read(REAL / f"hmd/AUS/{letter}ltper_1x1.txt") for letter in "fmb")


def test_australia_with_the_defaults(con, australia, published_australia):
    ours = call(con, "life_expectancy", australia, keys=["year", "sex"])
    both = paired(ours, published_australia.query("age == 0"), ["year", "sex"])
    assert len(both) == 288
    assert list(both.query("year == 2016 and sex == 'female'").ex) == approx([84.934363], abs=5e-7)
    agree("HMD Australia, 288 tables, `lifetable` with its defaults: e0", gap(both.ex, both.ex_theirs), 0.025)


def test_kannisto_closes_australia_better_than_the_open_rate(con, australia, published_australia):
    cut = pd.concat(australia.assign(cut=age, age=australia.age.clip(upper=age)) for age in (75, 85, 90))
    cut = cut.groupby(["cut", "year", "sex", "age"], as_index=False).sum()
    published = published_australia[published_australia.age.isin([75, 85, 90])]
    errors = {}
    for closeout in ("constant", "kannisto"):
        ours = call(con, "life_expectancy", cut, keys=["cut", "year", "sex"], ages=[75, 85, 90], closeout=closeout)
        both = paired(ours[ours.age == ours.cut], published, ["year", "sex", "age"])
        errors[closeout] = (both.ex - both.ex_theirs).abs().mean(skipna=False)
        name = f"HMD Australia cut to 75+, 85+ and 90+, `closeout := '{closeout}'`: mean error in the open ex"
        agree(name, errors[closeout], 0.5)
        print(
            closeout, dict((both.ex - both.ex_theirs).abs().groupby(both.age).mean().round(2).items())
        )  # for the docs
    assert errors["kannisto"] < errors["constant"]


def test_norwegian_cohorts_from_qx_and_ax(con):
    published = lifesql.read(REAL / "hmd/NOR/fltcoh_1x1.txt")
    ours = call(con, "life_expectancy", published[["year", "age", "qx", "ax"]], keys=["year"])
    both = paired(ours, published.query("age == 0"), ["year"])
    assert len(both) == 84
    agree("HMD Norway, 84 cohorts from qx and ax: e0", gap(both.ex, both.ex_theirs), 0.01)


@pytest.mark.parametrize(
    ("variant", "options"),
    [
        ("cd_midpoint", {"infant_rule": "coale_demeny"}),
        ("constant_hazard", {"ax_method": "constant", "infant_rule": "none"}),
    ],
)
def test_demcore(con, variant, options):
    theirs = pd.read_csv(REFERENCE / "demcore_austria_1992.csv").query("variant == @variant")
    ours = lifetable(con, theirs[["age", "deaths", "exposure"]].assign(sex="male"), **options)
    agree("demCore, Austria, midpoint and constant hazard: ex", gap(ours.ex, theirs.ex), 1e-9)


@pytest.mark.parametrize(("theirs", "ours"), [("un", "greville"), ("pas", "midpoint")])
def test_demotools(con, theirs, ours):
    rows = pd.read_csv(REFERENCE / "demotools_abridged_no_extrapolation.csv")
    rows = rows.query("axmethod == @theirs and a0rule == 'ak'")
    tables = lifetable(con, rows[["population", "sex", "age", "mx"]], keys=["population"], ax_method=ours)
    both = paired(tables, rows, ["population", "age"])
    assert both.population.nunique() == 6
    compared = both.query("age >= 5")
    agree(f"DemoTools `{theirs}`, six populations: ax from age 5", gap(compared.ax, compared.ax_theirs), 1e-9)
    births = both.query("age == 0")
    agree(f"DemoTools `{theirs}`, six populations: e0", gap(births.ex, births.ex_theirs), 1e-4)


@pytest.mark.parametrize("column", ["deaths_exposure", "mx", "qx", "lx", "dx"])
def test_mortalitylaws_in_the_closed_intervals(con, column):
    theirs = pd.read_csv(REFERENCE / "mortalitylaws.csv").query("sex_arg == 'none' and input == @column")
    source = theirs[["grid", "age", "deaths", "exposure"]].assign(**{column: theirs.input_value})
    ours = lifetable(con, source, keys=["grid"], ax_method="constant", infant_rule="none")
    both = paired(ours, theirs, ["grid", "age"]).query("n > 0")
    difference = gap(both[["lx", "dx", "nLx"]], both[["lx_theirs", "dx_theirs", "nlx"]])
    agree("MortalityLaws, Korea from each of five inputs: lx, dx and closed nLx at a radix of 100000", difference, 1e-6)
