"""Curves, distributions and POD curves as tables that the kernels can look up."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.model.distributions import Distribution
from riskengine.model.growth.curve import Curve
from riskengine.model.records.base import Array
from riskengine.model.service.pod import PodCurve
from riskengine.solver.sampling.kernels.layout import LEAST_FACTOR, REACH

# The tables run a little past the furthest score that is drawn.
LAST_SCORE = REACH + 0.5
_SCORES = np.linspace(-LAST_SCORE, LAST_SCORE, 51)
_SMALLEST, _LARGEST = 1e-200, 1e200
_MOST_KNOTS = 200_000
# The score of a POD of 1: no latent detectability can bring it within reach of a miss.
_CERTAIN_SCORE = 60.0


class Quantiles(NamedTuple):
    """A distribution's values at some normal scores, between which ln value is straight."""

    distribution: Distribution | None
    scores: Array
    logs: Array

    def log_value(self, score: ArrayLike) -> Array:
        """ln of the value at a score."""
        return np.interp(np.asarray(score, dtype=float), self.scores, self.logs)

    def score(self, log_value: ArrayLike) -> Array:
        """The inverse of `log_value`."""
        return np.interp(np.asarray(log_value, dtype=float), self.logs, self.scores)

    def as_factor(self) -> Quantiles:
        """These quantiles held above 0, as the kernels hold a factor that they divide by."""
        return self._replace(logs=np.maximum(self.logs, math.log(LEAST_FACTOR)))


class Tables:
    """Tables packed into one array. Adding one returns its place there."""

    def __init__(self) -> None:
        self._pieces: list[Array] = []
        self._size = 0
        # By identity, since not every distribution can be hashed. Each is kept alive beside its id.
        self._knots: dict[int, tuple[Quantiles, Array]] = {}
        self.pod = functools.cache(self._pod)

    def packed(self) -> Array:
        """All the tables so far, end to end."""
        self._pieces = [np.concatenate(self._pieces)] if len(self._pieces) > 1 else self._pieces
        return self._pieces[0]

    def listed(self, values: Array) -> int:
        """Add the rows of `values`, after their count."""
        place = self._size
        self._pieces += [np.array([float(len(values))]), values.ravel()]
        self._size += 1 + values.size
        return place

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        slopes: tuple[float, float] = (0.0, 0.0),
        rates: Array | None = None,
    ) -> int:
        """Add straight segments, with `slopes` before and after. A repeated x is a step.

        Where `rates` (before the first knot, and from each) is above 0, the segment is curved.
        """
        xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        # A row is (x, y, slope, rate) for the segment from one knot. Row 0 is for before the first.
        knots = np.zeros((xs.size + 1, 4))
        knots[0, :3] = xs[0], ys[0], slopes[0]
        knots[1:, 0], knots[1:, 1] = xs, ys
        widths = np.diff(xs)
        np.divide(np.diff(ys), widths, out=knots[1:-1, 2], where=widths > 1e-290)
        knots[-1, 2] = slopes[1]
        knots[:, 3] = 0.0 if rates is None else rates
        return self.listed(knots)

    def curve(self, curve: Curve) -> tuple[int, int]:
        """Add size by age, and age by size."""
        rates = np.append(curve.first_rate, curve.rates)
        return (
            self.line(curve.ages, curve.sizes, rates=rates),
            self.line(curve.sizes, curve.ages, rates=rates),
        )

    def _knots_of(self, distribution: Distribution | None) -> tuple[Quantiles, Array]:
        if id(distribution) not in self._knots:
            certain = np.zeros(1), np.ones(1)
            scores, values = certain if distribution is None else _quantile_knots(distribution)
            logs = np.log(np.maximum(values, _SMALLEST))
            self._knots[id(distribution)] = Quantiles(distribution, scores, logs), values
        return self._knots[id(distribution)]

    def knots(self, distribution: Distribution | None) -> Quantiles:
        """A distribution as the kernels see it, without adding it. None stands for 1."""
        return self._knots_of(distribution)[0]

    def quantiles(self, distribution: Distribution | None, factor: float = 1.0) -> int:
        """Add `factor` times a distribution's value, by normal score. None stands for 1."""
        (_, scores, logs), values = self._knots_of(distribution)
        rates = np.zeros(scores.size + 1)
        is_curved = (np.diff(scores) > 0) & (values[:-1] > 0)
        np.divide(np.diff(logs), np.diff(scores), out=rates[1:-1], where=is_curved)
        return self.line(scores, values * factor, rates=rates)

    def _pod(self, pod: PodCurve, correlation: float) -> int:
        """Add the normal score of a POD curve, by size, finely enough for a `correlation`."""

        def probit(sizes: Array) -> Array:
            found, missed = pod.outcomes(sizes)
            tail = np.maximum(special.ndtri(np.minimum(found, missed)), -_CERTAIN_SCORE)
            return np.where(found < missed, tail, -tail)

        def is_rough(x: Array, y: Array, middle: Array, value: Array) -> Array:
            straight = y[0] + (y[1] - y[0]) * (middle - x[0]) / (x[1] - x[0])
            # Far out, where chances are below 1e-17, a looser fit will do.
            allowed = np.where(np.abs(value) < 8.5, 5e-5 * math.sqrt(1 - correlation), 0.1)
            return np.abs(value - straight) > allowed

        outline = pod.landmarks(_SCORES)
        ends = outline[outline > 0].min(initial=1.0), outline.max(initial=1.0)
        beyond = np.outer(ends, 10.0 ** np.arange(-12, 13)).ravel()
        # A corner's neighbour below keeps a step from being spread.
        sizes = np.concatenate((outline, np.nextafter(pod.steps(), 0), beyond))
        sizes, scores = refined(probit, np.unique(sizes[sizes > _SMALLEST]), is_rough)
        return self.line(np.append(0.0, sizes), np.append(probit(np.zeros(1)), scores))


def refined(
    function: Callable[[Array], Array],
    x: Array,
    is_rough: Callable[..., Array],
    most: int = _MOST_KNOTS,
) -> tuple[Array, Array]:
    """Halve, in ln x, each gap between knots that `is_rough`, until none is or `most` are added.

    Returns the knots and the function's values there. `is_rough(ends, heights, middle, value)`
    takes each gap's two ends and the values there (by end and gap), and its middle and the value.
    """
    y = function(x)
    knots, values = [x], [y]
    ends, heights = np.array((x[:-1], x[1:])), np.array((y[:-1], y[1:]))
    while ends.size and sum(map(len, knots)) < most + x.size:
        middle = np.sqrt(ends[0]) * np.sqrt(ends[1])
        value = function(middle)
        rough = (ends[1] - ends[0] > 1e-10 * ends[1]) & is_rough(ends, heights, middle, value)
        middle, value = middle[rough], value[rough]
        knots.append(middle)
        values.append(value)
        ends = np.hstack(((ends[0, rough], middle), (middle, ends[1, rough])))
        heights = np.hstack(((heights[0, rough], value), (value, heights[1, rough])))
    order = np.concatenate(knots).argsort()
    return np.concatenate(knots)[order], np.concatenate(values)[order]


def score_of(distribution: Distribution, x: Array) -> Array:
    """The normal score of P(X ≤ x), from whichever tail is the more accurate."""
    below, above = distribution.tails(x)
    atoms = np.array(sorted(distribution.atoms())).reshape(-1, 2)
    passed = atoms[:, 0].searchsorted(x, side="right")
    below = below + np.append(0.0, atoms[:, 1].cumsum())[passed]
    above = above + np.append(atoms[::-1, 1].cumsum()[::-1], 0.0)[passed]
    tail = special.ndtri(np.clip(np.minimum(below, above), 0.0, 0.5))
    return np.clip(np.where(below < above, tail, -tail), _SCORES[0], _SCORES[-1])


def _quantile_knots(distribution: Distribution) -> tuple[Array, Array]:
    """Scores and values, between which ln value is straight. A point mass is a flat stretch.

    The probability below each knot is exact, and the density between knots is right to 0.1%.
    """

    def is_rough(x: Array, z: Array, middle: Array, value: Array) -> Array:
        return np.abs(value - (z[0] + z[1]) / 2) > 2.5e-4 * (z[1] - z[0]) + 1e-12

    atoms = np.array([at for at, _ in distribution.atoms()])
    outline = distribution.landmarks(_SCORES)
    values = np.concatenate((outline, atoms, np.nextafter(atoms, 0)))
    values = np.unique(np.clip(values, _SMALLEST, _LARGEST))
    values, scores = refined(lambda x: score_of(distribution, x), values, is_rough)
    if 0 in atoms:
        values, scores = np.append([0.0, 0.0], values), np.append([_SCORES[0], scores[0]], scores)
    scores = np.maximum.accumulate(scores)
    # What lies just below a point mass takes its value, so that the stretch is exactly flat.
    is_edge = np.isin(np.nextafter(values, np.inf), atoms)
    return scores, np.where(is_edge, np.nextafter(values, np.inf), values)
