"""A cohort's own hazard table, wherever the shared one may be wrong for it (Eq. 13).

The shared table counts the weakest parts as broken on their way along the whole curve. Parts that
were fitted where the hazard already matters did not come that way, and nor did parts that came
through a modification.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from riskengine.core.jit import inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    LOBATTO_U,
    NODES,
    cubic_at,
    last_at_most,
    mapped,
    mean_of,
    sample_age,
)
from riskengine.solver.quadrature.kernels.records import (
    BREAKS,
    BREAKS_FIRST,
    BROKEN,
    EVERY_FLIGHT,
    FAR,
    FROM_THE_START,
    MOST_BREAKS,
    MOST_BROKEN,
    TABLE_CHANNELS,
    WHOLE,
    Hazards,
    Row,
)
from riskengine.solver.quadrature.kernels.table import (
    MOST_CELLS,
    Draft,
    add_cells,
    add_constant_cell,
    bound_at,
    keep_cell,
)
from riskengine.solver.quadrature.kernels.toughness import Workspace, means_at

# What one cell of the shared table needs: nothing, a factor on first failures, or new values.
_NOTHING, _A_FACTOR, _NEW_VALUES = range(3)
# That factor is a parabola in ln, through its values at three edges up to this many cells apart.
_LONGEST_STEP = 4
# The parabola's error, as a share of its own bend, and of its rise. The first allows for a corner.
_BEND_SHARE, _RISE_SHARE = 0.1, 0.002
# New values follow at least every this many of the cohort's cells.
_CELLS_AT_ONCE = 4


class AllowedErrors(NamedTuple):
    """The errors that may be left in one cohort, as shares of all parts."""

    failing: float
    """In the mass that fails on the flight."""
    whole: float
    """In the mass that is whole, or broken, after it."""


class Spread(NamedTuple):
    """Where a cohort's parts are."""

    edges: Array
    shift: float
    """Added to `edges`, it gives their ages after the flight."""
    masses: Array
    """By cell: the size of the mass in it."""


@leaf
def has_own_history(cohort: Row, epoch: int) -> bool:
    """Whether a cohort's path is not the one that its shared table assumes."""
    return bool(cohort.born != FROM_THE_START or cohort.first_epoch != epoch)


@inner
def _set_path(hazards: Hazards, space: Workspace, cohort: Row, epoch: int, flight: int) -> int:
    """Put a cohort's legs up to the end of `flight` into `space.path`. Returns their count."""
    legs = epoch - cohort.first_epoch + 1
    for index in range(legs):
        space.path[index] = hazards.legs[epoch - index, cohort.group]
        leg = space.path[index]
        if index + 1 < legs:
            leg.flights, flight = flight - leg.start, leg.start
        else:
            leg.flights = EVERY_FLIGHT if cohort.born == FROM_THE_START else flight - cohort.born
    return int(legs)


@inner
def _entry_error(hazards: Hazards, space: Workspace, legs: int, age: float) -> float:
    """Eq. 13: a bound on the shared table's error, for parts on the path now of this age."""
    error = 0.0
    for index in range(legs):
        leg = space.path[index]
        if index:
            error += bound_at(hazards, leg, age, MOST_BROKEN)
        if leg.flights < EVERY_FLIGHT:
            age -= leg.flights * leg.speed
            error += bound_at(hazards, leg, min(age, -1e-300), MOST_BROKEN)
        if index + 1 < legs:
            age = mapped(hazards.new_ages, hazards.old_ages, leg.first_knot, leg.end_knot, age)
            age = min(age, -1e-300)
    return min(error, 1.0)


@inner
def own_table(
    hazards: Hazards,
    space: Workspace,
    draft: Draft,
    cohort: Row,
    time: tuple[int, int],
    spread: Spread,
    allowance: AllowedErrors,
) -> int:
    """Draft a cohort's own table. Returns its count of cells, or 0 if the shared one will do.

    `time` is the epoch and the flight.
    """
    legs = _set_path(hazards, space, cohort, time[0], time[1])
    leg, total = space.path[0], 0.0
    first_age, last_age = spread.edges[0] + spread.shift, spread.edges[-1] + spread.shift
    for mass in spread.masses:
        total += mass
    error = _entry_error(hazards, space, legs, min(last_age, leg.speed))
    if cohort.is_point:
        # Its steps are not averaged, so it may differ from the table wherever that has any hazard.
        error += bound_at(hazards, leg, first_age, MOST_BROKEN)
    is_slight = total * error <= min(allowance.failing, allowance.whole)
    if first_age >= leg.speed or (is_slight and not (cohort.is_point and total > 0.5)):
        return 0
    if cohort.is_point:
        _set_floors(hazards, space, allowance, total)
        draft.edges[0], age = -FAR, (first_age + last_age) / 2
        return add_constant_cell(hazards, space, legs, draft, 0, FAR, age, True)

    edges, count, is_needed = hazards.edges, 0, False
    cell = last_at_most(edges, leg.first_edge, leg.first_edge + leg.cells, first_age)
    draft.edges[0], known = edges[cell], math.nan
    while edges[cell] < last_age and count < MOST_CELLS - 1000:
        need, cells = _need(hazards, space, legs, spread, allowance, cell), 0
        if need == _A_FACTOR:
            cells, logs = _fit_factor(hazards, space, draft, legs, spread, allowance, cell, known)
            count, known = _add_scaled(hazards, draft, count, cell, cells, logs), logs[2]
        if not cells and need == _NOTHING:
            count = _add_scaled(hazards, draft, count, cell, 1, (0.0, 0.0, 0.0))
        elif not cells:
            count = _add_new_values(hazards, space, draft, count, legs, spread, allowance, cell)
        if not cells:
            cells, known = 1, math.nan
        cell, is_needed = cell + cells, is_needed or need != _NOTHING
    return count if is_needed else 0


@leaf
def _set_floors(hazards: Hazards, space: Workspace, allowance: AllowedErrors, mass: float) -> None:
    failing, whole = allowance.failing / (mass + 1e-300), allowance.whole / (mass + 1e-300)
    space.floors[BREAKS] = space.floors[BREAKS_FIRST] = max(failing, hazards.accuracy.tail)
    space.floors[WHOLE] = space.floors[BROKEN] = max(whole, hazards.accuracy.tail)


@inner
def _mass_between(spread: Spread, start: float, end: float) -> float:
    """About a cohort's mass between two ages."""
    edges, start, end, total = spread.edges, start - spread.shift, end - spread.shift, 0.0
    cell = last_at_most(edges, 0, spread.masses.size, start)
    while cell < spread.masses.size and edges[cell] < end:
        low, high = edges[cell], edges[cell + 1]
        share = max(min(high, end) - max(low, start), 0.0) / (high - low) if high > low else 1.0
        total += spread.masses[cell] * min(2 * share, 1.0)
        cell += 1
    return total


@inner
def _need(
    hazards: Hazards,
    space: Workspace,
    legs: int,
    spread: Spread,
    allowance: AllowedErrors,
    cell: int,
) -> int:
    """What the cohort needs in one cell of the shared table."""
    leg, start, end = space.path[0], hazards.edges[cell], hazards.edges[cell + 1]
    if start >= leg.speed:
        return _NOTHING
    mass = _mass_between(spread, start, end)
    error = _entry_error(hazards, space, legs, min(end, spread.edges[-1] + spread.shift))
    if mass * error > allowance.whole:
        return _NEW_VALUES
    # The parts that the shared table gets wrong do not all fail on one flight.
    width = min(end - start, spread.edges[-1] - spread.edges[0])
    rate = min(4 * leg.speed / width + 4 / max(leg.flights, 1.0), 1.0)
    failing = min(error * rate, hazards.bounds[cell, MOST_BREAKS])
    if legs == 1:
        # No more of them fail than would if none had been counted as broken.
        row = cell * TABLE_CHANNELS
        lost = mean_of(hazards.tables, row + BREAKS) - mean_of(hazards.tables, row + BREAKS_FIRST)
        failing = min(failing, 3 * abs(lost))
    return _A_FACTOR if mass * failing > allowance.failing else _NOTHING


@inner
def _log_factor(
    hazards: Hazards, space: Workspace, legs: int, cell: int, u: float, share: float, room: Array
) -> float:
    """ln of the cohort's first failures over the shared table's, at one end of a cell; or NaN.

    The table is exact there. `share` is the relative error that does not matter.
    """
    shared = cubic_at(hazards.tables, cell * TABLE_CHANNELS + BREAKS_FIRST, u)
    space.floors[BREAKS] = space.floors[WHOLE] = space.floors[BROKEN] = 1.0
    space.floors[BREAKS_FIRST] = max(min(share, 0.01) * shared, hazards.accuracy.tail)
    age = sample_age(hazards.edges[cell], hazards.edges[cell + 1], u)
    means_at(hazards, space, legs, age, False, room)
    is_positive = room[BREAKS_FIRST] > 0 and shared > hazards.accuracy.tail
    return math.log(room[BREAKS_FIRST] / shared) if is_positive else math.nan


@inner
def _fit_factor(
    hazards: Hazards,
    space: Workspace,
    draft: Draft,
    legs: int,
    spread: Spread,
    allowance: AllowedErrors,
    cell: int,
    at_start: float,
) -> tuple[int, tuple[float, float, float]]:
    """The cells from `cell` on that one parabola serves, or 0; and its three values of ln factor.

    `at_start` is the first of those values, or NaN if that is not known yet.
    """
    edges, tables, room = hazards.edges, hazards.tables, draft.samples[0]
    # It stops short of the critical size, and of a dip, in which the factor may have a spike.
    cells, failing, lowest = 0, draft.waiting[:, 0], 0.0
    while cells < 2 * _LONGEST_STEP and -FAR < edges[cell + cells] < edges[cell + cells + 1] <= 0:
        own = cell + cells
        first_failures = mean_of(tables, own * TABLE_CHANNELS + BREAKS_FIRST)
        if cells and _need(hazards, space, legs, spread, allowance, own) == _NEW_VALUES:
            break
        if first_failures <= 0.3 * lowest:
            break
        failing[cells] = first_failures * _mass_between(spread, edges[own], edges[own + 1])
        cells, lowest = cells + 1, max(lowest, first_failures)

    step, at_end = cells // 2, math.nan
    while step:
        total = 1e-300
        for own in range(2 * step):
            total += failing[own]
        share, middle, end = allowance.failing / total, cell + step, cell + 2 * step
        if math.isnan(at_start):
            at_start = _log_factor(hazards, space, legs, cell, -1.0, share, room)
        if math.isnan(at_end):
            at_end = _log_factor(hazards, space, legs, end - 1, 1.0, share, room)
        at_middle = _log_factor(hazards, space, legs, middle - 1, 1.0, share, room)
        part = (edges[middle] - edges[cell]) / (edges[end] - edges[cell])
        bend = abs(at_middle - at_start - part * (at_end - at_start)) / (4 * part * (1 - part))
        error = _BEND_SHARE * bend + _RISE_SHARE * abs(at_end - at_start)
        if bend < 1 and error * math.exp(max(at_start, at_middle, at_end)) <= share:
            return 2 * step, (at_start, at_middle, at_end)
        step, at_end = step // 2, math.nan if step % 2 else at_middle
    return 0, (0.0, 0.0, 0.0)


@inner
def _add_scaled(
    hazards: Hazards, draft: Draft, count: int, first: int, cells: int, logs: tuple[float, ...]
) -> int:
    """Copy some cells of the shared table, with a factor on first failures. See `_fit_factor`."""
    edges = hazards.edges
    start, middle, end = edges[first], edges[first + cells // 2], edges[first + cells]
    for cell in range(first, first + cells):
        for node in range(NODES):
            u = LOBATTO_U[node]
            for channel in range(TABLE_CHANNELS):
                row = cell * TABLE_CHANNELS + channel
                draft.samples[node, channel] = cubic_at(hazards.tables, row, u)
            if cells > 1:
                age = edges[cell] + (edges[cell + 1] - edges[cell]) * (1 + u) / 2
                slope = (logs[1] - logs[0]) / (middle - start)
                bend = ((logs[2] - logs[1]) / (end - middle) - slope) / (end - start)
                factor = math.exp(logs[0] + (age - start) * (slope + bend * (age - middle)))
                # The sum of these two, which is the share that starts the flight, is kept.
                change = (factor - 1) * draft.samples[node, BREAKS_FIRST]
                draft.samples[node, BREAKS_FIRST] += change
                draft.samples[node, WHOLE] -= change
        count = keep_cell(draft, count, edges[cell + 1])
    return count


@leaf
def _add_new_values(
    hazards: Hazards,
    space: Workspace,
    draft: Draft,
    count: int,
    legs: int,
    spread: Spread,
    allowance: AllowedErrors,
    cell: int,
) -> int:
    """Tabulate the cohort's own means, where it has parts in one cell of the shared table."""
    edges, cells = spread.edges, spread.masses.size
    if not count:
        draft.edges[0] = max(draft.edges[0], edges[0] + spread.shift)
    last_age, follows_on = min(hazards.edges[cell + 1], edges[-1] + spread.shift), False
    while draft.edges[count] < last_age:
        start = draft.edges[count]
        own = last_at_most(edges, 0, cells, start - spread.shift)
        end = min(last_age, edges[min(own + _CELLS_AT_ONCE, cells)] + spread.shift)
        end = end if end > start else last_age
        _set_floors(hazards, space, allowance, _mass_between(spread, start, end))
        count, follows_on = add_cells(hazards, space, legs, draft, count, end, follows_on), True
    return count
