"""What lifetable refuses, and how it says so. All inputs are synthetic."""

import math

import duckdb
import pandas as pd
import pytest
from life_tables import ABRIDGED, assert_same, call, changed, counts, lifetable, rates, refusal, stacked, textbook

BUILT = textbook(ABRIDGED, rates().mx)


def without(ages, *missing):
    return counts([age for age in ages if age not in missing])


# The input, and the age and code of its first error.
INVALID = {
    "repeated age": (counts([*ABRIDGED, 30]), 30, "repeated_age"),
    "repeated open age": (counts([*ABRIDGED, 85]), 85, "repeated_age"),
    "no age": (counts([*ABRIDGED, None]).fillna({"deaths": 1}), None, "unknown_age"),
    "negative age": (counts(range(-5, 90, 5)), -5, "invalid_value"),
    "negative deaths": (counts(deaths={30: -1}), 30, "invalid_value"),
    "negative exposure": (counts(exposure={30: -1}), 30, "invalid_value"),
    "infinite exposure": (counts(exposure={30: math.inf}), 30, "invalid_value"),
    "a rate that overflows": (counts(exposure={30: 1e-308}), 30, "zero_exposure"),
    "an open rate that underflows": (rates(range(61), mx={60: 1e-310}), 60, "no_open_rate"),
    "negative rate": (rates(mx={85: -0.1}), 85, "invalid_value"),
    "infinite rate": (rates(mx={85: math.inf}), 85, "invalid_value"),
    "unknown deaths": (counts(deaths={30: None}), 30, "unknown_count"),
    "unknown deaths at the top": (counts(deaths={85: None}, exposure={85: 0}), 85, "unknown_count"),
    "unknown exposure at the top": (counts(exposure={85: None}), 85, "unknown_count"),
    "zero exposure": (counts(exposure={70: 0}), 70, "zero_exposure"),
    "zero exposure from 75": (counts(exposure={75: 0, 80: 0, 85: 0}), 75, "zero_exposure"),
    "missing rate": (rates(mx={70: None}), 70, "missing_value"),
    "missing rate at 75": (rates(mx={75: None}), 75, "missing_value"),
    "no deaths from 75": (counts(deaths={75: 0, 80: 0, 85: 0}), 85, "no_open_rate"),
    "no deaths at 65+": (counts(range(66), deaths={65: 0}), 65, "no_open_rate"),
    "no measure": (counts()[["age", "deaths"]], 0, "no_measure"),
    "missing group": (without(ABRIDGED, 30), 25, "missing_age"),
    "missing 1": (counts([0, *range(2, 90)]), 0, "missing_age"),
    "missing 5": (without(ABRIDGED, 5), 1, "missing_age"),
    "missing 10": (without(ABRIDGED, 10), 5, "missing_age"),
    "missing 80": (without(ABRIDGED, 80), 75, "missing_age"),
    "missing 2 to 4": (without(range(90), 2, 3, 4), 1, "missing_age"),
    "missing 3": (without([*range(5), *range(5, 90, 5)], 3), 2, "missing_age"),
    "uneven without n": (counts([0, 15, 65]), 15, "missing_age"),
    "a gap despite n": (without(range(0, 90, 5), 30).assign(n=5), 25, "intervals_do_not_meet"),
    "overlap": (changed(counts(range(0, 90, 5)).assign(n=5), n={30: 10}), 30, "intervals_do_not_meet"),
    "open in the middle": (changed(counts(range(0, 90, 5)).assign(n=5), n={30: None}), 30, "intervals_do_not_meet"),
    "negative ax": (rates(ax={30: -0.1}), 30, "ax_out_of_range"),
    "ax above n": (rates(ax={0: 1.1}), 0, "ax_out_of_range"),
    "ax as a fraction": (rates().assign(ax=0.5), 0, "ax_looks_like_fraction"),
    "fractions, but for the open ax": (changed(rates().assign(ax=0.5), ax={85: 6}), 0, "ax_looks_like_fraction"),
    "unknown sex": (rates().assign(sex="x"), 0, "unknown_sex"),
    "negative qx": (changed(BUILT[["age", "qx"]], qx={30: -0.1}), 30, "invalid_value"),
    "qx above 1": (changed(BUILT[["age", "qx"]], qx={80: 1.2}), 80, "qx_above_one"),
    "missing qx": (changed(BUILT[["age", "qx"]], qx={80: None}), 80, "missing_value"),
    "rising lx": (changed(BUILT[["age", "lx"]], lx={30: 1e5}), 25, "rising_lx"),
    "lx back from 0": (changed(BUILT[["age", "lx"]], lx={30: 0}), 30, "rising_lx"),
    "missing lx": (changed(BUILT[["age", "lx"]], lx={85: None}), 85, "missing_value"),
    "missing dx": (changed(BUILT[["age", "dx"]], dx={85: None}), 85, "missing_value"),
    "negative dx": (changed(BUILT[["age", "dx"]], dx={30: -1}), 30, "invalid_value"),
    "deaths named Dx": (counts().rename(columns={"deaths": "dx"}), 0, "dx_looks_like_deaths"),
    "Dx and Ex": (counts().rename(columns={"deaths": "dx", "exposure": "ex"}), 0, "dx_looks_like_deaths"),
    "no dx at all": (BUILT[["age"]].assign(dx=0), 85, "no_open_rate"),
}
EVERY_FAULT = stacked({"valid": rates()} | {name: case[0] for name, case in INVALID.items()})


@pytest.fixture(scope="module")
def problems(_database):
    return call(_database.cursor(), "lifetable_problems", EVERY_FAULT, keys=["name"])


@pytest.mark.parametrize("name", INVALID)
def test_the_problem_has_its_age_its_code_and_a_way_out(problems, name):
    first = problems[(problems.name == name) & (problems.severity == "error")].iloc[0]
    assert (None if pd.isna(first.age) else first.age, first.problem) == INVALID[name][1:]
    assert "; " in first.detail


def test_problems_are_rows_and_a_valid_table_has_none(con, problems):
    assert list(problems.columns) == ["name", "age", "severity", "problem", "detail"]
    assert set(problems.name) == set(INVALID)
    found = call(con, "lifetable_problems", counts(deaths={10: -1, 20: None}, exposure={10: -1, 30: 0}))
    assert list(found.age) == [10, 10, 20, 30]


@pytest.mark.parametrize("options", [{}, {"ax_method": "greville", "closeout": "kannisto"}])
def test_skip_leaves_out_every_invalid_table_and_keeps_the_rest(con, options):
    table = lifetable(con, EVERY_FAULT, keys=["name"], on_invalid="skip", **options)
    assert set(table.name) == {"valid"}
    assert_same(table, lifetable(con, rates(), **options))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("repeated age", ["year=2020, name=bad, age 30", "repeated", "keys"]),
        ("no age", ["name=bad", "no age"]),
        ("zero exposure", ["name=bad, age 70", "exposure is 0", "missing_rate"]),
        ("unknown deaths at the top", ["name=bad, age 85", "deaths is missing"]),
        ("no deaths from 75", ["name=bad, age 85", "lower open age"]),
        ("missing group", ["name=bad, age 25", "35", "column n"]),
        ("qx above 1", ["name=bad, age 80", "per thousand"]),
    ],
)
def test_the_error_names_the_table_the_age_the_cause_and_the_way_out(con, name, words):
    source = stacked({"good": counts(), "bad": INVALID[name][0]}).assign(year=2020)
    message = refusal(con, "lifetable", source, keys=["year", "name"])
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize("query", ["SELECT ex FROM {} WHERE age = 0", "FROM {} LIMIT 1", "SELECT max(age) FROM {}"])
def test_a_check_fires_whatever_is_selected(con, query):
    con.register("bad", counts(deaths={80: -1}))
    with pytest.raises(duckdb.Error, match="age 80: deaths is -1"):
        con.execute(query.format("lifetable('bad')")).fetchall()


@pytest.mark.parametrize("column", ["age", "deaths", "exposure", "ax"])
def test_nan_is_not_a_blank(con, column):
    con.register("good", counts(ax={30: 2.5}))
    con.execute(
        f"CREATE TEMP TABLE bad AS SELECT * REPLACE (if(age = 30, 'nan', {column}::DOUBLE) AS {column}) FROM good"
    )
    found = con.execute("SELECT detail FROM lifetable_problems('bad') WHERE severity = 'error'").fetchall()
    assert any(detail.startswith(column) for (detail,) in found)


def test_missing_rate_does_not_excuse_an_unknown_count(con):
    assert "unknown is not zero" in refusal(con, "lifetable", counts(deaths={30: None}), missing_rate=0.01)


def test_options_that_ask_for_what_the_source_lacks(con):
    assert "age 85: the table closes with the last ax" in refusal(con, "lifetable", rates(), closeout="ax")
    assert "start_from" in refusal(con, "lifetable", rates(), start_from="qx", missing_rate=0.1)
    assert "ax_unit" in refusal(con, "lifetable", rates(ax={30: 2.5}), ax_unit="fraction")


@pytest.mark.parametrize(
    ("option", "given", "said"),
    [
        ("ax_method", "Keyfitz", "midpoint, constant, keyfitz, greville"),
        ("ax_method", None, "midpoint"),
        ("infant_rule", "ak", "coale_demeny"),
        ("ax_unit", "days", "years, fraction"),
        ("closeout", "gompertz", "constant, ax, kannisto"),
        ("overflow", "error", "constant, cap"),
        ("start_from", "ex", "deaths, mx, qx, lx, dx"),
        ("on_invalid", "ignore", "error, skip"),
        ("radix", 0, "above 0"),
        ("radix", math.nan, "above 0"),
        ("a0", 1.5, "between 0 and 1"),
        ("a1", -1, "between 0 and 4"),
        ("missing_rate", math.inf, "finite"),
    ],
)
def test_a_bad_option_is_refused_even_with_no_rows(con, option, given, said):
    message = refusal(con, "lifetable", rates()[:0], **{option: given})
    assert option in message and said in message
