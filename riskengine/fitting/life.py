"""Weibull and lognormal lives, fitted to failures and survivors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.fitting.checks import (
    CONFIDENCE_RANGE,
    LARGEST,
    PROBABILITY_RANGE,
    among,
    listed,
    within,
)
from riskengine.fitting.estimation.likelihood import allowed_drop
from riskengine.fitting.estimation.outliers import outliers
from riskengine.fitting.estimation.ranks import can_be_ranked, median_ranks, straight_line
from riskengine.fitting.estimation.standard import EXTREME, NORMAL, StandardDistribution
from riskengine.fitting.estimation.surface import Quantity, Surface, exp
from riskengine.fitting.frames import FromTables, fit_frame
from riskengine.fitting.life_data import LifeData
from riskengine.model.distributions import Lognormal, Weibull
from riskengine.model.table import is_frame

if TYPE_CHECKING:
    import pandas as pd

    from riskengine.fitting.estimation.threshold import ThresholdProfile

LAWS = {"weibull": EXTREME, "lognormal": NORMAL}
METHODS = ("mle", "rank-y", "rank-x")
SHAPE_RANGE = (0.05, 1000.0)
SIGMA_RANGE = (0.001, 20.0)
# An answer is an extrapolation past this multiple of the greatest time in the data, or where
# fewer than this many failures would be expected among all of the parts.
FAR_PAST = 1.5
FAR_BELOW = 0.03
_FEW_FAILURES = 5


@dataclass(frozen=True)
class Estimate:
    """A value and its confidence bounds: NaN where there are none, 0 or infinity where open."""

    value: float
    lower: float = math.nan
    upper: float = math.nan
    extrapolated: bool = False


@dataclass(frozen=True, eq=False)
class LifeFit(FromTables):
    """A fitted life. `distribution` is the record that a case takes.

    `method` is "mle", "rank-y", "rank-x", or "weibayes" where nothing has failed. `fixed` names
    the parameters that were assumed. Only rank regression has an `r_squared`. `crack` is the
    size that ends a life, if it was given with a table.

    Bounds are two-sided likelihood-ratio bounds at `confidence`. Rank regression has none, and
    "weibayes" has an exact one-sided bound.
    """

    distribution: Weibull | Lognormal
    data: LifeData = field(repr=False)
    method: str
    confidence: float
    fixed: tuple[str, ...]
    log_likelihood: float
    r_squared: float | None
    warnings: tuple[str, ...]
    _surface: Surface = field(repr=False)
    _profile: ThresholdProfile | None = field(repr=False)
    crack: float | None = None

    __repr__ = brief_repr

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters, named as in case files."""
        values = self.distribution.to_dict()
        del values["distribution"]
        if not (self._profile or self._surface.threshold):
            values.pop("threshold", None)
        return values

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2 ln L. Among likelihood fits to one table, lower is better."""
        free = len(self.parameters) - len(self.fixed)
        return 2 * (free - self.log_likelihood) if self.method == "mle" else math.nan

    @property
    def _law(self) -> StandardDistribution:
        return self._surface.law

    @property
    def _line(self) -> tuple[float, float]:
        life = self.distribution
        if isinstance(life, Weibull):
            return life.shape, math.log(life.scale)
        return 1 / life.sigma, math.log(life.median)

    @property
    def _drop(self) -> float:
        return allowed_drop(self.confidence)

    def _bounds(self, quantity: Quantity, at: float) -> tuple[float, float]:
        if self.method != "mle":
            return math.nan, math.nan
        region = self._profile or self._surface
        return region.bound(quantity, at, self._drop, -1), region.bound(quantity, at, self._drop, 1)

    def _lowest_location(self) -> float:
        return self._surface.location_without_failures(-math.log1p(-self.confidence))

    def _is_far(self, time: float, probability: float) -> bool:
        is_rare = 0 < probability * self.data.parts < FAR_BELOW
        return time > FAR_PAST * self.data.oldest or is_rare

    def _time_at(self, score: float) -> Estimate:
        (slope, location), threshold = self._line, self._surface.threshold
        time = threshold + exp(location + score / slope)
        lower, upper = self._bounds("time", score)
        if self.method == "weibayes":
            lower, upper = threshold + exp(self._lowest_location() + score / slope), math.inf
        return Estimate(time, lower, upper, self._is_far(time, float(self._law.cdf(score))))

    def life(self, probability: float) -> Estimate:
        """The time by which this share has failed: `life(0.1)` is the B10 life."""
        within("probability", probability, *PROBABILITY_RANGE)
        return self._time_at(float(self._law.score(probability)))

    def failed_by(self, time: float) -> Estimate:
        """The probability of failure by `time`."""
        value, lower, upper = self._law.cdf(self._scores_at(time)).tolist()
        return Estimate(value, lower, upper, self._is_far(time, value))

    def survival(self, time: float) -> Estimate:
        """The probability of outlasting `time`, which keeps its digits however small it is."""
        scores = self._scores_at(time)
        value, upper, lower = self._law.sf(scores).tolist()
        return Estimate(value, lower, upper, self._is_far(time, float(self._law.cdf(scores[0]))))

    def _scores_at(self, time: float) -> list[float]:
        """The score at `time`, and its bounds."""
        within("time", time, 0.0, LARGEST)
        (slope, location), threshold = self._line, self._surface.threshold
        log_time = math.log(time - threshold) if time > threshold else -math.inf
        scores = [slope * (log_time - location), *self._bounds("score", time)]
        if self.method == "weibayes":
            scores[1:] = -math.inf, slope * (log_time - self._lowest_location())
        return scores

    def estimates(self) -> dict[str, Estimate]:
        """Each parameter with its bounds. A fixed parameter has none."""
        result = {name: Estimate(value) for name, value in self.parameters.items()}
        is_weibull = self._law is EXTREME
        spread, centre = ("shape", "scale") if is_weibull else ("sigma", "median")
        if spread not in self.fixed:
            low, high = self._bounds("slope", 0.0)
            if not is_weibull:
                low, high = 1 / high, 1 / low if low else math.inf
            result[spread] = Estimate(result[spread].value, low, high)
        threshold = self._surface.threshold
        if self._profile is None:
            at_zero = self._time_at(0.0)
            low, high = at_zero.lower - threshold, at_zero.upper - threshold
        else:
            low, high = self._bounds("scale", 0.0)
            result["threshold"] = Estimate(threshold, *self._profile.bounds(self._drop))
        scale = result[centre].value
        result[centre] = Estimate(scale, low, high, threshold + scale > FAR_PAST * self.data.oldest)
        return result


def _regress(
    data: LifeData, law: StandardDistribution, method: str, threshold: float, slope: float | None
) -> tuple[float, float, float | None]:
    """The slope, the location and R² of the line through the median ranks."""
    times, ranks = median_ranks(data)
    x, z = np.log(times - threshold), law.score(ranks)
    is_spread = x.size > 1 and x[-1] > x[0]
    if not x.size or (slope is None and not is_spread):
        fix = "assume a fixed shape or sigma" + ", and use maximum likelihood" * (not x.size)
        raise InputError("rank regression needs failures at two different times", fix)
    r_squared = straight_line(x, z)[2] if is_spread else None
    if slope is None:
        slope = straight_line(x, z)[0] if method == "rank-y" else 1 / straight_line(z, x)[0]
    return slope, float(x.mean() - z.mean() / slope), r_squared


def _fixed_slope(distribution: str, shape: float | None, sigma: float | None) -> float | None:
    if (shape if distribution == "lognormal" else sigma) is not None:
        problem = "a Weibull has a shape, and a lognormal has a sigma"
        raise InputError(problem, "fix the one that goes with the distribution")
    if shape is not None:
        return within("shape", shape, *SHAPE_RANGE)
    return None if sigma is None else 1 / within("sigma", sigma, *SIGMA_RANGE)


def _cautions(data: LifeData, is_free: bool, median: float) -> list[str]:
    cautions = []
    if not data.failures:
        cautions.append(
            "nothing has failed, so this is no estimate but a lower bound on the life, at 63.2% "
            "confidence (Weibayes), which rests on the assumed scatter"
        )
    elif is_free and data.failures < _FEW_FAILURES:
        cautions.append(
            f"the scatter is fitted to only {data.failures} failure{'s' * (data.failures > 1)}: it "
            "is poorly known and the bounds are rough, so compare with a fixed shape or sigma"
        )
    if median > FAR_PAST * data.oldest:
        cautions.append(
            f"the median life, {median:.4g}, is an extrapolation: it is "
            f"{median / data.oldest:.3g} times the greatest time in the data"
        )
    return cautions


def outlying_lives(
    data: LifeData,
    law: StandardDistribution,
    threshold: float = 0.0,
    slope: float | None = None,
    line: tuple[float, float] | None = None,
) -> Iterator[str]:
    """A warning for each end of `data` at which the other lives cannot explain some."""
    with np.errstate(divide="ignore"):
        lower, upper, entry = np.log(
            np.maximum(np.array([data.lower, data.upper, data.entry]) - threshold, 0.0)
        )
    early, late = outliers(law, lower, upper, data.count, entry=entry, slope=slope, line=line)
    others = "the others" + " and the assumed scatter" * bool(slope)
    if early.size:
        yield (
            f"outlier: a life of {listed(data.upper[early])} is far too short for {others}. It is "
            "kept in the fit. If it is no slip, it may be a second cause of cracking"
        )
    if late.size:
        yield (
            f"outlier: a life of {listed(data.lower[late])} is far too long for {others}. It is "
            "kept in the fit, and lengthens it: check the record"
        )


def _lives(data: Any) -> LifeData:
    if not isinstance(data, LifeData):
        fix = "give LifeData or a DataFrame; riskengine.fit_table reads a file"
        raise InputError(f"is a {type(data).__name__}", fix, "data")
    return data


def fit_life(
    data: LifeData | pd.DataFrame | pd.Series,
    distribution: str = "weibull",
    *,
    method: str = "mle",
    shape: float | None = None,
    sigma: float | None = None,
    threshold: float | Literal["fit"] = 0.0,
    confidence: float = 0.95,
) -> LifeFit:
    """Fit a "weibull", F = 1 − exp(−((t − threshold) / scale)^shape), or a "lognormal",
    F = Φ(ln(t / median) / sigma). Times keep the unit of `data`. A DataFrame or a Series is
    read as `riskengine fit life` reads a file.

    `method` is "mle" (maximum likelihood), "rank-y" (median-rank regression of probability on
    time, as in Štec and in spreadsheets) or "rank-x" (of time on probability). `shape` or `sigma`
    fixes the scatter. If nothing has failed, the result is then the Weibayes line: the life at
    which one failure would have been expected. `threshold="fit"` fits three parameters.

    Raises `InputError`, saying why, where the likelihood has no maximum.
    """
    if is_frame(data):
        options = {"method": method, "shape": shape, "sigma": sigma, "threshold": threshold}
        return fit_frame("life", data, distribution=distribution, confidence=confidence, **options)
    data = _lives(data)
    among("distribution", distribution, tuple(LAWS))
    among("method", method, METHODS)
    within("confidence", confidence, *CONFIDENCE_RANGE)
    law, slope = LAWS[distribution], _fixed_slope(distribution, shape, sigma)
    assumed = slope
    fixed = [name for name, value in (("shape", shape), ("sigma", sigma)) if value is not None]
    if not data.parts:
        raise InputError("there are no parts", "give a row whose count is above 0")
    if threshold != 0 and law is not EXTREME:
        raise InputError("goes with the Weibull only", "leave it out", "threshold")
    profile, r_squared, cautions = None, None, []
    if threshold == "fit":
        from riskengine.fitting.estimation.threshold import ThresholdProfile

        if method != "mle":
            raise InputError("is fitted by maximum likelihood only", "use that method", "threshold")
        profile = ThresholdProfile(data, slope)
        surface = profile.best
        if not surface.threshold:
            cautions.append("the best threshold is 0: the data do not call for a third parameter")
        if not profile.is_closed(allowed_drop(confidence)):
            cautions.append("the data allow a threshold at the first failure, so bounds are rough")
    else:
        if within("threshold", threshold, 0.0) >= data.upper.min():
            problem = f"is not below the first failure, {data.upper.min():g}"
            raise InputError(problem, "give a smaller one", "threshold")
        surface = Surface(data, law, float(threshold), slope)
        fixed += ["threshold"] * (threshold != 0)
    if method != "mle":
        slope, location, r_squared = _regress(data, law, method, surface.threshold, slope)
    elif slope is not None and not data.failures:
        method, location = "weibayes", surface.location_without_failures(1.0)
    else:
        slope, location = surface.line
    if not abs(location) < 600:
        raise InputError("the fitted life is out of all range", "assume a fixed shape or sigma")
    life: Weibull | Lognormal = (
        Weibull(shape=shape or slope, scale=math.exp(location), threshold=surface.threshold)
        if law is EXTREME
        else Lognormal(median=math.exp(location), sigma=sigma or 1 / slope)
    )
    median = surface.threshold + exp(location + float(law.score(0.5)) / slope)
    cautions += _cautions(data, shape is None and sigma is None, median)
    cautions += outlying_lives(data, law, surface.threshold, assumed, (slope, location))
    return LifeFit(
        distribution=life,
        data=data,
        method=method,
        confidence=confidence,
        fixed=tuple(fixed),
        log_likelihood=surface.log_likelihood(slope, location),
        r_squared=r_squared,
        warnings=tuple(cautions),
        _surface=surface,
        _profile=profile,
    )


def compare_life_fits(
    data: LifeData | pd.DataFrame | pd.Series, *, confidence: float = 0.95
) -> dict[str, LifeFit | str]:
    """Each distribution by each method that suits `data`: the fit, or why there is none.

    Likelihood fits come first, the lowest AIC leading.
    """
    # With the scatter assumed, any table that can be read has a fit.
    data = fit_life(data, shape=1.0).data if is_frame(data) else _lives(data)
    trials: list[tuple[str, str, float | Literal["fit"]]] = [
        ("weibull", "mle", 0.0),
        ("lognormal", "mle", 0.0),
        ("weibull", "mle", "fit"),
    ]
    if can_be_ranked(data):
        trials += [(name, method, 0.0) for name in LAWS for method in METHODS[1:]]
    fits: dict[str, LifeFit] = {}
    refusals: dict[str, str] = {}
    for name, method, threshold in trials:
        label = f"{name}{'-3' if threshold else ''} {method}"
        try:
            fits[label] = fit_life(
                data, name, method=method, threshold=threshold, confidence=confidence
            )
        except InputError as error:
            refusals[label] = error.problem
    order = sorted(fits, key=lambda label: np.nan_to_num(fits[label].aic, nan=math.inf))
    return {**{label: fits[label] for label in order}, **refusals}
