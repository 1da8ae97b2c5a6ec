"""Small plots described as data, and drawn two to a row so that pages can break between rows."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from riskengine.core.text import clipped
from riskengine.report.answer import Picture
from riskengine.report.plots.style import GUIDE_COLOUR, Ax, new_figure, plain

# There is a colour for each of a panel's lines. More lines go on further panels, up to a limit.
_LINES_PER_PANEL = 7
MOST_LINES = 28
_MOST_MARKERS = 200
_DASHES = ("-", "--", "-.", ":")


@dataclass(frozen=True, eq=False)
class Line:
    """A curve, or with `is_points` separate values. `style` overrides its look."""

    label: str
    x: ArrayLike
    y: ArrayLike
    is_points: bool = False
    style: dict[str, Any] | None = None


class Guide(NamedTuple):
    """A dotted line across a panel, at one `value` of its "x" or "y" `axis`."""

    axis: str
    value: float
    label: str


@dataclass(frozen=True, eq=False)
class Panel:
    """One small plot."""

    title: str
    caption: str
    """What it shows. It is printed after the title and a colon."""
    xlabel: str
    ylabel: str
    lines: Sequence[Line]
    log: str = ""
    """Its logarithmic axes: "x", "y" or "xy"."""
    marks: Sequence[tuple[str, float, str]] = ()
    """Its guides, each laid out as a `Guide`."""
    ylim: tuple[float | None, float | None] | None = None
    """The bottom and the top of the y axis."""
    rows: Sequence[str] = ()
    """If the y values are the numbers of rows, from 0 at the top, the name of each row."""


def label(text: str, longest: int = 36) -> str:
    """Users' text, fit for a legend."""
    return plain(clipped(" ".join(text.split()), longest))


def _draw_line(axes: Axes, line: Line, order: int, log: str) -> Line2D:
    x, y = np.asarray(line.x, dtype=float), np.asarray(line.y, dtype=float)
    shown = np.isfinite(x) & np.isfinite(y)
    if "x" in log:
        shown &= x > 0
    if "y" in log:
        shown &= y > 0
    x, y = np.where(shown, x, np.nan), np.where(shown, y, np.nan)
    style: dict[str, Any] = {"linestyle": _DASHES[order % len(_DASHES)], "linewidth": 1.6}
    if line.is_points:
        style = {"linestyle": "none", "marker": "o", "markersize": 3.5}
        if x.size > _MOST_MARKERS:
            style |= {"markersize": 1.5, "rasterized": True}
    elif np.count_nonzero(shown) == 1:
        style["marker"] = "o"
    return axes.plot(x, y, **style | (line.style or {}))[0]


def _draw_marks(axes: Axes, marks: Sequence[tuple[str, float, str]]) -> None:
    text: dict[str, Any] = {"color": GUIDE_COLOUR, "fontsize": 7.5, "clip_on": True}
    line: dict[str, Any] = {"color": GUIDE_COLOUR, "linewidth": 0.8, "linestyle": ":"}
    for axis, value, name in marks:
        if not np.isfinite(value):
            continue
        if axis == "x":
            axes.axvline(value, **line)
            where = axes.get_xaxis_transform()
            axes.text(value, 0.98, name, ha="right", va="top", rotation=90, transform=where, **text)
        else:
            axes.axhline(value, **line)
            where = axes.get_yaxis_transform()
            below = {"xytext": (0, -1.5), "textcoords": "offset points", "va": "top", **text}
            axes.annotate(name, (0.01, value), xycoords=where, **below)


def _linear_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter("{x:,.7g}")


def _log_ticks(axis: Axis, low: float, high: float) -> None:
    """Powers of ten, or plain numbers if the axis spans too few of those."""
    axis.set_minor_locator(NullLocator())
    axis.set_minor_formatter(NullFormatter())
    if high >= 100 * low:
        axis.set_major_locator(LogLocator(numticks=7))
        return
    axis.set_major_locator(MaxNLocator(4) if high < 6 * low else LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:,.6g}")


def _set_scales(axes: Axes, panel: Panel, has_data: bool) -> None:
    axes.set_ymargin(0.08)
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if name in panel.log and has_data:
            axes.set(**{f"{name}scale": "log"})
        else:
            _linear_ticks(axis)
    if not has_data:
        axes.text(0.5, 0.5, "All values are 0", ha="center", transform=axes.transAxes)
    elif panel.ylim is not None:
        axes.set_ylim(*panel.ylim)
    for axis, ends in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if axis.get_scale() == "log":
            _log_ticks(axis, *ends)


def _name_rows(axes: Axes, panel: Panel) -> None:
    axes.set_yticks(range(len(panel.rows)), [label(row, 28) for row in panel.rows])
    top = -0.5
    if any(line.label for line in panel.lines):
        top -= 0.2 * len(panel.rows)  # Room for the legend, above the first row.
    axes.set_ylim(len(panel.rows) - 0.5, top)


def _add_legend(axes: Axes, panel: Panel, drawn: Sequence[Line2D]) -> None:
    handles, labels = [], []
    for handle, line in zip(drawn, panel.lines, strict=True):
        if label(line.label):
            handles.append(handle)
            labels.append(label(line.label))
    if labels:
        place: dict[str, Any] = {"loc": "upper center", "ncols": 2} if panel.rows else {}
        axes.legend(handles, labels, fontsize=7.5, edgecolor="none", **place)


def _draw(axes: Axes, panel: Panel) -> None:
    drawn = [_draw_line(axes, line, order, panel.log) for order, line in enumerate(panel.lines)]
    _draw_marks(axes, panel.marks)
    _set_scales(axes, panel, has_data=any(np.isfinite(line.get_xdata()).any() for line in drawn))
    if panel.rows:
        _name_rows(axes, panel)
    axes.set_title(panel.title, fontsize=10, loc="left", weight="bold")
    axes.set_xlabel(panel.xlabel, fontsize=9)
    axes.set_ylabel(panel.ylabel, fontsize=9)
    axes.tick_params(labelsize=8)
    _add_legend(axes, panel, drawn)


def _split(panel: Panel) -> Iterator[Panel]:
    """The panel, as several if it has more lines than colours."""
    lines = panel.lines[:MOST_LINES]
    if len(lines) < len(panel.lines):
        more = f" The first {MOST_LINES} of {len(panel.lines):,} curves are drawn."
        panel = replace(panel, caption=panel.caption + more)
    for start in range(0, len(lines), _LINES_PER_PANEL):
        yield replace(panel, lines=lines[start : start + _LINES_PER_PANEL])
        panel = replace(panel, caption="continued.")


def draw_panels(panels: Sequence[Panel], ax: Ax = None) -> Figure:
    """Draw panels, two to a row."""
    height = max(3.0, *(1.0 + 0.16 * len(panel.rows) for panel in panels))
    rows, columns = (len(panels) + 1) // 2, min(len(panels), 2)
    if ax is not None:
        rows, columns = 1, len(panels)
    figure, axes = new_figure(rows, columns, (8.5, rows * height), ax)
    for each, panel in zip(axes, panels, strict=False):
        _draw(each, panel)
    for spare in axes[len(panels) :]:
        spare.remove()
    return figure


def pictures(panels: Iterable[Panel]) -> list[Picture]:
    """Panels, two to a picture. One with no lines is left out."""
    parts: list[Panel] = []
    for panel in panels:
        parts.extend(_split(panel))
    made = []
    for start in range(0, len(parts), 2):
        pair = parts[start : start + 2]
        caption = " ".join(f"{panel.title}: {panel.caption}" for panel in pair)
        made.append(Picture(functools.partial(draw_panels, pair), caption))
    return made
