"""Whoever hears how a run is going."""

import warnings

import duckdb


class Listener:
    """For Python callers: warnings are raised as such, and notes wait in the table `problems`."""

    def working(self, con: duckdb.DuckDBPyConnection, task: str) -> None:
        """A task has begun, and the one before it has ended."""

    def note(self, text: str) -> None:
        """Something that the user may want to know."""

    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)
