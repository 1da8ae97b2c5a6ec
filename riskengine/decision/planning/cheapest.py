"""The search for the plan of lowest expected cost that keeps within the limit."""

from __future__ import annotations

import bisect
import contextlib
import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.decision.planning.costs import Costs, ExpectedCost, prices_by_kind, running_costs
from riskengine.decision.planning.planner import NoPlanError, Planner
from riskengine.decision.runs import LOWEST_LIMIT
from riskengine.solver.curve import Events

# The most part-built plans kept at each length. Fewer are kept as the work allowed runs out.
_BEAM = 8
# The work allowed to each stage, as `_work` counts it.
_MIXING_WORK, _POLISHING_WORK, _BOUNDING_WORK = 1_500, 8_000, 4_000
_STARTS, _SHORT = 3, 5
_MOST_BOUNDED = 60
_SHIFTS = (0.4, 0.15, 0.05, 0.015, 0.005)
# Stricter limits are tried in these steps: failures may cost more than further inspections.
_STRICTER = 10**-0.5
_LEAST_SAVING = 1e-5


class _Partial(NamedTuple):
    """A plan that is safe until the flight `unsafe`, and its cost that far."""

    events: Events
    unsafe: int
    cost: float


class CostSearch:
    """Finds a cheap plan: each kind alone, then mixtures of kinds, then single changes."""

    def __init__(self, planner: Planner, costs: Costs) -> None:
        self.planner, self.progress = dataclasses.replace(planner, progress=None), planner.progress
        self.costs = costs
        self.prices = prices_by_kind(planner.case, costs)

    def cost(self, events: Events, until: int | None = None) -> ExpectedCost:
        """A plan's fees, and its repairs and failures by the horizon or by flight `until`."""
        planner = self.planner
        end = [until or planner.horizon]
        repairs, failure = running_costs(planner.curve(events), self.costs, planner.today, end)
        return ExpectedCost(self._fees(events), float(repairs[0]), float(failure[0]))

    def _fees(self, events: Events) -> float:
        return sum(self.prices[kind] for _, kind in events)

    def _alone(self, kind: int, repeat: bool, first: int | None) -> Iterator[_CostedPlan]:
        """One kind's plans, at the limit and then at stricter ones while those pay."""
        planner, least = self.planner, np.inf
        while planner.limit >= LOWEST_LIMIT:
            try:
                events, every = (
                    planner.repeating(kind, first) if repeat else (planner.fewest(kind), None)
                )
            except InputError:
                if planner is self.planner:
                    raise
                return
            cost = self.cost(events)
            yield _CostedPlan(cost.total, events, every, planner)
            # Further inspections can save no more than the cost of failure.
            most = min(len(events) + int(cost.failure / self.prices[kind]), planner.most)
            if cost.total > least or not most or cost.failure <= _LEAST_SAVING * cost.total:
                return
            least = cost.total
            planner = dataclasses.replace(planner, limit=planner.limit * _STRICTER, most=most)

    def _mixed(self, planner: Planner, least: float) -> Iterator[_CostedPlan]:
        """Plans that mix the kinds, each inspection as late as it can be: a beam search."""
        unsafe = planner.first_unsafe(())
        beam = [] if unsafe is None else [_Partial((), unsafe, 0.0)]
        work = 0
        while beam and len(beam[0].events) < planner.most:
            longer = []
            for partial, kind in ((each, kind) for each in beam for kind in self.prices):
                work += _work(1)
                try:
                    events, unsafe = planner.extended(partial.events, kind, partial.unsafe)
                except NoPlanError:
                    continue
                cost = self.cost(events, unsafe).total
                if unsafe is None:
                    least = min(least, cost)
                    yield _CostedPlan(cost, events, None, planner)
                else:
                    longer.append(_Partial(events, unsafe, cost))
            hopeful = [each for each in longer if each.cost + min(self.prices.values()) < least]
            beam = _best_spread(hopeful, max(round(_BEAM * (1 - work / _MIXING_WORK)), 1))

    def _changes(self, events: Events, index: int, shift: float) -> Iterator[Events]:
        """Plans with one inspection moved, dropped or of another kind, or one added before it."""
        planner, slots = self.planner, self.planner.slots
        edges = [planner.today, *(flight for flight, _ in events), planner.horizon]

        def placed(others: Events, near: float, kind: int) -> Iterator[Events]:
            at = bisect.bisect_left(slots, near)
            for slot in slots[max(at - planner.is_at_visits, 0) : at + 1]:
                if slot not in edges[1:]:
                    yield tuple(sorted((*others, (slot, kind))))

        if index < len(events):
            (flight, kind), others = events[index], events[:index] + events[index + 1 :]
            for edge in (edges[index], edges[index + 2]):
                yield from placed(others, flight + shift * (edge - flight), kind)
            if shift in (_SHIFTS[0], _SHIFTS[-1]):
                yield others
                for other in self.prices.keys() - {kind}:
                    yield tuple(sorted((*others, (flight, other))))
                if index and (earlier := events[index - 1])[1] != kind:
                    swapped = (earlier[0], kind), (flight, earlier[1])
                    yield (*events[: index - 1], *swapped, *events[index + 1 :])
        if shift == _SHIFTS[0] and len(events) < planner.most:
            for kind in self.prices:
                yield from placed(events, (edges[index] + edges[index + 1]) / 2, kind)

    def _polished(self, events: Events, least: float) -> tuple[float, Events]:
        """Take each single change that saves and is safe, in ever smaller moves."""
        work, tried = 0, {events}
        for stage, shift in enumerate(_SHIFTS, start=1):
            start = None
            while events != start:
                start = events
                for index in reversed(range(len(events) + 1)):
                    if work > _POLISHING_WORK * stage / len(_SHIFTS):
                        break
                    fresh = set(self._changes(events, min(index, len(events)), shift)) - tried
                    tried |= fresh
                    savings = [(least * (1 - _LEAST_SAVING), events)]
                    for plan in sorted(fresh):
                        changed = min(flight for flight, _ in set(plan) ^ set(events))
                        work += _work(sum(flight >= changed for flight, _ in plan))
                        if self.planner.first_unsafe(plan, changed) is None:
                            savings.append((self.cost(plan).total, plan))
                    if min(savings)[1] != events:
                        least, events = min(savings)
        return least, events

    def _of_all(self, best: Events | None) -> tuple[Events | None, bool]:
        """Branch and bound over the visits: the cheapest plan, and whether the search ended.

        Later inspections cannot undo the cost or the risk before them, which prunes both ways.
        """
        planner, work = self.planner, 0
        least = np.inf if best is None else self.cost(best).total
        open_plans: list[tuple[float, Events]] = [(0.0, ())]
        while open_plans and _may_finish(work, open_plans):
            floor, events = open_plans.pop()
            if floor >= least:
                continue
            last = events[-1][0] if events else 0
            ahead = [*planner.slots[bisect.bisect_right(planner.slots, last) :], planner.horizon]
            work += _work(1)
            if (unsafe := planner.first_unsafe(events, last)) is not None:
                ahead = ahead[: bisect.bisect_left(ahead, unsafe)]
            if not ahead:
                continue
            spent = running_costs(planner.curve(events), self.costs, planner.today, ahead)
            totals = self._fees(events) + spent[0] + spent[1]
            for flight, so_far in zip(ahead, totals.tolist(), strict=True):
                if flight == planner.horizon:
                    if so_far < least:
                        best, least = events, so_far
                elif len(events) < planner.most:
                    open_plans += [
                        (so_far + price, (*events, (flight, kind)))
                        for kind, price in self.prices.items()
                    ]
        return best, all(floor >= least for floor, _ in open_plans)

    def cheapest(self, repeat: bool, first: int | None) -> tuple[Events, int | None, bool]:
        """The cheapest plan found, its interval if it must repeat, and whether none is cheaper."""
        plans: list[_CostedPlan] = []
        errors = []
        for done, kind in enumerate(self.prices, start=1):
            try:
                plans += self._alone(kind, repeat, first)
            except NoPlanError as error:
                errors.append(error)
            self._advance(done)
        if len(self.prices) > 1 and not repeat:
            best = min(plans, key=_total, default=_CostedPlan(np.inf, (), None, self.planner))
            for limit in dict.fromkeys((self.planner.limit, best.planner.limit)):
                planner = dataclasses.replace(self.planner, limit=limit)
                with contextlib.suppress(NoPlanError):
                    plans += self._mixed(planner, min(map(_total, plans), default=np.inf))
        self._advance(len(self.prices) + 1)
        ranked = sorted({plan.events: plan for plan in plans}.values(), key=_total)
        if repeat and ranked:
            return ranked[0].events, ranked[0].every, False
        # Short plans are cheap to polish, and differ enough for the second best to overtake.
        starts = ranked[: _STARTS if ranked and len(ranked[0].events) <= _SHORT else 1]
        polished = [self._polished(start.events, start.total) for start in starts]
        events, is_proven = min(polished)[1] if polished else None, False
        if not repeat and self.planner.is_at_visits and len(self.planner.slots) <= _MOST_BOUNDED:
            events, is_proven = self._of_all(events)
        if events is None:
            raise errors[0]
        self._advance(len(self.prices) + 2)
        return events, None, is_proven

    def _advance(self, stage: int) -> None:
        if self.progress is not None:
            self.progress(stage, len(self.prices) + 2)


class _CostedPlan(NamedTuple):
    total: float
    events: Events
    every: int | None
    planner: Planner


def _may_finish(work: int, open_plans: list[tuple[float, Events]]) -> bool:
    """Whether to go on with branch and bound. Each earlier first visit about doubles its work."""
    if work < _BOUNDING_WORK / 5:
        return True
    first_visits = {events[0][0] for _, events in open_plans if len(events) == 1}
    return work * 2 ** max(len(first_visits) - 1, 0) < _BOUNDING_WORK


def _work(inspections: int) -> int:
    """What a trial costs, with so many inspections after those that it shares with an earlier one.

    Counts, not clocks, keep the search repeatable.
    """
    return 1 + inspections


def _total(found: _CostedPlan) -> float:
    return found.total


def _best_spread(partials: list[_Partial], count: int) -> list[_Partial]:
    """Up to `count` plans, those first that no other beats in both cost and reach."""

    def beaten_by(one: _Partial) -> int:
        return sum(other.cost < one.cost and other.unsafe >= one.unsafe for other in partials)

    front = sorted((each for each in partials if not beaten_by(each)), key=lambda p: -p.unsafe)
    if len(front) > count:
        return [front[round(place)] for place in np.linspace(0, len(front) - 1, count)]
    return sorted(partials, key=lambda each: (beaten_by(each), each.cost))[:count]
