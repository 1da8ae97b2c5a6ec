"""A study's findings, held against its cases."""

from __future__ import annotations

import collections
import heapq
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.decision.aircraft.location import Location
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study, builder_in_study
from riskengine.model.checks.findings import OLDEST_TESTED, InspectedLocation, fleet_diagnostics
from riskengine.model.checks.outcomes import FindingsModel
from riskengine.model.distributions import Distribution

_CONTRADICTIONS = ("finding-contradicts-case", "more-cracks-than-expected")


class Group(NamedTuple):
    """The parts that are fitted together: those at one location that take one case."""

    location: str
    case: str


Inspected = Mapping[Group, list[InspectedLocation]]


def _has_a_crack(study: Study) -> bool:
    findings = [case.history.inspection for case in study.cases.values() if case.history]
    records = [each.findings for aircraft in study.tails for each in aircraft.locations]
    return any(each.is_crack for own in findings for each in own) or any(
        each.is_crack for own in records for each in own
    )


def _rows_needed(study: Study, every_row: bool) -> list[tuple[Aircraft, Location]]:
    """Every row, unless no crack was found: then only those that `fleet_diagnostics` would test."""
    rows = [(aircraft, each) for aircraft in study.all_aircraft() for each in aircraft.locations]
    if every_row or _has_a_crack(study):
        return rows

    def age(row: tuple[Aircraft, Location]) -> float:
        aircraft, location = row
        last = max((each.hours for each in location.findings), default=0)
        hours_per_flight = study.cases[location.case].usage.hours_per_flight
        return location.usage_path(aircraft.hours, hours_per_flight).by(last / hours_per_flight)

    by_group = collections.defaultdict(list)
    for aircraft, location in rows:
        by_group[location.name, location.case].append((aircraft, location))
    return [row for own in by_group.values() for row in heapq.nlargest(OLDEST_TESTED, own, key=age)]


def inspected_locations(study: Study, *, every_row: bool = False) -> Inspected:
    """The locations that have been inspected, with the sheet's findings and its case's.

    Without `every_row`, a fleet that has had no crack gives only its oldest parts.
    """
    groups: dict[Group, list[InspectedLocation]] = {}
    # By the name of the case, and whether tracking replaces its scatter of usage.
    models: dict[tuple[str, bool], FindingsModel] = {}
    for aircraft, location in _rows_needed(study, every_row):
        case = study.cases[location.case]
        try:
            builder = builder_in_study(study, aircraft, location)
            history = builder.history
            observations = history.observations(case.usage.hours_per_flight) if history else ()
        except InputError:
            continue  # Checking or solving this aircraft refuses it, in the user's own terms.
        if not observations:
            continue
        key = location.case, location.has_own_scatter
        if key not in models:
            models[key] = FindingsModel(builder.base)
        model, usage = models[key], builder.usage
        place = InspectedLocation(aircraft.tail, location.name, model, observations, usage)
        groups.setdefault(Group(location.name, location.case), []).append(place)
    return groups


def is_contradicted(diagnostics: Iterable[Diagnostic]) -> bool:
    """Whether any of these says that the findings contradict the case, and blocks."""
    return any(each.code in _CONTRADICTIONS and each.severity == "blocking" for each in diagnostics)


def evidence_diagnostics(
    inspected: Inspected, refitted_sizes: Mapping[Group, Distribution]
) -> list[Diagnostic]:
    """Where the findings contradict the cases.

    `refitted_sizes` are those of the study's `[refit]`. What they explain no longer blocks, since
    the verdict and the actions then follow the worse of the two answers.
    """
    as_given = fleet_diagnostics([place for places in inspected.values() for place in places])
    if not refitted_sizes or not is_contradicted(as_given):
        return as_given
    refitted = [
        place._replace(initial_size=refitted_sizes.get(group))
        for group, places in inspected.items()
        for place in places
    ]
    unexplained = {
        (each.code, each.subjects)
        for each in fleet_diagnostics(refitted)
        if each.severity == "blocking"
    }
    diagnostics = []
    for each in as_given:
        if (each.code, each.subjects) in unexplained:
            changes = {"message": f"{each} The refit does not explain it either."}
        else:
            changes = {"message": f"{each} The refit explains it.", "severity": "warning"}
        diagnostics.append(Diagnostic.from_dict(each.to_dict() | changes))
    return diagnostics
