"""What the signatures on a study's first page stand for, and what is left for them to decide."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from riskengine.core.text import counted
from riskengine.report.answer import APPROVED_BY, NOTED_BY, Answer, Banner, see_section
from riskengine.report.answers.notes import BLANK, how_long_it_holds
from riskengine.report.answers.study.first_page.banner import still_in_doubt
from riskengine.report.answers.study.view import StudyView, named


class Approval(NamedTuple):
    """The paragraphs above the signatures, and the role of whoever signs last."""

    paragraphs: list[str]
    approver: str


def _work(view: StudyView) -> str:
    """Such as "the 24 actions in section 5", or "" if there is none. A Stop is no work."""
    count = sum(each["action"] != "Stop" for each in view.actions)
    return f"the {counted(count, 'action')} in {see_section('Actions')}" if count else ""


def _flying(view: StudyView) -> str:
    return f"flying the {'fleet' if view.fleet else 'part'} to {view.end_in_words}"


def _of_the_plan(view: StudyView, answer: Answer) -> str:
    text = f"They approve {_flying(view)} under “{view.option}”"
    text += f", with {_work(view)} done in time." if _work(view) else "."
    if stopped := view.tails_with("Stop"):
        text += (
            f" That does not cover flying {named(stopped)} past the Stop in "
            f"{see_section('Actions')}."
        )
    text += " They accept the risk that remains"
    if answer.acceptances:
        text += ", and the reasons above"
    return f"{text}. {how_long_it_holds(view.study.report)}"


def _needed(view: StudyView, answer: Answer) -> str:
    """What a report that is not for approval lacks."""
    if not view.meets_rule:
        return "with an option that meets the rule"
    if answer.blocks:
        return "with each block resolved, or accepted for a stated reason"
    if view.chosen.what_if or (view.awaits_choice and view.actions):
        return "in which a course of action is adopted"
    return "in which the risk is shown to be within the limit"


def _to_decide(view: StudyView) -> Iterator[str]:
    """Lines to fill in, for the aircraft that a block leaves neither cleared nor stopped."""
    choice = f"☐ grounded, or ☐ may fly until {BLANK}"
    if view.over_if_refitted or still_in_doubt(view):
        yield f"Aircraft that may be over the limit: {choice}"
    if view.within_limit:
        yield f"Aircraft that are within the limit today: {choice}"


def what_is_approved(view: StudyView, answer: Answer, banner: Banner) -> Approval:
    """The whole plan, or only its work, or nothing."""
    if banner.is_for_approval:
        return Approval([_of_the_plan(view, answer)], APPROVED_BY)
    decisions = list(_to_decide(view)) if answer.blocks else []
    and_decisions = ", and what is filled in below" if decisions else ""
    not_approved = (
        f"They do not approve {_flying(view)}. That needs a new issue of this report, "
        f"{_needed(view, answer)}."
    )
    if view.is_adopted and _work(view) and not view.chosen.what_if:
        text = (
            f"They approve only interim work: {_work(view)}, as a minimum{and_decisions}. "
            f"{how_long_it_holds(view.study.report)} {not_approved}"
        )
        return Approval([text, *decisions], "Interim work approved by")
    text = f"They record only that this study was prepared and checked{and_decisions}."
    approver = "Interim decision by" if decisions else NOTED_BY
    return Approval([f"{text} {not_approved}", *decisions], approver)
