"""POD from trials that each found or missed a crack (MIL-HDBK-1823A).

    POD(a) = maximum · F((x − location) / spread),   x = ln a, or a

is fitted by maximum likelihood. A bound is the furthest value whose log-likelihood is within
χ²₁ / 2 of the best, which gives the a90/95 of the handbook's example 3. Where cracks were inspected
more than once, that allowance and each test are scaled by the design effect, `repeats`.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.core.text import with_unit
from riskengine.fitting.checks import some_figures
from riskengine.fitting.estimation.likelihood import (
    Likelihood,
    allowed_drop,
    best_through,
    crossing,
    maximise,
)
from riskengine.fitting.pod.ceiling import CeilingLikelihood, ScaledCurve
from riskengine.fitting.pod.result import (
    LINKS,
    SIGNIFICANT,
    FalseCalls,
    FitTest,
    PodFit,
    compare_inspectors,
)
from riskengine.fitting.pod.trials import InspectionTrials, no_maximum, standardised
from riskengine.fitting.requests import PodRequest
from riskengine.model.records.table import require

# With a p-value below this, a ceiling is fitted unasked.
_CLEAR_CEILING = 0.01
# Another link or scale whose deviance is lower by this much is clearly better.
_CLEARLY_BETTER = 6.0
# With fewer cracks inspected twice, the trials of one crack are taken to be fully correlated.
_FEWEST_REPEATED = 30
# Misses this large, or hits this small, are named if so few were to be expected.
_SURPRISING = 0.02


def fit_pod_hit_miss(trials: InspectionTrials, request: PodRequest) -> PodFit:
    """Fit the curve, with a ceiling if `request` or the trials call for one, and test it."""
    _check_hits(trials)
    cracks, clear_sites = trials.split()
    link, scale, confidence = request.link or "logit", request.size_scale, request.confidence

    family = _CurveFamily(cracks, link, scale)
    # The correlation widens the bounds, and does not move the curve.
    cracks = family.trials = dataclasses.replace(cracks, correlation=family.correlation())
    with_ceiling = family.best(None)
    ceiling_test = _ceiling_test(family.plain, with_ceiling, cracks.repeats)
    maximum = _assumed_maximum(request, ceiling_test)
    curve = with_ceiling if maximum is None else family.best(maximum)
    fit = family.as_fit(curve, confidence, is_fixed=maximum is not None)

    def fit_alone(own: InspectionTrials) -> PodFit:
        own_family = _CurveFamily(own, link, scale)
        return own_family.as_fit(own_family.best(maximum), confidence)

    inspectors = compare_inspectors(
        cracks,
        fit_alone,
        lambda own: _log_likelihood(fit, own),
        parameters=3 if maximum is None else 2,
    )
    shape_tests, rivals = list(_shape_test(fit)), _rival_deviances(cracks)
    deviances = {", ".join(rival): deviance for rival, deviance in rivals.items()}
    deviances[f"{link}, {scale}, with a ceiling"] = -2 * with_ceiling.log_likelihood
    return dataclasses.replace(
        fit,
        false_calls=FalseCalls.among(clear_sites, float(clear_sites.responses.sum()), confidence),
        tests=(*shape_tests, ceiling_test, *inspectors.tests),
        deviances=deviances,
        inspectors=inspectors.fits,
        _diagnostics=(
            *_ceiling_diagnostics(fit, family.plain, with_ceiling, ceiling_test),
            *_shape_diagnostics(fit, curve, shape_tests, rivals),
            *inspectors.diagnostics,
            *_outliers(fit),
        ),
    )


def _check_hits(trials: InspectionTrials) -> None:
    hits = trials.responses
    problem = "is neither 1 nor 0" if trials.counts.max() == 1 else "is not a count of the trials"
    usable = (hits >= 0) & (hits <= trials.counts) & (hits == np.round(hits))
    fix = "write 1 for a hit and 0 for a miss, or give the number of hits and the number of trials"
    require(usable, problem, fix, "hit")


class _CurveFamily:
    """The curves of one link and one scale of size, and their likelihood under some trials.

    `plain` is the most likely curve that has no ceiling.
    """

    def __init__(self, trials: InspectionTrials, link: str, scale: str) -> None:
        self.trials, self.link, self.scale = trials, link, scale
        sizes, hits, misses = trials.tally()
        if not misses.any():
            raise no_maximum("every crack was found", "test smaller cracks too")
        if not hits.any():
            raise no_maximum("every crack was missed", "test larger cracks too")
        scaled = np.log(sizes) if scale == "log" else sizes
        x, self.centre, self.spread = standardised(scaled, "size")
        found, missed = hits > 0, misses > 0
        if x[missed].max() <= x[found].min():
            reason = "no miss is larger than a hit, so a steeper curve always fits better"
            gap = f"{sizes[missed].max():g} to {with_unit(sizes[found].min(), trials.unit)}"
            raise no_maximum(reason, f"test more cracks of about {gap}")
        # A trial bounds the smallest size that would have been found: a censored observation.
        lower = np.append(np.full(found.sum(), -np.inf), x[missed])
        upper = np.append(x[found], np.full(missed.sum(), np.inf))
        counts = np.append(hits[found], misses[missed])
        self.likelihood = Likelihood(LINKS[link], lower, upper, counts)
        peak = maximise(self.likelihood, np.array([1.0, 0.0]))
        slope, shift = map(float, peak.theta)
        rises = np.average(x, weights=hits) > np.average(x, weights=misses)
        if not rises or not peak.converged or abs(shift / slope) > 100:
            reason = "larger cracks are not found more often"
            raise no_maximum(reason, "check the columns, and that 1 means found")
        self.plain = ScaledCurve(shift / slope, slope, 1.0, peak.value)
        self.ceilings = CeilingLikelihood(LINKS[link], x, hits, misses)

    def best(self, maximum: float | None) -> ScaledCurve:
        """The most likely curve with this maximum, or with any if it is None."""
        if maximum == 1:
            return self.plain
        curve = self.ceilings.best(self.ceilings.guesses(self.plain), maximum)
        if maximum is None and not curve.log_likelihood > self.plain.log_likelihood + 1e-6:
            return self.plain
        return curve

    def correlation(self) -> float:
        """An upper 95% bound on the correlation of the residuals of two trials of one crack.

        With residuals r = hit − POD, and k trials of a crack, the estimate is the ratio of two sums
        over cracks: of (Σr)² − Σr², and of (k − 1) Σr², which is the most that the first can be.
        """
        trials = self.trials
        if trials.cracks is None:
            return 1.0
        pods = self.as_fit(self.plain, 0.95).pod(trials.sizes)
        hits, misses = trials.responses, trials.counts - trials.responses
        per_crack = np.bincount(trials.cracks, trials.counts)
        totals = np.bincount(trials.cracks, hits - trials.counts * pods)
        squares = np.bincount(trials.cracks, hits * (1 - pods) ** 2 + misses * pods**2)
        products, most = totals**2 - squares, (per_crack - 1) * squares
        if np.count_nonzero(per_crack > 1) < _FEWEST_REPEATED or not most.sum() > 0:
            return 1.0
        ratio = products.sum() / most.sum()
        error = np.linalg.norm(products - ratio * most) / most.sum()
        return float(np.clip(ratio + special.ndtri(0.95) * error, 0.0, 1.0))

    def as_fit(self, curve: ScaledCurve, confidence: float, *, is_fixed: bool = True) -> PodFit:
        """`curve` in the user's sizes. Its bounds vary the maximum too, unless that `is_fixed`."""
        drop = self.trials.repeats * allowed_drop(confidence)

        def plain_bound(score: float) -> float:
            def excess(x: float) -> float:
                best_there = best_through(self.likelihood, x, score, curve.slope)
                return best_there - curve.log_likelihood + drop

            return crossing(excess, curve.middle + score / curve.slope, 0.5 / curve.slope, 1e3)

        @functools.lru_cache(maxsize=64)
        def bound(pod: float) -> float:
            if is_fixed and curve.maximum == 1:
                x = plain_bound(float(LINKS[self.link].score(pod)))
            else:
                x = self.ceilings.size_bound(curve, pod, drop, is_fixed)
            return self.centre + self.spread * x

        maximum_bounds = None if is_fixed else self.ceilings.maximum_bounds(curve, self.plain, drop)
        return PodFit(
            kind="hit-miss",
            link=self.link,
            size_scale=self.scale,
            location=self.centre + self.spread * curve.middle,
            spread=self.spread / curve.slope,
            confidence=confidence,
            log_likelihood=curve.log_likelihood,
            sizes=self.trials.sizes,
            responses=self.trials.responses,
            signal=None,
            _bound=bound,
            maximum=curve.maximum,
            maximum_bounds=maximum_bounds,
            unit=self.trials.unit,
            _trials=self.trials,
        )


def _ceiling_test(plain: ScaledCurve, with_ceiling: ScaledCurve, repeats: float) -> FitTest:
    """The likelihood-ratio test that POD rises all the way to 1."""
    gain = with_ceiling.log_likelihood - plain.log_likelihood
    test = FitTest.chi_squared("no ceiling", 2 * gain / repeats)
    if not test.statistic:
        return test
    # A maximum of 1 is on the edge of its range, which halves the chance.
    return dataclasses.replace(test, p_value=test.p_value / 2)


def _assumed_maximum(request: PodRequest, ceiling_test: FitTest) -> float | None:
    """The maximum that the curve is held to, or None if it is to be fitted."""
    if request.maximum == "fit":
        return None
    if request.maximum is None or request.maximum == "auto":
        return None if ceiling_test.p_value < _CLEAR_CEILING else 1.0
    return request.maximum


def _log_likelihood(fit: PodFit, trials: InspectionTrials) -> float:
    pods = np.clip(fit.pod(trials.sizes), 1e-300, 1 - 1e-16)
    misses = trials.counts - trials.responses
    return float(np.sum(trials.responses * np.log(pods) + misses * np.log1p(-pods)))


def _shape_test(fit: PodFit) -> Iterator[FitTest]:
    """Hosmer and Lemeshow's test, if there are enough groups of sizes for it.

    χ² = Σ (hits − expected)² / (expected · (1 − expected / trials)), over the groups. It is
    Pearson's test where there are few different sizes.
    """
    sizes, hits, misses = fit.looks.tally()
    counts, repeats, which = hits + misses, fit.looks.repeats, fit.looks.groups()
    columns = (hits, counts * fit.pod(sizes), counts)
    # Neighbours are joined until each group expects half of a hit and half of a miss.
    groups = [np.zeros(3)]
    for row in np.transpose([np.bincount(which, column) for column in columns]):
        groups[-1] += row
        _, expected, total = groups[-1]
        if min(expected, total - expected) >= repeats / 2:
            groups.append(np.zeros(3))
    left_over = groups.pop()
    parameters = 2 if fit.maximum_bounds is None else 3
    degrees = len(groups) - parameters
    if degrees > 0:
        groups[-1] += left_over
        seen, expected, total = np.transpose(groups)
        statistic = np.sum((seen - expected) ** 2 / (expected * (1 - expected / total)))
        yield FitTest.chi_squared("shape of the curve", float(statistic) / repeats, degrees)


def _rival_deviances(trials: InspectionTrials) -> dict[tuple[str, str], float]:
    """−2 ln L with no ceiling, by link and scale of size."""
    deviances = {}
    for scale in ("log", "linear"):
        for link in LINKS:
            with contextlib.suppress(InputError):
                deviances[link, scale] = -2 * _CurveFamily(trials, link, scale).plain.log_likelihood
    return deviances


def _ceiling_diagnostics(
    fit: PodFit, plain: ScaledCurve, with_ceiling: ScaledCurve, test: FitTest
) -> Iterator[Diagnostic]:
    evidence = (
        f"deviance {-2 * with_ceiling.log_likelihood:.1f}, against "
        f"{-2 * plain.log_likelihood:.1f} with no ceiling"
    )
    is_fitted = fit.maximum_bounds is not None
    if fit.maximum < 1:
        finding = f"POD levels off at {fit.maximum:.3f} ({evidence if is_fitted else 'as assumed'})"
        if fit.maximum <= 0.9:
            finding += ", so a90 does not exist"
        yield Diagnostic(
            "pod-fit-ceiling",
            f"{finding}. Find out why large cracks are missed. If the same ones would be missed "
            "every time, set the inspection's correlation in the case.",
        )
    if not is_fitted and fit.maximum > with_ceiling.maximum and test.p_value < SIGNIFICANT:
        yield Diagnostic(
            "pod-fit-possible-ceiling",
            f"POD may level off at {with_ceiling.maximum:.3f} ({evidence}, "
            f"p = {test.p_value:.2g}). This curve would then overstate the POD of large cracks. "
            f"Compare with {setting('maximum', 'fit')}.",
        )


def _shape_diagnostics(
    fit: PodFit, curve: ScaledCurve, tests: list[FitTest], rivals: dict[tuple[str, str], float]
) -> Iterator[Diagnostic]:
    for test in tests:
        if test.p_value < SIGNIFICANT:
            yield Diagnostic(
                "pod-fit-poor-shape",
                f"The curve does not fit the trials (p = {test.p_value:.2g}). Look at the plot, "
                "and try another link or scale of size.",
            )
    link, scale = min(rivals, key=rivals.__getitem__)
    if fit.deviance - rivals[link, scale] > _CLEARLY_BETTER * fit.looks.repeats:
        yield Diagnostic(
            "pod-fit-better-curve",
            f"Another curve fits clearly better, with a deviance of {rivals[link, scale]:.1f} "
            f"against {fit.deviance:.1f}. Use {setting('link', link)} and "
            f"{setting('size_scale', scale)}.",
        )
    if curve.maximum < 1 and curve.is_step:
        size = math.exp(fit.location) if fit.size_scale == "log" else fit.location
        yield Diagnostic(
            "pod-fit-step",
            f"The trials show only a step in POD, near {with_unit(f'{size:.3g}', fit.unit)}, and "
            "not how steeply it rises. Test more cracks of about that size.",
        )


def _outliers(fit: PodFit) -> Iterator[Diagnostic]:
    """Misses of cracks so large, and hits on cracks so small, that none was to be expected."""
    sizes, hits, misses = fit.looks.tally()
    pods, counts = fit.pod(sizes), (hits + misses) / fit.looks.repeats
    misses_expected_above = np.cumsum((counts * (1 - pods))[::-1])[::-1]
    hits_expected_below = np.cumsum(counts * pods)
    for seen, expected, outcome, extreme in (
        (misses, misses_expected_above, "missed", "large"),
        (hits, hits_expected_below, "found", "small"),
    ):
        surprising = sizes[(seen > 0) & (expected < _SURPRISING)]
        if surprising.size:
            yield Diagnostic(
                "pod-fit-outlier",
                f"A crack of {some_figures(surprising, fit.unit)} was {outcome}, which the curve "
                f"makes unlikely for any crack so {extreme}. This outlier is kept in the fit. "
                "Check the record.",
            )
