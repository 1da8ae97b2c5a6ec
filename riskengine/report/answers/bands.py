"""Confidence bands on a risk curve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from riskengine.report.answer import Answer, TextTable
from riskengine.report.answers.datasets import derived_answer, spread_rows
from riskengine.report.curves import inputs_of
from riskengine.report.words import Clock, chance

_COLUMNS = ("sfpof_band", "sfhpof_band", "cumulative_pof_band", "sfpof")
_CURVES = ("Lower", "Best fit", "Upper")


def describe(result: xr.Dataset, *, limits: Sequence[float] = ()) -> Answer:
    """A result of `confidence_bands`."""
    case, about, flights = inputs_of(result), result.attrs, result["flight"].values
    clock, chosen = Clock.of(case), limits or case.analysis.limits
    is_ahead = flights > (clock.today if clock.today < flights[-1] else 0)
    crossings, tables = [], []
    for row, method in enumerate(result["sfpof_method"].values.tolist()):
        lower, upper = result["sfpof_band"].values[:, row]
        curves = np.array([lower, result["sfpof"].values[row], upper])
        for limit in chosen:
            firsts = (next(iter(flights[(v > limit) & is_ahead]), None) for v in curves[::-1])
            crossings.append((method, f"{limit:g}", *(clock.at(n, "not seen") for n in firsts)))
        rows = [
            (*clock.cells(flights[n]), *map(chance, curves[:, n]))
            for n in spread_rows(flights, clock.today)
        ]
        tables.append(TextTable(f"SFPOF by {method}", (*clock.headers(), *_CURVES), rows, left=0))
    if crossings:
        headers = ("Method", "Limit", *_CURVES[::-1])
        note = "The band is known at the report points only, so a limit may be passed sooner."
        tables.insert(
            0, TextTable("First report point above", headers, crossings, left=2, note=note)
        )
    opening = (
        f"{100 * about['confidence']:g}% confidence at each flight, from {about['draws']:,} draws "
        "of the TTCS fit. Every other input is taken as exact."
    )

    def plot() -> Any:
        from riskengine.report.plots.beliefs import plot_bands

        return plot_bands(result, limits=chosen)

    subject, caption = "Confidence bands on the risk", "SFPOF by the best fit, inside its band."
    return derived_answer(result, subject, [opening, *tables], plot, _COLUMNS, caption=caption)
