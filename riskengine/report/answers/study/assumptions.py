"""What a study's figures rest on, and the terms that its report uses."""

from __future__ import annotations

import json
from collections.abc import Iterator

from riskengine.report.answer import TextTable
from riskengine.report.answers.study.usage import usage_assumptions
from riskengine.report.answers.study.view import StudyView
from riskengine.report.words import number, whole

_TERMS = (
    ("Case", "The analysis of one location: its initial cracks, growth, loads and strength."),
    ("Risk", "The chance that a crack breaks the part on one flight (SFPOF), or in one hour."),
    ("Due", "The end of the last flight before an aircraft's risk would pass the limit."),
    ("Expected failures", "The sum, over the fleet, of each aircraft's chance of failing."),
    ("POD, a90", "The probability of detection, and the crack size that is found 9 times in 10."),
    ("Geometry factor β", "How much the shape of the part raises or lowers the load on a crack."),
    ("Wander", "How much one crack's rate of growth varies along its path."),
    ("Refit", "Fitting the initial crack sizes again, to this fleet's own findings."),
    ("Block", "Evidence that the computed risk is too low. It stands until mended or accepted."),
    (
        "RARM index",
        "The Record of Airworthiness Risk Management's rating: a severity from A (catastrophic) "
        "to E, and a probability level from 1 (the most likely) to 5.",
    ),
)
_METHODS = {
    "lincoln": "averages each flight's risk over all parts, with no credit for having survived",
    "prof-v2": "averages each flight's risk over all parts, with no credit for having survived",
    "prof-v3.0": "averages each flight's risk over the parts that are below the critical size",
    "prof-v3.2": "gives the chance of surviving to a flight, and then failing on it",
    "freudenthal": "gives each flight's risk for a part that has survived the earlier flights",
}


def terms_table(view: StudyView) -> TextTable:
    """The terms that a reader from outside may not know."""
    method = view.study.judged_by
    rows = [*_TERMS, (method, f"The definition of risk that is used. It {_METHODS[method]}.")]
    return TextTable("Terms", (), rows, left=2, layout="inputs")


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
    yield from usage_assumptions(view)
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
    yield from _of_refit(view)
    if view.result["total_cost"].notnull().any():
        yield "Costs are expected values, undiscounted."


def _of_refit(view: StudyView) -> Iterator[str]:
    if len(view.bases) > 1 or view.automatic_refit:
        yield (
            "Refitted, each aircraft's initial sizes come from the other aircraft's findings, and "
            "its own findings then update them, so none counts twice. The form of the time to "
            "crack size is assumed, and the risk is averaged over the fit's own uncertainty."
        )
    if len(view.bases) > 1:
        yield "The actions follow the worse of the answers as given and as refitted."


def refit_table(view: StudyView) -> TextTable | str:
    """Each location's fit to all of the fleet's findings."""
    fits, unit = json.loads(view.result.attrs["refit"]), view.case.units.length
    if view.automatic_refit:
        fits = view.automatic_refit["fits"]
    if not fits:
        return ""
    headers = ["Location", "Inspected", "Cracked", f"Detectable ({unit})", f"To size ({unit})"]
    headers += ["Scatter (sigma)", "As given", "Best fit", "Its 90% range", "Cautious fit"]
    rows = []
    for fit in fits:
        row = [fit["location"] or "all", whole(fit["inspected"]), whole(fit["cracked"])]
        row += [number(fit["detectable"], 2), number(fit["crack"], 3), number(fit["sigma"], 3)]
        # An earlier release made only the cautious fit.
        row += [whole(fit["given_median_hours"]), whole(fit.get("best_median_hours"))]
        row.append(" to ".join(map(whole, fit.get("median_hours_range", ()))) or "-")
        rows.append([*row, whole(fit["median_hours"])])
    note = (
        "The last four columns are the median hours for a crack to reach that size, so fewer is "
        "worse. The best fit believes each POD. "
        "The cautious fit gives a clear inspection no credit below the detectable size. The risk "
        "takes the worse of the two at each initial size."
    )
    return TextTable("The refit, as a time to crack size", headers, rows, note=note)
