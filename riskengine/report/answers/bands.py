"""Confidence bands on a risk curve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import xarray as xr

from riskengine.model.records.base import Array
from riskengine.report.answer import Answer, Block, TextTable
from riskengine.report.answers.datasets import PEAK_COLUMNS, derived_answer, spread_rows
from riskengine.report.curves import highest_ahead, inputs_of, through_peaks
from riskengine.report.words import Clock, chance

_BANDS = ("sfpof_band", "sfhpof_band", "cumulative_pof_band")
_COLUMNS = (*_BANDS, "sfpof", *PEAK_COLUMNS, "peak_sfpof_band")


def describe(result: xr.Dataset, *, limits: Sequence[float] = ()) -> Answer:
    """A result of `confidence_bands`."""
    case = inputs_of(result)
    clock, limits = Clock.of(case), limits or case.analysis.limits
    methods = result["sfpof_method"].values.tolist()
    lead: list[Block] = [
        f"{100 * result.attrs['confidence']:g}% confidence at each flight, from "
        f"{result.attrs['draws']:,} draws of the TTCS fit. Every other input is taken as exact."
    ]
    lead.append(_peak_table(result, clock))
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


def _peak_table(result: xr.Dataset, clock: Clock) -> TextTable:
    """Each method's highest risk by the best fit, with the band on that flight."""
    rows = []
    for method in result["sfpof_method"].values.tolist():
        own = result.sel(sfpof_method=method)
        flight, best = highest_ahead(own, clock.today)
        lower, upper = highest_ahead(own, clock.today, "sfpof_band")[1]
        rows.append((method, clock.at(flight), *map(chance, (lower, float(best), upper))))
    return TextTable("Highest SFPOF", ("Method", "At", "Lower", "Best fit", "Upper"), rows, left=2)


def _crossing_table(result: xr.Dataset, limits: Sequence[float], clock: Clock) -> TextTable:
    """When each curve first passes each limit. The upper bound comes first, as it is soonest."""
    rows = []
    for method in result["sfpof_method"].values.tolist():
        own = result.sel(sfpof_method=method)
        (flights, best), (lower, upper) = through_peaks(own), through_peaks(own, "sfpof_band")[1]
        is_ahead = flights > (clock.today if clock.today < flights[-1] else 0)
        for limit in limits:
            row = [method, f"{limit:g}"]
            for risks in (upper, best, lower):
                above = flights[(risks > limit) & is_ahead]
                row.append(clock.at(above[0]) if above.size else "not seen")
            rows.append(row)
    note = (
        "The band is known at the report points and at the peaks between them, so a limit may be "
        "passed a little sooner."
    )
    headers = ("Method", "Limit", "Upper", "Best fit", "Lower")
    return TextTable("First seen above", headers, rows, left=2, note=note)


def _method_table(result: xr.Dataset, method: str, clock: Clock) -> TextTable:
    flights, curves = result["flight"].values, _curves(result, method)
    rows = []
    for index in spread_rows(flights, clock.today):
        risks = [chance(curve[index]) for curve in curves.values()]
        rows.append((*clock.cells(flights[index]), *risks))
    return TextTable(f"SFPOF by {method}", (*clock.headers(), *curves), rows, left=0)
