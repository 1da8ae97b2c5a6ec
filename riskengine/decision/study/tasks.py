"""A study's actions as task cards take them: a row for each location, with its method."""

from __future__ import annotations

import datetime
import functools
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from riskengine.decision.aircraft.location import Location
from riskengine.decision.study.dataset import study_of
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.options import Campaign, Option, Scoped, WhenDue
from riskengine.decision.study.tables import (
    governing_basis,
    option_name,
    study_actions,
    study_locations,
)
from riskengine.decision.study.usage import LocationUsage, is_tracked
from riskengine.model.service.pod import Pod

_SCHEDULED = "scheduled:"
_AS_SCHEDULED = re.compile(r"As scheduled(?: \((.*)\))?")


class TaskCard(NamedTuple):
    """One action at one location. It is due by its date or its hours, whichever comes first."""

    date: datetime.date | None
    tail: str
    hours: float
    """Airframe hours since new."""
    action: str
    detail: str
    location: str = ""
    """It is blank for an action on the whole aircraft. For a Stop, it is the one at most risk."""
    method: str = ""
    """An inspection's method, if its POD has a name."""
    a90: float = math.nan
    """The size that an inspection must find 9 times in 10. NaN if its POD never reaches that."""
    a50: float = math.nan
    """The size that it must find half of the time."""
    equivalent_hours: float = math.nan
    """The location's equivalent hours by then, if usage is tracked."""
    number: int = 0
    """The action's place in the list, from 1. The tasks of one action share it."""


@functools.lru_cache(maxsize=64)
def detectable_sizes(pod: Pod) -> tuple[float, float]:
    """A POD's a90 and a50. One that the curve never reaches is NaN."""
    a90, a50 = (pod.size_found(share) for share in (0.9, 0.5))
    return tuple(  # type: ignore[return-value]
        float(f"{size:.10g}") if math.isfinite(size) else math.nan for size in (a90, a50)
    )


def method_of(study: Study, measure: Campaign | WhenDue, location: str) -> tuple[str, Pod]:
    """The name and the POD of a measure's method at a location.

    A POD that is written out takes the name of the method in `[fleet.methods]` that has that curve.
    """
    name, pod = measure.method_at(location, study.fleet)
    methods = study.fleet.methods if study.fleet else {}
    return name or " or ".join(each for each, own in methods.items() if own == pod), pod


def _modification_key(option: Option, action: Any) -> str:
    """The key of the modification that an action's words name, or "" if several have that name."""
    keys_by_length: dict[int, list[str]] = {}
    for number, rework in enumerate(option.modification, start=1):
        name = rework.name or "The modification"
        if rework.covers(action.tail) and action.detail.startswith(name):
            keys_by_length.setdefault(len(name), []).append(f"modification[{number}]")
    # One name may be the start of another.
    keys = keys_by_length.get(max(keys_by_length, default=0), [])
    return keys[0] if len(keys) == 1 else ""


def _measure_key(option: Option, action: Any) -> str:
    """The key of the measure that an action carries out. Older results give only its words."""
    if getattr(action, "measure", ""):
        return str(action.measure)
    if action.action == "Inspect":
        if scheduled := _AS_SCHEDULED.match(action.detail):
            return _SCHEDULED + (scheduled[1] or "")
        return "campaign" if action.detail.startswith("The one-time") else "when_due"
    if action.action == "Modify":
        return _modification_key(option, action)
    return {"Restrict": "restriction", "Change": "change"}.get(action.action, "")


def _has_taken_effect(option: Option, action: Any, hours_per_flight: float) -> bool:
    """Whether the option's changes to the case hold by the time of an action."""
    if option.by is not None:
        return bool(action.date >= option.by)
    start = option.hours or (option.flights or 0) * hours_per_flight
    return bool(action.hours >= start - hours_per_flight / 2)


def _scheduled_pods(
    study: Study, option: Option, action: Any, location: Location, name: str
) -> list[Pod]:
    """The POD of each of the case's own inspections of one name, at a location."""
    case = study.cases[location.case]
    is_changed = option.covers(action.tail, location.name) and location.case in option.cases
    if is_changed and _has_taken_effect(option, action, case.usage.hours_per_flight):
        case = option.cases[location.case]
    return list(dict.fromkeys(kind.pod for kind in case.inspection if kind.name == name))


def _places(
    study: Study, option: Option, aircraft: Aircraft, action: Any
) -> Iterator[tuple[Location, str, Pod | None]]:
    """Each location that an action is done at, with an inspection's method and POD there."""
    key = _measure_key(option, action)
    measure: Scoped | None = {"change": option, **dict(option.measures())}.get(key)
    for location in aircraft.locations:
        if key.startswith(_SCHEDULED):
            name = key.removeprefix(_SCHEDULED)
            for pod in _scheduled_pods(study, option, action, location, name):
                yield location, name, pod
        elif measure is None or not measure.covers(aircraft.tail, location.name):
            continue
        elif isinstance(measure, Campaign | WhenDue):
            yield location, *method_of(study, measure, location.name)
        elif key.startswith("modification") or measure.locations:
            yield location, "", None


def _worst_locations(result: xr.Dataset, option: str) -> dict[str, str]:
    """By tail, the location whose risk rises highest."""
    table = study_locations(result, option, basis=governing_basis(result, option))
    table = table.sort_values("peak_sfpof", kind="stable")
    return dict(zip(table["tail"], table["location"], strict=True))


def _at(task: TaskCard, location: Location, method: str, pod: Pod | None) -> TaskCard:
    a90, a50 = (math.nan, math.nan) if pod is None else detectable_sizes(pod)
    return task._replace(location=location.name, method=method, a90=a90, a50=a50)


def _with_usage(study: Study, option: Option, aircraft: Aircraft, task: TaskCard) -> TaskCard:
    """A task with its equivalent hours, unless it is for several locations, which may differ."""
    own = [each for each in aircraft.locations if task.location in ("", each.name)]
    if len(own) != 1:
        return task
    hours = LocationUsage(study, aircraft, own[0]).equivalent_hours(task.hours, option)
    return task._replace(equivalent_hours=hours)


def study_tasks(result: xr.Dataset, option: str | int | None = None) -> pd.DataFrame:
    """One option's actions, with a row for each location. The columns are those of `TaskCard`."""
    study, name = study_of(result), option_name(result, 1 if option is None else option)
    chosen = study.options[result["option"].values.tolist().index(name)]
    by_tail = {aircraft.tail: aircraft for aircraft in study.all_aircraft()}
    worst, tasks = _worst_locations(result, name), []
    for number, action in enumerate(study_actions(result, name).itertuples(index=False), start=1):
        aircraft = by_tail[action.tail]
        # Today's flight is the nearest whole one, which may end before the aircraft's own hours.
        hours = max(action.hours, aircraft.hours)
        task = TaskCard(
            action.date, action.tail, hours, action.action, action.detail, number=number
        )
        own = [_at(task, *place) for place in _places(study, chosen, aircraft, action)]
        if action.action == "Stop":
            task = task._replace(location=worst[action.tail])
        tasks += own or [task]
    if is_tracked(study):
        tasks = [_with_usage(study, chosen, by_tail[task.tail], task) for task in tasks]
    return pd.DataFrame(tasks, columns=TaskCard._fields)
