"""Keyfitz's and Greville's ax, and the Kannisto close-out."""

import math

import numpy as np
import pandas as pd
import pytest
from life_tables import (
    ABRIDGED,
    AUSTRIA,
    assert_identities,
    assert_same,
    lifetable,
    notes,
    rates,
    stacked,
    textbook,
)
from pytest import approx


def test_keyfitz_on_austria(con):
    table = lifetable(con, AUSTRIA, ax_method="keyfitz", infant_rule="coale_demeny")
    assert table.ex[0] == approx(72.8976346357, abs=1e-8)
    assert list(table.age[(table.age >= 5) & (table.ax != 2.5)]) == [*range(10, 80, 5), 85]
    assert notes(table) == {}


def graduated(source, ages):
    """Keyfitz's iteration as the textbook has it, on whole tables and to convergence, at the given ages only."""
    ax = {}
    for _ in range(60):
        dx, width = list(textbook(source.age, source.mx, ax).dx), list(source.age.diff(-1).abs())
        rows = [(i, age) for i, age in enumerate(source.age) if age in ages]
        ax = {age: width[i] / 2 + width[i] / 24 * (dx[i + 1] - dx[i - 1]) / dx[i] for i, age in rows}
    return textbook(source.age, source.mx, ax)


def test_keyfitz_graduates_only_between_closed_neighbours_of_the_same_width(con):
    cases = {
        "single": (rates(range(101)), range(2, 99)),
        "fives": (rates(range(0, 90, 5)), range(10, 80)),
        "from 60": (rates(range(60, 105, 5)), range(65, 95)),
        "no deaths": (rates(mx={30: 0}), set(range(10, 80)) - {30}),
        "out of range": (rates(mx={30: 1e-7}), set(range(10, 80)) - {30}),
        "supplied": (rates(ax={30: 2.5}), set(range(10, 80)) - {30}),
    }
    source = stacked({name: rows for name, (rows, _) in cases.items()})
    tables = lifetable(con, source, keys=["name"], ax_method="keyfitz", infant_rule="none")
    for name, (rows, ages) in cases.items():
        assert_same(tables[tables.name == name], graduated(rows, ages))
    assert notes(tables) == {}


def test_greville_follows_the_formula_and_falls_back_to_a_constant_hazard(con):
    source = rates(mx={30: 0, 80: 0.45})
    table = lifetable(con, source, ax_method="greville").set_index("age")
    mx = source.set_index("age").mx
    assert table.ax[5] == approx(2.5 - 25 / 12 * (mx[5] - math.log(mx[10] / mx[1]) / 9.5))
    assert table.ax[60] == approx(2.5 - 25 / 12 * (mx[60] - math.log(mx[65] / mx[55]) / 10))
    for age in (25, 35, 80):
        assert table.ax[age] == approx(5 + 1 / mx[age] - 5 / -math.expm1(-5 * mx[age]))


def kannisto(age):
    return 1 / (1 + np.exp(2.8 - 0.12 * (age - 80)))


@pytest.mark.parametrize("ages", [ABRIDGED, range(76), range(60, 101)])
def test_the_kannisto_closeout_recovers_the_curve_that_made_the_rates(con, ages):
    source = pd.DataFrame({"age": ages})
    source["mx"] = kannisto(source.age + source.age.diff(-1).abs() / 2).fillna(0.9)
    step = 1e-3
    hazard = kannisto(ages[-1] + np.arange(step / 2, 80, step))
    ex = step * np.exp(-step * (hazard.cumsum() - hazard / 2)).sum()
    table = lifetable(con, source, closeout="kannisto")
    assert list(table.age) == list(ages)
    assert list(table.mx) == approx([*source.mx[:-1], 1 / ex], rel=1e-5)
    assert list(notes(table)) == [ages[-1]]
    assert_identities(table)


def test_a_kannisto_fit_that_fails_falls_back_to_the_open_rate(con):
    cases = {
        "falling": rates(mx={65: 0.09, 70: 0.08, 75: 0.07, 80: 0.06, 85: 0.2}),
        "flat": rates().assign(mx=0.2),
        "no deaths": rates(mx={65: 0, 70: 0, 75: 0, 85: 0.2}),
        "too few ages": rates([80, 85], mx={85: 0.2}),
    }
    opened = lifetable(con, stacked(cases), keys=["name"], closeout="kannisto").query("age == 85")
    assert list(opened.ex) == approx([5] * len(cases))
    assert opened.note.str.contains("no Kannisto curve fits").all()
