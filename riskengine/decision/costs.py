"""The expected cost of a plan, and the search for the cheapest one within the limit."""

from __future__ import annotations

import bisect
import contextlib
import dataclasses
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riskengine.decision.planner import Events, NoPlanError, Planner
from riskengine.decision.runs import LOWEST_LIMIT, run_at
from riskengine.errors import InputError
from riskengine.model.case import Case

MOST_KINDS = 6
LARGEST_COST = 1e18
# The most part-built plans kept at each length. Fewer are kept as the work allowed runs out.
_BEAM = 8
_MIXING_WORK, _POLISHING_WORK = 100_000, 150_000
_RUNS_PER_SEARCH = 5
_SHIFTS = (0.4, 0.15, 0.05, 0.015, 0.005)
# Stricter limits are tried in these steps: failures may cost more than further inspections.
_STRICTER = 10**-0.5
_LEAST_SAVING = 1e-5


@dataclass(frozen=True, kw_only=True)
class Costs:
    """Prices, in any one currency.

    `inspection` prices one inspection of each kind that may be planned, by its name or by its
    number from 1. `repair` prices a repair, unless `repair_types` prices its type.
    """

    inspection: Mapping[str | int, float]
    repair: float = 0.0
    failure: float = 0.0
    repair_types: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        prices = {"repair": [self.repair, *self.repair_types.values()], "failure": [self.failure]}
        for name, values in {"inspection": self.inspection.values(), **prices}.items():
            for price in values:
                if not (isinstance(price, numbers.Real) and 0 <= price <= LARGEST_COST):
                    fix = f"give a cost from 0 to {LARGEST_COST:g}"
                    raise InputError(f"{price!r} is not allowed", fix, f"{name} cost")
        if not 1 <= len(self.inspection) <= MOST_KINDS or min(self.inspection.values()) <= 0:
            fix = f"give 1 to {MOST_KINDS} kinds of inspection a cost above 0"
            raise InputError("is missing, 0, or given for too many kinds", fix, "inspection cost")


class ExpectedCost(NamedTuple):
    """The expected cost of one part from today to the horizon, undiscounted."""

    inspections: float
    repairs: float
    failure: float

    @property
    def total(self) -> float:
        return self.inspections + self.repairs + self.failure


def kind_names(case: Case) -> list[str]:
    """What each inspection is called: its name, or else its number."""
    return [kind.name or str(number) for number, kind in enumerate(case.inspection, start=1)]


def prices_by_kind(case: Case, costs: Costs) -> dict[int, float]:
    """The price of each kind to plan, by its index in the case."""
    names, prices = kind_names(case), {}
    for key, price in costs.inspection.items():
        matches = [i for i, name in enumerate(names) if name == key]
        matches = matches or [i for i in range(len(names)) if str(i + 1) == str(key)]
        if len(matches) != 1 or matches[0] in prices:
            fix = f"name each once, by name or number; the case has: {', '.join(names) or 'none'}"
            raise InputError(f"{key!r} does not name one inspection", fix, "inspection cost")
        prices[matches[0]] = float(price)
    types = [repair.name for repair in case.repair_type]
    for name in costs.repair_types:
        if name not in types:
            fix = f"name a [[repair_type]]; the case has: {', '.join(types) or 'none'}"
            raise InputError(f"{name!r} is not a repair type", fix, "repair cost")
    return dict(sorted(prices.items()))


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
        """C = Σ price + repair · Σ P(repair) + failure · P(failure), given survival to today.

        The chances are those of surviving parts, whatever method the limit is judged by.
        """
        planner, costs = self.planner, self.costs
        case = planner.case.replace(inspection=planner.inspections(events))
        end = until or planner.horizon
        stops = [flight for flight, _ in case.inspection_events() if flight <= end]
        result = run_at(case, ["prof-v3.2"], {*stops, end, planner.today or end})
        failed = dict(zip(result["flight"].values, result["cumulative_pof"].values, strict=True))
        before = failed.get(planner.today, 0.0)
        each = costs.repair * result["detected"].values[0]
        for index, repair in enumerate(case.repair_type):
            extra = costs.repair_types.get(repair.name, costs.repair) - costs.repair
            each = each + extra * result["repaired"].values[0, :, index]
        alive = [1 - failed.get(flight, 1.0) for flight in result["inspection"].values]
        survived = max(1 - before, 1e-300)
        return ExpectedCost(
            sum(self.prices[kind] for _, kind in events),
            float(np.dot(each, alive)) / survived,
            costs.failure * max(float(failed[end] - before), 0.0) / survived,
        )

    def _alone(self, kind: int, repeat: bool, first: int | None) -> Iterator[_Found]:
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
            yield _Found(cost.total, events, every, planner)
            # Further inspections can save no more than the cost of failure.
            most = min(len(events) + int(cost.failure / self.prices[kind]), planner.most)
            if cost.total > least or not most or cost.failure <= _LEAST_SAVING * cost.total:
                return
            least = cost.total
            planner = dataclasses.replace(planner, limit=planner.limit * _STRICTER, most=most)

    def _mixed(self, planner: Planner, least: float) -> Iterator[_Found]:
        """Plans that mix the kinds, each inspection as late as it can be: a beam search."""
        unsafe = planner.first_unsafe(())
        beam = [] if unsafe is None else [_Partial((), unsafe, 0.0)]
        work = 0
        while beam and len(beam[0].events) < planner.most:
            longer = []
            for partial, kind in ((each, kind) for each in beam for kind in self.prices):
                work += _RUNS_PER_SEARCH * _work(partial.events)
                try:
                    events, unsafe = planner.extended(partial.events, kind, partial.unsafe)
                except NoPlanError:
                    continue
                cost = self.cost(events, unsafe).total
                if unsafe is None:
                    least = min(least, cost)
                    yield _Found(cost, events, None, planner)
                else:
                    longer.append(_Partial(events, unsafe, cost))
            hopeful = [each for each in longer if each.cost + min(self.prices.values()) < least]
            beam = _best_spread(hopeful, max(round(_BEAM * (1 - work / _MIXING_WORK)), 1))

    def _changes(self, events: Events, index: int, shift: float) -> Iterator[Events]:
        """Plans with one inspection dropped, of another kind or moved, or one added before it."""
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
        if shift == _SHIFTS[0] and len(events) < planner.most:
            for kind in self.prices:
                yield from placed(events, (edges[index] + edges[index + 1]) / 2, kind)

    def _is_safe(self, plan: Events, was: Events) -> bool:
        """Whether a change to a safe plan leaves it safe. Most that do not fail at a peak."""
        planner = self.planner
        changed = min(flight for flight, _ in set(plan) ^ set(was))
        peaks = [*(flight for flight, _ in plan if flight > changed), planner.horizon]
        if max(planner.risk(plan, peaks)) > planner.limit:
            return False
        return planner.first_unsafe(plan, changed) is None

    def _polished(self, events: Events, least: float) -> Events:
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
                    work += len(fresh) * _work(events)
                    for cost, plan in sorted((self.cost(plan).total, plan) for plan in fresh):
                        if cost < least * (1 - _LEAST_SAVING):
                            work += 2 * _work(plan)
                            if self._is_safe(plan, events):
                                events, least = plan, cost
                                break
        return events

    def cheapest(self, repeat: bool, first: int | None) -> tuple[Events, int | None]:
        """The cheapest plan found, and its interval if it must repeat."""
        plans: list[_Found] = []
        errors = []
        for done, kind in enumerate(self.prices, start=1):
            try:
                plans += self._alone(kind, repeat, first)
            except NoPlanError as error:
                errors.append(error)
            self._advance(done)
        if len(self.prices) > 1 and not repeat:
            best = min(plans, key=_total, default=_Found(np.inf, (), None, self.planner))
            for limit in dict.fromkeys((self.planner.limit, best.planner.limit)):
                planner = dataclasses.replace(self.planner, limit=limit)
                with contextlib.suppress(NoPlanError):
                    plans += self._mixed(planner, min(map(_total, plans), default=np.inf))
        if not plans:
            raise errors[0]
        self._advance(len(self.prices) + 1)
        best = min(plans, key=_total)
        events = best.events if repeat else self._polished(best.events, best.total)
        self._advance(len(self.prices) + 2)
        return events, best.every

    def _advance(self, stage: int) -> None:
        if self.progress is not None:
            self.progress(stage, len(self.prices) + 2)


class _Found(NamedTuple):
    total: float
    events: Events
    every: int | None
    planner: Planner


def _work(events: Events) -> int:
    """What one run of a plan costs, in pairs of a cohort and an inspection. Counts, not clocks,
    keep the search repeatable."""
    return 50 + len(events) ** 2


def _total(found: _Found) -> float:
    return found.total


def _best_spread(partials: list[_Partial], count: int) -> list[_Partial]:
    """Up to `count` plans, those first that no other beats in both cost and reach."""

    def beaten_by(one: _Partial) -> int:
        return sum(other.cost < one.cost and other.unsafe >= one.unsafe for other in partials)

    front = sorted((each for each in partials if not beaten_by(each)), key=lambda p: -p.unsafe)
    if len(front) > count:
        return [front[round(place)] for place in np.linspace(0, len(front) - 1, count)]
    return sorted(partials, key=lambda each: (beaten_by(each), each.cost))[:count]
