"""Plots of a risk curve, and of a case's inputs."""

from __future__ import annotations

from matplotlib.figure import Figure
from pydantic import SkipValidation

from riskengine.api.arguments import (
    Numbers,
    public,
)
from riskengine.api.cases import CaseOrFile
from riskengine.api.results import ResultOrFile
from riskengine.report.plots import inputs as inputs_plots
from riskengine.report.plots import risk as risk_plots
from riskengine.report.plots.style import Ax

__all__ = ["plot_inputs", "plot_risk"]


@public
def plot_risk(
    result: ResultOrFile, *, limits: Numbers = (1e-07, 1e-05), ax: SkipValidation[Ax] = None
) -> Figure:
    """Draw each method's curve on every flight, with the inspections and per-flight `limits`.

    A result that is sampled, cut down or changed is drawn at its own points. Time is in the
    case's unit. With `ax`, it is drawn on those axes.
    """
    return risk_plots.plot_risk(result, limits=limits, ax=ax)


@public
def plot_inputs(case: CaseOrFile, *, ax: SkipValidation[Ax] = None) -> Figure:
    """Draw each input of a case on its own axes: sizes, growth, strength, loads and the rest."""
    return inputs_plots.plot_inputs(case, ax=ax)
