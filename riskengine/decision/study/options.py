"""What an option of a study may do. Each measure takes effect today or later, never earlier."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from riskengine.core.errors import InputError
from riskengine.decision.study.fleet import Date
from riskengine.model.base import Count, NonNegative, Positive, Probability, Record
from riskengine.model.case import Case
from riskengine.model.distributions import Size
from riskengine.model.geometry import Geometry
from riskengine.model.growth.kinds import Growth
from riskengine.model.inspection import Correlation, Inspection, Repair
from riskengine.model.loads import MaxStress
from riskengine.model.modification import MOST_MODIFICATIONS, Modification
from riskengine.model.pod import Pod
from riskengine.model.strength import Strength

Price = Annotated[NonNegative, Field(le=1e18)]
GrowthFactor = Annotated[Positive, Field(ge=1e-3, le=1e3)]
StressFactor = Annotated[Positive, Field(ge=0.01, le=100)]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | Mapping | Record) else value


def _names(value: Any) -> Any:
    """One name or several. A tail such as 101 is a name too."""
    value = _listed(value)
    return [str(v) if type(v) is int else v for v in value] if isinstance(value, list) else value


Names = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_names)]


class Scoped(Record):
    """Something done to the aircraft in `tails`, at `locations`; by default to all of both."""

    tails: Names | None = None
    locations: Names | None = None

    def covers(self, tail: str, location: str | None = None) -> bool:
        """Whether it is done to this aircraft, or to this location on it."""
        is_here = location is None or self.locations is None or location in self.locations
        return is_here and (self.tails is None or tail in self.tails)


class Timed(Scoped):
    """Done after each aircraft's last flight `by` a date, or at its `hours` or `flights`.

    With no time, or with hours that an aircraft has passed, it is done today.
    """

    by: Date | None = None
    hours: Positive | None = None
    flights: Count | None = None

    @model_validator(mode="after")
    def _has_one_time(self) -> Self:
        if sum(time is not None for time in (self.by, self.hours, self.flights)) > 1:
            raise InputError("has more than one time", "give one of by, hours and flights")
        return self

    @property
    def is_dated(self) -> bool:
        """Whether a time is given."""
        return (self.by, self.hours, self.flights) != (None, None, None)


class Inspecting(Record):
    """An inspection's keys, without its times. `cost` is the price of one visit."""

    pod: Pod
    probability: Probability = 1.0
    false_call: Probability = 0.0
    correlation: Correlation | None = None
    repair: Repair
    cost: Price | None = None

    def at(self, flights: tuple[int, ...], name: str, correlation: float | None) -> Inspection:
        """The inspection after `flights`. `correlation` serves where it has none of its own."""
        keys = {key: getattr(self, key) for key in ("pod", "probability", "false_call", "repair")}
        shared = correlation if self.correlation is None else self.correlation
        return Inspection(name=name, flights=flights, correlation=shared, **keys)


class Campaign(Timed, Inspecting):
    """One inspection of each aircraft. With `per_month`, no more than that many in a month.

    Under that capacity, an aircraft that comes due before its turn waits on the `ground`.
    """

    per_month: Annotated[Positive, Field(ge=0.01, le=1000)] | None = None
    ground: bool = True

    @model_validator(mode="after")
    def _is_by_date(self) -> Self:
        if self.per_month and (self.hours or self.flights):
            raise InputError("goes with a date", "give by, or no time at all", "per_month")
        return self


class WhenDue(Scoped, Inspecting):
    """Inspect each aircraft whenever it is due, and from then at least `every` so many hours."""

    every: Positive | None = None


class Restriction(Timed):
    """Milder use: factors on the rate of growth, on the largest stress and on the flying rate."""

    growth_factor: GrowthFactor = 1.0
    stress_factor: StressFactor = 1.0
    flying_factor: Annotated[NonNegative, Field(le=10)] = 1.0
    cost: Price | None = None

    @model_validator(mode="after")
    def _restricts(self) -> Self:
        if not {"growth_factor", "stress_factor", "flying_factor"} & self.model_fields_set:
            raise InputError(
                "changes nothing", "give growth_factor, stress_factor or flying_factor"
            )
        if self.flying_factor != 1 and (self.hours or self.flights or self.locations):
            fix = "give by, or no time at all, and no locations"
            raise InputError("applies to a whole aircraft, from a date", fix, "flying_factor")
        return self


class Rework(Timed):
    """A `[[modification]]` that is done at each aircraft's own time."""

    name: str = ""
    size: Size | None = None
    geometry: Geometry | None = None
    growth: Growth | None = None
    strength: Strength | None = None
    max_stress: MaxStress | None = None
    growth_factor: GrowthFactor = 1.0
    stress_factor: StressFactor = 1.0
    cost: Price | None = None

    def at(self, flight: int) -> Modification:
        """The modification after `flight`."""
        keys = {key for key in Modification.model_fields if key not in ("flights", "hours")}
        return Modification(flights=flight, **{key: value for key, value in self if key in keys})


class Retirement(Timed):
    """Leaving service: at the time given, or with `when_due` on coming due if that is sooner."""

    when_due: bool = False
    cost: Price | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.locations:
            raise InputError("do not retire", "remove them, and name tails", "locations")
        return self


class Option(Timed):
    """One course of action. Its measures combine.

    `cases` are the study's cases as this option changes them, by name. The change takes effect at
    the option's own time, on its `tails` and `locations`. With `what_if` it is no action but
    another assumption, and holds from new. `cost` is paid once.
    """

    name: str = Field(min_length=1, max_length=200)
    what_if: bool = False
    cost: Price | None = None
    campaign: Campaign | None = None
    when_due: WhenDue | None = None
    restriction: Restriction | None = None
    modification: Annotated[tuple[Rework, ...], BeforeValidator(_listed)] = Field(
        (), max_length=MOST_MODIFICATIONS // 2
    )
    retirement: Retirement | None = None
    cases: dict[str, Case] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.what_if and self.is_dated:
            raise InputError("holds from new", "remove the option's time, or what_if", "what_if")
        return self

    def measures(self) -> Iterator[tuple[str, Scoped]]:
        """Each measure, under its key."""
        for key in ("campaign", "when_due", "restriction", "retirement"):
            if (measure := getattr(self, key)) is not None:
                yield key, measure
        for number, change in enumerate(self.modification, start=1):
            yield f"modification[{number}]", change
