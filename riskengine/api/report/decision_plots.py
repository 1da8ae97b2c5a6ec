"""Plots of a plan, an update, confidence bands and sensitivity."""

from __future__ import annotations

from typing import Annotated

from matplotlib.figure import Figure
from pydantic import PlainValidator, SkipValidation

from riskengine.api.arguments import Numbers, Text, instance, public
from riskengine.api.results import ResultOrFile
from riskengine.decision.planning.schedule import Schedule
from riskengine.report.plots import beliefs, decisions, sensitivity
from riskengine.report.plots.style import Ax
from riskengine.report.words import DEFAULT_LIMITS

__all__ = [
    "plot_bands",
    "plot_drivers",
    "plot_schedule",
    "plot_sweep",
    "plot_tornado",
    "plot_update",
]

# `new_figure` checks the axes, since only it knows how many a plot needs.
_Axes = SkipValidation[Ax]


@public
def plot_bands(
    result: ResultOrFile, *, limits: Numbers = DEFAULT_LIMITS, ax: _Axes = None
) -> Figure:
    """Draw each method's risk curve inside its confidence band.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `confidence_bands`.
    limits : list of float
        The limits to draw, as probabilities per flight.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        SFPOF against time, on a logarithmic scale.

    Notes
    -----
    The line is `sfpof` by the best fit, and the shading is `sfpof_band`. Both join the report
    points, so a peak between two of them is not shown.

    Examples
    --------
    >>> result = riskengine.decision.confidence_bands("few-findings.toml", draws=100)
    >>> riskengine.report.plot_bands(result).savefig("bands.png")
    """
    return beliefs.plot_bands(result, limits=limits, ax=ax)


@public
def plot_update(result: ResultOrFile, *, ax: _Axes = None) -> Figure:
    """Draw one aircraft's risk from today on, with and without its findings.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `update_risk`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        SFPOF against time, on a logarithmic scale.

    Notes
    -----
    Solid lines are the posterior, and dashed lines the prior. A triangle on the time axis marks
    each past inspection. It is filled where a crack was measured.

    Examples
    --------
    >>> result = riskengine.decision.update_risk("aircraft-history.toml")
    >>> riskengine.report.plot_update(result).savefig("update.png")
    """
    return beliefs.plot_update(result, ax=ax)


@public
def plot_schedule(
    schedule: Annotated[Schedule, PlainValidator(instance(Schedule))], *, ax: _Axes = None
) -> Figure:
    """Draw the risk under a plan, beside the risk with no inspection.

    Parameters
    ----------
    schedule : Schedule
        A result of `plan_inspections`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        SFPOF by the plan's method against time, on a logarithmic scale, with its limit.

    Notes
    -----
    Both curves come from new runs of `schedule.case`, and show every peak. If the plan mixes
    kinds of inspection, each has its own marker on the time axis.

    Examples
    --------
    >>> plan = riskengine.decision.plan_inspections("wing-hole.toml")
    >>> riskengine.report.plot_schedule(plan).savefig("plan.png")
    """
    return decisions.plot_schedule(schedule, ax=ax)


@public
def plot_drivers(result: ResultOrFile, *, ax: _Axes = None) -> Figure:
    """Draw the initial sizes and toughness of the parts that fail, beside those of all parts.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `risk_drivers`.
    ax : matplotlib.axes.Axes or a list of them, optional
        Three axes to draw on, or one if the toughness is not random. By default, a new figure's.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for the initial size. With a random toughness, one for that too, and a map of both.

    Notes
    -----
    The curves are running sums of `risk_by_size` and `fleet_by_size`, and likewise for toughness.
    The map is `risk_map` per unit of ln size and of toughness, over its highest value.

    Examples
    --------
    >>> result = riskengine.decision.risk_drivers("wing-hole.toml", flight=6000)
    >>> riskengine.report.plot_drivers(result).savefig("drivers.png")
    """
    return sensitivity.plot_drivers(result, ax=ax)


@public
def plot_sweep(
    result: ResultOrFile,
    *,
    method: Text | None = None,
    limits: Numbers = DEFAULT_LIMITS,
    ax: _Axes = None,
) -> Figure:
    """Draw one method's risk curve for each case of a sweep.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `sweep_inputs`, with at most 24 cases.
    method : str, optional
        The SFPOF method to draw. By default, the result's first.
    limits : list of float
        The limits to draw, as probabilities per flight.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        SFPOF against time, on a logarithmic scale.

    Notes
    -----
    The lines join the result's `sfpof` at the report points, so a peak between two is not shown.

    Examples
    --------
    >>> result = riskengine.decision.sweep_inputs("wing-hole.toml", {"eifs.median": [4e-4, 8e-4]})
    >>> riskengine.report.plot_sweep(result).savefig("sweep.png")
    """
    return sensitivity.plot_sweep(result, method=method, limits=limits, ax=ax)


@public
def plot_tornado(result: ResultOrFile, *, ax: _Axes = None) -> Figure:
    """Draw the inputs' effects on SFPOF, and on the time to the limit.

    Parameters
    ----------
    result : xarray.Dataset or path
        A result of `rank_inputs`.
    ax : list of matplotlib.axes.Axes, optional
        Two axes to draw on. By default, a new figure's.

    Returns
    -------
    matplotlib.figure.Figure
        A pair of bars for each of the 20 inputs with the largest effects.

    Notes
    -----
    The left panel is `log10_change`, so a bar of 1 is ten times the risk. The right panel is
    `flights_to_limit`, in the case's unit of time.

    Examples
    --------
    >>> result = riskengine.decision.rank_inputs("wing-hole.toml", inputs={"eifs.median": None})
    >>> riskengine.report.plot_tornado(result).savefig("tornado.png")
    """
    return sensitivity.plot_tornado(result, ax=ax)
