"""What the reader of a study must be warned of, before any aircraft is solved."""

from __future__ import annotations

import math
from collections.abc import Iterator

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.decision.aircraft.checks import location_diagnostics
from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR
from riskengine.decision.aircraft.usage_checks import usage_diagnostics
from riskengine.decision.checks import check_case
from riskengine.decision.study.evidence import evidence_diagnostics, inspected_locations
from riskengine.decision.study.fleet import Aircraft, StudyFleet
from riskengine.decision.study.inputs import PHYSICAL, Study, builder_in_study, changed_sections
from riskengine.decision.study.options import (
    Campaign,
    Inspecting,
    Option,
    Restriction,
    Rework,
    Scoped,
    Timed,
    WhenDue,
)
from riskengine.decision.study.refit import refitted
from riskengine.model.case import Case
from riskengine.model.checks.inputs import (
    NOTABLE_SHARE_CRITICAL,
    input_diagnostics,
    pod_diagnostics,
)
from riskengine.model.distributions import Size
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.records.table import reading_diagnostics
from riskengine.solver.dispatch import default_solver

# Some checks of a case take solves of their own. They are made on this many cases.
_MOST_CASES_SOLVED = 25
# One POD is notably better than another if its a50 is under this share of the other's.
_NOTABLY_BETTER = 0.9


def study_diagnostics(study: Study) -> list[Diagnostic]:
    """Likely mistakes in a study and its cases, and where its fleet contradicts its cases."""
    mistakes, inspected = mistakes_in(study), inspected_locations(study)
    return [*evidence_diagnostics(inspected, refitted(study, inspected).pooled), *mistakes]


def mistakes_in(study: Study) -> list[Diagnostic]:
    """Likely mistakes in a study and its cases."""
    diagnostics: list[Diagnostic] = []
    if study.fleet is not None:
        locations = {each.name for aircraft in study.tails for each in aircraft.locations}
        for aircraft in study.tails:
            of_aircraft = _of_aircraft(study, study.fleet, aircraft, len(locations))
            diagnostics += [each.about(aircraft.tail) for each in of_aircraft]
        diagnostics += _of_untracked(study)
    for option in study.option:
        diagnostics += [each.about(option.name) for each in _of_option(study, option)]
    return [*diagnostics, *_of_inspections(study), *_of_cases(study)]


def _of_aircraft(
    study: Study, fleet: StudyFleet, aircraft: Aircraft, locations_in_fleet: int
) -> Iterator[Diagnostic]:
    if aircraft.retires and aircraft.retires <= fleet.date:
        yield Diagnostic(
            "aircraft-already-retired",
            "Its retirement date has come, so it adds no risk. If it still flies, correct that.",
        )
    elif not aircraft.hours_per_year:
        yield Diagnostic(
            "aircraft-not-flying",
            "Its flying rate is 0, so it adds no risk and has no due date. If it will fly, give "
            "its rate.",
        )
    if len(aircraft.locations) < locations_in_fleet:
        yield Diagnostic(
            "location-missing",
            "It has no row for a location that other aircraft have, so its risk leaves that "
            "location out. Add the row, if it has that location.",
        )
    for location in aircraft.locations:
        try:
            builder = builder_in_study(study, aircraft, location)
        except InputError as error:
            raise InputError(f"{aircraft.tail}: {error.problem}", error.fix, error.field) from None
        today = math.floor(aircraft.hours / builder.hours_per_flight + 0.5)
        yield from (each.about(location.name) for each in location_diagnostics(builder, today))
        case, rate = study.cases[location.case], aircraft.hours_per_year
        of_usage = usage_diagnostics(location, case, aircraft.hours, rate)
        yield from (each.about(location.name) for each in of_usage)


def _of_untracked(study: Study) -> Iterator[Diagnostic]:
    """In a tracked fleet, the locations that are taken to fly the case's own spectrum."""
    places = [(aircraft, each) for aircraft in study.tails for each in aircraft.locations]
    usages = [each.usage_log.average_usage for _, each in places if each.usage_log]
    if not usages:
        return
    statement = (
        "Its usage is not tracked, so it is taken to have flown the case's own spectrum. The "
        f"tracked ones have flown from {min(usages):.2f} to {max(usages):.2f} times as hard. Add "
        "it to the usage log, or give it a Usage."
    )
    for aircraft, location in places:
        if aircraft.hours and location.usage_log is None and location.usage is None:
            yield Diagnostic("usage-not-tracked", statement, [location.name]).about(aircraft.tail)


def _of_option(study: Study, option: Option) -> Iterator[Diagnostic]:
    for key, measure in (("change", option), *option.measures()):
        yield from _of_measure(study, key, measure)
    pairs = [(study.cases[name], changed) for name, changed in option.cases.items()]
    if pairs and all(base == changed for base, changed in pairs):
        yield Diagnostic(
            "option-changes-nothing",
            "The values that it gives are the case's own, so they change nothing. Check them.",
        )
    for base, changed in pairs:
        yield from _of_changed_case(base, changed)
    yield from _of_capacity(study, option)


def _of_measure(study: Study, key: str, measure: Scoped) -> Iterator[Diagnostic]:
    date = measure.by if isinstance(measure, Timed) else None
    if date and study.fleet and date > study.fleet.until:
        yield Diagnostic(
            "measure-after-end-date",
            f"Its {key} is by {date}, which is after the study's end date, so the comparison "
            "shows little or none of its effect.",
        )
    if isinstance(measure, Restriction | Rework):
        yield from _of_factors(measure)
    if isinstance(measure, Campaign | WhenDue):
        yield from _of_methods(study, key, measure)


def _of_factors(measure: Restriction | Rework) -> Iterator[Diagnostic]:
    if measure.largest_stress_factor > 1 and measure.growth_factor == 1:
        yield Diagnostic(
            "growth-not-changed",
            "It raises the largest stress, but cracks grow no faster. Add a growth_factor.",
        )


def _best_recorded(study: Study, fleet: StudyFleet) -> dict[str, tuple[float, str]]:
    """By location, the a50 and the name of the best method that the sheet records there."""
    locations = (location for aircraft in study.tails for location in aircraft.locations)
    recorded = {(own.name, own.case, each.method) for own in locations for each in own.findings}
    best: dict[str, tuple[float, str]] = {}
    for name, case, method in sorted(recorded):
        pod = fleet.pod_of(method, study.cases[case])
        if pod is not None:
            own = pod.size_found(0.5), method
            best[name] = min(own, best.get(name, own))
    return best


def _of_methods(study: Study, key: str, measure: Campaign | WhenDue) -> Iterator[Diagnostic]:
    """Where a POD for every location is better than any method that the sheet records at one."""
    if study.fleet is None or measure.pod is None:
        return
    asked, length = measure.pod.size_found(0.5), next(iter(study.cases.values())).units.length
    what = "inspection when due" if key == "when_due" else key
    for name, (size, method) in _best_recorded(study, study.fleet).items():
        is_covered = name and name in (measure.locations or [name])
        takes_pod = is_covered and not measure.method_at(name, study.fleet)[0]
        if takes_pod and asked < _NOTABLY_BETTER * size:
            statement = (
                f"Its {what} finds half of the cracks of {asked:.2g} {length} here. The best "
                f"method that the sheet records here, {method}, finds half of those of "
                f"{size:.2g} {length}. Unless the better one can be used here, give each "
                "location its method."
            )
            yield Diagnostic("inspection-better-than-recorded", statement, [name])


def _of_changed_case(base: Case, changed: Case) -> Iterator[Diagnostic]:
    """What a change to a case's sections leaves as it was, or undoes."""
    sections = set(changed_sections(base, changed))
    # A law works the growth out from the geometry. A table does not.
    geometry_is_ignored = "geometry" in sections and not isinstance(base.growth, GrowthLaw)
    if "growth" not in sections and ("max_stress" in sections or geometry_is_ignored):
        yield Diagnostic(
            "growth-not-changed",
            "It changes the stress or the geometry, but cracks grow just as before. If they should "
            f"not, change {section('[growth]')} too.",
        )
    physical = sections.intersection(PHYSICAL)
    if any(getattr(repair, key, None) for repair in changed.repair_type for key in physical):
        yield Diagnostic(
            "option-overrides-section",
            f"A section that it changes is also given by a {section('[[repair_type]]')}. The "
            "option's replaces that too. Check that this is meant.",
        )
    if any(getattr(change, key) for change in base.modification for key in physical):
        yield Diagnostic(
            "option-overrides-section",
            f"A section that it changes is also replaced by a {section('[[modification]]')} of the "
            "case. Whichever comes later stands. Check that this is meant.",
        )


def _of_capacity(study: Study, option: Option) -> Iterator[Diagnostic]:
    campaign, fleet = option.campaign, study.fleet
    if campaign is None or campaign.per_month is None or fleet is None:
        return
    if option.when_due:
        yield Diagnostic(
            "capacity-not-shared",
            "Only the campaign's inspections count against its per_month. Those when due come on "
            "top. Check that there is capacity for both.",
        )
    count = sum(campaign.covers(aircraft.tail) for aircraft in study.tails)
    last_turn = int((count - 1) / campaign.per_month * DAYS_IN_A_YEAR / 12)
    date = campaign.by or fleet.until
    if last_turn > (date - fleet.date).days:
        yield Diagnostic(
            "campaign-too-slow",
            f"At {campaign.per_month:g} a month, {count:,} aircraft cannot all be inspected by "
            f"{date}. The last turn is in {last_turn:,} days.",
        )


def _of_inspections(study: Study) -> Iterator[Diagnostic]:
    """Wrong units in the PODs and repairs that the study itself gives."""
    case, fleet = next(iter(study.cases.values())), study.fleet
    if fleet is not None:
        if fleet.pod is not None:
            yield from pod_diagnostics(fleet.pod, case.units, "fleet.pod")
        for name, pod in fleet.methods.items():
            yield from pod_diagnostics(pod, case.units, f"fleet.methods.{name}")
        if fleet.repair is not None:
            yield from _of_repair(fleet.repair, case, "fleet.repair")
    for number, option in enumerate(study.option, start=1):
        for key, measure in option.measures():
            if isinstance(measure, Inspecting):
                field = f"option[{number}].{key}"
                if measure.pod is not None:
                    yield from pod_diagnostics(measure.pod, case.units, f"{field}.pod")
                if not isinstance(measure.repair, tuple):
                    yield from _of_repair(measure.repair, case, f"{field}.repair")


def _of_repair(size: Size, case: Case, field: str) -> Iterator[Diagnostic]:
    critical = case.original_part().critical_crack
    share = float(size.sf(min(critical, 1e300) * (1 - 1e-12)))
    if share > NOTABLE_SHARE_CRITICAL:
        statement = (
            f"A share of {share:.2g} of the repaired parts starts at or past the critical size, "
            f"{critical:g} {case.units.length}, and fails on its first flight. Check the "
            "distribution's unit and its upper tail."
        )
        yield Diagnostic("cracks-start-critical", statement, [field])


def _of_cases(study: Study) -> Iterator[Diagnostic]:
    """Each base case's own diagnostics, and any that an option's changes to it add."""
    for index, (name, given) in enumerate(study.cases.items()):
        # Its findings are checked with those of its aircraft.
        case = given.replace(history=None) if given.history else given
        if index < _MOST_CASES_SOLVED and default_solver(case) == "quadrature":
            # That runs to the case's horizon. Each aircraft's own flights are judged when solved.
            of_case = [each for each in check_case(case) if each.code != "sfpof-unbounded"]
        else:
            of_case = input_diagnostics(case)
        # Those about its file are among the study's `warnings`.
        yield from (each.about(name) for each in of_case if each not in reading_diagnostics(given))
        for option in study.option:
            if name in option.cases:
                before = input_diagnostics(given)
                after = input_diagnostics(option.cases[name])
                yield from (each.about(option.name) for each in after if each not in before)
