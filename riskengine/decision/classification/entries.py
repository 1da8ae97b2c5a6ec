"""The flight on which a risk curve enters each level of a scheme."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from riskengine.decision.runs import stay_above
from riskengine.model.records.base import Array
from riskengine.solver.curve import RiskCurve
from riskengine.solver.plan import Integers


class Entry(NamedTuple):
    """Where a curve reaches one threshold."""

    flight: int | None
    """The flight, or None if that is not by the horizon."""
    gap: int = 0
    """If it is interpolated, the number of flights between the two sampled points around it."""


def flight_entries(
    curve: RiskCurve, method: str, thresholds: Sequence[float], flown: int
) -> list[Entry]:
    """For each threshold of SFPOF, the start of the present stay above it, or else of the next."""
    _, highest = curve.peak(method, flown + 1)
    sfpof = functools.partial(curve.sfpof, method)
    entries = []
    for threshold in thresholds:
        flight = stay_above(curve, method, threshold, flown) if threshold < highest else None
        if flight is None or curve.is_exact:
            entries.append(Entry(flight))
        else:
            entries.append(_interpolated(curve.outline(method, 1, flight), sfpof, threshold))
    return entries


def life_entries(curve: RiskCurve, method: str, thresholds: Sequence[float]) -> list[Entry]:
    """For each threshold, the first flight by which the chance of having failed has reached it."""
    # That chance only rises. So an exact curve is searched in strides, and then within one stride.
    stride = math.isqrt(curve.last)
    if curve.is_exact:
        flights = np.append(np.arange(stride, curve.last, stride), curve.last)
    else:
        flights = curve.outline(method)
    failed = curve.failed(flights)
    entries = []
    for threshold in thresholds:
        flight = _first_reaching(flights, failed, threshold)
        if flight is None:
            entries.append(Entry(None))
        elif curve.is_exact:
            in_stride = np.arange(max(flight - stride, 1), flight + 1)
            exact = _first_reaching(in_stride, curve.failed(in_stride), threshold)
            entries.append(Entry(exact or int(in_stride[0])))
        else:
            entries.append(_interpolated(flights[flights <= flight], curve.failed, threshold))
    return entries


def _first_reaching(flights: Integers, values: Array, threshold: float) -> int | None:
    has_reached = values >= threshold
    return int(flights[has_reached.argmax()]) if has_reached.any() else None


def _interpolated(
    sampled: Integers, value_at: Callable[[Integers], Array], threshold: float
) -> Entry:
    """Where a curve reaches `threshold`, between the last two of the `sampled` flights.

    It is linear in the logarithm of the value. If the earlier value is 0 or was not sampled, the
    earliest flight that is possible is taken, which errs on the safe side.
    """
    end = int(sampled[-1])
    start = int(sampled[-2]) if sampled.size > 1 else 0
    gap = end - start
    if gap == 1:
        return Entry(end)
    share = 0.0
    if start > 0:
        before, after = value_at(sampled[-2:])
        if 1e-300 < before < threshold:
            share = math.log(threshold / before) / math.log(after / before)
    return Entry(max(math.ceil(start + share * gap), start + 1), gap)
