import re

import pytest
from docs_examples import examples, run_page
from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# tests/engines runs this one, with the DuckDB client, PostgreSQL and Spark.
NEEDS_ENGINES = "warehouse.md"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page) and page.name != NEEDS_ENGINES], ids=lambda page: page.name
)
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page, tmp_path)


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    targets = {
        page: {(page.parent / link).resolve() for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())}
        for page in PAGES
    }
    assert [path for paths in targets.values() for path in paths if not path.exists()] == []
    assert set(PAGES[1:]) <= targets[ROOT / "README.md"]
