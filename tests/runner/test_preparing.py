"""From records and population counts to deaths and exposure, then to coarser ages and pooled years."""

import pytest
from pytest import approx
from runner.synthetic import ABRIDGED, PANEL, write

PRINT = ("--print", "life_expectancy")
COUNTS = ("--deaths", "d.csv", "--population", "p.csv")


@pytest.fixture
def counts():
    """50 deaths at each age in 2000 to 2002, and a population of 1000, 1040, 1080: ex is exposure / 50."""
    write("d.csv", "year,age,deaths", [(year, age, 50) for year in (2000, 2001, 2002) for age in ABRIDGED])
    write("p.csv", "year,age,population", [(2000 + t, age, 1000 + 40 * t) for t in range(3) for age in ABRIDGED])


@pytest.mark.parametrize(
    ("flags", "exposures"),
    [
        ((), {2000: 1020, 2001: 1060}),
        (("--counted-at", "end"), {2001: 1020, 2002: 1060}),
        (("--counted-at", "mid"), {2000: 1000, 2001: 1040, 2002: 1080}),
        (("--where", "year = 2001"), {2001: 1060}),
        (("--where", "year = 2001", "--counted-at", "end"), {2001: 1020}),
    ],
)
def test_population_counts_become_exposure(cli, counts, flags, exposures):
    expected = {(year,): exposure / 50 for year, exposure in exposures.items()}
    assert cli("run", *COUNTS, *flags, *PRINT).at_birth("year") == approx(expected)


def test_a_year_without_its_neighbour_is_named(cli, counts):
    assert "year 2002" in cli("run", *COUNTS).err
    assert "--counted-at mid" in cli("run", *COUNTS, "--where", "year = 2002").error


def test_where_does_not_warn_of_the_neighbour_that_it_needs(cli, counts):
    assert "warning" not in cli("run", *COUNTS, "--where", "year = 2000").err


def test_open_age_reconciles_counts_whose_last_age_varies(cli, counts):
    rows = [(2000, age, 1000) for age in ABRIDGED] + [(2001, age, 1000 if age < 85 else 500) for age in [*ABRIDGED, 90]]
    write("p.csv", "year,age,population", rows)
    assert cli("run", *COUNTS).status == 1
    assert cli("run", *COUNTS, "--open-age", 85, *PRINT).at_birth("year") == approx({(2000,): 20})


def test_the_file_may_say_when_it_counted(cli, counts):
    rows = [(f"31.12.{2000 + t}", age, 1000 + 40 * t) for t in range(2) for age in ABRIDGED]
    write("p.csv", "year,age,population", rows)
    assert cli("run", *COUNTS, *PRINT).at_birth("year") == approx({(2001,): 1020 / 50})


def test_a_population_beside_its_deaths_is_mid_year_unless_told(cli):
    file = write(
        "a.csv", "year,age,deaths,pop", [(2000 + t, age, 50, 1000 + 40 * t) for t in (0, 1) for age in ABRIDGED]
    )
    assert cli("run", file, *PRINT).at_birth("year") == approx({(2000,): 20, (2001,): 20.8})
    assert cli("run", file, "--counted-at", "start", *PRINT).at_birth("year") == approx({(2000,): 20.4})


def test_a_change_of_territory_uses_the_count_on_each_side(cli, counts):
    years = {"2000": 1000, "2001-": 1000, "2001+": 1500, "2002": 1500}
    write("p.csv", "year,age,population", [(year, age, count) for year, count in years.items() for age in ABRIDGED])
    assert cli("run", *COUNTS, *PRINT).at_birth("year") == approx({(2000,): 20, (2001,): 30})


@pytest.mark.parametrize(
    ("flags", "ages"),
    [
        ("--ages 0,15,65", [0, 15, 65]),
        ("--ages abridged", [0, 1, *range(5, 105, 5)]),
        ("--ages abridged --open-age 85", ABRIDGED),
        ("--open-age 90", list(range(91))),
    ],
)
def test_ages_are_summed_to_the_grid_asked_for(cli, flags, ages):
    file = write("a.csv", "age,deaths,exposure", [(age, 100, 1000) for age in range(101)])
    rows = cli("run", file, *flags.split(), "--print", "lifetables").rows
    widths = [end - start for start, end in zip(ages, [*ages[1:], 101], strict=True)]
    assert [(row["age"], row["deaths"]) for row in rows] == [
        (age, 100 * n) for age, n in zip(ages, widths, strict=True)
    ]


def test_rates_and_split_groups_cannot_be_summed(cli):
    assert "counts" in cli("run", write("m.csv", "age,mx", [(age, 0.05) for age in ABRIDGED]), "--open-age", 80).error
    assert (
        "82"
        in cli("run", write("a.csv", "age,deaths,exposure", [(a, 5, 99) for a in ABRIDGED]), "--open-age", 82).error
    )


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ((), {(2000, 2001): 25, (2002, 2003): 12.5}),
        (("--rolling",), {(2000, 2001): 25, (2001, 2002): 50 / 3, (2002, 2003): 12.5}),
    ],
)
def test_years_are_pooled(cli, flags, expected):
    file = write(
        "a.csv", "year,age,deaths,exposure", [(2000 + t, age, 30 + 20 * t, 1000) for t in range(4) for age in ABRIDGED]
    )
    assert cli("run", file, "--pool-years", 2, *flags, *PRINT).at_birth("year", "last_year") == approx(expected)


def test_births_are_regrouped_and_pooled_with_the_deaths(cli):
    flags = ("--ages", "abridged", "--pool-years", 5, "--where", "region = 'south'", "--print", "fertility")
    found = [(row["year"], row["last_year"], row["tfr"]) for row in cli("run", PANEL, *flags).rows]
    assert found == [(2010, 2014, approx(2.06, abs=0.05)), (2015, 2019, approx(1.96, abs=0.05))]


@pytest.mark.parametrize(("women", "ages"), [(range(100), "0,10,20,30,40"), (range(15, 48), "abridged")])
def test_regrouping_keeps_a_flat_schedules_fertility(cli, women, ages):
    file = write("a.csv", "age,births,exposure", [(age, 50 * (15 <= age < 50), 1000) for age in women])
    (row,) = cli("run", file, "--ages", ages, "--print", "fertility").rows
    assert row["tfr"] == approx(0.05 * sum(15 <= age < 50 for age in women))


def test_gfr_ages_is_the_way_out_of_a_grid_that_50_cuts(cli):
    file = write("a.csv", "age,births,exposure", [(15, 30, 1000), (25, 90, 1000), (35, 30, 1000), (45, 0, 2000)])
    assert "gfr_ages" in cli("run", file).error
    (row,) = cli("run", file, "--gfr-ages", "15,45", "--print", "fertility").rows
    assert (row["gfr"], row["tfr"]) == (approx(0.05), approx(1.5))
    assert "gfr_ages must be" in cli("run", file, "--gfr-ages", "45").error


def records(*people):
    return write("r.csv", "birth_date,entry_date,exit_date,died", people)


def test_records_are_counted_within_the_study(cli):
    file = records(("01/01/1930", "01/02/2018", "01/03/2020", 1), ("01/01/1930", "01/01/2019", "", 0))
    run = (
        "run",
        "--records",
        file,
        "--study-start",
        "2020-01-01",
        "--study-end",
        "2021-01-01",
        "--print",
        "lifetables",
    )
    assert "--date-format" in cli(*run).error
    (row,) = cli(*run, "--date-format", "%d/%m/%Y").rows
    assert (row["year"], row["age"], row["deaths"], row["exposure"]) == (2020, 90, 1, approx((60 + 366) / 365.25))


def test_a_cohort_of_both_sexes_is_pooled_and_regrouped(cli):
    people = [(sex, "1930-01-01", "2010-01-01", "2014-01-01", died) for sex, died in (("F", 0), ("M", 1))]
    file = write("r.csv", "sex,birth_date,entry_date,exit_date,died", people)
    (row,) = cli("run", "--records", file, "--keys", "", "--pool-years", 5, "--ages", "abridged", *PRINT).rows
    assert row == {"year": 2010, "last_year": 2014, "age": 80, "ex": approx(8)}


def test_an_impossible_record_is_shown(cli):
    assert "2019-05-06" in cli("run", "--records", records(("1930-01-01", "2020-01-01", "2019-05-06", 1))).error
