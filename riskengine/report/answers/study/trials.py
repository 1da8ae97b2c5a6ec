"""The aircraft on which a study's verdict tries its assumptions, each with its plan held fixed."""

from __future__ import annotations

import json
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
    for tail in _nearest_the_limit(view):
        evaluator = OptionEvaluator(study, by_tail[tail], sizes.get(tail, {}))
        plan = evaluator.evaluate(option, _turn(view, option, tail), only_to_end_date=True).plan
        pairs = zip(plan.locations, plan.events, strict=True)
        cases = [location.case(events, plan.end + 1) for location, events in pairs]
        yield Trial(tail, cases, [study.judged_by], plan.timeline.today + 1, plan.end, plan.limit)


def _nearest_the_limit(view: StudyView) -> list[str]:
    """The worst aircraft, and then the worst of those that have an inspection to miss a crack."""
    rows = [row for row in view.aircraft(view.option, view.basis) if row["is_proven"]]
    rows.sort(key=lambda row: -row["peak_sfpof"])
    with_findings = {
        aircraft.tail
        for aircraft in view.study.tails
        for each in aircraft.locations
        if each.findings
    }
    inspected = [row for row in rows[1:] if row["inspections"] or row["tail"] in with_findings]
    return [row["tail"] for row in (*rows[:1], *inspected)][:MOST_TRIED]


def _turn(view: StudyView, option: Option, tail: str) -> int | None:
    """An aircraft's day in the option's campaign, if that is under capacity."""
    if option.campaign is None or option.campaign.per_month is None:
        return None
    if "turns" not in view.result.attrs:
        raise InputError("this result does not hold the campaign's turns", "solve the study again")
    turns = json.loads(view.result.attrs["turns"])
    day: int | None = turns.get(view.basis, {}).get(view.option, {}).get(tail)
    return day
