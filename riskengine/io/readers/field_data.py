"""Tables of lives and of fleet findings, in each of the layouts that people keep them in.

Every layout of lives becomes a lower and an upper bound on each life. They are equal for a crack
at a known time. The upper is infinite for a part that has not cracked yet, and the lower is 0 for
one that cracked at some unknown time before it was seen.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.spelling import option, setting
from riskengine.fitting.checks import is_size
from riskengine.fitting.findings import Findings
from riskengine.fitting.life.data import LifeData, life_rules
from riskengine.io.readers import field_columns as columns
from riskengine.io.readers.cracked_rows import (
    CrackedRows,
    cracked_rows,
    drop_uninspected,
    require_names,
    row_names,
)
from riskengine.io.readers.growth_lives import lives_from_growth
from riskengine.io.readers.life_groups import grouped_lives, place_groups
from riskengine.io.roles import lives as roles
from riskengine.io.roles.experiments import READINGS
from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.dates import is_date
from riskengine.io.tables.headers import UNITS, parse_header
from riskengine.io.tables.naming import listing
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.model.records.base import Array

_STATUS = (roles.CRACKED, roles.CENSORED)
_OF_A_LIST = (*_STATUS, roles.TAIL, roles.LOCATION, roles.SIZE, roles.COUNT)
_BOUNDS = (roles.LOWER, roles.UPPER, roles.ENTRY)


@dataclass(frozen=True)
class FleetTable:
    """A fleet list, the unit of its crack sizes, and how it was read."""

    findings: Findings
    size_unit: str | None
    read_log: ReadLog


class _LifeBounds(NamedTuple):
    """The least and the most that each row's life can be."""

    lower: Array
    upper: Array


@functools.cache
def _time_field(unit: str | None) -> Field:
    return replace(roles.TIME, unit=unit)


def _time_unit(table: DataTable, timed: list[str], wanted: str | None) -> str | None:
    """The one unit that the time columns must share: that wanted, or the first that is stated."""
    known = [name for name, unit in UNITS.items() if unit.quantity == "time"]
    if wanted is not None and wanted not in known:
        fix = f"use {', '.join(known)}"
        raise InputError(f"{wanted!r} is not a known unit of time", fix, option("unit"))
    stated = (table.unit(role) for role in timed if role in table)
    return wanted or next(filter(None, stated), None)


def _times(table: DataTable, role: str, unit: str | None) -> Array:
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
        table.check(rule.STATUS)
        rows = CrackedRows(marks <= 0, marks < 0)
    reason = "a time marked + or > is uncracked by then, and one marked < had cracked before"
    table.note("converted", table.where(marks != 0, "time"), reason)
    return rows


def _findings(
    table: DataTable, unit: str | None, all_cracked: bool
) -> tuple[Findings, NDArray[np.bool_]]:
    """A list's findings, and which of its cracks came at some time before the one given."""
    drop_uninspected(table)
    columns.check_time(table)
    hours, marks = table.marked_numbers("time", blanks=True, unit=unit)
    cracked, before = _cracked_with_marks(table, marks, all_cracked)
    if "cracked_at" in table:
        found = _times(table, "cracked_at", unit)
        fix = "give a time for each crack, and for no other row"
        table.require(np.isnan(found) != cracked, "cracked_at", "contradicts the row's status", fix)
        table.require(~(found > hours), "cracked_at", "is later than the row's time", "correct it")
        hours = np.where(cracked, found, hours)
    usable = is_size(hours) | np.isnan(hours) | ((hours == 0) & ~cracked)
    table.require(usable, "time", "is not a positive time", "correct it")
    return Findings(hours, cracked, names=row_names(table)), before


def read_fleet(source: Source, *, all_cracked: bool = False, **options: Any) -> FleetTable:
    """Read a fleet list: tail number, hours, cracked and crack size. See `read_table`'s options."""
    fields = (roles.CRACKED_AT, _time_field("hours"), *_OF_A_LIST)
    table = read_table(source, fields, complete=False, other_columns=roles.OTHER_COLUMNS, **options)
    columns.place_the_rest(table, can_be_bounds=False)
    if "count" in table:
        fix = "list each aircraft or location on a row of its own"
        table.require(table["count"] == 1, "count", "is not 1", fix)
    has_unit = table.unit("time") is not None or parse_header(table.header("time")).scaled
    found, _ = _findings(table, "hours" if has_unit else None, all_cracked)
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
    if "tail" not in table:
        table.check(rule.SURVIVORS, rule.COUNTS)
    return FleetTable(found, unit, table.read_log())


def _entry_times(table: DataTable, unit: str | None) -> Array:
    """The age at which each part came under watch. It is 0 for one watched from new."""
    if "entry" not in table:
        return np.zeros(len(table))
    entry = _times(table, "entry", unit)
    table.defaulted(np.isnan(entry), "entry", "watched from new", matters=False)
    return np.nan_to_num(entry)


def _dated_lives(table: DataTable, unit: str | None, all_cracked: bool) -> _LifeBounds:
    """Lives in days, from the columns `start` and `end`."""
    if unit not in (None, "days"):
        fix = f"leave out {option('unit')}, or add a column of {unit}"
        raise InputError("has dates, which give lives in days", fix, file=table.path)
    drop_uninspected(table)
    fix = "give the date on which it cracked, or was last seen uncracked"
    start, end = table.dates("start"), table.dates("end", blanks=True)
    table.require(~np.isnat(end), "end", "is not a date", fix)
    table.require(end > start, "end", "is not after the start", "correct one of the dates")
    cracked, before = cracked_rows(table, all_cracked)
    days = (end - start).astype(float)
    reason = (
        f"each life is the days from {table.label('start')} to {table.label('end')}, "
        "however much was flown in them"
    )
    table.note("converted", "dates", reason, code="lives-in-days")
    return _LifeBounds(np.where(before, 0.0, days), np.where(cracked, days, np.inf))


def _listed_lives(
    table: DataTable, found: Findings, before: NDArray[np.bool_], unit: str | None
) -> _LifeBounds:
    """Lives from a list with a row for each part. `before` marks the left-censored cracks."""
    if repeated := found.repeated():
        reason = (
            f"{repeated[0]!r} stands on several rows, and each is counted as a separate part. "
            f"If they are inspections of one part, give {setting('repeat_inspections')}"
        )
        table.note("assumed", "", reason, code="part-on-several-rows")
    lower = np.where(found.cracked & before, 0.0, found.hours)
    if "lower" in table:
        clear = _times(table, "lower", unit)
        table.require(~(clear > found.hours), "lower", "is after the row's time", "correct it")
        lower = np.where(found.cracked & ~np.isnan(clear), clear, lower)
    else:
        _refuse_intervals(table)
    return _LifeBounds(lower, np.where(found.cracked, found.hours, np.inf))


def _refuse_intervals(table: DataTable) -> None:
    """Refuse a status such as "interval", in a list that has only one time to a row."""
    for role in ("cracked", "censored"):
        if role in table and table.vocabulary(role) & words.INTERVAL_CENSORED:
            has_one_time = ~table.says(role, words.INTERVAL_CENSORED)
            table.require(has_one_time, role, "needs two times", "give the columns lower and upper")


def _bounded_lives(table: DataTable, unit: str | None) -> _LifeBounds:
    """Lives from the columns `lower` and `upper`."""
    lower, upper = _times(table, "lower", unit), _times(table, "upper", unit)
    ended = ~np.isnan(upper)
    table.require(ended | ~np.isnan(lower), "lower", "leaves the row with no time", "give one")
    if table.vocabulary("upper") & words.UNKNOWN:
        is_stated = ~table.says("upper", words.UNKNOWN)
        table.require(is_stated, "upper", "is not a time", "give one, or a blank if uncracked")
    table.defaulted(np.isnan(lower), "lower", "0")
    table.defaulted(~ended, "upper", "still uncracked", matters=False)
    if table.has_any("cracked", "censored"):
        cracked, before = cracked_rows(table, False)
        fix = "leave upper blank for an uncracked part, and only then"
        table.require(cracked == ended, "upper", "contradicts the row's status", fix)
        fix = "give the time when it was last seen uncracked, or 0"
        table.require(~before | (lower != upper), "lower", "contradicts the row's status", fix)
    return _LifeBounds(np.nan_to_num(lower), np.where(ended, upper, np.inf))


def _inspected_lives(table: DataTable, found: Findings, unit: str | None) -> LifeData:
    """Lives from a row for each inspection: from the last clear one to the first crack."""
    if "tail" not in table or table.has_any("count", "entry", "lower"):
        problem = "repeated inspections need a tail number, and no count, entry or lower bound"
        raise InputError(problem, "use the columns tail, hours, cracked", file=table.path)
    require_names(table)
    parts, last_clear = found.one_per_name()
    lower = np.where(parts.cracked, last_clear, parts.hours)
    upper = np.where(parts.cracked, parts.hours, np.inf)
    index_of = {name: index for index, name in enumerate(parts.names)}
    part_of_row = [index_of[name] for name in found.names]
    is_later, is_earlier = found.hours > upper[part_of_row], found.hours < lower[part_of_row]
    if is_later.any():
        table.note("left out", table.where(is_later), "a part's life ends at its first crack")
    if is_earlier.any():
        table.note("left out", table.where(is_earlier), "a later inspection also found nothing")
    return LifeData(lower, upper, unit=unit)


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
    time = _time_field(unit if unit in UNITS else None)
    dates = (roles.START, roles.END)
    fields = (*_BOUNDS, roles.CRACKED_AT, time, *_OF_A_LIST, *dates, *roles.GROUPS, READINGS)
    table = read_table(source, fields, complete=False, other_columns=roles.OTHER_COLUMNS, **options)
    _keep_dates_only_for_lives(table)
    _place_bounds(table)
    if "start" not in table:
        columns.place_the_rest(table, can_be_bounds=True)
    return table


def _runs_like_counts(table: DataTable, place: int, cracked: NDArray[np.bool_]) -> bool:
    """Whether a column is like counts: parts crack in ones and twos, and survive in dozens."""
    cells = table.text(place)
    if table.unit(place) is not None or not all(map(str.isdecimal, cells)) or rule.is_index(cells):
        return False
    numbers = np.array(list(map(float, cells)))
    if numbers[cracked].min() not in (1, 2):
        return False
    return bool(np.median(numbers[~cracked]) > 4 * np.median(numbers[cracked]))


def _refuse_unused_counts(table: DataTable, cracked: NDArray[np.bool_]) -> None:
    """Refuse a column that is not used, but may count parts."""
    for role in ("survivors", "inspected"):
        if role in table:
            place = table.places.pop(role)
            raise table.unused_column(place, rule.SURVIVORS.may, (), rule.SURVIVORS.otherwise)
    if "tail" in table:
        table.check(rule.COUNTS)
        return
    table.check(rule.SURVIVORS, rule.COUNTS)
    if "count" in table or cracked.all() or not cracked.any():
        return
    for place in table.others():
        if _runs_like_counts(table, place, cracked):
            raise table.unused_column(place, rule.COUNTS.may, rule.COUNTS.roles)


def _no_times(table: DataTable) -> InputError:
    spell = table.reading.spell
    fix = f"head it hours, or name it with {spell('columns', 'NAME', 'time')}"
    if any(is_date(cell) for place in table.others() for cell in table.text(place)[:30]):
        start, end = spell("columns", "NAME", "start"), spell("columns", "NAME", "end")
        fix += f"; for lives in days between two dates, give {start} and {end}"
    else:
        fix += "; if these are detection trials, fit a POD instead"
    return InputError(f"has no one column of times; {listing(table.headers)}", fix, file=table.path)


def _checked_lives(table: DataTable, bounds: _LifeBounds, unit: str | None) -> LifeData:
    """The lives, with the table's counts and entry times. An impossible row is refused."""
    lower, upper = bounds
    count = table.counts("count") if "count" in table else np.ones(len(table))
    entry = _entry_times(table, unit)
    for holds, name, problem, fix in life_rules(lower, upper, count, entry):
        blamed = next(role for role in (name, "time", "end", "lower") if role in table)
        table.require(holds, blamed, problem, fix)
    _refuse_unused_counts(table, np.isfinite(upper))
    return LifeData(lower, upper, count=count, entry=entry, unit=unit)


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
        data = grouped_lives(table, unit, _entry_times(table, unit), asked.found_at_inspection)
        table.check(rule.SURVIVORS)
    else:
        found, before = _findings(table, unit, asked.all_cracked)
        fix = "give its time, cracked or not; only the fleet chart takes unknown hours"
        table.require(~np.isnan(found.hours), "time", "is not a time", fix)
        _note_sizes(table, found, asked.crack)
        if asked.repeat_inspections:
            data = _inspected_lives(table, found, unit)
        else:
            bounds = _listed_lives(table, found, before | asked.found_at_inspection, unit)
            data = _checked_lives(table, bounds, unit)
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
        data = _checked_lives(table, _dated_lives(table, unit, asked.all_cracked), "days")
    elif table.has_any("lower", "upper"):
        data = _checked_lives(table, _bounded_lives(table, unit), unit)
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
