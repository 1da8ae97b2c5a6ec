"""The finished chart, and the hours and probabilities that are read from it.

With z the normal score of a probability, and (t*, z*) the averaged point:

    log10 (hours to cracking in fleet A) = log10 t* + log_sd · (z − z*)
    hours to cracking in fleet B = severity · hours to cracking in fleet A
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.reprs import brief_repr
from riskengine.fitting.chart.point import AveragedPoint
from riskengine.fitting.checks import PROBABILITY_RANGE, among, within
from riskengine.fitting.from_tables import FromTables
from riskengine.fitting.life.result import LifeFit
from riskengine.model.distributions import Lognormal
from riskengine.model.records.base import Array

EVENTS = ("cracking", "failure")


@dataclass(frozen=True)
class Trendline:
    """The least-squares line: normal score = `slope` · log10 hours + `intercept`."""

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
    """The cracked aircraft in order of hours. Each array has one value for each of them."""

    fleet: int
    """The number of aircraft, cracked or not."""
    fleet_log_average: float
    """The geometric mean of all their known flight hours."""
    names: tuple[str, ...]
    """The tail numbers."""
    hours: Array
    """The flight hours at cracking."""
    probabilities: Array
    """Rank / fleet."""
    scores: Array
    """The normal score at which each is plotted."""
    assumed: NDArray[np.bool_]
    """Whether its hours are unknown, so that it is put at the log average of the others."""
    in_trend: NDArray[np.bool_]
    """Whether the trendline is fitted to it."""


@dataclass(frozen=True, eq=False)
class FleetChart(FromTables):
    """Cracking in fleet A, and cracking and failure in fleet B. Times are in flight hours.

    Only a chart of findings has `ranked`, `trendline` and the two likelihood fits. Those are for
    comparison and change no answer. Any of them is None where the findings do not support it.
    """

    point: AveragedPoint
    """The point that fleet A's line passes through."""
    log_sd: float
    """The assumed standard deviation of log10 hours."""
    severity: float
    """Fleet A's severity over fleet B's."""
    growth_hours: float
    """The flight hours from cracking to failure in fleet B."""
    growth: str
    """Whether those hours are "constant" for every life, or "scattered" as the lives are."""
    warnings: tuple[Diagnostic, ...] = ()
    """What to know before relying on the chart."""
    ranked: RankedCracks | None = field(default=None, repr=False)
    """Fleet A's cracks, as they are plotted."""
    trendline: Trendline | None = None
    """The least-squares line through them."""
    likelihood_fit: LifeFit | None = field(default=None, repr=False)
    """A censored maximum-likelihood fit to fleet A."""
    likelihood_fit_assumed_sd: LifeFit | None = field(default=None, repr=False)
    """The same fit, with the scatter held at `log_sd`."""
    crack: float | None = None
    """The nominal crack size, if one was given with a table."""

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
        """The hours to an event are `delay` plus a lognormal time of this median (section 4.8)."""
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
