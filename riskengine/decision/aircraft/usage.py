"""What a usage log records of one location, and the usage that follows from it.

| Flying | Its usage |
| --- | --- |
| From new to the first record, and between records | Steady, as the records give it |
| From the last record to today | That of the last twelve months, or the future usage if harsher |
| From today on | As the sheet states it, or else that of the last twelve months |
"""

from __future__ import annotations

import bisect
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.model.loads import MaxStress
from riskengine.model.records.base import Array, Positive, Record
from riskengine.model.scatter import Factor
from riskengine.model.service.modification import StressFactor
from riskengine.model.usage import HARSHEST_USAGE, MILDEST_USAGE, UsagePath

UsageFactor = Annotated[Positive, Field(ge=MILDEST_USAGE, le=HARSHEST_USAGE)]


def require_possible_usage(hours: float, equivalent_hours: float) -> None:
    """Refuse equivalent hours that no flying could give in so many airframe hours since new."""
    if not hours or not MILDEST_USAGE * hours <= equivalent_hours <= HARSHEST_USAGE * hours:
        problem = (
            f"{equivalent_hours:,.6g} equivalent hours are not possible in {hours:,.10g} airframe "
            "hours"
        )
        raise InputError(problem, "give both since new, and check the unit of any fatigue index")


class MissionLoads(Record):
    """How hard one kind of flight is on one location, beside the case's own spectrum."""

    name: str = Field(min_length=1, max_length=200)
    """What the usage log calls it."""
    severity: Annotated[Positive, Field(le=HARSHEST_USAGE)] | None = None
    """The equivalent hours that each of its hours is worth. By default, from the case's spectra."""
    max_stress_factor: StressFactor | None = None
    """Its largest stress is this many times the case's."""
    max_stress: MaxStress | None = None
    """The distribution of its largest stress, in place of the case's."""
    hours_per_flight: Positive | None = None
    """The length of one of its flights. By default, the case's."""

    @model_validator(mode="after")
    def _has_one_stress(self) -> Self:
        if self.max_stress and self.max_stress_factor:
            raise InputError("does not go with max_stress", "keep one of them", "max_stress_factor")
        return self


class MissionFlown(MissionLoads):
    """A mission in one location's log. Its `severity` is always given."""

    is_from_spectra: bool = False
    """Whether its severity was worked out from the case's own spectra."""
    hours: tuple[float, ...] | None = None
    """The hours flown on it by each record. They are kept only where missions differ in load."""


class UsageLog(Record):
    """The tracked usage of one location."""

    hours: tuple[float, ...] = Field(min_length=1)
    """The airframe hours since new, at each record. They rise."""
    equivalent_hours: tuple[float, ...]
    """The hours of the case's own spectrum that give the same growth, since new."""
    recent_hours: Positive
    """The airframe hours, up to the last record, that stand for its last twelve months."""
    missions: tuple[MissionFlown, ...] = ()
    """The missions, if the equivalent hours were worked out from them."""
    scatter: Factor | None = None
    """The scatter of usage that tracking leaves. It replaces the case's `scatter.usage`."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if len(self.hours) != len(self.equivalent_hours):
            problem = "must have one value for each of the airframe hours"
            raise InputError(problem, "give both for every record", "equivalent_hours")
        hours, equivalent = self.from_new()
        if (np.diff(hours) <= 0).any() or (np.diff(equivalent) < 0).any() or not equivalent[-1]:
            raise InputError("runs backwards", "give hours since new, which only ever rise")
        return self

    @classmethod
    def of_one_record(cls, hours: float, equivalent_hours: float) -> UsageLog:
        """The log of a location whose usage is known only as a total since new."""
        require_possible_usage(hours, equivalent_hours)
        return cls(hours=[hours], equivalent_hours=[equivalent_hours], recent_hours=hours)

    def from_new(self) -> tuple[Array, Array]:
        """The airframe hours and the equivalent hours, with a first record of 0."""
        return np.array((0.0, *self.hours)), np.array((0.0, *self.equivalent_hours))

    @property
    def has_own_loads(self) -> bool:
        """Whether the largest stress follows the missions flown."""
        return any(each.hours is not None for each in self.missions)

    @property
    def recent_start(self) -> float:
        """The airframe hours at the start of its last twelve months."""
        return max(self.hours[-1] - self.recent_hours, 0.0)

    @property
    def average_usage(self) -> float:
        """Equivalent hours for each airframe hour, from new to the last record."""
        return self.equivalent_hours[-1] / self.hours[-1]

    @property
    def recent_usage(self) -> float:
        """The same over its last twelve months."""
        start = self.recent_start
        gained = self.equivalent_hours[-1] - self.equivalent_hours_at(start)
        return min(max(gained / (self.hours[-1] - start), MILDEST_USAGE), HARSHEST_USAGE)

    def usage_since_last_record(self, future: float | None) -> float:
        """The usage that is assumed from the last record to today. `future` is any stated one."""
        return max(self.recent_usage, future or 0.0)

    def equivalent_hours_at(self, hours: float, future: float | None = None) -> float:
        """The equivalent hours at some airframe hours up to today. `future` is any stated one."""
        unrecorded = hours - self.hours[-1]
        if unrecorded > 0:
            return self.equivalent_hours[-1] + unrecorded * self.usage_since_last_record(future)
        after = bisect.bisect_left(self.hours, hours)
        start = (self.hours[after - 1], self.equivalent_hours[after - 1]) if after else (0.0, 0.0)
        share = (hours - start[0]) / (self.hours[after] - start[0])
        return start[1] + share * (self.equivalent_hours[after] - start[1])

    def path(self, future: float | None, today: int, hours_per_flight: float) -> UsagePath:
        """The usage of an aircraft that has flown `today` flights. `future` is any stated one."""
        flights, equivalent = (each / hours_per_flight for each in self.from_new())
        by_today = self.equivalent_hours_at(today * hours_per_flight, future) / hours_per_flight
        # A record within half a flight of today's would be a second knot on that flight.
        is_past = flights < today - 0.5
        return UsagePath(
            np.append(flights[is_past], today),
            np.append(equivalent[is_past], by_today),
            future or self.recent_usage,
        )
