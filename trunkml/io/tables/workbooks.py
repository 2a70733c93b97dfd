"""The sheets of an Excel workbook, new (xlsx) or old (xls), as rows of text."""

import re
import warnings
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from io import BytesIO, StringIO
from itertools import islice
from typing import Any

from trunkml.errors import InputError
from trunkml.io import limits
from trunkml.io.files import File, check_size, damage_reported, is_workbook, open_zip

OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_BLOCK_ROWS = 500
_FIRST_NUMBER_ROWS = 30
_MAX_SHEETS = 50
_MAX_ROWS = 2**20
_NUMBER_ROW = re.compile(r"([-+.,\deE]+\t){3}")

Rows = Callable[[], Iterator[list[str]]]
Sheets = dict[str, Rows]


def sheets_of(file: File) -> Sheets:
    """The visible sheets by name; none for a file that is not a workbook."""
    if file.start.startswith(OLD_OFFICE):
        return _old_sheets(file)
    return _new_sheets(file) if is_workbook(file) else {}


def sheet_blocks(rows: Rows, shown: str) -> Iterator[bytes]:
    """Cells are slow to read, so the first block, which shows what a sheet is, ends soon after its header."""
    remaining, width = islice(rows(), _MAX_ROWS), 0
    unread: Iterator[list[str]] = _opening(remaining)
    while True:
        with damage_reported("workbook", shown), warnings.catch_warnings(action="ignore"):
            block = list(islice(unread, _BLOCK_ROWS))
        if not block:
            return
        unread, width = remaining, max(width, *map(len, block))
        lines = ("\t".join(row + [""] * (width - len(row))) + "\n" for row in block)
        yield "".join(lines).encode("utf-8", "replace")


def _opening(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    numbers = 0
    for row in rows:
        yield row
        numbers += bool(_NUMBER_ROW.match("\t".join(row[:4])))
        if numbers == _FIRST_NUMBER_ROWS:
            return


def _new_sheets(file: File) -> Sheets:
    import openpyxl

    with open_zip(file) as archive, damage_reported("workbook", file.shown):
        check_size(
            sum(entry.file_size for entry in archive.infolist()), limits.MAX_IN_MEMORY_BYTES, file.shown
        )
        for name in archive.namelist():
            with archive.open(name) as part:
                if b"<!DOCTYPE" in part.read(4096).replace(b"\0", b""):
                    raise InputError(
                        "the workbook declares XML entities", "Save it again as xlsx.", file.shown
                    )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(
                BytesIO(file.contents(limits.MAX_IN_MEMORY_BYTES)),
                read_only=True,
                data_only=True,
                keep_links=False,
            )
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return {sheet.title: partial(_new_rows, sheet) for sheet in sheets[:_MAX_SHEETS]}


def _new_rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for row in sheet.iter_rows(max_row=None):
        yield [_text(cell.value, cell.number_format if type(cell.value) is int else "") for cell in row]


def _old_sheets(file: File) -> Sheets:
    import xlrd

    contents = file.contents(limits.MAX_IN_MEMORY_BYTES)
    try:
        book = xlrd.open_workbook(file_contents=contents, logfile=StringIO())
    except Exception:  # Motive's takes and workbooks with a password come in the same container
        return {}
    sheets = [sheet for sheet in book.sheets() if not sheet.visibility]
    return {sheet.name: partial(_old_rows, sheet, book.datemode) for sheet in sheets[:_MAX_SHEETS]}


def _old_rows(sheet: Any, datemode: int) -> Iterator[list[str]]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, datemode)
            return moment if cell.value >= 1 else moment.time()
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value)
        is_whole = cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer()
        return int(cell.value) if is_whole else cell.value

    for row in sheet.get_rows():
        yield [_text(value(cell), "") for cell in row]


def _text(value: Any, number_format: str | None) -> str:
    if isinstance(value, str):
        return re.sub(
            r"[\t\r\n]+", " ", f'"{value.replace(chr(34), chr(34) * 2)}"' if '"' in value else value
        )
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    if number_format and re.fullmatch("0+", number_format):  # subject 7, shown as 007
        return str(value).zfill(len(number_format))
    return "" if value is None else str(value)
