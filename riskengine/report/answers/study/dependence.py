"""Which inputs the due dates depend on most, in words."""

from __future__ import annotations

import datetime
from collections.abc import Iterator

from riskengine.core.text import counted, listed
from riskengine.decision.sensitivity.keys import STRESS, uncertain_inputs
from riskengine.decision.study import dependence as inputs
from riskengine.decision.study.dependence import CHANGE, Dependence, DueTime, Effect
from riskengine.decision.study.run import REFITTED
from riskengine.decision.study.tables import date_of
from riskengine.report.answer import Block, TextTable, see_section
from riskengine.report.answers.inputs.as_typed import in_sentence, label_of
from riskengine.report.answers.study.view import StudyView, day, due_hours
from riskengine.report.words import whole

DEPENDENCE = "What the dates depend on"
_MOST_SHOWN = 12
_DAYS_IN_A_MONTH = 365.25 / 12
# The inputs that have a plainer name than the labels of their keys.
_NAMES = {
    inputs.DETECTABLE_SIZES: "Crack size that an inspection can find",
    inputs.REPAIRED_FLAWS: "Flaw left by a repair",
    inputs.CHANCE_DONE: "Chance that an inspection is done",
    inputs.REFITTED_SIZES: "Initial crack size, as refitted",
    inputs.FLYING_RATE: "Hours flown in a year",
    inputs.FUTURE_USAGE: "Severity of future usage",
    STRESS: "Level of every stress",
    "eifs.median": "Median initial crack size",
    "eifs.sigma": "Scatter of the initial crack size",
    "growth.table.time_factor": "Time that a crack takes to grow",
    "max_stress.location": "Largest stress in a flight",
    "max_stress.scale": "Scatter of the largest stress",
    "strength.toughness.mean": "Mean fracture toughness",
    "strength.toughness.sd": "Scatter of the fracture toughness",
    "strength.beta.beta_factor": "Geometry factor β",
    "strength.beta": "Geometry factor β",
    "strength.toughness.value": "Fracture toughness",
    "strength.critical_crack": "Critical crack size",
    "growth.rate_factor": "Rate of crack growth",
}


def _name(view: StudyView, key: str) -> str:
    if key in _NAMES:
        return _NAMES[key]
    cases = (*view.study.cases.values(), *view.chosen.cases.values())
    return label_of(next(case for case in cases if key in uncertain_inputs(case)), key)


def _change(effect: Effect) -> str:
    return f"{CHANGE:.0%} {'higher' if effect.factor > 1 else 'lower'}"


def _cell(view: StudyView, effect: Effect, index: int) -> str:
    """How far one due time moves."""
    if effect.due_today[index]:
        return "due today"
    days = effect.days_sooner[index]
    if abs(days) < 1:
        return "no change"
    amount = counted(round(abs(days) / _DAYS_IN_A_MONTH), "month")
    if view.fleet is None:
        amount = f"{whole(abs(effect.hours_sooner[index]))} h"
    elif abs(days) < 1.5 * _DAYS_IN_A_MONTH:
        amount = counted(round(abs(days)), "day")
    return f"{amount} {'sooner' if days > 0 else 'later'}"


def _moving(found: Dependence) -> list[Effect]:
    return [each for each in found.effects if max(each.days_sooner) >= 1]


def _due(view: StudyView, time: DueTime, hours_sooner: float = 0, days_sooner: float = 0) -> str:
    """A due time as the report's tables have it, less any time by which it comes sooner."""
    # `time` leaves out the aircraft's lesser locations, so the study's own figures come first.
    if time.is_repeat:
        own = (each for each in view.actions if each["detail"].startswith("Repeat"))
        keys = "date", "hours"
    else:
        own, keys = (
            (each for each in view.aircraft(view.option, view.basis)),
            ("due_date", "due_hours"),
        )
    times = ([each[key] for key in keys] for each in own if each["tail"] == time.tail)
    date, hours = next(times, (date_of(view.study, time.day), time.hours))
    if view.fleet is None:
        return f"{due_hours(hours - hours_sooner)} h"
    return day(date and date - datetime.timedelta(days=days_sooner))


def _in_sentence(view: StudyView, key: str) -> str:
    if "β" in _NAMES.get(key, ""):
        return "the geometry factor (the effect of the part's shape on a crack)"
    return f"the {in_sentence(_NAMES[key])}" if key in _NAMES else f"“{_name(view, key)}”"


def dependence_in_words(view: StudyView) -> Iterator[str]:
    """The input that matters most, and what it does to the first time it moves."""
    found = view.dependence
    if isinstance(found, str) or not (effects := _moving(found)):
        return
    first, (on, dates) = effects[0], ("on", "dates") if view.fleet else ("at", "times")
    index = next(index for index, days in enumerate(first.days_sooner) if days >= 1)
    time, moved = found.times[index], "today"
    if not first.due_today[index]:
        moved = f"{on} {_due(view, time, first.hours_sooner[index], first.days_sooner[index])}"
    due = f"{time.tail or 'the part'} is due{' again' if time.is_repeat else ''}"
    yield (
        f"The due {dates} depend most on {_in_sentence(view, first.key)}. If it is "
        f"{_change(first)}, {due} {moved}, not {on} {_due(view, time)}. See "
        f"{see_section(DEPENDENCE)}."
    )


def _table(view: StudyView, found: Dependence) -> TextTable:
    headers = ["Input", "Change"]
    for time in found.times:
        which = "repeat" if time.is_repeat else "due"
        headers.append(f"{time.tail} {which} {_due(view, time)}".strip())
    rows = [
        [_name(view, each.key), _change(each)]
        + [_cell(view, each, index) for index in range(len(found.times))]
        for each in _moving(found)
    ]
    note = "The largest effect comes first. An input that moves no date is left out."
    if found.not_solved:
        names = listed(f"“{_name(view, key)}”" for key in found.not_solved)
        note += f" A worse value could not be solved for {names}."
    return TextTable("", headers, rows, left=2, note=note, most=_MOST_SHOWN, layout="dense")


def dependence_blocks(view: StudyView) -> Iterator[Block]:
    """Each input's effect on the next due times, the largest first."""
    found = view.dependence
    if isinstance(found, str):
        yield found
        return
    if not found.times:
        yield (
            "No due time could be tried. Each aircraft is either due today, or is never due, or "
            "has a risk that is sampled, which is too slow to repeat for each input."
        )
        return
    held = " The refitted initial sizes were held." if view.basis == REFITTED else ""
    tried = "the aircraft that is due first was" if view.fleet else "the part was"
    if len({time.tail for time in found.times}) > 1:
        tried = "the aircraft that is due first, and others that are due later, were"
    yield (
        f"Each input was changed alone by {CHANGE:.0%}, in the direction that raises the risk. "
        f"Then {tried} solved again under “{view.option}”.{held} This shows which inputs need the "
        "best evidence. It does not say how uncertain they are: the initial crack size, for one, "
        f"may be wrong by far more than {CHANGE:.0%}."
    )
    yield _table(view, found)
