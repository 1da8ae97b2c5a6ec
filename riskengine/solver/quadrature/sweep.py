"""One pass of the quadrature at one resolution: every cohort, in the order that they are fitted."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from riskengine.model.base import Array
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import cohort_kernels as sums
from riskengine.solver.quadrature import grids
from riskengine.solver.quadrature.carriers import CALL_WORK, Carrier, Point, Spread
from riskengine.solver.quadrature.hazard_kernels import HazardTable
from riskengine.solver.quadrature.ledger_kernels import Ledger, book
from riskengine.solver.quadrature.physics_kernels import FAILED, FAILS, FAILS_FIRST, SURVIVED
from riskengine.solver.quadrature.scatter_grid import lattice, roughness, time_factors
from riskengine.solver.quadrature.track import Track
from riskengine.solver.totals import Totals

# The sums that each population reports.
_FAILING = np.array([FAILS, sums.FAILS_SUBCRITICAL, FAILS_FIRST])
_CARRIED = np.array([sums.MASS, sums.WAS_SUBCRITICAL, SURVIVED])
# Smooth cases converge before this level, and sooner without sharing arrivals among the factors.
_FIRST_SHARING_LEVEL = 3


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

    def _carriers(
        self, factor: float, spacing: float, resolution: Resolution
    ) -> tuple[list[list[Carrier]], Cost]:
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
            misses, settings = track.misses(resolution.age), track.settings
            if spacing and settings.drift and settings.has_critical_size:
                settings = settings._replace(spacing=spacing)
            for table, _ in tables:
                work += table.hazard.size + 30 * CALL_WORK
                memory += table.hazard.nbytes + table.running.nbytes
            for index in family if plan.stops.size else [0] * (family[0] == 0):
                size = plan.parts[index].size
                if (cohort := track.cohort(size, resolution.age)) is not None:
                    carriers[index] += [
                        Spread(plan, settings, t, cohort, misses, share) for t, share in tables
                    ]
                for value, share in size.atoms():
                    point = Point(track, value, share, index == 0, resolution.toughness)
                    carriers[index].append(point)
                    work, memory = work + point.work, memory + point.sums.nbytes
        return carriers, Cost(work, memory)

    def _tables(self, track: Track, resolution: Resolution) -> list[tuple[HazardTable, float]]:
        """The hazard tables, each with the chance of its lanes."""
        toughness, weights = track.lanes(resolution.toughness)
        levels = resolution.age, resolution.phase
        if math.isinf(self.plan.load.cutoff):
            return [(track.table(toughness, weights, False, *levels), 1.0)]
        # The hazard steps at the cutoff, at another age in each lane: each needs its own panels.
        lanes = zip(toughness[:, None], weights.tolist(), strict=True)
        return [(track.table(lane, np.ones(1), True, *levels), weight) for lane, weight in lanes]

    def __call__(self, resolution: Resolution) -> tuple[Totals, Array | None, Cost]:
        """The totals, the `roughness` of those failing if there is scatter, and the cost."""
        plan, scatter = self.plan, self.plan.case.scatter
        growth, usage = (scatter.growth, scatter.usage) if scatter else (None, None)
        factors, usage_chances, given_usage = time_factors(
            growth, usage, resolution.scatter, self.reach
        )
        spacing, turns = lattice(factors)
        spacing *= resolution.scatter >= _FIRST_SHARING_LEVEL
        built = [self._carriers(factor, spacing, resolution) for factor in factors.tolist()]
        work, memory = (sum(costs) for costs in zip(*(cost for _, cost in built), strict=True))

        events, slots, parts = plan.event_flights.size, plan.slot_bands.size, len(plan.parts)
        reported = np.zeros((max(turns) + 1, plan.flights.size, sums.SUMS + 3))
        inspected = np.zeros((events, slots + 1, sums.SUMS))
        found, lost = np.zeros((parts, events, slots + 1, 3)), np.zeros(events + 1)
        fitted = np.zeros((plan.stops.size + 1, parts, usage_chances.size, 3))
        fitted[0, 0] = 1.0
        ledger = Ledger(
            plan.event_stops, plan.event_kinds, plan.successor, usage_chances, fitted, found, lost
        )
        joint, last_flight = given_usage * usage_chances, plan.last_flight
        births = [0, *(flight for flight in plan.stops.tolist() if flight < last_flight)]
        for stop, birth in enumerate(births):
            # By part and factor, the amount fitted in each population.
            all_amounts = joint @ fitted[stop] if factors.size > 1 else fitted[stop]
            for part, node in itertools.product(range(parts), range(factors.size)):
                if not any(all_amounts[part, node].tolist()):
                    continue
                amounts, own = all_amounts[part, node], reported[turns[node]]
                for carrier in built[node][0][part]:
                    work += carrier.follow(birth, amounts, own, inspected)
                book(ledger, stop, part, given_usage[node], inspected)

        columns = (reported.sum(axis=0) if factors.size > 1 else reported[0]).T
        carried = columns[_CARRIED]
        carried[sums.EVERYTHING] = 1.0
        failed = columns[FAILED] + lost.cumsum()[plan.event_flights.searchsorted(plan.flights)]
        totals = Totals(
            failing=columns[_FAILING],
            carried=carried,
            cumulative=np.maximum.accumulate(failed),
            found=found[:, :, :-1],
            inspected=found[:, :, -1].sum(axis=0)[plan.event_flights.searchsorted(plan.stops)],
        )
        rough = None
        if factors.size > 1:
            rough = roughness(reported[..., _FAILING] - reported[..., sums.SUMS :]).T
        return totals, rough, Cost(work, memory)
