"""A fitted POD curve with its confidence bound, and the trials behind it."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from scipy import special

from riskengine.fitting.pod.fit import PodFit, SignalLine
from riskengine.report.plots.paper import thinned
from riskengine.report.plots.style import COLOURS, GUIDE_COLOUR, LIMIT_COLOUR, new_figure, plain


def _draw_signals(axes: Axes, fit: PodFit, line: SignalLine) -> None:
    shown = thinned(fit.sizes.size)
    floor = -np.inf if line.floor is None else line.floor
    ceiling = np.inf if line.ceiling is None else line.ceiling
    sizes, signals = fit.sizes[shown], np.clip(fit.responses[shown], floor, ceiling)
    censored = (signals == floor) | (signals == ceiling)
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


def plot_pod(fit: PodFit, *, unit: str | None = None, title: str = "") -> Figure:
    """Draw POD against size, with a50, a90 and the bound on a90. `unit` labels the sizes."""
    figure, panels = new_figure(columns=2, size=(11.5, 5.0)) if fit.signal else new_figure()
    axes, level = panels[-1], f"{100 * fit.confidence:g}"
    marks = {"a50": (fit.a50, 0.5), "a90": (fit.a90, 0.9), f"a90/{level}": (fit.a90_95, 0.9)}
    largest = 1.5 * fit.size_at(0.99) if fit.signal else fit.sizes.max()
    reached = [size for size, _ in marks.values() if size < 10 * fit.sizes.max()]
    right = 1.08 * max(min(largest, fit.sizes.max()), *reached, fit.sizes.min())
    grid = np.linspace(0, right, 400)
    axes.plot(grid, fit.pod(grid), color=COLOURS[0], linewidth=2, label="Fit")
    pods = special.expit(np.linspace(-5, 6, 45))
    bounds = np.minimum([fit.size_bound(pod) for pod in pods], 1e3 * right)
    axes.plot(bounds, pods, "--", color=COLOURS[0], label=f"{level}% confidence bound")
    if fit.signal:
        _draw_signals(panels[0], fit, fit.signal)
    else:
        shown = thinned(fit.sizes.size)
        axes.plot(fit.sizes[shown], fit.responses[shown], "|", color="black", ms=9, label="Trials")
    for (name, (size, pod)), marker in zip(marks.items(), "os^", strict=True):
        label = f"{name} = {size:.4g}" if math.isfinite(size) else f"{name} is unbounded"
        axes.plot([size, size], [0, pod], ":", color=GUIDE_COLOUR, linewidth=1)
        axes.plot(size, pod, marker, color=COLOURS[1], label=label)
    axes.set(xlim=(0, right), ylim=(-0.04, 1.04), ylabel="Probability of detection")
    axes.legend(frameon=False, loc="center right")
    for panel in panels:
        panel.set_xlabel(plain(f"Crack size ({unit})") if unit else "Crack size")
    figure.suptitle(plain(title[:80]) or "Probability of detection")
    return figure
