import math

import duckdb
import numpy as np
import pandas as pd
import pytest
from support import DATA, REAL


@pytest.fixture
def causes(con):
    """Austria's deaths, divided among synthetic causes."""
    con.execute(f"""
        CREATE TEMP TABLE causes AS
        SELECT sex, cause, age, exposure, deaths * CASE cause
            WHEN 'young' THEN young WHEN 'old' THEN old WHEN 'rest' THEN 1 - young - old ELSE 0 END AS deaths
        FROM (SELECT *, if(age < 40, 0.5, 0) AS young, age / 200 AS old FROM '{DATA}/austria_1992.csv'),
            unnest(['young', 'old', 'rest', 'none']) AS names(cause)
        WHERE cause <> 'young' OR age < 40""")


def deleted(con, rows, columns, options=""):
    con.register("synthetic", pd.DataFrame(rows, columns=columns.split()))
    return con.sql(f"FROM cause_deleted('synthetic' {options})").df().set_index(["cause", "age"])


def test_constant_hazards_match_the_closed_form(con):
    hazards = {"a": 0.01, "b": 0.04, "c": 0.15}
    rows = [(cause, age, mx) for cause, mx in hazards.items() for age in (0, 1, 5, 15, 25, 35)]
    found = deleted(con, rows, "cause age mx", ", ax_method := 'constant', infant_rule := 'none'")
    assert list(found.columns) == ["ex", "ex_deleted", "gain", "probability"]
    wanted = [(5, 1 / (0.2 - mx), 1 / (0.2 - mx) - 5, mx / 0.2) for _, _, mx in rows]
    assert found.to_numpy() == pytest.approx(np.array(wanted), rel=1e-12)


def test_a_cause_that_has_all_the_deaths_of_an_age_or_none(con):
    # Under b, qx rounds to 1 at age 10.
    rows = [("a", 0, 0.03), ("a", 10, 0.01), ("b", 10, 9), ("a", 20, 0.1), ("c", 20, 0.1)]
    found = deleted(con, rows, "cause age mx", ", ax_method := 'constant'")
    at_10 = (1 - math.exp(-0.1)) / 0.01 + math.exp(-0.1) * 5
    assert found.ex_deleted["b", 0] == pytest.approx((1 - math.exp(-0.3)) / 0.03 + math.exp(-0.3) * at_10, rel=1e-12)
    assert found.ex_deleted["a", 0] == pytest.approx(10 + 1 / 9, rel=1e-12)


def test_deleting_from_straight_line_survival_is_close_to_its_integral(con):
    # Under the midpoint rule survival falls in a straight line, and without half the hazard it is that line's root.
    found = deleted(con, [(c, age, mx) for c in "ab" for age, mx in ((70, 0.02), (75, 0.1))], "cause age mx")
    qx = 0.2 / 1.1
    wanted = 5 * (1 - (1 - qx) ** 1.5) / (1.5 * qx) + (1 - qx) ** 0.5 * 10
    assert found.ex_deleted["a", 70] == pytest.approx(wanted, abs=1e-5)


@pytest.mark.usefixtures("causes")
@pytest.mark.parametrize("options", ["", ", ax_method := 'greville', a0 := 0.3, closeout := 'kannisto'"])
def test_ex_is_lifetables_and_the_probabilities_sum_to_one(con, options):
    found = con.sql(f"FROM cause_deleted('causes', keys := ['sex'] {options})").df()
    table = con.sql(f"FROM lifetable('{DATA}/austria_1992.csv' {options}) ORDER BY age").df()
    assert list(found.ex) == pytest.approx(4 * list(table.ex), rel=1e-12)
    assert list(found.groupby("age").probability.sum(skipna=False)) == pytest.approx([1] * 19, rel=1e-12)
    has_no_deaths_left = (found.cause == "none") | ((found.cause == "young") & (found.age >= 40))
    assert list(found.gain == 0) == list(has_no_deaths_left)
    assert list(found.gain > 0) == list(~has_no_deaths_left)
    young = found[found.cause == "young"].iloc[0]
    assert young.probability == pytest.approx(table.dx[table.age < 40].sum() / 2e5)


def test_a_cause_with_all_the_open_deaths_gives_null(con):
    rows = [("a", 80, 3, 100), ("b", 80, 4, 100), ("b", 85, 10, 50)]
    found = deleted(con, rows, "cause age deaths exposure")
    assert found.loc["b", ["ex_deleted", "gain"]].isna().all(axis=None)
    assert list(found.loc["b"].probability > 0) == list(found.loc["a"].gain >= 0) == [True, True]


@pytest.mark.parametrize(
    ("columns", "share", "ex"),
    [("deaths, exposure", 4 / 10, 60 / 10), ("mx, exposure", 4 / 10, 60 / 10), ("mx", 4 / 8, 40 / 8)],
)
def test_rows_pooled_into_the_open_interval_count_towards_its_causes(con, columns, share, ex):
    # With rates alone nothing can be pooled, and the table closes at the rate of age 110.
    found = con.sql(f"""
        WITH counts(cause, age, deaths, exposure) AS (
            VALUES ('a', 105, 9, 90), ('a', 110, 4, 40), ('b', 110, 4, 40), ('b', 115, 0, 0), ('c', 120, 2, 20)),
        synthetic AS (SELECT cause, age, {columns} FROM (SELECT *, deaths / nullif(exposure, 0) AS mx FROM counts))
        SELECT age, ex, probability FROM cause_deleted('synthetic') WHERE cause = 'a' AND age > 105""").fetchall()
    assert found == [pytest.approx((110, ex, share))]


def test_an_imputed_rate_is_divided_as_the_deaths_of_all_ages(con):
    rows = [("a", 60, 0, 0), ("a", 65, 10, 100), ("b", 65, 30, 100)]
    found = deleted(con, rows, "cause age deaths exposure", ", missing_rate := 0.1")
    assert list(found.probability) == pytest.approx([0.25, 0.25, 0.75, 0.75])


def changed(column, value):
    return f"SELECT * REPLACE (if(age = 20 AND cause = 'old', {value}, {column}) AS {column}) FROM causes"


FAULTS = {
    changed("deaths", "-1"): 'age 20: deaths of cause "old" is -1',
    changed("deaths", "NULL"): 'age 20: deaths of cause "old" is missing, and unknown is not zero',
    changed("exposure", "7"): "age 20: exposure differs between causes",
    changed("cause", "'rest'"): 'age 20: cause "rest" is repeated',
    changed("cause", "NULL"): "age 20: cause is missing",
    changed("cause", "'All causes'"): 'age 20: cause "All causes" would count every death twice',
    "SELECT cause, sex, age, if(age = 20 AND cause = 'old', NULL, 0.1) AS mx FROM causes": "age 20: whether mx is",
    "SELECT * REPLACE (0 AS deaths) FROM causes": "age 0: the table has no deaths",
    "SELECT * EXCLUDE (exposure) FROM causes": "age 0: there is nothing to start from",
    "FROM causes WHERE age <> 20": "age 15: the next age is 25",
}


@pytest.mark.usefixtures("causes")
@pytest.mark.parametrize(("rows", "message"), FAULTS.items())
def test_bad_input_is_refused(con, rows, message):
    with pytest.raises(duckdb.Error, match=f"table sex=male, {message}"):
        con.execute(f"WITH bad AS ({rows}) SELECT count(*) FROM cause_deleted('bad', keys := ['sex'])").fetchall()


@pytest.mark.usefixtures("causes")
@pytest.mark.parametrize(
    ("option", "message"),
    [("start_from := 'qx'", "use one of deaths, mx$"), ("ax_method := 'x'", "use one of midpoint")],
)
def test_a_bad_option_is_refused(con, option, message):
    with pytest.raises(duckdb.Error, match=f"(?m){message}"):
        con.execute(f"FROM cause_deleted('causes', {option})")


@pytest.mark.usefixtures("causes")
def test_skip_drops_tables_that_fail_either_set_of_checks(con):
    found = con.sql(f"""
        WITH three AS (
            SELECT NULL AS fault, * FROM causes
            UNION ALL SELECT 'gap', * FROM causes WHERE age <> 20
            UNION ALL SELECT 'negative', * FROM ({changed("deaths", "-1")}))
        SELECT fault, count(gain) FROM cause_deleted('three', keys := ['fault'], on_invalid := 'skip') GROUP BY 1""")
    assert found.fetchall() == [(None, 4 * 19)]


@pytest.mark.shared
def test_united_states_2020_by_icd_subchapter(con):
    rows = pd.read_csv(REAL / "cdc_wonder/ucd_10yr_by_icd_subchapter_2020.txt", sep="\t", dtype=str)
    rows = rows[rows.Notes.isna() & (rows["Ten-Year Age Groups Code"] != "NS")]
    age = rows["Ten-Year Age Groups"].str.replace("< 1", "0").str.extract(r"(\d+)")[0]
    con.register("wonder", rows.assign(age=age, cause=rows["ICD Sub-Chapter"], exposure=rows.Population))
    found = con.sql("FROM cause_deleted('wonder')").df()
    assert len(found) == 11 * rows["ICD Sub-Chapter"].nunique()
    assert (found.gain >= 0).all()
    assert list(found.groupby("age").probability.sum(skipna=False)) == pytest.approx([1] * 11, rel=1e-12)
    assert found.cause[found.gain.idxmax()] == "Malignant neoplasms"
