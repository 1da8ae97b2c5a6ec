"""A workbook's sheet as rows of cells, with each merged cell in every row that it covers."""

from __future__ import annotations

import warnings

from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of
from riskengine.io.tables.cells import COMMENT, Cells, Comment
from riskengine.io.tables.numerals import is_error
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.sources.sheet import MOST_CELLS, Worksheet, too_large
from riskengine.io.tables.sources.xls import read_xls
from riskengine.io.tables.sources.xlsx import read_xlsx


def _open(data: bytes, reading: TableOptions) -> Worksheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            return (read_xlsx if data.startswith(b"PK") else read_xls)(data, reading)
    except (InputError, MemoryError, ImportError):
        raise
    except Exception:  # A damaged workbook fails in zipfile, XML or its reader, in any way.
        problem = "is not a workbook, or is damaged"
        raise InputError(problem, "open it and save it as .xlsx or .csv") from None


def _unmerge(sheet: Worksheet, cells: Cells, first_place: int) -> None:
    """Copy each merged cell down, and record how far it reaches across."""
    rows, work = sheet.rows, 0
    # A row that has no cell of its own only makes the one above it taller.
    is_own = [any(row) for row in rows] if sheet.merged else []
    for top, bottom, left, right in sheet.merged:
        if not (0 <= top < len(rows) and left < len(rows[top]) and rows[top][left]):
            continue
        below = range(top + 1, min(bottom + 1, len(rows)))
        if (work := work + len(below) * (right + 1)) > MOST_CELLS:
            raise too_large()
        for index in (top, *(index for index in below if is_own[index])):
            row = rows[index]
            row += [""] * (left + 1 - len(row))
            # Some programs keep the values that a merge covers. They are not what is shown.
            row[left : right + 1] = [rows[top][left], *[""] * (min(right + 1, len(row)) - left - 1)]
            if index > top:
                cells.copied.setdefault(index + 1, set()).add(left - first_place)
            if right > left >= first_place:
                span = (left - first_place, right - first_place)
                cells.across.setdefault(index + 1, []).append(span)


def read_workbook(data: bytes, reading: TableOptions) -> Cells:
    """The cells of the sheet that `reading` asks for, or of the only one with numbers."""
    sheet = _open(data, reading)
    cells = Cells([], [], {}, "", entries=sheet.entries, sheet=sheet.name)
    window, is_left_out = reading.window()[1], reading.left_out()
    _unmerge(sheet, cells, window.start)
    cells.units = {place - window.start: units for place, units in sheet.units.items()}
    asked = []
    for number, whole in enumerate(sheet.rows, 1):
        row = whole[window]
        if not any(row):
            continue
        if is_left_out(number):
            asked.append(number)
        elif (mark := COMMENT.match(row[0])) and row[0] != "%" and not is_error(row[0]):
            cells.comments[number] = Comment([row[0][mark.end() :].strip(), *row[1:]], row)
        else:
            cells.rows.append(row)
            cells.numbers.append(number)
    cells.entries += reading.entries(asked)
    for how, marked in (("hidden", sheet.hidden), ("struck through", sheet.struck)):
        if read := [number for number in cells.numbers if number in marked]:
            option = reading.spell("ignore_rows", ",".join(map(str, read[:40])))
            reason = (
                f"what is {how} in {rows_of(read)} is read like the rest. "
                f"To leave it out, give {option}"
            )
            cells.entries.append(LogEntry("assumed", "", reason, code="hidden-rows-read"))
    return cells
