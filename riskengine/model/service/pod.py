"""Probability of detection (POD) against crack size."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator
from scipy import special

from riskengine.core.errors import InputError
from riskengine.core.text import listed
from riskengine.model.distributions import log_ratio, normal_tails
from riskengine.model.records.base import (
    Array,
    Count,
    NonNegative,
    Positive,
    Probability,
    Record,
    one_of,
)
from riskengine.model.records.case_units import as_size
from riskengine.model.records.table import CRACK_SIZE, Column, Table, require, table_of


class Link(NamedTuple):
    """The shape of a POD curve against a standardised size (MIL-HDBK-1823A, appendix G)."""

    tails: Callable[[Array], tuple[Array, Array]]
    """The chances of finding and of missing at a score."""
    from_normal: Callable[[Array], Array]
    """The score at which the curve is Φ(z)."""

    def score(self, pod: float) -> float:
        """The score at which the curve reaches `pod`."""
        return float(self.from_normal(np.asarray(special.ndtri(pod))))


LINKS = {
    "logit": Link(
        lambda score: (special.expit(score), special.expit(-score)),
        lambda z: special.log_ndtr(z) - special.log_ndtr(-z),
    ),
    "probit": Link(normal_tails, lambda z: z),
}


class PodTrial(Record):
    """The trial that a POD was fitted to, as `fit pod` records it, in the case's length."""

    file: str = Field("", max_length=500)
    """The table of its results."""
    kind: Literal["hit-miss", "signal"] = "hit-miss"
    """What it recorded."""
    cracks: Count
    """The number of different cracks."""
    trials: Count
    """The number of looks at those cracks."""
    found: Annotated[int, Field(ge=0)]
    """How many of those looks found the crack."""
    smallest: Positive
    """The smallest crack."""
    largest: Positive
    """The largest crack."""
    a90: Positive | None = None
    """The a90 that was fitted. A report says so if the curve has since been changed."""
    confidence: Probability | None = None
    """If the curve is the trial's lower confidence bound, the confidence of that, such as 0.95."""
    a90_bound: Positive | None = None
    """The a90 of that bound."""
    false_calls: Annotated[int, Field(ge=0)] = 0
    """The cracks that were reported at sites with none."""
    sound_trials: Annotated[int, Field(ge=0)] = 0
    """The number of looks at sites with no crack."""
    sizes: tuple[Positive, ...] = Field((), max_length=50)
    """The mean size in each group of cracks."""
    shares: tuple[Probability, ...] = Field((), max_length=50)
    """The share that was found in each of those groups."""

    @model_validator(mode="after")
    def _has_a_share_for_each_size(self) -> Self:
        if len(self.sizes) != len(self.shares):
            raise InputError("are not as many as the sizes", "give one for each size", "shares")
        return self


class PodCurve(Record):
    """A POD curve. Call it with crack sizes."""

    def outcomes(self, size: Array) -> tuple[Array, Array]:
        """The chances of finding and of missing, each accurate when small."""
        raise NotImplementedError

    def landmarks(self, scores: Array) -> Array:
        """Sizes that outline the curve: where it has risen by Φ(`scores`), and its corners."""
        raise NotImplementedError

    def steps(self) -> Array:
        """Sizes at which the curve jumps."""
        return np.empty(0)

    def at_its_bound(self) -> Self:
        """The curve at its 95% confidence bound, or this same curve if that is not known."""
        return self

    def size_found(self, share: float) -> float:
        """The smallest size at which POD reaches `share`. It is infinite if there is none."""
        marks = self.landmarks(np.linspace(-6, 8, 57))
        sizes = np.unique(np.append(marks[np.isfinite(marks)], 0.0))
        reached = np.flatnonzero(self(sizes) >= share)
        if not reached.size:
            return math.inf
        low, high = sizes[max(reached[0] - 1, 0)], sizes[reached[0]]
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (low, middle) if self(middle) >= share else (middle, high)
        return float(high)

    def __call__(self, size: ArrayLike) -> Array:
        return self.outcomes(np.asarray(size, dtype=float))[0]


class _PodPoint(NamedTuple):
    """A point of a POD curve, on the axes that make it a straight line."""

    score: float
    """The link's score of POD / maximum. It is 0 at the median."""
    log_size: float
    """ln(size − smallest)."""


class _QuotedSizes(Record):
    """The sizes by which a POD is usually quoted, and the keys that bear on them."""

    a50: Positive | None = None
    a90: Positive | None = None
    smallest: NonNegative = 0.0
    maximum: Probability = 1.0

    def points(self, link: Link) -> list[_PodPoint]:
        """The points that a50 and a90 give, in that order."""
        points = []
        for key, pod, size in (("a50", 0.5, self.a50), ("a90", 0.9, self.a90)):
            if size is None:
                continue
            if self.maximum <= pod:
                problem = f"does not exist for a POD that levels off at {self.maximum:g}"
                fix = "give median instead: the size at which POD is half of its maximum"
                raise InputError(problem, fix, key)
            if size <= self.smallest:
                problem = f"{as_size(size)} is not above smallest, {as_size(self.smallest)}"
                raise InputError(problem, "give a larger size", key)
            points.append(_PodPoint(link.score(pod / self.maximum), math.log(size - self.smallest)))
        return points


class _MedianPod(PodCurve):
    """A curve in ln(size − smallest), which reaches half of its `maximum` at `median`.

    It may be given by any two of `median` (or `a50`), `a90` and its spread. It is kept as
    `median` and the spread.
    """

    _link: ClassVar[Link]
    _spread_key: ClassVar[str]

    median: Positive
    """The size at which POD is half of its maximum, in the case's length."""
    smallest: NonNegative = 0.0
    """No crack of this size or less is found. It is in the case's length."""
    maximum: Probability | None = None
    """The POD of the largest cracks. By default, 1."""
    a90_95: Positive | None = None
    """The 95% confidence bound on a90, in the case's length. A verdict is tried against it."""
    trial: PodTrial | None = None
    """The trial that it was fitted to. It changes no number."""

    @model_validator(mode="before")
    @classmethod
    def _from_quoted_sizes(cls, data: Any) -> Any:
        """Replace `a50` and `a90` by the median and the spread that they imply."""
        if not isinstance(data, Mapping):
            return data
        _refuse_confidence_bound(data, cls._spread_key)
        if "a50" not in data and "a90" not in data:
            return data
        spread_key = cls._spread_key
        given = [key for key in ("median", "a50", "a90", spread_key) if key in data]
        if len(given) != 2 or given == ["median", "a50"]:
            fix = f"give a90 with {spread_key}, a50 with a90, or median with {spread_key}"
            raise InputError(f"cannot be set by {listed(given)}", fix)
        median, spread = cls._median_and_spread(data, given)
        kept = {key: value for key, value in data.items() if key not in given}
        return {**kept, "median": median, spread_key: spread}

    @classmethod
    def _median_and_spread(cls, data: Mapping[str, Any], given: list[str]) -> tuple[float, float]:
        """Solve ln(size − smallest) = ln(median − smallest) + spread · score.

        The two keys `given` are either two points of that line, or one point and its slope.
        """
        own = {key: data[key] for key in _QuotedSizes.model_fields if data.get(key) is not None}
        quoted = _QuotedSizes(**own)
        points = quoted.points(cls._link)
        if not all(_is_positive(data[key]) for key in given):
            raise InputError(f"{listed(given)} must be numbers above 0", "correct them")
        if "median" in given:
            _check_smallest(quoted.smallest, data["median"])
            points.insert(0, _PodPoint(0.0, math.log(data["median"] - quoted.smallest)))
        low, high = points[0], points[-1]
        if cls._spread_key in given:
            spread = data[cls._spread_key]
        elif high.log_size > low.log_size:
            spread = (high.log_size - low.log_size) / (high.score - low.score)
        else:
            raise InputError(f"is not above {given[0]}", "check that they are not swapped", "a90")
        log_median = min(high.log_size - high.score * spread, 700.0)
        return quoted.smallest + math.exp(log_median), spread

    @model_validator(mode="after")
    def _median_is_detectable(self) -> Self:
        _check_smallest(self.smallest, self.median)
        if self.a90_95 is not None and self.a90_95 < self._a90() * (1 - 1e-3):
            problem = f"{as_size(self.a90_95)} is below the curve's own a90, {as_size(self._a90())}"
            raise InputError(problem, "give the upper bound on a90, or remove it", "a90_95")
        return self

    def _a90(self) -> float:
        """The size at which POD is 90%. It is infinite if the curve levels off below that."""
        maximum = 1.0 if self.maximum is None else self.maximum
        if maximum <= 0.9:
            return math.inf
        spread = getattr(self, self._spread_key) * self._link.score(0.9 / maximum)
        return self.smallest + (self.median - self.smallest) * math.exp(min(spread, 700.0))

    def at_its_bound(self) -> Self:
        """The curve of the same spread, moved to larger sizes until its a90 is `a90_95`."""
        if self.a90_95 is None:
            return self
        factor = (self.a90_95 - self.smallest) / (self._a90() - self.smallest)
        median = self.smallest + (self.median - self.smallest) * factor
        return self.replace(median=median, a90_95=None)

    def outcomes(self, size: Array) -> tuple[Array, Array]:
        excess = size - self.smallest
        logs = np.where(excess > 0, log_ratio(excess, self.median - self.smallest), -np.inf)
        return _capped(self._link.tails(logs / getattr(self, self._spread_key)), self.maximum)

    def landmarks(self, scores: Array) -> Array:
        logs = getattr(self, self._spread_key) * self._link.from_normal(scores)
        sizes = self.smallest + (self.median - self.smallest) * np.exp(np.minimum(logs, 100))
        return np.append(sizes, self.smallest) if self.smallest else sizes


def _refuse_confidence_bound(data: Mapping[Any, Any], spread_key: str) -> None:
    """Explain a key such as a90/95, or an a90_95 that stands in for a point of the curve."""
    has_curve = len({"median", "a50", "a90", spread_key} & data.keys()) > 1
    for key in map(str, data):
        if re.fullmatch(r"a90\D?95", key.lower()) and not (has_curve and key == "a90_95"):
            fix = (
                "give it as a90_95, beside the keys of the fitted curve. If you have only the "
                "bound, give it as a90, which errs on the safe side at that size"
            )
            raise InputError("is a confidence bound, not a point of the curve", fix, key)


def _check_smallest(smallest: float, median: float) -> None:
    if smallest >= median:
        problem = f"{as_size(smallest)} is not below the median, {as_size(float(median))}"
        raise InputError(problem, "give a smaller size", "smallest")


def _is_positive(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value) > 0


def _capped(outcomes: tuple[Array, Array], maximum: float | None) -> tuple[Array, Array]:
    """The chances of finding and of missing, for a POD that levels off at `maximum`."""
    if maximum is None:
        return outcomes
    found, missed = outcomes
    return maximum * found, 1 - maximum + maximum * missed


class LognormalPod(_MedianPod):
    """POD = maximum · Φ(ln((a − smallest) / (median − smallest)) / sigma), PROF's form."""

    _link = LINKS["probit"]
    _spread_key = "sigma"

    distribution: Literal["lognormal"] = "lognormal"
    sigma: Positive
    """The spread of ln size. It has no unit, and a smaller one gives a steeper curve."""


class LogLogisticPod(_MedianPod):
    """POD = maximum / (1 + exp(−ln((a − smallest) / (median − smallest)) / scale))."""

    _link = LINKS["logit"]
    _spread_key = "scale"

    distribution: Literal["log-logistic"] = "log-logistic"
    scale: Positive
    """The logistic scale of ln size: the reciprocal of a logit fit's slope."""


class ExponentialPod(PodCurve):
    """POD = maximum · (1 − exp(−rate · (a − smallest))) above `smallest` (SAIFE Eq. 37)."""

    distribution: Literal["exponential"] = "exponential"
    rate: Positive
    """How fast POD rises, per unit of the case's length."""
    smallest: NonNegative = 0.0
    """No crack of this size or less is found. It is in the case's length."""
    maximum: Probability = 1.0
    """The POD of the largest cracks."""

    def outcomes(self, size: Array) -> tuple[Array, Array]:
        exponent = -self.rate * np.maximum(size - self.smallest, 0.0)
        found = -self.maximum * np.expm1(exponent)
        return found, 1 - self.maximum + self.maximum * np.exp(exponent)

    def landmarks(self, scores: Array) -> Array:
        return self.smallest + np.append(-special.log_ndtr(-scores) / self.rate, 0.0)

    def steps(self) -> Array:
        # The curve does not jump there, but its corner is so sharp that solvers treat it as one.
        return np.array([self.smallest])


if TYPE_CHECKING:
    PodTable = Table
else:
    PodTable = table_of(CRACK_SIZE, Column("pod", "number"))


class TabulatedPod(PodCurve):
    """POD by linear interpolation: 0 below the first size, and the last value above the last."""

    distribution: Literal["table"] = "table"
    table: PodTable
    """Crack size, in the case's length, against POD."""
    trial: PodTrial | None = None
    """The trial that it was fitted to. It changes no number."""

    @model_validator(mode="after")
    def _holds_probabilities(self) -> Self:
        require(self.table.y <= 1, "the POD is above 1", "use fractions, not %", "table")
        return self

    def outcomes(self, size: Array) -> tuple[Array, Array]:
        found = np.where(size < self.table.x[0], 0.0, self.table(size))
        return found, 1 - found

    def landmarks(self, scores: Array) -> Array:
        return self.table.x

    def steps(self) -> Array:
        sizes = self.table.x
        return sizes[np.diff(sizes, prepend=sizes[0]) == 0]


if TYPE_CHECKING:
    Pod = LognormalPod | LogLogisticPod | ExponentialPod | TabulatedPod
else:
    Pod = one_of(
        "distribution",
        {
            "lognormal": LognormalPod,
            "log-logistic": LogLogisticPod,
            "exponential": ExponentialPod,
            "table": TabulatedPod,
        },
    )
