"""What both the plots and the descriptions ask of a result: its case, its clock and its curve."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.model.analysis import METHODS
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.report.words import Clock
from riskengine.solver.curve import PointCurve, RiskCurve, curve_of
from riskengine.solver.result import per_hour
from riskengine.solver.totals import SMALLEST_RESOLVED
from riskengine.version import __version__

MOST_SWEPT_CURVES = 24
_VARIABLES = ("sfpof", "sfhpof", "sfpof_error", "converged")


class KnownCurve(NamedTuple):
    """As much of a result's risk curve as can be known."""

    curve: RiskCurve
    unsearched: str
    """Why only the report points are known, or "" if every flight is."""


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
        raise InputError(f"would have {count:,} curves", fix, option("plot"))


def times_to_limit(tornado: xr.Dataset, clock: Clock) -> Array:
    """A tornado's times to the limit, by input and change, in the case's unit."""
    flights = tornado["flights_to_limit"].values
    if not clock.in_hours:
        return flights
    # Where the input that is changed is the length of a flight, the changed length applies.
    is_length = (tornado["input"].values == "usage.hours_per_flight")[:, None]
    return flights * np.where(is_length, tornado["value"].values, clock.hours_per_flight)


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


def at_report_points(result: xr.Dataset, reason: str) -> KnownCurve:
    """A result's own numbers, with no new run."""
    return KnownCurve(PointCurve(result), reason)


def known_curve(case: Case, result: xr.Dataset, is_stored: bool = True) -> KnownCurve:
    """A result's risk on every flight, if a new run can stand for it, or else at its own points.

    A result that `is_stored` may have been changed since it was computed. A new run stands for it
    only if that gives the same values.
    """
    methods = tuple(result["sfpof_method"].values.tolist())
    if result.attrs["solver"] != "quadrature":
        return at_report_points(result, "the values are sampled")
    if result.attrs["riskengine_version"] != __version__:
        return at_report_points(result, "the result is from another version of riskengine")
    if methods != case.analysis.methods or result["flight"].values[-1] != case.horizon:
        return at_report_points(result, "the result holds only a part of its case")
    curve = curve_of(result)
    if is_stored and not _reproduces(curve, result, case.tolerance):
        return at_report_points(result, "running its inputs again does not give the stored values")
    return KnownCurve(curve, "")


def _reproduces(curve: RiskCurve, result: xr.Dataset, tolerance: float) -> bool:
    """Whether a new run gives a result's values, to twice their errors plus the tolerance."""
    flights = result["flight"].values
    for row, method in enumerate(result["sfpof_method"].values.tolist()):
        fresh = curve.sfpof(method, flights)
        errors = curve.error(method, flights) + result["sfpof_error"].values[row]
        allowed = 2 * errors + tolerance * fresh + SMALLEST_RESOLVED
        if np.any(np.abs(result["sfpof"].values[row] - fresh) > allowed):
            return False
    return True


def drawn_curves(result: xr.Dataset) -> xr.Dataset:
    """A result's curves with every spike, or just its own points where no new run stands for it."""
    if "inputs" not in result.attrs or "riskengine_version" not in result.attrs:
        return result
    known = known_curve(inputs_of(result), result)
    if known.unsearched:
        return result
    return outlined(known.curve, result["flight"].values)


def through_peaks(curve: xr.Dataset, name: str = "sfpof") -> tuple[Array, Array]:
    """The flights of one curve's report points and of the peaks between them, and a variable there.

    An older result holds no peaks. A sweep's case may end early, and has NaN from there on.
    """
    flights, values = curve["flight"].values, curve[name].values
    if f"peak_{name}" in curve:
        flights = np.append(flights, curve["peak_flight"].values)
        values = np.concatenate((values, curve[f"peak_{name}"].values), axis=-1)
    flights, firsts = np.unique(flights, return_index=True)
    is_known = np.isfinite(flights)
    return flights[is_known], values[..., firsts[is_known]]


def highest_ahead(curve: xr.Dataset, today: int, name: str = "sfpof") -> tuple[float, Array]:
    """The flight of one curve's highest SFPOF after `today`, or else ever, and a variable there."""
    flights, risks = through_peaks(curve)
    is_ahead = (flights > today) & np.isfinite(risks)
    index = np.nanargmax(np.where(is_ahead, risks, np.nan) if is_ahead.any() else risks)
    return float(flights[index]), through_peaks(curve, name)[1][..., index]


def outlined(curve: RiskCurve, more: Iterable[int] = ()) -> xr.Dataset:
    """A curve laid out as a result, at flights enough to show every spike and step, and `more`."""
    outlines = [curve.outline(method) for method in curve.methods]
    flights = np.unique(np.concatenate((*outlines, np.fromiter(more, int))))
    hours_per_flight = curve.case.usage.hours_per_flight
    sfpof = np.array([curve.sfpof(method, flights) for method in curve.methods])
    error = np.array([curve.error(method, flights) for method in curve.methods])
    converged = np.array([curve.converged(method, flights) for method in curve.methods])
    dimensions = ("sfpof_method", "flight")
    return xr.Dataset(
        {
            "sfpof": (dimensions, sfpof),
            "sfhpof": (dimensions, per_hour(sfpof, hours_per_flight)),
            "sfpof_error": (dimensions, error),
            "converged": (dimensions, converged),
            "cumulative_pof": ("flight", curve.failed(flights)),
        },
        {
            "sfpof_method": list(curve.methods),
            "flight": flights,
            "hours": ("flight", flights * hours_per_flight),
            "inspection": curve.stops,
        },
    )
