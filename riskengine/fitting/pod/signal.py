"""POD from the signal â that each crack of size a gives (MIL-HDBK-1823A's "â against a").

    y = intercept + slope · x + a normal error of standard deviation sd
    POD(a) = Φ((intercept + slope · x − y at the decision threshold) / sd)

x is ln a or a, and y is â or ln â. The line is fitted by maximum likelihood, with signals at the
noise floor or at saturation censored. Bounds are one-sided, by the delta method, as in the
handbook's example 1.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.fitting.checks import LARGEST, some_figures
from riskengine.fitting.estimation.likelihood import Likelihood, maximise
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.ranks import straight_line
from riskengine.fitting.estimation.standard import NORMAL
from riskengine.fitting.pod.result import (
    SIGNIFICANT,
    FalseCalls,
    FitTest,
    PodFit,
    SignalLine,
    compare_inspectors,
)
from riskengine.fitting.pod.trials import InspectionTrials, no_maximum, standardised
from riskengine.fitting.requests import PodRequest
from riskengine.model.records.base import Array
from riskengine.model.records.table import require

_FEWEST_MEASURED = 3
# With fewer measured signals than this, the tests of fit mean little.
_FEWEST_TESTED = 10
_STRAIGHT_LINE, _EVEN_SCATTER = "straight line", "even scatter"


class _Instrument(NamedTuple):
    """How signals are read and judged. The fields are as in `SignalLine`."""

    scale: str
    threshold: float
    floor: float | None
    ceiling: float | None

    @property
    def threshold_y(self) -> float:
        """The decision threshold, on the scale of the line."""
        return math.log(self.threshold) if self.scale == "log" else self.threshold

    def censor(self, trials: InspectionTrials) -> InspectionTrials:
        """The trials, with signals at the floor or the ceiling or beyond marked as censored."""
        low = -np.inf if self.floor is None else self.floor
        high = np.inf if self.ceiling is None else self.ceiling
        signals = trials.responses
        if self.scale == "log":
            fix = f"give {option('floor')} above 0, or use {setting('signal_scale', 'linear')}"
            problem = "is 0 or less, and so has no logarithm,"
            require(np.maximum(signals, low) > 0, problem, fix, "signal")
        beyond = np.select([signals <= low, signals >= high], [-1.0, 1.0], default=0.0)
        censored = np.where(trials.censored != 0, trials.censored, beyond)
        return dataclasses.replace(trials, censored=censored)

    def bounds(self, trials: InspectionTrials) -> tuple[Array, Array, Array]:
        """Each signal's y, then the least and the most that it may really be."""
        y = trials.responses
        if self.floor is not None:
            y = np.maximum(y, self.floor)
        if self.ceiling is not None:
            y = np.minimum(y, self.ceiling)
        if self.scale == "log":
            y = np.log(y)
        marks = trials.censored
        return y, np.where(marks < 0, -np.inf, y), np.where(marks > 0, np.inf, y)


def fit_pod_signal(trials: InspectionTrials, request: PodRequest) -> PodFit:
    """Fit the line of signal against size, and test its assumptions."""
    instrument = _Instrument(
        request.signal_scale or "linear",
        request.decision_threshold(),
        request.floor,
        request.ceiling,
    )
    require(np.abs(trials.responses) <= LARGEST, "is not a finite number", "correct it", "signal")
    cracks, clear_sites = instrument.censor(trials).split()

    fit = _regress(cracks, instrument, request)
    residuals = _Residuals(fit, cracks, instrument)
    tests = list(residuals.tests())
    inspectors = compare_inspectors(
        cracks,
        lambda own: _regress(own, instrument, request),
        lambda own: _Residuals(fit, own, instrument).log_likelihood(),
        parameters=3,
    )
    return dataclasses.replace(
        fit,
        false_calls=_false_calls(clear_sites, instrument, request.confidence),
        tests=(*tests, *inspectors.tests),
        inspectors=inspectors.fits,
        _diagnostics=(
            *_failed_tests(tests),
            *inspectors.diagnostics,
            *residuals.outliers(),
            *_tied_signals(cracks, instrument),
        ),
    )


def _regress(trials: InspectionTrials, instrument: _Instrument, request: PodRequest) -> PodFit:
    """Censored regression, in x and y that are standardised to mean 0 and deviation 1.

    There, a signal's normal score is z = precision · y − shift − slope · x.
    """
    measured = np.count_nonzero(trials.censored == 0)
    if measured < _FEWEST_MEASURED:
        problem = f"fewer than {_FEWEST_MEASURED} signals lie between the floor and the ceiling"
        raise InputError(problem, f"check {option('floor')} and {option('ceiling')}")
    is_log = request.size_scale == "log"
    values, lower, upper = instrument.bounds(trials)
    x, x_centre, x_spread = standardised(np.log(trials.sizes) if is_log else trials.sizes, "size")
    y, y_centre, y_spread = standardised(values, "signal")
    lower, upper = (lower - y_centre) / y_spread, (upper - y_centre) / y_spread
    likelihood = Likelihood(NORMAL, lower, upper, trials.counts, covariate=x)
    peak = maximise(likelihood, np.array([1.0, 0.0, straight_line(x, y)[0]]))
    precision, shift, slope = map(float, peak.theta)
    if not peak.converged or precision > 1e6:
        raise no_maximum("the signals show no scatter about a line", "add measured trials")
    if slope <= 1e-9:
        raise InputError("the signal does not rise with size", "check the columns")

    threshold = (instrument.threshold_y - y_centre) / y_spread
    middle = (precision * threshold - shift) / slope  # The x at which POD is 0.5.
    location = x_centre + x_spread * middle
    is_a_size = abs(location) <= 300 if is_log else location > 0
    if abs(middle) > 100 or not is_a_size:
        raise InputError("is far outside the signals", "check its unit", option("threshold"))
    covariance = trials.repeats * np.linalg.inv(-peak.hessian)

    def bound(pod: float) -> float:
        """The delta method: the estimate, plus Φ⁻¹(confidence) standard errors."""
        estimate = middle + float(special.ndtri(pod)) / slope
        gradient = np.array([threshold, -1.0, -estimate]) / slope
        error = math.sqrt(gradient @ covariance @ gradient)
        return x_centre + x_spread * (estimate + float(special.ndtri(request.confidence)) * error)

    signal_slope = y_spread * slope / (precision * x_spread)
    intercept = y_centre + y_spread * shift / precision - signal_slope * x_centre
    return PodFit(
        kind="signal",
        link="probit",
        size_scale=request.size_scale,
        location=location,
        spread=x_spread / slope,
        confidence=request.confidence,
        log_likelihood=peak.value - measured * math.log(y_spread),
        sizes=trials.sizes,
        responses=trials.responses,
        signal=SignalLine(intercept, signal_slope, y_spread / precision, **instrument._asdict()),
        _bound=bound,
        unit=trials.unit,
        _trials=trials,
    )


class _Residuals:
    """Some trials' signals, in standard deviations from a fitted line."""

    def __init__(self, fit: PodFit, trials: InspectionTrials, instrument: _Instrument) -> None:
        assert fit.signal is not None
        self.trials, self.line = trials, fit.signal
        self.x = np.log(trials.sizes) if fit.size_scale == "log" else trials.sizes
        on_line = self.line.intercept + self.line.slope * self.x
        self.z, self.lower, self.upper = (instrument.bounds(trials) - on_line) / self.line.sd
        self.measured = np.count_nonzero(trials.censored == 0)

    def _standard_log_likelihood(self) -> float:
        """ln L of the residuals, as standard normal values."""
        likelihood = Likelihood(NORMAL, self.lower, self.upper, self.trials.counts)
        return likelihood(np.array([1.0, 0.0]))[0]

    def log_likelihood(self) -> float:
        """ln L of the signals themselves."""
        return self._standard_log_likelihood() - self.measured * math.log(self.line.sd)

    def tests(self) -> Iterator[FitTest]:
        """The tests that the line is straight, and that its scatter is the same at every size."""
        if self.measured < _FEWEST_TESTED:
            return
        x = standardised(self.x, "size")[0]
        marks, repeats = self.trials.censored, self.trials.repeats
        if np.unique(x).size > 2:
            # The likelihood ratio against a parabola.
            powers = np.array([x, x * x])
            bent = Likelihood(NORMAL, self.lower, self.upper, self.trials.counts, covariate=powers)
            parabola = maximise(bent, np.array([1.0, 0.0, 0.0, 0.0]))
            gain = parabola.value - self._standard_log_likelihood()
            yield FitTest.chi_squared(_STRAIGHT_LINE, 2 * gain / repeats)
        # Koenker's test. A censored residual's square is taken at its expected value.
        outward = marks * self.z
        squares = np.where(marks, 1 - outward * NORMAL.above(outward)[1], self.z**2)
        if np.ptp(squares) > 1e-9:
            r_squared = straight_line(x, squares)[2]
            yield FitTest.chi_squared(_EVEN_SCATTER, x.size * r_squared / repeats)

    def outliers(self) -> Iterator[Diagnostic]:
        """Signals that lie too far from the line for the others to explain."""
        trials = self.trials
        low, high = outliers(NORMAL, self.lower, self.upper, trials.counts)
        for rows, side in ((low, "low"), (high, "high")):
            if rows.size:
                yield Diagnostic(
                    "pod-fit-outlier",
                    f"A signal of {some_figures(trials.responses[rows])} is far too {side} for a "
                    f"crack of {some_figures(trials.sizes[rows], trials.unit)}. This outlier is "
                    "kept in the fit. Check the record.",
                )


def _failed_tests(tests: list[FitTest]) -> Iterator[Diagnostic]:
    failed = {test.name: test.p_value for test in tests if test.p_value < SIGNIFICANT}
    if _STRAIGHT_LINE in failed:
        yield Diagnostic(
            "pod-fit-not-straight",
            f"The signals do not lie along a straight line (p = {failed[_STRAIGHT_LINE]:.2g}). "
            "Look at the plot, and try another scale of size or of signal.",
        )
    if _EVEN_SCATTER in failed:
        yield Diagnostic(
            "pod-fit-uneven-scatter",
            f"The signals' scatter changes with size (p = {failed[_EVEN_SCATTER]:.2g}). "
            "Look at the plot, and try the other scale of signal.",
        )


def _tied_signals(trials: InspectionTrials, instrument: _Instrument) -> Iterator[Diagnostic]:
    """Equal signals at either end, which suggest a floor or a ceiling that was not given."""
    signals = trials.responses
    for name, given, end, meaning in (
        ("floor", instrument.floor, signals.min(), "the noise floor"),
        ("ceiling", instrument.ceiling, signals.max(), "where the instrument saturates"),
    ):
        ties = np.count_nonzero((signals == end) & (trials.censored == 0))
        if given is None and ties > 1:
            yield Diagnostic(
                "pod-fit-tied-signals",
                f"{ties} signals are exactly {end:g}, and are fitted as measurements. If that is "
                f"{meaning}, use {setting(name, float(end))}.",
            )


def _false_calls(
    sites: InspectionTrials, instrument: _Instrument, confidence: float
) -> FalseCalls | None:
    """The signals above the threshold at sites with no crack, and the rate that noise implies."""
    values, lower, upper = instrument.bounds(sites)
    threshold, from_noise = instrument.threshold_y, None
    if np.unique(values[sites.censored == 0]).size >= _FEWEST_MEASURED:
        _, centre, spread = standardised(values, "signal")
        noise = Likelihood(
            NORMAL, (lower - centre) / spread, (upper - centre) / spread, sites.counts
        )
        precision, shift = maximise(noise, np.array([1.0, 0.0])).theta
        from_noise = float(special.ndtr(shift - precision * (threshold - centre) / spread))
    calls = int(np.sum((lower > threshold) | (sites.censored > 0)))
    return FalseCalls.among(sites, calls, confidence, from_noise)
