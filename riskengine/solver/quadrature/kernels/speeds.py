"""A hazard table for one speed, from those of four speeds around it (Eq. 16a).

At a given age, ln of each mean is a smooth function of ln speed. So of many speeds, only a few
*anchors* get their tables from Eq. 4.
"""

from __future__ import annotations

import math

from riskengine.core.jit import inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    LOBATTO_U,
    NODES,
    cubic_at,
    last_at_most,
    piece_in,
)
from riskengine.solver.quadrature.kernels.records import (
    BROKEN,
    TABLE_CHANNELS,
    WHOLE,
    Hazards,
    Records,
)

ANCHORS = 4
# The cubic term of the interpolation may be this many times a pass's error.
# tests/solver/quadrature/test_tables.py holds an interpolated table to the tolerance.
_CUBIC_TERM = 25.0


@leaf
def _interpolated(logs: Array, values: Array, column: int, at: float) -> tuple[float, float]:
    """The cubic through ln of a column of `values` against `logs`, and its last term, at `at`."""
    a, b = math.log(values[0, column]), math.log(values[1, column])
    c, d = math.log(values[2, column]), math.log(values[3, column])
    # Newton's form, from the two middle anchors out.
    first, middle = (b - a) / (logs[1] - logs[0]), (c - b) / (logs[2] - logs[1])
    last = (d - c) / (logs[3] - logs[2])
    lower, upper = (middle - first) / (logs[2] - logs[0]), (last - middle) / (logs[3] - logs[1])
    across = (at - logs[1]) * (at - logs[2])
    cubic = across * (at - logs[0]) * (upper - lower) / (logs[3] - logs[0])
    return math.exp(b + middle * (at - logs[1]) + lower * across + cubic), cubic


@inner
def sample_between(
    hazards: Hazards,
    anchors: Records,
    speed: float,
    ages: tuple[float, float],
    room: Array,
    out: Array,
) -> bool:
    """Write a cell's samples at one speed to `out`, by node. Returns whether they are accurate.

    `anchors` are the legs of four rising speeds, and `room` has a row for each and one more.
    """
    (start, end), accuracy, logs, at = ages, hazards.accuracy, room[ANCHORS], math.log(speed)
    for anchor in range(ANCHORS):
        logs[anchor] = math.log(anchors[anchor].speed)
    for node in range(NODES):
        age = start + (end - start) * (1 + LOBATTO_U[node]) / 2
        inside = start + (end - start) * (1 + 0.999 * LOBATTO_U[node]) / 2
        for anchor in range(ANCHORS):
            first, cells = anchors[anchor].first_edge, anchors[anchor].cells
            cell = last_at_most(hazards.edges, first, first + cells, inside)
            u = piece_in(hazards.edges[cell], hazards.edges[cell + 1], age, age)[0]
            for channel in range(TABLE_CHANNELS):
                room[anchor, channel] = cubic_at(hazards.tables, cell * TABLE_CHANNELS + channel, u)
        # Of these two, which add up to 1, the smaller is the more accurate.
        larger = WHOLE if room[1, BROKEN] < 0.5 else BROKEN
        # Errors count for less among the last few survivors.
        allowed = _CUBIC_TERM * accuracy.error / math.sqrt(max(room[2, WHOLE], 1e-3))
        for channel in range(TABLE_CHANNELS):
            a, b, c, d = room[0, channel], room[1, channel], room[2, channel], room[3, channel]
            low, high, out[node, channel] = min(a, b, c, d), max(a, b, c, d), b
            if channel == larger or high - low <= 1e-9 * high + accuracy.tail:
                continue
            if low <= 0:
                return False
            out[node, channel], term = _interpolated(logs, room, channel, at)
            if abs(term) > allowed + accuracy.tail / high:
                return False
        out[node, larger] = 1 - out[node, WHOLE + BROKEN - larger]
    return True
