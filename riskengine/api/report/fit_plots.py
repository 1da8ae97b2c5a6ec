"""Plots of fits."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated

from matplotlib.figure import Figure
from pydantic import PlainValidator, SkipValidation

from riskengine.api.arguments import Numbers, Text, instance, list_of, public
from riskengine.fitting.chart.result import FleetChart
from riskengine.fitting.eifs import EifsFit
from riskengine.fitting.growth import GrowthFit
from riskengine.fitting.life.result import LifeFit
from riskengine.fitting.pod.result import PodFit
from riskengine.fitting.stress import StressFit
from riskengine.report.plots.fits import chart as chart_plots
from riskengine.report.plots.fits import growth as growth_plots
from riskengine.report.plots.fits import inputs as input_plots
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
    """Draw the fleet cumulative probability chart.

    Parameters
    ----------
    chart : FleetChart
        The result of `fleet_chart`.
    event : "cracking" or "failure"
        Which of fleet B's lines the intercepts are marked on.
    probabilities : list of float
        Mark the flight hours at which each of these shares of fleet B has reached the event.
    hours : list of float
        Mark the share that has reached the event by each of these flight hours.
    title : str
        The plot's title.
    fleet_a, fleet_b : str
        The names of the fleet that the data are from, and of the one that the answer is for.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Notes
    -----
    The axes are lognormal probability paper, as in DSTO-TR-2332, so a lognormal life is straight.

    Examples
    --------
    >>> chart = riskengine.fit_table("chart", "field-data/fleet.csv", log_sd=0.1)
    >>> figure = riskengine.report.plot_chart(chart, probabilities=[0.001])
    """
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
    """Draw replicate growth tests with their master curve, and the specimens' factors.

    Parameters
    ----------
    fit : GrowthFit
        The result of `fit_growth`.
    length, time : str, optional
        The units to label the axes with. They convert nothing. By default, the fit's own.
    title : str
        The plot's title.
    ax : two Axes, optional
        Where to draw the curves, and the factors. By default, on a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Notes
    -----
    The dashed curves are the master curve's times multiplied by exp(±1.96 sigma). The factors are
    at their median ranks, (i − 0.3) / (n + 0.4), where lognormal ones lie on a straight line.

    Examples
    --------
    >>> fit = riskengine.fit_table("growth", "field-data/panels.csv")
    >>> figure = riskengine.report.plot_growth(fit)
    """
    return growth_plots.plot_growth(fit, length=length, time=time, title=title, ax=ax)


@public
def plot_eifs_fit(
    fit: Annotated[EifsFit, PlainValidator(instance(EifsFit))],
    *,
    unit: Text | None = None,
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw the time to crack size, and the initial sizes that it gives.

    Parameters
    ----------
    fit : EifsFit
        The result of `fit_eifs`.
    unit : str, optional
        The unit of length to label the sizes with. It converts nothing. By default, the fit's own.
    ax : two Axes, optional
        Where to draw the times, and the sizes. By default, on a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Notes
    -----
    The panels follow Figs. 6 and 8 of Liao, Bombardier and Renaud (ICAS 2012). The findings are
    plotted at Kaplan and Meier's estimate of the share cracked.

    Examples
    --------
    >>> fit = riskengine.fit_table("eifs", case="cp140/cp140.toml")
    >>> figure = riskengine.report.plot_eifs_fit(fit)
    """
    return input_plots.plot_eifs_fit(fit, unit=unit, ax=ax)


@public
def plot_stress_fit(
    fit: Annotated[StressFit, PlainValidator(instance(StressFit))],
    *,
    unit: Text | None = None,
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw the chance of exceeding each stress, with the Gumbel fit.

    Parameters
    ----------
    fit : StressFit
        The result of `fit_exceedances` or `fit_maxima`.
    unit : str, optional
        The unit of stress to label the axis with. It converts nothing. By default, the fit's own.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Notes
    -----
    It follows Fig. 11 of Liao, Bombardier and Renaud (ICAS 2012). Hollow points were not fitted.

    Examples
    --------
    >>> fit = riskengine.fit_table("stress", "cp140/exceedances.csv", block_hours=15000)
    >>> figure = riskengine.report.plot_stress_fit(fit)
    """
    return input_plots.plot_stress_fit(fit, unit=unit, ax=ax)


@public
def plot_life(
    fit: Annotated[LifeFit, PlainValidator(instance(LifeFit))],
    *,
    others: Annotated[Iterable[LifeFit], PlainValidator(list_of(instance(LifeFit)))] = (),
    title: Text = "",
    ax: SkipValidation[Ax] = None,
) -> Figure:
    """Draw a life fit on its probability paper, and its survival curve, with confidence bounds.

    Parameters
    ----------
    fit : LifeFit
        The result of `fit_life`.
    others : list of LifeFit
        Other fits to the same data, to draw for comparison.
    title : str
        The plot's title.
    ax : two Axes, optional
        Where to draw the probability paper, and the survival. By default, on a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Notes
    -----
    Failures are plotted at their median ranks, (i − 0.3) / (n + 0.4). Where their times are not
    exact, or parts came under watch late, Turnbull's nonparametric estimate is plotted instead.

    Examples
    --------
    >>> fit = riskengine.fit_table("life", "field-data/fleet.csv", distribution="lognormal")
    >>> figure = riskengine.report.plot_life(fit)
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
    """Draw POD against crack size, with a50, a90 and the confidence bound.

    Parameters
    ----------
    fit : PodFit
        The result of `fit_pod_hit_miss` or `fit_pod_signal`.
    unit : str, optional
        The unit of length to label the sizes with. It converts nothing. By default, the fit's own.
    title : str
        The plot's title.
    ax : Axes or two Axes, optional
        Where to draw. A fit to signals takes two, for the signals and for POD, or one for POD
        alone. By default, on a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Notes
    -----
    The dashed curve is the upper confidence bound on the size at each POD. At a POD of 0.9 it is
    the a90/95 of MIL-HDBK-1823A.

    Examples
    --------
    >>> fit = riskengine.fit_table("pod", "field-data/hits.csv")
    >>> figure = riskengine.report.plot_pod(fit)
    """
    return pod_plots.plot_pod(fit, unit=unit, title=title, ax=ax)
