"""The parts that the plain simulation flies: how they are fitted, modified and grown."""

from __future__ import annotations

import numpy as np

from riskengine import Case
from riskengine.model.epochs import flight_load
from riskengine.model.growth.design import Drawing
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.model.sizes.eifs import initial_sizes

# In one step of a row's growth, no crack's rate changes by more than this share.
_RATE_CHANGE = 0.1
# A row is stopped within this share of a flight of becoming critical.
_SHORTEST_STEP = 1e-4
# The published divisors of the link-up stress, for a ligament in inches (N. Smith, AE 737).
_LINK_UP_DIVISORS = {
    ("2024-T3", "A"): lambda inches: 0.3065 * np.log(inches) + 1.3123,
    ("2024-T3", "B"): lambda inches: 0.3054 * np.log(inches) + 1.3502,
    ("2524", "A"): lambda inches: 0.1905 * np.log(inches) + 0.9683,
    ("2524", "B"): lambda inches: 0.2024 * np.log(inches) + 1.0719,
    ("7075", "A"): lambda inches: 1.377 + 1.042 * inches,
    ("7075", "B"): lambda inches: 1.417 + 1.073 * inches,
}
_INCHES = {"in": 1.0, "mm": 1 / 25.4, "m": 1 / 0.0254}


class Locations:
    """Every location of every aircraft, in one flat list, each with one part in service."""

    def __init__(self, case: Case, aircraft: int, rng: np.random.Generator) -> None:
        self.case, self.rng = case, rng
        self.each = case.locations.count if case.locations else 1
        count = aircraft * self.each
        cracks = case.multi_site.cracks if case.multi_site else 2 if case.continuing_damage else 1
        self.usage = np.repeat(self._factor("usage", aircraft), self.each)
        self.stress = np.repeat(self._factor("stress", aircraft), self.each)
        self.speed, self.toughness_score, self.hidden, self.onset = np.zeros((4, count))
        self.sizes = np.zeros((count, cracks))
        self.broken = np.full(count, -1)  # Which of a pair has broken through.
        self.is_critical = np.zeros(count, dtype=bool)
        self.has_failed = np.zeros(count, dtype=bool)  # An element that sheds its load.
        self.kind = np.zeros(count, dtype=int)  # 0, or one more than its repair type's index.
        first = Drawing(case.growth, case.strength, case.geometry)
        self.drawings = [first] + [
            first.changed(each.growth, each.strength, each.geometry) for each in case.repair_type
        ]
        self.max_stress, self.growth_factor, self.stress_factor = case.max_stress, 1.0, 1.0
        self._build()
        self.eifs = initial_sizes(case.eifs, self.parts[0].curve, case.usage.hours_per_flight)
        self.fit(np.arange(count), 0, self.eifs, 0)

    def _build(self) -> None:
        hours = self.case.usage.hours_per_flight
        self.load = flight_load(self.max_stress, self.drawings[0].growth, hours)
        self.designs = [each.design(self.case.units, hours) for each in self.drawings]
        self.parts = [Part(None, each.curve, each.strength) for each in self.designs]

    def _factor(self, name: str, count: int) -> Array:
        factor = getattr(self.case.scatter, name, None)
        return np.ones(count) if factor is None else np.maximum(factor.sample(self.rng, count), 0)

    def _stressed(self, growth, which: Array) -> Array:
        """How many times as fast the aircraft's stress makes cracks grow."""
        scatter = self.case.scatter
        return self.stress[which] ** (scatter.exponent_for(growth) if scatter else 0.0)

    def largest_stress(self) -> Array:
        """Draw one flight's, for each aircraft."""
        factors = self.stress_factor * self.stress[:: self.each]
        return factors * self.load.stress_at(self.rng.random(factors.size))

    def fit(self, which: Array, kind: int, size, flight: int) -> None:
        """Put new parts of one kind in place, after a flight."""
        case, rng, count = self.case, self.rng, which.size
        self.kind[which], self.broken[which], self.is_critical[which] = kind, -1, False
        self.has_failed[which] = False
        self.speed[which] = self.usage[which] * self._factor("growth", count)
        self.toughness_score[which], self.hidden[which] = rng.standard_normal((2, count))
        self.sizes[which] = size.sample(rng, (count, self.sizes.shape[1]))
        pair, corrosion = case.continuing_damage, case.corrosion
        if pair and (second := pair.repair_size if flight else pair.size):
            self.sizes[which, 1] = second.sample(rng, count)
        if corrosion and (corrosion.removed_by_repair or not flight):
            onset = flight + corrosion.onset.sample(rng, count) / self._units_per_flight()
            self.onset[which] = np.where(rng.random(count) < corrosion.probability, onset, np.inf)

    def modify(self, change, flight: int) -> None:
        """Modify every part, after a flight."""
        self.drawings = [
            each.changed(change.growth, change.strength, change.geometry) for each in self.drawings
        ]
        self.max_stress = change.max_stress or self.max_stress
        self.growth_factor *= change.growth_factor
        self.stress_factor *= change.stress_factor
        self._build()
        if change.size is not None:
            self.fit(np.arange(self.kind.size), 0, change.size, flight)

    def _units_per_flight(self) -> float:
        return self.case.usage.hours_per_flight if self.case.corrosion.time == "hours" else 1.0

    def _section(self, time: float) -> Array:
        if (corrosion := self.case.corrosion) is None:
            return np.ones(self.speed.size)
        loss = corrosion.section_loss * self._units_per_flight() * np.maximum(time - self.onset, 0)
        return 1 - np.minimum(loss, corrosion.max_section_loss or 0)

    def _ageing(self, flight: int) -> Array:
        """The flights of the curve that a flight is worth, at the case's own stress."""
        if (corrosion := self.case.corrosion) is None:
            return self.growth_factor * self.speed
        corroded = np.clip(flight - self.onset, 0, 1)
        power = corrosion.exponent
        power = (self.designs[0].exponent or 0) if power is None else power
        rate = corrosion.growth_factor / self._section(flight - corroded / 2) ** power
        return self.growth_factor * self.speed * (1 + corroded * (rate - 1))

    def speeds(self, kind: int, which: Array) -> Array:
        """The flights of the curve that a flight is worth, to some uncorroded parts of one kind."""
        return self.growth_factor * self.speed[which] * self._stressed(self.designs[kind], which)

    def toughness(self, part: Part, which: Array) -> Array | float:
        """That of some parts, as a column. It is 1 if their strength does not depend on it."""
        toughness, scores = part.strength.toughness, self.toughness_score[which, None]
        return toughness.from_score(scores) * self.case.units.toughness_factor if toughness else 1.0

    def _wander(self) -> Array | float:
        """How many steady flights of growth this flight is worth. The load still comes once."""
        scatter, curve = self.case.scatter, self.parts[0].curve
        if scatter is None or not scatter.wander:
            return 1.0
        medians = {key: each.from_score(0.0) for key, each in scatter.factors().items()}
        speed = self.growth_factor * medians.get("growth", 1.0) * medians.get("usage", 1.0)
        speed *= medians.get("stress", 1.0) ** scatter.exponent_for(self.designs[0])
        fivefold = curve.age(curve.last_size) - curve.age(curve.last_size / 5)
        return self.rng.wald(1.0, speed / (scatter.wander**2 * fivefold), self.speed.size)

    def _strength(self, part: Part, sizes: Array, which: Array) -> Array:
        return part.strength.residual_strength(sizes, self.toughness(part, which))

    def _single(self, kind: int, which: Array, ageing: Array) -> Array:
        part = self.parts[kind]
        ageing = ageing * self._stressed(self.designs[kind], which)
        sizes = part.curve.grown(self.sizes[which], ageing[:, None])
        self.is_critical[which] |= sizes[:, 0] >= part.critical_crack
        self.sizes[which] = sizes = np.where(
            self.is_critical[which, None], min(part.critical_crack, 1e100), sizes
        )
        return self._strength(part, sizes, which)[:, 0]

    def _pair(self, kind: int, which: Array, ageing: Array) -> Array:
        pair, growth = self.case.continuing_damage, self.designs[kind]
        stages, second = pair.stages(self.parts[kind], self.case), pair.second.growth or growth
        laws = growth, second, (pair.first_after or pair.after).growth or growth
        rates = [self._stressed(law, which) for law in (*laws, pair.after.growth or second)]
        sizes, broken, strength = self.sizes[which], self.broken[which], np.full(which.size, np.inf)
        left = np.array(
            [
                np.maximum(each.curve.age(each.critical_crack) - each.curve.age(sizes[:, crack]), 0)
                / np.maximum(rates[crack], 1e-200)
                for crack, each in enumerate(stage.part for stage in stages[:2])
            ]
        )
        cold = np.where(broken < 0, np.minimum(left.min(axis=0), ageing), 0.0)
        was_whole = broken < 0
        broken = np.where(was_whole & (cold < ageing), left.argmin(axis=0), broken)
        for index, stage in enumerate(stages):
            crack, is_hot, path = index % 2, index > 1, stage.part
            moving = np.flatnonzero(broken == 1 - crack if is_hot else was_whole)
            flown = ((ageing - cold if is_hot else cold) * rates[index])[moving]
            size = np.minimum(path.curve.grown(sizes[moving, crack], flown), path.critical_crack)
            sizes[moving, crack] = size
            own = self._strength(path, size[:, None], which[moving])[:, 0] / stage.stress_factor
            own = np.where(is_hot | (broken[moving] < 0), own, np.inf)
            strength[moving] = np.minimum(strength[moving], own)
            self.is_critical[which[moving]] |= is_hot & (size >= path.critical_crack)
        # What has broken is seen at the critical size, even after a modification has changed that.
        for crack in range(2):
            sizes[broken == crack, crack] = stages[crack].part.critical_crack
            has_failed = self.is_critical[which] & (broken == 1 - crack)
            sizes[has_failed, crack] = stages[2 + crack].part.critical_crack
        self.sizes[which], self.broken[which] = sizes, broken
        return strength

    def _interaction(self, sizes: Array) -> Array:
        """F for each crack."""
        row = self.case.multi_site
        if row.cracks_per_hole == 1:
            return np.ones_like(sizes)

        def collinear(cracked: Array) -> Array:
            cracked = np.minimum(cracked, 0.99 * (row.pitch - row.diameter))
            x = np.pi * (row.diameter + cracked) / (2 * row.pitch)
            return np.tan(x) / x

        opposite, facing = np.zeros((2, *sizes.shape))
        opposite[:, 0::2], opposite[:, 1::2] = sizes[:, 1::2], sizes[:, 0::2]
        facing[:, 1:-1:2], facing[:, 2::2] = sizes[:, 2::2], sizes[:, 1:-1:2]
        through = (row.diameter + sizes + opposite) / (row.diameter + sizes)
        return np.sqrt(through * collinear(sizes + facing) / collinear(sizes))

    def _by_ligament(self, values: Array) -> Array:
        if self.case.multi_site.cracks_per_hole == 1:
            return values[:, :-1]
        return values[:, 1:-1:2] + values[:, 2::2]

    def _gaps(self, sizes: Array) -> Array:
        row = self.case.multi_site
        return row.pitch - row.diameter - self._by_ligament(sizes)

    def _grow_row(self, part: Part, which: Array, ageing: Array) -> None:
        """Each row takes steps of its own length, and stops at the moment that it is critical:
        a longer step would leave it with cracks that it never had, for an inspection to find."""
        power = self.case.multi_site.growth_exponent(self.case)
        left, step = 1.0 * ~self.is_critical[which], np.ones(which.size)
        while (moving := np.flatnonzero(left > 0)).size:
            share = np.minimum(step[moving], left[moving])
            sizes, flown = self.sizes[which[moving]], (share * ageing[moving])[:, None]
            early = self._interaction(sizes) ** power
            middle = self._interaction(part.curve.grown(sizes, flown / 2 * early)) ** power
            sizes = np.minimum(part.curve.grown(sizes, flown * middle), part.critical_crack)
            ends = (self._gaps(sizes) <= 0).any(axis=1) | (sizes >= part.critical_crack).any(axis=1)
            is_rough = (abs(middle / early - 1) > _RATE_CHANGE / 2).any(axis=1)
            holds = ~(ends | is_rough) | (share <= _SHORTEST_STEP)
            self.sizes[which[moving[holds]]] = sizes[holds]
            self.is_critical[which[moving[holds & ends]]] = True
            left[moving] = np.where(holds & ends, 0.0, left[moving] - share * holds)
            step[moving] = np.where(holds, 1.3 * share, share / 2)

    def _row(self, kind: int, which: Array, ageing: Array) -> Array:
        part, row = self.parts[kind], self.case.multi_site
        self._grow_row(part, which, ageing * self._stressed(self.designs[kind], which))
        self.sizes[which] = sizes = np.minimum(self.sizes[which], part.critical_crack)
        factors = self._interaction(sizes)
        zones = (part.strength.alpha(sizes) * factors / row.yield_strength) ** 2 / (2 * np.pi)
        plastic = np.maximum(self._by_ligament(zones), 1e-100)
        link_up = np.sqrt(np.maximum(self._gaps(sizes), 0) / plastic)
        if row.alloy:
            inches = np.maximum(self._gaps(sizes), 1e-100) * _INCHES[self.case.units.length]
            link_up /= np.maximum(_LINK_UP_DIVISORS[row.alloy, row.yield_basis or "B"](inches), 1)
        return np.hstack((self._strength(part, sizes, which) / factors, link_up)).min(axis=1)

    def fly(self, flight: int) -> Array:
        """Grow through a flight. Returns the strength at its end."""
        case, strength, ageing = self.case, np.empty(self.speed.size), self._ageing(flight)
        ageing = ageing * self._wander()
        if case.is_fail_safe:
            shed = np.repeat(self._load_factors(self.has_failed), self.each)
            ageing = ageing * shed ** case.locations.growth_exponent(case)
        grow = (
            self._row if case.multi_site else self._pair if case.continuing_damage else self._single
        )
        for kind in range(len(self.parts)):
            which = np.flatnonzero(self.kind == kind)
            strength[which] = grow(kind, which, ageing[which])
        return np.where(self.is_critical, -np.inf, strength * self._section(flight))

    def _load_factors(self, has_failed: Array) -> Array:
        """By aircraft, the factor on the stress in the elements that remain."""
        given = self.case.locations.load_factors if self.case.is_fail_safe else ()
        return np.array([1.0, *given])[has_failed.reshape(-1, self.each).sum(axis=1)]

    def under(self, stress: Array, strength: Array) -> tuple[Array, Array]:
        """Whether each aircraft's structure would fail under a `stress`, and which elements would
        then have failed. They fail one at a time, weakest first, while there are any to spare."""
        spare = self.case.locations.spare if self.case.locations else 0
        strength = strength.reshape(-1, self.each)
        has_failed, aircraft = (
            self.has_failed.reshape(strength.shape).copy(),
            np.arange(stress.size),
        )
        for _ in range(spare + 1):
            remaining = np.where(has_failed, np.inf, strength)
            is_overloaded = stress * self._load_factors(has_failed) > remaining.min(axis=1)
            breaks = is_overloaded & (has_failed.sum(axis=1) < spare)
            has_failed[aircraft[breaks], remaining.argmin(axis=1)[breaks]] = True
        return is_overloaded, has_failed.ravel()

    def load_once(self, strength: Array) -> tuple[Array, Array]:
        """Draw a flight's load. Returns whether each structure fails, and whether any load would
        have failed it."""
        stress = self.largest_stress()
        is_critical, _ = self.under(np.full(stress.size, -1.0), strength)
        fails, self.has_failed = self.under(stress, strength)
        # An element that has failed is seen as if each of its cracks had the critical size.
        for kind, part in enumerate(self.parts if self.has_failed.any() else ()):
            pair = self.case.continuing_damage
            own = [each.part for each in pair.stages(part, self.case)[:2]] if pair else [part]
            critical = [min(each.critical_crack, 1e100) for each in own]
            self.sizes[self.has_failed & (self.kind == kind)] = critical
        return fails, is_critical
