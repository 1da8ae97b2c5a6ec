"""One pass of the quadrature at one resolution: every cohort, in the order that they are fitted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.solver import cohort_kernels as sums
from riskengine.solver import grids, hazard_kernels
from riskengine.solver.carriers import CALL_WORK, Carrier, Point, Spread
from riskengine.solver.hazard_kernels import FAILED, FAILS, FAILS_FIRST, SURVIVED
from riskengine.solver.plan import Plan
from riskengine.solver.totals import Totals
from riskengine.solver.track import Track

# Takes a cohort's sums after a flight to the mass that each population still carries.
_CARRIED = np.zeros((sums.SUMS, 3))
_CARRIED[sums.MASS, sums.EVERYTHING] = _CARRIED[sums.IS_SUBCRITICAL, sums.SUBCRITICAL] = 1
_CARRIED[[SURVIVED, FAILS_FIRST], sums.SURVIVORS] = 1, -1


class Resolution(NamedTuple):
    """How many times each grid has been halved."""

    age: int
    phase: int
    toughness: int
    scatter: int


class Cost(NamedTuple):
    """A pass's work, in steps of about 5 ns, and the bytes that its tables took."""

    work: float
    memory: float


class Sweeper:
    """Makes passes over one plan, keeping the coarsest grids between them."""

    def __init__(self, plan: Plan, reach: grids.Reach) -> None:
        self.plan, self.reach = plan, reach
        self._tracks: dict[tuple[int, float], Track] = {}
        self._families: dict[tuple[int, int], list[int]] = {}
        for index, part in enumerate(plan.parts):
            self._families.setdefault((id(part.curve), id(part.strength)), []).append(index)

    def _carriers(self, factor: float, resolution: Resolution) -> tuple[list[list[Carrier]], Cost]:
        """What follows each kind of part, at one factor on time."""
        plan = self.plan
        carriers: list[list[Carrier]] = [[] for _ in plan.parts]
        work = memory = 0.0
        for family in self._families.values():
            key = (family[0], factor)
            if key not in self._tracks:
                self._tracks[key] = Track(plan, [plan.parts[i] for i in family], factor, self.reach)
            track = self._tracks[key]
            tables = self._tables(track, resolution) if track.outlines else []
            misses = track.misses(resolution.age)
            for table, _ in tables:
                work += table.hazard.size + 30 * CALL_WORK
                memory += table.hazard.nbytes + table.running.nbytes
            for index in family if plan.stops.size else [0] * (family[0] == 0):
                size = plan.parts[index].size
                if (cohort := track.cohort(size, resolution.age)) is not None:
                    carriers[index] += [
                        Spread(track, t, cohort, misses, share) for t, share in tables
                    ]
                for value, share in size.atoms():
                    point = Point(track, value, share, index == 0, resolution.toughness)
                    carriers[index].append(point)
                    work, memory = work + point.work, memory + point.sums.nbytes
        return carriers, Cost(work, memory)

    def _tables(
        self, track: Track, resolution: Resolution
    ) -> list[tuple[hazard_kernels.HazardTable, float]]:
        toughness, weights = track.lanes(resolution.toughness)
        groups: list[tuple[float | None, slice, float]] = [(None, slice(None), 1.0)]
        if np.isfinite(self.plan.load.cutoff):
            # The hazard steps at the cutoff, at another age in each lane: each needs its own panels.
            groups = [(k, slice(i, i + 1), weights[i]) for i, k in enumerate(toughness.tolist())]
        tables = []
        for alone, lanes, share in groups:
            edges, phases = track.panels(alone)
            phases = grids.divided(phases, 1 << resolution.phase if track.curve.grows else 1)
            table = hazard_kernels.tabulate(
                track.physics,
                toughness[lanes],
                weights[lanes] / share,
                edges,
                1 << resolution.age,
                phases,
            )
            tables.append((table, share))
        return tables

    def __call__(self, resolution: Resolution) -> tuple[Totals, Cost]:
        plan, scatter = self.plan, self.plan.case.scatter
        growth, usage = (scatter.growth, scatter.usage) if scatter else (None, None)
        factors, usage_chances, given_usage = grids.time_factors(
            growth, usage, resolution.scatter, self.reach
        )
        built = [self._carriers(factor, resolution) for factor in factors.tolist()]
        work, memory = (sum(costs) for costs in zip(*(cost for _, cost in built), strict=True))

        events, slots, usages = plan.event_flights.size, plan.slot_bands.size, usage_chances.size
        reported = np.zeros((plan.flights.size, sums.SUMS))
        lost = np.zeros(events + 1)
        # Masses by usage, event, slot (and last, all that was there) and population.
        found = np.zeros((len(plan.parts), usages, events, slots + 1, 3))
        fitted = np.zeros((plan.stops.size + 1, len(plan.parts), usages, 3))
        fitted[0, 0] = 1.0
        event = 0
        for stop, birth in enumerate([0, *plan.stops.tolist()]):
            while event < events and plan.event_flights[event] == birth:
                for (part, slot), successor in np.ndenumerate(
                    plan.successor[:, plan.event_kinds[event]]
                ):
                    fitted[stop, successor] += found[part, :, event, slot]
                event += 1
            if birth == plan.last_flight:
                break
            for part, amounts in enumerate(fitted[stop]):
                if not amounts.any():
                    continue
                for (carriers, _), chances in zip(built, given_usage.T, strict=True):
                    by_usage = chances[:, None] * amounts
                    overall = usage_chances @ by_usage
                    inspected = np.zeros((events, slots + 1, sums.SUMS))
                    for carrier in carriers[part]:
                        work += carrier.follow(birth, overall, reported, inspected)
                    found[part] += by_usage[:, None, None] * (inspected @ _CARRIED)
                    lost[1:] += overall[sums.SURVIVORS] * inspected[:, :-1, FAILED].sum(axis=1)

        found_by_part = (found * usage_chances[:, None, None, None]).sum(axis=1)
        first_of_stop = plan.event_flights.searchsorted(plan.stops)
        everything = np.ones(plan.flights.size)
        totals = Totals(
            failing=reported[:, [FAILS, sums.FAILS_SUBCRITICAL, FAILS_FIRST]].T,
            carried=np.array(
                (everything, reported[:, sums.WAS_SUBCRITICAL], reported[:, SURVIVED])
            ),
            cumulative=reported[:, FAILED]
            + lost.cumsum()[plan.event_flights.searchsorted(plan.flights)],
            found=found_by_part[:, :, :-1],
            inspected=found_by_part[:, first_of_stop, -1].sum(axis=0),
        )
        return totals, Cost(work, memory)
