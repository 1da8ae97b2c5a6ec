"""The first page of one location's report: what its verdict rests on, and what is signed for."""

from __future__ import annotations

import datetime
from collections.abc import Iterator

from riskengine.core.text import counted, listed
from riskengine.model.case import Case
from riskengine.model.report_notes import CaseNotes
from riskengine.model.service.inspection import Inspection
from riskengine.report.answer import (
    APPROVED_BY,
    NOTED_BY,
    Answer,
    Block,
    FirstPage,
    OwnText,
    Section,
    TitleBlock,
    bullets,
    finding,
)
from riskengine.report.answers.classification import Hazard
from riskengine.report.answers.inputs import NOT_QUALIFIED
from riskengine.report.answers.inputs.pods import evidence_for, is_as_fitted, size_to_find
from riskengine.report.answers.notes import (
    WHAT_COULD_BE_WRONG,
    how_long_it_holds,
    signed_by,
    warnings_to_read,
    with_a90_defined,
)
from riskengine.report.answers.risk.judged import JudgedCurve
from riskengine.report.answers.risk.widespread import widespread_sentences
from riskengine.report.words import limit_with_odds

_MOST_LISTED = 5
_MOST_TIMES = 3
_MOST_WARNINGS = 3
# These say that the plan itself falls short, so they come before warnings about inputs.
_POINTS_PASSED = ("modification-point-passed", "inspection-start-passed")


def title_block(notes: CaseNotes, rating: str) -> TitleBlock:
    """The reference, the date and any RARM `rating`."""
    date = notes.date or datetime.date.today()
    facts = [("Date", date.isoformat())]
    return signed_by(notes, notes.reference, [*facts, ("RARM index", rating)] if rating else facts)


def _problem(judged: JudgedCurve) -> list[Block]:
    notes = judged.case.report
    problem: Block = "A fatigue crack may grow at this location until the part breaks in flight."
    if notes is not None and notes.problem.strip():
        problem = OwnText(notes.problem)
    methods = f"It is computed by the published method “{judged.methods[0]}”."
    if len(judged.methods) > 1:
        names = listed(judged.methods)
        methods = f"It is computed by published methods ({names}), and the worst decides."
    rule = (
        f"The risk is the chance of failure on one flight. It must be at most "
        f"{limit_with_odds(judged.limits[0])}, up to {judged.clock.at(judged.horizon)}. {methods}"
    )
    return [problem, " ".join((rule, *widespread_sentences(judged)))]


def _classification(hazard: Hazard | None) -> str:
    if hazard is None:
        return "None: no class of aircraft and no severity were given."
    return (
        f"For {hazard}, by the Record of Airworthiness Risk Management (RARM). The matrix used is "
        f"“{hazard.matrix.name}”."
    )


def _times(judged: JudgedCurve, flights: list[int]) -> str:
    clock = judged.clock
    if len(flights) <= _MOST_TIMES:
        return f"after {listed(map(clock.at, flights))}"
    first, last = clock.at(flights[0]), clock.at(flights[-1])
    if flights == list(range(flights[0], flights[-1] + 1, flights[1] - flights[0] or 1)):
        return f"after {first}, and then every {clock.span(flights[1] - flights[0])}"
    return f"{counted(len(flights), 'time')}, from {first} to {last}, as the appendix lists"


def _must_find(kind: Inspection, case: Case) -> str:
    sentences = []
    if kind.finds_cracks:
        size = size_to_find(kind.pod, case.units.length)
        sentences.append(f"It must achieve {size} ({evidence_for(kind.pod)}).")
    if kind.failed_element:
        sentences.append(f"It must find {100 * kind.failed_element:g}% of failed elements.")
    return " ".join(sentences)


def _work_relied_on(judged: JudgedCurve) -> Iterator[str]:
    """Each kind of inspection and each modification that is still to come."""
    case, events = judged.case, judged.case.inspection_events()
    for index, kind in enumerate(case.inspection):
        flights = [each for each, own in events if own == index]
        ahead = [flight for flight in flights if case.today <= flight <= judged.horizon]
        if ahead:
            method = f" by “{kind.name}”" if kind.name else ""
            yield f"Inspect{method} {_times(judged, ahead)}. {_must_find(kind, case)}"
    yield from _modifications(judged)


def _modifications(judged: JudgedCurve) -> Iterator[str]:
    case = judged.case
    for change in case.modification:
        flight = change.flight(case.usage.hours_per_flight)
        if case.today <= flight <= judged.horizon:
            name = f"“{change.name}”" if change.name else "the modification"
            yield f"Carry out {name} after {judged.clock.at(flight)}."


def _doubts(answer: Answer, case: Case) -> Iterator[str]:
    has_sources = case.report is not None and case.report.sources
    yield (
        "The risk comes from a rare large crack that meets a rare high stress, so a small error in "
        "an input can change it greatly. The inputs are in the appendix, "
        + ("with the sources given." if has_sources else "and no source is stated for any.")
    )
    if case.inspection:
        shown = all(is_as_fitted(kind.pod) for kind in case.inspection)
        yield (
            "An inspection that is late, or that finds less than "
            f"{'it did in its trial' if shown else 'is assumed'}, raises the risk."
        )
    warnings = [each for each in answer.diagnostics if each.severity == "warning"]
    warnings.sort(key=lambda each: each.code not in _POINTS_PASSED)
    yield from [finding(each) for each in warnings if not each.accepted][:_MOST_WARNINGS]
    yield " ".join((NOT_QUALIFIED, *warnings_to_read(answer)))


def _approves(answer: Answer, judged: JudgedCurve, has_work: bool) -> str:
    assert answer.verdict is not None
    if answer.verdict.status == "within":
        condition = ", provided that the work above is done in time" if has_work else ""
        lifted = " They also accept the reasons above." if answer.acceptances else ""
        return (
            f"Flying this part up to {judged.clock.at(judged.horizon)}, at a risk of at most "
            f"{judged.limits[0]:g} per flight{condition}.{lifted} A crack that is found, or a "
            f"change of usage, calls for a new assessment. {how_long_it_holds(judged.case.report)}"
        )
    why = "is exceeded" if answer.verdict.status == "exceeded" else "is not shown to be met"
    return (
        f"The limit {why}, so they do not approve flying up to {judged.clock.at(judged.horizon)}. "
        "They record only that this assessment was prepared and checked."
    )


def first_page(answer: Answer, judged: JudgedCurve, hazard: Hazard | None) -> FirstPage:
    """What stands between one location's verdict and the signatures."""
    work = list(_work_relied_on(judged))
    relied_on: list[Block] = ["None: no inspection or modification is planned."]
    if work:
        relied_on = [with_a90_defined(bullets(work, _MOST_LISTED))]
    topics = [
        Section("The problem", _problem(judged)),
        Section("Classification", [_classification(hazard)]),
        Section("Work that it relies on", relied_on),
        Section(WHAT_COULD_BE_WRONG, [list(_doubts(answer, judged.case))]),
    ]
    assert answer.title_block is not None
    signing = answer.title_block.with_approver(APPROVED_BY if answer.passes else NOTED_BY)
    return FirstPage(topics, [_approves(answer, judged, bool(work))], signing)
