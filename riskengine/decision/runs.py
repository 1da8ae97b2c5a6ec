"""What the decision tools share: their common options, and running a variant of a case."""

from __future__ import annotations

import hashlib
import math
import numbers
from collections.abc import Iterable
from typing import Any, cast

import numpy as np
import xarray as xr

from riskengine import limits
from riskengine.errors import InputError
from riskengine.model.analysis import METHODS, Analysis, Method
from riskengine.model.case import Case
from riskengine.solver.dispatch import default_solver, sfpof

# The solver resolves 1e-16; a limit needs some room above that.
LOWEST_LIMIT = 1e-14
_MOST_SEARCHED = 500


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
    case: Case, run: xr.Dataset, kind: str, warnings: Iterable[str]
) -> dict[str, Any]:
    """The attributes of a dataset made from several runs like `run`, with the case as given."""
    inputs = case.model_dump_json(exclude_none=True)
    return {
        **run.attrs,
        "kind": kind,
        "warnings": "\n".join(dict.fromkeys(warnings)),
        "inputs": inputs,
        "input_digest": hashlib.sha256(inputs.encode()).hexdigest(),
    }


def chosen_flight(case: Case, method: Method, flight: int | None) -> int:
    """The flight given, or by default the one of highest risk among those reported or inspected."""
    today = today_of(case)
    if flight is not None:
        return checked_whole(flight, today + 1, limits.FLIGHTS, "flight")
    flights = case.report_flights()
    stops = [stop for stop, _ in case.inspection_events() if stop <= case.horizon]
    flights = np.union1d(flights[:: -math.ceil(flights.size / _MOST_SEARCHED)], stops)
    result = run_at(case, [method], flights[flights > today])
    return int(result["flight"][result["sfpof"].values[0].argmax()])
