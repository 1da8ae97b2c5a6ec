"""The ways to describe crack growth. Each gives a master curve."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import ValidationInfo, model_validator

from riskengine.core.errors import InputError
from riskengine.model.growth.curve import SLOWEST_RATE, Curve
from riskengine.model.growth.law import GrowthLaw
from riskengine.model.growth.laws import LAWS
from riskengine.model.growth.paths import (
    GrowthTable,
    join_growth,
    require_growth,
    require_same_joins,
)
from riskengine.model.records.base import NonNegative, Positive, Record, one_of
from riskengine.model.scatter import Exponent
from riskengine.model.strength import Strength


class TabulatedGrowth(Record):
    """Crack size against time.

    Time in `blocks` or `cycles` needs `per_flight` or `per_hour`: how many of them that is.
    A list `path` of consecutive crack paths may stand in for `table`, and is joined into it.
    """

    law: Literal["table"] = "table"
    time: Literal["hours", "flights", "blocks", "cycles"]
    """The unit of the table's first column."""
    per_flight: Positive | None = None
    """The blocks or cycles in one flight."""
    per_hour: Positive | None = None
    """The blocks or cycles in one flight hour."""
    interpolation: Literal["linear", "log"] = "log"
    """Whether the size, or its logarithm, is straight between rows."""
    stress_exponent: Exponent | None = None
    """The power of stress in the growth rate, for `scatter.stress`."""
    table: GrowthTable
    """Time against crack size, in the case's length."""

    @model_validator(mode="before")
    @classmethod
    def _join_paths(cls, data: Any, info: ValidationInfo) -> Any:
        has_paths = isinstance(data, Mapping) and "path" in data
        return join_growth(data, info.context) if has_paths else data

    @model_validator(mode="after")
    def _grows(self) -> Self:
        require_growth(self.table)
        lengths = [each for each in (self.per_flight, self.per_hour) if each is not None]
        if self.time in ("blocks", "cycles") and len(lengths) != 1:
            raise InputError(
                f"is in {self.time}, so the table must say how many of them are flown",
                f"give either per_flight or per_hour: the {self.time} in one flight or one hour",
                "time",
            )
        if self.time in ("hours", "flights") and lengths:
            problem = f"is in {self.time}, which need no conversion"
            raise InputError(problem, "remove per_flight and per_hour", "time")
        return self

    def curve(self, hours_per_flight: float, strength: Strength) -> Curve:
        """The master curve, in flights."""
        require_same_joins(self.table, strength.tables())
        # The table's units of time in one flight.
        if self.time == "hours":
            per_flight = hours_per_flight
        elif self.per_hour:
            per_flight = self.per_hour * hours_per_flight
        else:
            per_flight = self.per_flight or 1.0
        ages = np.asarray(self.table.x / per_flight)
        return Curve.through(ages, self.table.y, log=self.interpolation == "log")


class ExponentialGrowth(Record):
    """a = a₀ · exp(rate · time). A rate of 0 is a crack that does not grow."""

    law: Literal["exponential"] = "exponential"
    rate: NonNegative
    """The growth of ln size in one unit of `time`."""
    time: Literal["hours", "flights"]
    """The unit of time."""
    stress_exponent: Exponent | None = None
    """The power of stress in the growth rate, for `scatter.stress`."""

    def curve(self, hours_per_flight: float, strength: Strength) -> Curve:
        """The master curve, in flights."""
        rate = self.rate * (hours_per_flight if self.time == "hours" else 1.0)
        if rate and not SLOWEST_RATE <= rate <= 10:
            fix = f"give 0, or a rate from {SLOWEST_RATE:g} to 10 per flight"
            raise InputError(f"is {rate:g} per flight", fix, "growth.rate")
        return Curve.exponential(rate)


def _unnamed_law(value: Any) -> str | None:
    """The kind of a `[growth]` that has no key `law`. A rate law must always be named."""
    if not isinstance(value, Mapping):
        return None
    if {"spectrum", "material", "coefficient"} & value.keys():
        return None
    return "exponential" if "rate" in value else "table"


if TYPE_CHECKING:
    Growth = TabulatedGrowth | ExponentialGrowth | GrowthLaw
else:
    Growth = one_of(
        "law",
        {
            "table": TabulatedGrowth,
            "exponential": ExponentialGrowth,
            **LAWS,
        },
        _unnamed_law,
    )
