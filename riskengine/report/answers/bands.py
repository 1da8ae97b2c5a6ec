"""Confidence bands on a risk curve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import xarray as xr

from riskengine.model.records.base import Array
from riskengine.report.answer import Answer, Block, TextTable
from riskengine.report.answers.datasets import derived_answer, spread_rows
from riskengine.report.curves import inputs_of
from riskengine.report.words import Clock, chance

_COLUMNS = ("sfpof_band", "sfhpof_band", "cumulative_pof_band", "sfpof")


def describe(result: xr.Dataset, *, limits: Sequence[float] = ()) -> Answer:
    """A result of `confidence_bands`."""
    case = inputs_of(result)
    clock, limits = Clock.of(case), limits or case.analysis.limits
    methods = result["sfpof_method"].values.tolist()
    lead: list[Block] = [
        f"{100 * result.attrs['confidence']:g}% confidence at each flight, from "
        f"{result.attrs['draws']:,} draws of the TTCS fit. Every other input is taken as exact."
    ]
    if limits:
        lead.append(_crossing_table(result, limits, clock))
    lead += [_method_table(result, method, clock) for method in methods]

    def plot() -> Any:
        from riskengine.report.plots.beliefs import plot_bands

        return plot_bands(result, limits=limits)

    return derived_answer(
        result,
        subject="Confidence bands on the risk",
        lead=lead,
        plot=plot,
        caption="SFPOF by the best fit, inside its confidence band.",
        columns=_COLUMNS,
    )


def _curves(result: xr.Dataset, method: str) -> dict[str, Array]:
    """One method's three curves at the report points, by their headers."""
    lower, upper = result["sfpof_band"].sel(sfpof_method=method).values
    best = result["sfpof"].sel(sfpof_method=method).values
    return {"Lower": lower, "Best fit": best, "Upper": upper}


def _crossing_table(result: xr.Dataset, limits: Sequence[float], clock: Clock) -> TextTable:
    """When each curve first passes each limit. The upper bound comes first, as it is soonest."""
    order = ("Upper", "Best fit", "Lower")
    flights = result["flight"].values
    is_ahead = flights > (clock.today if clock.today < flights[-1] else 0)
    rows = []
    for method in result["sfpof_method"].values.tolist():
        curves = _curves(result, method)
        for limit in limits:
            row = [method, f"{limit:g}"]
            for name in order:
                above = flights[(curves[name] > limit) & is_ahead]
                row.append(clock.at(above[0]) if above.size else "not seen")
            rows.append(row)
    note = "The band is known at the report points only, so a limit may be passed sooner."
    headers = ("Method", "Limit", *order)
    return TextTable("First report point above", headers, rows, left=2, note=note)


def _method_table(result: xr.Dataset, method: str, clock: Clock) -> TextTable:
    flights, curves = result["flight"].values, _curves(result, method)
    rows = []
    for index in spread_rows(flights, clock.today):
        risks = [chance(curve[index]) for curve in curves.values()]
        rows.append((*clock.cells(flights[index]), *risks))
    return TextTable(f"SFPOF by {method}", (*clock.headers(), *curves), rows, left=0)
