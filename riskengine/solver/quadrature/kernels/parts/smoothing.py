"""Smoothing the sharp features of a distribution of new ages (Eq. 17).

Random speeds are summed on nodes that are evenly spaced in ln speed. A fixed size, or a jump in the
density of ages, reaches the critical size on a given flight at one speed only, which would fall
between the nodes. So near such features the density is smoothed in x = ln(−age), over about one
spacing. The kernel has no moment below the twelfth, so the mean over speeds hardly changes.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import exp_pair, helper, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    GAUSS_U,
    GAUSS_WEIGHTS,
    NODES,
    cubic_at,
    density_of,
    last_at_most,
    piece_in,
)
from riskengine.solver.quadrature.kernels.fours import four, four_at, put_four

# Beyond this many widths, the kernel is under 1e-7 of its peak, and is taken as 0.
KERNEL_REACH = 7.4
# The density is integrated against the kernel on pieces of at most this many widths.
_PIECE = 1.0


@leaf
def _kernel(t: float) -> float:
    """The normal density times the polynomial that makes it of the twelfth order."""
    square = t * t
    high = 990 - square * (55 - square)
    polynomial = (10395 - square * (17325 - square * (6930 - square * high))) / 3840
    return polynomial * exp_pair(-square / 2)[0] * (1 / math.sqrt(2 * math.pi))


@helper
def _sources(edges: Array, cubics: Array, width: float, near: Array) -> tuple[Array, Array]:
    """The density in the ranges of age `near`, as rising values of −x and the masses there."""
    cells = edges.size - 1
    channels = cubics.shape[0] // max(cells, 1)
    room = cells + 2 * near.shape[0]
    for zone in range(near.shape[0]):
        room += int(math.log(near[zone, 0] / near[zone, 1]) / (_PIECE * width)) + 2 + cells
    places, masses, count = np.empty(NODES * room), np.empty((NODES * room, channels)), 0
    ratio, start = math.exp(-_PIECE * width), edges[0] if cells > 0 else 0.0
    for zone in range(near.shape[0] if cells > 0 else 0):
        start, last = max(start, near[zone, 0]), min(near[zone, 1], edges[-1])
        while start < last:
            cell = last_at_most(edges, 0, cells, start)
            end = min(edges[cell + 1], start * ratio, last)
            centre, half = piece_in(edges[cell], edges[cell + 1], start, end)
            for node in range(NODES):
                places[count] = -math.log(-(start + (end - start) * (1 + GAUSS_U[node]) / 2))
                for channel in range(channels):
                    density = cubic_at(
                        cubics, cell * channels + channel, centre + half * GAUSS_U[node]
                    )
                    masses[count, channel] = density * (end - start) * GAUSS_WEIGHTS[node]
                count += 1
            start = end
    return places[:count], masses[:count]


@kernel
def smoothed(
    density: tuple[Array, Array],
    points: tuple[Array, Array],
    zones: Array,
    width: float,
    new_edges: Array,
) -> Array:
    """The cubics on `new_edges` of a density and some point masses, smoothed within `zones`.

    `density` is a function's edges and cubics. `points` is ages, and their shares by age and
    channel. `zones` is rows of a first and a last age, which are among `new_edges`, and hold all
    of the points' kernels. `width` is the kernel's, in x.
    """
    (edges, cubics), (point_ages, point_shares) = density, points
    cells, channels, margin = edges.size - 1, point_shares.shape[1], math.exp(KERNEL_REACH * width)
    near = np.empty_like(zones)
    for zone in range(zones.shape[0]):
        near[zone, 0], near[zone, 1] = zones[zone, 0] * margin, zones[zone, 1] / margin
    places, masses = _sources(edges, cubics, width, near)
    out, values = np.empty(((new_edges.size - 1) * channels, 4)), np.empty((channels, NODES))
    zone = first = 0
    for cell in range(new_edges.size - 1):
        start, end = new_edges[cell], new_edges[cell + 1]
        while zone < zones.shape[0] - 1 and zones[zone, 1] <= start:
            zone += 1
        is_smoothed = zones[zone, 0] <= start and end <= zones[zone, 1]
        source = last_at_most(edges, 0, cells, (start + end) / 2) if cells > 0 else 0
        is_covered = cells > 0 and edges[0] < (start + end) / 2 < edges[-1]
        for node in range(NODES):
            age = start + (end - start) * (1 + GAUSS_U[node]) / 2
            for channel in range(channels):
                values[channel, node] = 0.0
            if is_smoothed:
                place = -math.log(-age)
                while first < places.size and places[first] < place - KERNEL_REACH * width:
                    first += 1
                for index in range(first, places.size):
                    if places[index] > place + KERNEL_REACH * width:
                        break
                    weight = _kernel((places[index] - place) / width) / (width * -age)
                    for channel in range(channels):
                        values[channel, node] += weight * masses[index, channel]
                for point in range(point_ages.size):
                    distance = math.log(point_ages[point] / age) / width
                    weight = (
                        _kernel(distance) / (width * -age) if abs(distance) < KERNEL_REACH else 0
                    )
                    for channel in range(channels):
                        values[channel, node] += weight * point_shares[point, channel]
            elif is_covered:
                u = piece_in(edges[source], edges[source + 1], age, age)[0]
                for channel in range(channels):
                    values[channel, node] = cubic_at(cubics, source * channels + channel, u)
        for channel in range(channels):
            cubic = density_of(four_at(values, channel, 0) * four(*GAUSS_WEIGHTS))
            put_four(out, cell * channels + channel, 0, cubic)
    return out
