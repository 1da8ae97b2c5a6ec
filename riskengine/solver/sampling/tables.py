"""Curves, distributions and POD curves as tables that the kernels can look up."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.model.base import Array
from riskengine.model.distributions import Distribution
from riskengine.model.growth.curve import Curve
from riskengine.model.pod import PodCurve
from riskengine.solver.sampling.layout import REACH

_SCORES = np.linspace(-REACH - 0.5, REACH + 0.5, 51)
_SMALLEST, _LARGEST = 1e-200, 1e200
_MOST_KNOTS = 200_000
# A logit beyond 600 is read as certainty.
_CERTAIN_LOGIT = 700.0


class Tables:
    """Tables packed into one array. Adding one returns its place there."""

    def __init__(self) -> None:
        self._pieces: list[Array] = []
        self._size = 0

    def packed(self) -> Array:
        """The array."""
        return np.concatenate(self._pieces)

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
        knots = np.zeros((xs.size + 1, 4))
        knots[0, :3], knots[1:, 0], knots[1:, 1] = (xs[0], ys[0], slopes[0]), xs, ys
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

    def quantiles(self, distribution: Distribution | None, factor: float = 1.0) -> int:
        """Add `factor` times a distribution's value, by normal score. None stands for 1."""
        if distribution is None:
            return self.line([0.0], [factor])
        scores, values = quantile_knots(distribution)
        rates = np.zeros(scores.size + 1)
        is_curved = (np.diff(scores) > 0) & (values[:-1] > 0)
        rises = np.diff(np.log(np.maximum(values, _SMALLEST)))
        np.divide(rises, np.diff(scores), out=rates[1:-1], where=is_curved)
        return self.line(scores, values * factor, rates=rates)

    def pod(self, pod: PodCurve) -> int:
        """Add the logit of a POD curve, by size."""

        def logit(sizes: Array) -> Array:
            found, missed = pod.outcomes(sizes)
            with np.errstate(divide="ignore"):
                return np.clip(np.log(found) - np.log(missed), -_CERTAIN_LOGIT, _CERTAIN_LOGIT)

        def is_rough(x: Array, y: Array, middle: Array, value: Array) -> Array:
            straight = y[0] + (y[1] - y[0]) * (middle - x[0]) / (x[1] - x[0])
            # Far out, where chances are below 1e-17, a looser fit will do.
            return np.abs(value - straight) > np.where(np.abs(value) < 40, 2e-4, 1.0)

        outline = pod.landmarks(_SCORES)
        ends = outline[outline > 0].min(initial=1.0), outline.max(initial=1.0)
        beyond = np.outer(ends, 10.0 ** np.arange(-12, 13)).ravel()
        # A corner's neighbour below keeps a step from being spread.
        sizes = np.concatenate((outline, np.nextafter(pod.steps(), 0), beyond))
        sizes, logits = _refined(logit, np.unique(sizes[sizes > _SMALLEST]), is_rough)
        return self.line(np.append(0.0, sizes), np.append(logit(np.zeros(1)), logits))


def _refined(
    function: Callable[[Array], Array], x: Array, is_rough: Callable[..., Array]
) -> tuple[Array, Array]:
    """Halve, in ln x, each gap between knots that `is_rough`, until none is."""
    y = function(x)
    knots, values = [x], [y]
    ends, heights = np.array((x[:-1], x[1:])), np.array((y[:-1], y[1:]))
    while ends.size and sum(map(len, knots)) < _MOST_KNOTS + x.size:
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


def quantile_knots(distribution: Distribution) -> tuple[Array, Array]:
    """Scores and values, between which ln value is straight. A point mass is a level stretch.

    The probability below each knot is exact, and the density between knots is right to 0.1%.
    """

    def is_rough(x: Array, z: Array, middle: Array, value: Array) -> Array:
        return np.abs(value - (z[0] + z[1]) / 2) > 2.5e-4 * (z[1] - z[0]) + 1e-12

    atoms = np.array([at for at, _ in distribution.atoms()])
    outline = distribution.landmarks(_SCORES)
    values = np.concatenate((outline, atoms, np.nextafter(atoms, 0)))
    values = np.unique(np.clip(values, _SMALLEST, _LARGEST))
    values, scores = _refined(lambda x: score_of(distribution, x), values, is_rough)
    if 0 in atoms:
        values, scores = np.append([0.0, 0.0], values), np.append([_SCORES[0], scores[0]], scores)
    scores = np.maximum.accumulate(scores)
    # What lies just below a point mass takes its value, so that the stretch is exactly level.
    is_edge = np.isin(np.nextafter(values, np.inf), atoms)
    return scores, np.where(is_edge, np.nextafter(values, np.inf), values)
