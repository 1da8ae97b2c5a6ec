"""The search for a threshold and one repeat interval: the latest first time, then the longest."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence

from riskengine.decision.planning import no_plan
from riskengine.decision.planning.fewest import fewest_inspections, two_percent_of
from riskengine.decision.planning.no_plan import NoPlanError
from riskengine.decision.planning.planner import FoundPlan, Planner, inspectable_flights
from riskengine.solver.curve import Events

# Among uneven visits, this many of the latest safe ones are tried as the first inspection.
_FIRST_VISITS_TRIED = 8
# After an interval that is not safe, the next to be tried is about this share of it.
_SHORTER = 0.7
# Sampled trials do not tell apart two intervals whose ratio is less than this.
_SAMPLED_RESOLUTION = 1.03


def repeating_plan(planner: Planner, kind: int, first: int | None) -> FoundPlan:
    """The plan with the longest interval, from the flight `first` or else as late as is safe.

    It has no interval if one inspection is enough.
    """
    unsafe = planner.first_unsafe(())
    if unsafe is None:
        return FoundPlan(()) if first is None else _with_longest_interval(planner, kind, first)
    allowed = planner.allowed_flights
    safe_starts = allowed[: bisect.bisect_left(allowed, unsafe)]
    if not safe_starts:
        raise no_plan.no_flight_left(planner, (), unsafe, inspectable_flights(planner.case).start)
    if first is None:
        return _from_best_start(planner, kind, safe_starts)
    if first >= unsafe:
        problem = f"{no_plan.reaches_limit(planner, unsafe)}, before the first inspection"
        raise NoPlanError(problem, f"inspect after {planner.in_words(unsafe - 1)} at the latest")
    return _with_longest_interval(planner, kind, first)


def _from_best_start(planner: Planner, kind: int, safe_starts: Sequence[int]) -> FoundPlan:
    # Among uneven visits, an earlier start may be the only one from which an interval repeats.
    count = 1 if isinstance(safe_starts, range) else _FIRST_VISITS_TRIED
    plans, errors = [], []
    for start in reversed(safe_starts[-count:]):
        try:
            plans.append(_with_longest_interval(planner, kind, start))
        except NoPlanError as error:
            errors.append(error)
    if not plans:
        raise errors[0]
    return min(plans, key=lambda plan: len(plan.events))


def _repeated(planner: Planner, kind: int, first: int, interval: int) -> Events:
    """An inspection after the flight `first`, and after each `interval` to the horizon."""
    return tuple((flight, kind) for flight in range(first, planner.horizon, interval))


def _possible_intervals(planner: Planner, first: int, longest: int) -> Sequence[int]:
    """The intervals, in rising order, that keep to the allowed flights and count of inspections."""
    allowed = planner.allowed_flights
    shortest = math.ceil((planner.horizon - first) / planner.max_inspections)
    if isinstance(allowed, range):
        return range(allowed.step * math.ceil(shortest / allowed.step), longest + 1, allowed.step)
    visits = set(allowed)
    gaps = [visit - first for visit in allowed if shortest <= visit - first <= longest]
    return [gap for gap in gaps if visits.issuperset(range(first, planner.horizon, gap))]


def _with_longest_interval(planner: Planner, kind: int, first: int) -> FoundPlan:
    once = ((first, kind),)
    unsafe = planner.first_unsafe(once, after=first)
    if unsafe is None:
        return FoundPlan(once)
    intervals = _possible_intervals(planner, first, longest=unsafe - 1 - first)

    def is_safe(index: int) -> bool:
        plan = _repeated(planner, kind, first, intervals[index])
        return planner.is_safe(plan, after=first)

    # `good` and `bad` are indexes in `intervals`. A short interval has many inspections and is
    # slow to try, so step down from the longest until one is safe, and only then bisect.
    good, bad = len(intervals) - 1, len(intervals)
    while good >= 0 and not is_safe(good):
        bad = good
        good = min(bad - 1, bisect.bisect_left(intervals, _SHORTER * intervals[bad]))
    if good < 0:
        raise _no_interval(planner, kind, first, unsafe)
    while bad - good > 1:
        if planner.is_sampled and intervals[bad - 1] <= _SAMPLED_RESOLUTION * intervals[good]:
            break
        middle = (good + bad) // 2
        if is_safe(middle):
            good = middle
        else:
            bad = middle
    return FoundPlan(_repeated(planner, kind, first, intervals[good]), intervals[good])


def _no_interval(planner: Planner, kind: int, first: int, unsafe: int) -> NoPlanError:
    interval = "no one repeat interval"
    if planner.is_at_visits:
        # If no choice of visits would do, this raises with a more useful reason.
        fewest_inspections(planner, kind)
        interval += " that falls on the visits"
    reason = (
        f"after a first inspection at {planner.in_words(first)}, SFPOF reaches the limit again on "
        f"{planner.in_words(unsafe)}, and {interval} holds it to the horizon"
    )
    return no_plan.too_many_inspections(planner, reason, unsafe)


def is_repeat_tight(planner: Planner, events: Events, interval: int) -> bool:
    """Whether a repeat interval that is 2% longer would break the limit."""
    first, kind = events[0]
    longer = _repeated(planner, kind, first, interval + two_percent_of(interval))
    return planner.curve(longer).first_above(planner.method, planner.limit, first + 1) is not None
