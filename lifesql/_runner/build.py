"""One run, from the files to the committed results."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb

from lifesql._database import IN_MEMORY, limit_resources, open_database
from lifesql._errors import CallError
from lifesql._faults import explained
from lifesql._files import require_writable
from lifesql._interrupt import interruptible
from lifesql._library import install, load, names_called
from lifesql._options import Paths, RunOptions
from lifesql._quoting import identifier
from lifesql._runner import models
from lifesql._runner.call import checked_options
from lifesql._runner.export import exported, require_exportable
from lifesql._runner.listener import Listener
from lifesql._runner.plan import Plan
from lifesql._runner.problems import NothingLeftError, Problems
from lifesql._runner.sources import prepare
from lifesql._runner.steps import columns_of, count_rows, sorted_by, temporary
from lifesql._runner.store import RESULT_TABLES, Store
from lifesql._runner.workbench import Workbench


@dataclass(frozen=True)
class Results:
    con: duckdb.DuckDBPyConnection
    tables: list[str]


def build(
    files: Paths, options: RunOptions, listener: Listener, *, wanted: str | None = None, keep_macros: bool = True
) -> Results:
    """Build every table in one transaction. If there would be no table `wanted`, refuse before building.

    Without `keep_macros`, a run that stores nothing loads only the macros that it calls.
    """
    options = checked_options(files, options)
    with explained():
        _require_outputs(options)
        user_models = models.users(Path(options["models"]), RESULT_TABLES) if "models" in options else []
        with _database(options) as con:
            # What is temporary ends with this cursor.
            with interruptible(con.cursor()) as cursor:
                run = _Run(cursor, options, listener)
                cursor.begin()  # closing the cursor rolls back whatever was not committed
                if keep_macros or not options.keys().isdisjoint({"db", "models", "report"}):
                    install(cursor)
                tables = run.build(files, user_models, wanted)
            if "report" in options:
                from lifesql._report import write_report

                listener.working(con, "Writing the report")
                write_report(con, Path(options["report"]))
            return Results(con, tables)


def check(con: duckdb.DuckDBPyConnection, files: Paths, options: RunOptions, listener: Listener) -> str:
    """Find every problem of the inputs, and build nothing. Gives the name of the table that holds them."""
    options = checked_options(files, options)
    limit_resources(con, options.get("memory_limit"), options.get("threads"))
    problems = Problems(con, listener, "list")
    keys: Sequence[str] = ()
    with suppress(NothingLeftError):
        keys = _check_inputs(con, files, options, listener, problems).sources.keys
    return temporary(con, "TABLE", problems.select(keys))


def _check_inputs(
    con: duckdb.DuckDBPyConnection, files: Paths, options: RunOptions, listener: Listener, problems: Problems
) -> Plan:
    listener.working(con, "Reading")
    plan = Plan(prepare(Workbench(con, problems), files, options), options)
    listener.working(con, "Checking")
    for select in plan.checks("before"):
        load(con, names_called(select))
        with explained(macro_error=CallError):  # a check returns what is wrong with the data, and raises the rest
            found = temporary(con, "TABLE", select)
        problems.add(found)
    return plan


class _Run:
    def __init__(self, con: duckdb.DuckDBPyConnection, options: RunOptions, listener: Listener) -> None:
        self._con = con
        self._options = options
        self._listener = listener
        self._store = Store(con, str(options.get("db")))
        self._problems = Problems(con, listener, "skip" if options.get("on_invalid") == "skip" else "stop")

    def build(self, files: Paths, user_models: list[models.Model], wanted: str | None) -> list[str]:
        con, store = self._con, self._store
        plan = _check_inputs(con, files, self._options, self._listener, self._problems)
        built_in = plan.models()
        built = {"problems", "runs", *(model.name for model in built_in)}
        results = [table for table in RESULT_TABLES if table in built]
        tables = [*results, *(model.name for model in user_models)]
        if wanted is not None and wanted not in tables:
            raise CallError(f"--print: this run has no table {wanted}. It has {', '.join(tables)}.")
        store.require_free(tables)
        models.require_sources(user_models, {*results, *store.theirs})
        inputs = plan.sources.files + [("model", model.path) for model in user_models]
        targets = self._export_targets(tables, [path for _, path in inputs])

        store.clear()
        keys = self._build_results(plan, built_in)
        store.record(keys, plan.recorded_options(), inputs)
        for model in user_models:
            self._build_user_model(model, keys)
        self._listener.working(con, "Writing")
        with exported(con, targets):
            con.commit()
        if stale := sorted(store.ours - set(tables)):
            self._listener.note(f"Removed what the last run built and this one did not: {', '.join(stale)}.")
        return tables

    def _build_results(self, plan: Plan, built_in: list[models.Model]) -> list[str]:
        for model in built_in:
            self._listener.working(self._con, f"Building {model.name}")
            load(self._con, names_called(model.sql))
            self._store.create(model.name, model.sql)
        if not any(count_rows(self._con, model.name) for model in built_in):
            raise self._problems.nothing_left()
        self._listener.working(self._con, "Checking the results")
        for select in plan.checks("after"):
            self._problems.add(temporary(self._con, "TABLE", select), can_skip=False)
        main_table = "lifetables" if plan.sources.deaths else "fertility_rates"
        keys = [name for name in columns_of(self._con, main_table) if name in plan.sources.keys]
        self._store.create("problems", self._problems.select(keys, typed_like=main_table))
        return keys

    def _build_user_model(self, model: models.Model, keys: list[str]) -> None:
        self._listener.working(self._con, f"Building {model.name}")
        with explained(str(model.path)):
            built = temporary(self._con, "TABLE", model.sql)
        order = [] if model.is_sorted else [name for name in (*keys, "age") if name in columns_of(self._con, built)]
        self._store.create(model.name, sorted_by(built, order))
        self._con.execute(f"DROP TABLE {identifier(built)}")

    def _export_targets(self, tables: list[str], inputs: Collection[Path]) -> list[tuple[str, Path]]:
        """Each table's file. No output may take the place of an input or of the database."""
        options = self._options
        suffix = options.get("format", "csv")
        targets = [(table, Path(options["export"], f"{table}.{suffix}")) for table in tables if "export" in options]
        protected = {path.resolve() for path in [*inputs, *([Path(options["db"])] if "db" in options else [])]}
        for path in [*(path for _, path in targets), *([Path(options["report"])] if "report" in options else [])]:
            if path.resolve() in protected:
                raise CallError(f"Writing {path} would replace a file that this run uses. Choose another place.")
        return targets


def _require_outputs(options: RunOptions) -> None:
    if "export" in options:
        require_exportable(Path(options["export"]))
    if "report" in options:
        from lifesql._report import require_report_extra

        require_report_extra()
        require_writable(Path(options["report"]))


@contextmanager
def _database(options: RunOptions) -> Iterator[duckdb.DuckDBPyConnection]:
    """Left open on success. On failure it is closed, and removed if this run made it and stored nothing."""
    path = Path(options.get("db", IN_MEMORY)).expanduser()
    is_new = str(path) != IN_MEMORY and not path.exists()
    con = open_database(options.get("db"))
    try:
        limit_resources(con, options.get("memory_limit"), options.get("threads"))
        yield con
    except BaseException:
        is_unused = False
        with suppress(duckdb.Error):
            is_unused = is_new and not con.execute("SHOW TABLES").fetchall()
            con.close()
        if is_unused:
            path.unlink(missing_ok=True)
            Path(f"{path}.wal").unlink(missing_ok=True)
        raise
