"""Gather what the checks find, and stop the run or go on as `on_invalid` says."""

from collections.abc import Sequence
from itertools import groupby
from typing import Literal

import duckdb

from lifesql._errors import LifesqlError
from lifesql._quoting import identifier
from lifesql._runner.listener import Listener
from lifesql._runner.steps import Steps, columns_of, count_rows, temporary
from lifesql._runner.wording import counted, placed

_COLUMNS = {"age": "DOUBLE", "severity": "VARCHAR", "problem": "VARCHAR", "detail": "VARCHAR"}
_MOST_ERRORS_SHOWN = 10
_MOST_ALIKE_WARNINGS_SHOWN = 4
_MOST_PROBLEMS_RAISED = 10_000


class NothingLeftError(LifesqlError):
    """Every table is invalid."""


class Problems:
    def __init__(self, con: duckdb.DuckDBPyConnection, listener: Listener, on_error: Literal["stop", "skip", "list"]):
        self._con = con
        self._steps = Steps(con, "problems")
        self._listener = listener
        self._on_error = on_error
        self._found: list[str] = []
        self._selects = ["SELECT " + ", ".join(f"NULL::{type_} AS {name}" for name, type_ in _COLUMNS.items())]
        self._selects[0] += " WHERE false"
        self._notices: set[str] = set()

    def notice(self, severity: str, problem: str, detail: str) -> None:
        if detail not in self._notices:
            self._notices.add(detail)
            self._selects.append(self._steps.sql("notice", severity=severity, problem=problem, detail=detail))
            (self._listener.warn if severity == "warning" else self._listener.note)(detail)

    def add(self, found: str, *, can_skip: bool = True) -> set[str]:
        """Take in the table of rows that a check returned. Gives the severities among them."""
        severities = {row[0] for row in self._con.execute(f"SELECT DISTINCT severity FROM {found}").fetchall()}
        if severities:
            self._found.append(found)
        if "warning" in severities:
            for line in self._warnings(found):
                self._listener.warn(line)
        if "error" in severities:
            if self._on_error == "stop" or not can_skip:
                way_out = "`lifesql check` lists every problem, and on_invalid := 'skip' leaves invalid tables out."
                raise invalid_data(self._con, found, "Invalid data:", way_out if can_skip else "")
            if self._on_error == "skip":
                self._listener.warn("\n  ".join(["Left out as invalid:", *_errors(self._con, found)]))
        return severities

    def nothing_left(self) -> LifesqlError:
        error = invalid_data(self._con, self._all(), "No valid table is left:", "")
        return NothingLeftError(str(error), error.problems)

    def select(self, keys: Sequence[str], typed_like: str | None = None) -> str:
        """Every problem so far. A key that no problem has is NULL, of the type that it has in the given table."""
        types = columns_of(self._con, typed_like) if typed_like else {}
        blanks = ", ".join(f"NULL::{types.get(key, 'VARCHAR')} AS {identifier(key)}" for key in keys)
        found = self._all(*([f"SELECT {blanks} WHERE false"] if keys else []))
        return self._steps.sql("problems", found=found)

    def _all(self, *more: str) -> str:
        selects = [*more, *(f"FROM {table}" for table in self._found), *self._selects]
        return temporary(self._con, "VIEW", "\nUNION ALL BY NAME\n".join(selects))

    def _warnings(self, found: str) -> list[str]:
        places = [name for name in columns_of(self._con, found) if name not in ("severity", "problem", "detail")]
        rows = self._steps.rows("by_detail", source=found, places=places, most=_MOST_ALIKE_WARNINGS_SHOWN)
        lines = []
        for (problem, alike), group in groupby(rows, lambda row: row[:2]):
            lines += [placed(zip(places, values, strict=True), detail) for _, _, detail, *values in group]
            if alike > _MOST_ALIKE_WARNINGS_SHOWN:
                lines.append(f"{alike - _MOST_ALIKE_WARNINGS_SHOWN:,} more of the kind {problem} are in `problems`.")
        return lines


def invalid_data(con: duckdb.DuckDBPyConnection, found: str, heading: str, way_out: str) -> LifesqlError:
    """The error for a table of problems: it describes the first few, and carries the rest."""
    result = con.execute(f"FROM {found} WHERE severity = 'error' ORDER BY ALL LIMIT {_MOST_PROBLEMS_RAISED}")
    names = [column[0] for column in result.description]
    problems = [dict(zip(names, row, strict=True)) for row in result.fetchall()]
    message = "\n  ".join([heading, *_errors(con, found)]).rstrip(":") + "\n" + way_out
    return LifesqlError(message.strip(), problems)


def _errors(con: duckdb.DuckDBPyConnection, found: str) -> list[str]:
    columns = [name for name in columns_of(con, found) if name == "problem" or name not in _COLUMNS]
    keys = [name for name in columns if name != "problem"]
    kinds = Steps(con, "problems").table("by_table", source=found, keys=keys)
    lines = []
    for *values, ages, detail in con.execute(f"FROM {kinds} LIMIT {_MOST_ERRORS_SHOWN}").fetchall():
        place = [(name, [value]) for name, value in zip(columns, values, strict=True) if name != "problem"]
        lines.append(placed([*place, ("age", ages)], detail))
    if more := count_rows(con, kinds) - len(lines):
        lines.append(f"and {counted(more, 'more problem')}")
    return lines
