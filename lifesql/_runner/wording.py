"""Keys, ages and options as they appear in messages."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from lifesql._options import RunOptions, flag

_MOST_NUMBERS = 30
_MOST_NAMES = 6


def shown(value: object) -> str:
    if value is None:
        return "NULL"
    return f"{value:g}" if isinstance(value, float) and abs(value) < 1e5 else str(value)


def listed(values: Sequence[object]) -> str:
    """Sorted values, with runs of whole numbers made short: 1921 to 1999, 2005."""
    parts = []
    for _, group in groupby(enumerate(values), lambda item: _run_of(*item)):
        run = [shown(value) for _, value in group]
        parts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    most = _MOST_NAMES if any(isinstance(value, str) for value in values) else _MOST_NUMBERS
    return ", ".join(parts[:most]) + (f" and {len(parts) - most} more" if len(parts) > most else "")


def _run_of(position: int, value: object) -> object:
    return value - position if isinstance(value, int | float) else (position,)


def placed(where: Iterable[tuple[str, Sequence[object]]], detail: str) -> str:
    """A detail after its place, such as `year 2019; sex male; age 3 to 5: ...`."""
    place = "; ".join(f"{name} {listed(values)}" for name, values in where if values)
    return f"{place}: {detail}" if place else detail


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def with_flags(text: str) -> str:
    """Beside each `option := value` that a macro suggests, the flag that does the same."""

    def add_flag(match: re.Match[str]) -> str:
        name, value = match[1], match[2].strip("'")
        return f"{match[0]} ({flag(name)} {value})" if name in RunOptions.__annotations__ else match[0]

    return re.sub(r"(\w+) := ('\w+'|\d+(?:\.\d+)?)", add_flag, text)
