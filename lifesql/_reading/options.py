"""Check the options for reading."""

from collections.abc import Sequence
from dataclasses import replace

from lifesql._errors import CallError
from lifesql._reading import columns, vocabulary
from lifesql._reading.contract import Notice, ReadOptions
from lifesql._reading.grids import Grid

_NAMES = (*vocabulary.DIMENSIONS, *vocabulary.MEASURES, *vocabulary.RECORD_FIELDS)


def checked(options: ReadOptions) -> ReadOptions:
    """The same options, with our column names spelt our way."""
    decimal = {"point": ".", "comma": ","}.get(options.decimal or "", options.decimal)
    if decimal not in (None, ".", ","):
        raise CallError(f"--decimal is . or , and not {options.decimal!r}.")
    if options.unknown_age not in ("spread", "drop", "error"):
        raise CallError(f"--unknown-age is spread, drop or error, and not {options.unknown_age!r}.")
    return replace(options, decimal=decimal, columns={_ours(name): theirs for name, theirs in options.columns.items()})


def _ours(name: str) -> str:
    spellings = {each.casefold(): each for each in _NAMES}
    found = "nLx" if name == "Lx" else spellings.get(name.strip().casefold()) or vocabulary.measure(name)
    if found not in _NAMES:
        raise CallError(f"--column takes OURS=THEIRS, and {name!r} is none of our names: {', '.join(_NAMES)}.")
    return str(found)


def unmatched_columns(grids: Sequence[Grid], options: ReadOptions) -> list[Notice]:
    """Not an error, since the option may be meant for another of the run's files."""
    return [
        Notice("warning", "no_such_column", f"{grids[0].where} has no column {theirs!r} to take as {ours}.")
        for ours, theirs in options.columns.items()
        if not any(columns.places_named(grid, theirs) for grid in grids)
    ]
