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
from riskengine.io.roles.common import SPECIMEN
from riskengine.io.roles.experiments import (
    BESIDE_TESTS,
    GROWN_SIZE,
    GROWTH_TESTS,
    READINGS,
    SUMMARY,
    TEST_TIME,
)
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.cells import is_index
from riskengine.io.tables.headers.fields import fit_of, is_named, is_understood
from riskengine.io.tables.headers.meanings import other_meaning
from riskengine.io.tables.headers.resolver import candidates
from riskengine.io.tables.naming import listing
from riskengine.io.tables.reader import DataTable, Field, Source, read_table
from riskengine.io.tables.values.numerals import is_error, is_number
from riskengine.model.records.base import Array

Curves = dict[str, tuple[Array, Array]]
"""By specimen, its times and its crack sizes at those times."""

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


def named_readings(table: DataTable) -> list[int]:
    """The columns that the user says are specimens' readings."""
    return [place for place, role in table.confirmed.items() if role == "readings"]


def _is_a_reading(cell: str) -> bool:
    return is_number(cell) or is_error(cell) or cell[:1].isdigit()


def _is_a_specimen(table: DataTable, place: int, quantity: str) -> bool:
    """Whether a column may hold a specimen's `quantity`. If not, it is left out."""
    header = table.parsed(place)
    if not any(map(_is_a_reading, table.text(place))):
        table.leave_out(place, "it holds no numbers, so it is not a specimen")
    elif table.numbers_the_rows(place) or (header.name and header.name in words.INDEX):
        table.leave_out(place, "it numbers the rows, so it is not a specimen")
    elif is_understood(SUMMARY, header.text):
        reason = "it is worked out from the specimens, and is not one of them"
        table.leave_out(place, reason, code="column-not-a-specimen")
    elif fit_of(SUMMARY, header.text) or table.quantity(place) not in (None, quantity):
        reason = (
            f"its header is not a specimen's. Confirm that with {table.ignore_option(place)}, "
            f"or give {table.role_option(place, 'readings')}"
        )
        table.leave_out(place, reason, code="column-not-used")
    return table.is_free(place)


def specimen_columns(table: DataTable, quantity: str) -> list[int]:
    """The columns that hold a specimen's `quantity`: those that the user named, and any others."""
    others = [place for place in table.others() if _is_a_specimen(table, place, quantity)]
    places = sorted(named_readings(table) + others)
    for place in places:
        table.use(place, "readings", READINGS)
        table.adopt_caption_unit(place, TEST_TIME if quantity == "time" else GROWN_SIZE)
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


def _check_specimens(table: DataTable, values: dict[int, Array], field: Field) -> None:
    """Refuse a column that is taken for a specimen, but is headed or runs like something else."""
    unlike = _unlike_in_range(table, values)
    # With 0 for each number, "S1" and "S12" have one pattern.
    patterns = {place: re.sub(r"\d+", "0", table.headers[place].casefold()) for place in values}
    usual_pattern, count = [*Counter(patterns.values()).most_common(1), ("", 0)][0]
    for place, pattern in patterns.items():
        if (count > 1 and pattern == usual_pattern) or _is_said_to_be_one(table, place):
            continue
        if place in unlike or _is_something_else(table, place, field):
            option = table.ignore_option(place)
            fix = f"give {option}; or if it is one, give {table.role_option(place, 'readings')}"
            raise table.error(None, place, "would be read as a specimen, but is unlike one", fix)
        if count > 1 and "0" in usual_pattern:
            table.doubts[place] = "It is not named like the other specimens"


def _is_said_to_be_one(table: DataTable, place: int) -> bool:
    """Whether the user or its header says that a column is a specimen."""
    return place in table.confirmed or fit_of(SPECIMEN, table.headers[place]) is not None


def _is_something_else(table: DataTable, place: int, field: Field) -> bool:
    if other_meaning(table.headers[place], field):
        return True
    return len(table) > 3 and is_index(table.text(place))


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
        table.use(place, role, READINGS)
        if not read.all():
            table.note("left out", table.where(~read, place), "no reading")
    return tests


def _sizes(table: DataTable, column: str | int, unit: str | None, blanks: bool = False) -> Array:
    sizes = table.numbers(column, unit=unit, blanks=blanks)
    table.require(~(sizes < 0), column, "is below 0", "correct it, or leave out that reading")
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
    _check_specimens(table, times, TEST_TIME)
    return _rising(_by_header(table, {p: (own, sizes) for p, own in times.items()}, "times"), table)


def sizes_by_column(
    table: DataTable, places: list[int], length: str | None, time: str | None = None
) -> Curves:
    """Curves from a column of times, and a column of sizes for each specimen."""
    times = table.numbers("time", unit=time)
    values = {place: table.numbers(place, blanks=True, unit=length) for place in places}
    _check_specimens(table, values, GROWN_SIZE)
    for place, own in values.items():
        table.require(~(own < 0), place, "is below 0", "correct it, or leave it blank")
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


def _quantity_in_pair(table: DataTable, place: int) -> str | None:
    """Whether a column such as `Panel 1 N` or `a2` holds a time or a length."""
    last_words = [term for term in table.parsed(place).terms if not term.isdigit()][-1:]
    for field in (TEST_TIME, GROWN_SIZE):
        if any(fit_of(field, text) for text in (table.headers[place], *last_words)):
            return table.quantity(place) or field.quantities[0]
    return None


def _pairs(table: DataTable) -> list[tuple[int, int]]:
    """Each specimen's (time, size) columns, if the table is such pairs side by side."""
    places = sorted(named_readings(table) + table.numeric_others())
    quantities = [_quantity_in_pair(table, place) for place in places]
    left, right = places[::2], places[1::2]
    if len(right) > 1 and quantities == ["time", "length"] * len(left):
        return list(zip(left, right, strict=True))
    if len(right) > 1 and quantities == ["length", "time"] * len(left):
        return list(zip(right, left, strict=True))
    return []


def _may_be_shared(table: DataTable, place: int) -> bool:
    """A specimen may be called A or N, but then it does not come first."""
    header = table.headers[place]
    return len(header) > 1 or header.islower() or place == table.numeric_others()[0]


def _common_column(table: DataTable) -> str:
    """Place the column that every specimen shares, and say whether it is the size or the time."""
    for role in ("size", "time"):
        if table.was_named(role):
            return role
    for field in (GROWN_SIZE, TEST_TIME):
        places = [place for place in table.numeric_others() if _may_be_shared(table, place)]
        if len(best := candidates(table, field, places)) == 1:
            table.places[field.name] = best[0]
            return field.name
    size, time = (table.reading.spell("columns", "HEADER", role) for role in ("size", "time"))
    fix = f"name the sizes that the specimens share with {size}, or their times with {time}"
    raise InputError(f"has no one size column; {listing(table.headers)}", fix, file=table.path)


def _repeats_names(table: DataTable, place: int) -> bool:
    return len(set(table.text(place))) < len(table) / 2 + 1


def _is_by_row(table: DataTable) -> bool:
    """Only a table with a row for each reading repeats a name down a column."""
    if table.was_named("specimen") or (table.was_named("time") and table.was_named("size")):
        return True
    if "specimen" not in table:
        repeating = [place for place in table.others() if _repeats_names(table, place)]
        if len(found := candidates(table, SPECIMEN, repeating)) != 1:
            return False
        table.places["specimen"] = found[0]
    has_only_names = len(table.places) == 3 and not table.is_numeric("specimen")
    return has_only_names or _repeats_names(table, table.place("specimen"))


def _refuse_unnamed_rows(table: DataTable) -> None:
    """Refuse a row for each reading, where no header says which column names the specimens."""
    timed = [place for place in table.others() if is_named(TEST_TIME, table.headers[place])]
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
        table.use(time_place, "times", READINGS)
        columns[size_place] = (times, factor * sizes)
    tests = _rising(_by_header(table, columns, "sizes"), table)
    return GrowthTests(tests, length, shared_unit(table, time_places), table.read_log())


def read_growth_tests(source: Source, *, unit: str | None = None, **options: Any) -> GrowthTests:
    """Read any layout. `unit` converts the sizes; `options` are those of `read_table`."""
    table = read_table(
        source, GROWTH_TESTS, complete=False, several=True, other_columns=BESIDE_TESTS, **options
    )
    if _is_by_row(table):
        names = table.names("specimen")
        table.require([*map(bool, names)], "specimen", "names no specimen", "name it on every row")
        tests = by_row(table, names, unit)
        return GrowthTests(tests, unit or table.unit("size"), table.unit("time"), table.read_log())
    table.places = {role: place for role, place in table.places.items() if place in table.confirmed}
    if not table.has_any("size", "time") and (pairs := _pairs(table)):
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
