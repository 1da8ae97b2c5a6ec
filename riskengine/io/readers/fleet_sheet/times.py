"""A fleet sheet's columns of hours, flights and dates."""

from __future__ import annotations

import datetime
from collections.abc import Sequence

import numpy as np

from riskengine.io.readers.fleet_sheet.columns import (
    counts_flights,
)
from riskengine.io.readers.fleet_sheet.outcomes import (
    NO_RECORD,
)
from riskengine.io.tables.reader import DataTable
from riskengine.model.records.base import Array

# The years 2000 to 2049, in a workbook's count of days.
_FIRST_SERIAL_DAY, _LAST_SERIAL_DAY = 36_526, 54_788


def read_times(table: DataTable, column: str, cells: list[str] | None = None) -> tuple[Array, bool]:
    """A column of hours or flights since new (NaN for none), and whether it is of flights."""
    in_flights, unit = counts_flights(table, column), table.unit(column)
    wanted = unit if in_flights else "hours"
    times = table.numbers(column, blanks=True, unit=wanted, missing=NO_RECORD, cells=cells)
    table.require(~(times < 0), column, "is negative", "give the time since new")
    states_no_unit = unit is None and column != "inspections"
    if states_no_unit and _may_be_dates(times[~np.isnan(times)]):
        fix = "end the header with (h) if they are hours, or else format the cells as dates"
        raise table.error(None, column, "may hold hours, or dates that have lost their format", fix)
    return times, in_flights


def _may_be_dates(values: Array) -> bool:
    are_days = (values >= _FIRST_SERIAL_DAY) & (values <= _LAST_SERIAL_DAY) & (values % 1 == 0)
    return bool(values.size and are_days.all())


def days_before(
    table: DataTable, column: str, today: datetime.date, rows: Sequence[int] | slice = slice(None)
) -> Array:
    """How many days ago each date in some `rows` of a column is, or NaN. A later one is refused."""
    dates = table.dates(column, blanks=True)[rows]
    days = (np.datetime64(today) - dates) / np.timedelta64(1, "D")
    fix = "correct it, or the study's date"
    table.require(~(days < 0), column, f"is after today, {today}", fix)
    return np.asarray(days)
