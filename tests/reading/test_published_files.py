"""Files as their publishers emit them. Cells are copied from the files, and row counts follow from their shapes."""

import pytest
from support import REAL

pytestmark = pytest.mark.shared

# The file, its number of rows, its columns, and the start of some rows.
FILES = [
    (
        "hmd/AUS/Deaths_1x1.txt",
        96 * 3 * 111,
        "year, sex, age, n, deaths",
        [(1921, "male", 0, 1, 5124.54), (2016, "female", 110, None, 1.73)],
    ),
    ("hmd/AUS/Exposures_5x5.txt", 20 * 3 * 24, "year, sex, age, n, exposure", [("1921-1924", "male", 1, 4, 994721.24)]),
    ("hmd/AUS/Mx_1x1.txt", 96 * 3 * 111, "year, sex, age, n, mx", [(2016, "male", 110, None, None)]),
    ("hmd/AUS/Population.txt", 18 * 3 * 111, "year, sex, age, n, population", [(2000, "total", 1, 1, 251475.82)]),
    (
        "hmd/AUS/fltper_5x1.txt",
        96 * 24,
        "year, sex, age, n, mx, qx, ax, lx, dx, nLx, Tx, ex",
        [(1921, "female", 1, 4, 0.00602, 0.0237, 1.38, 94250, 2234, 371152, 6221704, 66.01)],
    ),
    (
        "hmd/*/Deaths_1x1.txt",
        (96 + 16) * 3 * 111,
        "country, year, sex, age, n, deaths",
        [("Norway", 1846, "male", 0, 1, 2496.5), ("Australia", 1921, "male", 0, 1, 5124.54)],
    ),
    ("hfd/USAbirthsRR.txt", 91 * 44, "year, age, n, births", [(1933, 12, 1, 46.85), (2023, 55, 1, 0)]),
    ("hfd/asfrRR.txt", 135 * 44, "Code, year, age, n, asfr", [("ISL", 1960, 13, 1, 0.00001)]),
    ("hfd/exposRR.txt", 135 * 44, "Code, year, age, exposure", [("USA", 2014, 55, 2279694.43)]),
    ("courses/BirthsKORHFD.csv", 21 * 44, "year, age, n, births", [(2000, 12, 1, 0.03), (2020, 55, 1, 0)]),
    (
        "cdc_wonder/ucd_10yr_race_sex_1999-2020.txt",
        88 * 11,
        "Race, Race Code, sex, year, age, n, deaths, population",
        [("White", "2106-3", "female", 2019, 85, None, 447521, 3334297)],
    ),
    (
        "cdc_wonder/ucd_10yr_by_icd_subchapter_2020.txt",
        1019,
        "ICD Sub-Chapter, ICD Sub-Chapter Code, age, n, deaths, population",
        [("Mycoses", "B35-B49", 0, 1, 12, 3735010), ("Tuberculosis", "A16-A19", 85, None, 87, 6658420)],
    ),
    (
        "cdc_wonder/ucd_1yr_sex_by_icd_chapter_2018-2021.txt",
        3083,
        "sex, ICD Chapter, ICD Chapter Code, age, n, deaths, population",
        [("female", "Neoplasms", "C00-D48", 100, None, 3998, None)],
    ),
    (
        "cdc_wonder/ucd_1yr_sandiego_aian_female_2015-2019.txt",
        101,
        "sex, Hispanic Origin, Hispanic Origin Code, Race, Race Code, age, n, deaths, population",
        [("female", "Not Hispanic or Latino", "2186-2", "American Indian or Alaska Native", "1002-5", 0, 1, None, 530)],
    ),
    ("eurostat/demo_fasec.xlsx", 4 * 6 * 35, "GEO, year, sex, age, n, births", [("Spain", 2012, "total", 15, 1, 379)]),
    (
        "eurostat/demo_mlexpec.tsv",
        1362 * 86,
        "sex, geo, year, age, n, ex",
        [("female", "EU28", 2014, 1, 1, 82.9), ("female", "BE", 2017, 85, None, 7.4)],
    ),
    (
        "eurostat/demo_pjan.xlsx",
        39031,
        "year, GEO, sex, age, n, population",
        [(2012, "Belgium", "female", 100, None, 1576), (2012, "Croatia", "female", 85, None, 47243)],
    ),
    (
        "eurostat/estat_demo_pjan_filtered_en.csv",
        6 * 10 * 101,
        "sex, geo, year, age, n, population",
        [("total", "Belgium", 2015, 0, 1, 124803), ("total", "Poland", 2021, 100, None, 4183)],
    ),
    ("destatis/12411-0005_population.csv", 53 * 86, "year, age, n, population", [(1970, 85, None, 378338)]),
    (
        "destatis/12613-0003_deaths.csv",
        67 * 3 * 101,
        "sex, year, age, n, deaths",
        [("male", 1957, 1, 1, 1768), ("female", 1956, 100, None, 51)],
    ),
    (
        "ons/nationallifetables3yearuk.xlsx",
        38 * 2 * 101,
        "year, sex, age, mx, qx, lx, dx, ex",
        [("2016-2018", "female", 100, 0.418193, 0.345873, 2535.5, 877, 2.12)],
    ),
    (
        "nchs/2022_Table02.xlsx",
        101,
        "sex, age, n, qx, lx, dx, nLx, Tx, ex",
        [("male", 0, 1, 0.006067079957574606, 100000, 606.7080078125, 99474.5859375), ("male", 100, None, 1)],
    ),
    (
        "who/gho_life_table_nigeria_2019.csv",
        3 * 19,
        "year, sex, age, n, mx, qx, lx, dx, nLx, Tx, ex",
        [(2019, "male", 0, 1, 0.08472576, 0.079982174, 100000, 7998.217428, 94401.2478, 6119530.001, 61.19530001)],
    ),
]


@pytest.mark.parametrize(("name", "count", "columns", "some_rows"), FILES, ids=[each[0] for each in FILES])
def test_published_file(read, name, count, columns, some_rows):
    rows = read(REAL / name, unknown_age="drop")
    assert ", ".join(read.columns) == columns
    assert len(rows) == count
    for start in some_rows:
        assert sum(row[: len(start)] == start for row in rows) == 1


@pytest.mark.parametrize("name", ["hfd/USAtfrRR.txt", "hfd/USAmabRR.txt", "eurostat/estat_demo_pjan_filtered.tsv"])
def test_files_with_nothing_by_age(read, name):
    assert "holds nothing by age" in read.refusal(REAL / name)


def test_spreading_unknown_ages_gives_the_published_totals(read):
    deaths = read(REAL / "destatis/12613-0003_deaths.csv")
    assert sum(row[-1] for row in deaths if row[:2] == ("male", 1956)) == pytest.approx(415159, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "counted_at"),
    [
        ("hmd/AUS/Population.txt", "start"),
        ("eurostat/estat_demo_pjan_filtered_en.csv", "start"),
        ("destatis/12411-0005_population.csv", "end"),
    ],
)
def test_the_day_of_the_count(read, name, counted_at):
    read(REAL / name)
    assert read.input.counted_at == counted_at
