"""The exact distribution of initial size that a time to crack size implies (Liao Fig. 7)."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pydantic import InstanceOf

from riskengine.model.distributions import Distribution
from riskengine.model.growth.curve import Curve
from riskengine.model.records.base import Array

# A curve is followed back to this size, short of where floating point ends.
_SMALLEST_SIZE = 1e-250
# A point mass below this is beyond the reach of any solver.
_NEGLIGIBLE = 1e-45


def age_reaching(curve: Curve, size: ArrayLike) -> Array:
    """The age at which the curve first reaches a size."""
    return curve.age(np.nextafter(np.asarray(size, dtype=float), 0.0))


class RegressedSizes(Distribution):
    """The initial size a₀ = G(τ* − T), on the master curve G.

    T is the time to reach the common size, at the age τ*. A short time is a large flaw:
    P(a₀ > a) = P(T < τ* − G⁻¹(a)). Times that share one size make a point mass. That happens on a
    flat stretch of the curve, and for times longer than the whole curve.
    """

    life: InstanceOf[Distribution]
    """The distribution of T, in hours or flights."""
    curve: InstanceOf[Curve]
    """G: crack size against age in flights."""
    reference_age: float
    """τ*, in flights."""
    flights_per_unit: float
    """The flights in one unit of T."""

    def _times(self, ages: ArrayLike) -> Array:
        """The time T that a crack takes to reach the common size from each age."""
        return np.maximum(self.reference_age - np.asarray(ages), 0.0) / self.flights_per_unit

    @property
    def smallest_size(self) -> float:
        """The size given to every time longer than `longest_time`."""
        return _SMALLEST_SIZE if self.curve.sizes[0] > 0 else 0.0

    @cached_property
    def longest_time(self) -> float:
        """The longest time to crack size that the curve can express."""
        return float(self._times(self.curve.age(self.smallest_size)))

    @cached_property
    def share_too_long(self) -> float:
        """The probability of a time longer than `longest_time`."""
        return float(self.life.sf(self.longest_time))

    @cached_property
    def _flats(self) -> tuple[Array, Array]:
        """The size and the probability of each flat stretch below the reference size."""
        sizes, ages = self.curve.sizes, self.curve.ages
        is_flat = (sizes[1:] == sizes[:-1]) & (ages[:-1] < self.reference_age)
        if not is_flat.any():
            return np.empty(0), np.empty(0)
        masses = self.life.masses(self._times(ages[::-1]))[::-1]
        levels, which = np.unique(sizes[1:][is_flat], return_inverse=True)
        return levels, np.bincount(which, masses[is_flat]).astype(float)

    def atoms(self) -> list[tuple[float, float]]:
        levels, masses = self._flats
        pairs = zip(levels.tolist(), masses.tolist(), strict=True)
        every = [(self.smallest_size, self.share_too_long), *pairs]
        return [(size, share) for size, share in every if share > _NEGLIGIBLE]

    def tails(self, x: Array) -> tuple[Array, Array]:
        # A size past the curve's end gets the last age, and so a time of 0.
        sizes = np.maximum(x, self.smallest_size)
        above, below = self.life.tails(self._times(self.curve.age(sizes)))
        # The point masses are no part of the continuous tails, so they are taken out.
        below = below - self.share_too_long
        levels, masses = self._flats
        if levels.size:
            passed = levels.searchsorted(sizes, side="right")
            below = below - np.append(0.0, masses.cumsum())[passed]
            above = above - np.append(masses[::-1].cumsum()[::-1], 0.0)[passed]
        return np.maximum(below, 0.0), np.maximum(above, 0.0)

    def from_score(self, z: ArrayLike) -> Array:
        times = np.minimum(self.life.from_score(-np.asarray(z, dtype=float)), self.longest_time)
        sizes = self.curve.size(self.reference_age - times * self.flights_per_unit)
        return np.where(times < self.longest_time, sizes, self.smallest_size)

    def landmarks(self, scores: Array) -> Array:
        quantiles = self.from_score(scores)
        knots = self.curve.sizes
        return np.append(quantiles, knots[(knots > quantiles.min()) & (knots < quantiles.max())])
