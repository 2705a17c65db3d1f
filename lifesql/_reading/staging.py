"""Rewrite the body of an untidy file as plain CSV, which DuckDB then reads like any other."""

import csv
import tempfile
import unicodedata
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from lifesql._errors import LifesqlError
from lifesql._reading import header, text
from lifesql._reading.contract import Notice
from lifesql._reading.grids import Grid, padded

_FULL_WIDTH = {code: unicodedata.normalize("NFKC", chr(code)) for code in (*range(0xFF0B, 0xFF1A), 0xFF1C)}


def stage(grid: Grid, folder: Path, is_data: Callable[[list[str]], bool], fill_down: Collection[int] = ()) -> str:
    """The SQL that reads the grid's rows of data, without blank rows, repeated headers and footers."""
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", newline="", dir=folder, delete=False) as file:
        writer = csv.writer(file, lineterminator="\n")
        above = [""] * grid.width
        for row in _data_rows(grid, is_data):
            for column in fill_down:
                row[column] = row[column] or above[column]
            writer.writerow(above := row)
    return text.read_csv_sql(Path(file.name), grid.width, header=False)


def _data_rows(grid: Grid, is_data: Callable[[list[str]], bool]) -> Iterator[list[str]]:
    assert grid.body
    width, aligned = grid.width, grid.separator in (text.SPACES, text.GAPS)
    short = []
    for number, cells in grid.body():
        row = cells if len(cells) == width else padded(cells, width)
        if not "".join(row).isascii():
            row = [cell.translate(_FULL_WIDTH) if cell and ord(cell[0]) in _FULL_WIDTH else cell for cell in row]
        if row in grid.header:
            continue
        if not is_data(row):
            if sorted(row) == sorted(grid.header[-1]):
                raise LifesqlError(
                    f"{grid.where}, line {number} repeats the header in another order. Put each table in its own file."
                )
            continue
        # In a sheet no cell can slip into its neighbour's place, so a remark beside the table does no harm.
        if len(cells) != width and grid.separator and (aligned or header.width(cells) > width):
            advice = (
                "Mark an empty cell with a dot." if aligned else "Put quotes round any cell that holds the separator."
            )
            raise LifesqlError(
                f"{grid.where}, line {number} has {header.width(cells)} cells where the header has {width}. {advice}"
            )
        if len(cells) < width:
            short.append(number)
        yield row
    if short:
        lines = f"line {short[0]}" + (f" and {len(short) - 1:,} more" if len(short) > 1 else "")
        detail = f"{grid.where}, {lines}: fewer cells than the header has. The last ones were taken as empty."
        grid.notices.append(Notice("warning", "short_rows", detail))
