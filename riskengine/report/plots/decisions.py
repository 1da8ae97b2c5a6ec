"""Risk curves for decisions: an inspection plan, an update from findings, confidence bands."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskengine.decision.planning.schedule import Schedule
from riskengine.decision.runs import run_at
from riskengine.report.plots.risk import METHOD_STYLES, draw_guides
from riskengine.report.plots.style import COLOURS, GUIDE_COLOUR, new_figure, plain

_SIZE = (8.5, 5.2)
_POINTS = 400


def add_title(figure: Figure, result: xr.Dataset, subject: str) -> None:
    """Head a figure with its case's title, and what it shows."""
    title = textwrap.shorten(result.attrs["title"], 85, placeholder="...")
    figure.suptitle(f"{plain(title)}\n{subject}" if title else subject)


def _curve(axes: Axes, values: xr.DataArray, **style: object) -> None:
    marker = "o" if values.size <= 30 else ""
    shown = np.maximum(values.values, 1e-300)
    axes.plot(values["flight"], shown, marker=marker, markersize=3, **style)  # type: ignore[arg-type]


def _legend(figure: Figure, columns: int = 4) -> None:
    figure.legend(loc="outside lower center", ncols=columns, frameon=False)


def plot_schedule(schedule: Schedule) -> Figure:
    """Draw the risk under a plan, beside the risk with no inspection."""
    figure, (axes,) = new_figure(size=_SIZE)
    stops = np.array([*schedule.inspections, *schedule.kept], dtype=int)
    even = np.linspace(schedule.today + 1, schedule.horizon, _POINTS).astype(int)
    flights = np.unique(np.concatenate((even, stops, stops + 1)))
    flights = flights[(flights > schedule.today) & (flights <= schedule.horizon)]
    planned = run_at(schedule.case, [schedule.method], flights)
    bare = run_at(schedule.case, [schedule.method], flights, inspection=())
    _curve(axes, bare["sfpof"][0], color=GUIDE_COLOUR, linewidth=1.0, label="no inspection")
    _curve(axes, planned["sfpof"][0], color=COLOURS[0], linewidth=2.0, label="the plan")
    draw_guides(axes, planned, [schedule.limit])
    axes.set_ylim(schedule.limit * 1e-5, min(schedule.limit * 1e3, 2.0))
    kinds = list(dict.fromkeys(schedule.kinds))
    for kind, marker in zip(kinds if len(kinds) > 1 else (), "^soDvP", strict=False):
        times = np.array(schedule.inspections)[np.array(schedule.kinds) == kind]
        where = axes.get_xaxis_transform()
        axes.plot(
            times, np.full(times.size, 0.03), f"k{marker}", transform=where, label=plain(kind)
        )
    count = len(schedule.inspections)
    add_title(figure, planned, f"{count} planned inspection{'s' * (count != 1)}, {schedule.method}")
    _legend(figure)
    return figure


def plot_update(result: xr.Dataset) -> Figure:
    """Draw the risk from today on, before and after the findings, which are marked in the past."""
    figure, (axes,) = new_figure(size=_SIZE)
    for order, method in enumerate(result["sfpof_method"].values):
        prior, posterior = result["sfpof"].sel(sfpof_method=method)
        colour = METHOD_STYLES[str(method)]["color"]
        # Methods often coincide, so each later one is thinner.
        width = 3.2 * 0.6**order + 0.3
        _curve(axes, posterior, color=colour, linewidth=width, label=f"{method}, with findings")
        _curve(axes, prior, color=colour, linewidth=1.0, linestyle="--", label=f"{method}, prior")
    draw_guides(axes, result, result["limit"].values.tolist())
    axes.axvspan(0, result.attrs["today"], color=GUIDE_COLOUR, alpha=0.08, linewidth=0)
    where = axes.get_xaxis_transform()
    axes.text(result.attrs["today"], 0.98, "today ", ha="right", va="top", transform=where)
    found = np.isfinite(result["measured_size"].values)
    for chosen, face, label in ((~found, "white", "nothing found"), (found, "k", "crack measured")):
        if chosen.any():
            flights = result["finding_flight"].values[chosen]
            heights = np.full(flights.size, 0.03)
            axes.plot(flights, heights, "k^", markerfacecolor=face, transform=where, label=label)
    add_title(figure, result, "Risk from today on")
    _legend(figure, 3)
    return figure


def plot_bands(result: xr.Dataset, *, limits: Sequence[float] = (1e-7, 1e-5)) -> Figure:
    """Draw each method's curve inside its confidence band."""
    figure, (axes,) = new_figure(size=_SIZE)
    for method in result["sfpof_method"].values:
        own, colour = result.sel(sfpof_method=method), METHOD_STYLES[str(method)]["color"]
        lower, upper = np.maximum(own["sfpof_band"].values, 1e-300)
        axes.fill_between(own["flight"], lower, upper, color=colour, alpha=0.15, linewidth=0)
        axes.plot(own["flight"], upper, color=colour, linewidth=0.7)
        _curve(axes, own["sfpof"], color=colour, linewidth=2.0, label=method)
    draw_guides(axes, result.assign(sfpof=result["sfpof_band"]), limits)
    add_title(
        figure, result, f"Best fit, and {100 * result.attrs['confidence']:g}% confidence band"
    )
    _legend(figure, 6)
    return figure
