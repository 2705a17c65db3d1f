"""`lifesql.plot`: one of the report's charts, from a DataFrame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lifesql._database import open_database
from lifesql._errors import CallError, LifesqlError
from lifesql._faults import explained
from lifesql._frames import given_frame
from lifesql._report.extra import require_report_extra
from lifesql._report.measures import FERTILITY, MORTALITY, Measure
from lifesql._report.queries import POINT_FIELDS, Tables

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

_MEASURES = {name: measure for name, measure in (MORTALITY | FERTILITY).items() if measure.against != "q0"}


def plot(frame: "pd.DataFrame", measure: str, keys: Sequence[str] = ()) -> "alt.LayerChart":
    """An Altair chart of a result table, to show in a notebook or to `.save()` as PNG or SVG.

    By age, with a line for each combination of the keys: "mx", "qx", "lx", "dx", "ex" and "asfr".
    Over time, where one of the keys is the year: "e0", "e65", "tfr" and "mac".
    """
    require_report_extra()
    from lifesql._report import charts

    if measure not in _MEASURES:
        raise CallError(f"plot has no measure {measure!r}. Choose among {', '.join(_MEASURES)}.")
    shown = _MEASURES[measure]
    frame, keys = _needed_columns(frame, shown, [keys] if isinstance(keys, str) else keys)
    with open_database() as con, explained():
        con.register("frame", frame)
        tables = Tables(con, "frame", keys)
        if shown.against == "year" and tables.time_key is None:
            raise CallError(f"{measure} is drawn over time: name year, period or cohort among the keys.")
        rows = tables.points(shown, tables.rows_of("frame"))
    line, label = ("series", "series_label") if shown.against == "year" else ("id", "label")
    lines = {table["id"]: {"line": table[line], "label": table[label]} for table in tables.described}
    points = [lines[table] | dict(zip(POINT_FIELDS, point, strict=False)) for table, *point in rows]
    if all(point["y"] is None for point in points):
        raise LifesqlError(f"The frame has no value of {measure} to draw. Check its rows and their ages or years.")
    return charts.standalone(shown, tables.time_key, points)


def _needed_columns(frame: "pd.DataFrame", measure: Measure, keys: Sequence[str]) -> tuple["pd.DataFrame", list[str]]:
    """The frame cut to what the chart reads, and the keys as the frame spells them."""
    frame = given_frame(frame, "plot", "From DuckDB, add .df().")
    spellings = {str(name).lower(): name for name in frame.columns}
    keys = list(dict.fromkeys(key if key in frame.columns else spellings.get(key.lower(), key) for key in keys))
    if unknown := [key for key in keys if key not in frame.columns]:
        raise CallError(f"The key {unknown[0]} is no column. Choose among {', '.join(map(str, frame.columns))}.")
    numbers = list(dict.fromkeys([*measure.other_columns, measure.column]))
    if missing := [name for name in numbers if name not in frame.columns]:
        raise CallError(f"The frame has no column {', '.join(missing)}. Give rows of the table {measure.table}.")
    if taken := [key for key in keys if key in numbers]:
        raise CallError(f"{taken[0]} is drawn, so it cannot be a key. Take it out of keys.")
    place = [*keys, "age"] if "age" in numbers else keys
    if frame.duplicated(place).any() if place else len(frame) > 1:
        raise LifesqlError(
            f"The frame has several rows for one point. Name in keys every column that tells its tables apart, not "
            f"only {keys}."
        )
    bounds = [name for name in ("lower", "upper") if name in frame.columns and name not in keys]
    return frame[[*keys, *numbers, *bounds]].copy(), keys  # DuckDB 1.5 cannot read a reversed view
