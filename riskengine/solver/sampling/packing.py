"""From a plan to the `Model` that the kernels take.

Compiled kernels cannot read the case's objects. So each curve becomes a look-up table, and each
record a row of a structured array, whose fields are listed in kernels/layout.py. A field that a
row leaves out is 0. The kernels take 1e100 for a size or a strength that has no bound.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.text import counted
from riskengine.model.damage import Locations, Stage
from riskengine.model.epochs import lives_of
from riskengine.model.records.base import Array
from riskengine.model.records.table import Table
from riskengine.model.strength import Strength
from riskengine.model.wander import wander_flights
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.sampling.branches import branches_of, is_random, rare_edges
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels import layout
from riskengine.solver.sampling.kernels.layout import (
    GROWTH,
    NEVER,
    NO_TABLE,
    STRESS,
    USAGE,
    GroupModels,
    Model,
)
from riskengine.solver.sampling.tables import Tables
from riskengine.solver.totals import POPULATION, SURVIVORS

# There is a cohort for each stop and kind of repaired part, and a link for each pair of cohorts.
MOST_COHORTS = 3_000
# Sums of hazards and the growth of a row are worked to this share of the target error.
_INNER_ERROR = 0.05
# The sum of hazards is split at this many of the deepest dips in strength.
_MOST_PEAKS = 64
# Up to this θ, in flights, the clock takes the flight in question as a step of its own.
_SHORT_JUMPS = 2.0


def _records(dtype: np.dtype[Any], rows: list[dict[str, float]]) -> Any:
    """Rows as a structured array."""
    array = np.zeros(len(rows), dtype)
    for name in dtype.names or ():
        array[name] = [row.get(name, 0) for row in rows]
    return array


def _peaks(weakness: Array) -> Integers:
    """The indices of the most prominent local maxima."""
    moves = np.flatnonzero(np.diff(weakness))
    falls = np.diff(weakness)[moves] < 0
    peaks = moves[1:][falls[1:] & ~falls[:-1]]
    if peaks.size <= _MOST_PEAKS:
        return peaks
    valleys = np.minimum.reduceat(weakness, peaks)
    return peaks[np.argsort(valleys - weakness[peaks])[:_MOST_PEAKS]]


def _first_reached(tables: Tables, sizes: Array, weakness: Array) -> int:
    """A table of the size at which each level of `weakness` is first reached."""
    worst = np.maximum.accumulate(weakness)
    return tables.line(np.append(worst, worst[-1]), np.append(sizes, 1e100))


def _outline(strength: Strength, critical: float) -> Array:
    """Sizes that outline a strength, with both sides of each step."""
    corners = strength.corners()
    spread = np.geomspace(1e-6, 1, 700) * critical if critical < 1e99 else np.logspace(-9, 9, 2000)
    sizes = np.unique(np.concatenate(([0.0], spread, corners, np.nextafter(strength.steps(), 0))))
    return sizes[sizes <= critical]


def _stage(plan: Plan, tables: Tables, stage: Stage, earlier: Stage) -> dict[str, float]:
    """A row of `layout.STAGE`. `earlier` is the same stage in the epoch before."""
    curve, strength = stage.part.curve, stage.part.strength
    critical = min(stage.part.critical_crack, 1e100)
    # A flat stretch at the critical size is reached at its start.
    critical_age = float(curve.age(critical * (1 - 2e-16))) if curve.grows else critical
    geometry = strength.geometry or strength.beta
    if isinstance(geometry, float):
        geometry = Table(np.zeros(1), np.array([geometry]))
    section = strength.net_section.line() if strength.net_section else (1e100, 0.0)
    sizes = _outline(strength, critical)
    alpha, ceiling = strength.alpha(sizes), np.minimum(strength.ceiling(sizes), 1e100)
    peaks = curve.age(sizes[np.concatenate((_peaks(alpha), _peaks(-ceiling)))])
    forward, inverse = tables.curve(curve)
    residual = strength.residual
    return {
        "curve": forward,
        "inverse": inverse,
        "geometry": tables.line(geometry.x, geometry.y) if geometry else NO_TABLE,
        "is_beta": strength.beta is not None,
        "residual": tables.line(residual.x, residual.y) if residual else NO_TABLE,
        "toughness": tables.quantiles(strength.toughness, plan.case.units.toughness_factor),
        "size_by_alpha": _first_reached(tables, sizes, alpha),
        "size_by_ceiling": _first_reached(tables, sizes, -ceiling),
        "peaks": tables.listed(peaks if curve.grows else np.empty(0)),
        "grows": curve.grows,
        "critical_size": critical,
        "critical_age": critical_age if math.isfinite(stage.part.critical_crack) else math.inf,
        "section": section[0],
        "section_fall": section[1],
        "stress_factor": stage.stress_factor,
        "stress_exponent": stage.part.stress_exponent,
        "age_ratio": curve.age_ratio(earlier.part.curve),
    }


def _corrosion(inputs: Inputs) -> dict[str, float]:
    """The fields of `layout.SETTINGS` that describe corrosion."""
    corrosion, tables = inputs.plan.case.corrosion, inputs.tables
    if corrosion is None or inputs.corroded is None:
        return {"corroded": NO_TABLE, "onset_renews": True}
    flights, corroded_flights, final = inputs.corroded
    return {
        "corroded": tables.line(flights, corroded_flights, (1.0, final)),
        "uncorroded": tables.line(corroded_flights, flights, (1.0, 1 / final)),
        "onset_renews": corrosion.removed_by_repair,
        "loss_rate": corrosion.section_loss / inputs.onset_unit,
        "most_loss": corrosion.max_section_loss or 0.0,
    }


def _shedding(inputs: Inputs) -> dict[str, float]:
    """The fields of `layout.SETTINGS` that describe a fail-safe structure."""
    case = inputs.plan.case
    elements = case.locations or Locations(count=1)
    return {
        "spare": elements.spare,
        "load_factors": inputs.tables.listed(np.array([1.0, *(elements.load_factors or ())])),
        "shed_exponent": elements.growth_exponent(case),
    }


def _settings(inputs: Inputs, target_error: float) -> dict[str, float]:
    """The one row of `layout.SETTINGS`."""
    case, tables, row = inputs.plan.case, inputs.tables, inputs.plan.case.multi_site
    shape: dict[str, float] = {"kind": layout.PAIR if case.continuing_damage else layout.SINGLE}
    if row is not None and row.cracks > 1:
        shape = {"kind": layout.ROW, **dict(row), "exponent": row.growth_exponent(case)}
        divisor = row.link_up_divisor(case.units.length)._asdict()
        shape |= {f"link_up_{name}": value for name, value in divisor.items()}
    corrosion = _corrosion(inputs)
    onsets = inputs.onset_branches(0, part=1) if corrosion["onset_renews"] else []
    return {
        **shape,
        **corrosion,
        **_shedding(inputs),
        "cracks": inputs.cracks,
        "locations": case.locations.count if case.locations else 1,
        "is_coupled": case.has_coupled_cracks or (inputs.wanders and not inputs.wanders_alone),
        "marks": NO_TABLE,
        "wants_survival": any(POPULATION[method] == SURVIVORS for method in case.analysis.methods),
        "growth": tables.quantiles(inputs.factors[GROWTH].distribution),
        "usage": tables.quantiles(inputs.factors[USAGE].distribution),
        "stress": tables.quantiles(inputs.factors[STRESS].distribution),
        "growth_tails": tables.listed(np.array(rare_edges(branches_of(inputs.factors[GROWTH])))),
        "onset_tails": tables.listed(np.array(rare_edges(onsets))),
        "maps": NO_TABLE,
        "tolerance": _INNER_ERROR * min(target_error, 0.05),
    }


def _parts(inputs: Inputs, stages: list[dict[str, float]]) -> Any:
    """The parts by epoch and kind. Their stages are added to `stages`."""
    plan, tables = inputs.plan, inputs.tables
    parts: list[dict[str, float]] = []
    first_stages: dict[tuple[int, ...], int] = {}
    for epoch, index in itertools.product(range(len(inputs.epochs)), range(len(plan.parts))):
        before = max(epoch - 1, 0)
        part, earlier = inputs.epochs[epoch].parts[index], inputs.epochs[before].parts[index]
        # Parts that differ only in their initial size share their stages.
        family = (epoch, id(part.curve), id(part.strength), id(earlier.curve))
        if family not in first_stages:
            first_stages[family] = len(stages)
            pairs = zip(inputs.stages(epoch, index), inputs.stages(before, index), strict=True)
            stages += [_stage(plan, tables, *pair) for pair in pairs]
        sizes = inputs.sizes(epoch, index)
        varied = [is_random(size) for size in sizes]
        places = [tables.quantiles(size) for size in sizes]
        onset = inputs.onset(epoch, index)
        parts.append(
            {
                "stage": first_stages[family],
                "size": places[0],
                "second_size": places[-1],
                "onset": tables.quantiles(onset, inputs.onset_unit) if onset else NO_TABLE,
                "first_random": int(np.argmax(varied)),
                "random_cracks": sum(varied) * inputs.cracks // len(sizes),
            }
        )
    return _records(layout.PART, parts).reshape(len(inputs.epochs), -1)


def _stops(inputs: Inputs, plan: Plan, flights: Integers) -> Any:
    """The rows of `layout.STOP` for some flights, the first being the start of service."""
    starts = np.array([epoch.start for epoch in inputs.epochs])
    renewals = flights.searchsorted(starts[[epoch.is_renewed for epoch in inputs.epochs]])
    passed = renewals.searchsorted(np.arange(flights.size), side="right")
    stops = np.zeros(flights.size, layout.STOP)
    stops["flight"], stops["epoch"] = flights, starts.searchsorted(flights, side="right") - 1
    stops["next_event"] = plan.event_flights.searchsorted(flights, side="right")
    stops["origin"] = renewals[passed - 1]
    stops["renewal"] = np.append(renewals, flights.size)[passed]
    stops["until"] = np.append(flights, NEVER)[stops["renewal"]]
    return stops


def _planned_events(plan: Plan, tables: Tables, stops: Integers) -> list[dict[str, Any]]:
    """The rows of `layout.EVENT` for the planned inspections."""
    kinds = [
        {
            "pod": tables.pod(each.pod, each.correlation or 0.0),
            "probability": each.probability,
            "false_call": each.false_call,
            "failed_element": math.nan if each.failed_element is None else each.failed_element,
            "correlation": each.correlation or 0.0,
            # The chance that it misses even a crack of unbounded size.
            "blind": float(each.outcomes(np.array([1e100]))[1][0]),
        }
        for each in plan.case.inspection
    ]
    return [
        kinds[kind] | {"flight": flight, "kind": kind, "stop": stops.searchsorted(flight)}
        for flight, kind in zip(plan.event_flights, plan.event_kinds, strict=True)
    ]


def _finding_events(inputs: Inputs, epoch: int) -> Iterator[dict[str, Any]]:
    """The rows of `layout.EVENT` for the findings by which each sample must be weighed."""
    for observation, cracks in inputs.findings(epoch):
        finding, pod = observation.finding, observation.pod
        yield {
            "flight": observation.flight,
            "is_found": observation.is_found,
            "cracks": inputs.tables.listed(np.array(cracks, dtype=float)),
            "pod": inputs.tables.pod(pod, observation.correlation) if pod else NO_TABLE,
            "correlation": observation.correlation,
            "probability": finding.probability or 0.0,
            "size": finding.size or 0.0,
            "sizing_sd": finding.sizing_sd or 0.0,
            "sizing_sigma": finding.sizing_sigma or 0.0,
        }


def _epochs_and_findings(inputs: Inputs) -> tuple[Any, Any]:
    """The epochs, and the findings that must be weighed."""
    events: list[dict[str, Any]] = []
    epochs, theta_field = [], "theta" if inputs.wanders_alone else "step_theta"
    for index, epoch in enumerate(inputs.epochs):
        first_finding, load = len(events), epoch.load
        events += _finding_events(inputs, index)
        slopes = np.diff(load.logs) / np.diff(load.stresses)
        epochs.append(
            {
                "start": epoch.start,
                "load": inputs.tables.line(load.stresses, load.logs, (slopes[0], slopes[-1])),
                "load_is_table": load.is_table,
                "periods": load.periods,
                "cutoff": min(load.cutoff, 1e99),
                "first_finding": first_finding,
                "end_finding": len(events),
                "maps": NO_TABLE,
                theta_field: wander_flights(inputs.plan.case, epoch),
            }
        )
    return _records(layout.EPOCH, epochs), _records(layout.EVENT, events)


def pack(groups: Sequence[Inputs], target_error: float) -> list[Model]:
    """The model of each group of locations, with no maps, stops or planned inspections yet."""
    first = groups[0]
    settings = _records(layout.SETTINGS, [_settings(first, target_error)])
    stages: list[dict[str, float]] = []
    own = [(_parts(inputs, stages), *_epochs_and_findings(inputs)) for inputs in groups]
    packed_stages = _records(layout.STAGE, stages)
    return [
        Model(
            settings=settings,
            tables=first.tables.packed(),
            epochs=epochs,
            stages=packed_stages,
            parts=parts,
            events=findings,
            stops=np.zeros(0, layout.STOP),
            successor=np.ascontiguousarray(first.plan.successor),
            slot_sizes=first.plan.slot_sizes.astype(float),
            links=np.zeros((0, 0, layout.LINK_COLUMNS), np.float32),
        )
        for parts, epochs, findings in own
    ]


def with_inspections(groups: Sequence[Inputs], models: Sequence[Model], plan: Plan) -> list[Model]:
    """The models with a plan's stops, and its inspections ahead of their findings.

    Their links are still blank.
    """
    tables, flights = groups[0].tables, np.append(0, stops_of(plan))
    cohorts = _cohorts(flights.size - 1, len(plan.parts) - 1)
    planned = _records(layout.EVENT, _planned_events(plan, tables, flights))
    settings = models[0].settings.copy()
    settings["most_intervals"] = max(
        len(life) for inputs in groups for life in lives_of(inputs.epochs)
    )
    if groups[0].wanders and not groups[0].wanders_alone:
        marks = _marks(plan, plan.last_flight, is_own_step=False)
        settings["marks"], settings["most_intervals"] = tables.listed(marks), len(marks) + 3
    if spare := int(settings["spare"][0]):
        # Between two stops every spare element may fail, and at the second they may be repaired.
        settings["most_intervals"] += (spare + 1) * flights.size
    result = []
    for inputs, model in zip(groups, models, strict=True):
        epochs = model.epochs.copy()
        epochs["first_finding"] += planned.size
        epochs["end_finding"] += planned.size
        result.append(
            model._replace(
                settings=settings,
                tables=tables.packed(),
                epochs=epochs,
                events=np.concatenate((planned, model.events)),
                stops=_stops(inputs, plan, flights),
                links=np.zeros((1 + cohorts, 1 + cohorts, layout.LINK_COLUMNS), np.float32),
            )
        )
    return result


def stops_of(plan: Plan) -> Integers:
    """The flights that an inspection, or a new epoch at any location, follows.

    With several cracks, today's is among them. The chance of failing since today is then sampled
    itself, and is not the difference of two larger chances that each have an error.
    """
    flights = [epoch.start for epoch in plan.epochs[1:]]
    history, hours = plan.case.history, plan.case.usage.hours_per_flight
    if history is not None:
        flights += [each.flight(hours) for each in history.inspection if each.repair is not None]
        flights += [plan.case.today] if plan.case.beyond_one_curve() else []
    return np.union1d(plan.stops, np.array(flights, np.int64))


def _cohorts(flights: int, kinds: int) -> int:
    if flights * kinds > MOST_COHORTS:
        raise InputError(
            f"has {counted(flights, 'flight')} with an inspection or a modification, and "
            f"{counted(kinds, 'kind')} of repair, whose product is {flights * kinds:,}",
            f"use fewer of either, since the Monte Carlo solver's limit is {MOST_COHORTS:,}",
            "inspection",
        )
    return flights * kinds


def _marks(plan: Plan, flight: int, is_own_step: bool) -> Array:
    """The table of marks of a wandering clock (kernels/wander.py), for sampling one flight."""
    history, hours = plan.case.history, plan.case.usage.hours_per_flight
    findings = [each.flight(hours) for each in history.inspection] if history else []
    flights = np.union1d(stops_of(plan), [*findings, flight, max(flight - is_own_step, 1)])
    last_finding = max((each for each in findings if each < flight), default=0)
    return np.column_stack((flights, (flights > last_finding) & (flights <= flight))).astype(float)


def for_flight(models: Sequence[Model], plan: Plan, flight: int) -> Sequence[Model]:
    """The models for sampling one flight: any clock that the kernels draw is read on it too."""
    settings, tables = models[0].settings.copy(), models[0].tables
    if settings["marks"][0] == NO_TABLE:
        return models
    # A row is grown to a share of each step's length, so a step of one flight would be slow.
    is_row, theta = settings["kind"][0] == layout.ROW, models[0].epochs["step_theta"].max()
    marks = _marks(plan, flight, is_own_step=theta <= _SHORT_JUMPS and not is_row)
    settings["marks"], tables = tables.size, np.concatenate((tables, [len(marks)], marks.ravel()))
    return [model._replace(settings=settings, tables=tables) for model in models]


def stacked(groups: Sequence[Inputs], models: Sequence[Model]) -> GroupModels:
    """What sets the groups' models apart, for a kernel that follows every location."""

    def padded(arrays: list[Any]) -> Any:
        longest = max(arrays, key=len)
        result = np.zeros((len(arrays), *longest.shape), longest.dtype)
        for row, array in zip(result, arrays, strict=True):
            row[: len(array)] = array
        return result

    return GroupModels(
        counts=np.array([inputs.locations for inputs in groups], np.int64),
        epoch_counts=np.array([model.epochs.size for model in models], np.int64),
        epochs=padded([model.epochs for model in models]),
        parts=padded([model.parts for model in models]),
        events=padded([model.events for model in models]),
        stops=padded([model.stops for model in models]),
    )
