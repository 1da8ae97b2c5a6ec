"""What a result holds besides the risk curve, for a fail-safe structure or a stated limit load.

docs/theory/widespread-damage.md defines each variable.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import Diagnostic, accepted, as_attributes, from_attributes, merged
from riskengine.model.case import Case
from riskengine.model.damage import Locations
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.estimate import FEWEST_EFFECTIVE
from riskengine.solver.sampling.widespread import Lives, planned_lives, unattended_lives

_PERCENTILES = np.arange(1, 100)
_MEDIAN = 49

# A variable's dimensions, values, standard errors and description.
_Estimate = tuple[tuple[str, ...], Array | float, Array | float, str]


def with_widespread_damage(
    result: xr.Dataset, case: Case, solve: Callable[[Case], xr.Dataset]
) -> xr.Dataset:
    """The `result` of a case, with those variables. `solve` gives another case's risk curve."""
    lives = unattended_lives(case)
    estimates: dict[str, _Estimate] = {}
    diagnostics = list(from_attributes(result.attrs))
    if case.is_fail_safe:
        first = solve(first_failure_case(case))
        estimates |= _first_failure(first) | _failure_times(lives)
        diagnostics += _further_doubts(first, diagnostics)
    if case.widespread_damage is not None:
        estimates |= _below_limit_load(case, lives)
        diagnostics += _point_diagnostics(case, float(estimates["wfd_average_behaviour"][1]))
    if lives.effective < FEWEST_EFFECTIVE:
        statement = (
            f"The times to widespread damage rest on an effective sample size of "
            f"{lives.effective:.0f}. Raise analysis.sampling.max_samples."
        )
        diagnostics.append(Diagnostic("few-effective-lives", statement))
    variables = {}
    for name, (dimensions, values, errors, meaning) in estimates.items():
        variables[name] = (dimensions, values, {"long_name": meaning})
        variables[f"{name}_error"] = (dimensions, errors, {"long_name": f"error of {name}"})
    extended = result.assign_coords(percentile=_PERCENTILES).assign(variables)
    return extended.assign_attrs(as_attributes(accepted(merged(diagnostics), case.accept)))


def first_failure_case(case: Case) -> Case:
    """The case whose risk is that of a fail-safe structure's first element.

    No load is shed and no element is found failed before that, so it is the case of as many
    similar locations, with only the inspections that can lead to the repair of a whole element.
    """
    assert case.locations is not None
    kinds = (kind for kind in case.inspection if kind.finds_cracks or kind.false_call)
    return case.replace(
        analysis=case.analysis.at_flights(case.report_flights().tolist()),
        locations=Locations(count=case.locations.count),
        inspection=[kind.replace(failed_element=None) for kind in kinds],
        widespread_damage=None,
    )


def _first_failure(first: xr.Dataset) -> dict[str, _Estimate]:
    estimates: dict[str, _Estimate] = {
        "first_failure_sfpof": (
            ("sfpof_method", "flight"),
            first["sfpof"].values,
            first["sfpof_error"].values,
            "probability that the first element fails, per flight",
        )
    }
    if "cumulative_pof" in first:
        so_far = first["cumulative_pof"].values
        by_quadrature = first.attrs["tolerance"] * so_far
        errors = np.asarray(first.get("cumulative_pof_error", by_quadrature))
        meaning = "probability that an element has failed so far"
        estimates["first_failure_pof"] = (("flight",), so_far, errors, meaning)
    return estimates


def _further_doubts(first: xr.Dataset, known: list[Diagnostic]) -> list[Diagnostic]:
    """What the run of the first failure warns of, and the structure's own run does not."""
    codes = {each.code for each in known}
    further = (each for each in from_attributes(first.attrs) if each.code not in codes)
    return [each.about("first element's failure") for each in further]


def _by_percentile(times: Array, weights: Array, meaning: str) -> _Estimate:
    """The percentiles of weighted times, and their standard errors. One not reached is NaN.

    The error is half the span of the times whose shares are within one standard error.
    """
    if not weights.sum() > 0:
        unknown = np.full(_PERCENTILES.size, np.nan)
        return ("percentile",), unknown, unknown, meaning
    order = times.argsort()
    times, weights = np.where(np.isinf(times), np.nan, times)[order], weights[order] / weights.sum()
    shares, squares, wanted = weights.cumsum(), (weights**2).cumsum(), _PERCENTILES / 100

    def place(share: Array) -> Integers:
        return np.minimum(shares.searchsorted(share), times.size - 1)

    below = squares[place(wanted)]
    error = np.sqrt((1 - wanted) ** 2 * below + wanted**2 * (squares[-1] - below))
    spread = (times[place(wanted + error)] - times[place(wanted - error)]) / 2
    return ("percentile",), times[place(wanted)], spread, meaning


def _failure_times(lives: Lives) -> dict[str, _Estimate]:
    has_failed = np.isfinite(lives.first_failure)
    # A structure that outlasts the flights followed counts as failing then, which is too soon.
    between = np.minimum(lives.failure, lives.span)[has_failed] - lives.first_failure[has_failed]
    return {
        "first_failure_flights": _by_percentile(
            lives.first_failure, lives.weights, "flights until the first element fails"
        ),
        "structure_failure_flights": _by_percentile(
            lives.failure, lives.weights, "flights until the structure fails"
        ),
        "flights_between_failures": _by_percentile(
            between, lives.weights[has_failed], "flights from the first failure to the structure's"
        ),
    }


def _share_by(lives: Lives, flights: Array) -> _Estimate:
    """The share that has been below limit load by each flight."""
    order = lives.below_limit_load.argsort()
    weights = lives.weights[order] / lives.weights.sum()
    passed = lives.below_limit_load[order].searchsorted(flights, side="right")
    shares, squares = (np.append(0.0, each.cumsum())[passed] for each in (weights, weights**2))
    variance = (1 - shares) ** 2 * squares + shares**2 * (1 / lives.effective - squares)
    # A share that no sample shows is not known to be 0.
    errors = np.maximum(np.sqrt(np.maximum(variance, 0.0)), 1 / lives.effective)
    meaning = "probability that the strength has been below limit load, as planned"
    return ("flight",), np.minimum(shares, 1.0), errors, meaning


def _below_limit_load(case: Case, lives: Lives) -> dict[str, _Estimate]:
    asked = case.widespread_damage
    assert asked is not None
    meaning = "flights until the strength is below limit load"
    times = _by_percentile(lives.below_limit_load, lives.weights, meaning)
    median, error = (float(np.asarray(each)[_MEDIAN]) for each in times[1:3])
    estimates = {
        "wfd_flights": times,
        "wfd_probability": _share_by(planned_lives(case), case.report_flights().astype(float)),
    }
    for name, factor in (
        ("wfd_average_behaviour", 1.0),
        ("inspection_start_point", asked.inspection_start_factor),
        ("structural_modification_point", asked.modification_factor),
    ):
        if factor is not None:
            estimates[name] = ((), np.floor(median / factor), error / factor, "flights since new")
    return estimates


def _point_diagnostics(case: Case, average: float) -> Iterator[Diagnostic]:
    """Whether the case's own plan keeps to the points that its average behaviour gives."""
    asked, hours = case.widespread_damage, case.usage.hours_per_flight
    assert asked is not None
    if math.isnan(average):
        statement = (
            "Fewer than half of the structures fall below limit load in the longest time that was "
            "followed. So there is no average behaviour, and no point that follows from it."
        )
        yield Diagnostic("average-behaviour-not-reached", statement, ["widespread_damage"])
        return
    point = math.floor(average / asked.modification_factor)
    planned = (change.flight(hours) for change in case.modification)
    if point < case.horizon and not any(case.today < flight <= point for flight in planned):
        statement = (
            f"The structural modification point is flight {point:,}. The case flies on to flight "
            f"{case.horizon:,}, and plans no modification by that point."
        )
        yield Diagnostic("modification-point-passed", statement, ["widespread_damage"])
    start = math.floor(average / (asked.inspection_start_factor or 1e-9))
    if start < case.horizon and _first_inspection(case) > start:
        statement = (
            f"The inspection start point is flight {start:,}. The case flies on to flight "
            f"{case.horizon:,}, and has no inspection by that point."
        )
        yield Diagnostic("inspection-start-passed", statement, ["widespread_damage"])


def _first_inspection(case: Case) -> float:
    """The flight of the first inspection, past or planned, or infinity."""
    past = case.history.inspection if case.history else ()
    flights = [finding.flight(case.usage.hours_per_flight) for finding in past]
    return min([*flights, *(event.flight for event in case.inspection_events())], default=math.inf)
