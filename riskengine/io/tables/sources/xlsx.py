"""One sheet of an .xlsx workbook, Strict or Transitional."""

from __future__ import annotations

import contextlib
import io
import re
import zipfile
from typing import Any

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry
from riskengine.io.tables.cells import SAMPLE_ROWS, is_value
from riskengine.io.tables.options import TableOptions, column_number
from riskengine.io.tables.sources.formulas import mark_uncalculated
from riskengine.io.tables.sources.sheet import (
    MOST_CELLS,
    MergedRange,
    Worksheet,
    choose_sheet,
    too_large,
)
from riskengine.io.tables.values.numerals import cell_text

_LAST_ROW = 1_048_576
_STRICT = b"http://purl.oclc.org/ooxml/"
# Strict OOXML is the same markup in other namespaces, which openpyxl does not know.
_TRANSITIONAL = {
    b"spreadsheetml/main": b"spreadsheetml/2006/main",
    b"officeDocument/relationships": b"officeDocument/2006/relationships",
    b"drawingml/main": b"drawingml/2006/main",
}
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})["']""")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\b(?=[^<>]*\bhidden=["'][1t])[^<>]*\br=["'](\d{1,7})""")
_ASKS_TO_CALCULATE = re.compile(rb"""fullCalcOnLoad=["'][1t]""")
_MANUAL = re.compile(rb"""calcMode=["']manual""")


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """A copy of a Strict workbook, in the namespaces that openpyxl knows."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            for strict, usual in _TRANSITIONAL.items():
                part = part.replace(_STRICT + strict, b"http://schemas.openxmlformats.org/" + usual)
            target.writestr(name, re.sub(rb"""\sconformance=["']strict["']""", b"", part))
    return copy.getvalue()


def _workbook_settings(archive: zipfile.ZipFile) -> bytes:
    """The XML of the workbook's own settings. Another format, or too large a file, is refused."""
    names = archive.namelist()
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise InputError("is an .ods or .xlsb workbook", "save it as .xlsx or .csv")
    if sum(item.file_size for item in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
        limit = limits.UNPACKED_WORKBOOK_BYTES // 10**6
        raise InputError(f"unpacks to over the limit of {limit} MB", "save the table as CSV")
    return b"".join(archive.read(n) for n in names if re.search(r"workbook\d*\.xml$", n))


def _holds_numbers(source: Any) -> bool:
    """Whether a sheet has a value that is not a date. A cover sheet often has a date."""
    for row in source.iter_rows(max_row=SAMPLE_ROWS):
        for cell in row:
            text = cell_text(cell.value)
            is_iso_date = text[4:5] == "-" == text[7:8]
            if is_value(text) and not is_iso_date:
                return True
    return False


def _is_struck_through(row: Any) -> bool:
    return any(cell.value is not None and cell.font.strike for cell in row)


def _read_rows(source: Any, sheet: Worksheet, has_strikes: bool) -> None:
    cells_read = 0
    for number, row in enumerate(source.iter_rows(), 1):
        cells_read += len(row)
        if cells_read > MOST_CELLS or number > _LAST_ROW:
            raise too_large()
        texts = []
        for place, cell in enumerate(row):
            if type(cell.value) in (int, float) and cell.has_style:
                texts.append(sheet.number(cell.value, cell.number_format or "", place))
            else:
                texts.append(cell_text(cell.value))
        sheet.rows.append(texts)
        if has_strikes and _is_struck_through(row):
            sheet.struck.add(number)


def _read_markup(sheet: Worksheet, xml: bytes, settings: bytes) -> None:
    """Take from a sheet's XML what read-only openpyxl omits: merges, hidden rows and formulas."""
    for left, top, right, bottom in _MERGED.findall(xml):
        first, last = column_number(left.decode()) - 1, column_number(right.decode()) - 1
        sheet.merged.append(MergedRange(int(top) - 1, int(bottom) - 1, first, last))
    if b"hidden=" in xml:
        sheet.hidden = set(map(int, _HIDDEN_ROW.findall(xml)))
    uses_formulas = mark_uncalculated(sheet, xml, bool(_ASKS_TO_CALCULATE.search(settings)))
    if uses_formulas and _MANUAL.search(settings):
        reason = "the workbook is set to manual calculation, so its formulas may be out of date"
        sheet.entries.append(LogEntry("assumed", "", reason, code="formulas-may-be-stale"))


def read_xlsx(data: bytes, reading: TableOptions) -> Worksheet:
    """The sheet that `reading` asks for, or the only one with numbers."""
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    settings = _workbook_settings(archive)
    if _STRICT in settings:
        data = _transitional(archive)
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    with contextlib.closing(book):
        sources = book.worksheets
        for source in sources:
            source.reset_dimensions()  # Some programs record a wrong size, which cuts rows off.
        names = [source.title for source in sources]
        visible = [index for index, source in enumerate(sources) if source.sheet_state == "visible"]
        sheet = choose_sheet(names, visible, lambda index: _holds_numbers(sources[index]), reading)
        source = sources[sheet.index]
        styles = [archive.read(name) for name in archive.namelist() if name.endswith("styles.xml")]
        _read_rows(source, sheet, has_strikes=b"strike" in b"".join(styles))
        xml = archive.read(source._worksheet_path)
    _read_markup(sheet, xml, settings)
    return sheet
