"""Parts that start where the hazard already matters.

The table's survival, exp(−Λ(age)), counts flights from before a part was born. The true survival
is exp(Λ(birth) − Λ(age)), so the table leaves out the share 1 − exp(−Λ(birth)) of each lane.
That share is hot, and is followed here lane by lane. It is usually too small to need following:
in a lane where Λ(birth) is far below the tolerance, it is only that much of the lane's own risk.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.core.jit import exp_pair, helper, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    NODE,
    dot,
    from_nodes,
    get,
    node_weight,
    project,
    put,
    value_at,
)
from riskengine.solver.quadrature.kernels.hazard import BEFORE, CHANCE, THROUGH
from riskengine.solver.quadrature.kernels.lane import FAILS, FAILS_FIRST, SURVIVED
from riskengine.solver.quadrature.kernels.physics import last_below

# Asks `surviving` for the table's own survival.
SINCE_THE_START = -1


class Lanes(NamedTuple):
    """A hazard table with its rows for each lane."""

    edges: Array
    table: Array
    rows: Array
    weights: Array
    lost: Array  # The share that is hot, if born at the end of each cell.
    grows: bool


@helper
def _exponents(lanes: Lanes, cell: int, node: int, flights: int, born: Array, out: Array) -> None:
    """By lane: the sum of λ up to `flights` before a node, and over the flights between."""
    edges, rows = lanes.edges, lanes.rows
    if not lanes.grows:
        for lane in range(out.size):
            born[lane] = 700.0
            out[lane] = (flights - 1) * rows[cell, BEFORE + node, lane] if flights > 0 else 700.0
        return
    # Counted from this cell's edge, since far ages have few digits left for flights.
    back = (edges[cell + 1] - edges[cell]) * (1 + (node - 1) * NODE) / 2 - flights
    source = cell if back >= 0 else max(last_below(edges, 0, cell + 1, edges[cell] + back), 0)
    u = 2 * (edges[cell] - edges[source] + back) / (edges[source + 1] - edges[source]) - 1
    for lane in range(out.size):
        cubic = rows[source, THROUGH + 2, lane] + u * rows[source, THROUGH + 3, lane]
        through = rows[source, THROUGH, lane] + u * (rows[source, THROUGH + 1, lane] + u * cubic)
        born[lane] = max(through, 0.0) if flights > 0 else 0.0
        out[lane] = max(rows[cell, BEFORE + node, lane] - born[lane], 0.0) if flights != 1 else 0.0


@leaf
def _cells_under(lanes: Lanes, edges: Array, shift: float) -> tuple[int, int]:
    """The table's cells that a population covers, short of the last, where none survives."""
    count = lanes.edges.size - 1
    first = max(last_below(lanes.edges, 0, count, edges[0] + shift), 0)
    return first, max(
        min(last_below(lanes.edges, 0, count, edges[-1] + shift) + 1, count - 1), first
    )


@helper
def surviving(lanes: Lanes, edges: Array, flights: int, is_failed: bool) -> Array:
    """By cell and lane, the chance that parts now at `edges` came through their last flights.

    Those are `flights` − 1 in number, or all since the table's start. With `is_failed`, it is
    the chance that they did not.
    """
    shift = 1.0 if lanes.grows else 0.0
    first, end = _cells_under(lanes, edges, shift)
    count = lanes.weights.size
    values, born, nodes = np.empty((end - first, count, 3)), np.empty(count), np.empty((3, count))
    for cell in range(first, end):
        for node in range(3):
            row = nodes[node]
            _exponents(lanes, cell, node, flights, born, row)
            for lane in range(count):
                kept, lost = exp_pair(-row[lane])
                row[lane] = -lost if is_failed else kept
        for lane in range(count):
            put(
                values,
                cell - first,
                lane,
                from_nodes(nodes[0, lane], nodes[1, lane], nodes[2, lane]),
            )
    return project(lanes.edges[first : end + 1], values, shift, 1.0, edges, False)


@helper
def heat(edges: Array, mass: Array, table_edges: Array, lost: Array) -> Array:
    """A bound on the hot mass in each cell of a population that is just born."""
    out = np.zeros(mass.shape[0])
    for cell in range(out.size):
        for row in range(mass.shape[1]):
            out[cell] += abs(mass[cell, row, 0])
        out[cell] *= lost[max(last_below(table_edges, 0, lost.size, edges[cell + 1] + 1), 0)]
    return out


@leaf
def _left(amounts: Array, exponents: Array, chances: Array) -> tuple[float, float]:
    fails = alive = 0.0
    for lane in range(amounts.size):
        left = amounts[lane] * exp_pair(-exponents[lane])[0]
        alive += left
        fails += left * chances[lane]
    return fails, alive


@helper
def read_hot(
    lanes: Lanes,
    edges: Array,
    mass: Array,
    is_new: bool,
    shift: float,
    flights: int,
    least: tuple[float, float],
) -> tuple[float, float]:
    """The hot mass that fails first on a flight, and that is carried into it.

    `mass` is by lane, with its survival counted to `flights` flights ago. If it `is_new`, it is
    instead the whole of those born then. A cell is left out if it adds less than `least` to each.
    """
    first, end = _cells_under(lanes, edges, shift)
    here = project(edges, mass, -shift, 1.0, lanes.edges[first : end + 1], True)
    count, rows = lanes.weights.size, lanes.rows
    born, since, amounts = np.empty(count), np.empty(count), np.empty(count)
    failing = carried = 0.0
    for cell in range(first, end):
        held = 0.0
        for row in range(here.shape[1]):
            held += abs(here[cell - first, row, 0])
        bound = held
        if is_new:
            birth = last_below(lanes.edges, 0, cell + 1, lanes.edges[cell + 1] + 1 - shift)
            held *= lanes.lost[max(birth, 0)]
            bound = min(held, 3 * bound * lanes.table[cell, FAILS, 0])
        if bound <= least[0] and held <= least[1]:
            continue
        whole = get(here, cell - first, 0)
        if is_new and flights == 1:
            # Every part flies its first flight, so the table itself shows what it left out.
            failing += dot(whole, get(lanes.table, cell, FAILS))
            failing -= dot(whole, get(lanes.table, cell, FAILS_FIRST))
            carried += whole[0] - dot(whole, get(lanes.table, cell, SURVIVED))
            continue
        for node in range(3):
            u = (node - 1) * NODE
            _exponents(lanes, cell, node, flights, born, since)
            if is_new:
                amount = value_at(whole, u)
                for lane in range(count):
                    amounts[lane] = -amount * lanes.weights[lane] * exp_pair(-born[lane])[1]
            else:
                for lane in range(count):
                    amounts[lane] = value_at(get(here, cell - first, lane), u)
            fails, alive = _left(amounts, since, rows[cell, CHANCE + node])
            failing += node_weight(node) * fails
            carried += node_weight(node) * alive
    return failing, carried
