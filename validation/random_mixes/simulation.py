"""The plain simulation, made quick enough for long lives and small risks. It takes one crack.

The parts, inspections and findings are those of `validation.plain_simulation`. Three things differ,
and none is an approximation:

- Parts fly from one event to the next in a single step. Whether each fails on the way is drawn.
- A reported flight scores each part's chance of failing on it, in place of one random outcome.
- Large first flaws, fast growth and low toughness are drawn more often, and weighted down.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskengine import Case
from riskengine.model.records.base import Array
from validation.plain_parts import Locations
from validation.plain_simulation import Findings, inspect_and_modify

# A stretch of flights is halved until its parts expect at most this many dangerous loads in it.
_FEW_LOADS = 2.0
# The share of parts whose score is shifted, and the shift, for the first flaw and for the rest.
_FLAW_TILT, _OTHER_TILT = (0.7, 2.3), (0.3, 1.2)
_TILTED_SPREAD = 1.3


class Estimate(NamedTuple):
    """A simulated probability."""

    value: float
    error: float
    """Its standard error."""
    hits: float
    """The effective number of parts that it comes from."""


# An estimate's key is a quantity, a method (or "") and a flight.
Estimates = dict[tuple[str, str, int], Estimate]


class _Stretches(NamedTuple):
    """Some runs of flights, each of one part. Flights count from the last event."""

    part: Array
    after: Array
    last: Array

    def where(self, is_kept: Array) -> _Stretches:
        return _Stretches(*(column[is_kept] for column in self))

    def halves_before_last(self) -> _Stretches:
        middle = (self.after + self.last) // 2
        afters, lasts = np.append(self.after, middle), np.append(middle, self.last - 1)
        return _Stretches(np.tile(self.part, 2), afters, lasts).where(lasts > afters)


class _Leg:
    """The parts of one kind, on the flights from one event to the next."""

    def __init__(self, fleet: Locations, kind: int, which: Array) -> None:
        self.part, self.load, self.rng = fleet.parts[kind], fleet.load, fleet.rng
        strength, curve = self.part.strength, self.part.curve
        self.ages = curve.age(fleet.sizes[which, 0])
        self.speeds = fleet.speeds(kind, which)
        self.stress = fleet.stress_factor * fleet.stress[which]
        self.toughness = fleet.toughness(self.part, which) * np.ones((which.size, 1))
        # The sizes at which a longer crack is for a while a stronger one.
        steps = np.nextafter(strength.steps(), 0)
        even = np.geomspace(1e-5, 1, 4000) * self.part.critical_crack
        sizes = np.unique(np.concatenate((even, strength.corners(), steps)))
        is_dip = np.zeros(sizes.size - 2, bool)
        for weakness in (strength.alpha(sizes), -np.minimum(strength.ceiling(sizes), 1e100)):
            is_dip |= (weakness[1:-1] >= weakness[:-2]) & (weakness[1:-1] > weakness[2:])
        self.dips = sizes[1:-1][is_dip]

    def sizes(self, part: Array, flights: Array | int) -> Array:
        sizes = self.part.curve.size(self.ages[part] + flights * self.speeds[part])
        return np.minimum(sizes, self.part.critical_crack)

    def _strength(self, part: Array, sizes: Array) -> Array:
        strength = self.part.strength.residual_strength(sizes, self.toughness[part, 0])
        return strength / self.stress[part]

    def _hazard(self, strength: Array) -> Array:
        return -np.log1p(-np.minimum(self.load.exceedance(strength), 1 - 1e-16))

    def hazard_on(self, part: Array, flights: Array | int) -> Array:
        """−ln of the chance of surviving one flight, for parts below the critical size."""
        return self._hazard(self._strength(part, self.sizes(part, flights)))

    def _highest_hazard(self, runs: _Stretches) -> Array:
        first, last = self.sizes(runs.part, runs.after + 1), self.sizes(runs.part, runs.last)
        lowest = np.minimum(self._strength(runs.part, first), self._strength(runs.part, last))
        for dip in self.dips:
            held = np.flatnonzero((first <= dip) & (dip <= last))
            there = self._strength(runs.part[held], np.full(held.size, dip)) * (1 - 1e-5)
            lowest[held] = np.minimum(lowest[held], there)
        return self._hazard(lowest)

    def fails_within(self, parts: Array, flights: int) -> Array:
        """Draw which of some parts, all still below the critical size, a load breaks.

        Dangerous loads come as a Poisson process at a stretch's highest hazard, and each breaks the
        part in proportion to the hazard on its own flight (thinning).
        """
        has_failed, rng = np.zeros(self.ages.size, bool), self.rng
        runs = _Stretches(parts, np.zeros(parts.size, int), np.full(parts.size, flights))
        while runs.part.size:
            highest = self._highest_hazard(runs)
            expected = highest * (runs.last - runs.after)
            is_long = expected > _FEW_LOADS
            loads = np.repeat(np.arange(expected.size), rng.poisson(expected * ~is_long))
            loaded = runs.where(loads)
            hazards = self.hazard_on(loaded.part, rng.integers(loaded.after, loaded.last) + 1)
            has_failed[loaded.part[rng.random(loads.size) * highest[loads] < hazards]] = True
            # A long stretch flies its last flight alone, and most often fails on it.
            runs = runs.where(is_long)
            breaks = rng.exponential(size=runs.part.size) < self.hazard_on(runs.part, runs.last)
            has_failed[runs.part[breaks]] = True
            runs = runs.where(~has_failed[runs.part]).halves_before_last()
        return has_failed


def _tilted(rng: np.random.Generator, weights: Array, share: float, shift: float) -> Array:
    """Normal scores, of which a share is shifted. `weights` are changed to make up for that."""
    scores = rng.standard_normal(weights.size)
    scores = np.where(rng.random(weights.size) < share, shift + _TILTED_SPREAD * scores, scores)
    excess = np.exp((scores**2 - ((scores - shift) / _TILTED_SPREAD) ** 2) / 2) / _TILTED_SPREAD
    weights /= 1 - share + share * excess
    return scores


class _Population:
    """Weighted parts in service. A failed part flies on, since `lincoln` still counts it."""

    def __init__(self, case: Case, count: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.fleet = fleet = Locations(case, count, rng)
        self.weights = np.ones(count)
        self.is_alive, self.is_subcritical = np.ones((2, count), bool)

        def factor(name: str) -> Array:
            own = getattr(case.scatter, name, None)
            if own is None:
                return np.ones(count)
            return np.maximum(own.from_score(_tilted(rng, self.weights, *_OTHER_TILT)), 0)

        fleet.sizes[:, 0] = fleet.eifs.from_score(_tilted(rng, self.weights, *_FLAW_TILT))
        fleet.toughness_score = -_tilted(rng, self.weights, *_OTHER_TILT)
        fleet.usage, fleet.stress = factor("usage"), factor("stress")
        fleet.speed = fleet.usage * factor("growth")

    def _legs(self) -> Iterator[tuple[Array, _Leg]]:
        for kind in np.unique(self.fleet.kind).tolist():
            which = np.flatnonzero(self.fleet.kind == kind)
            yield which, _Leg(self.fleet, kind, which)

    def _grow(self, which: Array, leg: _Leg, flights: int) -> Array:
        """Returns which of the leg's parts are at the critical size."""
        fleet, critical = self.fleet, leg.part.critical_crack
        sizes = leg.sizes(np.arange(which.size), flights)
        fleet.is_critical[which] = is_critical = fleet.is_critical[which] | (sizes >= critical)
        fleet.sizes[which, 0] = np.where(is_critical, critical, sizes)
        self.is_subcritical[which] &= ~is_critical
        self.is_alive[which] &= ~is_critical
        return is_critical

    def fly(self, flights: int) -> None:
        """Fly some flights that are not reported."""
        for which, leg in self._legs() if flights else ():
            self._grow(which, leg, flights)
            at_risk = np.flatnonzero(self.is_alive[which])
            self.is_alive[which] &= ~leg.fails_within(at_risk, flights)

    def fly_reported(self, flight: int) -> Estimates:
        """Fly one flight, and score it."""
        chances = np.ones(self.weights.size)
        was_alive, was_subcritical = self.is_alive.copy(), self.is_subcritical.copy()
        for which, leg in self._legs():
            by_load = -np.expm1(-leg.hazard_on(np.arange(which.size), 1))
            chances[which] = np.where(self._grow(which, leg, 1), 1.0, by_load)
        self.is_alive &= self.fleet.rng.random(chances.size) >= chances
        return {
            ("sfpof", "lincoln", flight): self.mean(chances),
            ("sfpof", "prof-v3.0", flight): self.mean(chances, was_subcritical),
            ("sfpof", "prof-v3.2", flight): self.mean(chances * was_alive),
            ("sfpof", "freudenthal", flight): self.mean(chances, was_alive),
            ("cumulative_pof", "", flight): self.mean(np.where(was_alive, chances, 1.0)),
        }

    def mean(self, values: Array, among: Array | bool = True) -> Estimate:
        """A weighted mean over some of the parts."""
        weights = self.weights * among
        shares = weights / max(weights.sum(), 1e-300)
        mean = float(shares @ values)
        # Near 1, the few parts that do not score are the ones that must be many.
        rarer = shares * (values if mean < 0.5 else 1 - values)
        hits = rarer.sum() ** 2 / max(rarer @ rarer, 1e-300)
        return Estimate(mean, float(np.linalg.norm(shares * (values - mean))), float(hits))


def simulate(case: Case, parts: int, seed: int = 0) -> Estimates:
    """SFPOF and the cumulative probability at the report points ahead, and the shares found."""
    hours, reported = case.usage.hours_per_flight, set(case.report_flights().tolist())
    events = case.inspection_events()
    inspected = {flight for flight, _ in events}
    dated = (*case.modification, *(case.history.inspection if case.history else ()))
    population, flown, estimates = _Population(case, parts, seed), 0, {}
    findings = Findings(population.fleet)
    for flight in sorted({*reported, *inspected, *(each.flight(hours) for each in dated)}):
        is_scored = flight in reported and flight > case.today
        population.fly(flight - flown - is_scored)
        if is_scored:
            estimates |= population.fly_reported(flight)
        population.weights *= findings.likelihood(flight)
        is_found, flown = inspect_and_modify(population.fleet, events, flight), flight
        if flight in inspected:
            survivors = population.is_alive
            estimates["detected", "lincoln", flight] = population.mean(1.0 * is_found)
            estimates["detected", "freudenthal", flight] = population.mean(
                1.0 * is_found, survivors
            )
    return estimates
