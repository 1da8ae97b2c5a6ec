"""The master curve a = G(τ): crack size against age on the curve, in flights."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from riskengine.core.errors import InputError
from riskengine.model.records.base import Array, Positive

# Ages are counted in whole flights, in floating point: slower curves would run out of digits.
SLOWEST_RATE = 1e-12
# A jump in size is spread over this many flights, which keeps the curve invertible.
JUMP_FLIGHTS = 1e-6
_TINY = 1e-300

GrowthFactor = Annotated[Positive, Field(ge=1e-3, le=1e3)]
"""How many times as fast as along the master curve a crack grows."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Knots joined by straight or exponential segments."""

    ages: Array
    """The age at each knot, in flights. They rise."""
    sizes: Array
    """The crack size at each knot, in the case's length. They never fall."""
    rates: Array
    """The growth of ln size per flight from each knot on, or 0 where the segment is straight."""
    first_rate: float
    """The growth of ln size per flight before the first knot, or 0 if the curve starts at size 0.
    """
    last_size: float
    """The size at which the data end. It is infinite for an exponential."""
    grows: bool = True
    """False if cracks do not grow. The curve then only orders sizes, and a crack keeps its age."""
    corners: NDArray[np.intp] | None = None
    """Where the knots only sample a smooth law: the indices of the few that outline it."""

    @classmethod
    def through(cls, ages: Array, sizes: Array, log: bool) -> Curve:
        """The curve through points whose ages and sizes never fall.

        With `log`, ln size is straight between them. Below the first point, it is the exponential
        through that point and the next larger one.
        """
        # Of several points at size 0, cracks start from the last.
        first = max(int(np.count_nonzero(sizes == 0)) - 1, 0)
        ages, sizes = np.array(ages[first:], dtype=float), np.array(sizes[first:], dtype=float)
        if ages[-1] - ages[0] > 1 / SLOWEST_RATE:
            raise InputError(
                "spans more than 1e12 flights", "check the unit of its times", "growth"
            )
        gaps = ages[1:] - ages[:-1]
        if gaps.min() < JUMP_FLIGHTS:
            # Move each knot just early enough to be `room` before the next.
            room = JUMP_FLIGHTS + 1e-15 * np.abs(ages).max()
            lead = room * np.arange(ages.size)
            ages = np.minimum.accumulate((ages - lead)[::-1])[::-1] + lead
            gaps = ages[1:] - ages[:-1]
        rates = np.zeros(ages.size)
        if log:
            # A segment that starts at size 0 stays straight.
            log_rates = np.diff(np.log(np.maximum(sizes, _TINY))) / gaps
            rates[:-1] = np.where(sizes[:-1] > 0, log_rates, 0.0)
        first_rate = 0.0
        if sizes[0] > 0:
            second = int(np.argmax(sizes > sizes[0]))
            first_rate = math.log(sizes[second] / sizes[0]) / (ages[second] - ages[0])
            first_rate = max(first_rate, SLOWEST_RATE)
        return cls(ages, sizes, rates, first_rate, float(sizes[-1]))

    @classmethod
    def exponential(cls, rate: float) -> Curve:
        """a = exp(rate · τ), or no growth at a rate of 0."""
        slope = rate or 1e-9  # Even with no growth, the curve must rise to give each size an age.
        return cls(np.zeros(1), np.ones(1), np.array([slope]), slope, math.inf, grows=rate > 0)

    def faster(self, factor: float) -> Curve:
        """The same curve, for cracks that grow `factor` times as fast."""
        if factor == 1 or not self.grows:
            return self
        rates, first_rate = self.rates * factor, self.first_rate * factor
        return replace(self, ages=self.ages / factor, rates=rates, first_rate=first_rate)

    def age_ratio(self, earlier: Curve) -> float:
        """Its ages over those of an `earlier` curve of the same shape; NaN if that has another."""
        if self.grows != earlier.grows or not np.array_equal(self.sizes, earlier.sizes):
            return math.nan
        if not self.grows:
            return 1.0
        spans = [np.ptp(each.ages) or 1 / each.first_rate for each in (self, earlier)]
        ratio = float(spans[0] / spans[1])
        pairs = (self.ages, ratio * earlier.ages), (ratio * self.rates, earlier.rates)
        return ratio if all(np.allclose(*pair, rtol=1e-12, atol=0) for pair in pairs) else math.nan

    def size(self, age: ArrayLike) -> Array:
        """G(age). Past the end of a table, the last size holds."""
        ages = np.asarray(age, dtype=float)
        knot = np.maximum(np.searchsorted(self.ages, ages, side="right") - 1, 0)
        rate = np.where(ages < self.ages[0], self.first_rate, self.rates[knot])
        with np.errstate(invalid="ignore"):
            exponent = np.minimum(rate * (ages - self.ages[knot]), 600.0)
        straight = np.interp(ages, self.ages, self.sizes)
        return np.where(rate > 0, self.sizes[knot] * np.exp(exponent), straight)

    def age(self, size: ArrayLike) -> Array:
        """G⁻¹(size): the latest age, where the curve is flat, and the last age past its end."""
        sizes = np.maximum(np.asarray(size, dtype=float), _TINY)
        knot = np.maximum(np.searchsorted(self.sizes, sizes, side="right") - 1, 0)
        rate = np.where(sizes < self.sizes[0], self.first_rate, self.rates[knot])
        growth = np.log(sizes) - np.log(np.maximum(self.sizes[knot], _TINY))
        curved = self.ages[knot] + growth / np.maximum(rate, _TINY)
        return np.where(rate > 0, curved, np.interp(sizes, self.sizes, self.ages))

    def grown(self, size: ArrayLike, flights: ArrayLike) -> Array:
        """The size of a crack `flights` later. Size 0 grows only on a curve that starts there."""
        sizes = np.asarray(size, dtype=float)
        if not self.grows:
            return np.asarray(sizes + np.zeros(np.shape(flights)))
        later = self.size(self.age(sizes) + np.asarray(flights))
        has_no_crack = (sizes == 0) & (self.sizes[0] > 0)
        return np.where(has_no_crack, sizes, np.maximum(later, sizes))

    def fivefold_time(self) -> float:
        """The time in which it grows from a fifth of its last size to that size."""
        last = self.last_size if math.isfinite(self.last_size) else 1.0
        start, end = self.age([last / 5, last])
        return float(end - start)

    def jumps(self) -> Array:
        """The ages at which the size jumps."""
        if self.corners is not None:
            return np.empty(0)
        return self.ages[1:][self.ages[1:] - self.ages[:-1] < 100 * JUMP_FLIGHTS]
