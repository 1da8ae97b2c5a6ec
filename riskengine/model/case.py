"""One critical location: everything that its risk depends on."""

from __future__ import annotations

import dataclasses
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from riskengine import limits
from riskengine.errors import InputError
from riskengine.model.analysis import Analysis
from riskengine.model.base import Positive, Record
from riskengine.model.damage import ContinuingDamage, Corrosion, Locations, MultiSite
from riskengine.model.epochs import Epoch, epochs_of
from riskengine.model.growth.kinds import Growth
from riskengine.model.history import History
from riskengine.model.inspection import Inspection, RepairType
from riskengine.model.loads import FlightLoad, MaxStress
from riskengine.model.modification import MOST_MODIFICATIONS, Modification
from riskengine.model.part import Part
from riskengine.model.scatter import TimeScatter
from riskengine.model.sizes.eifs import Eifs
from riskengine.model.strength import Strength
from riskengine.model.units import Units


class Usage(Record):
    """How the aircraft is flown."""

    hours_per_flight: Annotated[Positive, Field(ge=1e-3, le=1e4)]


class Case(Record):
    """A risk case. Its fields are the sections of a case file, and take the same keys.

    Build one with `load_case`, or in code from dictionaries: `Case(units={"length": "in", ...})`.
    """

    title: str = ""
    units: Units
    usage: Usage
    analysis: Analysis
    eifs: Eifs
    growth: Growth
    max_stress: MaxStress
    strength: Strength
    inspection: tuple[Inspection, ...] = Field((), max_length=limits.INSPECTIONS)
    repair_type: tuple[RepairType, ...] = Field((), max_length=20)
    scatter: TimeScatter | None = None
    history: History | None = None
    modification: tuple[Modification, ...] = Field((), max_length=MOST_MODIFICATIONS)
    locations: Locations | None = None
    continuing_damage: ContinuingDamage | None = None
    multi_site: MultiSite | None = None
    corrosion: Corrosion | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._check_times()
        self._check_repairs()
        if self.history is not None:
            hours = self.usage.hours_per_flight
            self.history.check(hours, self.inspection_events(), self.beyond_one_curve())
        epochs = self.epochs()
        for epoch in epochs:
            for index, part in enumerate(epoch.parts):
                owner = epoch.field or (f"repair_type[{index}]" if index else "")
                part.check_tables(owner and f"{owner}.")
        parts = list(epochs[0].parts)
        for section in (self.multi_site, self.continuing_damage, self.corrosion):
            if section is not None:
                section.check(self, parts)
        return self

    def _check_times(self) -> None:
        fix = f"stay within {limits.FLIGHTS:,} flights"
        if self.horizon > limits.FLIGHTS:
            raise InputError(f"reaches flight {self.horizon:,}", fix, "analysis")
        events = self.inspection_events()
        if events and events[-1][0] > limits.FLIGHTS:
            raise InputError(f"reaches flight {events[-1][0]:,}", fix, "inspection")
        if len(events) > limits.INSPECTIONS:
            fix = f"stay within {limits.INSPECTIONS:,} inspections"
            raise InputError(f"is done {len(events):,} times", fix, "inspection")
        self.report_flights()

    def _check_repairs(self) -> None:
        names = [repair.name for repair in self.repair_type]
        if len(set(names)) < len(names):
            raise InputError("two have the same name", "name each differently", "repair_type")
        for key in ("inspection", "repair_type"):
            for index, owner in enumerate(getattr(self, key), start=1):
                for rule in owner.repair if isinstance(owner.repair, tuple) else ():
                    if rule.type not in names:
                        fix = f'add a [[repair_type]] with name = "{rule.type}"'
                        problem = f'names the unknown type "{rule.type}"'
                        raise InputError(problem, fix, f"{key}[{index}].repair")

    @property
    def horizon(self) -> int:
        """The last flight reported."""
        return self.analysis.horizon(self.usage.hours_per_flight)

    def beyond_one_curve(self) -> list[str]:
        """The sections that make this more than one crack on a master curve."""
        active = {
            "locations": self.locations and self.locations.count > 1,
            "continuing_damage": self.continuing_damage,
            "multi_site": self.multi_site and self.multi_site.cracks > 1,
            "corrosion": self.corrosion and self.corrosion.has_effect,
        }
        return [key for key, is_active in active.items() if is_active]

    def inspection_events(self) -> list[tuple[int, int]]:
        """Every inspection, in order, as (flight, index into `inspection`)."""
        hours, horizon = self.usage.hours_per_flight, self.horizon
        return sorted(
            (flight, index)
            for index, kind in enumerate(self.inspection)
            for flight in kind.flight_numbers(hours, horizon)
        )

    def report_flights(self) -> NDArray[np.int64]:
        """The flights reported, in order."""
        inspected = (flight for flight, _ in self.inspection_events())
        return self.analysis.flight_numbers(self.usage.hours_per_flight, inspected)

    def flight_load(self) -> FlightLoad:
        """The distribution of one flight's largest stress."""
        return self.max_stress.per_flight(self.usage.hours_per_flight)

    def epochs(self) -> tuple[Epoch, ...]:
        """Its life, divided at each modification and each past repair."""
        return epochs_of(self, self.usage.hours_per_flight)

    def original_part(self) -> Part:
        """The part as built."""
        return self.epochs()[0].parts[0]

    def repaired_part(self, repair: RepairType, original: Part) -> Part:
        """The part after a repair of the given type."""
        if repair.growth is None and repair.strength is None:
            return dataclasses.replace(original, size=repair.size, name=repair.name)
        growth, strength = repair.growth or self.growth, repair.strength or self.strength
        curve = growth.curve(self.usage.hours_per_flight, strength)
        exponent = self.scatter.exponent_for(growth) if self.scatter else 0.0
        return Part(repair.size, curve, strength, repair.name, exponent)
