"""A fleet's timeline: a row for each aircraft, with when it is due and what is done to it."""

from __future__ import annotations

import datetime
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskengine.decision.study.fleet import StudyFleet
from riskengine.report.answer import Picture
from riskengine.report.plots.panels import label
from riskengine.report.plots.style import COLOURS, GUIDE_COLOUR, LIMIT_COLOUR, new_figure

Row = Mapping[str, Any]

_ROWS_PER_PICTURE = 45
_WITHIN, _OUTSIDE = "Within the rule", "After the rule is first broken"
_BARS: dict[str, dict[str, Any]] = {
    _WITHIN: {"color": "#cfe6dc"},
    _OUTSIDE: {"facecolor": "#f6c9ce", "hatch": "////", "edgecolor": LIMIT_COLOUR},
}
_DUE, _OVER = "Due, if nothing is done", "Over the limit today"
# They differ in shape as well as in colour, for a page that is printed in grey.
_MARKS: dict[str, dict[str, Any]] = {
    _DUE: {"marker": "|", "color": "black", "markersize": 11, "markeredgewidth": 1.4},
    _OVER: {"marker": ">", "color": LIMIT_COLOUR, "markersize": 7},
    "Inspect": {"marker": "o", "color": COLOURS[0]},
    "Modify": {"marker": "s", "color": COLOURS[4]},
    "Change": {"marker": "D", "color": COLOURS[3]},
    "Restrict": {"marker": "v", "color": COLOURS[2]},
    "Ground": {"marker": "P", "color": COLOURS[1]},
    "Retire": {"marker": "*", "color": GUIDE_COLOUR, "markersize": 8},
    "Stop": {"marker": "X", "color": LIMIT_COLOUR, "markersize": 7},
}
# The mark of an aircraft that is over the limit stands this share of the period before today.
_BEFORE_TODAY = 0.022


@dataclass(frozen=True)
class TimelinePicture(Picture):
    """A picture whose axes have a row for each of `tails`, from the top."""

    tails: Sequence[str] = ()


def _draw_bars(axes: Axes, fleet: StudyFleet, rows: Sequence[Row]) -> None:
    spans: dict[str, list[tuple[int, int, int]]] = {name: [] for name in _BARS}
    for place, row in enumerate(rows):
        end = min(row["leaves_service"] or fleet.until, fleet.until)
        within = end if row["meets_rule"] else min(row["within_date"] or end, end)
        for name, first, last in ((_WITHIN, fleet.date, within), (_OUTSIDE, within, end)):
            if first < last:
                spans[name].append((place, (first - fleet.date).days, (last - first).days))
    for name, own in spans.items():
        if own:
            places, starts, days = np.array(own).T
            left = dates.date2num(fleet.date) + starts
            axes.barh(places, days, 0.62, left, linewidth=0, label=name, **_BARS[name])


def _marks(
    fleet: StudyFleet, rows: Sequence[Row], actions: Sequence[Row]
) -> dict[str, list[tuple[float, int]]]:
    """By the name of each kind of mark, the date and the row of each one."""
    place_of = {row["tail"]: place for place, row in enumerate(rows)}
    points: dict[str, list[tuple[float, int]]] = {name: [] for name in _MARKS}
    for place, row in enumerate(rows):
        if row["over_limit"]:
            points[_OVER].append((dates.date2num(fleet.date) - _BEFORE_TODAY * fleet.days, place))
        elif (row["unaided_due_date"] or datetime.date.max) <= fleet.until:
            points[_DUE].append((dates.date2num(row["unaided_due_date"]), place))
    for action in actions:
        # One that is after the end date falls outside the axes.
        if action["tail"] in place_of and action["date"]:
            points[action["action"]].append(
                (dates.date2num(action["date"]), place_of[action["tail"]])
            )
    return points


def draw_timeline(fleet: StudyFleet, rows: Sequence[Row], actions: Sequence[Row]) -> Figure:
    """Draw some rows of `study_aircraft`, each with the date on which it `leaves_service`."""
    figure, (axes,) = new_figure(size=(8.5, 1.15 + 0.185 * len(rows)))
    _draw_bars(axes, fleet, rows)
    for name, points in _marks(fleet, rows, actions).items():
        if points:
            style = {"markersize": 5.5, "linestyle": "none", **_MARKS[name]}
            axes.plot(*np.array(points).T, label=name, **style)
    start, days = dates.date2num(fleet.date), fleet.days
    axes.set_xlim(start - 2 * _BEFORE_TODAY * days, start + 1.01 * days)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_yticks(range(len(rows)), [label(row["tail"], 20) for row in rows])
    locator = dates.AutoDateLocator(minticks=4, maxticks=10)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.DateFormatter("%Y-%m" if days > 200 else "%Y-%m-%d"))
    axes.tick_params(labelsize=8.5, left=False)
    axes.grid(False, axis="y")
    axes.spines["left"].set_visible(False)
    place = cast(Any, "outside upper center")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc=place, ncols=5, frameon=False, fontsize=8.5, columnspacing=1.2)
    return figure


def timeline_pictures(
    fleet: StudyFleet, rows: Sequence[Row], actions: Sequence[Row], most: int
) -> list[Picture]:
    """The timelines of the `most` aircraft that are due first, in as many pictures as they need."""
    by_urgency = sorted(
        rows, key=lambda row: (not row["over_limit"], row["unaided_due_date"] or datetime.date.max)
    )
    shown = by_urgency[:most]
    caption = (
        f"From today, {fleet.date}, to {fleet.until}. The aircraft that is due first is at the "
        "top, and a bar ends if its aircraft retires."
    )
    if any(action["detail"].startswith("As scheduled") for action in actions):
        caption += " Only the first of each kind of scheduled inspection is marked."
    if len(shown) < len(rows):
        caption += f" The first {len(shown):,} of {len(rows):,} aircraft are drawn."
    return [
        TimelinePicture(
            functools.partial(draw_timeline, fleet, shown[top : top + _ROWS_PER_PICTURE], actions),
            "The timeline, continued." if top else caption,
            is_tall=True,
            tails=[row["tail"] for row in shown[top : top + _ROWS_PER_PICTURE]],
        )
        for top in range(0, len(shown), _ROWS_PER_PICTURE)
    ]
