import math

import duckdb
import pytest
from support import DATA

AUSTRIA = f"lifetable('{DATA}/austria_1992.csv')"


def test_each_interval_counts_its_healthy_person_years(con):
    con.execute(f"CREATE TEMP TABLE built AS SELECT *, age / 100 AS prevalence FROM {AUSTRIA} ORDER BY age")
    table = con.table("built").df()
    wanted = (table.nLx * (1 - table.prevalence))[::-1].cumsum()[::-1] / table.lx
    found = con.sql("FROM healthy_life_expectancy('built')").df()
    assert list(found.columns) == ["age", "ex", "healthy_ex"]
    assert list(found.ex) == list(table.ex)
    assert list(found.healthy_ex) == pytest.approx(list(wanted), rel=1e-12)


@pytest.mark.parametrize("last_age", [60, 100])
def test_illness_from_60_under_a_constant_hazard_matches_the_closed_form(con, last_age):
    found = con.sql(f"""
        WITH synthetic AS (SELECT range AS age, 0.05 AS mx FROM range(0, 101, 10)),
        built AS (
            SELECT *, (age >= 60)::INT AS prevalence FROM lifetable('synthetic', ax_method := 'constant')
            WHERE age <= {last_age})
        SELECT healthy_ex FROM healthy_life_expectancy('built') WHERE age IN (0, 40, 60)""").df()
    assert list(found.healthy_ex) == pytest.approx([20 * (1 - math.exp(-3)), 20 * (1 - math.exp(-1)), 0], rel=1e-12)


def test_a_published_table_with_nobody_ill_gives_its_own_ex(con):
    found = con.sql(f"""
        WITH published AS (SELECT *, 0 AS prevalence FROM '{DATA}/west_africa_1975_published.csv')
        FROM healthy_life_expectancy('published')""").df()
    assert found.healthy_ex[0] == pytest.approx(48.841861)
    assert list(found.healthy_ex) == pytest.approx(list(found.ex), rel=1e-13)


@pytest.mark.parametrize(
    ("prevalence", "message"),
    [
        ("12.5", "prevalence is 12.5; give a share from 0 to 1"),
        ("-0.1", "prevalence is -0.1"),
        ("'nan'", "prevalence is nan"),
        ("NULL", "prevalence is missing"),
        ("'high'", 'prevalence is "high", which is not a number'),
    ],
)
def test_a_prevalence_that_is_no_share_is_refused(con, prevalence, message):
    with pytest.raises(duckdb.Error, match=f"age 20: {message}"):
        con.execute(f"""
            WITH bad AS (
                SELECT *, if(age = 20, ({prevalence})::VARCHAR, '0.1') AS prevalence
                FROM '{DATA}/west_africa_1975_published.csv')
            SELECT count(*) FROM healthy_life_expectancy('bad')""").fetchall()
