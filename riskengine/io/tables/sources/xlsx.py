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
from riskengine.io.tables.numerals import cell_text
from riskengine.io.tables.options import TableOptions, column_number
from riskengine.io.tables.sources.formulas import mark_uncalculated
from riskengine.io.tables.sources.sheet import MOST_CELLS, Worksheet, choose_sheet, too_large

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
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            for strict, usual in _TRANSITIONAL.items():
                part = part.replace(_STRICT + strict, b"http://schemas.openxmlformats.org/" + usual)
            target.writestr(name, re.sub(rb"""\sconformance=["']strict["']""", b"", part))
    return copy.getvalue()


def _workbook_part(archive: zipfile.ZipFile) -> bytes:
    names = archive.namelist()
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise InputError("is an .ods or .xlsb workbook", "save it as .xlsx or .csv")
    if sum(item.file_size for item in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
        limit = limits.UNPACKED_WORKBOOK_BYTES // 10**6
        raise InputError(f"unpacks to over the limit of {limit} MB", "save the table as CSV")
    return b"".join(archive.read(n) for n in names if re.search(r"workbook\d*\.xml$", n))


def _read_rows(source: Any, sheet: Worksheet, has_strikes: bool) -> None:
    cells = 0
    for number, row in enumerate(source.iter_rows(), 1):
        cells += len(row)
        if cells > MOST_CELLS or number > _LAST_ROW:
            raise too_large()
        sheet.rows.append(
            [
                sheet.number(cell.value, cell.number_format or "", place)
                if type(cell.value) in (int, float) and cell.has_style
                else cell_text(cell.value)
                for place, cell in enumerate(row)
            ]
        )
        if has_strikes and any(cell.value is not None and cell.font.strike for cell in row):
            sheet.struck.add(number)


def read_xlsx(data: bytes, reading: TableOptions) -> Worksheet:
    """The sheet that `reading` asks for, or the only one with numbers."""
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    settings = _workbook_part(archive)
    if _STRICT in settings:
        data = _transitional(archive)
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    with contextlib.closing(book):
        sources = book.worksheets
        for source in sources:
            source.reset_dimensions()  # Some programs record a wrong size, which cuts rows off.

        def holds_numbers(place: int) -> bool:
            rows = sources[place].iter_rows(max_row=SAMPLE_ROWS)
            texts = (cell_text(cell.value) for row in rows for cell in row)
            return any(is_value(text) and not text[4:5] == "-" == text[7:8] for text in texts)

        visible = [place for place, own in enumerate(sources) if own.sheet_state == "visible"]
        place, entries = choose_sheet([s.title for s in sources], visible, holds_numbers, reading)
        sheet = Worksheet(sources[place].title, entries=entries)
        styles = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("styles.xml"))
        _read_rows(sources[place], sheet, b"strike" in styles)
        # Read-only openpyxl passes over merged ranges and hidden rows, and hides formulas.
        xml = archive.read(sources[place]._worksheet_path)
    for left, top, right, bottom in _MERGED.findall(xml):
        first, last = (column_number(letters.decode()) - 1 for letters in (left, right))
        sheet.merged.append((int(top) - 1, int(bottom) - 1, first, last))
    sheet.hidden = set(map(int, _HIDDEN_ROW.findall(xml))) if b"hidden=" in xml else set()
    noted = len(sheet.entries)
    mark_uncalculated(sheet, xml, bool(_ASKS_TO_CALCULATE.search(settings)))
    if _MANUAL.search(settings) and len(sheet.entries) > noted:
        reason = "the workbook is set to manual calculation, so its formulas may be out of date"
        sheet.entries.append(LogEntry("assumed", "", reason, code="formulas-may-be-stale"))
    return sheet
