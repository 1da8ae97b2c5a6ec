"""Likely slips in a case that is otherwise valid. None takes a further run."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from riskengine.model.case import Case
from riskengine.model.loads import FlightLoad, GumbelStress
from riskengine.model.part import Part
from riskengine.model.units import MEGAPASCALS, METRES

if TYPE_CHECKING:
    from riskengine.solver.curve import RiskCurve

# Beyond these, a metal airframe's figure is more likely in other units than real.
_USUAL = {
    "stress": (15.0, 1500.0, "MPa"),
    "toughness": (12.0, 300.0, "MPa*sqrt(m)"),
    "critical size": (3e-4, 1.5, "m"),
    "median detectable size": (1e-4, 0.1, "m"),
    "median initial size": (0.0, 0.01, "m"),
}
_USUAL_BETA = (0.2, 15.0)


def _unusual(field: str, what: str, value: float, to_si: float) -> Iterator[str]:
    low, high, unit = _USUAL[what]
    if math.isfinite(value) and not low <= value * to_si <= high:
        yield (
            f"{field}: the {what} of {value:.4g} is {value * to_si:.3g} {unit}, outside the usual "
            f"{low:g} to {high:g}. Check it against [units]."
        )


def _unit_slips(case: Case, part: Part, load: FlightLoad) -> Iterator[str]:
    metres, megapascals = METRES[case.units.length], MEGAPASCALS[case.units.stress]
    stress = float(load.stress_at(0.5))
    yield from _unusual("max_stress", "stress", stress, megapascals)
    given = case.max_stress
    if isinstance(given, GumbelStress) and given.scale > given.location:
        yield "max_stress: the scale is above the location. Check that the two are not swapped."
    yield from _unusual("strength", "critical size", part.critical_crack, metres)
    typical = float(part.size.from_score(0.0))
    yield from _unusual("eifs", "median initial size", typical, metres)
    toughness = 1.0
    if case.strength.toughness is not None:
        toughness = float(case.strength.toughness.from_score(0.0))
        to_si = case.units.toughness_factor * megapascals * math.sqrt(metres)
        yield from _unusual("strength.toughness", "toughness", toughness, to_si)
    for index, kind in enumerate(case.inspection, start=1):
        median = statistics.median(kind.pod.landmarks(np.zeros(1)).tolist())
        yield from _unusual(f"inspection[{index}].pod", "median detectable size", median, metres)
    if (geometry := case.strength.geometry) is not None:
        beta = geometry.y[-1] / math.sqrt(math.pi * geometry.x[-1])
        if not _USUAL_BETA[0] <= beta <= _USUAL_BETA[1] or geometry.x[0] == 0 < geometry.y[0]:
            yield (
                "strength.geometry: this does not look like K/stress, which is 0 at size 0 and "
                f"here implies beta = {beta:.3g} at its end. A table of beta goes under `beta`."
            )
    strength = part.strength.residual_strength(typical, toughness * case.units.toughness_factor)
    if strength < stress:
        yield (
            f"strength: a typical new part's strength, {strength:.4g}, is below a typical flight's "
            f"largest stress, {stress:.4g}. Check both against [units]."
        )


def _tail_slips(case: Case, part: Part) -> Iterator[str]:
    sizes = {"eifs": part.size}
    for index, kind in enumerate(case.inspection, start=1):
        if not isinstance(kind.repair, tuple):
            sizes[f"inspection[{index}].repair"] = kind.repair
    for field, size in sizes.items():
        beyond = float(size.sf(min(part.critical_crack, 1e300) * (1 - 1e-12)))
        if beyond > 1e-12:
            yield (
                f"{field}: a share of {beyond:.2g} starts at or past the critical size, "
                f"{part.critical_crack:g}. Those parts fail on their first flight, and lincoln "
                "counts them on every flight. Check the tail."
            )
    if case.strength.toughness is not None and (none := case.strength.toughness.cdf(0.0)) > 1e-15:
        yield (
            f"strength.toughness: a share of {none:.2g} is zero or less, and fails at once. "
            "Use a lognormal or Weibull distribution."
        )


def _time_slips(case: Case) -> Iterator[str]:
    events, horizon = case.inspection_events(), case.horizon
    if late := [flight for flight, _ in events if flight > horizon]:
        yield f"inspection: flight {late[0]:,} is after the last flight reported, {horizon:,}."
    used = {index for _, index in events}
    for index in sorted(set(range(len(case.inspection))) - used):
        yield f"inspection[{index + 1}]: it first falls after the last flight reported."
    for index, change in enumerate(case.modification, start=1):
        if change.flight(case.usage.hours_per_flight) >= horizon:
            yield f"modification[{index}]: it falls after the last flight reported."


def input_warnings(case: Case) -> list[str]:
    """Slips that show in the inputs alone: units, tails and times."""
    epoch = case.epochs()[0]
    part = epoch.parts[0]
    return [*_unit_slips(case, part, epoch.load), *_tail_slips(case, part), *_time_slips(case)]


def stress_warnings(curve: RiskCurve) -> Iterator[str]:
    """Where a curve may rest on the end of its stress table."""
    load = curve.case.flight_load()
    if not load.is_table:
        return
    last = float(load.stresses[-1])
    if load.cutoff > last:
        yield f"max_stress: the table is extrapolated from {last:g} to {load.cutoff:g}."
    rarest = load.periods * math.exp(load.logs[-1])
    if load.cutoff <= last and 100 * rarest > max(curve.peak(m)[1] for m in curve.methods):
        yield (
            f"max_stress: no stress above {load.cutoff:g} is counted, though the table gives that "
            f"stress a chance of {rarest:.1g} a flight. The risk may rest on this cutoff."
        )


def past_note(case: Case) -> Iterator[str]:
    """That a case with a `[history]`, run from new, reports flights that are past."""
    if case.history is not None:
        today = case.history.flight(case.usage.hours_per_flight)
        yield (
            f"history: flights up to {today:,} are past. `riskengine update` shows the risk from "
            "today."
        )
