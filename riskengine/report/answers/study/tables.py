"""A study's tables, as a reader sees them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from riskengine.core.text import listed
from riskengine.decision.classification.rarm import provisional_matrix
from riskengine.decision.study import ratings
from riskengine.decision.study.tables import study_locations
from riskengine.report.answer import TextTable
from riskengine.report.answers.study.view import View, day, due_hours, records
from riskengine.report.words import chance, number, whole

Row = dict[str, Any]
Columns = dict[str, Callable[[Row], str]]


def _table(title: str, columns: Columns, rows: list[Row], most: int, **keys: Any) -> TextTable:
    cells = [[cell(row) for cell in columns.values()] for row in rows[:most]]
    return TextTable(title, list(columns), cells, most=most, total=len(rows), **keys)


def actions_table(view: View, most: int) -> TextTable | str:
    """What the option that is set out asks for, in order of time."""
    if not view.actions:
        return f"“{view.option}” asks for nothing by {view.end}."
    columns: Columns = {"By date": lambda r: day(r["date"]), "Tail": lambda r: r["tail"]}
    columns = columns if view.fleet else {}
    columns |= {"Action": lambda r: r["action"], "What and why": lambda r: r["detail"]}
    columns["Or by hours" if view.fleet else "By hours"] = lambda r: due_hours(r["hours"])
    urgent = [i for i, row in enumerate(view.actions) if row["action"] in ("Stop", "Ground")]
    note = "Each is due by its date or its airframe hours, whichever comes first. " * bool(
        view.fleet
    )
    if any(row["action"] == "Stop" for row in view.actions):
        note += "A Stop is where the option is not enough: its figures assume that flying goes on."
    title = f"Actions under “{view.option}”{view.on(view.basis)}"
    return _table(
        title, columns, view.actions, most, left=len(columns) - 1, note=note, marked=urgent
    )


def unpriced(view: View) -> list[str]:
    """What some option uses and nothing prices."""
    prices, used = view.study.costs, {"failure": True, "repair": bool(view.result["finds"].any())}
    used["ground_day"] = bool(view.result["ground_days"].any())
    keys = {"campaign": "inspection", "when_due": "inspection", "restriction": "restriction"}
    for option in view.study.options:
        for key, measure in option.measures():
            if getattr(measure, "cost", None) is None and option.cost is None:
                used[keys.get(key, key.partition("[")[0])] = True
    return [key for key, is_used in used.items() if is_used and getattr(prices, key, None) is None]


def options_table(view: View, basis: str) -> TextTable:
    """The options side by side."""
    rows, study = view.options(basis), view.study
    what_if = {option.name for option in study.options if option.what_if}

    def met(row: Row) -> str:
        if row["meets_rule"]:
            return "the end"
        hours = min(each["within_hours"] for each in view.aircraft(row["name"], basis))
        if view.fleet and row["latest_date"] == view.fleet.date:
            return "fails today"
        return day(row["latest_date"]) if view.fleet else f"{due_hours(hours)} h"

    columns: Columns = {
        "Option": lambda r: r["name"] + " (what if)" * (r["name"] in what_if),
        "Expected failures" if view.fleet else "Chance of failure": lambda r: chance(
            r["expected_failures"], 3
        ),
        "Inspections": lambda r: whole(r["inspections"]),
        "Expected finds": lambda r: number(r["finds"], 3),
    }
    note = f"From today to {view.end}. The options are alternatives, and are never summed."
    if not math.isnan(rows[0]["cost"]):
        currency = f" ({study.costs.currency})" if study.costs and study.costs.currency else ""
        columns[f"Cost{currency}"] = lambda r: number(r["cost"], 3)
        note += f" Not priced: {listed(free)}." if (free := unpriced(view)) else ""
    if any(row["ground_days"] for row in rows):
        columns["Days grounded"] = lambda r: whole(r["ground_days"])
    columns |= {"Highest risk": lambda r: chance(r["highest_risk"], 2), "Meets the rule to": met}
    return _table(f"Options{view.on(basis)}", columns, rows, len(rows), note=note)


def _due(row: Row) -> str:
    if not math.isnan(row["unaided_due_hours"]):
        return due_hours(row["unaided_due_hours"])
    return "retires first" if row["retires"] else f"> {due_hours(row['searched_hours'])}"


def _rating_notes(view: View, rows: list[Row]) -> Iterator[str]:
    study, matrix = view.study, view.study.matrix or provisional_matrix()
    fleet = study.all_aircraft()
    assumed = []
    if study.aircraft is None and not all(aircraft.aircraft_class for aircraft in fleet):
        assumed.append(f"the class {ratings.STRICTEST_CLASS}")
    if study.severity is None and not all(p.severity for a in fleet for p in a.locations):
        assumed.append(f"severity {ratings.STRICTEST_SEVERITY}")
    if assumed:
        yield f"Where none is given, RARM takes the strictest: {listed(assumed)}."
    if any(row["rarm_risk"].endswith("*") for row in rows):
        yield matrix.footnote
    if study.mil_std_882e:
        yield f"882E rates the last column's chance. {ratings.mil_std_882e()['note']}"


def aircraft_table(view: View, basis: str, most: int) -> TextTable:
    """Each aircraft as it stands, worst first, and its chance of failure under the option."""
    rows, study = view.aircraft(view.option, basis), view.study
    columns: Columns = {"Tail": lambda r: r["tail"]} if view.fleet else {}
    columns["RARM today"] = lambda r: f"{r['rarm_index']} {r['rarm_risk']}"
    if study.mil_std_882e:
        columns["882E"] = lambda r: r["mil_std_882e"]
    left = len(columns)
    columns["Hours"] = lambda r: whole(r["hours"])
    if any(row["known_crack"] > 0 for row in rows):
        columns[f"Crack ({view.case.units.length})"] = lambda r: number(r["known_crack"], 3)
    columns["Risk today"] = lambda r: chance(r[view.risk_key], 2)
    columns["Due hours"] = _due
    if view.fleet:
        columns["Due date"] = lambda r: (
            "OVER LIMIT" if r["over_limit"] else day(r["unaided_due_date"])
        )
    columns["Chance, nothing done"] = lambda r: chance(r["unaided_pof"], 2)
    if any(row["pof"] != row["unaided_pof"] for row in rows):
        columns["Chance, this option"] = lambda r: chance(r["pof"], 2)
    notes = [
        f"Risk is {view.per}, on the next flight. Due times are with nothing done.",
        f"Each chance is of failing by {view.end}.",
        *_rating_notes(view, rows),
    ]
    over = [index for index, row in enumerate(rows) if row["over_limit"]]
    title = f"{'Aircraft, worst first' if view.fleet else 'The location'}{view.on(basis)}"
    return _table(title, columns, rows, most, left=left, note=" ".join(notes), marked=over)


def locations_table(view: View, most: int) -> TextTable | str:
    """The locations likeliest to fail, where an aircraft has more than one."""
    if view.result.sizes["place"] == view.result.sizes["aircraft"]:
        return ""
    rows = records(study_locations(view.result, view.option, basis=view.basis))
    columns: Columns = {
        "Tail": lambda r: r["tail"],
        "Location": lambda r: r["location"],
        "SFPOF today": lambda r: chance(r["sfpof_today"], 2),
        "Highest SFPOF": lambda r: chance(r["peak_sfpof"], 2),
        "Chance of failure": lambda r: chance(r["pof"], 2),
    }
    return _table(f"Locations under “{view.option}”, worst first", columns, rows, most, left=2)
