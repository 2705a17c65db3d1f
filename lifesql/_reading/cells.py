"""What a single cell looks like. This finds the table in a file; the values themselves are read in SQL."""

import re
from typing import Literal

from lifesql._reading.vocabulary import squeeze

CountedAt = Literal["start", "mid", "end"]

# The letters and signs that publishers put beside a value: provisional, estimated, break in series.
FLAGS = r"\s*(\*+|†|[bcdefnprsuz]{1,3}|[(\[][a-zA-Z]{1,3}[)\]])"

_NUMBER = re.compile(rf"[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?({FLAGS})?")
_MISSING = re.compile(
    rf"|[.…]+|:({FLAGS})?|[-–—]+|\*+|[x/?]|\[[a-z]\]|<\s*\d+|n[./]?a\.?|#n/a|<na>|nan|null|none|\\n|missing|suppressed|"
    r"unreliable|confidential|unknown|not (applicable|available|stated)",
    re.I,
)
_AGE = re.compile(
    r"(y_?(lt|le|ge|gt)?|x|age[ds]?|de|from|under|less than|below|over|unter|moins de|menos de|[<>≤≥]=?|\[)?[\s_]*"
    r"\d{1,3}(\s*[-+‐‑–—−]|,\s*\+?(\d+|inf)[)\]]|\s*(to|bis|a|à|and|or|und|y|plus|jahr|et)(?=[\s\d]|$)|"
    r"\s*(year|yr|jahre|ans|año|ano|ann[io]|år|plus)|$)",
    re.I,
)
_TOTALS = {"total", "totals", "grandtotal", "subtotal", "sum", "all", "allages", "totalallages", "ytotal", "insgesamt"}
_TOTALS |= {"zusammen", "gesamt", "summe", "ensemble", "totale", "totaal", "todaslasedades", "ialt", "tot"}
_UNKNOWN_AGES = {"unknown", "unk", "yunk", "ns", "notstated", "notreported", "notspecified", "unspecified", "unbekannt"}
_UNKNOWN_AGES |= {"ageunknown", "unknownage", "agenotstated", "alterunbekannt", "inconnu", "desconocida", "noconsta"}
_OPEN_AGES = {"yopen", "open", "openendedageclass"}
_MONTH = r"(jan|ene|feb|fév|m[aä]r|a[pbv]r|ma[yi]|ju[nli]|aug|ago|sep|o[ck]t|nov|d[eéi][cz])[a-zé]*\.?"
_DATE = re.compile(rf"\d{{1,4}}[-./]\d\d?[-./]\d{{1,4}}( .*)?|\d\d?[-./ ]+{_MONTH}([- ]\d+)?|{_MONTH}[-./ ]+\d+", re.I)
_YEAR = r"(?:1[5-9]|2[0-2])\d\d"
_COUNTING_DAYS: dict[tuple[int, int], CountedAt] = {(1, 1): "start", (30, 6): "mid", (1, 7): "mid", (31, 12): "end"}


def is_number(cell: str) -> bool:
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_value(cell: str) -> bool:
    """A number, or a mark in place of one."""
    return bool(cell) and (is_number(cell) or is_missing(cell))


def is_date(cell: str) -> bool:
    return len(cell) < 60 and bool(_DATE.fullmatch(cell))


def is_footnote(cell: str) -> bool:
    return bool(re.match(r"(?i)(sources?|notes?|quelle|fuente|stand|updated|exported|extracted|generated) ?:|©", cell))


def is_age(cell: str) -> bool:
    return len(cell) < 40 and bool(_AGE.match(cell)) and not is_date(cell)


def is_worded_age(cell: str) -> bool:
    """An age label that could be nothing else."""
    return is_age(cell) and not is_value(cell.removeprefix("<"))


def special_age(cell: str) -> Literal["total", "unknown", "open"] | None:
    word = squeeze(cell)
    return (
        "total" if word in _TOTALS else "unknown" if word in _UNKNOWN_AGES else "open" if word in _OPEN_AGES else None
    )


def is_period(cell: str) -> bool:
    """A year, a run of years, or a day on which populations are counted."""
    return bool(re.fullmatch(rf"{_YEAR}(\s*[-–/]\s*(\d\d)?\d\d|[-+*]|\s*\(\w+\))?", cell) or counting_day(cell))


def counting_day(cell: str) -> tuple[int, CountedAt] | None:
    """The year of a date such as 31.12.1970, and where in the year it falls."""
    if found := re.fullmatch(rf"(\d\d?)\.(\d\d?)\.({_YEAR})", cell):
        day, month, year = map(int, found.groups())
    elif found := re.fullmatch(rf"({_YEAR})-(\d\d)-(\d\d)( 00:00:00)?", cell):
        year, month, day = map(int, found.groups()[:3])
    elif found := re.fullmatch(rf"(0?1|3[01]|0?6|12)/(0?1|3[01]|0?6|12)/({_YEAR})", cell):
        (month, day), year = sorted(map(int, found.groups()[:2])), int(found[3])
    else:
        return None
    return (year, _COUNTING_DAYS[day, month]) if (day, month) in _COUNTING_DAYS else None
