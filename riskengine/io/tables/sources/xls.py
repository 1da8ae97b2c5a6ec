"""One sheet of an .xls workbook, as Excel 97 to 2003 saved them."""

from __future__ import annotations

import io
from typing import Any

from riskengine.core.errors import InputError
from riskengine.io.tables.cells import SAMPLE_ROWS
from riskengine.io.tables.numerals import UNCALCULATED, cell_text, is_number
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.sources.sheet import Worksheet, choose_sheet

# Spreadsheet programs save this stream, and the libraries that cannot calculate do not.
_SAVED_BY_A_SPREADSHEET = "SummaryInformation".encode("utf-16-le")
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def read_xls(data: bytes, reading: TableOptions) -> Worksheet:
    """The sheet that `reading` asks for, or the only one with numbers."""
    import xlrd

    locked = InputError("is encrypted", "save it without a password")
    if _ENCRYPTED in data:
        raise locked
    try:
        book = xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            ragged_rows=True,
            logfile=io.StringIO(),
            encoding_override=reading.encoding,
        )
    except xlrd.XLRDError as error:
        raise locked if "encrypted" in str(error) else error from None
    sources = book.sheets()

    def holds_numbers(place: int) -> bool:
        rows = map(sources[place].row, range(min(sources[place].nrows, SAMPLE_ROWS)))
        kinds = (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_TEXT)
        return any(c.ctype in kinds and is_number(cell_text(c.value)) for row in rows for c in row)

    visible = [place for place, own in enumerate(sources) if not own.visibility]
    chosen, entries = choose_sheet([own.name for own in sources], visible, holds_numbers, reading)
    source, is_calculated = sources[chosen], _SAVED_BY_A_SPREADSHEET in data
    sheet = Worksheet(source.name, entries=entries)

    def text(cell: Any, place: int) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_TEXT and cell.value == "" and not is_calculated:
            return UNCALCULATED
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell_text(cell.value)
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        code = (shown and shown.format_str) or ""
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return sheet.number(cell.value, code, place)
        if "[h" in code.lower() or cell.value < 1:
            return cell_text(round(cell.value * 24, 9))
        return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))

    for number, row in enumerate(map(source.row, range(source.nrows)), 1):
        sheet.rows.append([text(cell, place) for place, cell in enumerate(row)])
        fonts = (book.xf_list[cell.xf_index].font_index for cell in row if cell.value != "")
        if any(book.font_list[font].struck_out for font in fonts):
            sheet.struck.add(number)
    sheet.merged = [(top, end - 1, left, stop - 1) for top, end, left, stop in source.merged_cells]
    sheet.hidden = {row + 1 for row, info in source.rowinfo_map.items() if info.hidden}
    return sheet
