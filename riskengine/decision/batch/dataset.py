"""The dataset of a batch, and the way back from it to one case."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import (
    Diagnostic,
    as_attributes,
    diagnostics_to_json,
    from_attributes,
)
from riskengine.core.errors import InputError
from riskengine.core.text import digest_of
from riskengine.decision.batch.case import BatchItem
from riskengine.decision.batch.job import CaseResult
from riskengine.decision.batch.request import BatchRequest
from riskengine.decision.classification.rarm import RiskMatrix, classify, provisional_matrix
from riskengine.decision.classification.schemes import MIL_STD_882D, USAF
from riskengine.model.analysis import METHODS
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.model.records.file_diagnostics import file_diagnostics
from riskengine.version import FORMAT_VERSION, __version__

# Cases share one axis of flights, unless that would be both this large and mostly empty.
_SHARED_VALUES = 5_000_000

# The fields of `CaseFigures` that are stored as numbers, with the `long_name` of each.
_FIGURES = {
    "hours_per_flight": "hours in one flight",
    "usage": "factor on the rate of crack growth: the row's own, where the case's is random",
    "current_hours": "hours flown so far",
    "end_hours": "end of the span assessed",
    "horizon_hours": "end of the life analysed",
    "now_sfhpof": "probability of failure per flight hour, on the next flight",
    "peak_hours": "hours at the worst flight of the span",
    "peak_sfhpof": "highest probability of failure per flight hour in the span",
    "peak_sfpof": "highest probability of failure per flight in the span",
    "peak_sfpof_error": "estimated absolute numerical error of peak_sfpof",
    "period_pof": "probability of failure in the span, given survival to its start",
    "life_pof": "probability of failure from new to the horizon",
    "entry_resolution": "widest gap, in hours, within which an entry is interpolated",
}
# Likewise the fields of `CaseCurves` that are by method and flight.
_CURVES = {
    "sfpof": "probability of failure per flight",
    "sfhpof": "probability of failure per flight hour",
    "sfpof_error": "estimated absolute numerical error of sfpof",
    "converged": "whether sfpof met the target accuracy",
}


class _EntryLayout(NamedTuple):
    """Where the dataset keeps the hours at which one scheme's levels are entered."""

    scheme: str
    variable: str
    dimension: str
    labels: Sequence[float]


_ENTRIES = (
    _EntryLayout("RARM", "rarm_entry_hours", "rarm_level", (1, 2, 3, 4)),
    _EntryLayout(USAF.name, "usaf_entry_hours", "usaf_limit", USAF.boundaries),
    _EntryLayout(MIL_STD_882D.name, "life_entry_hours", "life_limit", MIL_STD_882D.boundaries),
)


class SolvedCase(NamedTuple):
    """A case that was solved, and the files that it was read from."""

    item: BatchItem
    result: CaseResult
    sources: tuple[str, ...]


class FailedCase(NamedTuple):
    """A case that could not be solved, and why not."""

    item: BatchItem
    problem: str


def _variable(dimensions: str | tuple[str, ...], values: Any, long_name: str) -> xr.Variable:
    return xr.Variable(dimensions, values, {"long_name": long_name})


def _texts(values: Iterable[str]) -> Any:
    """An array of strings that HDF5 can hold: it refuses lone surrogates and NUL."""
    safe = []
    for text in values:
        if not text.isascii():
            text = text.encode(errors="backslashreplace").decode()
        safe.append(text.replace("\0", ""))
    return np.array(safe, dtype=object if safe else str)


class _FlightAxis:
    """The flights of every case, laid along one dimension.

    Usually the dimension is `name`, and holds the union of the cases' flights. Where that would be
    mostly empty, it is `name`_point instead. Each case's flights then start from the left, and
    `name` is a coordinate by case and point.
    """

    def __init__(self, name: str, flights: Sequence[Array], methods: int) -> None:
        self._union = np.unique(np.concatenate([np.empty(0), *flights]))
        widest = max(map(len, flights), default=0)
        shared_values = len(flights) * methods * self._union.size
        self._is_shared = self._union.size <= 2 * widest or shared_values <= _SHARED_VALUES
        self.coordinate: tuple[Any, Any]
        if self._is_shared:
            self.dimension, self.size = name, self._union.size
            self.coordinate = (name, self._union.astype(np.int64))
        else:
            self.dimension, self.size = f"{name}_point", widest
            padded = np.full((len(flights), widest), np.nan)
            for row, own in zip(padded, flights, strict=True):
                row[: own.size] = own
            self.coordinate = (("case", self.dimension), padded)

    def columns_of(self, flights: Array) -> Any:
        """Where one case's flights lie along the dimension."""
        return self._union.searchsorted(flights) if self._is_shared else np.arange(flights.size)


def _curve_dataset(results: Sequence[CaseResult]) -> xr.Dataset:
    """Every case's curves, with NaN at the methods and flights that a case lacks."""
    used = {method for result in results for method in result.figures.methods}
    methods: list[str] = [method for method in METHODS if method in used]
    flight = _FlightAxis("flight", [each.curves.flights for each in results], len(methods))
    inspection = _FlightAxis(
        "inspection", [each.curves.inspections for each in results], len(methods)
    )

    shape = (len(results), len(methods), flight.size)
    by_method: dict[str, Any] = {"converged": np.ones(shape, bool)}
    for name in ("sfpof", "sfhpof", "sfpof_error"):
        by_method[name] = np.full(shape, np.nan)
    cumulative_pof, hours = np.full((2, len(results), flight.size), np.nan)
    detected = np.full((len(results), len(methods), inspection.size), np.nan)
    for index, result in enumerate(results):
        curves = result.curves
        rows = np.array([methods.index(method) for method in result.figures.methods])[:, None]
        columns = flight.columns_of(curves.flights)
        for name, values in by_method.items():
            values[index, rows, columns] = getattr(curves, name)
        cumulative_pof[index, columns] = curves.cumulative_pof
        hours[index, columns] = curves.flights * result.figures.hours_per_flight
        detected[index, rows, inspection.columns_of(curves.inspections)] = curves.detected

    by_flight = ("case", flight.dimension)
    variables = {
        name: _variable(("case", "sfpof_method", flight.dimension), by_method[name], long_name)
        for name, long_name in _CURVES.items()
    }
    variables["cumulative_pof"] = _variable(
        by_flight, cumulative_pof, "probability of failure so far"
    )
    variables["detected"] = _variable(
        ("case", "sfpof_method", inspection.dimension), detected, "share found"
    )
    coordinates = {
        "sfpof_method": _texts(methods),
        "flight": flight.coordinate,
        "inspection": inspection.coordinate,
        "hours": (by_flight, hours),
    }
    return xr.Dataset(variables, coordinates)


def _description(solved: SolvedCase, matrix: RiskMatrix) -> dict[str, Any]:
    """One case's words and flags, by the names of their variables."""
    item, result, figures = solved.item, solved.result, solved.result.figures
    aircraft = item.aircraft or ""
    rarm = classify(
        figures.peak_sfhpof, aircraft=aircraft, severity=item.severity or "", matrix=matrix
    )
    return {
        "title": figures.title,
        "tail_number": item.tail,
        "location": item.location,
        "aircraft": aircraft,
        "severity": rarm.severity,
        "rarm_index": rarm.index,
        "risk": rarm.risk,
        "usaf_band": USAF.band(figures.peak_sfpof),
        "life_band": MIL_STD_882D.band(figures.life_pof),
        "classified_method": figures.method,
        "solver": figures.solver,
        "warnings": "\n".join(result.diagnostics),
        "diagnostics": diagnostics_to_json(result.diagnostics),
        "sources": "\n".join(solved.sources),
        "inputs": result.inputs,
        "input_digest": digest_of(result.inputs),
        "risk_confirmed": rarm.confirmed,
        "case_converged": figures.converged,
    }


_WORDS = (
    *("title", "tail_number", "location", "aircraft", "severity", "rarm_index", "risk"),
    *("usaf_band", "life_band", "classified_method", "solver", "warnings", "diagnostics"),
    *("sources", "inputs", "input_digest"),
)
_FLAGS = {
    "risk_confirmed": "whether risk's cell is confirmed",
    "case_converged": "whether every value converged",
}


def _variables_by_case(solved: Sequence[SolvedCase], matrix: RiskMatrix) -> dict[str, xr.Variable]:
    descriptions = [_description(each, matrix) for each in solved]
    figures = [each.result.figures for each in solved]
    variables = {}
    for name in _WORDS:
        words = _texts(each[name] for each in descriptions)
        variables[name] = _variable("case", words, name.replace("_", " "))
    for name, long_name in _FIGURES.items():
        values = np.array([getattr(each, name) for each in figures], float)
        variables[name] = _variable("case", values, long_name)
    for name, long_name in _FLAGS.items():
        flags = np.array([each[name] for each in descriptions], bool)
        variables[name] = _variable("case", flags, long_name)
    for layout in _ENTRIES:
        hours = np.array([each.entries[layout.scheme] for each in figures])
        variables[layout.variable] = _variable(
            ("case", layout.dimension),
            hours.reshape(-1, len(layout.labels)),
            f"hours of entry to each {layout.scheme} level",
        )
    return variables


def to_dataset(
    solved: Sequence[SolvedCase], failed: Sequence[FailedCase], request: BatchRequest
) -> xr.Dataset:
    """Classify the cases that were solved, and lay the whole batch out."""
    matrix = request.matrix or provisional_matrix()
    curves = _curve_dataset([each.result for each in solved])
    variables: dict[Any, Any] = {
        **curves.data_vars.variables,
        **_variables_by_case(solved, matrix),
        "failure": _variable("failed_case", _texts(f.problem for f in failed), "what is wrong"),
        "failed_tail_number": _variable("failed_case", _texts(f.item.tail for f in failed), "tail"),
    }
    coordinates: dict[Any, Any] = {
        **curves.coords.variables,
        **{layout.dimension: np.array(layout.labels) for layout in _ENTRIES},
        "case": _texts(each.item.name for each in solved),
        "failed_case": _texts(each.item.name for each in failed),
    }
    attributes = {
        "kind": "batch",
        "format_version": FORMAT_VERSION,
        "riskengine_version": __version__,
        "period_hours": request.period or math.nan,
        "period_flights": float(request.period_flights or math.nan),
        # The first release looked for peaks only at report points, and its files may have 0 here.
        "every_flight": 1,
        "risk_matrix": matrix.model_dump_json(),
        # Those of the batch as a whole. Each case's own are in the variables of the same names.
        **as_attributes(file_diagnostics(matrix)),
    }
    return xr.Dataset(variables, coordinates, attributes)


def require_batch(batch: xr.Dataset) -> None:
    """Refuse a dataset of another kind."""
    if batch.attrs.get("kind") != "batch":
        raise InputError("is not the result of a batch", "give a result of `riskengine batch`")


def batch_matrix(batch: xr.Dataset) -> RiskMatrix:
    """The risk matrix that a batch was classified with."""
    require_batch(batch)
    return RiskMatrix.from_dict(json.loads(batch.attrs["risk_matrix"]))


def diagnostics_by_case(batch: xr.Dataset) -> dict[str, tuple[Diagnostic, ...]]:
    """Each case's diagnostics, by its name. An older result holds only their text."""
    texts = batch["warnings"].values.tolist()
    records = ["[]"] * len(texts)
    if "diagnostics" in batch.data_vars:
        records = batch["diagnostics"].values.tolist()
    stored = list(zip(texts, records, strict=True))
    # Many cases have the very same ones, which are then read only once.
    read = {
        (text, record): from_attributes({"warnings": text, "diagnostics": record})
        for text, record in set(stored)
    }
    names = batch["case"].values.tolist()
    return {name: read[own] for name, own in zip(names, stored, strict=True)}


def batch_member(batch: xr.Dataset, name: str) -> tuple[Case, xr.Dataset]:
    """One case of a batch, and its curves laid out as `sfpof` returns them."""
    require_batch(batch)
    if name not in batch.indexes["case"]:
        raise InputError(f"{name!r} is not in the batch", "use a name from its `case` coordinate")
    member = batch.sel(case=name, drop=True)
    case = Case.from_dict(json.loads(member["inputs"].item()))
    result = member[[*_CURVES, "cumulative_pof", "detected"]]
    result = result.sel(sfpof_method=list(case.analysis.methods))
    # Drop the flights that only other cases have, in either layout of `_FlightAxis`.
    for axis, variable in (("flight", "sfpof"), ("inspection", "detected")):
        dimension = result[variable].dims[-1]
        result = result.isel({dimension: result[variable][0].notnull().values})
        flights = result[axis].values.astype(np.int64)
        result = result.drop_vars(axis).rename({dimension: axis}).assign_coords({axis: flights})
    own = ["title", "solver", "hours_per_flight", "warnings", "inputs", "input_digest"]
    if "diagnostics" in member.data_vars:
        own.append("diagnostics")
    result.attrs = {
        "kind": "risk",
        **{key: batch.attrs[key] for key in ("format_version", "riskengine_version")},
        **{key: member[key].item() for key in own},
        "tolerance": case.tolerance,
    }
    return case, result
