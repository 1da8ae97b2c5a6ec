"""What a study's first page says under each of its headings."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from riskengine.core.text import counted, first_few, listed, plural
from riskengine.decision.classification.rarm import provisional_matrix
from riskengine.decision.classification.schemes import RARM_LEVELS, SEVERITIES, severity_letter
from riskengine.report.answer import (
    Answer,
    Banner,
    Block,
    FirstPage,
    OwnText,
    Section,
    TitleBlock,
    bullets,
)
from riskengine.report.answers.notes import WHAT_COULD_BE_WRONG, with_a90_defined
from riskengine.report.answers.study import verdict
from riskengine.report.answers.study.changes import changes_summary
from riskengine.report.answers.study.findings import findings_in_words
from riskengine.report.answers.study.first_page.approval import what_is_approved
from riskengine.report.answers.study.first_page.banner import banner_of
from riskengine.report.answers.study.first_page.blocks import what_blocks
from riskengine.report.answers.study.first_page.doubts import doubts
from riskengine.report.answers.study.measures import locations_in_words, what_it_does
from riskengine.report.answers.study.view import Row, StudyView, day, deadline
from riskengine.report.words import chance, limit_with_odds, number, with_odds

_MOST_MEASURES = 5
_MOST_CRACKS = 3


def _rule(view: StudyView) -> str:
    study, budget, parts = view.study, view.study.budget, []
    whose = "each aircraft's" if view.fleet else "its"
    if study.limit is not None:
        limit = limit_with_odds(study.limit)
        parts.append(f"{whose} chance of failure is at most {limit} {view.risk_unit}")
    if budget.aircraft is not None:
        parts.append(
            f"{whose} total chance from today is at most {limit_with_odds(budget.aircraft)}"
        )
    if budget.fleet is not None:
        parts.append(f"at most {budget.fleet:g} failures are expected in all")
    return ", and that ".join(parts)


def _worst_severity(view: StudyView) -> str:
    """Its letter, or "" unless every location has one."""
    locations = (each for aircraft in view.by_tail.values() for each in aircraft.locations)
    given = {each.severity or view.study.severity or "" for each in locations}
    return "" if "" in given else min(map(severity_letter, given))


def _problem(view: StudyView) -> list[Block]:
    notes = view.study.report
    if notes is not None and notes.problem.strip():
        return [OwnText(notes.problem), f"The rule is that {_rule(view)}."]
    names = [name for name in view.location_names if name]
    where = f"at {locations_in_words(names)}" if names else "at one location"
    if view.fleet:
        where += f" on {len(view.study.tails):,} aircraft"
    severity = _worst_severity(view)
    failure = f"A failure could be {SEVERITIES[severity]}, and the" if severity else "The"
    return [
        f"Fatigue cracks may grow {where}, until a part breaks in flight. {failure} rule is that "
        f"{_rule(view)}."
    ]


def _known_cracks(view: StudyView) -> Iterator[str]:
    length = view.case.units.length
    cracks = [each for each in view.findings.cracks if each.is_in_part and each.size]
    cracks.sort(key=lambda each: -(each.size or 0))
    places = [
        f"{each.size:g} {length}"
        + (f" at {each.location}" if each.location else "")
        + (f" on {each.tail}" if each.tail else "")
        for each in cracks
    ]
    if places:
        names = listed(places) if len(places) <= _MOST_CRACKS else first_few(places, _MOST_CRACKS)
        yield f"Not yet repaired: {names}."


def _risk_today(view: StudyView) -> Iterator[str]:
    """A fleet's highest risk today. In any other study, the sentence before it has the figure."""
    if view.fleet and view.study.limit is not None:
        rows = (row for basis in view.bases for row in view.aircraft(view.option, basis))
        worst = max(rows, key=lambda row: row[view.risk_key])
        whose = f"The highest risk, on {worst['tail']},"
        if view.over_limit == [worst["tail"]]:
            whose = "Its risk"
        yield f"{whose} is {with_odds(worst[view.risk_key])}."


def _today(view: StudyView) -> list[Block]:
    over = view.over_limit
    state = [verdict.today(view, over), *_risk_today(view), *verdict.coming_due(view, over)]
    return [" ".join((*state, findings_in_words(view), *_known_cracks(view)))]


def _due(view: StudyView, action: Row) -> str:
    hours = f"{deadline(action['hours'], view.by_tail[action['tail']].hours)} h"
    if view.fleet is None:
        return f"at {hours}"
    return f"on {action['tail']}, by {day(action['date'])} or at {hours}, whichever comes first"


def _work(view: StudyView) -> Iterator[str]:
    """How much work the option is."""
    totals = view.totals
    if inspections := [each for each in view.actions if each["action"] == "Inspect"]:
        yield (
            f"In all, {counted(int(totals['inspections']), 'inspection')} by {view.end_in_words}, "
            f"the first {_due(view, inspections[0])}."
        )
    if not math.isnan(totals["cost"]):
        currency = view.study.costs.currency if view.study.costs else ""
        yield f"The expected cost is {number(totals['cost'], 3)} {currency}".rstrip() + "."


def _on_finding_a_crack(view: StudyView) -> str:
    if view.tails_with("Inspect"):
        return (
            "If a crack is found, repair it before the next flight, as the figures assume, and run "
            "this study again."
        )
    return "If a crack is found, run this study again."


def _among_the_options(view: StudyView) -> Iterator[str]:
    count, meeting = len(view.study.options), int(view.result["rule_met"].all("basis").sum())
    if count > 1 and view.meets_rule and meeting == 1:
        yield f"Of {count} options, it is the only one that meets the rule."
    elif view.awaits_choice:
        yield from verdict.of_choice(view)
    elif count > 1:
        verb = plural(meeting or 1, "meets", "meet")
        yield f"Of {count} options, {meeting or 'none'} {verb} the rule."


def _rating(view: StudyView, rows: list[Row]) -> str:
    matrix = view.study.matrix or provisional_matrix()
    index = min(sorted({row["peak_rarm_index"] for row in rows}), key=matrix.rank)
    which_matrix = "The risk matrix" if matrix.is_confirmed(index) else "A provisional risk matrix"
    severity, likelihood = SEVERITIES[index[0]], RARM_LEVELS[int(index[1]) - 1]
    return (
        f"{which_matrix} rates the worst aircraft “{matrix.word(index)}”: a {severity} failure "
        f"that is {likelihood} ({index})."
    )


def _remaining(view: StudyView) -> str:
    totals, rows = view.totals, view.aircraft(view.option, view.basis)
    expected, unaided = totals["expected_failures"], sum(row["unaided_pof"] for row in rows)
    what = "The expected number of failures" if view.fleet else "The chance of failure"
    total = f"{what} by {view.end_in_words} is {with_odds(expected)}"
    if not math.isclose(unaided, expected, rel_tol=1e-9):
        total += f", against {chance(unaided, 2)} with nothing done"
    condition = "With that work done, and if" if view.actions else "If"
    highest = f"{chance(totals['highest_risk'], 2)} {view.risk_unit}"
    return " ".join(
        (
            f"{condition} the analysis is right, the highest risk is {highest}.",
            _rating(view, rows),
            f"{total}{view.with_sizes(view.basis)}.",
            *([] if view.meets_rule else verdict.against_rule(view)),
        )
    )


def _remaining_if_refitted(view: StudyView) -> str:
    """The same by the refit that the dates do not follow, if there is one."""
    if not view.automatic_refit:
        return ""
    opening = "With the initial crack sizes refitted to the cracks found"
    unaided = chance(view.automatic_refit["expected_failures"], 2)
    if view.under_refit is None:
        return (
            f"{opening}, the expected number with nothing done is {unaided}. The option was not "
            "tried on those sizes, so the risk under it may be far higher than is stated above."
        )
    expected, count = view.under_refit.expected_failures, len(view.under_refit.days_within_limit)
    text = f"{opening}, the expected number is {with_odds(expected)}"
    if chance(expected, 2) != unaided:
        text += f" with the same work, against {unaided} with nothing done"
    if view.study.limit is None:
        return f"{text}."
    exceeding = (
        f"{count:,} aircraft {plural(count, 'exceeds', 'exceed')}" if count else "none exceeds"
    )
    return f"{text}. Under this option, {exceeding} the limit by {view.end_in_words}."


def _label_of_option(view: StudyView, banner: Banner) -> str:
    """It is called adopted only where the signatures would approve it."""
    if view.is_adopted:
        return "Option adopted" if banner.is_for_approval else "Proposed option"
    return "Option set out" if view.chosen.what_if or not view.meets_rule else "Proposed option"


def _title_block(answer: Answer, option: tuple[str, str], approver: str) -> TitleBlock:
    assert answer.title_block is not None
    facts = [*answer.title_block.facts, option]
    return replace(answer.title_block.with_approver(approver), facts=facts)


def first_page(view: StudyView, answer: Answer) -> FirstPage:
    """The problem, the state today, the option, the risk that remains, and what is in doubt."""
    banner = banner_of(view, answer)
    label, approval = _label_of_option(view, banner), what_is_approved(view, answer, banner)
    measures = with_a90_defined(bullets(what_it_does(view, view.chosen), _MOST_MEASURES))
    work = [*_work(view), *_among_the_options(view)]
    topics = [
        Section("The problem", _problem(view)),
        Section("Today, as computed" if answer.blocks else "Today", _today(view)),
        Section("What has changed", [" ".join(changes_summary(view))]),
        Section(label, [[*measures, _on_finding_a_crack(view)], " ".join(work)]),
        Section("The risk that remains", [_remaining(view), _remaining_if_refitted(view)]),
        Section("What blocks approval", [what_blocks(view, answer)]),
        Section(WHAT_COULD_BE_WRONG, [doubts(view, answer)]),
    ]
    title_block = _title_block(answer, (label, view.option), approval.approver)
    return FirstPage(topics, approval.paragraphs, title_block, banner)
