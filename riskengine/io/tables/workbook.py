"""The cells of one sheet of an Excel workbook, as text."""

from __future__ import annotations

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from riskengine import limits
from riskengine.errors import InputError
from riskengine.io.tables.numerals import UNCALCULATED, Exact, is_number

MOST_CELLS = 20_000_000
_LAST_ROW = 1_048_576
_SAMPLE_ROWS = 300
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float):
        shown_as_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return Exact(f"{value * 100:.15g}%" if shown_as_percent else repr(value))
    if isinstance(value, datetime.timedelta):
        return Exact(repr(value.total_seconds() / 3600))
    return str(value).strip()


def _holds_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=_SAMPLE_ROWS)
    return any(is_number(_text(cell)) for row in rows for cell in row)


def _choose(book: Any, wanted: str | int | None) -> Any:
    sheets = book.worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs record a wrong size, which would cut rows off.
    if wanted is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = [sheet for sheet in visible if len(visible) == 1 or _holds_numbers(sheet)]
        problem = "has several sheets of numbers" if found else "has no sheet of numbers"
    else:
        name = str(wanted).strip().casefold()
        found = [sheet for sheet in sheets if sheet.title.strip().casefold() == name]
        found = found or [sheet for place, sheet in enumerate(sheets, 1) if str(place) == name]
        problem = f"has no sheet {wanted!r}"
    if len(found) != 1:
        names = ", ".join(repr(sheet.title) for sheet in sheets[:30])
        raise InputError(problem, f"set the sheet option to one of {names}")
    return found[0]


def _rows(sheet: Any) -> list[list[str]]:
    rows: list[list[str]] = []
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row)
        if cells > MOST_CELLS or len(rows) >= _LAST_ROW:
            problem = f"is over the limit of {limits.TABLE_ROWS:,} rows or {MOST_CELLS:,} cells"
            raise InputError(problem, "copy the table alone to a new workbook")
        rows.append([_text(cell) for cell in row])
    return rows


def _read(data: bytes, wanted: str | int | None) -> list[list[str]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
            limit = limits.UNPACKED_WORKBOOK_BYTES // 10**6
            raise InputError(f"unpacks to over the limit of {limit} MB", "save the table as CSV")
        parts = (name for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(_FORMULA.search(archive.read(name)) for name in parts)

    def load(data_only: bool) -> Any:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        return contextlib.closing(book)

    with load(data_only=True) as book:
        sheet = _choose(book, wanted)
        rows = _rows(sheet)
        if has_formulas:
            # A formula that was never calculated reads as a blank, and a blank has a meaning.
            with load(data_only=False) as source:
                formulas = _choose(source, sheet.title).iter_rows()
                for row, values, written in zip(rows, sheet.iter_rows(), formulas, strict=False):
                    for place, (value, cell) in enumerate(zip(values, written, strict=False)):
                        if cell.data_type == "f" and not row[place] and value.data_type == "n":
                            row[place] = UNCALCULATED
    return rows


def read_sheet(data: bytes, sheet: str | int | None) -> list[list[str]]:
    """Every row of `sheet` (a name, or a number from 1), or of the only sheet with numbers."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            return _read(data, sheet)
    except (InputError, MemoryError):
        raise
    except Exception:  # A damaged workbook fails in zipfile, XML or openpyxl, in any way.
        problem = "is not an xlsx workbook, or is damaged"
        raise InputError(problem, "open it and save it as .xlsx or .csv") from None
