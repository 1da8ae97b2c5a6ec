"""Tables of stress: an exceedance curve, counted in either way, or recorded maxima."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from riskengine.core import spelling
from riskengine.core.read_log import ReadLog
from riskengine.io.readers.curves import curve_rows
from riskengine.io.roles import loads as roles
from riskengine.io.roles.common import STRESS
from riskengine.io.tables.cells import is_index
from riskengine.io.tables.headers.fields import BLOCK_UNITS, fit_of, is_understood
from riskengine.io.tables.headers.parsing import block_in
from riskengine.io.tables.headers.resolver import candidates, two_candidates
from riskengine.io.tables.reader import DataTable, Field, Source, place_by_position, read_table
from riskengine.model.records.base import Array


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


def read_loads(table: DataTable, role: str, unit: str | None) -> Array:
    """A column of stresses in `unit`. A force or a load factor, if allowed, stays as it is."""
    is_scaled = table.quantity(role) != "stress" and table.fields[role].takes(table.unit(role))
    return table.numbers(role, unit=table.unit(role) if is_scaled else unit)


def _stresses(table: DataTable) -> Array:
    return read_loads(table, "stress", table.fields["stress"].unit)


def _stress_unit(table: DataTable) -> str | None:
    return table.unit("stress") if table.quantity("stress") == "stress" else None


def _summed_from_the_top(table: DataTable, counts: Array) -> Array:
    """For each row, the sum of the counts at its stress and above."""
    order = np.argsort(-_stresses(table), kind="stable")
    totals = np.empty(len(table))
    totals[order] = np.cumsum(counts[order])
    return totals


def _place_counts(table: DataTable, fields: Sequence[Field]) -> str | None:
    """Give the first of some roles that has a candidate its column, and return that role."""
    free = [p for p in table.numeric_others() if table.quantity(p) not in ("stress", "number")]
    for field in fields:
        places = candidates(table, field, free)
        if len(places) > 1:
            raise two_candidates(table, field.name, places)
        if places:
            table.places["occurrences" if field is roles.OCCURRENCES else "exceedances"] = places[0]
            return field.name
    return None


def _roles_to_try(table: DataTable) -> Sequence[Field]:
    """The roles that the counts may have: the one named, those understood, or else any."""
    both = (roles.EXCEEDANCES, roles.OCCURRENCES)
    named = [field for field in both if field.name in table.confirmed.values()]
    # "Non-cumulative" mentions the one role, but is understood as the other.
    understood = [f for f in both if any(is_understood(f, header) for header in table.headers)]
    return named or understood or (*both, roles.UNSAID_COUNTS, roles.LIKELY_BY_LEVEL)


def _choose_counts(table: DataTable) -> str:
    """Place the one column of counts, and say whether they are exceedances or occurrences."""
    table.places.pop("exceedances", None)
    table.places.pop("occurrences", None)
    role = _place_counts(table, _roles_to_try(table))
    place_by_position(table, [table.fields["stress"], *([] if role else [roles.EXCEEDANCES])])
    if role in ("exceedances", "occurrences"):
        return role
    return _unsaid_counts(table, table.numeric_others())


def _unsaid_counts(table: DataTable, others: list[int]) -> str:
    """Take a column such as `count` as cumulative, unless anything suggests that it is not."""
    place, counts = table.place("exceedances"), table.numbers("exceedances")
    header, totals = table.headers[place], _summed_from_the_top(table, counts)
    for other in others:
        if np.allclose(table.figures(other), totals, rtol=0.01):
            table.places["exceedances"] = other
            table.mark_understood(other)
            table.leave_out(place, f"{table.label(other)} is its running total, and is used")
            return "exceedances"
    rises = (np.diff(counts[np.argsort(_stresses(table), kind="stable")]) > 0).any()
    by_level = table.role_option(place, "occurrences")
    fix = f"give {by_level} if they count each level alone; if they are cumulative, "
    if rises:
        raise table.error(
            None, place, "the exceedances rise", fix + "correct the row where they rise"
        )
    if is_understood(roles.LIKELY_BY_LEVEL, header):
        fix += f"give {table.role_option(place, 'exceedances')}"
        raise table.error(None, place, "its counts may be by level or cumulative", fix)
    if header:
        table.doubts[place] = (
            f"It is taken as cumulative, but if it counts by level, give {by_level}"
        )
    return "exceedances"


def stated_block(table: DataTable, role: str) -> tuple[float, str] | None:
    """The hours or flights that the counts' header, or else a title, says that they are for."""
    blocks = (table.parsed(role).per, *map(block_in, table.layout.captions.values()))
    for count, unit in filter(None, blocks):
        if unit in BLOCK_UNITS:
            return count, "flights" if unit == "landings" else unit
    return None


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
    source: Source,
    unit: str | None,
    hours: float | None,
    flights: float | None,
    level: Field = STRESS,
    /,
    **options: Any,
) -> Stresses:
    """Rising stresses, and how often each is exceeded in a block of `hours` or `flights`.

    `level` is the role of the stresses.
    """
    fields = (replace(level, unit=unit), roles.EXCEEDANCES, roles.OCCURRENCES)
    others = roles.BESIDE_COUNTS
    table = read_table(
        source, fields, complete=False, several=True, other_columns=others, **options
    )
    role = _choose_counts(table)
    _check_block(table, role, hours, flights)
    # "Cycles" heads a count here, and is not a unit of time.
    is_cycles = table.unit(role) == "cycles" and not table.parsed(role).scaled
    counts = table.numbers(role, unit=None if is_cycles else "1")
    table.require(counts >= 0, role, "is negative", "correct it")
    if role == "occurrences":
        counts = _summed_from_the_top(table, counts)
        reason = "it counts by level, so it is summed from the highest stress down"
        table.note("converted", table.label(role), reason, code="counts-summed")
    rows = curve_rows(table, ("stress", role), (_stresses(table), counts))
    was_reversed = rows[0, 0] != _stresses(table)[0]
    lines = table.row_numbers[::-1] if was_reversed else table.row_numbers
    read_log = replace(table.read_log(), block=stated_block(table, role))
    return Stresses(rows[:, 0], rows[:, 1], unit or _stress_unit(table), lines, read_log)


def _read_maxima(source: Source, unit: str | None, options: dict[str, Any]) -> Stresses:
    fields, others = [replace(STRESS, unit=unit)], roles.BESIDE_LOADS
    table = read_table(source, fields, by_position=True, other_columns=others, **options)
    for place in table.others():
        header = table.headers[place]
        is_counted = any(fit_of(field, header) for field in (roles.EXCEEDANCES, roles.CYCLES))
        if is_index(table.text(place)):
            table.leave_out(place, "it numbers the rows")
        elif is_counted:
            may = f"count how often each stress came, which {spelling.setting('maxima')} ignores"
            block = spelling.option("block_hours")
            besides = f"give {block} for an exceedance curve, or put one maximum on each row"
            raise table.unused_column(place, may, (), besides)
    stresses = table["stress"]
    return Stresses(
        stresses, None, unit or _stress_unit(table), table.row_numbers, table.read_log()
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
