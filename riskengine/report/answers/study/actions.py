"""The actions of the option that is set out, each ready for a task card."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from riskengine.decision.study.inputs import PHYSICAL
from riskengine.io.labels import field_wording
from riskengine.model.case import Case
from riskengine.report.answer import Block, Sheet, TextTable
from riskengine.report.answers.inputs.as_typed import in_sentence
from riskengine.report.answers.study.tables import Columns, table_of
from riskengine.report.answers.study.view import Row, StudyView, day, deadline, due_hours
from riskengine.report.words import number

_STANDS_OUT = ("Stop", "Ground")


def _size(row: Row) -> str:
    if not math.isnan(row["a90"]):
        return number(row["a90"], 3)
    return "-" if math.isnan(row["a50"]) else f"a50 = {number(row['a50'], 3)}"


def _method(row: Row) -> str:
    return str(row["method"] or ("not named" if row["action"] == "Inspect" else "-"))


def _location(view: StudyView, row: Row) -> str:
    """Where a task is done. A location that the sheet does not name is known by its case."""
    first, *others = view.by_tail[row["tail"]].locations
    if others or first.name:
        return str(row["location"] or "whole aircraft")
    if row["action"] in ("Ground", "Retire"):
        return "whole aircraft"
    return view.study.cases[first.case].title or first.case


def _remark(view: StudyView, row: Row) -> str:
    """An action's own words, without the locations, which have a column of their own."""
    detail = row["detail"]
    if row["action"] == "Change":  # It names the sections of the case by their keys.
        for key in PHYSICAL:
            detail = detail.replace(
                f" {key}", f" {in_sentence(field_wording(Case, key)['label'])}", 1
            )
    names = "|".join(re.escape(each.name) for each in view.by_tail[row["tail"]].locations)
    return re.sub(f" at (?:{names})(?:, (?:{names}))*(?=$|, before)", "", detail)


def _notes(view: StudyView) -> Iterator[str]:
    tasks = view.tasks
    if view.fleet:
        yield "Each action is due by its date or its hours, whichever comes first."
    if len(tasks) > len(view.actions):
        yield "The rows that share a number are done at one visit."
    yield from _notes_on_inspections([row for row in tasks if row["action"] == "Inspect"])
    if any(row["action"] == "Stop" for row in tasks):
        yield (
            "A Stop marks where the option is not enough. The option's figures still count the "
            "flights after it."
        )


def _notes_on_inspections(inspections: list[Row]) -> Iterator[str]:
    if inspections:
        yield (
            "An inspection must find a crack of the size shown 9 times in 10 (its a90). Repair "
            "any crack that it finds, and run the study again."
        )
    if not all(row["method"] for row in inspections):
        yield "Where no method is named, any may be used that is shown to find that size."
    if any(math.isnan(row["a90"]) for row in inspections):
        yield "A method that never finds 9 in 10 is given by its a50: the size found half the time."


def _when(view: StudyView) -> Columns:
    columns: Columns = {"By date": lambda row: day(row["date"])} if view.fleet else {}
    columns["By airframe hours"] = lambda row: deadline(
        row["hours"], view.by_tail[row["tail"]].hours
    )
    if not all(math.isnan(row["equivalent_hours"]) for row in view.tasks):
        columns["By equivalent hours"] = lambda row: due_hours(row["equivalent_hours"])
    return columns


def actions_table(view: StudyView, most: int) -> TextTable | str:
    """What the option that is set out asks for, in order of time, with a row for each location."""
    tasks = view.tasks
    if not tasks:
        return f"“{view.option}” asks for nothing by {view.end_in_words}."
    columns: Columns = {"No.": lambda row: str(row["number"])}
    if view.fleet:
        columns["Tail"] = lambda row: row["tail"]
    columns["Action"] = lambda row: row["action"]
    columns["Location"] = lambda row: _location(view, row)
    columns["Remark"] = lambda row: _remark(view, row)
    figures: Columns = {}
    if any(row["action"] == "Inspect" for row in tasks):
        columns["Method"] = _method
        figures[f"Must find ({view.case.units.length})"] = _size
    return table_of(
        f"Actions under “{view.option}”{view.with_sizes(view.basis)}",
        columns | figures | _when(view),
        tasks,
        most,
        left=len(columns),
        note=" ".join(_notes(view)),
        marked=[index for index, row in enumerate(tasks) if row["action"] in _STANDS_OUT],
    )


def actions_blocks(view: StudyView, most: int) -> list[Block]:
    """That table for a page. It may run over several, so its note comes before it."""
    table = actions_table(view, most)
    if isinstance(table, str):
        return [table]
    rest = "The spreadsheet of actions has them all." if len(view.tasks) > most else ""
    return [table.note, replace(table, note=rest)]


def actions_sheet(view: StudyView) -> Sheet:
    """The same rows for a spreadsheet. Its first six columns are those of earlier releases."""
    length = view.case.units.length
    headers = ["date", "tail", "hours", "action", "detail", "option", "location", "method"]
    headers += [f"must find, a90 ({length})", f"a50 ({length})", "equivalent hours", "number"]
    rows = []
    for task in view.tasks:
        first = [task[key] for key in ("date", "tail", "hours", "action", "detail")]
        sizes = [float(f"{task[key]:.4g}") for key in ("a90", "a50")]
        last = [task["method"], *sizes, task["equivalent_hours"], task["number"]]
        rows.append([*first, view.option, _location(view, task), *last])
    return Sheet(headers, rows)
