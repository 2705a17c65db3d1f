"""Read one grid's cells as ages, keys and numbers. A part is the SELECT that does so, with what it found."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb

from lifesql._errors import LifesqlError
from lifesql._quoting import identifier, literal
from lifesql._reading import ages, cells, labels, limits, numbers, staging, titles, unpivot, vocabulary
from lifesql._reading.ages import AgeLabels
from lifesql._reading.cells import CountedAt
from lifesql._reading.contract import Notice, ReadOptions
from lifesql._reading.grids import Grid, listed
from lifesql._reading.layout import Layout
from lifesql._reading.vocabulary import VALUE


@dataclass
class Part:
    grid: Grid
    layout: Layout
    source: str
    ages: AgeLabels
    keys: dict[str, str] = field(default_factory=dict)  # SQL for each possible key
    measures: dict[str, str] = field(default_factory=dict)
    age: str = "CAST(age AS DOUBLE)"
    width: str | None = None
    has_widths: bool = False
    row_measure: str | None = None  # where each row holds only one of the measures, SQL for which
    counted_at: CountedAt | None = None


@dataclass(frozen=True)
class _Survey:
    labels: dict[str, list[str]]
    shapes: dict[str, numbers.Shapes]


def read(
    con: duckdb.DuckDBPyConnection,
    probe: duckdb.DuckDBPyConnection,
    grid: Grid,
    layout: Layout,
    options: ReadOptions,
    folder: Path,
) -> Part:
    source, survey = _open(probe, grid, layout, folder)
    of_mothers = set(layout.measures) <= {"births", "asfr", "exposure"} and layout.measures != ["exposure"]
    age_labels = AgeLabels()
    if "age" in survey.labels:
        age_labels = ages.read(con, grid.where, survey.labels["age"], of_mothers=of_mothers)
    part = Part(grid, layout, source, age_labels)
    _read_ages(part, survey)
    _read_numbers(probe, part, survey, options.decimal)
    if "measure" in survey.labels:
        _split_measures(part, survey.labels["measure"])
    _read_keys(part, survey)
    return part


def _open(probe: duckdb.DuckDBPyConnection, grid: Grid, layout: Layout, folder: Path) -> tuple[str, _Survey]:
    """Straight from the file if its every row proves to be data, and otherwise through a tidied copy."""
    if grid.direct and not layout.fill_down:
        source = unpivot.select(grid, layout, grid.direct)
        try:
            survey = _survey(probe, grid, layout, source)
        except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.IOException) as error:
            if not grid.body:
                raise LifesqlError(f"{grid.where} is damaged ({str(error).splitlines()[0]}).") from None
        else:
            if not grid.body or (layout.age and _is_all_data(survey)):
                return source, survey
    source = unpivot.select(grid, layout, staging.stage(grid, folder, layout.is_data, layout.fill_down))
    return source, _survey(probe, grid, layout, source)


def _is_all_data(survey: _Survey) -> bool:
    labelled = [label.strip() for label in survey.labels["age"]]
    has_ages = all(cells.is_age(label) or cells.is_number(label) or cells.special_age(label) for label in labelled)
    return has_ages and all(shape.isascii() for shapes in survey.shapes.values() for shape in shapes)


def _survey(probe: duckdb.DuckDBPyConnection, grid: Grid, layout: Layout, source: str) -> _Survey:
    """The distinct labels and the shapes of the numbers, in one scan. Parquet's numbers need no look."""
    types = {row[0]: row[1] for row in probe.execute(f"DESCRIBE {source}").fetchall()} if grid.types else {}
    named = unpivot.cells_by_name(grid, layout)
    as_text = [name for name in named if types.get(name, "VARCHAR") == "VARCHAR"]
    labelled = [name for name in as_text if name in ("age", "sex", "year", "measure")]
    counted = [name for name in as_text if name == "n" or name in layout.measures]
    items = [f"list(DISTINCT {name})[:{limits.DISTINCT_LABELS + 1}]" for name in labelled]
    items += [f"histogram({numbers.shape(name)})" for name in counted]
    if not grid.types:  # DuckDB checks the encoding only of the columns that it reads
        items += [f"max(strlen(c{column.place}))" for column in layout.others]
    found: tuple[Any, ...] = probe.execute(f"SELECT {', '.join(items)} FROM ({source})").fetchall()[0] if items else ()
    survey = _Survey(
        {name: [label or "" for label in each or ()] for name, each in zip(labelled, found, strict=False)},
        {name: each or {} for name, each in zip(counted, found[len(labelled) :], strict=False)},
    )
    for name, distinct in survey.labels.items():
        if not distinct:
            raise LifesqlError(f"{grid.where} has column names but no rows of data.")
        if len(distinct) > limits.DISTINCT_LABELS:
            raise LifesqlError(
                f"{grid.where} has over {limits.DISTINCT_LABELS:,} different labels for {name}. "
                f"If that is the wrong column, name the right one with --column {name}=NAME."
            )
    return survey


def _read_ages(part: Part, survey: _Survey) -> None:
    intervals = part.ages.intervals
    if "age" in survey.labels:
        worded = {label: age for label, (age, _) in intervals.items() if label != f"{age:g}"}
        part.age = labels.lookup_sql("age", worded, numbers.try_cast("age", "DOUBLE"))
    if intervals:
        widths = {label: n for label, (_, n) in intervals.items() if n != 1}
        part.width = f"CAST({labels.lookup_sql('age', widths, '1')} AS DOUBLE)"
        part.has_widths = part.ages.has_widths


def _read_numbers(probe: duckdb.DuckDBPyConnection, part: Part, survey: _Survey, decimal: str | None) -> None:
    def example(measure: str, shape: str) -> str:
        query = f"SELECT {measure}, age FROM ({part.source}) WHERE {numbers.shape(measure)} = {literal(shape)} LIMIT 1"
        cell, age = probe.execute(query).fetchall()[0]
        return f"{cell[:40]!r} ({measure} at age {listed([str(age)])})"

    grid, shapes = part.grid, dict(survey.shapes)
    if "n" in shapes:  # the open interval's width is often a sign or a word
        shapes["n"] = {
            shape: count for shape, count in shapes["n"].items() if shape.lower() not in ("=+", "=∞", "=open")
        }
    number_format = numbers.find_format(grid, shapes, decimal, example)
    for measure in part.layout.measures:
        sql = number_format.sql(measure, shapes[measure]) if measure in shapes else measure
        scales = {column.scale for column in part.layout.values if column.measure == measure}
        if len(scales) > 1:
            raise LifesqlError(f"{grid.where} gives {measure} in different units. Use one throughout.")
        if (scale := scales.pop()) != 1:
            sql = f"{sql} * {literal(float(scale))}"
            grid.notices.append(Notice("note", "scaled", f"{grid.where}: {measure} was multiplied by {scale:g}."))
        elif words := titles.scale_words(grid):
            detail = f"{grid.where}: the title says {words!r}, but {measure} was taken as it is written."
            grid.notices.append(Notice("warning", "not_scaled", detail))
        part.measures[measure] = sql
    if "n" in part.layout.dimensions:
        n = numbers.NumberFormat(number_format.decimal, False).sql("n", shapes["n"]) if "n" in shapes else "n"
        # The United Nations write -1 for the open interval; R writes Inf.
        part.width = f"nullif(nullif(CAST({n} AS DOUBLE), -1), CAST('inf' AS DOUBLE))"
        part.has_widths = True


def _split_measures(part: Part, names: list[str]) -> None:
    """One column names each row's measure, and another holds its value."""
    meanings = vocabulary.read_together({name: vocabulary.measure(name.strip()) for name in names})
    known = {name: measure for name, measure in meanings.items() if measure not in (None, VALUE)}
    if unknown := sorted(meanings.keys() - known.keys()):
        detail = f"{part.grid.where}: left out the rows for {listed(unknown)}."
        part.grid.notices.append(Notice("note", "measures_left_out", detail))
    value = part.measures.pop(VALUE)
    scales = {name: float(scale) for name in known if (scale := vocabulary.split_scale(name.strip())[1]) != 1}
    value = f"{value} * {labels.lookup_sql('measure', scales, '1')}"
    part.row_measure = labels.lookup_sql("measure", known)
    part.source = f"FROM ({part.source}) WHERE {part.row_measure} IS NOT NULL"
    part.measures = {str(each): f"CASE WHEN {part.row_measure} = '{each}' THEN {value} END" for each in known.values()}


def _read_keys(part: Part, survey: _Survey) -> None:
    grid, layout = part.grid, part.layout
    placed: list[tuple[int, str, str]] = []

    def place(name: str, sql: str) -> None:
        placed.append((layout.dimensions[name].place if name in layout.dimensions else grid.width, name, sql))

    if "year" in survey.labels:
        years = labels.read_years("year", survey.labels["year"], of_population=list(part.measures) == ["population"])
        place("year", years.sql)
        part.counted_at = years.counted_at
        if years.before_change:
            count, is_before = part.measures["population"], f"list_contains({literal(years.before_change)}, year)"
            part.measures["population"] = f"CASE WHEN NOT {is_before} THEN {count} END"
            part.measures["population_before_change"] = f"CASE WHEN {is_before} THEN {count} END"
            part.row_measure = f"CAST({is_before} AS VARCHAR)"
    elif layout.has("year"):
        place("year", "year")
    if layout.has("sex"):
        name = layout.dimensions["sex"].name if "sex" in layout.dimensions else ""
        place("sex", labels.sex_sql(grid.where, "sex", survey.labels["sex"], name))
    if layout.has("group"):
        place("group", identifier("group"))
    for column in layout.others:
        cell = f"c{column.place}"
        placed.append(
            (column.place, column.name or f"column{column.place + 1}", cell if grid.types else labels.key_sql(cell))
        )
    part.keys = {name: literal(label) for name, label in layout.constants.items() if name not in ("sex", "year")}
    for _, name, sql in sorted(placed, key=lambda each: each[0]):
        while name.casefold() in map(str.casefold, [*part.keys, *part.measures, "age", "n", "_kind", "_measure"]):
            name += "_2"
        part.keys[name] = sql
    part.counted_at = (part.counted_at or titles.counted_at(grid)) if "population" in part.measures else None
