"""The plot of a crack's growth."""

from __future__ import annotations

from typing import Annotated

from matplotlib.figure import Figure
from pydantic import PlainValidator, SkipValidation

from riskengine.api.arguments import instance, public
from riskengine.decision.crack_growth import CrackGrowth
from riskengine.report.plots import crack_growth
from riskengine.report.plots.style import Ax

__all__ = ["plot_crack_growth"]


@public
def plot_crack_growth(
    result: Annotated[CrackGrowth, PlainValidator(instance(CrackGrowth))],
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Plot a crack's growth, with its residual strength, β and peak K against size.

    Parameters
    ----------
    result : CrackGrowth
        A result of `grow`.
    ax : list of matplotlib Axes, optional
        Four sets of axes to draw on, or three if the case has no criterion that gives a residual
        strength. By default, a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, in the case's own units.

    Notes
    -----
    β is that in K = β σ √(πa), at whichever tip has the higher K. The peak K is at the spectrum's
    highest stress.

    Examples
    --------
    >>> result = riskengine.grow("drawing-to-plan/case.toml")
    >>> len(riskengine.report.plot_crack_growth(result).axes)
    4
    """
    return crack_growth.plot_crack_growth(result, ax)
