"""The searches for the fewest inspections: at free times, at visits, or at one repeat interval."""

from __future__ import annotations

import bisect
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from riskengine.core.errors import InputError
from riskengine.model.analysis import Method
from riskengine.model.case import Case
from riskengine.model.inspection import Inspection
from riskengine.solver.curve import Events, PlanTrials, RiskCurve

MOST_INSPECTIONS = 250
# An inspection that removes less of the risk than this is no remedy.
_LEAST_EFFECT = 2e-3
# The search gives up once this many inspections set a pace that needs this many times the most.
_PACE_COUNT, _PACE_EXCESS = 12, 5
_FIRST_VISITS_TRIED = 8
# Where repairs add risk, an inspection is tried at these shares of its interval.
_EARLIER = (0.97, 0.9, 0.8, 0.65, 0.5, 0.3)


class NoPlanError(InputError):
    """No plan was found that meets the limit. `safe_life` is the life without inspection."""

    safe_life: int | None = None


class _StoppedError(NoPlanError):
    """The search got as far as the unsafe `flight`."""

    flight = 0

    def on(self, flight: int) -> _StoppedError:
        self.flight = flight
        return self


class _NoRemedyError(_StoppedError):
    """No further inspection makes that flight safe."""


class _HarmfulRepairError(_NoRemedyError):
    """The repairs that an inspection makes are what breaks the limit."""


def trials_of(case: Case, method: Method, kinds: Sequence[int]) -> Callable[[Events], RiskCurve]:
    """The case's curve under any plan. The last few are kept, as searches ask twice of each."""
    return functools.lru_cache(maxsize=4)(PlanTrials(case, method, kinds, case.horizon).curve)


def flight_text(flights: int, case: Case) -> str:
    """A number of flights, with its hours."""
    return f"{flights:,} ({flights * case.usage.hours_per_flight:,.10g} h)"


@dataclass(frozen=True, eq=False)
class Planner:
    """Plans the inspections `kinds` of a case; its other inspections keep their times.

    Flights after `today`, to `horizon`, must be safe: (SFPOF + its error) × `margin` ≤ `limit`.
    An inspection may follow any of `slots`. `curve` gives the risk under a plan.
    """

    case: Case
    method: Method
    limit: float
    margin: float
    kinds: tuple[int, ...]
    curve: Callable[[Events], RiskCurve]
    today: int
    horizon: int
    slots: Sequence[int]
    most: int
    progress: Callable[[int, int], None] | None = None

    @property
    def is_at_visits(self) -> bool:
        return not isinstance(self.slots, range) or self.slots.step > 1

    def inspections(self, events: Events) -> tuple[Inspection, ...]:
        """The case's inspections, with the planned kinds at these times."""
        result = []
        for index, kind in enumerate(self.case.inspection):
            if index not in self.kinds:
                result.append(kind)
            elif flights := tuple(flight for flight, which in events if which == index):
                result.append(kind.replace(flights=flights, hours=None))
        return tuple(result)

    def unsafe_on(self, curve: RiskCurve, after: int = 0) -> int | None:
        """The first flight of a curve that is not safe, looking only past flight `after`."""
        first = max(after, self.today) + 1
        return curve.first_above(self.method, self.limit / self.margin, first, bound=True)

    def first_unsafe(self, events: Events, after: int = 0) -> int | None:
        """The same, under a plan."""
        return self.unsafe_on(self.curve(events), after)

    def _risk(self, events: Events, flight: int) -> float:
        return float(self.curve(events).sfpof(self.method, [flight])[0])

    def _text(self, flights: int) -> str:
        return flight_text(flights, self.case)

    def _passes(self, flight: int) -> str:
        return f"SFPOF reaches the limit on flight {self._text(flight)}"

    def free_slot(self, events: Events, before: int) -> int | None:
        """The latest slot before a flight that holds no planned inspection."""
        taken = {flight for flight, _ in events}
        latest = reversed(range(bisect.bisect_left(self.slots, before)))
        return next((self.slots[i] for i in latest if self.slots[i] not in taken), None)

    def extended(self, events: Events, kind: int, unsafe: int) -> tuple[Events, int | None]:
        """The plan with one more inspection, as late as it can be, and its first unsafe flight."""
        slot = self.free_slot(events, unsafe)
        if slot is None:
            raise self._no_slot(events, unsafe)
        longer = tuple(sorted((*events, (slot, kind))))
        following = self.first_unsafe(longer, slot)
        if following is not None and following <= unsafe:
            try:
                self._require_effect(events, longer, slot, following, unsafe)
            except _HarmfulRepairError:
                if (earlier := self._earlier(events, kind, slot, unsafe)) is None:
                    raise
                return earlier
        return longer, following

    def _earlier(
        self, events: Events, kind: int, slot: int, unsafe: int
    ) -> tuple[Events, int | None] | None:
        """The latest inspection before `slot` that leaves room under the limit for its repairs."""
        first = bisect.bisect_right(self.slots, events[-1][0]) if events else 0
        bad = bisect.bisect_left(self.slots, slot)

        def tried(index: int) -> tuple[Events, int | None] | None:
            longer = (*events, (self.slots[index], kind))
            following = self.first_unsafe(longer, self.slots[index])
            return (longer, following) if following is None or following > unsafe else None

        steps = {first + int((bad - first) * share) for share in _EARLIER if bad > first}
        for good in sorted(steps, reverse=True):
            if best := tried(good):
                while bad - good > 1:
                    middle = (good + bad) // 2
                    later = tried(middle)
                    good, bad, best = (middle, bad, later) if later else (good, middle, best)
                return best
            bad = good
        return None

    def _require_resolved(self, events: Events, flight: int) -> None:
        """Refuse to blame the part for a flight that only its numerical error makes unsafe."""
        curve = self.curve(events)
        is_under = self._risk(events, flight) * self.margin <= self.limit
        if is_under and not curve.converged(self.method, [flight])[0]:
            raise InputError(
                f"the solver does not reach it on flight {self._text(flight)}, whose numerical "
                "error is too large for it to be called safe",
                "shorten the horizon, or raise the limit",
                "analysis.tolerance",
            )

    def _no_slot(self, events: Events, unsafe: int) -> NoPlanError:
        self._require_resolved(events, unsafe)
        passes = f"SFPOF is {self._risk(events, unsafe):.3g} on flight {self._text(unsafe)}"
        first_free = self._free_times().start
        if unsafe <= first_free:
            fix = "check the tails of [eifs], [max_stress] and the toughness, or raise the limit"
            if self.today:
                fix = "repair or replace the part before it flies again"
            return NoPlanError(f"{passes}, before any inspection can be done", fix)
        if not events:
            fix = f"add a visit at flight {self._text(unsafe - 1)} or sooner"
            return NoPlanError(f"{passes}, before the first visit", fix)
        problem = f"{passes}, even with an inspection at every chance before it"
        fix = "use an inspection that finds smaller cracks, or replace the part by then"
        return _NoRemedyError(problem, fix).on(unsafe)

    def _require_effect(
        self, events: Events, longer: Events, slot: int, flight: int, unsafe: int
    ) -> None:
        """Refuse an inspection after `slot` that leaves the unsafe `flight` no better off."""
        before, after = self._risk(events, flight), self._risk(longer, flight)
        if after <= before * (1 - _LEAST_EFFECT):
            return
        self._require_resolved(longer, flight)
        if after > before * (1 + _LEAST_EFFECT):
            raise _HarmfulRepairError(
                f"{self._passes(flight)} because of the repairs themselves: inspecting after "
                f"flight {slot:,} raises it from {before:.3g} to {after:.3g}",
                "check the flaw sizes in repair, or use a better repair",
            ).on(unsafe)
        raise _NoRemedyError(
            f"{self._passes(flight)}, and one more inspection, after flight {slot:,}, removes "
            f"under {_LEAST_EFFECT:.1%} of it: it cannot find the cracks that carry that risk",
            "use an inspection that finds smaller cracks, or retire the part by then",
        ).on(unsafe)

    def _free_times(self) -> range:
        history, hours = self.case.history, self.case.usage.hours_per_flight
        return range(1 if history is None else history.first_free_flight(hours), self.horizon)

    def root_cause(self, error: NoPlanError) -> NoPlanError:
        """Why a search at visits failed: their spacing, unless free times get no further."""
        if not (self.is_at_visits and isinstance(error, _NoRemedyError)):
            return error
        place = bisect.bisect_left(self.slots, error.flight)
        following = self.slots[place] if place < len(self.slots) else self.horizon
        free = dataclasses.replace(
            self, slots=self._free_times(), most=MOST_INSPECTIONS, progress=None
        )
        fix = f"move a visit to flight {self._text(error.flight - 1)} or sooner, or add visits"
        causes = []
        for kind in self.kinds:
            try:
                flights = [flight for flight, _ in free.fewest(kind)]
            except NoPlanError as cause:
                causes.append(cause)
                continue
            if gaps := [later - sooner for sooner, later in itertools.pairwise(flights)]:
                fix += (
                    f"; at free times, the shortest interval in flights is {self._text(min(gaps))}"
                )
            break
        else:
            if all(getattr(cause, "flight", 0) <= following for cause in causes):
                return causes[0]
        ahead = "the next visit" if following < self.horizon else "the horizon"
        return NoPlanError(
            f"the visits are too far apart: {self._passes(error.flight)}, between the visit at "
            f"{self._text(self.slots[place - 1])} and {ahead} at {self._text(following)}",
            fix,
        )

    def _too_many(self, needs: str, unsafe: int) -> NoPlanError:
        fix = "use a better inspection, shorten the horizon, or raise max-inspections"
        return _StoppedError(f"{needs}; the search stops at {self.most} inspections", fix).on(
            unsafe
        )

    def _require_room(self, events: Events, unsafe: int) -> None:
        reach = f"{len(events)} inspections reach only flight {self._text(unsafe - 1)}"
        if len(events) >= self.most:
            raise self._too_many(reach, unsafe)
        if len(events) >= _PACE_COUNT and not self.is_at_visits:
            pace = max((unsafe - 1 - events[-5][0]) / 5, 1)
            if (needed := (self.horizon - unsafe) / pace) > _PACE_EXCESS * self.most:
                raise self._too_many(
                    f"{reach}, and the interval has shrunk to {pace:.0f}, a pace that would take "
                    f"{needed:,.0f} more",
                    unsafe,
                )

    def fewest(self, kind: int) -> Events:
        """Each inspection as late as the limit allows.

        A later inspection meets larger cracks and leaves younger repairs, so it serves every
        later flight at least as well. Where one is not enough, the slots before it are filled.
        """
        events: Events = ()
        unsafe, went_back = self.first_unsafe(events), False
        while unsafe is not None:
            self._require_room(events, unsafe)
            last = events[-1:]
            events, unsafe = self.extended(events, kind, unsafe)
            went_back |= events[-1:] == last
            if self.progress is not None:
                self.progress((unsafe or self.horizon) - self.today, self.horizon - self.today)
        for event in events if went_back else ():
            fewer = tuple(other for other in events if other != event)
            if self.first_unsafe(fewer, event[0]) is None:
                events = fewer
        return events

    def is_tight(self, events: Events) -> bool:
        """Whether each inspection, 2% of its interval later, would break the limit."""
        previous = self.today
        for index, (flight, kind) in enumerate(events):
            later = min(flight + _slack(flight - previous), self.horizon)
            # Put off, it breaks the limit by its absence, or else by its repairs.
            delays = [(events[:index], later), ((*events[:index], (later, kind)), later + 1)]
            if not any(
                self.curve(plan).first_above(self.method, self.limit, flight + 1, last)
                for plan, last in delays[: 1 + (later < self.horizon)]
            ):
                return False
            previous = flight
        return True

    def repeated(self, kind: int, first: int, every: int) -> Events:
        """An inspection after flight `first`, and after each `every` flights to the horizon."""
        return tuple((flight, kind) for flight in range(first, self.horizon, every))

    def repeating(self, kind: int, first: int | None) -> tuple[Events, int | None]:
        """The latest first inspection and the longest interval; no interval if one is enough."""
        unsafe = self.first_unsafe(())
        if unsafe is None and first is None:
            return (), None
        latest = bisect.bisect_left(self.slots, unsafe or self.horizon)
        if unsafe is not None and not latest:
            raise self._no_slot((), unsafe)
        if first is not None:
            if unsafe is not None and first >= unsafe:
                fix = f"inspect after flight {self._text(unsafe - 1)} at the latest"
                raise NoPlanError(f"{self._passes(unsafe)}, before the first inspection", fix)
            return self._longest(kind, first)
        # Among uneven visits, an earlier first one may be the only one that repeats.
        tried = 1 if isinstance(self.slots, range) else _FIRST_VISITS_TRIED
        plans, errors = [], []
        for start in reversed(self.slots[max(latest - tried, 0) : latest]):
            try:
                plans.append(self._longest(kind, start))
            except NoPlanError as error:
                errors.append(error)
        if not plans:
            raise errors[0]
        return min(plans, key=lambda plan: len(plan[0]))

    def _intervals(self, first: int, longest: int) -> Sequence[int]:
        """The intervals, in rising order, that keep to the slots and to the most inspections."""
        shortest = math.ceil((self.horizon - first) / self.most)
        if isinstance(self.slots, range):
            step = self.slots.step
            return range(step * math.ceil(shortest / step), longest + 1, step)
        visits = set(self.slots)
        gaps = (visit - first for visit in self.slots if shortest <= visit - first <= longest)
        return [gap for gap in gaps if visits.issuperset(range(first, self.horizon, gap))]

    def _longest(self, kind: int, first: int) -> tuple[Events, int | None]:
        once = ((first, kind),)
        unsafe = self.first_unsafe(once, first)
        if unsafe is None:
            return once, None
        intervals = self._intervals(first, unsafe - 1 - first)

        def is_safe(index: int) -> bool:
            return self.first_unsafe(self.repeated(kind, first, intervals[index]), first) is None

        # Short intervals are slow to try, so come down to them from the long ones.
        bad, good = len(intervals), len(intervals) - 1
        while good >= 0 and not is_safe(good):
            bad, good = good, min(good - 1, bisect.bisect_left(intervals, 0.7 * intervals[good]))
        if good < 0:
            if self.is_at_visits:
                # If no choice of visits would do, its reason is the better one.
                self.fewest(kind)
            among = " that falls on the visits" if self.is_at_visits else ""
            raise self._too_many(
                f"after a first inspection at flight {first:,}, SFPOF reaches the limit again on "
                f"flight {self._text(unsafe)}, and no one repeat interval{among} holds it to the "
                "horizon",
                unsafe,
            )
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if is_safe(middle) else (good, middle)
        return self.repeated(kind, first, intervals[good]), intervals[good]

    def is_tight_repeat(self, events: Events, every: int) -> bool:
        """Whether a repeat interval 2% longer would break the limit."""
        first, kind = events[0]
        longer = self.curve(self.repeated(kind, first, every + _slack(every)))
        return longer.first_above(self.method, self.limit, first + 1) is not None


def _slack(interval: int) -> int:
    """2% of an interval, in whole flights: rounded down, unless that leaves under two."""
    return interval // 50 if interval >= 100 else max(math.ceil(interval / 50), 1)
