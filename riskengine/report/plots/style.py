"""The look that every plot shares, and saving a figure."""

from __future__ import annotations

import warnings
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riskengine.errors import InputError
from riskengine.io.files import PathLike, replacing

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LIMIT_COLOUR = "#B00020"
GUIDE_COLOUR = "#666666"
_FORMATS = (".png", ".svg", ".pdf")


def plain(text: str) -> str:
    """Users' text, kept from being read as mathtext."""
    return text.replace("$", r"\$")


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (8.0, 5.0)
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. It needs no display and touches no global state."""
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.grid(alpha=0.3, linewidth=0.6)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure as PNG, SVG or PDF, by the file's ending."""
    if Path(path).suffix.lower() not in _FORMATS:
        fix = f"end the name with {', '.join(_FORMATS)}"
        raise InputError("is not a known kind of picture", fix, file=path)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(scratch, dpi=150, format=Path(path).suffix[1:].lower())
