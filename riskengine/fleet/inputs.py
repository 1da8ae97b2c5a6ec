"""What a fleet is: the inputs of section 1.1 of SAIFE (report FAA-RD-78-29, Volume II).

Its element types are in `elements.py`, and its inspection programmes in `programmes.py`.
Units are flight hours, inches, square inches, g and dollars. Shares are fractions, not per cent.
"""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, StrictInt, field_validator, model_validator

from riskengine.core import hooks
from riskengine.core.errors import InputError
from riskengine.fleet.elements import (
    Element,
    GrowthRate,
    Hours,
    Name,
    element_from,
    require_both_or_neither,
)
from riskengine.fleet.programmes import MOST_AIRCRAFT, Programme
from riskengine.model.distributions import Weibull
from riskengine.model.records.base import (
    Array,
    Count,
    NonNegative,
    Number,
    Probability,
    Record,
    or_scipy,
)
from riskengine.model.records.table import HasUnits, is_frame

MOST_ELEMENT_TYPES = 5_000
MOST_REPLICATIONS = 10_000
MOST_PROGRAMMES = 20
MOST_CHECKS_IN_A_LIFE = 100_000
MOST_DEFECTS_IN_A_LIFE = 100
LONGEST_PRODUCTION = 20  # service lives
MOST_RESULTS = 200_000  # programmes × replications × element types
MOST_PART_LIVES = 10**10  # programmes × replications × elements × aircraft

Loss = Annotated[NonNegative, Field(lt=1)]
Seed = Annotated[StrictInt, Field(ge=0, lt=2**63)]
Replications = Annotated[Count, Field(le=MOST_REPLICATIONS)]
ElementChoice = Annotated[str, Field(max_length=200)]


class Production(Record):
    """When aircraft are delivered. The rate may change once."""

    start: Hours = 0.0
    """The time of the first delivery, in flight hours."""
    interval: Hours
    """The flight hours between deliveries."""
    second_interval: Hours | None = None
    """The flight hours between deliveries after the change."""
    second_after: Hours | None = None
    """The flight hours from `start` to the change."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        require_both_or_neither(self, "second_interval", "second_after")
        return self

    def deliveries(self, aircraft: int) -> Array:
        """When each aircraft enters service, in hours from the start of the simulation."""
        times = self.interval * np.arange(aircraft, dtype=np.float64)
        if self.second_after is not None and self.second_interval is not None:
            change = int(np.searchsorted(times, self.second_after))
            if change < aircraft:
                times[change:] = times[change] + self.second_interval * np.arange(aircraft - change)
        return self.start + times


class FatigueTest(Record):
    """The full-scale fatigue test (block 2). If it fails too soon, a modification is developed."""

    start: Hours = 0.0
    """When the test starts, in flight hours."""
    acceleration: Annotated[Number, Field(ge=1e-3, le=1e6)]
    """The flight hours that one hour of testing stands for."""
    closer_at: Probability
    """After a test failure, an aircraft is inspected more closely from this share of the test's
    life."""
    goal: Annotated[Number, Field(ge=1, le=100)] = 2.0
    """The service lives that the test must last."""


class Fatigue(Record):
    """The scatter in fatigue life, which every element type shares."""

    scatter: Annotated[NonNegative, Field(le=0.5)] = 0.2
    """The standard deviation of log10 life among parts (Eq. 5)."""
    ratio_mean: Annotated[Number, Field(ge=0.01, le=100)] = 0.841
    """The mean of actual over predicted average life (Eq. 1)."""
    ratio_sd: Annotated[NonNegative, Field(le=100)] = 0.695
    """The standard deviation of that ratio."""
    cracks: Annotated[Count, Field(le=3)] = 3
    """The most cracks that one element can have at once."""
    production_defect_life: Annotated[Weibull | None, or_scipy({"weibull": Weibull})] = None
    """The flight hours to a crack, in a part that has a production defect."""


class CorrosionGrowth(Record):
    """How corrosion spreads, and how it shortens the fatigue life (sections 3.6 and 3.7)."""

    area_rate: GrowthRate = 2.0e-3
    """The nominal growth of the corroded area, in square inches per flight hour (Eq. 24)."""
    life_loss_in_concentration: Loss = 0.4
    """The share of the remaining life that is lost to corrosion in a stress concentration."""
    life_loss_elsewhere: Loss = 0.2
    """The share that is lost to corrosion anywhere else."""


class Loads(Record):
    """The flight loads, and the strength that meets them.

    Loads above S g occur `exceedances` · exp(`slope` · S) times in a flight hour (Eq. 25).
    """

    exceedances: Annotated[Number, Field(ge=1e-30, le=1e60)]
    """Eq. 25's A, per flight hour."""
    slope: Annotated[Number, Field(ge=-50, le=-1e-3)]
    """Eq. 25's b, per g. It is negative."""
    ultimate: Annotated[Number, Field(gt=1, le=12)]
    """The strength with no crack, in g."""
    fail_safe: Annotated[Number, Field(gt=1)]
    """The strength at an element's `fail_safe_crack`, in g."""

    @model_validator(mode="after")
    def _strength_falls(self) -> Self:
        if self.fail_safe >= self.ultimate:
            problem = (
                f"{self.fail_safe:g} g is not below the ultimate strength, {self.ultimate:g} g"
            )
            raise InputError(problem, "give a lower strength", "fail_safe")
        return self


class Simulation(Record):
    """How to run the simulation."""

    seed: Seed = 0
    """The seed of the random numbers."""
    replications: Replications = 20
    """How many times the fleet's whole life is simulated."""
    log: ElementChoice | None = None
    """The element whose events are listed: a type's NAME, or NAME:NUMBER for one of that type."""


def _filled_from(base: Any, changes: Any) -> Any:
    """An alternative programme, with what it leaves out taken from `base`."""
    base = base.to_dict() if isinstance(base, Record) else base
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    merged = {**{key: value for key, value in base.items() if key != "name"}, **changes}
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            merged[key] = {**base[key], **value}
    return merged


class Fleet(HasUnits):
    """A fleet, its structure and its inspection programmes: the inputs of a SAIFE simulation."""

    title: Annotated[str, Field(max_length=500)] = ""
    """What to call it."""
    aircraft_type: Annotated[str, Field(max_length=100)] = ""
    """The type of aircraft, which serves as the title if there is none."""
    aircraft: Annotated[Count, Field(le=MOST_AIRCRAFT)]
    """The number of aircraft that are built."""
    service_life: Annotated[Number, Field(ge=1, le=1e6)]
    """The age at which each retires, in flight hours."""
    illustrative: tuple[Name, ...] = Field((), max_length=100)
    """The names of inputs that are not data. Every result warns of them."""
    production: Production
    """When aircraft are delivered."""
    fatigue_test: FatigueTest | None = None
    """The full-scale fatigue test, if there is one."""
    fatigue: Fatigue = Field(default_factory=Fatigue)
    """The scatter in fatigue life."""
    corrosion: CorrosionGrowth = Field(default_factory=CorrosionGrowth)
    """How corrosion spreads and shortens life."""
    loads: Loads
    """The flight loads and the strengths, in g."""
    inspection: Programme
    """The baseline inspection programme."""
    alternatives: tuple[Programme, ...] = Field((), max_length=MOST_PROGRAMMES - 1)
    """Other programmes. One that is given as a dictionary needs only a `name`, and what differs
    from `inspection`."""
    simulation: Simulation = Field(default_factory=Simulation)
    """The seed, the replications and the element to log."""
    elements: tuple[Element, ...] = Field(min_length=1, max_length=MOST_ELEMENT_TYPES)
    """The types of element: records, dictionaries, or a DataFrame with a row for each."""

    @classmethod
    def table_units(cls, data: Mapping[str, Any]) -> dict[str, Any]:
        """A DataFrame among the POD tables is converted to inches."""
        return {"length": "in"}

    @property
    def programmes(self) -> tuple[Programme, ...]:
        """The baseline, then the alternatives."""
        return (self.inspection, *self.alternatives)

    def to_dict(self) -> dict[str, Any]:
        """Return the nested dictionaries that `from_dict` takes, with the elements inline."""
        # None is kept: an alternative that left a key out would inherit the baseline's.
        return self.model_dump(mode="json")

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, data: Any) -> Any:
        """Complete each alternative from the baseline programme."""
        if isinstance(data, Mapping) and isinstance(data.get("alternatives"), list | tuple):
            for number, other in enumerate(data["alternatives"], 1):
                if isinstance(other, Mapping) and "name" not in other:
                    raise InputError("is missing", "add name", f"alternatives[{number}].name")
            full = [_filled_from(data.get("inspection"), other) for other in data["alternatives"]]
            return {**data, "alternatives": full}
        return data

    @field_validator("elements", mode="before")
    @classmethod
    def _build_elements(cls, given: Any) -> Any:
        """Build each element here, so that an error gives its name and not just its position."""
        if is_frame(given):
            return hooks.read_frame(given, "elements", {})
        if not isinstance(given, list | tuple) or len(given) > MOST_ELEMENT_TYPES:
            return given
        return [element_from(item) if isinstance(item, Mapping) else item for item in given]

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _require_unique([element.name for element in self.elements], "elements")
        _require_unique([programme.name for programme in self.programmes], "alternatives")
        for element in self.elements:
            self._check_element(element)
        self._check_duration()
        self._check_work()
        self.logged_element()
        return self

    def _check_duration(self) -> None:
        """Refuse times that look like a mistake of units, and would take too long to simulate."""
        for programme in self.programmes:
            if self.service_life > MOST_CHECKS_IN_A_LIFE * programme.intervals.A:
                problem = (
                    f"{programme.intervals.A:g} h gives more than {MOST_CHECKS_IN_A_LIFE:,} checks "
                    "in a service life"
                )
                field = "inspection" if programme is self.inspection else "alternatives"
                raise InputError(problem, "give a longer interval", f"{field}.intervals.A")
        duration = np.ptp(self.production.deliveries(self.aircraft))
        if duration > LONGEST_PRODUCTION * self.service_life:
            problem = f"lasts {duration:,.0f} h, which is over {LONGEST_PRODUCTION} service lives"
            raise InputError(problem, "give the flight hours between deliveries", "production")

    def _check_work(self) -> None:
        """Refuse a simulation that would not fit in memory, or would not end."""
        runs = len(self.programmes) * self.simulation.replications
        lives = runs * self.aircraft * sum(element.count for element in self.elements)
        for size, most, what in (
            (runs * len(self.elements), MOST_RESULTS, "element types"),
            (lives, MOST_PART_LIVES, "elements x aircraft"),
        ):
            if size > most:
                problem = f"programmes x replications x {what} is {size:,}, above {most:,}"
                raise InputError(problem, "ask for fewer replications", "simulation.replications")

    def _check_element(self, element: Element) -> None:
        for key in ("damage_rate", "corrosion_rate", "second_corrosion_rate"):
            rate = getattr(element, key)
            if rate and rate * self.service_life > MOST_DEFECTS_IN_A_LIFE:
                problem = (
                    f"{rate:g} an hour gives more than {MOST_DEFECTS_IN_A_LIFE} defects in a "
                    "service life"
                )
                fix = "give occurrences per flight hour on one element"
                raise InputError(problem, fix, f"element {element.name}: {key}")
        for key in ("predicted_life", "actual_life"):
            life = getattr(element, key)
            if life and life * MOST_DEFECTS_IN_A_LIFE < self.service_life:
                problem = f"{life:,g} h is under 1/{MOST_DEFECTS_IN_A_LIFE} of the service life"
                fix = "give the life in flight hours"
                raise InputError(problem, fix, f"element {element.name}: {key}")
        if element.production_defect and self.fatigue.production_defect_life is None:
            problem = f"is missing, and element {element.name} has a production_defect above 0"
            fix = "give the Weibull shape and scale of the life of a part that has such a defect"
            raise InputError(problem, fix, "fatigue.production_defect_life")

    def logged_element(self) -> tuple[Element, int] | None:
        """The type, and the number from 1, of the element that `simulation.log` names."""
        chosen = self.simulation.log
        if chosen is None:
            return None
        types = {element.name: element for element in self.elements}
        if chosen in types:
            return types[chosen], 1
        name, _, number = chosen.rpartition(":")
        if name not in types:
            close = difflib.get_close_matches((name or chosen).upper(), types, n=1) or list(types)
            fix = f"give a name from the element table, such as {close[0]}"
            raise InputError(f"no element is named {name or chosen!r}", fix, "simulation.log")
        if not (number.isdecimal() and 1 <= int(number) <= types[name].count):
            fix = f"end with a number from 1 to {types[name].count}"
            raise InputError(f"{name} has no element {number!r}", fix, "simulation.log")
        return types[name], int(number)


def _require_unique(names: Sequence[str], field: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the name {name!r} is used twice", "give each its own name", field)
        seen.add(name)
