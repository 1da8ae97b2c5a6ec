"""One kind of part in one epoch, as functions of its age. The critical size is at age 0."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskengine.model.loads import FlightLoad
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.model.scatter import is_random
from riskengine.model.wander import CrackClock
from riskengine.solver.quadrature.wander.lattice import gauss_points, halved, widths_of
from riskengine.solver.quadrature.wander.members import Weighted, toughness_scores

# No flight's hazard is taken to be higher than this, which nothing survives.
_MOST_HAZARD = 50.0
# A mean hazard below this is not worth following closely.
_LEAST_HAZARD = 1e-24
# At level 0, a cell spans this many e-folds of the mean hazard.
_E_FOLDS = 0.9
_OUTLINE_POINTS, _BASE_CELLS = 400, 24
# Under a narrower load than this, each toughness fails within a short stretch of age of its own.
_NARROW_LOAD = 1.15
_CHANCES_OF_NARROW_LOAD = np.array([1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8])
# Functions of age go on to this many times the age of the youngest part.
BEYOND_YOUNGEST = 1.6


class HazardTable(NamedTuple):
    """The hazard at one stress, on some cells of age."""

    sums: Array
    """By toughness and edge: the integral over age of the hazard of a steady flight."""
    slopes: Array
    """By toughness and cell: about the rise in the logarithm of that hazard across the cell."""
    mean_risk: Array
    """By cell and Gauss point: E[p]."""


class AgedPart:
    """A kind of part under a load. No crack of its case is smaller than the size `smallest`."""

    def __init__(
        self, part: Part, load: FlightLoad, toughness_factor: float, smallest: float
    ) -> None:
        self.part, self.load, self._toughness_factor = part, load, toughness_factor
        self.has_critical = math.isfinite(part.critical_crack)
        self.critical = (
            part.critical_crack if self.has_critical else self._certain_failure(smallest)
        )
        """The critical size or, if there is none, one at which the part is sure to break."""
        # A flat stretch at the critical size is reached at its start.
        self._origin = float(part.curve.age(self.critical * (1 - 2e-16)))
        self.youngest = float(self.ages(np.clip(smallest, 1e-7 * self.critical, self.critical / 2)))
        self._mean_hazards: dict[float, Array] = {}

    def _certain_failure(self, smallest: float) -> float:
        sizes = max(smallest, 1e-12) * np.logspace(0, 24, 500)
        strength = self.part.strength.residual_strength(sizes, self.toughness(np.array([7.0])))
        (certain,) = (self.load.hazard(2 * strength) > 1).nonzero()
        return float(sizes[certain[0] if certain.size else -1])

    def ages(self, sizes: Array) -> Array:
        """The ages of cracks of these sizes."""
        return np.asarray(self.part.curve.age(sizes) - self._origin)

    def sizes(self, ages: Array) -> Array:
        """The sizes at these ages, which go no further than the critical size."""
        return np.minimum(self.part.curve.size(ages + self._origin), self.critical)

    def toughness(self, scores: Array) -> Array:
        """The toughness at some normal scores, in stress·√length."""
        toughness = self.part.strength.toughness
        if toughness is None:
            return np.ones(scores.size)
        return np.asarray(self._toughness_factor * toughness.from_score(scores))

    def hazards(self, ages: Array, toughness: Array, stress: float) -> Array:
        """By toughness and age: −ln of the chance of surviving one flight."""
        strength = self.part.strength.residual_strength(self.sizes(ages), toughness[:, None])
        return np.minimum(self.load.hazard(strength / stress), _MOST_HAZARD)

    def outline(self, count: int) -> Array:
        """Ages up to 0 that are evenly spaced in age, ln size and ln age, with any steps."""
        lowest, shares = BEYOND_YOUNGEST * self.youngest, np.arange(count) / (count - 1)
        smallest = max(float(self.sizes(np.array(self.youngest))), 1e-4 * self.critical)
        sizes = smallest * (self.critical / smallest) ** shares
        ages = (
            self.ages(np.append(sizes, self.part.strength.steps())),
            self.youngest * shares,
            lowest * 5e-4 ** shares[::2],
            self.part.curve.jumps() - self._origin,
        )
        return np.unique(np.concatenate(ages).clip(lowest, 0.0))

    @cached_property
    def fine_outline(self) -> Array:
        """The ages at which `mean_hazard` is given."""
        return self.outline(_OUTLINE_POINTS)

    def mean_hazard(self, stress: float) -> Array:
        """Roughly, the hazard of a part whose toughness is not known. It serves to choose cells."""
        if stress not in self._mean_hazards:
            scores, weights = toughness_scores(
                1.0 if is_random(self.part.strength.toughness) else 0
            )
            hazards = self.hazards(self.fine_outline, self.toughness(scores), stress)
            self._mean_hazards[stress] = weights @ hazards
        return self._mean_hazards[stress]

    def _thresholds(self, ages: Array, toughness: Array, stress: float) -> Array:
        """Under a narrow load, the ages at which each toughness starts to fail."""
        levels = self.load.stress_at(_CHANCES_OF_NARROW_LOAD)
        if levels[-1] > _NARROW_LOAD * levels[0]:
            levels = np.empty(0)
        if math.isfinite(self.load.cutoff):
            levels = np.append(levels, self.load.cutoff)
        if not levels.size:
            return levels
        levels = stress * np.unique(levels.round(6 - int(math.log10(levels.max()))))
        strength, sizes = self.part.strength, self.sizes(ages)
        by_fracture = (toughness[:, None] / levels).ravel()
        found = [
            np.interp(by_fracture, np.maximum.accumulate(strength.alpha(sizes)), ages),
            np.interp(
                -levels, np.maximum.accumulate(-np.minimum(strength.ceiling(sizes), 1e100)), ages
            ),
        ]
        # Under a fixed stress, the part then fails within a flight.
        return np.add.outer([0.0, 1.0], np.concatenate(found)).ravel()

    def hazard_edges(self, lowest: float, toughness: Array, stress: float, scale: float) -> Array:
        """`halved` cells of age, narrow where the hazard changes fast. `scale` is 1 at level 0."""
        ages, logs = self.fine_outline, np.log(np.maximum(self.mean_hazard(stress), _LEAST_HAZARD))
        # A cell ends each time that the hazard, or the count of outline points, has moved so far.
        steps = np.abs(widths_of(logs)) / _E_FOLDS + 2 * _BASE_CELLS / ages.size
        progress = np.append(0.0, np.minimum(steps, 4.0).cumsum())
        edges = np.interp(np.arange(0.0, progress[-1], scale), progress, ages)
        corners = self.part.strength.corners()
        corners = corners if corners.size <= 60 else self.part.strength.steps()
        marks = (edges, self.ages(corners), self._thresholds(ages, toughness, stress), [lowest, 0])
        return halved(np.unique(np.concatenate(marks).clip(lowest, 0.0)))

    def hazard_table(
        self, edges: Array, toughness: Weighted, stress: float, clock: CrackClock
    ) -> HazardTable:
        """The hazard on the cells between these ages."""
        points = gauss_points(edges)
        hazards = self.hazards(points.ravel(), toughness.values, stress)
        # Loads come once in each real flight, even if the crack all but stands still in it. With
        # this, a part whose hazard λ does not change survives t flights with the chance exp(−λt).
        steady = hazards * (1 + clock.theta / 2 * hazards)
        first, second = steady[:, ::2], steady[:, 1::2]
        means, sums = (first + second) / 2, np.zeros((toughness.values.size, edges.size))
        np.cumsum(means * widths_of(edges), axis=1, out=sums[:, 1:])
        slopes = math.sqrt(3) * (second - first) / np.maximum(means, 1e-300)
        mean_risk = toughness.weights @ -np.expm1(-hazards)
        return HazardTable(sums, slopes, mean_risk.reshape(points.shape))
