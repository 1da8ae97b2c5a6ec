"""A study's options side by side: their risk against time, and what each comes to."""

from __future__ import annotations

import math
import textwrap
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskengine.decision.study.dataset import study_of
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.tables import study_options
from riskengine.report.plots.style import COLOURS, LIMIT_COLOUR, Ax, new_figure, plain, thousands
from riskengine.report.words import chance, number

_DASHES = ("-", "--", ":")
_NAME_WIDTH = 34


def _style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index // len(COLOURS)]}


def _over_time(
    axes: Axes, study: Study, days: Any, curves: Any, level: float | None, label: str
) -> None:
    """Each option's curve on a log scale, against the `level` that the rule allows."""
    if study.fleet is None:
        (part,) = study.all_aircraft()
        times = part.hours + days * next(iter(study.cases.values())).usage.hours_per_flight
        axes.set_xlabel("Flight hours")
        axes.locator_params(axis="x", nbins=5)
        thousands(axes.xaxis)
    else:
        times = np.datetime64(study.fleet.date) + days.astype("timedelta64[D]")
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    for index, curve in enumerate(curves):
        # Options often coincide at first, so each later one is drawn thinner.
        width = 2.8 - 1.7 * index / max(len(curves) - 1, 1)
        axes.plot(times, np.where(curve > 0, curve, np.nan), linewidth=width, **_style(index))
    top = max(curves.max(), level or 0.0, 1e-15)
    least = min(curves[curves > 0].min(initial=top), level or top)
    ends = curves[:, -1][curves[:, -1] > 0].min(initial=top)
    bottom = max(least, min((level or top) / 30, ends / 100), 1e-18)
    axes.set_ylim(10.0 ** math.floor(math.log10(bottom / 1.5)), top * 3)
    axes.set_yscale("log")
    axes.set_xlim(times[0], times[-1])
    if level is not None:
        axes.axhline(level, color=LIMIT_COLOUR, linewidth=0.9, linestyle="--")
        where = axes.get_yaxis_transform()
        axes.text(
            0.99,
            level,
            f"{label} {level:g}",
            color=LIMIT_COLOUR,
            ha="right",
            va="bottom",
            transform=where,
        )


def _bars(axes: Axes, title: str, values: Any, is_log: bool) -> None:
    """One bar for each option, with its value."""
    rows, top = np.arange(len(values)), max(values.max(), 1e-300)
    least = values[values > 0].min(initial=top) / 10 if is_log else 0.0
    axes.barh(
        rows,
        np.maximum(values - least, 0),
        0.7,
        least,
        color=[_style(row)["color"] for row in range(rows.size)],
    )
    if is_log:
        axes.set_xscale("log")
    right = top * (top / least) ** 0.9 if is_log else 1.9 * (values.max() or 1.0)
    axes.set(xlim=(least, right), ylim=(rows[-1] + 0.6, -0.6), yticks=[])
    for row, value in enumerate(values):
        text = chance(value, 2) if is_log else number(value, 3)
        axes.text(max(value, least), row, f" {text}", va="center", fontsize="small")
    axes.set_title(title, loc="left", fontsize="medium")
    axes.tick_params(which="both", bottom=False, labelbottom=False, left=False)
    axes.spines["bottom"].set_visible(False)
    axes.grid(False)


def plot_study(result: xr.Dataset, *, basis: str | None = None, ax: Ax = None) -> Figure:
    """Draw a study's options: the highest risk and the expected failures against time, and each
    option's expected failures, inspections, finds and cost.

    `basis` is "as given" or "refitted". `ax` is six sets of axes, in that order.
    """
    study, totals = study_of(result), study_options(result, basis=basis)
    own, height = result.sel(basis=basis or result["basis"].values[0]), 0.55 + 0.27 * len(totals)
    figure, panels = new_figure(1, 6, (10.0, 4.3 + height), ax)
    if ax is None:
        figure.clear()
        upper, lower = np.ravel(cast(Any, figure.subfigures(2, 1, height_ratios=(3.7, height))))
        _, panels = new_figure(1, 6, ax=[*upper.subplots(1, 2), *lower.subplots(1, 4)])
    risk, failures, *bars = panels
    days, is_fleet = own["day"].values, study.fleet is not None
    _over_time(risk, study, days, own["highest_risk"].values, study.limit, "limit")
    budget = study.budget.fleet if is_fleet else study.budget.aircraft or study.budget.fleet
    _over_time(failures, study, days, own["failures_by_day"].values, budget, "budget")
    what = "Expected failures" if is_fleet else "Chance of failure"
    whose = "The worst aircraft's risk" if is_fleet else "Risk"
    risk.set_title(
        f"{whose}, per flight{' hour' * (study.per == 'hour')}", loc="left", fontsize="medium"
    )
    failures.set_title(f"{what} from today", loc="left", fontsize="medium")
    currency = f" ({plain(study.costs.currency)})" if study.costs and study.costs.currency else ""
    titles = {"expected_failures": what, "inspections": "Inspections", "finds": "Expected finds"}
    for axes, (key, title) in zip(bars, {**titles, "cost": f"Cost{currency}"}.items(), strict=True):
        if totals[key].isna().any():
            axes.set_visible(False)
        else:
            title += " (log)" * (key == "expected_failures")
            _bars(axes, title, totals[key].to_numpy(float), key == "expected_failures")
    names = [
        plain(textwrap.fill(name, _NAME_WIDTH, max_lines=1, placeholder="..."))
        for name in totals["name"]
    ]
    bars[0].set_yticks(range(len(names)), names)
    if ax is None and study.title:
        figure.suptitle(plain(textwrap.shorten(study.title[:500], 85, placeholder="...")))
    return figure
