"""Whether a log's hours by mission are those of each period, or running totals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers

MissionHours = Literal["per period", "cumulative"]
# Hours by mission account for the airframe's if they are within this share of them.
_ACCOUNTED_FOR = 0.02
# They agree with a flying rate, which is only a plan, if they are within this share of it.
_AS_PLANNED = 0.25


class Readings(NamedTuple):
    """The hours flown, by mission and period, under each way to read the same cells."""

    per_period: Array
    cumulative: Array | None
    """None if a mission's hours ever fall, so that they cannot be running totals."""
    keep_rising: bool
    """Whether the cells rise from row to row, as the totals of an aircraft that flies do."""

    @classmethod
    def of(cls, missions: Sequence[Array], periods: Integers) -> Readings:
        """Each mission has its hours by row, or NaN. `periods` has the period of each row."""
        count = int(periods.max()) + 1
        sums, totals = np.zeros((2, len(missions), count))
        order = np.argsort(periods, kind="stable")
        steps = np.zeros(0)
        for own_sums, own_totals, hours in zip(sums, totals, missions, strict=True):
            np.add.at(own_sums, periods, np.nan_to_num(hours))
            np.fmax.at(own_totals, periods, hours)
            steps = np.append(steps, np.diff(hours[order][~np.isnan(hours[order])]))
        # Rows that have no times may be in either order.
        if (steps < 0).any() and (count > 1 or (steps > 0).any()):
            return cls(sums, None, False)
        gained = np.diff(np.maximum.accumulate(totals, axis=1), prepend=0.0)
        has_risen = gained.sum(axis=0)[1:] > 0 if count > 1 else steps.any(keepdims=True)
        return cls(sums, gained, bool(has_risen.mean() >= 0.5) and not np.allclose(sums, gained))

    def add_up_to(self, hours: float, first_period: int = 0) -> bool:
        """Whether the hours, if they are each period's own, account for so many airframe hours."""
        logged = self.per_period[:, first_period:].sum()
        return bool(hours and abs(logged / hours - 1) <= _ACCOUNTED_FOR)

    def agree_with_plan(self, hours: float) -> bool:
        """Whether the `hours` planned after the first period fit hours per period, not totals."""
        assert self.cumulative is not None
        per_period, cumulative = self.per_period[:, 1:].sum(), self.cumulative[:, 1:].sum()
        return bool(abs(per_period - hours) < _AS_PLANNED * hours and cumulative < hours / 2)
