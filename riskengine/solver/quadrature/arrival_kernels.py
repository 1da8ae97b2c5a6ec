"""Kernels that share the cracks reaching the critical size among neighbouring factors on time.

Failure jumps at the critical size, so a sum over nodes of the factor sees every jump and spike of
the density over age, and converges slowly. For one crack, though, the factor at which it arrives on
a given flight is known, and the chance of that factor can be interpolated between the nodes. Doing
so gives each node a smooth step in place of its sharp one.
"""

from __future__ import annotations

import math

from riskengine.jit import leaf
from riskengine.model.base import Array
from riskengine.solver.quadrature.hazard_kernels import find_cell
from riskengine.solver.quadrature.inspection_kernels import CELL_NODES, CELL_WEIGHTS, cubic_at


@leaf
def _beyond(x: float) -> float:
    """The integral of cubic interpolation's kernel, from x (0 to 2 nodes away) outwards."""
    if x < 1:
        return 1 / 2 - x * (1 - x * (1 / 4 + x * (1 / 3 - x / 8)))
    return 1 / 3 - x * (1 - x * (11 / 12 - x * (1 / 3 - x / 24)))


@leaf
def extra_arrivals(edges: Array, density: Array, flown: float, spacing: float) -> float:
    """What the smooth step adds to the mass at the critical size after `flown` flights.

    `spacing` is that of the nodes, in ln factor.
    """
    total = 0.0
    for node in range(-2, 2):
        start = max(-flown * math.exp((node + 1) * spacing), edges[0])
        stop = min(-flown * math.exp(node * spacing), edges[-1])
        cell = find_cell(edges, 0, edges.size - 1, start)
        while start < stop:
            low, high = edges[cell], edges[cell + 1]
            half = (min(high, stop) - start) / 2
            for point in range(4):
                age = start + half * (1 + CELL_NODES[point])
                step = _beyond(abs(math.log(-age / flown)) / spacing) * (1 if node >= 0 else -1)
                value = cubic_at(density[cell], ((age - low) - (high - age)) / (high - low))
                total += half * CELL_WEIGHTS[point] * step * value
            start, cell = high, cell + 1
    return total
