"""The fleet cumulative probability chart."""

from __future__ import annotations

from typing import Annotated

from riskengine.api.arguments import Number, Numbers, Text, Texts, public
from riskengine.api.fitting.arguments import Frame, data_or_frame
from riskengine.fitting.chart import fit as charts
from riskengine.fitting.chart.point import AveragedPoint
from riskengine.fitting.chart.result import FleetChart
from riskengine.fitting.findings import Findings
from riskengine.fitting.requests import ChartRequest
from riskengine.io.fits import chart_table

__all__ = ["AveragedPoint", "Findings", "FleetChart", "fleet_chart"]

FleetA = Annotated[
    AveragedPoint | Findings | Frame,
    data_or_frame((AveragedPoint, Findings), "Findings, an AveragedPoint"),
]


@public
def fleet_chart(
    source: FleetA,
    *,
    log_sd: Number,
    severity: Number = 1.0,
    growth_hours: Number = 0.0,
    growth: Text = "constant",
    outliers: Texts = (),
    at_median: Numbers = (),
) -> FleetChart:
    """Chart the cracking seen in fleet A, and carry it over to fleet B.

    Parameters
    ----------
    source : AveragedPoint, Findings or DataFrame
        Fleet A's cracking, in flight hours. A DataFrame is read as `riskengine chart` reads a file.
    log_sd : float
        The assumed standard deviation of log10 hours, from 0.001 to 2.
    severity : float
        Fleet A's severity over fleet B's. B's median is A's times this.
    growth_hours : float
        The flight hours from cracking to failure in fleet B.
    growth : "constant" or "scattered"
        "constant" adds the growth hours to every life, as the report's template does. "scattered"
        adds them to the median and keeps the scatter.
    outliers : list of str
        Cracked aircraft that keep their rank, but are left out of the trendline.
    at_median : list of float
        Cracks within half an hour of these flight hours are plotted at a probability of 0.5.

    Returns
    -------
    FleetChart
        Its `hours_at` and `probability_at` give fleet B's cracking and failure.

    Notes
    -----
    The method is Murtagh and Maxfield's (DSTO-TR-2332, sections 3 and 4). Hours to cracking are
    lognormal, on a line through one averaged point. For k cracked aircraft of n, that point is at
    the geometric mean t* of their hours and the probability p* = (k + 1) / 2n, or 0.5 if all have
    cracked. A share p of fleet B has then cracked by

        severity · t* · 10^(log_sd · (Φ⁻¹(p) − Φ⁻¹(p*))) hours.

    Examples
    --------
    >>> point = riskengine.fitting.AveragedPoint.from_counts(5000, cracked=1, fleet=66)
    >>> chart = riskengine.fitting.fleet_chart(point, log_sd=0.1, severity=1.16, growth_hours=2000)
    >>> round(chart.hours_at(0.025)), round(chart.hours_at(0.025, "failure"))
    (6082, 8082)
    """
    request = ChartRequest.of(
        log_sd=log_sd,
        severity=severity,
        growth_hours=growth_hours,
        growth=growth,
        outliers=outliers,
        at_median=at_median,
    )
    if isinstance(source, AveragedPoint | Findings):
        return charts.fleet_chart(source, request)
    return chart_table(source, request, {})
