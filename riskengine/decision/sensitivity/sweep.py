"""A sweep: the risk curve for every combination of some inputs' values."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.decision.runs import derived_attributes, missed_peaks, with_peaks
from riskengine.decision.sensitivity.keys import changed
from riskengine.decision.sensitivity.request import SweepRequest
from riskengine.model.case import Case
from riskengine.solver.curve import curve_of
from riskengine.solver.dispatch import sfpof

# The most cases times report points.
MOST_SWEPT_POINTS = 2_000_000
_FLIGHT_LENGTH = "usage.hours_per_flight"

# One value for each swept key.
Combination = Mapping[str, Any]


def sweep_inputs(
    case: Case, request: SweepRequest, progress: Callable[[int, int], None] | None = None
) -> xr.Dataset:
    """`sfpof`'s dataset for every combination of values, with each key as a leading dimension."""
    case, grid = request.applied_to(case), request.values
    combinations = [
        dict(zip(grid, each, strict=True)) for each in itertools.product(*grid.values())
    ]
    variants = [_variant(case, combination) for combination in combinations]
    flights = _shared_flights(variants)

    runs, diagnostics_by_run = [], []
    for variant in variants:
        analysis = variant.analysis.at_flights(flights[flights <= variant.horizon])
        run = sfpof(variant.replace(analysis=analysis))
        run = with_peaks(run, curve_of(run), variant.today)
        diagnostics_by_run.append([*from_attributes(run.attrs), *missed_peaks(run)])
        # The cases may differ in their hours, and a growth law gives each its own knots.
        runs.append(run.drop_vars("hours").drop_dims("growth_knot", errors="ignore"))
        if progress is not None:
            progress(len(runs), len(variants))

    result = _stacked(runs, grid)
    length = result[_FLIGHT_LENGTH] if _FLIGHT_LENGTH in grid else case.usage.hours_per_flight
    result = result.assign_coords(hours=(result["flight"] * length).variable)
    diagnostics = _labelled_by_case(combinations, diagnostics_by_run)
    result.attrs = derived_attributes(case, runs[0], "sweep", diagnostics)
    result.attrs["hours_per_flight"] = case.usage.hours_per_flight
    result.attrs["solver"] = ", ".join(dict.fromkeys(run.attrs["solver"] for run in runs))
    return result


def _described(combination: Combination) -> str:
    return " and ".join(f"{key} = {value!r}" for key, value in combination.items())


def _variant(case: Case, combination: Combination) -> Case:
    try:
        return changed(case, combination)
    except InputError as error:
        problem = f"{error.problem}, with {_described(combination)}"
        raise type(error)(problem, error.fix, error.field) from None


def _shared_flights(variants: Sequence[Case]) -> np.ndarray:
    """Every flight that any of the cases reports."""
    flights = np.unique(np.concatenate([variant.report_flights() for variant in variants]))
    if flights.size > limits.REPORT_POINTS or flights.size * len(variants) > MOST_SWEPT_POINTS:
        problem = f"makes {len(variants):,} cases of {flights.size:,} report points each"
        fix = (
            f"give fewer values or report fewer flights. A sweep holds {limits.REPORT_POINTS:,} "
            f"points a case, and {MOST_SWEPT_POINTS:,} in all"
        )
        raise InputError(problem, fix, option("values"))
    return flights


def _labelled_by_case(
    combinations: Sequence[Combination], diagnostics_by_run: Sequence[list[Diagnostic]]
) -> Iterator[Diagnostic]:
    """Each run's diagnostics. One that not every run has is labelled with that run's values."""
    common = set.intersection(*map(set, diagnostics_by_run))
    for combination, diagnostics in zip(combinations, diagnostics_by_run, strict=True):
        for each in diagnostics:
            yield each if each in common else each.about(_described(combination))


def _stacked(runs: Sequence[xr.Dataset], grid: Mapping[str, list[Any]]) -> xr.Dataset:
    """The runs as one dataset. The last key varies fastest among them, so it is stacked first."""
    for key in reversed(list(grid)):
        values = grid[key]
        dtype = object if isinstance(values[0], str) else None
        labels = xr.DataArray(np.array(values, dtype), dims=key)
        runs = [
            xr.concat(
                runs[start : start + len(values)],
                labels,
                data_vars="all",
                coords="minimal",
                compat="override",
                join="outer",
                fill_value={"converged": False},
            )
            for start in range(0, len(runs), len(values))
        ]
    return runs[0]
