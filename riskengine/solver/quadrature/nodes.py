"""The nodes on which toughness, the random factors and the hidden score are summed."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.distributions import Distribution, Tabulated
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.smoothing import lagrange
from riskengine.solver.totals import SMALLEST_RESOLVED

_GAUSS = [np.polynomial.legendre.leggauss(count) for count in (2, 3)]
_TABLE_STENCIL, _TABLE_PARTS = 6, 16


class Resolution(NamedTuple):
    """How many times each grid has been halved."""

    age: int = 1
    table: int = 1
    toughness: int = 1
    hidden: int = 1
    growth: int = 1
    usage: int = 1
    stress: int = 1
    hot: int = 1


class Reach(NamedTuple):
    """How far into the tails a run goes: to a normal `score`, beyond which lies `tail`."""

    tail: float
    score: float

    @classmethod
    def of(cls, tail: float) -> Reach:
        return cls(tail, float(-special.ndtri(tail)))

    @classmethod
    def usual(cls, tolerance: float) -> Reach:
        """Far enough for the smallest risk that is resolved."""
        return cls.of(0.003 * tolerance * SMALLEST_RESOLVED)

    @property
    def least_level(self) -> float:
        """ln of the smallest chance that a table follows."""
        return max(math.log(self.tail) - 18, -88.0)


# For when the few parts that survive decide the answer, or findings may lie far out.
FAR_REACH = Reach.of(1e-38)


class Nodes(NamedTuple):
    """Values and their weights. Those `on_lattice` are evenly spaced in ln value."""

    values: Array
    weights: Array
    on_lattice: Array


ONE = Nodes(np.ones(1), np.ones(1), np.zeros(1))


@functools.lru_cache(maxsize=64)
def lane_scores(is_weibull: bool, level: int, score: float) -> tuple[Array, Array]:
    """Normal scores of toughness and their weights, by the trapezoid rule."""
    # The rule converges so fast that the coarsest level need not be twice as coarse.
    step = 0.5**level if level > 0 else 0.72 * 1.3**-level
    if is_weibull:
        # Even steps in the normal score would stride across a Weibull's long lower tail.
        first, last = np.log(-special.log_ndtr([score, -score]))
        logs = np.arange(last, first - 0.75, -0.75 * step)[::-1]
        scores, density = -special.ndtri_exp(-np.exp(logs)), np.exp(logs - np.exp(logs))
    else:
        scores = step * np.arange(-math.ceil(score / step), math.ceil(score / step) + 1)
        density = np.exp(-(scores**2) / 2)
    return scores, density / density.sum()


def scores_of(toughness: Distribution, values: Array) -> Array:
    """The normal scores of some values of toughness."""
    below, above = toughness.tails(values)
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def aligned_scores(cuts: Array, is_weibull: bool, level: int, score: float) -> tuple[Array, Array]:
    """Scores and weights by Gauss's rule, between the scores `cuts`.

    Where the hazard sets in sharply, each lane fails at its own age, and the risk is not smooth in
    toughness. It is smooth between the values that come to fail on the edges of a table's cells.
    """
    cuts = np.unique(cuts[np.abs(cuts) < score])
    even = lane_scores(is_weibull, 0, score)[0]
    if cuts.size > 1:
        place = cuts.searchsorted(even).clip(1, cuts.size - 1)
        is_outside = (even < cuts[0]) | (even > cuts[-1])
        even = even[is_outside | (np.diff(cuts)[place - 1] > 0.8 * np.gradient(even))]
    edges = np.union1d(cuts, even)
    edges = np.interp(
        np.arange(0, edges.size - 0.999, 0.5 ** max(level - 1, 0)), np.arange(edges.size), edges
    )
    places, shares = _GAUSS[level > 0]
    half = np.diff(edges)[:, None] / 2
    scores = (edges[:-1, None] + half * (1 + places)).ravel()
    weights = (half * shares).ravel() * np.exp(-(scores**2) / 2)
    return scores[weights > 0], weights[weights > 0] / weights.sum()


def hidden_scores(correlation: float, level: int, reach: Reach) -> Nodes:
    """Scores of how hard a part is to see. The risk lies with the high ones."""
    if not correlation:
        return Nodes(np.zeros(1), ONE.weights, ONE.on_lattice)
    step = min(0.9, math.sqrt((1 - correlation) / correlation)) * 0.5**level
    scores = step * np.arange(-math.ceil(0.7 * reach.score / step), reach.score / step)
    density = np.exp(-(scores**2) / 2)
    return Nodes(scores, density / density.sum(), np.zeros(scores.size))


def log_width(factor: Distribution | None) -> float:
    """About the standard deviation of ln factor in its upper tail; 0 if it is only points."""
    if factor is None or sum(share for _, share in factor.atoms()) > 1 - 1e-12:
        return 0.0
    if isinstance(factor, Tabulated):
        values = factor.table.x
        held = np.flatnonzero(factor.masses(values) > 0)
        return min(math.log(values[held[-1] + 1] / max(values[held[0]], 1e-3)) / 6, 0.25)
    low, high = factor.from_score([3.0, 4.0])
    return math.log(high / low)


def factor_nodes(factor: Distribution | None, spacing: float, least: float, reach: Reach) -> Nodes:
    """A factor's points, and a lattice for the rest. Nothing is below `least` times its median."""
    if factor is None:
        return ONE
    values, weights = np.array(factor.atoms(), dtype=float).reshape(-1, 2).T
    if not spacing:
        return Nodes(np.maximum(values, 1e-6), weights, np.zeros(values.size))
    low, middle, high = factor.from_score([-reach.score, 0.0, reach.score])
    first = math.floor(math.log(max(low, least * middle)) / spacing)
    last = math.ceil(math.log(high) / spacing)
    if isinstance(factor, Tabulated):
        first, shares = _interpolating_weights(factor, first, last, spacing)
        lattice = np.exp(spacing * np.arange(first, first + shares.size))
    else:
        lattice = np.exp(spacing * np.arange(first, last + 1))
        sides = lattice[:, None] * np.exp([-5e-5 * spacing, 5e-5 * spacing])
        shares = 1e4 * factor.masses(sides.ravel())[::2]
        if low < least * middle and factor.cdf(lattice[0]) > 1e-12:
            # What the sum would have held below, by a rule whose error there is of no account.
            shares[0] = shares[0] / 2 + factor.cdf(lattice[0])
            shares[0] = max(1 - shares[1:].sum(), 0.0) if shares[0] > 1e-7 else shares[0]
        shares /= shares.sum()
    is_lattice = np.repeat([0.0, 1.0], [values.size, lattice.size])
    return Nodes(
        np.append(np.maximum(values, 1e-6), lattice), np.append(weights, shares), is_lattice
    )


def _interpolating_weights(
    factor: Tabulated, first: int, last: int, spacing: float
) -> tuple[int, Array]:
    """Weights that integrate a table's jumps exactly, and the index of the first one's node."""
    places = np.arange(first * _TABLE_PARTS, last * _TABLE_PARTS + 1) / _TABLE_PARTS
    corners = np.log(np.maximum(factor.table.x, 1e-300)) / spacing
    places = np.union1d(places, corners[(corners > first) & (corners < last)])
    masses = factor.masses(np.append(0.0, np.exp(spacing * places[1:])))
    weights = np.zeros(last - first + _TABLE_STENCIL)
    for middle, mass in zip((places[1:] + places[:-1]) / 2, masses, strict=True):
        gap = math.floor(middle) - first
        weights[gap : gap + _TABLE_STENCIL] += mass * lagrange(middle % 1, _TABLE_STENCIL)
    return first - _TABLE_STENCIL // 2 + 1, weights
