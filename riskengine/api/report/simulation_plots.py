"""The plot of a fleet simulation."""

from __future__ import annotations

from matplotlib.figure import Figure
from pydantic import SkipValidation

from riskengine.api.arguments import (
    public,
)
from riskengine.api.results import ResultOrFile
from riskengine.report.plots import simulation as simulation_plots
from riskengine.report.plots.style import Ax

__all__ = ["plot_simulation"]


@public
def plot_simulation(result: ResultOrFile, *, ax: SkipValidation[Ax] = None) -> Figure:
    """Cost against risk, the riskiest element types, and the sizes at detection, on four axes."""
    return simulation_plots.plot_simulation(result, ax=ax)
