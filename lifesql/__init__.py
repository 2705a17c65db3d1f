"""Life tables and fertility measures, computed in SQL."""

from lifesql._errors import LifesqlError
from lifesql._library import connect, install
from lifesql._version import __version__

__all__ = ["LifesqlError", "__version__", "connect", "install"]
