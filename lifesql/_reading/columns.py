"""What each column's header says that it holds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from lifesql._reading import cells, header, labels, vocabulary
from lifesql._reading.grids import Grid
from lifesql._reading.vocabulary import SEX_LETTERS, SEX_WORDS, VALUE, squeeze


@dataclass
class Column:
    place: int
    name: str
    dimension: str | None = None  # its cells are ages, widths, sexes or years
    measure: str | None = None
    across: dict[str, str] = field(default_factory=dict)  # the sex, year or age that the whole column is for
    other_words: str = ""
    scale: float = 1
    chosen: bool = False  # by the user
    overruled: bool = False  # the user chose another column for its measure

    @property
    def holds_values(self) -> bool:
        return bool(self.measure or self.across)


def describe(grid: Grid, chosen: Mapping[str, str]) -> list[Column]:
    """`chosen` maps our names to the file's, and overrules the usual names."""
    age_rows = [header.ages_across(row) for row in grid.header]
    spread = [_spread_right(row) for row in grid.header[:-1]] + grid.header[-1:]
    columns = [_column(grid, place, spread, age_rows) for place in range(grid.width)]
    _settle_symbols(grid, columns)
    _settle_lone_sex(columns)
    sexes = labels.sexes(grid.where, {column.across["sex"] for column in columns if "sex" in column.across})
    for column in columns:
        if "sex" in column.across:
            column.across["sex"] = sexes[column.across["sex"]]
    for ours, theirs in chosen.items():
        if ours not in vocabulary.RECORD_FIELDS and (named := places_named(grid, theirs)):
            _choose(columns, ours, named)
    return columns


def places_named(grid: Grid, name: str) -> list[int]:
    """Letter case matters only where it tells columns apart."""
    names = [{grid.name(place), *(row[place] for row in grid.header)} for place in range(grid.width)]
    exact = [place for place, own in enumerate(names) if name.strip() in own]
    return exact or [place for place, own in enumerate(names) if name.strip().casefold() in map(str.casefold, own)]


def _choose(columns: list[Column], ours: str, places: list[int]) -> None:
    for column in columns:
        if column.place in places:
            column.chosen = True
            if ours in vocabulary.DIMENSIONS:
                column.dimension, column.measure, column.across = ours, None, {}
            else:
                column.dimension, column.measure = None, ours
                column.across = column.across if len(places) > 1 else {}
        elif column.measure == ours:
            column.measure, column.across, column.overruled = None, {}, True


def _spread_right(row: list[str]) -> list[str]:
    """A merged cell holds its text in its first column only."""
    spread = row[:1]
    for cell in row[1:]:
        spread.append(cell or spread[-1])
    return spread


def _column(grid: Grid, place: int, spread: list[list[str]], age_rows: list[bool]) -> Column:
    own = [header.corner(row[place]) for row in grid.header if row[place]]
    names = [name for name in own if not re.fullmatch(r"[(\[].*[)\]]", name)] or own
    column = Column(place, names[-1] if names else "")
    if not own or vocabulary.is_remark(column.name):
        return column
    for level in reversed(range(len(spread))):
        cell, is_own = header.corner(spread[level][place]), bool(grid.header[level][place])
        if age_rows[level] and (cells.is_age(cell) or cells.special_age(cell)):
            column.across.setdefault("age", cell)
        elif is_own and not column.holds_values and vocabulary.dimension(cell):
            return Column(place, cell, vocabulary.dimension(cell))
        elif said := _read_heading(cell):
            if (measure := said.pop("measure", None)) and column.measure in (None, VALUE):
                column.measure, column.name = measure, cell
                column.scale = vocabulary.split_scale(cell)[1]
            column.across = said | column.across
        elif re.fullmatch(r"[(\[]?(in )?(thousands|1,?000s?|'?000s?|per [\d, ]+)[)\]]?", cell, re.I):
            column.other_words, column.scale = "", vocabulary.split_scale(f"value {cell}")[1]
        elif not vocabulary.dimension(cell):
            column.other_words = f"{cell} {column.other_words}".strip()
    values = grid.values(place)
    is_text = values and not any(cells.is_value(value) or (value[0].isdigit() and column.measure) for value in values)
    # Labels stay labels under a heading that spreads over them, and under a name such as `population`.
    return Column(place, names[-1]) if is_text and column.measure in (None, VALUE, "population") else column


def _read_heading(cell: str) -> dict[str, str]:
    """The measure, sex and year in `deaths`, `Females`, `2010` or `pop_male_2010`; nothing if a word is left over."""
    if measure := vocabulary.measure(cell):
        return {"measure": measure}
    if cells.is_period(cell):
        return {"year": cell}
    if squeeze(cell) in SEX_WORDS:
        return {"sex": cell}
    said, rest = {}, []
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", vocabulary.split_scale(cell)[0])
    for word in re.findall(r"\d{4}-\d{4}|\d+|[^\W\d_]+", re.sub(r"(?i)both[ _]sexes", "both", words)):
        if "year" not in said and cells.is_period(word):
            said["year"] = word
        elif "sex" not in said and (squeeze(word) in SEX_WORDS or word.lower() in SEX_LETTERS):
            said["sex"] = word
        else:
            rest.append(word)
    if measure := vocabulary.measure(" ".join(rest)):
        return said | {"measure": measure}
    return said if not rest or ("year" in said and squeeze("".join(rest)) in ("x", "y", "yr", "year")) else {}


def _settle_lone_sex(columns: list[Column]) -> None:
    """`Total` or a single letter names a sex only beside another."""
    named = {squeeze(column.across["sex"]) for column in columns if "sex" in column.across}
    if len(named) != 1 or SEX_WORDS.get(label := named.pop(), "total") != "total":
        return
    for column in columns:
        if "sex" not in column.across or (label in ("f", "m") and column.measure):
            continue
        del column.across["sex"]
        if label not in SEX_WORDS:
            column.measure, column.across = None, {}
        elif not column.holds_values:
            column.measure = VALUE


def _settle_symbols(grid: Grid, columns: list[Column]) -> None:
    alone = {column.name: column.measure for column in columns}
    together = vocabulary.read_together(alone)
    for column in columns:
        if together[column.name] != alone[column.name]:
            column.measure = together[column.name]
    survivors = [column for column in columns if column.measure == "lx"]
    # A lone Lx, or two of them, may be lx with a capital: only survivors start at a radix.
    if not any(column.measure == "nLx" for column in columns):
        for column in survivors:
            if vocabulary.is_capital_lx(column.name) and not any(map(_is_radix, grid.values(column.place))):
                column.measure = "nLx"


def _is_radix(value: str) -> bool:
    return bool(re.fullmatch(r"1[0.,\s]*(e\+?\d+)?", value))
