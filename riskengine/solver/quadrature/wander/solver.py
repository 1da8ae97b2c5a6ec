"""Panels of flights for a wandering crack, refined until two passes agree on them."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Callable, Iterable

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.model.records.base import Array
from riskengine.solver.plan import Events, Integers, Plan
from riskengine.solver.quadrature.kernels import interpolation
from riskengine.solver.quadrature.kernels.panels import (
    BELOW_CRITICAL_RISK,
    CURVES,
    FIRST_FAILURES,
    FREUDENTHAL,
    KNOTS,
    LINCOLN,
    SURVIVING,
)
from riskengine.solver.quadrature.panels import Panels, in_order, joined
from riskengine.solver.quadrature.solver import CURVE_OF, Failed, Found, Progress
from riskengine.solver.quadrature.wander.flying import LatticePass
from riskengine.solver.quadrature.wander.members import LEFT_OUT, Refinement
from riskengine.solver.quadrature.wander.problem import (
    FINDINGS,
    INSPECTIONS,
    Timeline,
    WanderProblem,
)
from riskengine.solver.quadrature.wander.reading import (
    FlightMeans,
    Foresight,
    Hindsight,
    failed_share,
)
from riskengine.solver.totals import (
    ALL_PARTS,
    BELOW_CRITICAL,
    POPULATION,
    SMALLEST_RESOLVED,
    SURVIVORS,
)

FIRST = Refinement(1, 0)
# The true error is taken to be at most this many times the difference between two passes, plus
# this share of the tolerance, since two passes can agree by chance.
_CHANGE_FACTOR, _LEAST_ERROR = 1.5, 0.2
# A difference that misses the tolerance has not settled, so it counts this many times more.
_UNSETTLED_FACTOR = 2.0
# No pass holds more masses than this for one kind of part (40 MB), or does more work in all, which
# is counted as masses × nodes of one step of the clock × events.
_MOST_NUMBERS, _MOST_WORK = 5_000_000, 4e9
_FINEST = Refinement(7, 7)
# A panel is halved at most this many times.
_MOST_HALVINGS = 5
# Once fewer parts than this are left, no finer pass is made for their sake.
_FEWEST_WORTH_REFINING = 1e-6
# Shares found are held to the tolerance times this, if they are smaller.
_SMALLEST_FOUND = 1e-6
_MOST_KEPT_INTERVALS = 2000

_Read = Callable[[Refinement, Integers], FlightMeans]


def _knots(roots: Integers) -> Integers:
    """The knots of panels that are given by their first and last flights."""
    first, last = roots[:, :1], roots[:, 1:]
    even = first + (last - first) * np.arange(KNOTS) // (KNOTS - 1)
    return np.where(last - first < KNOTS, np.minimum(first + np.arange(KNOTS), last), even)


def _curves(reading: FlightMeans) -> Array:
    """By curve and flight."""
    failing, carried = np.maximum(reading.failing, 0.0), np.clip(reading.carried, 0.0, 1.0)
    # Where no part is left to condition on, the risk is given as 1.
    ratios = np.where(carried > LEFT_OUT, failing / np.maximum(carried, LEFT_OUT), 1.0)
    out = np.zeros((CURVES, failing.shape[1]))
    out[LINCOLN], out[FIRST_FAILURES] = failing[ALL_PARTS], failing[SURVIVORS]
    out[BELOW_CRITICAL_RISK], out[FREUDENTHAL] = ratios[BELOW_CRITICAL], ratios[SURVIVORS]
    out[SURVIVING] = carried[SURVIVORS]
    return np.minimum(out, 1.0)


def _misfits(knots: Integers, values: Array) -> Array:
    """By panel and curve: how far the cubic through the other four knots misses the middle one."""
    most = values.max(axis=2)
    logs = np.log(np.maximum(values, np.maximum(1e-9 * most[..., None], 1e-300)))
    is_whole = knots[:, -1] - knots[:, 0] < KNOTS
    x = np.where(is_whole[:, None], np.arange(KNOTS), knots - knots[:, :1]).astype(float)
    products = (x[:, :, None] - x[:, None, :] + np.eye(KNOTS)).prod(axis=2)
    misses = np.abs(np.einsum("pck,pk->pc", logs, products[:, 2:3] / products))
    misses[is_whole] = 0.0
    return np.asarray(np.minimum(misses, 1.0) * np.minimum(most / SMALLEST_RESOLVED, 1.0))


def _changes(fine: Array, coarse: Array) -> Array:
    """By panel and curve: the largest relative difference between two passes."""
    return np.asarray((np.abs(fine - coarse) / np.maximum(fine, SMALLEST_RESOLVED)).max(axis=2))


class WanderSolver:
    """The passes of one problem, and the panels of the intervals that have been read."""

    def __init__(self, problem: WanderProblem, progress: Progress | None = None) -> None:
        self._progress = progress
        self.problem, self.tolerance = problem, problem.plan.case.tolerance
        self.pass_at = functools.cache(functools.partial(LatticePass, problem))
        self.asked = sorted({FIRST_FAILURES, *(CURVE_OF[method] for method in problem.methods)})
        self.panels: dict[tuple[Timeline, int, int], Panels] = {}
        self.first = FIRST
        while self.pass_at(self.first).numbers > _MOST_NUMBERS:
            self.first = Refinement(max(self.first.cells - 1, 0), self.first.nodes - 1)
            if self.first.nodes < -3:
                fix = f"use {setting('solver', 'monte-carlo')}, or give fewer random factors"
                raise InputError("has too many random inputs for quadrature", fix, "scatter")

    def finish(self) -> None:
        """Report that the work is done. These passes are too short to report their progress."""
        if self._progress is not None:
            self._progress(1, 1)
            self._progress = None

    def is_affordable(self, refinement: Refinement, events: int) -> bool:
        """Whether a pass through so many events fits the budgets of memory and work."""
        if refinement.cells > _FINEST.cells or refinement.nodes > _FINEST.nodes:
            return False
        one, problem = self.pass_at(refinement), self.problem
        spread = math.sqrt(problem.clocks[0].theta * problem.last / (events + 1))
        step = 20 * (spread + 4 * problem.clocks[0].theta) / one.lattice.spacing + 30
        # A measured crack has its mass on few of the nodes, and the others are passed over.
        step *= 0.25 if problem.has_measurements else 1.0
        return one.numbers <= _MOST_NUMBERS and one.numbers * step * (events + 1) <= _MOST_WORK

    def finer(
        self, refinement: Refinement, errors: tuple[float, float], events: int
    ) -> Refinement | None:
        """The refinement to try next, given the errors due to its cells and to its nodes."""
        needs_cells, needs_nodes = (bool(error >= 0.4 * max(errors)) for error in errors)
        finer = Refinement(refinement.cells + needs_cells, refinement.nodes + needs_nodes)
        return finer if self.is_affordable(finer, events) else None

    def settled(
        self, read: _Read, roots: Integers, refinement: Refinement, events: int, halvings: int = 0
    ) -> Panels:
        """Panels that cover the `roots`, halved or read by finer passes until they are accurate."""
        knots = _knots(roots)
        flights, which = np.unique(knots, return_inverse=True)

        def by_panel(by_flight: Array) -> Array:
            return np.moveaxis(by_flight[:, which.reshape(knots.shape)], 0, 1).copy()

        reading = read(refinement, flights)
        values, coarse = (
            by_panel(_curves(reading)),
            by_panel(_curves(read(refinement.coarser(), flights))),
        )
        changes, misfits = _CHANGE_FACTOR * _changes(values, coarse), _misfits(knots, values)
        doubts = np.zeros(changes.shape)
        doubt = reading.doubt / np.maximum(reading.failing[SURVIVORS], SMALLEST_RESOLVED)
        doubts[:, [FIRST_FAILURES, FREUDENTHAL]] = by_panel(doubt[None]).max(axis=2)
        # Finer passes make room for a small doubt, but cannot lessen it.
        reducible = np.where(doubts < 0.6 * self.tolerance, doubts, 0.0)
        relative = changes + misfits + reducible + _LEAST_ERROR * self.tolerance
        change, misfit = changes[:, self.asked].max(axis=1), misfits[:, self.asked].max(axis=1)
        is_open = (relative[:, self.asked] > self.tolerance).any(axis=1)
        is_rough = is_open & (misfit > np.minimum(change, 0.5)) & (halvings < _MOST_HALVINGS)
        is_coarse = is_open & ~is_rough & (change > 0.5 * _LEAST_ERROR * self.tolerance)
        is_coarse &= values[:, SURVIVING].max(axis=1) > _FEWEST_WORTH_REFINING

        pieces = []
        if is_rough.any():
            halves = knots[is_rough][:, [0, 2, 2, 4]].reshape(-1, 2)
            pieces.append(self.settled(read, halves, refinement, events, halvings + 1))
        if is_coarse.any():
            between = by_panel(
                _curves(read(refinement._replace(nodes=refinement.nodes - 1), flights))
            )
            of_cells, of_nodes = (
                _changes(each, other)[is_coarse][:, self.asked].max()
                for each, other in ((between, coarse), (values, between))
            )
            finer = self.finer(refinement, (of_cells, of_nodes), events)
            if finer is None:
                is_coarse[:] = False
            else:
                pieces.append(self.settled(read, roots[is_coarse], finer, events, halvings))

        relative += np.where(changes > self.tolerance, (_UNSETTLED_FACTOR - 1) * changes, 0.0)
        relative += doubts - reducible
        absolute = np.full(relative.shape, LEFT_OUT)
        absolute[:, FREUDENTHAL] /= np.maximum(values[:, SURVIVING].min(axis=1), LEFT_OUT)
        errors = np.stack((relative, absolute), axis=-1)
        own = Panels(knots, values, errors, change, np.ones(change.size, bool))
        return in_order([*pieces, own.take(~is_rough & ~is_coarse)])


class WanderingPlan:
    """One plan's curve on the flights from 1 to `last`. It answers as a `SolvedPlan` does."""

    def __init__(self, solver: WanderSolver, inspections: Events, last: int) -> None:
        self.solver, self.problem, self.last = solver, solver.problem, last
        self.timeline = solver.problem.timeline(inspections)
        self._failed: dict[int, Array] = {}
        self._flights = [event.flight for event in self.timeline]
        self._last_finding = max(
            (each.flight for each in self.timeline if each.what == FINDINGS), default=0
        )
        # The last finding's own flight is an interval, as survival to it is often asked for alone.
        ends = {*(event.flight for event in self.timeline), self._last_finding - 1, last}
        self.ends = np.array(sorted(end for end in ends if 0 < end <= last))

    def _interval(self, index: int) -> Panels:
        key, known = self._key(index), self.solver.panels
        if key not in known:
            if len(known) > _MOST_KEPT_INTERVALS:
                known.clear()
            known[key] = self._read(*key)
        return known[key]

    def reader(self, one: LatticePass, first: int, end: int) -> Foresight | Hindsight:
        """What reads the flights from `first` to `end`, which no event divides."""
        done = bisect.bisect_left(self._flights, first)
        if end <= self._last_finding:
            return Hindsight(one, self.timeline, done)
        return Foresight(one, self.timeline[:done], end)

    def _read(self, past: Timeline, first: int, end: int) -> Panels:
        solver = self.solver
        reader = functools.cache(lambda own: self.reader(solver.pass_at(own), first, end))

        def read(refinement: Refinement, flights: Integers) -> FlightMeans:
            return reader(refinement).read(flights)

        roots = self._roots(past[-1].flight if past else 0, first, end)
        return solver.settled(read, roots, solver.first, len(self.timeline))

    def _roots(self, start: int, first: int, end: int) -> Integers:
        """Panels so narrow that no peak of risk can hide between their knots."""
        theta = self.problem.clocks[self.problem.epoch_of(first)].theta
        spacing = self.solver.pass_at(self.solver.first).lattice.spacing
        ends = [first]
        while ends[-1] < end or len(ends) == 1:
            flown = ends[-1] - start
            width = min(3 * flown, 6 * max(math.sqrt(theta * flown), spacing))
            ends.append(min(ends[-1] + max(int(width), KNOTS - 1), end))
        return np.column_stack((ends[:-1], ends[1:]))

    def _key(self, index: int) -> tuple[Timeline, int, int]:
        """The events before an interval, and its first and last flights."""
        first = int(self.ends[index - 1]) + 1 if index else 1
        return (
            self.timeline[: bisect.bisect_left(self._flights, first)],
            first,
            int(self.ends[index]),
        )

    def _failed_by_findings(self, flight: int) -> Array:
        """The cumulative probability through a flight up to the last finding's, and its error."""
        if not flight:
            return np.zeros(2)

        def compute(one: LatticePass) -> Array:
            return np.array([failed_share(one, self.timeline, flight)])

        # It is a difference of large sums, which cannot resolve less than this.
        floor = SMALLEST_RESOLVED * max(flight, 1000)
        refinement, error = self.agreed(compute, floor)
        return compute(self.solver.pass_at(refinement)) * [1.0, error]

    def failed_before(self, flights: Integers) -> Failed:
        """The cumulative probability at the start of the interval that holds each flight."""
        indices, which = np.unique(self.ends.searchsorted(flights), return_inverse=True)
        starts, known = np.append(0, self.ends), self._failed
        # After the last finding, each interval adds its own first failures.
        first_ahead = int(starts.searchsorted(self._last_finding))
        ahead = range(first_ahead, int(indices.max(initial=-1)) + 1)
        for index in sorted({*indices.tolist(), *ahead} - known.keys()):
            if index <= first_ahead:
                known[index] = self._failed_by_findings(int(starts[index]))
                continue
            span = starts[index - 1 : index], starts[index : index + 1]
            added = interpolation.sums_to(*self._interval(index - 1)[:3], FIRST_FAILURES, *span)
            known[index] = known[index - 1] + added[:, 0]
        values, errors = np.reshape([known[index] for index in indices.tolist()], (-1, 2)).T
        return Failed(starts[indices][which], values[which], errors[which])

    def agreed(
        self, compute: Callable[[LatticePass], Array], floor: float
    ) -> tuple[Refinement, float]:
        """The first refinement at which two passes agree on some values, and its relative error."""
        solver, refinement = self.solver, self.solver.first
        values = functools.cache(lambda own: compute(solver.pass_at(own)))

        def change(fine: Refinement, coarse: Refinement) -> float:
            changes = np.abs(values(fine) - values(coarse)) / np.maximum(values(fine), floor)
            return float(changes.max(initial=0.0))

        while True:
            error = (
                _CHANGE_FACTOR * change(refinement, refinement.coarser())
                + _LEAST_ERROR * solver.tolerance
            )
            if error <= solver.tolerance:
                return refinement, error
            between = refinement._replace(nodes=refinement.nodes - 1)
            errors = change(between, refinement.coarser()), change(refinement, between)
            finer = solver.finer(refinement, errors, len(self.timeline))
            if finer is None:
                return refinement, error
            refinement = finer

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
        refinement, error = self.agreed(self._shares_found, _SMALLEST_FOUND)
        return self._found_by(self.solver.pass_at(refinement))._replace(error=error)

    def _found_by(self, one: LatticePass) -> Found:
        parts, _, slots = self.problem.plan.successor.shape
        columns = [one.populations.index(each) for each in self.problem.reported]
        found, inspected = [np.zeros((parts, 0, slots, len(one.populations)))], []
        for index, event in enumerate(self.timeline):
            if event.what == INSPECTIONS:
                state = one.after(self.timeline[: index + 1])
                found.append(state.found)
                inspected.append(state.inspected[columns])
        shares = np.maximum(np.concatenate(found, axis=1)[..., columns], 0.0)
        return Found(shares, np.reshape(inspected, (-1, len(columns))), 0.0)

    def _shares_found(self, one: LatticePass) -> Array:
        found = self._found_by(one)
        counts = [len(event.indices) for event in self.timeline if event.what == INSPECTIONS]
        inspected = np.repeat(found.inspected, counts, axis=0)[:, None]
        return np.asarray(found.found.sum(axis=0) / np.maximum(inspected, _FEWEST_WORTH_REFINING))


def solve(
    plan: Plan, methods: tuple[str, ...], last: int, progress: Progress | None = None
) -> WanderingPlan:
    """A plan's curve by some methods, on every flight up to `last`."""
    return WanderingPlan(
        WanderSolver(WanderProblem(plan, methods, last), progress), plan.events, last
    )


def solve_share(plan: Plan, method: str, whole: float) -> tuple[float, float]:
    """The mass that a method has failing on a plan's last flight, and its findings' likelihood.

    The plan holds some of the parts of a case, so it is solved only to the tolerance times `whole`.
    """
    flight = int(plan.flights[-1])
    solved = solve(plan, (method,), flight)

    def failing(one: LatticePass) -> Array:
        return (
            solved.reader(one, flight, flight).read(plan.flights[-1:]).failing[POPULATION[method]]
        )

    one = solved.solver.pass_at(solved.agreed(failing, max(whole, 1e-300))[0])
    return max(float(failing(one)[0]), 0.0), one.after(solved.timeline).evidence


def open_to_plans(plan: Plan, method: str, last: int) -> Callable[[Events, int], WanderingPlan]:
    """Gives the curve under any inspections, up to any flight. Its curves share their work."""
    return functools.partial(
        WanderingPlan, WanderSolver(WanderProblem(plan, (method,), last, is_open=True))
    )
