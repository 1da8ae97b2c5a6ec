"""What a stop does to the populations: they move on, inspections thin them, and repairs join."""

from __future__ import annotations

import numpy as np

from riskengine.core.jit import helper, kernel
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import (
    add,
    dot,
    get,
    mapped,
    project,
    put,
    refined,
    sampled,
    times,
)
from riskengine.solver.quadrature.kernels.hot import SINCE_THE_START, Lanes, heat, surviving
from riskengine.solver.quadrature.kernels.streams import (
    BIRTH,
    COLD,
    END_COPY,
    FIRST_COPY,
    GROWS,
    HOT,
    IS_POINT,
    NEW,
    OLD,
    PART,
    PROFILES,
    SLOTS,
    TABLE,
    World,
    by_cell,
    lanes_of,
    pooled,
)

Population = tuple[Array, Array]


@helper
def held(mass: Array) -> Array:
    """The size of each cell's mass, over all its rows."""
    out = np.zeros(mass.shape[0])
    for cell in range(out.size):
        for row in range(mass.shape[1]):
            out[cell] += abs(mass[cell, row, 0])
    return out


@helper
def divided(edges: Array, mass: Array, marks: Array, widths: Array, keeps: bool) -> Population:
    """A population on cells no wider than `widths` at `marks`; see `refined`."""
    finer = refined(edges, marks, widths, held(mass), keeps, False)
    if finer.size == edges.size:
        return edges, mass
    return finer, project(edges, mass, 0.0, 1.0, finer, True)


@helper
def trimmed(edges: Array, mass: Array, sizes: Array, least: float) -> Population:
    """A population without the cells at either end whose `sizes` are at most `least`."""
    first, end = 0, sizes.size
    while first < end and sizes[first] <= least:
        first += 1
    while end > first and sizes[end - 1] <= least:
        end -= 1
    return edges[first : end + (end > first)], mass[first:end]


@helper
def _moved(edges: Array, mass: Array, shift: float) -> Population:
    """A copy, `shift` flights older, with the cells past the critical size as one."""
    cells = mass.shape[0]
    while cells > 1 and edges[cells - 2] + shift >= 0:
        cells -= 1
    later, own = mapped(edges[: cells + 1], -shift, 1.0), mass[:cells].copy()
    for cell in range(cells, mass.shape[0]):
        for row in range(mass.shape[1]):
            own[cells - 1, row, 0] += mass[cell, row, 0]
    if cells < mass.shape[0]:
        later[-1] = edges[-1] + shift
        for row in range(mass.shape[1]):
            own[-1, row, 1] = own[-1, row, 2] = 0.0
    return later, own


@helper
def _on_table(lanes: Lanes, edges: Array, mass: Array) -> Population:
    """A population on cells about as fine as the table's."""
    marks = lanes.edges[1:-1]
    widths = np.empty(marks.size)
    for mark in range(marks.size):
        wider = max(lanes.edges[mark + 2] - marks[mark], marks[mark] - lanes.edges[mark])
        widths[mark] = max(min(wider, abs(marks[mark])), 1.0)
    return divided(edges, mass, marks, widths, False)


@helper
def _joined(
    edges: Array, mass: Array, marks: Array, widths: Array, keeps: bool, rows: int
) -> Population:
    """A copy of a population, on cells that reach and resolve `marks`."""
    finer = refined(edges, marks, widths, widths, keeps, True)
    if edges.size == 0:
        return finer, np.zeros((finer.size - 1, rows, 3))
    if finer.size == edges.size:
        return edges, mass.copy()
    return finer, project(edges, mass, 0.0, 1.0, finer, True)


@helper
def _cooled(world: World, state: list[Array], stream: int, lag: int) -> Population:
    """OLD, with its survival counted to the last stop, and NEW's hot share added to it.

    Survival is always counted one stop late. Its sharp edge, at a step or the critical size, has
    by then moved on to where no part survives, and so need not lie on the edge of a cell.
    """
    lanes, slot = lanes_of(world, stream), SLOTS * stream
    count, edges = lanes.weights.size, state[slot + OLD]
    copies = world.streams[stream, END_COPY] - world.streams[stream, FIRST_COPY]
    mass = by_cell(state[slot + OLD + 1].copy(), edges)
    if edges.size and lag:
        alive = surviving(lanes, edges, lag + 1, False)
        for cell in range(mass.shape[0]):
            for row in range(mass.shape[1]):
                put(mass, cell, row, times(get(mass, cell, row), get(alive, cell, row % count)))
    if state[slot + NEW].size:
        born, new = _on_table(
            lanes, state[slot + NEW], by_cell(state[slot + NEW + 1], state[slot + NEW])
        )
        widths = np.empty(born.size)
        for edge in range(born.size):
            widths[edge] = (born[min(edge + 1, born.size - 1)] - born[max(edge - 1, 0)]) / 1.5
        edges, mass = _joined(edges, mass, born, widths, False, copies * count)
        new = project(born, new, 0.0, 1.0, edges, True)
        share = surviving(lanes, edges, SINCE_THE_START, True)
        for cell in range(mass.shape[0]):
            for row in range(mass.shape[1]):
                hot = times(get(new, cell, row // count), get(share, cell, row % count))
                add(mass, cell, row, lanes.weights[row % count], hot)
    return edges, mass


@helper
def _resolved(world: World, stream: int, edges: Array, mass: Array, kinds: Integers) -> Population:
    """A population on cells that resolve the chance of a miss at these inspections."""
    origin, scale = world.frames[stream, 0], world.frames[stream, 1]
    for kind in kinds:
        profile = world.profiles[world.streams[stream, PROFILES], kind]
        marks = mapped(pooled(world.pool, profile), origin, scale)
        widths = mapped(pooled(world.pool, profile + 2), 0.0, scale)
        edges, mass = divided(edges, mass, marks, widths, edges.size < world.most_cells)
    return edges, mass


@helper
def _met(
    ages: Array, values: Array, frame: tuple[float, float], edges: Array, is_point: bool
) -> Array:
    """A function on a population's cells."""
    if is_point:
        return sampled(ages, values, frame[0], frame[1], edges)
    return project(ages, values, frame[0], frame[1], edges, False)


@helper
def _inspect(
    world: World,
    stream: int,
    edges: Array,
    mass: Array,
    alive: Array,
    is_hot: bool,
    kinds: Integers,
    ledger: tuple[Array, Array, Array],
) -> None:
    """Thin `mass` by each inspection, and enter in the ledger what is there and what is found.

    `alive` is the chance of being carried: by lane if the mass `is_hot`, and otherwise the table.
    The ledger holds the mass carried by aircraft and population; found by part, inspection, slot
    and population; and to be fitted by part, aircraft and population.
    """
    carried, found, fitted = ledger
    part, first = world.streams[stream, PART], world.streams[stream, FIRST_COPY]
    step, slots = 2 - is_hot, found.shape[2]
    rows = alive.shape[1] // step
    copies, last = mass.shape[1] // rows, world.populations - 1
    for own in range(mass.shape[1] if kinds.size == 0 else 0):
        copy, row = divmod(own, rows)
        for cell in range(mass.shape[0]):
            held = dot(get(mass, cell, own), get(alive, cell, step * (row + 1) - 1))
            carried[world.copies[first + copy, 0], last if is_hot else row] += held
    for event in range(kinds.size):
        profile = world.profiles[world.streams[stream, PROFILES], kinds[event]]
        ages = pooled(world.pool, profile)
        values = by_cell(pooled(world.pool, profile + 1), ages)
        frame = world.frames[stream, 0], world.frames[stream, 1]
        chances = _met(
            ages, values, frame, edges, world.streams[stream, IS_POINT] > 0 and not is_hot
        )
        for copy in range(copies):
            aircraft, hidden = world.copies[first + copy, 0], world.copies[first + copy, 1]
            channel = hidden * (slots + 1) if chances.shape[1] > slots + 1 else 0
            for row in range(rows):
                own, each = copy * rows + row, last if is_hot else row
                for slot in range(slots):
                    met = taken = 0.0
                    for cell in range(mass.shape[0]):
                        parts = get(mass, cell, own)
                        there = times(parts, get(alive, cell, step * (row + 1) - 1))
                        met += there[0]
                        taken += dot(there, get(chances, cell, channel + 1 + slot))
                        if slot == slots - 1:
                            put(mass, cell, own, times(parts, get(chances, cell, channel)))
                    found[part, event, slot, each] += taken
                    fitted[world.successor[part, kinds[event], slot], aircraft, each] += taken
                    carried[aircraft, each] += met * (event == slot == 0)


@helper
def stop(
    world: World,
    state: list[Array],
    flown: int,
    lag: int,
    kinds: Integers,
    ledger: tuple[Array, Array, Array],
) -> None:
    """Move every stream on by `flown` flights, and inspect it. The repairs are left to `fit`."""
    for stream in range(world.streams.shape[0]):
        slot, grows = SLOTS * stream, float(world.streams[stream, GROWS])
        if state[slot + COLD].size:
            mass = by_cell(state[slot + COLD + 1], state[slot + COLD])
            edges, mass = _moved(state[slot + COLD], mass, flown * grows)
            is_point = world.streams[stream, IS_POINT] > 0
            if not is_point:
                edges, mass = _resolved(world, stream, edges, mass, kinds)
            ages = pooled(world.pool, world.streams[stream, TABLE])
            table = by_cell(pooled(world.pool, world.streams[stream, TABLE] + 1), ages)
            # What is carried into the next flight is what has come through this one.
            alive = _met(ages, table, (grows, 1.0), edges, is_point)
            _inspect(world, stream, edges, mass, alive, False, kinds, ledger)
            state[slot + COLD], state[slot + COLD + 1] = edges, mass.reshape(-1)
        if state[slot + NEW].size or state[slot + OLD].size:
            lanes = lanes_of(world, stream)
            edges, mass = _cooled(world, state, stream, lag)
            edges, sizes = mapped(edges, -flown * grows, 1.0), held(mass)
            for cell in range(sizes.size):
                sizes[cell] *= edges[cell] < 0
            edges, mass = trimmed(edges, mass, sizes, world.floor)
            if edges.size:
                edges, mass = _resolved(world, stream, edges, mass, kinds)
                edges, mass = _on_table(lanes, edges, mass)
                alive = surviving(lanes, edges, flown + 1, False)
                _inspect(world, stream, edges, mass, alive, True, kinds, ledger)
            state[slot + OLD], state[slot + OLD + 1] = edges, mass.reshape(-1)
            state[slot + NEW] = state[slot + NEW + 1] = edges[:0]


@helper
def fit(world: World, state: list[Array], fitted: Array) -> None:
    """Add the parts that are `fitted`, by part, aircraft and population."""
    count = world.populations
    for stream in range(world.streams.shape[0]):
        birth, part, slot = (
            world.streams[stream, BIRTH],
            world.streams[stream, PART],
            SLOTS * stream,
        )
        total = 0.0
        for value in fitted[part].reshape(-1):
            total += abs(value)
        if birth < 0 or total == 0:
            continue
        first = world.streams[stream, FIRST_COPY]
        copies = world.streams[stream, END_COPY] - first
        ages, widths = pooled(world.pool, birth), pooled(world.pool, birth + 2)
        born, edges = by_cell(pooled(world.pool, birth + 1), ages), state[slot + COLD]
        keeps = edges.size < world.most_cells
        edges, mass = _joined(
            edges, by_cell(state[slot + COLD + 1], edges), ages, widths, keeps, copies * count
        )
        spread = project(ages, born, 0.0, 1.0, edges, True)
        new = np.zeros((born.shape[0] * (world.streams[stream, HOT] >= 0), copies, 3))
        for copy in range(copies):
            channel = world.copies[first + copy, 1] if born.shape[1] > 1 else 0
            amount = 0.0
            for each in range(count):
                amount = (
                    world.shares[first + copy] * fitted[part, world.copies[first + copy, 0], each]
                )
                for cell in range(mass.shape[0]):
                    add(mass, cell, copy * count + each, amount, get(spread, cell, channel))
            for cell in range(new.shape[0]):
                add(new, cell, copy, amount, get(born, cell, channel))
        state[slot + COLD], state[slot + COLD + 1] = edges, mass.reshape(-1)
        if new.size:
            state[slot + NEW], state[slot + NEW + 1] = ages, new.reshape(-1)


@helper
def prune(world: World, state: list[Array], least: float) -> None:
    """Stop following hot parts in cells that hold no more than `least` of them."""
    for stream in range(world.streams.shape[0]):
        for slot in range(SLOTS * stream + NEW, SLOTS * (stream + 1), 2):
            edges = state[slot]
            if edges.size:
                mass, lanes = by_cell(state[slot + 1], edges), lanes_of(world, stream)
                sizes = (
                    heat(edges, mass, lanes.edges, lanes.lost)
                    if slot % SLOTS == NEW
                    else held(mass)
                )
                edges, mass = trimmed(edges, mass, sizes, least)
                state[slot], state[slot + 1] = edges, mass.reshape(-1)


@kernel
def weigh(
    edges: Array,
    mass: Array,
    ages: Array,
    values: Array,
    widths: Array,
    origin: float,
    scale: float,
) -> Population:
    """A population times the likelihood of a finding, which has a channel for each hidden score."""
    edges, mass = divided(
        edges, mass, mapped(ages, origin, scale), mapped(widths, 0.0, scale), edges.size < 2000
    )
    chances = project(ages, values, origin, scale, edges, False)
    out = np.empty((mass.shape[0], max(mass.shape[1], chances.shape[1]), 3))
    for cell in range(out.shape[0]):
        for row in range(out.shape[1]):
            own, chance = (
                get(mass, cell, row % mass.shape[1]),
                get(chances, cell, row % chances.shape[1]),
            )
            put(out, cell, row, times(own, chance))
    sizes, most = held(out), 0.0
    for size in sizes:
        most = max(most, size)
    return trimmed(edges, out, sizes, 1e-60 * most)
