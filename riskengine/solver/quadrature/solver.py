"""The quadrature solver: compare two passes, and go to finer ones wherever they disagree (Eq. 19).

Nothing is computed until it is asked for. Each panel of flights goes to finer passes on its own
account, so a flight's value does not depend on which others are asked for. It does depend, within
its error, on the horizon and the methods.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.model.records.base import Array
from riskengine.solver.plan import Events, Integers, Plan
from riskengine.solver.quadrature.flying import Pass
from riskengine.solver.quadrature.kernels.curve.cover import MEETS, OUT_OF_WORK, cover
from riskengine.solver.quadrature.kernels.curve.panels import (
    BELOW_CRITICAL_RISK,
    CHANGE_FACTOR,
    CURVES,
    FIRST_FAILURES,
    FREUDENTHAL,
    KNOTS,
    LEAST_ERROR,
    LINCOLN,
    SURVIVING,
    Query,
)
from riskengine.solver.quadrature.panels import Panels, in_order, joined
from riskengine.solver.quadrature.passes import Pair, Passes, Progress
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.timeline import IntervalPanels
from riskengine.solver.totals import SMALLEST_RESOLVED

__all__ = [
    "CURVE_OF",
    "Failed",
    "Found",
    "Passes",
    "Progress",
    "SolvedPlan",
    "solve",
    "solve_share",
]

# Says of each of some panels whether it matters.
Picker = Callable[[Panels], NDArray[np.bool_]]

CURVE_OF = {
    "lincoln": LINCOLN,
    "prof-v2": LINCOLN,
    "prof-v3.0": BELOW_CRITICAL_RISK,
    "prof-v3.2": FIRST_FAILURES,
    "freudenthal": FREUDENTHAL,
}
# Shares found are held to the tolerance times this, if they are smaller.
_SMALLEST_FOUND = 1e-6
# Up to this many flights, every one is a knot. With more, there are at least so many panels.
_ALL_FLIGHTS, _FEWEST_PANELS = 256, 5
# The work on one panel and its halves, in scores of toughness sampled: until they are left loose
# when an interval is first read, and the most when one is refined.
_WORK_BEFORE_LOOSE, _MOST_PANEL_WORK = 2e4, 2e6
# The share of a panel's misfit that is left in its sum, at a corner in the risk.
_MISFIT_IN_SUMS = 0.1
# Short tails are followed further if they may take this share of the tolerance.
_TAIL_SHARE = 0.2
# With a smaller share of survivors than this, even the farthest tails cannot resolve their risk.
_NONE_LEFT = 1e-33


class Found(NamedTuple):
    """What the inspections meet, as shares of all parts."""

    found: Array
    """By kind of part, inspection, size slot and population."""
    inspected: Array
    """By stop and population."""
    error: float
    """The largest relative error of a share found."""


class Failed(NamedTuple):
    """Cumulative probabilities of failure."""

    flights: Integers
    values: Array
    errors: Array


class _Span(NamedTuple):
    """Panels to read between two events."""

    roots: Integers
    earlier_changes: Array


class SolvedPlan:
    """One plan's curve on the flights from 1 to `last`."""

    def __init__(self, solver: Passes, inspections: Events, last: int) -> None:
        self.solver, self.problem, self.last = solver, solver.problem, last
        self._is_asked = np.zeros(CURVES, np.int64)
        self._is_asked[[CURVE_OF[method] for method in self.problem.methods]] = 1
        if self.problem.has_all_parts:
            self._is_asked[FIRST_FAILURES] = 1
        self.moments = solver.timeline.moments(inspections, last)
        # An interval is the flights from one moment to the next. Some may have none.
        ends = [*(moment.event.flight for moment in self.moments[1:]), last]
        self.ends = np.minimum(ends, last)
        horizon = self.problem.last
        self._widest = KNOTS - 1 if horizon <= _ALL_FLIGHTS else math.ceil(horizon / _FEWEST_PANELS)

    def intervals(self, first: int, last: int) -> list[int]:
        """The intervals that hold any of the flights from `first` to `last`."""
        low, high = self.ends.searchsorted((first, last)).tolist()
        return [i for i in range(low, high + 1) if self.ends[i] > self.moments[i].event.flight]

    def _whole_interval(self, index: int) -> _Span:
        first, last = self.moments[index].event.flight + 1, int(self.ends[index])
        count = max(math.ceil((last - first) / self._widest), 1)
        ends = [first + (last - first) * piece // count for piece in range(count + 1)]
        return _Span(np.array(list(itertools.pairwise(ends))), np.zeros(count))

    def end_of_intervals(self, first: int, count: int) -> int:
        """The last flight of so many intervals, of which the first holds the flight `first`."""
        return int(self.ends[min(self.ends.searchsorted(first) + count, self.ends.size) - 1])

    def at(self, flights: Integers) -> Panels:
        """The panels of every interval that holds one of some flights. Those that do are final."""
        return joined(list(self._whole(self._holding(flights), _holds(np.sort(flights))).values()))

    def for_sums(self, flights: Integers, is_refined: bool) -> Panels:
        """Panels for the same intervals, with the errors of sums over their flights.

        A sum is far more accurate than the values in it, so those first read mostly serve. If it
        `is_refined`, the flights must lie in one of those. The panels that spoil the sum up to
        them are then made final.
        """
        indices, ends = self._holding(flights), self.ends.tolist()
        self._whole(indices, None)
        found = joined([self.moments[index].intervals[ends[index]].as_read for index in indices])
        if is_refined:
            spoils = self._spoil_sum(found, int(found.holders(flights[:1])[0]))
            spoilers = found.knots[spoils, -1]

            def is_in_one(own: Panels) -> NDArray[np.bool_]:
                return np.isin(found.knots[found.holders(own.knots[:, -1]), -1], spoilers)

            (best,) = self._whole(indices, is_in_one).values()
            found = in_order([found.take(~spoils), best.take(is_in_one(best))])
        return found._replace(errors=_errors_of_sums(found))

    def _spoil_sum(self, own: Panels, holder: int) -> NDArray[np.bool_]:
        """By panel of one interval: whether its error is too large for a sum that ends in one."""
        widths, values = own.knots[:, -1] - own.knots[:, 0] + 1, own.values[:, FIRST_FAILURES]
        relative, absolute = _errors_of_sums(own)[:, FIRST_FAILURES].T
        least = np.maximum(values.min(axis=1), SMALLEST_RESOLVED)
        errors, tolerance = (
            (relative * values.max(axis=1) + absolute) * widths,
            self.problem.tolerance,
        )
        # Those of least error are left, while together they use a small share of the tolerance.
        errors[relative + absolute / least <= (1 - LEAST_ERROR) * tolerance] = 0.0
        errors[holder + 1 :], order = 0.0, errors[: holder + 1].argsort()
        is_left = (
            errors[order].cumsum() <= LEAST_ERROR * tolerance * (least * widths)[:holder].sum()
        )
        errors[order[is_left]] = 0.0
        return errors > 0

    def _holding(self, flights: Integers) -> list[int]:
        return sorted({*self.ends.searchsorted(flights).tolist()})

    def over(self, first: int, last: int, matters: Picker | None = None) -> Panels:
        """Panels that cover a span. Those that `matters` picks are final, and others may not be."""
        return joined(list(self._whole(self.intervals(first, last), matters).values()))

    def failed_before(self, flights: Integers) -> Failed:
        """The cumulative probability at the start of the interval that holds each flight."""
        indices, which = np.unique(self.ends.searchsorted(flights), return_inverse=True)
        failed, errors = np.zeros(indices.size), np.zeros(indices.size)
        # The latest comes first, so that a pass flies to all of them in one go.
        for place in reversed(range(indices.size)):
            failed[place], errors[place] = self._failed_at(int(indices[place]))
        starts = np.array([self.moments[index].event.flight for index in indices.tolist()])
        return Failed(starts[which], np.clip(failed, 0.0, 1.0)[which], errors[which])

    def _failed_at(self, index: int) -> tuple[float, float]:
        """The cumulative probability at a moment and its error, by the first passes that agree."""
        moment, tolerance, pair = (
            self.moments[index],
            self.problem.tolerance,
            self.solver.first_pair,
        )
        while index:
            for one in pair:
                if one not in moment.totals:
                    self.solver.timeline.fly(one, self.moments, {}, index, self.solver.step)
            fine, coarse = (moment.totals[one].cumulative for one in pair)
            allowed = tolerance * max(fine, SMALLEST_RESOLVED * moment.event.flight)
            error = CHANGE_FACTOR * abs(fine - coarse) + LEAST_ERROR * tolerance * fine + pair.tails
            needs_tails = pair.fine.resolution.is_near and pair.tails > _TAIL_SHARE * allowed
            finer = self.solver.finer(pair, needs_tails) if error > allowed else None
            if finer is None:
                return fine, error
            pair = finer
        return 0.0, 0.0

    def _whole(self, indices: Sequence[int], matters: Picker | None) -> dict[int, Panels]:
        """All the panels of some intervals, with those that `matters` picks made final."""
        ends = self.ends.tolist()
        missing = [index for index in indices if ends[index] not in self.moments[index].intervals]
        spans = {index: self._whole_interval(index) for index in missing}
        for index, own in self._read(self.solver.first_pair, spans, is_first=True).items():
            self.moments[index].intervals[ends[index]] = IntervalPanels(own, own)
        intervals = {index: self.moments[index].intervals[ends[index]] for index in indices}
        known = {index: own.best for index, own in intervals.items()}
        if matters is not None:
            known = self._settled(known, matters)
            for index, own in known.items():
                intervals[index].best = own
        return known

    def _settled(self, known: dict[int, Panels], matters: Picker) -> dict[int, Panels]:
        """Some intervals' panels, with final ones in place of those that matter."""
        chosen = {
            i: ~own.is_final & matters(own) for i, own in known.items() if not own.is_final.all()
        }
        chosen = {index: which for index, which in chosen.items() if which.any()}
        pair, kept, spans = self.solver.first_pair, {}, {}
        for index, which in chosen.items():
            # A loose panel on which the passes agree needs only to be halved further.
            own = known[index].take(which)
            passes_agree = CHANGE_FACTOR * own.changes < self.problem.tolerance
            if pair.fine.resolution.is_near:
                passes_agree &= ~self._needs_tails(own, pair)
            kept[index] = [own.take(~passes_agree)]
            if passes_agree.any():
                spans[index] = _Span(
                    own.knots[passes_agree][:, [0, -1]].copy(), np.zeros(passes_agree.sum())
                )
        for index, own in self._read(pair, spans).items():
            kept[index].append(own)
        better = self._refined(pair, {index: in_order(own) for index, own in kept.items()})
        return known | {i: in_order([known[i].take(~chosen[i]), own]) for i, own in better.items()}

    def _refined(self, pair: Pair, known: dict[int, Panels]) -> dict[int, Panels]:
        """Some panels, with final ones in place of those that a pair of passes left short."""
        known = dict(known)
        for needs_tails in (False, True):
            chosen = {}
            for index, own in known.items():
                if not own.is_final.all():
                    is_alike = self._needs_tails(own, pair) == needs_tails
                    if (is_chosen := ~own.is_final & is_alike).any():
                        chosen[index] = is_chosen
            better = {index: known[index].take(which) for index, which in chosen.items()}
            if better and (finer := self.solver.finer(pair, needs_tails)) is not None:
                # The last difference says something of the next only if the cells are now finer.
                # Sums over random factors converge far faster than cells do.
                kept = 0.1 if self.problem.widths else 1.0
                kept = kept if finer.coarse is pair.fine else 0.0
                spans = {
                    index: _Span(own.knots[:, [0, -1]].copy(), own.changes * kept)
                    for index, own in better.items()
                }
                better = self._refined(finer, self._read(finer, spans))
            for index, own in better.items():
                final = own._replace(is_final=np.ones(own.changes.size, bool))
                known[index] = in_order([known[index].take(~chosen[index]), final])
        return known

    def _needs_tails(self, own: Panels, pair: Pair) -> NDArray[np.bool_]:
        """By panel: whether its risk, or its survivors, are so few that the tails may matter."""
        tolerance = self.problem.tolerance
        are_few_left = own.values[:, SURVIVING].min(axis=1) < 1e-3 * tolerance
        if not pair.fine.resolution.is_near:
            return np.asarray(are_few_left)
        lowest = own.values[:, self._is_asked > 0].min(axis=(1, 2))
        return np.asarray(are_few_left | (pair.tails > _TAIL_SHARE * tolerance * lowest))

    def _read(
        self, pair: Pair, spans: dict[int, _Span], is_first: bool = False
    ) -> dict[int, Panels]:
        if not spans:
            return {}
        solver, problem = self.solver, self.problem
        read = {index: int(self.ends[index]) for index in spans}
        fine, coarse = (
            solver.timeline.fly(one, self.moments, read, max(spans), solver.step) for one in pair
        )
        # Enough for about thirty readings, however many groups there are. A rough run gets less.
        readings, found = 1.5 * pair.fine.groups.total * pair.fine.cells, {}
        most_work = readings + _MOST_PANEL_WORK * (0.15 if problem.tolerance > 0.02 else 1.0)
        for index, span in spans.items():
            snapshot = fine.pop(index)
            query = Query(
                *span,
                is_asked=self._is_asked,
                tolerance=problem.tolerance,
                left_out=pair.tails + self.moments[index].totals[pair.fine].left_out,
                has_all_parts=problem.has_all_parts,
                work_before_loose=_WORK_BEFORE_LOOSE + readings if is_first else most_work,
                most_work=most_work,
                tails=pair.tails if pair.fine.resolution.is_near else 0.0,
            )
            knots, values, errors, changes, outcomes = cover(
                (pair.fine.hazards, snapshot),
                (pair.coarse.hazards, coarse.pop(index)),
                (pair.fine.stage(snapshot.epoch).groups, pair.coarse.stage(snapshot.epoch).groups),
                query,
            )
            is_final = outcomes == MEETS
            if pair is not solver.first_pair:
                has_none_left = values[:, SURVIVING].max(axis=1) < _NONE_LEFT
                is_final |= (outcomes == OUT_OF_WORK) | (
                    has_none_left & pair.fine.resolution.is_far
                )
            if pair.fine.is_cut_short:
                errors[..., 1], is_final[:] = 1.0, True
            found[index] = Panels(knots, values, errors, changes, is_final)
            solver.step()
        return found

    def found(self) -> Found:
        """What the inspections find, by the first pair of passes that agree on every share."""
        pair, tolerance = self.solver.first_pair, self.problem.tolerance
        while True:
            fine, coarse = (self._found_by(one) for one in pair)
            shares, others = self._shares(fine, pair.fine), self._shares(coarse, pair.fine)
            change = np.abs(shares - others) / np.maximum(shares, _SMALLEST_FOUND)
            error = CHANGE_FACTOR * float(change.max(initial=0.0)) + LEAST_ERROR * tolerance
            finer = self.solver.finer(pair, False) if error > tolerance else None
            if finer is None:
                return fine._replace(error=error)
            pair = finer

    def _found_by(self, one: Pass) -> Found:
        stops = [index for index, moment in enumerate(self.moments) if moment.event.kinds]
        parts, _, slots = self.problem.plan.successor.shape
        populations = self.problem.populations.size
        if not stops:
            return Found(np.zeros((parts, 0, slots, populations)), np.zeros((0, populations)), 0.0)
        self.solver.timeline.fly(one, self.moments, {}, stops[-1], self.solver.step)
        totals = [self.moments[index].totals[one] for index in stops]
        found = np.concatenate([each.found for each in totals], axis=1)
        return Found(found, np.sum([each.inspected for each in totals], axis=1), 0.0)

    def _shares(self, found: Found, one: Pass) -> Array:
        """By inspection, slot and population: the share found of those that are there."""
        counts = [len(moment.event.kinds) for moment in self.moments if moment.event.kinds]
        inspected = np.repeat(found.inspected, counts, axis=0)[:, None]
        return np.asarray(
            found.found.sum(axis=0) / np.maximum(inspected, 1e4 * one.resolution.tail)
        )


def _errors_of_sums(own: Panels) -> Array:
    """The panels' errors, for sums over their flights. A misfit changes sign from knot to knot."""
    errors = own.errors.copy()
    of_passes = np.minimum(CHANGE_FACTOR * own.changes[:, None], errors[..., 0])
    errors[..., 0] = of_passes + _MISFIT_IN_SUMS * (errors[..., 0] - of_passes)
    return errors


def _holds(flights: Integers) -> Picker:
    """Picks the panels that hold any of some rising flights."""

    def holds(own: Panels) -> NDArray[np.bool_]:
        before = np.append(own.knots[0, 0] - 1, own.knots[:, -1])
        return np.diff(flights.searchsorted(before, "right")) > 0

    return holds


def solve(
    plan: Plan, methods: Iterable[str], last: int, progress: Progress | None = None
) -> SolvedPlan:
    """A plan's curve by some methods, on every flight up to `last`."""
    return SolvedPlan(Passes(Problem(plan, methods, last), progress), plan.events, last)


def solve_share(plan: Plan, method: str, whole: float) -> tuple[float, float]:
    """The mass that a method has failing on a plan's last flight, and its findings' likelihood.

    The plan holds some of the parts of a case, so it is solved only to the tolerance times `whole`.
    """
    flight, curve = int(plan.flights[-1]), CURVE_OF[method]
    solver = Passes(Problem(plan, [method], flight, has_all_parts=False))
    solution = SolvedPlan(solver, plan.events, flight)
    (index,) = solution.intervals(flight, flight)
    span = _Span(np.array([[flight, flight]]), np.zeros(1))
    pair: Pair | None = solver.first_pair
    while pair is not None:
        own, likelihood = solution._read(pair, {index: span})[index], pair.fine.groups.likelihood
        mass, (relative, absolute) = float(own.values[0, curve, 0]), own.errors[0, curve]
        is_close = relative * mass + min(absolute, mass) <= solver.problem.tolerance * max(
            mass, whole
        )
        pair = None if is_close or own.is_final[0] else solver.finer(pair, False)
    return mass, likelihood
