"""Tables of lives and of fleet findings, in each of the layouts that people keep them in."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.core.spelling import option, setting
from riskengine.fitting.checks import is_size
from riskengine.fitting.findings import Findings
from riskengine.fitting.life_data import LifeData, life_rules
from riskengine.io.readers import field_columns as columns
from riskengine.io.readers.field_columns import COUNT, CRACKED_AT, NAMES, SIZE, STATUS, optional
from riskengine.io.readers.growth_lives import lives_from_growth
from riskengine.io.readers.life_groups import grouped_lives, place_groups
from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.dates import is_date
from riskengine.io.tables.fields import listing
from riskengine.io.tables.headers import UNITS, key_of, parse_header
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.io.tables.vocabulary import word_of
from riskengine.model.base import Array

_BOUNDS = (
    optional("lower", "number", words.LOWER),
    optional("upper", "number", words.UPPER),
    optional("entry", "number", words.ENTRY),
)
_DATES = (optional("start", "date", words.START), optional("end", "date", words.END))
# Counts at one age, which a user names or the header of a status column implies.
_GROUPS = tuple(optional(name, "number", ()) for name in ("failures", "survivors", "inspected"))
_OPEN_ENDED = ("inf", "+inf", "infinity", "∞", "*")


@dataclass(frozen=True)
class FleetTable:
    """A fleet list, the unit of its crack sizes, and how it was read."""

    findings: Findings
    size_unit: str | None
    read_log: ReadLog


@functools.cache
def _time_field(unit: str | None) -> Field:
    return optional("time", "number", words.TIME, unit)


def _time_unit(table: DataTable, names: list[str], wanted: str | None) -> str | None:
    """The one unit that the time columns share."""
    if wanted is not None and UNITS.get(wanted, "?")[0] != "time":
        known = ", ".join(name for name, (quantity, _) in UNITS.items() if quantity == "time")
        raise InputError(f"{wanted!r} is not a known unit of time", f"use {known}", option("unit"))
    return wanted or next(filter(None, (table.unit(name) for name in names if name in table)), None)


def _times(table: DataTable, column: str, unit: str | None) -> Array:
    extra = {"upper": _OPEN_ENDED, "lower": ("*",), "cracked_at": words.NOTHING_FOUND}
    return table.numbers(column, blanks=True, unit=unit, missing=extra.get(column, ()))


def _findings(table: DataTable, unit: str | None, all_cracked: bool) -> tuple[Findings, Any]:
    """A list's findings, and which of its cracks came at some time before the one given."""
    columns.drop_uninspected(table)
    columns.check_time(table)
    hours, sides = table.marked_numbers("time", blanks=True, unit=unit)
    has_status = all_cracked or bool({"cracked", "censored", "size"} & table.places.keys())
    if sides.any() and not has_status:
        table.check(rule.STATUS)
        cracked, before = sides <= 0, sides < 0
    else:
        cracked, before = columns.states(table, all_cracked)
        agrees = (sides == 0) | ((sides < 0) == cracked)
        table.require(agrees, "time", "contradicts the row's status", "correct one of them")
        before = before | (sides < 0)
    if sides.any():
        reason = "a time marked + or > is uncracked by then, and one marked < had cracked before"
        table.note("converted", table.where(sides != 0, "time"), reason)
    if "cracked_at" in table:
        found = _times(table, "cracked_at", unit)
        fix = "give a time for each crack, and for no other row"
        table.require(np.isnan(found) != cracked, "cracked_at", "contradicts the row's status", fix)
        table.require(~(found > hours), "cracked_at", "is later than the row's time", "correct it")
        hours = np.where(cracked, found, hours)
    usable = is_size(hours) | np.isnan(hours) | (hours == 0) & ~cracked
    table.require(usable, "time", "is not a positive time", "correct it")
    return Findings(hours, cracked, names=columns.row_names(table)), before


def read_fleet(source: Source, *, all_cracked: bool = False, **options: Any) -> FleetTable:
    """Read a fleet list: tail number, hours, cracked and crack size. See `read_table`'s options."""
    fields = (_time_field("hours"), *STATUS, *NAMES, SIZE, COUNT, CRACKED_AT)
    table = read_table(source, fields, complete=False, **options)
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
    columns.note_unused(table)
    return FleetTable(found, unit, table.read_log())


def _entries(table: DataTable, unit: str | None) -> Array:
    if "entry" not in table:
        return np.zeros(len(table))
    entry = _times(table, "entry", unit)
    table.defaulted(np.isnan(entry), "entry", "watched from new", matters=False)
    return np.nan_to_num(entry)


def _dated_lives(table: DataTable, unit: str | None, all_cracked: bool) -> tuple[Array, Array]:
    if unit not in (None, "days"):
        fix = f"leave out {option('unit')}, or add a column of {unit}"
        raise InputError("has dates, which give lives in days", fix, file=table.path)
    columns.drop_uninspected(table)
    fix = "give the date on which it cracked, or was last seen uncracked"
    start, end = table.dates("start"), table.dates("end", blanks=True)
    table.require(~np.isnat(end), "end", "is not a date", fix)
    table.require(end > start, "end", "is not after the start", "correct one of the dates")
    cracked, before = columns.states(table, all_cracked)
    days = (end - start).astype(float)
    reason = (
        f"each life is the days from {table.label('start')} to {table.label('end')}, "
        "however much was flown in them"
    )
    table.note("converted", "dates", reason, code="lives-in-days")
    return np.where(before, 0.0, days), np.where(cracked, days, np.inf)


def _listed_lives(
    table: DataTable, found: Findings, before: Any, unit: str | None
) -> tuple[Array, Array]:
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
    for role in {"cracked", "censored"} & table.places.keys() if "lower" not in table else ():
        if table.vocabulary(role) & words.INTERVAL_CENSORED:
            is_whole = [word_of(cell) not in words.INTERVAL_CENSORED for cell in table.text(role)]
            table.require(is_whole, role, "needs two times", "give the columns lower and upper")
    return lower, np.where(found.cracked, found.hours, np.inf)


def _bounds(table: DataTable, unit: str | None) -> tuple[Array, Array]:
    lower, upper = _times(table, "lower", unit), _times(table, "upper", unit)
    ended = ~np.isnan(upper)
    table.require(ended | ~np.isnan(lower), "lower", "leaves the row with no time", "give one")
    if table.vocabulary("upper") & words.UNKNOWN:
        is_stated = [word_of(cell) not in words.UNKNOWN for cell in table.text("upper")]
        table.require(is_stated, "upper", "is not a time", "give one, or a blank if uncracked")
    table.defaulted(np.isnan(lower), "lower", "0")
    table.defaulted(~ended, "upper", "still uncracked", matters=False)
    if {"cracked", "censored"} & table.places.keys():
        cracked, before = columns.states(table, False)
        fix = "leave upper blank for an uncracked part, and only then"
        table.require(cracked == ended, "upper", "contradicts the row's status", fix)
        fix = "give the time when it was last seen uncracked, or 0"
        table.require(~before | (lower != upper), "lower", "contradicts the row's status", fix)
    return np.nan_to_num(lower), np.where(ended, upper, np.inf)


def _inspected_lives(table: DataTable, found: Findings, unit: str | None) -> LifeData:
    if "tail" not in table or {"count", "entry", "lower"} & table.places.keys():
        problem = "repeated inspections need a tail number, and no count, entry or lower bound"
        raise InputError(problem, "use the columns tail, hours, cracked", file=table.path)
    columns.require_names(table)
    last, clean = found.one_per_name()
    first = dict(zip(last.names, np.where(last.cracked, last.hours, np.inf), strict=True))
    later = found.hours > np.array([first[name] for name in found.names])
    if later.any():
        table.note("left out", table.where(later), "a part's life ends at its first crack")
    latest = dict(zip(last.names, np.where(last.cracked, clean, last.hours), strict=True))
    earlier = found.hours < np.array([latest[name] for name in found.names])
    if earlier.any():
        table.note("left out", table.where(earlier), "a later inspection also found nothing")
    lower = np.where(last.cracked, clean, last.hours)
    return LifeData(lower, np.where(last.cracked, last.hours, np.inf), unit=unit)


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


def _open_lives(source: Source, unit: str | None, options: dict[str, Any]) -> DataTable:
    time = _time_field(unit if unit in UNITS else None)
    fields = (*_BOUNDS, time, COUNT, *STATUS, *NAMES, SIZE, CRACKED_AT, *_DATES, *_GROUPS)
    table = read_table(source, fields, complete=False, **options)
    for bound, role in (("lower", "start"), ("upper", "end")):
        if bound in table and is_date(next(filter(None, table.text(bound)), "")):
            table.places.setdefault(role, table.places.pop(bound))  # Dates headed from and to.
    for role in ("start", "end"):
        if (
            role in table
            and not any(map(is_date, table.text(role)[:300]))
            and not table.was_named(role)
        ):
            del table.places[role]
    dated = {role: table.places.pop(role) for role in ("start", "end") if role in table}
    is_asked = any(role in (table.reading.columns or ()) for role in dated)
    if len(dated) == 2 and (
        is_asked or not any(columns.holds_times(table, p) for p in table.others())
    ):
        table.places.update(
            dated if is_asked or not {"time", "lower"} & table.places.keys() else {}
        )
        if is_asked:
            table.places.pop("time", None)
    if "start" not in table:
        columns.place_the_rest(table, can_be_bounds=True)
    if "time" in table and key_of(table.header("time")) == "stateendtime":
        for place in table.others():
            if key_of(table.headers[place]) == "lastinspected":
                table.places.setdefault("lower", place)
    return table


def _check_the_rest(table: DataTable, cracked: Any) -> None:
    """Refuse a column that is not used, but may count parts."""
    for role in {"survivors", "inspected"} & table.places.keys():
        raise table.doubt(table.places.pop(role), rule.SURVIVORS.may, (), rule.SURVIVORS.otherwise)
    if "tail" in table:
        table.check(rule.COUNTS)
        return
    table.check(rule.SURVIVORS, rule.COUNTS)
    for place in table.others() if "count" not in table and 0 < cracked.sum() < len(table) else ():
        cells = table.text(place)
        if (
            table.unit(place) is None
            and all(map(str.isdecimal, cells))
            and not rule.is_index(cells)
        ):
            # Parts crack in ones and twos, and survive in dozens.
            numbers = np.array(list(map(float, cells)))
            if numbers[cracked].min() in (1, 2) and np.median(numbers[~cracked]) > 4 * np.median(
                numbers[cracked]
            ):
                raise table.doubt(place, rule.COUNTS.may, rule.COUNTS.roles)


def _no_times(table: DataTable) -> InputError:
    spell = table.reading.spell
    fix = f"head it hours, or name it with {spell('columns', 'NAME', 'time')}"
    if any(is_date(cell) for place in table.others() for cell in table.text(place)[:30]):
        start, end = spell("columns", "NAME", "start"), spell("columns", "NAME", "end")
        fix += f"; for lives in days between two dates, give {start} and {end}"
    else:
        fix += "; if these are detection trials, fit a POD instead"
    return InputError(f"has no one column of times; {listing(table.headers)}", fix, file=table.path)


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
    """Read lives, and account for the table. See `read_table` for the other options.

    The table is a column of times, `lower, upper, count`, a fleet list, counts at each age, two
    dates, or growth curves, whose lives are the times to the size `crack`. In a list,
    `found_at_inspection` makes a crack's time an upper bound, and `repeat_inspections` joins the
    rows of one tail number.
    """
    unit = unit and (parse_header(unit).unit or unit)
    table = _open_lives(source, unit, options)
    is_list = "time" in table and "upper" not in table
    unit = _time_unit(table, ["time"] * is_list + ["lower", "upper", "entry"], unit)
    if (found_at_inspection or repeat_inspections) and not is_list:
        problem = "is not a list of inspections"
        raise InputError(problem, "leave out the options about inspections", file=table.path)
    may_be_curves = not (repeat_inspections or (all_cracked and is_list))
    if may_be_curves and (grown := lives_from_growth(table, crack, unit)) is not None:
        return grown, table.read_log()
    if is_list and place_groups(table) and not repeat_inspections:
        data = grouped_lives(table, unit, _entries(table, unit), found_at_inspection)
        table.check(rule.SURVIVORS)
        columns.note_unused(table)
        return data, table.read_log()
    if is_list:
        found, before = _findings(table, unit, all_cracked)
        fix = "give its time, cracked or not; the fleet chart takes unknown hours"
        table.require(~np.isnan(found.hours), "time", "is not a time", fix)
        _note_sizes(table, found, crack)
        if repeat_inspections:
            data = _inspected_lives(table, found, unit)
            columns.note_unused(table)
            return data, table.read_log()
        lower, upper = _listed_lives(table, found, before | found_at_inspection, unit)
    elif "start" in table:
        (lower, upper), unit = _dated_lives(table, unit, all_cracked), "days"
    elif {"lower", "upper"} & table.places.keys():
        lower, upper = _bounds(table, unit)
    else:
        raise _no_times(table)
    count = table.counts("count") if "count" in table else np.ones(len(table))
    entry = _entries(table, unit)
    for holds, name, problem, fix in life_rules(lower, upper, count, entry):
        blamed = next(role for role in (name, "time", "end", "lower") if role in table)
        table.require(holds, blamed, problem, fix)
    _check_the_rest(table, np.isfinite(upper))
    columns.note_unused(table, *() if is_list else ("size", "time", "cracked_at", "failures"))
    return LifeData(lower, upper, count=count, entry=entry, unit=unit), table.read_log()
