"""A cohort's own table as the shared one times a smooth ratio (Eq. 13).

The ratio changes far more slowly than either table. So it is found exactly at a few edges of the
shared table, and its logarithm is taken as a parabola through each three.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from riskengine.core.jit import exp_pair, inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    LOBATTO_U,
    NODES,
    cubic_at,
    mean_of,
    sample_age,
)
from riskengine.solver.quadrature.kernels.fours import four_at, put_four
from riskengine.solver.quadrature.kernels.hazard.table import Draft, keep_cell
from riskengine.solver.quadrature.kernels.hazard.toughness import means_at
from riskengine.solver.quadrature.kernels.hazard.workspace import Workspace
from riskengine.solver.quadrature.kernels.records import (
    BREAKS,
    BREAKS_FIRST,
    BROKEN,
    FAR,
    TABLE_CHANNELS,
    WHOLE,
    Hazards,
)

# The columns of `Draft.by_cell`. For a cell: the cohort's mass in it, and bounds on the shared
# table's errors in the mass that fails and in the mass that is whole. At its first edge: ln of the
# ratio of first failures, which is infinite until it is sampled, and then of WHOLE and of BROKEN.
MASS, FAILING, WHOLE_ERROR, LOG_FIRST = range(4)
_TO_LOG = LOG_FIRST - BREAKS_FIRST

# The three edges of a parabola are up to this many cells apart.
_LONGEST_STEP = 4
# A parabola's error, as a share of its own bend, and of its rise, over two cells.
_BEND_SHARE, _RISE_SHARE = 0.1, 0.002
# Over four cells or more, the ratio is also found at the quarters, and each half gets a parabola.
# Their error is taken as this share of how far they lie from the one parabola.
_SURPRISE_SHARE = 0.3
# First failures that rise from under this share of their highest are in a dip.
_DIP = 0.3


class AllowedErrors(NamedTuple):
    """The errors that may be left in one cohort, as shares of all parts."""

    failing: float
    """In the mass that fails on the flight."""
    whole: float
    """In the mass that is whole, or broken, after it."""


class CellSpan(NamedTuple):
    """The cells of the shared table that a cohort lies on, as indices of their first edges."""

    first: int
    cell: int
    """The next one to do."""
    end: int


@leaf
def set_floors(hazards: Hazards, space: Workspace, allowance: AllowedErrors, mass: float) -> None:
    """Tell `means_at` what errors do not matter for so much mass."""
    failing, whole = allowance.failing / (mass + 1e-300), allowance.whole / (mass + 1e-300)
    space.floors[BREAKS] = space.floors[BREAKS_FIRST] = max(failing, hazards.accuracy.floor)
    space.floors[WHOLE] = space.floors[BROKEN] = max(whole, hazards.accuracy.floor)


@leaf
def _jumps_at(tables: Array, cell: int) -> bool:
    """Whether a table's first failures jump at the start of a cell."""
    after = cubic_at(tables, cell * TABLE_CHANNELS + BREAKS_FIRST, -1.0)
    before = cubic_at(tables, (cell - 1) * TABLE_CHANNELS + BREAKS_FIRST, 1.0)
    return abs(after - before) > 2e-3 * abs(after)


@leaf
def _usable_cells(hazards: Hazards, span: CellSpan) -> int:
    """The most cells for one parabola. It stops at the critical size, a jump and a dip's bottom."""
    edges, cell, highest, latest = hazards.edges, span.cell, 0.0, 0.0
    end = min(cell + 2 * _LONGEST_STEP, span.end + 1)
    while cell < end and -FAR < edges[cell] < edges[cell + 1] <= 0:
        first_failures = mean_of(hazards.tables, cell * TABLE_CHANNELS + BREAKS_FIRST)
        if cell > span.cell and _jumps_at(hazards.tables, cell):
            break
        if latest < _DIP * highest and first_failures > latest:
            break
        cell, latest, highest = cell + 1, first_failures, max(highest, first_failures)
    return cell - span.cell


@inner
def _sample_ratios(
    hazards: Hazards, space: Workspace, legs: int, cell: int, u: float, room: Array, out: Array
) -> None:
    """Write ln of each ratio at one end of a cell to a row of `by_cell`, or NaN if it has none."""
    age = sample_age(hazards.edges[cell], hazards.edges[cell + 1], u)
    means_at(hazards, space, legs, age, False, room)
    for channel in (BREAKS_FIRST, WHOLE, BROKEN):
        shared = cubic_at(hazards.tables, cell * TABLE_CHANNELS + channel, u)
        is_positive = room[channel] > 0 and shared > hazards.accuracy.floor
        out[channel + _TO_LOG] = math.log(room[channel] / shared) if is_positive else math.nan


@leaf
def _parabola_at(edges: Array, logs: Array, at: tuple[int, int, int], age: float) -> float:
    """The parabola through `logs` at three edges."""
    x0, x1, x2 = edges[at[0]], edges[at[1]], edges[at[2]]
    y0, y1, y2 = logs[at[0]], logs[at[1]], logs[at[2]]
    slope = (y1 - y0) / (x1 - x0)
    curvature = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0)
    return float(y0 + (age - x0) * (slope + curvature * (age - x1)))


@inner
def _error_of_ratio(edges: Array, logs: Array, start: int, step: int) -> float:
    """The error of a ratio over 2 × `step` cells, in shares of the shared table; or infinity."""
    at = start, start + step, start + 2 * step
    first, last = logs[start], logs[at[2]]
    halfway = _parabola_at(edges, logs, at, (edges[start] + edges[at[2]]) / 2)
    bend, rise = abs(halfway - (first + last) / 2), abs(last - first)
    # A steeper ratio would need finer cells than the shared table has.
    if not (bend < 1 and rise < 2 * step):
        return math.inf
    error = _BEND_SHARE * bend + _RISE_SHARE * rise
    if step > 1:
        error = 0.0
        for low in (start, start + step):
            # They differ most in the middle, which may be far from the quarter if cells are uneven.
            half, middle = (low, low + step // 2, low + step), (edges[low] + edges[low + step]) / 2
            own = _parabola_at(edges, logs, half, middle)
            error += abs(own - _parabola_at(edges, logs, at, middle))
        error = _SURPRISE_SHARE * error if error < 1 else math.inf
    return error * math.exp(max(first, logs[at[1]], last))


@inner
def fit_ratios(
    hazards: Hazards,
    space: Workspace,
    draft: Draft,
    legs: int,
    allowance: AllowedErrors,
    span: CellSpan,
) -> tuple[int, int]:
    """The cells between the edges of a parabola that serves from the next cell on, or else 0.

    It also returns WHOLE or BROKEN, if that needs a ratio, and otherwise −1.
    """
    first, cell, tables, by_cell = span.first, span.cell, hazards.tables, draft.by_cell
    edges, start, room = hazards.edges[first:], cell - first, draft.samples[0]
    step = _usable_cells(hazards, span) // 2
    if step and _jumps_at(tables, cell):
        by_cell[start, LOG_FIRST] = math.inf
    smaller = WHOLE if mean_of(tables, cell * TABLE_CHANNELS + WHOLE) < 0.5 else BROKEN
    while step:
        failing = breaking = whole_error = 0.0
        for own in range(start, start + 2 * step):
            row, own_mass = (first + own) * TABLE_CHANNELS, by_cell[own, MASS]
            failing += own_mass * mean_of(tables, row + BREAKS_FIRST)
            breaking += own_mass * mean_of(tables, row + smaller)
            whole_error = max(whole_error, by_cell[own, WHOLE_ERROR])
        for offset in (0, step // 2, step, step + step // 2, 2 * step):
            edge = start + offset
            if by_cell[edge, LOG_FIRST] == math.inf:
                own, u = (cell, -1.0) if edge == start else (first + edge - 1, 1.0)
                _set_relative_floors(
                    hazards, space, allowance, own, u, (failing, breaking), smaller
                )
                _sample_ratios(hazards, space, legs, own, u, room, by_cell[edge])

        is_close = True
        if allowance.failing < math.inf:
            error = _error_of_ratio(edges, by_cell[:, LOG_FIRST], start, step)
            is_close = error * failing <= allowance.failing
        if whole_error > allowance.whole:
            error = _error_of_ratio(edges, by_cell[:, smaller + _TO_LOG], start, step)
            is_close = is_close and error * breaking <= allowance.whole
        if is_close:
            return step, smaller if whole_error > allowance.whole else -1
        step //= 2
    return 0, -1


@leaf
def _set_relative_floors(
    hazards: Hazards,
    space: Workspace,
    allowance: AllowedErrors,
    cell: int,
    u: float,
    masses: tuple[float, float],
    smaller: int,
) -> None:
    """The floors for a sample that stands for these masses of first failures and of `smaller`."""
    floor, row = hazards.accuracy.floor, cell * TABLE_CHANNELS
    space.floors[BREAKS] = space.floors[BREAKS_FIRST] = 1.0
    if allowance.failing < math.inf:
        share = min(allowance.failing / (masses[0] + 1e-300), 0.01)
        shared = cubic_at(hazards.tables, row + BREAKS_FIRST, u)
        space.floors[BREAKS_FIRST] = max(share * shared, floor)
    # A sample may serve a later parabola too, so it is never very rough.
    share = min(allowance.whole / (masses[1] + 1e-300), 0.01)
    shared = cubic_at(hazards.tables, row + smaller, u)
    space.floors[WHOLE] = space.floors[BROKEN] = max(share * shared, floor)


@leaf
def copy_cell(hazards: Hazards, draft: Draft, count: int, cell: int) -> int:
    """Make a cell of the shared table the draft's next. Returns the new count of cells."""
    for channel in range(TABLE_CHANNELS):
        cubic = four_at(hazards.tables, cell * TABLE_CHANNELS + channel, 0)
        put_four(draft.cubics, count * TABLE_CHANNELS + channel, 0, cubic)
    draft.edges[count + 1] = hazards.edges[cell + 1]
    return count + 1


@leaf
def _ratio_at(edges: Array, logs: Array, start: int, step: int, cell: int, age: float) -> float:
    """The ratio at an age in one of the cells that `fit_ratios` chose."""
    at = start, start + step, start + 2 * step
    if step > 1:
        first = start if cell < start + step else start + step
        at = first, first + step // 2, first + step
    return exp_pair(_parabola_at(edges, logs, at, age))[0]


@inner
def add_scaled(
    hazards: Hazards,
    draft: Draft,
    count: int,
    span: CellSpan,
    step: int,
    channels: tuple[bool, int],
) -> int:
    """Add the cells that `fit_ratios` chose, times their ratios. Returns the new count of cells.

    `channels` says whether first failures take a ratio, and which of WHOLE and BROKEN does, or −1.
    """
    edges, start, (is_failing, smaller) = (
        hazards.edges[span.first :],
        span.cell - span.first,
        channels,
    )
    for cell in range(start, start + 2 * step):
        for node in range(NODES):
            u, own = LOBATTO_U[node], draft.samples[node]
            age = edges[cell] + (edges[cell + 1] - edges[cell]) * (1 + u) / 2
            for channel in range(TABLE_CHANNELS):
                row = (span.first + cell) * TABLE_CHANNELS + channel
                own[channel] = cubic_at(hazards.tables, row, u)
            shared_failures = own[BREAKS_FIRST]
            if is_failing:
                own[BREAKS_FIRST] *= _ratio_at(
                    edges, draft.by_cell[:, LOG_FIRST], start, step, cell, age
                )
            if smaller >= 0:
                logs = draft.by_cell[:, smaller + _TO_LOG]
                own[smaller] *= _ratio_at(edges, logs, start, step, cell, age)
                own[WHOLE + BROKEN - smaller] = 1 - own[smaller]
            else:
                # The sum of these two, which is the share that starts the flight, is kept.
                own[WHOLE] -= own[BREAKS_FIRST] - shared_failures
        count = keep_cell(draft, count, edges[cell + 1])
    return count
