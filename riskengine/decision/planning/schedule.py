"""Planning inspections that keep SFPOF under a limit on every flight."""

from __future__ import annotations

import bisect
import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic, merged
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.core.spelling import option, section
from riskengine.decision.checks import curve_diagnostics, independence_diagnostics
from riskengine.decision.planning.cheapest import CostSearch
from riskengine.decision.planning.costs import ExpectedCost, kind_names
from riskengine.decision.planning.fewest import are_intervals_tight, fewest_inspections, root_cause
from riskengine.decision.planning.no_plan import NoPlanError
from riskengine.decision.planning.planner import (
    FoundPlan,
    Planner,
    first_margin,
    flight_text,
    inspectable_flights,
    trials_of,
)
from riskengine.decision.planning.repeating import is_repeat_tight, repeating_plan
from riskengine.decision.planning.request import ScheduleRequest
from riskengine.decision.runs import (
    ending_at,
    lowest_limit,
    require_flights_ahead,
    stay_above,
)
from riskengine.model.analysis import MOST_LIMITS, Method
from riskengine.model.case import Case
from riskengine.model.service.inspection import Inspection
from riskengine.solver.curve import needs_sampling, risk_curve, searchable_curve

# If the margin for numerical error shortens an interval, the plan is made again at a tenth of the
# tolerance, down to this one.
_FINEST_TOLERANCE = 1e-4
# A plan that a fresh run does not confirm is made again with a wider margin, up to this often.
_MOST_ATTEMPTS = 4


@dataclass(frozen=True)
class Schedule:
    """An inspection plan. All times are in flights since new."""

    case: Case
    """The case with the plan's inspections in it. Solving it gives the risk under the plan."""
    method: str
    """The SFPOF method that the limit applies to."""
    limit: float
    """The highest SFPOF allowed, per flight."""
    today: int
    """The flights already flown. The limit holds from the next one."""
    horizon: int
    """The last flight that the plan covers."""
    safe_life: int | None
    """The last flight that is safe with no inspection, or None if that lasts to the horizon. It is
    before `today` for a part that is already over the limit."""
    inspections: tuple[int, ...]
    """The flight that each planned inspection follows."""
    kinds: tuple[str, ...]
    """The name of each planned inspection's kind, or its number if it has no name."""
    kept: tuple[int, ...]
    """The flights of the case's other inspections, whose times were not planned."""
    repeat_interval: int | None
    """The flights between inspections, in a repeating plan that needs more than one."""
    expected_cost: ExpectedCost | None
    """What the plan is expected to cost, if prices were given."""
    is_tight: bool | None
    """Whether making any interval 2% longer was seen to break the limit. It is None where visits
    or costs set the times, or the risk is sampled, or there are no inspections."""
    is_cheapest: bool | None
    """Whether every other plan at the visits was tried or ruled out. It is None without prices."""
    is_confirmed: bool
    """Whether a fresh run of `case` was made, and was safe on every flight that it gives."""

    __repr__ = brief_repr

    @functools.cached_property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What to know before using the plan. Reading this first takes a few more runs."""
        found = []
        if self.safe_life is not None and self.safe_life < self.today:
            since = flight_text(self.safe_life + 1, self.case)
            statement = f"The part is already over the limit, and has been since {since}."
            found.append(Diagnostic("plan-starts-over-limit", statement))
        case = self.case.replace(analysis=self.case.analysis.replace(methods=[self.method]))
        curve = risk_curve(case)
        if curve.is_sampled:
            statement = (
                "The risk is sampled: before and after each inspection, and at evenly spaced "
                "flights between. A narrow peak between two of those would be missed."
            )
            found.append(Diagnostic("plan-sampled", statement))
        found += curve_diagnostics(curve)
        found += independence_diagnostics(curve, [self.method], self.today)
        if self.is_tight is False:
            statement = (
                "The plan is safe, but an interval may be over 2% shorter than it needs to be. "
                "Near the limit, the risk rises too slowly to find the longest one."
            )
            found.append(Diagnostic("plan-interval-not-tight", statement))
        return merged(found)


def find_schedule(
    case: Case, request: ScheduleRequest, progress: Callable[[int, int], None] | None = None
) -> Schedule:
    """The plan that `request` asks for. Raises `NoPlanError`, with the reason, if there is none."""
    case = request.applied_to(case)
    require_flights_ahead(case)
    planner = _planner_for(case, request, progress)
    first = _fixed_first_flight(planner, request)
    safe_life = _safe_life(planner)
    if not case.inspection and (safe_life is not None or first is not None):
        raise _nothing_to_plan(case, safe_life)
    try:
        planner, found = _confirmed_plan(planner, request, first)
    except NoPlanError as error:
        cause = root_cause(planner, error)
        problem = cause.problem
        if request.repeat and cause is not error:
            problem += ", so no one repeat interval can hold it"
        explained = NoPlanError(problem, cause.fix)
        explained.safe_life = safe_life
        raise explained from None
    return _schedule_of(planner, request, found, safe_life)


def _planner_for(
    case: Case, request: ScheduleRequest, progress: Callable[[int, int], None] | None
) -> Planner:
    method = request.method or case.analysis.methods[0]
    kinds, limit = request.planned_kinds(case), request.limit or lowest_limit(case)
    is_sampled = _must_sample(case, method, kinds, limit)
    return Planner(
        case=case,
        method=method,
        limit=limit,
        margin=first_margin(case, is_sampled),
        kinds=kinds,
        today=case.today,
        horizon=case.horizon,
        allowed_flights=_allowed_flights(case, request.visit_flights(case)),
        max_inspections=request.max_inspections,
        # A case with no inspection is still planned: it may be safe without one.
        curve=trials_of(
            case, method, kinds if case.inspection else (), is_sampled, bool(request.costs)
        ),
        progress=progress,
        is_sampled=is_sampled,
    )


def _must_sample(case: Case, method: Method, kinds: Sequence[int], limit: float) -> bool:
    """Whether the trials are sampled. Similar locations are judged as they reach the limit."""
    if not case.beyond_one_curve():
        return False
    kept = [kind for index, kind in enumerate(case.inspection) if index not in kinds]
    unplanned = ending_at(case.replace(inspection=kept), case.horizon, step=None)
    return needs_sampling(unplanned, [method], limits=[limit])


def _allowed_flights(case: Case, visits: Sequence[int] | None) -> Sequence[int]:
    """The flights from today to the horizon that an inspection may follow: all, or the `visits`."""
    every = inspectable_flights(case)
    if visits is None:
        return every
    return visits[bisect.bisect_left(visits, every.start) : bisect.bisect_left(visits, every.stop)]


def _fixed_first_flight(planner: Planner, request: ScheduleRequest) -> int | None:
    if request.first is None:
        return None
    first = request.nearest_flight(request.first, planner.case, "first")
    if first not in planner.allowed_flights:
        wanted = "the time of a visit" if planner.is_at_visits else "a time"
        problem = f"no inspection can be planned after {planner.in_words(first)}"
        raise InputError(problem, f"give {wanted} between today and the horizon", option("first"))
    return first


def _nothing_to_plan(case: Case, safe_life: int | None) -> InputError:
    problem = "is missing"
    if safe_life is not None:
        problem += f", and the limit is reached on {flight_text(safe_life + 1, case)}"
    fix = f"add an {section('[[inspection]]')} with its POD and repair. Its times will be replaced"
    return InputError(problem, fix, "inspection")


def _safe_life(planner: Planner) -> int | None:
    """The last safe flight with no inspection at all. It is past if the next flight is unsafe."""
    case, method, today = planner.case, planner.method, planner.today
    if len(case.inspection) > len(planner.kinds):
        uninspected = searchable_curve(case.replace(inspection=()), method, planner.horizon)
    else:
        uninspected = planner.curve(())
    unsafe = planner.first_unsafe_on(uninspected)
    if unsafe is None:
        return None
    if unsafe == today + 1:
        over_since = stay_above(uninspected, method, planner.limit / planner.margin, today)
        if over_since is not None:
            unsafe = min(over_since, unsafe)
    return unsafe - 1


def _confirms(planner: Planner, request: ScheduleRequest) -> bool:
    """Whether to confirm the plan. A sampled search may have been lucky, so its plan always is."""
    return request.confirm or planner.is_sampled


def _confirmed_plan(
    planner: Planner, request: ScheduleRequest, first: int | None
) -> tuple[Planner, FoundPlan]:
    """A plan that a fresh run confirms, if that is asked for, and the planner that found it."""
    for _ in range(_MOST_ATTEMPTS):
        planner, found = _tight_plan(planner, request, first)
        excess = _excess_in_fresh_run(planner, found) if _confirms(planner, request) else None
        if excess is None:
            return planner, found
        margin = planner.margin * excess * (1 + planner.target_error)
        planner = dataclasses.replace(planner, margin=margin)
    problem = f"the plan cannot be confirmed: a fresh run reaches {excess:.4g} times the limit"
    if planner.is_sampled:
        raise InputError(problem, "raise max_samples, or lower target_error", "analysis.sampling")
    raise InputError(problem, "give a finer tolerance", "analysis.tolerance")


def _excess_in_fresh_run(planner: Planner, found: FoundPlan) -> float | None:
    """The upper bound of the planned case's risk over the limit, or None if it is safe."""
    case, method, first = _planned_case(planner, found), planner.method, planner.today + 1
    curve = risk_curve(case, methods=[method] if case.beyond_one_curve() else None)
    unsafe = curve.first_above(method, planner.limit, first, bound=True)
    if unsafe is None:
        return None
    highest, _ = curve.peak(method, first)
    return float(curve.upper_bound(method, [unsafe, highest]).max()) / planner.limit


def _tight_plan(
    planner: Planner, request: ScheduleRequest, first: int | None
) -> tuple[Planner, FoundPlan]:
    """A plan, made at a finer tolerance if the margin for numerical error shortens an interval."""
    found = _search(planner, request, first)
    if planner.case.beyond_one_curve():
        return planner, found  # No finer tolerance narrows the error of joining several cracks.
    while found.is_tight is False and planner.case.analysis.tolerance > _FINEST_TOLERANCE:
        finer = _with_finer_tolerance(planner)
        try:
            found = _search(finer, request, first)
        except InputError:
            break  # The solver cannot meet that tolerance. The plan in hand is still safe.
        planner = finer
    return planner, found


def _with_finer_tolerance(planner: Planner) -> Planner:
    analysis = planner.case.analysis
    tolerance = max(analysis.tolerance / 10, _FINEST_TOLERANCE)
    case = planner.case.replace(analysis=analysis.replace(tolerance=tolerance))
    return dataclasses.replace(
        planner,
        case=case,
        margin=planner.margin * (1 + tolerance) / (1 + analysis.tolerance),
        curve=trials_of(case, planner.method, planner.kinds),
    )


def _search(planner: Planner, request: ScheduleRequest, first: int | None) -> FoundPlan:
    """Run the search that the request calls for. `first` is its fixed first flight, if any."""
    costs = request.costs_for(planner.case)
    if costs is not None:
        return CostSearch(planner, costs).cheapest(request.repeat, first)
    (kind,) = planner.kinds
    if request.repeat:
        found = repeating_plan(planner, kind, first)
    else:
        found = FoundPlan(fewest_inspections(planner, kind))
    if planner.is_at_visits or planner.is_sampled or not found.events:
        return found
    if not request.repeat:
        return found._replace(is_tight=are_intervals_tight(planner, found.events))
    is_tight = first is not None or are_intervals_tight(planner, found.events[:1])
    if is_tight and found.repeat_interval is not None:
        is_tight = is_repeat_tight(planner, found.events, found.repeat_interval)
    return found._replace(is_tight=is_tight)


def _planned_case(planner: Planner, found: FoundPlan) -> Case:
    """The case with the plan in it. It reports the plan's method, its limit and each peak."""
    analysis = planner.case.analysis
    # A horizon reports the flights on both sides of an inspection anyway, but a list does not.
    if analysis.report_flights is not None:
        flights = set(analysis.report_flights)
        for flight, _ in found.events:
            flights |= {flight, flight + 1}
        if len(flights) <= limits.REPORT_POINTS:
            analysis = analysis.at_flights(sorted(flights))
    analysis = analysis.replace(
        methods=tuple(dict.fromkeys((*analysis.methods, planner.method))),
        limits=tuple(dict.fromkeys((planner.limit, *analysis.limits)))[:MOST_LIMITS],
    )
    return planner.case.replace(analysis=analysis, inspection=_planned_inspections(planner, found))


def _planned_inspections(planner: Planner, found: FoundPlan) -> list[Inspection]:
    """The case's inspections. A repeating plan is written as its first time and its interval."""
    inspections = list(planner.inspections(found.events))
    if found.repeat_interval is not None:
        (first, kind), (last, _) = found.events[0], found.events[-1]
        # The other planned kinds are unused and left out, so only unplanned kinds come before it.
        place = len([index for index in range(kind) if index not in planner.kinds])
        times = {"first": first, "every": found.repeat_interval, "last": last}
        inspections[place] = inspections[place].replace(flights=times)
    return inspections


def _schedule_of(
    planner: Planner, request: ScheduleRequest, found: FoundPlan, safe_life: int | None
) -> Schedule:
    case = planner.case
    names, costs = kind_names(case), request.costs_for(case)
    kept = [flight for flight, kind in case.inspection_events() if kind not in planner.kinds]
    return Schedule(
        case=_planned_case(planner, found),
        method=planner.method,
        limit=planner.limit,
        today=planner.today,
        horizon=planner.horizon,
        safe_life=safe_life,
        inspections=tuple(flight for flight, _ in found.events),
        kinds=tuple(names[kind] for _, kind in found.events),
        kept=tuple(kept),
        repeat_interval=found.repeat_interval,
        expected_cost=CostSearch(planner, costs).cost(found.events) if costs else None,
        is_tight=found.is_tight,
        is_cheapest=found.is_cheapest,
        is_confirmed=_confirms(planner, request),
    )
