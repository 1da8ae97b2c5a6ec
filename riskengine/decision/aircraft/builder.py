"""The one builder of an aircraft's case, from a base case and what is recorded of that aircraft."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.core.text import listed
from riskengine.decision.aircraft.changing_usage import FOR_ALL_PARTS, FOR_SURVIVORS, ChangingUsage
from riskengine.decision.aircraft.history import is_crack, join_histories
from riskengine.decision.aircraft.location import Location, PastInspections
from riskengine.model.case import Case
from riskengine.model.scatter import Factor, TimeScatter, scaled
from riskengine.model.service.history import Finding, History
from riskengine.model.service.inspection import Inspection, Repeating, to_flight


class CaseBuilder:
    """Builds the case of one location on one aircraft. It changes three things in the `base` case:

    - The location's usage multiplies the case's own usage factor, fixed or random. Where it is
      tracked, it changes with time, and so may the largest stress.
    - The `recorded` history joins the case's own, so that each inspection counts once.
    - The location's own schedule replaces the times of the case's inspections.

    `recorded` holds today and the location's findings. With it, a past inspection earns credit
    only by its finding, so the schedule starts after today. Without it, the whole schedule is
    taken as done. With `is_today_open`, an inspection that is scheduled for today and has no
    finding is still to come, as it is in a case file. `hours` are those flown by today.
    """

    def __init__(
        self,
        base: Case,
        location: Location,
        recorded: History | None = None,
        *,
        hours: float = 0.0,
        is_today_open: bool = False,
    ) -> None:
        if location.usage_log is not None and location.usage_log.scatter is not None:
            base = _with_usage_scatter(base, location.usage_log.scatter)
        self.base, self.location, self.recorded = base, location, recorded
        self.hours_per_flight = base.usage.hours_per_flight
        self.usage = location.usage_path(hours, self.hours_per_flight)
        self._is_today_open = is_today_open
        self.history = base.history
        self.record_diagnostics: list[Diagnostic] = []
        if recorded is not None:
            self.history, self.record_diagnostics = join_histories(recorded, base)

    @classmethod
    def of_sheet_row(
        cls, base: Case, location: Location, hours: float, past: PastInspections
    ) -> CaseBuilder:
        """The builder for a location whose aircraft has flown `hours`."""
        if hours >= base.usage.hours_per_flight / 2:
            return cls(base, location, past.history(hours, location.findings, base), hours=hours)
        # A history starts at the first flight, so an aircraft that has not flown can have none.
        if location.findings or (base.history is not None and base.history.inspection):
            fix = f"correct its hours, or take them out of the sheet and {section('[history]')}"
            raise InputError(f"has findings, but at {hours:g} hours it has not flown", fix)
        if base.history is not None:
            base = base.replace(history=None)
        return cls(base, location)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Each past inspection once, from the sheet and the case together."""
        return () if self.history is None else self.history.inspection

    def known_crack(self) -> Finding | None:
        """The last measurement of a crack that no finding repairs."""
        cracks = [finding for finding in self.findings if is_crack(finding)]
        cracks.sort(key=lambda finding: finding.flight(self.hours_per_flight))
        if not cracks or cracks[-1].repair is not None:
            return None
        return cracks[-1]

    def first_free_flight(self) -> int:
        """The first flight that a new inspection may follow: today's, unless that had one."""
        if self.history is None:
            return 1
        return self.history.first_free_flight(self.hours_per_flight)

    def first_scheduled_flight(self) -> int:
        """The first flight on which a scheduled inspection earns credit without a finding."""
        if self.recorded is None or self._is_today_open:
            return self.first_free_flight()
        return self.recorded.flight(self.hours_per_flight) + 1

    def whole_schedule(self, kinds: Sequence[Inspection] | None = None) -> Sequence[Inspection]:
        """The base case's inspections at this location's times, past ones included.

        `kinds` are other inspections, such as those of a study's option. If they have times of
        their own, those stand.
        """
        if kinds is None:
            kinds = self.base.inspection
        if self.location.planned is None or _times(kinds) != _times(self.base.inspection):
            return kinds
        return _at_hours(kinds, self.location.planned)

    def schedule(self, kinds: Sequence[Inspection] | None = None) -> Sequence[Inspection]:
        """The part of `whole_schedule` that earns credit."""
        whole = self.whole_schedule(kinds)
        if self.recorded is None:
            return whole
        first = self.first_scheduled_flight()
        ahead = [_from_flight(kind, first, self.hours_per_flight) for kind in whole]
        return [kind for kind in ahead if kind is not None]

    def build(self, *, judges_survivors: bool = True, **sections: Any) -> Case:
        """The location's case. `sections` then replace its own, as a study's options do.

        Unless it `judges_survivors`, a past whose usage changed is followed less closely.
        """
        changes: dict[str, Any] = {}
        if self.recorded is not None:
            changes["history"] = self.history
        has_own_schedule = self.recorded is not None or self.location.planned is not None
        if has_own_schedule and "inspection" not in sections:
            changes["inspection"] = self.schedule()
        if self.base.report is not None and self.base.report.picture:
            # A batch keeps every aircraft's case, and would keep a copy of each picture in each.
            changes["report"] = self.base.report.replace(picture=())
        changes.update(sections)
        changes.update(self._of_usage(changes, judges_survivors))
        # Checking a case takes time, so it is made once, and only if it differs from the base.
        return self.base.replace(**changes) if changes else self.base

    def _scatter_times(self, usage: float) -> TimeScatter:
        scatter = self.base.scatter or TimeScatter()
        return scatter.replace(usage=scaled(scatter.usage, usage))

    def _of_usage(self, own: dict[str, Any], judges_survivors: bool) -> dict[str, Any]:
        """The sections that the location's usage adds to its `own`."""
        if self.usage.is_steady:
            has_none = self.usage.future == 1 and self.location.usage is None
            return {} if has_none else {"scatter": self._scatter_times(self.usage.future)}
        usage = ChangingUsage(
            self.base,
            self.usage,
            self.location.usage_log,
            own.get("modification", self.base.modification),
            self.history,
            FOR_SURVIVORS if judges_survivors else FOR_ALL_PARTS,
        )
        return {
            "scatter": self._scatter_times(usage.first_usage),
            "max_stress": usage.max_stress_after(0) or self.base.max_stress,
            "modification": usage.modifications(),
            "history": usage.history(),
        }


# A fleet's aircraft then share one case, and so what is solved once for that case.
@functools.lru_cache(maxsize=64)
def _with_usage_scatter(base: Case, usage: Factor) -> Case:
    return base.replace(scatter=(base.scatter or TimeScatter()).replace(usage=usage))


def _times(kinds: Sequence[Inspection]) -> list[object]:
    return [(kind.flights, kind.hours) for kind in kinds]


def _at_hours(
    kinds: Sequence[Inspection], planned: Sequence[tuple[float, str]]
) -> list[Inspection]:
    """Each kind of inspection, at the planned hours that name it. A blank names the first."""
    names = [kind.name for kind in kinds]
    if planned and not kinds:
        fix = f"add an {section('[[inspection]]')} to the base case, to give their POD and repair"
        raise InputError("are listed, but the case has no inspection", fix, "inspections")
    hours_by_kind: dict[int, list[float]] = {}
    for hours, name in planned:
        if name and names.count(name) != 1:
            fix = f"name one of the case's inspections: {listed(map(repr, names), 'or')}"
            raise InputError(f"{name!r} does not name exactly one inspection", fix, "inspections")
        index = names.index(name) if name else 0
        hours_by_kind.setdefault(index, []).append(hours)
    return [
        kinds[index].replace(flights=None, hours=hours)
        for index, hours in sorted(hours_by_kind.items())
    ]


def _from_flight(kind: Inspection, flight: int, hours_per_flight: float) -> Inspection | None:
    """An inspection without its times before `flight`, or None if it has no others."""
    # `per_flight` is the length of one flight, in the unit of the inspection's times.
    key, per_flight = ("flights", 1.0) if kind.hours is None else ("hours", hours_per_flight)
    times = getattr(kind, key)
    if not isinstance(times, Repeating):
        ahead = [time for time in times if to_flight(time, per_flight) >= flight]
        return kind.replace(**{key: ahead}) if ahead else None
    first = times.first or times.every
    intervals_past = math.floor(((flight - 0.5) * per_flight - first) / times.every)
    first += times.every * max(intervals_past, 0)
    while to_flight(first, per_flight) < flight:
        first += times.every
    if times.last is not None:
        # Adding up intervals can put the last time a rounding error beyond `last`.
        if first > times.last * (1 + 1e-12):
            return None
        first = min(first, times.last)
    return kind.replace(**{key: times.replace(first=first)})
