"""The risk on one flight: the populations slid along their tables."""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import helper, inner
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import add, dot, get, narrowed, widened
from riskengine.solver.quadrature.kernels.hot import heat, read_hot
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
)
from riskengine.solver.totals import SMALLEST_RESOLVED

# Values far below those resolved are not promised, but are not thrown away either.
_FAINTEST = 1e-22
# Up to this bound on its chance of failing, a table has lost next to no parts.
NO_LOSS = 1e-12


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
    top = last_below(data, bounds, cells - 1, min(least / summary[after], NO_LOSS)) + 1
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
def lowest_of(values: Array, resolved: float) -> float:
    """The lowest failing mass of any population, or the share `resolved` of its mass."""
    lowest = 1.0
    for column in range(0, values.size, 2):
        lowest = min(lowest, max(values[column], resolved * values[column + 1], 0.0))
    return lowest


@helper
def read(world: World, sums: list[Array], hot: Array, flown: int, lag: int, out: Array) -> None:
    """By population, the mass that fails `flown` flights on, and that is carried into that flight.

    OLD's survival is counted to `lag` flights before the last stop. On entry, `out` holds any
    earlier reading, or zeros.
    """
    streams, share = world.streams, world.tolerance / math.sqrt(world.streams.shape[0])
    # The last reading says what is too small to matter. If this one is far lower, it is made again.
    guess = lowest_of(out, _FAINTEST)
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
        if lowest_of(out, _FAINTEST) >= guess / 10:
            break
        guess = lowest_of(out, _FAINTEST) / 2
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
