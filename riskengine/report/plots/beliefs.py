"""Risk curves under more than one belief: an update from findings, and confidence bands."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskengine.core.text import counted
from riskengine.report.curves import clock_of, drawn_curves, through_peaks
from riskengine.report.plots.risk import METHOD_STYLES, SIZE, draw_curve, draw_guides
from riskengine.report.plots.style import Ax, add_legend, add_title, new_figure
from riskengine.report.words import DEFAULT_LIMITS, Clock


def plot_update(result: xr.Dataset, *, ax: Ax = None) -> Figure:
    """Draw the risk from today on, before and after the findings, which are marked in the past."""
    figure, (axes,) = new_figure(size=SIZE, ax=ax)
    clock, flights = clock_of(result), result["flight"].values
    posterior = drawn_curves(result.isel(belief=1)).sel(flight=slice(flights[0], None))
    for order, method in enumerate(result["sfpof_method"].values):
        known, prior = through_peaks(result.isel(belief=0, sfpof_method=order))
        values = posterior["sfpof"].values[order]
        colour = METHOD_STYLES[str(method)]["color"]
        # Methods often coincide, so each later one is thinner.
        style = {"linewidth": 3.2 * 0.6**order + 0.3, "label": f"{method}, with findings"}
        draw_curve(axes, clock, posterior["flight"].values, values, color=colour, **style)
        style = {"linewidth": 1.0, "linestyle": "--", "label": f"{method}, prior"}
        draw_curve(axes, clock, known, prior, color=colour, **style)
    draw_guides(axes, result, result["limit"].values.tolist(), clock)
    _mark_findings(axes, result, clock)
    subject = "Risk from today on"
    if result["finding_flight"].size:
        subject += f", after {counted(result['finding_flight'].size, 'past inspection')}"
    add_title(axes, result.attrs["title"], subject)
    add_legend(axes, 3)
    return figure


def _mark_findings(axes: Axes, result: xr.Dataset, clock: Clock) -> None:
    """A triangle just above the time axis for each past inspection that is in view."""
    times = clock.lead(result["finding_flight"].values)
    is_in_view = times >= axes.get_xlim()[0]
    is_measured = np.isfinite(result["measured_size"].values)
    marks = (("nothing found", "white", ~is_measured), ("crack measured", "k", is_measured))
    for label, face, is_chosen in marks:
        at = times[is_chosen & is_in_view]
        if at.size:
            heights, along_axis = np.full(at.size, 0.03), axes.get_xaxis_transform()
            axes.plot(at, heights, "k^", markerfacecolor=face, transform=along_axis, label=label)


def plot_bands(
    result: xr.Dataset, *, limits: Sequence[float] = DEFAULT_LIMITS, ax: Ax = None
) -> Figure:
    """Draw each method's curve inside its confidence band."""
    figure, (axes,) = new_figure(size=SIZE, ax=ax)
    clock = clock_of(result)
    for method in result["sfpof_method"].values:
        own, colour = result.sel(sfpof_method=method), METHOD_STYLES[str(method)]["color"]
        flights, band = through_peaks(own, "sfpof_band")
        lower, upper = np.maximum(band, 1e-300)  # A logarithmic axis cannot show 0.
        axes.fill_between(clock.lead(flights), lower, upper, color=colour, alpha=0.15, linewidth=0)
        axes.plot(clock.lead(flights), upper, color=colour, linewidth=0.7)
        draw_curve(axes, clock, *through_peaks(own), color=colour, lw=2.0, label=method)
    peaks = result.get("peak_sfpof_band", result["sfpof_band"])
    draw_guides(axes, result.assign(sfpof=result["sfpof_band"], peak_sfpof=peaks), limits, clock)
    subject = f"Best fit, and {100 * result.attrs['confidence']:g}% confidence band"
    add_title(axes, result.attrs["title"], subject)
    add_legend(axes, 6)
    return figure
