"""Plots of widespread fatigue damage, and of the elements of a fail-safe structure."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from riskengine.report.plots.panels import Guide, Line, Panel
from riskengine.report.words import Clock
from riskengine.solver.curve.base import STANDARD_ERRORS
from riskengine.solver.totals import SMALLEST_RESOLVED

_MARKED = {"marker": "o", "markersize": 3}
_SHARE_AXIS = "Share of the fleet"
_UNATTENDED = "with no planned inspection or modification"


def _distribution(result: xr.Dataset, clock: Clock, name: str, label: str = "") -> Line:
    return Line(label, clock.lead(result[name].values), result["percentile"].values / 100)


def limit_load_panels(result: xr.Dataset, clock: Clock) -> Iterator[Panel]:
    """The time to widespread damage with its three points, and its chance under the plan."""
    points = {
        "inspection_start_point": "inspection start (ISP)",
        "structural_modification_point": "modification (SMP)",
        "wfd_average_behaviour": "average behaviour",
    }
    marks = [
        Guide("x", clock.lead(result[name].item()), label)
        for name, label in points.items()
        if name in result
    ]
    # A point at the origin keeps the whole life in view.
    origin = Line("", [0.0], [0.0], style={"marker": "none"})
    yield Panel(
        title="Time to widespread damage",
        caption=f"the share whose strength has fallen below limit load, {_UNATTENDED}.",
        xlabel=clock.label,
        ylabel=_SHARE_AXIS,
        lines=[_distribution(result, clock, "wfd_flights"), origin],
        marks=marks,
        ylim=(0, 1),
    )
    times, planned = clock.lead(result["flight"].values), result["wfd_probability"].values
    if planned.any():
        bound = np.minimum(planned + STANDARD_ERRORS * result["wfd_probability_error"].values, 1)
        yield Panel(
            title="As planned",
            caption="the same share, with the case's inspections, repairs and modifications.",
            xlabel=clock.label,
            ylabel=_SHARE_AXIS,
            lines=[
                Line("as sampled", times, planned, style=_MARKED),
                Line("upper bound", times, bound),
            ],
        )


def _first_and_structure(
    result: xr.Dataset, clock: Clock, names: tuple[str, str], title: str, caption: str
) -> Panel:
    """One risk of the first element's failure and of the structure's, by the worst method."""
    times, lines = clock.lead(result["flight"].values), []
    for label, name in zip(("first element", "structure"), names, strict=True):
        values = result[name].values.reshape(-1, times.size).max(axis=0)
        lines.append(Line(label, times, values * (values >= SMALLEST_RESOLVED), style=_MARKED))
    return Panel(title, caption, clock.label, "Probability of failure", lines, log="y")


def element_panels(result: xr.Dataset, clock: Clock, first: int) -> Iterator[Panel]:
    """The risks of the first failure and of the structure's, their times, and the time between."""
    yield _first_and_structure(
        result.sel(flight=slice(first, None)),
        clock,
        ("first_failure_sfpof", "sfpof"),
        "On one flight",
        "SFPOF at the report points, by the method that gives the highest.",
    )
    if "first_failure_pof" in result:
        names = ("first_failure_pof", "cumulative_pof")
        caption = "the chance of having failed, with the case's inspections."
        yield _first_and_structure(result, clock, names, "Since new", caption)
    lines = [
        _distribution(result, clock, "first_failure_flights", "first element"),
        _distribution(result, clock, "structure_failure_flights", "structure"),
    ]
    caption = f"the share that has failed, {_UNATTENDED}."
    yield Panel("Times to failure", caption, clock.label, _SHARE_AXIS, lines, ylim=(0, 1))
    yield Panel(
        title="Time between the failures",
        caption="the share of structures that fail within this time of their first element. It is "
        "the time in which a failed element can be found.",
        xlabel=f"{clock.unit.capitalize()} after the first element fails",
        ylabel=_SHARE_AXIS,
        lines=[_distribution(result, clock, "flights_between_failures")],
        ylim=(0, 1),
    )
