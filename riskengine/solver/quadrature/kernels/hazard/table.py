"""Hazard tables: the means of Eq. 4 against age.

A leg's *shared table* is for parts that have come along the whole curve in that leg. `history.py`
corrects it for those that have not.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import helper, inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    LOBATTO_U,
    NODES,
    cubic_at,
    cubic_through,
    last_at_most,
    put_sampled,
    sample_age,
)
from riskengine.solver.quadrature.kernels.hazard.anchors import sample_between, take_anchors
from riskengine.solver.quadrature.kernels.hazard.toughness import means_at
from riskengine.solver.quadrature.kernels.hazard.workspace import Workspace, new_workspace
from riskengine.solver.quadrature.kernels.records import (
    BOUNDS,
    BREAKS,
    BREAKS_FIRST,
    BROKEN,
    COMMON_HAZARD,
    CORNER,
    EVERY_FLIGHT,
    FAR,
    MOST_BREAKS,
    MOST_BROKEN,
    MOST_BROKEN_BY_TOUGHNESS,
    MOST_UNSAFE,
    STEP,
    TABLE_CHANNELS,
    WHOLE,
    Accuracy,
    Hazards,
    Records,
    Row,
)

MOST_CELLS = 20_000
_DEEPEST_SPLIT = 60
# A cell is not halved below this share of a flight, times the table's e-folds.
_NARROWEST = 0.03
# From this hazard under the cutoff, first failures settle within a flight of a corner in K/σ.
_SHARP_HAZARD = 0.3
# Broken parts may be counted as whole while they are under this share of a pass's error.
_FEW_BROKEN = 0.1
# Up to this much common hazard, a new part's weight makes up for it (Eq. 12).
MOST_COMMON_HAZARD = 0.3


class Draft(NamedTuple):
    """A table that is being made, from its youngest cell on."""

    edges: Array
    cubics: Array
    """By cell × `TABLE_CHANNELS` + channel, and by power of u."""
    samples: Array
    """By node and channel: the values on the cell that is being tried."""
    waiting: Array
    """The ends of the cells still to try: rows of each channel's value there, and then the age."""
    by_cell: Array
    """For a cohort's own table: a row for each cell of the shared one. See `ratios.py`."""


@helper
def new_draft() -> Draft:
    """Room for any one table."""
    return Draft(
        np.empty(MOST_CELLS + 1),
        np.empty((MOST_CELLS * TABLE_CHANNELS, 4)),
        np.empty((NODES, TABLE_CHANNELS)),
        np.empty((_DEEPEST_SPLIT, TABLE_CHANNELS + 1)),
        np.empty((MOST_CELLS + 2, 6)),
    )


@leaf
def is_resolved(samples: Array, channel: int, floor: float, accuracy: Accuracy) -> bool:
    """Whether a cubic follows a channel: it is nearly a quadratic, or a gentle exponential."""
    a, b = samples[0, channel], samples[1, channel]
    c, d = samples[2, channel], samples[3, channel]
    low, high = min(a, b, c, d), max(a, b, c, d)
    # Errors count for less among the last few survivors.
    ease = 1.0
    if channel != BREAKS and samples[0, WHOLE] < 0.01:
        ease = min(0.5 - math.log(samples[0, WHOLE] + 1e-300) / 9, 2.5)
    roughness = accuracy.roughness * ease**3
    if abs(cubic_through(a, b, c, d)[3]) <= roughness * (low + high) / 2 + floor:
        return True
    if low <= 0 or high > low * math.exp(1.2 * accuracy.table_e_folds * ease):
        return False
    logs = cubic_through(0.0, math.log(b / a), math.log(c / a), math.log(d / a))
    return abs(logs[3]) <= roughness and abs(logs[2]) <= 0.1 * accuracy.table_e_folds**2 * ease


@leaf
def keep_cell(draft: Draft, count: int, end: float) -> int:
    """Make `draft.samples` the next cell. Returns the new count of cells."""
    samples = draft.samples
    for channel in range(TABLE_CHANNELS):
        a, b = samples[0, channel], samples[1, channel]
        c, d = samples[2, channel], samples[3, channel]
        put_sampled(draft.cubics, count * TABLE_CHANNELS + channel, a, b, c, d)
    draft.edges[count + 1] = end
    return count + 1


@inner
def _sample(hazards: Hazards, space: Workspace, legs: int, age: float, out: Array) -> None:
    """The table's channels at one age: from the workspace's anchors if they serve, else exactly."""
    if not (space.has_anchors[0] and sample_between(hazards, space, age, out)):
        means_at(hazards, space, legs, age, False, out)


@inner
def add_cells(
    hazards: Hazards,
    space: Workspace,
    legs: int,
    draft: Draft,
    count: int,
    end: float,
    follows_on: bool,
) -> int:
    """Tabulate from the draft's last edge to `end`, halving until each cell `is_resolved`.

    Errors under `space.floors` do not matter. If it `follows_on`, the values at its start are
    those that ended the last cell. Returns the new count of cells.
    """
    samples, waiting, accuracy = draft.samples, draft.waiting, hazards.accuracy
    start = draft.edges[count]
    narrowest = _NARROWEST * accuracy.table_e_folds * space.path[0].speed
    narrowest = max(narrowest, 1e-9 * min(end - start, abs(end)))
    if not follows_on:
        _sample(hazards, space, legs, sample_age(start, end, -1.0), samples[3])
    depth, splits, is_end_known = 0, 0, False
    waiting[0, TABLE_CHANNELS] = end
    for channel in range(TABLE_CHANNELS):
        samples[0, channel] = samples[3, channel]
    while depth >= 0:
        end = waiting[depth, TABLE_CHANNELS]
        for node in range(1, NODES - is_end_known):
            age = sample_age(start, end, LOBATTO_U[node])
            _sample(hazards, space, legs, age, samples[node] if node < 3 else waiting[depth])
        for channel in range(TABLE_CHANNELS):
            samples[3, channel] = waiting[depth, channel]
        may_split = splits < accuracy.most_splits and depth + 1 < _DEEPEST_SPLIT
        may_split = may_split and end - start > narrowest and count < MOST_CELLS // 2
        if may_split and not (
            is_resolved(samples, BREAKS_FIRST, space.floors[BREAKS_FIRST], accuracy)
            and is_resolved(samples, BREAKS, space.floors[BREAKS], accuracy)
            and is_resolved(samples, WHOLE, space.floors[WHOLE], accuracy)
        ):
            depth, splits, is_end_known = depth + 1, splits + 1, False
            waiting[depth, TABLE_CHANNELS] = (start + end) / 2
            continue
        count, start = keep_cell(draft, count, end), end
        depth, is_end_known = depth - 1, True
        for channel in range(TABLE_CHANNELS):
            samples[0, channel] = samples[3, channel]
    return count


@inner
def add_constant_cell(
    hazards: Hazards,
    space: Workspace,
    legs: int,
    draft: Draft,
    count: int,
    end: float,
    age: float,
    is_point: bool,
) -> int:
    """Add one cell up to `end`, with the values at `age`. Returns the new count of cells."""
    means_at(hazards, space, legs, age, is_point, draft.samples[0])
    for node in range(1, NODES):
        for channel in range(TABLE_CHANNELS):
            draft.samples[node, channel] = draft.samples[0, channel]
    return keep_cell(draft, count, end)


@inner
def _next_jump(cells: Records, leg: Row, index: int, start: float, end: float) -> float:
    """The first age after `start` that is a few whole flights past a step, or else `end`.

    First failures jump at those ages, as one more flight has been flown since the step.
    """
    margin = 1e-6 * leg.speed + 1e-12 * abs(start)
    while index > leg.first_cell:
        cell = cells[index]
        flights = np.floor((start + margin - cell.start) / leg.speed) + 1
        if flights > leg.exact_flights:
            break
        is_sharp = cell.opens_with == CORNER and leg.cutoff_hazard > _SHARP_HAZARD and flights == 1
        if (
            cell.opens_with == STEP or is_sharp
        ) and cell.start + flights * leg.speed < end - margin:
            end = cell.start + flights * leg.speed
        index -= 1
    return float(end)


@leaf
def _is_clear_of_steps(cells: Records, leg: Row, index: int, age: float, speed: float) -> bool:
    """Whether an age in the cell `index` is past the jumps of `_next_jump`, at a speed."""
    while index > leg.first_cell and age - cells[index].start < (leg.exact_flights + 1) * speed:
        kind = cells[index].opens_with
        if kind == STEP or (kind == CORNER and leg.cutoff_hazard > _SHARP_HAZARD):
            return False
        index -= 1
    return True


@inner
def _shared_table(hazards: Hazards, space: Workspace, draft: Draft, anchors: Records) -> int:
    """Draft the shared table of the leg `space.path[0]`. Returns its count of cells.

    If it has `anchors`, it is interpolated between their tables wherever it can be.
    """
    leg, cells = space.path[0], hazards.strength_cells
    if anchors.size:
        take_anchors(space, anchors)
    leg.flights, draft.edges[0], end = EVERY_FLIGHT, -FAR, cells[leg.first_cell].end
    count = add_constant_cell(hazards, space, 1, draft, 0, end, end - 1e-9 * (1 - end), False)
    # After the last cell of strength comes the flight that reaches the critical size.
    for index in range(leg.first_cell + 1, leg.end_cell + 1):
        is_arrival, own = index == leg.end_cell, min(index, leg.end_cell - 1)
        last_age = leg.speed if is_arrival else cells[index].end
        follows_on = not is_arrival and cells[own].opens_with != STEP and own > leg.first_cell + 1
        while draft.edges[count] < last_age:
            start = draft.edges[count]
            end = _next_jump(cells, leg, own, start, last_age)
            space.has_anchors[0] = anchors.size > 0 and not is_arrival
            if space.has_anchors[0]:
                fastest = max(anchors[0].speed, anchors[-1].speed)
                space.has_anchors[0] = _is_clear_of_steps(cells, leg, own, start, fastest)
            if space.has_anchors[0] and anchors[1].first_cell == leg.first_cell:
                # Under the same stress, an anchor's cells are the right size.
                first, anchor_cells = anchors[1].first_edge, anchors[1].cells
                cell = last_at_most(hazards.edges, first, first + anchor_cells, start)
                end = min(end, hazards.edges[cell + 1])
            count = add_cells(hazards, space, 1, draft, count, end, follows_on)
            follows_on = bool(space.has_anchors[0])
    space.has_anchors[0] = False
    return add_constant_cell(hazards, space, 1, draft, count, FAR, 2 * leg.speed, False)


@inner
def _put_bounds(draft: Draft, count: int, leg: Row, accuracy: Accuracy, bounds: Array) -> None:
    """Fill in a table's rows of `Hazards.bounds`."""
    broken = by_toughness = most_breaks = 0.0
    for cell in range(count):
        row, breaks = cell * TABLE_CHANNELS, 0.0
        for u in LOBATTO_U:
            own = cubic_at(draft.cubics, row + BROKEN, u)
            common = cubic_at(draft.cubics, row + COMMON_HAZARD, u)
            # What the quadrature's own error adds to BROKEN is no sign of a weak part.
            excess = own + math.expm1(-common) * (1 + 10 * accuracy.error)
            broken = max(broken, own)
            by_toughness = max(by_toughness, excess if common < MOST_COMMON_HAZARD else 1.0)
            breaks = max(breaks, cubic_at(draft.cubics, row + BREAKS, u))
        bounds[cell, MOST_BROKEN], bounds[cell, MOST_BREAKS] = broken, breaks
        bounds[cell, MOST_BROKEN_BY_TOUGHNESS] = by_toughness
        # While few parts are broken, only the next flight's hazard is missed, less the background.
        most_breaks = max(most_breaks, breaks + math.expm1(-leg.background))
        is_few = broken < _FEW_BROKEN * accuracy.error
        bounds[cell, MOST_UNSAFE] = min(most_breaks, broken) if is_few else broken


@leaf
def bound_at(hazards: Hazards, leg: Row, age: float, column: int) -> float:
    """One of the bounds of a leg's shared table, in the cell that holds an age."""
    cell = last_at_most(hazards.edges, leg.first_edge, leg.first_edge + leg.cells, age)
    return float(hazards.bounds[cell, column])


@kernel
def shared_tables(
    hazards: Hazards, legs: Records, anchors: Records
) -> tuple[Array, Array, Array, float]:
    """The shared table of each of `legs`, whose `first_edge` and `cells` it sets.

    `anchors` has a row for each leg: none, or four legs whose tables `hazards` already holds.
    Returns `edges`, `tables` and `bounds` as `Hazards` holds them, and the count of scores sampled.
    """
    space, draft = new_workspace(hazards), new_draft()
    edges, cubics, bounds = np.empty(0), np.empty((0, 4)), np.empty((0, BOUNDS))
    used = 0
    for index in range(legs.size):
        space.path[0] = legs[index]
        count = _shared_table(hazards, space, draft, anchors[index])

        if used + count + 1 > edges.size:
            room = used + (count + 1) * min(legs.size - index, max(index, 1) * 4)
            edges, cubics, bounds = _enlarged(edges, cubics, bounds, used, room)
        legs[index].first_edge, legs[index].cells = used, count
        for edge in range(count + 1):
            edges[used + edge] = draft.edges[edge]
        for row in range(count * TABLE_CHANNELS):
            for power in range(4):
                cubics[used * TABLE_CHANNELS + row, power] = draft.cubics[row, power]
        _put_bounds(draft, count, legs[index], hazards.accuracy, bounds[used:])
        used += count + 1
    return edges[:used], cubics[: used * TABLE_CHANNELS], bounds[:used], space.work[0]


@helper
def _enlarged(
    edges: Array, cubics: Array, bounds: Array, used: int, room: int
) -> tuple[Array, Array, Array]:
    more = np.zeros(room), np.zeros((room * TABLE_CHANNELS, 4)), np.zeros((room, BOUNDS))
    for edge in range(used):
        more[0][edge] = edges[edge]
        for column in range(BOUNDS):
            more[2][edge, column] = bounds[edge, column]
    for row in range(used * TABLE_CHANNELS):
        for power in range(4):
            more[1][row, power] = cubics[row, power]
    return more
