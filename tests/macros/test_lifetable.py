"""lifetable and life_expectancy on valid counts and rates: the columns and the options."""

import math

import pandas as pd
import pytest
from life_tables import (
    ABRIDGED,
    AUSTRIA,
    COLUMNS,
    WEST_AFRICA,
    assert_identities,
    assert_same,
    call,
    counts,
    gap,
    lifetable,
    notes,
    rates,
    refusal,
    stacked,
    textbook,
)
from pytest import approx
from support import DATA


@pytest.mark.parametrize(
    ("options", "e0"),
    [
        ({}, approx(72.851517, abs=5e-7)),
        ({"infant_rule": "coale_demeny"}, approx(72.85131736, abs=5e-9)),
        ({"ax_method": "constant", "infant_rule": "none"}, approx(72.81730199, abs=5e-9)),
    ],
)
def test_austria(con, options, e0):
    table = lifetable(con, AUSTRIA, **options)
    assert list(table.columns) == COLUMNS
    assert table.ex[0] == e0
    assert notes(table) == {}
    assert_identities(table)


def test_austria_with_the_books_ax_gives_the_books_ex(con):
    published = pd.read_csv(DATA / "austria_1992_published.csv")
    table = lifetable(con, pd.read_csv(AUSTRIA).assign(ax=published.ax))
    assert gap(table.ex, published.ex) < 0.006


def test_west_africa_with_ax_as_a_fraction(con):
    table = lifetable(con, WEST_AFRICA, ax_unit="fraction").set_index("age")
    ours = (round(table.ex[0], 6), round(table.ex[40], 5), round(table.qx[0], 6), round(table.lx[50], 2))
    assert (*ours, round(table.Tx[0])) == (48.841861, 32.73596, 0.195503, 62083.42, 4884186)
    assert (table.ax[1], table.ax[5]) == approx((1.6, 2.5))
    assert "ax_unit := 'fraction'" in refusal(con, "lifetable", WEST_AFRICA)


def test_every_accepted_grid_gives_the_textbook_table(con):
    grids = {
        "single": range(101),
        "abridged": ABRIDGED,
        "fives": range(0, 90, 5),
        "single, then fives": [0, 1, 2, 3, 4, *range(5, 90, 5)],
        "tens after five": [0, 1, *range(5, 90, 10)],
        "from 65": range(65, 101),
        "from 3": range(3, 101),
        "tenths": [90 + tenth / 10 for tenth in range(30)],
        "one row": [85],
    }
    sources = {name: counts(list(ages)) for name, ages in grids.items()}
    sources["uneven, with n"] = counts([0, 15, 18, 65, 80]).assign(n=[15, 3, 47, 15, None])
    tables = lifetable(con, stacked(sources), keys=["name"], infant_rule="none", radix=1)
    for name, source in sources.items():
        table = tables[tables.name == name]
        assert_same(table, textbook(source.age, source.deaths / source.exposure, radix=1))
        assert_same(table, source, ["age", "deaths", "exposure"])
        assert notes(table) == {}


def test_a_supplied_ax_beats_a0_which_beats_the_rule_which_beats_the_method(con):
    source = stacked({"given": rates(ax={0: 0.3, 10: 2.0}), "blank": rates()}).assign(sex="male")
    tables = lifetable(con, source, keys=["name"], a0=0.2, infant_rule="coale_demeny", ax_method="constant")
    ax, mx = tables.set_index(["name", "age"]).ax, rates().set_index("age").mx
    assert (ax["given", 0], ax["given", 10], ax["blank", 0]) == (0.3, 2.0, 0.2)
    assert ax["blank", 1] == approx(1.651 - 2.816 * mx[0])
    assert ax["blank", 80] == approx(5 + 1 / mx[80] - 5 / (1 - math.exp(-5 * mx[80])))


def test_infant_rules_and_fixed_values_touch_only_their_own_intervals(con):
    source = stacked({"single": rates(range(101)), "fives": rates(range(0, 90, 5)), "abridged": rates()})
    ax = lifetable(con, source, keys=["name"], a0=0.1, a1=1.4).set_index(["name", "age"]).ax
    assert (ax["abridged", 0], ax["abridged", 1], ax["single", 1], ax["fives", 0]) == (0.1, 1.4, 0.5, 2.5)
    ax = lifetable(con, source, keys=["name"]).set_index(["name", "age"]).ax
    assert (ax["single", 1], ax["fives", 0]) == (0.5, 2.5)


def test_each_table_takes_the_rule_of_its_own_sex(con):
    source = stacked(
        {sex: rates(mx={0: 0.2}).assign(sex=sex) for sex in ["F", "men", "both"]} | {"no": rates(mx={0: 0.2})}
    )
    ax = lifetable(con, source, keys=["name"]).set_index(["age", "name"]).ax
    assert dict(ax[0]) == approx({"F": 0.31411, "men": 0.29915, "both": 0.30663, "no": 0.30663})
    assert dict(ax[1]) == approx({"F": 1.361, "men": 1.352, "both": 1.3565, "no": 1.3565})


def test_the_averaged_rule_is_one_line_for_both_sexes(con):
    source = stacked({m0: rates(mx={0: m0}) for m0 in [0.02, 0.02012, 0.07599]}).assign(sex="F")
    tables = lifetable(con, source, keys=["name"], infant_rule="andreev_kingkade_averaged")
    expected = [0.14916 - 2.02536 * 0.02, 0.037495 + 3.57055 * 0.02012, 0.30663]
    assert list(tables.ax[tables.age == 0]) == approx(expected)


def test_zero_deaths_fractional_deaths_and_rates_above_one_are_ordinary(con):
    source = counts(range(106), deaths={0: 0, 7: 0, 8: 0.37, 104: 15000, 105: 30000})
    table = lifetable(con, source, infant_rule="none")
    assert_same(table, textbook(source.age, source.deaths / source.exposure))
    assert notes(table) == {}


def test_counts_come_before_rates_unless_start_from_says_otherwise(con):
    source = counts().assign(mx=0.05, qx=0.5, stray="x")
    assert list(lifetable(con, source).mx) == approx(list(rates().mx))
    from_rates = lifetable(con, source, start_from="mx")
    assert (set(from_rates.mx), set(from_rates.exposure)) == ({0.05}, {1e4})
    assert from_rates.deaths.isna().all()


def test_the_open_interval_takes_a_supplied_ax_only_when_asked(con):
    source = rates(mx={85: 0.2}, ax={85: 4})
    assert lifetable(con, source).ex.iloc[-1] == approx(5)
    table = lifetable(con, source, closeout="ax")
    assert (table.ex.iloc[-1], table.mx.iloc[-1]) == approx((4, 0.25))
    assert list(notes(table)) == [85]


def test_old_ages_keep_their_digits_when_almost_nobody_is_left(con):
    table = lifetable(con, pd.DataFrame({"age": range(111), "mx": 1.5}), ax_method="constant", infant_rule="none")
    assert list(table.lx) == approx([1e5 * math.exp(-1.5 * age) for age in range(111)], rel=1e-9, abs=0)
    assert list(table.ex) == approx([1 / 1.5] * 111, rel=1e-9)


def test_life_expectancy_is_null_at_an_age_that_a_table_lacks(con):
    source = stacked({"all": rates(), "old": rates(range(65, 101))})
    rows = call(con, "life_expectancy", source, keys=["name"], ages=[65, 0, 66], infant_rule="none")
    assert list(rows.columns) == ["name", "age", "ex"]
    whole, old = textbook(ABRIDGED, rates().mx).ex, textbook(range(65, 101), rates(range(65, 101)).mx).ex
    assert list(rows.age) == [0, 65, 66] * 2
    assert list(rows.ex) == approx([whole[0], whole[14], math.nan, math.nan, old[0], old[1]], nan_ok=True)


def test_life_expectancy_has_the_options_and_checks_of_lifetable(con):
    assert list(call(con, "life_expectancy", WEST_AFRICA, ax_unit="fraction").ex) == approx([48.841861], abs=5e-7)
    source = stacked({"good": rates(), "bad": rates(mx={70: -1})})
    assert "name=bad, age 70" in refusal(con, "life_expectancy", source, keys=["name"])
    assert list(call(con, "life_expectancy", source, keys=["name"], on_invalid="skip").name) == ["good"]
