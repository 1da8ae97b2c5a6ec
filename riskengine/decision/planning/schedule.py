"""Planning inspections that keep SFPOF under a limit on every flight."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from riskengine import limits
from riskengine.decision.planning.cheapest import CostSearch
from riskengine.decision.planning.costs import Costs, ExpectedCost, kind_names, prices_by_kind
from riskengine.decision.planning.planner import Events, NoPlanError, Planner
from riskengine.decision.planning.probe import Probe, UnresolvedError
from riskengine.decision.runs import (
    checked_limit,
    checked_method,
    checked_whole,
    require_quadrature,
    today_of,
)
from riskengine.errors import InputError
from riskengine.model.case import Case

MOST_INSPECTIONS = 250
MOST_VISITS = 10_000
# Confirming runs every flight for every cohort: their product is bounded.
MOST_CONFIRMED = 1_000_000
# A plan that the numerical margin leaves loose is made again, down to this tolerance.
_FINEST_TOLERANCE = 1e-4
_MOST_ATTEMPTS = 4


@dataclass(frozen=True)
class Schedule:
    """A plan, and the `case` that reproduces it. All times are flights since new.

    Each of `inspections` follows that flight, and is of the kind beside it in `kinds`. `kept`
    are the case's other inspections, whose times were not planned. `safe_life` is the last flight
    that is safe with no inspection at all, or None if that lasts to the horizon.

    `is_tight` says that 2% more on any interval was seen to break the limit; it is None where
    visits or costs set the times. `is_cheapest` says that every plan at the visits was tried or
    ruled out; it is None without costs. `is_confirmed` says that every flight was computed.
    """

    case: Case
    method: str
    limit: float
    today: int
    horizon: int
    safe_life: int | None
    inspections: tuple[int, ...]
    kinds: tuple[str, ...]
    kept: tuple[int, ...]
    repeat_interval: int | None
    expected_cost: ExpectedCost | None
    is_tight: bool | None
    is_cheapest: bool | None
    is_confirmed: bool


def _slots(case: Case, visits: Iterable[int] | None) -> Sequence[int]:
    """The flights that an inspection may follow."""
    history = case.history
    first = 1 if history is None else history.first_free_flight(case.usage.hours_per_flight)
    if visits is None:
        return range(first, case.horizon)
    if isinstance(visits, range) and visits.step > 1 and visits.stop >= case.horizon:
        skipped = max(-((visits.start - first) // visits.step), 0)
        return range(visits.start + skipped * visits.step, case.horizon, visits.step)
    listed = [visit for visit, _ in zip(visits, range(MOST_VISITS + 1), strict=False)]
    if not 1 <= len(listed) <= MOST_VISITS:
        raise InputError("are none, or too many", f"give 1 to {MOST_VISITS:,} visits", "visits")
    flights = {checked_whole(visit, 1, limits.FLIGHTS, "visits") for visit in listed}
    return sorted(flight for flight in flights if first <= flight < case.horizon)


def _with_horizon(case: Case, horizon: int | None) -> Case:
    if horizon is None:
        return case
    flights = checked_whole(horizon, 1, limits.FLIGHTS, "horizon")
    analysis = case.analysis.replace(flights=flights, hours=None, report_flights=None, step=None)
    return case.replace(analysis=analysis)


def _reproducing(planner: Planner, events: Events, every: int | None) -> Case:
    """The case with the plan in it, reporting the method, the limit and each peak."""
    case = planner.probe(events).case
    analysis = case.analysis
    if every is not None:
        planned = planner.inspections(events)
        first, kind = events[0]
        place = sum(index not in planner.kinds for index in range(kind))
        times = {"first": first, "every": every, "last": events[-1][0]}
        repeating = planned[place].replace(flights=times)
        case = case.replace(inspection=(*planned[:place], repeating, *planned[place + 1 :]))
    if analysis.report_flights is not None:
        around = {flight + after for flight, _ in events for after in (0, 1)}
        if len(flights := {*analysis.report_flights, *around}) <= limits.REPORT_POINTS:
            analysis = analysis.at_flights(sorted(flights))
    methods = tuple(dict.fromkeys((*analysis.methods, planner.method)))
    drawn = tuple(dict.fromkeys((planner.limit, *analysis.limits)))[:20]
    return case.replace(analysis=analysis.replace(methods=methods, limits=drawn))


class _Found(NamedTuple):
    events: Events
    every: int | None
    is_tight: bool | None = None
    is_cheapest: bool | None = None


@dataclass(frozen=True)
class _Request:
    repeat: bool
    first: int | None
    costs: Costs | None

    def _plan(self, planner: Planner) -> _Found:
        if self.costs is not None:
            events, every, is_proven = CostSearch(planner, self.costs).cheapest(
                self.repeat, self.first
            )
            return _Found(events, every, is_cheapest=is_proven)
        events, every = (
            planner.repeating(0, self.first) if self.repeat else (planner.fewest(0), None)
        )
        if planner.is_at_visits or not events:
            return _Found(events, every)
        if not self.repeat:
            return _Found(events, every, not planner.loose(events))
        is_loose = self.first is None and bool(planner.loose(events[:1]))
        return _Found(
            events, every, not (is_loose or (every and planner.is_loose_repeat(events, every)))
        )

    def plan(self, planner: Planner) -> tuple[Planner, _Found]:
        """Plan, at a finer tolerance if the margin for numerical error leaves an interval loose."""
        found = self._plan(planner)
        while found.is_tight is False and planner.case.analysis.tolerance > _FINEST_TOLERANCE:
            analysis = planner.case.analysis
            finer = analysis.replace(tolerance=max(analysis.tolerance / 10, _FINEST_TOLERANCE))
            closer = dataclasses.replace(planner, case=planner.case.replace(analysis=finer))
            try:
                planner, found = closer, self._plan(closer)
            except (UnresolvedError, NoPlanError):
                break
        return planner, found


def plan_inspections(
    case: Case,
    *,
    limit: float | None = None,
    method: str | None = None,
    horizon: int | None = None,
    repeat: bool = False,
    first: int | None = None,
    visits: Iterable[int] | None = None,
    costs: Costs | None = None,
    max_inspections: int = 100,
    confirm: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Schedule:
    """The fewest inspections that keep SFPOF at or under `limit` on every flight to the horizon.

    It replaces the times of the case's first inspection. `limit` (per flight), `method` and
    `horizon` default to the case's lowest limit, first method and last flight. Times are flights.

    `repeat` asks for a first time, which `first` may fix, and one interval. `visits` are the only
    flights that an inspection may follow. With `costs`, it plans every kind that has a price, for
    the lowest expected cost that it can find. `confirm` then computes every flight of the plan,
    up to 1,000,000 flights times (inspections + 1).

    Raises `NoPlanError`, with the reason, if it finds no plan.
    """
    require_quadrature(case, "planning")
    case = _with_horizon(case, horizon)
    today, slots = today_of(case), _slots(case, visits)
    if first is not None:
        first = checked_whole(first, 1, limits.FLIGHTS, "first")
        if not repeat or first not in slots:
            fix = "use it with repeat, at a visit if there are any, from today to the horizon"
            raise InputError(f"flight {first:,} cannot start a repeating plan", fix, "first")
    planner = Planner(
        case,
        checked_method(case, method),
        checked_limit(case, limit),
        (0,) if costs is None else tuple(prices_by_kind(case, costs)),
        today,
        case.horizon,
        slots,
        checked_whole(max_inspections, 1, MOST_INSPECTIONS, "max-inspections"),
        progress=progress,
    )
    bare = Probe(case.replace(inspection=()), planner.method, planner.limit)
    unsafe = bare.first_unsafe(today + 1, case.horizon)
    safe_life = None if unsafe is None else unsafe - 1
    if not case.inspection and (unsafe or first):
        raise InputError(
            "is missing" + (f", and the limit is reached on flight {unsafe:,}" if unsafe else ""),
            "add an [[inspection]] with its pod and repair; its times will be replaced",
            "inspection",
        )
    try:
        return _confirmed(planner, _Request(repeat, first, costs), safe_life, confirm)
    except NoPlanError as error:
        error.safe_life = safe_life
        raise


def _confirmed(planner: Planner, request: _Request, safe_life: int | None, asked: bool) -> Schedule:
    for _ in range(_MOST_ATTEMPTS):
        planner, (events, every, is_tight, is_cheapest) = request.plan(planner)
        probe = planner.probe(events)
        stops = probe.case.inspection_events()
        confirm = asked and (planner.horizon - planner.today) * (len(stops) + 1) <= MOST_CONFIRMED
        missed = (
            probe.first_unsafe_of_all(planner.today + 1, planner.horizon, planner.progress)
            if confirm
            else None
        )
        if missed is None:
            break
        planner = dataclasses.replace(planner, watch=(*planner.watch, missed))
    else:
        problem = (
            f"the plan cannot be confirmed: flight {missed:,} is unconverged or over the limit"
        )
        raise UnresolvedError(problem, "give a looser tolerance", "analysis.tolerance")
    names = kind_names(planner.case)
    others = (
        flight for flight, kind in planner.case.inspection_events() if kind not in planner.kinds
    )
    return Schedule(
        case=_reproducing(planner, events, every),
        method=planner.method,
        limit=planner.limit,
        today=planner.today,
        horizon=planner.horizon,
        safe_life=safe_life,
        inspections=tuple(flight for flight, _ in events),
        kinds=tuple(names[kind] for _, kind in events),
        kept=tuple(others),
        repeat_interval=every,
        expected_cost=CostSearch(planner, request.costs).cost(events) if request.costs else None,
        is_tight=is_tight,
        is_cheapest=is_cheapest,
        is_confirmed=confirm,
    )
