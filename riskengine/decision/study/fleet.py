"""A study's fleet: its dates, and each aircraft as it is today."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.decision.aircraft.location import (
    DAYS_IN_A_YEAR,
    HOURS_IN_A_YEAR,
    Location,
    PastInspections,
)
from riskengine.model.records.base import Date, NonNegative, Positive, Record

_LONGEST_YEARS = 200


Rate = Annotated[NonNegative, Field(le=HOURS_IN_A_YEAR)]


class Aircraft(Record):
    """One aircraft today."""

    tail: str
    """Its name."""
    hours: NonNegative
    """The airframe hours that it has flown."""
    hours_per_year: NonNegative
    """The flight hours that it flies in a year, from today on."""
    retires: Date | None = None
    """The date on which it leaves service."""
    retires_hours: Positive | None = None
    """The airframe hours at which it leaves service."""
    aircraft_class: str | None = None
    """Its class, for the RARM index. By default, the study's."""
    locations: tuple[Location, ...] = Field(min_length=1)
    """Each location that is assessed on it."""

    @model_validator(mode="after")
    def _has_each_location_once(self) -> Self:
        if len({location.name for location in self.locations}) < len(self.locations):
            raise InputError("two have the same name", "name each differently", "locations")
        return self


class StudyFleet(PastInspections):
    """A study's `[fleet]`: its dates, and how its past inspections were done."""

    date: Date
    """Today."""
    until: Date
    """The end of the period over which options are compared."""

    @model_validator(mode="after")
    def _looks_ahead(self) -> Self:
        if not 0 < self.days <= DAYS_IN_A_YEAR * _LONGEST_YEARS:
            fix = f"give a date after {self.date}, and within {_LONGEST_YEARS} years of it"
            raise InputError(f"is {self.until}", fix, "until")
        return self

    @property
    def days(self) -> int:
        """The days from today to the end date."""
        return (self.until - self.date).days
