"""The risk curve: SFPOF against time, on a log scale."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from riskengine.report.curves import clock_of, drawn_curves
from riskengine.report.plots.style import (
    COLOURS,
    GUIDE_COLOUR,
    LIMIT_COLOUR,
    Ax,
    add_legend,
    add_title,
    new_figure,
    time_axis,
)
from riskengine.report.words import DEFAULT_LIMITS, Clock
from riskengine.solver.curve.base import STANDARD_ERRORS, margin_of
from riskengine.solver.totals import SMALLEST_RESOLVED

# Methods often coincide, so each later one is drawn thinner or broken, over the earlier ones.
METHOD_STYLES: dict[str, dict[str, Any]] = {
    "lincoln": {"color": COLOURS[0], "linewidth": 2.6},
    "prof-v2": {"color": COLOURS[5], "linewidth": 1.4, "linestyle": (0, (2, 2))},
    "prof-v3.0": {"color": COLOURS[4], "linewidth": 1.6, "linestyle": (0, (6, 3))},
    "prof-v3.2": {"color": COLOURS[2], "linewidth": 2.6},
    "freudenthal": {"color": COLOURS[6], "linewidth": 1.2},
}
SIZE = (8.5, 5.2)
# With no more points than this, each is marked, since the straight lines between would mislead.
FEW_POINTS = 30
# A risk of 0 is drawn as this, far under the axis, so that its line leaves the plot downwards.
_ALMOST_ZERO = 1e-300


def draw_curve(
    axes: Axes, clock: Clock, flights: ArrayLike, values: ArrayLike, **style: Any
) -> None:
    """Draw SFPOF on these flights. Where they are few, each is marked."""
    marker = "o" if np.size(flights) <= FEW_POINTS else ""
    times, shown = clock.lead(np.asarray(flights)), np.maximum(values, _ALMOST_ZERO)
    axes.plot(times, shown, **{"marker": marker, "markersize": 3, **style})


def draw_guides(axes: Axes, result: xr.Dataset, limits: Sequence[float], clock: Clock) -> None:
    """Give axes of SFPOF against time their scales, inspections and limits."""
    flights, stops = result["flight"].values, result["inspection"].values
    stops = stops[stops <= flights[-1]]
    if stops.size:
        style: dict[str, Any] = {"color": GUIDE_COLOUR, "linestyle": ":", "linewidth": 1.0}
        # The more inspections there are, the fainter their lines.
        style |= {"alpha": min(1.0, max(0.15, 12 / stops.size)), "label": "inspection"}
        axes.vlines(clock.lead(stops), 0, 1, transform=axes.get_xaxis_transform(), **style)
    for limit in limits:
        axes.axhline(limit, color=LIMIT_COLOUR, linewidth=0.9, linestyle="--")
        where = axes.get_yaxis_transform()
        axes.text(0.01, limit, f"limit {limit:g}", color=LIMIT_COLOUR, va="bottom", transform=where)
    time_axis(axes, clock, flights[-1])
    is_in_view = clock.lead(flights) >= axes.get_xlim()[0]
    shown = np.append(result["sfpof"].transpose(..., "flight").values[..., is_in_view], limits)
    if "peak_sfpof" in result:
        shown = np.append(shown, result["peak_sfpof"].values[..., is_in_view])
    top = max(np.nanmax(shown), 10 * SMALLEST_RESOLVED)
    bottom = min(max(np.nanmin(shown), SMALLEST_RESOLVED), top / 10)
    axes.set_ylim(10.0 ** math.floor(math.log10(bottom / 1.5)), min(top * 10, 2.0))
    axes.set(yscale="log", ylabel="Probability of failure per flight")


def draw_risk(
    result: xr.Dataset,
    drawn: xr.Dataset,
    clock: Clock,
    limits: Sequence[float],
    title: str = "",
    ax: Ax = None,
) -> Figure:
    """Draw the curves `drawn`, which are those of `result`, perhaps on more flights."""
    figure, (axes,) = new_figure(size=SIZE, ax=ax)
    flights, is_sampled = drawn["flight"].values, result.attrs["solver"] != "quadrature"
    times, values = clock.lead(flights), drawn["sfpof"].values
    for row, method in enumerate(drawn["sfpof_method"].values.tolist()):
        style = METHOD_STYLES[method]
        draw_curve(axes, clock, flights, values[row], label=method, **style)
        if drawn is not result and result.sizes["flight"] <= FEW_POINTS:
            points = (result["flight"].values, result["sfpof"].values[row])
            draw_curve(axes, clock, *points, color=style["color"], linestyle="")
        if is_sampled:
            margin = margin_of(drawn["sfpof_error"].values[row], is_sampled)
            low, high = np.maximum(values[row] - margin, _ALMOST_ZERO), values[row] + margin
            axes.fill_between(times, low, high, color=style["color"], alpha=0.15, linewidth=0)
    missed = ~drawn["converged"].values
    if missed.any():
        at = np.broadcast_to(times, missed.shape)[missed]
        axes.plot(at, values[missed], "x", color=LIMIT_COLOUR, label="not converged")
    draw_guides(axes, drawn, limits, clock)
    if is_sampled:
        note = f"Sampled at the report points. Shading is ±{STANDARD_ERRORS} standard errors."
        axes.text(0.99, 0.02, note, ha="right", color=GUIDE_COLOUR, transform=axes.transAxes)
    if title:
        add_title(axes, title)
    add_legend(axes, 7)
    return figure


def plot_risk(
    result: xr.Dataset, *, limits: Sequence[float] = DEFAULT_LIMITS, ax: Ax = None
) -> Figure:
    """Draw each method's curve on every flight, with the inspections and per-flight `limits`."""
    title = result.attrs["title"] or "Risk curve"
    return draw_risk(result, drawn_curves(result), clock_of(result), limits, title, ax)
