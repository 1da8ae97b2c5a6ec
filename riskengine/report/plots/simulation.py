"""Plots of a fleet simulation."""

from __future__ import annotations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from riskengine.core.text import clipped
from riskengine.fleet.summary import summarise
from riskengine.model.records.base import Array
from riskengine.report.plots.style import COLOURS, GUIDE_COLOUR, Ax, add_title, new_figure, plain

_MARKERS = "osD^v"
_MOST_ELEMENTS = 15
_RATE_LABEL = "Failures per flight hour"


def _bars(estimate: xr.DataArray) -> Array:
    """Distances from the mean to the ends of its interval, as `errorbar` takes them."""
    mean, low, high = np.atleast_2d(estimate.values).T
    return np.nan_to_num(np.maximum([mean - low, high - mean], 0.0))


def _style(index: int) -> dict[str, str]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def _short(name: object) -> str:
    return plain(clipped(name, 40))


def _draw_cost_risk(axes: Axes, result: xr.Dataset) -> None:
    summary = summarise(result)
    handles = []
    for index in range(summary.sizes["programme"]):
        cost, rate = summary["total_cost"][index] / 1e6, summary["failure_rate"][index]
        point = axes.errorbar(cost[0], rate[0], _bars(rate), _bars(cost), capsize=3, ls="none")
        for artist in point.get_children():
            artist.set(color=_style(index)["color"])
        point[0].set_marker(_style(index)["marker"])
        handles.append(point[0])
    if (summary["failure_rate"].sel(statistic="mean") > 0).all():
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    axes.margins(0.12)
    axes.legend(handles, [_short(name) for name in summary["programme"].values], fontsize="small")
    axes.set(xlabel=plain("Cost over the fleet's life, $ million"), ylabel=_RATE_LABEL)
    axes.set_title("Cost against risk, with 95% intervals")


def _draw_elements(axes: Axes, result: xr.Dataset) -> None:
    rates = summarise(result, by_element=True)["failure_rate"]
    worst = rates.sel(statistic="mean").max("programme").values
    rates = rates.isel(element=np.argsort(-worst, kind="stable")[:_MOST_ELEMENTS])
    rows, count = np.arange(rates.sizes["element"]), rates.sizes["programme"]
    for index, rate in enumerate(rates):
        # Each programme has its own height within a row.
        shifted = rows + 0.6 * (index - (count - 1) / 2) / count
        name, style = _short(rate["programme"].item()), _style(index)
        bars = axes.errorbar(rate[:, 0], shifted, xerr=_bars(rate), ecolor=style["color"], lw=0.8)
        bars[0].set(linestyle="none", markersize=4, label=name, **style)
    if worst.max() > 0:
        axes.set_xscale("log")
    axes.set_yticks(rows, [_short(name) for name in rates["element"].values], fontsize="small")
    axes.set(xlabel=_RATE_LABEL, ylim=(rows.size - 0.5, -0.5))
    axes.set_title("Element types with the most risk")


def _draw_sizes(axes: Axes, result: xr.Dataset, defect: str) -> None:
    counts = result["size_counts"].sel(defect=defect).sum(["element", "level"]).values
    starts = result["size_from"].values
    # The first and the last bin are open, and are drawn as wide as the others.
    ratio = starts[-1] / starts[-2]
    edges = np.concatenate(([starts[1] / ratio], starts[1:], [starts[-1] * ratio]))
    used = np.flatnonzero(counts.any(axis=0))
    if used.size:
        first, last = used[0], used[-1] + 1
        for index, name in enumerate(result["programme"].values):
            shown, colour = counts[index, first:last], _style(index)["color"]
            axes.stairs(shown, edges[first : last + 1], color=colour, lw=1.5, label=_short(name))
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if last - first < 15 else (1,)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.text(0.5, 0.5, "None found", ha="center", color=GUIDE_COLOUR, transform=axes.transAxes)
    axes.set_xlabel("Length, in" if defect == "crack" else "Area, in²")
    axes.set_ylabel("Number found in a fleet life")
    axes.set_title(f"{defect.capitalize()} size at detection")


def plot_simulation(result: xr.Dataset, *, ax: Ax = None) -> Figure:
    """Cost against risk, the riskiest element types, and the sizes at detection, on four axes."""
    figure, axes = new_figure(2, 2, size=(12.0, 8.5), ax=ax)
    _draw_cost_risk(axes[0], result)
    _draw_elements(axes[1], result)
    _draw_sizes(axes[2], result, "crack")
    _draw_sizes(axes[3], result, "corrosion")
    if result.attrs["title"] and ax is None:
        add_title(axes[0], result.attrs["title"])
    return figure
