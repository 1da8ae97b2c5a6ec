"""The aircraft on which a study's verdict tries its assumptions, each with its plan held fixed."""

from __future__ import annotations

from collections.abc import Iterator

from riskengine.decision.study.evaluation.evaluator import OptionEvaluator
from riskengine.report.answers.overturns import MOST_TRIED, Trial
from riskengine.report.answers.study.view import StudyView


def trials(view: StudyView) -> Iterator[Trial]:
    """The aircraft whose risk comes nearest the limit, under the option that is set out."""
    study = view.study
    if study.limit is None or view.may_count_twice:
        return
    for tail in _nearest_the_limit(view):
        evaluator = OptionEvaluator(study, view.by_tail[tail], view.sizes.get(tail, {}))
        plan = evaluator.evaluate(view.chosen, view.turns.get(tail), only_to_end_date=True).plan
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
