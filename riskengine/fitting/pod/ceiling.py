"""Hits and misses under a POD that levels off at a ceiling, its `maximum`.

    POD(x) = maximum · F(slope · (x − middle))
    ln L = Σ hits · ln POD + misses · ln(1 − POD)

x is the size, or ln size, standardised to a mean of 0 and a standard deviation of 1. With a ceiling
this likelihood is not concave, so each search is started from several places.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from riskengine.fitting.estimation.likelihood import crossing
from riskengine.fitting.estimation.standard import StandardDistribution
from riskengine.model.records.base import Array

# The ranges that are searched. The steepest slope stands for a step.
_LOG_SLOPES = (math.log(1e-3), math.log(200.0))
_MAXIMA = (1e-3, 1.0)
_FURTHEST_X = 100.0

_Range = tuple[float, float]


class ScaledCurve(NamedTuple):
    """A POD curve against the standardised size x, and how well it fits."""

    middle: float
    """The x at which F's argument, the score, is 0."""
    slope: float
    maximum: float
    log_likelihood: float

    @property
    def is_step(self) -> bool:
        """Whether it is about as steep as the search allows."""
        return math.log(self.slope) > _LOG_SLOPES[1] - 1


def _climb(
    function: Callable[[Array], tuple[float, Array]],
    starts: Iterable[Sequence[float]],
    ranges: Sequence[_Range],
) -> tuple[Array, float]:
    """The highest point found from any of `starts`, and its height. `function` gives a gradient."""
    from scipy import optimize

    def negated(point: Array) -> tuple[float, Array]:
        value, gradient = function(point)
        return -value, -gradient

    low, high = np.transpose(ranges)
    options = {"ftol": 1e-13, "gtol": 1e-8}
    found = (
        optimize.minimize(
            negated, np.clip(start, low, high), jac=True, bounds=ranges, options=options
        )
        for start in starts
    )
    best = min(found, key=lambda each: each.fun)
    return best.x, -float(best.fun)


class CeilingLikelihood:
    """The likelihood of `hits` and `misses` at standardised sizes `x`."""

    def __init__(self, law: StandardDistribution, x: Array, hits: Array, misses: Array) -> None:
        self.law, self.x, self.hits, self.misses = law, x, hits, misses

    def _terms(self, scores: Array, maximum: float) -> tuple[float, Array, float]:
        """The log-likelihood, and its derivatives by each score and by the maximum."""
        # Clipped so that no step of a search meets an infinite cliff.
        z = np.clip(scores, -30.0, 30.0)
        # ln F and ln(1 − F), each with its derivative by the score.
        below, rise, _ = self.law.below(z)
        above, fall, _ = self.law.above(z)
        log_maximum = math.log(maximum)
        # ln(1 − POD) = ln((1 − maximum) + maximum · (1 − F))
        missed = np.logaddexp(math.log(max(1 - maximum, 1e-300)), log_maximum + above)
        value = np.sum(self.hits * (log_maximum + below) + self.misses * missed)
        by_score = self.hits * rise + self.misses * fall * np.exp(log_maximum + above - missed)
        by_maximum = self.hits / maximum - self.misses * np.exp(np.minimum(below - missed, 30.0))
        return float(value), np.where(z == scores, by_score, 0.0), float(by_maximum.sum())

    def best(self, starts: Iterable[ScaledCurve], maximum: float | None = None) -> ScaledCurve:
        """The most likely curve, with the maximum fixed or free."""

        def function(point: Array) -> tuple[float, Array]:
            middle, log_slope, top = point
            slope = math.exp(log_slope)
            scores = slope * (self.x - middle)
            value, by_score, by_maximum = self._terms(scores, top)
            return value, np.array([-slope * by_score.sum(), np.sum(by_score * scores), by_maximum])

        ranges = (
            (-_FURTHEST_X, _FURTHEST_X),
            _LOG_SLOPES,
            (maximum, maximum) if maximum else _MAXIMA,
        )
        points = [(each.middle, math.log(each.slope), each.maximum) for each in starts]
        (middle, log_slope, top), value = _climb(function, points, ranges)
        return ScaledCurve(float(middle), math.exp(log_slope), float(top), value)

    def guesses(self, plain: ScaledCurve) -> list[ScaledCurve]:
        """Where to start from: the curve with no ceiling, and steeper ones that level off."""
        guesses = [plain._replace(maximum=0.98)]
        # Each of the others rises where a small share of the hits has been passed, and levels
        # off at the share found among larger cracks.
        running = np.cumsum(self.hits) / self.hits.sum()
        for share, slope in ((1e-12, 50.0), (0.02, 10.0), (0.1, 5.0), (0.3, 3.0)):
            first = int(running.searchsorted(share))
            found, missed = self.hits[first:].sum(), self.misses[first:].sum()
            guesses.append(
                ScaledCurve(float(self.x[first]), slope, found / (found + missed + 1), 0.0)
            )
        return guesses

    def maximum_bounds(
        self, best: ScaledCurve, plain: ScaledCurve, drop: float
    ) -> tuple[float, float]:
        """The least and greatest maxima whose log-likelihood is within `drop` of the best."""

        def excess(maximum: float) -> float:
            return (
                self.best([best, plain], min(maximum, 1.0)).log_likelihood
                - best.log_likelihood
                + drop
            )

        low = crossing(excess, best.maximum, -0.05, best.maximum - _MAXIMA[0])
        high = crossing(excess, best.maximum, 0.05, 1 - best.maximum)
        return max(low, 0.0), min(high, 1.0)

    def size_bound(self, best: ScaledCurve, pod: float, drop: float, is_fixed: bool) -> float:
        """The greatest x at which a curve within `drop` of the best can be as low as `pod`."""
        if not is_fixed and self.best([best], pod).log_likelihood >= best.log_likelihood - drop:
            return math.inf
        score = float(self.law.score(pod / best.maximum))
        scores = (score, score) if is_fixed else (float(self.law.score(pod)), 30.0)

        def excess(x: float) -> float:
            # A curve through (x, pod) is set by a point: its ln slope, and its score at x.
            def function(point: Array) -> tuple[float, Array]:
                rises = math.exp(point[0]) * (self.x - x)
                below, rise, _ = (float(each[0]) for each in self.law.below(point[1:]))
                maximum = min(pod * math.exp(-below), 1.0)
                value, by_score, by_maximum = self._terms(rises + point[1], maximum)
                by_own = by_score.sum() - by_maximum * maximum * rise
                return value, np.array([np.sum(by_score * rises), by_own])

            slope = math.log(best.slope)
            starts = [(slope, score), (slope, best.slope * (x - best.middle)), (0.0, score)]
            return _climb(function, starts, (_LOG_SLOPES, scores))[1] - best.log_likelihood + drop

        return crossing(excess, best.middle + score / best.slope, 0.2, _FURTHEST_X)
