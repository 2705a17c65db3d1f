"""Open any kind of file as grids: a header, a sample of the rows, and a way to get them all."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import duckdb

from lifesql._errors import LifesqlError
from lifesql._quoting import literal
from lifesql._reading import cells, files, header, limits, text, vocabulary, workbook
from lifesql._reading.contract import Notice
from lifesql._reading.header import HeaderFinder, Rows
from lifesql._reading.text import NumberedRow

_HEAD_BYTES = 64 * 1024
_NUMERIC_TYPE = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)")
# Eurostat packs its dimensions into the first cell: unit,sex,age,geo\time.
_PACKED_NAMES = re.compile(r"\w+(,\w+)+\\\w+")


@dataclass
class Grid:
    """One table as its file has it. In SQL its columns are c0, c1, ..."""

    path: Path
    titles: Rows
    header: Rows
    sample: Rows
    sheet: str | None = None
    workbook: Sequence[str] = ()  # the names of all its sheets
    separator: str | None = None
    # The SQL that reads it straight from the file, where that may work, given the columns of CSV to read as numbers.
    direct: Callable[[Collection[int]], str] | None = None
    body: Callable[[], Iterator[NumberedRow]] | None = None  # None for Parquet, which is always read directly
    types: Sequence[str] = ()  # of a Parquet file's columns; all others are text
    notices: list[Notice] = field(default_factory=list)

    @property
    def where(self) -> str:
        return f"{self.path}, sheet {self.sheet!r}" if self.sheet else str(self.path)

    @property
    def width(self) -> int:
        return len(self.header[0])

    def name(self, column: int) -> str:
        return " ".join(row[column] for row in self.header if row[column])

    def values(self, column: int) -> list[str]:
        """The column's filled cells in the sample."""
        return [row[column] for row in self.sample if row[column]]

    def is_numeric(self, column: int) -> bool:
        return bool(self.types and _NUMERIC_TYPE.fullmatch(self.types[column]))

    def listed_names(self) -> str:
        return listed([self.name(column) for column in range(self.width) if self.name(column)])


def listed_paths(paths: Sequence[Path]) -> str:
    return str(paths[0]) + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names for a one-line message."""
    shown = ", ".join(" ".join(name[:60].split()) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def open_files(
    probe: duckdb.DuckDBPyConnection, paths: Sequence[Path], find: HeaderFinder, sheet: str | None, needs: str
) -> list[list[Grid]]:
    """The grids of each file; Parquet files count as one. `needs` completes the error for a file with no header."""
    kinds = {path: files.kind(path) for path in paths}
    parquet = [path for path in paths if kinds[path] == "parquet"]
    together = [_parquet(probe, parquet)] if parquet else []
    names = [name.lower() for grid in together for name in grid.header[0] if name]
    if len(set(names)) < len(names):  # DuckDB would match one file's Lx with another's lx
        together = [_parquet(probe, [path]) for path in parquet]
    return [[grid] for grid in together] + [
        _sheets(path, find, sheet, needs) if kinds[path] == "workbook" else [_text(path, find, needs)]
        for path in paths
        if kinds[path] != "parquet"
    ]


def _parquet(probe: duckdb.DuckDBPyConnection, paths: list[Path]) -> Grid:
    several = ", union_by_name = true, filename = '_path'" if len(paths) > 1 else ""
    source = (
        f"read_parquet({literal([files.for_duckdb(path) for path in paths])}, hive_types_autocast = false{several})"
    )
    try:
        described = probe.execute(f"DESCRIBE FROM {source}").fetchall()
        limits.check_columns(str(paths[0]), len(described))
        sample = probe.execute(f"SELECT CAST(COLUMNS(*) AS VARCHAR) FROM {source} LIMIT {limits.HEAD_ROWS}").fetchall()
    except (duckdb.InterruptException, duckdb.OutOfMemoryException):
        raise
    except (duckdb.Error, UnicodeError) as error:
        cause = str(error).splitlines()[0]
        raise LifesqlError(f"{listed_paths(paths)}: cut-off or damaged Parquet ({cause}).") from None
    if not sample:
        raise LifesqlError(f"{paths[0]} has column names but no rows.")
    names = [column[0] for column in described]
    aliases = ", ".join(name if name == "_path" else f"c{place}" for place, name in enumerate(names))
    # DuckDB renames the second of Lx and lx.
    names = [
        name[:-2] if re.fullmatch("n?[a-z]x_1", name.lower()) else "" if name == "_path" else name for name in names
    ]
    rows = [[cell or "" for cell in row] for row in sample]
    types = ["" if column[0] == "_path" else column[1] for column in described]
    return Grid(paths[0], [], [names], rows, direct=lambda _: f"{source} AS _file({aliases})", types=types)


def _sheets(path: Path, find: HeaderFinder, wanted: str | None, needs: str) -> list[Grid]:
    sheets = workbook.sheets(path, wanted)
    grids = []
    for name, rows in sheets.items():
        if found := find(rows[: limits.HEAD_ROWS]):
            grid = _grid(path, rows[: limits.HEAD_ROWS], found)
            grid.sheet, grid.body = name, _rows_from(rows, found.stop)
            _add_section_column(grid, rows[found.stop : limits.HEAD_ROWS])
            grids.append(grid)
    if not grids:
        raise _no_table(path, max((rows[: limits.HEAD_ROWS] for rows in sheets.values()), key=len, default=[]), needs)
    for grid in grids:
        grid.workbook = [name for name in sheets if sheets[name]]
    return grids


def _rows_from(rows: Rows, start: int) -> Callable[[], Iterator[NumberedRow]]:
    return lambda: enumerate(rows[start:], start + 1)


def _text(path: Path, find: HeaderFinder, needs: str) -> Grid:
    where = str(path)
    head, encoding = _head(path)
    tried: list[Rows] = []
    fitting: list[tuple[float, str, Rows, range]] = []
    for separator in text.SEPARATORS:
        if len(separator) == 1 and separator not in head:
            continue
        rows = [row for _, row in islice(_rows(where, head, separator), limits.HEAD_ROWS)]
        if (widest := max(map(header.width, rows), default=0)) > limits.COLUMNS and len(separator) > 1 and tried:
            continue
        limits.check_columns(where, widest)
        tried.append(rows)
        if found := find(rows):
            if separator != "," and _has_row_names(rows, found):
                rows[0].insert(0, "")
            fitting.append((_fit(rows, found, separator), separator, rows, found))
            if fitting[-1][0] > 0.9 and len(separator) == 1:
                break
    if not fitting:
        raise _no_table(path, next((rows for rows in tried if _usual_width(rows) > 1), tried[0]), needs)
    _, separator, rows, found = max(fitting, key=lambda each: each[0])
    grid = _grid(path, rows, found)
    grid.separator = separator

    def body() -> Iterator[NumberedRow]:
        content, encoding = text.decode(where, files.all_bytes(path))
        if encoding == "Windows-1252":
            grid.notices.append(Notice("note", "encoding", f"{path} is not UTF-8, and was read as {encoding}."))
        if re.search("Destatis|Statistisches Bundesamt", content[-2000:]):
            grid.titles.append(["Destatis"])
        return islice(_rows(where, content, separator), found.stop, None)

    grid.body = body
    if _add_section_column(grid, rows[found.stop :]):
        return grid
    plain_header = found == range(1) and len(rows[0]) == grid.width
    plain_quotes = not re.search(r'[,;\t|] +"|" +[,;\t|]', head)
    if encoding == "utf-8" and len(separator) == 1 and plain_header and plain_quotes and not _is_packed(head):
        packed = files.kind(path) == "gzip"
        if packed:
            files.check_gzip_is_whole(path)
        grid.direct = partial(text.read_csv_sql, path, grid.width, separator=separator, header=True, packed=packed)
    return grid


def _head(path: Path) -> tuple[str, str]:
    """A text file's first whole lines, and their encoding."""
    for size in (_HEAD_BYTES, 8 * limits.LINE_BYTES):
        content = files.first_bytes(path, size)
        head, encoding = text.decode(str(path), content, whole=len(content) < size)
        if len(content) < size:
            break
        end = max(head.rfind("\n"), head.rfind("\r"))
        if head.count("\n") + head.count("\r") > limits.HEAD_ROWS or (
            size > _HEAD_BYTES and len(head) - end < size / 8
        ):
            return head[: end + 1], encoding
    return head, encoding


def _is_packed(content: str) -> bool:
    return bool(re.match(rf'"?{_PACKED_NAMES.pattern}"?\s*[\t;]', content[:500]))


def _rows(where: str, content: str, separator: str) -> Iterator[NumberedRow]:
    rows = text.rows(where, content, separator)
    if _is_packed(content):
        return ((number, row[0].split(",") + row[1:]) for number, row in rows if row)
    return rows


def _has_row_names(rows: Rows, found: range) -> bool:
    """R's write.table numbers the rows, and gives that column no place in the header."""
    body = [row for row in rows[1:] if row]
    numbered = all(row[0] == str(number) and len(row) == len(rows[0]) + 1 for number, row in enumerate(body, 1))
    return found == range(1) and numbered and all(row[-1] for row in body)


def _fit(rows: Rows, found: range, separator: str) -> float:
    """The share of the first rows that have as many cells as the header. Separators win a tie with spaces."""
    names = len(rows[found[-1]])
    body = [row for row in rows[found.stop :] if sum(map(bool, row)) > 1][:50]
    fitting = sum(header.width(row) <= names and (len(separator) == 1 or len(row) == names) for row in body)
    return (fitting + 1) / (len(body) + 1) + (len(separator) == 1) / 2 * (fitting > 0)


def _grid(path: Path, rows: Rows, found: range) -> Grid:
    width = max(header.width(rows[place]) for place in found)
    limits.check_columns(str(path), width)
    names = [padded(rows[place], width) for place in found]
    sample = [padded(row, width) for row in rows[found.stop :] if sum(map(bool, row)) > 1]
    if not sample:
        raise LifesqlError(f"{path} has column names but no rows.")
    return Grid(path, [row for row in rows[: found.start] if any(row)], names, sample)


def _add_section_column(grid: Grid, first_rows: Rows) -> bool:
    """Where a sex or a year on a line of its own heads each block of rows, make it a column."""
    name, body = _section(next(row for row in first_rows if any(row))), grid.body
    if not name or not body or name in map(vocabulary.dimension, grid.header[-1]):
        return False

    def labelled(rows: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
        label = ""
        for number, row in rows:
            if row[:1] and not any(row[1:]) and not cells.is_age(row[0]) and row[0]:
                label = row[0]
            else:
                yield number, [label if any(row) else "", *row]

    grid.header = [[name, *row] for row in grid.header]
    grid.sample = [padded(row, grid.width) for _, row in labelled(enumerate(first_rows)) if any(row)]
    grid.body = lambda: labelled(body())
    return True


def _section(row: list[str]) -> str | None:
    if any(row[1:]):
        return None
    return "year" if cells.is_period(row[0]) else "sex" if vocabulary.squeeze(row[0]) in vocabulary.SEX_WORDS else None


def padded(row: list[str], width: int) -> list[str]:
    return row[:width] + [""] * (width - len(row))


def _usual_width(rows: Rows) -> int:
    widths = [header.width(row) for row in rows if any(row)]
    return max(set(widths), key=widths.count, default=0)


def _no_table(path: Path, rows: Rows, needs: str) -> LifesqlError:
    filled = [row for row in rows if any(row)]
    if not filled:
        return LifesqlError(f"{path} is empty.")
    if len(filled) == 1:
        return LifesqlError(f"{path} has one line and no rows below it.")
    usual = _usual_width(rows)
    alike = [row for row in filled if header.width(row) == usual]
    names = next((above for above, row in pairwise(alike) if any(map(cells.is_number, row))), alike[0])
    printable = ["".join(filter(str.isprintable, name)) for name in names if name]
    return LifesqlError(f"{path} (columns: {listed(printable)}) {needs}")
