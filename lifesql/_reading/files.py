"""Find files, tell their kind from their first bytes, and fetch their bytes."""

import glob
import gzip
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import Literal

from lifesql._errors import CallError, LifesqlError
from lifesql._reading import limits

Kind = Literal["parquet", "workbook", "gzip", "text"]
_SIGNATURES: dict[bytes, Kind] = {
    b"PAR1": "parquet",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"\x1f\x8b": "gzip",
}


def find(patterns: Sequence[str]) -> tuple[Path, ...]:
    """The files that paths and globs name, each once. A file's own name wins over its meaning as a glob."""
    found: dict[str, Path] = {}
    for pattern in map(os.path.expanduser, patterns):
        if os.path.isdir(pattern):
            raise CallError(f"{pattern} is a folder. Name its files, as in '{os.path.join(pattern, '*.csv')}'.")
        if os.path.exists(pattern) and not os.path.isfile(pattern):
            raise CallError(f"{pattern} is a pipe or a device, which cannot be read twice. Save it to a file first.")
        matches = [pattern] if os.path.isfile(pattern) else sorted(glob.glob(pattern, recursive=True))
        matches = [match for match in matches if os.path.isfile(match)]
        if not matches:
            raise CallError(f"No such file: {pattern}")
        for match in matches:
            found.setdefault(os.path.realpath(match), Path(match))
    if not found:
        raise CallError("No file was named.")
    return tuple(found.values())


def for_duckdb(path: Path) -> str:
    """A path that DuckDB takes for this one file, not for a glob or a URL."""
    return glob.escape(str(path.absolute()))


def kind(path: Path) -> Kind:
    with _open(path, packed=False) as file:
        start = file.read(4)
    return next((found for signature, found in _SIGNATURES.items() if start.startswith(signature)), "text")


def first_bytes(path: Path, count: int) -> bytes:
    with _open(path, packed=kind(path) == "gzip") as file:
        return file.read(count)


def all_bytes(path: Path) -> bytes:
    if kind(path) != "gzip":
        limits.check_size(str(path), path.stat().st_size)
    content = first_bytes(path, limits.IN_MEMORY_BYTES + 1)
    limits.check_size(str(path), len(content))
    return content


def check_gzip_is_whole(path: Path) -> None:
    """DuckDB 1.5 takes the rows of a cut-off gzip file without complaint."""
    with _open(path, packed=True) as file:
        while file.read(limits.MEGABYTE):
            pass


def distinguishing_parts(paths: Sequence[Path]) -> list[str]:
    """Each path without the words that all of them start and end with: AUS and NOR for hmd/*/Deaths_1x1.txt."""
    words = [re.findall(r"[^\W_]+|.", path.absolute().as_posix(), re.DOTALL) for path in paths]
    start = _shared_length(words)
    end = _shared_length([each[start:][::-1] for each in words])
    return ["".join(each[start : len(each) - end]) or path.name for each, path in zip(words, paths, strict=True)]


def _shared_length(lists: list[list[str]]) -> int:
    differing = (place for place, words in enumerate(zip(*lists, strict=False)) if len(set(words)) > 1)
    return next(differing, min(map(len, lists)))


@contextmanager
def _open(path: Path, *, packed: bool) -> Iterator[BufferedIOBase]:
    try:
        with gzip.open(path) if packed else path.open("rb") as file:
            yield file
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise LifesqlError(f"{path} is a cut-off or damaged gzip file. Download or pack it again.") from None
    except OSError as error:
        raise LifesqlError(f"{path} cannot be read: {error.strerror}.") from None
