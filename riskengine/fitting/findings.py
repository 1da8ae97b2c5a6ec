"""A fleet's inspection findings: one row for each aircraft, or each location on one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import WrapValidator

from riskengine.core.errors import InputError
from riskengine.core.reprs import brief_repr
from riskengine.core.text import with_unit
from riskengine.fitting.checks import column, is_size, within
from riskengine.model.growth.curve import Curve
from riskengine.model.records.base import Array, Record
from riskengine.model.records.table import FINDINGS, is_frame, require, rows_from


@dataclass(frozen=True, eq=False, init=False)
class Findings:
    """Each aircraft's hours when it was found cracked, or last found uncracked."""

    hours: Array
    """Flight hours since new. NaN where they are unknown."""
    cracked: NDArray[np.bool_]
    """Whether a crack was found."""
    names: tuple[str, ...]
    """The tail numbers. By default 1, 2, and so on."""
    sizes: Array
    """The cracks' sizes, in any one unit of length. NaN where they are unknown."""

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
        if unknown := wanted.keys() - set(own):
            fix = f"give a name as in the table, such as {self.names[0]!r}"
            raise InputError(f"no aircraft is called {wanted[min(unknown)]!r}", fix)
        return np.array([name in wanted for name in own])

    def without(self, names: Sequence[str]) -> Findings:
        """The findings without the named aircraft, such as those that are unlike the fleet."""
        kept = ~self.named(names)
        if not kept.any():
            raise InputError("every aircraft is left out", "leave out fewer aircraft")
        return self._rows(kept)

    def repeated(self) -> list[str]:
        """The names that appear in more than one row."""
        return [name for name, rows in Counter(self.names).items() if rows > 1]

    def one_per_name(self) -> tuple[Findings, Array]:
        """Reduce repeated inspections to the first that found a crack, or else the last.

        This is DSTO-TR-2332 section 4.5. It returns the reduced findings, and the hours at which
        each aircraft was last seen uncracked before that inspection (0 if it never was).
        """
        histories: dict[str, list[int]] = {}
        for row in np.argsort(self.hours, kind="stable").tolist():
            histories.setdefault(self.names[row], []).append(row)
        chosen, last_clear = [], []
        for name, rows in histories.items():
            if len(rows) > 1 and np.isnan(self.hours[rows]).any():
                problem = f"the inspections of {name!r} cannot be put in order"
                raise InputError(problem, "give the hours of each")
            chosen.append(next((row for row in rows if self.cracked[row]), rows[-1]))
            earlier = [self.hours[row] for row in rows if self.hours[row] < self.hours[chosen[-1]]]
            last_clear.append(max(earlier, default=0.0))
        return self._rows(chosen), np.array(last_clear)

    def normalised(
        self, growth: ArrayLike, nominal_size: float, unit: str | None = None
    ) -> Findings:
        """Move each crack along a growth curve to one size (DSTO-TR-2332 section 4.7).

        The hours become t + G⁻¹(`nominal_size`) − G⁻¹(size). `growth` is rows of (hours, size),
        interpolated in ln size. Cracks of unknown size are taken to be of the nominal size.
        `unit` is that of the sizes, for an error's message.
        """
        moved = self.cracked & ~np.isnan(self.sizes)
        hours = self.hours.copy()
        hours[moved] += hours_to_grow(growth, self.sizes[moved], nominal_size, unit)
        too_large = np.flatnonzero(moved & (hours <= 0))
        if too_large.size:
            row = too_large[0]
            raise InputError(
                f"the growth curve takes longer to grow the crack in {self.names[row]!r} from the "
                f"nominal size than that aircraft's {self.hours[row]:,g} hours",
                "check its size against the curve, or choose a larger nominal size",
            )
        sizes = np.where(self.cracked, nominal_size, np.nan)
        return Findings(hours, self.cracked, names=self.names, sizes=sizes)


class _CurveInHours(Record):
    """Holds a growth curve, so that a DataFrame is read as it would be in any other record."""

    time: Literal["hours"] = "hours"
    growth: Annotated[Any, WrapValidator(rows_from(FINDINGS[:2]))]


def _curve_rows(growth: ArrayLike) -> Array:
    """A growth curve as rows of (hours, size), checked."""
    if is_frame(growth):
        growth = _CurveInHours(growth=growth).growth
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
    return rows


def hours_to_grow(
    growth: ArrayLike, start: ArrayLike, end: float, unit: str | None = None
) -> Array:
    """The hours from each size in `start` to `end`, along `growth`: rows of (hours, size)."""
    hours, curve_sizes = _curve_rows(growth).T
    first, last = curve_sizes[0], curve_sizes[-1]
    sizes = np.append(start, within("size", end))
    outside = sizes[~((sizes >= first) & (sizes <= last))]
    if outside.size:
        size, span = with_unit(outside[0], unit), with_unit(f"{first:g} to {last:g}", unit)
        problem = f"the size {size} is outside the growth curve, {span}"
        raise InputError(problem, "check its unit, or extend the curve")
    ages = Curve.through(hours, curve_sizes, log=True).age(sizes)
    return ages[-1] - ages[:-1]
