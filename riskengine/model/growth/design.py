"""From the sections that describe a part to the curve and the strength that solvers take.

A `Drawing` is what the user gives: growth, strength and perhaps a geometry. A `Design` is what is
worked out from it. Solvers see only a master curve and tables, however those were made.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.fracture.growth import Crack
from riskengine.fracture.laws import TABLE
from riskengine.model.growth.curve import Curve
from riskengine.model.growth.geometry import Geometry
from riskengine.model.growth.kinds import Growth
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.growth.life import CrackedPart, Life
from riskengine.model.strength import Strength
from riskengine.model.units import Units


def refuse_two_betas(geometry: Geometry | None, strength: Strength | None) -> None:
    """Refuse a `[geometry]` beside a strength that has its own K/σ or β."""
    if geometry is not None and strength is not None and strength.has_fracture:
        raise InputError(
            "gives the stress intensity, and so does the strength's own beta or geometry",
            "remove one of them. To multiply the geometry's beta, use geometry.correction",
            "geometry",
        )


def require_beta(growth: GrowthLaw, geometry: Geometry | None, strength: Strength) -> None:
    """Refuse a law that has no stress intensity to act on."""
    if geometry is None and not strength.has_fracture:
        fix = f"add {section('[geometry]')}, or give {section('[strength]')} a geometry or beta"
        problem = f"the {growth.law} law needs a stress intensity, and the case gives none"
        raise InputError(problem, fix, "growth")


@dataclass(frozen=True, eq=False)
class Design:
    """A master curve and a strength, as solvers take them."""

    curve: Curve
    """Crack size against age, in flights."""
    strength: Strength
    """The failure criteria, with any geometry turned into a table of β."""
    growth: Growth
    """The section that the curve came from."""
    exponent: float | None
    """The power of stress in the growth rate, if that is known."""
    part: CrackedPart | None = None
    """The cracked part, if a geometry or a rate law was used."""
    crack: Crack | None = None
    """The sizes and depths that its crack passes through."""
    life: Life | None = None
    """That crack's life, if a rate law grew it."""


@dataclass(frozen=True)
class Drawing:
    """The sections that describe one kind of part."""

    growth: Growth
    strength: Strength
    geometry: Geometry | None = None

    def changed(
        self, growth: Growth | None, strength: Strength | None, geometry: Geometry | None = None
    ) -> Drawing:
        """With some sections replaced. A new geometry replaces an old β, and the reverse."""
        refuse_two_betas(geometry, strength)
        kept = None if strength and strength.has_fracture else self.geometry
        strength = strength or self.strength
        if geometry is not None and strength.has_fracture:
            strength = strength.replace(beta=None, geometry=None)
        return Drawing(growth or self.growth, strength, geometry or kept)

    def design(self, units: Units, hours_per_flight: float) -> Design:
        """Its curve and strength. Slow steps are cached, for other cases with the same inputs."""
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
        part, crack, strength = _strength_from_geometry(
            self.geometry, self.strength, units, curve.last_size
        )
        return replace(plain, strength=strength, part=part, crack=crack)


@functools.lru_cache(maxsize=32)
def grown(
    growth: GrowthLaw, strength: Strength, geometry: Geometry | None, units: Units, hours: float
) -> Design:
    """The design of a part whose crack a law grows."""
    part = CrackedPart.of(geometry, strength, units, growth)
    # With a stated critical size, no stress ends the curve sooner. The solvers compare each smaller
    # crack's strength with the load themselves.
    stress = 0.0 if strength.critical_crack else growth.block().highest_peak
    life = part.life(growth, growth.initial_crack, stress)
    if life.critical_crack <= growth.initial_crack:
        raise InputError(
            f"{growth.initial_crack:g} {units.length} is not below the critical size, "
            f"{life.critical_crack:.4g} {units.length} (set by {life.cause})",
            "give a smaller size, or check critical_crack, the stresses and the units",
            "growth.initial_crack",
        )
    curve, law = growth.curve_of(life.crack, hours, units.length), growth.rate_law(units)
    exponent = growth.stress_exponent
    if exponent is None and law.form != TABLE:
        exponent = law.exponent
    resolved = part.resolved(life.crack, life.critical_crack)
    return Design(curve, resolved, growth, exponent, part, life.crack, life)


@functools.lru_cache(maxsize=32)
def _strength_from_geometry(
    geometry: Geometry, strength: Strength, units: Units, last_size: float
) -> tuple[CrackedPart, Crack, Strength]:
    """The strength that a geometry gives, beside a growth curve that ends at `last_size`."""
    part = CrackedPart.of(geometry, strength, units)
    end, cause = part.largest_size()
    if cause != "critical_crack" and last_size < end:
        end = last_size
    elif cause is None:
        fix = f"give strength.critical_crack, or give {section('[geometry]')} a width"
        raise InputError("has no edge, so nothing limits the crack's size", fix, "geometry")
    # From the first size of the shape's table, if it has one, and otherwise from a tiny crack.
    start = max(1e-6 * end, min(part.shape.sizes[0], end / 2))
    crack = Crack.of_fixed_shape(part.shape, start, end)
    return part, crack, part.resolved(crack, end)
