"""Choosing the flights to read between two stops, and the error of the curve through them.

Flights are covered by panels of five knots, with a quartic in ln risk through each (Eq. 18). A
panel is halved until it is smooth, and cannot hide a spike.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.core.jit import helper, inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import cubic_at, mean_of
from riskengine.solver.quadrature.kernels.reading import COLUMNS, Reader, new_reader, read
from riskengine.solver.quadrature.kernels.records import (
    BREAKS,
    BREAKS_FIRST,
    TABLE_CHANNELS,
    Hazards,
    Records,
    Row,
    Snapshot,
)
from riskengine.solver.totals import ALL_PARTS, BELOW_CRITICAL, SMALLEST_RESOLVED, SURVIVORS

KNOTS = 5
# The curves: E[p]; that among parts below the critical size; E[S(n−1) p]; that over E[S(n−1)];
# and E[S(n−1)] itself.
LINCOLN, BELOW_CRITICAL_RISK, FIRST_FAILURES, FREUDENTHAL, SURVIVING = range(5)
CURVES = 5

# The terms of Eq. 19. tests/solver/test_properties.py and validation/checks/error_estimate.py
# hold the true error to their sum.
# The true error is at most this many times the difference between the passes, provided that it
# falls by a factor of 1.6 or more from one pass to the next.
CHANGE_FACTOR = 1.7
# Two passes can agree by chance, so this share of the tolerance is always added. A panel is
# halved until its own misfit is under that share too.
LEAST_ERROR = 0.3
# The misfit of a loose panel, in tolerances.
LOOSE_MISFIT = 2.5
# A difference that misses the tolerance has not settled, so it counts this many times more.
_UNSETTLED_FACTOR = 2.0
# Passes that differ by this share give no bound, unless both are under `_NEGLIGIBLE_RISK`.
_NO_AGREEMENT, _NEGLIGIBLE_RISK = 0.3, 1e-13

# A lone corner or step makes an error of up to this many times the differences that show it.
# tests/solver/quadrature/test_interpolation.py moves one through every flight of a panel.
_CORNER_FACTOR = 3.4
# The last difference between two passes is taken as at least the one before, over this.
_FASTEST_FALL = 16
# A panel's values are those of the two passes, and ln of what its parent's quartic foretold.
_FINE, _COARSE, _FORETOLD = range(3)

# With this much bend in ln risk from knot to knot, the risk stays within 11% of the highest knot.
_MOST_BEND = 0.8
# A jump in the risk is followed up if it is over a fifth of the tolerance, and a spike if it is
# over this share of that, since its height is only roughly known.
_JUMP_SHARE = 0.05
# A panel with this misfit is halved even when few readings are left.
_GROSS_MISFIT = 0.3
_DEEPEST = 40


class Query(NamedTuple):
    """What to read of the flights after one stop."""

    roots: Integers
    """Rows of the first and last flight of each panel to start from."""
    earlier_changes: Array
    """By root: the difference between the two passes before these, or 0."""
    is_asked: Integers
    """By curve: 1 if it must meet the tolerance."""
    tolerance: float
    left_out: float
    """A bound on the mass that the passes leave out."""
    has_all_parts: bool
    """Whether the plan holds all of a case's parts. If not, no curve is a ratio."""
    work_before_loose: float
    """After this much work on one root, panels are left *loose*, to be refined if they are needed.
    Work is counted in scores of toughness sampled."""
    most_work: float
    """After this much, only gross misfits are followed up."""


@leaf
def _read_curves(reader: Reader, flight: int, query: Query, masses: Array, out: Array) -> None:
    """Write each curve's value on a flight to `out`, and after them the mass below critical."""
    read(reader, flight, masses)
    below, surviving = masses[2 * BELOW_CRITICAL + 1], masses[2 * SURVIVORS + 1]
    out[LINCOLN], out[FIRST_FAILURES] = masses[2 * ALL_PARTS], masses[2 * SURVIVORS]
    out[SURVIVING], out[CURVES] = surviving, below
    out[BELOW_CRITICAL_RISK], out[FREUDENTHAL] = masses[2 * BELOW_CRITICAL], masses[2 * SURVIVORS]
    if query.has_all_parts:
        # Where no part is left to condition on, the risk is given as 1.
        out[BELOW_CRITICAL_RISK] = (
            out[BELOW_CRITICAL_RISK] / below if below > query.left_out else 1.0
        )
        out[FREUDENTHAL] = out[FREUDENTHAL] / surviving if surviving > query.left_out else 1.0


@leaf
def _logs(values: Array, curve: int) -> tuple[float, float, float, float, float]:
    """ln of one curve at a panel's knots. `values` is by knot and curve."""
    a, b, c, d, e = values[:, curve]
    least = max(1e-9 * max(a, b, c, d, e), 1e-300)
    a, b, c = math.log(max(a, least)), math.log(max(b, least)), math.log(max(c, least))
    return a, b, c, math.log(max(d, least)), math.log(max(e, least))


@inner
def _misfit(knots: Integers, values: Array, curve: int, tolerance: float) -> float:
    """A curve's relative error between a panel's knots, even if it has a corner or a step there.

    `values` is by `_FINE` and the like, by knot and by curve.
    """
    x1, x2 = float(knots[1] - knots[0]), float(knots[2] - knots[0])
    x3, x4 = float(knots[3] - knots[0]), float(knots[4] - knots[0])
    if x4 < KNOTS:
        return 0.0
    y0, y1, y2, y3, y4 = _logs(values[_FINE], curve)
    # Newton's divided differences, of the first order to the fourth.
    a, b = (y1 - y0) / x1, (y2 - y1) / (x2 - x1)
    c, d = (y3 - y2) / (x3 - x2), (y4 - y3) / (x4 - x3)
    a, b, c = (b - a) / x2, (c - b) / (x3 - x1), (d - c) / (x4 - x2)
    bend = 2 * max(abs(a), abs(b), abs(c)) * (x4 / 4) ** 2
    a, b = (b - a) / x3, (c - b) / (x4 - x1)
    # How far the cubic through the other four misses the middle knot. A corner can leave that
    # small by chance, but not the third difference as well.
    fourth = abs(b - a) / x4 * x2 * (x2 - x1) * (x3 - x2) * (x4 - x2)
    misfit = _CORNER_FACTOR * max(2 * fourth, abs(a + b) / 2 * (x4 / 4) ** 3)
    # A smooth curve has a third difference too. It is told from a corner by how well the panel
    # that this is half of foretold the two new knots.
    surprise = max(abs(y1 - values[_FORETOLD, 1, curve]), abs(y3 - values[_FORETOLD, 3, curve]))
    if surprise < math.inf:
        misfit = min(misfit, _CORNER_FACTOR * max(2 * fourth, 1.2 * surprise))
    misfit = max(misfit, bend / _MOST_BEND * LEAST_ERROR * tolerance)
    return min(misfit, 1.0) * min(math.exp(max(y0, y1, y2, y3, y4)) / SMALLEST_RESOLVED, 1.0)


@inner
def _change(fine: Array, coarse: Array, curve: int) -> tuple[float, float]:
    """The largest relative difference between two passes on a panel, and their highest value."""
    change = highest = 0.0
    for knot in range(KNOTS):
        a, b = fine[knot, curve], coarse[knot, curve]
        change = max(change, abs(a - b) / max(min(a, 1.0), SMALLEST_RESOLVED), -a / 1e-16)
        highest = max(highest, abs(a), abs(b))
    return change, highest


@helper
def _spikes(hazards: Hazards, snapshot: Snapshot, groups: Records, last: int) -> Array:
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
def _may_hide(spikes: Array, knots: Integers, values: Array, query: Query, allowed: float) -> bool:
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


@inner
def _put_errors(
    knots: Integers, values: Array, query: Query, earlier_change: float, least: float, errors: Array
) -> None:
    """Eq. 19: a panel's errors, by curve. `values` is by pass, knot and curve.

    `least` is the misfit that the panel was held to.
    """
    tolerance = query.tolerance
    for curve in range(CURVES):
        change, highest = _change(values[0], values[1], curve)
        misfit = _misfit(knots, values, curve, tolerance)
        relative = CHANGE_FACTOR * max(change, min(earlier_change / _FASTEST_FALL, tolerance))
        absolute = query.left_out
        if query.has_all_parts and curve in (BELOW_CRITICAL_RISK, FREUDENTHAL):
            for knot in range(KNOTS):
                carried = values[0, knot, SURVIVING if curve == FREUDENTHAL else CURVES]
                absolute = max(absolute, query.left_out / max(carried, query.left_out))
        if relative > tolerance:
            relative *= _UNSETTLED_FACTOR
        if change > _NO_AGREEMENT and highest > SMALLEST_RESOLVED:
            absolute += 1.0 if highest > _NEGLIGIBLE_RISK else 100 * highest
        if misfit > LOOSE_MISFIT * tolerance:
            # A panel that was left rough may hide a step, which can lift any flight to its highest.
            absolute += highest * min(2 * misfit, 1.0)
        errors[curve, 0] = relative + max(misfit, least)
        errors[curve, 1] = absolute if least < 1 and errors[curve, 0] < math.inf else 1.0


@inner
def _is_met(values: Array, errors: Array, query: Query) -> bool:
    """Whether every curve that is asked for meets the tolerance on a panel."""
    for curve in range(CURVES):
        lowest = 1.0
        for knot in range(KNOTS):
            lowest = min(lowest, max(values[curve, knot], SMALLEST_RESOLVED))
        if query.is_asked[curve] and errors[curve, 0] + errors[curve, 1] / lowest > query.tolerance:
            return False
    return True


@inner
def _worst(knots: Integers, values: Array, query: Query, of_change: bool) -> float:
    """The largest misfit, or else change, of any curve that is asked for."""
    worst = 0.0
    for curve in range(CURVES):
        if query.is_asked[curve] and of_change:
            worst = max(worst, _change(values[0], values[1], curve)[0])
        elif query.is_asked[curve]:
            worst = max(worst, _misfit(knots, values, curve, query.tolerance))
    return worst


@leaf
def _allowed_misfit(query: Query, work: float) -> float:
    if work > query.most_work:
        return _GROSS_MISFIT if work < 2 * query.most_work else 1.0
    return query.tolerance * (LEAST_ERROR if work <= query.work_before_loose else LOOSE_MISFIT)


@kernel
def cover(
    fine: tuple[Hazards, Snapshot],
    coarse: tuple[Hazards, Snapshot],
    groups: tuple[Records, Records],
    query: Query,
) -> tuple[Integers, Array, Array, Array, NDArray[np.bool_]]:
    """The fields of the `Panels` that cover the query's roots."""
    readers = new_reader(fine[0], fine[1], groups[0]), new_reader(coarse[0], coarse[1], groups[1])
    spikes = _spikes(fine[0], fine[1], groups[0], query.roots[-1, 1])
    # The panels still to do, with the earliest on top. Their values are by pass, knot and curve,
    # and are NaN until they have been read.
    knots = np.empty((_DEEPEST, KNOTS), np.int64)
    values, masses = np.empty((_DEEPEST, 3, KNOTS, CURVES + 1)), np.empty(COLUMNS)
    out, count = _new_panels(16), 0
    for root in range(query.roots.shape[0]):
        _start_root(knots[0], values[0], query.roots, root)
        top, work = 0, 0.0
        while top >= 0:
            at, own = knots[top], values[top]
            at[1], at[3] = (at[0] + at[2]) // 2, (at[2] + at[4]) // 2
            allowed, change, is_halved = _allowed_misfit(query, work), 0.0, False
            for which in range(2):
                for knot in range(KNOTS):
                    if _is_unread(at, own[which], knot):
                        reader = readers[which]
                        reader.space.work[0] = 0.0
                        _read_curves(reader, at[knot], query, masses, own[which, knot])
                        # A root's first knot may be known from the root before, or may not.
                        work += reader.space.work[0] if knot else 0.0
                # The coarse pass is read only if the panel may be kept. Where the two disagree,
                # the roughness may be theirs and not the risk's.
                change = _worst(at, own, query, True) if which else _GROSS_MISFIT
                passes_differ = (
                    which > 0 and CHANGE_FACTOR * change > (1 - LEAST_ERROR) * query.tolerance
                )
                noise = min(2 * _CORNER_FACTOR * change, _GROSS_MISFIT) if passes_differ else change
                is_halved = _worst(at, own, query, False) > max(allowed, noise)
                if is_halved or (allowed < 1 and _may_hide(spikes, at, own[0], query, allowed)):
                    is_halved = True
                    break
            if is_halved:
                _halve(knots, values, top)
                top += 1
                continue
            if count == out[3].size:
                out = _with_more_room(out)
            for knot in range(KNOTS):
                out[0][count, knot] = at[knot]
                for curve in range(CURVES):
                    value = own[_FINE, knot, curve]
                    # Written so that a NaN, if there ever is one, becomes a risk of 1.
                    out[1][count, curve, knot] = max(value, 0.0) if value < 1 else 1.0
            _put_errors(at, own, query, query.earlier_changes[root], allowed, out[2][count])
            out[3][count], out[4][count] = change, _is_met(out[1][count], out[2][count], query)
            count, top = count + 1, top - 1
    return out[0][:count], out[1][:count], out[2][:count], out[3][:count], out[4][:count]


@helper
def _new_panels(count: int) -> tuple[Integers, Array, Array, Array, NDArray[np.bool_]]:
    return (
        np.empty((count, KNOTS), np.int64),
        np.empty((count, CURVES, KNOTS)),
        np.empty((count, CURVES, 2)),
        np.empty(count),
        np.empty(count, np.bool_),
    )


@helper
def _with_more_room(
    old: tuple[Integers, Array, Array, Array, NDArray[np.bool_]],
) -> tuple[Integers, Array, Array, Array, NDArray[np.bool_]]:
    new = _new_panels(4 * old[3].size)
    for panel in range(old[3].size):
        new[3][panel], new[4][panel] = old[3][panel], old[4][panel]
        for knot in range(KNOTS):
            new[0][panel, knot] = old[0][panel, knot]
        for curve in range(CURVES):
            for knot in range(KNOTS):
                new[1][panel, curve, knot] = old[1][panel, curve, knot]
            for part in range(2):
                new[2][panel, curve, part] = old[2][panel, curve, part]
    return new


@inner
def _copy_knot(source: Array, source_knot: int, target: Array, target_knot: int) -> None:
    for which in range(2):
        for curve in range(CURVES + 1):
            target[which, target_knot, curve] = source[which, source_knot, curve]


@inner
def _start_root(knots: Integers, values: Array, roots: Integers, root: int) -> None:
    """Make a root the panel to do. `values` still holds the last panel of the root before."""
    first, last = roots[root, 0], roots[root, 1]
    knots[0], knots[2], knots[4] = first, (first + last) // 2, last
    follows_on = root > 0 and roots[root - 1, 1] == first
    _copy_knot(values, KNOTS - 1, values, 0)
    for knot in range(1 if follows_on else 0, KNOTS):
        values[_FINE, knot, 0] = values[_COARSE, knot, 0] = math.nan
    for curve in range(CURVES):
        values[_FORETOLD, 1, curve] = values[_FORETOLD, 3, curve] = math.inf


@inner
def _is_unread(knots: Integers, values: Array, knot: int) -> bool:
    """Whether one pass has yet to be read at a knot. One that repeats a flight is filled in."""
    if knot and knots[knot] == knots[knot - 1]:
        for curve in range(CURVES + 1):
            values[knot, curve] = values[knot - 1, curve]
        return False
    return math.isnan(values[knot, 0])


@inner
def _halve(knots: Integers, values: Array, top: int) -> None:
    """Replace the top panel by its later half, and put its earlier half on top of that."""
    parent = knots[top]
    for curve in range(CURVES):
        logs = _logs(values[top, _FINE], curve)
        for gap in range(KNOTS - 1):
            flight, foretold = (parent[gap] + parent[gap + 1]) // 2, 0.0
            for knot in range(KNOTS):
                weight = 1.0
                for other in range(KNOTS):
                    if other != knot:
                        weight *= (flight - parent[other]) / (parent[knot] - parent[other])
                foretold += weight * logs[knot]
            values[top + 1 - gap // 2, _FORETOLD, 1 + 2 * (gap % 2), curve] = foretold
    for knot in range(3):
        knots[top + 1, 2 * knot] = knots[top, knot]
        _copy_knot(values[top], knot, values[top + 1], 2 * knot)
    for knot in range(2):
        knots[top, 2 * knot] = knots[top, 2 + knot]
        _copy_knot(values[top], 2 + knot, values[top], 2 * knot)
    for panel in (top, top + 1):
        for knot in (1, 3):
            values[panel, 0, knot, 0] = values[panel, 1, knot, 0] = math.nan
