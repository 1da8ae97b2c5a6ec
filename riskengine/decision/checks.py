"""Every warning about a case, including those that take further runs to find.

The checks are in three places, by what they need:

- `model/checks` needs only the inputs;
- `solver/checks.py` needs the case's risk curve;
- this module runs the case again with one assumption changed, to see if the risk rests on it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, accepted, from_attributes, merged
from riskengine.core.errors import InputError
from riskengine.decision.assumptions import (
    ROUGH_TOLERANCE,
    TRIED_CORRELATION,
    second_inspection,
    with_correlated_misses,
)
from riskengine.decision.runs import curve_through
from riskengine.model.case import Case
from riskengine.model.checks.inputs import past_flights_diagnostics
from riskengine.model.distributions import Distribution, Tabulated
from riskengine.solver.accuracy import has_no_bound, unbounded_diagnostic
from riskengine.solver.curve import RiskCurve, curve_of, risk_curve
from riskengine.solver.dispatch import case_diagnostics

# Extrapolated growth is worth a warning if it gives more than this share of the risk.
_NOTABLE_SHARE = 0.1
# Correlated misses get a warning if the risk rises by at least this factor, to at least this SFPOF.
_NOTABLE_RISE = 1.5
_NOTABLE_RISK = 1e-12
# An SFPOF below this is too small to divide by.
_NEGLIGIBLE_RISK = 1e-16


def check_case(case: Case, result: xr.Dataset | None = None) -> list[Diagnostic]:
    """Every diagnostic of a case, worst first. Its `result`, if it is at hand, saves one run."""
    if result is None:
        curve, stored = curve_through(case, ()), []
    else:
        curve, stored = curve_of(result), list(from_attributes(result.attrs))
    today = min(case.today, curve.last - 1)
    of_assumptions = assumption_diagnostics(curve, case.analysis.methods, today)
    found = [*curve_diagnostics(curve), *of_assumptions, *past_flights_diagnostics(case), *stored]
    return list(merged(accepted(found, case.accept)))


def curve_diagnostics(
    curve: RiskCurve, first: int | None = None, last: int | None = None
) -> list[Diagnostic]:
    """All that a case and its risk curve show with no further run, the solver's own included.

    A value with no bound blocks only on the flights that are judged, from `first` to `last`. By
    default they run from the next flight to the end of the curve.
    """
    of_solver = [each for each in curve.diagnostics if each.code != "sfpof-unbounded"]
    if len(of_solver) < len(curve.diagnostics):
        if first is None:
            first = curve.case.today + 1 if curve.case.today < curve.last else 1
        of_solver += _unbounded_within(curve, first, last)
    found = [*case_diagnostics(curve), *of_solver]
    return list(merged(accepted(found, curve.case.accept)))


def _unbounded_within(curve: RiskCurve, first: int, last: int | None) -> list[Diagnostic]:
    unbounded: list[int] = []
    for method in curve.methods:
        flights = curve.outline(method, first, last)
        is_unbounded = has_no_bound(curve.sfpof(method, flights), curve.error(method, flights))
        unbounded += flights[is_unbounded].tolist()
    return [unbounded_diagnostic(min(unbounded))] if unbounded else []


def assumption_diagnostics(
    curve: RiskCurve, methods: Sequence[str], today: int
) -> list[Diagnostic]:
    """The assumptions that the risk after flight `today` rests on. Each takes further runs."""
    return [*_check_extrapolation(curve.case), *independence_diagnostics(curve, methods, today)]


def _check_extrapolation(case: Case) -> list[Diagnostic]:
    """How much of the risk comes from cracks that start below the growth curve's first size."""
    part = case.original_part()
    first_size = float(part.curve.sizes[0])
    if math.isinf(part.curve.last_size) or first_size == 0:
        return []
    if part.size.cdf(first_size * (1 - 1e-12)) < 1e-12:
        return []
    plain = _one_uninspected_crack(case)
    small_cracks = _only_sizes_below(plain.original_part().size, first_size)
    whole_risk = _risk_at_horizon(plain)
    share = min(_risk_at_horizon(plain.replace(eifs=small_cracks)) / max(whole_risk, 1e-300), 1.0)
    if not (share > _NOTABLE_SHARE and whole_risk > _NEGLIGIBLE_RISK):
        return []
    statement = (
        f"The growth curve starts at {first_size:g} {case.units.length}, and is extrapolated "
        f"below that. Cracks that start there give {share:.0%} of the uninspected risk at flight "
        f"{case.horizon:,}. Extend the curve to smaller sizes."
    )
    return [Diagnostic("risk-from-extrapolated-growth", statement, ["growth"])]


def _one_uninspected_crack(case: Case) -> Case:
    """The case with no inspections, scatter, history or further damage, which is quick to run."""
    kept = ("units", "usage", "eifs", "geometry", "growth", "max_stress", "strength")
    sections = {key: getattr(case, key) for key in kept}
    analysis = {"methods": ["lincoln"], "report_flights": [case.horizon]}
    return Case.from_dict({**sections, "analysis": analysis})


def _risk_at_horizon(case: Case) -> float:
    return float(risk_curve(case).sfpof("lincoln", [case.horizon])[0])


def _only_sizes_below(sizes: Distribution, limit: float) -> Tabulated:
    """The same distribution, except that cracks of `limit` or more become cracks of size 0."""
    quantiles = sizes.from_score(np.linspace(-6, 9, 121))
    edges = np.unique([0.0, *quantiles[quantiles < limit], limit * (1 - 1e-12)])
    exceedance = np.maximum(sizes.sf(edges) - sizes.sf(edges[-1]), 0)
    exceedance = np.minimum.accumulate(exceedance)  # Rounding must not make it rise.
    exceedance[-1] = 0.0
    rows = np.column_stack((edges, exceedance))
    return Tabulated.from_dict({"probability": "exceedance", "interpolation": "log", "table": rows})


class _Rise(NamedTuple):
    """One method's highest risk when misses are correlated."""

    factor: float
    """How many times the risk of that flight with independent misses."""
    method: str
    flight: int
    sfpof: float


def independence_diagnostics(
    curve: RiskCurve, methods: Sequence[str], today: int
) -> list[Diagnostic]:
    """Whether the risk after flight `today` is much higher if misses are correlated."""
    try:
        second = second_inspection(curve.case, curve.last)
        if second is None:
            return []
        first_flight = max(second, today) + 1
        correlated = _correlated_curve(curve, methods, first_flight)
    except InputError as error:
        statement = (
            "Each inspection is taken to miss a crack independently of the others. The run that "
            f"tests how much this matters failed: {error}"
        )
        return [Diagnostic("independent-misses-untested", statement, ["inspection"])]
    rises = []
    for method in methods:
        flight, sfpof = correlated.peak(method, first_flight)
        if sfpof >= _NOTABLE_RISK:
            independent = max(float(curve.sfpof(method, [flight])[0]), _NEGLIGIBLE_RISK)
            rises.append(_Rise(sfpof / independent, method, flight, sfpof))
    if not rises or max(rises).factor < _NOTABLE_RISE:
        return []
    worst = max(rises)
    factor = f"{worst.factor:.1f}" if worst.factor < 20 else f"{worst.factor:,.0f}"
    statement = (
        "The risk depends on each inspection missing a crack independently of the others. With a "
        f"correlation of {TRIED_CORRELATION:g} between misses, SFPOF by {worst.method} on flight "
        f"{worst.flight:,} is {worst.sfpof:.1e}, {factor} times as high. Give `correlation` if "
        "what hides a crack once can hide it again."
    )
    return [Diagnostic("independent-misses-matter", statement, ["inspection"])]


def _correlated_curve(curve: RiskCurve, methods: Sequence[str], first_flight: int) -> RiskCurve:
    """A rough run with correlated misses, which reports the flights on which `curve` peaks."""
    case = with_correlated_misses(curve.case)
    peaks = {curve.peak(method, first_flight)[0] for method in methods}
    analysis = case.analysis.at_flights(sorted({*peaks, curve.last})).replace(
        methods=methods, tolerance=max(case.analysis.tolerance, ROUGH_TOLERANCE)
    )
    return curve_through(case.replace(analysis=analysis), ())
