"""A fleet's tracked usage, and what each option's factors on stress did."""

from __future__ import annotations

import collections
from collections.abc import Iterator

import numpy as np

from riskengine.core.text import counted, listed
from riskengine.decision.aircraft.location import Location
from riskengine.decision.aircraft.missions import has_own_load
from riskengine.decision.aircraft.usage import MissionFlown
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.options import Option, Restriction, Rework
from riskengine.decision.study.usage import (
    LAST_TWELVE_MONTHS,
    NOT_TRACKED,
    SINCE_NEW,
    STATED,
    LocationUsage,
    is_tracked,
)
from riskengine.model.case import Case
from riskengine.model.scatter import Factor
from riskengine.report.answer import Block, TextTable
from riskengine.report.answers.study.view import StudyView
from riskengine.report.words import number, whole

_MOST_ON_A_PAGE = 300
_SOURCES = {
    LAST_TWELVE_MONTHS: "that of the last twelve months",
    SINCE_NEW: "the average since new",
    STATED: "stated in the fleet sheet",
    NOT_TRACKED: "the same as its untracked past",
}


def _places(study: Study) -> list[tuple[Aircraft, Location]]:
    return [(aircraft, location) for aircraft in study.tails for location in aircraft.locations]


def _of_future(study: Study) -> str:
    tails = collections.defaultdict(set)
    for aircraft, location in _places(study):
        tails[LocationUsage(study, aircraft, location).source].add(aircraft.tail)
    phrases = [f"{_SOURCES[source]} for {len(own):,} aircraft" for source, own in tails.items()]
    return f"Future usage is {listed(phrases)}."


def _of_loads(study: Study) -> str:
    varied = [
        location for _, location in _places(study) if location.usage_log or location.future_usage
    ]
    with_loads = sum(location.has_own_loads for location in varied)
    unchanged = "usage changes only how fast cracks grow, and the loads are unchanged."
    if not with_loads:
        return unchanged.capitalize()
    own = (
        "The largest stress follows the missions flown, and from today on those of the last twelve "
        "months."
    )
    if with_loads == len(varied):
        return own
    others = counted(len(varied) - with_loads, "location")
    return f"{own} At {others} with no such missions, {unchanged}"


def _factor_in_words(factor: Factor) -> str:
    low, high = (number(each, 3) for each in factor.from_score([-1.645, 1.645]))
    if low == high:
        return f"a factor of {low}, with no scatter"
    return f"a factor of {low} to {high}, 9 times in 10"


def _of_scatter(study: Study) -> Iterator[str]:
    logs = {own.case: own.usage_log for _, own in _places(study) if own.usage_log}
    if not logs:
        return
    stated = next(iter(logs.values())).scatter
    if stated is not None:
        left = _factor_in_words(stated)
        yield f"The study states what tracking leaves of the scatter of usage: {left}."
    elif any(getattr(study.cases[name].scatter, "usage", None) for name in logs):
        yield "The case's own factor on usage applies in full, on top of the tracked usage."
    else:
        yield "Tracked usage, past and future, is taken as exact: no scatter of it is given."


def _growth_ratio(base: Case, changed: Case) -> float:
    """How many times as fast a crack grows in the changed case, between the same two sizes."""
    curves = base.design().curve, changed.design().curve
    sizes = [curves[0].sizes[0], min(curve.last_size for curve in curves)]
    return float(np.ptp(curves[0].age(sizes)) / np.ptp(curves[1].age(sizes)))


def _of_option(study: Study, option: Option) -> Iterator[str]:
    if option.all_stresses_factor is not None and option.cases:
        ratios = (_growth_ratio(study.cases[name], own) for name, own in option.cases.items())
        speeds = listed(dict.fromkeys(number(ratio, 2) for ratio in ratios))
        yield (
            f"every stress is multiplied by {option.all_stresses_factor:g} (all_stresses_factor): "
            f"the largest stress, and the spectrum too. Cracks then grow {speeds} times as fast."
        )
    for _, measure in option.measures():
        if isinstance(measure, Restriction | Rework) and measure.largest_stress_factor != 1:
            yield (
                f"only the largest stress is multiplied by {measure.largest_stress_factor:g} "
                f"(max_stress_factor). {_of_growth(measure)}"
            )


def _of_growth(measure: Restriction | Rework) -> str:
    if measure.growth_factor != 1:
        return f"Its growth_factor makes cracks grow {measure.growth_factor:g} times as fast."
    return "That factor leaves crack growth alone."


def usage_summary(view: StudyView) -> list[str]:
    """Where future usage came from, what it does to the loads, and what each stress factor did."""
    study = view.study
    lines = [f"{_of_future(study)} {_of_loads(study)}"] if is_tracked(study) else []
    for option in study.options:
        lines += [f"Under “{option.name}”, {effect}" for effect in _of_option(study, option)]
    return lines


def usage_assumptions(view: StudyView) -> Iterator[str]:
    """The same, with all else that tracked usage rests on."""
    if any(location.usage_log for _, location in _places(view.study)):
        yield (
            "Equivalent hours are those of the case's own spectrum that give the same growth. "
            "Usage is steady between the records of the log, and from new to the first. Each past "
            "finding stands at the equivalent hours of its own time."
        )
    yield from usage_summary(view)
    yield from _of_scatter(view.study)


def _usage_cells(study: Study, aircraft: Aircraft, location: Location) -> tuple[str, ...]:
    usage, log = LocationUsage(study, aircraft, location), location.usage_log
    return (
        usage.source,
        whole(aircraft.hours),
        whole(usage.equivalent_hours(aircraft.hours)),
        whole(log.hours[-1]) if log else "-",
        f"{log.average_usage if log else location.usage or 1:.2f}",
        f"{log.recent_usage:.2f}" if log and len(log.hours) > 1 else "-",
        f"{usage.future:.2f}",
    )


def _usage_table(study: Study, most: int) -> TextTable:
    """A row for each aircraft, or for each of its locations where those differ."""
    rows: list[tuple[str, ...]] = []
    for aircraft in study.tails[:most]:
        names_by_cells = collections.defaultdict(list)
        for location in aircraft.locations:
            names_by_cells[_usage_cells(study, aircraft, location)].append(location.name)
        for cells, names in names_by_cells.items():
            rows.append(
                (aircraft.tail, ", ".join(names) if len(names_by_cells) > 1 else "all", *cells)
            )
    headers = ["Tail", "Location", "Future usage is", "Airframe hours", "Equivalent hours"]
    headers += ["Logged to (h)", "Usage since new", "Last 12 months", "Future usage"]
    note = "A usage is the equivalent hours for each airframe hour. The case's own spectrum has 1."
    if len(study.tails) > most:
        note = f"The first {most:,} of {len(study.tails):,} aircraft are shown. {note}"
    if all(row[1] == "all" for row in rows):
        del headers[1]
        rows = [(row[0], *row[2:]) for row in rows]
    return TextTable("Tracked usage", headers, rows, left=len(headers) - 6, note=note, most=None)


def _largest_stress(mission: MissionFlown, case: Case) -> str:
    if mission.max_stress is not None:
        return "its own"
    if mission.max_stress_factor is not None:
        return f"the case's × {mission.max_stress_factor:g}"
    return "from its spectrum" if has_own_load(mission, case) else "the case's"


def _missions_table(study: Study) -> TextTable | str:
    rows = dict.fromkeys(
        (
            mission.name,
            location.name or "all",
            _largest_stress(mission, study.cases[location.case]),
            "the case's spectra" if mission.is_from_spectra else "the study",
            number(mission.severity, 3),
        )
        for _, location in _places(study)
        for mission in (location.usage_log.missions if location.usage_log else ())
    )
    headers = ["Mission", "Location", "Largest stress", "Severity is from", "Severity"]
    note = "A mission's severity is the equivalent hours that each of its hours is worth."
    return TextTable("Missions", headers, sorted(rows), left=4, note=note) if rows else ""


def usage_blocks(view: StudyView, most: int = _MOST_ON_A_PAGE) -> list[Block]:
    """The tables of each aircraft's usage and of the missions, if usage is tracked."""
    if not is_tracked(view.study):
        return []
    return [_usage_table(view.study, most), _missions_table(view.study)]
