"""Probability of detection (POD) against crack size."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator
from scipy import special

from riskengine.core.errors import InputError
from riskengine.model.base import Array, NonNegative, Positive, Probability, Record, one_of
from riskengine.model.distributions import log_ratio, normal_tails
from riskengine.model.table import CRACK_SIZE, Column, Table, require, table_of


class Link(NamedTuple):
    """The shape of a POD curve against a standardised size (MIL-HDBK-1823A, appendix G)."""

    tails: Callable[[Array], tuple[Array, Array]]
    """The chances of finding and of missing at a score."""
    from_normal: Callable[[Array], Array]
    """The score at which the curve is Φ(z)."""

    def score(self, pod: float) -> float:
        return float(self.from_normal(np.asarray(special.ndtri(pod))))


LINKS = {
    "logit": Link(
        lambda score: (special.expit(score), special.expit(-score)),
        lambda z: special.log_ndtr(z) - special.log_ndtr(-z),
    ),
    "probit": Link(normal_tails, lambda z: z),
}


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

    def __call__(self, size: ArrayLike) -> Array:
        return self.outcomes(np.asarray(size, dtype=float))[0]


class _Quoted(Record):
    """The sizes by which a POD is usually quoted, and the keys that bear on them."""

    a50: Positive | None = None
    a90: Positive | None = None
    smallest: NonNegative = 0.0
    maximum: Probability = 1.0

    def points(self, link: Link) -> list[tuple[float, float]]:
        """Each size given, as the link's score and ln(size − smallest)."""
        points = []
        for key, pod, size in (("a50", 0.5, self.a50), ("a90", 0.9, self.a90)):
            if size is None:
                continue
            if self.maximum <= pod:
                problem = f"does not exist for a POD that levels off at {self.maximum:g}"
                raise InputError(problem, "give median, where it is half of maximum", key)
            if size <= self.smallest:
                raise InputError("is not above smallest", "give a larger size", key)
            points.append((link.score(pod / self.maximum), math.log(size - self.smallest)))
        return points


class _MedianPod(PodCurve):
    """A curve in ln(size − smallest), which reaches half of its `maximum` at `median`.

    It may be given by any two of `median` (or `a50`), `a90` and its spread. It is kept as
    `median` and the spread.
    """

    _link: ClassVar[Link]
    _spread_key: ClassVar[str]

    median: Positive
    smallest: NonNegative = 0.0
    maximum: Probability | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_quoted_sizes(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        for key in data:
            if re.fullmatch(r"a90\D?95", str(key).lower()):
                fix = "give it as a90, which errs on the safe side at that size"
                raise InputError("is a confidence bound, not a point of the curve", fix, str(key))
        if not {"a50", "a90"} & set(data):
            return data
        spread_key = cls._spread_key
        given = [key for key in ("median", "a50", "a90", spread_key) if key in data]
        if len(given) != 2 or given == ["median", "a50"]:
            fix = f"give a90 with {spread_key}, a50 with a90, or median with {spread_key}"
            raise InputError(f"cannot be set by {' and '.join(given)}", fix)
        keys = _Quoted.model_fields
        quoted = _Quoted(**{key: data[key] for key in keys if data.get(key) is not None})
        points = quoted.points(cls._link)
        others = [data[key] for key in given if key not in keys]
        if not points or not all(map(_is_positive, others)):
            raise InputError(f"{' and '.join(given)} must be numbers above 0", "correct them")
        if "median" in data:
            if data["median"] <= quoted.smallest:
                raise InputError("is not below the median", "give a smaller size", "smallest")
            points.insert(0, (0.0, math.log(data["median"] - quoted.smallest)))
        (low_score, low), (score, high) = points[0], points[-1]
        if spread_key not in data and (len(points) < 2 or high <= low):
            raise InputError(f"is not above {given[0]}", "check that they are not swapped", "a90")
        spread = data.get(spread_key) or (high - low) / (score - low_score)
        median = quoted.smallest + math.exp(min(high - score * spread, 700.0))
        kept = {key: value for key, value in data.items() if key not in given}
        return {**kept, "median": median, spread_key: spread}

    @model_validator(mode="after")
    def _median_is_detectable(self) -> Self:
        if self.smallest >= self.median:
            raise InputError("is not below the median", "give a smaller size", "smallest")
        return self

    def outcomes(self, size: Array) -> tuple[Array, Array]:
        excess = size - self.smallest
        logs = np.where(excess > 0, log_ratio(excess, self.median - self.smallest), -np.inf)
        return _capped(self._link.tails(logs / getattr(self, self._spread_key)), self.maximum)

    def landmarks(self, scores: Array) -> Array:
        logs = getattr(self, self._spread_key) * self._link.from_normal(scores)
        sizes = self.smallest + (self.median - self.smallest) * np.exp(np.minimum(logs, 100))
        return np.append(sizes, self.smallest) if self.smallest else sizes


def _is_positive(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value) > 0


def _capped(outcomes: tuple[Array, Array], maximum: float | None) -> tuple[Array, Array]:
    found, missed = outcomes
    return outcomes if maximum is None else (maximum * found, 1 - maximum + maximum * missed)


class LognormalPod(_MedianPod):
    """POD = maximum · Φ(ln((a − smallest) / (median − smallest)) / sigma), PROF's form."""

    _link = LINKS["probit"]
    _spread_key = "sigma"

    distribution: Literal["lognormal"] = "lognormal"
    sigma: Positive


class LogLogisticPod(_MedianPod):
    """POD = maximum / (1 + exp(−ln((a − smallest) / (median − smallest)) / scale)).

    `scale` is the logistic scale of ln size: the reciprocal of a logit fit's slope.
    """

    _link = LINKS["logit"]
    _spread_key = "scale"

    distribution: Literal["log-logistic"] = "log-logistic"
    scale: Positive


class ExponentialPod(PodCurve):
    """POD = maximum · (1 − exp(−rate · (a − smallest))) above `smallest` (SAIFE Eq. 37).

    `rate` is per unit length.
    """

    distribution: Literal["exponential"] = "exponential"
    rate: Positive
    smallest: NonNegative = 0.0
    maximum: Probability = 1.0

    def outcomes(self, size: Array) -> tuple[Array, Array]:
        exponent = -self.rate * np.maximum(size - self.smallest, 0.0)
        found = -self.maximum * np.expm1(exponent)
        return found, 1 - self.maximum + self.maximum * np.exp(exponent)

    def landmarks(self, scores: Array) -> Array:
        return self.smallest + np.append(-special.log_ndtr(-scores) / self.rate, 0.0)

    def steps(self) -> Array:
        # Only a corner, but the sharpest that any of the curves has.
        return np.array([self.smallest])


if TYPE_CHECKING:
    PodTable = Table
else:
    PodTable = table_of(
        CRACK_SIZE, Column("pod", "number", ("probability", "probability of detection"))
    )


class TabulatedPod(PodCurve):
    """POD by linear interpolation: 0 below the first size, and the last value above the last."""

    distribution: Literal["table"] = "table"
    table: PodTable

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
