"""Lasting differences between parts and between aircraft, and the wander of one crack's rate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.model.distributions import (
    Distribution,
    Fixed,
    Lognormal,
    Normal,
    Tabulated,
    Weibull,
    distribution_of,
)
from riskengine.model.records.base import NonNegative, Record
from riskengine.model.records.table import Column, table_of

# Ten times the wander of a well-behaved alloy. More is likely to be a percentage.
MOST_WANDER = 0.5
# What `fit growth` gives for Virkler's 68 panels of 2024-T3.
VIRKLER_WANDER = 0.044

Exponent = Annotated[NonNegative, Field(le=20)]

if TYPE_CHECKING:
    TabulatedFactor = Tabulated
    Factor = Fixed | Normal | Lognormal | Weibull | Tabulated
else:
    FactorTable = table_of(
        Column("factor", "number"),
        Column("probability", "number"),
    )

    class TabulatedFactor(Tabulated):
        """Factors against their cumulative (or exceedance) probability."""

        table: FactorTable

    Factor = distribution_of(
        {"normal": Normal, "lognormal": Lognormal, "weibull": Weibull, "table": TabulatedFactor}
    )

# A factor must stay within these, out to three standard deviations.
_LOWEST_FACTOR, _HIGHEST_FACTOR = 1e-3, 1e3


def is_random(factor: Distribution | None) -> bool:
    """Whether a factor is given, and is not one certain value."""
    return factor is not None and not isinstance(factor, Fixed)


def scaled(factor: Factor | None, by: float) -> Factor:
    """The distribution of `by` times a factor. No factor is a factor of 1."""
    if factor is None:
        return Fixed(value=by)
    if isinstance(factor, Tabulated):
        return factor.replace(table=list(zip(by * factor.table.x, factor.table.y, strict=True)))
    # These are the parameters that have the unit of the value, and so scale with it.
    keys = ("value", "mean", "sd", "median", "scale", "threshold")
    return factor.replace(**{key: by * value for key, value in factor if key in keys})


class TimeScatter(Record):
    """Each flight advances a crack by growth × usage × stress ** exponent flights of the curve.

    Each factor is a number or a distribution, with no unit. A normal one is held at 0 or more.
    """

    growth: Factor | None = None
    """A factor on the growth rate, drawn afresh for each part."""
    usage: Factor | None = None
    """A factor on the growth rate, drawn once for the aircraft."""
    stress: Factor | None = None
    """A factor on every stress, drawn once for the aircraft. It changes the growth rate too."""
    stress_exponent: Exponent | None = None
    """The power of stress in the growth rate, for growth that has none of its own."""
    wander: Annotated[NonNegative, Field(le=MOST_WANDER)] | None = None
    """How much one crack's rate varies along its path: the coefficient of variation of its time to
    grow fivefold, up to the curve's last size. Virkler's panels give 0.044, and 0 says none."""

    @model_validator(mode="after")
    def _is_moderate(self) -> Self:
        for key, factor in self.factors().items():
            # A normal factor's lower tail may reach 0, so only its mean is held to the range.
            low_score = 0.0 if isinstance(factor, Normal) else -3.0
            low, high = factor.from_score([low_score, 3.0])
            if low < _LOWEST_FACTOR or high > _HIGHEST_FACTOR:
                problem = f"ranges from {low:.3g} to {high:.3g}, which is too far from 1"
                fix = f"keep it from {_LOWEST_FACTOR:g} to {_HIGHEST_FACTOR:g}; 1 is no change"
                raise InputError(problem, fix, key)
        if self.stress is None and self.stress_exponent is not None:
            problem = "is the power of the stress factor, and there is no stress factor"
            raise InputError(problem, "add stress, or remove stress_exponent", "stress_exponent")
        return self

    def factors(self) -> dict[str, Factor]:
        """The factors that are given, by their keys."""
        every = {"growth": self.growth, "usage": self.usage, "stress": self.stress}
        return {key: factor for key, factor in every.items() if factor is not None}

    def exponent_for(self, growth: object) -> float:
        """The power of `stress` in the rate of `growth`, or 0 if there is no stress factor.

        `growth` is a growth section or a `Design`. Its own exponent comes before this section's.
        """
        if self.stress is None:
            return 0.0
        own = (getattr(growth, "stress_exponent", None), getattr(growth, "exponent", None))
        for exponent in (*own, self.stress_exponent):
            if exponent is not None:
                return float(exponent)
        fix = "add the power of stress in the growth rate (the Paris exponent, often 3 to 4)"
        raise InputError("is missing", fix, "scatter.stress_exponent")

    def fixed_speed(self, exponent: float) -> float | None:
        """The flights of the master curve that each flight is worth, or None if that is random."""
        factors = (self.growth, self.usage, self.stress)
        if any(map(is_random, factors)):
            return None
        growth, usage, stress = (each.value if isinstance(each, Fixed) else 1 for each in factors)
        return float(growth * usage * stress**exponent)
