"""Tables that start from qx, lx or dx."""

import math

import pandas as pd
import pytest
from life_tables import (
    ABRIDGED,
    AUSTRIA,
    assert_identities,
    assert_same,
    call,
    changed,
    lifetable,
    notes,
    rates,
    stacked,
    textbook,
)
from pytest import approx

BUILT = textbook(ABRIDGED, rates().mx, {0: 0.1, 1: 1.5, 80: 2.2})


@pytest.mark.parametrize("column", ["qx", "lx", "dx"])
def test_a_table_is_rebuilt_from_one_column_and_its_ax(con, column):
    table = lifetable(con, BUILT[["age", column, "ax"]])
    assert_same(table, BUILT)
    assert notes(table) == {}
    ours = lifetable(con, AUSTRIA, ax_method="greville")
    assert_same(lifetable(con, ours, start_from=column), ours)


def test_a_computed_lx_that_rises_in_its_last_digit_has_no_deaths(con):
    source = pd.DataFrame({"age": [90, 91, 92], "lx": [1000, math.nextafter(1000, 2000), 500], "ax": [0.5, 0.5, 2]})
    assert list(lifetable(con, source).qx) == [0, approx(0.5), 1]


def test_qx_comes_before_lx_and_lx_before_dx_on_any_scale(con):
    old = pd.DataFrame({"age": [90, 91], "qx": [0.1, 1], "lx": [10, 8], "dx": [3, 7], "ax": [0.5, 2]})
    source = stacked({"1": old, "2": old.drop(columns="qx"), "3": old.drop(columns=["qx", "lx"])})
    assert list(lifetable(con, source, keys=["name"], radix=100).lx) == approx([100, 90, 100, 80, 100, 70])


def test_andreev_kingkade_takes_its_q0_form(con):
    cases = {
        ("F", 0.01): 0.1490 - 2.0867 * 0.01,
        ("F", 0.05): 0.0438 + 4.1075 * 0.05,
        ("F", 0.1): 0.3141,
        ("M", 0.01): 0.1493 - 2.0367 * 0.01,
        ("M", 0.05): 0.0244 + 3.4994 * 0.05,
        ("M", 0.1): 0.2991,
    }
    source = pd.concat(changed(BUILT[["age", "qx"]], qx={0: q0}).assign(sex=sex, q0=q0) for sex, q0 in cases)
    tables = lifetable(con, source, keys=["sex", "q0"])
    assert list(tables.ax[tables.age == 0]) == approx(list(cases.values()))


def test_coale_demeny_from_q0_is_the_same_rule_as_from_m0(con):
    source = pd.concat(rates(mx={0: m0}).assign(sex=sex, m0=m0) for sex in "FMT" for m0 in (0, 0.01, 0.106, 0.2))
    options = {"keys": ["sex", "m0"], "infant_rule": "coale_demeny"}
    from_m0 = lifetable(con, source, **options)
    from_q0 = lifetable(con, from_m0[["sex", "m0", "age", "qx"]], **options)
    assert_same(from_q0[from_q0.age < 85], from_m0[from_m0.age < 85], ["mx", "ax", "nLx"])


@pytest.mark.parametrize("ax_method", ["midpoint", "constant", "keyfitz", "greville"])
def test_the_given_qx_is_kept_under_every_method(con, ax_method):
    table = lifetable(con, BUILT[["age", "qx"]], ax_method=ax_method)
    assert_same(table, BUILT, ["qx", "lx"])
    assert_identities(table)


def test_without_an_open_ax_the_open_rate_is_extrapolated(con):
    rising = [1 - math.exp(-5 * mx) for mx in (0.05, 0.08)]
    source = {"rising": [*rising, 1], "falling": [*rising[::-1], 1], "soaring": [1e-6, rising[1], 1]}
    source = stacked({name: pd.DataFrame({"age": [75, 80, 85], "qx": qx}) for name, qx in source.items()})
    opened = lifetable(con, source, keys=["name"]).query("age == 85").set_index("name")
    assert dict(opened.mx) == approx({"rising": 0.08 * 1.6, "falling": 0.05, "soaring": 0.08 * math.e})
    assert opened.note.str.contains("extrapolated").all()


@pytest.mark.parametrize(
    ("column", "cells"),
    [("qx", [0.5, 1, None, None]), ("lx", [8, 4, 0, None]), ("lx", [8, 4, 0, 0]), ("dx", [4, 4, 0, 0])],
)
def test_a_cohort_ends_where_it_dies_out(con, column, cells):
    source = pd.DataFrame({"age": [100, 101, 102, 103], column: cells})
    tables = lifetable(con, stacked({"ax": source.assign(ax=[0.5, 0.3, None, None]), "no ax": source}), keys=["name"])
    assert list(tables.age) == [100, 101] * 2
    assert list(tables.ex) == approx([0.9, 0.3, 1, 0.5])
    assert list(tables.note.notna()) == [False, True] * 2


@pytest.mark.parametrize(("ax_method", "mx"), [("midpoint", 0.4 / 0.8), ("constant", -math.log(0.6))])
def test_a_last_qx_below_one_closes_at_the_rate_that_it_implies(con, ax_method, mx):
    table = lifetable(con, pd.DataFrame({"age": [99, 100], "qx": [0.3, 0.4]}), ax_method=ax_method)
    assert (table.qx[1], table.mx[1], table.ex[1]) == approx((1, mx, 1 / mx))
    assert "taken as open" in notes(table)[100]


def test_the_ax_of_a_closed_last_row_is_not_its_life_expectancy(con):
    source = pd.DataFrame({"age": [99, 100], "qx": [0.3, 0.4], "ax": 0.25})
    assert lifetable(con, source).ex[1] == approx(0.7 / 0.4)


def test_survivors_cut_off_at_a_closed_row_get_a_warning(con):
    whole = BUILT[["age", "lx", "ax"]].assign(n=BUILT.age.diff().shift(-1))
    found = call(con, "lifetable_problems", stacked({"whole": whole, "cut": whole[whole.age <= 60]}), keys=["name"])
    assert found[["name", "age", "severity", "problem"]].values.tolist() == [["cut", 60, "warning", "cut_short"]]


def test_qx_per_thousand_says_so(con):
    found = call(con, "lifetable_problems", BUILT[["age"]].assign(qx=1000 * BUILT.qx))
    assert "per thousand" in found.detail[0]
