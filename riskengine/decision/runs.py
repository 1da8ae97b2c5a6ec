"""What the decision tools share: their common options, and running a variant of a case."""

from __future__ import annotations

import hashlib
import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from typing import Any, cast

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic, as_attributes
from riskengine.core.errors import InputError
from riskengine.core.read_log import read_logs_to_json
from riskengine.model.analysis import METHODS, Analysis, Method
from riskengine.model.case import Case
from riskengine.model.table import read_logs_of
from riskengine.solver.checks import input_warnings
from riskengine.solver.curve import RiskCurve, curve_of, risk_curve
from riskengine.solver.dispatch import default_solver, sfpof

# The solver resolves 1e-16; a limit needs some room above that.
LOWEST_LIMIT = 1e-14
_NOTABLY_HIGHER = 1.1
_FLIGHTS_AT_ONCE = 50_000
_DEFAULT_POINTS, _MOST_HORIZONS = 100, 4


def require_quadrature(case: Case, tool: str) -> None:
    """Refuse a case that only sampling can solve."""
    if default_solver(case) != "quadrature":
        raise InputError(
            f"{tool} compares many exact runs, and this case can only be sampled",
            "use a single-crack case of the location, or compare runs with `sensitivity --sweep`",
            ", ".join(case.beyond_one_curve()) or "scatter",
        )


def checked_method(case: Case, method: str | None) -> Method:
    """The method named, or by default the case's first."""
    if method is not None and method not in METHODS:
        raise InputError(f"{method!r} is not known", f"give one of {', '.join(METHODS)}", "method")
    return cast(Method, method or case.analysis.methods[0])


def checked_limit(case: Case, limit: float | None) -> float:
    """The per-flight limit given, or by default the case's lowest."""
    chosen = min(case.analysis.limits, default=1e-7) if limit is None else limit
    if not (isinstance(chosen, numbers.Real) and LOWEST_LIMIT <= chosen < 1):
        fix = f"give a probability per flight from {LOWEST_LIMIT:g} to below 1"
        raise InputError(f"{chosen!r} is not allowed", fix, "limit")
    return float(chosen)


def checked_whole(value: object, low: int, high: int, field: str) -> int:
    """A whole number from `low` to `high`."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or not low <= cast(int, value) <= high:
        fix = f"give a whole number from {low:,} to {high:,}"
        raise InputError(f"{value!r} is not allowed", fix, field)
    return int(cast(int, value))


def today_of(case: Case) -> int:
    """The flights already flown: 0 without a `[history]`. Some must be left to the horizon."""
    today = 0 if case.history is None else case.history.flight(case.usage.hours_per_flight)
    if today >= case.horizon:
        problem = f"ends at flight {case.horizon:,}, but today is flight {today:,}"
        raise InputError(problem, "give a horizon, counted from new, that lies ahead", "analysis")
    return today


def reporting(case: Case, methods: Iterable[str] = (), flights: Iterable[int] = ()) -> Case:
    """The case, reporting these methods and flights besides its own."""
    analysis = case.analysis
    if more := [name for name in dict.fromkeys(methods) if name not in analysis.methods]:
        analysis = analysis.replace(methods=(*analysis.methods, *more))
    if (wanted := set(flights)) and not wanted <= (own := set(case.report_flights().tolist())):
        analysis = analysis.at_flights(sorted(own | wanted))
    return case if analysis is case.analysis else case.replace(analysis=analysis)


def ending_at(case: Case, flight: int, step: float | None) -> Case:
    """The case with another horizon and `step`, counting in the same unit as before."""
    hours = flight * case.usage.hours_per_flight
    end = {"flights": flight} if case.analysis.hours is None else {"hours": hours}
    return case.replace(analysis=case.analysis.replace(report_flights=None, step=step, **end))


def reaching(case: Case, flight: int) -> Case:
    """The case with a horizon of `flight` or more. Repeating inspections go on to it."""
    analysis, horizon = case.analysis, case.horizon
    if flight <= horizon:
        return case
    if analysis.report_flights is not None or flight > _MOST_HORIZONS * horizon:
        return reporting(case, flights=[flight])
    # The step stays, so that cases which share their report points go on sharing them.
    length = 1.0 if analysis.hours is None else case.usage.hours_per_flight
    step = analysis.step or math.ceil(horizon / _DEFAULT_POINTS) * length
    if flight * length / max(step, length) > limits.REPORT_POINTS:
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
    return curve_of(
        sfpof(reporting(case, ["freudenthal"], flights), threads=threads, progress=progress)
    )


def stay_above(curve: RiskCurve, method: str, limit: float, today: int) -> int | None:
    """The flight that opens the stay above `limit` that holds the next flight, or else the next."""
    opening = curve.first_above(method, limit, today + 1)
    if opening != today + 1:
        return opening
    for last in range(today, 0, -_FLIGHTS_AT_ONCE):
        first = max(last - _FLIGHTS_AT_ONCE + 1, 1)
        known = np.arange(first, last + 1) if curve.is_exact else curve.outline(method, first, last)
        if (below := known[curve.sfpof(method, known) <= limit]).size:
            return curve.first_above(method, limit, int(below[-1]) + 1)
    return curve.first_above(method, limit)


def run_at(
    case: Case, methods: Iterable[str], flights: Iterable[int], **sections: object
) -> xr.Dataset:
    """The case's result for these methods and flights, with any `sections` replaced."""
    analysis = Analysis(
        methods=cast(tuple[Method, ...], tuple(dict.fromkeys(methods))),
        report_flights=tuple(map(int, flights)),
        tolerance=case.analysis.tolerance,
    )
    return sfpof(case.replace(analysis=analysis, **sections))


def derived_attributes(
    case: Case, run: xr.Dataset, kind: str, diagnostics: Iterable[Diagnostic]
) -> dict[str, Any]:
    """The attributes of a dataset made from several runs like `run`, with the case as given."""
    inputs, read_logs = case.model_dump_json(exclude_none=True), read_logs_of(case)
    return {
        **run.attrs,
        "kind": kind,
        **as_attributes((*input_warnings(case), *diagnostics)),
        **({"tables": read_logs_to_json(read_logs)} if read_logs else {}),
        "inputs": inputs,
        "input_digest": hashlib.sha256(inputs.encode()).hexdigest(),
    }


def chosen_flight(case: Case, method: Method, flight: int | None) -> int:
    """The flight given, or by default the one of highest risk after today."""
    today = today_of(case)
    if flight is not None:
        return checked_whole(flight, today + 1, limits.FLIGHTS, "flight")
    return risk_curve(case, methods=[method]).peak(method, today + 1)[0]


def missed_peaks(result: xr.Dataset) -> Iterator[Diagnostic]:
    """Warn where a fresh result of `sfpof` has a much higher risk between its report points."""
    if result.attrs["solver"] != "quadrature":
        return
    curve, flights = curve_of(result), result["flight"].values
    for method, values in zip(result["sfpof_method"].values, result["sfpof"].values, strict=True):
        flight, peak = curve.peak(str(method), int(flights[0]), int(flights[-1]))
        if peak > max(_NOTABLY_HIGHER * values.max(), LOWEST_LIMIT):
            yield Diagnostic(
                "peak-not-reported",
                f"SFPOF by {method} reaches {peak:.3g} on flight {flight:,}, which is not a report "
                f"point. The highest value reported is {values.max():.3g}. Add that flight to the "
                "report points.",
            )
