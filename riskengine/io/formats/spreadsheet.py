"""Writing tables as CSV or xlsx. Text stays text: no cell is ever taken for a formula."""

from __future__ import annotations

import csv
import datetime
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from riskengine.core.errors import InputError
from riskengine.io.files import PathLike, replacing

Rows = Iterable[Sequence[Any]]

_ENDINGS = (".csv", ".xlsx")
_WORKBOOK_ROWS, _WORKBOOK_COLUMNS = 1_048_576, 16_384
_LONGEST_CELL = 32_767
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_table_name(path: PathLike) -> None:
    """Refuse, before any work, a name that `write_table` would refuse."""
    if Path(path).suffix.lower() not in _ENDINGS:
        raise InputError("is not a known kind of table", "end it with .csv or .xlsx", file=path)


def _plain(value: Any) -> str | float | datetime.date | None:
    """A cell as a Python value. NaN is a blank, and infinity is text."""
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, int | float | datetime.date):
        is_missing_date = value != value  # Only pandas' NaT differs from itself here.
        return None if is_missing_date else value
    return _UNWRITABLE.sub("?", str(value))


def _csv_cell(value: Any) -> object:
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


def _fill(sheet: Any, lines: Sequence[Sequence[Any]], bold: Any) -> None:
    widths: dict[int, int] = {}
    for row, line in enumerate(lines):
        for place, value in enumerate(map(_plain, line)):
            if isinstance(value, str) and value:
                sheet.write_string(row, place, value[:_LONGEST_CELL], None if row else bold)
                widths[place] = max(widths.get(place, 0), len(value))
            else:
                sheet.write(row, place, value)
    for place, width in widths.items():
        sheet.set_column(place, place, min(max(width + 2, 12), 60))
    sheet.freeze_panes(1, 0)


def write_sheets(path: PathLike, sheets: Mapping[str, tuple[Sequence[str], Rows]]) -> None:
    """Replace `path` with a workbook, given each sheet's name and its (headers, rows)."""
    import xlsxwriter

    if Path(path).suffix.lower() != ".xlsx":
        raise InputError("cannot hold several sheets", "end the name with .xlsx", file=path)
    # Built in memory, so that a full disk meets one plain write.
    image, names = io.BytesIO(), set()
    book = xlsxwriter.Workbook(image, {"in_memory": True, "default_date_format": "yyyy-mm-dd"})
    bold = book.add_format({"bold": True})
    for number, (given, (headers, rows)) in enumerate(sheets.items(), start=1):
        lines = [headers, *rows]
        if len(lines) > _WORKBOOK_ROWS or len(headers) > _WORKBOOK_COLUMNS:
            problem = f"would be larger than a sheet, which has {_WORKBOOK_ROWS:,} rows"
            raise InputError(problem, "write a .csv file", file=path)
        # Excel allows a sheet's name 31 characters, and none of these marks.
        name = re.sub(r"[\\/*?:\[\]']", "_", str(_plain(given)))[:31] or "Table"
        if name.casefold() in names:
            name = f"{name[:26]} {number}"
        names.add(name.casefold())
        _fill(book.add_worksheet(name), lines, bold)
    book.close()
    with replacing(path) as scratch:
        scratch.write_bytes(image.getbuffer())
