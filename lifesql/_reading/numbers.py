"""Read numbers as they are written: decimal and thousands marks, flags, and marks for missing values.

One scan counts the shapes of the cells (12,345 is 99,999). The shapes then decide how the whole file is read.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from lifesql._errors import LifesqlError
from lifesql._quoting import literal
from lifesql._reading import cells, titles
from lifesql._reading.grids import Grid
from lifesql._reading.vocabulary import COUNTS, VALUE

Shapes = Mapping[str, int]

# The shapes given to cells that DuckDB can cast as they stand; any other shape starts with `=`.
_SMALL, _LARGE, _THREE_DECIMALS, _DECIMAL = "999", "9999", "9.999", "9.9"
_ZERO_AFTER_START = r"\B0|([.,\s\x{a0}\x{202f}\x{2009}'’])0"
_SPACES = " \u00a0\u202f\u2009'’"


def try_cast(cell: str, to: str) -> str:
    """Given a bare column, DuckDB 2.0 hands a TRY_CAST to its CSV reader, which fails on the first `NA`."""
    return f"TRY_CAST(trim({cell}) AS {to})"


def shape(cell: str) -> str:
    """SQL for a cell's shape. Regular expressions are slow, so only the cells that need them get them."""
    nines = f"regexp_replace(left(trim({cell}, {literal(_SPACES)}), 50), '[1-9]', '9', 'g')"
    return f"""CASE
        WHEN TRY_CAST({cell} AS DOUBLE) IS NULL OR contains({cell}, '_')
            THEN '=' || regexp_replace({nines}, {literal(_ZERO_AFTER_START)}, '\\19', 'g')
        WHEN NOT contains({cell}, '.') THEN
            CASE WHEN strlen({cell}) > 3 THEN '{_LARGE}' WHEN {cell} <> '0' THEN '{_SMALL}' END
        WHEN strlen({cell}) <= 7 AND {cell} LIKE '_%.___' AND {cell} NOT LIKE '0%' AND {cell} NOT ILIKE '%e%'
            THEN '{_THREE_DECIMALS}'
        ELSE '{_DECIMAL}' END"""


def _pattern(decimal: str) -> re.Pattern[str]:
    group = f"[{',' if decimal == '.' else '.'}{_SPACES}]"
    whole = rf"\d+|9\d{{0,2}}({group}\d{{3}})+|9\d?({group}\d\d)+{group}\d{{3}}"  # the last as in India: 12,34,567
    return re.compile(rf"[-+−]?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?({cells.FLAGS})?")


_WRITTEN_WITH = {mark: _pattern(mark) for mark in ".,"}


@dataclass(frozen=True)
class NumberFormat:
    decimal: str
    dash_is_zero: bool

    def sql(self, cell: str, shapes: Shapes) -> str:
        """SQL for the cell's number, NULL for a missing mark."""
        odd = [each[1:] for each in shapes if each.startswith("=")]
        number = cell
        if any(map(cells.is_number, odd)) or (self.decimal == "," and _THREE_DECIMALS in shapes):
            number = f"regexp_replace(replace({cell}, '−', '-'), {literal(f'[{_SPACES}]|({cells.FLAGS}) *$')}, '', 'g')"
            if self.decimal == ".":
                number = f"replace({number}, ',', '')"
            else:
                grouped = rf"regexp_matches({cell}, '^\s*-?[1-9]\d{{0,2}}(\.\d{{2,3}})*\.\d{{3}}(\D|$)')"
                number = f"replace(CASE WHEN {grouped} THEN replace({number}, '.', '') ELSE {number} END, ',', '.')"
        number = try_cast(number, "DOUBLE")
        return f"CASE WHEN trim({cell}) IN ('-', '–') THEN 0 ELSE {number} END" if self.dash_is_zero else number


def find_format(
    grid: Grid, shapes: Mapping[str, Shapes], decimal: str | None, example: Callable[[str, str], str]
) -> NumberFormat:
    """`shapes` is by measure, and `example` describes a cell of a given measure and shape."""
    fits: dict[tuple[str, str], set[str]] = {}
    for measure, counted in shapes.items():
        for each in sorted(counted):
            written = each.removeprefix("=")
            if cells.is_missing(written) or (each == _DECIMAL and grid.sheet):  # a sheet's numbers are not text
                continue
            fits[measure, each] = {mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(written)}
            if not fits[measure, each]:
                raise LifesqlError(
                    f"{grid.where}: {example(measure, each)} is not a number. Correct it, or leave it empty if unknown."
                )
    needs = {mark: next((cell for cell, marks in fits.items() if marks == {mark}), None) for mark in ".,"}
    if decimal and (against := needs["," if decimal == "." else "."]):
        raise LifesqlError(f"{grid.where}: {example(*against)} is not a number with --decimal '{decimal}'.")
    if needs["."] and needs[","]:
        raise LifesqlError(
            f"{grid.where} mixes decimal marks: {example(*needs['.'])} and {example(*needs[','])}. Use one throughout."
        )
    decimal = decimal or ("," if needs[","] else "." if needs["."] else None)
    unsure = [cell for cell in fits if re.search("[.,]", cell[1])]
    if not decimal and unsure and not (decimal := _likely_decimal(grid, shapes, unsure)):
        raise LifesqlError(
            f"{grid.where}: {example(*unsure[0])} could have a decimal mark or a thousands separator, and no other "
            "number settles it. Give the decimal mark with --decimal . or --decimal ,"
        )
    return NumberFormat(decimal or ".", titles.dash_is_zero(grid))


def _likely_decimal(grid: Grid, shapes: Mapping[str, Shapes], unsure: list[tuple[str, str]]) -> str | None:
    """Every mark in the file has three digits after it."""
    marks = {mark for _, each in unsure for mark in ".," if mark in each}
    if len(marks) > 1:
        return None
    mark = marks.pop()
    if mark == "." and (grid.separator == "," or grid.types):
        return "."
    marked = [shapes[measure] for measure, _ in unsure]
    if any(_LARGE in counted for counted in marked) and not grid.sheet:
        return None
    # Whole counts that gain the mark only from a thousand up.
    if any(shapes[measure].get(_SMALL, 0) >= 2 for measure, _ in unsure if measure in (*COUNTS, "lx", "dx", VALUE)):
        return "," if mark == "." else "."
    return None
