"""The fleet cumulative probability chart, on lognormal paper."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from riskengine.fitting.chart.result import FleetChart, RankedCracks
from riskengine.report.plots.fits.paper import rule_paper, thinned
from riskengine.report.plots.style import (
    COLOURS,
    LIMIT_COLOUR,
    Ax,
    add_legend,
    add_title,
    new_figure,
    plain,
)

_MOST_CAPTIONS = 10
# The normal scores of the least and the greatest probability that a chart can be asked for.
_SCORE_RANGE = (-7.9, 5.9)


class _Intercept(NamedTuple):
    """A point on fleet B's line that the user asked for."""

    hours: float
    probability: float
    colour: str


def _score(probability: float) -> float:
    return float(np.clip(special.ndtri(probability), *_SCORE_RANGE))


def _score_limits(chart: FleetChart, intercepts: list[_Intercept]) -> tuple[float, float]:
    """The bottom and top of the paper: from 0.0005 to 0.9995, or wider to show every point."""
    marked = [_score(chart.point.probability), *(_score(each.probability) for each in intercepts)]
    if chart.ranked:
        marked.extend(np.clip(chart.ranked.scores, *_SCORE_RANGE))
    bottom, top = min(min(marked) - 0.3, -3.3), max(max(marked) + 0.3, 3.3)
    return max(bottom, -7.94), min(top, 5.99)


def _draw_lines(axes: Axes, chart: FleetChart, scores: np.ndarray, a: str, b: str) -> list[float]:
    """Draw cracking in fleets `a` and `b`, and failure in `b`. Returns the hours that they span."""
    cracking_a = chart.median_a * 10 ** (chart.log_sd * scores)
    cracking_b = cracking_a * chart.severity
    failure = np.array([chart.hours_at(p, "failure") for p in special.ndtr(scores)])
    label = f"Cracking, {a}: median {chart.median_a:,.0f}, assumed SD {chart.log_sd:g}"
    axes.plot(cracking_a, scores, "--", color=COLOURS[0], linewidth=2, label=label)
    if chart.severity != 1:
        label = f"Cracking, {b}: median {chart.median_b:,.0f}"
        axes.plot(cracking_b, scores, "-.", color=COLOURS[2], lw=2, label=label)
    if chart.growth_hours:
        label = f"Failure, {b}: median {chart.median_failure:,.0f}, {chart.growth} growth"
        axes.plot(failure, scores, color=COLOURS[1], linewidth=2, label=label)
    return [*cracking_a, *cracking_b, *failure]


def _draw_intercepts(
    axes: Axes, intercepts: list[_Intercept], event: str, left: float, bottom: float
) -> None:
    for hours, probability, colour in intercepts:
        z = _score(probability)
        axes.plot([left, hours, hours], [z, z, bottom], color=colour, linewidth=1.1)
    for line, (hours, probability, colour) in enumerate(intercepts[:_MOST_CAPTIONS]):
        text = f"Probability of {event} is {probability:.3g} at {hours:,.0f} hours"
        axes.text(0.015, 0.96 - 0.04 * line, text, color=colour, transform=axes.transAxes)


def _draw_findings(axes: Axes, chart: FleetChart, ranked: RankedCracks, scores: np.ndarray) -> None:
    shown = thinned(ranked.hours.size)
    hours, z, used = ranked.hours[shown], ranked.scores[shown], ranked.in_trend[shown]
    axes.plot(hours[used], z[used], "o", color="black", mfc="none", label="Cracked, by rank")
    if not used.all():
        axes.plot(hours[~used], z[~used], "x", color="black", label="Left out of the trendline")
    if line := chart.trendline:
        label = (
            f"Trendline: median {line.median:,.0f}, SD {line.log_sd:.3f}, R² {line.r_squared:.2f}"
        )
        along = 10 ** np.clip((scores - line.intercept) / line.slope, -300, 300)
        axes.plot(along, scores, color="black", linewidth=1, label=label)
    if fit := chart.likelihood_fit:
        median, sigma = fit.parameters["median"], fit.parameters["sigma"]
        label = f"Censored likelihood: median {median:,.0f}, SD {sigma / np.log(10):.3f}"
        axes.plot(
            fit.distribution.from_score(scores), scores, color=COLOURS[3], lw=1.2, label=label
        )


def plot_chart(
    chart: FleetChart,
    *,
    event: str = "cracking",
    probabilities: Sequence[float] = (),
    hours: Sequence[float] = (),
    title: str = "",
    fleet_a: str = "fleet A",
    fleet_b: str = "fleet B",
    ax: Ax = None,
) -> Figure:
    """Draw the chart, with intercepts on fleet B's `event` at `probabilities` and at `hours`."""
    figure, (axes,) = new_figure(size=(10.0, 7.0), ax=ax)
    a, b = plain(fleet_a[:30]), plain(fleet_b[:30])
    intercepts = [_Intercept(chart.hours_at(p, event), p, LIMIT_COLOUR) for p in probabilities]
    intercepts += [_Intercept(h, chart.probability_at(h, event), COLOURS[0]) for h in hours]
    bottom, top = _score_limits(chart, intercepts)
    scores = np.linspace(bottom, top, 80)
    times = _draw_lines(axes, chart, scores, a, b)
    times += filter(None, hours)  # A log scale has no place for 0 hours.
    if chart.ranked:
        _draw_findings(axes, chart, chart.ranked, scores)
        times += [chart.ranked.hours[0], chart.ranked.hours[-1]]
    point = chart.point
    label = f"Averaged point, {a}: {point.probability:.3g} at {point.hours:,.0f}"
    z = _score(point.probability)
    axes.plot(point.hours, z, "D", color=COLOURS[4], mec="black", ms=8, label=label)
    left, right = min(times) / 1.1, max(times) * 1.1
    _draw_intercepts(axes, intercepts, event, left, bottom)
    rule_paper(axes, special.ndtri, (left, right), (bottom, top))
    axes.set(xlabel="Airframe hours", ylabel="Cumulative probability")
    subject = f"Intercepts: {event} in {b}" if intercepts else ""
    add_title(axes, title or "Cumulative probability chart", subject)
    add_legend(axes, 2)
    return figure
