"""How finely one pass works, and its nodes of the lasting factors and of toughness."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.model.distributions import Distribution, Fixed, Lognormal
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.model.scatter import TimeScatter, is_random
from riskengine.solver.plan import Integers

# Nodes reach this normal score on the risky side, which leaves out `LEFT_OUT` of the parts.
_RISKY_SCORE, LEFT_OUT = 9.0, 1e-19
# They reach this far on the safe side, and further if findings may lead there.
_SAFE_SCORE, _SAFE_SCORE_WITH_FINDINGS = 5.0, 7.0
_LEAST_SHARE = 1e-22
# A factor is held above this share of its median, so that it can be divided by.
_LEAST_FACTOR = 1e-3
# The trapezoid rule integrates a bell to 1e-3 with steps of this many of its standard deviations.
_STEP_IN_WIDTHS = 1.5


class Refinement(NamedTuple):
    """Two levels of refinement, each 0 at first."""

    cells: int
    """Each level halves the spacing of the lattice."""
    nodes: int
    """Each level divides the spacing of the random inputs' nodes by √2."""

    def coarser(self) -> Refinement:
        """The refinement that this one is compared with, to find its error."""
        return Refinement(self.cells - 1, self.nodes - 1)

    @property
    def node_scale(self) -> float:
        """The spacing of nodes, over that at level 0."""
        return float(2 ** (-self.nodes / 2))

    @property
    def table_scale(self) -> float:
        """The width of a table's cells, over that at level 0."""
        return float(2 ** (-self.cells / 2))


class Weighted(NamedTuple):
    """Values and their weights, which stand for a distribution."""

    values: Array
    weights: Array


def _scores(step: float, safe: float) -> Weighted:
    """Evenly spaced normal scores, of which the high ones are the risky ones."""
    scores = step * np.arange(
        -math.ceil(safe / step), math.ceil(_RISKY_SCORE / step) + 1, dtype=float
    )
    weights = np.exp(-(scores**2) / 2)
    return Weighted(scores, weights / weights.sum())


def toughness_scores(is_varied: bool, refinement: Refinement) -> Weighted:
    """The normal scores of toughness."""
    if not is_varied:
        return Weighted(np.zeros(1), np.ones(1))
    scores, weights = _scores(0.7 * refinement.node_scale, _SAFE_SCORE)
    return Weighted(-scores, weights)


class Spacing(NamedTuple):
    """What the nodes of a case's factors must resolve."""

    sharpest: float
    """The smallest change of ln speed that moves the risk by a standard deviation."""
    correlation: float
    """The highest correlation between misses."""
    has_findings: bool


def _log_width(factor: Distribution) -> float:
    """About the standard deviation of a factor's logarithm, on its fast side."""
    median, high = factor.from_score([0.0, 2.0])
    return math.log(high / median) / 2 if median > 0 else 1.0


def _steps(
    scatter: TimeScatter, exponent: float, spacing: Spacing, scale: float
) -> dict[str, float]:
    """For each random factor, the step between its normal scores."""
    steps, sharpest = {}, spacing.sharpest
    for key, factor in scatter.factors().items():
        if is_random(factor):
            # A higher stress also breaks a part sooner, whatever it does to the growth.
            width = _log_width(factor) * (exponent + 2 if key == "stress" else 1.0)
            steps[key] = _STEP_IN_WIDTHS * scale / math.hypot(1.3, width / sharpest)
            # Growth comes first, then usage. The mean over each is smoother in those that follow.
            sharpest = math.hypot(sharpest, 0.0 if factor.atoms() else 0.7 * width)
    growth, usage = scatter.growth, scatter.usage
    if isinstance(growth, Lognormal) and isinstance(usage, Lognormal):
        # With steps in ln speed that are multiples of one, many members have the same speed.
        sigmas = {"growth": growth.sigma, "usage": usage.sigma}
        unit = min(steps[key] * sigma for key, sigma in sigmas.items())
        for key, sigma in sigmas.items():
            steps[key] = math.floor(steps[key] * sigma / unit + 1e-9) * unit / sigma
    return steps


def _factor_nodes(factor: Distribution | None, step: float | None, safe: float) -> Weighted:
    if factor is None or step is None:
        return Weighted(np.array([factor.value if isinstance(factor, Fixed) else 1.0]), np.ones(1))
    scores, weights = _scores(step, safe)
    least = _LEAST_FACTOR * float(factor.from_score([0.0])[0])
    values, which = np.unique(np.maximum(factor.from_score(scores), least), return_inverse=True)
    return Weighted(values, np.bincount(which, weights).astype(float))


def _latent_nodes(spacing: Spacing, scale: float) -> Weighted:
    if not spacing.correlation:
        return Weighted(np.zeros(1), np.ones(1))
    sharpness = math.sqrt(spacing.correlation / (1 - spacing.correlation))
    return _scores(_STEP_IN_WIDTHS * scale / math.hypot(1.0, 1.5 * sharpness), _SAFE_SCORE)


class Members(NamedTuple):
    """The members of one pass. Those with one stress and one speed share a *table* of hazard."""

    aircraft: Integers
    """By member: the index of its combination of stress and usage, which a repair keeps."""
    shares: Array
    """By member: its share of the new parts on that aircraft."""
    tables: Integers
    """By member: the index of its table."""
    latents: Integers
    """By member: its index into `latent_scores`."""
    aircraft_weights: Array
    """By aircraft."""
    factors: Array
    """By table: growth × usage."""
    table_stresses: Integers
    """By table: its index into `stresses`."""
    stresses: Array
    """The nodes of the factor on stress."""
    latent_scores: Array

    @property
    def size(self) -> int:
        """The number of members."""
        return self.aircraft.size

    @property
    def weights(self) -> Array:
        """By member: its share of all the parts, before any findings."""
        return np.asarray(self.aircraft_weights[self.aircraft] * self.shares)

    def speeds(self, part: Part) -> Array:
        """By table: the speed of a kind of part."""
        return np.asarray(self.factors * self.stresses[self.table_stresses] ** part.stress_exponent)

    def by_aircraft(self, by_member: Array) -> Array:
        """Sums over each aircraft's members."""
        return np.bincount(self.aircraft, by_member, self.aircraft_weights.size).astype(float)


def members_of(
    scatter: TimeScatter, exponent: float, spacing: Spacing, refinement: Refinement
) -> Members:
    """Every combination of nodes that is not negligible. `exponent` is that of stress in speed."""
    steps = _steps(scatter, exponent, spacing, refinement.node_scale)
    safe = _SAFE_SCORE_WITH_FINDINGS if spacing.has_findings else _SAFE_SCORE
    stress, usage, growth = (
        _factor_nodes(getattr(scatter, key), steps.get(key), safe)
        for key in ("stress", "usage", "growth")
    )
    latent = _latent_nodes(spacing, refinement.node_scale)
    of_aircraft = np.outer(stress.weights, usage.weights).ravel()
    of_part = np.outer(growth.weights, latent.weights).ravel()
    aircraft, own = np.nonzero(np.outer(of_aircraft, of_part) >= _LEAST_SHARE)
    stress_index, usage_index = np.divmod(aircraft, usage.values.size)
    growth_index, latent_index = np.divmod(own, latent.values.size)

    factors = usage.values[usage_index] * growth.values[growth_index]
    keys = 1e3 * stress_index + np.log(factors).round(9)
    _, firsts, tables = np.unique(keys, return_index=True, return_inverse=True)
    kept, aircraft = np.unique(aircraft, return_inverse=True)
    return Members(
        aircraft=aircraft,
        shares=of_part[own] / np.bincount(aircraft, of_part[own])[aircraft],
        tables=tables,
        latents=latent_index,
        aircraft_weights=of_aircraft[kept],
        factors=factors[firsts],
        table_stresses=stress_index[firsts],
        stresses=stress.values,
        latent_scores=latent.values,
    )
