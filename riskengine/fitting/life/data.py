"""Lives as they are observed: exactly, or censored (known only to lie between bounds)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.reprs import brief_repr
from riskengine.fitting.checks import column, is_size
from riskengine.model.records.base import Array
from riskengine.model.records.table import require

MOST_PER_ROW = 10**9


class RowRule(NamedTuple):
    """Something that every row of lives must satisfy, and what to say of a row that does not."""

    holds: NDArray[np.bool_]
    """Whether each row satisfies it."""
    column: str
    problem: str
    fix: str


def life_rules(lower: Array, upper: Array, count: Array, entry: Array) -> Iterator[RowRule]:
    """The rules for `LifeData`'s columns. The table reader applies them too, to name the row."""
    fix = "give a time from 1e-100 to 1e100"
    yield RowRule(is_size(lower) | (lower == 0), "lower", "is negative or out of range", fix)
    yield RowRule(
        upper >= lower, "upper", "is below the lower bound", "check the order of the columns"
    )
    yield RowRule(
        upper != 0, "upper", "is a failure at time 0", "leave upper blank for an uncracked part"
    )
    yield RowRule(is_size(upper) | (upper == np.inf), "upper", "is out of range", fix)
    whole = (count >= 0) & (count <= MOST_PER_ROW) & (count == np.round(count))
    yield RowRule(whole, "count", "is not a count", f"give a whole number up to {MOST_PER_ROW:,}")
    yield RowRule(is_size(entry) | (entry == 0), "entry", "is negative or out of range", fix)
    left_censored = (lower == 0) & (upper < np.inf)
    in_order = ((entry <= lower) | left_censored) & (entry < upper)
    yield RowRule(
        in_order, "entry", "is not before the row's time", "give the age when watching began"
    )


@dataclass(frozen=True, eq=False, init=False)
class LifeData:
    """Rows of `count` parts, each of which cracked after `lower` and by `upper`.

    Equal bounds are an exact time, and without `upper` every time is exact. An `upper` of infinity,
    NaN or None is a part still uncracked at `lower`. A `lower` of 0 is a part that cracked
    before `upper`. All times are in one unit, which `unit` may name.
    """

    lower: Array
    """The last time at which each row's parts were known to be uncracked."""
    upper: Array
    """The first time at which they were known to be cracked. It is infinite for a survivor."""
    count: Array
    """The number of parts in each row."""
    entry: Array
    """The age at which a part came under watch, if parts that cracked earlier would never have
    been listed (late entry, or left truncation). Otherwise 0."""
    unit: str | None
    """The unit of time, such as "hours". It is a label, and converts nothing."""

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
        for rule in life_rules(low, high, counts, entries):
            require(rule.holds, rule.problem, rule.fix, rule.column)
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
