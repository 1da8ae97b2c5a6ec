"""One plan's risk curve for a wandering crack, read interval by interval as it is asked for."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Callable, Iterable

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Events, Integers, Plan
from riskengine.solver.quadrature.panels import Panels, joined
from riskengine.solver.quadrature.solver import Failed, Found, Progress
from riskengine.solver.quadrature.wander.flying import LatticePass
from riskengine.solver.quadrature.wander.members import Refinement
from riskengine.solver.quadrature.wander.passes import FEWEST_WORTH_REFINING, LatticePasses
from riskengine.solver.quadrature.wander.problem import FINDINGS, INSPECTIONS, WanderProblem
from riskengine.solver.quadrature.wander.reading import FlightMeans, Foresight, Hindsight, failed_by
from riskengine.solver.totals import POPULATION, SMALLEST_RESOLVED

# Shares found are held to the tolerance times this, if they are smaller.
_SMALLEST_FOUND = 1e-6
_MOST_KEPT_INTERVALS = 2000
# A span that is first read is at most this many of the clock's standard deviations wide, so that
# no peak of risk can hide between its nine knots. It may always be `_NARROWEST` flights wide.
_WIDEST_IN_SPREADS, _NARROWEST = 12, 8


class WanderingPlan:
    """One plan's curve on the flights from 1 to `last`. It answers as a `SolvedPlan` does."""

    def __init__(self, solver: LatticePasses, inspections: Events, last: int) -> None:
        self.solver, self.problem, self.last = solver, solver.problem, last
        self.timeline = solver.problem.timeline(inspections)
        self._flights = [event.flight for event in self.timeline]
        self._last_finding = max(
            (each.flight for each in self.timeline if each.what == FINDINGS), default=0
        )
        # The last finding's own flight is an interval, as survival to it is often asked for alone.
        ends = {*self._flights, self._last_finding - 1, last}
        self.ends = np.array(sorted(end for end in ends if 0 < end <= last))
        self._failed = functools.cache(self._failed_by)

    def reader(self, one: LatticePass, first: int, end: int) -> Foresight | Hindsight:
        """What reads the flights from `first` to `end`, which no event divides."""
        done = bisect.bisect_left(self._flights, first)
        if end <= self._last_finding:
            return Hindsight(one, self.timeline, done)
        return Foresight(one, self.timeline[:done], end)

    def _interval(self, index: int) -> Panels:
        first, end = int(self.ends[index - 1]) + 1 if index else 1, int(self.ends[index])
        done, known = bisect.bisect_left(self._flights, first), self.solver.panels
        key = self.timeline[done - 1] if done else None, first, end
        if key not in known:
            if len(known) > _MOST_KEPT_INTERVALS:
                known.clear()
            known[key] = self._read(self._flights[done - 1] if done else 0, first, end)
        return known[key]

    def _read(self, start: int, first: int, end: int) -> Panels:
        """The panels of the flights from `first` to `end`. The last event followed `start`."""
        solver, theta = self.solver, self.problem.clocks[self.problem.epoch_of(first)].theta
        reader = functools.cache(lambda own: self.reader(solver.at(own), first, end))

        def read(refinement: Refinement, flights: Integers) -> FlightMeans:
            return reader(refinement).read(flights)

        spacing, ends = solver.at(solver.first.coarser()).lattice.spacing, [first]
        while ends[-1] < end or len(ends) == 1:
            flown = ends[-1] - start
            width = min(5 * flown, _WIDEST_IN_SPREADS * max(math.sqrt(theta * flown), spacing))
            ends.append(min(ends[-1] + max(int(width), _NARROWEST), end))
        spans = np.column_stack((ends[:-1], ends[1:]))
        return solver.settled(read, spans, solver.first, len(self.timeline))

    def _failed_by(self, flight: int) -> tuple[float, float]:
        """The cumulative probability by the end of a flight, and its error."""
        if not flight:
            return 0.0, 0.0
        # It is a difference of large sums, which cannot resolve less than this.
        floor = SMALLEST_RESOLVED * max(flight, 1000)
        _, (failed,), error = self.solver.agreed(
            lambda one: np.array([failed_by(one, self.timeline, flight)]), floor, len(self.timeline)
        )
        failed = min(max(failed, 0.0), 1.0)
        return failed, failed * error

    def failed_before(self, flights: Integers) -> Failed:
        """The cumulative probability at the start of the interval that holds each flight."""
        starts = np.append(0, self.ends)[self.ends.searchsorted(flights)]
        distinct, which = np.unique(starts, return_inverse=True)
        values, errors = np.reshape([self._failed(each) for each in distinct.tolist()], (-1, 2)).T
        return Failed(starts, values[which], errors[which])

    def _holding(self, flights: Iterable[int]) -> Panels:
        indices = np.unique(self.ends.searchsorted(np.asarray(flights))).tolist()
        return joined([self._interval(index) for index in indices])

    def at(self, flights: Integers) -> Panels:
        """Final panels that hold some rising flights."""
        return self._holding(flights)

    def for_sums(self, flights: Integers, is_refined: bool) -> Panels:
        """Panels for sums from the start of each flight's interval. The final ones serve."""
        return self._holding(flights)

    def over(self, first: int, last: int, matters: object = None) -> Panels:
        """Final panels that cover a span."""
        return self._holding([first, *self.ends[(self.ends > first) & (self.ends < last)], last])

    def end_of_intervals(self, first: int, count: int) -> int:
        """The last flight of so many intervals, of which the first holds the flight `first`."""
        return int(self.ends[min(int(self.ends.searchsorted(first)) + count, self.ends.size) - 1])

    def found(self) -> Found:
        """What the inspections find, by the first pair of passes that agree on every share."""
        one, _, error = self.solver.agreed(self._shares_found, _SMALLEST_FOUND, len(self.timeline))
        return self._found_by(one)._replace(error=error)

    def _found_by(self, one: LatticePass) -> Found:
        parts, _, slots = self.problem.plan.successor.shape
        columns = [one.populations.index(each) for each in self.problem.reported]
        one.after(self.timeline)
        stops = [one.stops[event] for event in self.timeline if event.what == INSPECTIONS]
        found = [np.zeros((parts, 0, slots, len(one.populations))), *(s.found for s in stops)]
        inspected = np.reshape([stop.inspected for stop in stops], (-1, len(one.populations)))
        shares = np.maximum(np.concatenate(found, axis=1)[..., columns], 0.0)
        return Found(shares, inspected[:, columns], 0.0)

    def _shares_found(self, one: LatticePass) -> Array:
        found = self._found_by(one)
        counts = [len(event.indices) for event in self.timeline if event.what == INSPECTIONS]
        inspected = np.repeat(found.inspected, counts, axis=0)[:, None]
        return np.asarray(found.found.sum(axis=0) / np.maximum(inspected, FEWEST_WORTH_REFINING))


def solve(
    plan: Plan, methods: tuple[str, ...], last: int, progress: Progress | None = None
) -> WanderingPlan:
    """A plan's curve by some methods, on every flight up to `last`."""
    return WanderingPlan(
        LatticePasses(WanderProblem(plan, methods, last), progress), plan.events, last
    )


def solve_share(plan: Plan, method: str, whole: float) -> tuple[float, float]:
    """The mass that a method has failing on a plan's last flight, and its findings' likelihood.

    The plan holds some of the parts of a case, so it is solved only to the tolerance times `whole`.
    """
    flight = int(plan.flights[-1])
    solved = solve(plan, (method,), flight)

    def failing(one: LatticePass) -> Array:
        means = solved.reader(one, flight, flight).read(plan.flights[-1:])
        return np.asarray(means.failing[POPULATION[method]])

    one, (mass,), _ = solved.solver.agreed(failing, max(whole, 1e-300), len(solved.timeline))
    return max(float(mass), 0.0), one.after(solved.timeline).evidence


def open_to_plans(plan: Plan, method: str, last: int) -> Callable[[Events, int], WanderingPlan]:
    """Gives the curve under any inspections, up to any flight. Its curves share their work."""
    problem = WanderProblem(plan, (method,), last, is_open=True)
    return functools.partial(WanderingPlan, LatticePasses(problem))
