"""The RARM risk matrix, with a batch's cases in its cells."""

from __future__ import annotations

import textwrap

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from riskengine.core.text import counted
from riskengine.decision.batch.dataset import batch_matrix
from riskengine.decision.batch.summary import case_summary, fleet_summary
from riskengine.decision.classification.rarm import INDICES, RiskMatrix
from riskengine.decision.classification.schemes import RARM, RARM_LEVELS, SEVERITIES
from riskengine.report.plots.style import Ax, new_figure, plain

_NAMES_SHOWN = 3
_LONGEST_NAME = 24


def _worst_names(names: list[str]) -> str:
    """The first few names, one to a line. Each is cut to its end, which tells paths apart."""
    shown = names if len(names) <= _NAMES_SHOWN else names[: _NAMES_SHOWN - 1]
    lines = []
    for name in shown:
        if len(name) > _LONGEST_NAME:
            name = "..." + name[3 - _LONGEST_NAME :]
        lines.append(" ".join(name.split()))
    if len(shown) < len(names):
        lines.append(f"and {len(names) - len(shown):,} more")
    return plain("\n".join(lines))


def _level_labels(classes: set[str]) -> list[str]:
    """Each probability level's name, with its range if all the cases are of one class."""
    # A name such as "extremely remote" is broken after its adverb.
    labels = [f"{level} {name}".replace("y ", "y\n") for level, name in enumerate(RARM_LEVELS, 1)]
    if len(classes) != 1:
        return labels
    bounds = RARM[next(iter(classes))].boundaries
    spans = [*(f"from {bound:.0e}" for bound in bounds), f"below {bounds[-1]:.0e}"]
    return [f"{label}\n{span}" for label, span in zip(labels, spans, strict=True)]


def _draw_cell(axes: Axes, matrix: RiskMatrix, index: str, names: list[str]) -> None:
    """One cell, such as B3, with its level of risk and the `names` of its cases, worst first."""
    # Red to blue, which colour-blind readers can order. Each cell also has its word.
    colours = colormaps["RdYlBu"](np.linspace(0.16, 0.7, len(matrix.words)))
    x, y, colour = ord(index[0]) - ord("A"), int(index[1]) - 1, colours[matrix.rank(index)]
    axes.add_patch(Rectangle((x, y), 1, 1, facecolor=colour, edgecolor="white", linewidth=2))
    word = textwrap.fill(f"{index} {matrix.marked_word(index)}", 20)
    axes.text(x + 0.04, y + 0.07, plain(word), va="top", fontsize=8.5)
    if names:
        count = f"{len(names):,}"
        axes.text(x + 0.5, y + 0.39, count, ha="center", va="center", fontsize=15, weight="bold")
        axes.text(x + 0.5, y + 0.55, _worst_names(names), ha="center", va="top", fontsize=7.5)


def _footnote(matrix: RiskMatrix, failed: int, not_converged: int) -> str:
    notes = []
    if matrix.confirmed != "all":
        notes.append(matrix.footnote)
    if failed:
        notes.append(f"Failed, and not shown: {failed:,}.")
    if not_converged:
        notes.append(f"Not converged: {not_converged:,}.")
    return plain(textwrap.fill(" ".join(notes), 140))


def plot_risk_matrix(batch: xr.Dataset, *, ax: Ax = None) -> Figure:
    """Draw the risk matrix, with the number of cases in each cell and the worst of them."""
    matrix, cases, fleet = batch_matrix(batch), case_summary(batch), fleet_summary(batch)
    figure, (axes,) = new_figure(size=(10.0, 6.6), ax=ax)
    for index in INDICES:
        _draw_cell(axes, matrix, index, cases["case"][cases["index"] == index].tolist())
    classes, middles = set(cases["aircraft"]), np.arange(5) + 0.5
    axes.set_xticks(middles, [f"{letter} {name}" for letter, name in SEVERITIES.items()])
    axes.set_yticks(middles, _level_labels(classes))
    axes.set(
        xlim=(0, 5), ylim=(5, 0), xlabel="Hazard severity", ylabel="Probability per flight hour"
    )
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    title = f"RARM index of {counted(fleet.cases, 'case')} ({', '.join(sorted(classes))})"
    axes.set_title(f"{title}\nThe worst flight {fleet.span}")
    axes.annotate(
        _footnote(matrix, fleet.failed_cases, (~cases["converged"]).sum()),
        xy=(0.5, 0),
        xycoords=axes.xaxis.label,
        xytext=(0, -4),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=8.5,
    )
    return figure
