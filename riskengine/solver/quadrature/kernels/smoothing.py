"""Sharing a sharp function of age among neighbouring factors on time.

Random scatter is summed on nodes evenly spaced in ln factor. A fixed size meets a step or the
critical size at one factor only, which would fall between them. So the function is carried to
points with the same spacing in ln distance from an origin, and read back from those. The sum over
the nodes then interpolates the smooth remainder, and takes the sharp part exactly.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import kernel
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    NODE,
    from_nodes,
    get,
    node_weight,
    project,
    put,
    value_at,
)
from riskengine.solver.quadrature.kernels.layout import as_array

# The points that interpolation uses.
STENCIL = 8


@kernel
def lagrange(place: float, count: int) -> Array:
    """The weights of `count` points, 1 apart, at `place` past the lower of the middle two."""
    weights = np.ones(count)
    for point in range(count):
        for other in range(count):
            if other != point:
                weights[point] *= (place + count // 2 - 1 - other) / (point - other)
    return weights


@kernel
def smoothed(
    edges: Array,
    source: Array,
    is_mass: bool,
    origin: float,
    spacing: float,
    nearest: float,
    farthest: float,
) -> tuple[Array, Array]:
    """The function, smoothed from `nearest` to `farthest` beyond `origin`.

    Negative distances lie before it.
    """
    side, channels = math.copysign(1.0, farthest), source.shape[1]
    first = math.floor(math.log(abs(nearest)) / spacing) - STENCIL
    gaps = math.ceil(math.log(abs(farthest)) / spacing) + STENCIL - first
    # Each gap between points is two cells, and these run away from the origin.
    distances, lattice = np.empty(2 * gaps + 1), np.empty(2 * gaps + 1)
    for index in range(2 * gaps + 1):
        distances[index] = math.exp((first + index / 2) * spacing)
        lattice[index if side > 0 else 2 * gaps - index] = origin + side * distances[index]
    own = project(edges, source, 0.0, 1.0, lattice, is_mass)

    ratio = math.exp(spacing / 2)
    weights, shares = np.empty((6, STENCIL)), np.empty(6)
    for index in range(6):
        at = 1 + (ratio - 1) * (1 + (index % 3 - 1) * NODE) / 2
        for point, weight in enumerate(lagrange(index // 3 / 2 + math.log(at) / spacing, STENCIL)):
            weights[index, point] = weight
        shares[index] = node_weight(index % 3) * (ratio - 1) / at / spacing
    points = np.zeros((channels, gaps + STENCIL))
    for cell in range(2 * gaps):
        row = cell if side > 0 else 2 * gaps - 1 - cell
        width = distances[cell + 1] - distances[cell] if is_mass else 1.0
        for channel in range(channels):
            for node in range(3):
                index = 3 * (cell % 2) + node
                value = value_at(get(own, row, channel), side * (node - 1) * NODE)
                value *= shares[index] / width
                for point in range(STENCIL):
                    points[channel, cell // 2 + point] += value * weights[index, point]

    inner = lattice[2 * STENCIL : lattice.size - 2 * STENCIL]
    kept = [edge for edge in edges if edge < inner[0]]
    before = len(kept)
    for edge in inner:
        kept.append(edge)
    for edge in edges:
        if edge > inner[-1]:
            kept.append(edge)
    target = as_array(kept)
    out, values = project(edges, source, 0.0, 1.0, target, is_mass), np.empty(3)
    for cell in range(2 * STENCIL, 2 * (gaps - STENCIL)):
        row = (cell if side > 0 else 2 * gaps - 1 - cell) - 2 * STENCIL + before
        width = distances[cell + 1] - distances[cell] if is_mass else 1.0
        for channel in range(channels):
            for node in range(3):
                total = 0.0
                for point in range(STENCIL):
                    total += (
                        weights[3 * (cell % 2) + node, point] * points[channel, cell // 2 + point]
                    )
                values[node if side > 0 else 2 - node] = total * width
            put(out, row, channel, from_nodes(values[0], values[1], values[2]))
    return target, out
