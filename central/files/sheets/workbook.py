"""Excel workbooks."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from central.files.sheets.sheet import Sheet, number_text, sheet_of
from central.files.source import MEGABYTE, check_size, read_limited
from central.model.errors import InputError

MAX_WORKBOOK_BYTES = 250 * MEGABYTE
MAX_WORKBOOK_CELLS = 20_000_000
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]{0,200}?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")


def check_workbook(archive: zipfile.ZipFile, name: str) -> None:
    """Raises if a workbook is too large.

    A sheet is loaded as a full rectangle, so one stray cell in a far corner could take all memory.
    """
    check_size(sum(part.file_size for part in archive.infolist()), MAX_WORKBOOK_BYTES, name, " when unpacked")
    cells = 0
    for part in archive.infolist():
        with archive.open(part) as file:
            content = read_limited(file, MAX_WORKBOOK_BYTES, name, " when unpacked")
        columns, last_row = {b"A"}, 0
        for cell in _FILLED_CELL.finditer(content):
            columns.add(cell[1])
            last_row = max(last_row, int(cell[2]))
        letters = max(columns, key=lambda column: (len(column), column)).upper()
        cells += last_row * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
        if cells > MAX_WORKBOOK_CELLS:
            raise InputError(
                f"{name}: a sheet reaches to cell {letters.decode()}{last_row}; "
                f"the limit for a workbook is {MAX_WORKBOOK_CELLS:,} cells"
            )


def workbook_sheets(data: bytes, name: str) -> list[Sheet]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        sheets = []
        for title in titles:
            if rows := book.get_sheet_by_name(title).to_python(skip_empty_area=False):
                place = f"{name}, sheet {title!r}" if len(titles) > 1 else name
                sheets.append(
                    sheet_of((map(_text, row) for row in rows), place, f"workbook, sheet {title!r}")
                )
    except CalamineError as error:
        raise InputError(f"{name}: the workbook is damaged or password-protected ({error})") from None
    return sheets


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return number_text(cell)
    # A spreadsheet keeps times as fractions of a day, which miss the second by a hair.
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return str(cell)
