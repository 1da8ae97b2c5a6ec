"""A location's life, divided where every part is modified or is known to have been replaced."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass
from typing import Protocol

from riskengine.core.errors import InputError
from riskengine.model.design import Design, Drawing, inside
from riskengine.model.distributions import Distribution
from riskengine.model.geometry import Geometry
from riskengine.model.growth.curve import Curve
from riskengine.model.growth.kinds import Growth
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.history import Evidence, History, updated
from riskengine.model.inspection import RepairType
from riskengine.model.loads import FlightLoad, MaxStress, SpectrumStress
from riskengine.model.modification import Modification
from riskengine.model.part import Part
from riskengine.model.scatter import TimeScatter
from riskengine.model.sizes.eifs import Eifs, initial_sizes
from riskengine.model.strength import Strength
from riskengine.model.units import Units


class Sections(Protocol):
    """The sections of a case that its epochs are made from."""

    @property
    def units(self) -> Units: ...
    @property
    def geometry(self) -> Geometry | None: ...
    @property
    def eifs(self) -> Eifs: ...
    @property
    def growth(self) -> Growth: ...
    @property
    def strength(self) -> Strength: ...
    @property
    def max_stress(self) -> MaxStress: ...
    @property
    def repair_type(self) -> tuple[RepairType, ...]: ...
    @property
    def scatter(self) -> TimeScatter | None: ...
    @property
    def history(self) -> History | None: ...
    @property
    def modification(self) -> tuple[Modification, ...]: ...


@dataclass(frozen=True, eq=False)
class Epoch:
    """The flights after flight `start`, up to the next epoch's.

    `parts` are the main part and then one for each repair type. If the epoch `is_renewed`, every
    part becomes a new main part at its start; otherwise each keeps its kind and its crack.
    `evidence` holds the findings on that new part, with flights counted from `start`. Where they
    bear on its size alone, they are in `parts[0].size` already; if `is_joint`, they also bear on
    random factors or on how well the part can be seen, and a solver must weigh them itself.
    `designs` are what `parts` were made from.
    """

    start: int
    load: FlightLoad
    parts: tuple[Part, ...]
    is_renewed: bool
    evidence: Evidence | None = None
    is_joint: bool = False
    field: str = ""
    designs: tuple[Design, ...] = ()


def _changes(case: Sections, hours: float) -> list[tuple[int, str, Modification]]:
    """Past repairs and modifications, in order, each with the field that gives it."""
    changes = [
        (seen.flight, seen.field, Modification(flights=seen.flight, size=seen.finding.repair))
        for seen in (case.history.observations(hours) if case.history else ())
        if seen.finding.repair is not None
    ]
    for index, change in enumerate(case.modification, start=1):
        changes.append((change.flight(hours), f"modification[{index}]", change))
    return sorted(changes, key=lambda change: change[0])


def flight_load(max_stress: MaxStress, growth: Growth, hours: float) -> FlightLoad:
    """The distribution of one flight's largest stress, perhaps from the growth's spectrum."""
    if not isinstance(max_stress, SpectrumStress):
        return max_stress.per_flight(hours)
    if not isinstance(growth, GrowthLaw):
        fix = "give [growth] a law with a spectrum, or give another distribution"
        raise InputError("has no spectrum to come from", fix, "max_stress")
    return _spectrum_load(max_stress, growth, hours)


@functools.lru_cache(maxsize=32)
def _spectrum_load(max_stress: SpectrumStress, growth: GrowthLaw, hours: float) -> FlightLoad:
    curve = max_stress.exceedances(growth.block().cycles, growth.block_length(hours))
    return curve.per_flight(hours)


def epochs_of(case: Sections, hours: float) -> tuple[Epoch, ...]:
    """The epochs of a case whose flights last `hours`, in order."""
    scatter = case.scatter or TimeScatter()
    drawings = [Drawing(case.growth, case.strength, case.geometry)]
    for index, repair in enumerate(case.repair_type, start=1):
        with inside(f"repair_type[{index}]"):
            drawings.append(drawings[0].changed(repair.growth, repair.strength, repair.geometry))
    max_stress, speed, stress = case.max_stress, 1.0, 1.0

    def epoch(start: int, size: Distribution | None, is_renewed: bool, field: str) -> Epoch:
        # Kinds of part with the same sections share one curve, which solvers then tabulate once.
        made: dict[tuple[int, ...], tuple[Design, Curve]] = {}
        parts, designs = [], []
        for index, each in enumerate(drawings):
            key = id(each.growth), id(each.strength), id(each.geometry)
            if key not in made:
                with inside(field or (f"repair_type[{index}]" if index else "")):
                    design = each.design(case.units, hours)
                made[key] = design, design.curve.faster(speed)
            design, curve = made[key]
            repair = case.repair_type[index - 1] if index else None
            sizes = repair.size if repair else size or initial_sizes(case.eifs, curve, hours)
            name, exponent = repair.name if repair else "", scatter.exponent_for(design)
            parts.append(Part(sizes, curve, design.strength, name, exponent))
            designs.append(design)
        with inside(field):
            load = flight_load(max_stress, drawings[0].growth, hours).scaled(stress)
        return Epoch(start, load, tuple(parts), is_renewed, field=field, designs=tuple(designs))

    epochs = [epoch(0, None, True, "")]
    for flight, field, change in _changes(case, hours):
        with inside(field):
            drawings = [
                d.changed(change.growth, change.strength, change.geometry) for d in drawings
            ]
        max_stress = change.max_stress or max_stress
        speed, stress = speed * change.growth_factor, stress * change.stress_factor
        size = change.size or epochs[-1].parts[0].size
        epochs.append(epoch(flight, size, change.size is not None, field))
    if case.history is None or not case.history.inspection:
        return tuple(epochs)
    return _with_findings(epochs, case, case.history, hours)


def _with_findings(
    epochs: list[Epoch], case: Sections, history: History, hours: float
) -> tuple[Epoch, ...]:
    scatter = case.scatter or TimeScatter()
    ends = [*(epoch.start for epoch in epochs[1:]), None]
    result = []
    for index, (epoch, end) in enumerate(zip(epochs, ends, strict=True)):
        seen = history.observations_between(hours, epoch.start, end)
        if seen and not epoch.is_renewed:
            raise InputError(
                f"keeps the crack, and comes before the past finding {seen[0].field}",
                "give it the flaw size that it left, or start the case from it",
                epoch.field,
            )
        if seen:
            part = epoch.parts[0]
            speed = scatter.fixed_speed(part.stress_exponent)
            evidence = Evidence(part.curve.faster(speed or 1.0), part.critical_crack, seen)
            evidence.check_sizes()
            is_joint = speed is None or bool(history.correlation)
            if not is_joint:
                drawn = (case.growth, case.strength, case.geometry, case.units)
                given = (case.eifs, *drawn, scatter, case.modification)
                part = updated(part, evidence, (history, hours, index, *given))
            parts = (part, *epoch.parts[1:])
            epoch = dataclasses.replace(epoch, parts=parts, evidence=evidence, is_joint=is_joint)
        result.append(epoch)
    return tuple(result)
