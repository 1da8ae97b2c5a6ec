"""Checks of the numbers and arrays that the fits are given, and how messages quote them."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.text import first_few, listed, with_unit
from riskengine.model.records.base import Array

# Times and sizes lie in this range, so that no power or product of them overflows.
SMALLEST, LARGEST = 1e-100, 1e100
PROBABILITY_RANGE = (1e-15, 1 - 1e-9)
_MOST_LISTED = 5


def within(name: str, value: Any, low: float = SMALLEST, high: float = LARGEST) -> float:
    """Return `value` if it is a number from `low` to `high`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not low <= float(value) <= high
    ):
        fix = f"give a number from {low:.10g} to {high:.10g}"
        raise InputError(f"{value} is not allowed", fix, name)
    return float(value)


def among(name: str, value: Any, choices: Sequence[str]) -> None:
    """Refuse a `value` that is none of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{value!r} is not known", f"use {listed(choices, 'or')}", name)


def column(name: str, values: ArrayLike, size: int | None = None) -> Array:
    """A read-only copy of a list of numbers. With `size`, one number stands for that many."""
    try:
        if np.asarray(values).dtype.kind in "mMc":
            raise TypeError  # Dates would pass as counts of nanoseconds.
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("is not a list of numbers", "give one number for each row", name) from None
    if array.ndim == 0:
        array = np.full(size or 1, array)
    if array.ndim != 1 or array.size != (size or array.size):
        raise InputError("has the wrong shape", "give one number for each row", name)
    if not 1 <= array.size <= limits.TABLE_ROWS:
        raise InputError(f"has {array.size:,} rows", f"give 1 to {limits.TABLE_ROWS:,}", name)
    array.flags.writeable = False
    return array


def is_size(values: Array) -> Any:
    """Which of `values` are positive, and within the range that can be computed with."""
    return (values >= SMALLEST) & (values <= LARGEST)


def some_figures(values: Iterable[float], unit: str | None = None) -> str:
    """The first few different values, for a message, such as "90, 95 hours"."""
    different = dict.fromkeys(f"{value:g}" for value in values)
    return with_unit(first_few(different, _MOST_LISTED), unit)
