"""Likely slips in a case that is otherwise valid."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from riskengine.decision.runs import curve_through
from riskengine.decision.update import history_warnings
from riskengine.errors import InputError
from riskengine.model.case import Case
from riskengine.model.loads import FlightLoad, GumbelStress
from riskengine.model.part import Part
from riskengine.model.units import MEGAPASCALS, METRES
from riskengine.solver.curve import RiskCurve, curve_of, risk_curve

# Beyond these, a metal airframe's figure is more likely in other units than real.
_USUAL = {
    "stress": (15.0, 1500.0, "MPa"),
    "toughness": (12.0, 300.0, "MPa*sqrt(m)"),
    "critical size": (3e-4, 1.5, "m"),
    "median detectable size": (1e-4, 0.1, "m"),
    "median initial size": (0.0, 0.01, "m"),
}
_USUAL_BETA = (0.2, 15.0)
# A share of the risk that is worth a warning.
_NOTABLE_SHARE = 0.1
# Misses are tried with this correlation, and a rise by this factor, to this risk, is worth telling.
TRIED_CORRELATION = 0.5
_NOTABLE_RISE, _NOTABLE_RISK = 1.5, 1e-12
_ROUGH_TOLERANCE = 0.02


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
    strength = case.strength.residual_strength(typical, toughness * case.units.toughness_factor)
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


def _last_risk(case: Case) -> float:
    return float(risk_curve(case).sfpof("lincoln", [case.horizon])[0])


def _extended_growth(case: Case, part: Part) -> Iterator[str]:
    first_size = float(part.curve.sizes[0])
    if math.isinf(part.curve.last_size) or first_size == 0:
        return
    below = float(part.size.cdf(first_size * (1 - 1e-12)))
    if below < 1e-12:
        return
    # One plain crack stands for the case: this is about the curve, and has to be quick.
    keys = ("units", "usage", "eifs", "growth", "max_stress", "strength")
    analysis = {"methods": ["lincoln"], "report_flights": [case.horizon]}
    plain = Case.from_dict({**{key: getattr(case, key) for key in keys}, "analysis": analysis})
    whole = _last_risk(plain)
    sizes = part.size.from_score(np.linspace(-6, 9, 121))
    edges = np.unique(
        np.concatenate(([0.0], sizes[sizes < first_size], [first_size * (1 - 1e-12)]))
    )
    tabled = {"distribution": "table", "probability": "exceedance", "interpolation": "log"}
    # The same distribution, with the cracks that start on the table removed.
    exceedance = np.minimum.accumulate(np.maximum(part.size.sf(edges) - part.size.sf(edges[-1]), 0))
    exceedance[-1] = 0.0
    extension = plain.replace(eifs={**tabled, "table": np.column_stack((edges, exceedance))})
    share = min(_last_risk(extension) / max(whole, 1e-300), 1.0)
    if share > _NOTABLE_SHARE and whole > 1e-16:
        yield (
            f"growth: {share:.0%} of the uninspected risk at flight {case.horizon:,} comes from "
            f"cracks that start below the table's first size, {first_size:g}, where the curve is "
            f"extrapolated. Extend the table to smaller sizes."
        )


def _extended_stress(curve: RiskCurve, load: FlightLoad) -> Iterator[str]:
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


def _correlated(case: Case, last: int) -> tuple[Case, int] | None:
    """The case with its independent misses correlated, and the first flight that this can change.

    It takes two looks at one part for that to matter.
    """
    history, hours = case.history, case.usage.hours_per_flight
    looks = [(at, case.inspection[kind].correlation) for at, kind in case.inspection_events()]
    if history is not None:
        looks += [(each.flight(hours), history.correlation) for each in history.inspection]
    flights = sorted(flight for flight, _ in looks if flight < last)
    if len(flights) < 2 or all(given for flight, given in looks if flight < last):
        return None
    kinds = [k.replace(correlation=k.correlation or TRIED_CORRELATION) for k in case.inspection]
    if history is not None:
        history = history.replace(correlation=history.correlation or TRIED_CORRELATION)
    return case.replace(inspection=kinds, history=history), flights[1] + 1


def independence_warnings(curve: RiskCurve, methods: Sequence[str], today: int) -> list[str]:
    """How much higher the risk after `today` is if misses are not independent, where it matters."""
    try:
        if (tried := _correlated(curve.case, curve.last)) is None:
            return []
        case, first = tried[0], max(tried[1], today + 1)
        peaks = sorted({curve.peak(method, first)[0] for method in methods})
        rough = max(case.analysis.tolerance, _ROUGH_TOLERANCE)
        analysis = case.analysis.at_flights(sorted({*peaks, curve.last}))
        analysis = analysis.replace(methods=methods, tolerance=rough)
        other = curve_through(case.replace(analysis=analysis), ())
    except InputError as error:
        return [f"inspection: misses are taken as independent, which was not tested: {error}"]
    rises = []
    for method in methods:
        flight, risk = other.peak(method, first)
        given = float(curve.sfpof(method, [flight])[0])
        rises.append((risk / max(given, 1e-16) * (risk >= _NOTABLE_RISK), method, flight, risk))
    factor, method, flight, risk = max(rises)
    if factor < _NOTABLE_RISE:
        return []
    return [
        "inspection: this result leans on misses being independent. With a correlation of "
        f"{TRIED_CORRELATION:g} between them, SFPOF by {method} on flight {flight:,} is "
        f"{risk:.1e}, {factor:,.{int(factor < 20)}f} times as high. Give `correlation` if what "
        "hides a crack once can hide it again."
    ]


def _history_warnings(case: Case) -> list[str]:
    return [] if case.history is None or case.beyond_one_curve() else history_warnings(case)


def _past_note(case: Case) -> Iterator[str]:
    if case.history is not None:
        today = case.history.flight(case.usage.hours_per_flight)
        yield (
            f"history: flights up to {today:,} are past. `riskengine update` shows the risk from "
            "today."
        )


def past_warnings(case: Case) -> list[str]:
    """What to bear in mind when a case with a `[history]` is run from new."""
    return [*_past_note(case), *_history_warnings(case)]


def curve_warnings(curve: RiskCurve) -> list[str]:
    """What a case and its curve show between them: slips, strained findings and the solver's."""
    case = curve.case
    stress = _extended_stress(curve, case.flight_load())
    return [*input_warnings(case), *stress, *_history_warnings(case), *curve.warnings]


def weighed_warnings(curve: RiskCurve, methods: Sequence[str], today: int) -> list[str]:
    """The assumptions that the risk after `today` rests on. Weighing each takes further runs."""
    growth = _extended_growth(curve.case, curve.case.original_part())
    return [*growth, *independence_warnings(curve, methods, today)]


def check_case(case: Case, result: xr.Dataset | None = None) -> list[str]:
    """Every warning about a case: slips in its inputs, and risk that rests on extrapolation or on
    independent misses.

    `result` is the case's own, if it is at hand.
    """
    is_sampled = result is not None and result.attrs["solver"] != "quadrature"
    curve = curve_of(result) if result is not None and is_sampled else curve_through(case, ())
    today = case.history.flight(case.usage.hours_per_flight) if case.history else 0
    weighed = weighed_warnings(curve, case.analysis.methods, min(today, curve.last - 1))
    stored = [] if result is None else str(result.attrs["warnings"]).splitlines()
    return list(dict.fromkeys([*curve_warnings(curve), *weighed, *_past_note(case), *stored]))
