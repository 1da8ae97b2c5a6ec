"""A change to every part at a given time, as when a hole is cold-worked."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.model.distributions import Size
from riskengine.model.growth.curve import GrowthFactor
from riskengine.model.growth.geometry import Geometry
from riskengine.model.growth.kinds import Growth
from riskengine.model.loads import MaxStress
from riskengine.model.records.base import Positive, Record
from riskengine.model.service.inspection import Dated
from riskengine.model.strength import Strength

MOST_MODIFICATIONS = 20

StressFactor = Annotated[Positive, Field(ge=0.01, le=100)]


class LargestStressFactor(Record):
    """A factor on the largest stress alone, under either of its two names."""

    max_stress_factor: StressFactor | None = None
    """A factor on the largest stress. It leaves the growth rate alone."""
    stress_factor: StressFactor = 1.0
    """The older name of `max_stress_factor`."""

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        if self.max_stress_factor is not None and self.stress_factor != 1:
            problem = "is the older name of max_stress_factor, which is given too"
            raise InputError(problem, "remove it", "stress_factor")
        return self

    @property
    def largest_stress_factor(self) -> float:
        """The factor, whichever name it was given by."""
        return self.max_stress_factor or self.stress_factor


class PartChange(LargestStressFactor):
    """What a modification does to a part, whenever it is done.

    A case's `Modification` adds one time for every part. A study's `Rework` adds a time for each
    aircraft.
    """

    name: str = ""
    """What to call it."""
    size: Size | None = None
    """The flaw that it leaves, in the case's length. Without it, each part keeps its crack."""
    geometry: Geometry | None = None
    """The new geometry. It changes the growth only where that is a law."""
    growth: Growth | None = None
    """The new growth."""
    strength: Strength | None = None
    """The new failure criteria."""
    max_stress: MaxStress | None = None
    """The new distribution of the largest stress."""
    growth_factor: GrowthFactor = 1.0
    """A factor on the growth rate."""


class Modification(PartChange, Dated):
    """Done after its flight, and after any inspection on that flight.

    With a flaw `size` the part starts afresh, with its own new toughness and growth factor.
    Without, it keeps its crack and both of those. `geometry`, `growth`, `strength` and
    `max_stress` replace those of every part, later repairs included. From then on cracks grow
    `growth_factor` times as fast, and the largest stress is `max_stress_factor` times as high, on
    top of any earlier factors.
    """
