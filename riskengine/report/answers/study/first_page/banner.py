"""The head of a study's first page: whether it can be approved, and which aircraft may fly."""

from __future__ import annotations

from collections.abc import Iterator

from riskengine.core.text import listed, plural
from riskengine.decision.study.inputs import Budget
from riskengine.decision.study.tables import date_of
from riskengine.report.answer import Answer, Banner, see_section
from riskengine.report.answers.study.measures import locations_in_words
from riskengine.report.answers.study.verdict import of_accuracy
from riskengine.report.answers.study.view import Row, StudyView, day, named

_MOST_NAMED = 3
_NAMES_OF_WORK = {"Inspect": "an inspection", "Change": "the change", "Restrict": "the restriction"}


def _name_of_work(view: StudyView, task: Row) -> str:
    if task["action"] != "Modify":
        return _NAMES_OF_WORK.get(task["action"], "")
    names = (each.name for each in view.chosen.modification if task["detail"].startswith(each.name))
    name = max(names, key=len, default="")
    return f"“{name}”" if name else "the modification"


def _work_before_flight(view: StudyView, tail: str) -> tuple[str, ...]:
    """Each thing that an aircraft over the limit waits for, such as "“Ream” at the spar"."""
    tasks = [each for each in view.tasks if each["tail"] == tail]
    first = min((each["hours"] for each in tasks), default=0)
    locations: dict[str, dict[str, None]] = {}
    for task in tasks:
        if task["hours"] == first and (name := _name_of_work(view, task)):
            locations.setdefault(name, {})[task["location"]] = None
    return tuple(
        f"{name} at {locations_in_words(list(at))}" if all(at) else name
        for name, at in locations.items()
    )


def _until(view: StudyView) -> str:
    """The end of a sentence: the work after which the aircraft over the limit may fly again."""
    over = view.over_limit
    if not (over and view.meets_rule) or not set(over).isdisjoint(
        view.tails_with("Retire", "Stop")
    ):
        return ""
    work = {tail: _work_before_flight(view, tail) for tail in over}
    if not all(work.values()):
        return ""
    first, *others = set(work.values())
    if not others:
        return f" until {listed(first)} {plural(len(first), 'is', 'are')} done"
    if len(over) > _MOST_NAMED:
        return f" until each has had the work first listed for it in {see_section('Actions')}"
    return " until " + listed(f"{tail} has had {listed(own)}" for tail, own in work.items())


def _over_the_limit(view: StudyView) -> str:
    """A sentence on the aircraft that must not simply fly on, if there are any."""
    over = view.over_limit
    if not over:
        return ""
    who = named(over) if len(over) <= _MOST_NAMED else f"{len(over):,} aircraft"
    verb = plural(len(over), "is", "are")
    return f"{who or 'The part'} {verb} over the limit today, and must not fly{_until(view)}. "


def _days_within_limit(view: StudyView) -> dict[str, float]:
    return view.under_refit.days_within_limit if view.under_refit else {}


def still_in_doubt(view: StudyView) -> list[str]:
    """The tails over the limit that, by the refit, may still be over it after today's work."""
    if not (view.automatic_refit and _until(view)):
        return []
    days = _days_within_limit(view)
    return [tail for tail in view.over_limit if view.under_refit is None or days.get(tail) == 0]


def _in_doubt(view: StudyView) -> Iterator[str]:
    """What follows for the aircraft that only the refit puts over the limit."""
    tails, after_work, sentences = view.over_if_refitted, still_in_doubt(view), []
    if tails:
        sentences.append(
            f"{len(tails):,}{' other' if view.over_limit else ''} aircraft may be over the limit "
            f"today, going by the cracks found in this fleet: {named(tails)}."
        )
    if after_work:
        sentences.append(f"{named(after_work)} may still be over the limit after that work.")
    if sentences:
        them = plural(len(tails) + len(after_work), "it", "them")
        yield (
            f"{' '.join(sentences)} This report does not clear {them} to fly. Whoever signs must "
            f"decide, below, whether to ground {them}."
        )


def _the_rest(view: StudyView) -> Iterator[str]:
    """What holds for the aircraft that no estimate puts over the limit today."""
    rest = view.within_limit
    if not rest:
        return
    who = f"The remaining {len(rest):,}" if len(rest) < len(view.by_tail) else "Every aircraft"
    verb = "are" if 1 < len(rest) < len(view.by_tail) else "is"
    if not view.automatic_refit:
        yield f"{who} {verb} within the limit today as computed, but that too is in doubt."
        return
    text = f"{who} {verb} within the limit today, even going by the cracks found"
    # An aircraft that flies again after today's work may be the first.
    days = _days_within_limit(view)
    flying = {*rest, *(view.over_limit if _until(view) else ())} - set(still_in_doubt(view))
    if reaching := [(days[tail], tail) for tail in flying if tail in days]:
        first, tail = min(reaching)
        yield f"{text}, but {tail} may reach it on {day(date_of(view.study, first))}."
    else:
        yield f"{text}." if view.under_refit else f"{text}, but the due dates may be too late."


def _meets_rule(view: StudyView) -> str:
    if view.fleet and view.study.budget == Budget():
        return f"“{view.option}” keeps the fleet within the limit to {view.end_in_words}"
    return f"“{view.option}” meets the rule to {view.end_in_words}"


def _for_approval(view: StudyView) -> Banner:
    headline = _over_the_limit(view) + _meets_rule(view)
    if view.actions:
        headline += ", if each action is done in time"
    if view.tails_with("Stop"):
        headline += " and no aircraft flies past its Stop"
    if view.over_limit:
        return Banner(
            "unproven", "For approval, once today's actions are done", f"{headline}.", True
        )
    return Banner("within", "For approval: within the limit", f"{headline}.", True)


def _of_the_option(view: StudyView, answer: Answer) -> Banner:
    first, meets = _over_the_limit(view), _meets_rule(view)
    if not view.meets_rule:
        headline = f"{first}“{view.option}” does not meet the rule to {view.end_in_words}."
        return Banner("exceeded", "Not for approval: the limit is exceeded", headline)
    if answer.blocks:
        label = "The plan cannot be approved yet: the analysis is in doubt"
        headline = f"{first}There is evidence that the computed risk is too low."
        return Banner("unproven", label, headline)
    if view.chosen.what_if:
        headline = f"{first}{meets}, but it is another assumption, and not an action."
        return Banner("unproven", "Not for approval: a what-if", headline)
    if list(of_accuracy(view)):
        headline = f"{first}As computed, {meets}, but not accurately enough to be sure."
        return Banner("unproven", "Not shown to be within the limit", headline)
    if view.awaits_choice and view.actions:
        return Banner("unproven", "Recommended, but not yet adopted", f"{first}{meets}.")
    return _for_approval(view)


def banner_of(view: StudyView, answer: Answer) -> Banner:
    """The gravest reason why the option cannot be approved, or else that it can."""
    banner = _of_the_option(view, answer)
    if not answer.blocks:
        return banner
    return banner._replace(details=[*_in_doubt(view), *_the_rest(view)])
