"""What each option does, in words."""

from __future__ import annotations

from collections.abc import Iterator

from riskengine.core.text import first_few, listed
from riskengine.decision.study.inputs import changed_sections
from riskengine.decision.study.options import (
    Campaign,
    Option,
    Restriction,
    Retirement,
    Rework,
    Scoped,
    Timed,
    WhenDue,
)
from riskengine.decision.study.tasks import method_of
from riskengine.io.labels import field_wording
from riskengine.model.case import Case
from riskengine.report.answer import TextTable
from riskengine.report.answers.inputs.as_typed import in_sentence
from riskengine.report.answers.inputs.pods import size_to_find
from riskengine.report.answers.study.view import StudyView, named
from riskengine.report.words import number

_MOST_LOCATIONS = 4


def locations_in_words(names: list[str]) -> str:
    """The first few locations, and how many more there are."""
    return listed(names) if len(names) <= _MOST_LOCATIONS else first_few(names, _MOST_LOCATIONS)


def _whom(view: StudyView, measure: Scoped) -> str:
    if view.fleet is None:
        return "the part"
    return named(measure.tails) if measure.tails else "every aircraft"


def _where(measure: Scoped) -> str:
    return f" at {locations_in_words(list(measure.locations))}" if measure.locations else ""


def _when(measure: Timed) -> str:
    if measure.by:
        return f"by {measure.by}"
    if measure.hours:
        return f"at {number(measure.hours)} h"
    return f"after flight {measure.flights:,}" if measure.flights else "before the next flight"


def _how(view: StudyView, measure: Campaign | WhenDue) -> str:
    """Such as "by BHEC (a90 = 1.5 mm) at the spar, and by HFEC (a90 = 3 mm) at the frame"."""
    by_method: dict[str, list[str]] = {}
    for location in view.location_names:
        if measure.locations is None or location in measure.locations:
            name, pod = method_of(view.study, measure, location)
            size = size_to_find(pod, view.case.units.length)
            words = f"by {name} ({size})" if name else f"by a method with {size}"
            by_method.setdefault(words, []).append(location)
    if len(by_method) == 1 and measure.locations is None:
        (how,) = by_method
        return f"{how} at every location" if view.has_several_locations else how
    return ", and ".join(f"{how} at {locations_in_words(at)}" for how, at in by_method.items())


def _campaign(view: StudyView, measure: Campaign) -> str:
    when = _when(measure)
    if measure.per_month:
        rate = f"{measure.per_month:g} a month"
        when = f"{rate} and {when}" if measure.is_dated else rate
    text = f"Inspect {_whom(view, measure)} once, {when}, {_how(view, measure)}."
    if measure.per_month and measure.ground:
        text += " One that comes due before its turn waits on the ground."
    return text


def _when_due(view: StudyView, measure: WhenDue) -> str:
    repeat = f", and then at least every {number(measure.every)} h" if measure.every else ""
    when = f"whenever it comes due (reaches the limit){repeat}"
    return f"Inspect {_whom(view, measure)} {when}, {_how(view, measure)}."


def _factors(measure: Restriction | Rework) -> list[str]:
    factors = {
        "the crack growth rate": measure.growth_factor,
        "the largest stress": measure.largest_stress_factor,
        "the hours flown": getattr(measure, "flying_factor", 1),
    }
    return [f"{name} by {factor:g}" for name, factor in factors.items() if factor != 1]


def _restriction(view: StudyView, measure: Restriction) -> str:
    effect = f", to multiply {listed(factors)}" if (factors := _factors(measure)) else ""
    return f"Restrict {_whom(view, measure)}{_where(measure)} {_when(measure)}{effect}."


def _rework(view: StudyView, measure: Rework) -> str:
    work = f"Carry out “{measure.name}” on" if measure.name else "Modify"
    effects = ["remove any crack there"] if measure.size else []
    if factors := _factors(measure):
        effects.append(f"multiply {listed(factors)}")
    effect = f" It is taken to {', and to '.join(effects)}." if effects else ""
    return f"{work} {_whom(view, measure)}{_where(measure)} {_when(measure)}.{effect}"


def _retirement(view: StudyView, measure: Retirement) -> str:
    when = _when(measure)
    if measure.when_due:
        when = f"{when}, or when it is due if that is sooner" if measure.is_dated else "when due"
    return f"Retire {_whom(view, measure)} {when}."


def _change(view: StudyView, option: Option) -> Iterator[str]:
    cases = view.study.cases
    keys = (
        key for name, case in option.cases.items() for key in changed_sections(cases[name], case)
    )
    labels = [in_sentence(field_wording(Case, key)["label"]) for key in dict.fromkeys(keys)]
    if not labels:
        return
    what = f"the {listed(labels)} of {_whom(view, option)}{_where(option)}"
    if view.study.holds_from_new(option):
        yield f"Take {what} to be different from new, as the appendix gives."
    else:
        yield f"Change {what} {_when(option)}, as the appendix gives."


def what_it_does(view: StudyView, option: Option) -> list[str]:
    """A sentence or two for each of an option's measures."""
    sentences = [*_change(view, option), *(_rework(view, each) for each in option.modification)]
    if option.restriction:
        sentences.append(_restriction(view, option.restriction))
    if option.campaign:
        sentences.append(_campaign(view, option.campaign))
    if option.when_due:
        sentences.append(_when_due(view, option.when_due))
    if option.retirement:
        sentences.append(_retirement(view, option.retirement))
    if any(case.inspection for case in (view.study.cases | option.cases).values()):
        sentences.append("Carry out the scheduled inspections.")
    return sentences or ["Fly on, with no inspection and no change."]


def options_in_words(view: StudyView) -> TextTable:
    """Each option beside what it does. The one that is set out is named as such."""
    mark = {view.option: " (set out on page 1)"}
    rows = [
        (option.name + mark.get(option.name, ""), " ".join(what_it_does(view, option)))
        for option in view.study.options
    ]
    return TextTable("", ("Option", "What it does"), rows, left=2, layout="inputs")
