"""From a risk at evenly spaced knots to the risk on each flight, and its error (Eq. 6)."""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import helper, kernel
from riskengine.model.records.base import Array

# Added to a risk before its logarithm is taken. It is far below what any solver resolves.
_FLOOR = 1e-24


@helper
def _with_middles(values: Array) -> Array:
    """A risk at twice as many knots, by cubics in ln, from the second knot to the last but one."""
    logs, finer = np.empty(values.size), np.empty(2 * values.size - 5)
    for i in range(values.size):
        logs[i] = math.log(max(values[i], 0.0) + _FLOOR)
    for i in range(values.size - 2):
        finer[2 * i] = max(values[i + 1], 0.0)
    for i in range(values.size - 3):
        middle = (9 * (logs[i + 1] + logs[i + 2]) - logs[i] - logs[i + 3]) / 16
        finer[2 * i + 1] = max(math.exp(middle) - _FLOOR, 0.0)
    return finer


@kernel
def on_flights(values: Array, first: float, step: float, least: float, risks: Array) -> float:
    """Fill in `risks`, for flights that lie `step` knots apart from the place `first`.

    Returns the error of the straight lines that give them, relative to the risk or to `least`.
    """
    finer = _with_middles(_with_middles(values))
    for flight in range(risks.size):
        place = 4 * (first + step * flight) - 6
        i = int(place)
        risks[flight] = finer[i] + (place - i) * (finer[i + 1] - finer[i])
    bend = 0.0
    for i in range(finer.size - 2):
        bend = max(bend, abs(finer[i] - 2 * finer[i + 1] + finer[i + 2]) / max(finer[i + 1], least))
    return bend / 8


@kernel
def largest_errors(
    fine: Array, check: Array, inherited: Array, shift: int, least: float
) -> tuple[float, float]:
    """The largest difference of the `fine` knots from the `check`, and its `inherited` error.

    Both are relative to the risk or to `least`. The check's knots are twice as far apart, and the
    first fine knot is `shift` fine knots after the check's second.
    """
    others, apart, error = _with_middles(check), 0.0, 0.0
    for i in range(fine.size):
        apart = max(apart, abs(fine[i] - others[i + shift]) / max(fine[i], least))
    for i in range(shift // 2 + 1, (fine.size + shift) // 2 + 2):
        error = max(error, inherited[i] / max(check[i], least))
    return apart, error
