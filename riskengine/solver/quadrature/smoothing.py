"""Where to smooth new parts' ages under random speeds, and on what cells (Eq. 17)."""

from __future__ import annotations

import math

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.hazard.crack import EARLIEST_AGE
from riskengine.solver.quadrature.kernels.parts.smoothing import KERNEL_REACH, smoothed
from riskengine.solver.quadrature.profiles import NewAges, Profile, cell_masses
from riskengine.solver.quadrature.resolution import Resolution

# The kernel's width, in spacings of ln speed. The sum over nodes of a kernel this wide is constant
# to 1.5e-4, and tests/solver/quadrature/test_smoothing.py holds it to that.
_KERNEL_WIDTH = 1.01
# Each level widens it by this factor, which divides that error by about 5.
_WIDENING = 1.05
# The width of a smoothed cell in kernel widths: around a point or a narrow peak, and around a jump.
_PEAK_CELL, _JUMP_CELL = 0.48, 1.0
# A peak of the density is narrow if its cell is under this many kernel widths.
_NARROW_CELL = 0.35
# A jump under this share of the density is no larger than the cells' own error.
_LEAST_JUMP = 2e-3
_NO_DENSITY = Profile(np.empty(0), np.empty(0), np.empty((0, 4)))


def smoothed_for(
    parts: NewAges, prior: Profile | None, spacing: float, resolution: Resolution
) -> NewAges:
    """New parts as they are summed over speeds that are `spacing` apart in ln.

    Besides their fixed sizes, only the jumps and peaks of the density `prior` are smoothed. Those
    that a finding made move with the speed, and need none.
    """
    width = _KERNEL_WIDTH * spacing * _WIDENING ** max(resolution.level, 0)
    density = parts.density or _NO_DENSITY
    is_moving = (parts.point_ages < 0) & (parts.point_ages > EARLIEST_AGE)
    points = parts.point_ages[is_moving]
    jumps, peaks = _sharp_features(prior or _NO_DENSITY, width, resolution.tail)
    if prior is not density and density.edges.size:
        first, last = density.edges[[0, -1]]
        jumps, peaks = (ages[(ages >= first) & (ages <= last)] for ages in (jumps, peaks))
    if not (points.size or jumps.size or peaks.size):
        return parts
    centres = np.concatenate((points, jumps, peaks))
    reaches = np.full(centres.size, KERNEL_REACH * width)
    reaches[centres.size - peaks.size :] *= 2
    zones = _joined(centres * np.exp(reaches), centres * np.exp(-reaches))

    step = width * resolution.cell_scale**0.6
    step *= _PEAK_CELL if points.size or peaks.size else _JUMP_CELL
    is_outside = zones.ravel().searchsorted(density.edges) % 2 == 0
    pieces = [density.edges[is_outside]]
    for first, last in zones.tolist():
        cells = math.ceil(math.log(first / last) / step)
        pieces.append(np.append(first * (last / first) ** (np.arange(cells) / cells), last))
    edges = np.unique(np.concatenate(pieces))
    shares = np.ascontiguousarray(parts.point_shares[is_moving])
    cubics = smoothed((density.edges, density.cubics), (points, shares), zones, width, edges)

    spans = np.diff(edges)
    widths = np.minimum(np.append(spans, spans[-1]), np.append(spans[0], spans))
    if density.edges.size:
        # Away from the zones, an edge wants what it did, though it may now be beside a sliver.
        is_kept = zones.ravel().searchsorted(edges) % 2 == 0
        widths[is_kept] = np.interp(edges[is_kept], density.edges, np.abs(density.widths))
    widths[np.isin(edges, zones)] = -step * edges[np.isin(edges, zones)]
    # The smoothed cells hold their mass to within a small error, which is taken out here.
    result, left = Profile(edges, widths, cubics), ~is_moving
    mass = shares.sum() + (cell_masses(density).sum() if density.edges.size else 0.0)
    is_inside = zones.ravel().searchsorted((edges[1:] + edges[:-1]) / 2) % 2 == 1
    found = cell_masses(result)
    if (inside := found[is_inside].sum()) > 1e-6 * abs(mass):
        cubics.reshape(spans.size, -1)[is_inside] *= 1 + (mass - found.sum()) / inside
    return NewAges(result, parts.point_ages[left], parts.point_shares[left])


def _sharp_features(density: Profile, width: float, least_mass: float) -> tuple[Array, Array]:
    """The ages at which a density jumps, and those at which it has a narrow peak."""
    edges = density.edges
    if not edges.size:
        return edges, edges
    masses, spans = cell_masses(density).mean(axis=1), np.diff(edges)
    cubics = density.cubics.reshape(spans.size, -1, 4).mean(axis=1)
    before = np.append(0.0, cubics.sum(axis=1))
    after = np.append(cubics @ np.array([1.0, -1.0, 1.0, -1.0]), 0.0)
    is_corner = density.widths <= 0
    is_corner[[0, -1]] = True
    is_jump = is_corner & (np.abs(after - before) > _LEAST_JUMP * np.maximum(after, before))
    is_jump &= np.abs(after - before) * -edges * width > least_mass

    heights, middles = np.pad(masses / spans, 1), (edges[1:] + edges[:-1]) / 2
    is_peak = (heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])
    is_peak &= (spans < _NARROW_CELL * width * -middles) & (masses > least_mass)
    return edges[is_jump], middles[is_peak]


def _joined(firsts: Array, lasts: Array) -> Array:
    """Ranges of age, with those that overlap as one: rows of the first and the last."""
    zones: list[list[float]] = []
    for first, last in sorted(zip(firsts.tolist(), lasts.tolist(), strict=True)):
        if zones and first <= zones[-1][1]:
            zones[-1][1] = max(zones[-1][1], last)
        else:
            zones.append([first, last])
    return np.array(zones)
