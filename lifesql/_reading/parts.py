"""Read one grid's cells as ages, keys and numbers. A part is the SELECT that does so, with what it found."""

from dataclasses import dataclass, field
from pathlib import Path

import duckdb

from lifesql._errors import LifesqlError
from lifesql._quoting import identifier, literal
from lifesql._reading import ages, labels, numbers, surveys, titles, vocabulary
from lifesql._reading.ages import AgeLabels
from lifesql._reading.cells import CountedAt
from lifesql._reading.contract import Notice, ReadOptions
from lifesql._reading.grids import Grid, listed
from lifesql._reading.layout import Layout
from lifesql._reading.surveys import Survey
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


def read(
    con: duckdb.DuckDBPyConnection,
    probe: duckdb.DuckDBPyConnection,
    grid: Grid,
    layout: Layout,
    options: ReadOptions,
    folder: Path,
) -> Part:
    survey = surveys.take(probe, grid, layout, options.decimal, folder)
    of_mothers = set(layout.measures) <= {"births", "asfr", "exposure"} and layout.measures != ["exposure"]
    age_labels = AgeLabels()
    if "age" in survey.labels:
        age_labels = ages.read(con, grid.where, survey.labels["age"], of_mothers=of_mothers)
    part = Part(grid, layout, survey.source, age_labels)
    _read_ages(part, survey)
    _read_numbers(probe, part, survey, options.decimal)
    if "measure" in survey.labels:
        _split_measures(part, survey.labels["measure"])
    _read_keys(part, survey)
    return part


def _read_ages(part: Part, survey: Survey) -> None:
    intervals = part.ages.intervals
    if "age" in survey.labels:
        worded = {label: age for label, (age, _) in intervals.items() if label != f"{age:g}"}
        part.age = labels.lookup_sql("age", worded, numbers.try_cast("age", "DOUBLE"))
    if intervals:
        widths = {label: n for label, (_, n) in intervals.items() if n != 1}
        part.width = f"CAST({labels.lookup_sql('age', widths, '1')} AS DOUBLE)"
        part.has_widths = part.ages.has_widths


def _read_numbers(probe: duckdb.DuckDBPyConnection, part: Part, survey: Survey, decimal: str | None) -> None:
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
        sql = sql if grid.types else f"nullif({sql}, CAST('nan' AS DOUBLE))"  # as NumPy writes a missing value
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
        part.width = f"CASE WHEN isfinite(CAST({n} AS DOUBLE)) THEN nullif({n}, -1) END"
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


def _read_keys(part: Part, survey: Survey) -> None:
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
