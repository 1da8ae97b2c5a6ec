"""The risk under an inspection plan."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskengine.core.text import counted
from riskengine.decision.planning.schedule import Schedule
from riskengine.report.curves import outlined
from riskengine.report.plots.risk import SIZE, draw_curve, draw_guides
from riskengine.report.plots.style import (
    COLOURS,
    GUIDE_COLOUR,
    Ax,
    add_legend,
    add_title,
    new_figure,
    plain,
)
from riskengine.report.words import Clock
from riskengine.solver.curve import risk_curve

# A marker for each kind of inspection, as many as a plan may have.
_MARKERS = "^soDvP"


def plot_schedule(schedule: Schedule, *, ax: Ax = None) -> Figure:
    """Draw the risk under a plan, beside the risk with no inspection."""
    figure, (axes,) = new_figure(size=SIZE, ax=ax)
    case, clock = schedule.case, Clock.of(schedule.case)
    methods, last = [schedule.method], schedule.horizon
    uninspected = outlined(risk_curve(case.replace(inspection=()), methods=methods, last=last))
    planned = outlined(risk_curve(case, methods=methods, last=last))
    for curve, style in (
        (uninspected, {"color": GUIDE_COLOUR, "linewidth": 1.0, "label": "no inspection"}),
        (planned, {"color": COLOURS[0], "linewidth": 2.0, "label": "the plan"}),
    ):
        draw_curve(axes, clock, curve["flight"].values, curve["sfpof"].values[0], **style)
    draw_guides(axes, planned, [schedule.limit], clock)
    axes.set_ylim(schedule.limit * 1e-5, min(schedule.limit * 1e3, 2.0))
    if len(set(schedule.kinds)) > 1:
        _mark_kinds(axes, schedule, clock)
    count = counted(len(schedule.inspections), "planned inspection")
    add_title(axes, case.title, f"{count}, {schedule.method}")
    add_legend(axes)
    return figure


def _mark_kinds(axes: Axes, schedule: Schedule, clock: Clock) -> None:
    """Mark each inspection just above the time axis, with a marker for its kind."""
    flights, kinds = np.array(schedule.inspections), np.array(schedule.kinds)
    for kind, marker in zip(dict.fromkeys(schedule.kinds), _MARKERS, strict=False):
        times = clock.lead(flights[kinds == kind])
        heights, along_axis = np.full(times.size, 0.03), axes.get_xaxis_transform()
        axes.plot(times, heights, f"k{marker}", transform=along_axis, label=plain(kind))
