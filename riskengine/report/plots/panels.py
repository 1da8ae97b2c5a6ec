"""Small plots described as data, and drawn two abreast so that pages can break between rows."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

from riskengine.core.text import clipped
from riskengine.report.answer import Picture
from riskengine.report.plots.style import GUIDE_COLOUR, Ax, new_figure, plain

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


@dataclass(frozen=True, eq=False)
class Panel:
    """One plot. `log` names its logarithmic axes, and `marks` are labelled (axis, value) guides."""

    title: str
    caption: str
    xlabel: str
    ylabel: str
    lines: Sequence[Line]
    log: str = ""
    marks: Sequence[tuple[str, float, str]] = ()
    ylim: tuple[float | None, float | None] | None = None
    rows: Sequence[str] = ()


def label(text: str, longest: int = 36) -> str:
    """Users' text, fit for a legend."""
    return plain(clipped(" ".join(text.split()), longest))


def _draw_line(axes: Axes, line: Line, order: int, log: str) -> Any:
    x, y = np.asarray(line.x, dtype=float), np.asarray(line.y, dtype=float)
    shown = np.isfinite(x) & np.isfinite(y) & ((x > 0) | ("x" not in log))
    shown &= (y > 0) | ("y" not in log)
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
    for axis, value, name in (mark for mark in marks if np.isfinite(mark[1])):
        if axis == "x":
            axes.axvline(value, **line)
            where = axes.get_xaxis_transform()
            axes.text(value, 0.98, name, ha="right", va="top", rotation=90, transform=where, **text)
        else:
            axes.axhline(value, **line)
            where = axes.get_yaxis_transform()
            below = {"xytext": (0, -1.5), "textcoords": "offset points", "va": "top", **text}
            axes.annotate(name, (0.01, value), xycoords=where, **below)


def _draw(axes: Axes, panel: Panel) -> None:
    handles = [_draw_line(axes, line, n, panel.log) for n, line in enumerate(panel.lines)]
    has_data = any(np.isfinite(handle.get_xdata()).any() for handle in handles)
    _draw_marks(axes, panel.marks)
    axes.set_ymargin(0.08)
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if name in panel.log and has_data:
            axes.set(**{f"{name}scale": "log"})
        else:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
            axis.set_major_formatter("{x:,.7g}")
    if not has_data:
        axes.text(0.5, 0.5, "All values are 0", ha="center", transform=axes.transAxes)
    elif panel.ylim is not None:
        axes.set_ylim(*panel.ylim)
    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if axis.get_scale() == "log":
            axis.set_minor_locator(NullLocator())
            axis.set_minor_formatter(NullFormatter())
            if high < 100 * low:
                narrow = high < 6 * low
                axis.set_major_locator(MaxNLocator(4) if narrow else LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:,.6g}")
            else:
                axis.set_major_locator(LogLocator(numticks=7))
    if panel.rows:
        axes.set_yticks(range(len(panel.rows)), [label(row, 28) for row in panel.rows])
        # The legend takes the room above the first row.
        room = 0.2 * len(panel.rows) * any(line.label for line in panel.lines)
        axes.set_ylim(len(panel.rows) - 0.5, -0.5 - room)
    axes.set_title(panel.title, fontsize=10, loc="left", weight="bold")
    axes.set_xlabel(panel.xlabel, fontsize=9)
    axes.set_ylabel(panel.ylabel, fontsize=9)
    axes.tick_params(labelsize=8)
    pairs = [(h, label(line.label)) for h, line in zip(handles, panel.lines, strict=True)]
    if named := [pair for pair in pairs if pair[1]]:
        place: dict[str, Any] = {"loc": "upper center", "ncols": 2} if panel.rows else {}
        axes.legend(*zip(*named, strict=True), fontsize=7.5, edgecolor="none", **place)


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
    """Draw panels, two abreast."""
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
    parts = [part for panel in panels for part in _split(panel)]
    pairs = [parts[start : start + 2] for start in range(0, len(parts), 2)]
    captions = (" ".join(f"{panel.title}: {panel.caption}" for panel in pair) for pair in pairs)
    return [
        Picture(functools.partial(draw_panels, pair), caption)
        for pair, caption in zip(pairs, captions, strict=True)
    ]
