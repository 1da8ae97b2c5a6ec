"""A hazard table from those of four *anchors* around it, in speed or in stress (Eq. 16a).

At a given age, ln of each mean is a smooth function of ln speed, and of ln of the factor on stress.
So of many tables, only a few come from Eq. 4.
"""

from __future__ import annotations

import math

from riskengine.core.jit import exp_pair, inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import cubic_at, piece_in
from riskengine.solver.quadrature.kernels.fours import four, four_at, total_of
from riskengine.solver.quadrature.kernels.hazard.workspace import Workspace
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
# The columns of `Workspace.anchors`: the first edge of an anchor's table, its last, and the first
# edge of the cell that was last read.
_FIRST, _LAST, _LATEST = range(3)
# The rows of `Workspace.anchor_weights`: each anchor's weight in the cubic, and in its last term.
_IN_CUBIC, _IN_LAST_TERM = range(2)


@inner
def take_anchors(space: Workspace, anchors: Records) -> None:
    """Get ready to interpolate the table of `space.path[0]` between four legs, in rising order."""
    leg, places = space.path[0], space.densities
    is_by_stress = anchors[0].stress != anchors[-1].stress
    for index in range(ANCHORS):
        anchor = anchors[index]
        places[index] = math.log(
            anchor.stress / leg.stress if is_by_stress else anchor.speed / leg.speed
        )
        space.anchors[index, _FIRST] = space.anchors[index, _LATEST] = anchor.first_edge
        space.anchors[index, _LAST] = anchor.first_edge + anchor.cells
    # Lagrange's weights at the leg's own place, which is 0. The last term leaves out the farthest.
    farthest = 0 if -places[0] > places[ANCHORS - 1] else ANCHORS - 1
    for index in range(ANCHORS):
        above = below = others = 1.0
        for other in range(ANCHORS):
            if other != index:
                above, below = above * -places[other], below * (places[index] - places[other])
            if other != farthest:
                others *= -places[other]
        space.anchor_weights[_IN_CUBIC, index] = above / below
        space.anchor_weights[_IN_LAST_TERM, index] = others / below


@leaf
def _place_in_anchor(
    hazards: Hazards, space: Workspace, anchor: int, age: float
) -> tuple[int, float]:
    """The first row of the cell of an anchor's table that holds an age, and the age's u there."""
    edges, own = hazards.edges, space.anchors[anchor]
    cell = own[_LATEST]
    while cell > own[_FIRST] and edges[cell] > age:
        cell -= 1
    while cell < own[_LAST] - 1 and edges[cell + 1] <= age:
        cell += 1
    own[_LATEST] = cell
    return cell * TABLE_CHANNELS, piece_in(edges[cell], edges[cell + 1], age, age)[0]


@leaf
def _log_at(hazards: Hazards, place: tuple[int, float], channel: int) -> float:
    """ln of a table's channel. It is −∞ for a value of 0 or less."""
    row, u = place[0] + channel, place[1]
    if not math.isnan(hazards.log_tables[row, 0]):
        return cubic_at(hazards.log_tables, row, u)
    value = cubic_at(hazards.tables, row, u)
    return math.log(value) if value > 0 else -math.inf


@inner
def sample_between(hazards: Hazards, space: Workspace, age: float, out: Array) -> bool:
    """Write a table's channels at one age to `out`. Returns whether they are accurate."""
    a, b = _place_in_anchor(hazards, space, 0, age), _place_in_anchor(hazards, space, 1, age)
    c, d = _place_in_anchor(hazards, space, 2, age), _place_in_anchor(hazards, space, 3, age)
    accuracy, whole = hazards.accuracy, cubic_at(hazards.tables, c[0] + WHOLE, c[1])
    # Of these two, which add up to 1, the smaller is the more accurate.
    larger = WHOLE if whole > 0.5 else BROKEN
    # Errors count for less among the last few survivors.
    allowed = _CUBIC_TERM * accuracy.error / math.sqrt(max(whole, 1e-3))
    for channel in range(TABLE_CHANNELS):
        if channel == larger:
            continue
        logs = four(
            _log_at(hazards, a, channel),
            _log_at(hazards, b, channel),
            _log_at(hazards, c, channel),
            _log_at(hazards, d, channel),
        )
        highest = exp_pair(max(logs[0], logs[1], logs[2], logs[3]))[0]
        if highest <= accuracy.floor:
            out[channel] = exp_pair(logs[1])[0]
            continue
        last_term = total_of(logs * four_at(space.anchor_weights, _IN_LAST_TERM, 0))
        if not abs(last_term) <= allowed + accuracy.floor / highest:
            return False
        out[channel] = exp_pair(total_of(logs * four_at(space.anchor_weights, _IN_CUBIC, 0)))[0]
    out[larger] = 1 - out[WHOLE + BROKEN - larger]
    return True
