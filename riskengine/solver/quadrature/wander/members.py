"""How finely one pass works, and its nodes of the lasting factors and of toughness."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.model.distributions import Distribution
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.model.scatter import TimeScatter
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature import nodes
from riskengine.solver.quadrature.resolution import Resolution

# Nodes reach this normal score on the risky side, which leaves out `LEFT_OUT` of the parts.
_RISKY_SCORE, LEFT_OUT = 9.4, 2e-20
# They reach this score on the safe side, which leaves out `SAFE_TAIL`.
_SAFE_SCORE, SAFE_TAIL = 7.2, 1e-12
_LEAST_SHARE = 1e-22
# A lower factor than this share of its median is taken as that much, since such parts barely age.
_LEAST_FACTOR = 0.05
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


def toughness_scores(step: float) -> Weighted:
    """Normal scores of toughness that are `step` apart, from the toughest down. A step of 0 is
    for a toughness that is not random."""
    if not step:
        return Weighted(np.zeros(1), np.ones(1))
    scores = -step * np.arange(-math.ceil(_SAFE_SCORE / step), _RISKY_SCORE / step + 1)
    weights = np.exp(-(scores**2) / 2)
    return Weighted(scores, weights / weights.sum())


class Spacing(NamedTuple):
    """What the nodes of a case's factors must resolve."""

    sharpest: float
    """The smallest change of ln speed that moves the risk by a standard deviation."""
    correlation: float
    """The highest correlation between misses."""


def _spacings(
    scatter: TimeScatter, exponent: float, sharpest: float, scale: float
) -> dict[str, float]:
    """For each factor that has a density, the spacing of its nodes in ln value."""
    spacings = {}
    for key, factor in scatter.factors().items():
        if width := nodes.log_width(factor):
            # A higher stress also breaks a part sooner, whatever it does to the growth.
            effect = width * (exponent + 2 if key == "stress" else 1.0)
            spacings[key] = width * _STEP_IN_WIDTHS * scale / math.hypot(1.3, effect / sharpest)
            # Growth comes first, then usage. The mean over each is smoother in those that follow.
            sharpest = math.hypot(sharpest, 0.0 if factor.atoms() else 0.7 * effect)
    if {"growth", "usage"} <= spacings.keys():
        # With spacings that are multiples of one, many members have the same speed.
        unit = min(spacings["growth"], spacings["usage"])
        for key in ("growth", "usage"):
            spacings[key] = math.floor(spacings[key] / unit + 1e-9) * unit
    return spacings


def _nodes_of(factor: Distribution | None, spacing: float) -> Weighted:
    """A factor's nodes, less the slowest ones that together weigh a share of `SAFE_TAIL`."""
    values, weights, _ = nodes.factor_nodes(factor, spacing, _LEAST_FACTOR, _RISKY_SCORE)
    if values.size == 1:
        return Weighted(values, weights)
    least = _LEAST_FACTOR * float(values @ weights)
    values, which = np.unique(np.maximum(values, least), return_inverse=True)
    weights = np.bincount(which, weights).astype(float)
    is_kept = np.abs(weights).cumsum() > SAFE_TAIL / 4
    return Weighted(values[is_kept], weights[is_kept] / weights[is_kept].sum())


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
        """Sums over each aircraft's members, which are along the last axis."""
        firsts = self.aircraft.searchsorted(np.arange(self.aircraft_weights.size))
        return np.add.reduceat(by_member, firsts, axis=-1)

    def by_table(self, masses: Array) -> Array:
        """Sums over each table's members, of masses that are by member and node."""
        if self.size == 1:
            return masses
        order = self.tables.argsort(kind="stable")
        firsts = self.tables[order].searchsorted(np.arange(self.factors.size))
        return np.add.reduceat(masses[order], firsts)


def members_of(
    scatter: TimeScatter, exponent: float, spacing: Spacing, refinement: Refinement
) -> Members:
    """Every combination of nodes that is not negligible. `exponent` is that of stress in speed."""
    spacings = _spacings(scatter, exponent, spacing.sharpest, refinement.node_scale)
    stress, usage, growth = (
        _nodes_of(getattr(scatter, key), spacings.get(key, 0.0))
        for key in ("stress", "usage", "growth")
    )
    latent = nodes.NO_LATENT_SCORE
    if spacing.correlation:
        latent = nodes.latent_scores(spacing.correlation, Resolution(refinement.nodes, LEFT_OUT))
    of_aircraft = np.outer(stress.weights, usage.weights).ravel()
    of_part = np.outer(growth.weights, latent.weights).ravel()
    aircraft, own = np.nonzero(np.abs(np.outer(of_aircraft, of_part)) >= _LEAST_SHARE)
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
