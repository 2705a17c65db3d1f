"""The command `lifesql`."""

import os
import sys
from collections.abc import Sequence

from lifesql._cli import commands
from lifesql._cli.arguments import parser
from lifesql._cli.console import Console
from lifesql._errors import CallError, LifesqlError
from lifesql._faults import explained

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0, with 1 for bad data, or with 2 for a bad call."""
    try:
        arguments = vars(parser().parse_args(argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    with Console() as console:
        try:
            with explained():
                status: int = getattr(commands, arguments.pop("command"))(console, **arguments) or 0
                sys.stdout.flush()
            return status
        except LifesqlError as error:
            console.say("error", str(error))
            if isinstance(error.__cause__, OSError):
                _discard_unwritable_output()
            return 2 if isinstance(error, CallError) else 1
        except KeyboardInterrupt:
            console.say("error", "Interrupted.")
            return _INTERRUPTED
        except BrokenPipeError:  # the reader has seen enough, as `head` does
            _discard_unwritable_output()
            return 0


def _discard_unwritable_output() -> None:
    """Python flushes standard output again as it exits, and would complain again."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
