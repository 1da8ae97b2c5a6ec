"""Crack sizes against time: a fleet's findings, and a growth curve."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from riskengine.core.read_log import ReadLog
from riskengine.io.readers import cracked_rows
from riskengine.io.readers import field_columns as columns
from riskengine.io.readers.curves import curve_rows
from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.reader import DataTable, Field, Source, place_by_position, read_table
from riskengine.model.records.base import Array
from riskengine.model.records.table import FINDINGS


class SizesInTime(NamedTuple):
    """Crack sizes against time."""

    rows: Array
    """Shape (n, 2), of time and size. Findings have a third column, of counts."""
    length: str | None
    """The unit of the sizes, if it is known."""
    read_log: ReadLog


def _fields(time: str, length: str | None, *more_times: str) -> list[Field]:
    when, size, _ = FINDINGS
    sizes = (*words.SIZE, *words.FINDING)
    return [
        Field(when.name, aliases=(*when.aliases, *more_times), fallbacks=words.TIME, unit=time),
        Field(size.name, aliases=size.aliases, fallbacks=sizes, unit=length),
    ]


def read_curve(source: Source, time: str, length: str | None, **options: Any) -> SizesInTime:
    """A growth curve, as rows of (time, size)."""
    table = read_table(
        source, _fields(time, length, "cycles", "blocks"), by_position=True, **options
    )
    rows = curve_rows(table, ("time", "crack"))
    return SizesInTime(rows, length or table.unit("crack"), table.read_log())


def _sizes(table: DataTable, length: str | None) -> Array:
    """Each row's size, and 0 where the size or the status says that there was no crack."""
    # A list of lives calls this role "size", and so do the checks that it shares.
    table.places["size"] = table.place("crack")
    cracked_rows.drop_uninspected(table)
    columns.check_time(table)
    del table.places["size"]
    sizes = table.findings("crack", unit=length)
    for role in ("cracked", "censored"):
        if role in table:
            fix = "give a size for each crack, and 0 or a blank for the rest"
            agrees = (sizes > 0) == cracked_rows.from_status(table, role).cracked
            table.require(agrees, "crack", f"contradicts `{table.header(role)}`", fix)
            sizes = np.nan_to_num(sizes)
    table.require(sizes >= 0, "crack", "is not a size", "give one, or 0 where there was no crack")
    return sizes


def _confirm_status(table: DataTable, role: str) -> None:
    """Take its role from a column that only its header suggested, if its cells are not flags."""
    if role not in table or table.was_named(role) or table.header(role).casefold() == role:
        return
    has_sizes = any(map(is_number, table.vocabulary(role) - {"0", "1"}))
    if role == "cracked" and has_sizes and "crack" not in table:
        table.places["crack"] = table.places.pop(role)  # A column headed "Finding".
    elif not columns.is_flags(table, role):
        del table.places[role]  # The sizes say which have cracked.


def read_cracks(source: Source, time: str, length: str | None, **options: Any) -> SizesInTime:
    """Findings, as rows of (time, size, count), with size 0 where no crack was found."""
    fields = _fields(time, length)
    extras = (columns.COUNT, *columns.STATUS, columns.NAMES[0])
    table = read_table(source, (*fields, *extras), complete=False, several=True, **options)
    _confirm_status(table, "cracked")
    _confirm_status(table, "censored")
    place_by_position(table, fields)
    sizes, times = _sizes(table, length), table["time"]
    table.require(times > 0, "time", "is not above 0", "give the time since new")
    counts = table.counts("count") if "count" in table else np.ones(len(table))
    table.require(counts >= 1, "count", "is not a count", "give 1 or more")
    for place in table.others():
        if len(table) > 3 and table.text(place) == [str(row + 1) for row in range(len(table))]:
            table.leave_out(place, "it numbers the rows")
    read_log = table.read_log(rule.SURVIVORS, rule.COUNTS)
    rows = np.column_stack((times, sizes, counts))
    return SizesInTime(rows, length or table.unit("crack"), read_log)
