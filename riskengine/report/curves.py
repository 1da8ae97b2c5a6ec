"""What both the plots and the descriptions ask of a result: its case, its clock and its curve."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.model.analysis import METHODS
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.report.words import Clock
from riskengine.solver.curve import RiskCurve, curve_of
from riskengine.solver.result import per_hour
from riskengine.solver.totals import SMALLEST_RESOLVED
from riskengine.version import __version__

MOST_SWEPT_CURVES = 24
_VARIABLES = ("sfpof", "sfhpof", "sfpof_error", "converged")


class Backing(NamedTuple):
    """A result's curve. Where it knows only the report points, `unsearched` says why."""

    curve: RiskCurve
    unsearched: str


def inputs_of(result: xr.Dataset) -> Case:
    """The case inside a result that has been computed or loaded."""
    try:
        return Case.from_dict(json.loads(result.attrs["inputs"]))
    except (KeyError, TypeError, json.JSONDecodeError):
        raise InputError("are damaged", "run the case file again", "inputs") from None


def clock_of(result: xr.Dataset) -> Clock:
    """How a result's case counts time."""
    if "inputs" not in result.attrs:
        return Clock(float(result.attrs["hours_per_flight"]))
    return Clock.of(inputs_of(result))


def check_curve_count(count: int) -> None:
    """Refuse to draw a sweep with too many cases to tell apart."""
    if count > MOST_SWEPT_CURVES:
        fix = f"draw a sweep of at most {MOST_SWEPT_CURVES} cases"
        raise InputError(f"would have {count:,} curves", fix, "plot")


def times_to_limit(tornado: xr.Dataset, clock: Clock) -> Array:
    """A tornado's times in the case's unit. The row for a flight's length has its own lengths."""
    is_length = (tornado["input"].values == "usage.hours_per_flight")[:, None]
    lengths = np.where(is_length, tornado["value"].values, clock.hours_per_flight)
    return tornado["flights_to_limit"].values * (lengths if clock.in_hours else 1)


def require_curves(result: xr.Dataset) -> None:
    """Refuse a risk result that has been cut down or damaged past reading."""
    fix = "give the whole result, or run its case again"
    for name in _VARIABLES:
        if name not in result or result[name].dims != ("sfpof_method", "flight"):
            raise InputError("is missing, or lacks its methods and flights", fix, name)
    values, flights = result["sfpof"].values, result["flight"].values
    if not values.size or not np.all((values >= 0) & (values <= 1)):
        raise InputError("holds no values, or ones that are not probabilities", fix, "sfpof")
    if np.any(np.diff(flights, prepend=0) <= 0):
        raise InputError("is not in rising order", fix, "flight")
    if not set(result["sfpof_method"].values.tolist()) <= set(METHODS):
        raise InputError("names an unknown method", fix, "sfpof_method")


def at_report_points(result: xr.Dataset, reason: str) -> Backing:
    """A result's own numbers, with no new run."""
    return Backing(curve_of(result.assign_attrs(solver="report points")), reason)


def backing(case: Case, result: xr.Dataset, is_stored: bool = True) -> Backing:
    """Every flight, if a new run may be trusted to stand for the result. A fresh one may."""
    methods, flights = result["sfpof_method"].values.tolist(), result["flight"].values
    if result.attrs["solver"] != "quadrature":
        return at_report_points(result, "the values are sampled")
    if result.attrs["riskengine_version"] != __version__:
        return at_report_points(result, "the result is from another version of riskengine")
    if tuple(methods) != case.analysis.methods or flights[-1] != case.horizon:
        return at_report_points(result, "the result holds only a part of its case")
    curve = curve_of(result)
    rows = zip(methods, result["sfpof"].values, result["sfpof_error"].values, strict=True)
    for method, stored, error in rows if is_stored else ():
        fresh = curve.sfpof(method, flights)
        allowed = 2 * (curve.error(method, flights) + error) + case.analysis.tolerance * fresh
        if np.any(np.abs(stored - fresh) > allowed + SMALLEST_RESOLVED):
            reason = "running its inputs again does not give the stored values"
            return at_report_points(result, reason)
    return Backing(curve, "")


def drawn_curves(result: xr.Dataset) -> xr.Dataset:
    """A result's curves with every spike, or just its own points where no new run stands for it."""
    if not {"inputs", "riskengine_version"} <= result.attrs.keys():
        return result
    curve, unsearched = backing(inputs_of(result), result)
    return result if unsearched else outlined(curve, result["flight"].values)


def outlined(curve: RiskCurve, more: Iterable[int] = ()) -> xr.Dataset:
    """A curve laid out as a result, at flights enough to show every spike and step."""
    outlines = [curve.outline(method) for method in curve.methods]
    flights = np.unique(np.concatenate((*outlines, np.fromiter(more, int))))
    length, dims = curve.case.usage.hours_per_flight, ("sfpof_method", "flight")
    sfpof, error, converged = (
        np.array([read(method, flights) for method in curve.methods])
        for read in (curve.sfpof, curve.error, curve.converged)
    )
    values = (sfpof, per_hour(sfpof.astype(float), length), error, converged)
    variables = {name: (dims, each) for name, each in zip(_VARIABLES, values, strict=True)}
    return xr.Dataset(
        {**variables, "cumulative_pof": ("flight", curve.failed(flights))},
        {
            "sfpof_method": list(curve.methods),
            "flight": flights,
            "hours": ("flight", flights * length),
            "inspection": curve.stops,
        },
    )
