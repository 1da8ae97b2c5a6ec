"""Plots of fits."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated

from matplotlib.figure import Figure
from pydantic import PlainValidator, SkipValidation

from riskengine.api.arguments import (
    Numbers,
    Text,
    instance,
    list_of,
    public,
)
from riskengine.fitting.chart import FleetChart
from riskengine.fitting.eifs import EifsFit
from riskengine.fitting.growth import GrowthFit
from riskengine.fitting.life import LifeFit
from riskengine.fitting.pod.fit import PodFit
from riskengine.fitting.stress import StressFit
from riskengine.report.plots.fits import chart as chart_plots
from riskengine.report.plots.fits import growth as growth_plots
from riskengine.report.plots.fits import inputs as inputs_plots
from riskengine.report.plots.fits import life as life_plots
from riskengine.report.plots.fits import pod as pod_plots
from riskengine.report.plots.style import Ax

__all__ = ["plot_chart", "plot_eifs_fit", "plot_growth", "plot_life", "plot_pod", "plot_stress_fit"]


@public
def plot_chart(
    chart: Annotated[FleetChart, PlainValidator(instance(FleetChart))],
    *,
    event: Text = "cracking",
    probabilities: Numbers = (),
    hours: Numbers = (),
    title: Text = "",
    fleet_a: Text = "fleet A",
    fleet_b: Text = "fleet B",
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw the chart, with intercepts on fleet B's `event` at `probabilities` and at `hours`."""
    return chart_plots.plot_chart(
        chart,
        event=event,
        probabilities=probabilities,
        hours=hours,
        title=title,
        fleet_a=fleet_a,
        fleet_b=fleet_b,
        ax=ax,
    )


@public
def plot_growth(
    fit: Annotated[GrowthFit, PlainValidator(instance(GrowthFit))],
    *,
    length: Text | None = None,
    time: Text | None = None,
    title: Text = "",
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw the tests beside the fitted model. `length` and `time` name the units.

    `ax` is two sets of axes: for the curves, and for the factors.
    """
    return growth_plots.plot_growth(fit, length=length, time=time, title=title, ax=ax)


@public
def plot_eifs_fit(
    fit: Annotated[EifsFit, PlainValidator(instance(EifsFit))],
    *,
    unit: Text | None = None,
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw the time to crack size, and the initial sizes that it gives (Liao Figs. 6 and 8).

    `ax` is two sets of axes, one for each.
    """
    return inputs_plots.plot_eifs_fit(fit, unit=unit, ax=ax)


@public
def plot_stress_fit(
    fit: Annotated[StressFit, PlainValidator(instance(StressFit))],
    *,
    unit: Text | None = None,
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw the chance of exceeding each stress, with the Gumbel fit (Liao Fig. 11)."""
    return inputs_plots.plot_stress_fit(fit, unit=unit, ax=ax)


@public
def plot_life(
    fit: Annotated[LifeFit, PlainValidator(instance(LifeFit))],
    *,
    others: Annotated[Iterable[LifeFit], PlainValidator(list_of(instance(LifeFit)))] = (),
    title: Text = "",
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw the data, the fit with its confidence bounds, and any `others` for comparison.

    `ax` is two sets of axes: for the probability paper, and for the survival.
    """
    return life_plots.plot_life(fit, others=others, title=title, ax=ax)


@public
def plot_pod(
    fit: Annotated[PodFit, PlainValidator(instance(PodFit))],
    *,
    unit: Text | None = None,
    title: Text = "",
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw POD against size, with a50, a90 and the bound on a90. `unit` labels the sizes.

    A fit to signals has a panel for them too. Its `ax` is two sets of axes, or one for POD alone.
    """
    return pod_plots.plot_pod(fit, unit=unit, title=title, ax=ax)
