"""The nodes on which one random factor, or the latent detectability, is summed (Eq. 16)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.model.distributions import Distribution, Tabulated
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.resolution import Resolution

# A tabulated factor's probability is shared among this many nodes, in this many parts of a spacing.
_TABLE_STENCIL, _TABLE_PARTS = 6, 16


class Nodes(NamedTuple):
    """Values, with weights that add up to 1."""

    values: Array
    weights: Array
    spacings: Array
    """The spacing in ln value of the even lattice that each is on, or 0 for a point mass."""


CERTAIN_FACTOR = Nodes(np.ones(1), np.ones(1), np.zeros(1))
NO_LATENT_SCORE = Nodes(np.zeros(1), np.ones(1), np.zeros(1))


def latent_scores(correlation: float, resolution: Resolution) -> Nodes:
    """Scores of how hard a part is to see. The risk lies with the high ones."""
    # A POD rises over about √((1 − ρ) / ρ) of a score, and several misses together over less.
    step = 0.8 * min(0.9, math.sqrt((1 - correlation) / correlation))
    step *= resolution.lesser_node_scale
    reach = resolution.tail_score
    scores = step * np.arange(-math.ceil(0.6 * reach / step), reach / step)
    density = np.exp(-(scores**2) / 2)
    return Nodes(scores, density / density.sum(), np.zeros(scores.size))


def log_width(factor: Distribution) -> float:
    """About the standard deviation of ln factor in its upper tail, or 0 if it is only points."""
    if sum(share for _, share in factor.atoms()) > 1 - 1e-12:
        return 0.0
    if isinstance(factor, Tabulated):
        values = factor.table.x
        held = np.flatnonzero(factor.masses(values) > 0)
        return min(math.log(values[held[-1] + 1] / max(values[held[0]], 1e-3)) / 6, 0.25)
    low, high = factor.from_score([3.0, 4.0])
    return math.log(high / low)


def factor_nodes(factor: Distribution | None, spacing: float, least: float, reach: float) -> Nodes:
    """A factor's point masses, and an even lattice in ln value for the rest.

    The lattice goes to the normal score `reach`. Values under `least` times the median are taken
    as that much, since such parts barely age by the end.
    """
    if factor is None:
        return CERTAIN_FACTOR
    points, shares = np.array(factor.atoms(), dtype=float).reshape(-1, 2).T
    points = np.maximum(points, 1e-6)
    if not spacing:
        return Nodes(points, shares, np.zeros(points.size))
    low, middle, high = factor.from_score([-reach, 0.0, reach])
    first = math.floor(math.log(max(low, least * middle)) / spacing)
    last = math.ceil(math.log(high) / spacing)
    if isinstance(factor, Tabulated):
        first, weights = _interpolating_weights(factor, first, last, spacing)
        lattice = np.exp(spacing * np.arange(first, first + weights.size))
    else:
        lattice = np.exp(spacing * np.arange(first, last + 1))
        weights = _trapezoid_weights(factor, lattice, spacing, is_cut_short=low < least * middle)
    spacings = np.repeat([0.0, spacing], [points.size, lattice.size])
    return Nodes(np.append(points, lattice), np.append(shares, weights), spacings)


def _trapezoid_weights(
    factor: Distribution, lattice: Array, spacing: float, is_cut_short: bool
) -> Array:
    """The density of ln factor at each node, times the spacing."""
    sides = lattice[:, None] * np.exp([-5e-5 * spacing, 5e-5 * spacing])
    weights = 1e4 * factor.masses(sides.ravel())[::2]
    below = float(factor.cdf(lattice[0]))
    if is_cut_short and below > 1e-12:
        # The first node also stands for all lower values. Where they are few, their share is
        # more accurate from the distribution than as what the other nodes leave.
        weights[0] = weights[0] / 2 + below
        if weights[0] > 1e-7:
            weights[0] = max(1 - weights[1:].sum(), 0.0)
    return weights / weights.sum()


def _interpolating_weights(
    factor: Tabulated, first: int, last: int, spacing: float
) -> tuple[int, Array]:
    """The index of the first node, and weights that integrate across a table's jumps exactly."""
    places = np.arange(first * _TABLE_PARTS, last * _TABLE_PARTS + 1) / _TABLE_PARTS
    corners = np.log(np.maximum(factor.table.x, 1e-300)) / spacing
    places = np.union1d(places, corners[(corners > first) & (corners < last)])
    masses = factor.masses(np.append(0.0, np.exp(spacing * places[1:])))
    middles = (places[1:] + places[:-1]) / 2
    gaps = np.floor(middles).astype(int) - first
    offsets = middles % 1 + _TABLE_STENCIL // 2 - 1
    weights = np.zeros(last - first + _TABLE_STENCIL)
    for node in range(_TABLE_STENCIL):
        others = [other for other in range(_TABLE_STENCIL) if other != node]
        lagrange = math.prod((offsets - other) / (node - other) for other in others)
        np.add.at(weights, gaps + node, masses * lagrange)
    return first - _TABLE_STENCIL // 2 + 1, weights
