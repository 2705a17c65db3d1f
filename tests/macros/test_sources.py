"""Sources, keys and column names: the ways in which SQL could quietly read the wrong thing."""

import pandas as pd
import pytest
from life_tables import ABRIDGED, AUSTRIA, COLUMNS, assert_same, counts, lifetable, rates, refusal, stacked, textbook
from pytest import approx

E0 = approx(72.851517, abs=5e-7)


@pytest.mark.parametrize("name", ["source", "rates", "input", "checked", "given", "keys", "lifetable", "My Table"])
def test_a_cte_of_any_name_is_a_source(con, name):
    query = f"""WITH "{name}" AS (FROM '{AUSTRIA}') SELECT ex FROM lifetable('"{name}"') WHERE age = 0"""
    assert con.execute(query).fetchall() == [(E0,)]


def test_a_view_a_table_in_a_schema_and_a_parquet_file_are_sources(con, tmp_path):
    con.execute(f"CREATE TEMP VIEW austria AS FROM '{AUSTRIA}'; COPY austria TO '{tmp_path}/a.parquet'")
    assert [lifetable(con, source).ex[0] for source in ["austria", "temp.main.austria", tmp_path / "a.parquet"]] == [
        E0
    ] * 3


def test_an_empty_source_gives_no_rows(con):
    table = lifetable(con, counts().assign(year=1)[:0], keys=["year"])
    assert (list(table.columns), len(table)) == (["year", *COLUMNS], 0)


def test_null_is_a_key_value_like_any_other(con):
    levels = {None: 0.1, "NULL": 0.2, "": 0.4}
    source = pd.DataFrame(
        [(key, age, mx) for key, mx in levels.items() for age in (90, 91)], columns=["k", "age", "mx"]
    )
    con.register("levels", source)
    for closeout in ("constant", "kannisto"):
        query = f"SELECT k, ex FROM lifetable('levels', ['k'], closeout := '{closeout}') WHERE age = 91"
        assert dict(con.execute(query).fetchall()) == approx({key: 1 / mx for key, mx in levels.items()})


def test_keys_come_first_in_the_order_asked_for_and_keep_their_types(con):
    con.execute(f"CREATE TEMP TABLE t AS SELECT 1992::SMALLINT AS year, DATE '1992-07-01' AS day, * FROM '{AUSTRIA}'")
    described = con.execute("DESCRIBE FROM lifetable('t', ['sex', 'day', 'year'])").fetchall()
    assert [row[:2] for row in described[:3]] == [("sex", "VARCHAR"), ("day", "DATE"), ("year", "SMALLINT")]


def test_keys_and_columns_match_in_any_letter_case(con):
    source = pd.read_csv(AUSTRIA).rename(columns=str.upper).assign(Year=1992)
    table = lifetable(con, source, keys=["year", "Sex"])
    assert (list(table.iloc[0, :2]), table.ex[0]) == ([1992, "male"], E0)


def test_keys_may_be_named_like_anything_inside_the_macros(con):
    names = [
        "table_id",
        "source",
        "keys",
        "radix",
        "a0",
        "rate",
        "width",
        "errors",
        "order",
        "Region Name",
        'a"b',
        "a.*",
    ]
    source = pd.concat([pd.read_csv(AUSTRIA).assign(**dict.fromkeys(names, key)) for key in (1, 2)])
    table = lifetable(con, source, keys=names)
    assert table[table.age == 0][[*names, "ex"]].values.tolist() == [[key] * len(names) + [E0] for key in (1, 2)]


def test_other_columns_are_ignored_whatever_their_names(con):
    stray = ["table_id", "ax_method", "radix", "a0", "rate", "basis", "width", "note", "ex", "unreadable", "fault"]
    assert lifetable(con, pd.read_csv(AUSTRIA).assign(**dict.fromkeys(stray, "x"))).ex[0] == E0


@pytest.mark.parametrize(
    ("keys", "said"),
    [(["yaer"], "yaer"), (["year", "YEAR"], "different column names"), (["age"], "cannot be a key"), (["px"], "px")],
)
def test_a_key_that_cannot_be_one_is_refused(con, keys, said):
    assert said in refusal(con, "lifetable", counts().assign(year=1, px=1), keys=keys, on_invalid="skip")


def test_a_forgotten_key_is_a_repeated_age(con):
    assert "keys" in refusal(con, "lifetable", stacked({"a": counts(), "b": counts()}))


def test_na_and_empty_text_are_missing(con, tmp_path):
    (tmp_path / "r.csv").write_text('age,n,mx,ax\n80,5,0.1,NA\n85,5, 0.2 ,""\n90,NA,NA,NA\n')
    assert_same(lifetable(con, tmp_path / "r.csv"), textbook([80, 85], [0.1, 0.2]))


@pytest.mark.parametrize(("column", "text"), [("deaths", "Suppressed"), ("exposure", "1,234"), ("age", "85+")])
def test_other_text_is_refused_by_name(con, column, text):
    source = counts().astype(str)
    source.loc[18, column] = text
    assert f'{column} is "{text}"' in refusal(con, "lifetable", source)


@pytest.mark.parametrize("kind", ["INTEGER", "UINTEGER", "DECIMAL(9, 1)", "FLOAT", "VARCHAR"])
def test_the_type_of_the_numbers_changes_nothing(con, kind):
    con.execute(f"CREATE TEMP TABLE t AS SELECT sex, COLUMNS(* EXCLUDE sex)::{kind} FROM '{AUSTRIA}'")
    assert lifetable(con, "t").ex[0] == E0


@pytest.mark.parametrize("order", [["lx", "Lx"], ["Lx", "lx"]])
def test_person_years_are_never_read_as_survivors(con, tmp_path, order):
    built = textbook(range(101), rates(range(101)).mx).rename(columns={"nLx": "Lx"})
    built[["age", "ax", *order]].to_csv(tmp_path / "t.csv", index=False)
    assert_same(lifetable(con, tmp_path / "t.csv"), built, ["lx", "ex"])
    assert "nothing to start from" in refusal(con, "lifetable", built[["age", "Lx"]])


@pytest.mark.parametrize(("letter", "a0"), [("F", 0.35), ("T", 0.34)])
def test_a_sex_column_that_duckdb_takes_for_boolean(con, tmp_path, letter, a0):
    rates(ABRIDGED, mx={0: 0.2}).assign(sex=letter).to_csv(tmp_path / "t.csv", index=False)
    assert lifetable(con, tmp_path / "t.csv", infant_rule="coale_demeny").ax[0] == approx(a0)


def test_a_file_is_read_whatever_its_dots_could_name(con, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rates.csv").write_text("age,mx\n90,0.25\n")
    (tmp_path / "a.b.c.csv").write_text("age,mx\n90,0.5\n")
    csv = "a Python variable, which DuckDB would take for a table"  # noqa: F841
    assert con.execute("SELECT ex FROM lifetable('rates.csv')").fetchall() == [(4,)]
    assert con.execute("SELECT ex FROM lifetable('./a.b.c.csv')").fetchall() == [(2,)]
