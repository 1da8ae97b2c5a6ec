"""Where the risk may have a spike or a jump, which a panel's knots could otherwise miss."""

from __future__ import annotations

import numpy as np

from riskengine.core.jit import helper, inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import cubic_at, mean_of
from riskengine.solver.quadrature.kernels.curve.panels import (
    BELOW_CRITICAL_RISK,
    FIRST_FAILURES,
    KNOTS,
    LINCOLN,
    SURVIVING,
    Query,
)
from riskengine.solver.quadrature.kernels.records import (
    BREAKS,
    BREAKS_FIRST,
    TABLE_CHANNELS,
    Hazards,
    Records,
    Row,
    Snapshot,
)
from riskengine.solver.totals import SMALLEST_RESOLVED, SURVIVORS

# A jump in the risk is followed up if it is over a fifth of the tolerance, and a spike if it is
# over this share of that, since its height is only roughly known.
_JUMP_SHARE = 0.05


@helper
def spikes_of(hazards: Hazards, snapshot: Snapshot, groups: Records, last: int) -> Array:
    """The spikes and jumps to expect in the risk: rows of a flight, a width and a height.

    There is one wherever a peak or a jump in a cohort's density meets a peak of its table.
    """
    found, peaks, count = np.empty((64, 3)), np.empty(500, np.int64), 0
    for cohort in snapshot.cohorts:
        if groups[cohort.group].is_smoothed:
            continue
        leg, edges = hazards.legs[snapshot.epoch, cohort.group], snapshot.edges[cohort.first_edge :]
        table_edges, peak_count = hazards.edges[leg.first_edge :], 0
        for peak in range(1, leg.cells - 1):
            is_peak = table_edges[peak] == 0 or _peak_height(hazards, leg.first_edge + peak) > 0
            if is_peak and peak_count < peaks.size:
                peaks[peak_count], peak_count = peak, peak_count + 1
        for cell in range(cohort.cells):
            row, mass = cohort.first_mass + 3 * cell, 0.0
            if _is_densest(snapshot, cohort.first_mass, edges, cell, cohort.cells):
                mass = max(mean_of(snapshot.cubics, row), mean_of(snapshot.cubics, row + SURVIVORS))
            jump = _JUMP_SHARE * _density_jump(snapshot, cohort, edges, cell)
            for peak in peaks[:peak_count]:
                start, end = table_edges[peak], table_edges[peak + 1]
                height = _peak_height(hazards, leg.first_edge + peak)
                flight = snapshot.flight + ((start + end) / 2 - edges[cell + 1]) / leg.speed
                if count + 2 > found.shape[0]:
                    found = _doubled(found)
                own = flight, (end - start) / leg.speed, height * jump * (end - start)
                count = _add_spike(found, count, own, snapshot.flight, last)
                # Parts of their own history may reach the critical size where the table has none.
                span = (edges[cell + 1] - edges[cell]) / leg.speed
                own = flight + span / 2, own[1] + span, mass * (1.0 if start == 0 else height)
                count = _add_spike(found, count, own, snapshot.flight, last)
    return found[:count]


@helper
def _doubled(rows: Array) -> Array:
    more = np.empty((2 * rows.shape[0], rows.shape[1]))
    for row in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            more[row, column] = rows[row, column]
    return more


@leaf
def _add_spike(
    found: Array, count: int, spike: tuple[float, float, float], first: int, last: int
) -> int:
    found[count, 0], found[count, 1], found[count, 2] = spike
    return count + 1 if spike[2] > 1e-40 and first < spike[0] < last + 1 else count


@inner
def _density_jump(snapshot: Snapshot, cohort: Row, edges: Array, cell: int) -> float:
    """The size of the jump in the survivors' density at the end of a cell."""
    row = cohort.first_mass + 3 * cell + SURVIVORS
    before, after = cubic_at(snapshot.cubics, row, 1.0) / (edges[cell + 1] - edges[cell]), 0.0
    if cell + 1 < cohort.cells:
        after = cubic_at(snapshot.cubics, row + 3, -1.0) / (edges[cell + 2] - edges[cell + 1])
    return abs(after - before) if not cohort.is_point else 0.0


@inner
def _is_densest(snapshot: Snapshot, first_row: int, edges: Array, cell: int, cells: int) -> bool:
    before = own = after = 0.0
    for other in range(max(cell - 1, 0), min(cell + 2, cells)):
        mass = mean_of(snapshot.cubics, first_row + 3 * other + SURVIVORS)
        density = mass / (edges[other + 1] - edges[other] + 1e-300)
        if other < cell:
            before = density
        elif other == cell:
            own = density
        else:
            after = density
    return own > before * (1 + 1e-9) and own >= after


@leaf
def _peak_height(hazards: Hazards, cell: int) -> float:
    """A table's chance of failing in a cell, or 0 unless it is higher than on either side."""
    height = 0.0
    for channel in (BREAKS, BREAKS_FIRST):
        row = cell * TABLE_CHANNELS + channel
        own = mean_of(hazards.tables, row)
        is_rising = own > mean_of(hazards.tables, row - TABLE_CHANNELS) * (1 + 1e-9)
        if is_rising and own > mean_of(hazards.tables, row + TABLE_CHANNELS):
            height = max(height, own)
    return height


@inner
def may_hide(spikes: Array, knots: Integers, values: Array, query: Query, allowed: float) -> bool:
    """Whether a spike that matters could lie unseen between a panel's knots."""
    lowest = 1.0
    for knot in range(KNOTS):
        for curve in (LINCOLN, BELOW_CRITICAL_RISK, FIRST_FAILURES):
            if query.is_asked[curve]:
                floor = SMALLEST_RESOLVED * min(values[knot, SURVIVING], 1.0)
                lowest = min(lowest, max(values[knot, curve], floor))
    for index in range(spikes.shape[0] if knots[-1] - knots[0] >= KNOTS else 0):
        flight, width, height = spikes[index]
        is_inside = knots[0] - width < flight < knots[-1] + width
        if (
            is_inside
            and 4 * width < knots[-1] - knots[0]
            and height > _JUMP_SHARE * allowed * lowest
        ):
            return True
    return False
