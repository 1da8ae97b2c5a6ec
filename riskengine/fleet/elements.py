"""A type of structural element: one row of a fleet's element table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from riskengine.core.errors import InputError
from riskengine.model.records.base import Count, NonNegative, Number, Positive, Probability, Record

MOST_OF_A_TYPE = 10_000

Name = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]
Hours = Annotated[NonNegative, Field(le=1e7)]
LifeHours = Annotated[Number, Field(ge=1, le=1e12)]
Length = Annotated[Number, Field(ge=1e-6, le=1e4)]
GrowthRate = Annotated[Number, Field(ge=1e-12, le=1e3)]
Dollars = Annotated[NonNegative, Field(le=1e15)]
Shortening = Annotated[Positive, Field(le=1)]
Level = Literal["A", "B", "C", "D", "none"]


class Element(Record):
    """A type of structural element, such as a window frame. Each aircraft has `count` of them.

    These are the inputs of section 1.2 of FAA-RD-78-29, Volume II.
    """

    name: Name
    """The name of the type. It also seeds the type's random numbers."""
    count: Annotated[Count, Field(le=MOST_OF_A_TYPE)] = 1
    """How many each aircraft has. Each is simulated alone."""
    predicted_life: LifeHours
    """The average flight hours to the first crack, by analysis."""
    actual_life: LifeHours | None = None
    """The true average, in flight hours. By default, it is drawn at random about the prediction."""
    slow_growth: GrowthRate
    """The average growth below `critical_crack`, in inches per flight hour."""
    fast_growth: GrowthRate
    """The average growth above `critical_crack`, in inches per flight hour."""
    critical_crack: Length
    """The length at which growth turns from slow to fast, in inches."""
    fail_safe_crack: Length
    """The length at which strength has fallen to `loads.fail_safe`, in inches."""
    failure_crack: Length
    """The length that breaks the element in level flight, in inches."""
    production_defect: Probability
    """The probability that a new part has a production defect."""
    damage_rate: NonNegative
    """How often one element is damaged in service, per flight hour."""
    corrosion_rate: NonNegative
    """How often corrosion starts on one element, per flight hour."""
    second_corrosion_rate: NonNegative | None = None
    """The rate that replaces it after `second_corrosion_after`, per flight hour."""
    second_corrosion_after: Hours | None = None
    """The part's age from which the second rate applies, in flight hours."""
    corrosion_resistance: Annotated[Count, Field(le=4)]
    """A rating from 1 (worst) to 4, which scales the growth of corrosion (Eq. 24)."""
    corrosion_in_concentration: Probability
    """The probability that corrosion starts in a stress concentration."""
    crack_internal: Probability
    """The probability that a crack starts inside the structure."""
    corrosion_internal: Probability
    """The probability that corrosion starts inside the structure."""
    internal_level: Level
    """The lowest check that covers the inside: "A" to "D", or "none"."""
    external_level: Level
    """The lowest check that covers the outside: "A" to "D", or "none"."""
    test_factor: Shortening
    """Multiplies the C and D intervals after the fatigue test has failed."""
    shorten_factor: Shortening
    """Multiplies the C and D intervals after a finding that calls a special inspection."""
    extend_factor: Annotated[Number, Field(ge=1, le=10)]
    """Multiplies the C and D intervals after a D interval with no finding."""
    repair_cost_a: Dollars
    """The cost of repairing a defect found at an A check, in dollars."""
    repair_cost_b: Dollars
    """The same at a B check, in dollars."""
    repair_cost_c: Dollars
    """The same at a C check, in dollars."""
    repair_cost_d: Dollars
    """The same at a D check, in dollars."""
    repair_cost_special: Dollars
    """The same at a special inspection, in dollars."""
    lead_time: Hours
    """The time from deciding on a modification to its being ready, in flight hours."""
    modification_tested: StrictBool
    """Whether a modification is fatigue tested. If so, it attains the predicted life."""
    tooling_cost: Dollars
    """The cost of developing the first modification, for the whole fleet, in dollars."""
    installation_cost: Dollars
    """The cost of fitting the first modification to one aircraft, in dollars."""
    additional_tooling_cost: Dollars | None = None
    """The cost of developing each later modification, in dollars. By default, `tooling_cost`."""
    additional_installation_cost: Dollars | None = None
    """The cost of fitting each later one, in dollars. By default, `installation_cost`."""
    notes: Annotated[str, Field(max_length=2000)] = ""
    """Free text."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        failure = f"failure_crack, {self.failure_crack:g} in"
        if self.fail_safe_crack >= self.failure_crack:
            problem = f"{self.fail_safe_crack:g} in is not below {failure}"
            raise InputError(problem, "give a shorter length", "fail_safe_crack")
        if self.critical_crack > self.failure_crack:
            problem = f"{self.critical_crack:g} in is above {failure}"
            raise InputError(problem, "give a shorter length", "critical_crack")
        if self.fast_growth < self.slow_growth:
            problem = f"{self.fast_growth:g} in/h is below slow_growth, {self.slow_growth:g} in/h"
            raise InputError(problem, "give at least that rate", "fast_growth")
        require_both_or_neither(self, "second_corrosion_rate", "second_corrosion_after")
        return self


def require_both_or_neither(record: Record, *pair: str) -> None:
    """Refuse a record that has only one of two keys that go together."""
    for given, other in (pair, pair[::-1]):
        if getattr(record, given) is not None and getattr(record, other) is None:
            raise InputError("is missing", f"give it, or leave out {given}", other)


def element_field(values: Mapping[str, Any], key: str) -> str:
    """How an error names one key of the element that has these `values`."""
    return f"element {str(values.get('name', 'with no name'))[:100]}: {key}"


def element_from(values: Mapping[str, Any]) -> Element:
    """Build an element. An error names it."""
    try:
        return Element.from_dict(values)
    except InputError as error:
        raise InputError(error.problem, error.fix, element_field(values, error.field)) from None
