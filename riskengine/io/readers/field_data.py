"""Tables of lives and of fleet findings, in each of the layouts that people keep them in."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskengine.errors import InputError
from riskengine.fitting.checks import is_size
from riskengine.fitting.findings import Findings
from riskengine.fitting.life_data import LifeData, life_rules
from riskengine.io.files import PathLike
from riskengine.io.tables.fields import listing
from riskengine.io.tables.headers import UNITS, key_of, parse_header
from riskengine.io.tables.numerals import is_number
from riskengine.io.tables.reader import DataTable, Field, read_table
from riskengine.io.tables.vocabulary import NO, YES
from riskengine.model.account import Account
from riskengine.model.base import Array


def _optional(name: str, kind: Any, aliases: str) -> Field:
    return Field(name, kind, aliases=tuple(aliases.split(", ")), required=False)


_TIME = _optional(
    "time",
    "number",
    "hours, flights, cycles, kilocycles, landings, t, times, life, age, ttf, ttcs, flight hours, "
    "total hours, airframe hours, design cycles, failure time, failure times, time to failure",
)
_STATUS = (
    _optional(
        "cracked",
        "flag",
        "failed, failure, event, status, state, result, finding, found, crack found, is cracked",
    ),
    _optional(
        "censored", "flag", "suspended, suspension, runout, uncracked, survived, right censored"
    ),
)
_NAMES = (
    _optional(
        "tail",
        "text",
        "tail number, tail no, aircraft, aircraft id, id, serial, serial number, "
        "s/n, registration, buno, specimen",
    ),
    _optional("location", "text", "site, hole, position"),
)
_SIZE = _optional("size", "number", "crack, crack size, crack length, length, half length, a")
_COUNT = _optional("count", "number", "counts, quantity, qty, frequency, freq, number of parts")
_BOUNDS = (
    _optional("lower", "number", "low, left, from, lower bound, last clear, interval start"),
    _optional("upper", "number", "high, right, to, upper bound, found at, interval end"),
    _optional("entry", "number", "late entry, entry time, entry age, entered, truncation"),
)
_FAILED = ("failed", "fail", "failure", "cracked", "crack", "found")
_SURVIVED = (
    *("s", "suspended", "suspension", "censored", "survived", "runout", "run-out", "running"),
    *("u", "uncracked", "not cracked", "no crack", "ok", "clear", "intact", "nff"),
)
_FLAG_WORDS = YES | NO | {*_FAILED, *_SURVIVED, "f", "c", ""}
_REVERSED_KEY = re.compile(r"0 ?[=:] ?(?:fail|crack|yes)|1 ?[=:] ?(?:sus|cens|unc|surv|no)", re.I)
_OPEN_ENDED = ("inf", "+inf", "infinity", "∞")


@dataclass(frozen=True)
class FleetTable:
    """A fleet list, the unit of its crack sizes, and what was assumed in reading it."""

    findings: Findings
    size_unit: str | None
    notes: list[str]
    account: Account


def _is_numeric(table: DataTable, place: int) -> bool:
    cells = [cell for cell in table.text(place)[:1000] if cell]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _is_flags(table: DataTable, place: int) -> bool:
    return {cell.casefold() for cell in table.text(place)} <= _FLAG_WORDS


def _is_time(table: DataTable, place: int) -> bool:
    return UNITS.get(table.unit(place) or "", "?")[0] == "time"


def _place_headerless(table: DataTable, can_be_bounds: bool) -> None:
    """Read `time`, `time, cracked`, `tail, time, cracked` or `lower, upper, count`."""
    places = list(range(max(table.others(), default=0) + 1))
    names = {1: ["time"], 2: ["time", "cracked"], 3: ["tail", "time", "cracked"]}.get(len(places))
    last = set(table.text(places[-1]))
    if len(places) == 3 and can_be_bounds and _is_numeric(table, 0):
        pairs = zip(table.text(0), table.text(1), strict=True)
        is_bounds = any(second in ("", first) or first == "0" for first, second in pairs)
        if all(map(is_number, last)) and "0" not in last:
            names = ["lower", "upper", "count"] if is_bounds else None
    if len(places) == 2 and not _is_flags(table, 1):
        names = None
    if names is None:
        fix = "add a header row, such as lower,upper,count or tail,hours,cracked"
        raise InputError("has no headers to say what its columns are", fix, file=table.path)
    table.places.update(zip(names, places, strict=True))
    if len(names) > 1:
        table.notes.append(f"there are no headers, so the columns are read as {', '.join(names)}")


def _place_the_rest(table: DataTable, can_be_bounds: bool) -> None:
    """Find the columns whose headers are not the usual ones."""
    if not any(table.headers) and not table.places:
        _place_headerless(table, can_be_bounds)
    if "size" in table and _is_time(table, table.places["size"]):
        del table.places["size"]  # A column headed "Crack hours".
    is_unitless = "size" in table and table.unit("size") is None
    if is_unitless and "cracked" not in table and _is_flags(table, table.places["size"]):
        table.places["cracked"] = table.places.pop("size")  # A column headed "Crack?".
    if not {"time", "lower", "upper"} & table.places.keys():
        numeric = [place for place in table.others() if _is_numeric(table, place)]
        timed = [place for place in numeric if _is_time(table, place)]
        if len(timed) == 1 or (len(numeric) == 1 and table.places.keys() <= {"tail", "cracked"}):
            table.places["time"] = (timed or numeric)[0]
    for place in table.others() if can_be_bounds and "count" not in table else ():
        is_index = table.text(place) == [str(row + 1) for row in range(len(table))]
        if key_of(table.headers[place]) in ("n", "number", "num") and not is_index:
            table.places["count"] = place
            table.notes.append(f"column {table.header(place)} is read as the count of parts")


def _note_unused(table: DataTable, used: set[str]) -> None:
    places = table.others() + [place for name, place in table.places.items() if name not in used]
    if unused := [repr(table.header(place)) for place in places if _is_numeric(table, place)]:
        table.notes.append(f"columns that are not used: {', '.join(unused[:8])}")


def _cracked(table: DataTable, all_cracked: bool) -> NDArray[np.bool_]:
    """Which rows have cracked, from a column that says so or says the opposite."""
    answers = []
    for name in ("cracked", "censored"):
        if name not in table:
            continue
        if name == "cracked" and _REVERSED_KEY.search(table.header(name)):
            fix = "name it as the opposite, with --column censored=NAME"
            raise table.error(None, name, "its header says that 1 is not a crack", fix)
        words = {cell.casefold() for cell in table.text(name)}
        failed, survived = set(_FAILED), set(_SURVIVED)
        # F is "failed" beside S or C, and "false" beside T. C is "censored" or "cracked" likewise.
        if "f" in words and "t" not in words and (words & (survived | {"c"}) or name == "cracked"):
            failed.add("f")
            survived.add("c")
        elif words & {"u", "n"} and name == "cracked":
            failed.add("c")
        yes, no = (failed, survived) if name == "cracked" else (survived, failed)
        answers.append(table.flags(name, yes=yes, no=no) == (name == "cracked"))
    if answers:
        problem = "contradicts the censored column"
        if len(answers) == 2:
            table.require(answers[0] == answers[1], "cracked", problem, "correct one of them")
        if all_cracked and not answers[0].all():
            problem = "marks some rows as uncracked"
            raise InputError(problem, "leave out --all-cracked", file=table.path)
        return answers[0]
    for place in () if all_cracked else table.others():
        cells = {cell.casefold() for cell in table.text(place)}
        about_state = any(
            word.startswith(("crack", "fail", "cens"))
            for word in parse_header(table.headers[place]).words
        )
        if _is_flags(table, place) or cells & {*_FAILED, *_SURVIVED} or about_state:
            fix = "name it, with --column cracked=NAME or censored=NAME, or else give --all-cracked"
            raise table.error(None, place, "may say which rows have cracked", fix)
    if "size" in table and not all_cracked:
        sizes = table.numbers("size", blanks=True)
        if not (sizes > 0).all():
            table.notes.append("rows that have no crack size are read as uncracked")
        return sizes > 0
    if "tail" in table and not all_cracked:
        table.notes.append("no column says which have cracked, so every row is read as cracked")
    return np.ones(len(table), dtype=bool)


def _time_unit(table: DataTable, names: list[str], wanted: str | None) -> str | None:
    """The one unit that the time columns share."""
    if wanted is not None and UNITS.get(wanted, "?")[0] != "time":
        known = ", ".join(name for name, (quantity, _) in UNITS.items() if quantity == "time")
        raise InputError(f"{wanted!r} is not a known unit of time", f"use {known}", "unit")
    return wanted or next(filter(None, (table.unit(name) for name in names if name in table)), None)


def _times(table: DataTable, column: str | int, unit: str | None, blanks: bool = True) -> Array:
    extra = _OPEN_ENDED if column == "upper" else ()
    return table.numbers(column, blanks=blanks, unit=unit, missing=extra)


def _findings(table: DataTable, unit: str | None, all_cracked: bool) -> Findings:
    hours, cracked = _times(table, "time", unit), _cracked(table, all_cracked)
    usable = is_size(hours) | np.isnan(hours) | (hours == 0) & ~cracked
    table.require(usable, "time", "is not a positive time", "correct it, or remove the row")
    names = [f"row {number}" for number in table.row_numbers]
    if "tail" in table:
        names = [tail or name for tail, name in zip(table.text("tail"), names, strict=True)]
        if "location" in table:
            names = [f"{a}/{b}" for a, b in zip(names, table.text("location"), strict=True)]
    return Findings(hours, cracked, names=names)


def read_fleet(path: PathLike, *, all_cracked: bool = False, **options: Any) -> FleetTable:
    """Read a fleet list: tail number, hours, cracked and crack size. See `read_table`'s options."""
    time = Field("time", aliases=_TIME.aliases, required=False, unit="hours")
    table = read_table(path, (time, *_STATUS, *_NAMES, _SIZE, _COUNT), complete=False, **options)
    _place_the_rest(table, can_be_bounds=False)
    if "count" in table:
        fix = "list each aircraft or location on a row of its own"
        table.require(table["count"] == 1, "count", "is not 1", fix)
    has_unit = table.unit("time") is not None or parse_header(table.header("time")).scaled
    found = _findings(table, "hours" if has_unit else None, all_cracked)
    if "size" not in table:
        _note_unused(table, set(table.places))
        return FleetTable(found, None, table.notes, table.account())
    unit = table.unit("size")
    sizes = table.numbers("size", blanks=True, unit=unit)
    usable = is_size(sizes) | np.isnan(sizes) | ~found.cracked
    table.require(usable, "size", "is not a crack's size", "correct it, or leave it blank")
    fix = "mark the row as cracked, or clear the size"
    table.require(found.cracked | ~(sizes > 0), "size", "is a crack on an uncracked row", fix)
    _note_unused(table, set(table.places))
    sized = Findings(found.hours, found.cracked, names=found.names, sizes=sizes)
    return FleetTable(sized, unit, table.notes, table.account())


def _lives_to_size(table: DataTable, size: float | None, unit: str | None) -> LifeData:
    """Each specimen's time to one size, from a table with a column of times for each."""
    places = [place for place in table.others() if _is_numeric(table, place)]
    unit = unit or next(filter(None, map(table.unit, places)), None)
    sizes = table.numbers("size")
    rising = np.diff(sizes, prepend=0.0) > 0
    table.require(rising, "size", "is not above the size before", "order the rows by size")
    size = float(sizes[-1]) if size is None else size
    if not sizes[0] <= size <= sizes[-1]:
        fix = f"give a size from {sizes[0]:g} to {sizes[-1]:g}"
        raise InputError(f"{size:g} is outside the table", fix, "crack", table.path)
    lower, upper = [], []
    for place in places:
        times = _times(table, place, unit)
        seen = ~np.isnan(times)
        rising = ~(times < np.fmax.accumulate(times))
        table.require(rising, place, "is before the time above it", "correct it")
        if not seen.any() or size < sizes[seen][0]:
            raise table.error(None, place, f"has no time at or below the size {size:g}", "add one")
        lower.append(float(np.interp(np.log(size), np.log(sizes[seen]), times[seen])))
        upper.append(lower[-1] if size <= sizes[seen][-1] else np.inf)
    table.notes.append(
        f"the table is read as {len(places)} growth curves, and a life as the time to a crack of "
        f"{size:g} {table.unit('size') or ''}".rstrip()
    )
    return LifeData(lower, upper, unit=unit)


def _is_wide(table: DataTable) -> bool:
    if set(table.places) != {"size"} or table.places["size"] != 0:
        return False
    return (
        sum(_is_numeric(table, place) and not _is_flags(table, place) for place in table.others())
        > 2
    )


def read_lives(
    path: PathLike,
    *,
    unit: str | None = None,
    crack: float | None = None,
    all_cracked: bool = False,
    found_at_inspection: bool = False,
    repeat_inspections: bool = False,
    **options: Any,
) -> tuple[LifeData, Account]:
    """Read lives, and say what was assumed. See `read_table` for the other options.

    The table is a column of times, `lower, upper, count`, a fleet list, or growth curves side by
    side, whose lives are the times to the size `crack`. In a list, `found_at_inspection` makes a
    crack's time an upper bound, and `repeat_inspections` joins the rows of one tail number.
    """
    time = Field(
        "time", aliases=_TIME.aliases, required=False, unit=unit if unit in UNITS else None
    )
    fields = (*_BOUNDS, time, _COUNT, *_STATUS, *_NAMES, _SIZE)
    table = read_table(path, fields, complete=False, **options)
    _place_the_rest(table, can_be_bounds=True)
    is_list = not {"lower", "upper"} & table.places.keys()
    unit = _time_unit(table, ["time"] * is_list + ["lower", "upper", "entry"], unit)
    if (found_at_inspection or repeat_inspections) and not (is_list and "time" in table):
        problem = "is not a list of inspections"
        raise InputError(problem, "leave out the options about inspections", file=table.path)
    if _is_wide(table):
        return _lives_to_size(table, crack, unit), table.account()
    if is_list and "time" not in table:
        fix = "head it hours, or name it with --column time=NAME; for detection trials, use fit pod"
        raise InputError(f"has no one column of times; {listing(table.headers)}", fix, file=path)
    count = table.numbers("count") if "count" in table else np.ones(len(table))
    entry = np.nan_to_num(_times(table, "entry", unit)) if "entry" in table else 0 * count
    if is_list:
        found = _findings(table, unit, all_cracked)
        fix = "give its time or remove the row; the fleet chart takes unknown hours"
        table.require(~np.isnan(found.hours), "time", "is not a time", fix)
        _note_sizes(table, found, crack)
        if repeat_inspections:
            return _inspected_lives(table, found, unit), table.account()
        if repeated := found.repeated():
            table.notes.append(
                f"{repeated[0]!r} stands on several rows, each counted as a part of its own: "
                "if they are inspections of one part, use --repeat-inspections"
            )
        lower = np.where(found.cracked & found_at_inspection, 0.0, found.hours)
        upper = np.where(found.cracked, found.hours, np.inf)
    else:
        lower, upper = _bounds(table, unit)
    for holds, name, problem, fix in life_rules(lower, upper, count, entry):
        table.require(holds, name if name in table else "time", problem, fix)
    _note_unused(table, set(table.places) - {"size", *["time"] * (not is_list)})
    return LifeData(lower, upper, count=count, entry=entry, unit=unit), table.account()


def _note_sizes(table: DataTable, found: Findings, crack: float | None) -> None:
    """Cracks of several sizes, or of another size than `crack`, are not times to one size."""
    cells = np.array(table.text("size"))[found.cracked] if "size" in table else ()
    sizes = set(cells) - {""}
    if len(sizes) > 1 or (crack is not None and sizes - {f"{crack:g}", f"{crack}"}):
        table.notes.append(
            f"the sizes in column {table.header('size')} are ignored, so a crack that was found "
            "large counts as late, and the life may be overstated: `fit eifs` moves each crack to "
            "one size along a growth curve"
        )


def _bounds(table: DataTable, unit: str | None) -> tuple[Array, Array]:
    lower, upper = _times(table, "lower", unit), _times(table, "upper", unit)
    ended = ~np.isnan(upper)
    table.require(ended | ~np.isnan(lower), "lower", "leaves the row with no time", "give one")
    is_stated = [cell.casefold() not in ("?", "unknown", "unk") for cell in table.text("upper")]
    table.require(is_stated, "upper", "is not a time", "give one, or a blank if uncracked")
    if np.isnan(lower).any():
        row = table.row_numbers[int(np.argmax(np.isnan(lower)))]
        table.notes.append(f"a missing lower bound, as in row {row}, is read as 0")
    if {"cracked", "censored"} & table.places.keys():
        fix = "leave upper blank for an uncracked part, and only then"
        table.require(_cracked(table, False) == ended, "upper", "contradicts the row's status", fix)
    return np.nan_to_num(lower), np.where(ended, upper, np.inf)


def _inspected_lives(table: DataTable, found: Findings, unit: str | None) -> LifeData:
    if "tail" not in table or "count" in table or "entry" in table:
        problem = "repeated inspections need a tail number, and no count or entry"
        raise InputError(problem, "use the columns tail, hours, cracked", file=table.path)
    last, clean = found.one_per_name()
    lower = np.where(last.cracked, clean, last.hours)
    return LifeData(lower, np.where(last.cracked, last.hours, np.inf), unit=unit)
