"""The RARM risk matrix, with a batch's cases in its cells."""

from __future__ import annotations

import textwrap

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from riskengine.decision.batch.dataset import batch_matrix
from riskengine.decision.batch.summary import case_summary, fleet_summary
from riskengine.decision.classification.rarm import INDICES
from riskengine.decision.classification.schemes import RARM, RARM_LEVELS, SEVERITIES
from riskengine.report.plots.style import Ax, new_figure, plain

_NAMES_SHOWN = 3
_LONGEST_NAME = 24


def _listed(names: list[str]) -> str:
    """The worst few names, each cut to its end, which is what tells paths apart."""
    shown = names if len(names) <= _NAMES_SHOWN else names[: _NAMES_SHOWN - 1]
    lines = [
        name if len(name) <= _LONGEST_NAME else "..." + name[3 - _LONGEST_NAME :] for name in shown
    ]
    more = [f"and {len(names) - len(shown):,} more"] * (len(shown) < len(names))
    return plain("\n".join(" ".join(line.split()) for line in lines + more))


def _level_labels(classes: set[str]) -> list[str]:
    labels = [f"{level} {name}".replace("y ", "y\n") for level, name in enumerate(RARM_LEVELS, 1)]
    if len(classes) != 1:
        return labels
    bounds = RARM[next(iter(classes))].boundaries
    spans = [*(f"from {bound:.0e}" for bound in bounds), f"below {bounds[-1]:.0e}"]
    return [f"{label}\n{span}" for label, span in zip(labels, spans, strict=True)]


def plot_risk_matrix(batch: xr.Dataset, *, ax: Ax = None) -> Figure:
    """Draw the risk matrix, with the number of cases in each cell and the worst of them."""
    matrix, cases, fleet = batch_matrix(batch), case_summary(batch), fleet_summary(batch)
    figure, (axes,) = new_figure(size=(10.0, 6.6), ax=ax)
    # Red to blue, which colour-blind readers can order. Each cell also has its word.
    colours = colormaps["RdYlBu"](np.linspace(0.16, 0.7, len(matrix.words)))
    for index in INDICES:
        x, y = ord(index[0]) - ord("A"), int(index[1]) - 1
        colour = colours[matrix.rank(index)]
        axes.add_patch(Rectangle((x, y), 1, 1, facecolor=colour, edgecolor="white", linewidth=2))
        word = textwrap.fill(f"{index} {matrix.marked_word(index)}", 20)
        axes.text(x + 0.04, y + 0.07, plain(word), va="top", fontsize=8.5)
        if names := cases["case"][cases["index"] == index].tolist():
            axes.text(
                x + 0.5,
                y + 0.39,
                f"{len(names):,}",
                ha="center",
                va="center",
                fontsize=15,
                weight="bold",
            )
            axes.text(x + 0.5, y + 0.55, _listed(names), ha="center", va="top", fontsize=7.5)
    classes, middles = set(cases["aircraft"]), np.arange(5) + 0.5
    axes.set_xticks(middles, [f"{letter} {name}" for letter, name in SEVERITIES.items()])
    axes.set_yticks(middles, _level_labels(classes))
    axes.set(
        xlim=(0, 5), ylim=(5, 0), xlabel="Hazard severity", ylabel="Probability per flight hour"
    )
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    title = f"RARM index of {fleet.cases:,} case{'s' * (fleet.cases != 1)}"
    axes.set_title(f"{title} ({', '.join(sorted(classes))})\nThe worst flight {fleet.span}")
    notes = [matrix.footnote] * (matrix.confirmed != "all")
    counts = {
        "Failed, and not shown": fleet.failed_cases,
        "Not converged": (~cases["converged"]).sum(),
    }
    notes += [f"{what}: {count:,}." for what, count in counts.items() if count]
    text = plain(textwrap.fill(" ".join(notes), 140))
    axes.annotate(
        text,
        (0.5, 0),
        (0, -4),
        axes.xaxis.label,
        "offset points",
        ha="center",
        va="top",
        fontsize=8.5,
    )
    return figure
