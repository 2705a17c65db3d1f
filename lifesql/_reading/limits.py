"""How large a file may be. Clean CSV and Parquet stream into DuckDB and have no limit on size."""

from lifesql._errors import LifesqlError

MEGABYTE = 1 << 20
LINE_BYTES = MEGABYTE
COLUMNS = 2_000
IN_MEMORY_BYTES = 256 * MEGABYTE
SHEET_CELLS = 20_000_000
DISTINCT_LABELS = 5_000
# The header must be among these, and they decide what each column is.
HEAD_ROWS = 300


def check_columns(where: str, count: int) -> None:
    if count > COLUMNS:
        raise LifesqlError(f"{where} has {count:,} columns; the limit is {COLUMNS:,}. Save it with one row per age.")


def check_size(where: str, size: int) -> None:
    if size > IN_MEMORY_BYTES:
        raise LifesqlError(
            f"{where} needs more than {IN_MEMORY_BYTES // MEGABYTE} MB unpacked in memory. Save it as Parquet, or as "
            "UTF-8 CSV with one header line and no titles or footers: those have no limit."
        )
