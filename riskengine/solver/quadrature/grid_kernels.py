"""Kernels that lay out cells of age and fit their cubics."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from riskengine.jit import kernel
from riskengine.model.base import Array
from riskengine.solver.quadrature.inspection_kernels import CELL_NODES, CUBIC_FROM_NODES
from riskengine.solver.quadrature.physics_kernels import size_at

# Ages closer than this, in flights, are one edge.
_SAME_AGE = 1e-7
_MOST_HALVINGS = 12
_QUARTERS = np.linspace(-1, 1, 5)
_CUBIC_FROM_QUARTERS = np.linalg.inv(
    np.diff(_QUARTERS[:, None] ** np.arange(1, 5) / np.arange(1, 5), axis=0) / 2
)


@kernel
def merged(first: Array, second: Array) -> Array:
    """Two sorted arrays as one."""
    result, one, two = np.empty(first.size + second.size), 0, 0
    for index in range(result.size):
        if two == second.size or (one < first.size and first[one] <= second[two]):
            result[index], one = first[one], one + 1
        else:
            result[index], two = second[two], two + 1
    return result


@kernel
def edges_between(first: Array, second: Array, low: float, high: float) -> Array:
    """Cell edges from `low` to `high`, through each distinct age between, of two sorted arrays."""
    edges = np.empty(first.size + second.size + 2)
    edges[0], count = low, 1
    for age in merged(first, second):
        apart = _SAME_AGE + 1e-12 * abs(age)
        if edges[count - 1] + apart < age < high - apart:
            edges[count] = age
            count += 1
    edges[count] = high
    return edges[: count + 1]


@kernel
def halvings(curve: Array) -> Array:
    """Ages that halve the size, down each straight segment that spans a wide range of sizes."""
    ages = []
    for row in range(curve.shape[1] - 1):
        low, high = curve[1, row], curve[1, row + 1]
        for power in range(_MOST_HALVINGS if curve[2, row] == 0 and high > 2.5 * low else 0, 0, -1):
            part = (high * 0.5**power - low) / (high - low)
            if part > 0:
                ages.append(curve[0, row] + part * (curve[0, row + 1] - curve[0, row]))
    result = np.empty(len(ages))
    for index in range(len(ages)):
        result[index] = ages[index]
    return result


@kernel
def divided(edges: Array, parts: int) -> Array:
    """The edges with each cell cut into equal parts."""
    result = np.empty((edges.size - 1) * parts + 1)
    for cell in range(edges.size - 1):
        for part in range(parts):
            result[cell * parts + part] = (
                edges[cell] + (edges[cell + 1] - edges[cell]) * part / parts
            )
    result[-1] = edges[-1]
    return result


@kernel
def quarter_sizes(curve: Array, first_rate: float, edges: Array, end_size: float) -> Array:
    """Sizes that cut each cell in four, then infinity. The end cells take in the tails."""
    quarters = divided(edges, 4)
    sizes = np.empty(quarters.size + 1)
    for index in range(quarters.size):
        sizes[index] = size_at(curve, first_rate, quarters[index])
    sizes[0], sizes[-2], sizes[-1] = 0.0, end_size, 1e300
    return sizes


@kernel
def density_from_quarters(edges: Array, masses: Array) -> Array:
    """In each cell, the cubic density that gives each quarter its mass.

    `masses` may come from a finer grid. Its last entry is the mass beyond the cells.
    """
    density, quarters = np.zeros((edges.size - 1, 4)), np.empty(4)
    parts = (masses.size - 1) // density.size
    for cell in range(edges.size - 1):
        for quarter in range(4):
            quarters[quarter] = 0.0
            for part in range(parts):
                quarters[quarter] += masses[(4 * cell + quarter) * parts + part]
        for power in range(4):
            for quarter in range(4):
                density[cell, power] += _CUBIC_FROM_QUARTERS[power, quarter] * quarters[quarter]
            density[cell, power] /= edges[cell + 1] - edges[cell]
    return density


@kernel
def node_sizes(curve: Array, first_rate: float, edges: Array, end_size: float) -> Array:
    """Sizes at each cell's nodes, for edges that end at 0, then for two cells past the end."""
    sizes = np.empty((edges.size + 1, 4))
    for cell in range(edges.size + 1):
        for node in range(4):
            sizes[cell, node] = end_size
            if cell < edges.size - 1:
                into = (edges[cell + 1] - edges[cell]) * (1 + CELL_NODES[node]) / 2
                sizes[cell, node] = size_at(curve, first_rate, edges[cell] + into)
    return sizes


@kernel
def miss_cells(edges: Array, misses: Array, steps: Array) -> tuple[Array, Array, NDArray[np.bool_]]:
    """For the cells of `node_sizes`: lower edges, cubics, and whether each ends at a step."""
    cells = edges.size + 1
    lower, cubics, is_step = np.ones(cells), np.zeros((cells, 4)), np.empty(cells, np.bool_)
    step = 0
    for cell in range(cells):
        is_step[cell] = cell >= edges.size - 2
        if cell < edges.size:
            lower[cell] = edges[cell]
        while cell < edges.size - 1 and step < steps.size and steps[step] < edges[cell + 1] + 1e-6:
            is_step[cell], step = True, step + 1
        for power in range(4):
            for node in range(4):
                cubics[cell, power] += CUBIC_FROM_NODES[power, node] * misses[cell, node]
    return lower, cubics, is_step
