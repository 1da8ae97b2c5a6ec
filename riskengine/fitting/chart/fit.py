"""Makes the chart, from fleet A's findings or from its averaged point."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from riskengine.core.diagnostics import Diagnostic, as_diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.core.text import counted, with_unit
from riskengine.fitting.chart.point import AveragedPoint, log_average
from riskengine.fitting.chart.result import FleetChart, RankedCracks, Trendline
from riskengine.fitting.estimation.ranks import straight_line
from riskengine.fitting.findings import Findings
from riskengine.fitting.life.data import LifeData
from riskengine.fitting.life.fit import fit_life
from riskengine.fitting.life.result import LifeFit
from riskengine.fitting.requests import ChartRequest, LifeRequest

# DEF STAN 00-970's value, as section 3 quotes it.
_USUAL_LOG_SD = 0.11
# The template's stand-in for a ranked probability of 1, which has no place on the chart.
_LAST_RANK = 0.9999
_OUTLIER_CODES = ("life-fit-short-outlier", "life-fit-long-outlier")


def fleet_chart(
    source: AveragedPoint | Findings, request: ChartRequest, length: str | None = None
) -> FleetChart:
    """Chart fleet A, and carry it over to fleet B. `length` is the unit of any crack sizes."""
    if isinstance(source, AveragedPoint):
        if request.outliers or request.at_median:
            name = option("outliers" if request.outliers else "at_median")
            problem = "changes the trendline, and only a table of findings has one"
            raise InputError(problem, "leave it out, or give the table", name)
        return _chart_through(source, request)

    ranked = _rank(source, request)
    point = AveragedPoint.from_counts(ranked.hours, cracked=ranked.hours.size, fleet=ranked.fleet)
    chart = _chart_through(point, request)
    diagnostics = [
        *chart.warnings,
        *_findings_diagnostics(source, length),
        *_ranking_diagnostics(source, ranked),
    ]
    lives = _as_lives(source, ranked)
    with_fitted_sd = _likelihood_fit(lives, None, diagnostics)
    with_assumed_sd = _likelihood_fit(lives, chart.log_sd * math.log(10), diagnostics)
    if with_fitted_sd is not None:
        diagnostics += [each for each in with_fitted_sd.warnings if each.code in _OUTLIER_CODES]
    return dataclasses.replace(
        chart,
        warnings=tuple(diagnostics),
        ranked=ranked,
        trendline=_trendline(ranked),
        likelihood_fit=with_fitted_sd,
        likelihood_fit_assumed_sd=with_assumed_sd,
    )


def _chart_through(point: AveragedPoint, request: ChartRequest) -> FleetChart:
    diagnostics = tuple(map(as_diagnostic, point.warnings))  # A user may have built the point.
    if request.log_sd is None:
        statement = (
            f"The standard deviation of log10 hours is assumed to be {_USUAL_LOG_SD}. "
            f"Give your own with {option('log_sd')}."
        )
        diagnostics = (Diagnostic("chart-scatter-assumed", statement), *diagnostics)
    return FleetChart(
        point=point,
        log_sd=request.log_sd or _USUAL_LOG_SD,
        severity=request.severity,
        growth_hours=request.growth_hours or 0.0,
        growth=request.growth,
        warnings=diagnostics,
        crack=request.crack,
    )


def _rank(findings: Findings, request: ChartRequest) -> RankedCracks:
    """Put the cracked aircraft in order of hours, each at a probability of rank / fleet."""
    cracked, known = findings.cracked, ~np.isnan(findings.hours)
    if not (cracked & known).any():
        raise InputError(
            "no aircraft has cracked at known hours",
            "give the hours of a cracked aircraft. If none has cracked, a life fit with an assumed "
            "scatter gives a lower bound (Weibayes)",
        )
    left_out = findings.named(request.outliers)
    for name in request.outliers:
        if not (findings.named([name]) & cracked).any():
            problem = f"{name!r} is not cracked, so it is not on the trendline"
            fix = f"to leave it out altogether, use {option('exclude')}"
            raise InputError(problem, fix, option("outliers"))
    hours = np.where(known, findings.hours, log_average(findings.hours[cracked & known]))
    rows = np.flatnonzero(cracked)
    rows = rows[np.argsort(hours[rows], kind="stable")]
    probabilities = np.arange(1, rows.size + 1) / cracked.size
    if cracked.all():
        probabilities[-1] = max(_LAST_RANK, 1 - 0.5 / rows.size)
    scores = special.ndtri(probabilities)
    for time in request.at_median:  # As Fig. 13 does for its tied aircraft.
        close = np.abs(hours[rows] - time) <= 0.5
        if not close.any():
            fix = "give the hours of a cracked aircraft, to within half an hour"
            raise InputError(f"no aircraft cracked at {time:g} hours", fix, option("at_median"))
        scores[close] = 0.0
    return RankedCracks(
        fleet=cracked.size,
        fleet_log_average=log_average(findings.hours[findings.hours > 0]),
        names=tuple(findings.names[row] for row in rows),
        hours=hours[rows],
        probabilities=probabilities,
        scores=scores,
        assumed=~known[rows],
        in_trend=~left_out[rows],
    )


def _trendline(ranked: RankedCracks) -> Trendline | None:
    x, z = np.log10(ranked.hours[ranked.in_trend]), ranked.scores[ranked.in_trend]
    if x.size < 2 or np.ptp(x) < 1e-12 or np.ptp(z) == 0:
        return None
    line = Trendline(*straight_line(x, z))
    return line if line.slope > 0 else None


def _as_lives(findings: Findings, ranked: RankedCracks) -> LifeData:
    """Each crack as an exact life, and each uncracked aircraft of known hours as a survivor."""
    survivors = findings.hours[~findings.cracked & ~np.isnan(findings.hours)]
    upper = np.append(ranked.hours, np.full(survivors.size, np.inf))
    return LifeData(np.append(ranked.hours, survivors), upper, unit="hours")


def _likelihood_fit(
    lives: LifeData, sigma: float | None, diagnostics: list[Diagnostic]
) -> LifeFit | None:
    """The lognormal fit. If there is none, the reason is added to `diagnostics`."""
    try:
        return fit_life(lives, LifeRequest.of(distribution="lognormal", sigma=sigma))
    except InputError as error:
        which = "fitted" if sigma is None else "assumed"
        statement = (
            f"There is no likelihood fit with the scatter {which} to compare the chart with, "
            f"because {error.problem}."
        )
        diagnostics.append(Diagnostic("chart-no-likelihood-fit", statement))
        return None


def _findings_diagnostics(findings: Findings, length: str | None) -> Iterator[Diagnostic]:
    """Where the findings are not one row for each location, with cracks of one size."""
    if repeated := findings.repeated():
        yield Diagnostic(
            "chart-tail-repeated",
            "The tail number is in several rows, and each row is counted as a separate location. "
            f"If they are inspections of one location, use {setting('repeat_inspections')}.",
            repeated,
        )
    sizes = findings.sizes[findings.cracked & ~np.isnan(findings.sizes)]
    if sizes.size and sizes.min() < sizes.max():
        largest = with_unit(sizes.max(), length)
        yield Diagnostic(
            "chart-sizes-differ",
            "The cracks differ in size, but are charted alike. Normalise them along a growth "
            f"curve, or read the results as hours to the largest, {largest}.",
        )


def _ranking_diagnostics(findings: Findings, ranked: RankedCracks) -> Iterator[Diagnostic]:
    """What the ranking had to assume."""
    cracked, hours, names = findings.cracked, findings.hours, np.array(findings.names)
    if ranked.assumed.any():
        yield Diagnostic(
            "chart-cracked-hours-unknown",
            "The hours at cracking are unknown, so the log average of the other cracked aircraft "
            "is used. Give the hours if they can be found.",
            names[cracked & np.isnan(hours)],
        )
    if (unknown := ~cracked & np.isnan(hours)).any():
        yield Diagnostic(
            "chart-uncracked-hours-unknown",
            "An uncracked aircraft of unknown hours counts in the size of the fleet, but is left "
            "out of the likelihood fits. Give the hours if they can be found.",
            names[unknown],
        )
    if younger := int((hours[~cracked] < ranked.hours[-1]).sum()):
        yield Diagnostic(
            "chart-young-survivors",
            "The chart assumes that every uncracked aircraft will outlast the last crack, at "
            f"{ranked.hours[-1]:,.0f} hours. That is not yet known of "
            f"{counted(younger, 'aircraft', 'aircraft')}, so the chart may overstate the life. "
            "Compare the likelihood fit.",
        )
    if cracked.all() and ranked.in_trend[-1] and cracked.size > 1:
        yield Diagnostic(
            "chart-all-cracked",
            f"Every aircraft has cracked, so the last is plotted at a probability of {_LAST_RANK}, "
            f"which tilts the trendline. To leave it out, name it in {option('outliers')}.",
            ranked.names[-1:],
        )
