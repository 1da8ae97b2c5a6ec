"""A fleet's inspection findings: one row for each aircraft, or each location on one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core import hooks
from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.fitting.checks import column, is_size, within
from riskengine.model.base import Array
from riskengine.model.growth.curve import Curve
from riskengine.model.table import FINDINGS, is_frame, require


@dataclass(frozen=True, eq=False, init=False)
class Findings:
    """Each aircraft's `hours` when it was found `cracked`, or last found uncracked.

    Unknown hours are NaN. `names` are tail numbers, by default 1, 2, and so on. `sizes` are the
    cracks' sizes, NaN where unknown.
    """

    hours: Array
    cracked: NDArray[np.bool_]
    names: tuple[str, ...]
    sizes: Array

    __repr__ = brief_repr

    def __init__(
        self,
        hours: ArrayLike,
        cracked: ArrayLike,
        *,
        names: Iterable[Any] | None = None,
        sizes: ArrayLike = np.nan,
    ) -> None:
        times = column("hours", hours)
        flags, lengths = column("cracked", cracked, times.size), column("sizes", sizes, times.size)
        require((flags == 0) | (flags == 1), "is neither true nor false", "correct it", "cracked")
        usable = is_size(times) | np.isnan(times) | (times == 0) & (flags == 0)
        require(usable, "is not a positive time", "correct it, or leave it unknown", "hours")
        usable = is_size(lengths) | np.isnan(lengths) | (flags == 0)
        require(usable, "is not a positive size", "correct it, or leave it unknown", "sizes")
        labels = tuple(map(str, range(1, times.size + 1) if names is None else names))
        if len(labels) != times.size:
            raise InputError("has the wrong length", "give one name for each row", "names")
        is_cracked = flags == 1
        is_cracked.flags.writeable = False
        fields = {"hours": times, "cracked": is_cracked, "names": labels, "sizes": lengths}
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _rows(self, rows: Any) -> Findings:
        names = np.array(self.names, dtype=object)[rows]
        return Findings(self.hours[rows], self.cracked[rows], names=names, sizes=self.sizes[rows])

    def named(self, names: Sequence[str]) -> NDArray[np.bool_]:
        """Which rows have one of `names`, in any letter case. An unknown name is an error."""
        own = [name.casefold() for name in self.names]
        wanted = {str(name).casefold(): name for name in names}
        for key in sorted(wanted.keys() - set(own)):
            fix = f"give a name as in the table, such as {self.names[0]!r}"
            raise InputError(f"no aircraft is called {wanted[key]!r}", fix)
        return np.array([name in wanted for name in own])

    def without(self, names: Sequence[str]) -> Findings:
        """The findings less aircraft that do not represent the fleet."""
        kept = ~self.named(names)
        if not kept.any():
            raise InputError("every aircraft is left out", "keep some")
        return self._rows(kept)

    def repeated(self) -> list[str]:
        """The names that stand on more than one row."""
        return [name for name, rows in Counter(self.names).items() if rows > 1]

    def one_per_name(self) -> tuple[Findings, Array]:
        """Reduce repeated inspections to the first that found a crack, or else the last.

        This is DSTO-TR-2332 section 4.5. With the result come the hours at which each was last
        seen uncracked before that, or 0.
        """
        histories: dict[str, list[int]] = {}
        for row in np.argsort(self.hours, kind="stable").tolist():
            histories.setdefault(self.names[row], []).append(row)
        chosen, clean = [], []
        for name, rows in histories.items():
            if len(rows) > 1 and np.isnan(self.hours[rows]).any():
                problem = f"the inspections of {name!r} cannot be put in order"
                raise InputError(problem, "give the hours of each")
            chosen.append(next((row for row in rows if self.cracked[row]), rows[-1]))
            earlier = [self.hours[row] for row in rows if self.hours[row] < self.hours[chosen[-1]]]
            clean.append(max(earlier, default=0.0))
        return self._rows(chosen), np.array(clean)

    def normalised(self, growth: ArrayLike, nominal_size: float) -> Findings:
        """Move each crack along a growth curve to one size (DSTO-TR-2332 section 4.7).

        The hours become t + G⁻¹(`nominal_size`) − G⁻¹(size). `growth` is rows of (hours, size),
        interpolated in ln size. Cracks of unknown size are taken to be of the nominal size.
        """
        moved = self.cracked & ~np.isnan(self.sizes)
        hours = self.hours.copy()
        hours[moved] += hours_to_grow(growth, self.sizes[moved], nominal_size)
        for row in np.flatnonzero(moved & (hours <= 0))[:1]:
            raise InputError(
                f"the crack in {self.names[row]!r} is larger than the curve can grow in its hours",
                "check its size against the curve, or choose a larger nominal size",
            )
        sizes = np.where(self.cracked, nominal_size, np.nan)
        return Findings(hours, self.cracked, names=self.names, sizes=sizes)


def hours_to_grow(growth: ArrayLike, start: ArrayLike, end: float) -> Array:
    """The time from each size in `start` to `end`, along `growth`: rows of (hours, size)."""
    if is_frame(growth) and hooks.read_frame is not None:
        growth = hooks.read_frame(growth, FINDINGS[:2], {"time": "hours"})[0]
    try:
        rows = np.asarray(growth, dtype=float)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.ndim != 2 or rows.shape[1] != 2 or len(rows) < 2:
        raise InputError("is not a table", "give two or more rows of hours, size", "growth")
    fix = "order the rows by time, with the columns as hours, size"
    usable = (is_size(rows) | (rows == 0)).all(axis=1)
    require(usable, "a value is negative or out of range", fix, "growth")
    require((np.diff(rows, axis=0) >= 0).all(axis=1), "a column falls", fix, "growth", first_row=2)
    if np.any(rows[-1] == rows[0]):
        raise InputError("the crack never grows", fix, "growth")
    sizes = np.append(start, within("size", end))
    for size in sizes[~((sizes >= rows[0, 1]) & (sizes <= rows[-1, 1]))][:1]:
        problem = (
            f"the size {size:g} is outside the growth curve, {rows[0, 1]:g} to {rows[-1, 1]:g}"
        )
        raise InputError(problem, "check its unit, or extend the curve")
    ages = Curve.through(rows[:, 0], rows[:, 1], log=True).age(sizes)
    return ages[-1] - ages[:-1]
