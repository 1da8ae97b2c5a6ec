"""A table of lives: which of the layouts that people keep them in it has, and so how it is read."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.spelling import option, setting
from riskengine.fitting.findings import Findings
from riskengine.fitting.life.data import LifeData
from riskengine.io.readers.lives import columns
from riskengine.io.readers.lives.bounds import (
    bounded_lives,
    checked_lives,
    dated_lives,
    entry_times,
    inspected_lives,
    listed_lives,
)
from riskengine.io.readers.lives.fleet_list import LIST_ROLES, listed_findings, time_field
from riskengine.io.readers.lives.from_growth import lives_from_growth
from riskengine.io.readers.lives.groups import grouped_lives, place_groups
from riskengine.io.roles import lives as roles
from riskengine.io.roles.experiments import READINGS
from riskengine.io.tables.headers.parsing import UNITS, parse_header
from riskengine.io.tables.naming import listing
from riskengine.io.tables.reader import DataTable, Source, read_table
from riskengine.io.tables.values.dates import is_date

_BOUNDS = (roles.LOWER, roles.UPPER, roles.ENTRY)


def _time_unit(table: DataTable, timed: list[str], wanted: str | None) -> str | None:
    """The one unit that the time columns must share: that wanted, or the first that is stated."""
    known = [name for name, unit in UNITS.items() if unit.quantity == "time"]
    if wanted is not None and wanted not in known:
        fix = f"use {', '.join(known)}"
        raise InputError(f"{wanted!r} is not a known unit of time", fix, option("unit"))
    stated = (table.unit(role) for role in timed if role in table)
    return wanted or next(filter(None, stated), None)


def _note_sizes(table: DataTable, found: Findings, crack: float | None) -> None:
    """Cracks of several sizes, or of another size than `crack`, are not times to one size."""
    if "size" not in table:
        return
    sizes = set(np.array(table.text("size"))[found.cracked]) - {""}
    if len(sizes) > 1 or (crack is not None and sizes - {f"{crack:g}", f"{crack}"}):
        reason = (
            f"the sizes in column {table.header('size')} are ignored, so a crack that was found "
            "large counts as late, and the life may be overstated. Fit the EIFS instead, which "
            "moves each crack to one size along a growth curve"
        )
        table.note("assumed", "", reason, code="crack-sizes-ignored")


def _keep_dates_only_for_lives(table: DataTable) -> None:
    """Keep the roles `start` and `end` only if the lives are to be the days between them."""
    dated = [role for role in ("start", "end") if role in table]
    is_timed = table.has_any("time", "lower") or "time" in map(table.quantity, table.others())
    if len(dated) == 2 and any(map(table.was_named, dated)):
        table.places.pop("time", None)
    elif len(dated) < 2 or is_timed:
        for role in dated:
            table.leave_out(role, "the lives are not the days between two dates")


def _place_bounds(table: DataTable) -> None:
    """Find a bound whose header says so only beside the other bound's."""
    if "cracked_at" in table and "lower" in table and not table.has_any("time", "upper"):
        table.places["upper"] = table.places.pop("cracked_at")  # As in "Hours at discovery".
    if "time" in table and table.parsed("time").full == "stateendtime":
        for place in table.others():
            if table.parsed(place).full == "lastinspected" and "lower" not in table:
                table.places["lower"] = place
                table.mark_understood(place)


def _open_lives(source: Source, unit: str | None, options: dict[str, Any]) -> DataTable:
    time = time_field(unit if unit in UNITS else None)
    dates = (roles.START, roles.END)
    fields = (*_BOUNDS, roles.CRACKED_AT, time, *LIST_ROLES, *dates, *roles.GROUPS, READINGS)
    table = read_table(source, fields, complete=False, other_columns=roles.OTHER_COLUMNS, **options)
    _keep_dates_only_for_lives(table)
    _place_bounds(table)
    if "start" not in table:
        columns.place_the_rest(table, can_be_bounds=True)
    return table


def _no_times(table: DataTable) -> InputError:
    spell = table.reading.spell
    fix = f"head it hours, or name it with {spell('columns', 'NAME', 'time')}"
    if any(is_date(cell) for place in table.others() for cell in table.text(place)[:30]):
        start, end = spell("columns", "NAME", "start"), spell("columns", "NAME", "end")
        fix += f"; for lives in days between two dates, give {start} and {end}"
    else:
        fix += "; if these are detection trials, fit a POD instead"
    return InputError(f"has no one column of times; {listing(table.headers)}", fix, file=table.path)


class _ListOptions(NamedTuple):
    """The keywords of `read_lives` that say how a list is read."""

    crack: float | None
    all_cracked: bool
    found_at_inspection: bool
    repeat_inspections: bool


def _lives_from_list(table: DataTable, unit: str | None, asked: _ListOptions) -> LifeData:
    """Lives from a table with one column of times."""
    if not (asked.repeat_inspections or asked.all_cracked):
        grown = lives_from_growth(table, asked.crack, unit)
        if grown is not None:
            return grown
    if place_groups(table) and not asked.repeat_inspections:
        data = grouped_lives(table, unit, entry_times(table, unit), asked.found_at_inspection)
    else:
        found, before = listed_findings(table, unit, asked.all_cracked)
        fix = "give its time, cracked or not; only the fleet chart takes unknown hours"
        table.require(~np.isnan(found.hours), "time", "is not a time", fix)
        _note_sizes(table, found, asked.crack)
        if asked.repeat_inspections:
            data = inspected_lives(table, found, unit)
        else:
            bounds = listed_lives(table, found, before | asked.found_at_inspection, unit)
            data = checked_lives(table, bounds, unit)
    return data


def _lives_from_other_layout(table: DataTable, unit: str | None, asked: _ListOptions) -> LifeData:
    """Lives from growth curves, from two dates, or from two bounds."""
    if asked.found_at_inspection or asked.repeat_inspections:
        name = "found_at_inspection" if asked.found_at_inspection else "repeat_inspections"
        fix = f"leave out {setting(name)}"
        raise InputError("is not a list of inspections", fix, file=table.path)
    grown = lives_from_growth(table, asked.crack, unit)
    if grown is not None:
        return grown
    if "start" in table:
        data = checked_lives(table, dated_lives(table, unit, asked.all_cracked), "days")
    elif table.has_any("lower", "upper"):
        data = checked_lives(table, bounded_lives(table, unit), unit)
    else:
        raise _no_times(table)
    for role in ("size", "time", "cracked_at", "failures"):
        table.places.pop(role, None)  # Whether these could matter is judged with the other columns.
    return data


def read_lives(
    source: Source,
    *,
    unit: str | None = None,
    crack: float | None = None,
    all_cracked: bool = False,
    found_at_inspection: bool = False,
    repeat_inspections: bool = False,
    **options: Any,
) -> tuple[LifeData, ReadLog]:
    """Read lives, with the table's read log. See `read_table` for the other options.

    The table is a column of times, `lower, upper, count`, a fleet list, counts at each age, two
    dates, or growth curves, whose lives are the times to the size `crack`. In a list,
    `found_at_inspection` makes a crack's time an upper bound, and `repeat_inspections` joins the
    rows of one tail number.
    """
    if unit:
        unit = parse_header(unit).unit or unit  # "hrs" is "hours".
    table = _open_lives(source, unit, options)
    asked = _ListOptions(crack, all_cracked, found_at_inspection, repeat_inspections)
    bounds = ["lower", "upper", "entry"]
    if "time" in table and "upper" not in table:
        data = _lives_from_list(table, _time_unit(table, ["time", *bounds], unit), asked)
    else:
        data = _lives_from_other_layout(table, _time_unit(table, bounds, unit), asked)
    return data, table.read_log()
