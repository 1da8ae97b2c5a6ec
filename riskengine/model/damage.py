"""Damage beyond one crack on one curve: similar locations, a second crack, a row, corrosion."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.model.base import Array, Count, Positive, Probability, Record
from riskengine.model.design import Drawing, inside
from riskengine.model.distributions import Fixed, Lognormal, Size, Weibull, distribution_of
from riskengine.model.epochs import Epoch, Sections
from riskengine.model.geometry import Geometry
from riskengine.model.growth.kinds import Growth
from riskengine.model.part import Part
from riskengine.model.scatter import Exponent
from riskengine.model.strength import Strength

if TYPE_CHECKING:
    Onset = Fixed | Lognormal | Weibull
else:
    Onset = distribution_of({"lognormal": Lognormal, "weibull": Weibull})

MOST_LOCATIONS = 1_000
MOST_HOLES = 50

GrowthFactor = Annotated[Positive, Field(ge=1e-3, le=1e3)]


class _Usage(Protocol):
    @property
    def hours_per_flight(self) -> float: ...


class Damaged(Sections, Protocol):
    """What these sections need of the case that holds them."""

    @property
    def usage(self) -> _Usage: ...
    @property
    def locations(self) -> Locations | None: ...
    @property
    def continuing_damage(self) -> ContinuingDamage | None: ...
    def epochs(self) -> tuple[Epoch, ...]: ...


def _exponent(given: float | None, case: Damaged, section: str) -> float:
    """The power of stress intensity in the growth rate: as given, or the growth law's."""
    if given is not None:
        return given
    first, *later = case.epochs()
    if (exponent := first.designs[0].exponent) is None:
        fix = "add the power of stress intensity in the growth rate (the Paris exponent)"
        raise InputError("is missing", fix, f"{section}.exponent")
    for epoch in later:
        if epoch.designs[0].exponent not in (None, exponent):
            problem = f"is missing, and {epoch.field} changes the growth law's"
            raise InputError(problem, "give the one to use throughout", f"{section}.exponent")
    return float(exponent)


def _modified_parts(case: Damaged) -> list[Part]:
    """The parts as each modification leaves them."""
    return (
        [part for epoch in case.epochs()[1:] for part in epoch.parts] if case.modification else []
    )


class Locations(Record):
    """`count` similar locations on one part. They share each flight's load, and the usage."""

    count: Annotated[Count, Field(le=MOST_LOCATIONS)]


class CrackPath(Record):
    """How one stage of continuing damage differs from the stage that it is based on.

    `geometry`, `growth` and `strength` replace that stage's. Then growth is `growth_factor` times
    as fast, and the strength is divided by `stress_factor`.
    """

    geometry: Geometry | None = None
    growth: Growth | None = None
    strength: Strength | None = None
    growth_factor: GrowthFactor = 1.0
    stress_factor: Annotated[Positive, Field(ge=0.01, le=100)] = 1.0

    @property
    def is_redrawn(self) -> bool:
        """Whether it has sections of its own."""
        return bool(self.geometry or self.growth or self.strength)


@dataclass(frozen=True, eq=False)
class Stage:
    """A crack's curve and strength while one state of the damage lasts."""

    part: Part
    stress_factor: float = 1.0


class ContinuingDamage(Record):
    """Two cracks at a hole. The one that reaches its critical size first breaks through, and the
    other goes on from its size under `after`. The part fails at that stage's critical size.

    The first crack is the case's own. The second has the initial `size` and `repair_size` (by
    default drawn as the first's are), and the path `second`. `first_after` replaces `after` where
    it is the first crack that remains.
    """

    size: Size | None = None
    repair_size: Size | None = None
    second: CrackPath = Field(default_factory=CrackPath)
    after: CrackPath
    first_after: CrackPath | None = None

    def _paths(self) -> dict[str, CrackPath]:
        given = {"second": self.second, "after": self.after, "first_after": self.first_after}
        return {key: path for key, path in given.items() if path is not None}

    def stages(
        self, part: Part, case: Damaged, flown: int = 0
    ) -> tuple[Stage, Stage, Stage, Stage]:
        """The first crack, the second, and then each once the other has broken through.

        `part` is as the modifications of the first `flown` flights have left it.
        """
        hours = case.usage.hours_per_flight
        done = (each for each in case.modification if each.flight(hours) <= flown)
        modified = math.prod(each.growth_factor for each in done)

        def stage(*paths: CrackPath) -> Stage:
            curve, strength, exponent = part.curve, part.strength, part.stress_exponent
            if any(path.is_redrawn for path in paths):
                drawing = Drawing(case.growth, case.strength, case.geometry)
                with inside("continuing_damage"):
                    for path in paths:
                        drawing = drawing.changed(path.growth, path.strength, path.geometry)
                    design = drawing.design(case.units, hours)
                curve, strength = design.curve.faster(modified), design.strength
                exponent = case.scatter.exponent_for(design) if case.scatter else 0.0
            # A path's own table is whole, so the factors of the path before it no longer apply.
            speed = stress = 1.0
            for path in paths:
                speed = path.growth_factor * (1.0 if path.growth else speed)
                stress = path.stress_factor * (1.0 if path.strength else stress)
            curve = curve.faster(speed)
            own = replace(part, curve=curve, strength=strength, stress_exponent=exponent)
            return Stage(own, stress)

        first_after = stage(self.first_after or self.after)
        return Stage(part), stage(self.second), first_after, stage(self.second, self.after)

    def check(self, case: Damaged, parts: list[Part]) -> None:
        """Refuse stages that cannot be followed."""
        has_tables = any(path.is_redrawn for path in self._paths().values())
        for key in ("repair_type", "modification") if has_tables else ():
            for index, change in enumerate(getattr(case, key), start=1):
                if change.growth or change.strength or change.geometry:
                    raise InputError(
                        f"has its own growth or strength or geometry, as has {key}[{index}]",
                        "describe its paths by growth_factor and stress_factor, which suit both",
                        "continuing_damage",
                    )
        keys = ("", "second", "first_after" if self.first_after else "after", "after")
        for part in parts + _modified_parts(case):
            stages = self.stages(part, case)
            for key, stage in zip(keys[1:], stages[1:], strict=True):
                stage.part.check_tables(f"continuing_damage.{key}.")
            if any(math.isinf(stage.part.critical_crack) for stage in stages[:2]):
                fix = "set strength.critical_crack to the size at which it does"
                raise InputError("a crack never breaks through", fix, "continuing_damage")
            if len({stage.part.curve.grows for stage in stages}) > 1:
                fix = "give every path a rate above 0; a slow one will do"
                raise InputError("mixes growing and stationary cracks", fix, "continuing_damage")


class MultiSite(Record):
    """A row of `holes` of one `diameter`, `pitch` apart, each crack with its own initial size.

    The case's growth and strength are those of a lone crack in the row. Other cracks raise its
    stress intensity by a factor F, and its growth rate by F ** `exponent`. The row fails when
    the plastic zones across a ligament touch, at `yield_strength`, or when one crack does.
    """

    holes: Annotated[Count, Field(le=MOST_HOLES)]
    cracks_per_hole: Annotated[Count, Field(le=2)] = 2
    pitch: Positive
    diameter: Positive
    yield_strength: Positive
    exponent: Exponent | None = None

    @model_validator(mode="after")
    def _has_ligaments(self) -> Self:
        if self.diameter >= self.pitch:
            fix = "give the distance between the centres of neighbouring holes"
            raise InputError("is not above the diameter", fix, "pitch")
        return self

    @property
    def cracks(self) -> int:
        """The number of cracks in the row."""
        return self.holes * self.cracks_per_hole

    def growth_exponent(self, case: Damaged) -> float:
        """`exponent`, or that of the case's growth law."""
        return _exponent(self.exponent, case, "multi_site")

    def check(self, case: Damaged, parts: list[Part]) -> None:
        """Refuse a case that lacks what the row needs."""
        for key in ("locations", "continuing_damage"):
            if getattr(case, key) is not None:
                fix = f"remove [{key}]: the row already holds every hole and crack"
                raise InputError(f"cannot go with [{key}]", fix, "multi_site")
        self.growth_exponent(case)
        if not all(part.strength.has_fracture for part in parts + _modified_parts(case)):
            fix = "give every [strength] a toughness, with geometry or beta"
            raise InputError("needs stress intensities for its plastic zones", fix, "multi_site")


class Corrosion(Record):
    """With chance `probability`, corrosion starts at a random `onset`, in units of `time`.

    From then on cracks grow `growth_factor` times as fast, and the share `section_loss` of the
    section is lost in each unit of time, up to `max_section_loss`. The stress rises in proportion,
    and the growth rate as its power `exponent`.
    """

    onset: Onset
    time: Literal["hours", "flights"]
    probability: Probability = 1.0
    growth_factor: Annotated[Positive, Field(ge=1, le=1e3)] = 1.0
    section_loss: Probability = 0.0
    max_section_loss: Annotated[Positive, Field(le=0.9)] | None = None
    exponent: Exponent | None = None
    removed_by_repair: Annotated[bool, Field(strict=True)] = True

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.section_loss and self.max_section_loss is None:
            fix = "add the largest share of the section that can be lost, such as 0.1"
            raise InputError("is missing", fix, "max_section_loss")
        if 0 < self.section_loss < 1e-15:
            raise InputError("is too slow to follow", "give 0, or at least 1e-15", "section_loss")
        return self

    @property
    def has_effect(self) -> bool:
        """Whether it can change the risk."""
        return self.probability > 0 and (self.growth_factor > 1 or self.section_loss > 0)

    def flights_per_unit(self, hours_per_flight: float) -> float:
        """The flights in one unit of `time`."""
        return 1 / hours_per_flight if self.time == "hours" else 1.0

    def progress(self, case: Damaged) -> tuple[Array, Array, float]:
        """Flights since the onset, the flights of the master curve that they are worth, and the
        worth of each later flight: the integral of growth_factor / (1 − loss) ** exponent."""
        if not self.section_loss:
            return np.zeros(1), np.zeros(1), self.growth_factor
        exponent = _exponent(self.exponent, case, "corrosion")
        rate = self.section_loss / self.flights_per_unit(case.usage.hours_per_flight)
        log_left = np.linspace(0, math.log1p(-(self.max_section_loss or 0)), 1025)
        power = 1 - exponent
        worth = -np.expm1(power * log_left) / power if power else -log_left
        final = self.growth_factor * math.exp(-exponent * log_left[-1])
        return -np.expm1(log_left) / rate, self.growth_factor * worth / rate, final

    def check(self, case: Damaged, parts: list[Part]) -> None:
        """Refuse a case that lacks what section loss needs."""
        if self.section_loss:
            _exponent(self.exponent, case, "corrosion")
