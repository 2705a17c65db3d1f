"""What the readers take and give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

# What a file holds when its columns do not say: `Female, Male, Total` given as --deaths are deaths.
Role = Literal["deaths", "exposure", "population", "births"]


@dataclass(frozen=True)
class ReadOptions:
    keys: tuple[str, ...] | None = None  # None: infer them. A key that this file lacks is left out.
    columns: Mapping[str, str] = field(default_factory=dict)  # our name -> the file's
    sheet: str | None = None
    decimal: str | None = None
    unknown_age: Literal["spread", "drop", "error"] = "spread"
    date_format: str | None = None


@dataclass(frozen=True)
class Notice:
    """Something the user should know about how a file was read."""

    severity: Literal["note", "warning"]
    problem: str  # a short snake_case code
    detail: str


@dataclass(frozen=True)
class Input:
    """Tidy rows in a temporary table or view: the keys, `age`, `n` where the file gives widths, then the measures.

    `age`, `n` and the measures are DOUBLE, and NULL where unknown; `n` is NULL in an open interval. Measures have our
    names: deaths, exposure, population, births, mx, qx, ax, lx, dx, nLx, Tx, ex, asfr. Sex and year are keys named
    `sex` (female, male or total) and `year`. Person records have birth_date, entry_date, exit_date and died instead.
    """

    relation: str
    keys: tuple[str, ...]
    measures: tuple[str, ...]
    has_widths: bool
    files: tuple[Path, ...]
    notices: tuple[Notice, ...] = ()
    counted_at: Literal["start", "mid", "end"] | None = None  # of a population, where the file says
