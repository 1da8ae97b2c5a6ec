"""Writing tables as CSV or xlsx. Text stays text: no cell is ever taken for a formula."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from riskengine.errors import InputError
from riskengine.io.files import PathLike, replacing

Rows = Iterable[Sequence[Any]]

_ENDINGS = (".csv", ".xlsx")
_WORKBOOK_ROWS = 1_048_576
_LONGEST_CELL = 32_767
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_table_name(path: PathLike) -> None:
    """Refuse, before any work, a name that `write_table` would refuse."""
    if Path(path).suffix.lower() not in _ENDINGS:
        raise InputError("is not a known kind of table", "end it with .csv or .xlsx", file=path)


def _plain(value: Any) -> str | float | None:
    """A cell as a Python value. NaN is a blank, and infinity is text."""
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, int | float):
        return value
    return _UNWRITABLE.sub("?", str(value))


def _csv_cell(value: Any) -> str | float | None:
    if type(value) is float and math.isfinite(value):
        return value
    cell = _plain(value)
    # A spreadsheet runs a CSV cell that starts like a formula, unless an apostrophe leads.
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) and cell != "-":
        return f"'{cell}"
    return cell


def write_table(
    path: PathLike, headers: Sequence[str], rows: Rows, *, sheet: str = "Table"
) -> None:
    """Replace `path` with a CSV file or a workbook, by its ending. None and NaN are blanks."""
    check_table_name(path)
    if Path(path).suffix.lower() == ".xlsx":
        write_sheets(path, {sheet: (headers, rows)})
        return
    lines = [[_csv_cell(value) for value in row] for row in (headers, *rows)]
    # Excel reads UTF-8 only after a byte-order mark, which other programs would rather not see.
    ascii_only = all(cell.isascii() for line in lines for cell in line if isinstance(cell, str))
    encoding = "utf-8" if ascii_only else "utf-8-sig"
    with replacing(path) as scratch, scratch.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows(lines)


def write_sheets(path: PathLike, sheets: Mapping[str, tuple[Sequence[str], Rows]]) -> None:
    """Replace `path` with a workbook, given each sheet's name and its (headers, rows)."""
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if Path(path).suffix.lower() != ".xlsx":
        raise InputError("cannot hold several sheets", "end the name with .xlsx", file=path)
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, (headers, rows) in sheets.items():
        sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]']", "_", str(_plain(name)))[:31] or "Table")
        lines = [headers, *rows]
        if len(lines) > _WORKBOOK_ROWS:
            problem = f"would have more than a workbook's {_WORKBOOK_ROWS:,} rows"
            raise InputError(problem, "write a .csv file", file=path)
        widths: dict[int, int] = {}
        for number, line in enumerate(lines, 1):
            for place, value in enumerate(map(_plain, line), 1):
                if isinstance(value, str):
                    sheet.cell(number, place, value[:_LONGEST_CELL]).data_type = "s"
                    widths[place] = max(widths.get(place, 0), len(value))
                else:
                    sheet.cell(number, place, value)
        for place, width in widths.items():
            sheet.cell(1, place).font = Font(bold=True)
            sheet.column_dimensions[get_column_letter(place)].width = min(max(width + 2, 12), 60)
        sheet.freeze_panes = "A2"
    with replacing(path) as scratch:
        book.save(scratch)
