"""The risk under an inspection plan."""

from __future__ import annotations

import numpy as np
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


def plot_schedule(schedule: Schedule, *, ax: Ax = None) -> Figure:
    """Draw the risk under a plan, beside the risk with no inspection."""
    figure, (axes,) = new_figure(size=SIZE, ax=ax)
    case, clock = schedule.case, Clock.of(schedule.case)
    bare, planned = (
        outlined(risk_curve(each, methods=[schedule.method], last=schedule.horizon))
        for each in (case.replace(inspection=()), case)
    )
    for drawn, colour, width, label in (
        (bare, GUIDE_COLOUR, 1.0, "no inspection"),
        (planned, COLOURS[0], 2.0, "the plan"),
    ):
        style = {"color": colour, "linewidth": width, "label": label}
        draw_curve(axes, clock, drawn["flight"].values, drawn["sfpof"].values[0], **style)
    draw_guides(axes, planned, [schedule.limit], clock)
    axes.set_ylim(schedule.limit * 1e-5, min(schedule.limit * 1e3, 2.0))
    kinds, where = list(dict.fromkeys(schedule.kinds)), axes.get_xaxis_transform()
    for kind, marker in zip(kinds if len(kinds) > 1 else (), "^soDvP", strict=False):
        times = clock.lead(np.array(schedule.inspections)[np.array(schedule.kinds) == kind])
        heights = np.full(times.size, 0.03)
        axes.plot(times, heights, f"k{marker}", transform=where, label=plain(kind))
    count = counted(len(schedule.inspections), "planned inspection")
    add_title(axes, case.title, f"{count}, {schedule.method}")
    add_legend(axes)
    return figure
