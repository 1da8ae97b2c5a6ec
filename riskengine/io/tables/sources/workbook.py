"""A workbook's sheet as rows of cells, with each merged cell in every row that it covers."""

from __future__ import annotations

import warnings

from riskengine.core.errors import InputError
from riskengine.core.read_log import LogEntry, rows_of
from riskengine.io.tables.cells import COMMENT_MARK, Cells, Comment, MergedSpan, padded
from riskengine.io.tables.options import TableOptions
from riskengine.io.tables.sources.sheet import MOST_CELLS, MergedRange, Worksheet, too_large
from riskengine.io.tables.sources.xlsx import read_xlsx
from riskengine.io.tables.values.numerals import is_error


def _open(data: bytes, reading: TableOptions) -> Worksheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            if data.startswith(b"PK"):
                return read_xlsx(data, reading)
            from riskengine.io.tables.sources.xls import read_xls  # It imports xlrd.

            return read_xls(data, reading)
    except (InputError, MemoryError, ImportError):
        raise
    except Exception:  # A damaged workbook fails in zipfile, XML or its reader, in any way.
        problem = "is not a workbook, or is damaged"
        raise InputError(problem, "open it and save it as .xlsx or .csv") from None


def _shown_value(sheet: Worksheet, merge: MergedRange) -> str:
    """What a merged cell shows, which is the value of its top left corner."""
    if 0 <= merge.top < len(sheet.rows) and merge.left < len(sheet.rows[merge.top]):
        return sheet.rows[merge.top][merge.left]
    return ""


def _with_merged_value(row: list[str], merge: MergedRange, value: str) -> list[str]:
    """A row with `value` in the merged cell's first column, and blanks in its others."""
    row = padded(row, merge.left + 1)
    # Some programs keep the values that a merge covers. They are not what is shown.
    covered = len(row[merge.left : merge.right + 1])
    row[merge.left : merge.right + 1] = padded([value], covered)
    return row


def _unmerge(sheet: Worksheet, cells: Cells, first_place: int) -> None:
    """Copy each merged cell down, and record in `cells` how far it reaches.

    `first_place` is the sheet's column that `cells` will start at.
    """
    rows, cells_covered = sheet.rows, 0
    # A row that has no cell of its own only makes the one above it taller.
    has_own_cells = list(map(any, rows))
    for merge in sheet.merged:
        value = _shown_value(sheet, merge)
        if not value:
            continue
        below = range(merge.top + 1, min(merge.bottom + 1, len(rows)))
        cells_covered += len(below) * (merge.right + 1)
        if cells_covered > MOST_CELLS:
            raise too_large()
        span = MergedSpan(merge.left - first_place, merge.right - first_place)
        for index in (merge.top, *filter(has_own_cells.__getitem__, below)):
            rows[index] = _with_merged_value(rows[index], merge, value)
            if index > merge.top:
                cells.copied.setdefault(index + 1, set()).add(span.left)
            if span.right > span.left >= 0:
                cells.merged_across.setdefault(index + 1, []).append(span)


def _warn_of_hidden_rows(sheet: Worksheet, cells: Cells, reading: TableOptions) -> None:
    for how, marked in (("hidden", sheet.hidden), ("struck through", sheet.struck)):
        numbers = [number for number in cells.numbers if number in marked]
        if numbers:
            option = reading.spell("ignore_rows", ",".join(map(str, numbers[:40])))
            reason = (
                f"what is {how} in {rows_of(numbers)} is read like the rest. "
                f"To leave it out, give {option}"
            )
            cells.entries.append(LogEntry("assumed", "", reason, code="hidden-rows-read"))


def read_workbook(data: bytes, reading: TableOptions) -> Cells:
    """The cells of the sheet that `reading` asks for, or of the only one with numbers."""
    sheet = _open(data, reading)
    cells = Cells(
        [], [], {}, "", entries=sheet.entries, sheet=sheet.name, other_sheets=sheet.other_sheets
    )
    columns, is_left_out = reading.window()[1], reading.left_out()
    _unmerge(sheet, cells, columns.start)
    cells.units = {place - columns.start: units for place, units in sheet.units.items()}
    ignored = []
    for number, whole_row in enumerate(sheet.rows, 1):
        row = whole_row[columns]
        if not any(row):
            continue
        mark = COMMENT_MARK.match(row[0])
        if is_left_out(number):
            ignored.append(number)
        elif mark and row[0] != "%" and not is_error(row[0]):
            cells.comments[number] = Comment([row[0][mark.end() :].strip(), *row[1:]], row)
        else:
            cells.rows.append(row)
            cells.numbers.append(number)
    cells.entries += reading.entries(ignored)
    _warn_of_hidden_rows(sheet, cells, reading)
    return cells
