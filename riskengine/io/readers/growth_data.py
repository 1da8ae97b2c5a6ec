"""Replicate crack-growth tests, in any of four layouts.

- A row for each reading, with the specimen, the time and the size.
- A column of sizes, and for each specimen a column of the times at which it reached them.
- A column of times, and for each specimen a column of its sizes.
- A pair of columns, of time and size, for each specimen.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.fields import is_named, listing, rank
from riskengine.io.tables.headers import parse_header
from riskengine.io.tables.numerals import is_error, is_number
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.model.records.base import Array

Curves = dict[str, tuple[Array, Array]]
"""By specimen, its times and its crack sizes at those times."""

_SIZE = Field("size", aliases=(*words.SIZE, "depth"), many=True)
_SPECIMEN = Field("specimen", "text", aliases=words.SPECIMEN, fallbacks=words.TAIL, many=True)
_TIME = Field(
    "time",
    aliases=("cycles", "hours", "flights", "blocks", "n", "t"),
    fallbacks=words.TIME,
    many=True,
)
# A column whose range is this many times more or less than the others' is no replicate.
_UNLIKE = 10.0


class GrowthTests(NamedTuple):
    """A table of growth tests, as it was read."""

    tests: Curves
    length: str | None
    """The unit of the sizes, if it is known."""
    time: str | None
    """The unit of the times, if the headers state one."""
    read_log: ReadLog


def specimen_columns(table: DataTable, quantity: str) -> list[int]:
    """The other columns that hold a specimen's `quantity`. The rest are left out."""
    places = []
    for place in table.others():
        header, cells = parse_header(table.headers[place]), table.text(place)
        if not any(is_number(cell) or is_error(cell) or cell[:1].isdigit() for cell in cells):
            table.leave_out(place, "it holds no numbers, so it is not a specimen")
        elif table.numbers_the_rows(place) or (header.name and header.name in words.INDEX):
            table.leave_out(place, "it numbers the rows, so it is not a specimen")
        elif words.SUMMARIES.intersection(header.words):
            reason = "it is worked out from the specimens, and is not one of them"
            table.leave_out(place, reason, code="column-not-a-specimen")
        elif rule.quantity_of(header.text) not in (None, quantity):
            reason = f"it is in {header.unit}, so it is not a specimen"
            table.leave_out(place, reason, code="column-not-a-specimen")
        else:
            places.append(place)
    return places


def _unlike_in_range(table: DataTable, values: dict[int, Array]) -> set[int]:
    """The places of the columns whose range is far from the median of them all."""
    readings = {place: column[~np.isnan(column)] for place, column in values.items()}
    # Half the range, which cannot overflow.
    ranges = {p: own.max() / 2 - own.min() / 2 for p, own in readings.items() if own.size > 1}
    if not ranges:
        return set()
    usual = np.sort([*ranges.values(), 0.0])[len(ranges) // 2 + 1]
    unlike = set()
    for place, own_range in ranges.items():
        # A test that stopped early has a small range for good reason.
        is_complete = 2 * readings[place].size > len(table)
        if own_range / _UNLIKE > usual or (is_complete and own_range < usual / _UNLIKE):
            unlike.add(place)
    return unlike


def _check_specimens(table: DataTable, values: dict[int, Array], role: str) -> None:
    """Refuse a column that is taken for a specimen, but is headed or runs like something else."""
    if not values:
        return
    unlike = _unlike_in_range(table, values)
    # With 0 for each number, "S1" and "S12" have one pattern.
    patterns = {place: re.sub(r"\d+", "0", table.headers[place].casefold()) for place in values}
    usual_pattern, count = Counter(patterns.values()).most_common(1)[0]
    for place, pattern in patterns.items():
        is_named_alike = count > 1 and pattern == usual_pattern
        if is_named_alike or rank(_SPECIMEN, table.headers[place]) is not None:
            continue
        if place in unlike or _is_something_else(table, place, role):
            option = table.ignore_option(place)
            fix = f"give {option}; or if it is one, put the word specimen in its header"
            raise table.error(None, place, "would be read as a specimen, but is unlike one", fix)
        if count > 1 and "0" in usual_pattern:
            reason = f"{table.label(place)} is read as a specimen, though it is not named like them"
            table.note("assumed", "", reason, code="specimen-named-differently")


def _is_something_else(table: DataTable, place: int, role: str) -> bool:
    if rule.other_meaning(table.headers[place], role):
        return True
    return len(table) > 3 and rule.is_index(table.text(place))


def shared_unit(table: DataTable, places: list[int]) -> str | None:
    """The unit that the specimens' headers state."""
    units = {table.unit(place): place for place in places}
    if len(units) > 1:
        odd = min(units, key=[table.unit(place) for place in places].count)
        option = table.ignore_option(units[odd])
        fix = f"give every specimen in one unit; if this is no specimen, give {option}"
        raise table.error(None, units[odd], "differs in unit from the others", fix)
    return next(iter(units), None)


def _by_header(table: DataTable, columns: dict[int, tuple[Array, Array]], role: str) -> Curves:
    """The curves of some columns, named by their headers and without their blank readings."""
    tests: Curves = {}
    for place, (times, sizes) in columns.items():
        name, read = table.header(place), ~np.isnan(times + sizes)
        name = name if name not in tests else f"{name} ({place + 1})"
        tests[name] = (times[read], sizes[read])
        table.use(place, role)
        if not read.all():
            table.note("left out", table.where(~read, place), "no reading")
    return tests


def _sizes(table: DataTable, column: str | int, unit: str | None, blanks: bool = False) -> Array:
    sizes = table.numbers(column, unit=unit, blanks=blanks)
    table.require(~(sizes <= 0), column, "is not above 0", "correct it, or leave out that reading")
    return sizes


def _half_length_factor(table: DataTable, places: list[int]) -> float:
    """0.5 if every specimen's header says 2a or 2c, and otherwise 1."""
    if not all(re.search(r"(?<![a-z\d])2[ac](?![a-z])", table.headers[p]) for p in places):
        return 1.0
    table.note(
        "converted", "sizes", "they are whole lengths, and are halved", code="whole-length-halved"
    )
    return 0.5


def _rising(tests: Curves, table: DataTable) -> Curves:
    """The curves in rising order, if every one of them falls."""
    if tests and all(
        t.size > 1 and (np.diff(t) <= 0).all() and s[0] > s[-1] for t, s in tests.values()
    ):
        table.note("converted", "the order", "the rows fall, and are read from the last")
        return {name: (times[::-1], sizes[::-1]) for name, (times, sizes) in tests.items()}
    return tests


def times_by_column(
    table: DataTable, places: list[int], length: str | None, time: str | None = None
) -> Curves:
    """Curves from a column of sizes, and a column of times for each specimen."""
    sizes = _sizes(table, "size", length)
    times = {place: table.numbers(place, blanks=True, unit=time) for place in places}
    _check_specimens(table, times, "time")
    return _rising(_by_header(table, {p: (own, sizes) for p, own in times.items()}, "times"), table)


def sizes_by_column(
    table: DataTable, places: list[int], length: str | None, time: str | None = None
) -> Curves:
    """Curves from a column of times, and a column of sizes for each specimen."""
    times = table.numbers("time", unit=time)
    values = {place: table.numbers(place, blanks=True, unit=length) for place in places}
    _check_specimens(table, values, "size")
    for place, own in values.items():
        table.require(~(own <= 0), place, "is not above 0", "correct it, or leave it blank")
    half = _half_length_factor(table, places)
    return _rising(
        _by_header(table, {p: (times, half * own) for p, own in values.items()}, "sizes"), table
    )


def by_row(
    table: DataTable, names: list[str], length: str | None, time: str | None = None
) -> Curves:
    """Curves from a row for each reading, whose specimens are `names`."""
    sizes, times = _sizes(table, "size", length), table.numbers("time", unit=time)
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows.setdefault(name, []).append(row)
    ordered = (sorted(own, key=lambda row: (times[row], sizes[row])) for own in rows.values())
    return {name: (times[own], sizes[own]) for name, own in zip(rows, ordered, strict=True)}


def _pairs(table: DataTable) -> list[tuple[int, int]]:
    """Each specimen's (time, size) columns, if the table is such pairs side by side."""
    places = table.numeric_others()
    if len(places) % 2:
        return []

    def role(place: int) -> str | None:
        header = re.sub(r"(?<=[a-zA-Z])\d+", "", table.headers[place])
        if quantity := rule.quantity_of(header):
            return quantity
        last = parse_header(header).words[-1:]
        found = [any(rank(f, text) is not None for text in (header, *last)) for f in (_TIME, _SIZE)]
        return "time" if found[0] else "length" if found[1] else None

    roles = list(map(role, places))
    for first in ("time", "length"):
        pair = [first, "length" if first == "time" else "time"]
        if len(roles) > 2 and roles == pair * (len(roles) // 2):
            left, right = places[::2], places[1::2]
            times, sizes = (left, right) if first == "time" else (right, left)
            return list(zip(times, sizes, strict=True))
    return []


def _common_column(table: DataTable) -> str:
    """Place the column that every specimen shares, and say whether it is the size or the time."""
    for role in ("size", "time"):
        if table.was_named(role):
            table.places = {role: table.places[role]}
            return role
    table.places.clear()
    free = [place for place in table.others() if not table.numbers_the_rows(place)]
    levels = {
        (rank(field, table.headers[p]), field.name, p)
        for field in (_SIZE, _TIME)
        for p in free
        # A specimen may be called A or N, but then it does not come first.
        if len(table.headers[p]) > 1 or p == free[0] or table.headers[p].islower()
    }
    for role in ("size", "time"):
        found = sorted(
            (level, p) for level, name, p in levels if name == role and level is not None
        )
        best = [p for level, p in found if level == found[0][0]]
        if len(best) == 1:
            table.places[role] = best[0]
            return role
    size, time = (table.reading.spell("columns", "HEADER", role) for role in ("size", "time"))
    fix = f"name the sizes that the specimens share with {size}, or their times with {time}"
    raise InputError(f"has no one size column; {listing(table.headers)}", fix, file=table.path)


def _is_by_row(table: DataTable) -> bool:
    """Only a table with a row for each reading repeats a name down a column."""
    if table.was_named("specimen") or (table.was_named("time") and table.was_named("size")):
        return True
    named = [p for p, header in enumerate(table.headers) if rank(_SPECIMEN, header) is not None]
    repeating = [p for p in named if len(set(table.text(p))) < len(table) / 2 + 1]
    exact = [p for p in repeating if is_named(_SPECIMEN, table.headers[p])] or repeating
    if len(exact) == 1 and "specimen" not in table:
        table.places["specimen"] = exact[0]
    return "specimen" in table and (
        table.places["specimen"] in repeating
        or (len(table.places) == 3 and not table.is_numeric("specimen"))
    )


def _refuse_unnamed_rows(table: DataTable) -> None:
    """Refuse a row for each reading, where no header says which column names the specimens."""
    timed = [place for place in table.others() if is_named(_TIME, table.headers[place])]
    steps = np.diff(table.numbers("size"))
    if len(timed) == 1 and (steps > 0).any() and (steps < 0).any():
        option = table.reading.spell("columns", "HEADER", "specimen")
        problem = f"has a row for each reading, but no specimen column; {listing(table.headers)}"
        raise InputError(problem, f"name it with {option}", file=table.path)


def _by_pairs(table: DataTable, pairs: list[tuple[int, int]], unit: str | None) -> GrowthTests:
    """Tests from the places of a column of times and a column of sizes for each specimen."""
    time_places, size_places = map(list, zip(*pairs, strict=True))
    length = unit or shared_unit(table, size_places)
    factor = _half_length_factor(table, size_places)
    columns = {}
    for time_place, size_place in pairs:
        times = table.numbers(time_place, blanks=True)
        sizes = _sizes(table, size_place, length, blanks=True)
        fix = "give both a time and a size, or neither"
        table.require(np.isnan(times) == np.isnan(sizes), size_place, "is half a reading", fix)
        table.use(time_place, "times")
        columns[size_place] = (times, factor * sizes)
    tests = _rising(_by_header(table, columns, "sizes"), table)
    return GrowthTests(tests, length, shared_unit(table, time_places), table.read_log())


def read_growth_tests(source: Source, *, unit: str | None = None, **options: Any) -> GrowthTests:
    """Read any layout. `unit` converts the sizes; `options` are those of `read_table`."""
    table = read_table(source, (_SIZE, _SPECIMEN, _TIME), complete=False, several=True, **options)
    if _is_by_row(table):
        names = table.names("specimen")
        table.require([*map(bool, names)], "specimen", "names no specimen", "name it on every row")
        tests = by_row(table, names, unit)
        return GrowthTests(tests, unit or table.unit("size"), table.unit("time"), table.read_log())
    if not table.reading.columns:
        table.places.clear()
    if not table.places and (pairs := _pairs(table)):
        return _by_pairs(table, pairs, unit)
    if _common_column(table) == "size":
        _refuse_unnamed_rows(table)
        places = specimen_columns(table, "time")
        tests = times_by_column(table, places, unit)
        length, time = table.unit("size"), shared_unit(table, places)
    else:
        places = specimen_columns(table, "length")
        tests = sizes_by_column(table, places, unit)
        length, time = shared_unit(table, places), table.unit("time")
    return GrowthTests(tests, unit or length, time, table.read_log())
