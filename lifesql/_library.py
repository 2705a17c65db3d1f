"""Load the macros in macros/ into DuckDB."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import duckdb

from lifesql._database import open_database
from lifesql._paths import MACROS
from lifesql._version import __version__


@dataclass(frozen=True)
class Macro:
    name: str
    subject: str
    header: str
    sql: str

    @property
    def is_public(self) -> bool:
        return not self.name.startswith("_")

    @property
    def parameters(self) -> dict[str, str | None]:
        """Each parameter in order, with the SQL of its default."""
        signature = re.split(r"\)\s*AS\b", re.sub(r"--.*", "", self.sql).partition("(")[2], maxsplit=1)[0]
        found = re.findall(r"(\w+)(?:\s*:=\s*((?:\[.*?\]|'.*?'|[^,])+))?", signature)
        return {name: default.strip() or None for name, default in found}

    @property
    def calls(self) -> set[str]:
        """Every name that is followed by a bracket: a superset of the macros that this one needs."""
        return set(re.findall(r"(\w+)\(", re.sub(r"'[^']*'|--.*", "", self.sql))) - {self.name}


def read_macros(path: Path) -> Iterator[Macro]:
    for block in re.split(r"(?<=;)\n\n(?=--|CREATE)", path.read_text(encoding="utf-8").strip()):
        comment, create, rest = block.partition("CREATE OR REPLACE MACRO ")
        header = "\n".join(line[3:] for line in comment.splitlines())
        yield Macro(rest.partition("(")[0], path.parent.name, header, create + rest)


@cache
def macros() -> dict[str, Macro]:
    """Every macro by name, each after those it calls."""
    found = {macro.name: macro for path in sorted(MACROS.rglob("*.sql")) for macro in read_macros(path)}
    order = TopologicalSorter({name: sorted(macro.calls & found.keys()) for name, macro in found.items()})
    return {name: found[name] for name in order.static_order()}


def script() -> str:
    """The whole library as one SQL script."""
    statements = [f"-- lifesql {__version__}. MIT licence, copyright the lifesql contributors."]
    for macro in macros().values():
        statements.append(macro.sql)
        if macro.is_public:
            kind = "MACRO TABLE" if re.search(r"\)\s+AS TABLE\b", macro.sql) else "MACRO"
            statements.append(f"COMMENT ON {kind} {macro.name} IS $doc${macro.header}$doc$;")
    return "\n\n".join(statements) + "\n"


def install(con: duckdb.DuckDBPyConnection) -> None:
    """Add the macros to a DuckDB connection. In a database file they are stored, for any client to call."""
    con.execute(script())


def load(con: duckdb.DuckDBPyConnection) -> None:
    """Add the macros for as long as the connection lasts, and leave its database as it is."""
    con.execute(";\n".join(macro.sql.replace(" MACRO ", " TEMP MACRO ", 1) for macro in macros().values()))


def connect(path: str | os.PathLike[str] = ":memory:") -> duckdb.DuckDBPyConnection:
    """Open a DuckDB database with the macros loaded."""
    con = open_database(path)
    install(con)
    return con
