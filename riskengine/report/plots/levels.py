"""The risk per flight hour, on the RARM's levels."""

from __future__ import annotations

import dataclasses

import numpy as np
from matplotlib.figure import Figure

from riskengine.decision.classification.assessment import Assessment
from riskengine.decision.classification.schemes import rarm_scheme
from riskengine.decision.runs import curve_through, reaching, reporting
from riskengine.model.case import Case
from riskengine.report.plots.risk import SIZE, draw_curve
from riskengine.report.plots.style import (
    COLOURS,
    GUIDE_COLOUR,
    LIMIT_COLOUR,
    add_legend,
    add_title,
    new_figure,
    time_axis,
)
from riskengine.report.words import Clock
from riskengine.solver.result import per_hour
from riskengine.solver.totals import SMALLEST_RESOLVED


def plot_levels(case: Case, found: Assessment, aircraft: str) -> Figure:
    """Draw the curve that was assessed, with its worst flight and each level's boundary."""
    figure, (axes,) = new_figure(size=SIZE)
    length, scheme = case.usage.hours_per_flight, rarm_scheme(aircraft)
    times = np.nan_to_num([found.current_hours, found.peak_hours, found.horizon_hours])
    today, worst, last = np.rint(times / length).astype(int).tolist()
    clock = dataclasses.replace(Clock.of(case), today=today)
    curve = curve_through(reporting(reaching(case, last), [found.method]), [worst])
    flights = curve.outline(found.method)
    values = per_hour(curve.sfpof(found.method, flights), length)
    draw_curve(axes, clock, flights, values, color=COLOURS[0], linewidth=2.0, label=found.method)
    style = {
        "color": LIMIT_COLOUR,
        "markersize": 7,
        "linestyle": "",
        "label": "worst flight assessed",
    }
    draw_curve(axes, clock, [worst], [found.peak_sfhpof], **style)
    where = axes.get_yaxis_transform()
    for level, bound in enumerate(scheme.boundaries, start=1):
        name = scheme.levels[level - 1]
        axes.axhline(bound, color=GUIDE_COLOUR, linewidth=0.9, linestyle="--")
        axes.text(0.01, bound, f"{level} {name}", color=GUIDE_COLOUR, va="bottom", transform=where)
    time_axis(axes, clock, last)
    low = max(min(scheme.boundaries[-1], found.peak_sfhpof) / 1e3, SMALLEST_RESOLVED)
    top = min(10 * max(scheme.boundaries[0], values.max()), 2.0)
    axes.set(yscale="log", ylim=(low, top), ylabel="Probability of failure per flight hour")
    add_title(axes, case.title, f"RARM levels for {aircraft} aircraft")
    add_legend(axes)
    return figure
