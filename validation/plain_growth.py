"""Crack growth one cycle at a time, written as the equations are: a reference for the fast code."""

from __future__ import annotations

import math

import numba

from riskengine.model.records.base import Array


@numba.njit
def centre_crack_life(
    cycles: Array,
    width: float,
    sizes: tuple[float, float],
    walker: tuple[float, float, float],
    willenborg: tuple[float, float, float],
) -> int:
    """The cycles between two sizes, by Walker's law under the generalised Willenborg model."""
    size, end = sizes
    coefficient, exponent, gamma = walker
    shutoff, threshold, flow = willenborg
    edge = overload = overload_zone = 0.0
    count = 0
    while True:
        for row in range(len(cycles)):
            for _ in range(int(cycles[row, 2])):
                alpha = math.sqrt(math.pi * size / math.cos(math.pi * size / width))
                high, low = alpha * cycles[row, 0], alpha * cycles[row, 1]
                zone = (high / flow) ** 2 / math.pi
                if size + zone >= edge and high > 0:
                    edge, overload, overload_zone = size + zone, high, zone
                elif high > threshold:
                    share = (1 - threshold / high) / (shutoff - 1)
                    lost = share * (overload * math.sqrt((edge - size) / overload_zone) - high)
                    high, low = high - lost, low - lost
                if high > max(threshold, low):
                    ratio = max(low / high, 0.0)
                    size += coefficient * (high * (1 - ratio) ** gamma) ** exponent
                count += 1
                if size >= end:
                    return count
