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
from riskengine.solver.quadrature.kernels.cells import last_at_most, mapped, mean_of
from riskengine.solver.quadrature.kernels.hazard.ratios import (
    FAILING,
    LOG_FIRST,
    MASS,
    WHOLE_ERROR,
    AllowedErrors,
    CellSpan,
    add_scaled,
    copy_cell,
    fit_ratios,
    set_floors,
)
from riskengine.solver.quadrature.kernels.hazard.table import (
    MOST_CELLS,
    Draft,
    add_cells,
    add_constant_cell,
    bound_at,
)
from riskengine.solver.quadrature.kernels.hazard.workspace import Workspace
from riskengine.solver.quadrature.kernels.records import (
    BREAKS,
    BREAKS_FIRST,
    EVERY_FLIGHT,
    FAR,
    FROM_THE_START,
    MOST_BREAKS,
    MOST_BROKEN,
    TABLE_CHANNELS,
    Hazards,
    Row,
)

# New values follow at least every this many of the cohort's cells.
_CELLS_AT_ONCE = 4
# The cells that keep the shared table may use about one part in this many of the error allowed.
_SUM_MARGIN = 2.0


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
        set_floors(hazards, space, allowance, total)
        draft.edges[0], age = -FAR, (first_age + last_age) / 2
        return add_constant_cell(hazards, space, legs, draft, 0, FAR, age, True)

    edges, end_of_table = hazards.edges, leg.first_edge + leg.cells
    first = last_at_most(edges, leg.first_edge, end_of_table, first_age)
    end = last_at_most(edges, first, end_of_table, last_age) + 1
    if not _note_needs(hazards, space, legs, spread, allowance, (first, end), draft.by_cell):
        return 0
    draft.edges[0], count, cell = edges[first], 0, first
    while cell < end and edges[cell] < last_age and count < MOST_CELLS - 1000:
        needs = draft.by_cell[cell - first]
        if needs[FAILING] <= allowance.failing and needs[WHOLE_ERROR] <= allowance.whole:
            count, cell = copy_cell(hazards, draft, count, cell), cell + 1
            continue
        span = CellSpan(first, cell, end)
        step, channel = fit_ratios(hazards, space, draft, legs, allowance, span)
        if step:
            channels = allowance.failing < math.inf, channel
            count = add_scaled(hazards, draft, count, span, step, channels)
            cell += 2 * step
        else:
            count = _add_new_values(hazards, space, draft, count, legs, spread, allowance, cell)
            cell += 1
    return count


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
def _note_needs(
    hazards: Hazards,
    space: Workspace,
    legs: int,
    spread: Spread,
    allowance: AllowedErrors,
    cells: tuple[int, int],
    out: Array,
) -> bool:
    """Fill in `Draft.by_cell` for the first to the end of some `cells` of the shared table.

    Returns whether its error in any of them is more than is allowed.
    """
    leg, (first, end) = space.path[0], cells
    first_age, last_age = spread.edges[0] + spread.shift, spread.edges[-1] + spread.shift
    for cell in range(first, end + 2):
        own = out[cell - first]
        own[MASS], own[FAILING], own[WHOLE_ERROR], own[LOG_FIRST] = 0.0, 0.0, 0.0, math.inf
        if cell >= end or hazards.edges[cell] >= leg.speed:
            continue
        low, high = hazards.edges[cell], hazards.edges[cell + 1]
        own[MASS] = _mass_between(spread, low, high)
        error = _entry_error(hazards, space, legs, min(high, last_age))
        # The parts that the shared table gets wrong do not all fail on one flight.
        width = min(high - low, last_age - first_age)
        rate = min(4 * leg.speed / width + 4 / max(leg.flights, 1.0), 1.0)
        failing = min(error * rate, hazards.bounds[cell, MOST_BREAKS])
        if legs == 1:
            # No more of them fail than would if none had been counted as broken.
            row, tables = cell * TABLE_CHANNELS, hazards.tables
            lost = mean_of(tables, row + BREAKS) - mean_of(tables, row + BREAKS_FIRST)
            failing = min(failing, 3 * abs(lost))
        own[FAILING], own[WHOLE_ERROR] = own[MASS] * failing, own[MASS] * error
    is_failing = _weigh_up(out[: end - first, FAILING], allowance.failing)
    return _weigh_up(out[: end - first, WHOLE_ERROR], allowance.whole) or is_failing


@leaf
def _weigh_up(errors: Array, allowed: float) -> bool:
    """Whether any cell's error is over `allowed`, once they are scaled to allow for their sum.

    The errors all have one sign. So where many are each just allowed, each counts as their sum.
    """
    small = largest = 0.0
    for error in errors:
        small, largest = small + (error if error <= allowed else 0.0), max(largest, error)
    scale = max(_SUM_MARGIN * small / (allowed + 1e-300), 1.0)
    for cell in range(errors.size):
        errors[cell] *= scale
    return largest * scale > allowed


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
        set_floors(hazards, space, allowance, _mass_between(spread, start, end))
        count, follows_on = add_cells(hazards, space, legs, draft, count, end, follows_on), True
    return count
