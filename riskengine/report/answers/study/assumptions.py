"""What a study's figures rest on, and every input."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from riskengine.decision.aircraft.location import InspectionRecord, Location
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study, changed_sections
from riskengine.report.answer import Block, TextTable
from riskengine.report.answers.inputs import input_table
from riskengine.report.answers.study.view import StudyView, day
from riskengine.report.words import number, whole

_MOST_CASES = 20
_MOST_ROWS = 200
_MOST_FINDINGS = 6


def assumptions(view: StudyView) -> Iterator[str]:
    """The assumptions that bear on this study."""
    study, cases = view.study, view.study.cases.values()
    yield f"The rule is {view.rule()}."
    yield (
        "A due time is the end of the last flight within the rule, with the numerical error added "
        "to the risk. Every chance of failure assumes that the aircraft has survived to today, and "
        "counts a failure once."
    )
    if view.fleet:
        yield "Each aircraft flies evenly, at its rate. If it flies faster, its due hours govern."
        yield (
            "A past inspection earns credit only where its time and its finding are recorded, and "
            "only once. A measured crack is still in the part, unless a repair is recorded."
        )
    if any(case.inspection for case in cases):
        yield "The case's scheduled inspections after today are taken as done, on time."
    if view.result["inspections"].any():
        yield "Inspections miss a crack independently, except where a correlation is given."
        yield (
            "The figures average over what a coming inspection may find, and take any crack that "
            "it finds as repaired. After each inspection, enter its finding and rerun the study."
        )
    if view.has_several_locations:
        yield "The rule applies to each whole aircraft, with its locations taken as independent."
    if any(option.campaign and option.campaign.per_month for option in study.options):
        yield (
            "Under a capacity, turns are evenly spaced from today. The plan has the fewest days on "
            "the ground and, among such plans, the fewest expected failures."
        )
    if len(view.bases) > 1 or view.automatic_refit:
        yield (
            "Refitted, each aircraft's initial sizes come from the other aircraft's findings, and "
            "its own findings then update them, so none counts twice. The form of the time to "
            "crack size is assumed, and the risk is averaged over the fit's own uncertainty."
        )
    if len(view.bases) > 1:
        yield "The actions follow the worse of the answers as given and as refitted."
    if view.result["total_cost"].notnull().any():
        yield "Costs are expected values, undiscounted."


def refit_table(view: StudyView) -> TextTable | str:
    """Each location's fit to all of the fleet's findings."""
    fits, unit = json.loads(view.result.attrs["refit"]), view.case.units.length
    if view.automatic_refit:
        fits = view.automatic_refit["fits"]
    if not fits:
        return ""
    headers = ["Location", "Inspected", "Cracked", f"Detectable ({unit})", f"To size ({unit})"]
    headers += ["Sigma of ln time", "As given", "Best fit", "Its 90% range", "Cautious fit"]
    rows = []
    for fit in fits:
        row = [fit["location"] or "all", whole(fit["inspected"]), whole(fit["cracked"])]
        row += [number(fit[key], 3) for key in ("detectable", "crack", "sigma")]
        # An earlier release made only the cautious fit.
        row += [whole(fit["given_median_hours"]), whole(fit.get("best_median_hours"))]
        row.append(" to ".join(map(whole, fit.get("median_hours_range", ()))) or "-")
        rows.append([*row, whole(fit["median_hours"])])
    note = (
        "The last four columns are the median hours to that size. The best fit believes each POD. "
        "The cautious fit gives a clear inspection no credit below the detectable size. The risk "
        "takes the worse of the two at each initial size."
    )
    return TextTable("The refit, as a time to crack size", headers, rows, note=note)


def _finding(record: InspectionRecord) -> str:
    """A finding in a few words, such as "8,400 h: 0.08 repaired (HFEC)"."""
    words = [f"{number(record.hours)} h:"]
    if record.size:
        words.append(f"{record.size:g}")
    if record.repaired:
        words.append("repaired")
    if not record.is_crack:
        words.append("no crack")
    if record.method:
        words.append(f"({record.method})")
    return " ".join(words)


def _findings(location: Location) -> str:
    texts = [_finding(record) for record in location.findings[-_MOST_FINDINGS:]]
    if len(location.findings) > _MOST_FINDINGS:
        texts.insert(0, f"{len(location.findings) - _MOST_FINDINGS} earlier")
    return "; ".join(texts) or "no inspection"


def _fleet_row(view: StudyView, aircraft: Aircraft, location: Location) -> dict[str, str]:
    retires = day(aircraft.retires)
    if aircraft.retires_hours:
        retires = f"{number(aircraft.retires_hours)} h"
    return {
        "Tail": aircraft.tail,
        "Location": location.name or "-",
        "Case": location.case if len(view.study.cases) > 1 else "-",
        f"Findings ({view.case.units.length})": _findings(location),
        "Hours": number(aircraft.hours),
        "Hours a year": number(aircraft.hours_per_year, 4),
        "Usage": number(location.usage),
        "Severity": location.severity or "-",
        "Retires": retires,
    }


def _fleet_table(view: StudyView) -> TextTable:
    """The sheet's rows, without the columns that are blank in all of them."""
    pairs = [(aircraft, each) for aircraft in view.study.tails for each in aircraft.locations]
    rows = [_fleet_row(view, aircraft, location) for aircraft, location in pairs[:_MOST_ROWS]]
    headers = [header for header in rows[0] if any(row[header] != "-" for row in rows)]
    cells = [[row[header] for header in headers] for row in rows]
    labels = headers.index("Hours")
    return TextTable("The fleet, as read", headers, cells, left=labels, most=None, total=len(pairs))


def _study_keys(study: Study) -> dict[str, Any]:
    """The study's own keys. Of each case that an option changes, only the changes are kept."""
    shown_elsewhere = {"cases", "tails", "tables", "warnings", "matrix"}
    keys = study.model_dump(mode="json", exclude_none=True, exclude=shown_elsewhere)
    for option_keys, option in zip(keys["option"], study.option, strict=True):
        for name, case in option.cases.items():
            case_keys = option_keys["cases"].pop(name)
            sections = changed_sections(study.cases[name], case)
            changes = {section: case_keys.get(section, "none") for section in sections}
            option_keys.update(changes if len(study.cases) == 1 else {name: changes})
        if not option.what_if:
            del option_keys["what_if"]
    return keys


def inputs(view: StudyView) -> Iterator[Block]:
    """The study's own keys, its fleet and its cases."""
    study = view.study
    yield replace(input_table(_study_keys(study)), title="The study, by key")
    if view.fleet:
        yield _fleet_table(view)
    for name, case in list(study.cases.items())[:_MOST_CASES]:
        title = f"{name}: {case.title}" if case.title else name
        yield replace(input_table(case.to_dict()), title=title, note="")
    if len(study.cases) > _MOST_CASES:
        yield f"The first {_MOST_CASES} cases are shown. The result holds all {len(study.cases):,}."
