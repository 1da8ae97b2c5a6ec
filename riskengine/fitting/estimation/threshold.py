"""The threshold of a three-parameter Weibull, by its profile likelihood.

With an exact failure time, the likelihood is unbounded as the threshold nears it at a shape below
1. The estimate is the local maximum short of that, and where there is none, there is no estimate.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.text import with_unit
from riskengine.fitting.estimation.standard import EXTREME
from riskengine.fitting.estimation.surface import NoMaximumError, Quantity, Surface
from riskengine.fitting.life.data import LifeData

MOST_ROWS = 20_000
# Thresholds are searched by depth: ln(first / (first − threshold)), first being the first failure.
_DEPTHS = np.concatenate(([0.0, 1e-3], np.arange(0.05, 1, 0.05), np.arange(1, 16, 0.2)))
_FLAT = 1e-9


class ThresholdProfile:
    """The best two-parameter fit at each threshold. `best` is the one at the estimate."""

    def __init__(self, data: LifeData, shape: float | None) -> None:
        from scipy import optimize

        if data.lower.size > MOST_ROWS:
            problem = f"a threshold is fitted to at most {MOST_ROWS:,} rows"
            raise InputError(problem, "group equal rows with a count, or fix the threshold")
        self._data, self._shape, self._first = data, shape, float(data.upper.min())
        self._surface = functools.lru_cache(maxsize=32)(self._build)
        self._surface(0.0).peak  # noqa: B018  (Its reason for having no maximum is the clearest.)
        self._heights = heights = np.array([self._height(depth) for depth in _DEPTHS])
        before = np.append(-np.inf, heights[:-2])
        falls = (heights[:-1] > heights[1:] + _FLAT) & np.isfinite(heights[1:])
        peaks = np.flatnonzero((heights[:-1] >= before) & falls)
        distinct = np.unique(np.append(data.lower, data.upper[data.upper < np.inf]))
        if not peaks.size or np.count_nonzero(distinct) < 3 - (shape is not None):
            raise NoMaximumError(
                "the likelihood has no maximum: it never falls as the threshold nears the first "
                f"failure, {with_unit(self._first, data.unit)}",
                "fit two parameters, or assume a fixed shape above 1 or a fixed threshold",
            )
        self._place = place = int(peaks[np.argmax(heights[peaks])])
        refined = optimize.minimize_scalar(
            lambda depth: -max(self._height(depth), -1e300),
            bounds=(_DEPTHS[max(place - 1, 0)], _DEPTHS[place + 1]),
            method="bounded",
            options={"xatol": 1e-10},
        )
        self._depth = max(float(_DEPTHS[place]), float(refined.x), key=self._height)
        if self._height(0.0) >= self._height(self._depth) - _FLAT and place == 0:
            self._depth = 0.0
        self.best = self._surface(self._depth)
        self._ranges: dict[float, tuple[float, float, bool]] = {}

    def _threshold(self, depth: float) -> float:
        return abs(self._first * math.expm1(-depth))

    def _build(self, depth: float) -> Surface:
        return Surface(self._data, EXTREME, self._threshold(depth), self._shape)

    def _height(self, depth: float) -> float:
        try:
            return self._surface(float(depth)).highest
        except NoMaximumError:
            return -math.inf

    def _range(self, drop: float) -> tuple[float, float, bool]:
        """The depths within `drop` of the maximum, and whether the deeper end is a true bound."""
        from scipy import optimize

        if drop not in self._ranges:
            level = self.best.highest - drop
            low = self._heights < level

            def root(outside: float) -> float:
                def excess(depth: float) -> float:
                    return max(self._height(depth) - level, -1e3)

                return float(optimize.brentq(excess, self._depth, outside, xtol=1e-9))

            before = _DEPTHS[low & (self._depth > _DEPTHS)]
            after = _DEPTHS[low & (self._depth < _DEPTHS)]
            # Beyond the valley lies the unbounded rise, which is no part of this maximum.
            valley = _DEPTHS[self._place + int(np.argmin(self._heights[self._place :]))]
            self._ranges[drop] = (
                root(before[-1]) if before.size else 0.0,
                root(after[0]) if after.size else float(valley),
                bool(after.size),
            )
        return self._ranges[drop]

    def bounds(self, drop: float) -> tuple[float, float]:
        """Bounds on the threshold. Where the data set no upper one, it is the first failure."""
        low, high, closed = self._range(drop)
        return self._threshold(low), self._threshold(high) if closed else self._first

    def is_closed(self, drop: float) -> bool:
        """Whether the likelihood falls by `drop` before the threshold reaches the first failure."""
        return self._range(drop)[2]

    def bound(self, quantity: Quantity, at: float, drop: float, side: int) -> float:
        """As `Surface.bound`, but over every threshold that the data allow."""
        from scipy import optimize

        low, high, _ = self._range(drop)

        def inward(depth: float) -> float:
            left = self._height(depth) - self.best.highest + drop
            if left < -1e-6:
                return math.inf
            return -side * self._surface(float(depth)).bound(quantity, at, left, side)

        depths = np.unique(np.append(np.linspace(low, high, 5), self._depth))
        values = [inward(depth) for depth in depths]
        place = int(np.argmin(values))
        if not math.isfinite(values[place]) or depths.size == 1:
            return -side * values[place]
        worst = max(value for value in values if math.isfinite(value))
        refined = optimize.minimize_scalar(
            lambda depth: float(np.clip(inward(depth), -1e100, worst)),
            bounds=(depths[max(place - 1, 0)], depths[min(place + 1, depths.size - 1)]),
            method="bounded",
            options={"xatol": 2e-3 * (high - low)},
        )
        return -side * min(values[place], float(refined.fun))
