"""The rows of a map: a density, tabulated and turned into a rising function of drawn scores."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.records.base import Array
from riskengine.solver.sampling.branches import Branch
from riskengine.solver.sampling.kernels.layout import MAP_POINTS, MAP_STEP, REACH
from riskengine.solver.sampling.tables import LAST_SCORE, refined

# The drawn scores at which a map is tabulated, the index of 0 among them, and the count in a unit.
DRAWN = np.linspace(-REACH, REACH, MAP_POINTS)
CENTRE, _UNIT = MAP_POINTS // 2, round(1 / MAP_STEP)
_LOWER_HALF = special.ndtr(DRAWN[: CENTRE + 1])
# The true scores at which a density is first evaluated.
SCORES = np.arange(-LAST_SCORE, LAST_SCORE + 0.1, 0.25)
# A density is tabulated to this many e-folds below its peak, and to this error in its logarithm.
_DEPTH, _LOG_ERROR = 90.0, 0.15
# Between two speeds, a map may be out by this share of its spread. It is widened to make up.
_MAP_ERROR, _WIDENING = 0.08, 0.02
_MOST_KNOTS = 400


class SpeedLikelihood(NamedTuple):
    """ln of the findings' likelihood, against ln speed."""

    speeds: Array
    """ln speed, at each knot."""
    logs: Array
    """ln likelihood, at each knot."""

    def __call__(self, speeds: Array) -> Array:
        return np.interp(speeds, self.speeds, self.logs)

    @classmethod
    def product(cls, factors: Iterable[tuple[int, SpeedLikelihood]]) -> SpeedLikelihood:
        """That of independent findings. Each comes with the number of times that it counts."""
        listed = list(factors)
        speeds = np.unique(np.concatenate([each.speeds for _, each in listed]))
        return cls(speeds, np.sum([count * each(speeds) for count, each in listed], axis=0))

    def peaks(self) -> Array:
        """ln speed at its highest local maxima."""
        padded = np.concatenate(([-np.inf], self.logs, [-np.inf]))
        tops = np.flatnonzero((self.logs > padded[:-2]) & (self.logs >= padded[2:]))
        return self.speeds[tops[np.argsort(-self.logs[tops])[:8]]]


def _lower_quantiles(scores: Array, logs: Array) -> tuple[Array, float]:
    """A density's quantiles up to its median, and its whole mass.

    Its logarithm is `logs` at the `scores`, and is straight between them.
    """
    widths, rises = np.diff(scores), np.diff(logs)
    rises = np.where(np.abs(rises) < 1e-9, 1e-9, rises)
    masses = widths * np.exp(np.maximum(logs[:-1], logs[1:])) * special.exprel(-np.abs(rises))
    below = np.append(0.0, masses.cumsum())
    wanted = _LOWER_HALF * below[-1]
    cell = np.maximum(below.searchsorted(wanted) - 1, 0)
    share = np.clip((wanted - below[cell]) / masses[cell], 0.0, 1 - 1e-15)
    passed = np.log1p(share * np.expm1(rises[cell])) / rises[cell]
    return scores[cell] + widths[cell] * passed, float(below[-1])


def map_row(scores: Array, logs: Array, branch: Branch) -> tuple[float, Array]:
    """ln of the mass of the density exp(`logs`) / √2π, and the map that leads to it."""
    peak = logs.max()
    logs = np.maximum(logs - peak, -600.0)
    # Each half is measured from its own tail, so that both tails keep their digits.
    lower, mass = _lower_quantiles(scores, logs)
    row = np.append(lower, -_lower_quantiles(-scores[::-1], logs[::-1])[0][-2::-1])
    row += _WIDENING * DRAWN * _spread(row)
    # An edge itself may have the next branch's value, which would pass for a way to failure.
    margin = 1e-7 * min(branch.high - branch.low, 1.0)
    row = np.clip(row, branch.low + margin, branch.high - margin)
    return peak + math.log(mass / math.sqrt(2 * math.pi)), np.maximum.accumulate(row)


def _spread(rows: Array) -> Array:
    """About the standard deviation of the scores that each row gives."""
    return (rows[..., CENTRE + _UNIT] - rows[..., CENTRE - _UNIT]) / 2


def scores_in(branch: Branch, marks: Array | tuple[()] = ()) -> Array:
    """The true scores at which to evaluate a density within a branch, `marks` among them."""
    return np.unique(np.clip(np.concatenate((SCORES, marks)), branch.low, branch.high))


def tabulated(
    function: Callable[[Array], Array],
    start: Array,
    log_prior: Callable[[Array], Array],
    is_bent: Callable[[Array, Array], Array] | None = None,
) -> tuple[Array, Array]:
    """Knots, and a function's values at them, close enough to interpolate it where it matters.

    The function's first column is a log-likelihood, and it matters where the posterior is within
    `_DEPTH` of its peak. `is_bent` can ask for more knots for the sake of the other columns.
    """
    peak = -math.inf

    def is_rough(x: Array, y: Array, middle: Array, value: Array) -> Array:
        nonlocal peak
        highest = np.maximum(y[..., 0].max(axis=0), value[:, 0]) + log_prior(np.log(middle))
        peak, straight = max(peak, highest.max()), y.mean(axis=0)
        is_off = (np.abs(value - straight)[:, 0] > _LOG_ERROR) & (highest > peak - _DEPTH)
        if is_bent is not None:
            is_off |= is_bent(value, straight) & (highest > peak - _DEPTH / 3)
        return is_off & (x[1] > x[0] * (1 + 1e-8))

    knots = np.unique(np.exp(np.clip(start, -700, 700)))
    knots, values = refined(lambda x: function(np.log(x)), knots, is_rough, _MOST_KNOTS)
    return np.log(knots), values


def is_map_bent(middle: Array, straight: Array) -> Array:
    """Whether the map in the middle of a gap is too far from the mean of those at its ends."""
    rows = middle[:, -MAP_POINTS:]
    errors = np.abs(rows - straight[:, -MAP_POINTS:])[:, CENTRE + _UNIT * np.array([-2, 0, 2])]
    return errors.max(axis=1) > _MAP_ERROR * _spread(rows)
