"""A fitted POD curve, with its confidence bound, its tests of fit and its diagnostics."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.core.text import with_unit
from riskengine.fitting.checks import within
from riskengine.fitting.estimation.standard import EXTREME, LARGEST_EXTREME, LOGISTIC, NORMAL
from riskengine.fitting.estimation.surface import exp
from riskengine.fitting.from_tables import FromTables
from riskengine.fitting.pod.trials import InspectionTrials
from riskengine.model.records.base import Array
from riskengine.model.service.pod import LogLogisticPod, LognormalPod, TabulatedPod

LINKS = {"logit": LOGISTIC, "probit": NORMAL, "cloglog": EXTREME, "loglog": LARGEST_EXTREME}
# A test of fit with a lower p-value than this is worth a warning.
SIGNIFICANT = 0.05
# MIL-HDBK-1823A's least numbers of targets.
_ADVISED_CRACKS = {"hit-miss": 60, "signal": 40}
# The normal scores of a table's rows, which keep it within about 5e-4 of the curve.
_TABLE_SCORES = {"linear": np.linspace(-5.0, 5.0, 101), "log": np.linspace(-5.0, 5.0, 151)}
_POD_RANGE = (1e-9, 1 - 1e-9)
# These are worth a warning: a POD at size 0, and a rate of false calls.
_NOTABLE_POD_AT_ZERO = 0.01
_NOTABLE_FALSE_CALLS = 0.05


@dataclass(frozen=True)
class SignalLine:
    """signal = `intercept` + `slope` · size + a normal error of `sd`, on the chosen scales."""

    intercept: float
    slope: float
    sd: float
    scale: str
    """Whether the line gives the signal ("linear"), or its logarithm ("log")."""
    threshold: float
    """The signal above which a crack is called."""
    floor: float | None
    """Signals at or below this are noise, and are censored."""
    ceiling: float | None
    """Signals at or above this are saturated, and are censored."""


@dataclass(frozen=True)
class FitTest:
    """A test of one assumption. A small `p_value` speaks against the assumption."""

    name: str
    """The assumption, such as "even scatter"."""
    statistic: float
    """The value of χ²."""
    degrees: int
    """Its degrees of freedom."""
    p_value: float

    @classmethod
    def chi_squared(cls, name: str, statistic: float, degrees: int = 1) -> FitTest:
        """A test whose statistic is χ² if the assumption holds."""
        statistic = max(statistic, 0.0)
        return cls(name, statistic, degrees, float(special.chdtrc(degrees, statistic)))


@dataclass(frozen=True)
class FalseCalls:
    """How often a crack was called at sites that have none."""

    calls: int
    trials: int
    rate: float
    """Calls / trials."""
    upper: float
    """Clopper and Pearson's one-sided upper bound on the rate."""
    from_noise: float | None = None
    """The chance that a normal distribution, fitted to those sites' signals, exceeds the decision
    threshold."""

    @classmethod
    def among(
        cls,
        sites: InspectionTrials,
        calls: float,
        confidence: float,
        from_noise: float | None = None,
    ) -> FalseCalls | None:
        """The false calls at `sites`, if there are any sites."""
        trials = int(sites.counts.sum())
        if not trials:
            return None
        # Repeated trials of one site count as fewer independent ones.
        called, passed = calls / sites.repeats, (trials - calls) / sites.repeats
        upper = float(special.betaincinv(called + 1, passed, confidence)) if passed else 1.0
        return cls(int(calls), trials, calls / trials, upper, from_noise)


@dataclass(frozen=True, eq=False)
class PodFit(FromTables):
    """POD(a) = `maximum` · F((x − `location`) / `spread`), x being ln a or a, by `size_scale`.

    F is the `link`'s: logistic, normal, 1 − exp(−exp z) for "cloglog" or exp(−exp(−z)) for
    "loglog". Sizes keep the unit that they came in. A size that the curve never reaches is
    infinite.
    """

    kind: str
    """What the trials recorded: "hit-miss" or "signal"."""
    link: str
    """The shape of the curve: "logit", "probit", "cloglog" or "loglog"."""
    size_scale: str
    """Whether x is ln size ("log"), or size ("linear")."""
    location: float
    """The x at which F's argument is 0."""
    spread: float
    """The change in x that adds 1 to F's argument."""
    confidence: float
    """The confidence of the bounds, such as 0.95."""
    log_likelihood: float
    """ln L at the fit."""
    sizes: Array = field(repr=False)
    """The crack size in each row of trials. Sites with no crack are left out."""
    responses: Array = field(repr=False)
    """The number of hits, or the signal, in each row."""
    signal: SignalLine | None
    """For signals: the line of signal against size."""
    # Gives the upper confidence bound on the x at which a POD is reached.
    _bound: Callable[[float], float] = field(repr=False)
    maximum: float = 1.0
    """The ceiling: the POD of very large cracks."""
    maximum_bounds: tuple[float, float] | None = None
    """The confidence bounds on the ceiling, if it was fitted."""
    false_calls: FalseCalls | None = None
    """The calls at sites with no crack, if the trials have such sites."""
    tests: tuple[FitTest, ...] = field(default=(), repr=False)
    """The tests of fit."""
    deviances: Mapping[str, float] = field(default_factory=dict, repr=False)
    """For hits and misses: −2 ln L of each other link and scale, by name."""
    inspectors: Mapping[str, PodFit] = field(default_factory=dict, repr=False)
    """Each inspector's own fit, where there is one."""
    unit: str | None = None
    """The unit of size, if a table gave it."""
    _trials: InspectionTrials | None = field(default=None, repr=False)
    # Those found while fitting. `warnings` adds those that need the costly bound on a90.
    _diagnostics: tuple[Diagnostic, ...] = field(default=(), repr=False)

    __repr__ = brief_repr

    @property
    def looks(self) -> InspectionTrials:
        """The trials of cracks that were fitted."""
        if self._trials is not None:
            return self._trials
        rows = self.sizes.size
        return InspectionTrials(self.sizes, self.responses, np.ones(rows), np.zeros(rows))

    @property
    def deviance(self) -> float:
        """−2 ln L."""
        return -2 * self.log_likelihood

    def _size(self, x: float) -> float:
        return exp(x) if self.size_scale == "log" else x

    def pod(self, size: ArrayLike) -> Array:
        """The fitted probability of detection."""
        sizes = np.asarray(size, dtype=float)
        x = np.log(np.maximum(sizes, 1e-300)) if self.size_scale == "log" else sizes
        return self.maximum * LINKS[self.link].cdf((x - self.location) / self.spread)

    def size_at(self, pod: float) -> float:
        """The size that is found with this probability."""
        if within("pod", pod, *_POD_RANGE) >= self.maximum:
            return math.inf
        score = float(LINKS[self.link].score(pod / self.maximum))
        return self._size(self.location + self.spread * score)

    def size_bound(self, pod: float) -> float:
        """The upper confidence bound on that size: infinity if the trials set none."""
        if within("pod", pod, *_POD_RANGE) >= self.maximum:
            return math.inf
        return self._size(self._bound(pod))

    @property
    def a50(self) -> float:
        """The size found half of the time."""
        return self.size_at(0.5)

    @property
    def a90(self) -> float:
        """The size found nine times in ten."""
        return self.size_at(0.9)

    @property
    def a90_95(self) -> float:
        """The upper bound on `a90` at `confidence`, which is 95% unless it was changed."""
        return self.size_bound(0.9)

    def curve(self, *, factor: float = 1.0) -> LognormalPod | LogLogisticPod | TabulatedPod:
        """The curve as a case takes it, with sizes multiplied by `factor` to change their unit.

        A fit in linear size, or with a log-log link, becomes a table that finds nothing at size 0.
        """
        if self.size_scale == "log" and self.link in ("probit", "logit"):
            median = exp(self.location) * factor
            maximum = self.maximum if self.maximum < 1 else None
            if self.link == "probit":
                return LognormalPod(median=median, sigma=self.spread, maximum=maximum)
            return LogLogisticPod(median=median, scale=self.spread, maximum=maximum)
        shares = special.ndtr(_TABLE_SCORES[self.size_scale])
        x = self.location + self.spread * LINKS[self.link].score(shares)
        sizes = np.exp(x[np.abs(x) < 200]) if self.size_scale == "log" else x[x > 0]
        sizes = sizes if sizes.size else self.sizes.min(keepdims=True)
        rows = np.column_stack((sizes * factor, self.pod(sizes))).tolist()
        return TabulatedPod.from_dict({"table": [[0.0, 0.0], *rows]})

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What to know before relying on the fit."""
        return (*self._diagnostics, *_coverage_diagnostics(self), *_small_crack_diagnostics(self))


def _coverage_diagnostics(fit: PodFit) -> Iterator[Diagnostic]:
    """Whether the cracks are many enough, and large enough, to bound a90."""
    trials, advised = fit.looks, _ADVISED_CRACKS[fit.kind]
    if trials.distinct < advised:
        what = "trials" if trials.cracks is None else "different cracks"
        yield Diagnostic(
            "pod-fit-few-cracks",
            f"There are only {trials.distinct} {what}. MIL-HDBK-1823A advises at least {advised}.",
        )
    if fit.maximum <= 0.9:
        return  # There is no a90, as the diagnostic about the ceiling says.
    if fit.maximum_bounds and fit.maximum_bounds[0] <= 0.9:
        yield Diagnostic(
            "pod-fit-a90-unbounded",
            "The trials allow a ceiling below 0.9, so they set no upper bound on a90. Test more "
            "large cracks.",
        )
    elif math.isinf(fit.a90_95):
        yield Diagnostic(
            "pod-fit-a90-unbounded",
            "The trials set no upper bound on a90. Test more cracks, and larger ones.",
        )
    elif fit.a90_95 > fit.sizes.max():
        yield Diagnostic(
            "pod-fit-a90-extrapolated",
            "The bound on a90 is an extrapolation past the largest crack tested, "
            f"{with_unit(fit.sizes.max(), fit.unit)}. Test larger cracks.",
        )


def _small_crack_diagnostics(fit: PodFit) -> Iterator[Diagnostic]:
    """Whether the curve may overstate the POD of small cracks."""
    if fit.a50 < fit.sizes.min():
        yield Diagnostic(
            "pod-fit-a50-extrapolated",
            "a50 is an extrapolation below the smallest crack tested, "
            f"{with_unit(fit.sizes.min(), fit.unit)}. Test smaller cracks.",
        )
    at_zero = float(fit.pod(0.0))
    if fit.size_scale == "linear" and at_zero > _NOTABLE_POD_AT_ZERO:
        yield Diagnostic(
            "pod-fit-finds-zero-size",
            f"The curve's POD at size 0 is {at_zero:.1%}, so a case would take credit for finding "
            "cracks that are too small to see. Compare a fit on the log scale of size.",
        )
    false_calls = fit.false_calls
    if false_calls and false_calls.rate > _NOTABLE_FALSE_CALLS:
        yield Diagnostic(
            "pod-fit-false-calls",
            f"A crack was called at {false_calls.calls:,} of {false_calls.trials:,} sites that "
            "have none. So some hits on small cracks are luck, and the curve overstates their POD.",
        )


class InspectorComparison(NamedTuple):
    """Whether one curve serves every inspector."""

    fits: dict[str, PodFit]
    """Each inspector's own fit."""
    tests: list[FitTest]
    """The likelihood-ratio test that they are alike, if two or more have a fit."""
    diagnostics: list[Diagnostic]


def compare_inspectors(
    trials: InspectionTrials,
    fit_alone: Callable[[InspectionTrials], PodFit],
    pooled: Callable[[InspectionTrials], float],
    parameters: int,
) -> InspectorComparison:
    """Fit each inspector alone, and test those fits against the one curve for all.

    `pooled` gives the log-likelihood of some trials under the one curve. `parameters` is the number
    that each curve has.
    """
    fits, gain, diagnostics = {}, 0.0, []
    for name, own in trials.by_inspector():
        try:
            fits[name] = fit_alone(own)
        except InputError as error:
            statement = (
                "This inspector's trials give no curve of their own, so they are not compared with "
                f"the others ({error.problem}). They still count in the fit."
            )
            diagnostics.append(Diagnostic("pod-fit-inspector-not-compared", statement, [name]))
        else:
            gain += fits[name].log_likelihood - pooled(own)
    if len(fits) < 2:
        return InspectorComparison(fits, [], diagnostics)
    test = FitTest.chi_squared("inspectors alike", 2 * gain, parameters * (len(fits) - 1))
    if test.p_value < SIGNIFICANT:
        worst = min(fits, key=lambda name: float(fits[name].pod(trials.sizes).mean()))
        statement = (
            f"The inspectors differ (p = {test.p_value:.2g}), and this one finds the least. The "
            "curve is their average, and its bound does not cover any other inspector."
        )
        diagnostics.append(Diagnostic("pod-fit-inspectors-differ", statement, [worst]))
    return InspectorComparison(fits, [test], diagnostics)
