"""Damage beyond one crack on one curve: similar locations, a second crack, a row, corrosion.

Only the Monte Carlo solver takes these. docs/theory/multiple-cracks.md has their equations.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.core.text import counted
from riskengine.model.distributions import Fixed, Lognormal, Size, Weibull, distribution_of
from riskengine.model.epochs import Epoch, Sections
from riskengine.model.growth.curve import GrowthFactor
from riskengine.model.growth.design import Drawing
from riskengine.model.growth.geometry import Geometry
from riskengine.model.growth.kinds import Growth
from riskengine.model.part import Part
from riskengine.model.records.base import Array, Count, Positive, Probability, Record, inside
from riskengine.model.records.case_units import as_size
from riskengine.model.scatter import Exponent
from riskengine.model.strength import Strength
from riskengine.model.units import Usage
from riskengine.model.widespread import Alloy, LinkUpDivisor, YieldBasis, link_up_divisor

if TYPE_CHECKING:
    Onset = Fixed | Lognormal | Weibull
else:
    Onset = distribution_of({"lognormal": Lognormal, "weibull": Weibull})

MOST_LOCATIONS = 1_000
MOST_HOLES = 50
MOST_ELEMENTS = 50

LoadFactor = Annotated[Positive, Field(ge=1, le=100)]


class DamagedCase(Sections, Protocol):
    """What these sections need of the case that holds them."""

    @property
    def usage(self) -> Usage: ...
    @property
    def locations(self) -> Locations | None: ...
    @property
    def continuing_damage(self) -> ContinuingDamage | None: ...
    def epochs(self) -> tuple[Epoch, ...]: ...


def _exponent(given: float | None, case: DamagedCase, owner: str) -> float:
    """The power of stress intensity in the growth rate: as `owner` gives it, or the law's."""
    if given is not None:
        return given
    first, *later = case.epochs()
    exponent = first.designs[0].exponent
    if exponent is None:
        fix = "add the power of stress intensity in the growth rate (the Paris exponent)"
        raise InputError("is missing", fix, f"{owner}.exponent")
    for epoch in later:
        if epoch.designs[0].exponent not in (None, exponent):
            problem = f"is missing, and the growth law's own exponent changes at {epoch.field}"
            raise InputError(problem, "give the exponent to use throughout", f"{owner}.exponent")
    return float(exponent)


def _every_part(case: DamagedCase) -> list[Part]:
    """Each kind of part as built, and as each modification leaves it."""
    epochs = case.epochs() if case.modification else case.epochs()[:1]
    return [part for epoch in epochs for part in epoch.parts]


class Locations(Record):
    """`count` similar locations on one part. They share each flight's load, and the usage.

    The part fails with the first of them, unless fewer than `count` are `required`. Each location
    is then an element of a fail-safe structure. When one fails, the others' stress is multiplied
    by one of the `load_factors`, and their growth rate by that to the power `exponent`.
    """

    count: Annotated[Count, Field(le=MOST_LOCATIONS)]
    """How many there are."""
    required: Count | None = None
    """The structure fails when fewer than this many remain. By default, all are required."""
    load_factors: tuple[LoadFactor, ...] | None = None
    """The stress in the others over its usual value, with one element failed, two, and so on."""
    exponent: Exponent | None = None
    """The power of stress in the growth rate. By default, the growth law's."""

    @model_validator(mode="after")
    def _has_a_factor_for_each_failure(self) -> Self:
        factors = self.load_factors or ()
        if self.spare < 0:
            problem = f"{self.required} is more than the count, {self.count}"
            raise InputError(problem, "give the fewest elements that carry the load", "required")
        if factors and self.required is None:
            fix = f"give the fewest elements that carry the load, of the {self.count}"
            raise InputError("is missing, and load_factors needs it", fix, "required")
        if len(factors) != self.spare:
            raise InputError(
                f"has {counted(len(factors), 'factor')}, but with {self.required} of {self.count} "
                f"required the structure survives {counted(self.spare, 'failure')}",
                "give one factor for each failure that it survives",
                "load_factors",
            )
        if list(factors) != sorted(factors):
            fix = "give each as the whole stress over its usual value, and not as a further step"
            raise InputError("falls as more elements fail", fix, "load_factors")
        if self.spare and self.count > MOST_ELEMENTS:
            fix = f"model at most {MOST_ELEMENTS} elements that shed load to each other"
            raise InputError(f"is {self.count:,}", fix, "count")
        return self

    @property
    def spare(self) -> int:
        """How many may fail while the structure still stands."""
        return self.count - (self.required or self.count)

    def growth_exponent(self, case: DamagedCase) -> float:
        """`exponent`, or that of the case's growth law. It is 0 where no load is shed."""
        sheds_load = max(self.load_factors or (1.0,)) > 1
        return _exponent(self.exponent, case, "locations") if sheds_load else 0.0

    def check(self, case: DamagedCase) -> None:
        """Refuse a case that lacks what the shedding of load needs."""
        self.growth_exponent(case)


class CrackPath(Record):
    """How one stage of continuing damage differs from the stage that it is based on.

    Its own sections replace that stage's, and its factors are then applied.
    """

    geometry: Geometry | None = None
    """Its own geometry."""
    growth: Growth | None = None
    """Its own growth."""
    strength: Strength | None = None
    """Its own failure criteria."""
    growth_factor: GrowthFactor = 1.0
    """The crack grows this many times as fast."""
    stress_factor: Annotated[Positive, Field(ge=0.01, le=100)] = 1.0
    """The strength is divided by this. It leaves the growth rate alone."""

    @property
    def has_own_sections(self) -> bool:
        """Whether it has a geometry, a growth or a strength of its own."""
        return bool(self.geometry or self.growth or self.strength)


@dataclass(frozen=True, eq=False)
class Stage:
    """A crack's curve and strength while one state of the damage lasts."""

    part: Part
    stress_factor: float = 1.0
    """The part's strength is divided by this."""


class PairStages(NamedTuple):
    """The four stages of continuing damage."""

    first: Stage
    """The first crack, while neither has broken through."""
    second: Stage
    """The second crack, while neither has broken through."""
    first_after: Stage
    """The first crack, once the second has broken through."""
    second_after: Stage
    """The second crack, once the first has broken through."""


class ContinuingDamage(Record):
    """Two cracks at a hole, of which the first is the case's own.

    The one that reaches its critical size first breaks through. The other then goes on from its
    size along the path `after`, and the part fails at that path's critical size.
    """

    size: Size | None = None
    """The second crack's initial size, in the case's length. By default, drawn as the first's."""
    repair_size: Size | None = None
    """Its size after a repair, in the case's length. By default, drawn as the first's."""
    second: CrackPath = Field(default_factory=CrackPath)
    """The second crack's path while neither has broken through. By default, the first's."""
    after: CrackPath
    """The path of the crack that remains after the other has broken through."""
    first_after: CrackPath | None = None
    """That path, where it is the first crack that remains. By default, `after`."""

    def stages(self, part: Part, case: DamagedCase, flown: int = 0) -> PairStages:
        """The stages of `part`, as the modifications of the first `flown` flights have left it."""
        hours = case.usage.hours_per_flight
        done = (change for change in case.modification if change.flight(hours) <= flown)
        modified_speed = math.prod(change.growth_factor for change in done)
        return PairStages(
            first=Stage(part),
            second=_stage(part, [self.second], case, modified_speed),
            first_after=_stage(part, [self.first_after or self.after], case, modified_speed),
            second_after=_stage(part, [self.second, self.after], case, modified_speed),
        )

    def check(self, case: DamagedCase) -> None:
        """Refuse stages that cannot be followed."""
        paths = (self.second, self.after, self.first_after)
        if any(path is not None and path.has_own_sections for path in paths):
            _refuse_other_sections(case)
        for part in _every_part(case):
            self._check_stages(self.stages(part, case), case.units.length)

    def _check_stages(self, stages: PairStages, length: str) -> None:
        for key, stage in (
            ("second", stages.second),
            ("first_after" if self.first_after else "after", stages.first_after),
            ("after", stages.second_after),
        ):
            with inside(f"continuing_damage.{key}"):
                stage.part.check_tables(length)
        if math.isinf(max(stages.first.part.critical_crack, stages.second.part.critical_crack)):
            problem = "a crack has no critical size, so it never breaks through"
            fix = "set strength.critical_crack to the size at which it does"
            raise InputError(problem, fix, "continuing_damage")
        if len({stage.part.curve.grows for stage in stages}) > 1:
            fix = "give every path a growth rate above 0; a slow one will do"
            raise InputError("mixes growing and stationary cracks", fix, "continuing_damage")


def _stage(part: Part, paths: list[CrackPath], case: DamagedCase, modified_speed: float) -> Stage:
    """The stage that `paths` make of `part`, each applied on top of the one before.

    `modified_speed` is the modifications' factor on the growth rate. The part's curve has it
    already, but a curve that is made afresh here does not.
    """
    curve, strength, exponent = part.curve, part.strength, part.stress_exponent
    if any(path.has_own_sections for path in paths):
        drawing = Drawing(case.growth, case.strength, case.geometry)
        with inside("continuing_damage"):
            for path in paths:
                drawing = drawing.changed(path.growth, path.strength, path.geometry)
            design = drawing.design(case.units, case.usage.hours_per_flight)
        curve, strength = design.curve.faster(modified_speed), design.strength
        exponent = case.scatter.exponent_for(design) if case.scatter else 0.0
    speed = stress = 1.0
    for path in paths:
        # A path's own growth or strength replaces the earlier one, along with its factor.
        if path.growth:
            speed = 1.0
        if path.strength:
            stress = 1.0
        speed, stress = path.growth_factor * speed, path.stress_factor * stress
    own = replace(part, curve=curve.faster(speed), strength=strength, stress_exponent=exponent)
    return Stage(own, stress)


def _refuse_other_sections(case: DamagedCase) -> None:
    """If both a path and a repair or a modification replace sections, neither can take priority."""
    for key in ("repair_type", "modification"):
        for number, change in enumerate(getattr(case, key), start=1):
            if change.growth or change.strength or change.geometry:
                raise InputError(
                    f"has its own growth or strength or geometry, and so has {key}[{number}]. "
                    "The two cannot be combined",
                    "describe the paths by growth_factor and stress_factor alone",
                    "continuing_damage",
                )


class MultiSite(Record):
    """A row of `holes` of one `diameter`, `pitch` apart, each crack with its own initial size.

    The case's growth and strength are those of a lone crack in the row. Other cracks raise its
    stress intensity by a factor F, and its growth rate by F ** `exponent`. The row fails when
    the plastic zones across a ligament touch, at `yield_strength`, or when one crack does. Naming
    the `alloy` lowers the stress at which they touch, to agree with tests.
    """

    holes: Annotated[Count, Field(le=MOST_HOLES)]
    """How many holes the row has."""
    cracks_per_hole: Annotated[Count, Field(le=2)] = 2
    """2, or 1 with all cracks on the same side."""
    pitch: Positive
    """The distance between the centres of neighbouring holes, in the case's length."""
    diameter: Positive
    """Each hole's diameter, in the case's length."""
    yield_strength: Positive
    """In the case's stress. It sets the size of the plastic zones."""
    alloy: Alloy | None = None
    """Chooses the published correction to the link-up stress. By default, there is none."""
    yield_basis: YieldBasis | None = None
    """Whether `yield_strength` is the A- or B-basis value. By default B, which corrects more."""
    exponent: Exponent | None = None
    """The power of stress intensity in the growth rate. By default, the growth law's."""

    @model_validator(mode="after")
    def _has_ligaments(self) -> Self:
        if self.diameter >= self.pitch:
            fix = "give the distance between the centres of neighbouring holes"
            problem = (
                f"{as_size(self.pitch)} is not above the holes' diameter, {as_size(self.diameter)}"
            )
            raise InputError(problem, fix, "pitch")
        if self.yield_basis and not self.alloy:
            raise InputError("is missing, and yield_basis needs it", "name the alloy", "alloy")
        return self

    def link_up_divisor(self, length: str) -> LinkUpDivisor:
        """The correction to the link-up stress, for ligaments in the unit `length`."""
        if self.alloy is None:
            return LinkUpDivisor()
        return link_up_divisor(self.alloy, self.yield_basis or "B", length)

    @property
    def cracks(self) -> int:
        """The number of cracks in the row."""
        return self.holes * self.cracks_per_hole

    def growth_exponent(self, case: DamagedCase) -> float:
        """`exponent`, or that of the case's growth law."""
        return _exponent(self.exponent, case, "multi_site")

    def check(self, case: DamagedCase) -> None:
        """Refuse a case that lacks what the row needs."""
        if case.continuing_damage is not None:
            other = section("[continuing_damage]")
            fix = f"remove {other}: a row has both cracks of each hole, and fails at a link-up"
            raise InputError(f"cannot go with {other}", fix, "multi_site")
        rows = case.locations.count if case.locations else 1
        if rows * self.holes > MOST_LOCATIONS:
            problem = f"makes {rows * self.holes:,} holes, in {rows:,} rows"
            raise InputError(problem, f"model at most {MOST_LOCATIONS:,}", "locations.count")
        self.growth_exponent(case)  # It refuses a case in which that is not known.
        if not all(part.strength.has_fracture for part in _every_part(case)):
            fix = "give every strength a toughness, with geometry or beta"
            raise InputError("needs stress intensities for its plastic zones", fix, "multi_site")


class CorrodedGrowth(NamedTuple):
    """How far a crack moves along the master curve after corrosion starts."""

    flights: Array
    """Flights since the onset, rising from 0 to when the loss of section stops."""
    curve_flights: Array
    """At each of those, the flights of the master curve that give the same growth."""
    final_speed: float
    """The flights of the master curve that each flight after the last is worth."""

    def gained(self, since: Array) -> Array:
        """The flights of the curve that corrosion has added, so many flights `since` its onset."""
        beyond = np.maximum(since - self.flights[-1], 0.0) * self.final_speed
        return np.interp(since, self.flights, self.curve_flights) + beyond - np.maximum(since, 0.0)


class Corrosion(Record):
    """With chance `probability`, corrosion starts at a random `onset`, in units of `time`.

    From then on cracks grow `growth_factor` times as fast, and the share `section_loss` of the
    section is lost in each unit of time, up to `max_section_loss`. The stress rises in proportion,
    and the growth rate as its power `exponent`.
    """

    onset: Onset
    """When it starts, in `time` since new."""
    time: Literal["hours", "flights"]
    """The unit of `onset` and of `section_loss`."""
    probability: Probability = 1.0
    """The chance that it ever starts."""
    growth_factor: Annotated[Positive, Field(ge=1, le=1e3)] = 1.0
    """Cracks then grow this many times as fast."""
    section_loss: Probability = 0.0
    """The share of the section that is lost in each unit of `time`."""
    max_section_loss: Annotated[Positive, Field(le=0.9)] | None = None
    """The share of the section at which the loss stops."""
    exponent: Exponent | None = None
    """The power of stress in the growth rate. By default, the growth law's."""
    removed_by_repair: Annotated[bool, Field(strict=True)] = True
    """Whether a repair restores the section, and draws a new onset, timed from the repair."""

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.section_loss and self.max_section_loss is None:
            fix = "add the largest share of the section that can be lost, such as 0.1"
            raise InputError("is missing", fix, "max_section_loss")
        if 0 < self.section_loss < 1e-15:
            raise InputError(
                "is too small to compute with", "give 0, or at least 1e-15", "section_loss"
            )
        return self

    @property
    def has_effect(self) -> bool:
        """Whether it can change the risk."""
        return self.probability > 0 and (self.growth_factor > 1 or self.section_loss > 0)

    def flights_per_unit(self, hours_per_flight: float) -> float:
        """The flights in one unit of `time`."""
        return 1 / hours_per_flight if self.time == "hours" else 1.0

    def progress(self, case: DamagedCase) -> CorrodedGrowth:
        """The growth after the onset, in flights of the master curve.

        After n flights the share r·n of the section is lost, and u = 1 − r·n is left. A crack then
        grows g / u^m times as fast, g being `growth_factor` and m the exponent. So by then it has
        moved along the master curve by

            ∫ g / u^m dn = g · (1 − u^(1 − m)) / (r · (1 − m)),  or −g · ln u / r  where m = 1.
        """
        if not self.section_loss:
            return CorrodedGrowth(np.zeros(1), np.zeros(1), self.growth_factor)
        exponent = _exponent(self.exponent, case, "corrosion")
        loss_per_flight = self.section_loss / self.flights_per_unit(case.usage.hours_per_flight)
        log_left = np.linspace(0, math.log1p(-(self.max_section_loss or 0)), 1025)
        power = 1 - exponent
        integral = -np.expm1(power * log_left) / power if power else -log_left
        return CorrodedGrowth(
            flights=-np.expm1(log_left) / loss_per_flight,
            curve_flights=self.growth_factor * integral / loss_per_flight,
            final_speed=self.growth_factor * math.exp(-exponent * log_left[-1]),
        )

    def check(self, case: DamagedCase) -> None:
        """Refuse a case that lacks what section loss needs."""
        if self.section_loss:
            _exponent(self.exponent, case, "corrosion")
