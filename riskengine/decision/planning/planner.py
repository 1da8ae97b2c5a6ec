"""The searches for the fewest inspections: at free times, at visits, or at one repeat interval."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from riskengine.decision.planning.probe import Probe
from riskengine.decision.runs import run_at
from riskengine.errors import InputError
from riskengine.model.analysis import Method
from riskengine.model.case import Case
from riskengine.model.inspection import Inspection

# Planned inspections in order, each as (flight, index into the case's `inspection`).
Events = tuple[tuple[int, int], ...]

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


class _HarmfulRepairError(NoPlanError):
    """The repairs that an inspection makes are what breaks the limit."""


@dataclass(frozen=True, eq=False)
class Planner:
    """Plans the inspections `kinds` of a case; its other inspections keep their times.

    Flights after `today`, to `horizon`, must be safe. An inspection may follow any of `slots`.
    """

    case: Case
    method: Method
    limit: float
    kinds: tuple[int, ...]
    today: int
    horizon: int
    slots: Sequence[int]
    most: int
    watch: tuple[int, ...] = ()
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

    def probe(self, events: Events) -> Probe:
        case = self.case.replace(inspection=self.inspections(events))
        return Probe(case, self.method, self.limit, watch=self.watch)

    def first_unsafe(self, events: Events, after: int = 0, guess: int | None = None) -> int | None:
        """The first flight that is not safe under a plan, looking only past flight `after`."""
        return self.probe(events).first_unsafe(max(after, self.today) + 1, self.horizon, guess)

    def risk(self, events: Events, flights: Sequence[int]) -> list[float]:
        """SFPOF on rising `flights`."""
        inspections = self.inspections(tuple(e for e in events if e[0] < flights[-1]))
        result = run_at(self.case, [self.method], flights, inspection=inspections)
        return result["sfpof"].values[0].tolist()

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
        guess = unsafe - events[-1][0] if events else None
        following = self.first_unsafe(longer, slot, guess)
        if following is not None and following <= unsafe:
            try:
                self._require_effect(events, longer, slot, following)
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

    def _no_slot(self, events: Events, unsafe: int) -> NoPlanError:
        (risk,) = self.risk(events, [unsafe])
        passes = f"SFPOF reaches the limit on flight {unsafe:,} ({risk:.3g})"
        if unsafe == 1 or (unsafe == self.today + 1 and not self.is_at_visits and not events):
            fix = "check the tails of [eifs], [max_stress] and the toughness, or raise the limit"
            if self.today:
                fix = "repair or replace the part before it flies again"
            return NoPlanError(f"{passes}, before any inspection can be done", fix)
        if not events:
            fix = f"add a visit at flight {unsafe - 1:,} or sooner"
            return NoPlanError(f"{passes}, before the first visit", fix)
        fix = "add visits, or use an inspection that finds smaller cracks"
        return NoPlanError(f"{passes}, even with an inspection at every chance before it", fix)

    def _require_effect(self, events: Events, longer: Events, slot: int, flight: int) -> None:
        (before,), (after,) = self.risk(events, [flight]), self.risk(longer, [flight])
        passes = f"SFPOF reaches the limit on flight {flight:,}"
        if after > before * (1 + _LEAST_EFFECT):
            raise _HarmfulRepairError(
                f"{passes} because of the repairs themselves: inspecting after flight {slot:,} "
                f"raises it from {before:.3g} to {after:.3g}",
                "check the flaw sizes in repair, or use a better repair",
            )
        if after > before * (1 - _LEAST_EFFECT):
            where = "at the latest free visit," if self.is_at_visits else "after"
            raise NoPlanError(
                f"{passes}, and one more inspection, {where} flight {slot:,}, removes under "
                f"{_LEAST_EFFECT:.1%} of it: it cannot find the cracks that carry that risk",
                "use an inspection that finds smaller cracks"
                + (", or add visits" if self.is_at_visits else ", or retire the part by then"),
            )

    def _too_many(self, needs: str) -> NoPlanError:
        fix = "use a better inspection, shorten the horizon, or raise max-inspections"
        return NoPlanError(f"{needs}; the search stops at {self.most} inspections", fix)

    def _require_room(self, events: Events, unsafe: int) -> None:
        reach = f"{len(events)} inspections reach only flight {unsafe - 1:,}"
        if len(events) >= self.most:
            raise self._too_many(reach)
        if len(events) >= _PACE_COUNT and not self.is_at_visits:
            pace = max((unsafe - 1 - events[-5][0]) / 5, 1)
            if (needed := (self.horizon - unsafe) / pace) > _PACE_EXCESS * self.most:
                raise self._too_many(
                    f"{reach}, and the interval has shrunk to {pace:.0f}, a pace that would take "
                    f"{needed:,.0f} more"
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

    def loose(self, events: Events) -> list[int]:
        """The inspections that could come 2% of their interval later, within the limit."""
        result, previous = [], self.today
        for index, (flight, kind) in enumerate(events):
            ahead = range(flight + 1, min(flight + _slack(flight - previous), self.horizon) + 1)
            flights = sorted({*ahead[:: max(len(ahead) // 4, 1)], ahead[-1]})
            later = (*events[:index], (ahead[-1], kind))
            if max(self.risk(later, [*flights, ahead[-1] + 1])) <= self.limit:
                result.append(flight)
            previous = flight
        return result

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
                problem = (
                    f"SFPOF reaches the limit on flight {unsafe:,}, before the first inspection"
                )
                raise NoPlanError(problem, f"inspect after flight {unsafe - 1:,} at the latest")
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
            events = self.repeated(kind, first, intervals[index])
            return self.first_unsafe(events, first, intervals[index]) is None

        # Short intervals are slow to try, so come down to them from the long ones.
        bad, good = len(intervals), len(intervals) - 1
        while good >= 0 and not is_safe(good):
            bad, good = good, min(good - 1, bisect.bisect_left(intervals, 0.7 * intervals[good]))
        if good < 0:
            among = " that falls on the visits" if self.is_at_visits else ""
            raise self._too_many(
                f"after a first inspection at flight {first:,}, SFPOF reaches the limit again on "
                f"flight {unsafe:,}, and no one repeat interval{among} holds it to the horizon"
            )
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if is_safe(middle) else (good, middle)
        return self.repeated(kind, first, intervals[good]), intervals[good]

    def is_loose_repeat(self, events: Events, every: int) -> bool:
        """Whether a repeat interval 2% longer would still be within the limit."""
        first, kind = events[0]
        case = self.probe(self.repeated(kind, first, every + _slack(every))).case
        probe = Probe(case, self.method, self.limit, margin=False)
        return probe.first_unsafe(first + 1, self.horizon, every) is None


def _slack(interval: int) -> int:
    """2% of an interval, in whole flights: rounded down, unless that leaves under two."""
    return interval // 50 if interval >= 100 else max(math.ceil(interval / 50), 1)
