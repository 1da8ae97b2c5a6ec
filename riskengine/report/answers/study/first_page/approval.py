"""Whether a study leaves anything to approve, and what its signatures then stand for."""

from __future__ import annotations

from riskengine.core.text import counted, plural
from riskengine.decision.study.inputs import Budget
from riskengine.report.answer import Answer, Banner
from riskengine.report.answers.study.verdict import of_accuracy
from riskengine.report.answers.study.view import StudyView, named

_MOST_NAMED = 3


def _tails_with(view: StudyView, *kinds: str) -> list[str]:
    """The aircraft that have an action of one of these kinds."""
    return list(dict.fromkeys(each["tail"] for each in view.actions if each["action"] in kinds))


def _over_if_refitted(view: StudyView) -> list[str]:
    """The tails that are over the limit today only by a refit that the dates do not follow."""
    over = view.automatic_refit["over_limit"] if view.automatic_refit else ()
    return [tail for tail in over if tail not in view.over_limit]


def _first_of_all(view: StudyView) -> str:
    """A sentence on the aircraft that must not simply fly on, if there are any."""
    over = view.over_limit
    if not over:
        return ""
    who = named(over) if len(over) <= _MOST_NAMED else f"{len(over):,} aircraft"
    ending = ""
    if view.meets_rule and set(over).isdisjoint(_tails_with(view, "Retire", "Stop")):
        ending = (
            f" until {plural(len(over), 'its first action is', 'their first actions are')} done"
        )
    verb = plural(len(over), "is", "are")
    return f"{who or 'The part'} {verb} over the limit today, and must not fly{ending}. "


def _meets_rule(view: StudyView) -> str:
    if view.fleet and view.study.budget == Budget():
        return f"“{view.option}” keeps the fleet within the limit to {view.end_in_words}"
    return f"“{view.option}” meets the rule to {view.end_in_words}"


def _evidence_against(view: StudyView) -> str:
    doubt = "But there is evidence that the computed risk is too low"
    if at_risk := _over_if_refitted(view):
        more = " more" if view.over_limit else ""
        doubt += f": {len(at_risk):,}{more} aircraft may be over the limit today"
    return doubt


def _for_approval(view: StudyView) -> Banner:
    headline = _first_of_all(view) + _meets_rule(view)
    if view.actions:
        headline += ", if each action is done in time"
    if _tails_with(view, "Stop"):
        headline += " and no aircraft flies past its Stop"
    if view.over_limit:
        return Banner(
            "unproven", "For approval, once today's actions are done", f"{headline}.", True
        )
    return Banner("within", "For approval: within the limit", f"{headline}.", True)


def banner_of(view: StudyView, answer: Answer) -> Banner:
    """The gravest reason why the option cannot be approved, or else that it can."""
    first, meets = _first_of_all(view), _meets_rule(view)
    if not view.meets_rule:
        headline = f"{first}“{view.option}” does not meet the rule to {view.end_in_words}."
        return Banner("exceeded", "Not for approval: the limit is exceeded", headline)
    if answer.blocks:
        label = "The plan cannot be approved yet: the analysis is in doubt"
        return Banner("unproven", label, f"{first}As computed, {meets}. {_evidence_against(view)}.")
    if view.chosen.what_if:
        headline = f"{first}{meets}, but it is another assumption, and not an action."
        return Banner("unproven", "Not for approval: a what-if", headline)
    if list(of_accuracy(view)):
        headline = f"{first}As computed, {meets}, but not accurately enough to be sure."
        return Banner("unproven", "Not shown to be within the limit", headline)
    if view.awaits_choice and view.actions:
        return Banner("unproven", "Recommended, but not yet adopted", f"{first}{meets}.")
    return _for_approval(view)


def _work(view: StudyView) -> str:
    """Such as "the 24 actions under “Actions”", or "" if there is none. A Stop is no work."""
    count = sum(each["action"] != "Stop" for each in view.actions)
    return f"the {counted(count, 'action')} under “Actions”" if count else ""


def _flying(view: StudyView) -> str:
    return f"flying the {'fleet' if view.fleet else 'part'} to {view.end_in_words}"


def _approval(view: StudyView, answer: Answer) -> str:
    text = f"They approve {_flying(view)} under “{view.option}”"
    text += f", with {_work(view)} done in time." if _work(view) else "."
    if stopped := _tails_with(view, "Stop"):
        text += f" That does not cover flying {named(stopped)} past the Stop under “Actions”."
    text += " They accept the risk that remains"
    if answer.acceptances:
        text += ", and the reasons above"
    return f"{text}. Any new finding calls for this study to be run again."


def _needed(view: StudyView, answer: Answer) -> str:
    """What a report that is not for approval lacks."""
    if not view.meets_rule:
        return "with an option that meets the rule"
    if answer.blocks:
        return "in which whatever blocks approval is resolved, or accepted for a stated reason"
    if view.chosen.what_if or (view.awaits_choice and view.actions):
        return "in which a course of action is adopted"
    return "in which the risk is shown to be within the limit"


def what_is_approved(view: StudyView, answer: Answer, banner: Banner) -> str:
    """The statement above the signatures."""
    if banner.is_for_approval:
        return _approval(view, answer)
    text = "They record only that this study was prepared and checked."
    if view.is_adopted and _work(view) and not view.chosen.what_if:
        text = (
            f"They approve only the work in the option above ({_work(view)}), as the least that "
            "must be done meanwhile."
        )
    text += f" They do not approve {_flying(view)}"
    if at_risk := _over_if_refitted(view):
        text += f", nor clear the {len(at_risk):,} aircraft in doubt for another flight"
    return f"{text}. That needs a new issue of this report, {_needed(view, answer)}."
