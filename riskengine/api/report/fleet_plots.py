"""Plots of a batch and of a study."""

from __future__ import annotations

from matplotlib.figure import Figure
from pydantic import SkipValidation

from riskengine.api.arguments import Text, public
from riskengine.api.results import ResultOrFile
from riskengine.report.plots import matrix, study
from riskengine.report.plots.style import Ax

__all__ = ["plot_risk_matrix", "plot_study"]


@public
def plot_risk_matrix(batch: ResultOrFile, *, ax: SkipValidation[Ax] = None) -> Figure:
    """Draw the risk matrix, with the number of a batch's cases in each cell and the worst of them.

    Parameters
    ----------
    batch : xarray.Dataset or path
        A result of `classify_batch`.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the matrix.

    Notes
    -----
    Each case is in the cell of its severity and of its highest risk per flight hour. The levels
    are described in docs/how-to/classification.md.

    Examples
    --------
    >>> batch = riskengine.decision.classify_batch(
    ...     {"hole": "wing-hole.toml"}, aircraft="military", severity="B", workers=1
    ... )
    >>> figure = riskengine.report.plot_risk_matrix(batch)
    """
    return matrix.plot_risk_matrix(batch, ax=ax)


@public
def plot_study(
    result: ResultOrFile, *, basis: Text | None = None, ax: SkipValidation[Ax] = None
) -> Figure:
    """Draw a study's options side by side.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `run_study`.
    basis : str, optional
        The initial sizes: "as given", which is the default, or "refitted".
    ax : list of matplotlib Axes, optional
        Six axes to draw in. The first two take the highest risk and the expected failures against
        time. The others take each option's expected failures, inspections, finds and cost.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds them.

    Notes
    -----
    The highest risk is the worst aircraft's, in the limit's unit. docs/reference/study.md defines
    each figure.

    Examples
    --------
    >>> options = [{"name": "No action"}, {"name": "Retire", "retirement": {"when_due": True}}]
    >>> keys = {"case": "fleet-study/case.toml", "limit": 1e-7, "option": options}
    >>> result = riskengine.run_study(riskengine.load_study(keys), workers=1)
    >>> figure = riskengine.report.plot_study(result)
    """
    return study.plot_study(result, basis=basis, ax=ax)
