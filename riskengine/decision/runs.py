"""What the decision tools share: running variants of a case, and reading their risk curves."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import AfterValidator

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic, accepted, as_attributes
from riskengine.core.errors import InputError
from riskengine.core.read_log import read_logs_to_json
from riskengine.core.text import digest_of
from riskengine.model.analysis import DEFAULT_REPORT_POINTS, Analysis, Method
from riskengine.model.case import Case
from riskengine.model.checks.inputs import input_diagnostics
from riskengine.model.records.base import Number
from riskengine.model.records.request import horizon_keys
from riskengine.model.records.table import read_logs_of
from riskengine.solver.curve import RiskCurve, curve_of, risk_curve
from riskengine.solver.dispatch import default_solver, sfpof
from riskengine.solver.plan import Integers
from riskengine.solver.request import SfpofRequest

# The lowest risk that the solver resolves, and the lowest limit, which needs room above that.
LOWEST_RISK = 1e-16
LOWEST_LIMIT = 1e-14
# The limit of a case that has none.
_DEFAULT_LIMIT = 1e-7
# A peak between report points gets a warning if it is this many times the highest of them.
_NOTABLY_HIGHER = 1.1
# `stay_above` reads the past in blocks of this many flights, to bound the memory that it takes.
_FLIGHTS_AT_ONCE = 50_000
# `reaching` keeps a case's regular report points out to this many times its horizon.
_MOST_HORIZONS = 4


def _searchable(limit: float, field: str = "") -> float:
    if not LOWEST_LIMIT <= limit < 1:
        fix = f"give a probability per flight from {LOWEST_LIMIT:g} to below 1"
        raise InputError(f"{limit:g} is not allowed", fix, field)
    return limit


Limit = Annotated[Number, AfterValidator(lambda limit: _searchable(limit))]
"""The type of a request's limit on SFPOF, per flight: one that the solver can search for."""


def lowest_limit(case: Case) -> float:
    """The limit that a tool takes if its request has none."""
    return _searchable(min(case.analysis.limits, default=_DEFAULT_LIMIT), "analysis.limits")


def require_flights_ahead(case: Case) -> None:
    """Refuse a case whose part has already flown to its horizon."""
    if case.today >= case.horizon:
        length = case.usage.hours_per_flight
        problem = (
            f"ends at flight {case.horizon:,} ({case.horizon * length:,.10g} h), but today is "
            f"flight {case.today:,} ({case.today * length:,.10g} h)"
        )
        raise InputError(problem, "give a later horizon. It counts from new", "analysis")


def reporting(case: Case, methods: Iterable[str] = (), flights: Iterable[int] = ()) -> Case:
    """The case, reporting these methods and flights besides its own."""
    analysis = case.analysis
    new_methods = [name for name in dict.fromkeys(methods) if name not in analysis.methods]
    if new_methods:
        analysis = analysis.replace(methods=(*analysis.methods, *new_methods))
    wanted = set(flights)
    if wanted:
        own = set(case.report_flights().tolist())
        if not wanted <= own:
            analysis = analysis.at_flights(sorted(own | wanted))
    return case if analysis is case.analysis else case.replace(analysis=analysis)


def ending_at(case: Case, flight: int, step: float | None) -> Case:
    """The case with another horizon and report `step`, counting in the same unit as before."""
    return case.replace(analysis=case.analysis.replace(step=step, **horizon_keys(case, flight)))


def reaching(case: Case, flight: int) -> Case:
    """The case with a horizon of `flight` or more. Repeating inspections go on to it."""
    analysis, horizon = case.analysis, case.horizon
    if flight <= horizon:
        return case
    if analysis.report_flights is not None or flight > _MOST_HORIZONS * horizon:
        return reporting(case, flights=[flight])
    # The step stays, so that cases which share their report points go on sharing them.
    one_flight = 1.0 if analysis.hours is None else case.usage.hours_per_flight
    step = analysis.step or math.ceil(horizon / DEFAULT_REPORT_POINTS) * one_flight
    if flight * one_flight / max(step, one_flight) > limits.REPORT_POINTS:
        return reporting(case, flights=[flight])
    return ending_at(case, flight, step)


def curve_through(
    case: Case,
    flights: Iterable[int],
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> RiskCurve:
    """A case's risk curve. If it must be sampled, that is done at `flights` besides its own."""
    if default_solver(case) == "quadrature":
        return risk_curve(case, progress=progress)
    # A sampled result holds the cumulative probability of failure only with a method that needs it.
    sampled = reporting(case, ["freudenthal"], flights)
    return curve_of(sfpof(sampled, SfpofRequest(threads=threads), progress))


def stay_above(curve: RiskCurve, method: str, limit: float, today: int) -> int | None:
    """The first flight of the present or next stretch above `limit`, or None if there is none.

    If the next flight is above the limit, that stretch may have begun before today.
    """
    first_ahead = curve.first_above(method, limit, today + 1)
    if first_ahead != today + 1:
        return first_ahead
    # Look back from today for the last flight that was under the limit.
    for last in range(today, 0, -_FLIGHTS_AT_ONCE):
        first = max(last - _FLIGHTS_AT_ONCE + 1, 1)
        known = np.arange(first, last + 1) if curve.is_exact else curve.outline(method, first, last)
        under = known[curve.sfpof(method, known) <= limit]
        if under.size:
            return curve.first_above(method, limit, int(under[-1]) + 1)
    return curve.first_above(method, limit)


def result_on_flight(case: Case, method: Method, flight: int) -> xr.Dataset:
    """The case's result for one method and one flight."""
    accuracy = {"tolerance": case.analysis.tolerance, "sampling": case.analysis.sampling}
    analysis = Analysis.from_dict(
        {"methods": [method], "report_flights": [int(flight)], **accuracy}
    )
    return sfpof(case.replace(analysis=analysis))


def derived_attributes(
    case: Case, run: xr.Dataset, kind: str, diagnostics: Iterable[Diagnostic]
) -> dict[str, Any]:
    """The attributes of a result of this `kind`, which was made from runs of variants of `case`.

    They are those of one `run`, but with the inputs of the case itself, and these `diagnostics`.
    """
    inputs = case.model_dump_json(exclude_none=True)
    attributes = {
        **run.attrs,
        **as_attributes(accepted((*input_diagnostics(case), *diagnostics), case.accept)),
        "kind": kind,
        "inputs": inputs,
        "input_digest": digest_of(inputs),
    }
    read_logs = read_logs_of(case)
    if read_logs:
        attributes["tables"] = read_logs_to_json(read_logs)
    return attributes


def peak_flights(curve: RiskCurve, method: str, flights: Integers, today: int) -> Integers:
    """For each report point, the flight of highest risk since the one before it.

    The past never hides a peak that is still ahead: the first point after `today` looks back only
    to the next flight.
    """
    known = np.union1d(curve.outline(method, 1, int(flights[-1])), flights)
    points = flights.searchsorted(known)
    risks = curve.sfpof(method, known)
    risks[(known <= today) & (flights[points] > today)] = -1.0
    # In order of report point and then of risk, so that each point's highest comes last.
    order = np.lexsort((risks, points))
    return known[order[points.searchsorted(np.arange(flights.size), "right") - 1]]


def with_peaks(result: xr.Dataset, curve: RiskCurve, today: int) -> xr.Dataset:
    """A result of `sfpof`, with the peaks of its curve between the report points."""
    flights, methods = result["flight"].values, result["sfpof_method"].values.tolist()
    at = np.array([peak_flights(curve, method, flights, today) for method in methods])
    risks = np.array([curve.sfpof(method, own) for method, own in zip(methods, at, strict=True)])
    dimensions = result["sfpof"].dims
    return result.assign(
        peak_sfpof=(dimensions, risks, {"long_name": "highest sfpof since the last report point"}),
        peak_flight=(dimensions, at, {"long_name": "the flight of peak_sfpof"}),
    )


def missed_peaks(result: xr.Dataset) -> Iterator[Diagnostic]:
    """Warn where a result `with_peaks` has a much higher risk between its report points."""
    for row, method in enumerate(result["sfpof_method"].values.tolist()):
        reported, peaks = result["sfpof"].values[row].max(), result["peak_sfpof"].values[row]
        if peaks.max() > max(_NOTABLY_HIGHER * reported, LOWEST_LIMIT):
            flight = result["peak_flight"].values[row, peaks.argmax()]
            yield Diagnostic(
                "peak-not-reported",
                f"SFPOF by {method} reaches {peaks.max():.3g} on flight {flight:,}, which is not a "
                f"report point. The highest value at a report point is {reported:.3g}.",
            )
