"""A risk result in the terminal, and as JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from riskengine.cli.common import print_table, say
from riskengine.decision.classification.survey import Survey
from riskengine.solver.totals import SMALLEST_RESOLVED

_MOST_ROWS = 16


def _rows_to_show(result: xr.Dataset) -> list[int]:
    """All the report points if they are few; otherwise the peaks, and an even spread."""
    flights, stops = result["flight"].values, result["inspection"].values
    if flights.size <= _MOST_ROWS:
        return list(range(flights.size))
    values = result["sfpof"].values
    # Risk peaks just before each inspection. Among many, the highest of those are shown.
    before = np.flatnonzero(np.isin(flights, stops))
    before = before[np.argsort(-values[0, before])[:10]]
    after = np.flatnonzero(np.isin(flights, stops + 1)) if stops.size <= 5 else before[:0]
    even = flights.searchsorted(np.linspace(0, flights[-1], 6 if before.size else 11)[1:])
    return np.unique(np.concatenate((before, after, even, values.argmax(axis=1)))).tolist()


def _print_curves(result: xr.Dataset, methods: list[str]) -> None:
    # Indexed by numpy, since xarray's own indexing imports dask wherever that is installed.
    rows = _rows_to_show(result)
    shown = {
        name: each.values[..., rows]
        for name, each in result.variables.items()
        if "flight" in each.dims
    }
    marks = np.where(shown["converged"], " ", "*")
    columns = {"Flight": shown["flight"], "Hours": [f"{hours:.1f}" for hours in shown["hours"]]}
    for method, values, flags in zip(methods, shown["sfpof"], marks, strict=True):
        columns[f"{method} "] = [f"{v:.3e}{flag}" for v, flag in zip(values, flags, strict=True)]
    if "cumulative_pof" in shown:
        columns["Cumulative"] = [f"{value:.3e}" for value in shown["cumulative_pof"]]
    points = f"{len(rows)} of {result.sizes['flight']} report points"
    say(f"SFPOF by {result.attrs['solver']}, at {points}")
    print_table(list(columns), zip(*columns.values(), strict=True), left=0)
    if result.attrs["solver"] != "quadrature":
        relative = shown["sfpof_error"] / np.maximum(shown["sfpof"], SMALLEST_RESOLVED)
        say(f"The largest standard error above is {relative.max():.1%}.")
    if "*" in marks:
        say("* misses the target accuracy")


def _print_surveys(result: xr.Dataset, surveys: Mapping[str, Survey]) -> None:
    first = next(iter(surveys.values()))
    hours = result.attrs["hours_per_flight"]

    def when(flight: int | None) -> str:
        by = "" if first.is_exact else "by "
        return "not reached" if flight is None else f"{by}{flight} ({flight * hours:.0f} h)"

    scope = "Over every flight" if first.is_exact else "At the report points only,"
    say(f"\n{scope} to {result['flight'].values[-1]}")
    print_table(
        ["Method", "Peak", "At flight", *(f"First above {limit:g}" for limit in first.first_above)],
        (
            [method, f"{found.peak:.3e}", found.peak_flight, *map(when, found.first_above.values())]
            for method, found in surveys.items()
        ),
    )


def print_result(result: xr.Dataset, surveys: Mapping[str, Survey]) -> None:
    """Print a short table of the curves, the shares found, and the peaks and crossings."""
    methods = list(surveys)
    if result.attrs["title"]:
        say(f"{result.attrs['title']}\n")
    _print_curves(result, methods)
    if stops := result.sizes["inspection"]:
        say(
            "\nShare found"
            + (f", at the first {_MOST_ROWS} of {stops}" if stops > _MOST_ROWS else "")
        )
        rows = zip(result["inspection"].values, result["detected"].values.T, strict=True)
        lines = [[flight, *(f"{share:.4g}" for share in shares)] for flight, shares in rows]
        print_table(["After flight", *methods], lines[:_MOST_ROWS], left=0)
    _print_surveys(result, surveys)


def as_json(result: xr.Dataset, surveys: Mapping[str, Survey]) -> dict[str, Any]:
    """The whole result, with each variable that has a method dimension keyed by method."""
    about = ("kind", "title", "riskengine_version", "solver", "input_digest")
    answer: dict[str, Any] = {key: result.attrs[key] for key in about}
    for name, variable in result.variables.items():
        is_by_method = "sfpof_method" in variable.dims and name != "sfpof_method"
        values = variable.values
        answer[str(name)] = dict(zip(surveys, values, strict=True)) if is_by_method else values
    answer["summary"] = {
        method: {
            "peak": found.peak,
            "peak_flight": found.peak_flight,
            "first_above": {f"{limit:g}": flight for limit, flight in found.first_above.items()},
            "every_flight_searched": found.is_exact,
        }
        for method, found in surveys.items()
    }
    return {**answer, "warnings": result.attrs["warnings"].splitlines()}
