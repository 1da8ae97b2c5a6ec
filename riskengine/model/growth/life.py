"""A crack's life in a part: how far it can grow, and what ends it.

The critical size is the smallest at which any of these holds, for the stress σ to be carried:

    fracture           Kc / (K/σ) ≤ σ, at the median toughness
    net section        the stress that yields the uncracked section ≤ σ
    residual strength  the case's own table ≤ σ
    unstable growth    K at the spectrum's highest peak ≥ the rate law's toughness

Failing those, it is the stated `critical_crack`, or the largest size that the geometry covers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.fracture.geometry import Shape
from riskengine.fracture.growth import Crack
from riskengine.model.growth.geometry import Geometry, shape_of
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.part import require_reach
from riskengine.model.records.base import Array
from riskengine.model.records.table import Table
from riskengine.model.strength import Strength
from riskengine.model.units import METRES, Units

# K is infinite at a free edge, so a crack is followed only this far across its ligament.
LIGAMENT_SHARE = 0.95
# In a part with no edge, a crack that is not critical at this size never will be.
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


class CriticalSize(NamedTuple):
    """A size at which a part fails, in the case's length, and the criterion that fails it."""

    size: float
    cause: Cause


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
    """The history. It is one knot if the crack is critical at the start."""
    critical_crack: float
    """In the case's length."""
    cause: Cause
    """The criterion that sets it."""


@dataclass(frozen=True, eq=False)
class CrackedPart:
    """A shape with its failure criteria, among which is the geometry's net section."""

    shape: Shape
    """The part and its crack, for the stress intensity."""
    strength: Strength
    """The criteria. A yield strength has been turned into a net section."""
    units: Units
    """The case's units."""
    table_field: str
    """The key that gave the shape's table, for an error about it."""

    @classmethod
    def of(
        cls, geometry: Geometry | None, strength: Strength, units: Units, growth: object = None
    ) -> CrackedPart:
        """From a case's sections. The material in `growth` gives the default yield strength."""
        if geometry is None:
            key = "beta" if strength.geometry is None else "geometry"
            return cls(shape_of(strength), strength, units, f"strength.{key}")
        yield_strength = strength.yield_strength
        if not yield_strength and isinstance(growth, GrowthLaw):
            yield_strength = growth.material_yield(units)
        net_section = strength.net_section
        if net_section is None and yield_strength:
            net_section = geometry.net_section(yield_strength)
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

    def largest_size(self) -> tuple[float, Cause | None]:
        """The largest size that a crack can reach under any load, and what sets it, if anything."""
        given, shape, residual = self.strength.critical_crack, self.shape, self.strength.residual
        tables = {
            self.table_field: shape.table_end,
            "strength.residual": float(residual.x[-1]) if residual else math.inf,
        }
        if given and given < 0.999 * shape.ligament:
            for field, end in tables.items():
                require_reach(end, given, field, self.units.length)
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

    def _first_failure(self, crack: Crack, stress: float) -> CriticalSize | None:
        """The first size in a crack's span that does not carry `stress`, if there is one."""
        has_criterion = bool(self.strengths(crack, crack.sizes[:1]))
        if not (stress and has_criterion):
            return None
        size = crack.first_size(
            lambda sizes: np.min([*self.strengths(crack, sizes).values()], axis=0) <= stress,
            self.strength.corners(),
        )
        if size is None:
            return None
        strengths = self.strengths(crack, size)
        return CriticalSize(size, min(strengths, key=lambda cause: float(strengths[cause])))

    def _failure_between(
        self, growth: GrowthLaw, first: float, last: float, stress: float
    ) -> CriticalSize | None:
        """The first failure among sizes that the crack does not grow through.

        No history gives its depth there, so it is taken to have its initial aspect.
        """
        unstable_alpha = growth.rate_law(self.units).toughness / growth.block().highest_peak
        crack = Crack.of_fixed_shape(self.shape, first, last)
        unstable_size = crack.first_size(lambda size: crack.alpha(size) >= unstable_alpha)
        failure = self._first_failure(crack.until(unstable_size or math.inf), stress)
        if failure is None and unstable_size is not None:
            return CriticalSize(unstable_size, "unstable growth")
        return failure

    def _failure_of_grown(
        self, growth: GrowthLaw, crack: Crack, sizes: tuple[float, float], stress: float
    ) -> CriticalSize | None:
        """Where a crack fails, which was to be grown between two `sizes`."""
        start, end = sizes
        failure = self._first_failure(crack, stress)
        if failure is None and crack.ending == "unstable":
            failure = CriticalSize(float(crack.sizes[-1]), "unstable growth")
        if failure and failure.size <= start:
            # It is critical from the start, so the critical size lies among smaller cracks.
            return self._failure_between(growth, 1e-6 * start, start, stress) or failure
        if failure is None and crack.ending != "size":
            # It stopped or took too long, so the critical size lies among larger cracks.
            return self._failure_between(growth, float(crack.sizes[-1]), end, stress)
        return failure

    def life(self, growth: GrowthLaw, start: float, stress: float) -> Life:
        """Grow a crack from `start` until it is critical, or no longer carries `stress`."""
        end, cause = self.largest_size()
        if start < end:
            crack = growth.crack(self.shape, self.units, (start, end))
            failure = self._failure_of_grown(growth, crack, (start, end), stress)
        else:
            crack = Crack.of_fixed_shape(self.shape, start, start)
            failure = self._failure_between(growth, 1e-6 * end, end, stress)
        size, cause = failure or (end, cause)
        if cause is None:
            raise InputError(
                "the crack never becomes critical",
                f"give {section('[strength]')} a critical_crack or a toughness, or give "
                f"{section('[geometry]')} a width",
                "strength",
            )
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
            fix = "add it, since the geometry alone does not say when a crack breaks the part"
            raise InputError("is missing", fix, "strength.toughness")
        return strength
