"""Find where a table's header and body start among a file's first rows."""

import re
from collections.abc import Callable, Collection
from functools import cache
from itertools import pairwise

from lifesql._reading import cells, vocabulary

Rows = list[list[str]]
# Gives the places of the header's rows; the titles are above them and the body is below.
HeaderFinder = Callable[[Rows], range | None]

_MOST_HEADER_ROWS = 4


def of_table_by_age(rows: Rows, age_names: Collection[str] = ()) -> range | None:
    """The header is what stands above the first row of values that has an age beside it or over it."""
    named = {vocabulary.squeeze(name) for name in age_names}

    def names_age(cell: str) -> bool:
        return vocabulary.squeeze(cell) in named or vocabulary.dimension(corner(cell)) in ("age", "age_start")

    @cache
    def has_worded_age(place: int) -> bool:
        return _holds_values(rows[place]) and any(map(cells.is_worded_age, set(rows[place])))

    for place, row in enumerate(rows):
        if not place or not _holds_values(row) or any(map(names_age, row)) or _is_heading(row, rows[place - 1]):
            continue
        block = _block_above(rows, place)
        header = [rows[each] for each in block]
        if header and max(map(width, header)) >= width(row) - 1:
            by_name = any(names_age(cell) or cell.lower() == "x" for above in header for cell in above)
            if by_name or any(map(ages_across, header)) or any(map(has_worded_age, range(place, len(rows)))):
                return block
    return None


def of_records(rows: Rows, birth_name: str | None = None) -> range | None:
    for place, row in enumerate(rows):
        names_birth = (
            vocabulary.record_field(cell) == "birth_date" or cell.casefold() == (birth_name or "\n").casefold()
            for cell in row
        )
        if _filled(row) >= 3 and any(names_birth):
            return range(place, place + 1)
    return None


def corner(cell: str) -> str:
    """`GEO/TIME` names the column below it, then the row beside it."""
    parts = re.split(r"\s*[/\\]\s*", cell[:200])
    return parts[0] if len(parts) == 2 and vocabulary.dimension(parts[1]) in ("age", "year", "sex") else cell


def width(row: list[str]) -> int:
    """The number of cells up to the last that is filled."""
    return next((place for place in range(len(row), 0, -1) if row[place - 1]), 0)


def ages_across(row: list[str]) -> bool:
    ages = [cell for cell in row if cells.is_age(cell)]
    if sum(map(cells.is_worded_age, ages)) >= 2 and len(ages) >= 3:
        return True
    if len(ages) < 4 or len(ages) < sum(map(cells.is_number, row)):
        return False
    starts = [int(re.findall(r"\d+", age)[0]) for age in ages]
    return starts[0] != starts[1] and all(b - a in (1, 4, 5, 10) or b == starts[0] for a, b in pairwise(starts))


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _holds_values(row: list[str]) -> bool:
    if _filled(row) < 2:
        return False
    marks = {cell.lower() for cell in set(row) if cells.is_value(cell)}
    # x heads the ages of a life table, and a dash stands for no unit in a row of units.
    return bool(marks - {"x", "-"}) or (bool(marks) and any(map(cells.is_age, row)))


def _is_heading(row: list[str], above: list[str]) -> bool:
    """Are this row's numbers years or ages that head the columns?"""
    names_ages = "age" in map(vocabulary.dimension, above) or ages_across(above)
    if names_ages and _filled(above) >= _filled(row) and len(set(filter(None, above))) == _filled(above):
        return False
    periods_only = all(cells.is_period(cell) for cell in row if cells.is_value(cell))
    return ages_across(row) or (periods_only and not any(map(cells.is_worded_age, row)))


def _block_above(rows: Rows, body: int) -> range:
    end = body
    while end and not _spans_columns(rows[end - 1]):
        end -= 1
    start = end
    while start and end - start < _MOST_HEADER_ROWS and _spans_columns(rows[start - 1]):
        row = rows[start - 1]
        if start < end and _is_title(row, rows[start]):
            break
        if _holds_values(row) and not _is_heading(row, []) and "age" not in map(vocabulary.dimension, map(corner, row)):
            break
        start -= 1
    return range(start, end)


def _spans_columns(row: list[str]) -> bool:
    return width(row) >= 2 and not all(re.fullmatch(r"[-=_:+ ]*", cell) for cell in row)


def _is_title(row: list[str], below: list[str]) -> bool:
    """Prose that separators happened to split, or a setting such as `Sex: | Females`, above a full row of names."""
    if not (row[0] and below[0]) or vocabulary.dimension(corner(row[0])) in ("age", "age_start"):
        return False
    return (
        any(cell.endswith(":") for cell in row[:2])
        or len(row) != len(below)
        or (width(row) == 2 and width(below) > 2 and not vocabulary.measure(row[1]))
    )
