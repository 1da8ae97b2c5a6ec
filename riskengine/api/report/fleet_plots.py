"""Plots of a batch and of a study."""

from __future__ import annotations

from matplotlib.figure import Figure
from pydantic import SkipValidation

from riskengine.api.arguments import (
    Text,
    public,
)
from riskengine.api.results import ResultOrFile
from riskengine.report.plots import matrix as matrix_plots
from riskengine.report.plots import study as study_plots
from riskengine.report.plots.style import Ax

__all__ = ["plot_risk_matrix", "plot_study"]


@public
def plot_risk_matrix(batch: ResultOrFile, *, ax: SkipValidation[Ax] = None) -> Figure:
    """Draw the risk matrix, with the number of cases in each cell and the worst of them."""
    return matrix_plots.plot_risk_matrix(batch, ax=ax)


@public
def plot_study(
    result: ResultOrFile, *, basis: Text | None = None, ax: SkipValidation[Ax] = None
) -> Figure:
    """Draw a study's options: the highest risk and the expected failures against time, and each
    option's expected failures, inspections, finds and cost.

    `basis` is "as given" or "refitted". `ax` is six sets of axes, in that order.
    """
    return study_plots.plot_study(result, basis=basis, ax=ax)
