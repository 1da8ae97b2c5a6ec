"""Whether each action of an earlier study is done, by what the fleet's records now hold."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import xarray as xr

from riskengine.decision.aircraft.location import InspectionRecord
from riskengine.decision.study.changes.findings import ChangedFindings, finding_in_words
from riskengine.decision.study.dataset import study_of
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import PHYSICAL, Study
from riskengine.decision.study.options import Rework
from riskengine.decision.study.tasks import TaskCard, detectable_sizes, study_tasks
from riskengine.decision.study.usage import LocationUsage

OVERDUE, OPEN, DONE, LAPSED = "overdue", "open", "done", "lapsed"
# An inspection by another method counts if its a90 is no more than this many times the one asked.
_SAME_POD = 1.05
# These ask only that the aircraft flies no further, so one that has not is never overdue.
_BY_HOURS_ALONE = ("Stop", "Ground")


class PastAction(NamedTuple):
    """One action of the earlier study, at one location."""

    status: str
    """"overdue", "open" or "done"; or "lapsed" if it is no longer asked for."""
    tail: str
    location: str
    action: str
    detail: str
    date: datetime.date | None
    hours: float
    """It was due by its date or by these airframe hours, whichever came first."""
    note: str
    """What the records show."""


class _Evidence(NamedTuple):
    """What the records show of one action."""

    is_done: bool
    note: str
    hours: float = 0.0
    """When it was done, if that is recorded."""


def past_actions(
    earlier: xr.Dataset, option: str, now: Study, findings: Mapping[str, Sequence[ChangedFindings]]
) -> list[PastAction]:
    """The actions of one `option` of an earlier result. `findings` are those that differ, by tail.

    The overdue ones come first and the open ones last, each in order of time.
    """
    checker = _Checker(study_of(earlier), option, now, findings)
    tasks = map(TaskCard._make, study_tasks(earlier, option).itertuples(index=False))
    order = (OVERDUE, DONE, LAPSED, OPEN)
    return sorted(map(checker.checked, tasks), key=lambda each: order.index(each.status))


def _only_renews(rework: Rework) -> bool:
    """Whether a modification is what a sheet calls a repair: a new flaw, and nothing else."""
    has_factors = rework.growth_factor != 1 or rework.largest_stress_factor != 1
    has_sections = any(getattr(rework, key) for key in PHYSICAL)
    return rework.size is not None and not (has_factors or has_sections)


def _timing(task: TaskCard, done_at: float, allowed: float, aircraft: Aircraft) -> str:
    """A sentence for an action that was done late, or for an inspection that was far too early."""
    if done_at > allowed:
        return f" That was {done_at - task.hours:,.0f} h late."
    if task.action == "Inspect" and done_at and task.hours - done_at > aircraft.hours_per_year / 4:
        return f" That was {task.hours - done_at:,.0f} h early, so the next may be due sooner."
    return ""


class _Checker:
    """Holds each task against the records. Give them in order: one finding does one inspection."""

    def __init__(
        self,
        before: Study,
        option: str,
        now: Study,
        findings: Mapping[str, Sequence[ChangedFindings]],
    ) -> None:
        assert now.fleet is not None
        self._before, self._now, self._fleet, self._findings = before, now, now.fleet, findings
        self._option = next(each for each in before.options if each.name == option)
        self._old = {aircraft.tail: aircraft for aircraft in before.tails}
        self._new = {aircraft.tail: aircraft for aircraft in now.tails}
        self._length = next(iter(now.cases.values())).units.length
        # The tails whose Stop was met by a finding, which the rest of their plans did not know.
        self._planned_again: set[str] = set()
        self._used: set[tuple[str, str, InspectionRecord]] = set()

    def checked(self, task: TaskCard) -> PastAction:
        """A task, with its status."""
        aircraft = self._new.get(task.tail)
        if aircraft is None:
            status, note = DONE if task.action == "Retire" else LAPSED, "It has left the fleet."
        else:
            status, note = self._status(task, aircraft)
        fields = (task.tail, task.location, task.action, task.detail, task.date, task.hours)
        return PastAction(status, *fields, note)

    def _status(self, task: TaskCard, aircraft: Aircraft) -> tuple[str, str]:
        evidence = self._evidence(task, aircraft)
        # The sheet's hours and the study's whole flights may differ by half a flight.
        case = self._now.cases[aircraft.locations[0].case]
        allowed = task.hours + case.usage.hours_per_flight / 2
        if evidence.is_done:
            if task.action == "Stop":
                self._planned_again.add(task.tail)
            return DONE, evidence.note + _timing(task, evidence.hours, allowed, aircraft)
        if task.tail in self._planned_again and task.action == "Inspect":
            return LAPSED, "It came after a Stop, so this study's actions take its place."
        if aircraft.hours > allowed:
            flown = f"It has flown {aircraft.hours - task.hours:,.0f} h past its due hours."
            return OVERDUE, f"{evidence.note} {flown}".strip()
        is_past = task.date is not None and task.date < self._fleet.date
        if is_past and task.action not in _BY_HOURS_ALONE:
            return OVERDUE, f"{evidence.note} Its date has passed.".strip()
        return OPEN, evidence.note

    def _evidence(self, task: TaskCard, aircraft: Aircraft) -> _Evidence:
        has_retired = aircraft.retires is not None and aircraft.retires <= self._fleet.date
        if has_retired or (aircraft.retires_hours or float("inf")) <= aircraft.hours:
            return _Evidence(task.action in ("Retire", *_BY_HOURS_ALONE), "It has retired.")
        places = [own for own in self._findings[task.tail] if task.location in ("", own.now.name)]
        if task.action in ("Inspect", *_BY_HOURS_ALONE):
            return self._of_inspection(task, places)
        if task.action == "Restrict":
            return self._of_restriction(aircraft, places)
        if task.action == "Retire":
            return _Evidence(False, "")
        return self._of_modification(task, places)

    def _since_then(self, task: TaskCard, own: ChangedFindings) -> list[InspectionRecord]:
        """The new findings. An old inspection that was entered late does no action."""
        hours_then = self._old[task.tail].hours
        flight = self._now.cases[own.now.case].usage.hours_per_flight
        return [each for each in own.added if each.hours > hours_then - flight or each.repaired]

    def _recorded(self, record: InspectionRecord, is_done: bool = True) -> _Evidence:
        note = f"Recorded: {finding_in_words(record, '', self._length)}."
        return _Evidence(is_done, note, record.hours)

    def _of_inspection(self, task: TaskCard, places: Sequence[ChangedFindings]) -> _Evidence:
        evidence = _Evidence(False, "")
        for own in places:
            for record in self._since_then(task, own):
                if task.action != "Inspect":
                    return self._recorded(record)
                if (task.tail, own.now.name, record) in self._used:
                    continue
                if self._finds_as_much(task, own, record):
                    self._used.add((task.tail, own.now.name, record))
                    return self._recorded(record)
                method = record.method or "the usual method"
                note = f"It was inspected by {method}, which finds less than the action asked for."
                evidence = _Evidence(False, note)
        return evidence

    def _finds_as_much(
        self, task: TaskCard, own: ChangedFindings, record: InspectionRecord
    ) -> bool:
        pod = self._fleet.finding(record, self._now.cases[own.now.case]).pod
        if record.is_crack or pod is None:
            return True
        a90, a50 = detectable_sizes(pod)
        # An a90 that is never reached is NaN, and the a50 then decides.
        return not (a90 > _SAME_POD * task.a90 or a50 > _SAME_POD * task.a50)

    def _of_modification(self, task: TaskCard, places: Sequence[ChangedFindings]) -> _Evidence:
        """A sheet records a repair. Any other change shows only in the aircraft's case."""
        for own in places:
            if self._is_a_repair(task, own.now.name):
                repairs = [each for each in own.added if each.repaired]
                if repairs:
                    return self._recorded(repairs[0])
            elif self._has_new_modification(own, self._new[task.tail]):
                return _Evidence(True, "Its case now has a further modification, before today.")
            else:
                return _Evidence(False, "Once it is done, add it to this aircraft's case.")
        return _Evidence(False, "")

    def _is_a_repair(self, task: TaskCard, location: str) -> bool:
        reworks = [each for each in self._option.modification if each.covers(task.tail, location)]
        return task.action == "Modify" and bool(reworks) and all(map(_only_renews, reworks))

    def _has_new_modification(self, own: ChangedFindings, aircraft: Aircraft) -> bool:
        old = self._before.cases[own.before.case].modification if own.before else ()
        case = self._now.cases[own.now.case]
        per_flight = case.usage.hours_per_flight
        return any(
            each not in old and each.flight(per_flight) <= aircraft.hours / per_flight + 0.5
            for each in case.modification
        )

    def _of_restriction(self, aircraft: Aircraft, places: Sequence[ChangedFindings]) -> _Evidence:
        """The sheet shows a restriction by its future usage and its flying rate."""
        restriction, old = self._option.restriction, self._old[aircraft.tail]
        assert restriction is not None
        asked = [restriction.flying_factor * old.hours_per_year]
        shown = [aircraft.hours_per_year]
        for own in places:
            if own.before is not None and restriction.growth_factor != 1:
                future = LocationUsage(self._before, old, own.before).future
                asked.append(restriction.growth_factor * future)
                shown.append(LocationUsage(self._now, aircraft, own.now).future)
        can_show = restriction.flying_factor != 1 or restriction.growth_factor != 1
        if can_show and all(now <= 1.01 * most for now, most in zip(shown, asked, strict=True)):
            return _Evidence(True, "Its future usage and its flying rate are within it.")
        return _Evidence(False, "The sheet does not show it, by future usage or by flying rate.")
