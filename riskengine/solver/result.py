"""The dataset that every solver returns."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.indexes import PandasIndex

from riskengine.core.read_log import read_logs_to_json
from riskengine.model.base import Array
from riskengine.model.table import read_logs_of
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.totals import CONDITIONAL, POPULATION, Totals, detected_shares, sfpof_values
from riskengine.version import FORMAT_VERSION, __version__

_CURVE = ("sfpof_method", "flight")
_FOUND = ("sfpof_method", "inspection")


class Solution(NamedTuple):
    """A solver's totals, with SFPOF's absolute error and whether it met the target."""

    totals: Totals
    error: Array
    converged: NDArray[np.bool_]
    warnings: tuple[str, ...] = ()
    attributes: Mapping[str, Any] = {}
    sfpof: Array | None = None  # By method and flight, if not to be worked out from the totals.


def per_hour(sfpof: Array, hours_per_flight: float) -> Array:
    """The chance in one hour that compounds to `sfpof` over a flight."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-sfpof) / hours_per_flight)


def accuracy_warnings(
    methods: Sequence[str],
    flights: Integers,
    sfpof: Array,
    error: Array,
    converged: NDArray[np.bool_],
    is_counted: bool = True,
) -> Iterator[str]:
    """Where values, by method and flight, miss the target accuracy."""
    if missed := converged.size - np.count_nonzero(converged):
        first = flights[np.argmin(converged.all(axis=0))]
        some = f"{missed:,} of {converged.size:,}" if is_counted else "Some"
        yield (
            f"{some} SFPOF values miss the target accuracy, the first at flight {first:,}. Read "
            "each with its sfpof_error."
        )
        for row, method in enumerate(methods):
            is_empty = (sfpof[row] == 1) & (error[row] > 0.5)
            if method in CONDITIONAL and is_empty.any():
                yield (
                    f"By flight {flights[is_empty.argmax()]:,} next to no part is left for "
                    f"{method} to condition on. Where none is, it is reported as 1."
                )


def extrapolation_warnings(plan: Plan) -> Iterator[str]:
    """Where sizes lie below a growth table's first."""
    for index, part in enumerate(plan.parts if plan.stops.size else plan.parts[:1]):
        first_size = part.curve.sizes[0]
        if np.isfinite(part.curve.last_size) and first_size > 0:
            below = part.size.cdf(first_size * (1 - 1e-12)) - part.size.cdf(0.0)
            if below > 1e-15:
                whose = (part.name or "repaired") if index else "initial"
                yield (
                    f"The growth curve is extrapolated exponentially below its first size, "
                    f"{first_size:g}, for {100 * below:.3g}% of {whose} cracks."
                )


def to_dataset(plan: Plan, solution: Solution, solver: str) -> xr.Dataset:
    """Lay a solution out as a result, with its inputs."""
    case, totals = plan.case, solution.totals
    methods, hours = case.analysis.methods, case.usage.hours_per_flight
    sfpof = sfpof_values(plan, totals) if solution.sfpof is None else solution.sfpof
    variables: dict[str, tuple[tuple[str, ...], Any, str]] = {
        "sfpof": (_CURVE, sfpof, "probability of failure per flight"),
        "sfhpof": (_CURVE, per_hour(sfpof, hours), "probability of failure per flight hour"),
        "sfpof_error": (_CURVE, solution.error, "estimated absolute numerical error of sfpof"),
        "converged": (_CURVE, solution.converged, "whether sfpof met the target accuracy"),
        "detected": (_FOUND, detected_shares(plan, totals, 0, 1)[..., 0], "share found"),
    }
    labels: dict[str, Any] = {
        "sfpof_method": np.array(methods, dtype=object),
        "flight": plan.flights,
        "inspection": plan.stops,
    }
    if any(POPULATION[method] == 2 for method in methods):
        cumulative = np.minimum(np.maximum(totals.cumulative, 0.0), 1.0)
        variables["cumulative_pof"] = (("flight",), cumulative, "probability of failure so far")
    if bands := case.analysis.size_bands:
        shares = detected_shares(plan, totals, plan.slot_bands, len(bands) + 1)
        variables["detected_by_size"] = (
            (*_FOUND, "size_band"),
            shares,
            "share found, by largest size",
        )
        labels["size_band"] = np.array([*bands, np.inf])
    if case.repair_type:
        shares = detected_shares(plan, totals, plan.successor[:, plan.event_kinds], len(plan.parts))
        named = shares[..., 1 : len(case.repair_type) + 1]
        variables["repaired"] = ((*_FOUND, "repair_type"), named, "share given each type of repair")
        labels["repair_type"] = np.array([repair.name for repair in case.repair_type], dtype=object)

    for name, (values, text) in case.grown_curve().items():
        variables[name] = ("growth_knot",), values, text
    read_logs = read_logs_of(case)
    warnings = (
        *accuracy_warnings(methods, plan.flights, sfpof, solution.error, solution.converged),
        *solution.warnings,
        *extrapolation_warnings(plan),
        *case.notes(),
        *(line for read_log in read_logs for line in read_log.warnings),
    )
    inputs = case.model_dump_json(exclude_none=True)
    attributes = {
        "kind": "risk",
        "title": case.title.replace("\0", ""),
        "format_version": FORMAT_VERSION,
        "riskengine_version": __version__,
        "solver": solver,
        "tolerance": case.analysis.tolerance,
        "hours_per_flight": hours,
        "warnings": "\n".join(warnings),
        "inputs": inputs,
        "input_digest": hashlib.sha256(inputs.encode()).hexdigest(),
        **({"tables": read_logs_to_json(read_logs)} if read_logs else {}),
        **solution.attributes,
    }
    return _assembled(variables, labels, plan.flights * hours, attributes)


@functools.lru_cache(maxsize=64)
def _text_index(name: str, labels: tuple[str, ...]) -> pd.Index:
    return pd.Index(labels, dtype=object, name=name)


def _index(name: str, labels: NDArray[Any]) -> pd.Index:
    if labels.dtype == object:
        return _text_index(name, tuple(labels)).view()
    return pd.Index(labels, name=name, copy=False)


def _assembled(
    described: Mapping[str, tuple[tuple[str, ...], Any, str]],
    labels: Mapping[str, Any],
    hours: NDArray[Any],
    attributes: dict[str, Any],
) -> xr.Dataset:
    """The dataset, without the constructor's checks, which take longer than a small solve."""
    variables = {
        name: xr.Variable(dims, values, {"long_name": text}, fastpath=True)
        for name, (dims, values, text) in described.items()
    }
    coordinates: dict[Any, Any] = {"hours": xr.Variable(("flight",), hours, fastpath=True)}
    indexes: dict[Any, Any] = {
        name: PandasIndex(_index(name, values), name, values.dtype, fastpath=True)
        for name, values in labels.items()
    }
    for index in indexes.values():
        coordinates |= index.create_variables()
    try:
        sizes = {name: len(values) for name, values in labels.items()}
        sizes |= {dims[0]: len(values) for dims, values, _ in described.values()}
        return xr.Dataset._construct_direct(
            variables | coordinates, set(coordinates), sizes, attributes, indexes
        )
    except (AttributeError, TypeError):  # The short cut is not public, and may go.
        return xr.Dataset(variables, xr.Coordinates(coordinates, indexes), attributes)
