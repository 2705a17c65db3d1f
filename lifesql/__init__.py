"""Life tables and fertility measures, computed in SQL."""

from importlib import import_module
from typing import TYPE_CHECKING

from lifesql._api import lifetable, run
from lifesql._errors import LifesqlError
from lifesql._library import connect, install
from lifesql._version import __version__

__all__ = ["LifesqlError", "__version__", "compile", "connect", "install", "lifetable", "plot", "read", "run"]

if TYPE_CHECKING:
    from lifesql._compiler import compile
    from lifesql._reading import read
    from lifesql._report import plot
else:
    # Imported on first use: a small run should not wait for what it does not need.
    _HOMES = {"compile": "_compiler", "plot": "_report", "read": "_reading"}

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'lifesql' has no attribute {name!r}")
        return getattr(import_module(f"lifesql.{_HOMES[name]}"), name)

    def __dir__():
        return __all__
