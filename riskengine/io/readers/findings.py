"""Crack sizes against time: a fleet's findings, and a growth curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskengine.core.read_log import ReadLog
from riskengine.io.readers.curves import curve_rows
from riskengine.io.readers.lives import columns, cracked_rows
from riskengine.io.roles import lives
from riskengine.io.roles.common import bystander
from riskengine.io.roles.curves import CURVES, OTHER_COLUMNS
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.reader import DataTable, Field, Source, place_by_position, read_table
from riskengine.model.records.base import Array

_BESIDE_FINDINGS = replace(
    lives.OTHER_COLUMNS,
    harmless=(*lives.OTHER_COLUMNS.harmless, lives.LOCATION, bystander("status", "state, action")),
)


class SizesInTime(NamedTuple):
    """Crack sizes against time."""

    rows: Array
    """Shape (n, 2), of time and size. Findings have a third column, of counts."""
    length: str | None
    """The unit of the sizes, if it is known."""
    read_log: ReadLog


def _fields(time: str, length: str | None) -> list[Field]:
    return [replace(CURVES["time"], unit=time), replace(CURVES["crack"], unit=length)]


def read_curve(source: Source, time: str, length: str | None, **options: Any) -> SizesInTime:
    """A growth curve, as rows of (time, size)."""
    fields = _fields(time, length)
    table = read_table(source, fields, by_position=True, other_columns=OTHER_COLUMNS, **options)
    rows = curve_rows(table, ("time", "crack"))
    return SizesInTime(rows, length or table.unit("crack"), table.read_log())


def _are_flags(cells: Sequence[str]) -> bool:
    return set(map(words.word_of, cells)) <= lives.FLAG_WORDS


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


def read_cracks(source: Source, time: str, length: str | None, **options: Any) -> SizesInTime:
    """Findings, as rows of (time, size, count), with size 0 where no crack was found."""
    fields = [
        replace(lives.TIME, unit=time, required=True),
        replace(
            lives.SIZE,
            name="crack",
            aliases=("size", *lives.SIZE.aliases),
            unit=length,
            required=True,
        ),
    ]
    # Here the sizes say which have cracked, so a status that is in other words is not needed.
    status = (replace(each, holds=_are_flags) for each in (lives.CRACKED, lives.CENSORED))
    table = read_table(
        source,
        (*status, *fields, lives.COUNT, lives.TAIL),
        complete=False,
        several=True,
        other_columns=_BESIDE_FINDINGS,
        **options,
    )
    place_by_position(table, fields)
    sizes, times = _sizes(table, length), table["time"]
    table.require(times > 0, "time", "is not above 0", "give the time since new")
    counts = table.counts("count") if "count" in table else np.ones(len(table))
    table.require(counts >= 1, "count", "is not a count", "give 1 or more")
    for place in table.others():
        if len(table) > 3 and table.text(place) == [str(row + 1) for row in range(len(table))]:
            table.leave_out(place, "it numbers the rows")
    read_log = table.read_log()
    rows = np.column_stack((times, sizes, counts))
    return SizesInTime(rows, length or table.unit("crack"), read_log)
