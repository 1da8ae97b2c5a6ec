"""A crack's life in a part: how far it can grow, and what ends it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.fracture.geometry import Shape
from riskengine.fracture.growth import Crack
from riskengine.model.base import Array
from riskengine.model.geometry import Geometry, shape_of
from riskengine.model.growth.law import HANDBOOK_UNITS, GrowthLaw
from riskengine.model.part import require_reach
from riskengine.model.strength import Strength
from riskengine.model.table import Table
from riskengine.model.units import METRES, Units

# K is infinite at a free edge, so a crack is followed only this far across its ligament.
LIGAMENT_SHARE = 0.95
_LONGEST_METRES = 100.0

Cause = Literal[
    "critical_crack",
    "fracture",
    "net section",
    "residual strength",
    "unstable growth",
    "ligament",
    "end of table",
]


def no_net_section() -> InputError:
    """The error for a yield strength in a part that has no width."""
    return InputError(
        "cannot be used, because the net section is unknown without the part's width",
        f"give the width in {section('[geometry]')}, or give strength.net_section instead",
        "strength.yield_strength",
    )


@dataclass(frozen=True, eq=False)
class Life:
    """A crack's history up to the critical size, or for as far as it got."""

    crack: Crack
    critical_crack: float
    cause: Cause


@dataclass(frozen=True, eq=False)
class CrackedPart:
    """A shape with its failure criteria, among which is the geometry's net section."""

    shape: Shape
    strength: Strength
    units: Units
    table_field: str

    @classmethod
    def of(
        cls, geometry: Geometry | None, strength: Strength, units: Units, growth: object = None
    ) -> CrackedPart:
        """From a case's sections. The growth's material, if any, has the default yield strength."""
        if geometry is None:
            key = "beta" if strength.geometry is None else "geometry"
            return cls(shape_of(strength), strength, units, f"strength.{key}")
        yields = strength.yield_strength
        if not yields and isinstance(growth, GrowthLaw) and growth.handbook:
            yields = growth.handbook.yield_strength * HANDBOOK_UNITS.factors_to(units)[1]
        net_section = strength.net_section or (geometry.net_section(yields) if yields else None)
        if strength.yield_strength and net_section is None:
            raise no_net_section()
        strength = strength.replace(net_section=net_section, yield_strength=None)
        key = "beta" if geometry.kind == "table" else "correction"
        return cls(geometry.shape(), strength, units, f"geometry.{key}")

    @property
    def toughness(self) -> float:
        """The median Kc in stress·√length, or infinity if there is none."""
        if self.strength.toughness is None:
            return math.inf
        return float(self.strength.toughness.from_score(0.0)) * self.units.toughness_factor

    def farthest(self) -> tuple[float, Cause | None]:
        """The largest size that can be followed, whatever the load, and what sets it."""
        given, shape, residual = self.strength.critical_crack, self.shape, self.strength.residual
        tables = {
            self.table_field: shape.table_end,
            "strength.residual": float(residual.x[-1]) if residual else math.inf,
        }
        if given and given < 0.999 * shape.ligament:
            for field, end in tables.items():
                require_reach(end, given, field)
            return given, "critical_crack"
        ends: list[tuple[float, Cause | None]] = [
            (LIGAMENT_SHARE * shape.ligament, "ligament"),
            (min(tables.values()), "end of table"),
            (_LONGEST_METRES / METRES[self.units.length], None),
        ]
        size, cause = min(ends, key=lambda end: end[0])
        return float(size), cause

    def strengths(self, crack: Crack, size: ArrayLike) -> dict[Cause, Array]:
        """The residual strength at each size, by each criterion that applies."""
        sizes, strength = np.asarray(size, dtype=float), self.strength
        found: dict[Cause, Array] = {}
        if strength.toughness is not None:
            found["fracture"] = self.toughness / np.maximum(crack.alpha(sizes), 1e-100)
        if strength.net_section is not None:
            whole, fall = strength.net_section.line()
            found["net section"] = np.maximum(whole - fall * sizes, 0.0)
        if strength.residual is not None:
            found["residual strength"] = strength.residual(sizes)
        return found

    def _failure(self, crack: Crack, stress: float) -> tuple[float, Cause] | None:
        """The first size in a crack's span that does not carry `stress`, and why."""
        if not (stress and self.strengths(crack, crack.sizes[:1])):
            return None
        size = crack.first_size(
            lambda sizes: np.min([*self.strengths(crack, sizes).values()], axis=0) <= stress,
            self.strength.corners(),
        )
        if size is None:
            return None
        left = self.strengths(crack, size)
        return size, min(left, key=lambda cause: float(left[cause]))

    def _failure_unreached(
        self, sizes: tuple[float, float], stress: float, unstable: float
    ) -> tuple[float, Cause] | None:
        """Where a crack that keeps its aspect would fail, among sizes that it never reaches."""
        crack = Crack.of_fixed_shape(self.shape, *sizes)
        size = crack.first_size(lambda size: crack.alpha(size) >= unstable)
        failure = self._failure(crack.until(size or math.inf), stress)
        return failure or (None if size is None else (size, "unstable growth"))

    def life(self, growth: GrowthLaw, start: float, stress: float) -> Life:
        """Grow a crack from `start` until it is critical, or no longer carries `stress`."""
        end, cause = self.farthest()
        crack = Crack.of_fixed_shape(self.shape, start, start)
        if start < end:
            crack = growth.crack(self.shape, self.units, (start, end))
        failure = self._failure(crack, stress) if start < end else None
        if failure is None and crack.ending == "unstable":
            failure = float(crack.sizes[-1]), "unstable growth"
        unstable = growth.rate_law(self.units).toughness / growth.block().cycles[:, 0].max()
        if start >= end or (failure and failure[0] <= start):
            last = min(start, end)
            failure = self._failure_unreached((1e-6 * last, last), stress, unstable) or failure
        elif failure is None and crack.ending != "size":
            failure = self._failure_unreached((float(crack.sizes[-1]), end), stress, unstable)
        size, cause = failure or (end, cause)
        if cause is None:
            fix = "give [strength] a critical_crack or a toughness, or give [geometry] a width"
            raise InputError("the crack never becomes critical", fix, "strength")
        if size <= crack.sizes[-1]:
            crack = crack.until(size)
        return Life(crack, size, cause)

    def resolved(self, crack: Crack, critical_crack: float | None) -> Strength:
        """Its strength as solvers take it, with the K/σ that `crack` met as a table of β."""
        strength = self.strength.replace(critical_crack=critical_crack)
        if strength.has_fracture:
            return strength
        if strength.toughness is not None:
            return strength.replace(beta=Table(*crack.betas()))
        if strength.residual is None:
            fix = "add it: without it, [geometry] cannot say when a crack breaks the part"
            raise InputError("is missing", fix, "strength.toughness")
        return strength
