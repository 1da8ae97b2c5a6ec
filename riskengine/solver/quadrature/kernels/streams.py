"""How the populations and all that they meet are packed for the kernels.

A stream is the parts of one kind that grow at one speed and share one table. Its ages are counted
in flights. Its parts differ in age, in their aircraft's factors and in how well they can be seen:
each pair of those two is a copy. Arrays of many lengths lie end to end in one pool.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.core.jit import helper
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.hazard import ROWS
from riskengine.solver.quadrature.kernels.hot import Lanes

# The columns of `World.streams`. The first three are the first of several arrays in the pool, and
# HOT and BIRTH are −1 where there is none. PROFILES is a row of `World.profiles`.
TABLE, HOT, BIRTH, PROFILES, PART, FIRST_COPY, END_COPY, IS_POINT, GROWS = range(9)
# A stream's state is the edges and the masses of each of three populations. COLD holds every
# part, by copy and by the population that each method carries. NEW holds the latest births that
# may be hot, by copy. OLD holds the hot share of earlier ones, by copy and lane.
COLD, NEW, OLD, SLOTS = 0, 2, 4, 6


class Pool(NamedTuple):
    """Array i is data[starts[i] : starts[i + 1]]."""

    data: Array
    starts: Integers


class World(NamedTuple):
    """What the streams of one epoch meet.

    In the pool, a table is its edges, its values by cell, population, and failing or carried, and
    what `surveyed` gives.
    A birth is its edges, masses and widths; so is an inspection's profile, whose channels are for
    each hidden score the chance of a miss, and of a find in each slot.
    """

    pool: Pool
    streams: Integers
    frames: Array  # By stream, the origin and scale that turn master ages into its own.
    copies: Integers  # By copy, its aircraft and its hidden score.
    shares: Array  # By copy, its share of the parts of its kind fitted to its aircraft.
    profiles: Integers  # By master curve and kind of inspection.
    successor: Integers
    populations: int  # The last is the survivors.
    aircraft: int
    most_cells: int  # A population with fewer cells takes every corner as an edge.
    floor: float
    tolerance: float


@helper
def pooled(pool: Pool, index: int) -> Array:
    return pool.data[pool.starts[index] : pool.starts[index + 1]]


@helper
def by_cell(flat: Array, edges: Array) -> Array:
    """A flat array as coefficients by cell and channel."""
    cells = max(edges.size - 1, 0)
    return flat.reshape((cells, flat.size // (3 * cells) if cells else 0, 3))


@helper
def lanes_of(world: World, stream: int) -> Lanes:
    pool, first = world.pool, world.streams[stream, HOT]
    edges, weights = pooled(pool, first), pooled(pool, first + 3)
    rows = pooled(pool, first + 2).reshape((edges.size - 1, ROWS, weights.size))
    table, grows = by_cell(pooled(pool, first + 1), edges), world.streams[stream, GROWS] > 0
    return Lanes(edges, table, rows, weights, pooled(pool, first + 4), grows)


@helper
def packed(arrays: list[Array]) -> tuple[Array, Integers]:
    """A pool's fields. Handing Python a named tuple would run code that Ctrl-C can crash."""
    starts = np.zeros(len(arrays) + 1, np.int64)
    for index in range(len(arrays)):
        starts[index + 1] = starts[index] + arrays[index].size
    data = np.empty(starts[-1])
    for index in range(len(arrays)):
        array = arrays[index]
        for place in range(array.size):
            data[starts[index] + place] = array[place]
    return data, starts
