"""A fitted life, and the confidence bounds on what follows from it.

On its own probability paper, either distribution is the straight line

    z = slope · (ln(t − threshold) − location),

where z is the standard score of the probability of failure by time t. For a Weibull, the slope is
the shape and the location is ln scale. For a lognormal, they are 1 / sigma and ln median.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.reprs import brief_repr
from riskengine.fitting.checks import LARGEST, PROBABILITY_RANGE, within
from riskengine.fitting.estimation.likelihood import allowed_drop
from riskengine.fitting.estimation.standard import EXTREME, NORMAL, StandardDistribution
from riskengine.fitting.estimation.surface import Quantity, Surface, exp
from riskengine.fitting.estimation.threshold import ThresholdProfile
from riskengine.fitting.from_tables import FromTables
from riskengine.fitting.life.data import LifeData
from riskengine.model.distributions import Lognormal, Weibull

LAWS = {"weibull": EXTREME, "lognormal": NORMAL}
"""The standard distribution that the logarithm of each kind of life has."""
# An answer is an extrapolation past this multiple of the greatest time in the data, or where
# fewer than this many failures would be expected among all of the parts.
FAR_PAST = 1.5
_FAR_BELOW = 0.03


@dataclass(frozen=True)
class Estimate:
    """A time, a probability or a parameter, with its confidence bounds."""

    value: float
    """The estimate. A time is in the unit of the data."""
    lower: float = math.nan
    """The lower bound. It is NaN if the method gives none, and 0 if the data set none."""
    upper: float = math.nan
    """The upper bound. It is NaN if the method gives none, and infinite if the data set none."""
    extrapolated: bool = False
    """Whether it lies so far outside the data that it rests on the choice of distribution."""


@dataclass(frozen=True, eq=False)
class LifeFit(FromTables):
    """A fitted life. Times are in the unit of its `data`.

    Bounds are two-sided likelihood-ratio bounds at `confidence`. Rank regression has none, and
    "weibayes" has an exact one-sided bound.
    """

    distribution: Weibull | Lognormal
    """The fitted distribution, as the record that a case takes."""
    data: LifeData = field(repr=False)
    """The lives that were fitted."""
    method: str
    """One of "mle", "rank-y" and "rank-x", or "weibayes" where nothing has failed."""
    confidence: float
    """The confidence of the bounds, such as 0.95."""
    fixed: tuple[str, ...]
    """The names of the parameters that were assumed."""
    log_likelihood: float
    """ln L at the fit, with densities per unit of time."""
    r_squared: float | None
    """R² of the line through the median ranks. Only rank regression has one."""
    warnings: tuple[Diagnostic, ...]
    """What to know before relying on the fit."""
    _surface: Surface = field(repr=False)
    _profile: ThresholdProfile | None = field(repr=False)
    crack: float | None = None
    """The crack size that ends a life, if it was given with a table."""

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
        """The slope and the location of the line on probability paper."""
        life = self.distribution
        if isinstance(life, Weibull):
            return life.shape, math.log(life.scale)
        return 1 / life.sigma, math.log(life.median)

    @property
    def _drop(self) -> float:
        return allowed_drop(self.confidence)

    def _bounds(self, quantity: Quantity, at: float) -> tuple[float, float]:
        """The least and greatest values whose log-likelihood is within χ²₁ / 2 of the best."""
        if self.method != "mle":
            return math.nan, math.nan
        region = self._profile or self._surface
        return region.bound(quantity, at, self._drop, -1), region.bound(quantity, at, self._drop, 1)

    def _lowest_location(self) -> float:
        """With no failures: the location at which seeing none has the chance 1 − confidence."""
        return self._surface.location_without_failures(-math.log1p(-self.confidence))

    def _is_extrapolated(self, time: float, probability: float) -> bool:
        is_rare = 0 < probability * self.data.parts < _FAR_BELOW
        return time > FAR_PAST * self.data.oldest or is_rare

    def _time_at(self, score: float) -> Estimate:
        (slope, location), threshold = self._line, self._surface.threshold
        time = threshold + exp(location + score / slope)
        lower, upper = self._bounds("time", score)
        if self.method == "weibayes":
            lower, upper = threshold + exp(self._lowest_location() + score / slope), math.inf
        probability = float(self._law.cdf(score))
        return Estimate(time, lower, upper, self._is_extrapolated(time, probability))

    def life(self, probability: float) -> Estimate:
        """The time by which this share has failed: `life(0.1)` is the B10 life."""
        within("probability", probability, *PROBABILITY_RANGE)
        return self._time_at(float(self._law.score(probability)))

    def failed_by(self, time: float) -> Estimate:
        """The probability of failure by `time`."""
        value, lower, upper = self._law.cdf(self._scores_at(time)).tolist()
        return Estimate(value, lower, upper, self._is_extrapolated(time, value))

    def survival(self, time: float) -> Estimate:
        """The probability of outlasting `time`, which keeps its digits however small it is."""
        scores = self._scores_at(time)
        value, upper, lower = self._law.sf(scores).tolist()
        failed = float(self._law.cdf(scores[0]))
        return Estimate(value, lower, upper, self._is_extrapolated(time, failed))

    def _scores_at(self, time: float) -> list[float]:
        """The score z at `time`, then its lower and upper bounds."""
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
            if not is_weibull:  # sigma is 1 / slope.
                low, high = 1 / high, 1 / low if low else math.inf
            result[spread] = Estimate(result[spread].value, low, high)
        threshold = self._surface.threshold
        if self._profile is None:
            # The scale, or the median, is the time past the threshold at which z is 0.
            at_zero = self._time_at(0.0)
            low, high = at_zero.lower - threshold, at_zero.upper - threshold
        else:
            low, high = self._bounds("scale", 0.0)
            result["threshold"] = Estimate(threshold, *self._profile.bounds(self._drop))
        scale = result[centre].value
        result[centre] = Estimate(scale, low, high, threshold + scale > FAR_PAST * self.data.oldest)
        return result
