"""Weibull and lognormal lives, fitted to failures and survivors.

    Weibull:    F(t) = 1 − exp(−((t − threshold) / scale)^shape)
    Lognormal:  F(t) = Φ(ln(t / median) / sigma)

Either is fitted as a line on its probability paper: see `result.py`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.core.text import counted, with_unit
from riskengine.fitting.checks import some_figures
from riskengine.fitting.estimation.likelihood import allowed_drop
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.ranks import can_be_ranked, median_ranks, straight_line
from riskengine.fitting.estimation.standard import StandardDistribution
from riskengine.fitting.estimation.surface import Surface, exp
from riskengine.fitting.estimation.threshold import ThresholdProfile
from riskengine.fitting.life.data import LifeData
from riskengine.fitting.life.result import FAR_PAST, LAWS, LifeFit
from riskengine.fitting.requests import LifeRequest
from riskengine.model.distributions import Lognormal, Weibull

_FEW_FAILURES = 5
# Past this, the exponential of the location is close to overflowing.
_LARGEST_LOCATION = 600


class _PaperLine(NamedTuple):
    """The line z = slope · (ln(t − threshold) − location), and the method that found it."""

    method: str
    slope: float
    location: float
    r_squared: float | None = None


def fit_life(data: LifeData, request: LifeRequest) -> LifeFit:
    """Fit the distribution that `request` asks for. Raises `InputError` if there is no fit."""
    if not data.parts:
        raise InputError("there are no parts", "give a row whose count is above 0")
    surface, profile = _likelihood_surface(data, request)
    line = _best_line(data, surface, request)
    if not abs(line.location) < _LARGEST_LOCATION:
        fix = f"assume the scatter, with {option('shape')} or {option('sigma')}"
        raise InputError("the fitted life is too long or too short to compute with", fix)

    law, threshold = surface.law, surface.threshold
    fixed = request.given("shape", "sigma")
    if request.threshold not in (0, "fit"):
        fixed.append("threshold")
    median = threshold + exp(line.location + float(law.score(0.5)) / line.slope)
    diagnostics = (
        *_threshold_diagnostics(profile, request.confidence),
        *_sample_diagnostics(data, request, median),
        *outlying_lives(data, law, threshold, request.assumed_slope, (line.slope, line.location)),
    )
    return LifeFit(
        distribution=_distribution(line, threshold, request),
        data=data,
        method=line.method,
        confidence=request.confidence,
        fixed=tuple(fixed),
        log_likelihood=surface.log_likelihood(line.slope, line.location),
        r_squared=line.r_squared,
        warnings=diagnostics,
        _surface=surface,
        _profile=profile,
        crack=request.crack,
    )


def _likelihood_surface(
    data: LifeData, request: LifeRequest
) -> tuple[Surface, ThresholdProfile | None]:
    """The likelihood at the threshold, and the profile over thresholds if that is fitted."""
    if request.threshold == "fit":
        profile = ThresholdProfile(data, request.assumed_slope)
        return profile.best, profile
    first_failure = data.upper.min()
    if request.threshold >= first_failure:
        problem = f"is not below the first failure, at {with_unit(first_failure, data.unit)}"
        raise InputError(problem, "give a smaller one", option("threshold"))
    law = LAWS[request.distribution]
    return Surface(data, law, request.threshold, request.assumed_slope), None


def _best_line(data: LifeData, surface: Surface, request: LifeRequest) -> _PaperLine:
    if request.method != "mle":
        return _rank_regression(data, surface, request)
    if request.assumed_slope is not None and not data.failures:
        # Weibayes: the line on which one failure was to be expected among these parts.
        return _PaperLine("weibayes", request.assumed_slope, surface.location_without_failures(1.0))
    return _PaperLine("mle", *surface.line)


def _rank_regression(data: LifeData, surface: Surface, request: LifeRequest) -> _PaperLine:
    """The least-squares line through the failures, plotted at their median ranks."""
    times, ranks = median_ranks(data)
    x, z = np.log(times - surface.threshold), surface.law.score(ranks)
    slope = request.assumed_slope
    is_spread = x.size > 1 and x[-1] > x[0]
    if not x.size or (slope is None and not is_spread):
        fix = f"assume the scatter, with {option('shape')} or {option('sigma')}"
        if not x.size:
            fix += f", and use {setting('method', 'mle')}"
        raise InputError("rank regression needs failures at two different times", fix)
    r_squared = straight_line(x, z)[2] if is_spread else None
    if slope is None:
        slope = straight_line(x, z)[0] if request.method == "rank-y" else 1 / straight_line(z, x)[0]
    return _PaperLine(request.method, slope, float(x.mean() - z.mean() / slope), r_squared)


def _distribution(line: _PaperLine, threshold: float, request: LifeRequest) -> Weibull | Lognormal:
    """The line as a case's record. An assumed scatter is kept to its last digit."""
    middle = math.exp(line.location)
    if request.distribution == "weibull":
        return Weibull(shape=request.shape or line.slope, scale=middle, threshold=threshold)
    return Lognormal(median=middle, sigma=request.sigma or 1 / line.slope)


def _threshold_diagnostics(
    profile: ThresholdProfile | None, confidence: float
) -> Iterator[Diagnostic]:
    if profile is None:
        return
    if not profile.best.threshold:
        yield Diagnostic(
            "life-fit-threshold-zero",
            "The best threshold is 0, so the data do not call for a third parameter. "
            "Fit the two-parameter Weibull instead.",
        )
    if not profile.is_closed(allowed_drop(confidence)):
        yield Diagnostic(
            "life-fit-threshold-unbounded",
            "The data allow any threshold up to the first failure, so the confidence bounds are "
            "rough. Compare with the two-parameter Weibull.",
        )


def _sample_diagnostics(
    data: LifeData, request: LifeRequest, median: float
) -> Iterator[Diagnostic]:
    """Whether there are enough failures, at late enough times, to support the fit."""
    if not data.failures:
        yield Diagnostic(
            "life-fit-no-failures",
            "Nothing has failed, so this life is a lower bound at 63.2% confidence (Weibayes), "
            "and not an estimate. It depends on the assumed scatter.",
        )
    elif request.assumed_slope is None and data.failures < _FEW_FAILURES:
        yield Diagnostic(
            "life-fit-few-failures",
            f"The scatter is fitted to only {counted(data.failures, 'failure')}, so it is poorly "
            "known and the bounds are rough. Compare with a fit that assumes the shape or sigma.",
        )
    if median > FAR_PAST * data.oldest:
        yield Diagnostic(
            "life-fit-median-extrapolated",
            f"The median life, {with_unit(f'{median:,.5g}', data.unit)}, is "
            f"{median / data.oldest:.3g} times the greatest time in the data. It is an "
            "extrapolation, so compare the other distribution's.",
        )


def outlying_lives(
    data: LifeData,
    law: StandardDistribution,
    threshold: float = 0.0,
    slope: float | None = None,
    line: tuple[float, float] | None = None,
    noun: str = "life",
) -> Iterator[Diagnostic]:
    """A warning for the lives, at each end of `data`, that the others cannot explain.

    `slope` is an assumed one. `line` is the slope and the location of a fit to all of `data`.
    `noun` is what the message calls a life.
    """
    with np.errstate(divide="ignore"):
        lower, upper, entry = np.log(
            np.maximum(np.array([data.lower, data.upper, data.entry]) - threshold, 0.0)
        )
    early, late = outliers(law, lower, upper, data.count, entry=entry, slope=slope, line=line)
    others = "the others and the assumed scatter" if slope else "the others"
    if early.size:
        yield Diagnostic(
            "life-fit-short-outlier",
            f"A {noun} of {some_figures(data.upper[early], data.unit)} is far too short for "
            f"{others}. This outlier is kept in the fit. Check the record: if it is right, there "
            "may be a second cause of cracking.",
        )
    if late.size:
        yield Diagnostic(
            "life-fit-long-outlier",
            f"A {noun} of {some_figures(data.lower[late], data.unit)} is far too long for "
            f"{others}. This outlier is kept in the fit, and lengthens the fitted life. Check the "
            "record.",
        )


def compare_life_fits(data: LifeData, confidence: float) -> dict[str, LifeFit | str]:
    """Each distribution by each method that suits `data`: the fit, or why there is none.

    Likelihood fits come first, the lowest AIC leading.
    """
    requests = {
        "weibull mle": LifeRequest.of(confidence=confidence),
        "lognormal mle": LifeRequest.of(distribution="lognormal", confidence=confidence),
        "weibull-3 mle": LifeRequest.of(threshold="fit", confidence=confidence),
    }
    if can_be_ranked(data):
        for name in LAWS:
            for method in ("rank-y", "rank-x"):
                requests[f"{name} {method}"] = requests[f"{name} mle"].replace(method=method)
    fits: dict[str, LifeFit] = {}
    refusals: dict[str, str] = {}
    for label, request in requests.items():
        try:
            fits[label] = fit_life(data, request)
        except InputError as error:
            refusals[label] = error.problem
    order = sorted(fits, key=lambda label: np.nan_to_num(fits[label].aic, nan=math.inf))
    return {**{label: fits[label] for label in order}, **refusals}
