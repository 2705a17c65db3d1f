"""Scan a grid once for its distinct labels and the shapes of its numbers, by the fastest route that works."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb

from lifesql._errors import LifesqlError
from lifesql._reading import cells, limits, numbers, staging, unpivot
from lifesql._reading.grids import Grid
from lifesql._reading.layout import Layout

_PLAIN_NUMBER = re.compile(r"[-+.0-9]+([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Survey:
    source: str  # the SELECT that was scanned
    labels: dict[str, list[str]]
    shapes: dict[str, numbers.Shapes]  # of the measures that are still text


def take(probe: duckdb.DuckDBPyConnection, grid: Grid, layout: Layout, decimal: str | None, folder: Path) -> Survey:
    """Straight from the file if its every row proves to be data, and otherwise through a tidied copy."""
    for source, is_typed in _direct_routes(grid, layout, decimal):
        try:
            survey = _scan(probe, grid, layout, source, is_typed=is_typed)
        except duckdb.ConversionException:
            continue
        except (duckdb.InvalidInputException, duckdb.IOException):
            break
        if not grid.body or _is_all_data(survey):
            return survey
        break
    if not grid.body:
        raise LifesqlError(f"{grid.where} is damaged Parquet. Write or download it again.")
    return _scan(probe, grid, layout, staging.stage(grid, folder, layout.is_data, layout.fill_down), is_typed=False)


def _direct_routes(grid: Grid, layout: Layout, decimal: str | None) -> Iterator[tuple[str, bool]]:
    """Each source, and whether it gives the values as numbers."""
    if not grid.direct or layout.fill_down or (grid.body and not layout.age):
        return
    places = [column.place for column in layout.values]
    # Between commas a point is a decimal point, so plain numbers need no look.
    looks_plain = all(_PLAIN_NUMBER.fullmatch(cell) for place in places for cell in grid.values(place))
    if grid.separator == "," and decimal != "," and looks_plain:
        yield grid.direct(places), True
    yield grid.direct(()), unpivot.has_typed_values(grid, layout)


def _is_all_data(survey: Survey) -> bool:
    ages = [label.strip() for label in survey.labels["age"]]
    has_ages = all(cells.is_age(label) or cells.is_number(label) or cells.special_age(label) for label in ages)
    return has_ages and all(shape.isascii() for shapes in survey.shapes.values() for shape in shapes)


def _scan(probe: duckdb.DuckDBPyConnection, grid: Grid, layout: Layout, table: str, *, is_typed: bool) -> Survey:
    source = unpivot.select(grid, layout, table)
    types = {row[0]: row[1] for row in probe.execute(f"DESCRIBE {source}").fetchall()} if grid.types else {}
    as_text = [name for name in unpivot.cells_by_name(grid, layout) if types.get(name, "VARCHAR") == "VARCHAR"]
    labelled = [name for name in as_text if name in ("age", "sex", "year", "measure")]
    counted = [name for name in as_text if name == "n" or (name in layout.measures and not is_typed)]
    items = [f"list(DISTINCT {name})[:{limits.DISTINCT_LABELS + 1}]" for name in labelled]
    items += [f"histogram({numbers.shape(name)})" for name in counted]
    if not grid.types:  # DuckDB finds a bad cell only in a column that it reads
        items += [f"max({name})" for name in (*layout.measures, *(f"c{column.place}" for column in layout.others))]
    found: tuple[Any, ...] = probe.execute(f"SELECT {', '.join(items)} FROM ({source})").fetchall()[0] if items else ()
    labels = {name: [label or "" for label in each or ()] for name, each in zip(labelled, found, strict=False)}
    for name, distinct in labels.items():
        if not distinct:
            raise LifesqlError(f"{grid.where} has column names but no rows of data.")
        if len(distinct) > limits.DISTINCT_LABELS:
            raise LifesqlError(
                f"{grid.where} has over {limits.DISTINCT_LABELS:,} different labels for {name}. "
                f"If that is the wrong column, name the right one with --column {name}=NAME."
            )
    shapes = {name: each or {} for name, each in zip(counted, found[len(labelled) :], strict=False)}
    return Survey(source, labels, shapes)
