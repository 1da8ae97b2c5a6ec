"""Plots of a risk curve, and of a case's inputs."""

from __future__ import annotations

from matplotlib.figure import Figure
from pydantic import SkipValidation

from riskengine.api.arguments import Numbers, public
from riskengine.api.cases import CaseOrFile
from riskengine.api.results import ResultOrFile
from riskengine.report.plots import inputs, risk
from riskengine.report.plots.style import Ax
from riskengine.report.words import DEFAULT_LIMITS

__all__ = ["plot_inputs", "plot_risk"]


@public
def plot_risk(
    result: ResultOrFile, *, limits: Numbers = DEFAULT_LIMITS, ax: SkipValidation[Ax] = None
) -> Figure:
    """Draw each method's SFPOF against time, with the inspections and the limits.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `sfpof`.
    limits : list of float
        The limits to draw, as probabilities per flight.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its time is in the case's own unit, with the other unit along the top.

    Notes
    -----
    The curve is drawn on every flight, so no peak between the report points is hidden. A result
    that is sampled, cut down or changed is drawn at its own points. Around a sampled curve, the
    shading is three standard errors, which is the margin that a verdict allows.

    Examples
    --------
    >>> figure = riskengine.report.plot_risk(riskengine.sfpof("wing-hole.toml"), limits=[1e-7])
    >>> figure.axes[0].get_ylabel()
    'Probability of failure per flight'
    """
    return risk.plot_risk(result, limits=limits, ax=ax)


@public
def plot_inputs(case: CaseOrFile, *, ax: SkipValidation[Ax] = None) -> Figure:
    """Draw each input of a case on its own axes: sizes, growth, strength, loads and the rest.

    Parameters
    ----------
    case : Case or path
        The location.
    ax : list of matplotlib.axes.Axes, optional
        One set of axes for each panel. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, in the case's own units.

    Notes
    -----
    The curves are those that the solver uses, so a wrong unit or a misread table shows here.
    docs/reference/case.md defines each input.

    Examples
    --------
    >>> figure = riskengine.report.plot_inputs("wing-hole.toml")
    >>> figure.axes[0].get_title(loc="left")
    'Initial size (EIFS)'
    """
    return inputs.plot_inputs(case, ax=ax)
