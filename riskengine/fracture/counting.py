"""Rainflow counting, as ASTM E1049 defines it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core import jit
from riskengine.core.errors import InputError
from riskengine.fracture.geometry import Array


@jit.kernel
def _count(series: Array, first: int, length: int, repeats: bool) -> tuple[Array, NDArray[np.intp]]:
    """Count `length` points from `first` on, round the end. Gives each peak's place too."""
    cycles, places = np.empty((length, 3)), np.empty(length, np.intp)
    stack = np.empty(length, np.intp)
    bottom = top = found = 0
    for step in range(length):
        place = first + step - (series.size if first + step >= series.size else 0)
        value = series[place]
        if top > bottom and value == series[stack[top - 1]]:
            continue
        # A point that carries on in the same direction takes the last one's place.
        if top - bottom > 1:
            latest = series[stack[top - 1]]
            top -= (value > latest) == (latest > series[stack[top - 2]])
        stack[top] = place
        top += 1
        while top - bottom > 2:
            older, newer = stack[top - 3], stack[top - 2]
            if abs(value - series[newer]) < abs(series[newer] - series[older]):
                break
            is_half = top - bottom == 3 and not repeats
            high, low = (older, newer) if series[older] > series[newer] else (newer, older)
            cycles[found, 0], cycles[found, 1] = series[high], series[low]
            cycles[found, 2], places[found] = 0.5 if is_half else 1.0, high
            found += 1
            if is_half:
                bottom += 1
            else:
                top -= 2
                stack[top - 1] = place
    for i in range(bottom, top - 1):
        older, newer = stack[i], stack[i + 1]
        high, low = (older, newer) if series[older] > series[newer] else (newer, older)
        cycles[found, 0], cycles[found, 1], cycles[found, 2] = series[high], series[low], 0.5
        places[found] = high
        found += 1
    return cycles[:found], places[:found]


def rainflow(series: ArrayLike, *, repeats: bool = False) -> Array:
    """Count a history's cycles, as rows of (maximum, minimum, count), in linear time.

    Points that are not turning points are passed over. A history that happens once leaves half
    cycles, and its rows are in the order in which they are counted (ASTM E1049, 5.4.4). One that
    `repeats` is counted from its highest peak round to that peak again (5.4.5): every cycle is
    whole, and the rows are in the order of their peaks in the history.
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
    cycles, places = _count(values, int(values.argmax()), values.size + 1, True)
    return cycles[np.argsort(places, kind="stable")]
