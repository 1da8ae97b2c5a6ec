"""Values, at either end of a sample, that the rest of it cannot explain.

An outlier widens the fit that it is judged by, and several hide each other. So the values beyond
a wide gap are all set aside, and the nearest is tested against a fit to the rest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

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


class _Beyond(NamedTuple):
    """The values beyond one wide gap."""

    rows: Rows
    """Their rows, nearest to the gap first."""
    gap: float
    """The gap's width, in interquartile ranges."""


def _beyond_gaps(values: Array, count: Array) -> list[_Beyond]:
    """The values below each wide gap in the lowest third, from the innermost gap outward."""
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
    return [_Beyond(order[last::-1], float(gaps[last])) for last in wide[:_MOST_GAPS]]


@dataclass(frozen=True)
class _TestedSample:
    """A sample whose ends are tested. Its fields are the arguments of `outliers`."""

    law: StandardDistribution
    lower: Array
    upper: Array
    count: Array
    entry: Array | None
    slope: float | None
    line: tuple[float, float] | None

    def outliers_among(self, this_end: list[_Beyond], other_end: list[_Beyond]) -> Rows:
        """The rows beyond the first gap at one end whose nearest value is an outlier."""
        gross = [beyond.rows for beyond in other_end if beyond.gap > _GROSS]
        for rows, _ in this_end:
            rest = self.count.astype(float)
            for aside in (rows, *gross):
                rest[aside] = 0
            if not self._is_plainly_sound(rows) and self._is_outlier(int(rows[0]), rest):
                return rows[::-1]
        return np.empty(0, np.intp)

    def _is_plainly_sound(self, rows: Rows) -> bool:
        """Whether a few rows of a large sample are likely enough under the fit to all of it."""
        complete = self.count[np.isfinite(self.upper)].sum()
        if self.line is None or self.count[rows].sum() > _SMALL_SHARE * complete:
            return False
        slope, location = self.line
        below, above = slope * (np.array([self.upper[rows[0]], self.lower[rows[0]]]) - location)
        return bool(min(self.law.cdf(below), self.law.sf(above)) * self.count.sum() > _LIKELY)

    def _is_outlier(self, row: int, rest: Array) -> bool:
        """Whether a row is too far from the others, whose counts are `rest`."""
        ended = np.isfinite(self.upper)
        size = rest[ended].sum() + 1
        if size <= (1 if self.slope else _FEWEST_LEFT):
            return False
        gain = self._gain_from_own_location(row, rest, size)
        if not gain > 0:
            return False
        if self.slope:
            tail = special.ndtr(-math.sqrt(2 * gain))
        else:
            t = math.sqrt((size - 2) * math.expm1(min(2 * gain / size, 600)))
            tail = special.stdtr(size - 2, -t)
        return bool(tail * (size if ended[row] else rest.sum() + 1) < _CHANCE)

    def _gain_from_own_location(self, row: int, rest: Array, size: float) -> float:
        """The log of the likelihood ratio. `size` counts the values that ended, with this one."""
        with_it = rest.copy()
        with_it[row] = 1
        without, slope = self._best_fit(rest)
        gain = without - self._best_fit(with_it)[0]
        # Alone, a value would sit at the law's mode, or its interval about that.
        width = self.upper[row] - self.lower[row]
        if width == 0:
            gain += float(self.law.density(np.zeros(1))[0][0]) + math.log(slope)
            if not self.slope:
                # It would also lend its weight to a smaller scale.
                gain += (size * math.log(size / (size - 1)) - 1) / 2
        elif math.isfinite(width):
            gain += math.log(np.diff(self.law.cdf(slope * width * np.array([-0.5, 0.5])))[0])
        return gain

    def _best_fit(self, counts: Array) -> tuple[float, float]:
        """The log-likelihood at the best fit to these counts (NaN if none), and its slope."""
        lower, upper, slope = self.lower, self.upper, self.slope
        seen = np.where(np.isfinite(upper), upper, lower)
        kept = (counts > 0) & np.isfinite(seen)
        centre, width = np.median(seen[kept]), float(np.ptp(seen[kept])) or 1.0
        low, high = (lower[kept] - centre) / width, (upper[kept] - centre) / width
        late = None if self.entry is None else (self.entry[kept] - centre) / width
        likelihood = Likelihood(self.law, low, high, counts[kept], entry=late)
        start = np.array([slope * width if slope else 2.0, 0.0])
        peak = maximise(likelihood, start, np.array([[0.0, 1.0]]) if slope else None)
        jacobian = counts[lower == upper].sum() * math.log(width)
        return peak.value - jacobian if peak.converged else math.nan, peak.theta[0] / width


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
    sample = _TestedSample(law, lower, upper, count, entry, slope, line)
    low_end, high_end = _beyond_gaps(upper, count), _beyond_gaps(-lower, count)
    return sample.outliers_among(low_end, high_end), sample.outliers_among(high_end, low_end)
