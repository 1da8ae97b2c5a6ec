"""The search for the plan of lowest expected cost that keeps within the limit.

It has four stages, and each starts from the best that the earlier ones found:

1. Each kind of inspection alone, at the limit and at stricter ones.
2. Mixtures of kinds, by a beam search.
3. Single changes to the best plans, by a local search.
4. With few visits, every plan, by branch and bound. Only this stage can prove a plan the cheapest.

A plan that repeats one interval has stage 1 only. Sampled trials are too slow and too rough for the
small savings of stages 3 and 4, so those are left out. No stage accepts a plan that is not safe.
"""

from __future__ import annotations

import bisect
import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.decision.planning.costs import Costs, ExpectedCost, prices_by_kind, running_costs
from riskengine.decision.planning.fewest import fewest_inspections, with_one_more
from riskengine.decision.planning.no_plan import NoPlanError
from riskengine.decision.planning.planner import FoundPlan, Planner
from riskengine.decision.planning.repeating import repeating_plan
from riskengine.decision.runs import LOWEST_LIMIT
from riskengine.solver.curve import Events

# Stage 1 multiplies the limit by this at each step: failure may cost more than more inspections.
_STRICTER = 10**-0.5
# Stage 2 keeps this many unfinished plans of each length, and fewer as its work runs out.
_BEAM_WIDTH = 8
# Stage 3 starts from several of the best plans if the best has few inspections, and else from one.
_STARTING_PLANS = 3
_FEW_INSPECTIONS = 5
# It moves an inspection by these shares of the time to its neighbour, in turn.
_MOVES = (0.4, 0.15, 0.05, 0.015, 0.005)
# A saving of less than this share of the cost is not pursued.
_LEAST_SAVING = 1e-5
# Stage 4 is tried with up to this many visits.
_MOST_VISITS_ENUMERATED = 60
# The work allowed to stages 2, 3 and 4, as `_work` counts it.
_BEAM_WORK = 1_500
_LOCAL_WORK = 8_000
_BRANCHING_WORK = 4_000


class _Priced(NamedTuple):
    """A plan and its cost. They sort by cost, and then by their inspections."""

    cost: float
    events: Events


class _Candidate(NamedTuple):
    """A safe plan from stage 1 or 2."""

    cost: float
    events: Events
    repeat_interval: int | None
    limit: float
    """The limit that it was planned to, which may be stricter than the user's."""


class _Unfinished(NamedTuple):
    """A plan that is safe until the flight `unsafe`, and its cost that far."""

    events: Events
    unsafe: int
    cost: float


class CostSearch:
    """Prices plans, and searches for the cheapest."""

    def __init__(self, planner: Planner, costs: Costs) -> None:
        # Progress is reported here, by stage, and not by the searches that the stages run.
        self.progress = planner.progress
        self.planner = dataclasses.replace(planner, progress=None)
        self.costs = costs
        self.prices = prices_by_kind(planner.case, costs)

    def cost(self, events: Events, until: int | None = None) -> ExpectedCost:
        """The cost of a plan's inspections, and of repairs and failure to the flight `until`."""
        planner = self.planner
        end = [until or planner.horizon]
        repairs, failure = running_costs(planner.curve(events), self.costs, planner.today, end)
        return ExpectedCost(self._inspection_cost(events), float(repairs[0]), float(failure[0]))

    def cheapest(self, repeat: bool, first: int | None) -> FoundPlan:
        """The cheapest plan found. With `repeat`, it has one interval from the flight `first`."""
        candidates, errors = self._of_each_kind(repeat, first)
        if len(self.prices) > 1 and not repeat:
            candidates += self._mixtures(candidates)
        self._advance(len(self.prices) + 1)

        ranked = sorted({each.events: each for each in candidates}.values(), key=_cost_of)
        if (repeat or self.planner.is_sampled) and ranked:
            return FoundPlan(ranked[0].events, ranked[0].repeat_interval, is_cheapest=False)
        events, is_proven = self._best_improved(ranked), False
        if self._has_few_visits() and not (repeat or self.planner.is_sampled):
            events, is_proven = self._branch_and_bound(events)
        if events is None:
            raise errors[0]
        self._advance(len(self.prices) + 2)
        return FoundPlan(events, is_cheapest=is_proven)

    def _inspection_cost(self, events: Events) -> float:
        return sum(self.prices[kind] for _, kind in events)

    def _advance(self, done: int) -> None:
        if self.progress is not None:
            self.progress(done, len(self.prices) + 2)

    # Stage 1

    def _of_each_kind(
        self, repeat: bool, first: int | None
    ) -> tuple[list[_Candidate], list[NoPlanError]]:
        """The plans of each kind alone, and the reasons of the kinds that have none."""
        candidates: list[_Candidate] = []
        errors = []
        for done, kind in enumerate(self.prices, start=1):
            try:
                candidates += self._of_one_kind(kind, repeat, first)
            except NoPlanError as error:
                errors.append(error)
            self._advance(done)
        return candidates, errors

    def _of_one_kind(self, kind: int, repeat: bool, first: int | None) -> Iterator[_Candidate]:
        """One kind's plans: at the limit, and then at stricter ones while the cost falls."""
        planner, lowest = self.planner, math.inf
        while planner.limit >= LOWEST_LIMIT:
            try:
                if repeat:
                    found = repeating_plan(planner, kind, first)
                else:
                    found = FoundPlan(fewest_inspections(planner, kind))
            except InputError:
                if planner is self.planner:
                    raise  # Only a failure at the user's own limit is an error.
                return
            cost = self.cost(found.events)
            yield _Candidate(cost.total, found.events, found.repeat_interval, planner.limit)
            # Further inspections can save no more than the expected cost of failure.
            worth_trying = len(found.events) + int(cost.failure / self.prices[kind])
            if cost.total > lowest or not worth_trying:
                return
            if cost.failure <= _LEAST_SAVING * cost.total:
                return
            lowest = cost.total
            planner = dataclasses.replace(
                planner,
                limit=planner.limit * _STRICTER,
                max_inspections=min(worth_trying, planner.max_inspections),
            )

    # Stage 2

    def _mixtures(self, single_kinds: list[_Candidate]) -> list[_Candidate]:
        """Plans that mix the kinds: at the limit, and at the one that suited a single kind best."""
        limits = [self.planner.limit]
        if single_kinds:
            limits.append(min(single_kinds, key=_cost_of).limit)
        mixtures: list[_Candidate] = []
        for limit in dict.fromkeys(limits):
            lowest = min(map(_cost_of, [*single_kinds, *mixtures]), default=math.inf)
            mixtures += self._beam_search(dataclasses.replace(self.planner, limit=limit), lowest)
        return mixtures

    def _beam_search(self, planner: Planner, lowest: float) -> Iterator[_Candidate]:
        """Add one inspection of each kind to each plan, keep the most promising, and go on.

        A plan is dropped once one more inspection would take its cost past the `lowest` known.
        """
        unsafe = planner.first_unsafe(())
        if unsafe is None:
            return
        beam, work = [_Unfinished((), unsafe, 0.0)], 0
        lowest_price = min(self.prices.values())
        while beam and len(beam[0].events) < planner.max_inspections:
            longer = []
            for plan, kind in itertools.product(beam, self.prices):
                work += _work(1)
                try:
                    events, unsafe = with_one_more(planner, plan.events, kind, plan.unsafe)
                except NoPlanError:
                    continue
                cost = self.cost(events, unsafe).total
                if unsafe is None:
                    lowest = min(lowest, cost)
                    yield _Candidate(cost, events, None, planner.limit)
                else:
                    longer.append(_Unfinished(events, unsafe, cost))
            hopeful = [plan for plan in longer if plan.cost + lowest_price < lowest]
            width = max(round(_BEAM_WIDTH * (1 - work / _BEAM_WORK)), 1)
            beam = _most_promising(hopeful, min(width, 2) if planner.is_sampled else width)

    # Stage 3

    def _best_improved(self, ranked: list[_Candidate]) -> Events | None:
        if not ranked:
            return None
        # Short plans are quick to improve, and differ enough for the second best to overtake.
        count = _STARTING_PLANS if len(ranked[0].events) <= _FEW_INSPECTIONS else 1
        improved = [self._local_search(_Priced(each.cost, each.events)) for each in ranked[:count]]
        return min(improved).events

    def _local_search(self, best: _Priced) -> _Priced:
        """Take each single change that is safe and saves money, in ever smaller moves."""
        work, tried = 0, {best.events}
        for round_number, move in enumerate(_MOVES, start=1):
            work_allowed = _LOCAL_WORK * round_number / len(_MOVES)
            before = None
            while best.events != before:
                before = best.events
                for index in reversed(range(len(before) + 1)):
                    if work > work_allowed:
                        break
                    # An earlier change in this pass may have shortened the plan.
                    changes = self._changes(best.events, min(index, len(best.events)), move)
                    untried = set(changes) - tried
                    tried |= untried
                    best, work_done = self._best_of(best, sorted(untried))
                    work += work_done
        return best

    def _best_of(self, current: _Priced, changed_plans: list[Events]) -> tuple[_Priced, int]:
        """The cheapest safe plan among the current one and its changes, and the work done."""
        choices, work = [_Priced(current.cost * (1 - _LEAST_SAVING), current.events)], 0
        for plan in changed_plans:
            first_change = min(flight for flight, _ in set(plan) ^ set(current.events))
            work += _work(sum(1 for flight, _ in plan if flight >= first_change))
            if self.planner.first_unsafe(plan, after=first_change) is None:
                choices.append(_Priced(self.cost(plan).total, plan))
        best = min(choices)
        return (current if best.events == current.events else best), work

    def _changes(self, events: Events, index: int, move: float) -> Iterator[Events]:
        """Plans with the inspection at `index` changed, or with one more added before it."""
        planner = self.planner
        times = [planner.today, *(flight for flight, _ in events), planner.horizon]
        taken = times[1:]
        if index < len(events):
            flight, kind = events[index]
            others = events[:index] + events[index + 1 :]
            for neighbour in (times[index], times[index + 2]):
                yield from self._with_one_near(
                    others, flight + move * (neighbour - flight), kind, taken
                )
            if move in (_MOVES[0], _MOVES[-1]):
                yield others
                yield from self._with_other_kinds(events, index)
        if move == _MOVES[0] and len(events) < planner.max_inspections:
            halfway = (times[index] + times[index + 1]) / 2
            for kind in self.prices:
                yield from self._with_one_near(events, halfway, kind, taken)

    def _with_one_near(
        self, events: Events, time: float, kind: int, taken: list[int]
    ) -> Iterator[Events]:
        """The plan with an inspection added at the next flight, or at the visit on either side."""
        allowed = self.planner.allowed_flights
        after = bisect.bisect_left(allowed, time)
        first = max(after - 1, 0) if self.planner.is_at_visits else after
        for flight in allowed[first : after + 1]:
            if flight not in taken:
                yield tuple(sorted((*events, (flight, kind))))

    def _with_other_kinds(self, events: Events, index: int) -> Iterator[Events]:
        """Plans in which one inspection is of another kind, or swaps kinds with the one before."""
        flight, kind = events[index]
        for other in self.prices.keys() - {kind}:
            yield (*events[:index], (flight, other), *events[index + 1 :])
        if index > 0:
            earlier_flight, earlier_kind = events[index - 1]
            if earlier_kind != kind:
                swapped = (earlier_flight, kind), (flight, earlier_kind)
                yield (*events[: index - 1], *swapped, *events[index + 1 :])

    # Stage 4

    def _has_few_visits(self) -> bool:
        visits = self.planner.allowed_flights
        return self.planner.is_at_visits and len(visits) <= _MOST_VISITS_ENUMERATED

    def _branch_and_bound(self, best: Events | None) -> tuple[Events | None, bool]:
        """The cheapest of all plans at the visits, and whether the search finished.

        A later inspection cannot undo the cost or the risk that came before it. So a plan's cost
        up to its last inspection is a lower bound on the cost of every plan that starts with it.
        """
        planner, work = self.planner, 0
        lowest = math.inf if best is None else self.cost(best).total
        open_plans = [_Priced(0.0, ())]
        while open_plans and _may_finish(work, open_plans):
            lower_bound, events = open_plans.pop()
            if lower_bound >= lowest:
                continue
            work += _work(1)
            for flight, cost in self._costs_ahead(events).items():
                if flight == planner.horizon:
                    if cost < lowest:
                        best, lowest = events, cost
                elif len(events) < planner.max_inspections:
                    open_plans += self._branches(_Priced(cost, events), flight)
        return best, all(plan.cost >= lowest for plan in open_plans)

    def _branches(self, plan: _Priced, visit: int) -> list[_Priced]:
        """A plan, with its cost up to a visit, followed by each kind of inspection there."""
        return [
            _Priced(plan.cost + price, (*plan.events, (visit, kind)))
            for kind, price in self.prices.items()
        ]

    def _costs_ahead(self, events: Events) -> dict[int, float]:
        """A plan's cost up to each later visit that it reaches safely, and up to the horizon."""
        planner, visits = self.planner, self.planner.allowed_flights
        last = events[-1][0] if events else 0
        ahead = [*visits[bisect.bisect_right(visits, last) :], planner.horizon]
        unsafe = planner.first_unsafe(events, after=last)
        if unsafe is not None:
            ahead = ahead[: bisect.bisect_left(ahead, unsafe)]
        if not ahead:
            return {}
        running = running_costs(planner.curve(events), self.costs, planner.today, ahead)
        totals = self._inspection_cost(events) + running.repairs + running.failure
        return dict(zip(ahead, totals.tolist(), strict=True))


def _may_finish(work: int, open_plans: list[_Priced]) -> bool:
    """Whether to go on with branch and bound. Each earlier first visit about doubles its work."""
    if work < _BRANCHING_WORK / 5:
        return True
    first_visits = {plan.events[0][0] for plan in open_plans if len(plan.events) == 1}
    return work * 2 ** max(len(first_visits) - 1, 0) < _BRANCHING_WORK


def _work(new_inspections: int) -> int:
    """The work of trying a plan. Its first inspections are free if an earlier trial had them too.

    Work is counted, and not timed, so that the search gives the same plan on every machine.
    """
    return 1 + new_inspections


def _cost_of(candidate: _Candidate) -> float:
    return candidate.cost


def _most_promising(plans: list[_Unfinished], count: int) -> list[_Unfinished]:
    """Up to `count` plans. One plan beats another if it costs less and is safe for as long."""

    def times_beaten(plan: _Unfinished) -> int:
        return sum(1 for other in plans if other.cost < plan.cost and other.unsafe >= plan.unsafe)

    unbeaten = [plan for plan in plans if times_beaten(plan) == 0]
    if len(unbeaten) <= count:
        return sorted(plans, key=lambda plan: (times_beaten(plan), plan.cost))[:count]
    # Take an even spread, from the plan that reaches furthest to the cheapest.
    unbeaten.sort(key=lambda plan: -plan.unsafe)
    return [unbeaten[round(place)] for place in np.linspace(0, len(unbeaten) - 1, count)]
