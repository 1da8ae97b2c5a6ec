"""The distribution H of the largest stress in a flight or an hour."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.fracture.spectra import exceedances_of
from riskengine.model.base import Array, Count, Number, Positive, Record, one_of
from riskengine.model.exceedance import ExceedanceCurve
from riskengine.model.table import Column, Table, require, table_of


@dataclass(frozen=True, eq=False)
class FlightLoad:
    """One flight's largest stress, in the one form that solvers take.

    `logs` is straight between `stresses`, and its end segments run on. With `is_table`, it is ln
    of the chance of exceeding the stress in one period; otherwise it is ln(−ln H) for one period.
    A flight is `periods` periods. No stress exceeds `cutoff`.
    """

    stresses: Array
    logs: Array
    is_table: bool
    periods: float
    cutoff: float

    def scaled(self, factor: float) -> FlightLoad:
        """The load with every stress multiplied by `factor`."""
        if factor == 1:
            return self
        return replace(self, stresses=factor * self.stresses, cutoff=factor * self.cutoff)

    def hazard(self, stress: ArrayLike) -> Array:
        """−ln H(stress) for one flight: infinite where the stress is certain to be exceeded."""
        given = np.asarray(stress, dtype=float)
        stresses = np.minimum(given, 1e100)
        row = np.clip(np.searchsorted(self.stresses, stresses) - 1, 0, self.stresses.size - 2)
        slope = np.diff(self.logs)[row] / np.diff(self.stresses)[row]
        with np.errstate(over="ignore", divide="ignore"):
            rate = np.exp(self.logs[row] + slope * (stresses - self.stresses[row]))
            if self.is_table:
                rate = -np.log1p(-np.minimum(rate, 1.0))
            return np.where(given >= self.cutoff, 0.0, self.periods * rate)

    def exceedance(self, stress: ArrayLike) -> Array:
        """1 − H(stress): the chance that one flight exceeds it."""
        return -np.expm1(-self.hazard(stress))

    def stress_at(self, exceedance: ArrayLike) -> Array:
        """The stress that one flight exceeds with the given chance."""
        with np.errstate(divide="ignore"):
            rate = -np.log1p(-np.asarray(exceedance, dtype=float)) / self.periods
            logs = np.log(-np.expm1(-rate) if self.is_table else rate)
        row = (-self.logs[1:-1]).searchsorted(-logs)
        fall = self.logs[row + 1] - self.logs[row]
        slope = np.minimum(fall / (self.stresses[row + 1] - self.stresses[row]), -1e-100)
        return np.minimum(self.stresses[row] + (logs - self.logs[row]) / slope, self.cutoff)


class FixedStress(Record):
    """Every flight reaches the stress `value`, and none exceeds it."""

    distribution: Literal["fixed"] = "fixed"
    value: Positive
    """In the case's stress."""
    per: Literal["flight", "hour"] | None = None
    """It makes no difference here."""

    def per_flight(self, hours_per_flight: float) -> FlightLoad:
        """The distribution for one flight: any lower stress is certain to be exceeded."""
        return FlightLoad(np.array([0.0, self.value]), np.zeros(2), True, 1.0, self.value)


class GumbelStress(Record):
    """H = exp(−exp(−(σ − location) / scale)) (Liao Eq. 7), and 1 from `cutoff` on."""

    distribution: Literal["gumbel"] = "gumbel"
    location: Number
    """The most likely largest stress, in the case's stress."""
    scale: Positive
    """The rise in stress that is e times as rare, in the case's stress."""
    per: Literal["flight", "hour"]
    """The period whose largest stress this is."""
    cutoff: Positive | None = None
    """A stress that is never exceeded, in the case's stress."""

    @model_validator(mode="after")
    def _cuts_the_tail(self) -> Self:
        if self.cutoff is not None and self.cutoff <= self.location:
            raise InputError("is not above the location", "give the largest stress", "cutoff")
        if self.location + self.scale == self.location:
            raise InputError("is too small beside the location", "give a larger scale", "scale")
        return self

    def per_flight(self, hours_per_flight: float) -> FlightLoad:
        """The distribution for one flight."""
        stresses = np.array([self.location, self.location + self.scale])
        periods = hours_per_flight if self.per == "hour" else 1.0
        return FlightLoad(stresses, np.array([0.0, -1.0]), False, periods, self.cutoff or math.inf)


if TYPE_CHECKING:
    StressTable = Table
else:
    StressTable = table_of(
        Column("stress", "stress", ("sigma", "max stress", "maximum stress")),
        Column("exceedance", "number", ("probability", "p", "probability of exceedance")),
    )


class TabulatedStress(Record):
    """Stress against the probability that a flight's or an hour's maximum exceeds it.

    The probability is exponential between rows, and beyond them. No stress exceeds `cutoff`,
    which defaults to the last row's.
    """

    distribution: Literal["table"] = "table"
    per: Literal["flight", "hour"]
    """The period whose largest stress this is."""
    cutoff: Positive | None = None
    """A stress that is never exceeded, in the case's stress. By default, the last row's."""
    table: StressTable
    """Stress, in the case's unit, against the probability of exceeding it."""

    @model_validator(mode="after")
    def _falls(self) -> Self:
        stress, chance = self.table.x, self.table.y
        require(stress[1:] > stress[:-1], "a stress is repeated", "keep one row", "table", 2)
        require(chance <= 1, "a probability is above 1", "give probabilities, not counts", "table")
        fix = "give the probability of exceeding each stress, which falls"
        require(chance[1:] <= chance[:-1], "the probability rises", fix, "table", first_row=2)
        fix = "remove that row, and give its stress as cutoff"
        require(chance > 0, "the probability is 0", fix, "table")
        if chance[1] == chance[0] < 1:
            raise InputError("the first two probabilities are equal", "remove row 1", "table")
        if self.cutoff is not None and self.cutoff <= stress[0]:
            raise InputError("is not above the first stress", "give the largest stress", "cutoff")
        return self

    def per_flight(self, hours_per_flight: float) -> FlightLoad:
        """The distribution for one flight."""
        periods = hours_per_flight if self.per == "hour" else 1.0
        cutoff = self.cutoff or float(self.table.x[-1])
        return FlightLoad(np.array(self.table.x), np.log(self.table.y), True, periods, cutoff)


class ExceedanceStress(ExceedanceCurve):
    """The largest stress that a spectrum's exceedance curve implies."""

    distribution: Literal["exceedances"] = "exceedances"

    def per_flight(self, hours_per_flight: float) -> FlightLoad:
        """The distribution for one flight."""
        periods = hours_per_flight if self.block_hours else 1.0
        if self.fit == "none":
            stresses, chances = self.chances()
            return FlightLoad(stresses, np.log(chances), True, periods, self.cutoff or math.inf)
        location, scale = self.gumbel()
        stresses = np.array([location, location + scale])
        return FlightLoad(stresses, np.array([0.0, -1.0]), False, periods, self.cutoff or math.inf)


class SpectrumStress(Record):
    """The largest stress that the growth law's own spectrum implies.

    Its exceedance curve is read at the highest peak, and at each lower one that is reached at
    least twice as often as the last. Those rows are then used as any exceedance curve's are.
    A fitted line that passes under the highest peak is raised to it.
    """

    distribution: Literal["spectrum"] = "spectrum"
    fit: Literal["gumbel", "none"] = "gumbel"
    """Whether a Gumbel line is fitted to the highest peaks, or the curve is used as it stands."""
    points: Annotated[Count, Field(ge=2)] | None = None
    """How many of the highest rows the line is fitted to. By default, up to 8."""
    cutoff: Positive | None = None
    """A stress that is never exceeded, in the case's stress."""

    def exceedances(self, cycles: Array, flights: float) -> ExceedanceStress:
        """The curve of a block of `cycles` that lasts `flights`."""
        peaks, counts = exceedances_of(cycles)
        rows = [peaks.size - 1]
        while (lower := np.flatnonzero(counts >= 2 * counts[rows[-1]])).size:
            rows.append(int(lower[-1]))
        if len(rows) < 2:
            fix = f'give distribution = "fixed" with value = {peaks[-1]:g}, or another distribution'
            raise InputError("the spectrum's peaks are too alike to have a tail", fix, "max_stress")
        try:
            curve = ExceedanceStress(
                block_flights=flights,
                fit=self.fit,
                points=self.points or (min(len(rows), 8) if self.fit == "gumbel" else None),
                cutoff=self.cutoff,
                table=Table(peaks[rows[::-1]], counts[rows[::-1]]),
            )
        except InputError as error:
            raise InputError(error.problem, error.fix, f"max_stress.{error.field}") from None
        if self.fit == "none":
            return curve
        location, scale = curve.gumbel()
        shortfall = counts[-1] / flights * math.exp((peaks[-1] - location) / scale)
        return curve.replace(table=Table(curve.table.x, max(shortfall, 1.0) * curve.table.y))


def _unnamed(value: Any) -> str | None:
    if not (isinstance(value, Mapping) and "table" in value):
        return None
    return "exceedances" if {"block_hours", "block_flights"} & value.keys() else "table"


if TYPE_CHECKING:
    MaxStress = GumbelStress | TabulatedStress | ExceedanceStress | FixedStress | SpectrumStress
else:
    MaxStress = one_of(
        "distribution",
        {
            "gumbel": GumbelStress,
            "table": TabulatedStress,
            "exceedances": ExceedanceStress,
            "fixed": FixedStress,
            "spectrum": SpectrumStress,
        },
        _unnamed,
    )
