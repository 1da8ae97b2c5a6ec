"""The findings on one part, and the initial size that follows from them by Bayes' rule.

With F the distribution of the initial size a₀, and aᵢ that crack's size at finding i,

    dF(a₀ | findings) ∝ dF(a₀) · Π Lᵢ(aᵢ).

The crack grows along the curve of each epoch in turn, and keeps its size at each modification.

At one growth rate, a₀ alone sets every aᵢ, and the posterior is worked out here. Under random
scatter or correlated misses the findings bear on those too, so the solvers weigh them. Survival to
today is left to each SFPOF method: with it, `freudenthal` gives the exact posterior risk.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.distributions import Distribution
from riskengine.model.growth.curve import Curve
from riskengine.model.records.base import Array
from riskengine.model.service.history import UNEXPLAINED, FittedMeasurement, Observation
from riskengine.model.sizes.posterior import Posterior

# A measurement this many sizing errors from the best fit contradicts the model.
_LARGEST_RESIDUAL = 5.0
# Findings whose likelihood is below this are taken to be impossible.
_LEAST_EVIDENCE = 1e-200
# The normal scores at which a measurement or a POD is sampled, to show the likelihood's shape.
_OUTLINE_SCORES = np.arange(-12.0, 12.5, 0.5)
# Stands in for an infinite critical size.
_LARGEST_SIZE = 1e100


class Stretch(NamedTuple):
    """How one part's crack grows during one epoch."""

    start: int
    """The flight after which the epoch begins."""
    curve: Curve
    critical_crack: float
    """In the case's length."""
    speed: float
    """The flights of the curve that a flight is worth, or 1 if that is random."""
    age_ratio: float
    """Its curve's ages over the last stretch's, or NaN if it is the first or has a new shape."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The findings on one part during one epoch. Call it with initial sizes for their likelihood.

    Where a method takes a `speed`, that replaces the first stretch's, and the others follow it.
    """

    path: tuple[Stretch, ...]
    """Each epoch from the one that fitted the part to this one."""
    observations: tuple[Observation, ...]
    """In order of time, with flights counted from this epoch's `start`."""
    length: str
    """The case's unit of length, for messages."""
    allowed_wander: float = 0.0
    """The wander that a measurement's misfit may be put down to, before it is refused."""

    @property
    def start(self) -> int:
        """The flight after which this epoch begins."""
        return self.path[-1].start

    @property
    def critical_crack(self) -> float:
        """The critical size in this epoch."""
        return self.path[-1].critical_crack

    def _flown(self, flight: int, speed: Array | float | None) -> list[Array | float]:
        """By stretch: the flights of its curve that are flown, up to `flight` of the last."""
        faster = 1.0 if speed is None else speed / self.path[0].speed
        spans = [later.start - each.start for each, later in itertools.pairwise(self.path)]
        return [
            faster * each.speed * each.curve.grows * span
            for each, span in zip(self.path, [*spans, flight], strict=True)
        ]

    def size_at(self, initial: Array, flight: int, speed: Array | float | None = None) -> Array:
        """The size that an inspection after `flight` meets, for each size at the part's fitting."""
        size, is_broken = initial, np.zeros((), bool)
        for stretch, flown in zip(self.path, self._flown(flight, speed), strict=True):
            # On a curve of the same shape, a crack keeps its place even where the curve is level.
            if math.isnan(stretch.age_ratio):
                origin, since = size, flown
            else:
                since = since * stretch.age_ratio + flown
            size = stretch.curve.grown(origin, since)
            is_broken = is_broken | (size >= stretch.critical_crack)
        return np.minimum(np.where(is_broken, self.critical_crack, size), _LARGEST_SIZE)

    def initial_sizes(self, sizes: Array, flight: int, speed: Array | float | None = None) -> Array:
        """The sizes at the part's fitting of the cracks that have `sizes` after `flight`."""
        for stretch, flown in zip(self.path[::-1], self._flown(flight, speed)[::-1], strict=True):
            sizes = stretch.curve.size(stretch.curve.age(sizes) - flown)
        return sizes

    def __call__(self, initial: Array) -> Array:
        chances = np.ones_like(initial)
        for each in self.observations:
            chances = chances * each.chance(self.size_at(initial, each.flight))
        return chances

    def check_sizes(self) -> None:
        """Refuse a measured crack that would have broken the part."""
        for each in self.observations:
            if each.finding.size and each.finding.size >= self.critical_crack:
                problem = (
                    f"{each.finding.size:g} {self.length} is not below the critical size, "
                    f"{self.critical_crack:g} {self.length}"
                )
                fix = f"check it against {section('[units]')}"
                raise InputError(problem, fix, f"{each.field}.size")

    def sizes_found(self, initial: Array, speed: Array | float | None = None) -> Array:
        """The size at each finding of one crack, whose `initial` size is an array of one."""
        flights = (each.flight for each in self.observations)
        return np.concatenate([self.size_at(initial, flight, speed) for flight in flights])

    def fitted(self, size: Distribution) -> Array:
        """The size at each finding of a crack that starts at the median of `size`."""
        return self.sizes_found(size.from_score([0.0]))

    @property
    def has_measurements(self) -> bool:
        """Whether any of the findings is a measured crack."""
        return any(each.finding.size for each in self.observations)

    def measurements(self, fitted: Array) -> list[FittedMeasurement]:
        """The measured cracks. `fitted` holds the model's size at every finding."""
        return [
            FittedMeasurement(each, float(size), float(each.finding.residual(size)))
            for each, size in zip(self.observations, fitted, strict=True)
            if each.finding.size
        ]

    def _may_have_wandered(self, measurements: Sequence[FittedMeasurement]) -> bool:
        """Whether `allowed_wander` could explain how far the crack moved between measurements."""
        curve, speed = self.path[-1].curve, self.path[-1].speed
        if not (curve.grows and self.allowed_wander):
            return False
        errors = np.array([-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL])
        # The least and the most by which the crack was ahead of the fit: at first, by nothing.
        flight, ahead = self.path[0].start - self.start, np.zeros(2)
        for observation, fitted, _ in measurements:
            now = curve.age(observation.finding.true_sizes(errors)) - curve.age(fitted)
            variance = curve.fivefold_time() * speed * (observation.flight - flight)
            furthest = _LARGEST_RESIDUAL * self.allowed_wander * math.sqrt(variance)
            if now[0] - ahead[1] > furthest or ahead[0] - now[1] > furthest:
                return False
            flight, ahead = observation.flight, now
        return True

    def check_fit(self, fitted: Array) -> None:
        """Refuse a measurement that contradicts the `fitted` size at its finding."""
        measurements = self.measurements(fitted)
        for observation, size, residual in measurements:
            if abs(residual) > _LARGEST_RESIDUAL and not self._may_have_wandered(measurements):
                problem = (
                    f"is {abs(residual):.3g} sizing errors from {size:.3g} {self.length}, the size "
                    "that best fits the initial sizes, the growth curve and the other findings"
                )
                fix = f"{UNEXPLAINED}, or the growth factor in {section('[scatter]')} is too narrow"
                raise InputError(problem, fix, f"{observation.field}.size")

    def outline(self) -> Iterator[Array]:
        """The initial sizes at which the likelihood changes quickly."""
        for each in self.observations:
            sizes = each.finding.true_sizes(_OUTLINE_SCORES)
            if each.pod is not None:
                sizes = np.append(sizes, each.pod.landmarks(_OUTLINE_SCORES[::2]))
            yield self.initial_sizes(sizes, each.flight)

    def corners(self) -> Iterator[Array]:
        """The initial sizes at which the likelihood steps."""
        for each in self.observations:
            steps = _steps(self.path[-1])
            if each.pod is not None:
                steps = np.append(steps, each.pod.steps())
            yield self.initial_sizes(steps, each.flight)
        for count, (stretch, later) in enumerate(itertools.pairwise(self.path), start=1):
            earlier = dataclasses.replace(self, path=self.path[:count])
            yield earlier.initial_sizes(_steps(stretch), later.start - stretch.start)


def _steps(stretch: Stretch) -> Array:
    """The sizes that a crack jumps to, and the one at which it stops."""
    jumps = stretch.curve.size(stretch.curve.jumps())
    return np.append(jumps, min(stretch.critical_crack, _LARGEST_SIZE))


class Seen(NamedTuple):
    """One finding, and the evidence that holds it."""

    evidence: Evidence
    observation: Observation


def observations_of(life: Sequence[Evidence]) -> Iterator[Seen]:
    """Every finding on one part, in order of time."""
    return (Seen(evidence, each) for evidence in life for each in evidence.observations)


def _likelihood(life: Sequence[Evidence], initial: Array) -> Array:
    return functools.reduce(np.multiply, (evidence(initial) for evidence in life))


def posterior_size(prior: Distribution, life: Sequence[Evidence]) -> Posterior:
    """A part's initial size, given findings that bear on its size alone."""
    outline = np.concatenate([sizes for evidence in life for sizes in evidence.outline()])
    corners = np.concatenate([sizes for evidence in life for sizes in evidence.corners()])
    return Posterior.of(prior, functools.partial(_likelihood, life), outline, corners)


def updated(prior: Distribution, life: Sequence[Evidence], inputs: tuple[object, ...]) -> Posterior:
    """The `posterior_size`, once the findings are known to be possible.

    `inputs` must hold everything that the prior and the evidence were made from. They are the key
    under which the posterior is kept, since a search runs one history under many plans.
    """
    return _checked_posterior(_PosteriorKey(inputs, prior, life))


@dataclass(frozen=True)
class _PosteriorKey:
    """A prior and its evidence, which are compared only by the `inputs` that they come from."""

    inputs: tuple[object, ...]
    prior: Distribution = dataclasses.field(compare=False)
    life: Sequence[Evidence] = dataclasses.field(compare=False)


@functools.lru_cache(maxsize=64)
def _checked_posterior(key: _PosteriorKey) -> Posterior:
    posterior = posterior_size(key.prior, key.life)
    if not math.isfinite(posterior.evidence) or posterior.evidence < _LEAST_EVIDENCE:
        raise InputError("no initial size can explain these findings", UNEXPLAINED, "history")
    for evidence in key.life:
        if evidence.has_measurements:
            evidence.check_fit(evidence.fitted(posterior))
    return posterior
