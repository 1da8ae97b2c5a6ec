"""The damage models flown as described: every load, find and repair is drawn, flight by flight.

It shares no code with the sampler, and resolves only high risks.
"""

from __future__ import annotations

import itertools

import numpy as np

from riskengine import Case
from riskengine.model.part import Part

_SUBSTEPS = 2


class _Locations:
    """Every location of every aircraft, in one flat list, each with one part in service."""

    def __init__(self, case: Case, aircraft: int, rng: np.random.Generator) -> None:
        self.case, self.rng = case, rng
        self.each = case.locations.count if case.locations else 1
        count = aircraft * self.each
        cracks = case.multi_site.cracks if case.multi_site else 2 if case.continuing_damage else 1
        self.usage = np.repeat(self._factor("usage", aircraft), self.each)
        self.speed, self.toughness_score, self.onset = np.zeros((3, count))
        self.sizes = np.zeros((count, cracks))
        self.broken = np.full(count, -1)  # Which of a pair has broken through.
        self.is_critical = np.zeros(count, dtype=bool)
        self.kind = np.zeros(count, dtype=int)
        original = case.original_part()
        self.parts = [original, *(case.repaired_part(each, original) for each in case.repair_type)]
        self.fit(np.arange(count), 0, original.size, 0)

    def _factor(self, name: str, count: int) -> np.ndarray:
        factor = getattr(self.case.scatter, name, None)
        return np.ones(count) if factor is None else factor.sample(self.rng, count)

    def fit(self, which: np.ndarray, kind: int, size, flight: int) -> None:
        case, rng, count = self.case, self.rng, which.size
        self.kind[which], self.broken[which], self.is_critical[which] = kind, -1, False
        self.speed[which] = self.usage[which] * self._factor("growth", count)
        self.toughness_score[which] = rng.standard_normal(count)
        self.sizes[which] = size.sample(rng, (count, self.sizes.shape[1]))
        pair, corrosion = case.continuing_damage, case.corrosion
        if pair and (second := pair.repair_size if flight else pair.size):
            self.sizes[which, 1] = second.sample(rng, count)
        if corrosion and (corrosion.removed_by_repair or not flight):
            onset = flight + corrosion.onset.sample(rng, count) / self._units_per_flight()
            self.onset[which] = np.where(rng.random(count) < corrosion.probability, onset, np.inf)

    def _units_per_flight(self) -> float:
        return self.case.usage.hours_per_flight if self.case.corrosion.time == "hours" else 1.0

    def _section(self, time: float) -> np.ndarray:
        if (corrosion := self.case.corrosion) is None:
            return np.ones(self.speed.size)
        loss = corrosion.section_loss * self._units_per_flight() * np.maximum(time - self.onset, 0)
        return 1 - np.minimum(loss, corrosion.max_section_loss or 0)

    def _ageing(self, start: float, end: float) -> np.ndarray:
        if (corrosion := self.case.corrosion) is None:
            return self.speed * (end - start)
        corroded = np.clip(end - self.onset, 0, end - start)
        power = corrosion.exponent or getattr(self.case.growth, "exponent", 0)
        rate = corrosion.growth_factor / self._section((start + end) / 2) ** power
        return self.speed * (end - start + corroded * (rate - 1))

    def _strength(self, part: Part, sizes: np.ndarray, which: np.ndarray) -> np.ndarray:
        toughness, scores = part.strength.toughness, self.toughness_score[which, None]
        values = toughness.from_score(scores) * self.case.units.toughness_factor if toughness else 1
        return part.strength.residual_strength(sizes, values)

    def _single(self, part: Part, which: np.ndarray, ageing: np.ndarray) -> np.ndarray:
        sizes = np.minimum(
            part.curve.grown(self.sizes[which], ageing[:, None]), part.critical_crack
        )
        self.sizes[which], self.is_critical[which] = sizes, sizes[:, 0] >= part.critical_crack
        return self._strength(part, sizes, which)[:, 0]

    def _pair(self, part: Part, which: np.ndarray, ageing: np.ndarray) -> np.ndarray:
        stages = self.case.continuing_damage.stages(part, self.case)
        sizes, broken, strength = self.sizes[which], self.broken[which], np.full(which.size, np.inf)
        left = np.array(
            [
                np.maximum(each.curve.age(each.critical_crack) - each.curve.age(sizes[:, crack]), 0)
                for crack, each in enumerate(stage.part for stage in stages[:2])
            ]
        )
        cold = np.where(broken < 0, np.minimum(left.min(axis=0), ageing), 0.0)
        was_whole = broken < 0
        broken = np.where(was_whole & (cold < ageing), left.argmin(axis=0), broken)
        for index, stage in enumerate(stages):
            crack, is_hot, path = index % 2, index > 1, stage.part
            moving = np.flatnonzero(broken == 1 - crack if is_hot else was_whole)
            flown = (ageing - cold if is_hot else cold)[moving]
            size = np.minimum(path.curve.grown(sizes[moving, crack], flown), path.critical_crack)
            sizes[moving, crack] = size
            own = self._strength(path, size[:, None], which[moving])[:, 0] / stage.stress_factor
            own = np.where(is_hot | (broken[moving] < 0), own, np.inf)
            strength[moving] = np.minimum(strength[moving], own)
            self.is_critical[which[moving]] |= is_hot & (size >= path.critical_crack)
        self.sizes[which], self.broken[which] = sizes, broken
        return strength

    def _interaction(self, sizes: np.ndarray) -> np.ndarray:
        """F for each crack."""
        row = self.case.multi_site
        if row.cracks_per_hole == 1:
            return np.ones_like(sizes)

        def collinear(cracked: np.ndarray) -> np.ndarray:
            cracked = np.minimum(cracked, 0.99 * (row.pitch - row.diameter))
            x = np.pi * (row.diameter + cracked) / (2 * row.pitch)
            return np.tan(x) / x

        opposite, facing = np.zeros((2, *sizes.shape))
        opposite[:, 0::2], opposite[:, 1::2] = sizes[:, 1::2], sizes[:, 0::2]
        facing[:, 1:-1:2], facing[:, 2::2] = sizes[:, 2::2], sizes[:, 1:-1:2]
        through = (row.diameter + sizes + opposite) / (row.diameter + sizes)
        return np.sqrt(through * collinear(sizes + facing) / collinear(sizes))

    def _row(self, part: Part, which: np.ndarray, ageing: np.ndarray) -> np.ndarray:
        row, sizes = self.case.multi_site, self.sizes[which]
        power, ageing = row.growth_exponent(self.case), (ageing * ~self.is_critical[which])[:, None]
        middle = part.curve.grown(sizes, ageing / 2 * self._interaction(sizes) ** power)
        sizes = part.curve.grown(sizes, ageing * self._interaction(middle) ** power)
        self.sizes[which] = sizes = np.minimum(sizes, part.critical_crack)
        factors = self._interaction(sizes)
        zones = (part.strength.alpha(sizes) * factors / row.yield_strength) ** 2 / (2 * np.pi)
        cracked, plastic = (
            each[:, :-1] if row.cracks_per_hole == 1 else each[:, 1:-1:2] + each[:, 2::2]
            for each in (sizes, zones)
        )
        gaps = row.pitch - row.diameter - cracked
        self.is_critical[which] |= (gaps <= 0).any(axis=1) | (sizes >= part.critical_crack).any(
            axis=1
        )
        link_up = np.sqrt(np.maximum(gaps, 0) / np.maximum(plastic, 1e-100))
        return np.hstack((self._strength(part, sizes, which) / factors, link_up)).min(axis=1)

    def fly(self, flight: int) -> np.ndarray:
        """Grow through a flight. Returns the strength at its end."""
        case, strength = self.case, np.empty(self.speed.size)
        grow = (
            self._row if case.multi_site else self._pair if case.continuing_damage else self._single
        )
        times = np.linspace(flight - 1, flight, _SUBSTEPS + 1 if case.multi_site else 2)
        for start, end in itertools.pairwise(times):
            ageing = self._ageing(start, end)
            for kind, part in enumerate(self.parts):
                which = np.flatnonzero(self.kind == kind)
                strength[which] = grow(part, which, ageing[which])
        return np.where(self.is_critical, -np.inf, strength * self._section(flight))

    def inspect(self, inspection, flight: int, is_new: np.ndarray) -> np.ndarray:
        """Inspect all but the parts just fitted, and repair what is called. Returns which were."""
        count, rng = self.speed.size, self.rng
        is_found = (rng.random(self.sizes.shape) < inspection.pod(self.sizes)).any(axis=1)
        is_found |= rng.random(count) < inspection.false_call
        is_found &= (rng.random(count) < inspection.probability) & ~is_new
        names, kinds = [part.name for part in self.parts], self.kind.copy()
        largest, waiting = self.sizes.max(axis=1), is_found.copy()
        for kind, own in enumerate((None, *self.case.repair_type)):
            rules = (own and own.repair) or inspection.repair
            if not isinstance(rules, tuple):
                self.fit(np.flatnonzero(waiting & (kinds == kind)), 0, rules, flight)
                continue
            for rule in rules:
                which = np.flatnonzero(
                    waiting & (kinds == kind) & (largest <= (rule.up_to or np.inf))
                )
                successor = names.index(rule.type)
                self.fit(which, successor, self.parts[successor].size, flight)
                waiting[which] = False
        return is_found


def simulate(case: Case, aircraft: int, seed: int = 0) -> dict[str, np.ndarray]:
    """Counts of (events, trials) by flight from 1: for each method, `cumulative`, and the share of
    locations `detected` among all aircraft and among the `survivors`."""
    rng = np.random.default_rng(seed)
    fleet, load, events = (
        _Locations(case, aircraft, rng),
        case.flight_load(),
        case.inspection_events(),
    )
    is_alive, is_subcritical = np.ones((2, aircraft), dtype=bool)
    rows = []
    for flight in range(1, case.horizon + 1):
        strength = fleet.fly(flight).reshape(aircraft, -1).min(axis=1)
        fails = load.stress_at(rng.random(aircraft)) > strength
        row = {
            "lincoln": (fails.sum(), aircraft),
            "prof-v3.0": (fails[is_subcritical].sum(), is_subcritical.sum()),
            "prof-v3.2": (fails[is_alive].sum(), aircraft),
            "freudenthal": (fails[is_alive].sum(), is_alive.sum()),
        }
        is_alive &= ~fails
        is_subcritical &= strength > -np.inf
        found = np.zeros(fleet.speed.size, dtype=bool)
        for kind in (kind for when, kind in events if when == flight):
            found |= fleet.inspect(case.inspection[kind], flight, found)
        shares = found.reshape(aircraft, -1).mean(axis=1)
        row["cumulative"] = (aircraft - is_alive.sum(), aircraft)
        row["detected"] = (shares.sum(), aircraft)
        row["survivors"] = (shares[is_alive].sum(), is_alive.sum())
        rows.append(row)
    return {key: np.array([row[key] for row in rows], dtype=float).T for key in rows[0]}
