"""One sheet of an .xls workbook, as Excel 97 to 2003 saved them."""

from __future__ import annotations

import io
from typing import Any

import xlrd

from riskengine.core.errors import InputError
from riskengine.io.tables.cells import SAMPLE_ROWS
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.sources.sheet import MergedRange, Worksheet, choose_sheet, is_elapsed_time
from riskengine.io.tables.values.numerals import UNCALCULATED, cell_text, is_number

# Spreadsheet programs save this stream, and the libraries that cannot calculate do not.
_SAVED_BY_A_SPREADSHEET = "SummaryInformation".encode("utf-16-le")
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def _open(data: bytes, encoding: str | None) -> Any:
    encrypted = InputError("is encrypted", "save it without a password")
    if _ENCRYPTED in data:
        raise encrypted
    try:
        return xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),
            encoding_override=encoding,
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):  # xlrd has no class of error for this.
            raise encrypted from None
        raise


def _holds_numbers(source: Any) -> bool:
    for index in range(min(source.nrows, SAMPLE_ROWS)):
        for cell in source.row(index):
            may_be_number = cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_TEXT)
            if may_be_number and is_number(cell_text(cell.value)):
                return True
    return False


def _number_format(book: Any, cell: Any) -> str:
    number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return (number_format and number_format.format_str) or ""


def _date_text(book: Any, cell: Any) -> str:
    """A cell that is formatted as a date. A duration is stored in days, but given in hours."""
    if is_elapsed_time(_number_format(book, cell)) or cell.value < 1:
        return cell_text(round(cell.value * 24, 9))
    return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))


def _text(book: Any, sheet: Worksheet, cell: Any, place: int, is_calculated: bool) -> str:
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return sheet.number(cell.value, _number_format(book, cell), place)
    if cell.ctype == xlrd.XL_CELL_DATE:
        return _date_text(book, cell)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_TEXT and cell.value == "" and not is_calculated:
        return UNCALCULATED  # A library that cannot calculate saves a formula as empty text.
    return cell_text(cell.value)


def _is_struck_through(book: Any, row: list[Any]) -> bool:
    fonts = (book.xf_list[cell.xf_index].font_index for cell in row if cell.value != "")
    return any(book.font_list[font].struck_out for font in fonts)


def read_xls(data: bytes, reading: TableOptions) -> Worksheet:
    """The sheet that `reading` asks for, or the only one with numbers."""
    book = _open(data, reading.encoding)
    sources = book.sheets()
    names = [source.name for source in sources]
    visible = [index for index, source in enumerate(sources) if not source.visibility]
    sheet = choose_sheet(names, visible, lambda index: _holds_numbers(sources[index]), reading)
    source, is_calculated = sources[sheet.index], _SAVED_BY_A_SPREADSHEET in data
    for index in range(source.nrows):
        row = source.row(index)
        sheet.rows.append(
            [_text(book, sheet, cell, place, is_calculated) for place, cell in enumerate(row)]
        )
        if _is_struck_through(book, row):
            sheet.struck.add(index + 1)
    for top, after_bottom, left, after_right in source.merged_cells:
        sheet.merged.append(MergedRange(top, after_bottom - 1, left, after_right - 1))
    sheet.hidden = {index + 1 for index, info in source.rowinfo_map.items() if info.hidden}
    return sheet
