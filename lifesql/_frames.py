"""Take in a DataFrame from a user."""

from typing import TYPE_CHECKING

from lifesql._errors import CallError

if TYPE_CHECKING:
    import pandas as pd


def given_frame(frame: object, function: str, way_out: str) -> "pd.DataFrame":
    """The frame with the named levels of its index as columns, since groupby leaves the keys there."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise CallError(f"{function} takes a pandas DataFrame, not a {type(frame).__name__}. {way_out}")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame
