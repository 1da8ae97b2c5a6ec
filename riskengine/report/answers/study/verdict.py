"""What a study comes to: who is over the limit today, and whether the option set out is enough."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator

from riskengine.core.spelling import section
from riskengine.core.text import listed, plural
from riskengine.report.answer import Status, Verdict
from riskengine.report.answers.study.tables import unpriced
from riskengine.report.answers.study.view import Row, StudyView, day, due_hours, named
from riskengine.report.words import chance


def verdict(view: StudyView) -> Verdict:
    """The verdict. Where there are two bases, the worse of them counts."""
    over = view.over_limit
    caveats = (*of_bases(view), *of_accuracy(view), *of_choice(view))
    of_option = f"{_failures(view)} {' '.join(against_rule(view))}"
    details = (*coming_due(view, over), of_option, *_of_automatic_refit(view))
    limit = view.study.limit_per_flight(view.case.usage.hours_per_flight)
    headline = " ".join((today(view, over), *_count_if_refitted(view)))
    status, qualifier = _status(view, over), ""
    if over and view.meets_rule:
        whose = "adopted" if view.is_adopted else "recommended"
        qualifier = f"today, until the {whose} option's first actions are done"
    judged_limit = limit if limit < 1 else None
    return Verdict(status, judged_limit, headline, details, caveats, qualifier=qualifier)


def _count_if_refitted(view: StudyView) -> Iterator[str]:
    if view.automatic_refit and view.study.limit is not None:
        count = len(view.automatic_refit["over_limit"])
        yield (
            f"With the initial sizes refitted to the fleet's findings, {count or 'none'} "
            f"{plural(count or 1, 'is', 'are')} over it."
        )


def _of_automatic_refit(view: StudyView) -> Iterator[str]:
    """The rest of what the refit gives, and that nothing else rests on it."""
    refit = view.automatic_refit
    if not refit:
        return
    sentences = ["The findings contradict the case, so it was refitted to them."]
    if refit["over_limit"]:
        sentences.append(f"Over the limit today, refitted: {named(refit['over_limit'])}.")
    due = len(refit["coming_due"])
    which = "more aircraft" if refit["over_limit"] else "aircraft"
    sentences.append(
        f"Refitted and with nothing done, {due or 'no'} {which} "
        f"{plural(due, 'comes', 'come')} due by {view.end_in_words}, and the expected "
        f"failures are {chance(refit['expected_failures'], 3)}. Every other figure, due date and "
        f"action here follows the case as given. To have them follow the refit, add "
        f"{section('[refit]')} to the study."
    )
    yield " ".join(sentences)


def _tails_over_limit(view: StudyView, basis: str) -> list[str]:
    return [row["tail"] for row in view.aircraft(view.option, basis) if row["over_limit"]]


def _status(view: StudyView, over: list[str]) -> Status:
    of_option = view.result.sel(option=view.option)
    if over or not view.meets_rule:
        return "exceeded"
    rests_on_unagreed_actions = view.awaits_choice and bool(view.actions)
    if rests_on_unagreed_actions or view.may_count_twice or not of_option["is_proven"].all():
        return "unproven"
    return "within"


def today(view: StudyView, over: list[str]) -> str:
    """Which aircraft are over the limit today."""
    study, rows = view.study, view.aircraft(view.option, view.basis)
    highest = chance(max(row[view.risk_key] for row in rows), 2)
    if study.limit is None:
        return f"The highest risk today is {highest} {view.risk_unit}."
    limit = f"the limit of {study.limit:g} {view.risk_unit}"
    if view.fleet is None:
        return f"The next flight's risk, {highest}, is {'over' if over else 'within'} {limit}."
    if not over:
        return f"No aircraft is over {limit} today, of {len(rows):,} in the fleet."
    verb = plural(len(over), "is", "are")
    return f"{len(over):,} of {len(rows):,} aircraft {verb} over {limit} today: {named(over)}."


def coming_due(view: StudyView, over: list[str]) -> Iterator[str]:
    """When the aircraft that are within the limit today come due, with nothing done."""
    rows = [row for row in view.aircraft(view.option, view.basis) if row["tail"] not in over]
    if view.fleet is None:
        if rows and not math.isnan(rows[0]["unaided_due_hours"]):
            yield f"With nothing done, it is due at {due_hours(rows[0]['unaided_due_hours'])} h."
    else:
        yield from _next_aircraft_due(view, view.fleet.until, rows, is_any_over=bool(over))


def _next_aircraft_due(
    view: StudyView, until: datetime.date, rows: list[Row], *, is_any_over: bool
) -> Iterator[str]:
    due = sorted((row["unaided_due_date"], row["tail"]) for row in rows if row["unaided_due_date"])
    if not due:
        return
    count = sum(date <= until for date, _ in due)
    how_many = f"{count or 'no'} more" if is_any_over else f"{count or 'none'}"
    next_date, next_tail = due[0]
    yield (
        f"With nothing done, {how_many} {plural(count, 'comes', 'come')} due by "
        f"{view.end_in_words}. The next is {next_tail}, on {day(next_date)}."
    )


def _failures(view: StudyView) -> str:
    """The failures to expect under the option, and with nothing done."""
    expected = view.totals["expected_failures"]
    unaided = sum(row["unaided_pof"] for row in view.aircraft(view.option, view.basis))
    what, verb = ("expected failures", "are") if view.fleet else ("chance of failure", "is")
    text = f"Under “{view.option}”, the {what} by {view.end_in_words} {verb} {chance(expected, 3)}"
    if not math.isclose(unaided, expected, rel_tol=1e-9):
        text += f", against {chance(unaided, 3)} with nothing done"
    return f"{text}{view.with_sizes(view.basis)}."


def against_rule(view: StudyView) -> Iterator[str]:
    """Whether the option meets the rule, and if not, where it falls short."""
    totals, rows = view.totals, view.aircraft(view.option, view.basis)
    outside = [row["tail"] for row in rows if not row["meets_rule"]]
    if totals["meets_rule"]:
        yield "It meets the rule to the end, provided that each action is done in time."
    elif outside and view.fleet is None:
        yield f"It meets the rule only to {due_hours(rows[0]['within_hours'])} h."
    elif outside:
        yield f"It does not meet the rule: {named(outside)} would fly outside it, unless stopped."
    if totals["fleet_budget_date"]:
        yield f"The fleet's budget of risk lasts only to {day(totals['fleet_budget_date'])}."
    elif not totals["meets_rule"] and not outside:
        yield "It exceeds the budget of expected failures."


def of_bases(view: StudyView) -> Iterator[str]:
    """Where the initial sizes as given and as refitted lead to different conclusions."""
    is_met = view.result["rule_met"].sel(option=view.option)
    for basis in view.bases:
        spared = sorted(set(view.over_limit) - set(_tails_over_limit(view, basis)))
        if spared:
            yield f"With the initial sizes {basis}, {named(spared)} would not be over the limit."
        if basis != view.basis and not is_met.sel(basis=basis):
            yield f"With the initial sizes {basis}, this option does not meet the rule."


def of_accuracy(view: StudyView) -> Iterator[str]:
    """Why the computed risk itself is in doubt."""
    if not view.result["is_proven"].sel(option=view.option).all():
        yield "Some of the risk is sampled, or misses the target accuracy."
    if view.may_count_twice:
        yield "This result is from an earlier release, which may have counted an inspection twice."


def of_choice(view: StudyView) -> Iterator[str]:
    """Why this option is the one set out, if nobody has adopted one."""
    if view.awaits_choice:
        opening = "No option is adopted yet. This one is set out because it"
        is_any_met = view.result["rule_met"].values.all(axis=0).any()
        if not is_any_met:
            yield f"{opening} has the fewest expected failures, and none meets the rule."
        elif math.isnan(view.totals["cost"]):
            yield f"{opening} has the fewest expected failures of those that meet the rule."
        else:
            yield f"{opening} is the cheapest of those that meet the rule."
            yield from _of_missing_prices(view)
    if any(option.what_if for option in view.study.options if option.name == view.option):
        yield "This option tries another assumption. It is not an action."


def _of_missing_prices(view: StudyView) -> Iterator[str]:
    free = unpriced(view)
    if free:
        yield (
            f"No price is given for {listed(free, 'or')}, so {plural(len(free), 'it', 'each')} is "
            "costed at 0. That may be why this option is the cheapest."
        )
