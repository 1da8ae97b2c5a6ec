"""What a study comes to: who is over the limit today, and whether the option set out is enough."""

from __future__ import annotations

import math
from collections.abc import Iterator

from riskengine.core.text import listed
from riskengine.report.answer import Status, Verdict
from riskengine.report.answers.study.tables import unpriced
from riskengine.report.answers.study.view import View, day, due_hours, named
from riskengine.report.words import chance


def _today(view: View, over: list[str]) -> str:
    study, rows = view.study, view.aircraft(view.option, view.basis)
    if study.limit is None:
        worst = max(row[view.risk_key] for row in rows)
        return f"The highest risk today is {chance(worst, 2)} {view.per}."
    limit = f"the limit of {study.limit:g} {view.per}"
    if view.fleet is None:
        side = "over" if over else "within"
        return f"The next flight's risk, {chance(rows[0][view.risk_key], 2)}, is {side} {limit}."
    if not over:
        return f"None of the {len(rows):,} aircraft is over {limit} today."
    verb = "is" if len(over) == 1 else "are"
    return f"{len(over):,} of {len(rows):,} aircraft {verb} over {limit} today: {named(over)}."


def _coming(view: View, over: list[str]) -> Iterator[str]:
    rows = [row for row in view.aircraft(view.option, view.basis) if row["tail"] not in over]
    if view.fleet is None:
        for hours in (row["unaided_due_hours"] for row in rows):
            if not math.isnan(hours):
                yield f"With nothing done, it is due at {due_hours(hours)} h."
        return
    due = sorted((row["unaided_due_date"], row["tail"]) for row in rows if row["unaided_due_date"])
    if due:
        count, more = sum(date < view.fleet.until for date, _ in due), " more" * bool(over)
        many = f"{count or 'no'}{more}" if count or more else "none"
        yield (
            f"With nothing done, {many} {'comes' if count == 1 else 'come'} due by "
            f"{view.end}. The next is {due[0][1]}, on {day(due[0][0])}."
        )


def _option(view: View) -> Iterator[str]:
    own = next(row for row in view.options(view.basis) if row["name"] == view.option)
    rows = view.aircraft(view.option, view.basis)
    unaided = sum(row["unaided_pof"] for row in rows)
    what = "the expected failures" if view.fleet else "the chance of failure"
    text = f"Under “{view.option}”, {what} by {view.end} {'are' if view.fleet else 'is'} "
    against = f", against {chance(unaided, 3)} with nothing done"
    is_same = math.isclose(unaided, own["expected_failures"], rel_tol=1e-9)
    text += chance(own["expected_failures"], 3) + against * (not is_same)
    yield f"{text}{view.on(view.basis)}."
    outside = [row["tail"] for row in rows if not row["meets_rule"]]
    if own["meets_rule"]:
        yield "It meets the rule to the end, provided that each action is done in time."
    elif outside and view.fleet is None:
        yield f"It meets the rule only to {due_hours(rows[0]['within_hours'])} h."
    elif outside:
        yield f"It does not meet the rule: {named(outside)} would fly outside it, unless stopped."
    if own["fleet_budget_date"]:
        yield f"The fleet's budget of risk lasts only to {day(own['fleet_budget_date'])}."
    elif not own["meets_rule"] and not outside:
        yield "It exceeds the budget of expected failures."


def verdict(view: View) -> Verdict:
    """The verdict. Where there are two bases, the worse of them counts."""
    tables = [view.aircraft(view.option, basis) for basis in view.bases]
    over = list(dict.fromkeys(row["tail"] for rows in tables for row in rows if row["over_limit"]))
    own, caveats = view.result.sel(option=view.option), []
    status: Status = "within" if own["is_proven"].all() else "unproven"
    if view.actions and not view.is_chosen and len(view.study.options) > 1:
        status = "unproven"  # It rests on actions that no one has yet agreed to.
    if over or not own["rule_met"].all():
        status = "exceeded"
    for basis, rows in zip(view.bases, tables, strict=True):
        if len(tables) > 1 and (fewer := set(over) - {r["tail"] for r in rows if r["over_limit"]}):
            caveats.append(
                f"With the initial sizes {basis}, {named(sorted(fewer))} would not be over."
            )
        if basis != view.basis and not own["rule_met"].sel(basis=basis):
            caveats.append(f"With the initial sizes {basis}, this option does not meet the rule.")
    if not own["is_proven"].all():
        caveats.append("Some of the risk is sampled, or misses the target accuracy.")
    if not view.is_chosen and len(view.study.options) > 1:
        is_met = view.result["rule_met"].values.all(axis=0).any()
        is_priced = not math.isnan(own["total_cost"].values[0])
        why = "is the cheapest" if is_met and is_priced else "has the fewest expected failures"
        among = "of those that meet the rule" if is_met else "and none meets the rule"
        caveats.append(f"No option is adopted yet. This one is set out because it {why} {among}.")
        if is_met and is_priced and (free := unpriced(view)):
            caveats.append(f"That counts as free what has no price: {listed(free)}.")
    if next(option for option in view.study.options if option.name == view.option).what_if:
        caveats.append("This option tries another assumption. It is not an action.")
    limit = view.study.limit_per_flight(view.case.usage.hours_per_flight)
    details = (*_coming(view, over), " ".join(_option(view)))
    return Verdict(
        status, limit if limit < 1 else None, _today(view, over), details, tuple(caveats)
    )
