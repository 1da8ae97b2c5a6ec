"""A fitted POD curve with its confidence bound, and the trials behind it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from scipy import special

from riskengine.fitting.pod.result import PodFit, SignalLine
from riskengine.report.plots.fits.paper import thinned
from riskengine.report.plots.style import (
    COLOURS,
    GUIDE_COLOUR,
    LIMIT_COLOUR,
    Ax,
    add_title,
    new_figure,
    plain,
)


class _MarkedSize(NamedTuple):
    """A size that is marked on the curve, such as a90."""

    name: str
    size: float
    pod: float
    marker: str


def _draw_signals(axes: Axes, fit: PodFit, line: SignalLine) -> None:
    shown = thinned(fit.sizes.size)
    floor = -np.inf if line.floor is None else line.floor
    ceiling = np.inf if line.ceiling is None else line.ceiling
    sizes, signals = fit.sizes[shown], np.clip(fit.responses[shown], floor, ceiling)
    censored = fit.looks.censored[shown] != 0
    axes.plot(sizes[~censored], signals[~censored], "o", color="black", ms=3, label="Measured")
    if censored.any():
        axes.plot(
            sizes[censored], signals[censored], "s", mfc="none", color=COLOURS[1], label="Censored"
        )
    grid = np.geomspace(fit.sizes.min(), fit.sizes.max(), 100)
    middle = line.intercept + line.slope * (np.log(grid) if fit.size_scale == "log" else grid)
    low, mean, high = (middle + z * line.sd for z in (-1.96, 0.0, 1.96))
    if line.scale == "log":
        low, mean, high = np.exp([low, mean, high])
        axes.set_yscale("log")
    axes.plot(grid, mean, color=COLOURS[0], label="Fit")
    axes.fill_between(grid, low, high, color=COLOURS[0], alpha=0.15, lw=0, label="95% of signals")
    axes.axhline(line.threshold, color=LIMIT_COLOUR, linestyle="--", label="Decision threshold")
    if fit.size_scale == "log":
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_ylabel("Signal")
    axes.legend(frameon=False, loc="upper left")


def _draw_hits(axes: Axes, fit: PodFit) -> None:
    """Each trial as a tick, and the share found among neighbouring sizes."""
    trials = fit.looks
    for chosen, height, label in (
        (trials.responses > 0, 1, "Hits and misses"),
        (trials.responses < trials.counts, 0, None),
    ):
        sizes = np.unique(trials.sizes[chosen])
        sizes = sizes[thinned(sizes.size)]
        axes.plot(sizes, np.full(sizes.size, height), "|", color="black", ms=9, label=label)
    mean_sizes, shares = trials.shares_by_size()
    axes.plot(mean_sizes, shares, "o", color=GUIDE_COLOUR, mfc="none", label="Share found, by size")


def _right_edge(fit: PodFit, marks: list[_MarkedSize]) -> float:
    """The largest size shown: that of the trials, and of any mark that is not far beyond them."""
    largest = fit.sizes.max()
    if fit.signal:  # Signals often run far past the sizes at which POD changes.
        largest = min(1.5 * fit.size_at(0.99), largest)
    near = [mark.size for mark in marks if mark.size < 10 * fit.sizes.max()]
    return 1.08 * max(largest, fit.sizes.min(), *near)


def _draw_curve(axes: Axes, fit: PodFit, right: float) -> None:
    """The fit, its confidence bound, and any ceiling."""
    grid = np.linspace(0, right, 400)
    axes.plot(grid, fit.pod(grid), color=COLOURS[0], linewidth=2, label="Fit")
    lowest_ceiling = fit.maximum_bounds[0] if fit.maximum_bounds else fit.maximum
    pods = lowest_ceiling * special.expit(np.linspace(-5, 6, 30))
    off_the_plot = 1e3 * right
    bounds = np.minimum([fit.size_bound(max(pod, 1e-9)) for pod in pods], off_the_plot)
    if fit.maximum < 1:
        bounds, pods = np.append(bounds, off_the_plot), np.append(pods, pods[-1])
    label = f"{100 * fit.confidence:g}% confidence bound"
    axes.plot(bounds, pods, "--", color=COLOURS[0], label=label)
    if fit.maximum < 1:
        label = f"Ceiling, {fit.maximum:.3f}"
        axes.axhline(fit.maximum, color=LIMIT_COLOUR, linewidth=1, linestyle="-.", label=label)


def _draw_marks(axes: Axes, fit: PodFit, marks: list[_MarkedSize]) -> None:
    for name, size, pod, marker in marks:
        if math.isfinite(size):
            axes.plot([size, size], [0, pod], ":", color=GUIDE_COLOUR, linewidth=1)
            axes.plot(size, pod, marker, color=COLOURS[1], label=f"{name} = {size:.4g}")
        else:
            missing = "does not exist" if fit.maximum <= pod else "is unbounded"
            axes.plot([], [], " ", label=f"{name} {missing}")


def plot_pod(fit: PodFit, *, unit: str | None = None, title: str = "", ax: Ax = None) -> Figure:
    """Draw POD against size, with a50, a90 and the bound on a90. `unit` labels the sizes.

    A fit to signals has a panel for them too. Its `ax` is two sets of axes, or one for POD alone.
    """
    if fit.signal is not None and not isinstance(ax, Axes):
        figure, panels = new_figure(1, 2, (11.5, 5.0), ax)
        _draw_signals(panels[0], fit, fit.signal)
    else:
        figure, panels = new_figure(1, 1, (8.0, 5.0), ax)
    axes, unit = panels[-1], unit or fit.unit
    marks = [
        _MarkedSize("a50", fit.a50, 0.5, "o"),
        _MarkedSize("a90", fit.a90, 0.9, "s"),
        _MarkedSize(f"a90/{100 * fit.confidence:g}", fit.a90_95, 0.9, "^"),
    ]
    right = _right_edge(fit, marks)
    _draw_curve(axes, fit, right)
    if fit.signal is None:
        _draw_hits(axes, fit)
    _draw_marks(axes, fit, marks)
    axes.set(xlim=(0, right), ylim=(-0.04, 1.04), ylabel="Probability of detection")
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 0.06), fontsize="small")
    for panel in panels:
        panel.set_xlabel(plain(f"Crack size ({unit})") if unit else "Crack size")
    add_title(axes, title or "Probability of detection")
    return figure
