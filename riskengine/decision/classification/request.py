"""The options of `classify`, which the command, the workbench and Python share."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.decision.classification.rarm import RiskMatrix
from riskengine.decision.classification.schemes import aircraft_class, severity_letter
from riskengine.model.analysis import Method
from riskengine.model.case import Usage
from riskengine.model.records.base import NonNegative, Positive, Probability
from riskengine.model.records.request import CaseRequest, Request

MOST_TIMES = 1_000


def _checked_by(check: Callable[[str], str]) -> BeforeValidator:
    """A field's validator. The record names the field in an error, so `check` must not."""

    def validate(value: Any) -> str:
        try:
            return check(value)
        except InputError as error:
            raise InputError(error.problem, error.fix) from None

    return BeforeValidator(validate)


AircraftClass = Annotated[
    Literal["passenger", "military", "ejection-seat", "uav"], _checked_by(aircraft_class)
]
HazardSeverity = Annotated[Literal["A", "B", "C", "D", "E"], _checked_by(severity_letter)]
"""A severity's letter. Its name, such as "major", is taken too."""


class AssessRequest(CaseRequest):
    """Which part of a location's life to assess, and on which scale of probability."""

    time: Literal["flights", "hours"] = "hours"
    """The unit of every time in this request."""
    aircraft: AircraftClass
    """The class of aircraft, which sets the RARM's levels of probability."""
    method: Method | None = None
    """The SFPOF method. By default lincoln, or the case's first if it lacks that."""
    hours: NonNegative | None = None
    """The time flown so far, since new. By default, that of the case's history, or none."""
    period: Positive | None = None
    """The length of the coming period to assess. By default, it runs to the horizon."""
    at: tuple[NonNegative, ...] = ()
    """Other times since new at which to give the risk."""


class ClassifyRequest(AssessRequest):
    """An assessment of a location, and the hazard that turns its risk into a RARM index."""

    severity: HazardSeverity
    """The severity of a failure, from A (catastrophic) to E (negligible)."""
    at: tuple[NonNegative, ...] = Field((), max_length=MOST_TIMES)
    """Other times since new at which to classify the risk."""
    matrix: RiskMatrix | None = None
    """Your authority's risk matrix. By default, the provisional one."""


class ClassifyValueRequest(Request):
    """A probability that is already known, to be classified with no case."""

    aircraft: AircraftClass
    """The class of aircraft, which sets the RARM's levels of probability."""
    severity: HazardSeverity
    """The severity of a failure, from A (catastrophic) to E (negligible)."""
    matrix: RiskMatrix | None = None
    """Your authority's risk matrix. By default, the provisional one."""
    sfhpof: Probability | None = None
    """The probability of failure per flight hour."""
    sfpof: Probability | None = None
    """The probability of failure per flight, in place of that."""
    hours_per_flight: Positive | None = None
    """The length of a flight, which turns either probability into the other."""
    life_pof: Probability | None = None
    """The probability of failure over the life, for MIL-STD-882D."""

    @model_validator(mode="after")
    def _has_one_probability(self) -> Self:
        if self.sfhpof is not None and self.sfpof is not None:
            raise InputError(f"cannot go with {option('sfhpof')}", "give one of them", "sfpof")
        if self.sfhpof is None and self.sfpof is None:
            fix = f"give a case or a result, or {option('sfhpof')}, or {option('sfpof')}"
            raise InputError("there is nothing to classify", fix)
        if self.hours_per_flight is not None:
            Usage(hours_per_flight=self.hours_per_flight)  # Refuses what a case would.
        elif self.sfhpof is None:
            fix = "add it, because the RARM's levels are per flight hour"
            raise InputError("is missing", fix, "hours_per_flight")
        return self

    @property
    def per_hour(self) -> float:
        """The probability of failure per flight hour."""
        if self.sfhpof is not None:
            return self.sfhpof
        assert self.sfpof is not None and self.hours_per_flight is not None
        return _compounded(self.sfpof, 1 / self.hours_per_flight)

    @property
    def per_flight(self) -> float | None:
        """The probability of failure per flight, if it can be known."""
        if self.sfhpof is None or self.hours_per_flight is None:
            return self.sfpof
        return _compounded(self.sfhpof, self.hours_per_flight)


def _compounded(chance: float, periods: float) -> float:
    """1 − (1 − chance)^periods: the chance of a failure in that many periods."""
    if chance == 1:
        return 1.0
    return abs(math.expm1(periods * math.log1p(-chance)))
