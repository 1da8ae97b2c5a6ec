"""Probability of detection (POD) against crack size."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator
from scipy import special

from riskengine.errors import InputError
from riskengine.model.base import Array, NonNegative, Positive, Probability, Record, one_of
from riskengine.model.distributions import log_ratio, normal_tails
from riskengine.model.table import CRACK_SIZE, Column, Table, require, table_of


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


class _MedianPod(PodCurve):
    """A curve in ln(size − smallest), which finds half of the cracks at `median`."""

    median: Positive
    smallest: NonNegative = 0.0

    @model_validator(mode="after")
    def _median_is_detectable(self) -> Self:
        if self.smallest >= self.median:
            raise InputError("is not below the median", "give a smaller size", "smallest")
        return self

    def _log_size(self, size: Array) -> Array:
        excess = size - self.smallest
        return np.where(excess > 0, log_ratio(excess, self.median - self.smallest), -np.inf)

    def _sizes(self, log_sizes: Array) -> Array:
        sizes = self.smallest + (self.median - self.smallest) * np.exp(np.minimum(log_sizes, 100))
        return np.append(sizes, self.smallest) if self.smallest else sizes


class LognormalPod(_MedianPod):
    """POD = Φ(ln((a − smallest) / (median − smallest)) / sigma), PROF's form."""

    distribution: Literal["lognormal"] = "lognormal"
    sigma: Positive

    def outcomes(self, size: Array) -> tuple[Array, Array]:
        return normal_tails(self._log_size(size) / self.sigma)

    def landmarks(self, scores: Array) -> Array:
        return self._sizes(self.sigma * scores)


class LogLogisticPod(_MedianPod):
    """POD = 1 / (1 + exp(−ln((a − smallest) / (median − smallest)) / scale)).

    `scale` is the logistic scale of ln size: the reciprocal of a logit fit's slope.
    """

    distribution: Literal["log-logistic"] = "log-logistic"
    scale: Positive

    def outcomes(self, size: Array) -> tuple[Array, Array]:
        score = self._log_size(size) / self.scale
        return special.expit(score), special.expit(-score)

    def landmarks(self, scores: Array) -> Array:
        return self._sizes(self.scale * (special.log_ndtr(scores) - special.log_ndtr(-scores)))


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
