"""From a spectrum's exceedance curve to the largest stress in a period (Liao section 3.4).

Peaks are taken as independent. If a stress is exceeded λ times in a period on average, the
period's maximum stays below it with chance H = exp(−λ). So a Gumbel H is a straight line of ln λ
against stress.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from riskengine.core.errors import InputError
from riskengine.model.base import Array, Count, Positive, Record
from riskengine.model.table import Column, Table, require, table_of

DEFAULT_POINTS = 5
EXCEEDANCE_COLUMNS = (
    Column("stress", "stress", ("sigma", "max stress", "maximum stress", "peak", "peak stress")),
    Column(
        "exceedances",
        "number",
        ("exceedance", "count", "counts", "n", "cumulative occurrences", "number of exceedances"),
    ),
)

if TYPE_CHECKING:
    ExceedanceTable = Table
else:
    ExceedanceTable = table_of(*EXCEEDANCE_COLUMNS)

_Block = Annotated[Positive, Field(ge=1e-3, le=1e12)]


class ExceedanceCurve(Record):
    """How many times each stress is exceeded in `block_hours` or `block_flights`.

    With `fit = "gumbel"`, a line is fitted to the last `points` rows (Berens's approach). With
    `"none"`, the curve is used as it stands. It then runs on at its last slope, or falls to
    `cutoff_probability` (per hour or flight, as the block is) at `cutoff`. Either way, no stress
    exceeds `cutoff`.
    """

    block_hours: _Block | None = None
    """The flight hours that the counts cover."""
    block_flights: _Block | None = None
    """The flights that the counts cover."""
    fit: Literal["gumbel", "none"] = "gumbel"
    """Whether a Gumbel line is fitted to the last rows, or the curve is used as it stands."""
    points: Annotated[Count, Field(ge=2)] | None = None
    """How many of the last rows the line is fitted to. By default, 5."""
    cutoff: Positive | None = None
    """A stress that is never exceeded, in the case's stress."""
    cutoff_probability: Annotated[Positive, Field(lt=1)] | None = None
    """The chance of reaching the cutoff in an hour or a flight, as the block is."""
    table: ExceedanceTable
    """Stress, in the case's unit, against the number of peaks that reach it."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if (self.block_hours is None) == (self.block_flights is None):
            raise InputError("the block needs one length", "give block_hours or block_flights")
        stress, count = self.table.x, self.table.y
        require(stress[1:] > stress[:-1], "a stress is repeated", "keep one row", "table", 2)
        fix = "give the cumulative number of peaks at or above each stress, which falls"
        require(count[1:] <= count[:-1], "the exceedances rise", fix, "table", first_row=2)
        if self.cutoff is not None and np.any(count[stress > self.cutoff] > 0):
            fix = f"give {stress[count > 0][-1]:g} or more"
            raise InputError("is below a stress that the spectrum reaches", fix, "cutoff")
        if self.fit == "none" and self.points:
            raise InputError('goes with fit = "gumbel"', "remove it", "points")
        if self.cutoff_probability and not (self.fit == "none" and self.cutoff):
            fix = "remove it, or use the curve with no fit and with a cutoff"
            raise InputError("does not apply", fix, "cutoff_probability")
        rates = self.rates()[1]
        needed = 2 if self.fit == "none" else self.points or DEFAULT_POINTS
        if rates.size < needed:
            problem = f"has {rates.size} distinct counts above 0, and {needed} are needed"
            raise InputError(problem, "add rows, or fit fewer points", "table")
        if (self.cutoff_probability or 0) >= -math.expm1(-rates[-1]):
            fix = f"give less than {-math.expm1(-rates[-1]):.3g}"
            raise InputError("is not below the last row's", fix, "cutoff_probability")
        return self

    def rates(self) -> tuple[Array, Array]:
        """Stresses, and their exceedances per hour or flight (as the block is).

        Of rows with one count, the highest stress stands. A row at the cutoff is a judgment and
        not a measurement, so it is left out.
        """
        stress, count = self.table.x, self.table.y
        kept = (count > np.append(count[1:], 0.0)) & (stress < (self.cutoff or math.inf))
        return stress[kept], count[kept] / (self.block_hours or self.block_flights or 1.0)

    def gumbel(self) -> tuple[float, float]:
        """Location and scale per hour or flight, by least squares of ln λ on stress."""
        stress, rate = (column[-(self.points or DEFAULT_POINTS) :] for column in self.rates())
        offsets, logs = stress - stress.mean(), np.log(rate)
        scale = -(offsets @ offsets) / (offsets @ logs)
        return float(stress.mean() + scale * logs.mean()), float(scale)

    def chances(self) -> tuple[Array, Array]:
        """Stresses, and the chance that an hour's or a flight's maximum exceeds each."""
        stress, rate = self.rates()
        chance = -np.expm1(-rate)
        at_cutoff = self.table.y[self.table.x == self.cutoff].sum()
        at_cutoff /= self.block_hours or self.block_flights or 1.0
        if self.cutoff and (last := self.cutoff_probability or -math.expm1(-at_cutoff)):
            return np.append(stress, self.cutoff), np.append(chance, last)
        return stress, chance
