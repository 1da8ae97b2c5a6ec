"""The aircraft on which a study's verdict tries its assumptions, each with its plan held fixed."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator

from riskengine.core.errors import InputError
from riskengine.decision.study.evaluation.evaluator import OptionEvaluator
from riskengine.decision.study.options import Option
from riskengine.decision.study.refit import refitted
from riskengine.decision.study.run import REFITTED
from riskengine.report.answers.overturns import MOST_TRIED, Trial
from riskengine.report.answers.study.view import StudyView


def trials(view: StudyView) -> Iterator[Trial]:
    """The aircraft whose risk comes nearest the limit, under the option that is set out."""
    study = view.study
    if study.limit is None or view.may_count_twice:
        return
    option = next(each for each in study.options if each.name == view.option)
    by_tail = {aircraft.tail: aircraft for aircraft in study.all_aircraft()}
    sizes = refitted(study).sizes if view.basis == REFITTED else {}
    rows = [row for row in view.aircraft(view.option, view.basis) if row["is_proven"]]
    rows.sort(key=lambda row: -row["peak_sfpof"])
    # Only an inspection can be missed, so a few of those that have one are tried in any case.
    inspected = [
        row
        for row in rows
        if row["inspections"] or any(each.findings for each in by_tail[row["tail"]].locations)
    ]
    tails = dict.fromkeys(row["tail"] for row in (*rows[:1], *inspected))
    for tail in list(tails)[:MOST_TRIED]:
        evaluator = OptionEvaluator(study, by_tail[tail], sizes.get(tail, {}))
        plan = evaluator.evaluate(option, _turn(view, option, tail), only_to_end_date=True).plan
        pairs = zip(plan.locations, plan.events, strict=True)
        cases = [location.case(events, plan.end + 1) for location, events in pairs]
        if math.isfinite(plan.limit):
            yield Trial(
                tail, cases, [study.judged_by], plan.timeline.today + 1, plan.end, plan.limit
            )


def _turn(view: StudyView, option: Option, tail: str) -> int | None:
    """An aircraft's day in the option's campaign, if that is under capacity."""
    if option.campaign is None or option.campaign.per_month is None:
        return None
    if "turns" not in view.result.attrs:
        raise InputError("this result does not hold the campaign's turns", "solve the study again")
    turns = json.loads(view.result.attrs["turns"])
    day: int | None = turns.get(view.basis, {}).get(view.option, {}).get(tail)
    return day
