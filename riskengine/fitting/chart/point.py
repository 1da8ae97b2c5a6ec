"""The averaged point: one time and one probability that sum up fleet A's cracking."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.fitting.checks import PROBABILITY_RANGE, column, is_size, within
from riskengine.fitting.life.data import MOST_PER_ROW
from riskengine.fitting.requests import PERCENT_RANGE, PERCENTILE_RANGE, CrackingSummary
from riskengine.model.records.base import Array
from riskengine.model.records.table import require


def log_average(hours: Array) -> float:
    """The geometric mean, which the report calls the log average."""
    return float(np.exp(np.log(hours).mean()))


def _average_of(hours: ArrayLike) -> float:
    values = column("hours", hours)
    require(is_size(values), "is not a positive time", "correct it", "hours")
    return float(values[0]) if values.size == 1 else log_average(values)


@dataclass(frozen=True)
class AveragedPoint:
    """The one point that fleet A's line passes through. Several `hours` are log-averaged."""

    hours: float
    """Its time, in flight hours since new."""
    probability: float
    """The share of fleet A that is taken to have cracked by then."""
    warnings: tuple[Diagnostic, ...] = ()
    """What to know about how the point was placed."""

    def __post_init__(self) -> None:
        within("hours", self.hours)
        within("probability", self.probability, *PROBABILITY_RANGE)

    @classmethod
    def from_counts(cls, hours: ArrayLike, *, cracked: int, fleet: int) -> AveragedPoint:
        """At (`cracked` + 1) / (2 · `fleet`), or at 0.5 if all have cracked (section 3)."""
        for name, count, most in (("fleet", fleet, MOST_PER_ROW), ("cracked", cracked, fleet)):
            if not within(option(name), count, 1, most).is_integer():
                raise InputError(f"is {count}", "give a whole number of aircraft", option(name))
        return cls(_average_of(hours), min((cracked + 1) / (2 * fleet), 0.5))

    @classmethod
    def from_percent(cls, hours: ArrayLike, *, percent: float) -> AveragedPoint:
        """At half of the share that has cracked, where the counts are unknown (section 3)."""
        diagnostic = Diagnostic(
            "chart-from-percentage",
            "A percentage cracked gives a longer life than the counts would, most of all in a "
            "small fleet. Give the numbers of aircraft cracked and inspected, if they are known.",
        )
        probability = within("percent", percent, *PERCENT_RANGE) / 200
        return cls(_average_of(hours), probability, (diagnostic,))

    @classmethod
    def from_test_article(cls, hours: ArrayLike, *, percentile: float = 50.0) -> AveragedPoint:
        """A test of the aircraft at this `percentile`: the 85th is at 0.15 (section 4.9)."""
        probability = 1 - within("percentile", percentile, *PERCENTILE_RANGE) / 100
        return cls(_average_of(hours), probability)


def summary_point(summary: CrackingSummary) -> AveragedPoint:
    """The averaged point, from whichever one way to its probability is given."""
    hours = summary.hours
    ways = summary.given("cracked", "percent_cracked", "test_article", "point_probability")
    has_half_of_counts = len(summary.given("cracked", "fleet")) == 1
    if hours and len(ways) == 1 and not has_half_of_counts:
        if summary.cracked and summary.fleet:
            return AveragedPoint.from_counts(hours, cracked=summary.cracked, fleet=summary.fleet)
        if summary.percent_cracked:
            return AveragedPoint.from_percent(hours, percent=summary.percent_cracked)
        if summary.test_article:
            return AveragedPoint.from_test_article(hours, percentile=summary.test_article)
        if summary.point_probability:
            return AveragedPoint(_average_of(hours), summary.point_probability)
    raise _no_summary()


def _no_summary() -> InputError:
    name = {field: option(f"summary.{field}") for field in CrackingSummary.model_fields}
    return InputError(
        "the chart needs a table of findings, or one summary of them",
        f"give the table. Or give {name['hours']} with exactly one of these: {name['cracked']} and "
        f"{name['fleet']}; {name['percent_cracked']}; {name['test_article']}; "
        f"{name['point_probability']}",
    )
