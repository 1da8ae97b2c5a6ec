"""A location's life, divided where every part is modified or is known to have been replaced."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Protocol

from riskengine.errors import InputError
from riskengine.model.distributions import Distribution
from riskengine.model.growth.kinds import Growth
from riskengine.model.history import Evidence, History, updated
from riskengine.model.inspection import RepairType
from riskengine.model.loads import FlightLoad, MaxStress
from riskengine.model.modification import Modification
from riskengine.model.part import Part
from riskengine.model.scatter import TimeScatter
from riskengine.model.sizes.eifs import Eifs, initial_sizes
from riskengine.model.strength import Strength


class Sections(Protocol):
    """The sections of a case that its epochs are made from."""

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
    """

    start: int
    load: FlightLoad
    parts: tuple[Part, ...]
    is_renewed: bool
    evidence: Evidence | None = None
    is_joint: bool = False
    field: str = ""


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


def epochs_of(case: Sections, hours: float) -> tuple[Epoch, ...]:
    """The epochs of a case whose flights last `hours`, in order."""
    scatter = case.scatter or TimeScatter()
    designs = [(case.growth, case.strength)]
    designs += [(r.growth or case.growth, r.strength or case.strength) for r in case.repair_type]
    names = ["", *(repair.name for repair in case.repair_type)]
    max_stress, speed, stress = case.max_stress, 1.0, 1.0

    def parts(size: Distribution | None) -> tuple[Part, ...]:
        curves = {(id(growth), id(strength)): (growth, strength) for growth, strength in designs}
        built = {key: g.curve(hours, s).faster(speed) for key, (g, s) in curves.items()}
        own = [built[id(growth), id(strength)] for growth, strength in designs]
        main = size or initial_sizes(case.eifs, own[0], hours)
        sizes = [main, *(repair.size for repair in case.repair_type)]
        return tuple(
            Part(each, curve, strength, name, scatter.exponent_for(growth))
            for each, curve, (growth, strength), name in zip(
                sizes, own, designs, names, strict=True
            )
        )

    epochs = [Epoch(0, max_stress.per_flight(hours), parts(None), True)]
    for flight, field, change in _changes(case, hours):
        designs = [(change.growth or g, change.strength or s) for g, s in designs]
        max_stress = change.max_stress or max_stress
        speed, stress = speed * change.growth_factor, stress * change.stress_factor
        load = max_stress.per_flight(hours).scaled(stress)
        try:
            made = parts(change.size or epochs[-1].parts[0].size)
        except InputError as error:
            raise InputError(error.problem, error.fix, f"{field}.{error.field}") from None
        epochs.append(Epoch(flight, load, made, change.size is not None, field=field))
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
                given = (case.eifs, case.growth, case.strength, scatter, case.modification)
                part = updated(part, evidence, (history, hours, index, *given))
            parts = (part, *epoch.parts[1:])
            epoch = dataclasses.replace(epoch, parts=parts, evidence=evidence, is_joint=is_joint)
        result.append(epoch)
    return tuple(result)
