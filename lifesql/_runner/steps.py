"""Run one SELECT from sql/, with its $parameters filled in."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb

from lifesql._paths import PIPELINE
from lifesql._quoting import identifier, literal


class Column(str):
    """A parameter that is a column's name."""


def fill(path: Path, parameters: Mapping[str, Any]) -> str:
    """The file's SELECT, in which a parameter becomes a constant, or named arguments if it is a mapping.

    `$table` is one value for each combination of `$keys`, which compares across relations whatever their types.
    """

    def replace(match: re.Match[str]) -> str:
        if match["name"] == "table":
            casts = (f"CAST({identifier(key)} AS VARCHAR)" for key in parameters["keys"])
            sql = f"CAST([{', '.join(casts)}] AS VARCHAR[])"
        else:
            sql = as_sql(parameters[match["name"]])
        return sql and (match["comma"] or "") + sql

    return re.sub(r"(?P<comma>, )?\$(?P<name>\w+)", replace, path.read_text(encoding="utf-8"))


def as_sql(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{identifier(name)} := {literal(argument)}" for name, argument in value.items())
    return identifier(value) if isinstance(value, Column) else literal(value)


def scratch_name() -> str:
    """A name for a temporary table that no table of the user's and no CTE of a macro has."""
    return f"_run_{os.urandom(6).hex()}"


@dataclass(frozen=True)
class Steps:
    """The files of one folder in sql/, for steps whose order depends on what the inputs hold."""

    con: duckdb.DuckDBPyConnection
    folder: str

    def sql(self, step: str, /, **parameters: object) -> str:
        return fill(PIPELINE / self.folder / f"{step}.sql", parameters)

    def table(self, step: str, /, **parameters: object) -> str:
        return temporary(self.con, "TABLE", self.sql(step, **parameters))

    def view(self, step: str, /, **parameters: object) -> str:
        return temporary(self.con, "VIEW", self.sql(step, **parameters))

    def rows(self, step: str, /, **parameters: object) -> list[tuple[Any, ...]]:
        return self.con.execute(self.sql(step, **parameters)).fetchall()


def temporary(con: duckdb.DuckDBPyConnection, kind: str, select: str) -> str:
    name = scratch_name()
    con.execute(f"CREATE TEMP {kind} {name} AS {select}")
    return name


def sorted_by(relation: str, columns: Sequence[str]) -> str:
    return f"FROM {identifier(relation)}" + (f" ORDER BY {', '.join(map(identifier, columns))}" if columns else "")


def columns_of(con: duckdb.DuckDBPyConnection, relation: str) -> dict[str, str]:
    """Each column's name and type."""
    return {row[0]: row[1] for row in con.execute(f"DESCRIBE {identifier(relation)}").fetchall()}


def count_rows(con: duckdb.DuckDBPyConnection, relation: str) -> int:
    return int(con.execute(f"SELECT count(*) FROM {identifier(relation)}").fetchall()[0][0])
