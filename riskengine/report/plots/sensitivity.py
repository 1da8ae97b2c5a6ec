"""The tornado, a sweep's curves, and the sizes and toughness values that carry the risk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from riskengine.report.curves import check_curve_count, clock_of, through_peaks, times_to_limit
from riskengine.report.plots.risk import draw_curve, draw_guides
from riskengine.report.plots.style import (
    COLOURS,
    GUIDE_COLOUR,
    Ax,
    add_legend,
    add_title,
    new_figure,
    plain,
    thousands,
)
from riskengine.report.words import DEFAULT_LIMITS, number

_MOST_BARS = 20
# A smaller share of the risk than this is not worth showing.
_LEAST_SHARE = 5e-4
_RESULT_DIMENSIONS = ("sfpof_method", "flight")


def plot_tornado(result: xr.Dataset, *, ax: Ax = None) -> Figure:
    """Draw the largest effects on log SFPOF, and the same inputs' effects on time to the limit.

    `ax` is a pair of axes to draw on.
    """
    shown, clock = result.isel(input=slice(_MOST_BARS)), clock_of(result)
    rows, end = np.arange(shown.sizes["input"]), clock.lead(result.attrs["searched_to"])
    figure, (risk_axes, time_axes) = new_figure(1, 2, size=(11.5, 2.2 + 0.36 * rows.size), ax=ax)
    base = min(clock.lead(float(result["base_flights_to_limit"])), end)
    beyond: list[float] = []  # The heights of the bars that do not reach the limit by `end`.
    for side, (label, offset) in enumerate((("input lowered", -0.19), ("input raised", 0.19))):
        style: dict[str, Any] = {"height": 0.38, "color": COLOURS[side]}
        times = times_to_limit(shown, clock)[:, side]
        effects = shown["log10_change"].values[:, side]
        risk_axes.barh(rows + offset, effects, label=label, **style)
        time_axes.barh(rows + offset, np.minimum(times, end) - base, left=base, **style)
        beyond += (rows[np.isinf(times)] + offset).tolist()
        for row in rows[np.isnan(effects)]:
            risk_axes.text(
                0, row + offset, " not valid", va="center", fontsize=7, color=GUIDE_COLOUR
            )
    if beyond:
        time_axes.plot([end] * len(beyond), beyond, "k>", markersize=4, label="not reached by then")
    ranges = zip(shown["input"].values, shown["value"].values, strict=True)
    risk_axes.set_yticks(
        rows,
        [f"{plain(key)}  ({number(low, 4)} to {number(high, 4)})" for key, (low, high) in ranges],
    )
    time_axes.set_yticks(rows, [""] * rows.size)
    for axes, centre in ((risk_axes, 0.0), (time_axes, base)):
        axes.axvline(centre, color="black", linewidth=0.8)
        axes.set_ylim(rows.size - 0.4, -0.6)
        axes.use_sticky_edges = False
        axes.xaxis.set_major_locator(MaxNLocator(5))
    thousands(time_axes.xaxis)
    time_axes.set_xlabel(f"{clock.label} first above {result.attrs['limit']:g}")
    at = f"{result.attrs['sfpof_method']}, at {clock.at(result.attrs['flight'])}"
    measure, base_risk = "SFPOF", float(result["base_sfpof"])
    if "base_pof" in result:
        measure, base_risk, at = "chance of failure", float(result["base_pof"]), "to the horizon"
    risk_axes.set_xlabel(f"Change in log10 {measure}, from {base_risk:.2e}")
    add_title(risk_axes, result.attrs["title"], f"Effect of each input: {at}")
    add_legend(risk_axes, 3)
    return figure


def plot_sweep(
    result: xr.Dataset,
    *,
    method: str | None = None,
    limits: Sequence[float] = DEFAULT_LIMITS,
    ax: Ax = None,
) -> Figure:
    """Draw one method's curve, by default the first's, for each case of a sweep."""
    result = result.sel(sfpof_method=method or result["sfpof_method"].values[0])
    curves = result["sfpof"]
    keys = [key for key in curves.dims if key not in _RESULT_DIMENSIONS]
    combinations = list(np.ndindex(*(curves.sizes[key] for key in keys)))
    check_curve_count(len(combinations))
    figure, (axes,) = new_figure(size=(10.0, 5.4), ax=ax)
    clock = clock_of(result)
    hours_differ = "usage.hours_per_flight" in keys  # Then only the flights can share an axis.
    if hours_differ:
        clock = replace(clock, in_hours=False)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(combinations)))
    for combination, colour in zip(combinations, colours, strict=True):
        curve = result.isel(dict(zip(keys, combination, strict=True)))
        label = _label_of([curve[key].item() for key in keys])
        draw_curve(axes, clock, *through_peaks(curve), color=colour, label=label)
    draw_guides(axes, result.assign(sfpof=curves.fillna(curves.max())), limits, clock)
    if hours_differ:
        axes.child_axes[-1].remove()  # The second time axis, in hours.
    add_title(axes, result.attrs["title"], f"Sweep, {curves['sfpof_method'].item()}")
    axes.legend(
        title="\n".join(map(str, keys)),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=8,
    )
    return figure


def _label_of(values: list[Any]) -> str:
    """One case of a sweep, by its value of each key."""
    return ", ".join(plain(each) if isinstance(each, str) else number(each, 4) for each in values)


def plot_drivers(result: xr.Dataset, *, ax: Ax = None) -> Figure:
    """Draw the initial sizes and toughness of the parts that fail, beside those of all parts.

    `ax` is three axes to draw on, or one where toughness does not vary.
    """
    # The last band of sizes has no upper end, so it is drawn to twice its lower one.
    size_tops = result["size_high"].values.copy()
    size_tops[-1] = 2 * size_tops[-2]
    if "toughness" in result.dims:
        figure, (by_size, by_toughness, by_both) = new_figure(1, 3, size=(13, 4.8), ax=ax)
        nodes = result["toughness"].values
        toughness_edges = np.concatenate((nodes[:1], (nodes[:-1] + nodes[1:]) / 2, nodes[-1:]))
        _draw_by_size(by_size, result, size_tops)
        _draw_by_toughness(by_toughness, result, toughness_edges)
        _draw_map(figure, by_both, result, size_tops, toughness_edges)
        by_both.set(xlabel=by_size.get_xlabel(), ylabel=by_toughness.get_xlabel())
        titled = by_toughness
    else:
        figure, (titled,) = new_figure(size=(8, 4.8), ax=ax)
        _draw_by_size(titled, result, size_tops)
    when = clock_of(result).at(result.attrs["flight"])
    subject = f"What carries the risk: {result.attrs['sfpof_method']}, at {when}"
    repaired = float(result["repaired_share"])
    if repaired >= _LEAST_SHARE:
        subject += f" (original parts; repairs carry {repaired:.1%})"
    add_title(titled, result.attrs["title"], subject)
    return figure


def _draw_running_shares(axes: Axes, tops: np.ndarray, risk: np.ndarray, fleet: np.ndarray) -> None:
    axes.plot(tops, fleet.cumsum(), color=GUIDE_COLOUR, label="all parts")
    axes.plot(tops, risk.cumsum(), color=COLOURS[1], linewidth=2.2, label="the risk")
    axes.set(ylim=(-0.02, 1.02), ylabel="Share at or below")
    axes.legend(frameon=False)


def _draw_by_size(axes: Axes, result: xr.Dataset, tops: np.ndarray) -> None:
    risk, fleet = result["risk_by_size"].values, result["fleet_by_size"].values
    _draw_running_shares(axes, tops, risk, fleet)
    # Show from where either curve has started to rise, to where both have all but finished.
    has_started = (np.maximum(risk.cumsum(), fleet.cumsum()) > 0.02) & (tops > 1e-30)
    has_finished = np.minimum(risk.cumsum(), fleet.cumsum()) > 0.995
    first, last = tops[has_started].min(initial=tops[-1]), tops[np.argmax(has_finished)]
    label = f"Initial size ({result.attrs['length_unit']})"
    axes.set(xscale="log", xlim=(first / 2, 2 * max(last, first)), xlabel=label)


def _draw_by_toughness(axes: Axes, result: xr.Dataset, edges: np.ndarray) -> None:
    risk, fleet = result["risk_by_toughness"].values, result["fleet_by_toughness"].values
    _draw_running_shares(axes, edges[1:], risk, fleet)
    shown = np.flatnonzero(np.maximum(risk, fleet) > _LEAST_SHARE)
    label = f"Toughness ({result.attrs['toughness_unit']})"
    axes.set(xlim=(edges[shown[0]], edges[shown[-1] + 1]), xlabel=label)


def _draw_map(
    figure: Figure, axes: Axes, result: xr.Dataset, tops: np.ndarray, toughness: np.ndarray
) -> None:
    """The risk per unit of ln size and of toughness. `toughness` holds the edges of its cells."""
    shares = result["risk_map"].values
    rows = np.flatnonzero(np.isfinite(shares).any(axis=1))
    columns = np.flatnonzero(np.isfinite(shares).any(axis=0))
    tops = np.maximum(tops[rows], 1e-30)
    # The band of one exact size has no width, so it is given a little.
    bottoms = np.clip(result["size_low"].values[rows], tops / 10, tops / 1.005)
    density = shares[np.ix_(rows, columns)] / np.log(tops / bottoms)[:, None]
    density = density / np.diff(toughness)[columns]
    # The bands need not touch, so every second row of the grid is the gap between two.
    grid = np.full((2 * rows.size - 1, toughness.size - 1), np.nan)
    grid[::2, columns] = density / np.nanmax(density)
    sizes = np.maximum.accumulate(np.column_stack((bottoms, tops)).ravel())
    mesh = axes.pcolormesh(sizes, toughness, grid.T, cmap="Oranges", vmin=0, vmax=1)
    axes.set(xscale="log", ylim=(toughness[columns[0]], toughness[columns[-1] + 1]))
    # Over a narrow range, a logarithmic axis would have too few labels.
    if sizes[-1] < 30 * sizes[0]:
        axes.xaxis.set_major_locator(
            MaxNLocator(4) if sizes[-1] < 5 * sizes[0] else LogLocator(subs=(1, 2, 5))
        )
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    figure.colorbar(mesh, ax=axes, label="Density of risk, relative to its peak")
