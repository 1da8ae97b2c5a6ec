"""The likelihood of life data for one threshold: its maximum, and likelihood-ratio bounds.

A fitted law is a line on probability paper: z = slope · (ln(t − threshold) − location).
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import special

from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.fitting.estimation.likelihood import (
    Likelihood,
    Optimum,
    best_through,
    crossing,
    maximise,
)
from riskengine.fitting.estimation.standard import EXTREME, StandardDistribution
from riskengine.fitting.life.data import LifeData
from riskengine.model.records.base import Array

# A bound that lies further from the estimate than this, in ln time, is reported as open.
_REACH = 200.0
_ALONG_LOCATION = np.array([[0.0, 1.0]])

# What is bounded: the time at a score, the score at a time, or the slope. A "scale" is a time
# counted from the threshold.
Quantity = Literal["time", "scale", "score", "slope"]


def exp(x: float) -> float:
    """The exponential, which is infinite where a float would overflow."""
    return math.exp(x) if x < 700 else math.inf


class NoMaximumError(InputError):
    """The likelihood has no maximum, so that any numbers reported would be arbitrary."""


class Surface:
    """The likelihood of `data` less `threshold`, with the slope fixed or free."""

    def __init__(
        self,
        data: LifeData,
        law: StandardDistribution,
        threshold: float = 0.0,
        slope: float | None = None,
    ) -> None:
        self.law, self.threshold, self._fixed = law, threshold, slope
        times = np.maximum(np.array([data.lower, data.upper, data.entry]) - threshold, 0.0)
        # A survivor that has not aged while it was watched says nothing.
        informative = (times[1] < np.inf) | (times[0] > times[2])
        times, self._count = times[:, informative], data.count[informative]
        if not informative.any():
            raise InputError("no part has any time in service", "check the columns")
        seen = np.where(times[1] < np.inf, times[1], times[0])
        with np.errstate(divide="ignore"):
            # Dividing first makes the result the same at any scale of time.
            reference = float(np.median(seen))
            logs = np.log(times / reference)
        self._seen = np.log(seen / reference)
        self._centre = math.log(reference)
        self._spread = float(np.abs(self._seen).max()) or 1.0
        self._lower, self._upper, entry = logs / self._spread
        self._is_late = bool(np.isfinite(entry).any())
        self._likelihood = Likelihood(law, self._lower, self._upper, self._count, entry=entry)
        exact = times[0] == times[1]
        self._jacobian = -float(np.sum(self._count[exact] * np.log(times[0, exact] * self._spread)))

    def _start(self, slope: float) -> Array:
        """For a Weibull with exact and right-censored times, the best line of this slope."""
        scores = slope * self._seen / self._spread
        if self.law is not EXTREME:
            return np.array([slope, np.average(scores, weights=self._count)])
        failures = max(self._count[self._upper < np.inf].sum(), 1.0)
        return np.array([slope, special.logsumexp(scores, b=self._count) - math.log(failures)])

    def _why_no_maximum(self) -> str | None:
        lower, upper, count = self._lower, self._upper, self._count
        ended = upper < np.inf
        if not ended.any():
            return "nothing has cracked, so a longer life always fits better"
        if np.all(lower == -np.inf):
            return "every part was already cracked when seen, so a shorter life always fits better"
        if self._fixed is not None:
            return None
        if lower.max() <= upper.min():
            return (
                "every crack could have come at one time, with no part known to outlast it, "
                "so less scatter never fits worse"
            )
        if np.all(lower[ended] == -np.inf) and not self._is_late:
            cracked = np.average(upper[ended], weights=count[ended])
            if cracked <= np.average(lower[~ended], weights=count[~ended]) + 1e-12:
                return (
                    "the parts found cracked are no older than those found uncracked, "
                    "so more scatter always fits better"
                )
        return None

    @functools.cached_property
    def peak(self) -> Optimum:
        """The maximum. Raises `NoMaximumError`."""
        reason = self._why_no_maximum()
        if reason is None:
            if self._fixed is not None:
                start = self._start(self._fixed * self._spread)
                peaks = [maximise(self._likelihood, start, _ALONG_LOCATION)]
            else:
                slopes = (0.3, 2.0, 10.0, 50.0) if self._is_late else (2.0,)
                peaks = [maximise(self._likelihood, self._start(slope)) for slope in slopes]
            best = max(peaks, key=lambda peak: peak.value + 1e-6 * peak.converged)
            if best.converged and abs(best.theta[1] / best.theta[0] * self._spread) < _REACH:
                return best
            reason = "the likelihood keeps rising towards a limit that is no usable distribution"
        fix = "add parts that are known to have been uncracked at some age"
        if self._fixed is None and np.any(self._lower > -np.inf):
            key, value = ("shape", 4) if self.law is EXTREME else ("sigma", 0.25)
            example = setting(key, value)
            fix = f"assume a fixed {key} from experience of like parts, such as {example}"
        raise NoMaximumError(f"the likelihood has no maximum: {reason}", fix)

    def _line(self, theta: Array) -> tuple[float, float]:
        slope = float(theta[0]) / self._spread
        return slope, self._centre + float(theta[1]) / slope

    @property
    def line(self) -> tuple[float, float]:
        """The slope and the location at the maximum."""
        return self._line(self.peak.theta)

    @property
    def highest(self) -> float:
        """The log-likelihood at the maximum, with densities per unit of time."""
        return self.peak.value + self._jacobian

    def log_likelihood(self, slope: float, location: float) -> float:
        """The log-likelihood of any line."""
        theta = np.array([slope * self._spread, slope * (location - self._centre)])
        return self._likelihood(theta)[0] + self._jacobian

    def location_without_failures(self, expected: float) -> float:
        """The location at which no failure at all has the chance exp(−`expected`)."""
        start = self._start((self._fixed or 1.0) * self._spread)

        def excess(shift: float) -> float:
            return self._likelihood(np.array([start[0], shift]))[0] + expected

        sign = 1.0 if excess(start[1]) > 0 else -1.0
        shift = crossing(lambda x: sign * max(excess(x), -1e3), start[1], -sign, 1e6)
        location = self._line(np.array([start[0], shift]))[1]
        if not abs(location - self._centre) < _REACH:
            fix = "add parts that have been longer in service"
            raise InputError("the parts were watched too briefly to bound their life", fix)
        return location

    def _through(self, value: float, score: float) -> float:
        slope = float(self.peak.theta[0])
        if self._fixed is not None:
            return self._likelihood(np.array([slope, slope * value - score]))[0]
        return best_through(self._likelihood, value, score, slope)

    def bound(self, quantity: Quantity, at: float, drop: float, side: int) -> float:
        """The least (`side` −1) or greatest (+1) value whose log-likelihood is within `drop`."""
        slope, shift = map(float, self.peak.theta)
        free = slice(self._fixed is not None, 2)
        covariance = np.zeros((2, 2))
        covariance[free, free] = np.linalg.pinv(-self.peak.hessian[free, free])

        def search(
            profile: Callable[[float], float], start: float, gradient: list[float], reach: float
        ) -> float:
            if drop < 1e-7:
                return start
            error = math.sqrt(max(2 * drop * float(gradient @ covariance @ gradient), 1e-24))
            step = side * min(1.1 * error, reach / 50)
            return crossing(lambda x: profile(x) - self.peak.value + drop, start, step, reach)

        if quantity in ("time", "scale"):
            value = (at + shift) / slope
            gradient = [-value / slope, 1 / slope]
            found = search(lambda y: self._through(y, at), value, gradient, _REACH / self._spread)
            past_threshold = exp(self._centre + found * self._spread)
            return self.threshold + past_threshold if quantity == "time" else past_threshold
        if quantity == "score":
            if at <= self.threshold:
                return -math.inf
            value = (math.log(at - self.threshold) - self._centre) / self._spread
            score = slope * value - shift
            return search(lambda z: self._through(value, z), score, [value, -1], abs(score) + 700)

        def at_slope(log_slope: float) -> float:
            start = self._start(math.exp(log_slope))
            return maximise(self._likelihood, start, _ALONG_LOCATION).value

        return math.exp(search(at_slope, math.log(slope), [1 / slope, 0], 15.0)) / self._spread
