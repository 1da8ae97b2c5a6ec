"""Where a risk curve peaks, and where it first passes each limit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from riskengine.model.case import Case
from riskengine.solver.curve import curve_of, risk_curve


@dataclass(frozen=True)
class Survey:
    """One method's curve, from flight 1 to the horizon.

    It gives the computed values, without their numerical error, and so is not a verdict.
    """

    peak: float
    """The highest SFPOF, per flight."""
    peak_flight: int
    """The first flight that has it."""
    first_above: dict[float, int | None]
    """For each limit, the first flight above it, or None."""
    is_exact: bool
    """Whether every flight was searched. If only the report points were, a limit may be passed
    earlier than is given, and the peak may be higher."""


def survey_risk(case: Case, result: xr.Dataset, limits: Sequence[float]) -> dict[str, Survey]:
    """For each method of a case's `result`, its peak and its first flight above each limit."""
    methods = [str(method) for method in result["sfpof_method"].values]
    if "inputs" in result.attrs or result.attrs["solver"] != "quadrature":
        curve = curve_of(result)
    else:  # One case taken out of a batch does not hold its inputs.
        curve = risk_curve(case, methods=methods)
    surveys = {}
    for method in methods:
        flight, peak = curve.peak(method)
        crossings = {limit: curve.first_above(method, limit) for limit in limits}
        surveys[method] = Survey(peak, flight, crossings, curve.is_exact)
    return surveys
