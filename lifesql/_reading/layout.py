"""Decide how a grid's columns make up a table: which label its rows, and which hold its values."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from lifesql._errors import LifesqlError
from lifesql._reading import cells, columns, titles, vocabulary
from lifesql._reading.columns import Column
from lifesql._reading.contract import ReadOptions, Role
from lifesql._reading.grids import Grid, listed
from lifesql._reading.vocabulary import SEX_WORDS, VALUE, squeeze

NEEDS_AGE = "holds nothing by age. If one of its columns is the age, name it with --column age=NAME."


class NoTableError(LifesqlError):
    """The grid has no ages or no measures. Among a workbook's sheets, that is a page of notes."""


@dataclass
class Layout:
    dimensions: dict[str, Column]  # age or age_start, and any of age_end, n, sex, year and measure
    values: list[Column]
    others: list[Column]  # possible keys
    unused: list[Column]
    constants: dict[str, str] = field(default_factory=dict)  # keys that hold for the whole grid
    fill_down: list[int] = field(default_factory=list)

    @property
    def age(self) -> Column | None:
        return self.dimensions.get("age") or self.dimensions.get("age_start")

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys(column.measure or VALUE for column in self.values))

    def has(self, dimension: str) -> bool:
        return dimension in self.dimensions or dimension in self.values[0].across or dimension in self.constants

    def is_data(self, row: list[str]) -> bool:
        """A row is kept if it has an age or a value, so that half a row is never taken for a footnote."""
        if cells.is_footnote(row[0]):
            return False
        if (age := self.age) and (row[age.place].isdigit() or cells.is_age(row[age.place])):
            return True
        filled = [row[column.place] for column in self.values if row[column.place]]
        if not set(row) - {"", "-"}:
            return False
        if age and not cells.special_age(row[age.place]) and not all(map(cells.is_value, filled)):
            return sum(map(cells.is_number, filled)) > len(filled) / 2 or cells.is_number(row[age.place])
        return any(map(cells.is_value, filled))


def find(grid: Grid, role: Role | None, options: ReadOptions) -> Layout:
    described = columns.describe(grid, options.columns)
    for column in described:
        if not column.chosen and column.name.casefold() in map(str.casefold, options.keys or ()):
            column.measure, column.across = None, {}
    dimensions = _dimensions(grid, described)
    values = _values(grid, described, dimensions, role)
    if "age" not in values[0].across and not dimensions.keys() & {"age", "age_start"}:
        raise NoTableError(f"{grid.where} (columns: {grid.listed_names()}) {NEEDS_AGE}")
    taken = {column.place for column in (*values, *dimensions.values())}
    rest = [column for column in described if column.place not in taken and (column.name or grid.values(column.place))]
    rest = [column for column in rest if not grid.types or grid.types[column.place]]
    others = [column for column in rest if _may_be_key(column, dimensions, options)]
    layout = Layout(dimensions, values, others, [column for column in rest if column not in others])
    for dimension in ("sex", "year"):
        if not layout.has(dimension) and (said := titles.setting(grid, dimension)):
            layout.constants[dimension] = said
    if not layout.has("sex") and not {"births", "asfr"} & set(layout.measures) and (sex := titles.sex(grid)):
        layout.constants["sex"] = sex
    layout.fill_down = _merged_down(grid, layout) if grid.body else []
    return layout


def _dimensions(grid: Grid, described: list[Column]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for column in sorted(described, key=lambda each: (not each.chosen, squeeze(each.name) != each.dimension)):
        if column.dimension and (grid.values(column.place) or column.dimension != "n"):
            first = found.setdefault(column.dimension, column)
            if (
                first is not column
                and first.name == column.name
                and grid.values(first.place) != grid.values(column.place)
            ):
                raise LifesqlError(f"{grid.where} has two columns named {column.name!r}. Rename or remove one.")
    for column in described:
        unclaimed = not column.dimension and not column.holds_values and not vocabulary.is_remark(column.name)
        if unclaimed and (guess := _dimension_from_cells(column.name, grid.values(column.place))):
            is_given = guess == "age" and ("age_start" in found or any("age" in each.across for each in described))
            if not is_given:
                found.setdefault(guess, column)
    if "age" in found and "age_end" in found and "age_start" not in found:
        found["age_start"] = found["age"]
    if "age_start" in found and "age" in found:
        del found["age" if "age_end" in found and not found["age"].chosen else "age_start"]
    if "age_start" not in found:
        found.pop("age_end", None)
    return found


def _dimension_from_cells(name: str, values: list[str]) -> str | None:
    if name.lower() == "x":
        return "age"
    ages = sum(cells.is_age(value) or bool(cells.special_age(value)) or cells.is_date(value) for value in values)
    if ages > 0.8 * len(values) and any(map(cells.is_worded_age, values)) and len(set(values)) > 1:
        return "age"
    if name or not values:
        return None
    if all(squeeze(value) in SEX_WORDS for value in values):
        return "sex"
    return "year" if all(map(cells.is_period, values)) else None


def _values(grid: Grid, described: list[Column], dimensions: dict[str, Column], role: Role | None) -> list[Column]:
    values = [column for column in described if column.holds_values]
    named = [column for column in values if column.measure not in (None, VALUE)]
    unnamed = [column for column in values if column.measure in (None, VALUE)]
    if role and role not in {column.measure for column in named} and not named and not unnamed:
        unnamed = _only_numbers(grid, described, dimensions)
    if named and not (unnamed and role and role not in {column.measure for column in named}):
        return _lined_up(grid, named, dimensions)
    if not unnamed:
        if not dimensions.keys() & {"age", "age_start"}:
            raise NoTableError(f"{grid.where} (columns: {grid.listed_names()}) {NEEDS_AGE}")
        raise NoTableError(
            f"{grid.where} (columns: {grid.listed_names()}) has no column of deaths, exposure, population, births "
            "or rates that we know by name. Name it, as in --column deaths=NAME."
        )
    most = max(len(column.across) for column in unnamed)
    unnamed = [column for column in unnamed if len(column.across) == most]
    if indicator := _indicator(grid, described, dimensions):
        dimensions["measure"], measure = indicator, VALUE
    elif not (measure := titles.measure(grid, role) or ""):
        raise LifesqlError(
            f"{grid.where} does not say what its numbers count. "
            "Give it with --deaths, --exposures, --population or --births."
        )
    for column in unnamed:
        column.measure = measure
    return _lined_up(grid, unnamed, dimensions)


def _only_numbers(grid: Grid, described: list[Column], dimensions: dict[str, Column]) -> list[Column]:
    """The one column that could be what the user says the file holds."""
    numeric = [
        column
        for column in described
        if column.name and not column.chosen and (not column.dimension or column.name == "n")  # as R names a count
        if any(map(cells.is_number, values := grid.values(column.place))) and all(map(cells.is_value, values))
    ]
    if len(numeric) != 1:
        return []
    if numeric[0].dimension:
        del dimensions["n"]
    return numeric


def _indicator(grid: Grid, described: list[Column], dimensions: dict[str, Column]) -> Column | None:
    """The column that names each row's measure."""
    for column in described:
        if not column.holds_values and column not in dimensions.values():
            named = [vocabulary.measure(value) not in (None, VALUE) for value in set(grid.values(column.place))]
            by_name = squeeze(column.name) in ("indicator", "indicde", "measure", "variable", "statistic")
            if any(named) and (by_name or sum(named) > len(named) / 2):
                return column
    return None


def _lined_up(grid: Grid, values: list[Column], dimensions: dict[str, Column]) -> list[Column]:
    """Leave one column for each measure at each sex, year or age that the header spreads across."""
    plain = {column.measure for column in values if not column.across.keys() & dimensions.keys()}
    values = [each for each in values if each.measure not in plain or not each.across.keys() & dimensions.keys()]
    for column in values:
        if len(grid.header) > 1:
            column.across = {name: label for name, label in column.across.items() if name not in dimensions}
        elif clash := column.across.keys() & dimensions.keys():
            raise LifesqlError(
                f"{grid.where} gives {clash.pop()} both in a column and in the name {grid.name(column.place)!r}. "
                f"If that name means nothing of the kind, use --column {column.measure}={grid.name(column.place)}."
            )
    if any("sex" in column.across for column in values):
        for column in values:
            column.across.setdefault("sex", "total")
    if _repeats(values) and len(grid.header) > 1 and all(column.other_words for column in values):
        for column in values:
            column.across["group"] = column.other_words
    for repeated in _repeats(values):
        exact = [column for column in repeated if squeeze(column.name) == squeeze(column.measure or "")]
        if len(exact) != 1:
            names = listed([grid.name(column.place) for column in repeated], 4)
            raise LifesqlError(
                f"{grid.where} has several columns for {repeated[0].measure}: {names}. "
                f"Give them different names and choose one with --column {repeated[0].measure}=NAME."
            )
        values = [column for column in values if column is exact[0] or column not in repeated]
    if odd := next((column for column in values if column.across.keys() != values[0].across.keys()), None):
        raise LifesqlError(
            f"{grid.where}: the columns {grid.name(values[0].place)!r} and {grid.name(odd.place)!r} do not line up, "
            f"as only one names its {min(odd.across.keys() ^ values[0].across.keys())}. Put them in separate files."
        )
    return values


def _repeats(values: list[Column]) -> list[list[Column]]:
    slots: dict[object, list[Column]] = {}
    for column in values:
        slots.setdefault((column.measure, frozenset(column.across.items())), []).append(column)
    return [slot for slot in slots.values() if len(slot) > 1]


def _may_be_key(column: Column, dimensions: dict[str, Column], options: ReadOptions) -> bool:
    if column.name.casefold() in map(str.casefold, options.keys or ()):
        return not (column.dimension in dimensions and squeeze(column.name) == column.dimension)
    coded = vocabulary.dimension(re.sub(r"(?i)[ _]?(code|id)$", "", column.name))
    is_second_label = coded in dimensions and (
        coded != "year" or not column.dimension or squeeze(column.name) == "year"
    )
    is_width = column.dimension in ("n", "age_start", "age_end")
    is_measure = column.holds_values or column.overruled
    return not (is_measure or is_second_label or is_width or vocabulary.is_remark(column.name))


def _merged_down(grid: Grid, layout: Layout) -> list[int]:
    """The columns that give each label once, on the first of its rows, as merged cells and pivot tables do."""
    rows = [row for row in grid.sample if any(row[column.place] for column in layout.values)]
    labels = [column for name, column in layout.dimensions.items() if name in ("age", "sex", "year", "measure")]
    found = []
    for column in labels + layout.others:
        filled = [place for place, row in enumerate(rows) if row[column.place]]
        if len(rows) < 3 or filled[:1] != [0] or 1 in filled or vocabulary.is_aside(column.name or "unnamed column"):
            continue
        age = layout.age if layout.age is not column else None
        starts_tables = age and all(rows[place][age.place] == rows[0][age.place] for place in filled)
        is_regular = len(filled) > 1 and len(Counter(b - a for a, b in pairwise(filled))) == 1
        if (starts_tables and (len(filled) > 1 or column in labels or len(rows) > 150)) or is_regular:
            found.append(column.place)
    return found
