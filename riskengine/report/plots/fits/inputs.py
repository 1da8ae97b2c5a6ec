"""Plots of the fits that give a case its initial sizes and its largest stress."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import special

from riskengine.report.plots.style import (
    COLOURS,
    GUIDE_COLOUR,
    LIMIT_COLOUR,
    Ax,
    new_figure,
    thousands,
)
from riskengine.report.words import in_unit

if TYPE_CHECKING:
    from riskengine.fitting.eifs import EifsFit
    from riskengine.fitting.stress import StressFit

_CHANCES = (1e-6, 1e-4, 1e-3, 0.01, 0.1, 0.5, 0.9, 0.99)


def _draw_times(axes: Axes, fit: EifsFit) -> None:
    scores, section = np.linspace(-4.8, 2.8, 100), fit.section
    axes.plot(fit.life.from_score(scores), scores, label=fit.life.distribution)
    order = np.lexsort((~fit.cracked, fit.times))
    times, counts, cracked = fit.times[order], fit.counts[order], fit.cracked[order]
    if cracked.any():
        # Kaplan and Meier's estimate, at the middle of each step.
        at_risk = counts[::-1].cumsum()[::-1]
        after = np.cumprod(1 - np.where(cracked, counts, 0.0) / at_risk)
        before = np.append(1.0, after[:-1])
        middle = special.ndtri(1 - (after + before) / 2)
        label = "findings, used for their scatter only" if section.anchor else "findings, regressed"
        axes.plot(times[cracked], middle[cracked], "o", markersize=4, label=label)
    if section.anchor is not None:
        score = special.ndtri(section.anchor.cracked / section.anchor.inspected)
        label = f"{section.anchor.cracked:,} cracked of {section.anchor.inspected:,}"
        axes.plot(fit.life.from_score(score), score, "s", color=LIMIT_COLOUR, label=label)
    axes.set_yticks(special.ndtri(_CHANCES), [f"{chance:g}" for chance in _CHANCES])
    axes.xaxis.set_major_locator(MaxNLocator(5))
    thousands(axes.xaxis)
    axes.set(xlabel=section.time.capitalize(), ylabel="Share cracked", title="Time to crack size")
    axes.legend(frameon=False, loc="lower right")


def plot_eifs_fit(fit: EifsFit, *, unit: str | None = None, ax: Ax = None) -> Figure:
    """Draw the time to crack size, and the initial sizes that it gives (Liao Figs. 6 and 8).

    `ax` is two sets of axes, one for each.
    """
    figure, (left, right) = new_figure(1, 2, size=(10.0, 4.6), ax=ax)
    unit = unit or fit.length
    _draw_times(left, fit)
    scores = np.linspace(-2.4, 7.1, 300)
    sizes = fit.sizes.from_score(scores)
    shown = sizes > max(fit.sizes.smallest_size, 1e-30 * fit.section.crack)
    right.loglog(sizes[shown], special.ndtr(-scores[shown]))
    curve = fit.sizes.curve
    if np.isfinite(curve.last_size) and curve.sizes[0] > 0:
        right.axvline(
            curve.sizes[0], color=GUIDE_COLOUR, linestyle=":", label="growth curve's start"
        )
        right.legend(frameon=False, loc="lower left")
    right.set(xlabel=in_unit("Size at time zero", unit), ylabel="Chance of exceeding")
    right.set_title("Equivalent initial flaw size")
    if ax is None:
        figure.suptitle(f"Regression from a crack of {fit.section.crack:g} {unit or ''}".rstrip())
    return figure


def plot_stress_fit(fit: StressFit, *, unit: str | None = None, ax: Ax = None) -> Figure:
    """Draw the chance of exceeding each stress, with the Gumbel fit (Liao Fig. 11)."""
    figure, (axes,) = new_figure(ax=ax)
    section, unit = fit.section, unit or fit.unit
    rarest = min(1e-10, fit.probabilities.min() / 10)
    last = section.location - section.scale * np.log(rarest)
    stresses = np.linspace(fit.stresses[0], min(last, section.cutoff or last), 300)[:-1]
    label = f"Gumbel: location {section.location:.4g}, scale {section.scale:.4g}"
    axes.semilogy(stresses, fit.exceedance(stresses), label=label)
    for chosen, name, face in ((fit.used, "fitted", COLOURS[1]), (~fit.used, "not fitted", "none")):
        if chosen.any():
            points = fit.stresses[chosen], fit.probabilities[chosen]
            axes.plot(
                *points, "o", markersize=4, color=COLOURS[1], markerfacecolor=face, label=name
            )
    if section.cutoff is not None:
        axes.axvline(section.cutoff, color=LIMIT_COLOUR, linestyle="--", label="cutoff")
    axes.set(xlabel=in_unit("Stress", unit), ylabel=f"Chance of exceeding, per {section.per}")
    axes.set_title(f"Largest stress per {section.per}")
    axes.legend(frameon=False, loc="lower left")
    return figure
