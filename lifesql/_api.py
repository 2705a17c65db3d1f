"""The Python interface. Each function imports what it needs when it is called, so `import lifesql` stays quick."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Unpack

import duckdb

from lifesql._errors import LifesqlError
from lifesql._faults import explained
from lifesql._frames import given_frame
from lifesql._interrupt import interruptible
from lifesql._library import connect
from lifesql._options import LifetableOptions, PathLike, RunOptions, lifetable_options, require_known

if TYPE_CHECKING:
    import pandas as pd


def run(*files: PathLike, **options: Unpack[RunOptions]) -> duckdb.DuckDBPyConnection:
    """Do what `lifesql run` does; each of its flags is a keyword here.

    Returns an open connection to the results: `lifesql.run("deaths.csv").table("lifetables").df()`.
    Raises LifesqlError, and then the database holds what it held before.
    """
    from lifesql._runner.build import build
    from lifesql._runner.listener import Listener

    return build(files, options, Listener()).con


def lifetable(frame: "pd.DataFrame", keys: Sequence[str] = (), **options: Unpack[LifetableOptions]) -> "pd.DataFrame":
    """One life table for each combination of the keys, sorted by keys and age.

    The frame and the options are those of the `lifetable` macro. Raises LifesqlError, which carries the problems.
    """
    from lifesql._runner.problems import invalid_data
    from lifesql._runner.steps import Steps, scratch_name

    require_known(options, LifetableOptions.__annotations__)
    frame = given_frame(frame, "lifetable", "For a file, use run.")
    arguments = lifetable_options(options)
    on_invalid = arguments.pop("on_invalid", "error")
    source = scratch_name()
    parameters = {"deaths": source, "keys": [keys] if isinstance(keys, str) else list(keys), "options": arguments}
    with interruptible(_shared_database().cursor()) as con:
        steps = Steps(con, "mortality")
        try:
            with explained():
                con.register(source, frame.copy())  # DuckDB 1.5 cannot scan a reversed view
                return con.execute(steps.sql("lifetables", on_invalid=on_invalid, **parameters)).df()
        except LifesqlError as error:
            with suppress(duckdb.Error):  # a fault in the call itself has no rows
                found = steps.table("before/deaths", **parameters)
                error.problems = invalid_data(con, found, "", "").problems
            raise


@cache
def _shared_database() -> duckdb.DuckDBPyConnection:
    return connect()
