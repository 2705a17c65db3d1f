"""Read users' files into tidy relations.

The steps, each a module: `files` finds them; `text` and `workbook` give rows of cells; `header` finds the table, and
`grids` holds it; `columns`, `titles` and `layout` say what each column is; `unpivot` makes it long; `surveys` scans
it; `ages`, `labels` and `numbers` read the cells into `parts`; `keys` tells the tables apart; `tables` settles what
needs a whole table. `inputs` and `records` run the steps.
"""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from lifesql._library import connect
from lifesql._reading.contract import Input, Notice, ReadOptions, Role
from lifesql._reading.inputs import read_input
from lifesql._reading.records import read_records
from lifesql._reading.showing import tidy_query

if TYPE_CHECKING:
    import pandas

__all__ = ["Input", "Notice", "ReadOptions", "Role", "read", "read_input", "read_records", "tidy_query"]


def read(
    path: str | os.PathLike[str],
    *,
    keys: Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    unknown_age: Literal["spread", "drop", "error"] = "spread",
    role: Role | None = None,
) -> "pandas.DataFrame":
    """The tidy rows that a run would load from a file or glob: the keys, `age`, `n` and the measures.

    `columns` maps our names to the file's, as in `{"age": "Edad"}`. `role` says what the numbers count where the
    file does not. The frame's `attrs` hold the `keys` and the `notices`, which say what each column was taken for.
    """
    named = None if keys is None else (keys,) if isinstance(keys, str) else tuple(keys)
    options = ReadOptions(named, columns or {}, sheet, decimal, unknown_age)
    with connect() as con:
        found = read_input(con, [os.fspath(path)], name="_input", role=role, options=options)
        frame = con.execute(tidy_query(found)).df()
    frame.attrs = {"keys": list(found.keys), "notices": [notice.detail for notice in found.notices]}
    return frame
