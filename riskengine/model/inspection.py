"""When a part is inspected, what is found, and what replaces it."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator
from scipy import special

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.model.base import Array, Count, Positive, Probability, Record
from riskengine.model.distributions import Size, normal_tails
from riskengine.model.geometry import Geometry
from riskengine.model.growth.kinds import Growth
from riskengine.model.pod import Pod
from riskengine.model.strength import Strength


def to_flight(hours: float, hours_per_flight: float) -> int:
    """The flight whose end is nearest to `hours`, and at least the first."""
    return max(math.floor(min(hours / hours_per_flight, 1e18) + 0.5), 1)


Correlation = Annotated[Probability, Field(le=0.999)]


class Dated(Record):
    """A time since new, in `flights` or `hours`."""

    flights: Count | None = None
    hours: Positive | None = None

    @model_validator(mode="after")
    def _has_one_time(self) -> Self:
        if (self.flights is None) == (self.hours is None):
            raise InputError("needs one time since new", "give either flights or hours")
        return self

    def flight(self, hours_per_flight: float) -> int:
        """The number of flights flown."""
        return self.flights or to_flight(self.hours or 0.0, hours_per_flight)


def correlated(
    found: Array, missed: Array, correlation: float, hidden: Array | float
) -> tuple[Array, Array]:
    """The chances of finding and of missing, on a part whose standard normal score is `hidden`.

    POD(a, z) = Φ((Φ⁻¹(POD(a)) − √ρ z) / √(1 − ρ)), whose mean over z is POD(a).
    """
    if not correlation:
        return found, missed
    score = np.where(found < missed, 1.0, -1.0) * special.ndtri(np.minimum(found, missed))
    return normal_tails((score - math.sqrt(correlation) * hidden) / math.sqrt(1 - correlation))


class Repeating(Record):
    """At `first` (by default one interval in), then each `every`, to `last` or the horizon."""

    every: Positive
    first: Positive | None = None
    last: Positive | None = None

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.last is not None and self.last < (self.first or self.every):
            raise InputError("comes before the first inspection", "give a later time", "last")
        return self

    def times(self, horizon: float) -> list[float]:
        """The times up to `horizon`."""
        first = self.first or self.every
        intervals = (min(self.last or horizon, horizon) - first) / self.every
        if intervals >= limits.INSPECTIONS:
            fix = f"lengthen the interval: the limit is {limits.INSPECTIONS:,} inspections"
            raise InputError(f"repeats {intervals:,.0f} times", fix, "inspection")
        return [first + self.every * count for count in range(math.floor(intervals + 1e-9) + 1)]


class RepairRule(Record):
    """Cracks up to the size `up_to` get the repair named `type`. The last rule has no size."""

    type: str
    up_to: Positive | None = None


def _cover_every_size(rules: tuple[RepairRule, ...]) -> tuple[RepairRule, ...]:
    bounds = [rule.up_to or math.inf for rule in rules]
    if bounds[-1] != math.inf or any(a >= b for a, b in itertools.pairwise(bounds)):
        fix = "give each rule a larger up_to than the one before, and leave it off the last"
        raise InputError("the rules do not cover each size once", fix)
    return rules


RepairRules = Annotated[
    tuple[RepairRule, ...], Field(min_length=1, max_length=20), AfterValidator(_cover_every_size)
]


class RepairType(Record):
    """A repaired part: its flaw `size`, and any geometry, growth and strength of its own.

    `repair` replaces the inspection's rules for a part that already has this repair.
    """

    name: str = Field(min_length=1)
    """What the repair rules call it."""
    size: Size
    """The flaw that it leaves, in the case's length."""
    geometry: Geometry | None = None
    """Its own geometry. That changes the growth only where growth is a law."""
    growth: Growth | None = None
    """Its own growth."""
    strength: Strength | None = None
    """Its own failure criteria."""
    repair: RepairRules | None = None
    """The repairs that follow this one."""


def _list_or(listed: Any, other: Any) -> Any:
    def kind(value: Any) -> str:
        return (
            "<list>"
            if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
            else "<other>"
        )

    either = Annotated[listed, Tag("<list>")] | Annotated[other, Tag("<other>")]
    return Annotated[either, Discriminator(kind)]


if TYPE_CHECKING:
    Flights = tuple[int, ...] | Repeating
    Hours = tuple[float, ...] | Repeating
    Repair = tuple[RepairRule, ...] | Size
else:
    _FEW = Field(min_length=1, max_length=limits.INSPECTIONS)
    Flights = _list_or(Annotated[tuple[Count, ...], _FEW], Repeating)
    Hours = _list_or(Annotated[tuple[Positive, ...], _FEW], Repeating)
    Repair = _list_or(RepairRules, Size)


class Inspection(Record):
    """One kind of inspection, done after each of its `flights` or `hours`.

    It is carried out with chance `probability`. It then finds a crack with chance POD, and
    calls one that it did not find with chance `false_call`. Either way the part is repaired.
    With a `correlation` above 0, a crack that was missed once is likelier to be missed again.
    """

    name: str = ""
    flights: Flights | None = None
    hours: Hours | None = None
    pod: Pod
    probability: Probability = 1.0
    false_call: Probability = 0.0
    correlation: Correlation | None = None
    repair: Repair

    @model_validator(mode="after")
    def _has_times(self) -> Self:
        if (self.flights is None) == (self.hours is None):
            raise InputError("needs one list of times", "give either flights or hours")
        return self

    def flight_numbers(self, hours_per_flight: float, horizon: int) -> list[int]:
        """The flights after which it is done, in order. Only a repeating one ends at `horizon`."""
        per_flight = 1.0 if self.hours is None else hours_per_flight
        given = self.flights or self.hours or ()
        times = (
            given.times((horizon + 0.499) * per_flight) if isinstance(given, Repeating) else given
        )
        flights = sorted(to_flight(time, per_flight) for time in times)
        for earlier, later in itertools.pairwise(flights):
            if earlier == later:
                fix = "list each flight once, and keep intervals to a flight or more"
                raise InputError(f"falls twice on flight {later}", fix, "inspection")
        return flights

    def outcomes(self, size: Array, hidden: Array | float | None = None) -> tuple[Array, Array]:
        """The chances that a part with a crack of this size is repaired, and is not.

        `hidden` is the part's score under `correlation`; without it, they are means over parts.
        """
        found, missed = self.pod.outcomes(size)
        if hidden is not None:
            found, missed = correlated(found, missed, self.correlation or 0.0, hidden)
        called = self.probability * (found + self.false_call * missed)
        return called, (1 - self.probability) + self.probability * (1 - self.false_call) * missed
