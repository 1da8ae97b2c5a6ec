"""From the sections that describe a part to the curve and the strength that solvers take."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from riskengine.core.errors import InputError
from riskengine.fracture.growth import Crack
from riskengine.fracture.laws import TABLE
from riskengine.model.geometry import Geometry
from riskengine.model.growth.curve import Curve
from riskengine.model.growth.kinds import Growth
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.growth.life import CrackedPart, Life
from riskengine.model.strength import Strength
from riskengine.model.units import Units


@contextlib.contextmanager
def inside(section: str) -> Iterator[None]:
    """Name the section, if there is one, in which an error's field lies."""
    try:
        yield
    except InputError as error:
        if not section:
            raise
        field = ".".join(filter(None, (section, error.field)))
        raise InputError(error.problem, error.fix, field) from None


def refuse_two_betas(geometry: Geometry | None, strength: Strength | None) -> None:
    """Refuse a `[geometry]` beside a strength that has its own K/σ or β."""
    if geometry is not None and strength is not None and strength.has_fracture:
        fix = "remove one; geometry.correction takes a factor on the solution's β"
        raise InputError("is given beside the strength's own beta or geometry", fix, "geometry")


def require_beta(growth: GrowthLaw, geometry: Geometry | None, strength: Strength) -> None:
    """Refuse a law that has no stress intensity to act on."""
    if geometry is None and not strength.has_fracture:
        fix = "add a [geometry] section, or give [strength] a geometry or beta"
        raise InputError(f"{growth.law} growth cannot be integrated", fix, "growth")


@dataclass(frozen=True, eq=False)
class Design:
    """A master curve, and a strength with any `[geometry]` resolved into it.

    `exponent` is the power of stress in the growth rate, if that is known. `part` and `crack` are
    there if a geometry or a law was used, and `life` if a law was.
    """

    curve: Curve
    strength: Strength
    growth: Growth
    exponent: float | None
    part: CrackedPart | None = None
    crack: Crack | None = None
    life: Life | None = None


@dataclass(frozen=True)
class Drawing:
    """The sections that describe one kind of part."""

    growth: Growth
    strength: Strength
    geometry: Geometry | None = None

    def changed(
        self, growth: Growth | None, strength: Strength | None, geometry: Geometry | None = None
    ) -> Drawing:
        """With some sections replaced. Of a geometry and a strength's own β, the later stands."""
        refuse_two_betas(geometry, strength)
        kept = None if strength and strength.has_fracture else self.geometry
        strength = strength or self.strength
        if geometry is not None and strength.has_fracture:
            strength = strength.replace(beta=None, geometry=None)
        return Drawing(growth or self.growth, strength, geometry or kept)

    def design(self, units: Units, hours_per_flight: float) -> Design:
        """Its curve and strength. What takes time to make is kept for the next such case."""
        if self.geometry is None:
            if isinstance(self.growth, GrowthLaw):
                require_beta(self.growth, None, self.strength)
            self.strength.require_criterion()
        if isinstance(self.growth, GrowthLaw):
            return grown(self.growth, self.strength, self.geometry, units, hours_per_flight)
        curve = self.growth.curve(hours_per_flight, self.strength)
        plain = Design(curve, self.strength, self.growth, self.growth.stress_exponent)
        if self.geometry is None:
            return plain
        part, crack, strength = _drawn(self.geometry, self.strength, units, curve.last_size)
        return replace(plain, strength=strength, part=part, crack=crack)


@functools.lru_cache(maxsize=32)
def grown(
    growth: GrowthLaw, strength: Strength, geometry: Geometry | None, units: Units, hours: float
) -> Design:
    """The design of a part whose crack a law grows."""
    part = CrackedPart.of(geometry, strength, units, growth)
    # A stated critical size stands: below it, the solvers weigh the toughness and the load.
    stress = 0.0 if strength.critical_crack else float(growth.block().cycles[:, 0].max())
    life = part.life(growth, growth.initial_crack, stress)
    if life.critical_crack <= growth.initial_crack:
        problem = f"is not below the critical size, {life.critical_crack:.4g} ({life.cause})"
        fix = "give a smaller one, or check critical_crack, the stresses and the units"
        raise InputError(problem, fix, "growth.initial_crack")
    curve, law = growth.curve_of(life.crack, hours), growth.rate_law(units)
    exponent = growth.stress_exponent
    if exponent is None and law.form != TABLE:
        exponent = law.exponent
    resolved = part.resolved(life.crack, life.critical_crack)
    return Design(curve, resolved, growth, exponent, part, life.crack, life)


@functools.lru_cache(maxsize=32)
def _drawn(
    geometry: Geometry, strength: Strength, units: Units, last_size: float
) -> tuple[CrackedPart, Crack, Strength]:
    part = CrackedPart.of(geometry, strength, units)
    end, cause = part.farthest()
    if cause != "critical_crack" and last_size < end:
        end = last_size
    elif cause is None:
        fix = "set strength.critical_crack, or give [geometry] a width"
        raise InputError("has no end, and cracks grow without one", fix, "geometry")
    crack = Crack.of_fixed_shape(
        part.shape, max(1e-6 * end, min(part.shape.sizes[0], end / 2)), end
    )
    return part, crack, part.resolved(crack, end)
