"""A fitted POD curve, and what is known of its worth."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.fitting.checks import within
from riskengine.fitting.estimation.standard import EXTREME, LARGEST_EXTREME, LOGISTIC, NORMAL
from riskengine.fitting.estimation.surface import exp
from riskengine.fitting.frames import FromTables
from riskengine.fitting.pod.trials import Looks
from riskengine.model.base import Array
from riskengine.model.pod import LogLogisticPod, LognormalPod, TabulatedPod

LINKS = {"logit": LOGISTIC, "probit": NORMAL, "cloglog": EXTREME, "loglog": LARGEST_EXTREME}
# A test of fit with a lower p-value than this is worth a warning.
SIGNIFICANT = 0.05
# MIL-HDBK-1823A's least numbers of targets.
_ADVISED_CRACKS = {"hit-miss": 60, "signal": 40}
# The normal scores of a table's rows, which keep it within about 5e-4 of the curve.
_TABLE_SCORES = {"linear": np.linspace(-5.0, 5.0, 101), "log": np.linspace(-5.0, 5.0, 151)}
_POD_RANGE = (1e-9, 1 - 1e-9)


@dataclass(frozen=True)
class SignalLine:
    """signal = `intercept` + `slope` · size + a normal error of `sd`, on the chosen scales.

    A crack is called above `threshold`. Signals at `floor` or `ceiling` or beyond are censored.
    """

    intercept: float
    slope: float
    sd: float
    scale: str
    threshold: float
    floor: float | None
    ceiling: float | None


@dataclass(frozen=True)
class FitTest:
    """A test of one assumption. A small `p_value` speaks against the assumption."""

    name: str
    statistic: float
    degrees: int
    p_value: float

    @classmethod
    def chi_squared(cls, name: str, statistic: float, degrees: int = 1) -> FitTest:
        """A test whose statistic is χ² if the assumption holds."""
        statistic = max(statistic, 0.0)
        return cls(name, statistic, degrees, float(special.chdtrc(degrees, statistic)))


@dataclass(frozen=True)
class FalseCalls:
    """`calls` in `trials` of sites with no crack.

    `upper` is Clopper and Pearson's one-sided bound on the rate. `from_noise` is the chance that
    a normal law, fitted to those sites' signals, exceeds the decision threshold.
    """

    calls: int
    trials: int
    rate: float
    upper: float
    from_noise: float | None = None

    @classmethod
    def among(
        cls, sites: Looks, calls: float, confidence: float, from_noise: float | None = None
    ) -> FalseCalls | None:
        """The false calls at `sites`, if there are any sites."""
        if not (trials := int(sites.counts.sum())):
            return None
        called, passed = calls / sites.repeats, (trials - calls) / sites.repeats
        upper = float(special.betaincinv(called + 1, passed, confidence)) if passed else 1.0
        return cls(int(calls), trials, calls / trials, upper, from_noise)


@dataclass(frozen=True, eq=False)
class PodFit(FromTables):
    """POD(a) = `maximum` · F((x − `location`) / `spread`), x being ln a or a, by `size_scale`.

    F is the `link`'s: logistic, normal, 1 − exp(−exp z) for "cloglog" or exp(−exp(−z)) for
    "loglog". `kind` is "hit-miss" or "signal", and `responses` are the hits or the signals. Sizes
    keep the unit that they came in. A size that the curve never reaches is infinite.

    `tests` are the tests of fit. `deviances` are −2 ln L of rival curves, by name. `inspectors`
    holds each inspector's own fit, where there is one. `unit` is the sizes', if a table gave it.
    """

    kind: str
    link: str
    size_scale: str
    location: float
    spread: float
    confidence: float
    log_likelihood: float
    sizes: Array = field(repr=False)
    responses: Array = field(repr=False)
    signal: SignalLine | None
    _bound: Callable[[float], float] = field(repr=False)
    maximum: float = 1.0
    maximum_bounds: tuple[float, float] | None = None
    false_calls: FalseCalls | None = None
    tests: tuple[FitTest, ...] = field(default=(), repr=False)
    deviances: Mapping[str, float] = field(default_factory=dict, repr=False)
    inspectors: Mapping[str, PodFit] = field(default_factory=dict, repr=False)
    unit: str | None = None
    _looks: Looks | None = field(default=None, repr=False)
    _cautions: tuple[str, ...] = field(default=(), repr=False)

    __repr__ = brief_repr

    @property
    def looks(self) -> Looks:
        """The trials of cracks that were fitted."""
        ones = np.ones(self.sizes.size)
        return self._looks or Looks(self.sizes, self.responses, ones, 0 * ones, None, None)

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
    def warnings(self) -> tuple[str, ...]:
        """Reasons for doubt."""
        return (*self._cautions, *self._doubts())

    def _doubts(self) -> Iterator[str]:
        smallest, largest, looks = self.sizes.min(), self.sizes.max(), self.looks
        if looks.distinct < (advised := _ADVISED_CRACKS[self.kind]):
            what = "trials" if looks.cracks is None else "different cracks"
            yield f"there are only {looks.distinct} {what}, where {advised} are advised"
        if self.maximum > 0.9 >= (self.maximum_bounds or (1.0,))[0]:
            yield "the trials allow a ceiling below 0.9, so they set no upper bound on a90"
        elif self.maximum > 0.9 and math.isinf(bound := self.a90_95):
            yield "the trials set no upper bound on a90: test more cracks, and larger ones"
        elif self.maximum > 0.9 and bound > largest:
            yield f"the bound on a90 is an extrapolation past the largest size, {largest:g}"
        if self.a50 < smallest:
            yield f"a50 is an extrapolation below the smallest size, {smallest:g}"
        if self.size_scale == "linear" and (at_zero := float(self.pod(0.0))) > 0.01:
            yield f"the curve finds {at_zero:.1%} of cracks of no size, which a case credits"
        if (false := self.false_calls) and false.rate > 0.05:
            yield (
                f"false calls: {false.calls:,} of {false.trials:,} sites with no crack were "
                "called, so some hits on small cracks are luck, and the curve overstates their POD"
            )


def compare_inspectors(
    looks: Looks, fit_alone: Callable[[Looks], PodFit], pooled: Callable[[Looks], float], size: int
) -> tuple[dict[str, PodFit], list[FitTest], list[str]]:
    """Each inspector's own fit, a test that one curve serves them all, and any warning.

    `pooled` gives the log-likelihood of some trials under the one curve, of `size` parameters.
    """
    fits, gain, cautions = {}, 0.0, []
    for name, own in looks.by_inspector():
        try:
            fits[name] = fit_alone(own)
        except InputError as error:
            cautions.append(f"{name} has no curve alone, and is not compared: {error.problem}")
        else:
            gain += fits[name].log_likelihood - pooled(own)
    if len(fits) < 2:
        return fits, [], cautions
    test = FitTest.chi_squared("inspectors alike", 2 * gain, size * (len(fits) - 1))
    if test.p_value < SIGNIFICANT:
        worst = min(fits, key=lambda name: float(fits[name].pod(looks.sizes).mean()))
        cautions.append(
            f"the inspectors differ (p = {test.p_value:.2g}), and {worst} finds the least: the "
            "curve is their average, and its bound does not cover another inspector"
        )
    return fits, [test], cautions
