"""A study's options side by side: their risk against time, and what each comes to."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskengine.decision.study.dataset import study_of
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.tables import study_options
from riskengine.model.records.base import Array
from riskengine.report.plots.style import COLOURS, LIMIT_COLOUR, Ax, new_figure, plain, thousands
from riskengine.report.words import chance, number

_DASHES = ("-", "--", ":")
_NAME_WIDTH = 34


def _style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index // len(COLOURS)]}


def _time_axis(axes: Axes, study: Study, days: Any) -> Any:
    """Set the x axis up, and give each day's place on it: its date, or a lone location's hours."""
    if study.fleet is None:
        (lone,), (case,) = study.all_aircraft(), study.cases.values()
        axes.set_xlabel("Flight hours")
        axes.locator_params(axis="x", nbins=5)
        thousands(axes.xaxis)
        return lone.hours + days * case.usage.hours_per_flight
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    return np.datetime64(study.fleet.date) + days.astype("timedelta64[D]")


def _log_range(curves: Array, allowed: float | None) -> tuple[float, float]:
    """A range that shows where each curve ends and what is allowed, but not every tiny start."""
    top = max(curves.max(), allowed or 0.0, 1e-15)
    guide, ends = allowed or top, curves[:, -1]
    least = min(curves[curves > 0].min(initial=top), guide)
    lowest_end = ends[ends > 0].min(initial=top)
    bottom = max(least, min(guide / 30, lowest_end / 100), 1e-18)
    return 10.0 ** math.floor(math.log10(bottom / 1.5)), top * 3


def _over_time(
    axes: Axes, study: Study, curves: xr.DataArray, allowed: float | None, label: str
) -> None:
    """Each option's curve by day, on a log scale, against what the rule has `allowed`."""
    times = _time_axis(axes, study, curves["day"].values)
    for index, curve in enumerate(curves.values):
        # Options often coincide at first, so each later one is drawn thinner.
        width = 2.8 - 1.7 * index / max(len(curves) - 1, 1)
        axes.plot(times, np.where(curve > 0, curve, np.nan), linewidth=width, **_style(index))
    axes.set_ylim(*_log_range(curves.values, allowed))
    axes.set_yscale("log")
    axes.set_xlim(times[0], times[-1])
    if allowed is not None:
        axes.axhline(allowed, color=LIMIT_COLOUR, linewidth=0.9, linestyle="--")
        axes.text(
            0.99,
            allowed,
            f"{label} {allowed:g}",
            color=LIMIT_COLOUR,
            ha="right",
            va="bottom",
            transform=axes.get_yaxis_transform(),
        )


def _bars(axes: Axes, title: str, values: Array, *, is_log: bool = False) -> None:
    """One bar for each option, with its value. With no values, as with no prices, it is hidden."""
    if np.isnan(values).any():
        axes.set_visible(False)
        return
    # The bars take about half of the width, and their values the rest.
    left, right = 0.0, 1.9 * (values.max() or 1.0)
    if is_log:
        longest = max(values.max(), 1e-300)
        left = values[values > 0].min(initial=longest) / 10
        right = longest * (longest / left) ** 0.9
    rows = np.arange(len(values))
    colours = [_style(row)["color"] for row in range(rows.size)]
    axes.barh(rows, np.maximum(values - left, 0), height=0.7, left=left, color=colours)
    if is_log:
        axes.set_xscale("log")
    axes.set(xlim=(left, right), ylim=(rows[-1] + 0.6, -0.6), yticks=[])
    for row, value in enumerate(values):
        text = chance(value, 2) if is_log else number(value, 3)
        axes.text(max(value, left), row, f" {text}", va="center", fontsize="small")
    axes.set_title(title, loc="left", fontsize="medium")
    axes.tick_params(which="both", bottom=False, labelbottom=False, left=False)
    axes.spines["bottom"].set_visible(False)
    axes.grid(False)


def _six_panels(options: int, ax: Ax) -> tuple[Figure, Sequence[Axes]]:
    """Two panels for curves above four for bars, unless the user gives the axes."""
    bars_height = 0.55 + 0.27 * options
    figure, panels = new_figure(1, 6, (10.0, 4.3 + bars_height), ax)
    if ax is None:
        figure.clear()
        halves = figure.subfigures(2, 1, height_ratios=(3.7, bars_height))
        upper, lower = np.ravel(cast(Any, halves))
        _, panels = new_figure(1, 6, ax=[*upper.subplots(1, 2), *lower.subplots(1, 4)])
    return figure, list(panels)


def plot_study(result: xr.Dataset, *, basis: str | None = None, ax: Ax = None) -> Figure:
    """Draw each option's risk and expected failures against time, and bars of its totals."""
    study, totals = study_of(result), study_options(result, basis=basis)
    on_basis = result.sel(basis=basis or result["basis"].values[0])
    figure, (risk, failures, *bars) = _six_panels(len(totals), ax)
    whose, what, budget = "The worst aircraft's risk", "Expected failures", study.budget.fleet
    if study.fleet is None:
        whose, what, budget = "Risk", "Chance of failure", study.budget.aircraft or budget
    unit = "flight hour" if study.per == "hour" else "flight"

    _over_time(risk, study, on_basis["highest_risk"], study.limit, "limit")
    risk.set_title(f"{whose}, per {unit}", loc="left", fontsize="medium")
    _over_time(failures, study, on_basis["failures_by_day"], budget, "budget")
    failures.set_title(f"{what} from today", loc="left", fontsize="medium")

    cost = "Cost"
    if study.costs and study.costs.currency:
        cost += f" ({plain(study.costs.currency)})"
    _bars(bars[0], f"{what} (log)", totals["expected_failures"].to_numpy(float), is_log=True)
    _bars(bars[1], "Inspections", totals["inspections"].to_numpy(float))
    _bars(bars[2], "Expected finds", totals["finds"].to_numpy(float))
    _bars(bars[3], cost, totals["cost"].to_numpy(float))
    names = [
        plain(textwrap.fill(name, _NAME_WIDTH, max_lines=1, placeholder="..."))
        for name in totals["name"]
    ]
    bars[0].set_yticks(range(len(names)), names)
    if ax is None and study.title:
        figure.suptitle(plain(textwrap.shorten(study.title[:500], 85, placeholder="...")))
    return figure
