"""Replicate growth curves with their master curve, and the factors on probability paper."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter
from scipy import special

from riskengine.fitting.growth import GrowthFit
from riskengine.report.plots.style import (
    COLOURS,
    GUIDE_COLOUR,
    Ax,
    add_title,
    new_figure,
    thousands,
)

_MOST_CURVES = 200


def plot_growth(
    fit: GrowthFit,
    *,
    length: str | None = None,
    time: str | None = None,
    title: str = "",
    ax: Ax = None,
) -> Figure:
    """Draw the tests beside the fitted model. `length` and `time` name the units.

    `ax` is two sets of axes: for the curves, and for the factors.
    """
    figure, (curves, paper) = new_figure(columns=2, size=(10.5, 4.6), ax=ax)
    length, time = length or fit.length, time or fit.time
    shown = fit.specimen_times[:_MOST_CURVES]
    if fit.size_ranges is not None:
        first, last = fit.size_ranges[:_MOST_CURVES].T[:, :, None]
        shown = np.where((fit.sizes >= first) & (fit.sizes <= last), shown, np.nan)
    lines = curves.plot(shown.T, fit.sizes, color=GUIDE_COLOUR, linewidth=0.5, alpha=0.5)
    lines[0].set_label(f"{len(fit.specimens)} specimens")
    curves.plot(fit.times, fit.sizes, color=COLOURS[0], linewidth=2.2, label="Master curve")
    for score, label in ((-1.96, "95% of factors"), (1.96, None)):
        spread = fit.times * np.exp(score * fit.sigma)
        curves.plot(spread, fit.sizes, color=COLOURS[1], linestyle="--", label=label)
    curves.set(
        xlabel=(time or "time").capitalize(),
        ylabel=f"Crack size ({length})" if length else "Crack size",
    )
    thousands(curves.xaxis)
    curves.locator_params(axis="x", nbins=5)
    curves.legend(frameon=False)

    count = fit.factors.size
    # Benard's median ranks.
    scores = special.ndtri((np.arange(1, count + 1) - 0.3) / (count + 0.4))
    paper.plot(np.sort(fit.factors), scores, "o", color="black", markersize=3, label="Specimens")
    label = f"Lognormal, sigma = {fit.sigma:.3g}"
    paper.plot(np.exp(fit.sigma * scores), scores, color=COLOURS[0], label=label)
    paper.set_xscale("log")
    paper.xaxis.set_major_locator(MaxNLocator(6))
    paper.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    paper.xaxis.set_minor_locator(NullLocator())
    paper.set(xlabel="Factor on growth rate (log scale)", ylabel="Normal score")
    paper.legend(frameon=False)
    add_title(curves, title or "Growth scatter")
    return figure
