"""The risk of several similar locations, from each one's own, with bounds.

Given the aircraft's usage and stress, the locations' cracks are independent. They are tied only by
each flight's load, which can break two at once. The estimate here takes the loads as independent
too. Its bounds come from how often one load can break two: docs/theory/multiple-cracks.md.
"""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from riskengine.model.loads import FlightLoad
from riskengine.model.records.base import Array

# The least chance of failing, under `heavier_load`, of a part whose own is `threshold` or more.
_FAILING_AT_THRESHOLD = -math.expm1(-1.0)


class Bounded(NamedTuple):
    """An estimate and its bounds, by flight."""

    value: Array
    low: Array
    high: Array

    @classmethod
    def exactly(cls, value: Array) -> Bounded:
        """A value that has no error."""
        return cls(value, value, value)

    def over(self, divisor: Bounded) -> Bounded:
        """Its ratio to another, as a probability. Where nothing is left to divide by, that is 1."""
        pairs = (self.value, divisor.value), (self.low, divisor.high), (self.high, divisor.low)
        ratios = (np.where(by > 1e-290, top / np.maximum(by, 1e-290), 1.0) for top, by in pairs)
        value, low, high = (np.clip(ratio, 0.0, 1.0) for ratio in ratios)
        return Bounded(value, np.where(divisor.low > 1e-290, low, 0.0), high)

    @property
    def error(self) -> Array:
        """The furthest that the truth can lie from the estimate."""
        return np.maximum(np.maximum(self.high - self.value, self.value - self.low), 0.0)


class LocationRisks(NamedTuple):
    """Groups of locations, at one usage and stress. The arrays are by group and flight."""

    counts: Array
    """By group, as a column: the number of its locations."""
    risk: Array
    """One location's chance of failing on the flight, among the parts that a method counts."""
    error: Array
    """The numerical error of that."""
    survived: Array
    """Its chance of having survived to the start of the flight."""
    weak: Array | None
    """A bound on the mean of min(1, √(p / `threshold`)), p being a part's own chance of failing on
    the flight. It is None if every flight has the same load."""
    threshold: float


def has_one_stress(load: FlightLoad) -> bool:
    """Whether every flight has the same largest stress, which then ties no two locations."""
    return load.is_table and not load.logs.any()


def heavier_load(load: FlightLoad, threshold: float) -> FlightLoad:
    """A load whose hazard is at least √(h / `threshold`), where that of `load` is h."""
    periods = math.sqrt(load.periods / threshold)
    return dataclasses.replace(load, logs=load.logs / 2, periods=periods)


def weak_share(risk_under_heavier_load: Array) -> Array:
    """`LocationRisks.weak`, from an upper bound on `lincoln` under the `heavier_load`."""
    return np.minimum(risk_under_heavier_load / _FAILING_AT_THRESHOLD, 1.0)


def any_of(counts: Array, chances: Array) -> Array:
    """1 − ∏ (1 − p): the chance that any of several independent locations fails."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(np.sum(counts * np.log1p(-np.clip(chances, 0, 1)), axis=0)))


def all_of(counts: Array, chances: Array) -> Array:
    """∏ s: the chance that all of them survive."""
    return np.asarray(np.prod(chances**counts, axis=0))


def _overlap(counts: Array, risk: Array, weak: Array, threshold: float) -> Array:
    """A bound on the chance that one load breaks both of a pair, summed over all pairs.

    Two parts both fail with the chance min(p, p′). Up to the threshold u that is at most
    u √(p/u) √(p′/u), and any more is at most p, and needs p′ > u. So its mean is at most
    u W W′ + R W′, where R is the mean of p and W is `weak`.
    """
    total = np.zeros(risk.shape[1])
    for group, count in enumerate(counts.ravel().tolist()):
        above = np.minimum(risk[group] * weak, risk * weak[group])
        both = np.minimum(threshold * weak[group] * weak + above, np.minimum(risk[group], risk))
        total += count * (np.sum(counts * both, axis=0) - both[group]) / 2
    return total


def of_all_parts(locations: LocationRisks) -> Bounded:
    """The chance that any location fails, whether or not one has failed before.

    Independent loads give the upper bound, since a shared load can only make failures coincide.
    """
    counts, risk, error, _, weak, threshold = locations
    least, most = np.maximum(risk - error, 0.0), risk + error
    low = any_of(counts, least)
    if weak is not None:
        low = np.maximum(low - _overlap(counts, most, weak, threshold), least.max(axis=0))
    return Bounded(any_of(counts, risk), low, any_of(counts, most))


def of_survivors(locations: LocationRisks) -> tuple[Bounded, Bounded]:
    """The chances that the first failure anywhere is on the flight, and that none came before.

    `risk` is each location's own, given its survival. All survive at least as often as under
    independent loads, and no more often than the weakest does.
    """
    counts, risk, error, survived, weak, threshold = locations
    together = all_of(counts, survived)
    first = Bounded(*(together * each for each in of_all_parts(locations._replace(weak=None))))
    if weak is None:
        return first, Bounded.exactly(together)
    most = survived * (risk + error)
    low = np.maximum(first.low - _overlap(counts, most, weak, threshold), 0.0)
    high = np.minimum(np.sum(counts * most, axis=0), survived.min(axis=0))
    return Bounded(first.value, low, high), Bounded(together, together, survived.min(axis=0))
