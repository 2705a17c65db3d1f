"""Read a file's age labels as a set: `parse_age` reads each one, and its neighbours settle what it leaves open."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise

import duckdb

from lifesql._errors import LifesqlError
from lifesql._quoting import literal
from lifesql._reading import cells

_PLAIN_NUMBER = re.compile(r"\s*[-+]?\d+(\.\d*)?([eE][-+]?\d+)?\s*", re.ASCII)


@dataclass
class AgeLabels:
    intervals: dict[str, tuple[float, float | None]] = field(default_factory=dict)  # empty if all are plain numbers
    special: dict[str, str] = field(default_factory=dict)  # total, unknown or open
    has_widths: bool = False

    @property
    def may_overlap(self) -> bool:
        ordered = sorted(set(self.intervals.values()), key=lambda interval: interval[0])
        return any(n is None or age + n > following for (age, n), (following, _) in pairwise(ordered))


def read(con: duckdb.DuckDBPyConnection, where: str, labels: Collection[str], *, of_mothers: bool) -> AgeLabels:
    special: dict[str, str] = {label: kind for label in labels if (kind := cells.special_age(label))}
    rest = sorted(set(labels) - special.keys())
    if not rest:
        raise LifesqlError(f"{where} holds nothing by age: its only ages are {', '.join(map(repr, sorted(labels)))}.")
    plain = {label: float(label) for label in rest if _PLAIN_NUMBER.fullmatch(label)}
    if len(plain) == len(rest) and "open" not in special.values():
        return AgeLabels(special=special)
    intervals: dict[str, tuple[float, float | None]] = {label: (age, 1) for label, age in plain.items()}
    intervals |= _parse(con, where, [label for label in rest if label not in plain])
    _settle_upper_ends(intervals)
    _settle_last(intervals)
    starts = sorted({age for age, n in intervals.values() if n})
    in_single_years = all(b - a == 1 for a, b in pairwise(starts))
    if of_mothers and in_single_years:  # the Human Fertility Database counts 55+ as one year
        intervals = {label: (age, n or 1) for label, (age, n) in intervals.items()}
    # Among 0, 1, 5, ..., 85+ a lone number is only where an interval starts.
    return AgeLabels(intervals, special, in_single_years or any(len(_numbers(label)) > 1 for label in intervals))


def _numbers(label: str) -> list[int]:
    return [] if _PLAIN_NUMBER.fullmatch(label) else [int(number) for number in re.findall(r"\d+", label)]


def _parse(con: duckdb.DuckDBPyConnection, where: str, labels: list[str]) -> dict[str, tuple[float, float | None]]:
    tidied = [" ".join(unicodedata.normalize("NFKC", label[:100]).split()).rstrip("*†") for label in labels]
    tidied = [re.sub(r"^(\d+),0+$", r"\1", re.sub(r"(?<=\d)_(?=\d)", "-", label)) for label in tidied]
    query = f"SELECT _label, parse_age(_label) FROM unnest(CAST({literal(tidied)} AS VARCHAR[])) AS _labels(_label)"
    parsed = dict(con.execute(query).fetchall())
    for tidy in tidied:
        if parsed[tidy]["age"] is None:
            raise LifesqlError(f"{where}: {_why_no_age(tidy)}")
    return {label: (parsed[tidy]["age"], parsed[tidy]["n"]) for label, tidy in zip(labels, tidied, strict=True)}


def _why_no_age(label: str) -> str:
    if cells.is_date(label):
        return (
            f"the age {label!r} is a date. A spreadsheet turns age groups such as 1-4, 5-9 and 10-14 into dates: "
            "format the column as text and type them again."
        )
    if cells.is_missing(label):
        shown = f" (it says {label!r})" if label else ""
        return f"a row has values but no age{shown}. Give its age, or write 'unknown' or 'total' there."
    return f"cannot read the age {label!r}. Write ages in years, as in 0, <1, 1-4, [5,10), 85+, unknown or total."


def _settle_upper_ends(intervals: dict[str, tuple[float, float | None]]) -> None:
    """In 0-1, 1-5, 5-10 each upper end starts the next group, and so is not part of its own."""
    starts = {age for age, _ in intervals.values()}
    ends = {
        label: age + n - 1
        for label, (age, n) in intervals.items()
        if n and n > 1 and _numbers(label)[1:] == [age + n - 1]
    }
    inner = [end for label, end in ends.items() if intervals[label][0] < max(starts)]
    all_meet = bool(inner) and all(end in starts for end in inner)
    for label, end in ends.items():
        if all_meet or (end == 1 and 1 in starts):
            intervals[label] = (intervals[label][0], end - intervals[label][0])


def _settle_last(intervals: dict[str, tuple[float, float | None]]) -> None:
    """At the top, `85-` is open, and `over 85` after 80-84 starts at 85."""
    label = max(intervals, key=lambda each: intervals[each][0])
    age, n = intervals[label]
    ends = {start + width for start, width in intervals.values() if width}
    if label.rstrip().endswith("-"):
        intervals[label] = (age, None)
    elif n is None and _numbers(label) == [age - 1] and age not in ends and age - 1 in ends:
        intervals[label] = (age - 1, None)
