"""Values, at either end of a sample, that the rest of it cannot explain.

An outlier widens the fit that it is judged by, and several hide each other. So the values beyond
a wide gap are all set aside, and the nearest is tested against a fit to the rest.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from riskengine.fitting.estimation.likelihood import Likelihood, maximise
from riskengine.fitting.estimation.standard import StandardDistribution
from riskengine.model.records.base import Array

Rows = NDArray[np.intp]

# At each end, the nominal share of sound samples in which an outlier is named.
_CHANCE = 0.001
# Gaps, in interquartile ranges: one worth testing, and one that would hide the other end's.
_WIDE, _GROSS = 0.5, 3.0
_MOST_GAPS = 4
_FEWEST_LEFT = 3
# So small a share of a sample cannot widen its fit enough to look this likely.
_SMALL_SHARE, _LIKELY = 0.01, 0.05


def _beyond_gaps(values: Array, count: Array) -> list[tuple[Rows, float]]:
    """The rows below each wide gap in the lowest third, nearest first, with the gap's width."""
    order = np.flatnonzero(np.isfinite(values))
    order = order[np.argsort(values[order])]
    if order.size < 2:
        return []
    ranked, shares = values[order], np.cumsum(count[order]) / count[order].sum()
    low, high = ranked[shares.searchsorted([0.25, 0.75])]
    if shares[ranked.searchsorted(low, side="right") - 1] <= 1 / 3:
        # A placeholder can fill the lowest quarter, and would be its own yardstick.
        low = ranked[shares.searchsorted(1 / 3, side="right")]
    gaps = np.diff(ranked) / (high - low or np.ptp(ranked) or 1.0)
    wide = np.flatnonzero((gaps > _WIDE) & (shares[:-1] <= 1 / 3))[::-1]
    return [(order[last::-1], float(gaps[last])) for last in wide[:_MOST_GAPS]]


def outliers(
    law: StandardDistribution,
    lower: Array,
    upper: Array,
    count: Array,
    *,
    entry: Array | None = None,
    slope: float | None = None,
    line: tuple[float, float] | None = None,
) -> tuple[Rows, Rows]:
    """The rows that are too low, and those that are too high. Arguments are as `Likelihood`'s.

    The test is the likelihood ratio for giving one value a location of its own. For a normal
    sample it is Grubbs's test. `slope` is the reciprocal of a scale that is assumed. `line` is
    the slope and the location of a fit to the whole sample, which saves refitting a large one.
    """
    ends = _beyond_gaps(upper, count), _beyond_gaps(-lower, count)
    seen, ended = np.where(np.isfinite(upper), upper, lower), np.isfinite(upper)

    def highest(counts: Array) -> tuple[float, float]:
        """The log-likelihood at the best fit to these counts (NaN if none), and its slope."""
        kept = (counts > 0) & np.isfinite(seen)
        centre, width = np.median(seen[kept]), float(np.ptp(seen[kept])) or 1.0
        low, high = (lower[kept] - centre) / width, (upper[kept] - centre) / width
        late = None if entry is None else (entry[kept] - centre) / width
        likelihood = Likelihood(law, low, high, counts[kept], entry=late)
        start = np.array([slope * width if slope else 2.0, 0.0])
        peak = maximise(likelihood, start, np.array([[0.0, 1.0]]) if slope else None)
        jacobian = counts[lower == upper].sum() * math.log(width)
        return peak.value - jacobian if peak.converged else math.nan, peak.theta[0] / width

    def is_outlier(row: int, rest: Array) -> bool:
        if (size := rest[ended].sum() + 1) <= (1 if slope else _FEWEST_LEFT):
            return False
        with_it = rest.copy()
        with_it[row] = 1
        without, steepness = highest(rest)
        gain = without - highest(with_it)[0]
        # Alone, a value would sit at the law's mode, or its interval about that.
        if lower[row] == upper[row]:
            gain += float(law.density(np.zeros(1))[0][0]) + math.log(steepness)
            if not slope:
                # It would also lend its weight to a smaller scale.
                gain += (size * math.log(size / (size - 1)) - 1) / 2
        elif math.isfinite(width := upper[row] - lower[row]):
            gain += math.log(np.diff(law.cdf(steepness * width * np.array([-0.5, 0.5])))[0])
        if not gain > 0:
            return False
        if slope:
            tail = special.ndtr(-math.sqrt(2 * gain))
        else:
            t = math.sqrt((size - 2) * math.expm1(min(2 * gain / size, 600)))
            tail = special.stdtr(size - 2, -t)
        return bool(tail * (size if ended[row] else rest.sum() + 1) < _CHANCE)

    def is_plainly_sound(rows: Rows) -> bool:
        if line is None or count[rows].sum() > _SMALL_SHARE * count[ended].sum():
            return False
        below, above = line[0] * (np.array([upper[rows[0]], lower[rows[0]]]) - line[1])
        return bool(min(law.cdf(below), law.sf(above)) * count.sum() > _LIKELY)

    def found(own: list[tuple[Rows, float]], other: list[tuple[Rows, float]]) -> Rows:
        for rows, _ in own:
            rest = count.astype(float)
            for aside in (rows, *(far for far, gap in other if gap > _GROSS)):
                rest[aside] = 0
            if not is_plainly_sound(rows) and is_outlier(int(rows[0]), rest):
                return rows[::-1]
        return np.empty(0, np.intp)

    return found(*ends), found(*ends[::-1])
