"""The plot of a crack's growth."""

from __future__ import annotations

from typing import Annotated

from matplotlib.figure import Figure
from pydantic import PlainValidator, SkipValidation

from riskengine.api.arguments import (
    instance,
    public,
)
from riskengine.decision.crack_growth import CrackGrowth
from riskengine.report.plots import crack_growth as crack_growth_plots
from riskengine.report.plots.style import Ax

__all__ = ["plot_crack_growth"]


@public
def plot_crack_growth(
    result: Annotated[CrackGrowth, PlainValidator(instance(CrackGrowth))],
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Plot what `grow` found: the curve, the residual strength, β and the peak K.

    `ax` is four sets of axes, or three if the case has no criterion that gives a strength.
    """
    return crack_growth_plots.plot_crack_growth(result, ax)
