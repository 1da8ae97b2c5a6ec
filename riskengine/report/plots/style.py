"""The look that every plot shares, its axis of time, and saving a figure."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from riskengine.core.errors import InputError
from riskengine.core.text import printable
from riskengine.io.files import PathLike, replacing
from riskengine.report.words import Clock

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LIMIT_COLOUR = "#B00020"
GUIDE_COLOUR = "#666666"
_FORMATS = (".png", ".svg", ".pdf")
# The share of the time ahead that a plot gives to the past.
_PAST_SHOWN = 0.08

# What a plot takes as `ax`: one set of axes for each of its panels.
Ax = Axes | Sequence[Axes] | np.ndarray | None


class _OwnFigure(Figure):
    """A figure of our own, which shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        pixels = io.BytesIO()
        self.savefig(pixels, format="png", dpi=100)
        return pixels.getvalue()


def plain(text: str) -> str:
    """Users' text, with its dollar signs escaped so that matplotlib does not set it as maths."""
    return printable(text).replace("$", r"\$")


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (8.0, 5.0), ax: Ax = None
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. It needs no display and touches no global state.

    With `ax`, they are the caller's own.
    """
    if ax is None:
        figure: Figure = _OwnFigure(figsize=size, layout="constrained")
        axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    else:
        axes, count = list(np.asarray(ax, dtype=object).flat), rows * columns
        if len(axes) != count or not all(isinstance(panel, Axes) for panel in axes):
            fix = f"give {count} of matplotlib's Axes, or leave it out"
            raise InputError("is not one set of axes for each panel of this plot", fix, "ax")
        figure = axes[0].get_figure(root=True)
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.grid(alpha=0.3, linewidth=0.6)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def add_title(axes: Axes, title: str, subject: str = "") -> None:
    """Head a plot with users' `title` and what it shows. A caller's figure keeps its own title."""
    short = textwrap.shorten(title[:500], 85, placeholder="...")
    text = "\n".join(line for line in (plain(short), subject) if line)
    if isinstance(axes.figure, _OwnFigure):
        axes.figure.suptitle(text)
    else:
        axes.set_title(text)


def add_legend(axes: Axes, columns: int = 4) -> None:
    """A legend under a figure of our own, or inside a caller's axes."""
    if isinstance(axes.figure, _OwnFigure):
        place = cast(Any, "outside lower center")
        axes.figure.legend(loc=place, ncols=columns, frameon=False, columnspacing=1.2)
    else:
        axes.legend(fontsize="small")


def thousands(axis: Axis) -> None:
    """Write a linear axis's numbers as the tables do."""
    axis.set_major_formatter("{x:,.10g}")


def time_axis(axes: Axes, clock: Clock, last: float) -> None:
    """Give time to flight `last` in the case's unit, and the other unit above.

    With a history it starts a little before today, and shades the past. Draw at `clock.lead(n)`.
    """
    today = clock.today if clock.today < last else 0
    first = max(today - _PAST_SHOWN * (last - today), 0)
    axes.set(xlim=(clock.lead(first), clock.lead(last + 0.02 * (last - first))), xlabel=clock.label)
    # The factor from the case's unit to the other.
    factor = 1 / clock.hours_per_flight if clock.in_hours else clock.hours_per_flight
    upper = axes.secondary_xaxis(
        "top", (lambda x: np.multiply(x, factor), lambda x: np.divide(x, factor))
    )
    upper.set_xlabel("Flight" if clock.in_hours else "Flight hours")
    thousands(axes.xaxis)
    thousands(upper.xaxis)
    if today:
        axes.axvspan(0, clock.lead(today), color=GUIDE_COLOUR, alpha=0.08, linewidth=0)
        where = axes.get_xaxis_transform()
        axes.text(clock.lead(today), 0.98, " today", va="top", transform=where)


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure as PNG, SVG or PDF, by the file's ending."""
    if Path(path).suffix.lower() not in _FORMATS:
        fix = f"end the name with {', '.join(_FORMATS)}"
        raise InputError("is not a known kind of picture", fix, file=path)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(scratch, dpi=150, format=Path(path).suffix[1:].lower())
