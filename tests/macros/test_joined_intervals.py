"""lifetable_abridge and lifetable_between."""

import pandas as pd
import pytest
from agreement import agree
from life_tables import (
    COLUMNS,
    WEST_AFRICA,
    assert_identities,
    assert_same,
    call,
    changed,
    counts,
    gap,
    lifetable,
    notes,
    paired,
    rates,
    refusal,
    stacked,
    textbook,
)
from pytest import approx
from support import REAL, REFERENCE

import lifesql

SINGLE = textbook(range(103), rates(range(103), mx=dict.fromkeys(range(5, 10), 0)).mx, {0: 0.1})
STANDARD = [0, 1, *range(5, 105, 5)]


def by_differences(table, ages):
    """Abridging as the HMD does it, from lx and Tx."""
    kept = table[table.age.isin(ages)]
    kept = kept.assign(dx=kept.lx - kept.lx.shift(-1, fill_value=0), nLx=kept.Tx - kept.Tx.shift(-1, fill_value=0))
    return kept.assign(qx=kept.dx / kept.lx, mx=kept.dx / kept.nLx)


@pytest.mark.parametrize(("ages", "starts"), [(None, STANDARD), ([65, 0, 15, 15], [0, 15, 65]), ([60, 102], [60, 102])])
def test_abridging_keeps_lx_and_ex_at_every_kept_age(con, ages, starts):
    table = call(con, "lifetable_abridge", SINGLE, ages=ages)
    assert list(table.columns) == COLUMNS
    assert_same(table, by_differences(SINGLE, starts), ["age", "mx", "qx", "lx", "dx", "nLx", "Tx", "ex"])
    assert_identities(table, table.lx[0])


def test_any_one_of_ax_nlx_and_mx_will_do_beside_qx(con):
    shapes = ["qx ax", "qx mx", "qx lx nLx", "qx mx lx dx ex"]
    source = stacked({shape: SINGLE[["age", *shape.split()]] for shape in shapes})
    tables = call(con, "lifetable_abridge", source, keys=["name"])
    for shape in shapes:
        assert_same(tables[tables.name == shape], by_differences(SINGLE, STANDARD), ["mx", "qx", "lx", "nLx", "ex"])


def test_counts_add_up_notes_carry_over_and_a_late_start_is_kept(con):
    source = counts(range(62, 101), deaths={100: 0})
    table = call(con, "lifetable_abridge", lifetable(con, source))
    assert list(table.age) == [62, *range(65, 100, 5)]
    assert list(table.exposure) == [3e4, *[5e4] * 6, 6e4]
    assert table.deaths.sum() == approx(source.deaths.sum())
    assert list(notes(table)) == [95]


def test_qx_is_defined_where_a_published_lx_has_rounded_to_zero(con):
    source = pd.DataFrame({"age": [108, 109, 110], "qx": [0.5, 0.6, 1], "ax": [0.5, 0.5, 1.2], "lx": 0})
    table = call(con, "lifetable_abridge", source)
    assert (list(table.qx), list(table.ex)) == (approx([0.8, 1]), approx([0.75 + 0.35 + 0.2 * 1.2, 1.2]))


def test_a_cohort_ends_where_it_died_out(con):
    source = pd.DataFrame({"age": range(99, 104), "qx": [0.5, 0.5, 1, None, None], "ax": [0.5, 0.5, 0.4, None, None]})
    table = call(con, "lifetable_abridge", source)
    assert (list(table.age), table.ex[1]) == ([99, 100], approx(0.75 + 0.2))


def test_a_table_cut_off_by_a_filter_is_closed_by_its_ex(con):
    table = call(con, "lifetable_abridge", SINGLE[SINGLE.age <= 62], ages=[0, 60])
    assert_same(table, by_differences(SINGLE, [0, 60]), ["qx", "dx", "nLx", "ex"])


def test_between_on_west_africa(con):
    built = lifetable(con, WEST_AFRICA, ax_unit="fraction")
    rows = [call(con, "lifetable_between", built, from_age=a, to_age=b) for a, b in [(5, 10), (60, 65), (1, 5)]]
    assert list(rows[0].columns) == ["age", "n", "mx", "qx", "px", "lx", "dx", "nLx", "temporary_ex"]
    ours = round(rows[0].dx.item(), 4), round(rows[1].px.item(), 7), round(rows[2].nLx.item() / 1e5, 6)
    assert ours == (692.0643, 0.9513147, 2.973232)


@pytest.mark.parametrize(("from_age", "to_age"), [(15, 60), (None, 5), (65, None), (102, None), (5, 10)])
def test_between_is_a_difference_of_lx_and_tx(con, from_age, to_age):
    source = stacked({"a": SINGLE, "b": SINGLE[["age", "qx", "ax"]]})
    rows = call(con, "lifetable_between", source, keys=["name"], from_age=from_age, to_age=to_age)
    expected = by_differences(SINGLE, [from_age or 0, to_age]).iloc[[0, 0]]
    expected = expected.assign(temporary_ex=expected.nLx / expected.lx, px=1 - expected.qx)
    assert_same(rows, expected, ["age", "mx", "qx", "px", "lx", "dx", "nLx", "temporary_ex"])
    assert list(rows.n) == [to_age and to_age - (from_age or 0)] * 2


FIVES = textbook(range(10, 90, 5), rates(range(10, 90, 5)).mx)


@pytest.mark.parametrize(
    ("macro", "options", "said"),
    [
        ("lifetable_between", {"from_age": 17, "to_age": 60}, "name=x, age 15: no interval starts at 17"),
        ("lifetable_between", {"from_age": 0, "to_age": 60}, "no interval starts at 0"),
        ("lifetable_between", {"from_age": 15, "to_age": 90}, "no interval starts at 90"),
        ("lifetable_between", {"from_age": 60, "to_age": 60}, "to_age must be above from_age"),
        ("lifetable_between", {"to_age": 10}, "starts at to_age"),
        ("lifetable_abridge", {"ages": [10, 62.5]}, "no interval starts at 62.5"),
        ("lifetable_abridge", {"ages": []}, "ages is empty"),
        ("lifetable_abridge", {"ages": [None]}, "ages is empty"),
    ],
)
def test_an_age_that_is_not_on_the_grid_is_refused(con, macro, options, said):
    assert said in refusal(con, macro, FIVES.assign(name="x"), keys=["name"], **options)


INVALID = {
    "repeated": pd.concat([FIVES, FIVES]),
    "the next age is 35": FIVES[FIVES.age != 30],
    "qx is missing": FIVES[["age", "mx"]],
    "ax is missing": FIVES[["age", "qx", "lx"]],
    "per thousand": FIVES.assign(qx=FIVES.qx * 1000),
    "share of n": FIVES.assign(ax=0.5),
    "survive the last row": FIVES[["age", "qx", "ax"]][:5],
    "lx rises": changed(FIVES, lx={30: 1e5}),
    "ex is -1": changed(FIVES, ex={30: -1}),
}


@pytest.mark.parametrize("said", INVALID)
def test_what_is_no_life_table_is_refused(con, said):
    assert said in refusal(con, "lifetable_abridge", INVALID[said])


@pytest.mark.parametrize("macro", ["lifetable_abridge", "lifetable_between"])
def test_skip(con, macro):
    assert set(call(con, macro, stacked(INVALID | {"valid": FIVES}), keys=["name"], on_invalid="skip").name) == {
        "valid"
    }


@pytest.mark.shared
def test_abridging_the_hmds_single_ages_gives_its_abridged_tables(con):
    single, theirs = (lifesql.read(REAL / f"hmd/AUS/fltper_{grid}.txt") for grid in ("1x1", "5x1"))
    both = paired(call(con, "lifetable_abridge", single, keys=["year"]), theirs, ["year", "age"])
    agree("HMD Australia, 96 published tables abridged: ex", gap(both.ex, both.ex_theirs), 0)
    agree("HMD Australia, 96 published tables abridged: qx", gap(both.qx, both.qx_theirs), 5e-5)
    assert gap(both[["lx", "Tx"]], both[["lx_theirs", "Tx_theirs"]]) == 0
    assert gap(both.nLx, both.nLx_theirs) <= 3  # five rounded terms against one


@pytest.mark.shared
def test_abridging_agrees_with_demcore(con):
    rows = pd.read_csv(REFERENCE / "demcore_misc_agg_lt.csv")
    theirs, columns = rows.query("role == 'output'"), ["age", "mx", "ax", "qx"]
    ours = call(con, "lifetable_abridge", rows.query("role == 'input'"), ages=list(theirs.age))
    agree("demCore `agg_lt`, Korea: mx, ax and qx", gap(ours[columns], theirs[columns]), 1e-10)
