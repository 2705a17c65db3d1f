"""Find the SELECT files of a folder, and order them by the tables that each reads."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import sqlglot
from sqlglot import exp

from lifesql._errors import CallError
from lifesql._library import macros
from lifesql._paths import PIPELINE
from lifesql._runner.steps import fill


@dataclass(frozen=True)
class Model:
    """A SELECT that becomes the table named after its file."""

    path: Path
    sql: str
    reads: frozenset[str]
    is_sorted: bool

    @property
    def name(self) -> str:
        return self.path.stem.lower()


def built_in(folders: Iterable[str], parameters: Mapping[str, object]) -> list[Model]:
    """The models in these folders of sql/, in order. A file takes the place of its namesake in an earlier folder."""
    paths = {path.name: path for folder in folders for path in sorted((PIPELINE / folder).glob("*.sql"))}
    return _in_order([_parse(path, fill(path, parameters)) for path in paths.values()])


def users(folder: Path, reserved: Collection[str]) -> list[Model]:
    """The user's own models, in order."""
    paths = sorted(path for path in folder.rglob("*.sql") if not path.name.startswith("."))
    if not paths:
        raise CallError(f"--models: there are no .sql files in {folder}.")
    models: dict[str, Model] = {}
    for path in paths:
        try:
            model = _parse(path, path.read_text(encoding="utf-8-sig"))
        except UnicodeDecodeError as error:
            raise CallError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
        if model.name in reserved or model.name in models:
            maker = models[model.name].path if model.name in models else "lifesql"
            raise CallError(f"{path} would make the table {model.name}, and so does {maker}. Rename the file.")
        models[model.name] = model
    return _in_order(list(models.values()))


def require_sources(models: Collection[Model], tables: Collection[str]) -> None:
    known = {*tables, *(model.name for model in models)}
    for model in models:
        if unknown := sorted(model.reads - known):
            raise CallError(
                f"{model.path} reads the table {unknown[0]}, which this run does not have. "
                f"It has: {', '.join(sorted(known))}."
            )


def _in_order(models: list[Model]) -> list[Model]:
    by_name = {model.name: model for model in models}
    graph = TopologicalSorter({model.name: sorted(model.reads & by_name.keys()) for model in models})
    try:
        return [by_name[name] for name in graph.static_order()]
    except CycleError as error:
        cycle = " reads ".join(by_name[name].path.name for name in reversed(error.args[1]))
        raise CallError(f"The models form a cycle: {cycle}. Remove one of these references.") from error


def _parse(path: Path, sql: str) -> Model:
    try:
        parsed = sqlglot.parse(sql, read="duckdb")
    except sqlglot.errors.SqlglotError as error:
        raise CallError(f"{path} is not valid SQL: {str(error).splitlines()[0]}") from error
    statements = [statement for statement in parsed if statement and not isinstance(statement, exp.Semicolon)]
    if len(statements) != 1 or not isinstance(statements[0], exp.Query | exp.Pivot):
        raise CallError(f"{path} must hold one SELECT and nothing else: its rows become the table {path.stem}.")
    return Model(path, sql, _tables_read(statements[0]), is_sorted=bool(statements[0].args.get("order")))


def _tables_read(query: exp.Expr) -> frozenset[str]:
    names = set()
    for table in query.find_all(exp.Table):
        if table.db.lower() in ("", "main"):
            given = _macro_sources(table.this) if isinstance(table.this, exp.Anonymous) else [table.name]
            names |= {name.lower() for name in given} - _ctes_in_sight(table)
    return frozenset(name for name in names if name and not re.search(r"[./\\]", name))  # the rest are files


def _macro_sources(call: exp.Anonymous) -> list[str]:
    """The tables that a call to one of our table macros names, as text or as bare names."""
    name = call.name.lower()
    parameters = ["source"] if name == "query_table" else list(macros()[name].parameters) if name in macros() else []
    arguments = {}
    for parameter, argument in zip(parameters, call.expressions, strict=False):
        is_named = isinstance(argument, exp.PropertyEQ | exp.Kwarg)
        arguments[argument.this.name.lower() if is_named else parameter] = argument.expression if is_named else argument
    sources = [arguments.get(parameter) for parameter in ("source", "other", "reference")]
    return [source.name for source in sources if isinstance(source, exp.Literal | exp.Column)]


def _ctes_in_sight(node: exp.Expr) -> set[str]:
    """A CTE hides a table of its name from later CTEs and from the main query, but from itself only if recursive."""
    names: set[str] = set()
    while parent := node.parent:
        if isinstance(parent, exp.With):
            ctes = parent.expressions if parent.args.get("recursive") else parent.expressions[: node.index]
        else:
            clause = parent.args.get("with_")
            ctes = clause.expressions if clause and clause is not node else []
        names |= {cte.alias.lower() for cte in ctes}
        node = parent
    return names
