"""What holds for any life table. Each example is a batch of synthetic tables, since a query costs more than a row."""

import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from life_tables import ABRIDGED, MEASURES, assert_identities, assert_same, call, lifetable, stacked
from pytest import approx

few = settings(max_examples=8, phases=[Phase.generate])  # shrinking would take minutes
GRIDS = st.sampled_from([ABRIDGED, list(range(0, 100, 10)), list(range(70, 90)), [0, 1, *range(5, 105, 10)]])
OPTIONS = st.fixed_dictionaries(
    {
        "ax_method": st.sampled_from(["midpoint", "constant", "keyfitz", "greville"]),
        "infant_rule": st.sampled_from(["andreev_kingkade", "coale_demeny", "andreev_kingkade_averaged", "none"]),
        "closeout": st.sampled_from(["constant", "kannisto"]),
        "overflow": st.sampled_from(["constant", "cap"]),
    }
)


@st.composite
def tables(draw, faults=()):
    """Rough counts: ages with no deaths, rates above 1, and nobody left at the top. `faults` are further cells."""
    random, rows = draw(st.randoms(use_true_random=True)), []
    for name in range(8):
        ages = draw(GRIDS)
        for age in ages:
            exposure = 10 ** random.uniform(0, 6) * (age <= 80 or random.random() < 0.7)
            rate = 10 ** random.uniform(-5, 0.3) * (age in (75, 80) or random.random() < 0.8)
            cells = [exposure * rate, exposure]
            if faults and random.random() < 0.05:
                cells[random.randrange(2)] = random.choice(faults)
            rows.append((name, age, *cells))
    return pd.DataFrame(rows, columns=["name", "age", "deaths", "exposure"])


def built(con, source, options):
    return lifetable(con, source, keys=["name"], **options).fillna({"ex": -1, "note": ""})


@few
@given(tables(), OPTIONS, st.sampled_from([1, 100000]))
def test_the_identities_hold(_database, source, options, radix):
    result = lifetable(_database, source, keys=["name"], radix=radix, **options)
    assert set(result.name) == set(source.name)
    for _, table in result.groupby("name"):
        assert_identities(table, radix)


@few
@given(tables(), OPTIONS, st.integers(0, 999))
def test_row_order_and_other_tables_change_nothing(_database, source, options, seed):
    together = built(_database, source, options).query("name == 3")
    alone = built(_database, source.query("name == 3").sample(frac=1, random_state=seed), options)
    assert_same(alone, together, ["age", *MEASURES])
    assert list(alone.note) == list(together.note)


@few
@given(tables(), OPTIONS, st.floats(1e-6, 1e6))
def test_scaling_deaths_and_exposure_together_changes_nothing(_database, source, options, factor):
    scaled = source.assign(deaths=source.deaths * factor, exposure=source.exposure * factor)
    assert_same(built(_database, scaled, options), built(_database, source, options), ["age", "mx", "qx", "ex"], 1e-6)


@few
@given(st.lists(st.floats(1e-9, 2), min_size=3, unique=True), GRIDS)
def test_a_constant_hazard_gives_its_inverse_at_every_age(_database, hazards, ages):
    source = stacked({mx: pd.DataFrame({"age": ages, "mx": mx}) for mx in hazards})
    result = lifetable(_database, source, keys=["name"], ax_method="constant", infant_rule="none")
    assert set(result.name) == set(hazards)
    assert list(result.ex) == approx(list(1 / result.name), rel=1e-9)


@few
@given(tables(faults=(0, None, -1, float("inf"))), st.sampled_from(["deaths", "mx", "qx", "lx", "dx"]))
def test_every_table_is_either_built_or_explained(_database, source, column):
    if column != "deaths":
        values = source.deaths / source.exposure.where(source.exposure > 0)
        source = source[["name", "age"]].assign(**{column: values[::-1].cumsum() if column == "lx" else values})
    result = lifetable(_database, source, keys=["name"], on_invalid="skip")
    found = call(_database, "lifetable_problems", source, keys=["name"])
    assert sorted([*set(result.name), *set(found.name[found.severity == "error"])]) == sorted(set(source.name))
    for _, table in result.groupby("name"):
        assert_identities(table)
