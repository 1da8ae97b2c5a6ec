"""Masses and functions on a lattice of rising nodes.

A function is read between nodes by the cubic through the nearest four. A mass between nodes is
shared among the same four, by the same weights, so that it keeps its first three moments.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import helper, inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers

# Gauss's two points lie this share of a cell's width from its middle.
GAUSS_OFFSET = 0.5 / 3**0.5
# Gauss's three points, as shares of a cell's width, and their weights.
_GAUSS_THREE = ((0.5 - 0.15**0.5, 5.0), (0.5, 8.0), (0.5 + 0.15**0.5, 5.0))
# The clock is followed to this normal score, in pieces of at most this much of a score.
CLOCK_SCORE, _CLOCK_PIECE = 9.5, 0.45


@inner
def cell_of(edges: Array, x: float, guess: int) -> int:
    """The cell that holds `x`, or the nearest one. The search is quick if `guess` is near."""
    if edges[guess] <= x < edges[guess + 1]:
        return guess
    if guess + 2 < edges.size and edges[guess + 1] <= x < edges[guess + 2]:
        return guess + 1
    low, high = 0, edges.size - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if edges[middle] <= x else (low, middle)
    return low


@leaf
def _weights(nodes: Array, cell: int, at: float) -> tuple[int, float, float, float, float]:
    """The first of the four nodes around a cell, and Lagrange's weights of all four."""
    first, x = min(max(cell - 1, 0), nodes.size - 4), min(max(at, nodes[0]), nodes[-1])
    a, b = x - nodes[first], x - nodes[first + 1]
    c, d = x - nodes[first + 2], x - nodes[first + 3]
    ab, ac, ad, bc, bd, cd = a - b, a - c, a - d, b - c, b - d, c - d
    scale = 1 / (ab * ac * ad * bc * bd * cd)
    return (
        first,
        -b * c * d * (bc * bd * cd * scale),
        a * c * d * (ac * ad * cd * scale),
        -a * b * d * (ab * ad * bd * scale),
        a * b * c * (ab * ac * bc * scale),
    )


@leaf
def _share_out(nodes: Array, cell: int, at: float, mass: float, out: Array) -> None:
    first, a, b, c, d = _weights(nodes, cell, at)
    out[first] += a * mass
    out[first + 1] += b * mass
    out[first + 2] += c * mass
    out[first + 3] += d * mass


@leaf
def _value_at(nodes: Array, cell: int, at: float, values: Array) -> float:
    first, a, b, c, d = _weights(nodes, cell, at)
    return a * values[first] + b * values[first + 1] + c * values[first + 2] + d * values[first + 3]


@kernel
def deposit(nodes: Array, points: Array, masses: Array) -> Array:
    """Point masses as masses on the nodes. All three arrays but `nodes` are by row."""
    out = np.zeros((len(points), nodes.size))
    for row in range(len(points)):
        cell, own = 0, out[row]
        for index in range(points.shape[1]):
            if masses[row, index]:
                cell = cell_of(nodes, points[row, index], cell)
                _share_out(nodes, cell, points[row, index], masses[row, index], own)
    return out


@kernel
def interpolate(nodes: Array, points: Array, values: Array, rows: Integers) -> Array:
    """Functions on the nodes, at some points. Each row of points has its entry of `rows`."""
    out = np.empty(points.shape)
    for row in range(len(points)):
        cell, own = 0, values[rows[row]]
        for index in range(points.shape[1]):
            cell = cell_of(nodes, points[row, index], cell)
            out[row, index] = _value_at(nodes, cell, points[row, index], own)
    return out


@kernel
def clock_chances(nodes: Array, theta: float, flights: Array) -> Array:
    """For each number of flights t: the distribution of the clock, as masses on the nodes.

    Write a reading as t exp(2u). Then u has a density in proportion to exp(−u − z² / 2), where
    z = 2 √(t / θ) sinh u. That is integrated in short pieces, which also end at every node.
    """
    out = np.zeros((flights.size, nodes.size))
    for row in range(flights.size):
        t, own = flights[row], out[row]
        if t == 0:
            _share_out(nodes, cell_of(nodes, 0.0, 0), 0.0, 1.0, own)
            continue
        steepness = 2 * math.sqrt(t / theta)
        end = math.asinh(CLOCK_SCORE / steepness)
        u, score, total = -end, -CLOCK_SCORE, 0.0
        cell, crossing = cell_of(nodes, t * math.exp(2 * u), 0) - 1, u
        while u < end:
            if u >= crossing:
                cell += 1
                crossing = math.log(nodes[cell + 1] / t) / 2 if cell + 2 < nodes.size else end
            stop = min(u + _CLOCK_PIECE / math.sqrt(steepness**2 + score**2 + 1), crossing, end)
            for share, weight in _GAUSS_THREE:
                root = math.exp(u + share * (stop - u))
                score = steepness * (root - 1 / root) / 2
                mass = weight * (stop - u) * math.exp(-(score**2) / 2) / root
                _share_out(nodes, cell, t * root**2, mass, own)
                total += mass
            u = stop
        for node in range(nodes.size):
            own[node] /= total
    return out


@kernel
def project(nodes: Array, edges: Array, densities: Array) -> Array:
    """By row: a density as masses on the nodes. What lies beyond the nodes is left out.

    `densities` are by row, cell of `edges` and Gauss point, and are straight within a cell.
    """
    out = np.zeros((len(edges), nodes.size))
    for row in range(len(edges)):
        cell, own = 0, out[row]
        for piece in range(densities.shape[1]):
            first, second = densities[row, piece, 0], densities[row, piece, 1]
            left, right = edges[row, piece], edges[row, piece + 1]
            start, end = max(left, nodes[0]), min(right, nodes[-1])
            if end <= start or not (first or second):
                continue
            mean, middle = (first + second) / 2, (left + right) / 2
            slope = (second - first) / (2 * GAUSS_OFFSET * (right - left))
            while start < end:
                cell = cell_of(nodes, start, cell)
                stop = min(end, nodes[cell + 1])
                for side in (-GAUSS_OFFSET, GAUSS_OFFSET):
                    at = (start + stop) / 2 + side * (stop - start)
                    mass = (mean + slope * (at - middle)) * (stop - start) / 2
                    _share_out(nodes, cell, at, mass, own)
                start = stop
    return out


@leaf
def _held(values: Array) -> tuple[int, int]:
    """The range of indices outside which all values are 0."""
    low, high = 0, values.size
    while low < high and values[low] == 0:
        low += 1
    while high > low and values[high - 1] == 0:
        high -= 1
    return low, high


@leaf
def _add_scaled(source: Array, factor: float, target: Array) -> None:
    for index in range(target.size):
        target[index] += factor * source[index]


@leaf
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for index in range(first.size):
        total += first[index] * second[index]
    return total


@helper
def _chances_from(chances: Array) -> Array:
    """For each step, its chance and that of all the longer ones."""
    later = np.zeros(chances.size + 1)
    for step in range(chances.size - 1, -1, -1):
        later[step] = later[step + 1] + chances[step]
    return later


@kernel
def spread(masses: Array, even: int, offset: int, chances: Array) -> Array:
    """By row: the masses from the node `even` on, moved by `offset` + j nodes with `chances[j]`.

    The last node keeps all that reaches it.
    """
    out, last, later = np.zeros(masses.shape), masses.shape[1] - 1, _chances_from(chances)
    for row in range(len(masses)):
        own, kept = out[row], masses[row, last]
        for node in range(even, last):
            if masses[row, node]:
                start = min(node + offset, last)
                count = min(chances.size, last - start)
                _add_scaled(chances, masses[row, node], own[start : start + count])
                kept += masses[row, node] * later[count]
        own[last] = kept
    return out


@kernel
def gather(values: Array, even: int, offset: int, chances: Array) -> Array:
    """The transpose of `spread`: at each node, the mean value where its mass would go."""
    out, last, later = np.zeros(values.shape), values.shape[1] - 1, _chances_from(chances)
    for row in range(len(values)):
        own = values[row]
        out[row, last] = own[last]
        for node in range(even, last):
            start = min(node + offset, last)
            count = min(chances.size, last - start)
            out[row, node] = _dot(own[start : start + count], chances) + own[last] * later[count]
    return out


@kernel
def slide(masses: Array, values: Array, even: int, count: int) -> Array:
    """Σ mass × value, with the masses from the node `even` on moved by −1 to `count` − 2 nodes."""
    out, last = np.zeros(count), masses.shape[1] - 1
    at_last = np.zeros(count + 1)
    for row in range(len(masses)):
        own = values[row]
        low, high = _held(own[:last])
        at_last[0] += masses[row, last] * own[last]
        for node in range(even, last):
            if masses[row, node]:
                start, end = max(node - 1, low), min(node - 1 + count, high)
                if end > start:
                    target = out[start - node + 1 : end - node + 1]
                    _add_scaled(own[start:end], masses[row, node], target)
                at_last[min(last - node + 1, count)] += masses[row, node] * own[last]
    total = 0.0
    for shift in range(count):
        total += at_last[shift]
        out[shift] += total
    return out
