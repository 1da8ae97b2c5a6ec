"""A column's cells as numbers or dates, where one cell alone cannot say how it is to be read.

`1,500` may be 1.5 or 1500, and `01/02/2026` may be in January or February. Another cell of the
column, or else of the table, usually settles it. If none does, the cell is refused.
docs/reference/tables.md lists the cases, under "Ambiguous numbers".
"""

from __future__ import annotations

import datetime
import functools
import itertools
import math
import re

import numpy as np
from numpy.typing import NDArray

from riskengine.core.errors import InputError
from riskengine.core.read_log import rows_of, spans
from riskengine.io.tables.cells import SAMPLE_ROWS
from riskengine.io.tables.columns import Key, TableColumns
from riskengine.io.tables.headers.parsing import without_units
from riskengine.io.tables.values import dates
from riskengine.io.tables.values.numerals import (
    UNCALCULATED,
    elapsed_hours,
    is_error,
    is_number,
    proven_marks,
    value_either_way,
    value_of,
)
from riskengine.io.tables.values.units import as_half_lengths, unit_factor
from riskengine.io.tables.vocabulary import MISSING, NOT_INSPECTED, word_of
from riskengine.model.records.base import Array

# Values in these units often run to thousands, and seldom have three decimal places.
_COUNTED_UNITS = ("hours", "flights", "cycles")
_ROWS_OF_EVIDENCE = 10 * SAMPLE_ROWS
_WHOLE_WITH_POINT_FOR_THOUSANDS = re.compile(r"\d{0,3}|[1-9]\d{0,2}\.\d{3}")
_FIRST = {"dmy": "day", "mdy": "month"}
_NO_DATE = MISSING | NOT_INSPECTED
_WRITE_A_DATE = "write it as 2026-12-01, or in a workbook format the cell as a date"


class NumberReader:
    """Reads the columns of one table, and remembers what it learns of the table's decimal mark."""

    def __init__(self, table: TableColumns) -> None:
        self._table = table
        self._given_mark = table.reading.decimal_mark()

    def read(self, column: Key, cells: list[str], blanks: bool, unit: str | None) -> Array:
        """`cells`, which stand for those of `column`, as finite numbers in `unit`.

        With `blanks`, one that is missing is NaN.
        """
        table = self._table
        table.read_as_numbers[table.place(column)] = unit
        factor = unit_factor(table, column, unit)
        if (table.unit(column) or unit) == "%":
            # The column is in percent already, so a cell's own sign must not divide it by 100.
            cells = [type(cell)(cell.rstrip("% ")) for cell in cells]
        values = self._plain_numbers(cells, column, blanks)
        if values is None:
            values = self._written_numbers(cells, column, blanks, unit)
        else:
            self._warn_if_point_may_mark_thousands(cells, column)
        if factor != 1.0:
            with np.errstate(over="ignore"):
                # Rounded, so that 25.4 mm is 1 inch exactly and still meets a critical size of 1.
                values = np.array([float(f"{value:.15g}") for value in (values * factor).tolist()])
            table.require(~np.isinf(values), column, "is too large", "correct it")
        return as_half_lengths(table, column, values)

    def _plain_numbers(self, cells: list[str], column: Key, blanks: bool) -> Array | None:
        """The quick way, for a column that Python reads as a person would. Otherwise None."""
        joined = "".join(cells)
        if any(map(joined.__contains__, "_,")):  # Python would take 1_000 as a number.
            return None
        if "." in joined and not self._points_are_decimal(cells, column):
            return None
        gaps = cells.count("") if blanks else 0
        if gaps:
            cells = [cell or "nan" for cell in cells]
        try:
            values = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None
        # Python also reads "nan" and "inf", which the slow way must judge.
        return values if np.count_nonzero(np.isfinite(values)) == len(cells) - gaps else None

    def _points_are_decimal(self, cells: list[str], column: Key) -> bool:
        if self._given_mark:
            return self._given_mark == "."
        if self._table_has_commas or self._point_may_mark_thousands(column):
            return bool(proven_marks(cells[:SAMPLE_ROWS]))
        return True

    @functools.cached_property
    def _table_has_commas(self) -> bool:
        return "," in "".join(map("".join, self._table.layout.rows[:_ROWS_OF_EVIDENCE]))

    @functools.cached_property
    def _marks_proven_in_table(self) -> set[str]:
        """The decimal marks that the table's columns prove, but for those of names and dates."""
        table = self._table
        places = set(range(len(table.headers)))
        for role, field in table.fields.items():
            if role in table and field.kind not in ("number", "finding"):
                places.discard(table.places[role])
        rows = table.layout.rows[:_ROWS_OF_EVIDENCE]
        return proven_marks(row[place] for row in rows for place in places)

    def _point_may_mark_thousands(self, column: Key) -> bool:
        """Whether 12.237 could well be twelve thousand here."""
        separator = self._table.layout.separator
        return separator == ";" or (separator != "," and self._table.unit(column) in _COUNTED_UNITS)

    def _warn_if_point_may_mark_thousands(self, cells: list[str], column: Key) -> None:
        table = self._table
        if self._given_mark or table.unit(column) not in _COUNTED_UNITS or not cells:
            return
        last = cells[-1]
        if type(last) is not str or last[-4:-3] != ".":  # A workbook's number is never in doubt.
            return
        if all(map(_WHOLE_WITH_POINT_FOR_THOUSANDS.fullmatch, cells)):
            reason = (
                f"the point in {last}, in {table.label(column)}, is read as a decimal point. "
                f"If it marks thousands, give {table.reading.spell('decimal', 'comma')}"
            )
            table.note("assumed", "", reason, code="decimal-point-assumed")

    def _decimal_mark(self, cells: list[str], column: Key) -> str | None:
        """The column's decimal mark, or None if nothing settles it."""
        if self._given_mark:
            return self._given_mark
        table, distinct = self._table, set(cells)
        if proven := proven_marks(distinct) or self._marks_proven_in_table:
            return next(iter(proven)) if len(proven) == 1 else None
        if "," not in "".join(distinct):
            return None if self._point_may_mark_thousands(column) else "."
        if table.layout.separator == "," and table.unit(column) in _COUNTED_UNITS:
            reason = "commas are read as thousands"
            table.note("converted", table.label(column), reason, code="commas-read-as-thousands")
            return "."
        return None

    def _written_numbers(
        self, cells: list[str], column: Key, blanks: bool, wanted_unit: str | None
    ) -> Array:
        """The slow way, cell by cell."""
        table = self._table
        unit = table.unit(column)
        cells = without_units(cells, unit)
        mark = self._decimal_mark(cells, column)
        if mark == ",":
            table.note("assumed", "", "the decimal mark is a comma")
        in_hours = (unit or wanted_unit or "").startswith("hours")
        values = []
        for index, cell in enumerate(cells):
            value = value_of(cell, mark) if mark else self._only_reading(index, column, cell)
            if value is None:
                value = self._other_value(column, cell, blanks, in_hours)
            if value is None or math.isinf(value):
                raise self._not_a_number(index, column, cells, value)
            values.append(value)
        return np.array(values)

    def _only_reading(self, index: int, column: Key, cell: str) -> float | None:
        """A cell's value where the decimal mark is not known. One with two values is refused."""
        with_point, with_comma = value_of(cell, "."), value_of(cell, ",")
        if with_point is None:
            return with_comma
        if with_comma is None or with_comma == with_point:
            return with_point
        point = self._table.reading.spell("decimal", "point")
        comma = self._table.reading.spell("decimal", "comma")
        fix = f"give {point} for the first, or {comma} for the second"
        raise self._table.error(index, column, f"could be {with_point:g} or {with_comma:g}", fix)

    def _other_value(self, column: Key, cell: str, blanks: bool, in_hours: bool) -> float | None:
        """The value of a cell that is no numeral: hours for `1234:30`, or NaN if it is missing."""
        if in_hours and (hours := elapsed_hours(cell)) is not None:
            label = self._table.label(column)
            self._table.note("converted", label, "from hours and minutes to hours")
            return hours
        if blanks and word_of(cell) in MISSING:
            return math.nan
        return None

    def figures(self, column: Key) -> Array:
        """A column's numbers as `read` parses them, but with NaN where it would refuse."""
        unit = self._table.unit(column)
        cells = without_units(self._table.text(column), unit)
        proven = proven_marks(set(cells)) or self._marks_proven_in_table
        mark = self._given_mark or ("," if proven == {","} else ".")
        values = (value_of(cell, mark) or value_either_way(cell) for cell in cells)
        return np.array([math.nan if value is None else value for value in values])

    def _gap(self, cells: list[str], index: int) -> list[int]:
        """The numbers of the rows that, like the one at `index`, have no number in them."""
        word = word_of(cells[index])
        alike = MISSING if word in MISSING else {word}
        is_alike = (word_of(cell) in alike for cell in cells)
        return list(itertools.compress(self._table.row_numbers, is_alike))

    def _not_a_number(
        self, index: int, column: Key, cells: list[str], value: float | None
    ) -> InputError:
        table, cell, problem = self._table, cells[index], "is not a number"
        if is_error(cell):
            fix = error_fix(cell)
        elif dates.is_date(cell):
            problem = "is a date, not a number"
            fix = "name the column of numbers; or, if a spreadsheet made this date, type it again"
        elif elapsed_hours(cell) is not None:
            unit = table.unit_option(column, "hours")
            fix = f"if it is hours and minutes, give {unit}"
        elif value is None and is_number(cell):
            fix = f"use one decimal mark throughout, and check {table.reading.option('decimal')}"
        elif cell[:1] in ("<", ">", "~") or cell[:1].isdigit():
            fix = "write a finite number alone, with its unit in the header"
        else:
            gap = self._gap(cells, index)
            option = table.reading.spell("ignore_rows", spans(gap).replace(" ", ""))
            fix = f"write a number alone; if the row is not data, give {option}"
            if len(gap) > 1:
                problem += f", and there is none in any of {rows_of(gap)}"
                fix = f"fill them in, or leave them all out with {option}"
        return table.error(index, column, problem, fix)


def error_fix(cell: str) -> str:
    """What to do about a spreadsheet's error value."""
    if cell == UNCALCULATED:
        return (
            "this formula has no saved value: recalculate the workbook in full (Ctrl+Alt+F9 in "
            "Excel, Ctrl+Shift+F9 in LibreOffice) and save it, or type the value in"
        )
    return "it is a spreadsheet's error: correct the formula, recalculate and save"


def _date_orders(table: TableColumns, cells: list[str]) -> set[str]:
    """Of "dmy" and "mdy", the one that the user gave, or those that the table's dates prove."""
    if table.reading.dates:
        return {table.reading.dates}
    if in_column := dates.proven_orders(set(cells)):
        return in_column
    in_table = itertools.chain.from_iterable(table.layout.rows[:SAMPLE_ROWS])
    return dates.proven_orders(filter(dates.is_date, in_table))


def _date_in(
    table: TableColumns, index: int, column: Key, cell: str, orders: set[str]
) -> datetime.date | None:
    """A cell's date, given the table's `orders`, or None if it is no date in any order."""
    by_order = dates.readings(cell)
    days = sorted(set(by_order.values()))
    if not days:
        return None
    if len(orders) == 1:
        (order,) = orders
        if order not in by_order:
            raise table.error(index, column, f"is not a date in the order {order}", _WRITE_A_DATE)
        if len(days) > 1 and not table.reading.dates:
            reason = f"dates are read {_FIRST[order]} first, as some in the table must be"
            table.note("assumed", "", reason)
        return by_order[order]
    if orders and (len(days) > 1 or len(by_order) == 1):
        problem = "is in a table that has both day-month and month-day dates"
        raise table.error(index, column, problem, "write each as 2026-12-01")
    if len(days) > 1:
        either = f"{table.reading.spell('dates', 'dmy')} or {table.reading.spell('dates', 'mdy')}"
        problem = f"could be {days[0]:%d %B} or {days[1]:%d %B}"
        raise table.error(index, column, problem, f"give {either}, or write it as 2026-12-01")
    return days[0]


def read_dates(
    table: TableColumns, column: Key, cells: list[str], blanks: bool
) -> NDArray[np.datetime64]:
    """`cells`, which are those of `column`, as days. With `blanks`, one that is missing is NaT."""
    orders = _date_orders(table, cells)
    day_of: dict[str, int] = {}  # A long log has few different dates.
    for index, cell in enumerate(cells):
        if cell in day_of:
            continue
        day = _date_in(table, index, column, cell, orders)
        if day is None and not (blanks and word_of(cell) in _NO_DATE):
            raise table.error(index, column, "is not a date", _WRITE_A_DATE)
        day_of[cell] = int(np.datetime64(day or "NaT", "D").astype(np.int64))
    return np.array(list(map(day_of.__getitem__, cells)), dtype=np.int64).astype("datetime64[D]")
