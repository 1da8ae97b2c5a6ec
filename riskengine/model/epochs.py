"""A location's life, divided into epochs at each modification and each past repair.

Within an epoch the load and the kinds of part do not change. This is where the sections of a case
become what the solvers take: for each epoch, one `FlightLoad` and a `Part` for each kind of part.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.distributions import Distribution
from riskengine.model.growth.curve import Curve
from riskengine.model.growth.design import Design, Drawing
from riskengine.model.growth.geometry import Geometry
from riskengine.model.growth.kinds import Growth
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.loads import FlightLoad, MaxStress, SpectrumStress
from riskengine.model.part import Part
from riskengine.model.records.base import inside
from riskengine.model.scatter import VIRKLER_WANDER, TimeScatter
from riskengine.model.service.evidence import Evidence, Stretch, updated
from riskengine.model.service.history import History
from riskengine.model.service.inspection import RepairType
from riskengine.model.service.modification import Modification
from riskengine.model.sizes.eifs import Eifs, initial_sizes
from riskengine.model.strength import Strength
from riskengine.model.units import Units


class Sections(Protocol):
    """The sections of a `Case` that its epochs are made from. `Case` imports this module."""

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
    @property
    def has_coupled_cracks(self) -> bool: ...
    @property
    def has_crack_pair(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class Epoch:
    """The flights from one change of the part to the next."""

    start: int
    """The flight after which it begins. The first epoch's is 0."""
    load: FlightLoad
    """The largest stress in each of its flights."""
    parts: tuple[Part, ...]
    """The main part, and then one for each repair type."""
    is_renewed: bool
    """Whether every part becomes a new main part at its start. If not, each keeps its crack."""
    evidence: Evidence | None = None
    """The findings that were made during it, with their flights counted from `start`."""
    life_evidence: tuple[Evidence, ...] = ()
    """All the findings on its main part: those of each epoch from one renewal to the next."""
    is_joint: bool = False
    """Whether those findings also bear on random factors, or on the part's latent detectability,
    or on its other cracks or its corrosion.

    If so, a solver must weigh them itself. If not, `parts[0].size` is the posterior already.
    """
    field: str = ""
    """The modification or the finding that begins it, such as "modification[1]"."""
    designs: tuple[Design, ...] = ()
    """What each of `parts` was made from."""


def lives_of(epochs: Sequence[Epoch]) -> list[range]:
    """The indices of the epochs from each renewal of every part to the next."""
    firsts = [index for index, epoch in enumerate(epochs) if epoch.is_renewed]
    return [range(*ends) for ends in itertools.pairwise([*firsts, len(epochs)])]


def part_field(epoch_field: str, index: int) -> str:
    """The section that a message should name for an epoch's part. The part as built has none."""
    if epoch_field or index == 0:
        return epoch_field
    return f"repair_type[{index}]"


class _PartChange(NamedTuple):
    """A modification, or a past repair written as one."""

    flight: int
    field: str
    modification: Modification


def _changes(case: Sections, hours: float) -> list[_PartChange]:
    """The changes in order of time. On one flight, a repair comes before a modification."""
    changes = []
    for past in case.history.observations(hours) if case.history else ():
        if past.finding.repair is not None:
            repair = Modification(flights=past.flight, size=past.finding.repair)
            changes.append(_PartChange(past.flight, past.field, repair))
    for number, change in enumerate(case.modification, start=1):
        changes.append(_PartChange(change.flight(hours), f"modification[{number}]", change))
    return sorted(changes, key=lambda change: change.flight)


def flight_load(max_stress: MaxStress, growth: Growth, hours: float) -> FlightLoad:
    """The distribution of one flight's largest stress, perhaps from the growth's spectrum."""
    if not isinstance(max_stress, SpectrumStress):
        return max_stress.per_flight(hours)
    if not isinstance(growth, GrowthLaw):
        problem = "is to come from the growth law's spectrum, but the growth has none"
        fix = f"give {section('[growth]')} a law with a spectrum, or choose another distribution"
        raise InputError(problem, fix, "max_stress")
    return _spectrum_load(max_stress, growth, hours)


@functools.lru_cache(maxsize=32)
def _spectrum_load(max_stress: SpectrumStress, growth: GrowthLaw, hours: float) -> FlightLoad:
    curve = max_stress.exceedances(growth.block().cycles, growth.block_length(hours))
    return curve.per_flight(hours)


@dataclass(frozen=True)
class _Configuration:
    """The structure and its load, as the modifications so far have left them."""

    drawings: tuple[Drawing, ...]
    """The main part's sections, and then each repair type's."""
    max_stress: MaxStress
    growth_factor: float = 1.0
    """The product of those modifications' factors on the growth rate."""
    stress_factor: float = 1.0
    """The product of their factors on the largest stress."""

    @classmethod
    def as_built(cls, case: Sections) -> _Configuration:
        main = Drawing(case.growth, case.strength, case.geometry)
        drawings = [main]
        for number, repair in enumerate(case.repair_type, start=1):
            with inside(f"repair_type[{number}]"):
                drawings.append(main.changed(repair.growth, repair.strength, repair.geometry))
        return cls(tuple(drawings), case.max_stress)

    def after(self, change: Modification) -> _Configuration:
        sections = (change.growth, change.strength, change.geometry)
        return _Configuration(
            tuple(drawing.changed(*sections) for drawing in self.drawings),
            change.max_stress or self.max_stress,
            self.growth_factor * change.growth_factor,
            self.stress_factor * change.largest_stress_factor,
        )


def epochs_of(case: Sections, hours: float) -> tuple[Epoch, ...]:
    """The epochs, in order, of a case whose flights each last `hours`."""
    configuration = _Configuration.as_built(case)
    epochs = [_epoch(case, configuration, hours, start=0, size=None, is_renewed=True, field="")]
    for flight, field, change in _changes(case, hours):
        with inside(field):
            configuration = configuration.after(change)
        size, is_renewed = change.size or epochs[-1].parts[0].size, change.size is not None
        epochs.append(_epoch(case, configuration, hours, flight, size, is_renewed, field))
    if case.history is None or not case.history.inspection:
        return tuple(epochs)
    return _with_findings(epochs, case, case.history, hours)


def _epoch(
    case: Sections,
    configuration: _Configuration,
    hours: float,
    start: int,
    size: Distribution | None,
    is_renewed: bool,
    field: str,
) -> Epoch:
    """One epoch, before any findings. Its main part has the flaw `size`, or else the EIFS."""
    scatter = case.scatter or TimeScatter()
    # Kinds of part with the same sections share one curve, which solvers then tabulate once.
    made: dict[tuple[int, ...], tuple[Design, Curve]] = {}
    parts, designs = [], []
    for index, drawing in enumerate(configuration.drawings):
        key = id(drawing.growth), id(drawing.strength), id(drawing.geometry)
        if key not in made:
            with inside(part_field(field, index)):
                design = drawing.design(case.units, hours)
            made[key] = design, design.curve.faster(configuration.growth_factor)
        design, curve = made[key]
        if index == 0:
            flaw, name = size or initial_sizes(case.eifs, curve, hours), ""
        else:
            flaw, name = case.repair_type[index - 1].size, case.repair_type[index - 1].name
        parts.append(Part(flaw, curve, design.strength, name, scatter.exponent_for(design)))
        designs.append(design)
    with inside(field):
        load = flight_load(configuration.max_stress, configuration.drawings[0].growth, hours)
    load = load.scaled(configuration.stress_factor)
    return Epoch(start, load, tuple(parts), is_renewed, field=field, designs=tuple(designs))


def _with_findings(
    epochs: list[Epoch], case: Sections, history: History, hours: float
) -> tuple[Epoch, ...]:
    """The epochs, each with the findings on its main part."""
    scatter, result = case.scatter or TimeScatter(), []
    has_one_speed = scatter.fixed_speed(0.0) is not None and not scatter.wander
    has_one_speed = has_one_speed and not case.has_coupled_cracks
    for life in lives_of(epochs):
        by_epoch = list(_evidence_by_epoch(epochs, life, case, history, hours))
        found = tuple(evidence for evidence in by_epoch if evidence is not None)
        is_joint = bool(found) and (not has_one_speed or bool(history.correlation))
        size = epochs[life.start].parts[0].size
        if found and not is_joint:
            sections = (case.eifs, case.growth, case.strength, case.geometry, case.units)
            inputs = (*sections, case.scatter, case.modification, history, hours, life.start)
            size = updated(size, found, inputs)
        for index, evidence in zip(life, by_epoch, strict=True):
            main, *others = epochs[index].parts
            parts = (dataclasses.replace(main, size=size), *others)
            result.append(
                dataclasses.replace(
                    epochs[index],
                    parts=parts,
                    evidence=evidence,
                    life_evidence=found,
                    is_joint=is_joint,
                )
            )
    return tuple(result)


def _evidence_by_epoch(
    epochs: list[Epoch], life: range, case: Sections, history: History, hours: float
) -> Iterator[Evidence | None]:
    """For each epoch of one life, the findings that were made during it, if there are any."""
    scatter, path = case.scatter or TimeScatter(), list[Stretch]()
    # A case that says nothing of wander is blocked for that, and not refused for its readings.
    allowed_wander = VIRKLER_WANDER if scatter.wander is None else 0.0
    for index in life:
        start, part = epochs[index].start, epochs[index].parts[0]
        speed = scatter.fixed_speed(part.stress_exponent) or 1.0
        age_ratio = part.curve.age_ratio(path[-1].curve) if path else math.nan
        path.append(Stretch(start, part.curve, part.critical_crack, speed, age_ratio))
        end = epochs[index + 1].start if index + 1 < len(epochs) else None
        observations = history.observations_between(hours, start, end)
        if not observations:
            yield None
            continue
        evidence = Evidence(tuple(path), observations, case.units.length, allowed_wander)
        if not case.has_crack_pair:  # Either crack of a pair may outgrow this critical size.
            evidence.check_sizes()
        yield evidence
