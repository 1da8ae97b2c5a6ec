"""The first page of a study's report: the decision, and what the signatures approve."""

from __future__ import annotations

import math
from collections.abc import Iterator

from riskengine.core.text import counted, first_few, listed, plural
from riskengine.decision.classification.rarm import provisional_matrix
from riskengine.decision.classification.schemes import SEVERITIES, severity_letter
from riskengine.decision.study.inputs import Budget
from riskengine.report.answer import (
    Answer,
    Banner,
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
from riskengine.report.answers.study.doubts import doubts
from riskengine.report.answers.study.findings import findings_in_words
from riskengine.report.answers.study.measures import locations_in_words, what_it_does
from riskengine.report.answers.study.view import Row, StudyView, day, deadline, named
from riskengine.report.words import chance, limit_with_odds, number, with_odds

_MOST_BLOCKS = 4
_MOST_MEASURES = 5
_MOST_CRACKS = 3


def _blocks(answer: Answer) -> list[str]:
    return [finding(each) for each in answer.diagnostics if each.severity == "blocking"]


def _over_if_refitted(view: StudyView) -> list[str]:
    """The tails that are over the limit today only by a refit that the dates do not follow."""
    over = view.automatic_refit["over_limit"] if view.automatic_refit else ()
    return [tail for tail in over if tail not in view.over_limit]


def _first_of_all(view: StudyView) -> str:
    """A sentence on the aircraft that must not simply fly on, if there are any."""
    over = view.over_limit
    if not over:
        return ""
    who = named(over) if len(over) <= 3 else f"{len(over):,} aircraft"
    verb, action = plural(len(over), "is", "are"), plural(len(over), "its", "their")
    ending = ""
    stopped = {each["tail"] for each in view.actions if each["action"] in ("Retire", "Stop")}
    if view.meets_rule and stopped.isdisjoint(over):
        ending = f" until {action} first {plural(len(over), 'action is', 'actions are')} done"
    return f"{who or 'The part'} {verb} over the limit today, and must not fly{ending}. "


def _banner(view: StudyView, answer: Answer) -> Banner:
    """Whether there is anything to approve."""
    assert answer.verdict is not None
    first = _first_of_all(view)
    meets = f"“{view.option}” meets the rule to {view.end_in_words}"
    if view.fleet and view.study.budget == Budget():
        meets = f"“{view.option}” keeps the fleet within the limit to {view.end_in_words}"
    if not view.meets_rule:
        headline = f"{first}“{view.option}” does not meet the rule to {view.end_in_words}."
        return Banner("exceeded", "Not for approval: the limit is exceeded", headline)
    if answer.blocks:
        doubt = "But there is evidence that the computed risk is too low"
        if at_risk := _over_if_refitted(view):
            more = " more" if view.over_limit else ""
            doubt += f": {len(at_risk):,}{more} aircraft may be over the limit today"
        headline = f"{first}As computed, {meets}. {doubt}."
        return Banner(
            "unproven", "The plan cannot be approved yet: the analysis is in doubt", headline
        )
    if view.chosen.what_if:
        headline = f"{first}{meets}, but it is another assumption, and not an action."
        return Banner("unproven", "Not for approval: a what-if", headline)
    if list(verdict.of_accuracy(view)):
        headline = f"{first}As computed, {meets}, but not accurately enough to be sure."
        return Banner("unproven", "Not shown to be within the limit", headline)
    if view.awaits_choice and view.actions:
        return Banner("unproven", "Recommended, but not yet adopted", f"{first}{meets}.")
    condition = ", if each action is done in time" if view.actions else ""
    if any(each["action"] == "Stop" for each in view.actions):
        condition += " and no aircraft flies past its Stop"
    if first:
        label = "For approval, once today's actions are done"
        return Banner("unproven", label, f"{first}{meets}{condition}.", is_for_approval=True)
    label = "For approval: within the limit"
    return Banner("within", label, f"{meets}{condition}.", is_for_approval=True)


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


def _problem(view: StudyView) -> list[Block]:
    notes = view.study.report
    if notes is not None and notes.problem.strip():
        return [OwnText(notes.problem), f"The rule is that {_rule(view)}."]
    names = [name for name in view.location_names if name]
    where = f"at {locations_in_words(names)}" if names else "at one location"
    if view.fleet:
        where += f" on {len(view.study.tails):,} aircraft"
    locations = [each for aircraft in view.by_tail.values() for each in aircraft.locations]
    severities = {each.severity or view.study.severity for each in locations}
    failure = "The"
    if None not in severities:
        worst = min(severity_letter(str(each)) for each in severities)
        failure = f"A failure could be {SEVERITIES[worst]}, and the"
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
    """How much work the option is, and why it is the one."""
    totals, actions = view.totals, [each for each in view.actions if each["action"] != "Stop"]
    if inspections := [each for each in actions if each["action"] == "Inspect"]:
        yield (
            f"In all, {counted(int(totals['inspections']), 'inspection')} by {view.end_in_words}, "
            f"the first {_due(view, inspections[0])}."
        )
    if not math.isnan(totals["cost"]):
        currency = view.study.costs.currency if view.study.costs else ""
        yield f"The expected cost is {number(totals['cost'], 3)} {currency}".rstrip() + "."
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


def _approves(view: StudyView, answer: Answer, banner: Banner) -> str:
    actions = sum(each["action"] != "Stop" for each in view.actions)
    stops = [each["tail"] for each in view.actions if each["action"] == "Stop"]
    listed_actions = f"the {counted(actions, 'action')} under “Actions”"
    flying = f"flying the {'fleet' if view.fleet else 'part'} to {view.end_in_words}"
    if banner.is_for_approval:
        text = f"They approve {flying} under “{view.option}”"
        text += f", with {listed_actions} each done in time." if actions else "."
        if stops:
            who = named(list(dict.fromkeys(stops)))
            text += f" That does not cover flying {who} past the Stop listed under “Actions”."
        accepted = "the risk that remains"
        if answer.acceptances:
            accepted += ", and the reasons above"
        return (
            f"{text} They accept {accepted}. Any new finding calls for this study to be run again."
        )
    text = "They record only that this study was prepared and checked."
    if view.is_adopted and actions and not view.chosen.what_if:
        text = (
            f"They approve only the work in the option above ({listed_actions}), as the least that "
            "must be done meanwhile."
        )
    text += f" They do not approve {flying}"
    if at_risk := _over_if_refitted(view):
        text += f", nor clear the {len(at_risk):,} aircraft in doubt for another flight"
    return f"{text}. That needs a new issue of this report, {_needed(view, answer)}."


def _needed(view: StudyView, answer: Answer) -> str:
    """What a report that is not for approval lacks."""
    if not view.meets_rule:
        return "with an option that meets the rule"
    if answer.blocks:
        return "in which whatever blocks approval is resolved, or accepted for a stated reason"
    if view.chosen.what_if or view.awaits_choice:
        return "in which a course of action is adopted"
    return "in which the risk is shown to be within the limit"


def first_page(view: StudyView, answer: Answer) -> FirstPage:
    """The problem, the state today, the option, the risk that remains, and what is in doubt."""
    banner = _banner(view, answer)
    option = "The option adopted" if view.is_adopted else "The option recommended"
    if not view.is_adopted and (view.chosen.what_if or not view.meets_rule):
        option = "The option set out"
    measures = bullets(what_it_does(view, view.chosen), _MOST_MEASURES)
    work = list(_work(view))
    if any("a90 =" in each for each in measures):
        work.append("An a90 is the crack size that is found 9 times in 10.")
    topics = [
        Section("The problem", _problem(view)),
        Section("Today", _today(view)),
        Section("What has changed", [" ".join(changes_summary(view))]),
        Section(option, [measures, " ".join(work)]),
        Section("The risk that remains", [_remaining(view)]),
        Section("What blocks approval", [bullets(_blocks(answer), _MOST_BLOCKS)]),
        Section(WHAT_COULD_BE_WRONG, [doubts(view, answer)]),
    ]
    return FirstPage(topics, [_approves(view, answer, banner)], banner)
