import pytest
from docs_examples import run_page
from support import ROOT

pytestmark = pytest.mark.engines


def test_the_examples_run_with_the_duckdb_client_dbt_and_spark(spark, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LIFESQL", str(ROOT))
    monkeypatch.setenv("DBT_SEND_ANONYMOUS_USAGE_STATS", "false")
    # Spark resolves a relative path from the folder in which it was started.
    page = tmp_path / "warehouse.md"
    page.write_text((ROOT / "docs/warehouse.md").read_text().replace('csv("data/', f'csv("{tmp_path}/data/'))
    run_page(page, tmp_path, {"spark": spark.connection})
