"""A list with a row for each part: its time, and whether it has cracked."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskengine.core.read_log import ReadLog
from riskengine.fitting.checks import is_size
from riskengine.fitting.findings import Findings
from riskengine.io.readers.lives import columns
from riskengine.io.readers.lives.cracked_rows import (
    CrackedRows,
    cracked_rows,
    drop_uninspected,
    row_names,
)
from riskengine.io.roles import lives as roles
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.headers.parsing import parse_header
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.model.records.base import Array

_STATUS = (roles.CRACKED, roles.CENSORED)
LIST_ROLES = (*_STATUS, roles.TAIL, roles.LOCATION, roles.SIZE, roles.COUNT)


@dataclass(frozen=True)
class FleetTable:
    """A fleet list, the unit of its crack sizes, and how it was read."""

    findings: Findings
    size_unit: str | None
    read_log: ReadLog


@functools.cache
def time_field(unit: str | None) -> Field:
    return replace(roles.TIME, unit=unit)


def times_in(table: DataTable, role: str, unit: str | None) -> Array:
    """A column of times, with NaN for a blank, and for that role's words for no time."""
    no_time = {"upper": words.OPEN_ENDED, "lower": ("*",), "cracked_at": words.NOTHING_FOUND}
    return table.numbers(role, blanks=True, unit=unit, missing=no_time.get(role, ()))


def _cracked_with_marks(
    table: DataTable, marks: NDArray[np.int_], all_cracked: bool
) -> CrackedRows:
    """Which rows have cracked, where times may have `marks`: -1 for `<5000`, 1 for `5000+`."""
    if not marks.any():
        return cracked_rows(table, all_cracked)
    if all_cracked or table.has_any("cracked", "censored", "size"):
        cracked, before = cracked_rows(table, all_cracked)
        agrees = (marks == 0) | ((marks < 0) == cracked)
        table.require(agrees, "time", "contradicts the row's status", "correct one of them")
        rows = CrackedRows(cracked, before | (marks < 0))
    else:
        rows = CrackedRows(marks <= 0, marks < 0)
    reason = "a time marked + or > is uncracked by then, and one marked < had cracked before"
    table.note("converted", table.where(marks != 0, "time"), reason)
    return rows


def listed_findings(
    table: DataTable, unit: str | None, all_cracked: bool
) -> tuple[Findings, NDArray[np.bool_]]:
    """A list's findings, and which of its cracks came at some time before the one given."""
    drop_uninspected(table)
    columns.check_time(table)
    hours, marks = table.marked_numbers("time", blanks=True, unit=unit)
    cracked, before = _cracked_with_marks(table, marks, all_cracked)
    if "cracked_at" in table:
        found = times_in(table, "cracked_at", unit)
        fix = "give a time for each crack, and for no other row"
        table.require(np.isnan(found) != cracked, "cracked_at", "contradicts the row's status", fix)
        table.require(~(found > hours), "cracked_at", "is later than the row's time", "correct it")
        hours = np.where(cracked, found, hours)
    usable = is_size(hours) | np.isnan(hours) | ((hours == 0) & ~cracked)
    table.require(usable, "time", "is not a positive time", "correct it")
    return Findings(hours, cracked, names=row_names(table)), before


def read_fleet(source: Source, *, all_cracked: bool = False, **options: Any) -> FleetTable:
    """Read a fleet list: tail number, hours, cracked and crack size. See `read_table`'s options."""
    fields = (roles.CRACKED_AT, time_field("hours"), *LIST_ROLES)
    table = read_table(source, fields, complete=False, other_columns=roles.OTHER_COLUMNS, **options)
    columns.place_the_rest(table, can_be_bounds=False)
    if "count" in table:
        fix = "list each aircraft or location on a row of its own"
        table.require(table["count"] == 1, "count", "is not 1", fix)
    has_unit = table.unit("time") is not None or parse_header(table.header("time")).scaled
    found, _ = listed_findings(table, "hours" if has_unit else None, all_cracked)
    table.defaulted(np.isnan(found.hours), "time", "unknown hours", found.names)
    unit = None
    if "size" in table:
        unit = table.unit("size")
        sizes = table.findings("size", unit=unit)
        usable = is_size(sizes) | np.isnan(sizes) | ~found.cracked
        table.require(usable, "size", "is not a crack's size", "correct it, or leave it blank")
        fix = "mark the row as cracked, or clear the size"
        table.require(found.cracked | ~(sizes > 0), "size", "is a crack on an uncracked row", fix)
        found = Findings(found.hours, found.cracked, names=found.names, sizes=sizes)
    return FleetTable(found, unit, table.read_log())
