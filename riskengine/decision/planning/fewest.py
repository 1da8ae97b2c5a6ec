"""The search for the fewest inspections, on any flights or at maintenance visits."""

from __future__ import annotations

import bisect
import dataclasses
import itertools
import math
from typing import NamedTuple

from riskengine.core.text import counted
from riskengine.decision.planning import no_plan
from riskengine.decision.planning.no_plan import NoPlanError
from riskengine.decision.planning.planner import MOST_INSPECTIONS, Planner, inspectable_flights
from riskengine.solver.curve import Events

# Where its repairs break the limit, an inspection is tried at these shares of its interval.
_EARLIER_SHARES = (0.97, 0.9, 0.8, 0.65, 0.5, 0.3)


class TrialPlan(NamedTuple):
    """A plan that is being built."""

    events: Events
    unsafe: int | None
    """The first flight that is not safe under it, or None if it reaches the horizon."""


def fewest_inspections(planner: Planner, kind: int) -> Events:
    """A plan of one kind of inspection, with each as late as the limit allows.

    A later inspection meets larger cracks and leaves younger repairs, so it serves every later
    flight at least as well. Where one is not enough, the allowed flights before it are used too.
    """
    events: Events = ()
    unsafe = planner.first_unsafe(events)
    has_gone_back = False
    while unsafe is not None:
        no_plan.require_room(planner, events, unsafe)
        latest = events[-1:]
        events, unsafe = with_one_more(planner, events, kind, unsafe)
        if events[-1:] == latest:
            has_gone_back = True
        if planner.progress is not None:
            reached = unsafe or planner.horizon
            planner.progress(reached - planner.today, planner.horizon - planner.today)
    # An inspection that was put in before others may have made some of them needless.
    return _without_needless(planner, events) if has_gone_back else events


def _without_needless(planner: Planner, events: Events) -> Events:
    kept = events
    for flight, kind in events:
        fewer = tuple(event for event in kept if event != (flight, kind))
        if planner.is_safe(fewer, after=flight):
            kept = fewer
    return kept


def with_one_more(planner: Planner, events: Events, kind: int, unsafe: int) -> TrialPlan:
    """The plan with one more inspection, as late as it can be before the flight `unsafe`."""
    added = _latest_free_flight(planner, events, before=unsafe)
    if added is None:
        earliest = inspectable_flights(planner.case).start
        raise no_plan.no_flight_left(planner, events, unsafe, earliest)
    longer = tuple(sorted((*events, (added, kind))))
    next_unsafe = planner.first_unsafe(longer, after=added)
    if next_unsafe is not None and next_unsafe <= unsafe:
        try:
            no_plan.require_effect(
                planner, events, longer, added=added, flight=next_unsafe, unsafe=unsafe
            )
        except no_plan.HarmfulRepairError:
            earlier = _with_an_earlier_one(planner, events, kind, added, unsafe)
            if earlier is None:
                raise
            return earlier
    return TrialPlan(longer, next_unsafe)


def _latest_free_flight(planner: Planner, events: Events, before: int) -> int | None:
    """The latest allowed flight before another that has no planned inspection yet."""
    allowed, taken = planner.allowed_flights, {flight for flight, _ in events}
    for index in reversed(range(bisect.bisect_left(allowed, before))):
        if allowed[index] not in taken:
            return allowed[index]
    return None


def _with_an_earlier_one(
    planner: Planner, events: Events, kind: int, too_late: int, unsafe: int
) -> TrialPlan | None:
    """The plan with the latest inspection before `too_late` whose repairs fit under the limit.

    It steps back until one works, and then bisects between that and the last that failed.
    """
    allowed = planner.allowed_flights

    def plan_if_it_helps(index: int) -> TrialPlan | None:
        longer = (*events, (allowed[index], kind))
        next_unsafe = planner.first_unsafe(longer, after=allowed[index])
        if next_unsafe is not None and next_unsafe <= unsafe:
            return None
        return TrialPlan(longer, next_unsafe)

    # These are indexes in `allowed`.
    first = bisect.bisect_right(allowed, events[-1][0]) if events else 0
    bad = bisect.bisect_left(allowed, too_late)
    if bad <= first:
        return None
    candidates = {first + int((bad - first) * share) for share in _EARLIER_SHARES}
    for good in sorted(candidates, reverse=True):
        best = plan_if_it_helps(good)
        if best is not None:
            break
        bad = good
    else:
        return None
    while bad - good > 1:
        middle = (good + bad) // 2
        later = plan_if_it_helps(middle)
        if later is None:
            bad = middle
        else:
            good, best = middle, later
    return best


def are_intervals_tight(planner: Planner, events: Events) -> bool:
    """Whether each inspection, if it were 2% of its interval later, would break the limit."""

    def breaks_limit(plan: Events, first: int, last: int) -> bool:
        above = planner.curve(plan).first_above(planner.method, planner.limit, first, last)
        return above is not None

    previous = planner.today
    for index, (flight, kind) in enumerate(events):
        later = min(flight + two_percent_of(flight - previous), planner.horizon)
        previous = flight
        # The limit may be broken while the inspection is awaited, or else by its repairs.
        if breaks_limit(events[:index], flight + 1, later):
            continue
        delayed = (*events[:index], (later, kind))
        if later == planner.horizon or not breaks_limit(delayed, flight + 1, later + 1):
            return False
    return True


def two_percent_of(interval: int) -> int:
    """2% of an interval, in whole flights: rounded down, or up if it is under 100 flights."""
    return interval // 50 if interval >= 100 else max(math.ceil(interval / 50), 1)


def root_cause(planner: Planner, error: NoPlanError) -> NoPlanError:
    """Why a search at visits failed.

    It plans again with every flight allowed. If that gets past the visit after the unsafe flight,
    the visits are too far apart. If not, the reason why it stops is the real one.
    """
    if not (planner.is_at_visits and isinstance(error, no_plan.NoRemedyError)):
        return error
    unrestricted = dataclasses.replace(
        planner,
        allowed_flights=inspectable_flights(planner.case),
        max_inspections=MOST_INSPECTIONS,
        progress=None,
    )
    causes = []
    for kind in planner.kinds:
        try:
            return _visits_too_far_apart(
                planner, error.flight, fewest_inspections(unrestricted, kind)
            )
        except NoPlanError as cause:
            causes.append(cause)
    furthest = max(getattr(cause, "flight", 0) for cause in causes)
    if furthest <= _next_visit_or_horizon(planner, error.flight):
        return causes[0]
    return _visits_too_far_apart(planner, error.flight, ())


def _next_visit_or_horizon(planner: Planner, flight: int) -> int:
    index = bisect.bisect_left(planner.allowed_flights, flight)
    if index == len(planner.allowed_flights):
        return planner.horizon
    return planner.allowed_flights[index]


def _visits_too_far_apart(planner: Planner, unsafe: int, unrestricted: Events) -> NoPlanError:
    """`unrestricted` is the plan with every flight allowed, or is empty if there is none."""
    visits = planner.allowed_flights
    previous = visits[bisect.bisect_left(visits, unsafe) - 1]
    following = _next_visit_or_horizon(planner, unsafe)
    end = "the next visit" if following < planner.horizon else "the horizon"
    problem = (
        f"the visits are too far apart: {no_plan.reaches_limit(planner, unsafe)}, between the "
        f"visit at {planner.in_words(previous)} and {end} at {planner.in_words(following)}"
    )
    fix = f"move a visit to {planner.in_words(unsafe - 1)} or sooner, or add visits"
    flights = [flight for flight, _ in unrestricted]
    if len(flights) > 1:
        shortest = min(later - sooner for sooner, later in itertools.pairwise(flights))
        hours = shortest * planner.case.usage.hours_per_flight
        fix += (
            ". With inspections allowed on any flight, the shortest interval is "
            f"{counted(shortest, 'flight')} ({hours:,.10g} h)"
        )
    return NoPlanError(problem, fix)
