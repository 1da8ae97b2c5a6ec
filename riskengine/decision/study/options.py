"""What an option of a study may do. Each measure takes effect today or later, never earlier."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.core.text import listed
from riskengine.decision.study.fleet import StudyFleet
from riskengine.model.case import Case
from riskengine.model.growth.curve import GrowthFactor
from riskengine.model.records.base import Count, Date, NonNegative, Positive, Probability, Record
from riskengine.model.service.inspection import Correlation, Inspection, Repair
from riskengine.model.service.modification import (
    MOST_MODIFICATIONS,
    LargestStressFactor,
    Modification,
    PartChange,
    StressFactor,
)
from riskengine.model.service.pod import Pod

Price = Annotated[NonNegative, Field(le=1e18)]


def _listed(value: Any) -> Any:
    """One item alone serves for a list of one."""
    return [value] if isinstance(value, str | int | Mapping | Record) else value


def _names(value: Any) -> Any:
    """One name or several. A tail such as 101 is a name too."""
    value = _listed(value)
    if not isinstance(value, list):
        return value
    return [str(name) if type(name) is int else name for name in value]


Names = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_names)]


class Scoped(Record):
    """Something that is done to some aircraft, at some locations."""

    tails: Names | None = None
    """The aircraft that it is done to. By default, all."""
    locations: Names | None = None
    """The locations that it is done at. By default, all."""

    def covers(self, tail: str, location: str | None = None) -> bool:
        """Whether it is done to this aircraft, or to this location on it."""
        is_here = location is None or self.locations is None or location in self.locations
        return is_here and (self.tails is None or tail in self.tails)


class Timed(Scoped):
    """Something with a time. With none, or one that an aircraft has passed, it is done today."""

    by: Date | None = None
    """It is done after each aircraft's last flight by this date."""
    hours: Positive | None = None
    """It is done at these airframe hours since new."""
    flights: Count | None = None
    """It is done after this flight, counted from new."""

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
    """The keys of a case's `[[inspection]]`, without its times."""

    method: str | dict[str, str] | None = None
    """A name in the study's `[fleet.methods]`, or a table of such names by location."""
    pod: Pod | None = None
    """The chance of finding a crack, by its size, at each location that has no `method`."""
    probability: Probability = 1.0
    """The chance that the inspection is carried out."""
    false_call: Probability = 0.0
    """The chance of repairing a part in which no crack was found."""
    correlation: Correlation | None = None
    """The correlation between misses of one crack. By default, that of the past inspections."""
    repair: Repair
    """The flaw size that a repair leaves, in the case's length, or rules that choose a repair."""
    cost: Price | None = None
    """The price of one visit to one aircraft."""

    @model_validator(mode="after")
    def _has_a_pod(self) -> Self:
        if self.pod is None and not self.method:
            fix = f"give it, or give method a name from {section('[fleet.methods]')}"
            raise InputError("is missing", fix, "pod")
        if self.pod is not None and isinstance(self.method, str):
            raise InputError("does not go with one method for all", "keep one of them", "pod")
        return self

    def method_at(self, location: str, fleet: StudyFleet | None) -> tuple[str, Pod]:
        """The name of the method at a location, which is blank if it has none, and its POD."""
        name = self.method.get(location) if isinstance(self.method, dict) else self.method
        if name is None:
            if self.pod is None:
                fix = "add that location, or give a pod for those that have no method"
                raise InputError(f"has none for the location {location!r}", fix, "method")
            return "", self.pod
        methods = fleet.methods if fleet else {}
        for known, pod in methods.items():
            if known.casefold() == name.casefold():
                return known, pod
        fix = f"give {listed(map(repr, methods), 'or')}" if methods else "add its POD there"
        raise InputError(f"{name!r} is not in {section('[fleet.methods]')}", fix, "method")

    def at(
        self, flights: tuple[int, ...], name: str, pod: Pod, correlation: float | None
    ) -> Inspection:
        """The inspection after `flights`. `correlation` serves where it has none of its own."""
        return Inspection(
            name=name,
            flights=flights,
            pod=pod,
            probability=self.probability,
            false_call=self.false_call,
            correlation=correlation if self.correlation is None else self.correlation,
            repair=self.repair,
        )


class Campaign(Timed, Inspecting):
    """One inspection of each aircraft."""

    per_month: Annotated[Positive, Field(ge=0.01, le=1000)] | None = None
    """The capacity: how many aircraft can be inspected in a month. Each then gets a turn."""
    ground: bool = True
    """Whether an aircraft that comes due before its turn waits on the ground."""

    @model_validator(mode="after")
    def _is_by_date(self) -> Self:
        if self.per_month and (self.hours or self.flights):
            fix = "give the campaign a date in by, or no time at all"
            raise InputError("cannot go with hours or flights", fix, "per_month")
        return self


class WhenDue(Scoped, Inspecting):
    """Inspect each aircraft whenever it is due."""

    every: Positive | None = None
    """After the first inspection, the most flight hours until the next."""


class Restriction(LargestStressFactor, Timed):
    """Milder use. None of its factors implies another."""

    growth_factor: GrowthFactor = 1.0
    """A factor on the growth rate."""
    flying_factor: Annotated[NonNegative, Field(le=10)] = 1.0
    """A factor on the hours flown in a year."""
    cost: Price | None = None
    """Its price for one aircraft."""

    @model_validator(mode="after")
    def _restricts(self) -> Self:
        if not any(key.endswith("_factor") for key in self.model_fields_set):
            fix = "give growth_factor, max_stress_factor or flying_factor"
            raise InputError("changes nothing", fix)
        if self.flying_factor != 1 and (self.hours or self.flights or self.locations):
            fix = "give by, or no time at all, and no locations"
            raise InputError("applies to a whole aircraft, from a date", fix, "flying_factor")
        return self


class Rework(PartChange, Timed):
    """A `[[modification]]` that is done at each aircraft's own time."""

    cost: Price | None = None
    """Its price for one aircraft."""

    def at(self, flight: int) -> Modification:
        """The modification after `flight`."""
        change = {key: getattr(self, key) for key in PartChange.model_fields}
        return Modification(flights=flight, **change)


class Retirement(Timed):
    """Leaving service."""

    when_due: bool = False
    """Retire on reaching the limit or the budget, if that is sooner than any time given."""
    cost: Price | None = None
    """Its price for one aircraft."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.locations:
            fix = "remove locations, and name the aircraft in tails"
            raise InputError("only a whole aircraft can retire", fix, "locations")
        return self


class Option(Timed):
    """One course of action. Its measures combine.

    Its own time, `tails` and `locations` say when and where its `cases` take effect.
    """

    name: str = Field(min_length=1, max_length=200)
    """What the report calls it."""
    what_if: bool = False
    """It is another assumption and not an action, so its changes to the case hold from new."""
    cost: Price | None = None
    """A price that is paid once, for the whole fleet."""
    campaign: Campaign | None = None
    """Inspect each aircraft once."""
    when_due: WhenDue | None = None
    """Inspect each aircraft whenever it is due."""
    restriction: Restriction | None = None
    """Fly more gently, or less."""
    modification: Annotated[tuple[Rework, ...], BeforeValidator(_listed)] = Field(
        (), max_length=MOST_MODIFICATIONS // 2
    )
    """Change the part."""
    retirement: Retirement | None = None
    """Take aircraft out of service."""
    all_stresses_factor: StressFactor | None = None
    """A factor on every stress of a growth law's spectrum, and on the largest stress. So it changes
    the growth rate too. The study's reader applies it to `cases`."""
    cases: dict[str, Case] = Field(default_factory=dict)
    """The study's cases as this option changes them, by name. The study's reader makes these."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.what_if and self.is_dated:
            problem = "makes the option hold from new, so it cannot also have a time"
            raise InputError(problem, "remove either the option's time or what_if", "what_if")
        return self

    def measures(self) -> Iterator[tuple[str, Scoped]]:
        """Each measure, under its key."""
        for key in ("campaign", "when_due", "restriction", "retirement"):
            measure = getattr(self, key)
            if measure is not None:
                yield key, measure
        for number, change in enumerate(self.modification, start=1):
            yield f"modification[{number}]", change
