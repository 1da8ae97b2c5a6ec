"""The plot of a fleet simulation."""

from __future__ import annotations

from matplotlib.figure import Figure
from pydantic import SkipValidation

from riskengine.api.arguments import public
from riskengine.api.results import ResultOrFile
from riskengine.report.plots import simulation
from riskengine.report.plots.style import Ax

__all__ = ["plot_simulation"]


@public
def plot_simulation(result: ResultOrFile, *, ax: SkipValidation[Ax] = None) -> Figure:
    """Plot a simulation's cost against risk, its riskiest element types, and the sizes found.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `simulate`, or its file.
    ax : list of matplotlib Axes, optional
        Four sets of axes to draw on. By default, a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Costs are in millions of dollars, and risks in failures per flight hour.

    Notes
    -----
    The points and bars are the means and 95% confidence intervals of `fleet.summarise`.

    Examples
    --------
    >>> fleet = riskengine.load_fleet("narrow-body/fleet.toml").replace(aircraft=20)
    >>> result = riskengine.fleet.simulate(fleet, seed=1, replications=2)
    >>> len(riskengine.report.plot_simulation(result).axes)
    4
    """
    return simulation.plot_simulation(result, ax=ax)
