"""Widespread fatigue damage: its limit load and factors, and the corrections to link-up by alloy.

docs/theory/widespread-damage.md has the definitions and their sources.
"""

from __future__ import annotations

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.model.records.base import Positive, Record
from riskengine.model.units import METRES

Alloy = Literal["2024-T3", "2524", "7075"]
YieldBasis = Literal["A", "B"]
SafetyFactor = Annotated[Positive, Field(ge=1, le=100)]

# No document with these figures was opened, so they are only ever shown, and are never defaults.
USUAL_FACTORS = (
    "The usual factors are 3 for the inspection start point, and 2 for the structural "
    "modification point, or 3 where inspections are not effective. These are recalled from memory "
    "of FAA AC 120-104, and were not checked against it. Confirm them with your authority."
)


class LinkUpDivisor(NamedTuple):
    """What the link-up stress is divided by, for a ligament of length L between two crack tips:

    max(1, constant + per_log · ln L + per_length · L)
    """

    constant: float = 1.0
    per_log: float = 0.0
    per_length: float = 0.0


# For L in inches, as given in N. Smith's notes for AE 737, Wichita State University.
_DIVISORS: dict[tuple[Alloy, YieldBasis], LinkUpDivisor] = {
    ("2024-T3", "A"): LinkUpDivisor(1.3123, per_log=0.3065),
    ("2024-T3", "B"): LinkUpDivisor(1.3502, per_log=0.3054),
    ("2524", "A"): LinkUpDivisor(0.9683, per_log=0.1905),
    ("2524", "B"): LinkUpDivisor(1.0719, per_log=0.2024),
    ("7075", "A"): LinkUpDivisor(1.377, per_length=1.042),
    ("7075", "B"): LinkUpDivisor(1.417, per_length=1.073),
}


def link_up_divisor(alloy: Alloy, basis: YieldBasis, length: str) -> LinkUpDivisor:
    """An alloy's published correction, for ligaments in the unit `length`."""
    published, inches = _DIVISORS[alloy, basis], METRES[length] / METRES["in"]
    return LinkUpDivisor(
        constant=published.constant + published.per_log * math.log(inches),
        per_log=published.per_log,
        per_length=published.per_length * inches,
    )


class WidespreadDamage(Record):
    """Asks for the time at which the residual strength falls below `limit_load`.

    The average behaviour is the time by which that has happened to half of the fleet, with no
    planned inspection or modification. It is divided by each factor to give a point in time.
    """

    limit_load: Positive
    """The stress at limit load, in the case's stress, with every element whole."""
    inspection_start_factor: SafetyFactor | None = None
    """Gives the inspection start point. Leave it out where inspections are not effective."""
    modification_factor: SafetyFactor
    """Gives the structural modification point."""

    @model_validator(mode="before")
    @classmethod
    def _has_a_factor(cls, data: object) -> object:
        if isinstance(data, dict) and data.get("modification_factor") is None:
            fix = f"give the factor that your authority requires. {USUAL_FACTORS.rstrip('.')}"
            raise InputError("is missing", fix, "modification_factor")
        return data

    @model_validator(mode="after")
    def _inspects_before_modifying(self) -> Self:
        start = self.inspection_start_factor
        if start is not None and start < self.modification_factor:
            raise InputError(
                f"{start:g} is below modification_factor, {self.modification_factor:g}, so "
                "inspections would start after the modification",
                "check that the two factors are not swapped",
                "inspection_start_factor",
            )
        return self
