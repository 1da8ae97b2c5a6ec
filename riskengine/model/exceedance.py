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
from riskengine.core.text import counted
from riskengine.model.records.base import Array, Count, Positive, Record
from riskengine.model.records.case_units import as_stress
from riskengine.model.records.table import Column, Table, require, table_of

DEFAULT_POINTS = 5
EXCEEDANCE_COLUMNS = (
    Column("stress", "stress"),
    Column("exceedances", "number"),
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
            problem = "needs the length of the block that its counts cover, given once"
            raise InputError(problem, "give either block_hours or block_flights")
        self._check_rows()
        self._check_fit()
        self._check_cutoff_probability()
        return self

    def _check_rows(self) -> None:
        stress, count = self.table.x, self.table.y
        fix = "keep one row for each stress"
        require(stress[1:] > stress[:-1], "a stress is repeated", fix, "table", first_row=2)
        fix = "give the number of peaks at or above each stress, which falls as the stress rises"
        require(count[1:] <= count[:-1], "the exceedances rise", fix, "table", first_row=2)
        if self.cutoff is not None and np.any(count[stress > self.cutoff] > 0):
            highest = stress[count > 0][-1]
            problem = f"{as_stress(self.cutoff)} is below a stress that the spectrum reaches"
            raise InputError(problem, f"give {as_stress(highest)} or more", "cutoff")

    def _check_fit(self) -> None:
        if self.fit == "none" and self.points:
            problem = 'says how many rows to fit a line to, but fit is "none"'
            raise InputError(problem, "remove it", "points")
        usable = self.rates()[0].size
        needed = 2 if self.fit == "none" else self.points or DEFAULT_POINTS
        if usable < needed:
            problem = f"has {counted(usable, 'distinct count')} above 0, and {needed} are needed"
            raise InputError(problem, "add rows, or fit fewer points", "table")

    def _check_cutoff_probability(self) -> None:
        if self.cutoff_probability is None:
            return
        if not (self.fit == "none" and self.cutoff):
            problem = 'applies only where fit is "none" and there is a cutoff'
            raise InputError(problem, "remove it, or give both of those", "cutoff_probability")
        of_last_row = -math.expm1(-self.rates()[1][-1])
        if self.cutoff_probability >= of_last_row:
            problem = f"{self.cutoff_probability:g} is not below the last row's probability"
            raise InputError(problem, f"give less than {of_last_row:.3g}", "cutoff_probability")

    @property
    def _block(self) -> float:
        """The hours or the flights that the counts cover."""
        return self.block_hours or self.block_flights or 1.0

    def rates(self) -> tuple[Array, Array]:
        """Stresses, and their exceedances λ per hour or flight (as the block is).

        Where rows have the same count, only the highest stress is kept. A row at the cutoff is a
        judgment and not a measurement, so it is left out.
        """
        stress, count = self.table.x, self.table.y
        kept = (count > np.append(count[1:], 0.0)) & (stress < (self.cutoff or math.inf))
        return stress[kept], count[kept] / self._block

    def gumbel(self) -> tuple[float, float]:
        """The location and the scale per hour or flight, in the case's stress.

        They are the least-squares line ln λ = −(σ − location) / scale through the last rows.
        """
        stress, rate = self.rates()
        points = self.points or DEFAULT_POINTS
        stress, rate = stress[-points:], rate[-points:]
        offsets, logs = stress - stress.mean(), np.log(rate)
        scale = -(offsets @ offsets) / (offsets @ logs)
        return float(stress.mean() + scale * logs.mean()), float(scale)

    def chances(self) -> tuple[Array, Array]:
        """Stresses, and the chance that an hour's or a flight's maximum exceeds each."""
        stress, rate = self.rates()
        chance = -np.expm1(-rate)
        # The curve ends at the cutoff if that has a chance, given outright or as a row.
        rate_at_cutoff = self.table.y[self.table.x == self.cutoff].sum() / self._block
        chance_at_cutoff = self.cutoff_probability or -math.expm1(-rate_at_cutoff)
        if self.cutoff and chance_at_cutoff:
            return np.append(stress, self.cutoff), np.append(chance, chance_at_cutoff)
        return stress, chance
