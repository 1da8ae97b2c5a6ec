"""One critical location: everything that its risk depends on."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.core.text import quoted
from riskengine.model.acceptance import Accept
from riskengine.model.analysis import Analysis
from riskengine.model.checks.growth import growth_diagnostics
from riskengine.model.damage import ContinuingDamage, Corrosion, Locations, MultiSite
from riskengine.model.epochs import Epoch, epochs_of, flight_load, part_field
from riskengine.model.growth.design import Design, Drawing, refuse_two_betas
from riskengine.model.growth.geometry import Geometry
from riskengine.model.growth.growth_case import DamageTolerance
from riskengine.model.growth.kinds import Growth
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.loads import FlightLoad, MaxStress
from riskengine.model.part import Part
from riskengine.model.records.base import Array, inside
from riskengine.model.records.table import HasUnits
from riskengine.model.report_notes import CaseNotes
from riskengine.model.scatter import TimeScatter
from riskengine.model.service.history import History
from riskengine.model.service.inspection import Inspection, InspectionEvent, RepairType
from riskengine.model.service.modification import MOST_MODIFICATIONS, Modification
from riskengine.model.service.places import Layout, check_places, histories_by_location
from riskengine.model.sizes.eifs import Eifs
from riskengine.model.strength import Strength
from riskengine.model.units import Units, Usage
from riskengine.model.wander import check_wander, has_wander
from riskengine.model.widespread import WidespreadDamage

# With wander, the quadrature aims for this many times the error, which keeps it about as quick.
_LOOSER_WITH_WANDER = 10

# The case whose epochs were last asked for, with those epochs. Checking, solving and reporting one
# case each ask in turn. They are not kept on the case, which is copied, compared and pickled.
_latest: list[tuple[object, tuple[Epoch, ...]]] = [(None, ())]


class LocationGroup(NamedTuple):
    """Those of a case's locations that have the same findings."""

    locations: int
    """How many they are."""
    case: Case
    """The case of any one of them alone."""


class Case(HasUnits):
    """A risk case. Its fields are the sections of a case file, and take the same keys.

    Build one with `load_case`, or in code from dictionaries: `Case(units={"length": "in", ...})`.

    Every case has `units`, `usage`, `analysis`, `eifs` (the initial size), `growth`, `max_stress`
    and `strength`. `geometry` gives K/σ from a drawing. `inspection`, `repair_type`,
    `modification` and `history` say what is done to the part, and `scatter` how parts differ.
    `locations`, `continuing_damage`, `multi_site` and `corrosion` go beyond one crack.
    `widespread_damage` asks for the time at which the strength falls below limit load.
    """

    title: str = ""
    """What to call it."""
    units: Units
    """The units of every size and stress."""
    usage: Usage
    """How long a flight lasts."""
    analysis: Analysis
    """What to compute, and for which flights."""
    eifs: Eifs
    """The initial crack size, in the case's length."""
    geometry: Geometry | None = None
    """The cracked part, in place of the strength's own K/σ or β."""
    growth: Growth
    """How a crack grows."""
    max_stress: MaxStress
    """The largest stress in a flight."""
    strength: Strength
    """The failure criteria: toughness, residual strength and net-section yield."""
    damage_tolerance: DamageTolerance | None = None
    """What `grow` finds a threshold and an interval from. The risk does not depend on it."""
    inspection: tuple[Inspection, ...] = Field((), max_length=limits.INSPECTIONS)
    """Each kind of inspection."""
    repair_type: tuple[RepairType, ...] = Field((), max_length=20)
    """The kinds of repaired part that inspections' rules name."""
    scatter: TimeScatter | None = None
    """Lasting differences between parts and between aircraft, and the wander of one crack."""
    history: History | None = None
    """One aircraft's age and its past findings."""
    modification: tuple[Modification, ...] = Field((), max_length=MOST_MODIFICATIONS)
    """Changes made to every part at a given time."""
    locations: Locations | None = None
    """Several similar locations on one part."""
    continuing_damage: ContinuingDamage | None = None
    """A second crack, which goes on when the first breaks through."""
    multi_site: MultiSite | None = None
    """A row of cracked holes."""
    corrosion: Corrosion | None = None
    """Corrosion from a random time on."""
    widespread_damage: WidespreadDamage | None = None
    """The limit load, and the factors for the inspection start and modification points."""
    accept: Accept | None = None
    """The reason for accepting each blocking diagnostic, by its code. It changes no number."""
    report: CaseNotes | None = None
    """Your own background, pictures and sources, for its report. They change no number."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        refuse_two_betas(self.geometry, self.strength)
        self._check_times()
        self._check_repairs()
        self._check_failed_elements()
        if self.history is not None:
            hours = self.usage.hours_per_flight
            self.history.check(hours, self.inspection_events(), self.beyond_one_curve())
            check_places(self.history, self.layout, hours)
            for group in self.location_groups()[1:]:
                group.case.epochs()  # It refuses findings that cannot be explained.
        self._check_parts()
        if has_wander(self):
            check_wander(self.epochs())
        return self

    def _check_parts(self) -> None:
        epochs = self.epochs()
        for epoch in epochs:
            for index, part in enumerate(epoch.parts):
                with inside(part_field(epoch.field, index)):
                    part.check_tables(self.units.length)
        for damage in (self.locations, self.multi_site, self.continuing_damage, self.corrosion):
            if damage is not None:
                damage.check(self)

    def _check_failed_elements(self) -> None:
        for number, kind in enumerate(self.inspection, start=1):
            if kind.failed_element is not None and not self.is_fail_safe:
                problem = "is given, but the structure fails with its first element"
                fix = f"remove it, or give {section('[locations]')} a required below its count"
                raise InputError(problem, fix, f"inspection[{number}].failed_element")

    def _check_times(self) -> None:
        fix = f"stay within {limits.FLIGHTS:,} flights"
        if self.horizon > limits.FLIGHTS:
            raise InputError(f"reaches flight {self.horizon:,}", fix, "analysis")
        events = self.inspection_events()
        if events and events[-1].flight > limits.FLIGHTS:
            raise InputError(f"reaches flight {events[-1].flight:,}", fix, "inspection")
        if len(events) > limits.INSPECTIONS:
            fix = f"stay within {limits.INSPECTIONS:,} inspections"
            raise InputError(f"is done {len(events):,} times", fix, "inspection")
        self.report_flights()  # It refuses too many report points.

    def _check_repairs(self) -> None:
        names = [repair.name for repair in self.repair_type]
        for name in names:
            if names.count(name) > 1:
                problem = f"the name {quoted(name)} is used twice"
                raise InputError(problem, "give each its own name", "repair_type")
        for key in ("inspection", "repair_type"):
            for number, owner in enumerate(getattr(self, key), start=1):
                rules = owner.repair if isinstance(owner.repair, tuple) else ()
                unknown = [rule.type for rule in rules if rule.type not in names]
                if unknown:
                    problem = f"names the unknown repair type {quoted(unknown[0])}"
                    fix = f"correct the name, or add that type to {section('[[repair_type]]')}"
                    raise InputError(problem, fix, f"{key}[{number}].repair")

    @property
    def horizon(self) -> int:
        """The last flight reported."""
        return self.analysis.horizon(self.usage.hours_per_flight)

    @property
    def today(self) -> int:
        """The flights already flown: those of its `history`, or 0 for a new part."""
        if self.history is None:
            return 0
        return self.history.flight(self.usage.hours_per_flight)

    @property
    def tolerance(self) -> float:
        """The relative error that the quadrature aims for."""
        if has_wander(self):
            return min(_LOOSER_WITH_WANDER * self.analysis.tolerance, 0.1)
        return self.analysis.tolerance

    @property
    def is_fail_safe(self) -> bool:
        """Whether its locations are elements of a structure that survives a failure of one."""
        return self.locations is not None and self.locations.spare > 0

    @property
    def layout(self) -> Layout:
        """How many locations it has, how many holes at each, and how many cracks at a hole."""
        locations = self.locations.count if self.locations else 1
        if self.multi_site is not None:
            return Layout(locations, self.multi_site.holes, self.multi_site.cracks_per_hole)
        return Layout(locations, sides=2 if self.continuing_damage else 1)

    @property
    def has_crack_pair(self) -> bool:
        """Whether a crack goes on after another has broken through."""
        return self.continuing_damage is not None

    @property
    def has_coupled_cracks(self) -> bool:
        """Whether a crack's growth depends on other cracks, or on corrosion."""
        return self.is_fail_safe or bool(set(self.beyond_one_curve()) - {"locations"})

    def location_groups(self) -> list[LocationGroup]:
        """Each location that a finding names, the one with the latest crack first, and the rest."""
        count = self.layout.locations
        if count == 1:
            return [LocationGroup(1, self)]
        # An element of a fail-safe structure does not grow as it would alone.
        alone = self if self.is_fail_safe else self.model_copy(update={"locations": None})
        if self.history is None:
            return [LocationGroup(count, alone)]
        histories = histories_by_location(self.history, self.layout, self.usage.hours_per_flight)
        return [
            LocationGroup(each.locations, alone.model_copy(update={"history": each.history}))
            for each in histories
        ]

    def beyond_one_curve(self) -> list[str]:
        """The sections that make this more than one crack on a master curve."""
        active = {
            "locations": self.locations and self.locations.count > 1,
            "continuing_damage": self.continuing_damage,
            "multi_site": self.multi_site and self.multi_site.cracks > 1,
            "corrosion": self.corrosion and self.corrosion.has_effect,
        }
        return [key for key, is_active in active.items() if is_active]

    def inspection_events(self) -> list[InspectionEvent]:
        """Every planned inspection, in order, as its `flight` and its index in `inspection`."""
        hours, horizon = self.usage.hours_per_flight, self.horizon
        return sorted(
            InspectionEvent(flight, index)
            for index, kind in enumerate(self.inspection)
            for flight in kind.flight_numbers(hours, horizon)
        )

    def report_flights(self) -> NDArray[np.int64]:
        """The flights reported, in order."""
        inspected = (event.flight for event in self.inspection_events())
        return self.analysis.flight_numbers(self.usage.hours_per_flight, inspected)

    def flight_load(self) -> FlightLoad:
        """The distribution of one flight's largest stress."""
        return flight_load(self.max_stress, self.growth, self.usage.hours_per_flight)

    def epochs(self) -> tuple[Epoch, ...]:
        """Its life, divided at each modification and each past repair.

        Where findings set its locations apart, it is that of the first of its `location_groups`.
        """
        case, epochs = _latest[0]
        if case is not self:
            epochs = epochs_of(self.location_groups()[0].case, self.usage.hours_per_flight)
            _latest[0] = self, epochs
        return epochs

    def original_part(self) -> Part:
        """The part as built."""
        return self.epochs()[0].parts[0]

    def repaired_part(self, repair: RepairType, original: Part) -> Part:
        """The part after a repair of the given type."""
        if not (repair.growth or repair.strength or repair.geometry):
            return dataclasses.replace(original, size=repair.size, name=repair.name)
        return self.epochs()[0].parts[1 + self.repair_type.index(repair)]

    def design(self) -> Design:
        """The master curve and the strength of the part as built, with `geometry` resolved."""
        drawing = Drawing(self.growth, self.strength, self.geometry)
        return drawing.design(self.units, self.usage.hours_per_flight)

    def notes(self) -> list[Diagnostic]:
        """What to know before trusting the curves and K/σ that were worked out from its inputs."""
        return growth_diagnostics(self, self.epochs())

    def grown_curve(self) -> dict[str, tuple[Array, str]]:
        """The curve that a growth law gives the part as built, or nothing if growth is not a law.

        Each key is a variable of the result, and holds its values and its description.
        """
        if not isinstance(self.growth, GrowthLaw):
            return {}
        design, length = self.design(), self.units.length
        curve = design.curve
        alpha = design.strength.alpha(curve.sizes)
        return {
            "growth_flights": (curve.ages, "flights on the master curve"),
            "growth_crack": (curve.sizes, f"crack size ({length})"),
            "growth_k_over_stress": (alpha, f"K/stress (sqrt({length}))"),
        }
