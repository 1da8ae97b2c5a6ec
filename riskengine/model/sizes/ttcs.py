"""Initial sizes given as a time to crack size (TTCS), as in Liao's section 3.2."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator, Field, WrapValidator, model_validator
from scipy import special

from riskengine.core.errors import InputError
from riskengine.model.base import Array, Count, NonNegative, Positive, Record, one_of
from riskengine.model.distributions import Lognormal, Weibull
from riskengine.model.growth.curve import Curve
from riskengine.model.sizes.regressed import RegressedSizes, age_reaching
from riskengine.model.table import read_findings, require

MOST_FINDINGS = 100_000
MOST_INSPECTED = 10**9
# Times that the curve cannot express are shortened. No probability is overstated by more than
# their share, and past this share the case is refused.
_MOST_TOO_LONG = 0.01
# The scale of ln T that a case may have.
SPREAD_RANGE = (1e-3, 5.0)


def _finding_rows(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return value
    return [(*row, 1) if isinstance(row, list | tuple) and len(row) == 2 else row for row in value]


if TYPE_CHECKING:
    Life = Lognormal | Weibull
    Findings = tuple[tuple[float, float, int], ...]
else:
    Life = one_of("distribution", {"lognormal": Lognormal, "weibull": Weibull})
    Findings = Annotated[
        tuple[tuple[Positive, NonNegative, Annotated[Count, Field(le=MOST_INSPECTED)]], ...],
        Field(min_length=1, max_length=MOST_FINDINGS),
        BeforeValidator(_finding_rows),
        WrapValidator(read_findings),
    ]


class Anchor(Record):
    """`cracked` of `inspected` locations had a crack of `size` (by default the common size) `at`
    one time."""

    at: Positive
    inspected: Annotated[Count, Field(le=MOST_INSPECTED)]
    cracked: Count = 1
    size: Positive | None = None

    @model_validator(mode="after")
    def _is_a_share(self) -> Self:
        if self.cracked >= self.inspected:
            fix = "count the uncracked locations too, in inspected"
            raise InputError("is not below the number inspected", fix, "cracked")
        return self


class Source(Record):
    """The keys of a `Ttcs` that a `life` was fitted from."""

    findings: Findings | None = None
    fit: Literal["lognormal", "weibull"] | None = None
    detectable: Positive | None = None
    anchor: Anchor | None = None
    sigma: Positive | None = None
    shape: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _names_no_file(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and isinstance(data.get("findings"), str | Mapping):
            raise InputError("names a file", "give the rows, or move it to [eifs]", "findings")
        return data


class Ttcs(Record):
    """The time, in `time`, for a crack to reach the size `crack`. It is given in one of four ways:

    - `life`, the distribution itself. `fitted_to` may record its source, for confidence bands;
    - `findings`, rows of (time, size found, count), fitted by maximum likelihood as `fit`. Size 0
      means that no crack as large as `detectable` (by default `crack`) was there. A lognormal
      `sigma` or a Weibull `shape` beside them is an assumed scatter;
    - `anchor`, with a borrowed lognormal `sigma` (Liao Eq. 6) or Weibull `shape`;
    - `anchor`, with the scatter borrowed from another fleet's `findings`.
    """

    distribution: Literal["ttcs"] = "ttcs"
    time: Literal["hours", "flights"]
    crack: Positive
    life: Life | None = None
    findings: Findings | None = None
    fit: Literal["lognormal", "weibull"] | None = None
    detectable: Positive | None = None
    anchor: Anchor | None = None
    sigma: Positive | None = None
    shape: Positive | None = None
    fitted_to: Source | None = None

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        sources = [key for key in ("life", "findings", "sigma", "shape") if getattr(self, key)]
        if self.findings and len(sources) == 2 and not self.life and not self.anchor:
            if self.fit == ("weibull" if self.sigma else "lognormal"):
                fix = "give sigma for a lognormal, or shape for a Weibull"
                raise InputError(f"does not go with a {self.fit} fit", fix, sources[1])
        elif len(sources) != 1:
            problem = f"has both {sources[0]} and {sources[1]}" if sources else "has no scatter"
            fix = "give life; findings, perhaps with sigma or shape; or an anchor with one of those"
            raise InputError(problem, fix)
        if self.life and self.anchor:
            raise InputError("goes with sigma, shape or findings", "remove it, or life", "anchor")
        if (self.sigma or self.shape) and not (self.anchor or self.findings):
            fix = "add findings, or anchor = { at = ..., cracked = ..., inspected = ... }"
            raise InputError("is missing", fix, "anchor")
        for key in ("fit", "detectable"):
            if getattr(self, key) and not self.findings:
                raise InputError("goes with findings", "remove it", key)
        if self.fitted_to is not None:
            if not self.life:
                raise InputError("goes with life", "move its keys to [eifs]", "fitted_to")
            try:
                self.source()
            except InputError as error:
                field = f"fitted_to.{error.field}".rstrip(".")
                raise InputError(error.problem, error.fix, field) from None
        return self

    def source(self) -> Ttcs:
        """The section that `life` was fitted from, if that is recorded, or else this one."""
        if self.fitted_to is None:
            return self
        return Ttcs(time=self.time, crack=self.crack, **dict(self.fitted_to))

    @property
    def is_weibull(self) -> bool:
        """Whether the time is Weibull, and not lognormal."""
        return self.fit == "weibull" or self.shape is not None or isinstance(self.life, Weibull)

    @property
    def assumed_spread(self) -> float | None:
        """The scale of ln T, if `sigma` or `shape` gives it."""
        return 1 / self.shape if self.shape else self.sigma

    def _unit(self, hours_per_flight: float) -> float:
        """The flights in one unit of time."""
        return 1 / hours_per_flight if self.time == "hours" else 1.0

    def _check_reach(self, curve: Curve) -> None:
        if not curve.grows:
            raise InputError("needs a crack that grows", "give a growth rate above 0")
        sizes = {"crack": self.crack, "detectable": self.detectable}
        for key, size in {**sizes, "anchor.size": self.anchor and self.anchor.size}.items():
            if size and size > curve.last_size:
                problem = f"is past the growth curve's last size, {curve.last_size:g}"
                raise InputError(problem, "check its unit, or extend the curve", key)

    def _shift(self, sizes: ArrayLike, curve: Curve, hours_per_flight: float) -> Array:
        """The time that the curve takes from `sizes` to the common size."""
        flights = age_reaching(curve, self.crack) - age_reaching(curve, sizes)
        return flights / self._unit(hours_per_flight)

    def regressed_findings(self, curve: Curve, hours_per_flight: float) -> tuple[Array, ...]:
        """Each finding's time to the common size, its size as found, and its count.

        T = t + G⁻¹(crack) − G⁻¹(size) (Liao Fig. 6). Where nothing was found, T is a lower bound.
        """
        self._check_reach(curve)
        seen, sizes, counts = np.array(self.findings or (), dtype=float).reshape(-1, 3).T
        problem = f"the crack is past the growth curve's last size, {curve.last_size:g},"
        require(sizes <= curve.last_size, problem, "check it, or extend the curve", "findings")
        bounds = np.where(sizes > 0, sizes, self.detectable or self.crack)
        times = seen + self._shift(bounds, curve, hours_per_flight)
        require(
            (times > 0) | (sizes == 0),
            f"the time is shorter than the curve needs to grow a crack from {self.crack:g} to "
            "the size found,",
            "check that row against the growth curve, or choose a larger common size (crack)",
            "findings",
        )
        return times, sizes, counts

    def life_distribution(self, curve: Curve, hours_per_flight: float) -> Lognormal | Weibull:
        """The distribution of the time to the common size."""
        self._check_reach(curve)
        if self.life is not None:
            return self.life
        is_weibull, assumed = self.is_weibull, self.assumed_spread
        location, spread = 0.0, _usable(assumed or 1.0)
        if self.findings:
            times, sizes, counts = self.regressed_findings(curve, hours_per_flight)
            told = times > 0
            sample = np.log(times[told]), sizes[told] > 0, counts[told], is_weibull
            if assumed:
                location = _most_likely_location(*sample, assumed)
            else:
                location, spread = _most_likely(*sample)
                _usable(spread)
        if (anchor := self.anchor) is not None:
            at = anchor.at + float(self._shift(anchor.size or self.crack, curve, hours_per_flight))
            if at <= 0:
                problem = f"is sooner than the curve can grow a crack from {self.crack:g} to size"
                raise InputError(problem, "choose a larger common size (crack)", "anchor.at")
            share = anchor.cracked / anchor.inspected
            score = math.log(-math.log1p(-share)) if is_weibull else special.ndtri(share)
            location = math.log(at) - score * spread  # Liao Eq. 6
        middle = math.exp(min(location, 700.0))
        if is_weibull:
            return Weibull(shape=self.shape or 1 / spread, scale=middle)
        return Lognormal(median=middle, sigma=spread)

    def initial_sizes(self, curve: Curve, hours_per_flight: float) -> RegressedSizes:
        """The sizes at time zero: the times regressed along `curve`, with no refit."""
        sizes = RegressedSizes(
            life=self.life_distribution(curve, hours_per_flight),
            curve=curve,
            reference_age=float(age_reaching(curve, self.crack)),
            unit=self._unit(hours_per_flight),
        )
        if sizes.share_too_long > _MOST_TOO_LONG:
            fix = "check the time units of the growth curve and of the times to crack"
            if sizes.smallest_size == 0:
                fix = "remove the growth table's row at size 0, so that it continues to any size"
            raise InputError(
                f"{sizes.share_too_long:.0%} of the times are longer than "
                f"{sizes.longest_time:,.6g} {self.time}, the longest that the growth curve takes "
                f"to reach {self.crack:g}",
                fix,
            )
        return sizes


def _usable(spread: float) -> float:
    if not SPREAD_RANGE[0] <= spread <= SPREAD_RANGE[1]:
        fix = "keep sigma (or 1/shape) from {:g} to {:g}".format(*SPREAD_RANGE)
        raise InputError(f"the scatter of ln time is {spread:.3g}", fix)
    return spread


def _normal_hazard(z: Array) -> Array:
    return math.sqrt(2 / math.pi) / special.erfcx(np.maximum(z, -25.0) / math.sqrt(2))


def _most_likely_location(
    logs: Array, cracked: NDArray[np.bool_], counts: Array, is_weibull: bool, spread: float
) -> float:
    """The location of ln T at an assumed scale, by maximum likelihood with right censoring."""
    from scipy import optimize

    if not cracked.any():
        fix = "give a crack, or bound the life with `riskengine fit life` and the same scatter"
        raise InputError("hold no crack", fix, "findings")
    if is_weibull:
        return spread * float(special.logsumexp(logs / spread, b=counts / counts[cracked].sum()))

    def slope(location: float) -> float:
        z = (logs - location) / spread
        return float(counts @ np.where(cracked, z, _normal_hazard(z)))

    return float(optimize.brentq(slope, logs.min() - spread, logs.max() + 20 * spread, xtol=1e-13))


def _most_likely(
    logs: Array, cracked: NDArray[np.bool_], counts: Array, is_weibull: bool
) -> tuple[float, float]:
    """The location and scale of ln T, by maximum likelihood with right censoring.

    The log-likelihood is concave in (location/scale, 1/scale), so damped Newton steps find it.
    """
    if not cracked.any() or np.ptp(logs[cracked]) < 1e-9:
        fix = "give two or more cracks at different times, or assume a sigma or a shape"
        raise InputError("are too few to give a scatter", fix, "findings")
    centre, width, found = logs[cracked].mean(), np.ptp(logs), counts[cracked].sum()
    design = np.array([-np.ones(logs.size), (logs - centre) / width])

    def terms(point: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, and each row's first two derivatives by its score."""
        z: Array = point @ design
        slope: Array
        if is_weibull:
            hazard = np.exp(np.minimum(z, 300.0))
            value, slope, bend = cracked * z - hazard, cracked - hazard, -hazard
        else:
            tail = special.log_ndtr(-z)
            hazard = _normal_hazard(z)
            value, slope = np.where(cracked, -(z**2) / 2, tail), -np.where(cracked, z, hazard)
            bend = -np.where(cracked, 1.0, hazard * (hazard - z))
        return counts @ value + found * math.log(point[1]), counts * slope, counts * bend

    point: Array = np.array([0.0, 1.0])
    for _ in range(200):
        value, slope, bend = terms(point)
        gradient = design @ slope + [0.0, found / point[1]]
        step = -np.linalg.solve(
            (design * bend) @ design.T - np.diag([0.0, found / point[1] ** 2]), gradient
        )
        if gradient @ step < 1e-12 * found:
            point = point + step
            return centre + width * point[0] / point[1], width / point[1]
        while point[1] + step[1] <= 0 or terms(point + step)[0] < value:
            step /= 2
        point = point + step
    raise InputError("cannot be fitted", "fit them with `riskengine fit life`", "findings")
