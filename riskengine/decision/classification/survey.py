"""Where a risk curve peaks, and where it first passes each limit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import xarray as xr

from riskengine.model.case import Case
from riskengine.solver.curve import RiskCurve, curve_of, risk_curve


@dataclass(frozen=True)
class Survey:
    """One method's curve, from flight 1 to the horizon.

    `first_above` maps each limit to the first flight above it, or None. Unless `is_exact`, only
    the report points were looked at, and the true flight may be earlier.
    """

    peak: float
    peak_flight: int
    first_above: dict[float, int | None]
    is_exact: bool


def surveys_of(
    curve: RiskCurve, limits: Sequence[float], methods: Iterable[str] | None = None
) -> dict[str, Survey]:
    """The survey of a curve by each of `methods`, by default its own."""
    surveys = {}
    for method in methods or curve.methods:
        flight, peak = curve.peak(method)
        crossings = {limit: curve.first_above(method, limit) for limit in limits}
        surveys[method] = Survey(peak, flight, crossings, curve.is_exact)
    return surveys


def survey_risk(case: Case, result: xr.Dataset, limits: Sequence[float]) -> dict[str, Survey]:
    """Each method's peak, and its first flight above each per-flight limit.

    `result` is the case's own. Quadrature knows every flight; a sampled result is read at its
    report points.
    """
    methods = [str(method) for method in result["sfpof_method"].values]
    if "inputs" in result.attrs or result.attrs["solver"] != "quadrature":
        return surveys_of(curve_of(result), limits, methods)
    return surveys_of(risk_curve(case, methods=methods), limits)
