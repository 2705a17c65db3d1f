import pytest

from lifesql._errors import CallError

STRAYS = {
    "row": lambda row, place, age: row,
    "rate": lambda row, place, age: row / 7,
    "cases": lambda row, place, age: row * row % 3,
    "checked": lambda row, place, age: "twice" if row == 7 else "",
    "is_last": lambda row, place, age: age == 5,
    "Notes": lambda row, place, age: f"about {place}",
    "source": lambda row, place, age: f"office {place}",
    "mean_age": lambda row, place, age: place + 0.5,
}


def panel(cells, strays=STRAYS):
    lines = [["zone", "draw", "age", "deaths", *strays]]
    for row, (place, age) in enumerate(cells):
        lines.append([f"z{place // 2}", place % 2, age, 1, *(stray(row, place, age) for stray in strays.values())])
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


FULL = [(place, age) for place in range(6) for age in range(6)]


@pytest.mark.parametrize(
    "cells", [FULL, FULL[:-1], FULL[1:-8], [*FULL, (0, 3)]], ids=["full", "short", "ragged", "repeat"]
)
def test_stray_columns_are_no_keys(read, cells):
    assert len(read(panel(cells))) == len(cells)
    assert read.input.keys == ("zone", "draw")
    assert all(name in read.notices.partition("Ignored:")[2] for name in STRAYS)


def test_stray_columns_are_no_keys_among_many_tables_of_different_lengths(read):
    strays = {name: STRAYS[name] for name in ("row", "rate", "is_last", "source")}
    read(panel([(place, age) for place in range(1000) for age in range(5 + place % 2)], strays))
    assert read.input.keys == ("zone", "draw")


def test_a_second_name_for_each_table_is_kept(read):
    read(panel(FULL[:-1], {"label": lambda row, place, age: f"table {place}"}))
    assert read.input.keys == ("zone", "draw", "label")


def test_a_source_that_tells_tables_apart_is_a_key(read):
    read("source,age,mx\na,0,0.1\na,1,0.2\nb,0,0.3\nb,1,0.4\n")
    assert read.input.keys == ("source",)


def test_along_a_cohort_the_year_is_no_key(read):
    read("cohort,year,age,mx\n1900,1900,0,0.1\n1900,1901,1,0.1\n1901,1901,0,0.1\n1901,1902,1,0.1\n")
    assert read.input.keys == ("cohort",)


def test_a_population_may_be_the_name_of_one(read):
    assert read("population,age,mx\nNorth,0,0.1\nSouth,0,0.2\n") == [("North", 0, 0.1), ("South", 0, 0.2)]


def test_named_keys_match_in_any_case_and_by_either_name(read):
    read("Zone,Gender,Year,age,mx\na,F,2000,0,0.1\n", keys=("YEAR", "gender", "zone", "absent"))
    assert read.input.keys == ("year", "sex", "Zone")


def test_files_that_are_parts_of_one_input(read):
    read.save("Year,age,deaths\n2000,0,1\n2000,1,2\n", "a.csv")
    read.save("deaths;AGE;year\n3,5;0;2001\n4;1;2001\n", "b.csv")
    assert read([read.folder / "*.csv", read.folder / "a.csv"]) == [
        (2000, 0, 1),
        (2000, 1, 2),
        (2001, 0, 3.5),
        (2001, 1, 4),
    ]


def test_files_with_the_same_tables_are_told_apart_by_name(read):
    for place in ("north", "south"):
        read.save("age,deaths\n0,1\n1,2\n", f"{place}/deaths.csv")
    assert read([read.folder / "*/deaths.csv"]) == [("north", 0, 1), ("north", 1, 2), ("south", 0, 1), ("south", 1, 2)]


def test_files_of_different_kinds_or_none_are_refused(read):
    paths = [read.save("age,deaths\n0,1\n", "a.csv"), read.save("age,exposure\n0,1\n", "b.csv")]
    assert "holds deaths" in read.refusal(paths)
    with pytest.raises(CallError, match="No such file"):
        read([read.folder / "*.tsv"])


def write_parquet(read, query, name="table.parquet", options=""):
    read.con.execute(f"COPY ({query}) TO '{read.folder / name}' (FORMAT parquet {options})")
    return read.folder / name


def test_parquet_is_read_in_place_and_keeps_its_types(read):
    query = """SELECT draw, 'F' AS Sex, 2020.0 AS Year, Age, CASE WHEN Age = 0 THEN '0.5' ELSE 'NA' END AS nMx, random()
        FROM range(2) AS _(draw), range(2) AS __(Age)"""
    rows = read(write_parquet(read, query))
    assert rows == [(draw, "female", 2020, age, mx) for draw in (0, 1) for age, mx in [(0, 0.5), (1, None)]]
    assert read.con.execute("FROM duckdb_tables() WHERE temporary").fetchall() == []


def test_parquet_in_folders_named_for_a_key(read):
    query = "SELECT county, age, 1 AS deaths FROM unnest(['01', '02']) AS _(county), unnest(['0-4', '5+']) AS __(age)"
    rows = read([write_parquet(read, query, "parts", ", PARTITION_BY county") / "*/*.parquet"])
    assert rows == [(county, age, n, 1) for county in ("01", "02") for age, n in [(0, 5), (5, None)]]


def test_parquet_files_are_told_apart_by_name(read):
    paths = [write_parquet(read, "SELECT unnest([0, 1]) AS age, 1 AS deaths", f"of [{name}].parquet") for name in "ab"]
    assert read(paths) == [("a", 0, 1), ("a", 1, 1), ("b", 0, 1), ("b", 1, 1)]


def test_parquet_files_with_lx_and_capital_lx_in_either_order(read):
    paths = []
    # DuckDB will not write two names that differ only in case, so one is put in afterwards.
    for name, columns in {"a": '100 AS lx, 99 AS "Qz"', "b": '99 AS "Qz", 100 AS lx'}.items():
        paths.append(write_parquet(read, f"SELECT 0 AS age, {columns}", f"{name}.parquet"))
        paths[-1].write_bytes(paths[-1].read_bytes().replace(b"Qz", b"Lx"))
    assert read(paths) == [("a", 0, 100, 99), ("b", 0, 100, 99)]
    assert read.input.measures == ("lx", "nLx")
