"""Filling the blank cells of a life table."""

import numpy as np
import pandas as pd
import pytest
from life_tables import (
    ABRIDGED,
    COLUMNS,
    MEASURES,
    assert_same,
    call,
    changed,
    notes,
    rates,
    refusal,
    stacked,
    textbook,
)
from pytest import approx
from support import DATA, REAL

import lifesql

BLANKS = DATA / "high_income_1960s_with_blanks.csv"
BUILT = textbook(ABRIDGED, rates(mx={10: 0}).mx, {0: 0.1, 1: 1.5, 80: 2.2})


def complete(con, source, **options):
    return call(con, "lifetable_complete", source, **options)


def test_the_exercise_is_completed_and_its_given_values_are_kept(con):
    table = complete(con, BLANKS, ax_unit="fraction")
    assert (list(table.columns), notes(table)) == (COLUMNS, {})
    given = pd.read_csv(BLANKS).drop(columns="ax")
    assert ((table[given.columns] == given) | given.isna()).all(axis=None)
    table = table.set_index("age")
    ours = (table.Tx[0], table.Tx[20], table.dx[35], table.lx[50], table.nLx[55], table.ax[1], table.ax[85])
    assert ours == approx((7010366.6, 5070646.4, 1139, 88810, 409952.5, 1.6, 4.7), rel=1e-12)
    assert (round(table.ex[30], 5), round(table.qx[60], 7)) == (43.27041, 0.0980618)
    assert "ax_unit := 'fraction'" in refusal(con, "lifetable_complete", BLANKS)


def test_two_columns_are_enough(con):
    partners = {"mx": "ax qx lx dx nLx", "ax": "qx px lx dx ex", "lx": "nLx Tx ex", "ex": "qx Tx", "dx": "nLx"}
    pairs = [f"{one},{other}" for one, others in partners.items() for other in others.split()]
    whole = textbook(ABRIDGED, rates().mx, {0: 0.1, 1: 1.5, 80: 2.2})
    tables = complete(con, stacked({pair: whole[["age", *pair.split(",")]] for pair in pairs}), keys=["name"])
    for pair in pairs:
        assert_same(tables[tables.name == pair], whole, rel=1e-8)
    assert notes(tables) == {}


def test_scattered_blanks_are_filled_rightly_or_not_at_all(con):
    random = np.random.default_rng(0)
    shares = {number: 0.2 if number < 20 else 0.55 for number in range(60)}
    source = {
        number: BUILT[MEASURES].mask(random.random((len(BUILT), len(MEASURES))) < share).assign(age=BUILT.age)
        for number, share in shares.items()
    }
    tables = complete(con, stacked(source), keys=["name"], on_invalid="skip")
    assert set(range(20)) < set(tables.name) < set(shares)
    for _, table in tables.groupby("name"):
        for column in MEASURES:
            assert list(table[column]) == approx(list(BUILT[column]), rel=1e-6, abs=1e-9), column


def test_one_survivor_count_in_the_middle_fixes_the_radix(con):
    source = changed(BUILT[["age", "qx", "ax"]], lx={50: BUILT.lx[11] / 100})
    assert list(complete(con, source).lx) == approx(list(BUILT.lx / 100))


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (BUILT[["age", "qx", "lx"]], "age 0: mx, ax, nLx, Tx, ex cannot be derived"),
        (changed(BUILT[["age", "qx", "ax"]], ax={85: None}), "age 85: mx, ax, nLx, Tx, ex cannot be derived"),
        (changed(BUILT[["age", "qx", "ax"]], qx={30: None}), "age 30: mx, qx, dx, nLx, Tx, ex cannot be derived"),
        (changed(BUILT[["age", "dx", "ax"]], lx={0: 10}), "negative"),
        (changed(BUILT[["age", "mx", "ax"]], mx={80: 0.9}), "age 80"),
        (changed(BUILT[["age", "lx", "Tx"]], Tx={30: 1e8}), "age 25"),
        (changed(BUILT, qx={30: -1}), "age 30: qx is -1"),
        (BUILT[:10], "age 40: some survive the last row"),
        (BUILT[BUILT.age != 30], "age 25: the next age is 35"),
    ],
)
def test_a_cell_that_cannot_be_derived_is_named(con, source, said):
    assert said in refusal(con, "lifetable_complete", source)


def test_given_values_that_contradict_each_other_are_kept_with_a_note(con):
    table = complete(con, changed(BUILT, qx={30: 0.5}, ex={60: 3}))
    assert (table.qx[7], table.ex[13]) == (0.5, 3)
    assert notes(table) == {30: "the given values break qx = dx / lx", 60: "the given values break ex = Tx / lx"}


@pytest.mark.shared
def test_rounding_in_published_tables_is_no_contradiction(con):
    published = lifesql.read(REAL / "hmd/NOR/fltcoh_1x1.txt")
    tables = complete(con, published.drop(columns=["Tx", "dx"]), keys=["year"])
    assert notes(tables) == {}
    assert list(tables.Tx) == approx(list(published.Tx[published.qx.notna()]), abs=15)
