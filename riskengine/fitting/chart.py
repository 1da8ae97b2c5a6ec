"""The fleet cumulative probability chart (Murtagh and Maxfield, DSTO-TR-2332, 2009).

Time to cracking is lognormal with an assumed scatter, and its line passes through one averaged
point. As in the report, a standard deviation is of log10 hours.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.fitting.checks import PROBABILITY_RANGE, among, column, is_size, within
from riskengine.fitting.estimation.ranks import straight_line
from riskengine.fitting.findings import Findings
from riskengine.fitting.frames import FromTables, fit_frame
from riskengine.fitting.life import LifeFit, fit_life
from riskengine.fitting.life_data import MOST_PER_ROW, LifeData
from riskengine.model.base import Array
from riskengine.model.distributions import Lognormal
from riskengine.model.table import is_frame, require

if TYPE_CHECKING:
    import pandas as pd

EVENTS = ("cracking", "failure")
GROWTH_ASSUMPTIONS = ("constant", "scattered")
LOG_SD_RANGE = (0.001, 2.0)
SEVERITY_RANGE = (0.001, 1000.0)
# The template's stand-in for a ranked probability of 1, which has no place on the chart.
_LAST_RANK = 0.9999


def _log_average(hours: Array) -> float:
    return float(np.exp(np.log(hours).mean()))


def _average_of(hours: ArrayLike) -> float:
    values = column("hours", hours)
    require(is_size(values), "is not a positive time", "correct it", "hours")
    return float(values[0]) if values.size == 1 else _log_average(values)


@dataclass(frozen=True)
class AveragedPoint:
    """The one point that fleet A's line passes through. Several `hours` are log-averaged."""

    hours: float
    probability: float
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        within("hours", self.hours)
        within("probability", self.probability, *PROBABILITY_RANGE)

    @classmethod
    def from_counts(cls, hours: ArrayLike, *, cracked: int, fleet: int) -> AveragedPoint:
        """At (`cracked` + 1) / (2 · `fleet`), or at 0.5 if all have cracked (section 3)."""
        if within("fleet", fleet, 1, MOST_PER_ROW) % 1 or within("cracked", cracked, 1, fleet) % 1:
            raise InputError("aircraft are counted in whole numbers", "correct cracked or fleet")
        return cls(_average_of(hours), min((cracked + 1) / (2 * fleet), 0.5))

    @classmethod
    def from_percent(cls, hours: ArrayLike, *, percent: float) -> AveragedPoint:
        """At half of the share that has cracked, where the counts are unknown (section 3)."""
        caution = "a percentage is unconservative, most of all in a small fleet: give the counts"
        return cls(_average_of(hours), within("percent", percent, 1e-7, 100) / 200, (caution,))

    @classmethod
    def from_test_article(cls, hours: ArrayLike, *, percentile: float = 50.0) -> AveragedPoint:
        """A test of the aircraft at this `percentile`: the 85th is at 0.15 (section 4.9)."""
        return cls(_average_of(hours), 1 - within("percentile", percentile, 0.01, 99.99) / 100)


def summary_point(
    *,
    hours: ArrayLike | None = None,
    cracked: int | None = None,
    fleet: int | None = None,
    percent_cracked: float | None = None,
    test_article: float | None = None,
    point_probability: float | None = None,
) -> AveragedPoint:
    """The averaged point, from whichever one summary is given."""
    ways = sum(
        way is not None for way in (cracked, percent_cracked, test_article, point_probability)
    )
    if hours is not None and ways == 1:
        if cracked is not None and fleet is not None:
            return AveragedPoint.from_counts(hours, cracked=cracked, fleet=fleet)
        if fleet is None and percent_cracked is not None:
            return AveragedPoint.from_percent(hours, percent=percent_cracked)
        if fleet is None and test_article is not None:
            return AveragedPoint.from_test_article(hours, percentile=test_article)
        if fleet is None and point_probability is not None:
            return AveragedPoint(_average_of(hours), point_probability)
    raise InputError(
        "the chart needs a table of findings, or one summary of them",
        "give TABLE; or --hours with one of --cracked and --fleet, --percent-cracked, "
        "--test-article or --point-probability",
    )


@dataclass(frozen=True)
class Trendline:
    """The least-squares line: standard deviations = `slope` · log10 hours + `intercept`."""

    slope: float
    intercept: float
    r_squared: float

    @property
    def log_sd(self) -> float:
        """The standard deviation of log10 hours."""
        return 1 / self.slope

    @property
    def median(self) -> float:
        """The hours at a probability of 0.5."""
        return 10 ** min(-self.intercept / self.slope, 300)


@dataclass(frozen=True, eq=False)
class RankedCracks:
    """The cracked aircraft in order of hours, out of a `fleet`.

    `probabilities` are rank / fleet, and `scores` the standard deviations as plotted.
    `assumed` marks unknown hours, and `in_trend` the points that the trendline is fitted to.
    """

    fleet: int
    fleet_log_average: float
    names: tuple[str, ...]
    hours: Array
    probabilities: Array
    scores: Array
    assumed: NDArray[np.bool_]
    in_trend: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class FleetChart(FromTables):
    """Cracking in fleet A, and cracking and failure in fleet B.

    A chart of findings also has their `ranked` points, a `trendline`, and two censored
    maximum-likelihood fits to fleet A: `likelihood_fit`, and `likelihood_fit_assumed_sd` with the
    scatter held at `log_sd`. Any of these is None where the findings do not support it.
    `crack` is the nominal size, if one was given with a table.
    """

    point: AveragedPoint
    log_sd: float
    severity: float
    growth_hours: float
    growth: str
    warnings: tuple[str, ...] = ()
    ranked: RankedCracks | None = field(default=None, repr=False)
    trendline: Trendline | None = None
    likelihood_fit: LifeFit | None = field(default=None, repr=False)
    likelihood_fit_assumed_sd: LifeFit | None = field(default=None, repr=False)
    crack: float | None = None

    __repr__ = brief_repr

    @property
    def median_a(self) -> float:
        """The median hours to cracking in fleet A, which the report calls the mean."""
        return self.point.hours / 10 ** (self.log_sd * float(special.ndtri(self.point.probability)))

    @property
    def median_b(self) -> float:
        """The median hours to cracking in fleet B."""
        return self.median_a * self.severity

    @property
    def median_failure(self) -> float:
        """The median hours to failure in fleet B."""
        return self.median_b + self.growth_hours

    @property
    def distribution(self) -> Lognormal:
        """Fleet B's hours to cracking, as a case takes them: `sigma` is of natural logarithms."""
        return Lognormal(median=self.median_b, sigma=self.log_sd * math.log(10))

    def _median_and_delay(self, event: str) -> tuple[float, float]:
        among("event", event, EVENTS)
        if event == "cracking":
            return self.median_b, 0.0
        if self.growth == "constant":
            return self.median_b, self.growth_hours
        return self.median_failure, 0.0

    def hours_at(self, probability: float, event: str = "cracking") -> float:
        """The hours by which this share of fleet B has reached "cracking" or "failure"."""
        median, delay = self._median_and_delay(event)
        score = float(special.ndtri(within("probability", probability, *PROBABILITY_RANGE)))
        return delay + median * 10 ** (self.log_sd * score)

    def probability_at(self, hours: float, event: str = "cracking") -> float:
        """The share of fleet B that has reached "cracking" or "failure" by `hours`."""
        median, delay = self._median_and_delay(event)
        if within("hours", hours, 0.0) <= delay:
            return 0.0
        return float(special.ndtr((math.log10(hours - delay) - math.log10(median)) / self.log_sd))

    def fatigue_index(self, probability: float, rate: float, event: str = "cracking") -> float:
        """The fatigue index at `hours_at(probability)`, accrued at `rate` per 1,000 hours."""
        return self.hours_at(probability, event) * within("rate", rate) / 1000


def _rank(findings: Findings, outliers: Sequence[str], at_median: Sequence[float]) -> RankedCracks:
    cracked, known = findings.cracked, ~np.isnan(findings.hours)
    if not (cracked & known).any():
        fix = "give the hours of a cracked aircraft, or bound the life with a Weibayes life fit"
        raise InputError("no aircraft has cracked at known hours", fix)
    left_out = findings.named(outliers)
    for name in outliers:
        if not (findings.named([name]) & cracked).any():
            raise InputError(
                f"{name!r} is not cracked, so not on the trendline", "exclude it instead"
            )
    hours = np.where(known, findings.hours, _log_average(findings.hours[cracked & known]))
    rows = np.flatnonzero(cracked)
    rows = rows[np.argsort(hours[rows], kind="stable")]
    probabilities = np.arange(1, rows.size + 1) / cracked.size
    if cracked.all():
        probabilities[-1] = max(_LAST_RANK, 1 - 0.5 / rows.size)
    scores = special.ndtri(probabilities)
    for value in at_median:
        close = np.abs(hours[rows] - within("at_median", value)) <= 0.5
        if not close.any():
            raise InputError(f"no aircraft cracked at {value:g} hours", "check it", "at_median")
        scores[close] = 0.0
    return RankedCracks(
        fleet=cracked.size,
        fleet_log_average=_log_average(findings.hours[findings.hours > 0]),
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


def _likelihood_fits(
    findings: Findings, ranked: RankedCracks, log_sd: float, cautions: list[str]
) -> list[LifeFit | None]:
    survivors = findings.hours[~findings.cracked & ~np.isnan(findings.hours)]
    upper = np.append(ranked.hours, np.full(survivors.size, np.inf))
    data = LifeData(np.append(ranked.hours, survivors), upper, unit="hours")
    fits: list[LifeFit | None] = []
    for sigma in (None, log_sd * math.log(10)):
        try:
            fits.append(fit_life(data, "lognormal", sigma=sigma))
        except InputError as error:
            fits.append(None)
            cautions.append(f"the scatter cannot be fitted, as {error.problem}")
    return fits


def _doubts(findings: Findings, ranked: RankedCracks) -> list[str]:
    cracked, doubts = findings.cracked, []
    if repeated := findings.repeated():
        doubts.append(
            f"{repeated[0]!r} stands on several rows, each counted as a location of its own: "
            "if they are inspections of one location, use --repeat-inspections"
        )
    if assumed := int(ranked.assumed.sum()):
        doubts.append(f"cracked aircraft of unknown hours ({assumed}) are put at the log average")
    if unknown := int(np.isnan(findings.hours[~cracked]).sum()):
        doubts.append(f"uncracked aircraft of unknown hours ({unknown}) are not in the likelihood")
    if young := int((findings.hours[~cracked] < ranked.hours[-1]).sum()):
        doubts.append(
            f"the chart assumes that uncracked aircraft outlast every cracked one, which {young} "
            "have yet to do: it may overstate the life, so compare the likelihood fit"
        )
    sizes = findings.sizes[cracked & ~np.isnan(findings.sizes)]
    if sizes.size and sizes.min() < sizes.max():
        doubts.append(
            "the cracks differ in size: normalise them along a growth curve, or read the results "
            f"as for the largest, {sizes.max():g}"
        )
    if cracked.all() and ranked.in_trend[-1] and cracked.size > 1:
        doubts.append("all have cracked, so the last is plotted at 0.9999 and pulls the trendline")
    return doubts


def fleet_chart(
    source: AveragedPoint | Findings | pd.DataFrame,
    *,
    log_sd: float,
    severity: float = 1.0,
    growth_hours: float = 0.0,
    growth: str = "constant",
    outliers: Sequence[str] = (),
    at_median: Sequence[float] = (),
) -> FleetChart:
    """Chart fleet A's summary point or detailed findings, and carry the result over to fleet B.

    `log_sd` is the assumed standard deviation of log10 hours. `severity` is A's severity over B's,
    so that B's median is A's times it (section 4.10). `growth_hours` is the time from cracking to
    failure in B. Of section 4.8's bounds, `growth="constant"` adds it to every life, as the
    template does, and "scattered" adds it to the median and keeps the scatter.

    `outliers` names aircraft that keep their rank but are left out of the trendline. Cracks within
    half an hour of a value in `at_median` are plotted at a probability of 0.5, as in Fig. 13.
    A DataFrame is read as `riskengine chart` reads a file.
    """
    if is_frame(source):
        options = {"log_sd": log_sd, "severity": severity, "growth_hours": growth_hours}
        return fit_frame(
            "chart", source, **options, growth=growth, outliers=outliers, at_median=at_median
        )
    if not isinstance(source, AveragedPoint | Findings):
        fix = "give Findings, an AveragedPoint or a DataFrame; riskengine.fit_table reads a file"
        raise InputError(f"is a {type(source).__name__}", fix, "source")
    among("growth", growth, GROWTH_ASSUMPTIONS)
    settings = (
        within("log_sd", log_sd, *LOG_SD_RANGE),
        within("severity", severity, *SEVERITY_RANGE),
        within("growth_hours", growth_hours, 0.0),
        growth,
    )
    if isinstance(source, AveragedPoint):
        if outliers or at_median:
            raise InputError("summary data have no trendline", "give a table of findings")
        return FleetChart(source, *settings, source.warnings)
    ranked = _rank(source, outliers, at_median)
    point = AveragedPoint.from_counts(ranked.hours, cracked=ranked.hours.size, fleet=ranked.fleet)
    cautions = _doubts(source, ranked)
    free, held = _likelihood_fits(source, ranked, log_sd, cautions)
    if free is not None:
        cautions += [text for text in free.warnings if text.startswith("outlier")]
    return FleetChart(point, *settings, tuple(cautions), ranked, _trendline(ranked), free, held)
