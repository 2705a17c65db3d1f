"""Read files with one row for each person."""

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import duckdb

from lifesql._errors import LifesqlError
from lifesql._quoting import identifier, literal
from lifesql._reading import columns, dates, files, grids, header, labels, limits, staging, vocabulary
from lifesql._reading.contract import Input, Notice, ReadOptions
from lifesql._reading.grids import Grid, listed
from lifesql._reading.inputs import union
from lifesql._reading.options import checked, unmatched_columns
from lifesql._reading.vocabulary import RECORD_FIELDS, squeeze

_NEEDS = "has no column of birth dates that we know by name. Name it with --column birth_date=NAME."
_DIED = dict.fromkeys(("1", "true", "t", "yes", "y", "died", "dead", "death", "deceased", "ja"), True)
_DIED |= dict.fromkeys(("0", "false", "f", "no", "n", "alive", "censored", "nein"), False)


def read_records(con: duckdb.DuckDBPyConnection, patterns: Sequence[str], *, name: str, options: ReadOptions) -> Input:
    """Create the temporary table `name`: the keys, birth_date, entry_date, exit_date and died.

    Without `options.keys` the only key is sex, since any other column may be as personal as a name.
    """
    options, paths = checked(options), files.find(patterns)
    find_header = partial(header.of_records, birth_name=options.columns.get("birth_date"))
    with con.cursor() as probe, tempfile.TemporaryDirectory(prefix="lifesql-") as folder:
        opened = [grid for each in grids.open_files(probe, paths, find_header, options.sheet, _NEEDS) for grid in each]
        places = [_places(grid, options) for grid in opened]
        selects = [_select(probe, *each, options, Path(folder)) for each in zip(opened, places, strict=True)]
        con.execute(f"CREATE OR REPLACE TEMP TABLE {identifier(name)} AS {union(selects)}")
    keys = {key.casefold(): key for each in reversed(places) for key in each if key not in RECORD_FIELDS}
    notices = [_account(opened[0], places[0]), *unmatched_columns(opened, options)]
    notices += [notice for grid in opened for notice in grid.notices]
    return Input(name, tuple(keys.values()), RECORD_FIELDS, False, paths, tuple(notices))


def _places(grid: Grid, options: ReadOptions) -> dict[str, int]:
    """The column of each key and each field."""
    found = {}
    for ours in ("sex", *RECORD_FIELDS):
        usual = [
            place
            for place, name in enumerate(grid.header[0])
            if ours in (vocabulary.record_field(name), vocabulary.dimension(name))
        ]
        exact = [place for place in usual if squeeze(grid.name(place)) == squeeze(ours)]
        places = (ours in options.columns and columns.places_named(grid, options.columns[ours])) or exact or usual
        if len(places) == 1:
            found[ours] = places[0]
        elif places or ours != "sex":
            raise LifesqlError(
                f"{grid.where} (columns: {grid.listed_names()}) has {'several columns' if places else 'no column'} "
                f"for {ours}. Name it with --column {ours}=NAME."
            )
    keys = {}
    for key in ("sex",) if options.keys is None else options.keys:
        named = columns.places_named(grid, key)
        if "sex" in found and (key.casefold() == "sex" or named == [found["sex"]]):
            keys["sex"] = found["sex"]
        elif named:
            keys[grid.name(named[0])] = named[0]
    return keys | {field: found[field] for field in RECORD_FIELDS}


def _select(
    probe: duckdb.DuckDBPyConnection, grid: Grid, places: dict[str, int], options: ReadOptions, folder: Path
) -> str:
    text = {name: labels.key_sql(f"CAST(c{place} AS VARCHAR)") for name, place in places.items()}
    source = _source(probe, grid, places, folder)
    listing = ", ".join(
        f"list(DISTINCT {text.get(name, 'NULL')})[:{limits.DISTINCT_LABELS}]" for name in ("sex", "died")
    )
    sexes, outcomes = probe.execute(f"SELECT {listing} FROM {source}").fetchall()[0]
    if not outcomes:
        raise LifesqlError(f"{grid.where} has column names but no rows of data.")
    sql = {name: f"c{place}" if grid.types else text[name] for name, place in places.items()}
    if "sex" in places:
        sql["sex"] = labels.sex_sql(grid.where, text["sex"], list(filter(None, sexes)), grid.name(places["sex"]))
    sql["died"] = _died_sql(grid.where, text["died"], list(filter(None, outcomes)))
    written = {}
    for field in RECORD_FIELDS[:3]:
        if grid.types and grid.types[places[field]].startswith(("DATE", "TIMESTAMP")):
            sql[field] = f"CAST(c{places[field]} AS DATE)"
        else:
            written[field] = text[field]
    sql |= dates.sql(probe, grid, source, written, options.date_format)
    return f"SELECT {', '.join(f'{each} AS {identifier(name)}' for name, each in sql.items())} FROM {source}"


def _source(probe: duckdb.DuckDBPyConnection, grid: Grid, places: dict[str, int], folder: Path) -> str:
    """The file itself if every row is a person's, and otherwise a tidied copy."""
    fields = [places[field] for field in RECORD_FIELDS]
    if grid.direct:
        direct = grid.direct(())
        if not grid.body:
            return direct
        is_person = f"regexp_matches(concat(c{fields[1]}, c{fields[2]}), {literal('[0-9]')})"
        try:
            # Every column is read, as DuckDB checks the encoding only of those that are.
            if probe.execute(f"SELECT bool_and({is_person}), max(COLUMNS(*)) FROM {direct}").fetchall()[0][0]:
                return direct
        except (duckdb.InvalidInputException, duckdb.ConversionException):
            pass

    def is_data(row: list[str]) -> bool:
        filled = [row[place] for place in fields if row[place]]
        return any(cell[0].isdigit() and len(cell) >= 6 for cell in filled) or len(filled) >= 3

    return staging.stage(grid, folder, is_data)


def _died_sql(where: str, cell: str, outcomes: list[str]) -> str:
    meanings = {label: _DIED.get(label.lower().removesuffix(".0")) for label in outcomes if label != "NA"}
    if unknown := sorted(label for label, died in meanings.items() if died is None):
        raise LifesqlError(
            f"{where}: died is {unknown[0][:40]!r} in some rows. Write 1 or 0, true or false, yes or no."
        )
    return f"CAST({labels.lookup_sql(cell, meanings)} AS BOOLEAN)"


def _account(grid: Grid, places: dict[str, int]) -> Notice:
    said = [ours if grid.name(place) == ours else f"{ours} from {grid.name(place)}" for ours, place in places.items()]
    ignored = [name for place, name in enumerate(grid.header[0]) if name and place not in places.values()]
    detail = f"{grid.where}: read {'; '.join(said)}."
    return Notice(
        "note", "columns", detail + (f" Ignored, unless named in --keys: {listed(ignored)}." if ignored else "")
    )
