"""Initial sizes given as a time to crack size (TTCS), as in Liao's section 3.2.

Every crack follows one master curve. So the time that a part takes to reach a stated size says
what size it started from. This module finds the distribution of that time, and `regressed.py`
turns it into initial sizes.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, WrapValidator, model_validator
from scipy import special

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.distributions import Lognormal, Weibull
from riskengine.model.growth.curve import Curve
from riskengine.model.records.base import (
    Array,
    Count,
    NonNegative,
    Positive,
    Record,
    inside,
    one_of,
)
from riskengine.model.records.case_units import as_size
from riskengine.model.records.table import read_findings, require
from riskengine.model.sizes.life_fit import CensoredLogTimes, fit_location, fit_location_and_spread
from riskengine.model.sizes.regressed import RegressedSizes, age_reaching

MOST_FINDINGS = 100_000
MOST_INSPECTED = 10**9
# A time that is longer than the whole curve is cut to the curve's length, which errs on the safe
# side. No probability is overstated by more than the share of such times. Past this share, the
# case is refused.
_MOST_TOO_LONG = 0.01
# The spread of ln T that a case may have: a lognormal's sigma, or 1 / a Weibull's shape.
SPREAD_RANGE = (1e-3, 5.0)


def _finding_rows(value: Any) -> Any:
    """Rows of findings, with a count of 1 added to any that has only a time and a size."""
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
    """One point of the distribution: the share of locations that had cracked by one time."""

    at: Positive
    """The time since new, in the section's `time`."""
    inspected: Annotated[Count, Field(le=MOST_INSPECTED)]
    """How many locations were inspected, cracked or not."""
    cracked: Count = 1
    """How many of them had a crack."""
    size: Positive | None = None
    """The size of those cracks, in the case's length. By default, the common size."""

    @model_validator(mode="after")
    def _is_a_share(self) -> Self:
        if self.cracked >= self.inspected:
            fix = "count the uncracked locations too, in inspected"
            problem = f"{self.cracked:,} is not below the number inspected, {self.inspected:,}"
            raise InputError(problem, fix, "cracked")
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
            fix = f"give the rows themselves, or move findings up into {section('[eifs]')}"
            raise InputError("names a file, which is not allowed here", fix, "findings")
        return data


class RegressedFindings(NamedTuple):
    """Findings moved along the master curve to the common size. Each has a value for each row."""

    times: Array
    """The time to the common size, in the section's `time`. A lower bound, if nothing was found."""
    sizes: Array
    """The size as it was found, in the case's length; 0 if nothing was."""
    counts: Array
    """How many locations the row stands for."""


class Ttcs(Record):
    """The time for a crack to reach one common size. It is given in one of four ways:

    - `life`, the distribution itself;
    - `findings`, which are fitted by maximum likelihood, perhaps at an assumed `sigma` or `shape`;
    - `anchor`, with a borrowed lognormal `sigma` (Liao Eq. 6) or Weibull `shape`;
    - `anchor`, with the scatter borrowed from another fleet's `findings`.
    """

    distribution: Literal["ttcs"] = "ttcs"
    time: Literal["hours", "flights"]
    """The unit of every time in this section."""
    crack: Positive
    """The common size, in the case's length."""
    life: Life | None = None
    """The distribution of the time to reach it."""
    findings: Findings | None = None
    """Rows of time, size found and count. A size of 0 means that no crack was found."""
    fit: Literal["lognormal", "weibull"] | None = None
    """The distribution to fit to the findings. By default, lognormal."""
    detectable: Positive | None = None
    """The smallest crack that would have been found, in the case's length. By default, `crack`."""
    anchor: Anchor | None = None
    """The share of locations that had cracked by one time."""
    sigma: Positive | None = None
    """An assumed standard deviation of ln time, for a lognormal."""
    shape: Positive | None = None
    """An assumed shape, for a Weibull."""
    fitted_to: Source | None = None
    """The findings that `life` was fitted to. Only confidence bands use them."""

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        self._check_one_scatter()
        self._check_companions()
        if self.fitted_to is not None:
            if not self.life:
                fix = f"move its keys up into {section('[eifs]')}"
                raise InputError(
                    "records the source of a life, and there is none", fix, "fitted_to"
                )
            with inside("fitted_to"):
                self.source()
        return self

    def _check_one_scatter(self) -> None:
        """The scatter comes from one key, except that findings may be fitted at an assumed one."""
        given = [key for key in ("life", "findings", "sigma", "shape") if getattr(self, key)]
        if given in (["findings", "sigma"], ["findings", "shape"]) and not self.anchor:
            if self.fit == ("weibull" if self.sigma else "lognormal"):
                fix = "give sigma for a lognormal, or shape for a Weibull"
                raise InputError(f"does not go with a {self.fit} fit", fix, given[1])
        elif len(given) != 1:
            problem = f"has both {given[0]} and {given[1]}" if given else "has no scatter"
            fix = (
                "give life alone; or findings, with or without sigma or shape; "
                "or an anchor with one of findings, sigma and shape"
            )
            raise InputError(problem, fix)

    def _check_companions(self) -> None:
        """Some keys mean something only beside another."""
        if self.life and self.anchor:
            fix = "remove it, or give sigma, shape or findings in place of life"
            raise InputError("cannot go with life", fix, "anchor")
        if self.assumed_spread and not (self.anchor or self.findings):
            fix = "add findings, or an anchor with the keys at, cracked and inspected"
            raise InputError("is missing", fix, "anchor")
        for key in ("fit", "detectable"):
            if getattr(self, key) and not self.findings:
                raise InputError("goes with findings, and there are none", "remove it", key)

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
        """The spread of ln T, if `sigma` or `shape` gives it."""
        return 1 / self.shape if self.shape else self.sigma

    def _flights_per_unit(self, hours_per_flight: float) -> float:
        """The flights in one unit of time."""
        return 1 / hours_per_flight if self.time == "hours" else 1.0

    def _check_curve(self, curve: Curve) -> None:
        """Refuse a curve that never reaches a size that this section names."""
        if not curve.grows:
            problem = "a time to crack size needs a crack that grows"
            raise InputError(problem, "give a growth rate above 0")
        sizes = {
            "crack": self.crack,
            "detectable": self.detectable,
            "anchor.size": self.anchor.size if self.anchor else None,
        }
        for key, size in sizes.items():
            if size and size > curve.last_size:
                last = as_size(curve.last_size)
                problem = f"{as_size(size)} is past the growth curve's last size, {last}"
                raise InputError(problem, "check its unit, or extend the curve", key)

    def _time_to_common_size(
        self, sizes: ArrayLike, curve: Curve, hours_per_flight: float
    ) -> Array:
        """The time that the curve takes from `sizes` to the common size."""
        flights = age_reaching(curve, self.crack) - age_reaching(curve, sizes)
        return flights / self._flights_per_unit(hours_per_flight)

    def regressed_findings(self, curve: Curve, hours_per_flight: float) -> RegressedFindings:
        """Each finding, moved along the master curve G to the common size.

        A crack found at time t reaches it at T = t + G⁻¹(crack) − G⁻¹(size) (Liao Fig. 6).
        """
        self._check_curve(curve)
        found_at, sizes, counts = np.array(self.findings or (), dtype=float).reshape(-1, 3).T
        problem = f"the crack is past the growth curve's last size, {as_size(curve.last_size)},"
        require(sizes <= curve.last_size, problem, "check it, or extend the curve", "findings")
        largest_possible = np.where(sizes > 0, sizes, self.detectable or self.crack)
        times = found_at + self._time_to_common_size(largest_possible, curve, hours_per_flight)
        require(
            (times > 0) | (sizes == 0),
            "the time is shorter than the curve needs to grow a crack from "
            f"{as_size(self.crack)} to the size found,",
            "check that row against the growth curve, or choose a larger common size (crack)",
            "findings",
        )
        return RegressedFindings(times, sizes, counts)

    def life_distribution(self, curve: Curve, hours_per_flight: float) -> Lognormal | Weibull:
        """The distribution of the time to the common size."""
        self._check_curve(curve)
        if self.life is not None:
            return self.life
        location, spread = 0.0, self.assumed_spread or 1.0
        _check_spread(spread)
        if self.findings:
            location, spread = self._fit_findings(curve, hours_per_flight)
        if self.anchor is not None:
            location = self._anchored_location(self.anchor, spread, curve, hours_per_flight)
        scale = math.exp(min(location, 700.0))
        if self.is_weibull:
            return Weibull(shape=self.shape or 1 / spread, scale=scale)
        return Lognormal(median=scale, sigma=spread)

    def _fit_findings(self, curve: Curve, hours_per_flight: float) -> tuple[float, float]:
        """The most likely location and spread of ln T."""
        times, sizes, counts = self.regressed_findings(curve, hours_per_flight)
        # A lower bound of 0 or less says nothing about the time.
        used = times > 0
        sample = CensoredLogTimes(np.log(times[used]), sizes[used] > 0, counts[used])
        if self.assumed_spread:
            return fit_location(sample, self.is_weibull, self.assumed_spread), self.assumed_spread
        location, spread = fit_location_and_spread(sample, self.is_weibull)
        _check_spread(spread)
        return location, spread

    def _anchored_location(
        self, anchor: Anchor, spread: float, curve: Curve, hours_per_flight: float
    ) -> float:
        """The location of ln T that gives the anchor's share cracked at its time (Liao Eq. 6)."""
        size = anchor.size or self.crack
        time = anchor.at + float(self._time_to_common_size(size, curve, hours_per_flight))
        if time <= 0:
            growth = f"from {as_size(self.crack)} to {as_size(size)}"
            problem = f"is sooner than the curve can grow a crack {growth}"
            raise InputError(problem, "choose a larger common size (crack)", "anchor.at")
        share = anchor.cracked / anchor.inspected
        score = math.log(-math.log1p(-share)) if self.is_weibull else special.ndtri(share)
        return float(math.log(time) - score * spread)

    def initial_sizes(self, curve: Curve, hours_per_flight: float) -> RegressedSizes:
        """The sizes at time zero: the times regressed along `curve`, with no refit."""
        sizes = RegressedSizes(
            life=self.life_distribution(curve, hours_per_flight),
            curve=curve,
            reference_age=float(age_reaching(curve, self.crack)),
            flights_per_unit=self._flights_per_unit(hours_per_flight),
        )
        if sizes.share_too_long > _MOST_TOO_LONG:
            fix = "check the time units of the growth curve and of the times to crack"
            if sizes.smallest_size == 0:
                fix = "remove the growth table's row at size 0, so that it continues to any size"
            raise InputError(
                f"{sizes.share_too_long:.0%} of the times are longer than "
                f"{sizes.longest_time:,.6g} {self.time}, the longest that the growth curve takes "
                f"to reach {as_size(self.crack)}",
                fix,
            )
        return sizes


def _check_spread(spread: float) -> None:
    lowest, highest = SPREAD_RANGE
    if not lowest <= spread <= highest:
        fix = f"keep sigma (or 1/shape) from {lowest:g} to {highest:g}"
        raise InputError(f"the scatter of ln time is {spread:.3g}, which is out of range", fix)
