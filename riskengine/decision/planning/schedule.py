"""Planning inspections that keep SFPOF under a limit on every flight."""

from __future__ import annotations

import bisect
import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.core.spelling import option
from riskengine.decision.checks import curve_warnings, independence_warnings
from riskengine.decision.planning.cheapest import CostSearch
from riskengine.decision.planning.costs import Costs, ExpectedCost, kind_names, prices_by_kind
from riskengine.decision.planning.planner import (
    NoPlanError,
    Planner,
    flight_text,
    trials_of,
)
from riskengine.decision.planning.request import ScheduleRequest
from riskengine.decision.runs import (
    checked_limit,
    checked_method,
    ending_at,
    require_quadrature,
    stay_above,
    today_of,
)
from riskengine.model.case import Case
from riskengine.solver.curve import Events, RiskCurve, risk_curve

# A plan that the numerical margin leaves loose is made again, down to this tolerance.
_FINEST_TOLERANCE = 1e-4
_MOST_ATTEMPTS = 4


@dataclass(frozen=True)
class Schedule:
    """A plan, and the `case` that reproduces it. All times are flights since new.

    Each of `inspections` follows that flight, and is of the kind beside it in `kinds`. `kept`
    are the case's other inspections, whose times were not planned. `safe_life` is the last flight
    that is safe with no inspection at all, or None if that lasts to the horizon. It is before
    `today` for a part that is already over the limit.

    `is_tight` says that 2% more on any interval was seen to break the limit; it is None where
    visits or costs set the times. `is_cheapest` says that every plan at the visits was tried or
    ruled out; it is None without costs. `is_confirmed` says that a fresh run of `case` was safe
    on every flight.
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

    __repr__ = brief_repr

    @functools.cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to read before using the plan. Weighing its assumptions takes further runs."""
        case = self.case.replace(analysis=self.case.analysis.replace(methods=[self.method]))
        curve = risk_curve(case)
        found = [*curve_warnings(curve), *independence_warnings(curve, [self.method], self.today)]
        if self.safe_life is not None and self.safe_life < self.today:
            since = flight_text(self.safe_life + 1, case)
            statement = f"The part is already over the limit, and has been since flight {since}."
            found.insert(0, Diagnostic("plan-starts-over-limit", statement))
        if self.is_tight is False:
            statement = "An interval may be more than 2% shorter than the limit needs."
            found.append(Diagnostic("plan-interval-not-tight", statement))
        return tuple(found)


def _inspectable_flights(case: Case, visits: Sequence[int] | None) -> Sequence[int]:
    """The flights that an inspection may follow: any from today to the horizon, or the `visits`."""
    history = case.history
    first = 1 if history is None else history.first_free_flight(case.usage.hours_per_flight)
    if visits is None:
        return range(first, case.horizon)
    return visits[bisect.bisect_left(visits, first) : bisect.bisect_left(visits, case.horizon)]


def _reproducing(planner: Planner, events: Events, every: int | None) -> Case:
    """The case with the plan in it, reporting the method, the limit and each peak."""
    planned, analysis = planner.inspections(events), planner.case.analysis
    if every is not None:
        first, kind = events[0]
        place = sum(index not in planner.kinds for index in range(kind))
        times = {"first": first, "every": every, "last": events[-1][0]}
        repeating = planned[place].replace(flights=times)
        planned = (*planned[:place], repeating, *planned[place + 1 :])
    if analysis.report_flights is not None:
        around = {flight + after for flight, _ in events for after in (0, 1)}
        if len(flights := {*analysis.report_flights, *around}) <= limits.REPORT_POINTS:
            analysis = analysis.at_flights(sorted(flights))
    methods = tuple(dict.fromkeys((*analysis.methods, planner.method)))
    drawn = tuple(dict.fromkeys((planner.limit, *analysis.limits)))[:20]
    analysis = analysis.replace(methods=methods, limits=drawn)
    return planner.case.replace(analysis=analysis, inspection=planned)


class _Found(NamedTuple):
    events: Events
    every: int | None
    is_tight: bool | None = None
    is_cheapest: bool | None = None


@dataclass(frozen=True)
class _Search:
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
            return _Found(events, every, planner.is_tight(events))
        is_tight = self.first is not None or planner.is_tight(events[:1])
        return _Found(
            events, every, is_tight and (not every or planner.is_tight_repeat(events, every))
        )

    def plan(self, planner: Planner) -> tuple[Planner, _Found]:
        """Plan, at a finer tolerance if the margin for numerical error leaves an interval loose."""
        found = self._plan(planner)
        while found.is_tight is False and planner.case.analysis.tolerance > _FINEST_TOLERANCE:
            analysis = planner.case.analysis
            finer = analysis.replace(tolerance=max(analysis.tolerance / 10, _FINEST_TOLERANCE))
            case = planner.case.replace(analysis=finer)
            closer = dataclasses.replace(
                planner,
                case=case,
                margin=planner.margin * (1 + finer.tolerance) / (1 + analysis.tolerance),
                curve=trials_of(case, planner.method, planner.kinds),
            )
            try:
                planner, found = closer, self._plan(closer)
            except InputError:
                break
        return planner, found


def find_schedule(
    case: Case, request: ScheduleRequest, progress: Callable[[int, int], None] | None = None
) -> Schedule:
    """The plan that `request` asks for. Raises `NoPlanError`, with the reason, if there is none."""
    require_quadrature(case, "planning")
    if request.horizon is not None:
        case = ending_at(case, request.nearest_flight(request.horizon, case, "horizon"), None)
    today, slots = today_of(case), _inspectable_flights(case, request.visit_flights(case))
    repeat, costs, first = request.repeat, request.costs, None
    if request.first is not None:
        first = request.nearest_flight(request.first, case, "first")
        if first not in slots:
            fix = "give a time from today to the horizon, and at a visit if there are any"
            problem = f"flight {first:,} cannot start a repeating plan"
            raise InputError(problem, fix, option("first"))
    chosen = checked_method(case, request.method)
    kinds = (0,) if costs is None else tuple(prices_by_kind(case, costs))
    planner = Planner(
        case=case,
        method=chosen,
        limit=checked_limit(case, request.limit),
        # A later run of the planned case has an error of its own.
        margin=1 + case.analysis.tolerance,
        kinds=kinds,
        today=today,
        horizon=case.horizon,
        slots=slots,
        most=request.max_inspections,
        curve=trials_of(case, chosen, kinds[: len(case.inspection)]),
        progress=progress,
    )
    safe_life = _safe_life(planner)
    if not case.inspection and (safe_life is not None or first):
        reached = (
            "" if safe_life is None else f", and the limit is reached on flight {safe_life + 1:,}"
        )
        fix = "add an [[inspection]] with its pod and repair; its times will be replaced"
        raise InputError(f"is missing{reached}", fix, "inspection")
    try:
        return _confirmed(planner, _Search(repeat, first, costs), safe_life, request.confirm)
    except NoPlanError as error:
        cause = planner.root_cause(error)
        so = ", so no one repeat interval can hold it" * (repeat and cause is not error)
        plain = NoPlanError(cause.problem + so, cause.fix)
        plain.safe_life = safe_life
        raise plain from None


def _safe_life(planner: Planner) -> int | None:
    """The flight before the part, uninspected, next passes the limit, or passed it last."""
    case, method, today = planner.case, planner.method, planner.today
    if len(case.inspection) > len(planner.kinds):
        bare = risk_curve(case.replace(inspection=()), methods=[method])
    else:
        bare = planner.curve(())
    unsafe = planner.unsafe_on(bare)
    if unsafe == today + 1:
        unsafe = min(
            stay_above(bare, method, planner.limit / planner.margin, today) or unsafe, unsafe
        )
    return None if unsafe is None else unsafe - 1


def _excess(curve: RiskCurve, planner: Planner) -> float:
    """How many times the limit a fresh run reaches, error included. It is 0 if that run is safe."""
    method, first = planner.method, planner.today + 1
    flight = curve.first_above(method, planner.limit, first, bound=True)
    if flight is None:
        return 0.0
    flights = [flight, curve.peak(method, first)[0]]
    return (
        float((curve.sfpof(method, flights) + curve.error(method, flights)).max()) / planner.limit
    )


def _confirmed(planner: Planner, request: _Search, safe_life: int | None, asked: bool) -> Schedule:
    for _ in range(_MOST_ATTEMPTS):
        planner, (events, every, is_tight, is_cheapest) = request.plan(planner)
        planned = _reproducing(planner, events, every)
        if not (asked and (excess := _excess(risk_curve(planned), planner))):
            break
        margin = planner.margin * excess * (1 + planner.case.analysis.tolerance)
        planner = dataclasses.replace(planner, margin=margin)
    else:
        problem = f"the plan cannot be confirmed: a fresh run reaches {excess:.4g} times the limit"
        raise InputError(problem, "give a finer tolerance", "analysis.tolerance")
    names = kind_names(planner.case)
    others = (
        flight for flight, kind in planner.case.inspection_events() if kind not in planner.kinds
    )
    return Schedule(
        case=planned,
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
        is_confirmed=asked,
    )
