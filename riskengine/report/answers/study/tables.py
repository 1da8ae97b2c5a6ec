"""A study's tables, as a reader sees them."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

from riskengine.core.text import first_few, listed
from riskengine.decision.classification.rarm import provisional_matrix
from riskengine.decision.study import ratings
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.options import Campaign, Restriction, Retirement, Rework, WhenDue
from riskengine.decision.study.tables import study_locations
from riskengine.decision.study.usage import is_tracked
from riskengine.report.answer import TextTable
from riskengine.report.answers.study.view import (
    Row,
    StudyView,
    airframe_hours,
    day,
    deadline,
    due_hours,
    records,
)
from riskengine.report.words import chance, number, whole

_MOST_CRACKS = 3

# Each column's header, and how it writes a row's cell.
Columns = dict[str, Callable[[Row], str]]

# The key in `[costs]` that prices each kind of measure. A restriction has only its own `cost`.
_PRICE_KEYS = {
    Campaign: "inspection",
    WhenDue: "inspection",
    Restriction: "restriction",
    Rework: "modification",
    Retirement: "retirement",
}
_PRICED_THINGS = {
    "failure": "a failure",
    "repair": "a repair",
    "ground_day": "a day on the ground",
    "inspection": "an inspection",
    "restriction": "a restriction",
    "modification": "a modification",
    "retirement": "a retirement",
}


def table_of(title: str, columns: Columns, rows: list[Row], most: int, **layout: Any) -> TextTable:
    """The first `most` rows, under some columns. `layout` is that of `TextTable`."""
    cells = []
    for row in rows[:most]:
        cells.append([write(row) for write in columns.values()])
    return TextTable(title, list(columns), cells, most=most, total=len(rows), **layout)


def unpriced(view: StudyView) -> list[str]:
    """The things that some option uses and nothing prices, such as "a repair"."""
    used = {"failure"}
    if view.result["finds"].any():
        used.add("repair")
    if view.result["ground_days"].any():
        used.add("ground_day")
    for option in view.study.options:
        for _, measure in option.measures():
            if option.cost is None and getattr(measure, "cost", None) is None:
                used.add(_PRICE_KEYS[type(measure)])
    without_price = {key for key in used if getattr(view.study.costs, key, None) is None}
    return [thing for key, thing in _PRICED_THINGS.items() if key in without_price]


def _meets_rule_to(view: StudyView, basis: str, row: Row) -> str:
    if row["meets_rule"]:
        return "the end"
    if view.fleet is None:
        (lone,) = view.aircraft(row["name"], basis)
        return f"{due_hours(lone['within_hours'])} h"
    return "not met today" if row["latest_date"] == view.fleet.date else day(row["latest_date"])


def options_table(view: StudyView, basis: str) -> TextTable:
    """The options side by side."""
    rows, study = view.options(basis), view.study
    labels = {option.name: option.name for option in study.options}
    labels |= {each.name: f"{each.name} (what if)" for each in study.options if each.what_if}
    failures = "Expected failures" if view.fleet else "Chance of failure"
    columns: Columns = {
        "Option": lambda row: labels[row["name"]],
        failures: lambda row: chance(row["expected_failures"], 3),
        "Inspections": lambda row: whole(row["inspections"]),
        "Expected finds": lambda row: number(row["finds"], 3),
    }
    note = f"From today to {view.end_in_words}. The options are alternatives, and are never summed."
    if not math.isnan(rows[0]["cost"]):
        currency = f" ({study.costs.currency})" if study.costs and study.costs.currency else ""
        columns[f"Cost{currency}"] = lambda row: number(row["cost"], 3)
        note += " A cost includes the repairs and the failures that are expected."
        free = unpriced(view)
        if free:
            note += f" No price is given for {listed(free, 'or')}, so it is costed at 0."
    if any(row["ground_days"] for row in rows):
        columns["Days grounded"] = lambda row: whole(row["ground_days"])
    columns["Highest risk"] = lambda row: chance(row["highest_risk"], 2)
    columns["Meets the rule to"] = functools.partial(_meets_rule_to, view, basis)
    note += f" The highest risk is that of any one aircraft, {view.risk_unit}."
    title = f"Options compared{view.with_sizes(basis)}"
    return table_of(title, columns, rows, len(rows), note=note)


def _due_hours(row: Row) -> str:
    if not math.isnan(row["unaided_due_hours"]):
        return deadline(row["unaided_due_hours"], row["hours"])
    return "retires first" if row["retires"] else f"> {due_hours(row['searched_hours'])}"


def _due_date(row: Row) -> str:
    return "OVER LIMIT" if row["over_limit"] else day(row["unaided_due_date"])


def _assumed_for_rarm(study: Study) -> Iterator[str]:
    fleet = study.all_aircraft()
    if study.aircraft is None and not all(aircraft.aircraft_class for aircraft in fleet):
        yield f"the class {ratings.STRICTEST_CLASS}"
    locations = [location for aircraft in fleet for location in aircraft.locations]
    if study.severity is None and not all(location.severity for location in locations):
        yield f"severity {ratings.STRICTEST_SEVERITY}"


def _aircraft_notes(view: StudyView, rows: list[Row]) -> Iterator[str]:
    study, matrix = view.study, view.study.matrix or provisional_matrix()
    yield f"Risk is {view.risk_unit}, on the next flight. Due times are with nothing done."
    yield f"Each chance is of failing by {view.end_in_words}."
    if is_tracked(study) and view.has_several_locations:
        yield "Equivalent hours are those of the location at most risk."
    assumed = list(_assumed_for_rarm(study))
    if assumed:
        yield f"Where none is given, RARM takes the strictest: {listed(assumed)}."
    if not all(matrix.is_confirmed(row["rarm_index"]) for row in rows):
        yield matrix.footnote
    if study.mil_std_882e:
        yield f"882E rates the last column's chance. {ratings.mil_std_882e()['note']}"


def _cracks_by_tail(view: StudyView) -> dict[str, str]:
    """The cracks that each aircraft has had, such as "2.6 repaired, 1.2 unrepaired"."""
    by_tail = {}
    for row in view.aircraft(view.option, view.basis):
        sizes = [
            f"{record.size:g} repaired" if record.size else "repaired"
            for location in view.by_tail[row["tail"]].locations
            for record in location.findings
            if record.repaired
        ]
        if row["known_crack"] > 0:
            sizes.insert(0, f"{row['known_crack']:.4g} unrepaired")
        if sizes:
            by_tail[row["tail"]] = first_few(sizes, _MOST_CRACKS)
    return by_tail


def aircraft_table(view: StudyView, basis: str, most: int) -> TextTable:
    """Each aircraft as it stands, worst first, and its chance of failure under the option."""
    rows = view.aircraft(view.option, basis)
    labels: Columns = {"Tail": lambda row: row["tail"]} if view.fleet else {}
    labels["RARM today"] = lambda row: f"{row['rarm_index']} {row['rarm_risk']}"
    if view.study.mil_std_882e:
        labels["882E"] = lambda row: row["mil_std_882e"]
    cracks = _cracks_by_tail(view)
    if cracks:
        labels[f"Cracks found ({view.case.units.length})"] = lambda row: cracks.get(
            row["tail"], "-"
        )
    title = "Aircraft, worst first" if view.fleet else "The location"
    return table_of(
        title + view.with_sizes(basis),
        labels | _aircraft_figures(view, rows),
        rows,
        most,
        left=len(labels),
        note=" ".join(_aircraft_notes(view, rows)),
        marked=[index for index, row in enumerate(rows) if row["over_limit"]],
    )


def _aircraft_figures(view: StudyView, rows: list[Row]) -> Columns:
    columns: Columns = {"Hours": lambda row: airframe_hours(row["hours"])}
    columns["Risk today"] = lambda row: chance(row[view.risk_key], 2)
    columns["Due hours"] = _due_hours
    if is_tracked(view.study):
        columns["Due equiv. hours"] = lambda row: due_hours(row["unaided_due_equivalent_hours"])
    if view.fleet:
        columns["Due date"] = _due_date
    columns["Chance, nothing done"] = lambda row: chance(row["unaided_pof"], 2)
    if any(row["pof"] != row["unaided_pof"] for row in rows):
        columns["Chance, this option"] = lambda row: chance(row["pof"], 2)
    return columns


def locations_table(view: StudyView, most: int) -> TextTable | str:
    """The locations likeliest to fail, where an aircraft has more than one."""
    if not view.has_several_locations:
        return ""
    rows = records(study_locations(view.result, view.option, basis=view.basis))
    columns: Columns = {
        "Tail": lambda row: row["tail"],
        "Location": lambda row: row["location"],
        "Risk today": lambda row: chance(row["sfpof_today"], 2),
        "Highest risk": lambda row: chance(row["peak_sfpof"], 2),
        "Chance of failure": lambda row: chance(row["pof"], 2),
    }
    title = f"Locations under “{view.option}”, worst first"
    note = (
        "Each risk is per flight: today's is before any action, and the highest is with them. Each "
        f"chance is of failing by {view.end_in_words}."
    )
    return table_of(title, columns, rows, most, left=2, note=note)
