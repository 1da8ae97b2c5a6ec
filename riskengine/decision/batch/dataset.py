"""The dataset of a batch, and the way back from it to one case."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from riskengine.core.errors import InputError
from riskengine.decision.batch.case import BatchCase
from riskengine.decision.batch.job import CURVES
from riskengine.decision.classification.rarm import RiskMatrix, classify
from riskengine.decision.classification.schemes import MIL_STD_882D, USAF
from riskengine.decision.jobs.job import Outcome
from riskengine.model.analysis import METHODS
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.version import FORMAT_VERSION, __version__

# Cases share one axis of flights, unless that would be both this large and mostly empty.
_SHARED_VALUES = 5_000_000

_FACTS = {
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
_ENTRIES = {
    "RARM": ("rarm_entry_hours", "rarm_level", (1, 2, 3, 4)),
    USAF.name: ("usaf_entry_hours", "usaf_limit", USAF.boundaries),
    MIL_STD_882D.name: ("life_entry_hours", "life_limit", MIL_STD_882D.boundaries),
}
_CURVE_NAMES = (
    "probability of failure per flight",
    "probability of failure per flight hour",
    "estimated absolute numerical error of sfpof",
    "whether sfpof met the target accuracy",
)


def _texts(values: Iterable[str]) -> Any:
    """Strings that HDF5 can hold."""
    safe = [
        text if text.isascii() else text.encode(errors="backslashreplace").decode()
        for text in values
    ]
    array = np.array([text.replace("\0", "") for text in safe], dtype=object)
    return array if safe else array.astype(str)


class _Axis:
    """The flights of every case, laid along one dimension.

    It is their union, under `name`. Where that would be mostly empty it is `name`_point, along
    which each case's flights start from the left, and `name` is then a coordinate by case.
    """

    def __init__(self, name: str, flights: Sequence[Array], methods: int) -> None:
        union = np.unique(np.concatenate([np.empty(0), *flights]))
        widest, rows = max(map(len, flights), default=0), len(flights) * methods
        self.is_shared = union.size <= 2 * widest or rows * union.size <= _SHARED_VALUES
        self.size = union.size if self.is_shared else widest
        self.dimension = name if self.is_shared else f"{name}_point"
        self._union = union
        self.coordinate: tuple[Any, Any] = (name, union.astype(np.int64))
        if not self.is_shared:
            padded = np.full((len(flights), widest), np.nan)
            for row, own in zip(padded, flights, strict=True):
                row[: own.size] = own
            self.coordinate = (("case", self.dimension), padded)

    def places(self, flights: Array) -> Any:
        return self._union.searchsorted(flights) if self.is_shared else np.arange(flights.size)


def _curves(outcomes: Sequence[Outcome], facts: Sequence[dict[str, Any]]) -> tuple[Any, Any]:
    """The variables and coordinates of the cases' own results."""
    used = {method for each in facts for method in each["methods"]}
    methods = [method for method in METHODS if method in used]
    blocks, shares = [], []
    for outcome, each in zip(outcomes, facts, strict=True):
        numbers, count = np.frombuffer(outcome.numbers, "<f8"), len(each["methods"])
        split = each["flights"] * (2 + len(CURVES) * count)
        blocks.append(numbers[:split].reshape(-1, each["flights"]))
        shares.append(numbers[split:].reshape(count + 1, each["inspections"]))
    flight = _Axis("flight", [block[0] for block in blocks], len(methods))
    stop = _Axis("inspection", [share[0] for share in shares], len(methods))

    shape = (len(outcomes), len(methods), flight.size)
    curves, converged = np.full((len(CURVES) - 1, *shape), np.nan), np.ones(shape, bool)
    cumulative, hours = np.full((2, len(outcomes), flight.size), np.nan)
    detected = np.full((*shape[:2], stop.size), np.nan)
    for index, (block, share, each) in enumerate(zip(blocks, shares, facts, strict=True)):
        rows = np.array([methods.index(method) for method in each["methods"]])[:, None]
        columns, own = flight.places(block[0]), block[2:].reshape(len(CURVES), rows.size, -1)
        curves[:, index][:, rows, columns], converged[index, rows, columns] = own[:-1], own[-1]
        cumulative[index, columns] = block[1]
        hours[index, columns] = block[0] * each["hours_per_flight"]
        detected[index, rows, stop.places(share[0])] = share[1:]

    along, found = ("case", "sfpof_method", flight.dimension), ("case", "sfpof_method")
    variables = {
        name: (along, values, text)
        for name, values, text in zip(CURVES, (*curves, converged), _CURVE_NAMES, strict=True)
    } | {
        "cumulative_pof": (along[::2], cumulative, "probability of failure so far"),
        "detected": ((*found, stop.dimension), detected, "share found"),
    }
    return variables, {
        "sfpof_method": _texts(methods),
        "flight": flight.coordinate,
        "inspection": stop.coordinate,
        "hours": (along[::2], hours),
    }


def to_dataset(
    run: Sequence[tuple[BatchCase, Outcome, dict[str, Any]]],
    matrix: RiskMatrix,
    period: float | None,
    period_flights: int | None,
) -> xr.Dataset:
    """Lay a batch's outcomes and their facts out, and classify them."""
    items = [item for item, _, each in run if each]
    outcomes = [outcome for _, outcome, each in run if each]
    failed = [(item, outcome) for item, outcome, each in run if not each]
    facts = [each for *_, each in run if each]
    classes = [
        classify(
            each["peak_sfhpof"],
            aircraft=item.aircraft or "",
            severity=item.severity or "",
            matrix=matrix,
        )
        for item, each in zip(items, facts, strict=True)
    ]
    texts = {
        "title": (each["title"] for each in facts),
        "tail_number": (item.tail for item in items),
        "location": (item.location for item in items),
        "aircraft": (item.aircraft or "" for item in items),
        "severity": (each.severity for each in classes),
        "rarm_index": (each.index for each in classes),
        "risk": (each.risk for each in classes),
        "usaf_band": (USAF.band(each["peak_sfpof"]) for each in facts),
        "life_band": (MIL_STD_882D.band(each["life_pof"]) for each in facts),
        "classified_method": (each["method"] for each in facts),
        "solver": (each["solver"] for each in facts),
        "warnings": ("\n".join(each["warnings"]) for each in facts),
        "sources": ("\n".join(outcome.sources) for outcome in outcomes),
        "inputs": (outcome.inputs for outcome in outcomes),
        "input_digest": (hashlib.sha256(each.inputs.encode()).hexdigest() for each in outcomes),
    }
    variables, coordinates = _curves(outcomes, facts)
    for name, values in texts.items():
        variables[name] = ("case", _texts(values), name.replace("_", " "))
    for name, text in _FACTS.items():
        variables[name] = ("case", np.array([each[name] for each in facts], float), text)
    for name, flags, text in (
        (
            "risk_confirmed",
            [each.confirmed for each in classes],
            "whether risk's cell is confirmed",
        ),
        ("case_converged", [each["converged"] for each in facts], "whether every value converged"),
    ):
        variables[name] = ("case", np.array(flags, bool), text)
    for scheme, (name, dimension, labels) in _ENTRIES.items():
        hours = np.array([each["entries"][scheme] for each in facts]).reshape(-1, len(labels))
        variables[name] = (("case", dimension), hours, f"hours of entry to each {scheme} level")
        coordinates[dimension] = np.array(labels)
    variables["failure"] = ("failed_case", _texts(o.problem for _, o in failed), "what is wrong")
    variables["failed_tail_number"] = ("failed_case", _texts(i.tail for i, _ in failed), "tail")
    coordinates["case"] = _texts(item.name for item in items)
    coordinates["failed_case"] = _texts(item.name for item, _ in failed)
    attributes = {
        "kind": "batch",
        "format_version": FORMAT_VERSION,
        "riskengine_version": __version__,
        "period_hours": math.nan if period is None else period,
        "period_flights": float(period_flights or math.nan),
        # Earlier versions looked only at report points, unless asked.
        "every_flight": 1,
        "risk_matrix": matrix.model_dump_json(),
    }
    data = {
        name: (dims, values, {"long_name": text})
        for name, (dims, values, text) in variables.items()
    }
    return xr.Dataset(data, coordinates, attributes)


def require_batch(batch: xr.Dataset) -> None:
    """Refuse a dataset of another kind."""
    if batch.attrs.get("kind") != "batch":
        raise InputError("is not the result of a batch", "give a result of `riskengine batch`")


def batch_matrix(batch: xr.Dataset) -> RiskMatrix:
    """The risk matrix that a batch was classified with."""
    require_batch(batch)
    return RiskMatrix.from_dict(json.loads(batch.attrs["risk_matrix"]))


def batch_member(batch: xr.Dataset, name: str) -> tuple[Case, xr.Dataset]:
    """One case of a batch, and its curves laid out as `sfpof` returns them."""
    require_batch(batch)
    if name not in batch.indexes["case"]:
        raise InputError(f"{name!r} is not in the batch", "use a name from its `case` coordinate")
    one = batch.sel(case=name, drop=True)
    case = Case.from_dict(json.loads(one["inputs"].item()))
    result = one[[*CURVES, "cumulative_pof", "detected"]]
    result = result.sel(sfpof_method=list(case.analysis.methods))
    for axis, variable in (("flight", "sfpof"), ("inspection", "detected")):
        dimension = result[variable].dims[-1]
        result = result.isel({dimension: result[variable][0].notnull().values})
        flights = result[axis].values.astype(np.int64)
        result = result.drop_vars(axis).rename({dimension: axis}).assign_coords({axis: flights})
    own = ("title", "solver", "hours_per_flight", "warnings", "inputs", "input_digest")
    result.attrs = {
        "kind": "risk",
        **{key: batch.attrs[key] for key in ("format_version", "riskengine_version")},
        **{key: one[key].item() for key in own},
        "tolerance": case.analysis.tolerance,
    }
    return case, result
