"""Synthetic inputs with known answers. Under a constant death rate m, life expectancy is 1/m at every age."""

import sys
from csv import writer  # DuckDB 1.5 takes the path a.csv for a variable named csv
from pathlib import Path

import duckdb
from support import DATA, ROOT

COMMAND = [sys.executable, str(ROOT / "pipeline.py")]
AUSTRIA = DATA / "austria_1992.csv"
PANEL = DATA / "synthetic_panel.csv"
ABRIDGED = [0, 1, *range(5, 90, 5)]


def write(name, header, rows):
    with open(name, "w", newline="", encoding="utf-8") as file:
        writer(file).writerows([header.split(","), *rows])
    return name


def constant_rates(name="rates.csv", **deaths_per_thousand):
    """One table for each region. With 50 deaths per thousand, ex is 20."""
    regions = deaths_per_thousand or {"north": 50}
    rows = [(region, age, deaths, 1000) for region, deaths in regions.items() for age in ABRIDGED]
    return write(name, "region,age,deaths,exposure", rows)


def models(**selects):
    Path("models").mkdir(exist_ok=True)
    for name, select in selects.items():
        Path("models", f"{name}.sql").write_text(select, encoding="utf-8")
    return "models"


def query(database, sql):
    """Ask plain DuckDB, without lifesql."""
    with duckdb.connect(str(database)) as con:
        return con.execute(sql).fetchall()
