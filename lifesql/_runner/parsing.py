"""What the user's own SQL reads. Importing sqlglot takes a while, so a run does it only when there is such SQL."""

import re
from pathlib import Path

import sqlglot
from sqlglot import exp

from lifesql._errors import CallError
from lifesql._library import macros
from lifesql._runner.models import Model
from lifesql._runner.where import Part


def model(path: Path, sql: str) -> Model:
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


def parts_of(condition: str) -> list[Part]:
    try:
        parsed = sqlglot.parse(condition, read="duckdb")
    except sqlglot.errors.SqlglotError as error:
        raise CallError(f"--where is not valid SQL: {str(error).splitlines()[0]}") from error
    if len(parsed) != 1 or not isinstance(parsed[0], exp.Condition):
        raise CallError(f"--where takes one condition, such as \"code = 'USA'\", not {condition!r}.")
    whole = parsed[0].unnest()
    return [
        Part(f"({part.sql('duckdb', comments=False)})", frozenset(c.name.lower() for c in part.find_all(exp.Column)))
        for part in (whole.flatten() if isinstance(whole, exp.And) else [whole])
    ]
