"""What a study's first page says under each of its headings."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from riskengine.core.text import counted, first_few, listed, plural
from riskengine.decision.classification.rarm import provisional_matrix
from riskengine.decision.classification.schemes import SEVERITIES, severity_letter
from riskengine.report.answer import (
    Answer,
    Block,
    FirstPage,
    OwnText,
    Section,
    bullets,
    finding,
)
from riskengine.report.answers.notes import WHAT_COULD_BE_WRONG
from riskengine.report.answers.study import verdict
from riskengine.report.answers.study.changes import changes_summary
from riskengine.report.answers.study.findings import findings_in_words
from riskengine.report.answers.study.first_page.approval import banner_of, what_is_approved
from riskengine.report.answers.study.first_page.doubts import doubts
from riskengine.report.answers.study.measures import locations_in_words, what_it_does
from riskengine.report.answers.study.view import Row, StudyView, day, deadline
from riskengine.report.words import chance, limit_with_odds, number, with_odds

_MOST_BLOCKS = 4
_MOST_MEASURES = 5
_MOST_CRACKS = 3


def _blocks(answer: Answer) -> list[str]:
    """What each block found. The first of each code comes before the second of any."""
    by_code: dict[str, list[str]] = {}
    for each in answer.diagnostics:
        if each.severity == "blocking":
            by_code.setdefault(each.code, []).append(finding(each))
    groups = by_code.values()
    if sum(map(len, groups)) <= _MOST_BLOCKS:
        return list(itertools.chain(*groups))
    in_turn = itertools.chain(*itertools.zip_longest(*groups))
    return bullets(list(filter(None, in_turn)), max(_MOST_BLOCKS, len(groups)))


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


def _today(view: StudyView) -> list[Block]:
    state = [verdict.today(view, view.over_limit), *verdict.coming_due(view, view.over_limit)]
    return [" ".join((*state, findings_in_words(view), *_known_cracks(view)))]


def _due(view: StudyView, action: Row) -> str:
    hours = f"{deadline(action['hours'], view.by_tail[action['tail']].hours)} h"
    if view.fleet is None:
        return f"at {hours}"
    return f"on {action['tail']}, by {day(action['date'])} or {hours}"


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


def _among_the_options(view: StudyView) -> Iterator[str]:
    count, meeting = len(view.study.options), int(view.result["rule_met"].all("basis").sum())
    if count > 1 and view.meets_rule and meeting == 1:
        yield f"Of {count} options, it is the only one that meets the rule."
    elif view.awaits_choice:
        yield from verdict.of_choice(view)
    elif count > 1:
        verb = plural(meeting or 1, "meets", "meet")
        yield f"Of {count} options, {meeting or 'none'} {verb} the rule."


def _remaining(view: StudyView) -> str:
    totals, rows = view.totals, view.aircraft(view.option, view.basis)
    matrix = view.study.matrix or provisional_matrix()
    index = min(sorted({row["peak_rarm_index"] for row in rows}), key=matrix.rank)
    which_matrix = "the risk matrix" if matrix.is_confirmed(index) else "a provisional risk matrix"
    expected, unaided = totals["expected_failures"], sum(row["unaided_pof"] for row in rows)
    what = "The expected number of failures" if view.fleet else "The chance of failure"
    total = f"{what} by {view.end_in_words} is {with_odds(expected)}"
    if not math.isclose(unaided, expected, rel_tol=1e-9):
        total += f", against {with_odds(unaided)} with nothing done"
    shortfall = [] if view.meets_rule else verdict.against_rule(view)
    return " ".join(
        (
            f"The highest risk is {chance(totals['highest_risk'], 2)} {view.risk_unit}, which is "
            f"rated “{matrix.word(index)}” (index {index}) in {which_matrix}.",
            f"{total}{view.with_sizes(view.basis)}.",
            *shortfall,
        )
    )


def first_page(view: StudyView, answer: Answer) -> FirstPage:
    """The problem, the state today, the option, the risk that remains, and what is in doubt."""
    banner = banner_of(view, answer)
    option = "The option adopted" if view.is_adopted else "The option recommended"
    if not view.is_adopted and (view.chosen.what_if or not view.meets_rule):
        option = "The option set out"
    measures = bullets(what_it_does(view, view.chosen), _MOST_MEASURES)
    work = [*_work(view), *_among_the_options(view)]
    if any("a90 =" in each for each in measures):
        work.append("An a90 is the crack size that is found 9 times in 10.")
    topics = [
        Section("The problem", _problem(view)),
        Section("Today", _today(view)),
        Section("What has changed", [" ".join(changes_summary(view))]),
        Section(option, [measures, " ".join(work)]),
        Section("The risk that remains", [_remaining(view)]),
        Section("What blocks approval", [_blocks(answer)]),
        Section(WHAT_COULD_BE_WRONG, [doubts(view, answer)]),
    ]
    return FirstPage(topics, [what_is_approved(view, answer, banner)], banner)
