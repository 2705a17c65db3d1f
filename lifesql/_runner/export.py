"""Write tables as CSV or Parquet. DuckDB does the writing: no row passes through Python."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from lifesql._errors import LifesqlError
from lifesql._export_safety import inert_text
from lifesql._files import draft_of, flush, require_writable
from lifesql._quoting import identifier, literal


def require_exportable(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise LifesqlError(f"--export: {folder} is a file. Give the name of a folder.")
    existing = next(parent for parent in (folder, *folder.absolute().parents) if parent.exists())
    if not os.access(existing, os.W_OK | os.X_OK):
        raise LifesqlError(f"Cannot export to {folder}: the folder is read-only. Choose another.")


@contextmanager
def exported(con: duckdb.DuckDBPyConnection, targets: Iterable[tuple[str, Path]]) -> Iterator[None]:
    """Write each table under a hidden name. They all take their real names once the block has succeeded."""
    with ExitStack() as stack:
        drafts = {}
        for table, target in targets:
            target.parent.mkdir(parents=True, exist_ok=True)
            require_writable(target)
            drafts[target] = draft = stack.enter_context(draft_of(target))
            if target.suffix == ".parquet":
                con.execute(f"COPY {identifier(table)} TO {literal(draft)} (FORMAT parquet)")
            else:
                write_csv(con, f"FROM {identifier(table)}", draft)
            flush(draft)
        yield
        for target, draft in drafts.items():
            draft.replace(target)


def write_csv(con: duckdb.DuckDBPyConnection, select: str, path: Path) -> None:
    """Text that a spreadsheet would run as a formula is made inert, in the header too."""
    rows = f"FROM (\n{select}\n)"
    columns = {name: type_ for name, type_, *_ in con.execute(f"DESCRIBE {rows}").fetchall()}
    header = con.execute(f"SELECT {', '.join(inert_text(literal(name)) for name in columns)}").fetchall()[0]
    cells = [
        f"{_cell(name, columns[name])} AS {identifier(title)}" for name, title in zip(columns, header, strict=True)
    ]
    con.execute(f"COPY (SELECT {', '.join(cells)} {rows}) TO {literal(path)} (FORMAT csv, HEADER)")


def _cell(name: str, type_: str) -> str:
    text = f"CAST({identifier(name)} AS VARCHAR)"
    if type_.startswith(("VARCHAR", "ENUM")) and not type_.endswith("]"):
        return inert_text(text)
    if name in ("age", "n") and type_ == "DOUBLE":  # 65, not 65.0
        return f"if(ends_with({text}, '.0'), {text}[:-3], {text})"
    return identifier(name)
