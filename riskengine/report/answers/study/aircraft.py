"""One aircraft of a study: its risk curve, its findings, and what is to be done to it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import from_attributes
from riskengine.core.errors import InputError
from riskengine.core.text import quoted
from riskengine.decision.study.evaluation.evaluator import OptionEvaluator, OptionResult
from riskengine.decision.study.options import Option
from riskengine.report.answer import Answer, Block, Picture, TextTable
from riskengine.report.answers.study.view import StudyView, airframe_hours, day, deadline
from riskengine.report.words import chance, number
from riskengine.solver.result import per_hour

if TYPE_CHECKING:
    from riskengine.report.plots.panels import Line

# The plot shows this many powers of ten below the limit, or below the highest risk.
_DECADES_SHOWN = 5


def _line(view: StudyView, name: str, solved: OptionResult) -> Line:
    """The risk on each flight from today to the study's end."""
    from riskengine.report.plots.panels import Line

    risk, length = solved.risk, solved.plan.timeline.hours_per_flight
    is_shown = risk.flights <= max(solved.plan.end, risk.flights[0])
    values = per_hour(risk.sfpof, length) if view.study.per == "hour" else risk.sfpof
    return Line(name, risk.flights[is_shown] * length, values[is_shown], not risk.has_every_flight)


def _curve(view: StudyView, solved: dict[str, OptionResult]) -> Picture:
    from riskengine.report.plots.panels import Panel, draw_panels

    lines, limit = [_line(view, *each) for each in solved.items()], view.study.limit
    highest = max(float(np.max(line.y)) for line in lines)
    bottom = min(limit or 1.0, highest or 1.0) / 10**_DECADES_SHOWN
    lowest = min(float(np.min(line.y)) for line in lines)
    panel = Panel(
        f"Risk by {view.study.judged_by}",
        "",
        "Airframe hours",
        f"Risk {view.risk_unit}",
        lines,
        log="y",
        marks=[("y", limit, f"limit {limit:g}")] if limit else [],
        ylim=(max(bottom, min(lowest, limit or 1.0) / 3), 3 * max(highest, limit or 0.0)),
    )
    caption = f"From today to {view.end_in_words}{view.with_sizes(view.basis)}."
    if lowest < bottom:
        caption += f" A risk below {bottom:.0e} is off the bottom of the plot."
    return Picture(lambda: draw_panels([panel]), caption)


def _findings(view: StudyView, solved: OptionResult) -> Block:
    """Each past inspection that the curve rests on, from the fleet sheet and from the case."""
    length, unit, rows = solved.plan.timeline.hours_per_flight, view.case.units.length, []
    for location in solved.plan.locations:
        for finding in location.builder.findings:
            found = f"A crack of {number(finding.size, 4)} {unit}" if finding.size else "No crack"
            if finding.repair is not None:
                found = f"{found if finding.size else 'A crack'}, repaired"
            hours = airframe_hours(finding.hours or finding.flight(length) * length)
            rows.append((location.name, found, hours))
    if not rows:
        return "No inspection of this aircraft is recorded."
    first = 0 if view.has_several_locations else 1
    headers = ("Location", "Found", "Airframe hours")
    return TextTable("Findings", headers[first:], [row[first:] for row in rows], left=2 - first)


def _actions(view: StudyView, tail: str) -> Block:
    today = view.by_tail[tail].hours
    rows = [
        (row["action"], row["detail"], day(row["date"]), deadline(row["hours"], today))
        for row in view.actions
        if row["tail"] == tail
    ]
    if not rows:
        return f"“{view.option}” asks nothing of it by {view.end_in_words}."
    headers = ("Action", "What and why", "By", "Or by hours")
    return TextTable(f"Actions under “{view.option}”", headers, rows, left=2)


def _today(view: StudyView, tail: str) -> str:
    row = next(row for row in view.aircraft(view.option, view.basis) if row["tail"] == tail)
    text = (
        f"It has flown {airframe_hours(row['hours'])} h. Its risk today is "
        f"{chance(row[view.risk_key], 2)} {view.risk_unit}"
    )
    if row["over_limit"]:
        return f"{text}, which is over the limit."
    if row["unaided_due_date"] is None:
        return f"{text}."
    due = deadline(row["unaided_due_hours"], row["hours"])
    return f"{text}. With nothing done, it is due by {day(row['unaided_due_date'])}, or {due} h."


def describe_aircraft(result: xr.Dataset, tail: str) -> Answer:
    """One aircraft, with nothing done and under the option that is set out. It is solved again."""
    view = StudyView(result, None)
    if tail not in view.by_tail:
        raise InputError(f"{quoted(tail)} is not in the study", "choose one of its aircraft")
    evaluator = OptionEvaluator(view.study, view.by_tail[tail], view.sizes.get(tail, {}))
    unaided = evaluator.evaluate(Option(name="as it stands"), only_to_end_date=True)
    solved = {"with nothing done": unaided}
    if view.chosen.cases or list(view.chosen.measures()):
        solved[f"under “{view.option}”"] = evaluator.evaluate(view.chosen, view.turns.get(tail))
    return Answer(
        kind="aircraft",
        title=tail,
        lead=[
            _today(view, tail),
            _curve(view, solved),
            _findings(view, unaided),
            _actions(view, tail),
        ],
        diagnostics=[each for each in from_attributes(result.attrs) if tail in each.subjects],
    )
