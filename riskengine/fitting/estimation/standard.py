"""The standard normal, extreme-value and logistic laws, accurate far into both tails.

The logarithm of a lognormal or Weibull life is normal or smallest-extreme-value.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.model.records.base import Array

Terms = tuple[Array, Array, Array]


@dataclass(frozen=True)
class StandardDistribution:
    """`density`, `below` and `above` give ln f, ln F and ln (1 − F), with two derivatives."""

    density: Callable[[Array], Terms]
    below: Callable[[Array], Terms]
    above: Callable[[Array], Terms]
    score: Callable[[ArrayLike], Array]

    def cdf(self, z: ArrayLike) -> Array:
        """F(z), the inverse of `score`."""
        with np.errstate(all="ignore"):
            return np.exp(self.below(np.asarray(z, dtype=float))[0])

    def sf(self, z: ArrayLike) -> Array:
        """1 − F(z), with its digits where it is small."""
        with np.errstate(all="ignore"):
            return np.exp(self.above(np.asarray(z, dtype=float))[0])


def _mirrored(tail: Callable[[Array], Terms]) -> Callable[[Array], Terms]:
    def other_tail(z: Array) -> Terms:
        value, slope, curvature = tail(-z)
        return value, -slope, curvature

    return other_tail


def _normal_density(z: Array) -> Terms:
    return -(z * z + math.log(2 * math.pi)) / 2, -z, np.full_like(z, -1.0)


def _normal_above(z: Array) -> Terms:
    hazard = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))
    return special.log_ndtr(-z), -hazard, -np.clip(hazard * (hazard - z), 0.0, 1.0)


def _extreme_density(z: Array) -> Terms:
    power = np.exp(z)
    return z - power, 1 - power, -power


def _extreme_below(z: Array) -> Terms:
    power = np.exp(np.clip(z, -600.0, 6.5))
    slope = power / np.expm1(power)
    value = np.where(power < 1, np.log(-np.expm1(-power)), np.log1p(-np.exp(-power)))
    return np.where(z < -600, z, value), slope, slope * (1 - power - slope)


def _extreme_above(z: Array) -> Terms:
    value = -np.exp(z)
    return value, value, value


def _logistic_density(z: Array) -> Terms:
    value = special.log_expit(z) + special.log_expit(-z)
    return value, -np.tanh(z / 2), -2 * np.exp(value)


def _logistic_above(z: Array) -> Terms:
    below = special.expit(z)
    return special.log_expit(-z), -below, -below * special.expit(-z)


def _extreme_score(probability: ArrayLike) -> Array:
    return np.log(-np.log1p(-np.asarray(probability, dtype=float)))


def _largest_score(probability: ArrayLike) -> Array:
    return -np.log(-np.log(np.asarray(probability, dtype=float)))


NORMAL = StandardDistribution(
    _normal_density, _mirrored(_normal_above), _normal_above, special.ndtri
)
EXTREME = StandardDistribution(_extreme_density, _extreme_below, _extreme_above, _extreme_score)
LARGEST_EXTREME = StandardDistribution(
    _mirrored(_extreme_density),
    _mirrored(_extreme_above),
    _mirrored(_extreme_below),
    _largest_score,
)
LOGISTIC = StandardDistribution(
    _logistic_density, _mirrored(_logistic_above), _logistic_above, special.logit
)
