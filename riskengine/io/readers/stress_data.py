"""Tables of stress: an exceedance curve, counted in either way, or recorded maxima."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskengine.core import spelling
from riskengine.core.errors import InputError
from riskengine.core.read_log import ReadLog
from riskengine.io.readers.curves import curve_rows
from riskengine.io.tables import rule
from riskengine.io.tables import vocabulary as words
from riskengine.io.tables.fields import listing, rank
from riskengine.io.tables.headers import block_in, key_of, parse_header
from riskengine.io.tables.reader import DataTable, Field, Source, place_by_position, read_table
from riskengine.model.exceedance import EXCEEDANCE_COLUMNS
from riskengine.model.records.base import Array

_STRESS, _EITHER = EXCEEDANCE_COLUMNS
_COUNTS = Field("exceedances", aliases=(*_EITHER.aliases, *words.CUMULATIVE), unit="1", many=True)
_PER_LEVEL = Field("occurrences", aliases=words.PER_LEVEL, required=False, unit="1", many=True)
_BY_LEVEL = re.compile(
    r"non ?cum|per (?:level|band|bin)|in (?:band|bin|range)|increment|occurrence"
)


class Stresses(NamedTuple):
    """An exceedance curve or a list of maxima, as it was read."""

    stresses: Array
    exceedances: Array | None
    """How often each stress is reached in one block. Maxima have none."""
    unit: str | None
    """The unit of the stresses, if it is known."""
    rows: list[int]
    """The row number of each stress."""
    read_log: ReadLog


def _stress_field(unit: str | None) -> Field:
    return Field("stress", aliases=(*_STRESS.aliases, "maximum"), unit=unit)


def _way_of_counting(header: str) -> str | None:
    """The role that a header claims in so many words."""
    phrase = " ".join(parse_header(header).words)
    if re.search(r"(?<!non )\b(?:cum|kumul|exceed)|(?:or|and) above", phrase):
        return "exceedances"
    return "occurrences" if _BY_LEVEL.search(phrase) else None


def _summed_from_the_top(table: DataTable, counts: Array) -> Array:
    """For each row, the sum of the counts at its stress and above."""
    order = np.argsort(-table["stress"], kind="stable")
    totals = np.empty(len(table))
    totals[order] = np.cumsum(counts[order])
    return totals


def _choose_counts(table: DataTable) -> str:
    """Place the one column of counts, and say whether they are exceedances or occurrences."""
    roles = ("exceedances", "occurrences")
    for role, other in (roles, roles[::-1]):
        if table.was_named(role):
            table.places.pop(other, None)
            place_by_position(table, [table.fields["stress"]])
            return role
    hinted = [table.places.pop(role) for role in roles if role in table]
    free = table.numeric_others()
    counted = [p for p in free if rule.quantity_of(table.headers[p]) not in ("stress", "number")]
    for role in roles:
        claims = [p for p in counted if _way_of_counting(table.headers[p]) == role]
        if len(claims) > 1:
            claims = [p for p in claims if rank(_COUNTS, table.headers[p]) == 0] or claims
        if len(claims) > 1:
            ways = (table.role_option(p, role) for p in claims[:2])
            problem = f"several columns could be the {role}; {listing(table.headers)}"
            raise InputError(problem, f"name one, with {' or '.join(ways)}", file=table.path)
        if claims and (role == "exceedances" or not set(hinted) - set(claims)):
            table.places[role] = claims[0]
            place_by_position(table, [table.fields["stress"]])
            return role
    if hinted:
        table.places["exceedances"] = hinted[0]
    place_by_position(table, [table.fields["stress"], _COUNTS])
    return _unsaid_counts(table, [p for p in counted if p not in table.places.values()])


def _unsaid_counts(table: DataTable, others: list[int]) -> str:
    """Take a column such as `count` as cumulative, unless anything suggests that it is not."""
    place, counts = table.place("exceedances"), table.numbers("exceedances")
    header, totals = table.headers[place], _summed_from_the_top(table, counts)
    for other in others:
        if all(table.text(other)) and np.allclose(
            table.numbers(other, blanks=True), totals, rtol=0.01
        ):
            table.places["exceedances"] = other
            table.leave_out(place, f"{table.label(other)} is its running total, and is used")
            return "exceedances"
        table.leave_out_numbers(other)
    rises = (np.diff(counts[np.argsort(table["stress"], kind="stable")]) > 0).any()
    if rises or key_of(header) in map(key_of, words.PER_LEVEL):
        by_level = table.role_option(place, "occurrences")
        fix = f"give {by_level} if they count each level alone; if they are cumulative, "
        if rises:
            problem = "the exceedances rise"
            fix += "correct the row where they rise"
        else:
            problem = "its counts may be by level or cumulative"
            fix += f"give {table.role_option(place, 'exceedances')}"
        raise table.error(None, place, problem, fix)
    if header:
        option = table.role_option(place, "occurrences")
        reason = f"{table.label(place)} is read as cumulative. If it counts by level, give {option}"
        table.note("assumed", "", reason, code="counts-read-as-cumulative")
    return "exceedances"


def stated_block(table: DataTable, role: str) -> tuple[float, str] | None:
    """The hours or flights that the counts' header, or a title, says that they are for."""
    header = table.headers[table.place(role)]
    titles = (text for text in table.layout.captions.values() if _way_of_counting(text))
    stated = parse_header(header).per or next(filter(None, map(block_in, titles)), None)
    return stated if stated and stated[1] in ("hours", "flights") else None


def _check_block(table: DataTable, role: str, hours: float | None, flights: float | None) -> None:
    """Refuse counts whose header or title gives another block than the user does."""
    if (stated := stated_block(table, role)) is None or not (hours or flights):
        return
    given = (hours, "hours") if hours else (flights, "flights")
    if stated != given:
        option = table.reading.setting(f"block_{stated[1]}", int(stated[0]))
        problem = f"is per {stated[0]:,g} {stated[1]}, but the block is {given[0]:,g} {given[1]}"
        raise table.error(None, role, problem, f"give {option} as the block, or correct the table")


def read_exceedances(
    source: Source, unit: str | None, hours: float | None, flights: float | None, /, **options: Any
) -> Stresses:
    """Rising stresses, and how often each is exceeded in a block of `hours` or `flights`."""
    fields = (_stress_field(unit), _COUNTS, _PER_LEVEL)
    table = read_table(source, fields, complete=False, several=True, **options)
    role = _choose_counts(table)
    _check_block(table, role, hours, flights)
    # "Cycles" heads a count here, and is not a unit of time.
    is_cycles = table.unit(role) == "cycles" and not parse_header(table.header(role)).scaled
    counts = table.numbers(role, unit=None if is_cycles else "1")
    table.require(counts >= 0, role, "is negative", "correct it")
    if role == "occurrences":
        counts = _summed_from_the_top(table, counts)
        reason = "it counts by level, so it is summed from the highest stress down"
        table.note("converted", table.label(role), reason, code="counts-summed")
    rows = curve_rows(table, ("stress", role), counts)
    was_reversed = rows[0, 0] != table["stress"][0]
    lines = table.row_numbers[::-1] if was_reversed else table.row_numbers
    read_log = replace(table.read_log(), block=stated_block(table, role))
    return Stresses(rows[:, 0], rows[:, 1], unit or table.unit("stress"), lines, read_log)


def _read_maxima(source: Source, unit: str | None, options: dict[str, Any]) -> Stresses:
    table = read_table(source, [_stress_field(unit)], by_position=True, **options)
    for place in table.others():
        header = table.headers[place]
        is_counted = any(rank(field, header) is not None for field in (_COUNTS, _PER_LEVEL))
        is_index = rule.is_index(table.text(place))
        if not is_index and (is_counted or rule.COUNTS.looks(header, table.vocabulary(place))):
            may = f"count how often each stress came, which {spelling.setting('maxima')} ignores"
            block = spelling.option("block_hours")
            besides = f"give {block} for an exceedance curve, or put one maximum on each row"
            raise table.unused_column(place, may, (), besides)
        if table.is_numeric(place) and not is_index:
            table.leave_out_numbers(place)
    stresses = table["stress"]
    return Stresses(
        stresses, None, unit or table.unit("stress"), table.row_numbers, table.read_log()
    )


def read_stresses(
    source: Source,
    *,
    maxima: bool = False,
    unit: str | None = None,
    block_hours: float | None = None,
    block_flights: float | None = None,
    **options: Any,
) -> Stresses:
    """Read maxima, or how often each stress is exceeded in a block."""
    if maxima:
        return _read_maxima(source, unit, options)
    return read_exceedances(source, unit, block_hours, block_flights, **options)
