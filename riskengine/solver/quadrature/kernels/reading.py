"""The risk between two inspections: the populations slid along their tables.

Flights are covered by panels of five knots, with a quartic in ln risk through each. A panel is
halved until a cubic would serve nearly as well, and until it cannot hide a spike.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.jit import helper, inner, kernel
from riskengine.model.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import add, dot, get, narrowed, widened
from riskengine.solver.quadrature.kernels.hot import heat, read_hot
from riskengine.solver.quadrature.kernels.layout import as_array
from riskengine.solver.quadrature.kernels.physics import last_below
from riskengine.solver.quadrature.kernels.streams import (
    COLD,
    END_COPY,
    FIRST_COPY,
    GROWS,
    NEW,
    OLD,
    SLOTS,
    TABLE,
    Pool,
    World,
    by_cell,
    lanes_of,
    pooled,
)
from riskengine.solver.totals import SMALLEST_RESOLVED

KNOTS = 5
# The share of the tolerance by which a cubic may miss a panel's middle knot.
MISFIT = 0.2
# With this much bend in ln risk from knot to knot, the risk stays within 11% of the highest knot.
_MOST_BEND = 0.8
_SHORT = 24
# Values far below those resolved are not promised, but are not thrown away either.
_FAINTEST = 1e-22
# Up to this bound on its chance of failing, a table has lost next to no parts.
_NO_LOSS = 1e-12


@helper
def _summary(mass: Array, count: int) -> Array:
    """At each edge: each population's mass before it, then the largest mass of a cell after it."""
    cells = mass.size // (3 * count)
    out = np.zeros((cells + 1) * (count + 1))
    for cell in range(cells):
        for each in range(count):
            out[(cell + 1) * count + each] = (
                out[cell * count + each] + mass[3 * (cell * count + each)]
            )
    after = (cells + 1) * count
    for cell in range(cells - 1, -1, -1):
        held = abs(mass[3 * cell * count]) + abs(mass[3 * (cell + 1) * count - 3])
        out[after + cell] = max(out[after + cell + 1], held)
    return out


@inner
def _read_cold(
    population: tuple[Array, Array, Array],
    shift: float,
    pool: Pool,
    table: int,
    least: float,
    out: Array,
) -> None:
    """Add each population's failing and carried mass. A cell that adds under `least` is skipped."""
    (edges, mass, summary), data = population, pool.data
    at, values, bounds = pool.starts[table], pool.starts[table + 1], pool.starts[table + 2]
    count, cells, after = out.size // 2, values - at - 1, edges.size * (out.size // 2)
    # Before the age at which even the largest cell would matter, every part is carried.
    top = last_below(data, bounds, cells - 1, min(least / summary[after], _NO_LOSS)) + 1
    first = max(last_below(edges, 0, edges.size, data[at + top] - shift - 1e-6), 0) if top else 0
    for each in range(count):
        out[2 * each + 1] += summary[first * count + each] * data[values + 6 * each + 3]
    top = max(top - 1, 0) if first else 0
    for index in range(first, edges.size - 1):
        if summary[after + index] <= least:
            break
        own = 3 * index * count
        held = abs(mass[own]) + abs(mass[own + 3 * count - 3])
        if held == 0:
            continue
        a, b, cell = edges[index] + shift, edges[index + 1] + shift, top
        if data[at + top + 1] <= b:
            top += 1
            if data[at + top + 1] <= b:
                top = last_below(data, at, cells, b)
        if held * data[bounds + top] <= least:
            for each in range(count):
                out[2 * each + 1] += (
                    mass[own + 3 * each] * data[values + 6 * (top * count + each) + 3]
                )
            continue
        if not data[at + cell] <= a < data[at + cell + 1]:
            cell = max(last_below(data, at, cells, a), 0)
        inverse = 1 / (b - a) if b > a else 0.0
        while True:
            c, d = data[at + cell], data[at + cell + 1]
            low, high, across = max(a, c), min(b, d), 1 / (d - c)
            centre, half = (
                ((low - a) - (b - high)) * inverse,
                (high - low) * inverse if b > a else 1.0,
            )
            place, reach = ((low - c) - (d - high)) * across, (high - low) * across
            for each in range(count):
                m, t = own + 3 * each, values + 6 * (cell * count + each)
                piece = narrowed((mass[m], mass[m + 1], mass[m + 2]), centre, half)
                piece = widened(piece, place, reach)
                out[2 * each] += half * dot(piece, (data[t], data[t + 1], data[t + 2]))
                out[2 * each + 1] += half * dot(piece, (data[t + 3], data[t + 4], data[t + 5]))
            if b <= d:
                break
            cell += 1


@helper
def gathered(world: World, state: list[Array]) -> tuple[list[Array], Array]:
    """The state summed over copies, followed by each stream's `_summary`.

    Also, by stream, a bound on its NEW and on its OLD hot mass.
    """
    sums, hot = state.copy(), np.zeros((world.streams.shape[0], 2))
    for stream in range(world.streams.shape[0]):
        copies = world.streams[stream, END_COPY] - world.streams[stream, FIRST_COPY]
        for slot in range(SLOTS * stream, SLOTS * (stream + 1), 2):
            if copies > 1 and state[slot].size:
                mass = by_cell(state[slot + 1], state[slot])
                rows = mass.shape[1] // copies
                total = np.zeros((mass.shape[0], rows, 3))
                for cell in range(mass.shape[0]):
                    for copy in range(copies):
                        for row in range(rows):
                            add(total, cell, row, 1.0, get(mass, cell, copy * rows + row))
                sums[slot + 1] = total.reshape(-1)
        sums.append(_summary(sums[SLOTS * stream + COLD + 1], world.populations))
        edges = sums[SLOTS * stream + NEW]
        if edges.size:
            lanes, mass = lanes_of(world, stream), by_cell(sums[SLOTS * stream + NEW + 1], edges)
            for value in heat(edges, mass, lanes.edges, lanes.lost):
                hot[stream, 0] += value
        old = sums[SLOTS * stream + OLD + 1]
        for index in range(0, old.size, 3):
            hot[stream, 1] += abs(old[index])
    return sums, hot


@inner
def _lowest(values: Array, resolved: float) -> float:
    """The lowest failing mass of any population, or the share `resolved` of its mass."""
    lowest = 1.0
    for column in range(0, values.size, 2):
        lowest = min(lowest, max(values[column], resolved * values[column + 1], 0.0))
    return lowest


@inner
def _copy(source: Array, target: Array) -> None:
    for index in range(source.size):
        target[index] = source[index]


@helper
def read(world: World, sums: list[Array], hot: Array, flown: int, lag: int, out: Array) -> None:
    """By population, the mass that fails `flown` flights on, and that is carried into that flight.

    OLD's survival is counted to `lag` flights before the last stop. On entry, `out` holds any
    earlier reading, or zeros.
    """
    streams, share = world.streams, world.tolerance / math.sqrt(world.streams.shape[0])
    # The last reading says what is too small to matter. If this one is far lower, it is made again.
    guess = _lowest(out, _FAINTEST)
    while True:
        for column in range(out.size):
            out[column] = 0.0
        for stream in range(streams.shape[0]):
            slot, shift = SLOTS * stream + COLD, float(flown * streams[stream, GROWS])
            own = sums[slot], sums[slot + 1], sums[SLOTS * streams.shape[0] + stream]
            if own[0].size:
                _read_cold(
                    own, shift, world.pool, streams[stream, TABLE], 1e-3 * share * guess, out
                )
        if _lowest(out, _FAINTEST) >= guess / 10:
            break
        guess = _lowest(out, _FAINTEST) / 2
    for stream in range(hot.shape[0]):
        for which in range(2):
            carried = 2e-3 * share * abs(out[-1])
            least = (
                max(4e-3 * share * abs(out[-2]), 2 * carried * SMALLEST_RESOLVED, world.floor),
                carried,
            )
            if hot[stream, which] > 10 * least[0]:
                slot, shift = (
                    SLOTS * stream + NEW + 2 * which,
                    float(flown * streams[stream, GROWS]),
                )
                lanes, mass = lanes_of(world, stream), by_cell(sums[slot + 1], sums[slot])
                more = read_hot(
                    lanes, sums[slot], mass, which == 0, shift, flown + which * lag, least
                )
                out[-2] += more[0]
                out[-1] += more[1]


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
            most = max(most, abs(own[0]) + abs(own[1]) + abs(own[2]), 1e6 * _NO_LOSS * lost)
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
        lowest = min(lowest, _lowest(values[knot], SMALLEST_RESOLVED))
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
