"""A case for growing one crack: the sections of a risk case that hold nothing random."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.model.acceptance import Accept
from riskengine.model.growth.design import refuse_two_betas, require_beta
from riskengine.model.growth.geometry import Geometry
from riskengine.model.growth.kinds import Growth
from riskengine.model.growth.law import GrowthLaw, Size
from riskengine.model.growth.laws import LAWS
from riskengine.model.records.base import Positive, Record
from riskengine.model.records.file_diagnostics import file_diagnostics, with_file_diagnostics
from riskengine.model.records.table import HasUnits
from riskengine.model.strength import Strength
from riskengine.model.units import Units, Usage

_Factor = Annotated[Positive, Field(ge=1, le=1e3)]


class DamageTolerance(Record):
    """The first inspection and the interval, each a crack's life over a factor."""

    flaw: Size | None = None
    """The flaw assumed in a new part, in the case's length. By default, `growth.initial_crack`."""
    detectable: Size | None = None
    """The largest crack that an inspection may miss, in the case's length."""
    factor: _Factor = 2.0
    """What the life from `flaw` is divided by, for the threshold."""
    interval_factor: _Factor | None = None
    """What the life from `detectable` is divided by, for the interval. By default, `factor`."""
    limit_stress: Positive | None = None
    """The stress to be carried, in the case's stress, if above the spectrum's highest peak."""


class GrowthCase(HasUnits):
    """What `grow` needs. Its fields are sections of a case file, and take the same keys."""

    title: str = ""
    """What to call it."""
    units: Units
    """The units of every size and stress."""
    usage: Usage | None = None
    """How long a flight lasts, to give times in both flights and hours."""
    geometry: Geometry | None = None
    """The cracked part, in place of the strength's own K/σ or β."""
    growth: Growth
    """A rate law with its spectrum."""
    strength: Strength = Field(default_factory=Strength)
    """What ends the life. A random toughness is taken at its median."""
    damage_tolerance: DamageTolerance | None = None
    """What the threshold and the interval are found from."""
    accept: Accept | None = None
    """The reason for accepting each blocking diagnostic, by its code. It changes no number."""

    @model_validator(mode="after")
    def _can_grow(self) -> Self:
        refuse_two_betas(self.geometry, self.strength)
        require_beta(self.law, self.geometry, self.strength)
        self.law.rate_law(self.units)  # Refuses constants whose units are unclear.
        return self

    @classmethod
    def of(cls, case: Record) -> GrowthCase:
        """These sections of a risk case."""
        sections = {key: getattr(case, key) for key in cls.model_fields}
        return with_file_diagnostics(cls(**sections), file_diagnostics(case))

    @property
    def law(self) -> GrowthLaw:
        """Its `growth`, which must be a rate law."""
        if not isinstance(self.growth, GrowthLaw):
            fix = f"set law to one of {', '.join(LAWS)}, with its constants and a spectrum"
            raise InputError(
                "is a given curve, and growing a crack needs a rate law", fix, "growth"
            )
        return self.growth
