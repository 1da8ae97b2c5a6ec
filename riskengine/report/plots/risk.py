"""The risk curve: SFPOF against flights, on a log scale."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from riskengine.report.plots.style import COLOURS, GUIDE_COLOUR, LIMIT_COLOUR, new_figure, plain

# Methods often coincide, so each later one is drawn thinner or broken, over the earlier ones.
METHOD_STYLES: dict[str, dict[str, Any]] = {
    "lincoln": {"color": COLOURS[0], "linewidth": 2.6},
    "prof-v2": {"color": COLOURS[5], "linewidth": 1.4, "linestyle": (0, (2, 2))},
    "prof-v3.0": {"color": COLOURS[4], "linewidth": 1.6, "linestyle": (0, (6, 3))},
    "prof-v3.2": {"color": COLOURS[2], "linewidth": 2.6},
    "freudenthal": {"color": COLOURS[6], "linewidth": 1.2},
}
_LOWEST_SHOWN = 1e-16


def draw_guides(axes: Axes, result: xr.Dataset, limits: Sequence[float]) -> None:
    """Give axes of SFPOF against flights their scales, inspections and limits."""
    horizon, hours = int(result["flight"][-1]), float(result.attrs["hours_per_flight"])
    stops = [flight for flight in result["inspection"].values if flight <= horizon]
    if stops:
        alpha = min(1.0, max(0.15, 12 / len(stops)))
        style: dict[str, Any] = {
            "color": GUIDE_COLOUR,
            "linestyle": ":",
            "linewidth": 1.0,
            "alpha": alpha,
        }
        axes.vlines(stops, 0, 1, transform=axes.get_xaxis_transform(), label="inspection", **style)
    for limit in limits:
        axes.axhline(limit, color=LIMIT_COLOUR, linewidth=0.9, linestyle="--")
        where = axes.get_yaxis_transform()
        axes.text(0.01, limit, f"limit {limit:g}", color=LIMIT_COLOUR, va="bottom", transform=where)

    shown = np.append(result["sfpof"].values.ravel(), limits)
    top = max(shown.max(), 10 * _LOWEST_SHOWN)
    bottom = min(max(shown.min(), _LOWEST_SHOWN), top / 10)
    axes.set_ylim(10.0 ** math.floor(math.log10(bottom / 1.5)), min(top * 10, 2.0))
    axes.set_yscale("log")
    axes.set(xlim=(0, horizon * 1.02), xlabel="Flight", ylabel="Probability of failure per flight")
    upper = axes.secondary_xaxis(
        "top", (lambda n: np.multiply(n, hours), lambda h: np.divide(h, hours))
    )
    upper.set_xlabel("Flight hours")
    for axis in (axes.xaxis, upper.xaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def plot_risk(result: xr.Dataset, *, limits: Sequence[float] = (1e-7, 1e-5)) -> Figure:
    """Draw each method's curve, with the inspections and the per-flight `limits`."""
    figure, (axes,) = new_figure(size=(8.5, 5.2))
    flights = result["flight"].values
    for method in result["sfpof_method"].values:
        curve = result.sel(sfpof_method=method)
        values, errors = curve["sfpof"].values, curve["sfpof_error"].values
        style = METHOD_STYLES[str(method)]
        marker = "o" if flights.size <= 30 else ""
        axes.plot(
            flights, np.maximum(values, 1e-300), label=method, marker=marker, markersize=3, **style
        )
        if result.attrs["solver"] != "quadrature":
            low, high = np.maximum(values - 2 * errors, 1e-300), values + 2 * errors
            axes.fill_between(flights, low, high, color=style["color"], alpha=0.15, linewidth=0)
    missed = ~result["converged"].values
    if missed.any():
        at = np.broadcast_to(flights, missed.shape)[missed]
        axes.plot(
            at, result["sfpof"].values[missed], "x", color=LIMIT_COLOUR, label="not converged"
        )
    draw_guides(axes, result, limits)
    figure.suptitle(textwrap.fill(plain(result.attrs["title"] or "Risk curve"), 80, max_lines=2))
    if result.attrs["solver"] != "quadrature":
        note = "Sampled at the report points. Shading is ±2 standard errors."
        axes.text(0.99, 0.02, note, ha="right", color=GUIDE_COLOUR, transform=axes.transAxes)
    figure.legend(loc="outside lower center", ncols=7, frameon=False, columnspacing=1.2)
    return figure
