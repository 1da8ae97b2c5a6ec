"""Every warning about a case, with those assumptions that take further runs to weigh."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.decision.runs import curve_through
from riskengine.model.case import Case
from riskengine.model.part import Part
from riskengine.solver.checks import input_warnings, past_note, stress_warnings
from riskengine.solver.curve import ExactCurve, RiskCurve, curve_of, risk_curve
from riskengine.solver.history_notes import history_notes

# A share of the risk that is worth a warning.
_NOTABLE_SHARE = 0.1
# Misses are tried with this correlation, and a rise by this factor, to this risk, is worth telling.
TRIED_CORRELATION = 0.5
_NOTABLE_RISE, _NOTABLE_RISK = 1.5, 1e-12
_ROUGH_TOLERANCE = 0.02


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
    keys = ("units", "usage", "eifs", "geometry", "growth", "max_stress", "strength")
    analysis = {"methods": ["lincoln"], "report_flights": [case.horizon]}
    plain = Case.from_dict({**{key: getattr(case, key) for key in keys}, "analysis": analysis})
    whole, part = _last_risk(plain), plain.original_part()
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


def curve_warnings(curve: RiskCurve) -> list[str]:
    """What a case and its curve show between them: slips, strained findings and the solver's."""
    case = curve.case
    past = history_notes(curve) if isinstance(curve, ExactCurve) else ()
    found = (*input_warnings(case), *stress_warnings(curve), *past)
    return list(dict.fromkeys((*found, *curve.warnings)))


def weighed_warnings(curve: RiskCurve, methods: Sequence[str], today: int) -> list[str]:
    """The assumptions that the risk after `today` rests on. Weighing each takes further runs."""
    growth = _extended_growth(curve.case, curve.case.original_part())
    return [*growth, *independence_warnings(curve, methods, today)]


def check_case(case: Case, result: xr.Dataset | None = None) -> list[str]:
    """Every warning about a case: slips in its inputs, and risk that rests on extrapolation or on
    independent misses.

    `result` is the case's own, if it is at hand.
    """
    curve = curve_through(case, ()) if result is None else curve_of(result)
    today = case.history.flight(case.usage.hours_per_flight) if case.history else 0
    weighed = weighed_warnings(curve, case.analysis.methods, min(today, curve.last - 1))
    stored = [] if result is None else str(result.attrs["warnings"]).splitlines()
    return list(dict.fromkeys([*curve_warnings(curve), *weighed, *past_note(case), *stored]))
