"""Lives as they are observed: exactly, or only between bounds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskengine.core.reprs import brief_repr
from riskengine.fitting.checks import column, is_size
from riskengine.model.base import Array
from riskengine.model.table import require

MOST_PER_ROW = 10**9


def life_rules(
    lower: Array, upper: Array, count: Array, entry: Array
) -> Iterator[tuple[Any, str, str, str]]:
    """What every row must satisfy: where it holds, the column, the problem and the fix."""
    fix = "give a time from 1e-100 to 1e100"
    yield is_size(lower) | (lower == 0), "lower", "is negative or out of range", fix
    yield upper >= lower, "upper", "is below the lower bound", "check the order of the columns"
    yield upper != 0, "upper", "is a failure at time 0", "leave upper blank for an uncracked part"
    yield is_size(upper) | (upper == np.inf), "upper", "is out of range", fix
    whole = (count >= 0) & (count <= MOST_PER_ROW) & (count == np.round(count))
    yield whole, "count", "is not a count", f"give a whole number up to {MOST_PER_ROW:,}"
    yield is_size(entry) | (entry == 0), "entry", "is negative or out of range", fix
    in_order = ((entry <= lower) | (lower == 0) & (upper < np.inf)) & (entry < upper)
    yield in_order, "entry", "is not before the row's time", "give the age when watching began"


@dataclass(frozen=True, eq=False, init=False)
class LifeData:
    """Rows of `count` parts, each of which cracked after `lower` and by `upper`.

    Equal bounds are an exact time, and without `upper` every time is exact. An `upper` of infinity,
    NaN or None is a part still uncracked at `lower`. A `lower` of 0 is a part that cracked
    before `upper`. `entry` is the age at which a part came under watch, if parts that cracked
    earlier would never have been listed (late entry, or left truncation). `unit` is a label.
    """

    lower: Array
    upper: Array
    count: Array
    entry: Array
    unit: str | None

    __repr__ = brief_repr

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike | None = None,
        *,
        count: ArrayLike = 1,
        entry: ArrayLike = 0,
        unit: str | None = None,
    ) -> None:
        low = column("lower", lower)
        high = low if upper is None else column("upper", upper, low.size)
        high = np.where(np.isnan(high), np.inf, high)
        counts, entries = column("count", count, low.size), column("entry", entry, low.size)
        for holds, name, problem, fix in life_rules(low, high, counts, entries):
            require(holds, problem, fix, name)
        arrays = {
            "lower": np.maximum(low, entries),
            "upper": high,
            "count": counts,
            "entry": entries,
        }
        for name, values in arrays.items():
            kept = values[counts > 0]
            kept.flags.writeable = False
            object.__setattr__(self, name, kept)
        object.__setattr__(self, "unit", unit)

    @property
    def parts(self) -> int:
        """The number of parts."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """The number of parts known to have cracked."""
        return int(self.count[self.upper < np.inf].sum())

    @property
    def oldest(self) -> float:
        """The greatest time in the data."""
        return float(np.where(self.upper < np.inf, self.upper, self.lower).max(initial=0.0))

    def kinds(self) -> dict[str, int]:
        """The number of parts with each kind of observation."""
        ended = self.upper < np.inf
        rows = {
            "exact": self.lower == self.upper,
            "right_censored": ~ended,
            "left_censored": ended & (self.lower == 0),
            "interval_censored": ended & (self.lower > 0) & (self.lower < self.upper),
            "late_entry": self.entry > 0,
        }
        return {kind: int(self.count[chosen].sum()) for kind, chosen in rows.items()}
