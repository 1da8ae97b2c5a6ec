"""The chance that a case gave to what each past inspection found, before that was known.

These chances test the case against its findings, and refit it to a fleet's. They need only the
inputs, and are sums over a coarse grid: good to some tens of percent, even far into the tail.
A part that would have broken counts as having a crack of the critical size.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.case import Case
from riskengine.model.distributions import Distribution
from riskengine.model.epochs import Epoch
from riskengine.model.records.base import Array
from riskengine.model.scatter import TimeScatter, is_random
from riskengine.model.service.history import Finding, Observation
from riskengine.model.sizes.posterior import Posterior
from riskengine.model.usage import UsagePath
from riskengine.model.wander import wander_flights

# Stands in for an infinite critical size.
_LARGEST_SIZE = 1e100


class Discrete(NamedTuple):
    """A distribution, as some values and their chances."""

    values: Array
    weights: Array
    """They sum to 1."""

    @classmethod
    def normal(cls, lowest: float, highest: float, step: float) -> Discrete:
        """Evenly spaced standard normal scores."""
        scores = np.arange(lowest, highest + step / 2, step)
        weights = np.exp(-(scores**2) / 2)
        return cls(scores, weights / weights.sum())

    def times(self, other: Discrete) -> Discrete:
        """The product of two independent factors."""
        values, weights = np.outer(self.values, other.values), np.outer(self.weights, other.weights)
        return Discrete(values.ravel(), weights.ravel())

    def binned(self, count: int) -> Discrete:
        """At most `count` nodes. Each is the mean of those in an equal step of ln value."""
        if self.values.size <= count:
            return self
        logs = np.log(np.maximum(self.values, 1e-3))
        bins = ((logs - logs.min()) / (np.ptp(logs) or 1.0) * (count - 1)).round().astype(int)
        weights = np.bincount(bins, self.weights)
        totals, is_used = np.bincount(bins, self.weights * self.values), weights > 0
        return Discrete(totals[is_used] / weights[is_used], weights[is_used].astype(float))


_CERTAIN = Discrete(np.ones(1), np.ones(1))
_SIZE_SCORES = Discrete.normal(-5, 9, 0.1)
_FACTOR_SCORES = Discrete.normal(-6, 6, 0.25)
_LATENT_SCORES = Discrete.normal(-4, 4, 1.0)
# A crack that was found may lie far in the tail of the speeds. A miss is a smooth function of them.
_SPEEDS_FOR_A_CRACK, _SPEEDS_FOR_A_MISS = 49, 17


class InspectionOutcome(NamedTuple):
    """One inspection of a part in which no crack had been found before."""

    observation: Observation
    sizes: Array
    """The sizes that its crack may have had then, in the case's length."""
    found: Array
    """The chance of having each of those sizes and being found, given the earlier misses. Where
    the case has several cracks, it is the number of them expected."""
    missed: float
    """The chance of finding nothing, given the earlier misses."""

    def chance_of_crack(self, like: Finding | None = None) -> float:
        """The chance of finding a crack, and of measuring it as at least the size of `like`."""
        if like is None or like.size is None:
            return float(self.found.sum())
        return float(self.found @ special.ndtr(-like.residual(self.sizes)))

    @property
    def chance(self) -> float:
        """The chance of what happened: of finding nothing, or a crack at least as large."""
        if self.observation.is_found:
            return self.chance_of_crack(self.observation.finding)
        return self.missed


class PartLife(NamedTuple):
    """The inspections of one part: the original one, or one that a repair or a change left."""

    start: int
    """The flight after which it was fitted."""
    size: Distribution
    """Its flaw then, before any findings."""
    observations: list[Observation]

    @property
    def to_first_crack(self) -> list[Observation]:
        """Those up to the first that found a crack. Later ones only follow that crack."""
        for count, each in enumerate(self.observations, start=1):
            if each.is_found:
                return self.observations[:count]
        return self.observations


def _prior_size(epoch: Epoch) -> Distribution:
    size = epoch.parts[0].size
    return size.prior if isinstance(size, Posterior) else size


def _speeds(scatter: TimeScatter, stress_exponent: float) -> Discrete:
    """The flights of the master curve that one flight is worth: the product of the factors."""
    speeds = _CERTAIN
    for key, factor in scatter.factors().items():
        scores = _FACTOR_SCORES if is_random(factor) else _CERTAIN
        values = np.maximum(factor.from_score(scores.values), 0.0)
        if key == "stress":
            values = values**stress_exponent
        speeds = speeds.times(Discrete(values, scores.weights)).binned(_SPEEDS_FOR_A_CRACK)
    return speeds


class FindingsModel:
    """What one case expects inspections to find, on any aircraft that takes it.

    `usage` is always that aircraft's own, so a finding stands at the equivalent hours of its time.
    """

    def __init__(self, case: Case) -> None:
        self.case, self._epochs = case, case.epochs()
        self.curve = self._epochs[0].parts[0].curve
        self.initial_size = _prior_size(self._epochs[0])
        exponent = self._epochs[0].parts[0].stress_exponent
        self._speeds = _speeds(case.scatter or TimeScatter(), exponent)
        self.cracks = case.layout.locations * case.layout.cracks
        """How many cracks each inspection looks for. They are taken to grow alike, and alone."""
        self._wander_flights = wander_flights(case, self._epochs[0])
        # Each distribution is kept beside its nodes, so that its id cannot be used again.
        self._size_nodes: dict[int, tuple[Distribution, Array]] = {}

    @property
    def typical_speed(self) -> float:
        """The mean of the case's factors on the rate of growth."""
        return float(self._speeds.values @ self._speeds.weights)

    def lives(self, observations: Sequence[Observation]) -> list[PartLife]:
        """An aircraft's inspections, by the part that they were made on. The original is first."""
        renewals = [
            (each.flight, each.finding.repair) for each in observations if each.finding.repair
        ]
        of_case = [(each.start, _prior_size(each)) for each in self._epochs if each.is_renewed]
        in_order = sorted([*renewals, *of_case], key=lambda renewal: renewal[0])
        lives = [PartLife(start, size, []) for start, size in in_order]
        for each in observations:
            fitted_before = [life for life in lives if life.start < each.flight] or lives[:1]
            fitted_before[-1].observations.append(each)
        return lives

    def outcomes(self, life: PartLife, usage: UsagePath) -> Iterator[InspectionOutcome]:
        """The outcome of each inspection of a part, up to its first crack."""
        observations = life.to_first_crack
        if not observations:
            return
        if id(life.size) not in self._size_nodes:
            self._size_nodes[id(life.size)] = life.size, life.size.from_score(_SIZE_SCORES.values)
        initial = self._size_nodes[id(life.size)][1]
        speeds, latent = self._lasting(life, usage)
        # By initial size, speed and latent score.
        weights = _SIZE_SCORES.weights[:, None, None] * np.outer(speeds.weights, latent.weights)
        for each in observations:
            sizes = self._grown(initial, life.start, each.flight, usage, speeds.values)
            as_happened = each.detection(sizes[..., None], latent.values)
            if each.is_found:
                found = weights * as_happened * each.finding.probability
                missed = weights - found
            else:
                found, missed = weights * (1 - as_happened), weights * as_happened
            of_any = self.cracks * found.sum(axis=-1).ravel()
            yield InspectionOutcome(each, sizes.ravel(), of_any, float(missed.sum()))
            weights = missed / max(missed.sum(), 1e-300)

    def likelihood(self, life: PartLife, edges: Array, usage: UsagePath) -> Array:
        """The likelihood of a part's findings up to its first crack, up to a constant.

        It has one value for each cell of initial size between successive `edges`.
        """
        observations = life.to_first_crack
        speeds, latent = self._lasting(life, usage)
        chances = np.ones((edges.size - 1, 1, 1))
        for each in observations:
            sizes = self._grown(edges, life.start, each.flight, usage, speeds.values)
            detection = each.detection(sizes[..., None], latent.values)
            chances = chances * (detection[:-1] + detection[1:]) / 2
            if each.finding.size is not None:
                chances = chances * _mean_density(each.finding.residual(sizes))[..., None]
        return np.asarray((chances * np.outer(speeds.weights, latent.weights)).sum(axis=(1, 2)))

    def _lasting(self, life: PartLife, usage: UsagePath) -> tuple[Discrete, Discrete]:
        """The nodes of the speed, and of the latent score that makes misses repeat.

        Wander counts as one more lasting factor: lognormal, with the mean and the variance that it
        has at the last inspection.
        """
        observations, speeds = life.to_first_crack, self._speeds
        if self._wander_flights:
            flown = max(usage.between(life.start, observations[-1].flight), 1)
            sigma = math.sqrt(math.log1p(self._wander_flights / flown))
            factors = np.exp(sigma * _FACTOR_SCORES.values - sigma**2 / 2)
            speeds = speeds.times(Discrete(factors, _FACTOR_SCORES.weights))
        if "corrosion" in self.case.beyond_one_curve():
            speeds = speeds.times(self._corroded_speeds(life.start, observations[-1].flight))
        count = _SPEEDS_FOR_A_CRACK if observations[-1].is_found else _SPEEDS_FOR_A_MISS
        is_correlated = any(each.correlation for each in observations)
        return speeds.binned(count), _LATENT_SCORES if is_correlated else _CERTAIN

    def _corroded_speeds(self, start: int, end: int) -> Discrete:
        """Corrosion's mean factor on the growth of a part, from its fitting to flight `end`."""
        corrosion, history = self.case.corrosion, self.case.history
        assert corrosion is not None
        flights_per_unit = corrosion.flights_per_unit(self.case.usage.hours_per_flight)
        onsets = flights_per_unit * corrosion.onset.from_score(_FACTOR_SCORES.values)
        since = end - onsets - (start if corrosion.removed_by_repair else 0)
        growth = corrosion.progress(self.case)
        factors = 1 + (growth.gained(since) - growth.gained(since - end + start)) / max(
            end - start, 1
        )
        is_seen = history is not None and any(look.seen for look in history.corrosion)
        chance = 1.0 if is_seen else corrosion.probability
        weights = np.append(chance * _FACTOR_SCORES.weights, 1 - chance)
        return Discrete(np.append(factors, 1.0), weights)

    def _grown(
        self, initial: Array, start: int, flight: int, usage: UsagePath, speeds: Array
    ) -> Array:
        """By initial size and speed, the size after `flight` of a crack fitted after `start`."""
        sizes = initial[:, None] + 0 * speeds
        ends = [*(epoch.start for epoch in self._epochs[1:]), flight]
        for epoch, end in zip(self._epochs, ends, strict=True):
            flown, part = usage.between(max(epoch.start, start), min(end, flight)), epoch.parts[0]
            if flown > 0:
                largest = min(part.critical_crack, _LARGEST_SIZE)
                sizes = np.minimum(part.curve.grown(sizes, flown * speeds), largest)
        return sizes


def _mean_density(residuals: Array) -> Array:
    """The mean of the normal density between successive residuals.

    A measurement may be much finer than a cell, and the density at one point would then miss it.
    """
    low, high = np.minimum(residuals[:-1], residuals[1:]), np.maximum(residuals[:-1], residuals[1:])
    # The difference is taken in the nearer tail, where it is accurate.
    sign = np.where(low > 0, -1.0, 1.0)
    mass = np.abs(special.ndtr(sign * high) - special.ndtr(sign * low))
    at_a_point = np.exp(-(low**2) / 2) / np.sqrt(2 * np.pi)
    return np.where(high - low > 1e-6, mass / np.maximum(high - low, 1e-6), at_a_point)
