"""Read files of counts or rates by age into one tidy relation."""

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import duckdb

from lifesql._errors import LifesqlError
from lifesql._quoting import identifier, literal
from lifesql._reading import cells, files, grids, header, keys, labels, layout, parts, titles, vocabulary
from lifesql._reading.contract import Input, Notice, ReadOptions, Role
from lifesql._reading.grids import Grid, listed
from lifesql._reading.layout import Layout
from lifesql._reading.options import checked, unmatched_columns
from lifesql._reading.parts import Part
from lifesql._reading.tables import Tables, scratch_name

# Keys that only say where rows came from.
_ORIGINS = ("file",)


def read_input(
    con: duckdb.DuckDBPyConnection, patterns: Sequence[str], *, name: str, role: Role | None, options: ReadOptions
) -> Input:
    """Create the temporary view `name` from files that hold the same kind of rows."""
    options, paths = checked(options), files.find(patterns)
    age_names = [options.columns[ours] for ours in ("age", "age_start") if ours in options.columns]
    find_header = partial(header.of_table_by_age, age_names=age_names)
    # A failed statement would abort the caller's transaction, so files are tried on a cursor of their own.
    with con.cursor() as probe, tempfile.TemporaryDirectory(prefix="lifesql-") as folder:
        opened = grids.open_files(probe, paths, find_header, options.sheet, layout.NEEDS_AGE)
        laid_out = [each for sheets in opened for each in _lay_out(sheets, role, options)]
        read = [parts.read(con, probe, grid, shape, options, Path(folder)) for grid, shape in laid_out]
        _name_origins(read, paths)
        measures = _measures(read)
        possible = _possible_keys(read)
        rows = scratch_name()
        kind = "VIEW" if all(part.grid.types for part in read) else "TABLE"
        con.execute(f"CREATE TEMP {kind} {rows} AS {union([_select(part) for part in read])}")
    chosen = _keys(con, rows, read, possible, options)
    tables = Tables(con, grids.listed_paths(paths), rows, chosen, measures)
    _settle(tables, read, options)
    has_widths = all(part.has_widths for part in read)
    columns = [*map(identifier, chosen), "age", *["n"] * has_widths, *measures]
    con.execute(f"CREATE OR REPLACE TEMP VIEW {identifier(name)} AS SELECT {', '.join(columns)} FROM {tables.rows}")
    notices = [
        _account(tables.where, read[0], chosen, possible),
        *unmatched_columns([part.grid for part in read], options),
    ]
    notices += [notice for part in read for notice in part.grid.notices] + tables.notices
    return Input(name, tuple(chosen), tuple(measures), has_widths, paths, tuple(notices), _counted_at(read))


def union(selects: Sequence[str]) -> str:
    """Nested in halves, since a chain of a thousand is too deep for DuckDB."""
    if len(selects) == 1:
        return selects[0]
    middle = len(selects) // 2
    return f"({union(selects[:middle])}) UNION ALL BY NAME ({union(selects[middle:])})"


def _lay_out(sheets: list[Grid], role: Role | None, options: ReadOptions) -> list[tuple[Grid, Layout]]:
    """One file's tables. Where there are several, the sheet's name is a key."""
    if role and len(sheets) > 1:
        sheets = [grid for grid in sheets if vocabulary.measure(grid.sheet or "") == role] or sheets
    laid_out, failures = [], []
    for grid in sheets:
        try:
            laid_out.append((grid, layout.find(grid, role, options)))
        except layout.NoTableError as failure:
            failures.append(str(failure))
    if not laid_out:
        raise LifesqlError(failures[0])
    sheets = [grid for grid, _ in laid_out]
    if others := [name for name in sheets[0].workbook if name not in {grid.sheet for grid in sheets}]:
        sheets[0].notices.append(
            Notice("note", "sheets_left_out", f"{sheets[0].path}: left out the sheets {listed(others)}.")
        )
    if len(laid_out) == 1:
        return laid_out
    names = [(grid.sheet or "").strip() for grid in sheets]
    shapes = {
        (*sorted(each.measures), *sorted(each.dimensions), *sorted(each.values[0].across)) for _, each in laid_out
    }
    if len(shapes) > 1:
        raise LifesqlError(
            f"{sheets[0].path} has different tables in the sheets {listed(names)}. Pick one with --sheet."
        )
    first = laid_out[0][1]
    key = "sheet"
    if all(map(cells.is_period, names)):
        key = "year"
    elif all(vocabulary.squeeze(name) in vocabulary.SEX_WORDS for name in names):
        key = "sex"
    if key in first.dimensions or key in first.values[0].across:
        key = "sheet"
    for name, (_, each) in zip(names, laid_out, strict=True):
        each.constants[key] = name
    return laid_out


def _name_origins(read: list[Part], paths: Sequence[Path]) -> None:
    """Give several files a column that tells them apart: the country in their titles, else their names."""
    if len(paths) == 1:
        return
    countries = [titles.country(part.grid) for part in read]
    names = dict(zip(paths, files.distinguishing_parts(paths), strict=True))
    by_path = {str(path.absolute()): name for path, name in names.items()}
    for part, country in zip(read, countries, strict=True):
        origin = {
            "file": labels.lookup_sql("_path", by_path) if "" in part.grid.types else literal(names[part.grid.path])
        }
        if all(countries) and len(set(countries)) > 1:
            origin["country"] = literal(country)
        own = {name.casefold() for name in part.keys}
        part.keys = {name: sql for name, sql in origin.items() if name not in own} | part.keys


def _measures(read: list[Part]) -> list[str]:
    first = read[0].measures.keys() - {"population_before_change"}
    for part in read:
        if part.measures.keys() - {"population_before_change"} != first:
            raise LifesqlError(
                f"{read[0].grid.where} holds {', '.join(read[0].measures)}, but {part.grid.where} holds "
                f"{', '.join(part.measures)}. Give each kind its own flag, such as --deaths or --exposures."
            )
    return [measure for measure in vocabulary.MEASURES if any(measure in part.measures for part in read)]


def _counted_at(read: list[Part]) -> cells.CountedAt | None:
    days = {part.counted_at: part.grid.where for part in read if part.counted_at}
    if len(days) > 1:
        said = " and ".join(f"at the {day} of the year in {where}" for day, where in days.items())
        raise LifesqlError(f"The population is counted {said}. Run them separately.")
    return next(iter(days), None)


def _possible_keys(read: list[Part]) -> list[str]:
    """Each name once, as it is first spelt."""
    names: dict[str, str] = {}
    for part in read:
        for name in part.keys:
            names.setdefault(name.casefold(), name)
    return list(names.values())


def _select(part: Part) -> str:
    special = part.ages.special
    kind = labels.lookup_sql("age", special)
    items = [f"{sql} AS {identifier(name)}" for name, sql in part.keys.items()]
    items += [f"{part.age} AS age", f"CAST({part.width or 'NULL'} AS DOUBLE) AS n", f"CAST({kind} AS VARCHAR) AS _kind"]
    items += [f"CAST({part.row_measure or 'NULL'} AS VARCHAR) AS _measure"]
    items += [f"CAST({sql} AS DOUBLE) AS {measure}" for measure, sql in part.measures.items()]
    no_totals = f" WHERE {kind} IS DISTINCT FROM 'total'" if "total" in special.values() else ""
    return f"SELECT {', '.join(items)} FROM ({part.source}){no_totals}"


def _keys(
    con: duckdb.DuckDBPyConnection, rows: str, read: list[Part], possible: list[str], options: ReadOptions
) -> list[str]:
    if options.keys is not None:
        known = {column.name.casefold(): ours for part in read for ours, column in part.layout.dimensions.items()}
        known = {theirs: ours for theirs, ours in known.items() if ours in ("sex", "year")}
        known |= {name.casefold(): name for name in possible}
        named = (known.get(key.casefold()) or vocabulary.dimension(key) for key in options.keys)
        return list(dict.fromkeys(key for key in named if key is not None and key in possible))
    sure = [name for name in possible if name in ("sex", "year", "sheet", "group") and _is_ours(read[0], name)]
    if any(vocabulary.is_cohort(name) for name in possible):  # along a cohort, the year changes with age
        sure = [name for name in sure if name != "year"]
    asides = {name for name in possible if name in _ORIGINS or vocabulary.is_aside(name)}
    for column in read[0].layout.others:
        values = read[0].grid.values(column.place)
        if all(map(cells.is_value, values)) and any("." in value.rstrip("0")[:-1] for value in values):
            asides.add(column.name)
    unsure = [name for name in possible if name not in sure]
    inferred = keys.infer(con, rows, [*sure, "_measure"], unsure, asides)
    return [name for name in possible if name in sure or name in inferred]


def _is_ours(part: Part, name: str) -> bool:
    return name in ("sex", "year") or part.layout.has(name)


def _settle(tables: Tables, read: list[Part], options: ReadOptions) -> None:
    kinds = {kind for part in read for kind in part.ages.special.values()}
    if any(part.row_measure for part in read):
        tables.gather_measures()
    if "open" in kinds or any(part.layout.values[0].across.keys() & {"year", "age"} for part in read):
        tables.leave_out_empty()
    if "open" in kinds:
        tables.place_open_age()
    if any(part.ages.may_overlap for part in read):
        tables.refuse_overlaps()
    if "unknown" in kinds:
        tables.settle_unknown_ages(options.unknown_age)


def _account(where: str, part: Part, chosen: list[str], possible: list[str]) -> Notice:
    """What each column was taken for."""
    grid, shape = part.grid, part.layout
    taken = [(ours, [column]) for ours, column in shape.dimensions.items()]
    taken += [(measure, [each for each in shape.values if each.measure == measure]) for measure in shape.measures]
    said = []
    for ours, columns in taken:
        in_full = [grid.name(each.place) if each.across else each.name for each in columns]
        names = listed([name or f"column {each.place + 1}" for name, each in zip(in_full, columns, strict=True)], 3)
        said.append(ours if names == ours else f"{ours} from {names}")
    said += [f"{name} from the header" for name in shape.values[0].across]
    said += [
        f"{name} from the {'sheet' if grid.sheet == label else 'title'}" for name, label in shape.constants.items()
    ]
    ignored = [name for name in possible if name not in chosen and name not in _ORIGINS]
    ignored += [column.name for column in shape.unused if column.name]
    detail = f"{where}: read {'; '.join(said)}. Keys: {listed(chosen) or 'none'}."
    return Notice("note", "columns", detail + (f" Ignored: {listed(ignored)}." if ignored else ""))
