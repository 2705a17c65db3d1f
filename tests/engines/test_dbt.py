"""The generated package, through the real dbt command."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
from engine_runs import CASES, DuckDB, compare, load, macro_call
from support import ROOT

from lifesql._library import macros

pytestmark = pytest.mark.engines


@pytest.fixture
def project(tmp_path):
    shutil.copytree(ROOT / "dbt", tmp_path / "dbt", ignore=shutil.ignore_patterns("dbt_packages", "target", "*.duckdb"))
    return tmp_path / "dbt/example"


@pytest.fixture
def dbt(project, request):
    def run(*arguments, target="duckdb"):
        env = os.environ | {
            "DBT_SEND_ANONYMOUS_USAGE_STATS": "false",
            "DBT_VERSION_CHECK": "false",
            "SPARK_LOCAL_IP": "127.0.0.1",
            "PYSPARK_SUBMIT_ARGS": "--conf spark.sql.shuffle.partitions=2 --conf spark.ui.enabled=false pyspark-shell",
        }
        if target == "postgres":
            info = request.getfixturevalue("postgres").connection.info
            env |= {"PGHOST": info.host, "PGPORT": str(info.port), "PGUSER": info.user, "PGDATABASE": info.dbname}
        command = [Path(sys.executable).with_name("dbt"), *arguments, "--target", target, "--no-use-colors"]
        return subprocess.run(command, cwd=project, env=env, capture_output=True, text=True, timeout=1500)

    return run


def results(project):
    rows = json.loads((project / "target/run_results.json").read_text())["results"]
    return {row["unique_id"].split(".")[2]: row for row in rows}


@pytest.mark.parametrize("target", ["duckdb", "postgres", "spark"])
def test_the_example_builds_and_a_bad_seed_fails_its_data_test(project, dbt, target):
    assert dbt("deps").returncode == 0
    built = dbt("build", target=target)
    assert built.returncode == 0, built.stdout
    assert sorted(row["status"] for row in results(project).values()) == ["pass"] * 2 + ["success"] * 3

    with (project / "seeds/austria_1992.csv").open("a") as seed:
        seed.write("male,5,36,234793\n")
    for left_by_spark in ("spark-warehouse", "metastore_db"):
        shutil.rmtree(project / left_by_spark, ignore_errors=True)
    assert dbt("build", target=target).returncode == 1
    found = results(project)
    assert [row["status"] for name, row in found.items() if "valid_lifetable_input" in name] == ["fail"]
    assert found["lifetables"]["status"] == "skipped"


def test_the_package_installs_from_a_git_subdirectory(project, dbt, tmp_path):
    git = ["git", "-C", str(tmp_path), "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for step in (["init", "-b", "main"], ["add", "dbt"], ["commit", "-m", "The package"]):
        subprocess.run(git + step, check=True, capture_output=True)
    package = {"git": tmp_path.as_uri(), "subdirectory": "dbt", "revision": "main"}
    (project / "packages.yml").write_text(json.dumps({"packages": [package]}))
    assert dbt("deps").returncode == 0
    built = dbt("build")
    assert built.returncode == 0, built.stdout


def table_argument(con, engine, table):
    if engine.dialect == "spark":  # dbt starts a Spark of its own, which cannot see this one's tables.
        return f"lifesql._table('{table}', {con.table(table).columns})"
    return f"source('cases', '{table}')"


def write_models(con, engine, project, cases):
    """A model for each case. Returns each model's case and its call as a DuckDB macro."""
    shutil.rmtree(project / "tests")
    calls, tables = {}, []
    for name, case in cases.items():
        model, names = name.replace("-", "_").lower(), load(con, engine, case)
        tables += names.values()
        given = {argument: table_argument(con, engine, table) for argument, table in names.items()}
        parameters = macros()[case.macro].parameters
        if "source" in parameters:
            options = {"keys": list(case.keys), **case.options}
            given |= {name: repr(value).replace("datetime.", "modules.datetime.") for name, value in options.items()}
            text = f"{{{{ lifesql.{case.macro}({', '.join(f'{k}={v}' for k, v in given.items())}) }}}}"
        else:
            call = f"lifesql.{case.macro}({', '.join(map(repr, parameters))})"
            text = f"SELECT *, {{{{ {call} }}}} AS {case.macro} FROM {names['source']}"
        (project / f"models/{model}.sql").write_text(text)
        calls[model] = case, macro_call(case, names)
    schema = {"duckdb": "main", "postgres": "public", "spark": "default"}[engine.dialect]
    sources = [{"name": "cases", "schema": schema, "tables": [{"name": table} for table in tables]}]
    (project / "models/sources.yml").write_text(json.dumps({"sources": sources}))
    return calls


@pytest.mark.parametrize("target", ["duckdb", "postgres", "spark"])
def test_every_macro_of_the_package_agrees_with_its_source(con, project, dbt, request, target):
    """dbt writes each model's SQL, and the engine runs it."""
    cases = {name: case for name, case in CASES.items() if not case.shared}
    if target == "spark":  # Spark plans slowly: one valid case for each macro.
        cases = {case.macro: case for case in reversed(cases.values()) if not case.fails_with}
    path = project / "example.duckdb"
    engine = DuckDB(duckdb.connect(path), project) if target == "duckdb" else request.getfixturevalue(target)
    calls = write_models(con, engine, project, cases)
    if target == "duckdb":
        engine.connection.close()
    assert dbt("deps").returncode == 0
    compiled = dbt("compile", "--select", *calls, target=target)
    assert compiled.returncode == 0, compiled.stdout[-3000:]
    if target == "duckdb":
        engine.connection = duckdb.connect(path)
    failures = {}
    for model, (case, call) in calls.items():
        try:
            compare(con, engine, case, call, results(project)[model]["compiled_code"])
        except Exception as error:
            failures[model] = str(error)[:300]
    assert not failures, json.dumps(failures, indent=1)
