"""The options of a life table and of a run. Each is a keyword in Python and a flag of the command."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Literal, TypedDict, get_args, get_origin

from lifesql._errors import CallError

PathLike = str | os.PathLike[str]
Paths = PathLike | Sequence[PathLike]


class LifetableOptions(TypedDict, total=False):
    """Passed on to the `lifetable` macro, which holds the defaults."""

    radix: float
    ax_method: Literal["midpoint", "constant", "keyfitz", "greville"]
    infant_rule: Literal["andreev_kingkade", "coale_demeny", "andreev_kingkade_averaged", "none"]
    a0: float | None
    a1: float | None
    ax_unit: Literal["years", "fraction"]
    closeout: Literal["constant", "ax", "kannisto"]
    overflow: Literal["constant", "cap"]
    start_from: Literal["deaths", "mx", "qx", "lx", "dx"]
    missing_rate: float | None
    on_invalid: Literal["error", "skip"]


class RunOptions(LifetableOptions, total=False):
    deaths: Paths
    exposures: Paths
    population: Paths
    births: Paths
    records: Paths
    keys: Sequence[str]
    where: str

    columns: Mapping[str, str]
    sheet: str
    decimal: Literal[".", ","]
    unknown_age: Literal["spread", "drop", "error"]
    date_format: str

    study_start: date | str
    study_end: date | str
    counted_at: Literal["start", "mid", "end"]
    ages: Sequence[float] | Literal["abridged"]
    open_age: float
    pool_years: int
    rolling: bool

    method: Literal["standard", "hmd"]
    intervals: bool
    gfr_ages: Sequence[float]
    models: PathLike

    db: PathLike
    export: PathLike
    format: Literal["csv", "parquet"]
    report: PathLike
    memory_limit: str
    threads: int


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def choices(option: str) -> tuple[str, ...] | None:
    """The allowed values of an option, or None where they are no fixed set."""
    annotation: Any = RunOptions.__annotations__[option]
    return get_args(annotation) if get_origin(annotation) is Literal else None


def require_known(options: Mapping[str, object], allowed: Mapping[str, object]) -> None:
    """Refuse a misspelt option or value, which would otherwise change nothing and say nothing."""
    for name, value in options.items():
        if name not in allowed:
            raise CallError(f"There is no option {name!r}. The options are {', '.join(allowed)}.")
        if (values := choices(name)) and value is not None and value not in values:
            raise CallError(f"{name} must be one of {', '.join(map(repr, values))}, not {value!r}.")


def lifetable_options(options: Mapping[str, object]) -> dict[str, object]:
    return {name: options[name] for name in LifetableOptions.__annotations__ if options.get(name) is not None}
