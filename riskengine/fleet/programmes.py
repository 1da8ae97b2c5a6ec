"""An inspection programme: the intervals, costs and POD of its checks."""

from __future__ import annotations

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from riskengine.core.errors import InputError
from riskengine.fleet.elements import Dollars, Name
from riskengine.model.records.base import Count, NonNegative, Number, Positive, Probability, Record
from riskengine.model.service.pod import ExponentialPod, Pod, TabulatedPod

MOST_AIRCRAFT = 10_000
MOST_POD_ROWS = 500

Interval = Annotated[Number, Field(ge=0.1, le=1e7)]


class Intervals(Record):
    """The starting interval of each level of check, in flight hours. They rise from A to D."""

    A: Interval
    B: Interval
    C: Interval
    D: Interval

    @model_validator(mode="after")
    def _rise(self) -> Self:
        for lower, higher in ("AB", "BC", "CD"):
            shorter, longer = getattr(self, lower), getattr(self, higher)
            if longer < shorter:
                problem = f"{longer:,g} h is shorter than the {lower} interval, {shorter:,g} h"
                raise InputError(problem, "make the intervals rise from A to D", higher)
        return self


class CheckCosts(Record):
    """The cost of checking one element on one aircraft, in dollars. `special` defaults to `D`."""

    A: Dollars
    B: Dollars
    C: Dollars
    D: Dollars
    special: Dollars | None = None


class Pods(Record):
    """For any level of check, a POD curve that replaces the report's (Eqs. 38 to 47)."""

    A: Pod | None = None
    B: Pod | None = None
    C: Pod | None = None
    D: Pod | None = None
    special: Pod | None = None

    @field_validator("*")
    @classmethod
    def _is_short(cls, curve: Any) -> Any:
        if isinstance(curve, TabulatedPod) and curve.table.x.size > MOST_POD_ROWS:
            raise InputError(f"has more than {MOST_POD_ROWS} rows", "remove some rows", "table")
        return curve


class _ReportPod(NamedTuple):
    """One level's POD in the report: maximum · (1 − exp(−rate · (size − smallest)))."""

    maximum: float
    rate: float
    smallest_crack: float
    """In inches."""
    smallest_area: float
    """In square inches."""


# Eqs. 38 to 47 of FAA-RD-78-29, Volume II.
_REPORT_PODS = {
    "A": _ReportPod(0.273, 0.312, 0.551, 0.996),
    "B": _ReportPod(0.462, 0.513, 0.410, 0.635),
    "C": _ReportPod(0.643, 0.686, 0.266, 0.565),
    "D": _ReportPod(0.990, 0.725, 0.144, 0.351),
    "special": _ReportPod(0.999, 0.971, 0.102, 0.180),
}


class Programme(Record):
    """An inspection programme: its checks, and the rules by which findings change them."""

    name: Name = "baseline"
    """What to call it."""
    intervals: Intervals
    """The starting interval of the A, B, C and D checks, in flight hours."""
    costs: CheckCosts
    """The cost of each check on one element of one aircraft, in dollars."""
    sampling: Probability = 1.0
    """The share of aircraft that get the D-level tasks."""
    emerges_at: Annotated[NonNegative, Field(le=10)]
    """An internal crack shows outside at this multiple of its element's `critical_crack`."""
    extension: StrictBool = True
    """Whether the C and D intervals are extended after a D interval with no finding."""
    high_time_aircraft: Annotated[Count, Field(le=MOST_AIRCRAFT)] = 10
    """How many of the oldest aircraft must have had no finding, for an extension."""
    large_crack_loss: Annotated[Positive, Field(le=1e6)] = 0.5
    """A special inspection is called if a crack that is found would have lost this much strength by
    the next check, as a share of `loads.fail_safe` (section 7.1, criterion 2)."""
    fleet_loss: Annotated[Positive, Field(le=1e6)] = 0.2
    """A special inspection is called once the cracks found have lost this much strength for each
    aircraft delivered, as a share of `loads.fail_safe` (criterion 3)."""
    crack_pod: Pods | None = None
    """POD against crack length in inches, by level. By default, the report's."""
    corrosion_pod: Pods | None = None
    """POD against corroded area in square inches, by level. By default, the report's."""

    def pod(self, defect: Literal["crack", "corrosion"], level: str) -> Pod:
        """The POD curve of a level: "A" to "D", or "special"."""
        report = _REPORT_PODS[level]
        if defect == "crack":
            given, smallest = self.crack_pod, report.smallest_crack
        else:
            given, smallest = self.corrosion_pod, report.smallest_area
        own: Pod | None = getattr(given, level, None)
        return own or ExponentialPod(maximum=report.maximum, rate=report.rate, smallest=smallest)
