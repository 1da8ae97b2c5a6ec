"""Even cells of age, and what a location's aircraft share on them: risks, sizes and PODs.

Every array holds a mean, or a mass, for each cell. The cells run from the reference crack's first
age to the critical size, with `PAD` more at each end.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.distributions import Distribution
from riskengine.model.records.base import Array
from riskengine.model.service.pod import Pod
from riskengine.solver.superposition.reference import SPEED_STEP, CellRisk, Reference

PAD = 6
# A part counts as weak if its chance of failing before it was fitted, had it grown from the
# reference crack, passes this share of the tolerance (Eq. 5).
WEAK_SHARE = 0.05
# The slowest speed that is solved here. A slower part has had more flights in which to fail.
SLOWEST = 0.5
# The edges of the bands of toughness over which weak parts are counted, as normal scores.
_TOUGHNESS_SCORES = np.append(np.arange(-12.0, 2.0, 0.5), np.inf)
# A POD is averaged over this many points in each cell.
_POD_POINTS = 8
# The latest distributions of size and POD curves are kept, and the latest speeds' risks.
_KEPT = 32


class NewParts(NamedTuple):
    """By cell: the shares of some new parts."""

    masses: Array
    weak: Array
    """A bound on those whose failures the reference crack does not stand for (Eq. 5)."""
    too_young: float
    """The share that is smaller than the reference crack, and is counted at its size."""


class AtSpeed(NamedTuple):
    """The reference crack at one speed."""

    first_failures: CellRisk
    """Per flight of the master curve."""
    survival: Array


def _cubic_weights(x: float) -> Array:
    """Lagrange's weights on the values at −1, 0, 1 and 2, for the value at `x`."""
    below, above = (x + 1) * x, (x - 1) * (x - 2)
    return np.array(
        [-x * above / 6, (x + 1) * above / 2, -below * (x - 2) / 2, below * (x - 1) / 6]
    )


def _sharpened(means: Array) -> Array:
    """Weights for cells' masses that allow for the slope of the density within each (Eq. 3)."""
    weights = means.copy()
    weights[1:-1] -= (means[2:] - 2 * means[1:-1] + means[:-2]) / 12
    return weights


class Grid:
    """`cells` cells of age for one location."""

    def __init__(self, reference: Reference, cells: int) -> None:
        self.reference, self.cells, self.width = reference, cells, reference.span / cells
        self.new_parts = functools.lru_cache(_KEPT)(self._new_parts)
        self.outcomes = functools.lru_cache(_KEPT)(self._outcomes)
        self.at_speed = functools.lru_cache(_KEPT)(self._at_speed)
        self._at_rung = functools.cache(self._first_failures)
        self._around_rung = functools.cache(self._four_rungs)

    def _sizes(self, places: Array) -> Array:
        """The size at some places, which count cells from the reference crack's first age."""
        part = self.reference.part
        sizes = part.curve.size(self.reference.first_age + self.width * places)
        return np.minimum(sizes, part.critical_crack)

    def _joined(self, finest: Array, past_critical: float) -> Array:
        means = finest.reshape(self.cells, -1).mean(axis=1)
        return np.concatenate((np.full(PAD, means[0]), means, np.full(PAD, past_critical)))

    @functools.cached_property
    def failing(self) -> CellRisk:
        """The chance of failing on a flight, whatever came before."""
        mean, error = self.reference.failing
        return CellRisk(_sharpened(self._joined(mean, 1.0)), self._joined(error, 0.0))

    def _first_failures(self, rung: int) -> Array:
        """At one rung's speed: the sharpened first failures, their error, and survival."""
        mean, error = (self._joined(each, 0.0) for each in self.reference.first_failures(rung))
        # The rest fail on reaching the critical size, which is the edge between two cells.
        rest = max(1 - self.width * mean[PAD:].sum(), 0.0)
        survival = np.maximum(1 - self.width * (mean.cumsum() - mean / 2 - mean[:PAD].sum()), 0.0)
        survival[-PAD:] = 0.0
        mean[-PAD - 1 : -PAD + 1] += rest / self.width / 2
        error[-PAD - 1 : -PAD + 1] += min(error.sum(), rest / self.width) / 2
        return np.array([_sharpened(mean), error, survival])

    def _four_rungs(self, rung: int) -> Array:
        return np.array([self._at_rung(rung + step) for step in (-1, 0, 1, 2)])

    def _at_speed(self, speed: float) -> AtSpeed:
        """A cubic in ln speed between four rungs. Its distance from a parabola is its error."""
        place = math.log(speed) / SPEED_STEP
        rung, x = math.floor(place), place % 1
        if not x:
            mean, error, survival = self._at_rung(rung)
            return AtSpeed(CellRisk(mean, error), survival)
        rungs = self._around_rung(rung)
        mean, error, survival = (_cubic_weights(x) @ rungs.reshape(4, -1)).reshape(3, -1)
        last_term = np.array([-1, 3, -3, 1]) * (x * (1 - x) / 4) @ rungs[:, 0]
        return AtSpeed(CellRisk(mean, np.abs(error) + np.abs(last_term)), survival)

    @functools.cached_property
    def _edge_sizes(self) -> Array:
        return self._sizes(np.arange(self.cells + 1.0))

    @functools.cached_property
    def _weak_shares(self) -> Array:
        """By cell: a bound on the chance that a part is weak, and would have failed before."""
        case, strength = self.reference.case, self.reference.part.strength
        # Each band of toughness is taken at its lowest, and each cell at its weakest size so far.
        toughness, shares = np.ones(1), np.ones(1)
        if strength.toughness is not None:
            toughness = strength.toughness.from_score(_TOUGHNESS_SCORES[:-1])
            toughness = np.maximum(toughness, 0.0) * case.units.toughness_factor
            shares = np.diff(special.ndtr(_TOUGHNESS_SCORES))
        corners = strength.corners()
        sizes = np.union1d(self._edge_sizes, np.append(corners, np.nextafter(corners, 0)))
        strengths = strength.residual_strength(sizes, toughness[:, None]) + 0 * shares[:, None]
        lowest = np.minimum.accumulate(strengths, axis=1)[:, sizes.searchsorted(self._edge_sizes)]
        hazards = np.minimum(case.flight_load().hazard(lowest[:, 1:]), 1e3)
        failed = -np.expm1(-self.width / SLOWEST * hazards.cumsum(axis=1))
        weak = shares @ np.where(failed > WEAK_SHARE * case.analysis.tolerance, failed, 0.0)
        return np.concatenate((np.zeros(PAD), weak, np.ones(PAD)))

    def _new_parts(self, size: Distribution) -> NewParts:
        reference = self.reference
        masses = size.masses(np.concatenate(([0.0], self._edge_sizes, [1e300])))
        too_young = float(masses[0])
        masses = np.concatenate((np.zeros(PAD), masses[1:], np.zeros(PAD - 1)))
        for value, share in size.atoms():
            if value <= reference.size and not reference.is_youngest:
                too_young += share
                continue
            # A point mass is shared between the two cells whose middles are nearest.
            place = PAD - 0.5 + max(reference.age_of(value), 0.0) / self.width
            masses[int(place) : int(place) + 2] += share * np.array([1 - place % 1, place % 1])
        masses[PAD] += too_young
        return NewParts(masses, masses * self._weak_shares, too_young * (not reference.is_youngest))

    def _outcomes(self, pod: Pod) -> Array:
        """The chances that a crack is found, and that it is missed."""
        count = _POD_POINTS * (self.cells + 2 * PAD)
        sizes = self._sizes((np.arange(count) + 0.5) / _POD_POINTS - PAD)
        return np.array(pod.outcomes(sizes)).reshape(2, -1, _POD_POINTS).mean(axis=2)
