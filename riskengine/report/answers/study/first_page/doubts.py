"""What could make a study's decision wrong, each thing with its figure."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import replace

from riskengine.core.text import counted, plural
from riskengine.decision.study.tasks import detectable_sizes
from riskengine.decision.study.usage import is_tracked
from riskengine.report.answer import Answer
from riskengine.report.answers.inputs import NOT_QUALIFIED
from riskengine.report.answers.notes import warnings_to_read
from riskengine.report.answers.overturns import with_assumptions
from riskengine.report.answers.study.dependence import dependence_in_words
from riskengine.report.answers.study.measures import locations_in_words
from riskengine.report.answers.study.trials import trials
from riskengine.report.answers.study.usage import usage_summary
from riskengine.report.answers.study.verdict import of_accuracy, of_bases
from riskengine.report.answers.study.view import Row, StudyView, named
from riskengine.report.words import number


def _of_refit(view: StudyView, answer: Answer) -> Iterator[str]:
    """The aircraft that the refit puts over the limit, unless a block puts them in the banner."""
    if view.over_if_refitted and not answer.blocks:
        tails = view.over_if_refitted
        yield (
            f"Going by the cracks found in this fleet, {named(tails)} "
            f"{plural(len(tails), 'is', 'are')} over the limit today. This report's dates do not "
            "allow for that."
        )


def _of_both_bases(view: StudyView) -> Iterator[str]:
    if len(view.bases) > 1:
        cracks = sum(fit["cracked"] for fit in json.loads(view.result.attrs["refit"]))
        opening = (
            "The initial crack sizes were also refitted to this fleet's "
            f"{counted(cracks, 'crack')}, and the actions follow the worse answer. One more "
            "finding can move a refit a long way."
        )
        yield " ".join((opening, *of_bases(view)))


def _last_inspection(view: StudyView, task: Row) -> tuple[str, float]:
    """The method and the a90 of the last inspection where a task is done. NaN if there was none."""
    assert view.fleet is not None
    for place in view.by_tail[task["tail"]].locations:
        if place.name == task["location"] and place.findings:
            method = max(place.findings, key=lambda record: record.hours).method
            pod = view.fleet.pod_of(method, view.study.cases[place.case]) or view.fleet.pod
            if pod is not None:
                return method, detectable_sizes(pod)[0]
    return "", math.nan


def _of_methods(view: StudyView) -> Iterator[str]:
    """Where the option counts on a finer inspection than that aircraft last had there."""
    locations: dict[tuple[float, str, float], dict[str, None]] = {}
    for task in view.tasks if view.fleet else ():
        method, a90 = _last_inspection(view, task)
        if task["a90"] < 0.99 * a90:  # Only an inspection has an a90.
            locations.setdefault((task["a90"], method, a90), {})[task["location"]] = None
    length = view.case.units.length
    for (needed, method, had), names in list(locations.items())[:2]:
        where = f" at {locations_in_words(list(names))}" if any(names) else ""
        last = f"the last one ({method})" if method else "the last one"
        yield (
            f"Inspections{where} must find cracks of {number(needed, 3)} {length}, but {last} "
            f"could be relied on only for {number(had, 3)} {length}. If they do no better, the "
            "risk is higher."
        )


def _overturning(view: StudyView, answer: Answer) -> tuple[str, ...]:
    """The assumptions without which the option would not meet the limit.

    A verdict that is "exceeded" has not tried them, even if that is only until the first actions.
    """
    verdict = answer.verdict
    assert verdict is not None
    if verdict.status == "exceeded" and view.meets_rule:
        verdict = with_assumptions(replace(verdict, status="within"), trials(view))
    return verdict.assumptions


def _of_usage(view: StudyView) -> Iterator[str]:
    if is_tracked(view.study):
        yield f"An aircraft that flies harder is due sooner. {usage_summary(view)[0]}"


def _of_evidence(view: StudyView, answer: Answer) -> str:
    notes = [view.study.report, *(case.report for case in view.study.cases.values())]
    has_sources = any(each is not None and each.sources for each in notes)
    sources = [] if has_sources else ["No source is stated for any input."]
    return " ".join((*sources, NOT_QUALIFIED, *warnings_to_read(answer)))


def doubts(view: StudyView, answer: Answer) -> list[str]:
    """Each thing that could make the decision wrong, the gravest first."""
    return [
        *_of_refit(view, answer),
        *of_accuracy(view),
        *_of_both_bases(view),
        *_of_methods(view),
        *_overturning(view, answer),
        *dependence_in_words(view),
        *_of_usage(view),
        _of_evidence(view, answer),
    ]
