"""Draw the figures of docs/theory/quadrature.md: python -m validation.quadrature_figures"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskengine import Case
from riskengine.model.records.base import Array
from riskengine.solver.curve.exact import ExactCurve
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature.flying import Event, InService, Pass
from riskengine.solver.quadrature.kernels import cells
from riskengine.solver.quadrature.kernels.records import (
    BREAKS,
    BREAKS_FIRST,
    TABLE_CHANNELS,
    WHOLE,
    Hazards,
)
from riskengine.solver.quadrature.solver import solve
from riskengine.solver.totals import SURVIVORS

FOLDER = Path(__file__).parents[1] / "docs" / "theory"
METHOD, INSPECTION, LAST = "freudenthal", 6000, 12000
AGES = np.linspace(-24000, -1, 2400)
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#666666"
CASE = {
    "units": {"length": "in", "stress": "ksi"},
    "usage": {"hours_per_flight": 1.0},
    "analysis": {"report_flights": [LAST]},
    "eifs": {"distribution": "lognormal", "median": 0.004, "sigma": 0.6},
    "growth": {"time": "flights", "table": [[0, 0.001], [20000, 1.0]]},
    "max_stress": {"distribution": "gumbel", "location": 20, "scale": 1.5, "per": "flight"},
    "strength": {"toughness": {"distribution": "normal", "mean": 40, "sd": 3}, "beta": 1.1},
    "inspection": [
        {
            "flights": [INSPECTION],
            "pod": {"distribution": "lognormal", "median": 0.05, "sigma": 0.5},
            "repair": {"distribution": "lognormal", "median": 0.001, "sigma": 0.4},
        }
    ],
}


def density(one: Pass, parts: InService, ages: Array) -> Array:
    """The survivors' density, per flight of age."""
    snapshot, total = one.snapshot(parts, one.shares[0], 10**6), np.zeros(ages.size)
    for cohort in snapshot.cohorts:
        edges = snapshot.edges[cohort["first_edge"] :][: cohort["cells"] + 1]
        masses = snapshot.cubics[cohort["first_mass"] + SURVIVORS :: 3][: cohort["cells"]]
        values = cells.values_at(edges, masses / np.diff(edges)[:, None], ages)[0]
        total += np.where((ages > edges[0]) & (ages < edges[-1]), values, 0.0)
    return total


def draw_table(axes: Axes, hazards: Hazards) -> None:
    """The shared table of the part as built."""
    count = hazards.legs[0, 0]["cells"]
    edges, cubics = hazards.edges[: count + 1], hazards.tables[: count * TABLE_CHANNELS]
    table = cells.values_at(edges, cubics, AGES)
    axes.semilogy(AGES, table[WHOLE], color=GREY, ls=":", label="W: whole after the flight")
    axes.semilogy(AGES, table[BREAKS], color=BLUE, label="F: the flight breaks it")
    axes.semilogy(AGES, table[BREAKS_FIRST], "--", color=ORANGE, label="Q: it is the first to")
    axes.set(ylim=(1e-12, 5), ylabel="Probability", title="The hazard table (Eq. 4)")
    axes.set_xlabel("Age τ, in flights from the critical size")
    axes.legend(loc="center left", frameon=False)


def inspection_figure(one: Pass) -> Figure:
    """The density of ages through one inspection, over the table that it is read against."""
    figure = Figure((7.5, 6), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    new = one.start(one.shares[0])
    after = one.after(new, Event(INSPECTION, (0,)), one.shares[0])
    upper.semilogy(AGES, density(one, new, AGES), ":", color=GREY, label="New (Eq. 7)")
    label = f"{INSPECTION:,} flights later (Eq. 1)"
    upper.semilogy(AGES, density(one, new, AGES - INSPECTION), color=BLUE, label=label)
    label = "Then inspected and repaired (Eqs. 10, 11)"
    upper.semilogy(AGES, density(one, after, AGES), "--", color=ORANGE, label=label)
    for text, age in (("Repairs", -20000), ("Misses", -7200)):
        place = age, density(one, after, np.array([float(age)]))[0]
        upper.annotate(text, place, (0, -32), textcoords="offset points", ha="center", color=ORANGE)
    upper.set(ylim=(1e-12, 1), ylabel="Share of parts per flight of age", title="The parts")
    upper.legend(loc="upper center", ncols=2, frameon=False)
    draw_table(lower, one.hazards)
    return figure


def panels_figure(plan: Plan) -> Figure:
    """The risk curve with its knots, over its stated error and its distance from a finer run."""
    figure, flights = Figure((7.5, 5.5), layout="constrained"), np.arange(1, LAST + 1)
    upper, lower = figure.subplots(2, sharex=True)
    finer = Plan.of(plan.case.replace(analysis=plan.case.analysis.replace(tolerance=1e-6)))
    curve, close = (
        ExactCurve(each, [METHOD], solve(each, [METHOD], LAST)) for each in (plan, finer)
    )
    risk, knots = curve.sfpof(METHOD, flights), curve.solved.at(flights).knots
    upper.semilogy(flights, risk, color=BLUE, label="Interpolated (Eq. 18)")
    upper.plot(knots.ravel(), risk[knots.ravel() - 1], ".", color=ORANGE, label="Knots (Eq. 9)")
    upper.vlines(knots[:, -1], 0, 1, "#dddddd", transform=upper.get_xaxis_transform(), zorder=0)
    upper.set(ylabel="SFPOF", title="The risk curve, in panels")
    upper.legend(loc="upper left")
    scales = np.maximum(risk, 1e-16)
    lower.axhline(plan.case.tolerance, color=GREY, ls=":", label="Tolerance")
    lower.semilogy(
        flights, curve.error(METHOD, flights) / scales, color=BLUE, label="Stated (Eq. 19)"
    )
    distance = np.abs(risk - close.sfpof(METHOD, flights)) / scales
    lower.semilogy(flights, distance, color=ORANGE, lw=1, label="From a run at a tolerance of 1e-6")
    lower.set(ylim=(1e-7, 2e-2), xlabel="Flight", ylabel="Relative error", title="Its error")
    lower.legend(loc="upper center", ncols=3, frameon=False)
    return figure


def main() -> None:
    """Write both figures beside the page."""
    plan = Plan.of(Case.model_validate(CASE))
    fine = solve(plan, [METHOD], LAST).solver.first_pair.fine
    inspection_figure(fine).savefig(FOLDER / "quadrature-inspection.png", dpi=110)
    panels_figure(plan).savefig(FOLDER / "quadrature-panels.png", dpi=110)


if __name__ == "__main__":
    main()
