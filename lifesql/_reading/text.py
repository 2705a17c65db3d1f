"""Turn bytes into text, and text into rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from lifesql._errors import LifesqlError
from lifesql._quoting import literal
from lifesql._reading import files, limits

NumberedRow = tuple[int, list[str]]

GAPS = "two or more spaces"
SPACES = "spaces"
# In order of trial: a comma may be a decimal mark, and a space part of a label.
SEPARATORS = ("\t", ";", ",", "|", SPACES, GAPS)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\ufeff\u200b]")
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_WORD_OR_QUOTED = re.compile(r'"([^"]*)"|(\S+)')


def decode(where: str, content: bytes, *, whole: bool = True) -> tuple[str, str]:
    """The text and the name of its encoding. Unless `whole`, the bytes may stop within a character."""
    encoding = _wide_encoding(content) or "utf-8"
    try:
        decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "strict")
        text = decoder.decode(content, final=whole)
    except UnicodeError:
        raise LifesqlError(f"{where} starts as {encoding.upper()} text but is damaged. Save it as UTF-8.") from None
    start = text[:4096]
    if len(_CONTROL_CHARACTERS.findall(start)) > len(start) / 20:
        raise LifesqlError(f"{where} is a binary file. We read CSV and other text, Parquet, xlsx, xls and ods.")
    if _NOT_UTF8.search(text):
        text, encoding = _NOT_UTF8.sub(lambda run: _as_windows_1252(where, run), text), "Windows-1252"
    return _INVISIBLE.sub("", text), encoding


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) else None


def _as_windows_1252(where: str, run: re.Match[str]) -> str:
    content = run[0].encode("utf-8", "surrogateescape")
    letters = content.decode("cp1252", "replace")
    # Western words never have four accented letters in a row; those of other scripts always do.
    if re.search("[\ufffdƒˆ˜¨¯¸]", letters) or len(letters.strip("\xa0–—…")) >= 4:
        line = run.string.count("\n", 0, run.start()) + 1
        raise LifesqlError(f"{where}, line {line}: the text is not UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
    return letters


def rows(where: str, text: str, separator: str) -> Iterator[NumberedRow]:
    """Each row with its line number, its cells trimmed."""
    lines = _lines(where, text)
    if separator == SPACES:
        for number, line in enumerate(lines, 1):
            yield number, [a or b for a, b in _WORD_OR_QUOTED.findall(line)] if '"' in line else line.split()
    elif separator == GAPS:
        for number, line in enumerate(lines, 1):
            yield number, [cell.strip() for cell in re.split(r"\s{2,}|\t", line.strip())]
    else:
        yield from _separated_rows(where, lines, separator)


def _lines(where: str, text: str) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if len(line) > limits.LINE_BYTES:
            raise LifesqlError(f"{where}, line {number} is longer than the limit of 1 MB. Is this file a table?")
        yield line


def _separated_rows(where: str, lines: Iterator[str], separator: str) -> Iterator[NumberedRow]:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number, width = 1, 0
    try:
        for row in reader:
            if reader.line_num > number and width > 1 and _swallowed_a_row(row, separator, width):
                raise csv.Error
            yield number, [cell.strip() for cell in row]
            number, width = reader.line_num + 1, max(width, len(row))
    except csv.Error:
        raise LifesqlError(f"{where}, line {number}: a quotation mark is never closed. Close or remove it.") from None


def _swallowed_a_row(row: list[str], separator: str, width: int) -> bool:
    lines = (line.split(separator) for cell in row for line in cell.split("\n")[1:])
    return any(len(cells) >= width and any(cell.strip().isdigit() for cell in cells) for cells in lines)


def read_csv_sql(
    path: Path, width: int, numeric: Collection[int] = (), *, separator: str = ",", header: bool, packed: bool = False
) -> str:
    """SQL that reads plain CSV as the columns c0, c1, ... Nothing is left for DuckDB to guess."""
    columns = ", ".join(f"c{place}: '{'DOUBLE' if place in numeric else 'VARCHAR'}'" for place in range(width))
    # A tidied copy, which has no header, may have grown by its quotes and its encoding.
    longest = limits.LINE_BYTES * (1 if header else 4)
    return (
        f"read_csv({literal(files.for_duckdb(path))}, auto_detect = false, header = {literal(header)}, "
        f"columns = {{{columns}}}, delim = {literal(separator)}, quote = '\"', escape = '\"', "
        f"hive_partitioning = false, max_line_size = {longest}, compression = '{'gzip' if packed else 'none'}')"
    )
