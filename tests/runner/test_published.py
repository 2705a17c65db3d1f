"""Files as their publishers emit them, against published figures."""

import csv
import gzip
import math

import pytest
from pytest import approx
from runner.synthetic import query
from support import REAL

pytestmark = pytest.mark.shared
PRINT = ("--print", "life_expectancy")
AUS, COURSES, HFD, WONDER = REAL / "hmd/AUS", REAL / "courses", REAL / "hfd", REAL / "cdc_wonder"


def hmd_files(folder):
    return "--deaths", folder / "Deaths_1x1.txt", "--exposures", folder / "Exposures_1x1.txt"


def lines_of(path):
    """The rows of an HMD or HFD file, read without lifesql."""
    return [line.split() for line in path.read_text().splitlines()[3:] if line.strip()]


def published_ex(folder):
    files = {sex: folder / f"{sex[0].replace('t', 'b')}ltper_1x1.txt" for sex in ("female", "male", "total")}
    return {
        (int(row[0]), sex, int(row[1].rstrip("+"))): float(row[-1])
        for sex, path in files.items()
        if path.exists()
        for row in lines_of(path)
    }


def at_birth(ex):
    return {(year, sex): value for (year, sex, age), value in ex.items() if age == 0}


def test_australia_is_close_to_the_hmd(cli):
    assert cli("run", *hmd_files(AUS), "--db", "a.duckdb").status == 0
    e0 = {
        (year, sex): ex
        for year, sex, ex in query("a.duckdb", "SELECT year, sex, ex FROM life_expectancy WHERE age = 0")
    }
    assert len(e0) == 288
    assert e0[2016, "female"] == approx(84.934363, abs=1e-6)
    assert e0 == approx(at_birth(published_ex(AUS)), abs=0.025)


@pytest.mark.parametrize(("country", "tables"), [("AUS", 288), ("NOR", 32)])
def test_the_hmd_method_gives_the_published_tables(cli, country, tables):
    rows = cli("run", *hmd_files(REAL / "hmd" / country), "--method", "hmd", "--print", "lifetables").rows
    published = published_ex(REAL / "hmd" / country)
    ours = {place: row["ex"] for row in rows if (place := (row["year"], row["sex"], row["age"])) in published}
    assert len(at_birth(published)) == tables
    assert at_birth(ours) == approx(at_birth(published), abs=0.006)
    assert ours == approx(published, abs=0.025)


def test_norwegian_cohorts_from_qx(cli):
    path = REAL / "hmd/NOR/fltcoh_1x1.txt"
    published = {(int(row[0]),): float(row[-1]) for row in lines_of(path) if row[1] == "0"}
    assert len(published) == 84
    assert cli("run", path, "--start-from", "qx", *PRINT).at_birth("year") == approx(published, abs=0.01)


def test_korea(cli):
    assert cli("run", COURSES / "KOR2014.csv", "--a0", "0.1", "--db", "a.duckdb").status == 0
    e0 = dict(query("a.duckdb", "SELECT sex, ex FROM life_expectancy WHERE age = 0"))
    assert e0 == approx({"total": 81.987875, "female": 85.043916, "male": 78.651285}, abs=1e-6)
    assert query("a.duckdb", "SELECT age, note IS NOT NULL FROM lifetables WHERE sex = 'male' AND n IS NULL") == [
        (109, True)
    ]
    (row,) = cli("run", COURSES / "KOR2014.csv", "--print", "fertility").rows
    expected = {
        "cbr": 0.008577315,
        "gfr": 0.0337197,
        "tfr": 1.2038695,
        "mac": 31.664125,
        "grr": 0.5872534,
        "nrr": 0.5820891,
    }
    assert {name: row[name] for name in expected} == approx(expected, rel=2e-6)  # gfr is given to 6 digits


def test_spain(cli):
    rows = cli("run", COURSES / "ES_mort.csv.gz", "--print", "lifetables").rows
    ends = [row["age"] + row["ex"] for row in rows if row["n"] is None]
    assert len(ends) == 342 and max(ends) <= 120
    assert all(math.isfinite(row[name]) for row in rows for name in ("mx", "qx", "lx", "nLx", "ex"))
    flags = ("--infant-rule", "andreev_kingkade_averaged", "--where", "year = 1908 AND sex = 'female'")
    rows = cli("run", COURSES / "ES_mort.csv.gz", *flags, "--print", "lifetables").rows
    assert [round(row["lx"]) for row in rows[:6]] == [100000, 85611, 78809, 75327, 73488, 72302]


def test_705_abridged_tables_closed_with_their_own_ax(cli):
    rows = cli("run", COURSES / "LT_inputs.csv", "--closeout", "ax", "--radix", "1", "--print", "lifetables").rows
    sexes = {"f": "female", "m": "male", "b": "total", "t": "total"}
    with gzip.open(COURSES / "LT_results.csv.gz", "rt") as file:
        theirs = {(r["Country"], int(r["Year"]), sexes[r["Sex"]], int(r["Age"])): r for r in csv.DictReader(file)}
    ours = {(row["Country"], row["year"], row["sex"], row["age"]): row for row in rows}
    assert ours.keys() == theirs.keys() and sum(row["n"] is None for row in rows) == 705
    columns = {"qx": "nqx", "lx": "lx", "dx": "ndx", "nLx": "nLx", "Tx": "Tx", "ex": "ex"}
    assert max(abs(ours[at][a] - float(theirs[at][b])) for at in ours for a, b in columns.items()) < 1e-9


def test_denmark_is_refused_for_one_island(cli):
    path = REAL / "small_area/denmark_municipalities_2018.csv"
    assert "Christiansø" in cli("run", path).error
    assert cli("run", path, "--on-invalid", "skip", "--db", "a.duckdb").status == 0
    assert query("a.duckdb", "SELECT count(*) FROM life_expectancy WHERE age = 0") == [(196,)]
    invalid = query("a.duckdb", "SELECT DISTINCT municipality, sex FROM problems WHERE severity = 'error' ORDER BY ALL")
    assert invalid == [("Christiansø", "female"), ("Christiansø", "male")]


def test_american_fertility_from_rates(cli):
    rows = cli("run", HFD / "USAasfrRR.txt", "--print", "fertility").rows
    assert len(rows) == 91
    for measure, file, tolerance in (("tfr", "USAtfrRR.txt", 0.001), ("mac", "USAmabRR.txt", 0.006)):
        published = {int(row[0]): float(row[1]) for row in lines_of(HFD / file)}
        assert {row["year"]: row[measure] for row in rows} == approx(published, abs=tolerance)


def test_american_births_are_not_joined_to_iceland(cli):
    run = ("run", "--births", HFD / "USAbirthsRR.txt", "--exposures", HFD / "exposRR.txt", "--print", "fertility")
    assert "ISL" in cli(*run).error
    outcome = cli(*run, "--where", "code = 'USA'")
    shared = {int(row[1]) for row in lines_of(HFD / "exposRR.txt") if row[0] == "USA"}
    published = {int(row[0]): float(row[1]) for row in lines_of(HFD / "USAtfrRR.txt") if int(row[0]) in shared}
    # The exposures are from an older release than the published rates.
    assert {row["year"]: row["tfr"] for row in outcome.rows} == approx(published, rel=0.02)
    assert f"{max(shared) + 1} to 2023" in outcome.err


def test_korean_births_and_exposures(cli):
    files = ("--births", COURSES / "BirthsKORHFD.csv", "--exposures", COURSES / "ExposuresKORHMD.csv")
    tfr = {row["year"]: row["tfr"] for row in cli("run", *files, "--print", "fertility").rows}
    assert list(tfr) == list(range(2003, 2021))
    assert tfr[2014] == approx(1.2038695, abs=0.005)


def test_cdc_wonder(cli):
    outcome = cli("run", WONDER / "ucd_10yr_race_sex_1999-2020.txt", "--unknown-age", "drop", *PRINT)
    e0 = outcome.at_birth("Race", "sex", "year")
    assert len(e0) == 88
    assert e0["White", "female", 2019] == approx(81.445698, abs=1e-6)
    assert "age 0, 2" in cli("run", WONDER / "ucd_1yr_sandiego_aian_female_2015-2019.txt").error
    assert "age 85" in cli("run", WONDER / "ucd_1yr_sex_by_icd_chapter_2018-2021.txt").error


@pytest.mark.parametrize(
    ("file", "tolerance"),
    [
        ("nchs/2022_Table02.xlsx", 0.05),
        ("ons/nationallifetables3yearuk.xlsx", 0.05),
        ("who/gho_life_table_nigeria_2019.csv", 0.1),
    ],
)
def test_a_published_life_table_is_rebuilt(cli, file, tolerance):
    rebuilt = cli("run", REAL / file, *PRINT)
    keys = list(rebuilt.rows[0])[:-2]
    assert rebuilt.at_birth(*keys) == approx(cli("read", REAL / file).at_birth(*keys), abs=tolerance)


def test_australia_from_population_counts(cli):
    ours = cli("run", "--deaths", AUS / "Deaths_1x1.txt", "--population", AUS / "Population.txt", *PRINT)
    theirs = cli("run", *hmd_files(AUS), "--where", "year >= 2000", *PRINT).at_birth("year", "sex")
    assert len(theirs) == 17 * 3
    assert ours.at_birth("year", "sex") == approx(theirs, abs=0.015)


def test_germany_as_downloaded(cli):
    folder = REAL / "destatis"
    files = ("--deaths", folder / "12613-0003_deaths.csv", "--population", folder / "12411-0005_population.csv")
    outcome = cli("run", *files, "--print", "lifetables")
    assert {(row["sex"], row["age"]) for row in outcome.rows if row["n"] is None} == {("total", 85)}
    assert outcome.at_birth("year")[(2019,)] == approx(81.34, abs=0.005)
    assert any(
        "1990" in line and "territory" in line for line in outcome.err.splitlines() if line.startswith("warning")
    )
