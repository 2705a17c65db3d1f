import csv
import io
from dataclasses import dataclass

import pytest

from lifesql._cli import main


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        """Standard output as CSV, with numbers as floats and empty cells as None. The command must have succeeded."""
        assert self.status == 0, self.err
        return [{name: _value(cell) for name, cell in row.items()} for row in csv.DictReader(io.StringIO(self.out))]

    @property
    def error(self):
        """The message of a command that failed, without the notes before it."""
        assert self.status != 0
        return self.err.partition("error: ")[2]

    def at_birth(self, *keys):
        """Life expectancy at age 0, by the given keys."""
        return {tuple(row[key] for key in keys): row["ex"] for row in self.rows if row["age"] == 0}


def _value(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Call the command in this process."""

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call
