"""The tornado, a sweep's curves, and the sizes and toughness values that carry the risk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from riskengine.report.curves import check_curve_count, clock_of, times_to_limit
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
_RESULT_DIMENSIONS = ("sfpof_method", "flight")


def plot_tornado(result: xr.Dataset, *, ax: Ax = None) -> Figure:
    """Draw the largest effects on log SFPOF, and the same inputs' effects on time to the limit.

    `ax` is a pair of axes to draw on.
    """
    shown, clock = result.isel(input=slice(_MOST_BARS)), clock_of(result)
    rows, end = np.arange(shown.sizes["input"]), clock.lead(result.attrs["searched_to"])
    figure, (left, right) = new_figure(1, 2, size=(11.5, 2.2 + 0.36 * rows.size), ax=ax)
    base = min(clock.lead(float(result["base_flights_to_limit"])), end)
    beyond: list[float] = []
    for side, (label, offset) in enumerate((("input lowered", -0.19), ("input raised", 0.19))):
        style = {"height": 0.38, "color": COLOURS[side]}
        times = times_to_limit(shown, clock)[:, side]
        effects = shown["log10_change"].values[:, side]
        left.barh(rows + offset, effects, label=label, **style)  # type: ignore[arg-type]
        right.barh(rows + offset, np.minimum(times, end) - base, left=base, **style)  # type: ignore[arg-type]
        beyond += (rows[np.isinf(times)] + offset).tolist()
        for row in rows[np.isnan(effects)]:
            left.text(0, row + offset, " not valid", va="center", fontsize=7, color=GUIDE_COLOUR)
    if beyond:
        right.plot([end] * len(beyond), beyond, "k>", markersize=4, label="not reached by then")
    ranges = zip(shown["input"].values, shown["value"].values, strict=True)
    left.set_yticks(
        rows,
        [f"{plain(key)}  ({number(low, 4)} to {number(high, 4)})" for key, (low, high) in ranges],
    )
    right.set_yticks(rows, [""] * rows.size)
    for axes, centre in ((left, 0.0), (right, base)):
        axes.axvline(centre, color="black", linewidth=0.8)
        axes.set_ylim(rows.size - 0.4, -0.6)
        axes.use_sticky_edges = False
        axes.xaxis.set_major_locator(MaxNLocator(5))
    thousands(right.xaxis)
    left.set_xlabel(f"Change in log10 SFPOF, from {float(result['base_sfpof']):.2e}")
    right.set_xlabel(f"{clock.label} first above {result.attrs['limit']:g}")
    at = f"{result.attrs['sfpof_method']}, at {clock.at(result.attrs['flight'])}"
    add_title(left, result.attrs["title"], f"Effect of each input: {at}")
    add_legend(left, 3)
    return figure


def plot_sweep(
    result: xr.Dataset,
    *,
    method: str | None = None,
    limits: Sequence[float] = DEFAULT_LIMITS,
    ax: Ax = None,
) -> Figure:
    """Draw one method's curve, by default the first's, for each case of a sweep."""
    curves = result["sfpof"].sel(sfpof_method=method or result["sfpof_method"].values[0])
    keys = [key for key in curves.dims if key not in _RESULT_DIMENSIONS]
    settings = list(np.ndindex(*(curves.sizes[key] for key in keys)))
    check_curve_count(len(settings))
    figure, (axes,) = new_figure(size=(10.0, 5.4), ax=ax)
    clock = clock_of(result)
    if "usage.hours_per_flight" in keys:  # The cases share their flights, but not their hours.
        clock = replace(clock, in_hours=False)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(settings)))
    for setting, colour in zip(settings, colours, strict=True):
        curve = curves.isel(dict(zip(keys, setting, strict=True)))
        values = (curve[key].item() for key in keys)
        label = ", ".join(plain(v) if isinstance(v, str) else number(v, 4) for v in values)
        draw_curve(axes, clock, curve["flight"].values, curve.values, color=colour, label=label)
    draw_guides(axes, result.assign(sfpof=curves.fillna(curves.max())), limits, clock)
    if "usage.hours_per_flight" in keys:
        axes.child_axes[-1].remove()
    add_title(axes, result.attrs["title"], f"Sweep, {curves['sfpof_method'].item()}")
    axes.legend(
        title="\n".join(map(str, keys)),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=8,
    )
    return figure


def _running_shares(axes: Axes, edges: np.ndarray, risk: np.ndarray, fleet: np.ndarray) -> None:
    axes.plot(edges, fleet.cumsum(), color=GUIDE_COLOUR, label="all parts")
    axes.plot(edges, risk.cumsum(), color=COLOURS[1], linewidth=2.2, label="the risk")
    axes.set(ylim=(-0.02, 1.02), ylabel="Share at or below")
    axes.legend(frameon=False)


def plot_drivers(result: xr.Dataset, *, ax: Ax = None) -> Figure:
    """Draw where the risk lies in initial size and toughness, beside where all parts lie.

    `ax` is three axes to draw on, or one where toughness does not vary.
    """
    has_toughness = "toughness" in result.dims
    figure, panels = new_figure(
        1, 3 if has_toughness else 1, size=(13 if has_toughness else 8, 4.8), ax=ax
    )
    size_label = f"Initial size ({result.attrs['length_unit']})"
    tops = result["size_high"].values.copy()
    tops[-1] = 2 * tops[-2]
    risk, fleet = result["risk_by_size"].values, result["fleet_by_size"].values
    _running_shares(panels[0], tops, risk, fleet)
    first = tops[(np.maximum(risk.cumsum(), fleet.cumsum()) > 0.02) & (tops > 1e-30)].min(
        initial=tops[-1]
    )
    last = tops[np.argmax(np.minimum(risk.cumsum(), fleet.cumsum()) > 0.995)]
    panels[0].set(xscale="log", xlim=(first / 2, 2 * max(last, first)), xlabel=size_label)
    if has_toughness:
        values, label = result["toughness"].values, f"Toughness ({result.attrs['toughness_unit']})"
        middles = (values[:-1] + values[1:]) / 2
        edges = np.concatenate((values[:1], middles, values[-1:]))
        risk, fleet = result["risk_by_toughness"].values, result["fleet_by_toughness"].values
        _running_shares(panels[1], edges[1:], risk, fleet)
        seen = np.flatnonzero(np.maximum(risk, fleet) > 5e-4)
        panels[1].set(xlim=(edges[seen[0]], edges[seen[-1] + 1]), xlabel=label)
        _draw_map(figure, panels[2], result, tops, edges)
        panels[2].set(xlabel=size_label, ylabel=label)
    repaired = float(result["repaired_share"])
    subject = (
        f"What carries the risk: {result.attrs['sfpof_method']}, "
        + f"at {clock_of(result).at(result.attrs['flight'])}"
        + (f" (original parts; repairs carry {repaired:.1%})" if repaired >= 5e-4 else "")
    )
    add_title(panels[len(panels) // 2], result.attrs["title"], subject)
    return figure


def _draw_map(
    figure: Figure, axes: Axes, result: xr.Dataset, tops: np.ndarray, toughness: np.ndarray
) -> None:
    shares = result["risk_map"].values
    rows, columns = (np.flatnonzero(np.isfinite(shares).any(axis=axis)) for axis in (1, 0))
    tops = np.maximum(tops[rows], 1e-30)
    # A point mass has no width of its own.
    bottoms = np.clip(result["size_low"].values[rows], tops / 10, tops / 1.005)
    density = shares[np.ix_(rows, columns)] / np.log(tops / bottoms)[:, None]
    density = density / np.diff(toughness)[columns]
    grid = np.full((2 * rows.size - 1, toughness.size - 1), np.nan)
    grid[::2, columns] = density / np.nanmax(density)
    sizes = np.maximum.accumulate(np.column_stack((bottoms, tops)).ravel())
    mesh = axes.pcolormesh(sizes, toughness, grid.T, cmap="Oranges", vmin=0, vmax=1)
    axes.set(xscale="log", ylim=(toughness[columns[0]], toughness[columns[-1] + 1]))
    if sizes[-1] < 30 * sizes[0]:
        axes.xaxis.set_major_locator(
            MaxNLocator(4) if sizes[-1] < 5 * sizes[0] else LogLocator(subs=(1, 2, 5))
        )
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    figure.colorbar(mesh, ax=axes, label="Density of risk, relative to its peak")
