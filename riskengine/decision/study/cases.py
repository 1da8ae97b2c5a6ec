"""The case of one location on one aircraft, under one option. Its past is never changed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from riskengine.decision.batch.case import inspected_at
from riskengine.decision.study.fleet import Aircraft, Location
from riskengine.decision.study.inputs import PHYSICAL, Study
from riskengine.decision.study.options import Option
from riskengine.decision.study.timeline import Timeline
from riskengine.model.analysis import Analysis
from riskengine.model.case import Case
from riskengine.model.history import History
from riskengine.model.inspection import Inspection
from riskengine.model.modification import Modification
from riskengine.model.scatter import TimeScatter, scaled
from riskengine.model.sizes.eifs import Eifs

CAMPAIGN, WHEN_DUE = "campaign", "when due"


@dataclass(frozen=True, eq=False)
class Site:
    """One location under one option.

    `case` is what it has lived by so far, and `changed` what the option makes of that from its
    own time on. `eifs` replaces the initial sizes, if they have been refitted.
    """

    tail: str
    place: Location
    case: Case
    changed: Case
    history: History | None
    eifs: Eifs | None

    @classmethod
    def of(
        cls, study: Study, aircraft: Aircraft, place: Location, option: Option, eifs: Eifs | None
    ) -> Site:
        """A location of an aircraft in a study."""
        case = changed = study.cases[place.case]
        if option.covers(aircraft.tail, place.name):
            changed = option.cases.get(place.case, case)
        if study.holds_from_new(option):
            case, eifs = changed, eifs if changed.eifs == case.eifs else None
        history = case.history
        if study.fleet is not None:
            has_flown = aircraft.hours >= case.usage.hours_per_flight / 2
            history = (
                study.fleet.history(aircraft.hours, place.findings, case) if has_flown else None
            )
        return cls(aircraft.tail, place, case, changed, history, eifs)

    def free_flight(self, line: Timeline) -> int:
        """The first flight that a new inspection may follow."""
        return self.history.first_free_flight(line.hours) if self.history else 1

    def _planned(self, case: Case, first: int, last: int, line: Timeline) -> Iterator[Inspection]:
        kinds = list(case.inspection)
        times = [[(k.flights, k.hours) for k in c.inspection] for c in (case, self.case)]
        if self.place.planned is not None and times[0] == times[1]:
            kinds = inspected_at(case, self.place.planned)
        for kind in kinds:
            if ahead := [n for n in kind.flight_numbers(line.hours, last) if first <= n <= last]:
                yield kind.replace(flights=ahead, hours=None)

    def inspections(self, option: Option, line: Timeline, last: int) -> tuple[Inspection, ...]:
        """The case's inspections that are still to come. A sheet's row says what was done today."""
        own = self.history is self.case.history
        first = self.free_flight(line) if own else line.today + 1
        if self.changed.inspection == self.case.inspection:
            return tuple(self._planned(self.case, first, last, line))
        change = max(line.flight_for(option), first)
        before = self._planned(self.case, first, min(change - 1, last), line)
        return (*before, *self._planned(self.changed, change, last, line))

    def modifications(self, option: Option, line: Timeline) -> tuple[Modification, ...]:
        """The option's changes to the part and its use, none of them before today."""
        changes = []
        pairs = {key: (getattr(self.case, key), getattr(self.changed, key)) for key in PHYSICAL}
        if sections := {key: new for key, (old, new) in pairs.items() if new and new != old}:
            changes.append(Modification(flights=max(line.flight_for(option), 1), **sections))
        limits = option.restriction
        if limits and limits.covers(self.tail, self.place.name):
            factors = {"growth_factor": limits.growth_factor, "stress_factor": limits.stress_factor}
            if set(factors.values()) != {1.0}:
                changes.append(Modification(flights=max(line.flight_for(limits), 1), **factors))
        for rework in option.modification:
            if rework.covers(self.tail, self.place.name):
                changes.append(rework.at(max(line.flight_for(rework), 1)))
        return tuple(changes)

    def built(
        self,
        inspections: tuple[Inspection, ...],
        modifications: tuple[Modification, ...],
        last: int,
    ) -> Case:
        """The case to solve, as far as flight `last`."""
        case, given = self.case, self.case.analysis
        changes: dict[str, Any] = {
            "analysis": Analysis(flights=last, tolerance=given.tolerance, sampling=given.sampling),
            "eifs": self.eifs or case.eifs,
            "history": self.history,
            "inspection": inspections,
            "repair_type": self.changed.repair_type,
            "modification": (*case.modification, *(m for m in modifications if m.flight(1) < last)),
        }
        if self.place.usage is not None:
            scatter = case.scatter or TimeScatter()
            changes["scatter"] = scatter.replace(usage=scaled(scatter.usage, self.place.usage))
        return case.replace(**changes)
