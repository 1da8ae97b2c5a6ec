"""A life fit on its probability paper, beside its survival curve."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskengine.fitting.checks import PROBABILITY_RANGE
from riskengine.fitting.estimation.ranks import can_be_ranked, plotting_positions
from riskengine.fitting.life.result import LAWS, Estimate, LifeFit
from riskengine.model.records.base import Array
from riskengine.report.plots.fits.paper import rule_paper, thinned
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

# Confidence bounds are costly, so they are found at this many probabilities and interpolated.
_BOUNDS_FOUND = 15
_METHODS = {
    "mle": "maximum likelihood",
    "rank-y": "rank regression on y",
    "rank-x": "rank regression on x",
    "weibayes": "no failures, 63.2% lower bound",
}


def _label(fit: LifeFit) -> str:
    name = fit.distribution.distribution.capitalize()
    if "threshold" in fit.parameters:
        name += " with threshold"
    return f"{name}, {_METHODS[fit.method]}"


def _time_span(fit: LifeFit, failures: Array, lives: list[Estimate]) -> tuple[float, float]:
    """The times that the paper covers: the data, and the line's `lives` unless they are far off."""
    shortest, longest, oldest = lives[0].value, lives[-1].value, fit.data.oldest
    first = failures[0] if failures.size else min(shortest, oldest)
    left = max(min(first, shortest), first / 100, 1e-102) / 1.2
    right = max(oldest * 1.2, min(longest, 20 * oldest))
    return left, right


def _draw_bounds(
    paper: Axes,
    survival: Axes,
    fit: LifeFit,
    lives: list[Estimate],
    scores: tuple[float, float],
    span: tuple[float, float],
) -> None:
    """Shade between the bounds of `lives`, which are evenly spaced over `scores`."""
    law = LAWS[fit.distribution.distribution]
    bounds = np.clip([(life.lower, life.upper) for life in lives], span[0] / 1e9, span[1] * 1e9)
    found_at, levels = np.linspace(*scores, len(lives)), np.linspace(*scores, 400)
    early, late = (np.exp(np.interp(levels, found_at, np.log(side))) for side in bounds.T)
    label = f"{100 * fit.confidence:g}% confidence"
    paper.fill_betweenx(levels, early, late, color=COLOURS[0], alpha=0.15, lw=0, label=label)
    survival.fill_betweenx(1 - law.cdf(levels), early, late, color=COLOURS[0], alpha=0.15, lw=0)


def plot_life(
    fit: LifeFit, *, others: Iterable[LifeFit] = (), title: str = "", ax: Ax = None
) -> Figure:
    """Draw the data, the fit with its confidence bounds, and any `others` for comparison.

    `ax` is two sets of axes: for the probability paper, and for the survival.
    """
    figure, (paper, survival) = new_figure(columns=2, size=(11.5, 5.6), ax=ax)
    law, data = LAWS[fit.distribution.distribution], fit.data
    times, shares = plotting_positions(data)
    lowest, highest = shares.min(initial=0.02) / 2, 1 - (1 - shares.max(initial=0.98)) / 2
    scores = float(law.score(lowest)), float(law.score(highest))
    probabilities = law.cdf(np.linspace(*scores, _BOUNDS_FOUND)).clip(*PROBABILITY_RANGE)
    lives = [fit.life(probability) for probability in probabilities]
    span = _time_span(fit, times, lives)
    # The survival curve starts from time 0, off the paper's edge.
    grid = np.append(np.linspace(0, span[0], 50)[1:-1], np.geomspace(*span, 400))

    def draw(x: np.ndarray, failed: np.ndarray, label: str, **style: Any) -> None:
        paper.plot(x, law.score(np.clip(failed, 1e-300, 1 - 1e-16)), label=label, **style)
        survival.plot(x, 1 - failed, **style)

    draw(grid, fit.distribution.cdf(grid), _label(fit), color=COLOURS[0], linewidth=3)
    for other, colour in zip(others, COLOURS[1:], strict=False):
        draw(grid, other.distribution.cdf(grid), _label(other), color=colour, linewidth=1)
    if not np.isnan(lives[0].lower):
        _draw_bounds(paper, survival, fit, lives, scores, span)
    if times.size:
        shown = thinned(times.size)
        label = "Failures, at median ranks" if can_be_ranked(data) else "Nonparametric estimate"
        draw(times[shown], shares[shown], label, color="black", marker="o", ms=4, linestyle="")
    paper.axvline(data.oldest, color=GUIDE_COLOUR, linestyle=":", label="End of the data")
    survival.axvline(data.oldest, color=GUIDE_COLOUR, linestyle=":")
    rule_paper(paper, law.score, span, scores)
    time_label = plain((data.unit or "time").capitalize())
    paper.set(xlabel=time_label, ylabel="Cumulative probability of failure")
    survival.set(xlim=(0, span[1]), ylim=(0, 1.02), xlabel=time_label, ylabel="Survival")
    values = ", ".join(f"{name} {value:,.5g}" for name, value in fit.parameters.items())
    counts = f"{data.failures:,} failed of {data.parts:,}"
    thousands(survival.xaxis)
    add_title(paper, title or "Life fit", f"{values}; {counts}")
    add_legend(paper, 4 if len(paper.lines) < 4 else 3)
    return figure
