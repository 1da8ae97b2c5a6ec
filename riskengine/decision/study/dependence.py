"""Which inputs a study's due dates depend on most.

Each input is moved alone by `CHANGE` of itself, in the direction that brings the dates nearer, and
a few aircraft are solved again. An input of a case is moved at every location together.
"""

from __future__ import annotations

import contextlib
import functools
import operator
import statistics
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import xarray as xr

from riskengine.core.errors import InputError
from riskengine.decision.sensitivity.keys import changed, uncertain_inputs
from riskengine.decision.study.dataset import study_of
from riskengine.decision.study.evaluation.evaluator import OptionEvaluator
from riskengine.decision.study.evaluation.risk import is_sampled
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.options import Inspecting, Option
from riskengine.decision.study.tables import date_of, study_aircraft, study_locations
from riskengine.decision.study.usage import LocationUsage, is_tracked
from riskengine.model.case import Case
from riskengine.model.distributions import Distribution, Mixture
from riskengine.model.records.base import Record
from riskengine.model.scatter import scaled
from riskengine.model.service.inspection import Inspection
from riskengine.model.service.pod import ExponentialPod, PodCurve, TabulatedPod
from riskengine.model.sizes.eifs import Eifs
from riskengine.solver.superposition.location import shared_location

CHANGE = 0.1
# The inputs that are not one key of a case.
DETECTABLE_SIZES, REPAIRED_FLAWS, CHANCE_DONE = "pod", "repair", "probability"
REFITTED_SIZES, FLYING_RATE, FUTURE_USAGE = "refit", "hours_per_year", "future_usage"
# An aircraft is solved again at this many of its locations: those whose risk rises highest.
_MOST_LOCATIONS = 3
_MOST_KEYS = 30
# Aircraft are chosen from those due within the study's period, or within this many days if that is
# longer. One that is due soon is made due today by most changes, and so cannot rank them.
_FEWEST_DAYS_AHEAD = 4 * 365


class _Inputs(NamedTuple):
    """All that the due dates of the aircraft that are tried depend on."""

    study: Study
    """It has one option, and only those aircraft and their cases."""
    fleet: Sequence[Aircraft]
    sizes: Mapping[str, Mapping[str, Eifs]]
    """Any refitted initial sizes, by tail and location."""


class DueTime(NamedTuple):
    """When one aircraft is next due, or with `is_repeat`, due for the inspection after that."""

    tail: str
    is_repeat: bool
    hours: float
    """Airframe hours since new."""
    day: float
    """Days from today."""
    is_today: bool
    sfpof: float
    """The aircraft's risk on its next flight."""


class Effect(NamedTuple):
    """What one changed input does. Each list has a value for each due time that was tried."""

    key: str
    """A key of the cases, or one of this module's names."""
    factor: float
    """What the input was multiplied by."""
    hours_sooner: list[float]
    days_sooner: list[float]
    due_today: list[bool]
    sfpof: float
    """The first aircraft's risk on its next flight. It ranks inputs that make all due today."""

    @property
    def mean_days_sooner(self) -> float:
        return statistics.fmean(self.days_sooner)


class Dependence(NamedTuple):
    """The due times that were tried, the first first, and each input's effect, largest first."""

    times: list[DueTime]
    effects: list[Effect]
    not_solved: list[str]
    """The keys of the inputs that could not be solved with their worse value."""


def _mapped(value: Any, change: Callable[[str, Any], Any], key: str = "") -> Any:
    """`value`, with `change(key, item)` in place of each item in it, however deep."""
    new = change(key, value)
    if new is not value:
        return new
    if isinstance(value, Record | dict):
        return _with_items_mapped(value, change)
    if isinstance(value, tuple) and value and isinstance(value[0], Record):
        records = tuple(_mapped(item, change, key) for item in value)
        return value if all(map(operator.is_, records, value)) else records
    return value


def _with_items_mapped(value: Record | dict[str, Any], change: Callable[[str, Any], Any]) -> Any:
    """The same for a record or a dictionary. One in which nothing changes is not made again."""
    old = dict(value)
    items = {name: _mapped(item, change, name) for name, item in old.items()}
    changes = {name: item for name, item in items.items() if item is not old[name]}
    if not changes:
        return value
    return value.replace(**changes) if isinstance(value, Record) else items


def _scaled_pod(factor: float, key: str, pod: Any) -> Any:
    if not isinstance(pod, PodCurve):
        return pod
    if isinstance(pod, TabulatedPod):
        return pod.replace(table=[[factor * size, share] for size, share in pod.table.rows()])
    if isinstance(pod, ExponentialPod):
        return pod.replace(rate=pod.rate / factor, smallest=pod.smallest * factor)
    sizes = ("median", "smallest", "a90_95")
    return pod.replace(**{name: factor * size for name, size in pod if name in sizes and size})


def _scaled_size(size: Any, factor: float) -> Any:
    if isinstance(size, Mixture):
        return size.replace(components=[_scaled_size(each, factor) for each in size.components])
    return scaled(size, factor)


def _scaled_repair(factor: float, key: str, size: Any) -> Any:
    is_flaw = key in ("repair", "size") and isinstance(size, Distribution)
    return _scaled_size(size, factor) if is_flaw else size


def _scaled_chance(factor: float, key: str, kind: Any) -> Any:
    if not isinstance(kind, Inspecting | Inspection):
        return kind
    return kind.replace(probability=min(kind.probability * factor, 1.0))


def _scaled_key(name: str, factor: float, key: str, case: Any) -> Any:
    values = uncertain_inputs(case) if isinstance(case, Case) else {}
    return changed(case, {name: values[name] * factor}) if name in values else case


def _used_harder(study: Study, aircraft: Aircraft, factor: float) -> Aircraft:
    locations = tuple(
        each.model_copy(
            update={"future_usage": factor * LocationUsage(study, aircraft, each).future}
        )
        for each in aircraft.locations
    )
    return aircraft.model_copy(update={"locations": locations})


def _varied(inputs: _Inputs, key: str, factor: float) -> _Inputs:
    """The inputs, with one of them multiplied by `factor`."""
    if key == FLYING_RATE:
        faster = [
            each.model_copy(update={"hours_per_year": each.hours_per_year * factor})
            for each in inputs.fleet
        ]
        return inputs._replace(fleet=faster)
    if key == FUTURE_USAGE:
        harder = [_used_harder(inputs.study, each, factor) for each in inputs.fleet]
        return inputs._replace(fleet=harder)
    if key == REFITTED_SIZES:
        larger = {
            tail: {name: _scaled_size(size, factor) for name, size in own.items()}
            for tail, own in inputs.sizes.items()
        }
        return inputs._replace(sizes=larger)
    scale = {
        DETECTABLE_SIZES: _scaled_pod,
        REPAIRED_FLAWS: _scaled_repair,
        CHANCE_DONE: _scaled_chance,
    }.get(key, functools.partial(_scaled_key, key))
    change = functools.partial(scale, factor)
    study = inputs.study
    parts = {name: _mapped(getattr(study, name), change) for name in ("cases", "fleet", "option")}
    return inputs._replace(study=study.model_copy(update=parts))


def _keys(inputs: _Inputs) -> Iterator[str]:
    """Each input to move. Those of inspections and repairs are moved together, by kind."""
    of_cases = (key for case in inputs.study.cases.values() for key in uncertain_inputs(case))
    apart = ("inspection", "history", "repair_type")
    yield from [key for key in dict.fromkeys(of_cases) if not key.startswith(apart)][:_MOST_KEYS]
    yield from (DETECTABLE_SIZES, REPAIRED_FLAWS, CHANCE_DONE)
    if any(inputs.sizes.values()):
        yield REFITTED_SIZES
    if inputs.study.fleet is not None:
        yield FLYING_RATE
    if is_tracked(inputs.study):
        yield FUTURE_USAGE


def _due_times(inputs: _Inputs, turns: Mapping[str, int]) -> Iterator[DueTime]:
    """Each aircraft's next due time, and the first aircraft's repeat if it has one."""
    study = inputs.study
    for aircraft in inputs.fleet:
        sizes, count = inputs.sizes.get(aircraft.tail, {}), 1 + (aircraft is inputs.fleet[0])
        evaluator = OptionEvaluator(study, aircraft, sizes, most_when_due=count)
        result = evaluator.evaluate(study.option[0], turns.get(aircraft.tail))
        timeline = result.plan.timeline
        # An aircraft that is no longer due at all counts as due on the last flight searched.
        last = min(result.plan.horizon, timeline.retires_after)
        due = min(result.due, result.risk.last_within_budget(study.budget.aircraft), last)
        for number, flight in enumerate((due, *result.plan.inspected_when_due[1:count])):
            hours, day = flight * timeline.hours_per_flight, timeline.day_of(flight)
            is_today, sfpof = flight <= timeline.today, float(result.risk.sfpof[0])
            yield DueTime(aircraft.tail, number > 0, hours, day, is_today, sfpof)


def _effect(key: str, factor: float, before: Sequence[DueTime], after: Iterable[DueTime]) -> Effect:
    # A repeat that has moved past the end date is not known, and counts as not having moved.
    moved = {(each.tail, each.is_repeat): each for each in after}
    pairs = [(old, moved.get((old.tail, old.is_repeat), old)) for old in before]
    return Effect(
        key=key,
        factor=factor,
        hours_sooner=[old.hours - new.hours for old, new in pairs],
        days_sooner=[old.day - new.day for old, new in pairs],
        due_today=[new.is_today for _, new in pairs],
        sfpof=pairs[0][1].sfpof,
    )


def _worse_effect(
    inputs: _Inputs, key: str, turns: Mapping[str, int], before: Sequence[DueTime]
) -> Effect | None:
    """The effect of raising an input, or if that brings nothing nearer, of lowering it.

    It is None if the side that would bring the dates nearer cannot be solved.
    """
    effects = []
    for factor in (1 - CHANGE,) if key == CHANCE_DONE else (1 + CHANGE, 1 - CHANGE):
        with contextlib.suppress(InputError):
            after = _due_times(_varied(inputs, key, factor), turns)
            effects.append(_effect(key, factor, before, after))
            if effects[-1].mean_days_sooner > 0:
                break
    if not effects or (len(effects) == 1 and effects[0].mean_days_sooner <= -1):
        return None
    return max(effects, key=lambda effect: effect.mean_days_sooner)


def _coming_due(result: xr.Dataset, option: str, basis: str) -> list[Aircraft]:
    """The aircraft whose due times are ahead and are not sampled, the first due first."""
    study, rows = study_of(result), study_aircraft(result, option, basis=basis)
    is_over = result["over_limit"].sel(option=option).any("basis").values
    over_limit = result["aircraft"].values[is_over]
    ahead = rows[(rows["due_hours"] > rows["hours"]) & ~rows["tail"].isin(over_limit)]
    if study.fleet is not None:
        ahead = ahead[ahead["due_date"].notna()].sort_values("due_date", kind="stable")
        last = date_of(study, max(study.days, _FEWEST_DAYS_AHEAD)) or study.fleet.until
        ahead = ahead[: max((ahead["due_date"] <= last).sum(), 1)]
    by_tail = {aircraft.tail: aircraft for aircraft in study.all_aircraft()}
    sampled = {name for name, case in study.cases.items() if is_sampled(case)}
    fleet = [by_tail[tail] for tail in ahead["tail"]]
    return [each for each in fleet if sampled.isdisjoint(place.case for place in each.locations)]


def _aircraft_to_try(result: xr.Dataset, option: str, basis: str) -> list[Aircraft]:
    """The aircraft that is due first, and where solving is quick, two that are due later."""
    study, fleet = study_of(result), _coming_due(result, option, basis)
    if not fleet:
        return []
    is_quick = all(shared_location(study.cases[place.case]) for place in fleet[0].locations)
    places = sorted({0, len(fleet) // 2, len(fleet) - 1}) if is_quick else [0]
    locations = study_locations(result, option, basis=basis).sort_values(
        "peak_sfpof", ascending=False, kind="stable"
    )
    tried = []
    for aircraft in (fleet[index] for index in places):
        names = locations["location"][locations["tail"] == aircraft.tail][:_MOST_LOCATIONS].tolist()
        kept = tuple(place for place in aircraft.locations if place.name in names)
        tried.append(aircraft.model_copy(update={"locations": kept}))
    return tried


def _only(study: Study, option: Option, fleet: Sequence[Aircraft]) -> Study:
    """The study with one option, and only the cases of some aircraft, without their pictures."""

    def needed(cases: Mapping[str, Case]) -> dict[str, Case]:
        names = dict.fromkeys(place.case for aircraft in fleet for place in aircraft.locations)
        kept = (name for name in names if name in cases)
        return {name: cases[name].model_copy(update={"report": None}) for name in kept}

    alone = option.model_copy(update={"cases": needed(option.cases)})
    changes = {"cases": needed(study.cases), "option": (alone,), "method": study.judged_by}
    return study.model_copy(update=changes)


def dependence(
    result: xr.Dataset,
    option: Option,
    basis: str,
    sizes: Mapping[str, Mapping[str, Eifs]],
    turns: Mapping[str, int],
) -> Dependence:
    """How far each input moves the next due dates under one option.

    `sizes` are the basis's refitted initial sizes, which are not fitted again as the other inputs
    move. `turns` are the days of a campaign under capacity, by tail, which are held too.
    """
    fleet = _aircraft_to_try(result, option.name, basis)
    if not fleet:
        return Dependence([], [], [])
    own_sizes = {aircraft.tail: sizes.get(aircraft.tail, {}) for aircraft in fleet}
    inputs = _Inputs(_only(study_of(result), option, fleet), fleet, own_sizes)
    before = list(_due_times(inputs, turns))
    by_key = {key: _worse_effect(inputs, key, turns, before) for key in _keys(inputs)}
    effects = sorted(
        filter(None, by_key.values()), key=lambda each: (-each.mean_days_sooner, -each.sfpof)
    )
    not_solved = [key for key, effect in by_key.items() if effect is None]
    return Dependence(before, effects, not_solved)
