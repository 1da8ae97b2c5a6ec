"""Drawing one step of a wandering crack's clock, in whole steady flights.

A step is drawn from a mixture of rising functions of a normal score, which lead it to where it
matters: to a measured size, or to failure. It is weighted by its true chance over the mixture's.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy import special

from riskengine.model.records.base import Array
from riskengine.model.wander import CrackClock

# How a flight's outputs meet the clock: on the flight, at its end, and at its start.
PASSING, ENDING, STARTING = range(3)
# Or they correct for where in its first steady flight a part fails.
WITHIN_FIRST = 3
# Beyond these, a hazard makes no difference to that.
_LEAST_HAZARD, _MOST_HAZARD = 1e-6, 50.0
_OUTLINE = np.linspace(-14.0, 14.0, 1401)
# About a quarter of the draws near a flight fall on it, and the rest at every distance.
_NEAREST, _E_FOLDS = 0.3, 4.0


class StepGuide(NamedTuple):
    """One part of a mixture. All its values are by sample."""

    share: Array | float
    step: Callable[[Array], Array]
    """The step at a normal score."""
    score: Callable[[Array], Array]
    """Its inverse."""


def like_clock(share: Array | float, flights: float, theta: float) -> StepGuide:
    """Nearly the clock's own distribution, if `theta` is its own."""
    mean = max(flights, 0.5)
    clock = CrackClock(theta + 0.1 / mean)

    def score(steps: Array) -> Array:
        return np.asarray((steps - mean) / np.sqrt(clock.theta * np.maximum(steps, 1e-30)))

    return StepGuide(share, lambda scores: clock.from_score(mean, scores), score)


def normal(share: Array | float, mean: Array, sd: Array) -> StepGuide:
    """A normal distribution."""
    return StepGuide(share, lambda scores: mean + sd * scores, lambda steps: (steps - mean) / sd)


def near(share: float, step: Array) -> StepGuide:
    """Steps at every distance from one."""
    return StepGuide(
        share,
        lambda scores: step + _NEAREST * np.sinh(_E_FOLDS * scores),
        lambda steps: np.arcsinh((steps - step) / _NEAREST) / _E_FOLDS,
    )


def draw(
    rng: np.random.Generator, guides: Sequence[StepGuide], count: int, least: int
) -> tuple[Array, Array]:
    """Whole steps of `least` or more, and the mixture's chance of each."""
    pick, scores, steps = rng.random(count), rng.standard_normal(count), np.zeros(count)
    for guide in guides:
        steps = np.where(pick >= 0, guide.step(scores), steps)
        pick -= guide.share
    steps = np.clip(steps.round(), least, 1e15)
    chances = np.zeros(count)
    for guide in guides:
        low = np.where(steps > least, guide.score(steps - 0.5), -np.inf)
        high = guide.score(steps + 0.5)
        side = np.where(low > 0, -1.0, 1.0)  # The smaller tail keeps the digits.
        chances += guide.share * np.abs(special.ndtr(side * high) - special.ndtr(side * low))
    return steps, np.maximum(chances, 1e-300)


def ending_chance(clock: CrackClock, flights: int, steps: Array, least: int) -> Array:
    """The chance that a step over so many flights rounds to `steps`, if `least` is the lowest."""
    if flights == 0:
        return (steps == least).astype(float)
    edges = np.column_stack((np.where(steps > least, steps, 0.0), steps + 1))
    return np.where(steps >= least, clock.rounded(flights, edges)[:, 0], 0.0)


def passing_chance(clock: CrackClock, flight: int, steps: Array) -> Array:
    """The mean share of the steady flight `steps` that the clock passes during one flight."""
    return clock.passed(flight, np.column_stack((steps - 1, steps)))[:, 0]


def lost_sooner(clock: CrackClock, flights: int, hazards: Array) -> Array:
    """Of the parts that fail in their first steady flight: the further share that has failed after
    so many real flights, since they fail early in that steady flight and not evenly through it.

    With N the clock and s the hazard of a steady flight, that is the mean of
    (1 − exp(−s N)) / (1 − exp(−s)) − N, over N under 1.
    """
    hazards = np.clip(hazards, _LEAST_HAZARD, _MOST_HAZARD)
    if flights == 0:
        return np.zeros(hazards.size)
    within_one = np.array([0.0, 1.0])
    under_one, short = clock.reached(flights, within_one), clock.rounded(flights, within_one)
    # Weighted by exp(−s N), the clock is again inverse Gaussian, but this many times slower.
    slowing = 1 + clock.theta * hazards[:, None]
    slower = CrackClock(cast(float, clock.theta / slowing))
    weighted = slower.reached(flights, slowing * within_one)[:, 0]
    failed = under_one - np.exp(-flights * hazards) * weighted
    steady = hazards * (1 + clock.theta * hazards / 2)
    return np.asarray(failed / -np.expm1(-steady) - (under_one - short))


@functools.lru_cache(maxsize=256)
def _quantiles(clock: CrackClock, flights: int) -> tuple[Array, Array]:
    """Normal scores, and ln of the clock's step at each."""
    steps = clock.from_score(flights, _OUTLINE)
    masses = clock.reached(flights, np.concatenate(([0.0], steps, [1e3 * steps[-1]])))
    below, above = masses.cumsum()[:-1], masses[::-1].cumsum()[::-1][1:]
    scores = np.where(below < above, 1.0, -1.0) * special.ndtri(
        np.maximum(np.minimum(below, above), 1e-300)
    )
    return scores, np.log(steps)


def at_scores(clock: CrackClock, flights: int, scores: Array) -> Array:
    """The clock's whole steps at some normal scores. None is 0, so that stops keep their order."""
    return np.maximum(np.exp(np.interp(scores, *_quantiles(clock, flights))).round(), 1.0)


class Tilt:
    """Normal scores for the steps that nothing guides, with means that adapt to the samples."""

    # This share is drawn from the true density, so that no weight can be huge.
    _UNTILTED = 0.15

    def __init__(self, count: int) -> None:
        self.means = np.zeros(count)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Scores by sample and step, and their weights."""
        is_tilted = rng.random((count, 1)) >= self._UNTILTED
        scores = rng.standard_normal((count, self.means.size)) + np.where(
            is_tilted, self.means, 0.0
        )
        ratios = np.exp(np.einsum("ij,j->i", scores - self.means / 2, self.means))
        return scores, 1 / (self._UNTILTED + (1 - self._UNTILTED) * ratios)

    def learn(self, scores: Array, importance: Array) -> None:
        """Move towards the samples, each by its share of the answer."""
        if importance.max(initial=0) > 1e-200:
            weights = importance / importance.sum()
            effective, means = 1 / np.sum(weights**2), np.einsum("i,ij->j", weights, scores)
            # A mean that is no larger than its own noise is shrunk to 0.
            means *= np.maximum(1 - 2 / effective / np.maximum(means**2, 1e-12), 0.0)
            self.means += (means - self.means) * effective / (effective + 0.5)
