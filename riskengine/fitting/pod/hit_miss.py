"""POD from trials that each found or missed a crack."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.core.errors import InputError
from riskengine.fitting.checks import CONFIDENCE_RANGE, among, listed, within
from riskengine.fitting.estimation.likelihood import (
    Likelihood,
    allowed_drop,
    best_through,
    crossing,
    maximise,
)
from riskengine.fitting.frames import as_table, fit_frame
from riskengine.fitting.pod.ceiling import Level, Levelling
from riskengine.fitting.pod.fit import (
    LINKS,
    SIGNIFICANT,
    FalseCalls,
    FitTest,
    PodFit,
    compare_inspectors,
)
from riskengine.fitting.pod.trials import SCALES, Looks, looks, no_maximum, standardised
from riskengine.model.table import require

Maximum = float | Literal["auto", "fit"]

# With a p-value below this, a ceiling is fitted unasked.
_CLEAR = 0.01
# A rival curve whose deviance is lower by this much is clearly better.
_BETTER = 6.0
# With fewer cracks seen twice, the looks at one crack are taken to be wholly alike.
_FEWEST_REPEATED = 30
# Misses this large, or hits this small, are named if so few were to be expected.
_SURPRISING = 0.02


class _Curves:
    """The curves of one link and one scale of size, through some trials."""

    def __init__(self, trials: Looks, link: str, scale: str) -> None:
        self.trials, self.link, self.scale = trials, link, scale
        sizes, hits, misses = trials.tally()
        if not hits.any() or not misses.any():
            outcome, wanted = ("found", "smaller") if hits.any() else ("missed", "larger")
            raise no_maximum(f"every crack was {outcome}", f"test {wanted} cracks too")
        scaled = np.log(sizes) if scale == "log" else sizes
        x, self.centre, self.spread = standardised(scaled, "size")
        found, missed = hits > 0, misses > 0
        if x[missed].max() <= x[found].min():
            reason = "no miss is larger than a hit, so a steeper curve always fits better"
            gap = f"{sizes[missed].max():g} to {sizes[found].min():g}"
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
        self.plain = Level(shift / slope, slope, 1.0, peak.value)
        self.levelling = Levelling(LINKS[link], x, hits, misses)

    def best(self, maximum: float | None) -> Level:
        """The most likely curve with this maximum, or with any."""
        if maximum == 1:
            return self.plain
        level = self.levelling.best(self.levelling.guesses(self.plain), maximum)
        return level if maximum or level.value > self.plain.value + 1e-6 else self.plain

    def correlation(self, level: Level) -> float:
        """An upper 95% bound on the correlation of the residuals of two looks at one crack."""
        trials = self.trials
        if trials.cracks is None:
            return 1.0
        pods = self.fit(level, 0.95).pod(trials.sizes)
        hits, misses = trials.responses, trials.counts - trials.responses
        looks, totals, squares = (
            np.bincount(trials.cracks, each)
            for each in (
                trials.counts,
                hits - trials.counts * pods,
                hits * (1 - pods) ** 2 + misses * pods**2,
            )
        )
        products, most = totals**2 - squares, (looks - 1) * squares
        if np.count_nonzero(looks > 1) < _FEWEST_REPEATED or not most.sum() > 0:
            return 1.0
        ratio = products.sum() / most.sum()
        error = np.linalg.norm(products - ratio * most) / most.sum()
        return float(np.clip(ratio + special.ndtri(0.95) * error, 0.0, 1.0))

    def fit(self, level: Level, confidence: float, *, is_fixed: bool = True) -> PodFit:
        """`level` with its bounds, which allow for doubt in its maximum unless that `is_fixed`."""
        trials, drop = self.trials, self.trials.repeats * allowed_drop(confidence)

        def plain_bound(score: float) -> float:
            def excess(x: float) -> float:
                return best_through(self.likelihood, x, score, level.slope) - level.value + drop

            return crossing(excess, level.middle + score / level.slope, 0.5 / level.slope, 1e3)

        @functools.lru_cache(maxsize=64)
        def bound(pod: float) -> float:
            if is_fixed and level.maximum == 1:
                x = plain_bound(float(LINKS[self.link].score(pod)))
            else:
                x = self.levelling.size_bound(level, pod, drop, is_fixed)
            return self.centre + self.spread * x

        line = self.centre + self.spread * level.middle, self.spread / level.slope
        bounds = None if is_fixed else self.levelling.maximum_bounds(level, self.plain, drop)
        return PodFit(
            *("hit-miss", self.link, self.scale, *line, confidence, level.value),
            *(trials.sizes, trials.responses, None, bound, level.maximum, bounds),
            _looks=trials,
        )


def _log_likelihood(fit: PodFit, trials: Looks) -> float:
    pods = np.clip(fit.pod(trials.sizes), 1e-300, 1 - 1e-16)
    misses = trials.counts - trials.responses
    return float(np.sum(trials.responses * np.log(pods) + misses * np.log1p(-pods)))


def _grouped_test(fit: PodFit) -> Iterator[FitTest]:
    """Hosmer and Lemeshow's test, which is Pearson's where there are few different sizes."""
    sizes, hits, misses = fit.looks.tally()
    counts, repeats = hits + misses, fit.looks.repeats
    which = fit.looks.groups()
    rows = np.transpose([np.bincount(which, v) for v in (hits, counts * fit.pod(sizes), counts)])
    # Neighbours are joined until each group expects half of a hit and half of a miss.
    groups = [np.zeros(3)]
    for row in rows:
        groups[-1] += row
        if min(groups[-1][1], groups[-1][2] - groups[-1][1]) >= repeats / 2:
            groups.append(np.zeros(3))
    rest = groups.pop()
    if (degrees := len(groups) - 2 - (fit.maximum_bounds is not None)) > 0:
        groups[-1] += rest
        seen, expected, total = np.transpose(groups)
        statistic = np.sum((seen - expected) ** 2 / (expected * (1 - expected / total)))
        yield FitTest.chi_squared("shape of the curve", float(statistic) / repeats, degrees)


def _outliers(fit: PodFit) -> Iterator[str]:
    sizes, hits, misses = fit.looks.tally()
    pods, counts = fit.pod(sizes), (hits + misses) / fit.looks.repeats
    ends = (
        (misses, np.cumsum((counts * (1 - pods))[::-1])[::-1], "missed", "large"),
        (hits, np.cumsum(counts * pods), "found", "small"),
    )
    for seen, expected, outcome, extreme in ends:
        if (odd := sizes[(seen > 0) & (expected < _SURPRISING)]).size:
            yield (
                f"outlier: a crack of {listed(odd)} was {outcome}, which the curve makes unlikely "
                f"for any so {extreme}. Check the record; it is kept in the fit"
            )


def _rivals(trials: Looks) -> dict[str, float]:
    """The deviance of each link on each scale, with no ceiling."""
    deviances = {}
    for scale in SCALES:
        for link in LINKS:
            with contextlib.suppress(InputError):
                deviances[f"{link}, {scale}"] = -2 * _Curves(trials, link, scale).plain.value
    return deviances


def _ceiling_cautions(fit: PodFit, plain: Level, free: Level, test: FitTest) -> Iterator[str]:
    evidence = f"deviance {-2 * free.value:.1f} against {-2 * plain.value:.1f} with no ceiling"
    if fit.maximum < 1:
        said = f"POD levels off at {fit.maximum:.3f}"
        said += f" ({evidence})" if fit.maximum_bounds else ", as assumed"
        said += ", so a90 does not exist" * (fit.maximum <= 0.9)
        yield (
            f"{said}. Find out why large cracks are missed: a case gives each inspection a fresh "
            "chance at them unless its correlation is set"
        )
    if fit.maximum > free.maximum and not fit.maximum_bounds and test.p_value < SIGNIFICANT:
        yield (
            f"POD may level off at {free.maximum:.3f} ({evidence}, p = {test.p_value:.2g}), and "
            "this curve would then overstate it for large cracks: compare --maximum fit"
        )


def _misfits(fit: PodFit, tests: Iterable[FitTest], deviances: dict[str, float]) -> Iterator[str]:
    for test in tests:
        if test.p_value < SIGNIFICANT:
            yield (
                f"the curve does not fit the trials (p = {test.p_value:.2g}): look at the plot, "
                "and try another link or size scale"
            )
    best = min(deviances, key=deviances.__getitem__)
    if fit.deviance - deviances[best] > _BETTER * fit.looks.repeats:
        link, scale = best.split(", ")
        yield (
            f"--link {link} --size-scale {scale} fits clearly better: deviance "
            f"{deviances[best]:.1f} against {fit.deviance:.1f}"
        )


def fit_pod_hit_miss(
    size: ArrayLike,
    hit: ArrayLike | None = None,
    *,
    link: str = "logit",
    size_scale: str = "log",
    confidence: float = 0.95,
    trials: ArrayLike = 1,
    target: Iterable[Any] | None = None,
    inspector: Iterable[Any] | None = None,
    maximum: Maximum = "auto",
) -> PodFit:
    """Fit POD to `hit`s out of `trials` at each size, by maximum likelihood.

    `link` is "logit", "probit", "cloglog" or "loglog". Size 0 is a site with no crack, where a
    hit is a false call. `target` and `inspector` label the rows of repeated measures: one curve is
    fitted to them all, and its bounds allow for how alike the looks at one crack are. A DataFrame
    of all the columns is read as `riskengine fit pod` reads a file.

    `maximum` is the POD of large cracks: a number, "fit", or "auto", which fits it only where
    the trials clearly level off (p < 0.01).

    Bounds are by likelihood ratio, with χ²₁ at `confidence` as the cut-off (3.84 at 95%), which
    gives the a90/95 of MIL-HDBK-1823A's example 3.
    """
    is_plain = np.isscalar(trials) and trials == 1 and target is None and inspector is None
    if table := as_table(not is_plain, size=size, hit=hit):
        options = {"link": link, "size_scale": size_scale, "confidence": confidence}
        return fit_frame("pod", **table, **options, maximum=maximum)
    among("link", link, tuple(LINKS))
    among("size_scale", size_scale, SCALES)
    within("confidence", confidence, *CONFIDENCE_RANGE)
    if isinstance(maximum, str):
        among("maximum", maximum, ("auto", "fit"))
    fixed = None if isinstance(maximum, str) else within("maximum", maximum, 0.01, 1.0)
    every = looks(size, hit, "hit", trials=trials, target=target, inspector=inspector)
    hits = every.responses
    problem = "is neither 1 nor 0" if every.counts.max() == 1 else "is not a count of the trials"
    usable = (hits >= 0) & (hits <= every.counts) & (hits == np.round(hits))
    require(usable, problem, "write 1 for a hit, or give hits with trials", "hit")
    cracks, sites = every.split()

    curves = _Curves(cracks, link, size_scale)
    plain, free = curves.plain, curves.best(None)
    cracks = curves.trials = dataclasses.replace(cracks, correlation=curves.correlation(plain))
    ceiling = FitTest.chi_squared("no ceiling", 2 * (free.value - plain.value) / cracks.repeats)
    if ceiling.statistic:
        # A maximum of 1 is on the edge of its range, which halves the chance.
        ceiling = dataclasses.replace(ceiling, p_value=ceiling.p_value / 2)
    is_free = maximum == "fit" or (maximum == "auto" and ceiling.p_value < _CLEAR)
    level = free if is_free else curves.best(fixed or 1.0)
    fit = curves.fit(level, confidence, is_fixed=not is_free)

    def alone(own: Looks) -> PodFit:
        theirs = _Curves(own, link, size_scale)
        return theirs.fit(theirs.best(None if is_free else level.maximum), confidence)

    shape, deviances = list(_grouped_test(fit)), _rivals(cracks)
    inspectors, alike, differences = compare_inspectors(
        cracks, alone, lambda own: _log_likelihood(fit, own), 2 + is_free
    )
    cautions = [*_ceiling_cautions(fit, plain, free, ceiling), *_misfits(fit, shape, deviances)]
    if level.maximum < 1 and level.is_step:
        at = math.exp(fit.location) if size_scale == "log" else fit.location
        cautions.append(
            f"the trials show only a step, near {at:.3g}: test more cracks of that size"
        )
    return dataclasses.replace(
        fit,
        false_calls=FalseCalls.among(sites, float(sites.responses.sum()), confidence),
        tests=(*shape, ceiling, *alike),
        deviances={**deviances, f"{link}, {size_scale}, with a ceiling": -2 * free.value},
        inspectors=inspectors,
        _cautions=(*cautions, *differences, *_outliers(fit)),
    )
