"""The tornado: how far the risk moves when each input is lowered and raised alone.

With P₀ the SFPOF of the case as given, and P its value once an input is changed, the effect of the
change is log₁₀(P / P₀). The elasticity is the slope between the input's low and high values,

    ln(P_high / P_low) / ln(x_high / x_low),

which is the percentage by which the risk changes for each 1% of the input.

With the measure "life", P is the chance of failure from today to the horizon. Every inspection
affects that, whereas none affects a flight that comes before it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.decision.runs import (
    LOWEST_RISK,
    curve_through,
    derived_attributes,
    lowest_limit,
    result_on_flight,
)
from riskengine.decision.sensitivity.keys import (
    changed,
    is_number,
    uncertain_inputs,
    unknown_key,
    values_by_key,
)
from riskengine.decision.sensitivity.request import MOST_INPUTS, TornadoRequest
from riskengine.model.analysis import Method
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.curve import searchable_curve
from riskengine.solver.curve.base import STANDARD_ERRORS

# The time to the limit is sought out to this many times the horizon.
_HORIZONS_SEARCHED = 4
# Past the horizon, each further solve goes this many times as far as the last.
_EXTENSION = 1.6
# Keys with these names are shares, so raising one stops at 1.
_SHARES = ("probability", "false_call", "maximum", "gamma")


class _InputRange(NamedTuple):
    """One input's values, in the case's units."""

    base: float
    low: float
    high: float


class _Comparison(NamedTuple):
    """What every variant of the case is compared on."""

    method: Method
    limit: float
    flight: int
    """The flight whose SFPOF is compared."""
    today: int
    searched_to: int
    """The last flight at which a crossing of the limit is sought."""
    is_whole_life: bool
    """Whether the inputs are ranked by the chance of failure to the horizon."""


class _Outcome(NamedTuple):
    """One variant's answer. It is NaN for a variant that is not a valid case."""

    sfpof: float = math.nan
    flights_to_limit: float = math.nan
    """The first flight above the limit, or infinity if none was found."""
    converged: bool = False
    standard_error: float = 0.0
    """That of `sfpof` as a share of it, if it is sampled."""
    pof: float | None = None
    """The chance of failure from today to the horizon, if the inputs are ranked by it."""

    @property
    def risk(self) -> float:
        """The value that the inputs are ranked by."""
        return self.sfpof if self.pof is None else self.pof


def rank_inputs(
    case: Case, request: TornadoRequest, progress: Callable[[int, int], None] | None = None
) -> xr.Dataset:
    """The effect of each input, varied alone, on log₁₀ SFPOF and on the time to the limit."""
    case = request.applied_to(case)
    ranges = _input_ranges(case, request)
    comparison = _Comparison(
        method=request.method_for(case),
        limit=request.limit or lowest_limit(case),
        flight=request.flight_for(case),
        today=case.today,
        searched_to=min(_HORIZONS_SEARCHED * case.horizon, limits.FLIGHTS),
        is_whole_life=request.measure == "life",
    )
    base = _outcome(case, comparison)
    run = result_on_flight(case, comparison.method, comparison.flight)

    # That run ends on the flight that is compared. The case's own horizon is checked on its own.
    diagnostics = [
        each for each in from_attributes(run.attrs) if each.code != "event-after-horizon"
    ]
    outcomes = []  # Each input's low side, and then its high side.
    for done, (key, values) in enumerate(ranges.items(), start=1):
        for value in (values.low, values.high):
            try:
                variant = case if value == values.base else changed(case, {key: value})
                outcomes.append(_outcome(variant, comparison))
            except InputError as error:
                outcomes.append(_Outcome())
                diagnostics.append(_left_out(key, value, error))
        if progress is not None:
            progress(done, len(ranges))
    diagnostics += _accuracy_diagnostics([base, *outcomes])

    result = _ranked(ranges, base, outcomes)
    result.attrs = derived_attributes(case, run, "tornado", diagnostics) | {
        "sfpof_method": comparison.method,
        "limit": comparison.limit,
        "flight": comparison.flight,
        "searched_to": comparison.searched_to,
        "measure": request.measure,
    }
    return result


def _input_ranges(case: Case, request: TornadoRequest) -> dict[str, _InputRange]:
    chosen = request.inputs or dict.fromkeys(uncertain_inputs(case))
    if len(chosen) > MOST_INPUTS:
        problem = f"is needed, since the case has {len(chosen):,} inputs"
        raise InputError(problem, f"name up to {MOST_INPUTS} of them", option("inputs"))
    known, ranges = values_by_key(case), {}
    for key, ends in chosen.items():
        # A fixed distribution is written as a bare number, but is stored under `value`.
        base = known.get(key, known.get(f"{key}.value"))
        if base is None:
            raise unknown_key(case, key)
        if not is_number(base):
            raise InputError("is not a number", "compare its values in a sweep", key)
        ranges[key] = _InputRange(base, *(ends or _moved(key, base, request.change)))
    return ranges


def _moved(key: str, base: float, change: float) -> tuple[float, float]:
    """An input's value, lowered and raised by the share `change`. A count stays whole."""
    low, high = sorted((base * (1 - change), base * (1 + change)))
    if key.rpartition(".")[2] in _SHARES:
        high = min(high, 1.0)
    if isinstance(base, int):
        return round(low), round(high)
    return low, high


def _outcome(case: Case, comparison: _Comparison) -> _Outcome:
    case = _with_inspections_listed(case)
    method, flight, end = comparison.method, comparison.flight, comparison.searched_to
    curve = searchable_curve(case, method, max(case.horizon, flight))
    sfpof = curve.sfpof(method, [flight]).item()
    converged = curve.converged(method, [flight]).item()
    error = (
        curve.error(method, [flight]).item() / max(sfpof, LOWEST_RISK) if curve.is_sampled else 0.0
    )
    pof = _chance_to_horizon(case) if comparison.is_whole_life else None
    # Long past the limit almost no part survives, and that is slow to solve. So the curve is
    # lengthened in steps, and only until it crosses.
    while True:
        above = curve.first_above(method, comparison.limit, comparison.today + 1, end)
        if above is not None or curve.last >= end:
            return _Outcome(sfpof, math.inf if above is None else above, converged, error, pof)
        last = min(math.ceil(_EXTENSION * curve.last), end)
        curve = searchable_curve(case, method, last)


def _chance_to_horizon(case: Case) -> float:
    curve = curve_through(case, [flight for flight in (case.today, case.horizon) if flight])
    return float(curve.chance_of_failure(case.today, [case.horizon]).item())


def _with_inspections_listed(case: Case) -> Case:
    """The case with each inspection's times as a list, so that none repeats past the horizon."""
    listed = []
    for kind in case.inspection:
        flights = kind.flight_numbers(case.usage.hours_per_flight, case.horizon)
        if flights:
            listed.append(kind.replace(flights=flights, hours=None))
    return case.replace(inspection=listed)


def _left_out(key: str, value: float, error: InputError) -> Diagnostic:
    reason = f"{error.field}: {error.problem}" if error.field else error.problem
    statement = (
        f"The value {value:.4g} is left out of the tornado, since the case cannot be solved with "
        f"it ({reason}). Give this input a range of its own."
    )
    return Diagnostic("tornado-value-invalid", statement, [key])


def _accuracy_diagnostics(outcomes: list[_Outcome]) -> Iterator[Diagnostic]:
    solved = [outcome for outcome in outcomes if not math.isnan(outcome.sfpof)]
    if any(outcome.risk < LOWEST_RISK for outcome in solved):
        yield Diagnostic(
            "tornado-risk-below-floor",
            f"A risk below {LOWEST_RISK:g} is counted as {LOWEST_RISK:g}, so some bars are too "
            "short. Compare the inputs at a later flight.",
        )
    if error := max(outcome.standard_error for outcome in solved):
        yield Diagnostic(
            "tornado-sampled",
            f"The risks are sampled, all on the same random numbers. A change of less than "
            f"{STANDARD_ERRORS * math.sqrt(2) * error:.0%} may still be chance.",
        )
    if not all(outcome.converged for outcome in solved):
        yield Diagnostic(
            "tornado-not-converged",
            "Some SFPOF values miss the tolerance. Do not rely on small differences between bars.",
        )


def _ranked(ranges: dict[str, _InputRange], base: _Outcome, outcomes: list[_Outcome]) -> xr.Dataset:
    """The tornado's variables, with the input whose bar is longest first."""
    by_side = ("input", "side")
    base_values = np.array([each.base for each in ranges.values()], dtype=float)
    values = np.array([(each.low, each.high) for each in ranges.values()], dtype=float)
    risks = np.reshape([each.sfpof for each in outcomes], values.shape)
    converged = np.reshape([each.converged for each in outcomes], values.shape)
    times = np.reshape([float(each.flights_to_limit) for each in outcomes], values.shape)
    measured = np.reshape([each.risk for each in outcomes], values.shape)
    effects = np.log10(np.maximum(measured, LOWEST_RISK) / max(base.risk, LOWEST_RISK))
    result = xr.Dataset(
        {
            "base_value": ("input", base_values),
            "value": (by_side, values),
            "sfpof": (by_side, risks),
            "converged": (by_side, converged),
            "log10_change": (by_side, effects),
            "elasticity": ("input", _elasticities(base_values, values, effects)),
            "flights_to_limit": (by_side, times),
            "base_sfpof": base.sfpof,
            "base_flights_to_limit": float(base.flights_to_limit),
        },
        {"input": np.array(list(ranges), dtype=object), "side": np.array(["low", "high"], object)},
    )
    if base.pof is not None:
        result = result.assign(pof=(by_side, measured), base_pof=base.pof)
    # A bar runs from its lowest effect to its highest, and always includes 0.
    known = np.nan_to_num(effects)
    lengths = np.maximum(known.max(axis=1), 0) - np.minimum(known.min(axis=1), 0)
    return result.isel(input=np.argsort(-lengths, kind="stable"))


def _elasticities(base_values: Array, values: Array, effects: Array) -> Array:
    """d ln SFPOF / d ln input. `values` and `effects` have the axes (input, side).

    The case as given stands in for a side that was left out. It is NaN if the range includes 0.
    """
    low, high = np.where(np.isnan(effects), base_values[:, None], values).T
    low_effect, high_effect = np.nan_to_num(effects).T
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = (high_effect - low_effect) / np.log10(high / low)
    return np.where((low * high > 0) & np.isfinite(slopes), slopes, np.nan)
