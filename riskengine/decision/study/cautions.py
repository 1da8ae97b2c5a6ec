"""What the reader of a study must be warned of, before any aircraft is solved."""

from __future__ import annotations

import collections
from collections.abc import Iterator

from riskengine.core.read_log import names_of
from riskengine.decision.checks import check_case, input_warnings
from riskengine.decision.study.fleet import Aircraft, Location, StudyFleet
from riskengine.decision.study.inputs import PHYSICAL, Study, changed_sections
from riskengine.decision.study.options import Inspecting, Timed
from riskengine.decision.study.refit import counted_twice, surprises
from riskengine.model.case import Case
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.inspection import Inspection
from riskengine.solver.dispatch import default_solver

# A recorded inspection this near a scheduled one, as a share of its hours, is taken to be it.
_NEAR = 0.1
# The checks that take runs of their own are made on this many cases.
_MOST_RUN = 25


def _of_cases(study: Study) -> Iterator[str]:
    owners = collections.defaultdict(list)
    for place, (name, given) in enumerate(study.cases.items()):
        case = given.replace(history=None) if given.history else given
        is_run = place < _MOST_RUN and default_solver(case) == "quadrature"
        own = check_case(case) if is_run else input_warnings(case)
        for warning in own:
            owners[warning].append(name)
        for option in (option for option in study.option if name in option.cases):
            for warning in sorted({*input_warnings(option.cases[name])} - {*input_warnings(given)}):
                owners[warning].append(option.name)
    yield from (f"{names_of(names, 5)}: {warning}" for warning, names in owners.items())


def _of_inspections(study: Study) -> Iterator[str]:
    """Slips of unit in the study's own PODs and repairs, by the checks that a case's would get."""
    case, kinds = next(iter(study.cases.values())), dict[str, Inspection]()
    if (fleet := study.fleet) is not None:
        pods = {"fleet": fleet.pod} | {f"fleet.methods.{k}": v for k, v in fleet.methods.items()}
        for key, pod in pods.items():
            if pod is not None:
                kinds[key] = Inspection(flights=(1,), pod=pod, repair=fleet.repair or 1e-9)
    for number, option in enumerate(study.option, start=1):
        for key, measure in option.measures():
            if isinstance(measure, Inspecting):
                kinds[f"option[{number}].{key}"] = measure.at((1,), "", None)
    for key, kind in kinds.items():
        for warning in input_warnings(
            case.model_copy(update={"inspection": (kind,), "history": None})
        ):
            if warning.startswith("inspection[1]."):
                yield key + warning.removeprefix("inspection[1]")


def _of_changes(base: Case, changed: Case) -> Iterator[str]:
    """What a change to a case's sections leaves as it was, or undoes."""
    sections = set(changed_sections(base, changed))
    is_law = isinstance(base.growth, GrowthLaw)
    if "growth" not in sections and (
        "max_stress" in sections or ("geometry" in sections and not is_law)
    ):
        yield "it changes the stress or the geometry, but cracks grow just as before."
    physical = sections.intersection(PHYSICAL)
    if any(getattr(kind, key, None) for kind in changed.repair_type for key in physical):
        yield "what it changes also replaces the repair types' own."
    if any(getattr(change, key) for change in base.modification for key in physical):
        yield "a [[modification]] of the case replaces the same section, and the later one stands."


def _of_options(study: Study) -> Iterator[str]:
    for option in study.option:
        told = []
        for key, measure in (("change", option), *option.measures()):
            by = measure.by if isinstance(measure, Timed) else None
            if by and study.fleet and by > study.fleet.until:
                told.append(f"its {key} is by {by}, after the study's end date.")
            if getattr(measure, "stress_factor", 1) > 1 == getattr(measure, "growth_factor", 1):
                told.append("the stress is higher, but cracks grow no faster. Add growth_factor.")
        pairs = [(study.cases[name], case) for name, case in option.cases.items()]
        if pairs and all(base == case for base, case in pairs):
            told.append("its changes leave the case as it is.")
        told += [text for pair in pairs for text in _of_changes(*pair)]
        if option.when_due and option.campaign and option.campaign.per_month:
            told.append("inspections when due are not counted against per_month.")
        yield from (f"{option.name}: {text}" for text in told)


def _unrecorded(aircraft: Aircraft, place: Location, case: Case) -> bool:
    """Whether an inspection that was scheduled before today has no finding."""
    hours = case.usage.hours_per_flight
    times = [time for time, _ in place.planned or ()]
    if place.planned is None:
        today = round(aircraft.hours / hours)
        times = [n * hours for kind in case.inspection for n in kind.flight_numbers(hours, today)]
    last = max((time for time in times if time <= aircraft.hours + hours / 2), default=0.0)
    return bool(last) and not any(seen.hours >= last * (1 - _NEAR) for seen in place.findings)


def _of_aircraft(
    study: Study, fleet: StudyFleet, aircraft: Aircraft, locations: int
) -> Iterator[str]:
    if aircraft.retires and aircraft.retires <= fleet.date:
        yield "Its retirement date has come, so it is taken to fly no more."
    elif not aircraft.hours_per_year:
        yield "Its flying rate is 0, so it adds no risk and has no due date."
    if len(aircraft.locations) < locations:
        yield "It lacks a location that others have, and so lacks that risk."
    for place in aircraft.locations:
        case = study.cases[place.case]
        hours = case.usage.hours_per_flight
        if _unrecorded(aircraft, place, case):
            yield "The last inspection scheduled before today has no finding, and earns no credit."
        if any(change.flight(hours) * hours <= aircraft.hours for change in case.modification):
            yield "A [[modification]] of its case falls before today, and is taken as done."
        if (
            sum(not seen.is_crack for seen in place.findings) > 1
            and fleet.correlation_in(case) is None
        ):
            yield (
                "Its clear inspections are taken as independent. If what hides a crack once can "
                "hide it again, give correlation in [fleet]."
            )


def _of_fleet(study: Study) -> Iterator[str]:
    tails = collections.defaultdict(list)
    count = len({place.name for aircraft in study.tails for place in aircraft.locations})
    for aircraft in study.tails:
        for text in _of_aircraft(study, study.fleet, aircraft, count) if study.fleet else ():
            tails[text].append(aircraft.tail)
    yield from (f"{names_of(names)}: {text}" for text, names in tails.items())


def cautions(study: Study) -> list[str]:
    """Likely slips in a study, and where its fleet contradicts its case."""
    of_findings = [*surprises(study), *counted_twice(study)]
    return [
        *of_findings,
        *_of_fleet(study),
        *_of_options(study),
        *_of_inspections(study),
        *_of_cases(study),
    ]
