"""POD from the signal that each crack gives (â against a)."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.core.errors import InputError
from riskengine.fitting.checks import CONFIDENCE_RANGE, LARGEST, among, listed, within
from riskengine.fitting.estimation.likelihood import Likelihood, maximise
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.ranks import straight_line
from riskengine.fitting.estimation.standard import NORMAL
from riskengine.fitting.frames import as_table, fit_frame
from riskengine.fitting.pod.fit import (
    SIGNIFICANT,
    FalseCalls,
    FitTest,
    PodFit,
    SignalLine,
    compare_inspectors,
)
from riskengine.fitting.pod.trials import SCALES, Looks, looks, no_maximum, standardised
from riskengine.model.base import Array
from riskengine.model.table import require

_FEWEST_MEASURED = 3
# With fewer measured signals than this, the tests of fit mean little.
_FEWEST_TESTED = 10
_MISFITS = {
    "straight line": "the signal is not straight in size",
    "even scatter": "the signal's scatter changes with size",
}


class _Reading(NamedTuple):
    """How signals are read, in the order of `SignalLine`'s last fields."""

    scale: str
    threshold: float
    floor: float | None
    ceiling: float | None

    @property
    def cut(self) -> float:
        return math.log(self.threshold) if self.scale == "log" else self.threshold

    def censor(self, trials: Looks) -> Looks:
        """The trials, with signals at the floor or the ceiling or beyond marked as censored."""
        low = -np.inf if self.floor is None else self.floor
        high = np.inf if self.ceiling is None else self.ceiling
        if low >= high:
            raise InputError("is not below the ceiling", "check both", "floor")
        signals = trials.responses
        beyond = np.where(signals <= low, -1.0, signals >= high)
        if self.scale == "log":
            fix = "give a floor above 0, or use the linear scale"
            require(np.maximum(signals, low) > 0, "has no logarithm", fix, "signal")
        return dataclasses.replace(
            trials, censored=np.where(trials.censored, trials.censored, beyond)
        )

    def bounds(self, trials: Looks) -> tuple[Array, Array, Array]:
        """Each signal on its scale, and the least and the most that it may be."""
        values = trials.responses
        if self.floor is not None:
            values = np.maximum(values, self.floor)
        if self.ceiling is not None:
            values = np.minimum(values, self.ceiling)
        values, marks = np.log(values) if self.scale == "log" else values, trials.censored
        return values, np.where(marks < 0, -np.inf, values), np.where(marks > 0, np.inf, values)


def _regress(trials: Looks, reading: _Reading, size_scale: str, confidence: float) -> PodFit:
    measured = np.count_nonzero(trials.censored == 0)
    if measured < _FEWEST_MEASURED:
        raise InputError("fewer than 3 signals are measured", "check the floor and the ceiling")
    values, lower, upper = reading.bounds(trials)
    scaled = np.log(trials.sizes) if size_scale == "log" else trials.sizes
    x, centre, spread = standardised(scaled, "size")
    y, y_centre, y_spread = standardised(values, "signal")
    lower, upper = (lower - y_centre) / y_spread, (upper - y_centre) / y_spread
    likelihood = Likelihood(NORMAL, lower, upper, trials.counts, covariate=x)
    peak = maximise(likelihood, np.array([1.0, 0.0, straight_line(x, y)[0]]))
    precision, shift, slope = map(float, peak.theta)
    if not peak.converged or precision > 1e6:
        raise no_maximum("the signals show no scatter about a line", "add measured trials")
    if slope <= 1e-9:
        raise InputError("the signal does not rise with size", "check the columns")
    cut = (reading.cut - y_centre) / y_spread
    middle = (precision * cut - shift) / slope
    location = centre + spread * middle
    if abs(middle) > 100 or (abs(location) > 300 if size_scale == "log" else location <= 0):
        raise InputError("is far outside the signals", "check its unit", "threshold")
    covariance = trials.repeats * np.linalg.inv(-peak.hessian)

    def bound(pod: float) -> float:
        value = middle + float(special.ndtri(pod)) / slope
        gradient = np.array([cut, -1.0, -value]) / slope
        error = math.sqrt(gradient @ covariance @ gradient)
        return centre + spread * (value + float(special.ndtri(confidence)) * error)

    gain = y_spread * slope / (precision * spread)
    intercept = y_centre + y_spread * shift / precision - gain * centre
    line = SignalLine(intercept, gain, y_spread / precision, *reading)
    log_likelihood = peak.value - measured * math.log(y_spread)
    return PodFit(
        *("signal", "probit", size_scale, location, spread / slope, confidence, log_likelihood),
        *(trials.sizes, trials.responses, line, bound),
        _looks=trials,
    )


class _Residuals:
    """Some trials' signals, in standard deviations from a fitted line."""

    def __init__(self, fit: PodFit, trials: Looks, reading: _Reading) -> None:
        assert fit.signal is not None
        self.trials, self.line = trials, fit.signal
        self.x = np.log(trials.sizes) if fit.size_scale == "log" else trials.sizes
        middle = self.line.intercept + self.line.slope * self.x
        self.z, self.lower, self.upper = (reading.bounds(trials) - middle) / self.line.sd
        self.measured = np.count_nonzero(trials.censored == 0)

    def _value(self) -> float:
        likelihood = Likelihood(NORMAL, self.lower, self.upper, self.trials.counts)
        return likelihood(np.array([1.0, 0.0]))[0]

    def log_likelihood(self) -> float:
        return self._value() - self.measured * math.log(self.line.sd)

    def tests(self) -> Iterator[FitTest]:
        if self.measured < _FEWEST_TESTED:
            return
        x, marks, repeats = (
            standardised(self.x, "size")[0],
            self.trials.censored,
            self.trials.repeats,
        )
        if np.unique(x).size > 2:
            powers = np.array([x, x * x])
            bent = Likelihood(NORMAL, self.lower, self.upper, self.trials.counts, covariate=powers)
            gain = maximise(bent, np.array([1.0, 0.0, 0.0, 0.0])).value - self._value()
            yield FitTest.chi_squared("straight line", 2 * gain / repeats)
        # Koenker's test. A censored residual's square is taken at its expected value.
        outward = marks * self.z
        squares = np.where(marks, 1 - outward * NORMAL.above(outward)[1], self.z**2)
        if np.ptp(squares) > 1e-9:
            r_squared = straight_line(x, squares)[2]
            yield FitTest.chi_squared("even scatter", x.size * r_squared / repeats)

    def outliers(self) -> Iterator[str]:
        found = outliers(NORMAL, self.lower, self.upper, self.trials.counts)
        for rows, side in zip(found, ("low", "high"), strict=True):
            if rows.size:
                yield (
                    f"outlier: the signal {listed(self.trials.responses[rows])} is far too {side} "
                    f"for its size, {listed(self.trials.sizes[rows])}. Check the record; it is "
                    "kept in the fit"
                )


def _ties(trials: Looks, reading: _Reading) -> Iterator[str]:
    signals = trials.responses
    ends = (("floor", reading.floor, signals.min()), ("ceiling", reading.ceiling, signals.max()))
    for name, given, end in ends:
        ties = np.count_nonzero((signals == end) & (trials.censored == 0))
        if given is None and ties > 1:
            yield f"{ties} signals are exactly {end:g}: if that is the {name}, give it as such"


def _false_calls(sites: Looks, reading: _Reading, confidence: float) -> FalseCalls | None:
    values, lower, upper = reading.bounds(sites)
    from_noise = None
    if np.unique(values[sites.censored == 0]).size >= _FEWEST_MEASURED:
        _, centre, spread = standardised(values, "signal")
        noise = Likelihood(
            NORMAL, (lower - centre) / spread, (upper - centre) / spread, sites.counts
        )
        precision, shift = maximise(noise, np.array([1.0, 0.0])).theta
        from_noise = float(special.ndtr(shift - precision * (reading.cut - centre) / spread))
    calls = int(np.sum((lower > reading.cut) | (sites.censored > 0)))
    return FalseCalls.among(sites, calls, confidence, from_noise)


def fit_pod_signal(
    size: ArrayLike,
    signal: ArrayLike | None = None,
    *,
    threshold: float,
    floor: float | None = None,
    ceiling: float | None = None,
    size_scale: str = "log",
    signal_scale: str = "linear",
    confidence: float = 0.95,
    censored: ArrayLike = 0,
    target: Iterable[Any] | None = None,
    inspector: Iterable[Any] | None = None,
) -> PodFit:
    """Fit POD to signal against size (â against a), by censored regression.

    POD(a) is the chance that the signal exceeds the decision `threshold`. Signals at or below
    `floor` (noise) and at or above `ceiling` (saturation) are censored, as are rows where
    `censored` is −1 (below the value given) or 1 (above it). Size 0 is a site with no crack, whose
    signal is noise. `target` and `inspector` label the rows of repeated measures: one line is
    fitted to them all, and its bounds count each crack once. A DataFrame of all the columns is
    read as `riskengine fit pod` reads a file.

    Bounds are one-sided, by the delta method (z = 1.645 at 95%), as in MIL-HDBK-1823A's example 1.
    """
    is_plain = np.isscalar(censored) and censored == 0 and target is None and inspector is None
    if table := as_table(not is_plain, size=size, signal=signal):
        levels = {"threshold": threshold, "floor": floor, "ceiling": ceiling}
        scales = {"size_scale": size_scale, "signal_scale": signal_scale}
        return fit_frame("pod", **table, **levels, **scales, confidence=confidence)
    among("signal_scale", signal_scale, SCALES)
    among("size_scale", size_scale, SCALES)
    within("confidence", confidence, *CONFIDENCE_RANGE)
    every = looks(size, signal, "signal", censored=censored, target=target, inspector=inspector)
    require(np.abs(every.responses) <= LARGEST, "is not a finite number", "correct it", "signal")
    least = 1 / LARGEST if signal_scale == "log" else -LARGEST
    for name, value in (("floor", floor), ("ceiling", ceiling)):
        if value is not None:
            within(name, value, least)
    within("threshold", threshold, least)
    reading = _Reading(signal_scale, threshold, floor, ceiling)
    cracks, sites = reading.censor(every).split()

    fit = _regress(cracks, reading, size_scale, confidence)
    residuals = _Residuals(fit, cracks, reading)
    tests = list(residuals.tests())
    inspectors, alike, differences = compare_inspectors(
        cracks,
        lambda own: _regress(own, reading, size_scale, confidence),
        lambda own: _Residuals(fit, own, reading).log_likelihood(),
        3,
    )
    misfits = [
        f"{_MISFITS[test.name]} (p = {test.p_value:.2g}): look at the plot, and try another "
        "scale of size or of signal"
        for test in tests
        if test.p_value < SIGNIFICANT
    ]
    return dataclasses.replace(
        fit,
        false_calls=_false_calls(sites, reading, confidence),
        tests=(*tests, *alike),
        inspectors=inspectors,
        _cautions=(*misfits, *differences, *residuals.outliers(), *_ties(cracks, reading)),
    )
