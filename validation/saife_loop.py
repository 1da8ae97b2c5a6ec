"""SAIFE as a plain Python loop over every inspection, to check and to time the engine against.

It shares the inputs and the readings of docs/theory/saife-readings.md, but no code: it has its own
random numbers, draws once for each try at a defect, and integrates the hazard from check to check.
"""

from __future__ import annotations

import heapq
import math
import random
from collections import Counter
from dataclasses import dataclass
from statistics import NormalDist

from riskengine.fleet import Element, Fleet

LEVELS = ("A", "B", "C", "D", "special")


@dataclass
class Defect:
    internal: bool
    size: float = 0.0
    seen: bool = False


class Aircraft:
    def __init__(self, delivered: float) -> None:
        self.delivered = delivered
        self.age, self.standard, self.closer = 0.0, 0, False
        self.last = [0.0] * 4
        self.cracks: list[Defect] = []
        self.corrosion: Defect | None = None
        self.projected: list[list[float]] = []  # [start, share of life lost]
        self.fitted = self.damage_at = self.corrosion_at = self.pace = self.boost = 0.0
        self.endurance = 0.0


class Loop:
    """One element across the fleet, under the baseline programme."""

    def __init__(self, fleet: Fleet, element: Element, rng: random.Random) -> None:
        self.fleet, self.element, self.rng, self.plan = fleet, element, rng, fleet.inspection
        self.tally: Counter[str] = Counter()
        self.first = [getattr(self.plan.intervals, level) for level in "ABCD"]
        self.inside, self.outside = (
            ("A", "B", "C", "D", "none").index(level)
            for level in (element.internal_level, element.external_level)
        )
        self.prices = [
            getattr(self.plan.costs, level) * (index >= min(self.inside, self.outside))
            for index, level in enumerate("ABCD")
        ]
        self.prices[3] *= self.plan.sampling
        self.pods = {(d, n): self.plan.pod(d, n) for d in ("crack", "corrosion") for n in LEVELS}
        self.shape = math.pi / (2.303 * fleet.fatigue.scatter * math.sqrt(6))
        self.gamma = math.gamma(1 + 1 / self.shape)
        self.variation = math.sqrt(math.gamma(1 + 2 / self.shape) / self.gamma**2 - 1)
        self.lives = [element.actual_life or self.guess_life(0.0)]
        self.stretch, self.lost = [1.0], [0.0]
        self.built = self.retrofit = self.delivered = 0
        self.mandatory, self.ready_at, self.closer_age = False, math.inf, math.inf
        self.now = self.flown = self.bill = self.billed_from = self.quiet_since = 0.0
        self.test_at = math.inf
        self.flying: list[Aircraft] = []

    def guess_life(self, better: float) -> float:
        mean, sd = self.fleet.fatigue.ratio_mean, self.fleet.fatigue.ratio_sd
        mean, sd = mean + better * (1 - mean), sd * (1 - better)
        sigma = math.sqrt(math.log(1 + (sd / mean) ** 2))
        return self.element.predicted_life * mean * self.rng.lognormvariate(-(sigma**2) / 2, sigma)

    def life_beyond(self, plane: Aircraft, earlier: float) -> float:
        scale = self.lives[plane.standard] / self.gamma
        return scale * ((earlier / scale) ** self.shape + self.rng.expovariate(1)) ** (
            1 / self.shape
        )

    def wait(self, rate: float) -> float:
        return self.rng.expovariate(rate) if rate else math.inf

    def project_corrosion(self, plane: Aircraft) -> None:
        element = self.element
        change = math.inf
        if element.second_corrosion_after is not None:
            change = max(plane.fitted + element.second_corrosion_after, plane.age)
        plane.corrosion_at = plane.age + self.wait(element.corrosion_rate)
        if plane.corrosion_at > change:
            plane.corrosion_at = change + self.wait(element.second_corrosion_rate or 0.0)

    def fit(self, plane: Aircraft, standard: int) -> None:
        plane.standard, plane.closer, plane.fitted = standard, False, plane.age
        plane.cracks, plane.corrosion, plane.boost = [], None, 1.0
        life = self.life_beyond(plane, 0.0)
        outlived = math.exp(-((life * self.gamma / self.lives[standard]) ** self.shape))
        plane.pace = max(1 + self.variation / 2 * NormalDist().inv_cdf(outlived), 0.05)
        law = self.fleet.fatigue.production_defect_life
        if law is not None and self.rng.random() < self.element.production_defect:
            life = law.threshold + self.rng.weibullvariate(law.scale, law.shape)
        plane.projected = []
        for _ in range(self.fleet.fatigue.cracks):
            plane.projected.append([plane.age + life, 0.0])
            life = self.life_beyond(plane, life)
        plane.damage_at = plane.age + self.wait(self.element.damage_rate)
        self.project_corrosion(plane)
        if standard:
            self.tally["installations"] += 1
            self.tally["cost"] += self.price("installation_cost", standard > 1)

    def price(self, name: str, additional: bool) -> float:
        later = getattr(self.element, f"additional_{name}")
        return later if additional and later is not None else getattr(self.element, name)

    def strength(self, length: float) -> float:
        element, loads = self.element, self.fleet.loads
        if length < element.fail_safe_crack:
            share = length / element.fail_safe_crack
            return loads.ultimate * (1 - share) + loads.fail_safe * share
        left = max(element.failure_crack - length, 0.0)
        return 1 + (loads.fail_safe - 1) * left / (element.failure_crack - element.fail_safe_crack)

    def grown(self, plane: Aircraft, size: float, hours: float) -> float:
        element, hours = self.element, hours * plane.pace * plane.boost
        to_critical = max(element.critical_crack - size, 0.0) / element.slow_growth
        if hours < to_critical:
            return size + element.slow_growth * hours
        return max(size, element.critical_crack) + element.fast_growth * (hours - to_critical)

    def grow(self, plane: Aircraft, age: float) -> None:
        hours, plane.age = age - plane.age, age
        if plane.corrosion:
            factor = 1.75 - 0.25 * self.element.corrosion_resistance
            plane.corrosion.size += self.fleet.corrosion.area_rate * factor * hours
        loads, steps = self.fleet.loads, math.ceil(hours / 25) if plane.cracks else 0
        for _ in range(steps):
            if plane.endurance <= 0:
                return
            before = self.strength(sum(crack.size for crack in plane.cracks))
            for crack in plane.cracks:
                crack.size = self.grown(plane, crack.size, hours / steps)
            length = sum(crack.size for crack in plane.cracks)
            middle = (before + self.strength(length)) / 2
            hazard = loads.exceedances * math.exp(loads.slope * middle) * hours / steps
            self.tally["hazard"] += min(hazard, plane.endurance)
            plane.endurance -= hazard
            if length >= self.element.failure_crack and plane.endurance > 0:
                self.tally["hazard"] += 1
                plane.endurance = 0.0

    def fly(self, plane: Aircraft, age: float) -> None:
        element, corrosion = self.element, self.fleet.corrosion
        while plane.endurance > 0:
            crack_at = min(plane.projected)[0] if plane.projected else math.inf
            stop = min(age, crack_at, plane.damage_at, plane.corrosion_at)
            self.grow(plane, stop)
            if stop == age or plane.endurance <= 0:
                return
            if stop == plane.corrosion_at:
                if not plane.corrosion:
                    self.tally["corrosion"] += 1
                    plane.corrosion = Defect(self.rng.random() < element.corrosion_internal)
                    loss = corrosion.life_loss_elsewhere
                    if self.rng.random() < element.corrosion_in_concentration:
                        loss = corrosion.life_loss_in_concentration
                    plane.boost = 1 + loss
                    for crack in plane.projected:
                        if loss > crack[1]:
                            crack[:] = stop + (crack[0] - stop) * (1 - loss) / (1 - crack[1]), loss
                self.project_corrosion(plane)
                continue
            if stop == plane.damage_at:
                plane.damage_at += self.wait(element.damage_rate)
            if plane.projected:
                plane.projected.remove(min(plane.projected))
                plane.cracks.append(Defect(self.rng.random() < element.crack_internal))
                self.tally["cracks"] += 1

    def interval(self, plane: Aircraft, level: int) -> float:
        if level < 2:
            return self.first[level]
        factor = self.stretch[plane.standard] * (self.element.test_factor if plane.closer else 1)
        return max(self.first[level] * factor, self.first[1])

    def lowest(self, defect: Defect, is_crack: bool) -> int:
        if not defect.internal:
            return self.outside
        shows = is_crack and defect.size >= self.plan.emerges_at * self.element.critical_crack
        return min(self.outside, self.inside) if shows else self.inside

    def inspect(self, plane: Aircraft, level: int) -> bool:
        defects = [("crack", crack) for crack in plane.cracks]
        defects += [("corrosion", plane.corrosion)] if plane.corrosion else []
        for kind, defect in defects:
            for tried in range(
                4 if level == 4 else self.lowest(defect, kind == "crack"), level + 1
            ):
                pod = self.pods[kind, LEVELS[tried]]
                chance = pod.maximum * (
                    1 - math.exp(-pod.rate * max(defect.size - pod.smallest, 0))
                )
                defect.seen |= self.rng.random() < chance * (
                    self.plan.sampling if tried == 3 else 1
                )
            if defect.seen and kind == "crack":
                self.tally[f"found at {LEVELS[level]}"] += 1
                self.tally["length found"] += defect.size
            self.tally["corrosion found"] += defect.seen and kind == "corrosion"
        return any(defect.seen for _, defect in defects)

    def criterion(self, plane: Aircraft) -> int:
        if not any(crack.seen for crack in plane.cracks):
            return 0
        loads, length = self.fleet.loads, sum(crack.size for crack in plane.cracks)
        self.lost[plane.standard] += loads.ultimate - self.strength(length)
        if any(crack.seen and crack.size > self.element.fail_safe_crack for crack in plane.cracks):
            return 1
        longest = max(plane.cracks, key=lambda crack: crack.size)
        ahead = self.interval(plane, 2 if self.lowest(longest, True) <= 2 else 3)
        length += self.grown(plane, longest.size, ahead) - longest.size
        if loads.ultimate - self.strength(length) >= self.plan.large_crack_loss * loads.fail_safe:
            return 2
        average = self.lost[plane.standard] / self.delivered
        return 3 * (average >= self.plan.fleet_loss * loads.fail_safe)

    def put_right(self, plane: Aircraft, level: int) -> None:
        if plane in self.flying[: self.plan.high_time_aircraft]:
            self.quiet_since = max(self.quiet_since, self.now)
        if plane.standard < self.retrofit:
            return self.fit(plane, self.retrofit)
        life = 0.0
        for _ in plane.cracks:
            life = self.life_beyond(plane, life)
            plane.projected.append([plane.age + life, 0.0])
        plane.cracks, plane.corrosion, plane.boost = [], None, 1.0
        cost = getattr(self.element, f"repair_cost_{LEVELS[level].lower()}")
        self.tally.update(repairs=1, cost=cost)
        self.bill += cost

    def shorten(self, standard: int) -> None:
        floor, before = self.first[1] / self.first[3], self.stretch[standard]
        for older in range(standard + 1):
            self.stretch[older] = max(self.stretch[older] * self.element.shorten_factor, floor)
        self.tally["shortenings"] += self.stretch[standard] < before
        self.quiet_since = max(self.quiet_since, self.now)

    def develop(self, mandatory: bool) -> None:
        self.tally.update(modifications=1, cost=self.price("tooling_cost", len(self.lives) > 1))
        tested = self.element.modification_tested
        self.lives.append(self.element.predicted_life if tested else self.guess_life(0.15))
        self.stretch.append(1.0)
        self.lost.append(0.0)
        self.mandatory, self.ready_at = mandatory, self.now + self.element.lead_time

    def inspect_fleet(self) -> None:
        costs, alarming = self.plan.costs, []
        each = costs.D if costs.special is None else costs.special
        self.tally.update(special_inspections=1, cost=each * len(self.flying))
        for plane in self.flying:
            self.fly(plane, max(self.now - plane.delivered, plane.age))
            if plane.endurance > 0 and self.inspect(plane, 4):
                alarming += [plane.standard] * (self.criterion(plane) in (1, 2))
                self.put_right(plane, 4)
        if alarming:
            self.shorten(max(alarming))

    def respond(self, plane: Aircraft, level: int) -> None:
        standard, criterion, newest = plane.standard, self.criterion(plane), len(self.lives) - 1
        self.put_right(plane, level)
        if criterion:
            self.shorten(standard)
            self.inspect_fleet()
            self.lost[standard] = 0.0
        flown = self.flown - self.billed_from
        if plane.standard != standard or (self.mandatory and self.built < newest) or flown <= 0:
            return
        life, to_come = self.fleet.service_life, self.fleet.aircraft - self.delivered
        to_fly = to_come * life + sum(life - (self.now - p.delivered) for p in self.flying)
        added = sum(
            self.prices[n] * (1 / self.interval(plane, n) - 1 / self.first[n]) for n in (2, 3)
        )
        budget = (self.bill / flown + max(added, 0.0)) * to_fly
        if standard < newest:
            if (
                self.element.installation_cost * sum(p.standard < newest for p in self.flying)
                <= budget
            ):
                self.mandatory = True
                self.ready_at = min(self.ready_at, self.now + self.element.lead_time)
        else:
            fitting = self.price("installation_cost", newest > 0) * (to_come + len(self.flying))
            if self.price("tooling_cost", newest > 0) + fitting <= budget:
                self.develop(True)

    def visit(self, plane: Aircraft) -> float | None:
        """Do whatever is due on an aircraft, and return its age at the next check."""
        life = self.fleet.service_life
        self.fly(plane, min(max(self.now - plane.delivered, plane.age), life))
        if plane.endurance <= 0 or plane.age > life - 1e-6:
            self.tally["failures"] += plane.endurance <= 0
            self.flying.remove(plane)
            return None
        if not plane.closer and plane.standard == 0 and plane.age > self.closer_age - 1e-6:
            plane.closer = True
            self.tally["closer_inspections"] += 1
        level = -1
        for check in range(4):
            if plane.last[check] + self.interval(plane, check) < plane.age + 1e-6:
                plane.last[check], level = plane.age, check
                self.tally["cost"] += self.prices[check]
        if level == 3 and plane.standard < self.retrofit:
            self.put_right(plane, level)
        elif (plane.cracks or plane.corrosion) and self.inspect(plane, level):
            self.respond(plane, level)
        if not plane.closer and plane.standard == 0:
            life = min(life, self.closer_age)
        return min(life, *(plane.last[n] + self.interval(plane, n) for n in range(4)))

    def manage(self) -> None:
        """Take the fleet's own decision that has fallen due."""
        if self.now >= self.test_at:
            self.test_at = math.inf
            self.closer_age = self.fleet.fatigue_test.closer_at * self.lives[0]
            if len(self.lives) == 1:
                self.develop(self.lives[0] < self.fleet.service_life)
        elif self.now >= self.ready_at:
            self.built, self.ready_at = len(self.lives) - 1, math.inf
            if self.mandatory:
                self.retrofit, self.bill, self.billed_from = self.built, 0.0, self.flown
        else:
            self.quiet_since = self.now
            standards = {plane.standard for plane in self.flying[: self.plan.high_time_aircraft]}
            allowed = self.plan.extension and self.element.extend_factor > 1
            if allowed and standards == {len(self.lives) - 1}:
                self.stretch[-1] *= self.element.extend_factor
                self.tally["extensions"] += 1

    def run(self) -> Counter[str]:
        fleet, test = self.fleet, self.fleet.fatigue_test
        if test is not None and self.lives[0] < test.goal * fleet.service_life:
            self.test_at = test.start + self.lives[0] / test.acceleration
        planes = [Aircraft(time) for time in fleet.production.deliveries(fleet.aircraft).tolist()]
        self.quiet_since = planes[: self.plan.high_time_aircraft][-1].delivered
        queue = [(plane.delivered, index) for index, plane in enumerate(planes)]
        while queue:
            review = self.quiet_since + self.first[3] * self.stretch[-1] + 1e-3
            decision = min(self.test_at, self.ready_at, review)
            time = max(min(decision, queue[0][0]), self.now)
            self.flown += len(self.flying) * (time - self.now)
            self.now, rules = time, (self.closer_age, *self.stretch)
            if decision <= time and queue[0] != (time, self.delivered):
                self.manage()
            else:
                index = heapq.heappop(queue)[1]
                plane = planes[index]
                if index == self.delivered:
                    self.delivered += 1
                    self.flying.append(plane)
                    plane.endurance = self.rng.expovariate(1)
                    self.fit(plane, self.built)
                if (age := self.visit(plane)) is not None:
                    heapq.heappush(queue, (plane.delivered + age, index))
            if rules != (self.closer_age, *self.stretch):  # A check may have become overdue.
                queue = sorted((time if n < self.delivered else due, n) for due, n in queue)
        return self.tally
