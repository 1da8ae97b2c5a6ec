"""The distribution H of the largest stress in a flight or an hour.

A case may give it in five ways, and `per_flight` turns each into one `FlightLoad`. Hours are taken
as independent, so a flight's H is an hour's raised to the power of the hours in a flight.
"""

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
from riskengine.model.exceedance import ExceedanceCurve
from riskengine.model.records.base import Array, Count, Number, Positive, Record, inside, one_of
from riskengine.model.records.case_units import as_stress
from riskengine.model.records.table import Column, Table, require, table_of

_MOST_POINTS_BY_DEFAULT = 8


@dataclass(frozen=True, eq=False)
class FlightLoad:
    """One flight's largest stress, in the one form that solvers take.

    It is a table of `logs` against `stresses` for one period, which is an hour or a flight. The
    table is straight between its rows, and its first and last segments run on beyond them.
    """

    stresses: Array
    """Rising stresses, in the case's unit."""
    logs: Array
    """At each stress, ln(1 − H) if `is_table`, and otherwise ln(−ln H)."""
    is_table: bool
    """Whether it is a table of probabilities. If not, it is a Gumbel, whose ln(−ln H) is a line."""
    periods: float
    """The periods in one flight."""
    cutoff: float
    """A stress that is never exceeded, in the case's unit. It may be infinite."""

    @classmethod
    def gumbel(
        cls, location: float, scale: float, periods: float, cutoff: float | None
    ) -> FlightLoad:
        """A Gumbel H for each period: ln(−ln H) is 0 at the location, and −1 one scale above it."""
        stresses, logs = np.array([location, location + scale]), np.array([0.0, -1.0])
        return cls(stresses, logs, is_table=False, periods=periods, cutoff=cutoff or math.inf)

    @classmethod
    def tabulated(
        cls, stresses: Array, chances: Array, periods: float, cutoff: float | None
    ) -> FlightLoad:
        """From the `chances` that one period exceeds each of `stresses`."""
        logs = np.log(chances)
        return cls(stresses, logs, is_table=True, periods=periods, cutoff=cutoff or math.inf)

    def scaled(self, factor: float) -> FlightLoad:
        """The load with every stress multiplied by `factor`."""
        if factor == 1:
            return self
        return replace(self, stresses=factor * self.stresses, cutoff=factor * self.cutoff)

    def hazard(self, stress: ArrayLike) -> Array:
        """−ln H(stress) for one flight: infinite where the stress is certain to be exceeded."""
        given = np.asarray(stress, dtype=float)
        stresses = np.minimum(given, 1e100)
        row = self.stresses[1:-1].searchsorted(stresses) if self.stresses.size > 2 else 0
        slope = np.diff(self.logs)[row] / np.diff(self.stresses)[row]
        with np.errstate(over="ignore", divide="ignore"):
            tabulated = np.exp(self.logs[row] + slope * (stresses - self.stresses[row]))
            per_period = -np.log1p(-np.minimum(tabulated, 1.0)) if self.is_table else tabulated
            return np.where(given >= self.cutoff, 0.0, self.periods * per_period)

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
    """The stress, in the case's unit."""
    per: Literal["flight", "hour"] | None = None
    """It is allowed, but makes no difference to a fixed stress."""

    def per_flight(self, hours_per_flight: float) -> FlightLoad:
        """The distribution for one flight: any lower stress is certain to be exceeded."""
        return FlightLoad.tabulated(np.array([0.0, self.value]), np.ones(2), 1.0, self.value)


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
            problem = (
                f"{as_stress(self.cutoff)} is not above the location, {as_stress(self.location)}"
            )
            raise InputError(problem, "give the highest stress that can ever occur", "cutoff")
        if self.location + self.scale == self.location:
            location = as_stress(self.location)
            problem = f"{as_stress(self.scale)} is too small to add to the location, {location}"
            raise InputError(problem, 'give a larger scale, or the distribution "fixed"', "scale")
        return self

    def per_flight(self, hours_per_flight: float) -> FlightLoad:
        """The distribution for one flight."""
        periods = hours_per_flight if self.per == "hour" else 1.0
        return FlightLoad.gumbel(self.location, self.scale, periods, self.cutoff)


if TYPE_CHECKING:
    StressTable = Table
else:
    StressTable = table_of(
        Column("stress", "stress"),
        Column("exceedance", "number"),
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
        require(
            stress[1:] > stress[:-1],
            "a stress is repeated",
            "keep one row for each stress",
            "table",
            first_row=2,
        )
        require(chance <= 1, "a probability is above 1", "give probabilities, not counts", "table")
        fix = "give the probability of exceeding each stress, which falls as the stress rises"
        require(chance[1:] <= chance[:-1], "the probability rises", fix, "table", first_row=2)
        fix = "remove that row, and give its stress as cutoff"
        require(chance > 0, "the probability is 0", fix, "table")
        if chance[1] == chance[0] < 1:
            problem = "the first two probabilities are equal, so it cannot be extended downwards"
            raise InputError(problem, "remove row 1", "table")
        if self.cutoff is not None and self.cutoff <= stress[0]:
            first = as_stress(stress[0])
            problem = f"{as_stress(self.cutoff)} is not above the table's first stress, {first}"
            raise InputError(problem, "give the highest stress that can ever occur", "cutoff")
        return self

    def per_flight(self, hours_per_flight: float) -> FlightLoad:
        """The distribution for one flight."""
        periods = hours_per_flight if self.per == "hour" else 1.0
        cutoff = self.cutoff or float(self.table.x[-1])
        return FlightLoad.tabulated(np.array(self.table.x), self.table.y, periods, cutoff)


class ExceedanceStress(ExceedanceCurve):
    """The largest stress that a spectrum's exceedance curve implies."""

    distribution: Literal["exceedances"] = "exceedances"

    def per_flight(self, hours_per_flight: float) -> FlightLoad:
        """The distribution for one flight."""
        periods = hours_per_flight if self.block_hours else 1.0
        if self.fit == "none":
            stresses, chances = self.chances()
            return FlightLoad.tabulated(stresses, chances, periods, self.cutoff)
        location, scale = self.gumbel()
        return FlightLoad.gumbel(location, scale, periods, self.cutoff)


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
        """The exceedance curve of a block that lasts `flights`.

        `cycles` has rows of maximum stress, minimum stress and count.
        """
        peaks, counts = exceedances_of(cycles)
        rows = _doubling_rows(counts)
        if len(rows) < 2:
            problem = "the spectrum's peaks are too alike to say how often a higher one comes"
            fix = f'give the distribution "fixed" at {as_stress(peaks[-1])}, or another one'
            raise InputError(problem, fix, "max_stress")
        points = self.points
        if points is None and self.fit == "gumbel":
            points = min(len(rows), _MOST_POINTS_BY_DEFAULT)
        with inside("max_stress"):
            curve = ExceedanceStress(
                block_flights=flights,
                fit=self.fit,
                points=points,
                cutoff=self.cutoff,
                table=Table(peaks[rows], counts[rows]),
            )
        if self.fit == "none":
            return curve
        # How many times as often the spectrum reaches its highest peak as the fitted line does.
        location, scale = curve.gumbel()
        shortfall = counts[-1] / flights * math.exp((peaks[-1] - location) / scale)
        return curve.replace(table=Table(curve.table.x, max(shortfall, 1.0) * curve.table.y))


def _doubling_rows(counts: Array) -> list[int]:
    """Rows of falling `counts`: the last, and each with at least twice the next one chosen."""
    rows = [counts.size - 1]
    while True:
        twice_as_often = np.flatnonzero(counts >= 2 * counts[rows[0]])
        if not twice_as_often.size:
            return rows
        rows.insert(0, int(twice_as_often[-1]))


def _kind_of_table(value: Any) -> str | None:
    """The distribution of a section that has a table and names none: a block means exceedances."""
    if not (isinstance(value, Mapping) and "table" in value):
        return None
    if "block_hours" in value or "block_flights" in value:
        return "exceedances"
    return "table"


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
        infer=_kind_of_table,
    )
