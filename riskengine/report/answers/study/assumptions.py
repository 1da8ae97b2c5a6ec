"""What a study's figures rest on, and every input."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace

from riskengine.decision.study.fleet import Aircraft, Location
from riskengine.decision.study.inputs import changed_sections
from riskengine.report.answer import Block, TextTable
from riskengine.report.answers.inputs import input_table
from riskengine.report.answers.study.view import View, day
from riskengine.report.words import number, whole

_MOST_CASES = 20
_MOST_ROWS = 200
_MOST_FINDINGS = 6


def assumptions(view: View) -> Iterator[str]:
    """The assumptions that bear on this study."""
    study, cases = view.study, view.study.cases.values()
    yield f"The rule is {view.rule()}."
    yield (
        "A due time is the end of the last flight within the rule, with the numerical error added "
        "to the risk. Every chance of failure is given survival "
        "to today, and counts a failure once."
    )
    if view.fleet:
        yield "Each aircraft flies evenly, at its rate. If it flies faster, its due hours govern."
        yield (
            "A past inspection earns credit only where the sheet gives its time and its finding. A "
            "measured crack is still in the part, unless the sheet says that it was repaired."
        )
    if any(case.inspection for case in cases):
        yield "The case's scheduled inspections after today are taken as done, on time."
    if view.result["inspections"].any():
        yield "Inspections miss a crack independently, except where a correlation is given."
        yield (
            "What an inspection to come will find is not known: the figures are means over its "
            "outcomes, and what it finds is repaired. Enter each finding, and run the study again."
        )
    if view.result.sizes["place"] > view.result.sizes["aircraft"]:
        yield "The rule applies to each whole aircraft, with its locations taken as independent."
    if any(option.campaign and option.campaign.per_month for option in study.options):
        yield (
            "Under a capacity, turns are evenly spaced from today. The plan has the fewest days on "
            "the ground and, among such plans, the fewest expected failures."
        )
    if len(view.bases) > 1:
        yield (
            "Refitted, each aircraft's initial sizes come from the other aircraft's findings, and "
            "its own findings then update them, so none counts twice. The scatter is assumed, and "
            "the fit's own uncertainty is not included. The actions follow the worse of the two."
        )
    if view.result["total_cost"].notnull().any():
        yield "Costs are expected values, undiscounted."


def refit_table(view: View) -> TextTable | str:
    """Each location's fit to all of the fleet's findings."""
    fits, unit = json.loads(view.result.attrs["refit"]), view.case.units.length
    headers = ["Location", "Inspected", "Cracked", f"Detectable ({unit})", f"To size ({unit})"]
    headers += ["Sigma of ln time", "Median hours, as given", "Median hours, refitted"]
    rows = [
        [
            fit["location"] or "all",
            *(
                number(fit[key], 3)
                for key in ("inspected", "cracked", "detectable", "crack", "sigma")
            ),
            *(whole(fit[key]) for key in ("given_median_hours", "median_hours")),
        ]
        for fit in fits
    ]
    return TextTable("The refit, as a time to crack size", headers, rows) if fits else ""


def _findings(place: Location) -> str:
    texts = [
        f"{number(seen.hours)} h: "
        + " ".join(
            filter(None, (f"{seen.size:g}" if seen.size else "", "repaired" * seen.repaired))
        )
        + "no crack" * (not seen.is_crack)
        + f" ({seen.method})" * bool(seen.method)
        for seen in place.findings
    ]
    earlier = [f"{len(texts) - _MOST_FINDINGS} earlier"] * (len(texts) > _MOST_FINDINGS)
    return "; ".join([*earlier, *texts[-_MOST_FINDINGS:]]) or "no inspection"


def _retirement(aircraft: Aircraft, _: Location) -> str:
    return (
        f"{number(aircraft.retires_hours)} h" if aircraft.retires_hours else day(aircraft.retires)
    )


def _fleet_table(view: View) -> TextTable:
    pairs = [(aircraft, place) for aircraft in view.study.tails for place in aircraft.locations]
    columns = {
        "Tail": lambda a, p: a.tail,
        "Location": lambda a, p: p.name or "-",
        "Case": lambda a, p: p.case if len(view.study.cases) > 1 else "-",
        f"Findings ({view.case.units.length})": lambda a, p: _findings(p),
        "Hours": lambda a, p: number(a.hours),
        "Hours a year": lambda a, p: number(a.hours_per_year, 4),
        "Usage": lambda a, p: number(p.usage),
        "Severity": lambda a, p: p.severity or "-",
        "Retires": _retirement,
    }
    cells = {name: [cell(*pair) for pair in pairs[:_MOST_ROWS]] for name, cell in columns.items()}
    cells = {name: column for name, column in cells.items() if set(column) != {"-"}}
    rows, left = list(zip(*cells.values(), strict=True)), list(cells).index("Hours")
    return TextTable(
        "The fleet, as read", list(cells), rows, left=left, most=None, total=len(pairs)
    )


def inputs(view: View) -> Iterator[Block]:
    """The study's own keys, its fleet and its cases."""
    study = view.study
    left_out = {"cases": True, "tails": True, "tables": True, "warnings": True, "matrix": True}
    keys = study.model_dump(mode="json", exclude_none=True, exclude=left_out)
    for given, option in zip(keys["option"], study.option, strict=True):
        for name, case in option.cases.items():
            own = given["cases"].pop(name)
            changes = {
                key: own.get(key, "none") for key in changed_sections(study.cases[name], case)
            }
            given.update(changes if len(study.cases) == 1 else {name: changes})
        if not option.what_if:
            del given["what_if"]
    yield replace(input_table(keys), title="The study, by key")
    if view.fleet:
        yield _fleet_table(view)
    for name, case in list(study.cases.items())[:_MOST_CASES]:
        yield replace(
            input_table(case.to_dict()), title=f"{name}: {case.title}".rstrip(": "), note=""
        )
    if len(study.cases) > _MOST_CASES:
        yield f"The result holds all {len(study.cases):,} cases."
