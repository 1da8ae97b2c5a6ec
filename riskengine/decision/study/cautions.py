"""What the reader of a study must be warned of, before any aircraft is solved."""

from __future__ import annotations

import collections
from collections.abc import Iterator

from riskengine.decision.checks import check_case, input_warnings
from riskengine.decision.study.fleet import Aircraft, Location
from riskengine.decision.study.inputs import Study, changed_sections
from riskengine.decision.study.options import Inspecting, Timed
from riskengine.decision.study.refit import counted_twice, surprises
from riskengine.model.account import names_of
from riskengine.model.case import Case
from riskengine.model.inspection import Inspection
from riskengine.solver.dispatch import default_solver

# A recorded inspection this near a scheduled one, as a share of its hours, is taken to be it.
_NEAR = 0.1


def _of_cases(study: Study) -> Iterator[str]:
    owners = collections.defaultdict(list)
    for name, given in study.cases.items():
        case = given.replace(history=None) if given.history else given
        own = check_case(case) if default_solver(case) == "quadrature" else input_warnings(case)
        for warning in own:
            owners[warning].append(name)
        for option in (option for option in study.option if name in option.cases):
            for warning in set(input_warnings(option.cases[name])) - set(input_warnings(given)):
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


def _of_options(study: Study) -> Iterator[str]:
    for option in study.option:
        for key, measure in (("change", option), *option.measures()):
            by = measure.by if isinstance(measure, Timed) else None
            if by and study.fleet and by > study.fleet.until:
                yield f"{option.name}: its {key} is by {by}, after the study's end date."
        sections = {
            key
            for n, case in option.cases.items()
            for key in changed_sections(study.cases[n], case)
        }
        if option.cases and not sections:
            yield f"{option.name}: its changes leave the case as it is."
        if option.when_due and option.campaign and option.campaign.per_month:
            yield f"{option.name}: inspections when due are not counted against per_month."
        limits = option.restriction
        if limits and limits.stress_factor > 1 and limits.growth_factor == 1:
            yield (
                f"{option.name}: the stress is higher, but cracks "
                "grow no faster. Add growth_factor."
            )


def _unrecorded(aircraft: Aircraft, place: Location, case: Case) -> bool:
    """Whether an inspection that was scheduled before today has no finding."""
    hours = case.usage.hours_per_flight
    times = [time for time, _ in place.planned or ()]
    if place.planned is None:
        today = round(aircraft.hours / hours)
        times = [n * hours for kind in case.inspection for n in kind.flight_numbers(hours, today)]
    last = max((time for time in times if time <= aircraft.hours + hours / 2), default=0.0)
    return bool(last) and not any(seen.hours >= last * (1 - _NEAR) for seen in place.findings)


def _of_fleet(study: Study) -> Iterator[str]:
    tails = collections.defaultdict(list)
    for aircraft in study.tails:
        if aircraft.retires and study.fleet and aircraft.retires <= study.fleet.date:
            tails["Its retirement date has come, so it is taken to fly no more."].append(
                aircraft.tail
            )
        elif not aircraft.hours_per_year:
            tails["Its flying rate is 0, so it adds no risk and has no due date."].append(
                aircraft.tail
            )
        for place in aircraft.locations:
            case = study.cases[place.case]
            if _unrecorded(aircraft, place, case):
                text = (
                    "The last inspection scheduled before today has "
                    "no finding, and earns no credit."
                )
                tails[text].append(aircraft.tail)
            hours = case.usage.hours_per_flight
            if any(m.flight(hours) * hours <= aircraft.hours for m in case.modification):
                text = "A [[modification]] of its case falls before today, and is taken as done."
                tails[text].append(aircraft.tail)
    yield from (f"{names_of(names)}: {text}" for text, names in tails.items())
    everywhere = {place.name for aircraft in study.tails for place in aircraft.locations}
    if short := [a.tail for a in study.tails if len(a.locations) < len(everywhere)]:
        yield f"{names_of(short)}: It lacks a location that others have, and so lacks that risk."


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
