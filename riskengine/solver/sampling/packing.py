"""From a plan to the `Model` that the kernels take."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from riskengine.model.base import Array
from riskengine.model.damage import Stage
from riskengine.model.distributions import Distribution, Fixed, Mixture
from riskengine.model.strength import Strength
from riskengine.model.table import Table
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.sampling import layout
from riskengine.solver.sampling.layout import NEVER, NO_TABLE, Model
from riskengine.solver.sampling.tables import Tables
from riskengine.solver.totals import POPULATION

# Sums of hazards and the growth of a row are worked to this share of the target error.
_INNER_ERROR = 0.05
# The sum of hazards is split at this many of the deepest dips in strength.
_MOST_PEAKS = 64


def is_random(distribution: Distribution | None) -> bool:
    """Whether it can take more than one value."""
    if distribution is None:
        return False
    atoms = distribution.atoms()
    return len({at for at, _ in atoms}) > 1 or sum(share for _, share in atoms) < 1 - 1e-15


def crack_sizes(plan: Plan, part: int) -> tuple[Distribution, ...]:
    """The initial sizes of a part's first crack and, in a pair, of its second."""
    first, pair = plan.parts[part].size, plan.case.continuing_damage
    return (first,) if pair is None else (first, (pair.repair_size if part else pair.size) or first)


def _records(dtype: np.dtype[Any], rows: list[dict[str, float]]) -> Any:
    return np.array([tuple(row.get(name, 0) for name in dtype.names or ()) for row in rows], dtype)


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


def _stage(plan: Plan, tables: Tables, stage: Stage) -> dict[str, float]:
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
    }


def onset_of(plan: Plan) -> Distribution | None:
    """The onset of corrosion in its own unit of time, counting that which never comes."""
    corrosion = plan.case.corrosion
    if corrosion is None or not corrosion.has_effect:
        return None
    if corrosion.probability == 1:
        return corrosion.onset
    weights = (corrosion.probability, 1 - corrosion.probability)
    return Mixture(weights=weights, components=(corrosion.onset, Fixed(value=float(NEVER))))


def _corrosion(plan: Plan, tables: Tables) -> dict[str, float]:
    corrosion, onset = plan.case.corrosion, onset_of(plan)
    if corrosion is None or onset is None:
        return {"onset": NO_TABLE, "corroded": NO_TABLE, "onset_renews": True}
    unit = corrosion.flights_per_unit(plan.case.usage.hours_per_flight)
    flights, worth, final = corrosion.progress(plan.case)
    return {
        "onset": tables.quantiles(onset, unit),
        "corroded": tables.line(flights, worth, (1.0, final)),
        "uncorroded": tables.line(worth, flights, (1.0, 1 / final)),
        "onset_renews": corrosion.removed_by_repair,
        "loss_rate": corrosion.section_loss / unit,
        "most_loss": corrosion.max_section_loss or 0.0,
    }


def _settings(plan: Plan, tables: Tables, target_error: float) -> dict[str, float]:
    case, load, row = plan.case, plan.load, plan.case.multi_site
    slopes = np.diff(load.logs) / np.diff(load.stresses)
    shape: dict[str, float] = {"kind": layout.SINGLE, "cracks": 1}
    if case.continuing_damage is not None:
        shape = {"kind": layout.PAIR, "cracks": 2}
    elif row is not None and row.cracks > 1:
        shape = {"kind": layout.ROW, **dict(row), "cracks": row.cracks}
        shape["exponent"] = row.growth_exponent(case)
    return {
        **shape,
        **_corrosion(plan, tables),
        "locations": case.locations.count if case.locations else 1,
        "wants_survival": any(POPULATION[method] == 2 for method in case.analysis.methods),
        "load": tables.line(load.stresses, load.logs, (slopes[0], slopes[-1])),
        "load_is_table": load.is_table,
        "periods": load.periods,
        "cutoff": min(load.cutoff, 1e99),
        "growth": tables.quantiles(case.scatter.growth if case.scatter else None),
        "usage": tables.quantiles(case.scatter.usage if case.scatter else None),
        "tolerance": _INNER_ERROR * min(target_error, 0.05),
    }


def pack(plan: Plan, target_error: float) -> Model:
    """The model, with its links still blank."""
    case, tables = plan.case, Tables()
    settings = _settings(plan, tables, target_error)
    stages: list[dict[str, float]] = []
    parts: list[dict[str, float]] = []
    first_stages: dict[tuple[int, int], int] = {}
    for index, part in enumerate(plan.parts):
        family = (id(part.curve), id(part.strength))
        if family not in first_stages:
            first_stages[family] = len(stages)
            pair = case.continuing_damage
            own = pair.stages(part, case) if pair else (Stage(part),)
            stages += [_stage(plan, tables, stage) for stage in own]
        sizes = crack_sizes(plan, index)
        varied = [is_random(size) for size in sizes]
        places = [tables.quantiles(size) for size in sizes]
        parts.append(
            {
                "stage": first_stages[family],
                "size": places[0],
                "second_size": places[-1],
                "first_random": int(np.argmax(varied)),
                "random_cracks": sum(varied) * settings["cracks"] // len(sizes),
            }
        )
    pod_table = functools.cache(tables.pod)
    events = [
        {
            "flight": flight,
            "kind": kind,
            "stop": stop + 1,
            "pod": pod_table(case.inspection[kind].pod),
            "probability": case.inspection[kind].probability,
            "false_call": case.inspection[kind].false_call,
        }
        for flight, kind, stop in zip(
            plan.event_flights, plan.event_kinds, plan.event_stops, strict=True
        )
    ]
    births = np.append(0, plan.stops)
    cohorts = 1 + plan.stops.size * (len(parts) - 1)
    return Model(
        _records(layout.SETTINGS, [settings]),
        tables.packed(),
        _records(layout.STAGE, stages),
        _records(layout.PART, parts),
        _records(layout.EVENT, events),
        births,
        plan.event_flights.searchsorted(births, side="right").astype(np.int64),
        np.ascontiguousarray(plan.successor),
        plan.slot_sizes.astype(float),
        np.zeros((cohorts, cohorts, 4)),
    )
