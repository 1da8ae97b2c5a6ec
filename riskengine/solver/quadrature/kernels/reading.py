"""Choosing the flights to read between two inspections.

Flights are covered by panels of five knots, with a quartic in ln risk through each. A panel is
halved until a cubic would serve nearly as well, and until it cannot hide a spike.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import helper, inner, kernel
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import get
from riskengine.solver.quadrature.kernels.layout import as_array
from riskengine.solver.quadrature.kernels.sliding import (
    NO_LOSS,
    lowest_of,
    read,
)
from riskengine.solver.quadrature.kernels.streams import (
    COLD,
    GROWS,
    SLOTS,
    TABLE,
    World,
    pooled,
)
from riskengine.solver.totals import SMALLEST_RESOLVED

KNOTS = 5
# The share of the tolerance by which a cubic may miss a panel's middle knot.
MISFIT = 0.2
# With this much bend in ln risk from knot to knot, the risk stays within 11% of the highest knot.
_MOST_BEND = 0.8
_SHORT = 24


@inner
def _copy(source: Array, target: Array) -> None:
    for index in range(source.size):
        target[index] = source[index]


@helper
def peaks(edges: Array, flat: Array, first: int, is_mass: bool) -> Array:
    """The middle, width and first coefficient of each cell that stands above its neighbours.

    `flat` holds the cells' coefficients, of which each one's `first` is looked at.
    """
    cells = edges.size - 1
    out, count, step = np.empty((cells, 3)), 0, flat.size // cells
    before = now = 0.0
    for cell in range(cells + 1):
        after = 0.0
        if cell < cells:
            after = flat[step * cell + first] / (
                edges[cell + 1] - edges[cell] + 1e-9 if is_mass else 1.0
            )
        if now > before * (1 + 1e-9) and now >= after:
            out[count, 0] = (edges[cell - 1] + edges[cell]) / 2
            out[count, 1], out[count, 2] = (
                edges[cell] - edges[cell - 1],
                flat[step * (cell - 1) + first],
            )
            count += 1
        before, now = now, after
    return out[:count]


@kernel
def surveyed(edges: Array, values: Array) -> tuple[Array, Array]:
    """A table's bound on the chance of failing up to each cell, and its `peaks`."""
    bounds, most, found = np.empty(edges.size - 1), 0.0, [0.0 for _ in range(0)]
    for cell in range(bounds.size):
        for row in range(0, values.shape[1], 2):
            own = get(values, cell, row)
            # Where the table has lost parts, it is not to be skipped, however small the hazard.
            lost = values[0, row + 1, 0] - values[cell, row + 1, 0]
            most = max(most, abs(own[0]) + abs(own[1]) + abs(own[2]), 1e6 * NO_LOSS * lost)
        bounds[cell] = most
    for row in range(0, values.shape[1], 2):
        for value in peaks(edges, values.reshape(-1), 3 * row, False).reshape(-1):
            found.append(value)
    return bounds, as_array(found)


@helper
def spikes(world: World, sums: list[Array], hot: Array, flights: int) -> Array:
    """When a peak of a population meets one of its table: the flight, its width and its height."""
    found = [0.0 for _ in range(0)]
    for stream in range(world.streams.shape[0]):
        edges = sums[SLOTS * stream + COLD]
        if edges.size == 0 or not world.streams[stream, GROWS]:
            continue
        crowded = peaks(edges, sums[SLOTS * stream + COLD + 1], 0, True)
        sharp = pooled(world.pool, world.streams[stream, TABLE] + 3)
        for crowd in range(crowded.shape[0]):
            for peak in range(0, sharp.size + 3, 3):
                # Hot parts reach the critical size even where the table has none left.
                place, width, height = (
                    0.5,
                    1.0,
                    min(crowded[crowd, 2], hot[stream, 0] + hot[stream, 1]),
                )
                if peak < sharp.size:
                    place, width = sharp[peak], sharp[peak + 1]
                    height = crowded[crowd, 2] * sharp[peak + 2]
                when, width = place - crowded[crowd, 0], width + crowded[crowd, 1]
                if 0 < when < flights + 1 and height > world.floor and width < flights:
                    found.append(when)
                    found.append(width)
                    found.append(height)
    return as_array(found)


@inner
def _misfit(knots: Integers, values: Array, tolerance: float) -> float:
    """How far a panel is from smooth: `MISFIT` times the tolerance is as far as it may be."""
    x1, x2 = float(knots[1] - knots[0]), float(knots[2] - knots[0])
    x3, x4, worst = float(knots[3] - knots[0]), float(knots[4] - knots[0]), 0.0
    for column in range(values.shape[1]):
        most = 0.0
        for knot in range(KNOTS):
            most = max(most, values[knot, column])
        scale = 1e-40
        if column % 2 == 0:
            scale = max(SMALLEST_RESOLVED * min(values[KNOTS - 1, column + 1], 1.0), 1e-50)
        least = max(1e-9 * most, 1e-300)
        y0, y1 = math.log(max(values[0, column], least)), math.log(max(values[1, column], least))
        y2, y3 = math.log(max(values[2, column], least)), math.log(max(values[3, column], least))
        y4 = math.log(max(values[4, column], least))
        a, b = (y1 - y0) / x1, (y2 - y1) / (x2 - x1)
        c, d = (y3 - y2) / (x3 - x2), (y4 - y3) / (x4 - x3)
        a, b, c = (b - a) / x2, (c - b) / (x3 - x1), (d - c) / (x4 - x2)
        bend = 2 * max(abs(a), abs(b), abs(c)) * (x4 / 4) ** 2
        a, b = (b - a) / x3, (c - b) / (x4 - x1)
        fourth = abs(b - a) / x4 * x2 * (x2 - x1) * (x3 - x2) * (x4 - x2)
        third = abs(a + b) / 2 * (x4 / 4) ** 3 * 3
        misfit = max(fourth, third * MISFIT / 6, bend / _MOST_BEND * MISFIT * tolerance)
        worst = max(worst, min(misfit, 1.0) * min(most / scale, 1.0))
    return worst


@kernel
def misfits_of(knots: Integers, values: Array, tolerance: float) -> Array:
    """Each panel's misfit, for knots that were chosen on another curve."""
    out = np.zeros(knots.shape[0])
    for panel in range(out.size):
        if knots[panel, -1] - knots[panel, 0] >= KNOTS:
            out[panel] = _misfit(knots[panel], values[panel], tolerance)
    return out


@inner
def fill(knots: Integers, values: Array, knot: int) -> None:
    """Give a knot the values on the straight line, in ln, between its neighbours."""
    part = (knots[knot] - knots[knot - 1]) / (knots[knot + 1] - knots[knot - 1])
    for column in range(values.shape[1]):
        before, after = max(values[knot - 1, column], 1e-300), max(values[knot + 1, column], 1e-300)
        values[knot, column] = before * (after / before) ** part


@inner
def _is_straight(knots: Integers, values: Array, tolerance: float) -> bool:
    """Whether a panel of a few flights barely changes, and its ends foretell its middle."""
    if knots[4] - knots[0] < KNOTS:
        return False
    part = (knots[2] - knots[0]) / (knots[4] - knots[0])
    for column in range(values.shape[1]):
        first, middle, last = values[0, column], values[2, column], values[4, column]
        is_near = abs(first + (last - first) * part - middle) <= MISFIT * tolerance * middle
        if not (is_near and abs(last - first) <= 0.1 * middle):
            return False
    return True


@inner
def _may_hide(hidden: Array, knots: Integers, values: Array, tolerance: float) -> bool:
    lowest = 1.0
    for knot in range(KNOTS):
        lowest = min(lowest, lowest_of(values[knot], SMALLEST_RESOLVED))
    for spike in range(0, hidden.size, 3):
        when, width = hidden[spike], hidden[spike + 1]
        is_inside = knots[0] - width < when < knots[-1] + width
        if (
            is_inside
            and 4 * width < knots[-1] - knots[0]
            and hidden[spike + 2] > 0.01 * tolerance * lowest
        ):
            return True
    return False


@helper
def cover(
    world: World,
    sums: list[Array],
    hot: Array,
    flights: int,
    lag: int,
    effort: tuple[int, int, bool],
    out: list[float],
) -> int:
    """Append panels for the next `flights`: their knots, values and misfit. Return their number.

    `effort` is the widest panel, the panels after which only gross misfits are followed up, and
    whether to look for spikes.
    """
    widest, most, has_spikes = effort
    hidden = spikes(world, sums, hot, flights) if has_spikes and flights > KNOTS else np.empty(0)
    columns, count = 2 * world.populations, 0
    knots, values = np.empty((32, KNOTS), np.int64), np.zeros((32, KNOTS, columns))
    pieces = max(-((1 - flights) // widest), 1)
    read(world, sums, hot, 1, lag, values[0, KNOTS - 1])
    for piece in range(pieces):
        low, high = 1 + (flights - 1) * piece // pieces, 1 + (flights - 1) * (piece + 1) // pieces
        knots[0, 0], knots[0, 2], knots[0, 4] = low, (low + high) // 2, high
        _copy(values[0, 4], values[0, 0])
        for knot in range(2, KNOTS, 2):
            _copy(values[0, knot - 2], values[0, knot])
            if knots[0, knot] > knots[0, knot - 2]:
                read(world, sums, hot, knots[0, knot], lag, values[0, knot])
        top = 0
        while top >= 0:
            at, own = knots[top], values[top]
            is_straight = (
                at[4] - at[0] <= _SHORT
                and hidden.size == 0
                and _is_straight(at, own, world.tolerance)
            )
            for knot in range(1, KNOTS, 2):
                at[knot] = (at[knot - 1] + at[knot + 1]) // 2
                _copy(own[knot - 1], own[knot])
                if is_straight:
                    fill(at, own, knot)
                elif at[knot] > at[knot - 1]:
                    read(world, sums, hot, at[knot], lag, own[knot])
            misfit = 0.0
            if at[4] - at[0] >= KNOTS:
                misfit = _misfit(at, own, world.tolerance)
                allowed = MISFIT * world.tolerance if count < most else 0.3 + (count > 4 * most)
                if misfit > allowed or _may_hide(hidden, at, own, world.tolerance):
                    for knot in range(3):
                        knots[top + 1, 2 * knot] = at[knot]
                        _copy(own[knot], values[top + 1, 2 * knot])
                    for knot in range(2):
                        at[2 * knot] = at[2 + knot]
                        _copy(own[2 + knot], own[2 * knot])
                    top += 1
                    continue
            for knot in range(KNOTS):
                out.append(float(at[knot]))
            for value in own.reshape(-1):
                out.append(value)
            out.append(misfit)
            top, count = top - 1, count + 1
    return count
