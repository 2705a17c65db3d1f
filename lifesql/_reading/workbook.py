"""Turn the sheets of an xlsx, xls or ods file into rows of cells."""

import datetime
import re
import zipfile
from pathlib import Path

from lifesql._errors import CallError, LifesqlError
from lifesql._reading import limits


def sheets(path: Path, wanted: str | None) -> dict[str, list[list[str]]]:
    """The wanted sheet, or else every visible one."""
    import python_calamine as calamine

    try:
        _check_size(path)
        with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
            names = [
                sheet.name
                for sheet in book.sheets_metadata
                if sheet.visible == calamine.SheetVisibleEnum.Visible and sheet.typ == calamine.SheetTypeEnum.WorkSheet
            ]
            if wanted is not None:
                names = [name for name in book.sheet_names if name.strip().casefold() == wanted.strip().casefold()]
                if not names:
                    raise CallError(f"{path} has no sheet {wanted!r}. Its sheets are: {', '.join(book.sheet_names)}.")
            found = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (KeyboardInterrupt, SystemExit, LifesqlError):
        raise
    except BaseException:  # damage shows as any of a dozen errors, and calamine's panics are not even Exceptions
        raise LifesqlError(
            f"{path} is not a workbook that can be read: it is damaged, has a password, or is some other archive. "
            "Unpack it, or save it again as xlsx or CSV."
        ) from None
    return {name: [[_text(cell) for cell in row] for row in rows] for name, rows in found.items()}


def _text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        # A fourth decimal says that the point in 1.234 is no thousands separator.
        return f"{cell}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", str(cell)) else str(cell)
    if isinstance(cell, datetime.datetime):
        return cell.date().isoformat()
    return str(cell).strip()


def _check_size(path: Path) -> None:
    """A sheet is held as a full rectangle, so one far-off cell can take all the memory there is."""
    limits.check_size(str(path), path.stat().st_size)
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        limits.check_size(str(path), sum(member.file_size for member in archive.infolist()))
        cells = sum(_xlsx_cells(archive.read(name)) for name in archive.namelist() if "worksheets/" in name)
        cells += _ods_cells(archive.read("content.xml")) if "content.xml" in archive.namelist() else 0
    if cells > limits.SHEET_CELLS:
        raise LifesqlError(
            f"{path} spans {cells:,} cells; the limit is {limits.SHEET_CELLS:,}. "
            "Delete any stray cell far from the table, or save the sheet as CSV."
        )


def _xlsx_cells(sheet_xml: bytes) -> int:
    height, last_column = 0, b""
    for cell in re.finditer(rb'<(?:\w+:)?c [^<>]{0,80}?\br="([A-Z]{1,3})(\d{1,9})"[^<>]{0,200}(?<!/)>', sheet_xml):
        height = max(height, int(cell[2]))
        last_column = max(last_column, cell[1].rjust(3))
    letters = reversed(last_column.strip())
    return height * sum((letter - ord("@")) * int(26**place) for place, letter in enumerate(letters))


def _ods_cells(content_xml: bytes) -> int:
    """One tag may stand for any number of rows or cells. Only the empty ones at the edges cost nothing."""
    total = height = width = row = column = 0
    for tag in re.finditer(rb"<table:(table|table-row|(?:covered-)?table-cell)[\s/>][^<>]*", content_xml):
        repeated = re.search(rb"-repeated=.(\d{1,12})", tag[0])
        count = int(repeated[1]) if repeated else 1
        if tag[1] == b"table":
            total, height, width, row = total + height * width, 0, 0, 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in tag[0] or b"formula" in tag[0]:
                height, width = row, max(width, column)
    return total + height * width
