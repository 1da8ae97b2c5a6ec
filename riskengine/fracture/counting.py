"""Rainflow counting, as ASTM E1049 defines it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core import jit
from riskengine.core.errors import InputError
from riskengine.fracture.geometry import Array


@jit.leaf
def _write_cycle(series: Array, one: int, other: int, count: float, row: Array) -> int:
    """Write the cycle between two points in `row`, and return the index of its peak."""
    high, low = (one, other) if series[one] > series[other] else (other, one)
    row[0], row[1], row[2] = series[high], series[low], count
    return high


@jit.kernel
def _count(series: Array, first: int, length: int, repeats: bool) -> tuple[Array, NDArray[np.intp]]:
    """The cycles in `length` points from `first` on, and the index of each cycle's peak.

    Past the end of `series`, it goes on from the start. stack[bottom:top] holds the indices of the
    turning points that are not yet counted. Of its last three, the earlier range is counted as soon
    as the later range is at least as large.
    """
    cycles, peaks = np.empty((length, 3)), np.empty(length, np.intp)
    stack = np.empty(length, np.intp)
    bottom = top = found = 0
    for step in range(length):
        index = first + step - (series.size if first + step >= series.size else 0)
        value = series[index]
        if top > bottom and value == series[stack[top - 1]]:
            continue
        # A point that carries on in the same direction replaces the last one.
        if top - bottom > 1:
            latest = series[stack[top - 1]]
            is_same_direction = (value > latest) == (latest > series[stack[top - 2]])
            top = top - 1 if is_same_direction else top
        stack[top] = index
        top += 1
        while top - bottom > 2:
            older, newer = stack[top - 3], stack[top - 2]
            if abs(value - series[newer]) < abs(series[newer] - series[older]):
                break
            # A range that starts at the history's first point is only half a cycle.
            if top - bottom == 3 and not repeats:
                peaks[found] = _write_cycle(series, older, newer, 0.5, cycles[found])
                bottom += 1
            else:
                peaks[found] = _write_cycle(series, older, newer, 1.0, cycles[found])
                top -= 2
                stack[top - 1] = index
            found += 1
    # Each range that is left over is half a cycle.
    for i in range(bottom, top - 1):
        peaks[found] = _write_cycle(series, stack[i], stack[i + 1], 0.5, cycles[found])
        found += 1
    return cycles[:found], peaks[:found]


def rainflow(series: ArrayLike, *, repeats: bool = False) -> Array:
    """Count a history's cycles, as rows of (maximum, minimum, count).

    A history that happens once is counted by ASTM E1049, 5.4.4, and one that `repeats` by 5.4.5.
    """
    fix = "give one list of stresses, in their order"
    try:
        values = np.require(np.asarray(series, dtype=float), requirements=("C", "W"))
    except (TypeError, ValueError):
        raise InputError("is not a list of numbers", fix, "series") from None
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("is not one column of finite numbers", fix, "series")
    if not repeats or not values.size:
        return _count(values, 0, values.size, False)[0].copy()
    cycles, peaks = _count(values, int(values.argmax()), values.size + 1, True)
    return cycles[np.argsort(peaks, kind="stable")]
