"""Lasting differences between parts and between aircraft: factors that are drawn once."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.model.base import NonNegative, Record
from riskengine.model.distributions import (
    Distribution,
    Fixed,
    Lognormal,
    Normal,
    Tabulated,
    Weibull,
    distribution_of,
)
from riskengine.model.table import Column, table_of

Exponent = Annotated[NonNegative, Field(le=20)]

if TYPE_CHECKING:
    TabulatedFactor = Tabulated
    Factor = Fixed | Normal | Lognormal | Weibull | Tabulated
else:
    FactorTable = table_of(
        Column("factor", "number", ("value", "ratio", "growth", "usage", "stress")),
        Column("probability", "number", ("p", "cdf", "cumulative", "exceedance")),
    )

    class TabulatedFactor(Tabulated):
        """Factors against their cumulative (or exceedance) probability."""

        table: FactorTable

    Factor = distribution_of(
        {"normal": Normal, "lognormal": Lognormal, "weibull": Weibull, "table": TabulatedFactor}
    )

FACTORS = ("growth", "usage", "stress")
_FACTOR_RANGE = (1e-3, 1e3)


def is_random(factor: Distribution | None) -> bool:
    """Whether a factor is given, and is not one certain value."""
    return factor is not None and not isinstance(factor, Fixed)


def scaled(factor: Factor | None, by: float) -> Factor:
    """The distribution of `by` times a factor. No factor is a factor of 1."""
    if factor is None:
        return Fixed(value=by)
    if isinstance(factor, Tabulated):
        return factor.replace(table=list(zip(by * factor.table.x, factor.table.y, strict=True)))
    keys = ("value", "mean", "sd", "median", "scale", "threshold")
    return factor.replace(**{key: by * value for key, value in factor if key in keys})


class TimeScatter(Record):
    """Each flight advances a crack by growth × usage × stress ** exponent flights of the curve.

    `growth` is drawn afresh for each part, and `usage` and `stress` once for the aircraft.
    `stress` also multiplies the largest stress. Its exponent is the growth law's, or
    `stress_exponent` for growth that has none, such as a table. A normal factor is held at 0 or
    more.
    """

    growth: Factor | None = None
    usage: Factor | None = None
    stress: Factor | None = None
    stress_exponent: Exponent | None = None

    @model_validator(mode="after")
    def _is_moderate(self) -> Self:
        for key, factor in self.factors().items():
            low, high = factor.from_score([0.0 if isinstance(factor, Normal) else -3.0, 3.0])
            if low < _FACTOR_RANGE[0] or high > _FACTOR_RANGE[1]:
                fix = "keep it from {:g} to {:g}; 1 is the master curve".format(*_FACTOR_RANGE)
                raise InputError(f"ranges from {low:.3g} to {high:.3g}", fix, key)
        if self.stress is None and self.stress_exponent is not None:
            raise InputError(
                "has no factor to raise", "add stress, or remove it", "stress_exponent"
            )
        return self

    def factors(self) -> dict[str, Factor]:
        """The factors that are given, by their keys."""
        return {key: factor for key in FACTORS if (factor := getattr(self, key)) is not None}

    def exponent_for(self, growth: object) -> float:
        """The power of `stress` in the rate of `growth`: 0 if there is no such factor."""
        if self.stress is None:
            return 0.0
        own = getattr(growth, "stress_exponent", None)
        own = getattr(growth, "exponent", None) if own is None else own
        if own is None and self.stress_exponent is None:
            fix = "add the power of stress in the growth rate (the Paris exponent, often 3 to 4)"
            raise InputError("is missing", fix, "scatter.stress_exponent")
        return float(self.stress_exponent or 0.0 if own is None else own)

    def fixed_speed(self, exponent: float) -> float | None:
        """The flights of the curve in each flight, or None if that is random."""
        factors = self.factors()
        if any(map(is_random, factors.values())):
            return None
        growth, usage, stress = (factors[k].atoms()[0][0] if k in factors else 1 for k in FACTORS)
        return float(growth * usage * stress**exponent)
