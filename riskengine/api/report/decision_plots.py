"""Plots of a plan, an update, confidence bands and sensitivity."""

from __future__ import annotations

from typing import Annotated

from matplotlib.figure import Figure
from pydantic import PlainValidator, SkipValidation

from riskengine.api.arguments import (
    Numbers,
    Text,
    instance,
    public,
)
from riskengine.api.results import ResultOrFile
from riskengine.decision.planning.schedule import Schedule
from riskengine.report.plots import beliefs as beliefs_plots
from riskengine.report.plots import decisions as decisions_plots
from riskengine.report.plots import sensitivity as sensitivity_plots
from riskengine.report.plots.style import Ax

__all__ = [
    "plot_bands",
    "plot_drivers",
    "plot_schedule",
    "plot_sweep",
    "plot_tornado",
    "plot_update",
]


@public
def plot_bands(
    result: ResultOrFile, *, limits: Numbers = (1e-07, 1e-05), ax: SkipValidation[Ax] = None
) -> Figure:
    """Draw each method's curve inside its confidence band."""
    return beliefs_plots.plot_bands(result, limits=limits, ax=ax)


@public
def plot_update(result: ResultOrFile, *, ax: SkipValidation[Ax] = None) -> Figure:
    """Draw the risk from today on, before and after the findings, which are marked in the past."""
    return beliefs_plots.plot_update(result, ax=ax)


@public
def plot_schedule(
    schedule: Annotated[Schedule, PlainValidator(instance(Schedule))],
    *,
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw the risk under a plan, beside the risk with no inspection."""
    return decisions_plots.plot_schedule(schedule, ax=ax)


@public
def plot_drivers(result: ResultOrFile, *, ax: SkipValidation[Ax] = None) -> Figure:
    """Draw where the risk lies in initial size and toughness, beside where all parts lie.

    `ax` is three axes to draw on, or one where toughness does not vary.
    """
    return sensitivity_plots.plot_drivers(result, ax=ax)


@public
def plot_sweep(
    result: ResultOrFile,
    *,
    method: Text | None = None,
    limits: Numbers = (1e-07, 1e-05),
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw one method's curve, by default the first's, for each case of a sweep."""
    return sensitivity_plots.plot_sweep(result, method=method, limits=limits, ax=ax)


@public
def plot_tornado(result: ResultOrFile, *, ax: SkipValidation[Ax] = None) -> Figure:
    """Draw the largest effects on log SFPOF, and the same inputs' effects on time to the limit.

    `ax` is a pair of axes to draw on.
    """
    return sensitivity_plots.plot_tornado(result, ax=ax)
