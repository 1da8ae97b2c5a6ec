"""Following a cohort of one kind of part: its spread of sizes, and its point masses."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from riskengine.model.base import Array
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import cohort_kernels as sums
from riskengine.solver.quadrature import physics_kernels
from riskengine.solver.quadrature.hazard_kernels import HazardTable
from riskengine.solver.quadrature.inspection_kernels import Cohort, MissTable
from riskengine.solver.quadrature.track import Track

# What a call from Python costs, in the kernels' units of work.
CALL_WORK = 3000.0


class Carrier(Protocol):
    """A share of one kind of part, which can be followed from any flight."""

    def follow(self, birth: int, amounts: Array, reported: Array, inspected: Array) -> float:
        """Add its sums to `reported` and `inspected`, as `cohort_kernels.follow` lays them out."""


class Spread(NamedTuple):
    """The continuous sizes, for the toughness lanes in `table`, whose chance is `share`."""

    plan: Plan
    settings: sums.Settings
    table: HazardTable
    cohort: Cohort
    misses: MissTable
    share: float

    def follow(self, birth: int, amounts: Array, reported: Array, inspected: Array) -> float:
        plan = self.plan
        work = sums.follow(
            self.table,
            self.settings,
            self.cohort,
            self.misses,
            birth,
            plan.flights,
            plan.event_flights,
            plan.event_kinds,
            self.share,
            amounts,
            reported,
            inspected,
        )
        return work + CALL_WORK


class Point:
    """One exact size, with chance `share`, traced flight by flight."""

    def __init__(
        self, track: Track, size: float, share: float, is_original: bool, level: int
    ) -> None:
        plan, curve = track.plan, track.curve
        self.plan, self.share = plan, share
        flown = plan.flights_flown(is_original)

        age = float(curve.age(size)) - track.origin
        grows = bool(curve.grows and (size > 0 or curve.sizes[0] == 0))
        # The flight that reaches the critical size; rounding must not let a crack slip past it.
        critical = 1 if size >= track.end_size else math.inf
        if grows:
            critical = max(math.ceil(-age * (1 - 1e-12) - 1e-9), 1)
        toughness, weights = track.lanes(level)
        traced = flown[flown < critical]
        if traced.size < flown.size:
            traced = np.append(traced, int(critical))
        values = physics_kernels.trace(
            track.physics, toughness, weights, size, age + 1e-9, grows, traced
        )
        self.work = (
            float(traced[-1] if grows else traced.size) * (toughness.size / 4 + 5) + CALL_WORK
        )

        below = int(flown.searchsorted(critical))
        self.sums = np.zeros((flown.size, sums.SUMS))
        self.sums[:, [physics_kernels.FAILS, physics_kernels.FAILED, sums.MASS]] = 1.0
        self.sums[:below, :4] = values[:below]
        if below < flown.size and flown[below] == critical:
            survived = values[-1, physics_kernels.SURVIVED]
            self.sums[below, [physics_kernels.FAILS_FIRST, physics_kernels.SURVIVED]] = survived
        carried = critical if track.settings.has_critical_size else math.inf
        self.sums[:, sums.WAS_SUBCRITICAL] = flown <= carried
        self.sums[:, sums.IS_SUBCRITICAL] = flown < carried
        self.sums[:, sums.FAILS_SUBCRITICAL] = (flown <= carried) * self.sums[
            :, physics_kernels.FAILS
        ]
        self.flown = flown
        self.sizes = np.minimum(curve.grown(size, flown + 1e-9), track.end_size)

    def follow(self, birth: int, amounts: Array, reported: Array, inspected: Array) -> float:
        plan = self.plan
        events = np.flatnonzero(plan.event_flights > birth)
        rows = self.flown.searchsorted(plan.event_flights[events] - birth)
        found, missed = np.empty((2, events.size))
        for kind in np.unique(plan.event_kinds[events]):
            chosen = plan.event_kinds[events] == kind
            found[chosen], missed[chosen] = plan.case.inspection[kind].outcomes(
                self.sizes[rows[chosen]]
            )
        left = self.share * np.cumprod(np.append(1.0, missed))
        there = left[:-1, None] * self.sums[rows]
        inspected[events, -1] += there
        inspected[events, plan.slot_sizes.searchsorted(self.sizes[rows])] += found[:, None] * there

        first = plan.flights.searchsorted(birth, side="right")
        flights = plan.flights[first:]
        values = self.sums[self.flown.searchsorted(flights - birth)]
        weights = left[plan.event_flights[events].searchsorted(flights)]
        reported[first:, : sums.SUMS] += weights[:, None] * values * amounts[sums.POPULATION_OF_SUM]
        return 10 * CALL_WORK + flights.size
