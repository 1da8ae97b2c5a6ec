"""Units of length, stress, toughness and time. A case is computed in the units that it names."""

from __future__ import annotations

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from riskengine.model.records.base import Positive, Record

# Each unit of length in metres, and each unit of stress in megapascals.
METRES = {"in": 0.0254, "mm": 1e-3, "m": 1.0}
MEGAPASCALS = {"ksi": 6.894757293168361, "psi": 6.894757293168361e-3, "MPa": 1.0}
_TOUGHNESS_UNITS = {"MPa*sqrt(m)": ("MPa", "m"), "ksi*sqrt(in)": ("ksi", "in")}


class UnitFactors(NamedTuple):
    """What to multiply each kind of quantity by, to convert it from one set of units to another."""

    length: float
    stress: float
    intensity: float
    """For a stress intensity or a toughness."""


class Units(Record):
    """The units of every size and stress in a case.

    Toughness is in stress·√length unless `toughness` names its unit.
    """

    length: Literal["in", "mm", "m"]
    """The unit of every size and dimension."""
    stress: Literal["ksi", "psi", "MPa"]
    """The unit of every stress."""
    toughness: Literal["MPa*sqrt(m)", "ksi*sqrt(in)"] | None = None
    """The unit of K, if it is not stress·√length."""

    @property
    def toughness_unit(self) -> str:
        """The unit in which toughness is written."""
        return self.toughness or f"{self.stress}*sqrt({self.length})"

    @property
    def toughness_factor(self) -> float:
        """The factor that converts a toughness as written into stress·√length."""
        if self.toughness is None:
            return 1.0
        stress, length = _TOUGHNESS_UNITS[self.toughness]
        stress_ratio = MEGAPASCALS[stress] / MEGAPASCALS[self.stress]
        return stress_ratio * math.sqrt(METRES[length] / METRES[self.length])

    def factors_to(self, other: Units) -> UnitFactors:
        """The factors that convert quantities written in these units into `other`.

        A stress intensity comes out in `other`'s stress·√length, whatever its `toughness` says.
        """
        length = METRES[self.length] / METRES[other.length]
        stress = MEGAPASCALS[self.stress] / MEGAPASCALS[other.stress]
        return UnitFactors(length, stress, self.toughness_factor * stress * math.sqrt(length))


class Usage(Record):
    """How the aircraft is flown."""

    hours_per_flight: Annotated[Positive, Field(ge=1e-3, le=1e4)]
    """The length of a flight, in hours."""
