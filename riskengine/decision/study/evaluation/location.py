"""One location on one aircraft, under one option. An option never changes its past."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from riskengine.core.diagnostics import Diagnostic
from riskengine.decision.aircraft.builder import CaseBuilder
from riskengine.decision.aircraft.changing_usage import CHANGE_OF_USAGE
from riskengine.decision.aircraft.history import correlation_for, finding_name
from riskengine.decision.aircraft.location import Location
from riskengine.decision.study.evaluation.timeline import Timeline
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import PHYSICAL, Study, builder_in_study
from riskengine.decision.study.options import Option, Scoped, Timed
from riskengine.model.analysis import Analysis
from riskengine.model.case import Case
from riskengine.model.service.inspection import Inspection
from riskengine.model.service.modification import Modification
from riskengine.model.sizes.eifs import Eifs, initial_sizes
from riskengine.solver.superposition.location import SharedLocation
from riskengine.solver.superposition.population import Service
from riskengine.solver.totals import ALL_PARTS, POPULATION

# The names of the inspections that an option adds.
CAMPAIGN, WHEN_DUE = "campaign", "when due"

# Keys of the case that is built, which are in none of the user's files.
_FINDING_KEY = re.compile(r"history\.inspection\[(\d+)\](?:\.size)?")
_MODIFICATION_KEY = re.compile(r"modification\[(\d+)\]")


class LocationEvents(NamedTuple):
    """What is done to one location from today on. Every time is in flights."""

    inspections: tuple[Inspection, ...] = ()
    modifications: tuple[Modification, ...] = ()
    """The option's. The case's own are not among them."""


class LocationUnderOption:
    """A location of an aircraft. `eifs` replaces its initial sizes, if they have been refitted.

    `base` is the case that it has lived by so far. `changed` is what the option makes of that,
    from the option's own time on. `as_it_stands` builds its case from the study's own.
    """

    def __init__(
        self,
        study: Study,
        aircraft: Aircraft,
        location: Location,
        option: Option,
        eifs: Eifs | None,
        as_it_stands: CaseBuilder,
    ) -> None:
        self.tail, self.name, self.option = aircraft.tail, location.name, option
        self.fleet, self._method = study.fleet, study.judged_by
        self._aircraft, self._days = aircraft, study.days
        self.base = self.changed = study.cases[location.case]
        if self.is_covered_by(option):
            self.changed = option.cases.get(location.case, self.base)
        if study.holds_from_new(option):
            if self.changed.eifs != self.base.eifs:
                eifs = None  # The what-if's own initial sizes are the point of it.
            self.base = self.changed
        self._eifs = eifs or self.base.eifs
        self.builder = as_it_stands
        if self.base is not study.cases[location.case]:
            self.builder = builder_in_study(study, aircraft, location, self.base)
        # The correlation of its past inspections also serves those that the option adds.
        self.correlation = self.base.history.correlation if self.base.history else None
        if study.fleet is not None:
            self.correlation = correlation_for(study.fleet.correlation, self.base)

    def is_covered_by(self, measure: Scoped) -> bool:
        """Whether a measure is done here."""
        return measure.covers(self.tail, self.name)

    def scheduled(self, timeline: Timeline, last: int) -> tuple[Inspection, ...]:
        """The case's inspections from today to flight `last`, with any change by the option."""
        first = self.builder.first_scheduled_flight()
        if self.changed.inspection == self.base.inspection:
            return self._between(self.base.inspection, first, last)
        change = max(timeline.flight_for(self.option), first)
        before = self._between(self.base.inspection, first, min(change - 1, last))
        return before + self._between(self.changed.inspection, change, last)

    def _between(
        self, kinds: Sequence[Inspection], first: int, last: int
    ) -> tuple[Inspection, ...]:
        """This location's times for some kinds of inspection, from flight `first` to `last`."""
        inspections = []
        for kind in self.builder.whole_schedule(kinds):
            every = kind.flight_numbers(self.builder.hours_per_flight, last)
            flights = [flight for flight in every if first <= flight <= last]
            if flights:
                inspections.append(kind.replace(flights=flights, hours=None))
        return tuple(inspections)

    def modifications(self, timeline: Timeline) -> tuple[Modification, ...]:
        """The option's changes to the part and its use, none of them before today."""

        def flight_for(measure: Timed) -> int:
            return max(timeline.flight_for(measure), 1)

        sections = {}
        for key in PHYSICAL if self.changed is not self.base else ():
            new = getattr(self.changed, key)
            if new and new != getattr(self.base, key):
                sections[key] = new
        changes = []
        if sections:
            changes.append(Modification(flights=flight_for(self.option), **sections))
        restriction = self.option.restriction
        if restriction is not None and self.is_covered_by(restriction):
            growth, stress = restriction.growth_factor, restriction.largest_stress_factor
            if growth != 1 or stress != 1:
                flight = flight_for(restriction)
                changes.append(
                    Modification(flights=flight, growth_factor=growth, stress_factor=stress)
                )
        for rework in self.option.modification:
            if self.is_covered_by(rework):
                changes.append(rework.at(flight_for(rework)))
        return tuple(changes)

    def case(self, events: LocationEvents, last: int) -> Case:
        """The case to solve, as far as flight `last`."""
        given = self.base.analysis
        in_time = [change for change in events.modifications if change.flight(1) < last]
        return self.builder.build(
            judges_survivors=POPULATION[self._method] != ALL_PARTS,
            analysis=Analysis(flights=last, tolerance=given.tolerance, sampling=given.sampling),
            eifs=self._eifs,
            inspection=events.inspections,
            repair_type=self.changed.repair_type,
            modification=(*self.base.modification, *in_time),
        )

    def service(
        self, shared: SharedLocation, events: LocationEvents, today: int, last: int
    ) -> Service | None:
        """What sets it apart from the same location on other aircraft. None if it is modified."""
        hours, history = self.builder.hours_per_flight, self.builder.history
        changes = (*self.base.modification, *events.modifications)
        if self.builder.location.has_own_loads or any(
            each.flight(hours) < last for each in changes
        ):
            return None
        inspections = [
            (flight, kind)
            for kind in events.inspections
            for flight in kind.flight_numbers(hours, last)
            if flight <= last
        ]
        inspections.sort(key=lambda event: event[0])
        # The full solver words any refusal, such as that of an inspection in the past.
        if inspections and inspections[0][0] < max(today, self.builder.first_free_flight()):
            return None
        timeline = Timeline.of(self._aircraft, self.fleet, hours)
        return Service(
            size=initial_sizes(self._eifs, shared.part.curve, hours),
            usage=self.builder.usage.times(shared.speed),
            findings=history.observations(hours) if history else (),
            today=today,
            inspections=inspections,
            last=last,
            last_reported=int(timeline.flights_by(self._days)) + 1,
        )

    def in_users_terms(self, text: str) -> str:
        """Name the findings and the option's modifications, where `text` has their keys."""

        def finding(match: re.Match[str]) -> str:
            if self.builder.recorded is None:
                return match[0]
            return finding_name(self.builder.findings[int(match[1]) - 1])

        def modification(match: re.Match[str]) -> str:
            if int(match[1]) <= len(self.base.modification):
                return match[0]
            if not (self.option.modification or self.option.restriction or self.option.cases):
                return f"a {CHANGE_OF_USAGE}"
            return f"the modification in “{self.option.name}”"

        return _MODIFICATION_KEY.sub(modification, _FINDING_KEY.sub(finding, text))

    def said_of_it(self, diagnostic: Diagnostic) -> Diagnostic:
        """A diagnostic of its case, as one of this location."""
        fields = diagnostic.to_dict()
        fields["message"] = self.in_users_terms(diagnostic.message)
        fields["subjects"] = [self.in_users_terms(subject) for subject in diagnostic.subjects]
        return Diagnostic.from_dict(fields).about(self.name)
