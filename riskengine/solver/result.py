"""The dataset that every solver returns. docs/reference/results.md describes it."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.indexes import PandasIndex

from riskengine.core.diagnostics import Diagnostic, as_attributes
from riskengine.core.read_log import read_logs_to_json
from riskengine.core.text import digest_of
from riskengine.model.records.base import Array
from riskengine.model.records.table import read_logs_of
from riskengine.solver.accuracy import (
    SfpofValues,
    convergence_diagnostics,
    extrapolation_diagnostics,
)
from riskengine.solver.plan import Plan
from riskengine.solver.totals import POPULATION, SURVIVORS, Totals, detected_shares, repaired_shares
from riskengine.version import FORMAT_VERSION, __version__

_BY_FLIGHT = ("sfpof_method", "flight")
_BY_INSPECTION = ("sfpof_method", "inspection")


class Solution(NamedTuple):
    """What a solver finds, at the plan's report points."""

    totals: Totals
    """The cumulative probability of failure, and what the inspections find."""
    sfpof: Array
    """By method and flight: the probability of failure per flight."""
    error: Array
    """By method and flight: its absolute numerical error."""
    converged: NDArray[np.bool_]
    """By method and flight: whether that error meets the tolerance."""
    diagnostics: tuple[Diagnostic, ...] = ()
    """Those that only this solver gives."""
    attributes: Mapping[str, Any] = {}
    """What else the result records of the run, such as its seed."""


class _Variable(NamedTuple):
    """One variable of a result."""

    name: str
    dimensions: tuple[str, ...]
    values: NDArray[Any]
    long_name: str


def per_hour(sfpof: Array, hours_per_flight: float) -> Array:
    """The chance in one hour that compounds to `sfpof` over a flight of h hours.

    SFHPOF = 1 − (1 − SFPOF)^(1/h), worked in logarithms so that a small chance keeps its digits.
    """
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-sfpof) / hours_per_flight)


def to_dataset(
    plan: Plan, solution: Solution, solver: str, diagnostics: Iterable[Diagnostic] = ()
) -> xr.Dataset:
    """Lay a solution out as a result. The caller's `diagnostics` come before the solver's own."""
    case = plan.case
    read_logs = read_logs_of(case)
    values = SfpofValues(solution.sfpof, solution.error, solution.converged)
    every_diagnostic = [
        *diagnostics,
        *convergence_diagnostics(case.analysis.methods, plan.flights, values, today=case.today),
        *solution.diagnostics,
        *extrapolation_diagnostics(plan),
        *case.notes(),
    ]
    for read_log in read_logs:
        every_diagnostic.extend(read_log.warnings)
    inputs = case.model_dump_json(exclude_none=True)
    attributes = {
        "kind": "risk",
        "title": case.title.replace("\0", ""),  # HDF5 cannot store that character.
        "format_version": FORMAT_VERSION,
        "riskengine_version": __version__,
        "solver": solver,
        "tolerance": case.tolerance,
        "hours_per_flight": case.usage.hours_per_flight,
        **as_attributes(every_diagnostic),
        "inputs": inputs,
        "input_digest": digest_of(inputs),
    }
    if read_logs:
        attributes["tables"] = read_logs_to_json(read_logs)
    attributes.update(solution.attributes)
    hours = plan.flights * case.usage.hours_per_flight
    return _assembled(list(_variables(plan, solution)), _labels(plan), hours, attributes)


def _variables(plan: Plan, solution: Solution) -> Iterator[_Variable]:
    case, totals = plan.case, solution.totals
    sfhpof = per_hour(solution.sfpof, case.usage.hours_per_flight)
    yield _Variable("sfpof", _BY_FLIGHT, solution.sfpof, "probability of failure per flight")
    yield _Variable("sfhpof", _BY_FLIGHT, sfhpof, "probability of failure per flight hour")
    yield _Variable(
        "sfpof_error", _BY_FLIGHT, solution.error, "estimated absolute numerical error of sfpof"
    )
    yield _Variable(
        "converged", _BY_FLIGHT, solution.converged, "whether sfpof met the target accuracy"
    )
    detected = detected_shares(plan, totals, 0, 1)[..., 0]
    yield _Variable("detected", _BY_INSPECTION, detected, "share found")
    if any(POPULATION[method] == SURVIVORS for method in case.analysis.methods):
        cumulative = np.minimum(np.maximum(totals.cumulative, 0.0), 1.0)
        yield _Variable("cumulative_pof", ("flight",), cumulative, "probability of failure so far")
    if case.analysis.size_bands:
        by_size = detected_shares(plan, totals, plan.slot_bands, len(case.analysis.size_bands) + 1)
        dimensions = (*_BY_INSPECTION, "size_band")
        yield _Variable("detected_by_size", dimensions, by_size, "share found, by largest size")
    if case.repair_type:
        by_type = repaired_shares(plan, totals)
        dimensions = (*_BY_INSPECTION, "repair_type")
        yield _Variable("repaired", dimensions, by_type, "share given each type of repair")
    for name, (values, long_name) in case.grown_curve().items():
        yield _Variable(name, ("growth_knot",), values, long_name)


def _labels(plan: Plan) -> dict[str, NDArray[Any]]:
    """The labels along each dimension that has any."""
    case = plan.case
    labels: dict[str, NDArray[Any]] = {
        "sfpof_method": np.array(case.analysis.methods, dtype=object),
        "flight": plan.flights,
        "inspection": plan.stops,
    }
    if case.analysis.size_bands:
        labels["size_band"] = np.array([*case.analysis.size_bands, np.inf])
    if case.repair_type:
        labels["repair_type"] = np.array([repair.name for repair in case.repair_type], dtype=object)
    return labels


@functools.lru_cache(maxsize=64)
def _text_index(name: str, labels: tuple[str, ...]) -> pd.Index:
    """pandas is slow to index text, and most results have the same few methods."""
    return pd.Index(labels, dtype=object, name=name)


def _index(name: str, labels: NDArray[Any]) -> pd.Index:
    if labels.dtype == object:
        return _text_index(name, tuple(labels)).view()
    return pd.Index(labels, name=name, copy=False)


def _assembled(
    described: list[_Variable],
    labels: Mapping[str, NDArray[Any]],
    hours: NDArray[Any],
    attributes: dict[str, Any],
) -> xr.Dataset:
    """The dataset, without the constructor's checks, which take longer than a small solve."""
    variables = {
        name: xr.Variable(dimensions, values, {"long_name": long_name}, fastpath=True)
        for name, dimensions, values, long_name in described
    }
    coordinates: dict[Any, Any] = {"hours": xr.Variable(("flight",), hours, fastpath=True)}
    indexes: dict[Any, Any] = {
        name: PandasIndex(_index(name, values), name, values.dtype, fastpath=True)
        for name, values in labels.items()
    }
    for index in indexes.values():
        coordinates |= index.create_variables()
    sizes = {name: len(values) for name, values in labels.items()}
    sizes |= {each.dimensions[0]: len(each.values) for each in described}
    try:
        return xr.Dataset._construct_direct(
            variables | coordinates, set(coordinates), sizes, attributes, indexes
        )
    except (AttributeError, TypeError):  # That short cut is not public, and xarray may drop it.
        return xr.Dataset(variables, xr.Coordinates(coordinates, indexes), attributes)
