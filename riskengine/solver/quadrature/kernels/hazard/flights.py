"""The cumulative hazard: the sum of λ over a part's earlier flights, for one toughness (Eq. 3).

A part's *path* is its legs, from the latest back. Flights are counted back from the end of a leg:
flight x ends at the age `leg.age` − x × `leg.speed`. The flights that fall in one cell of strength
make a *block*, and are summed by Gauss's rule for sums (Eq. 5).
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.hazard.crack import (
    certain_level,
    hazard_at,
    hazard_of,
    level_of,
)
from riskengine.solver.quadrature.kernels.hazard.strength import (
    alpha_at,
    ceiling_at,
    cell_at,
    place_in,
)
from riskengine.solver.quadrature.kernels.records import CERTAIN, FAR, STEP, Accuracy, Records, Row

BLOCK = np.dtype(
    [
        (name, "f8")
        for name in (
            # Its first and last whole flight, and where its cell begins and ends among flights.
            *("first", "last", "near", "far", "log_count"),
            # The u in its cell of flight 0, and the fall in u from one flight to the one before.
            *("origin", "stride"),
            # 1/α and the ceiling at the rule's three nodes, and the weights of the nodes.
            *("inverse0", "inverse1", "inverse2", "ceiling0", "ceiling1", "ceiling2"),
            *("outer_weight", "middle_weight"),
            # The range of 1/α and of the ceiling, from `near` to `far`.
            *("least_inverse", "most_inverse", "least_ceiling", "most_ceiling"),
            # The lowest of each in this block or an earlier one.
            *("earlier_inverse", "earlier_ceiling"),
            # The flights to add for a step at its far end (Eq. 6).
            "step_share",
        )
    ]
    + [("cell", "i8")],
    align=True,
)

# No part survives a cumulative hazard of this much, at any accuracy that is asked for.
FATAL = 110.0
# Above this hazard in one flight, a step is never averaged over the flights' phase.
_LARGEST_AVERAGED = 3.0
# With a fixed toughness there are few sums to do, and each goes this many e-folds further back.
_DEEPER_IF_FIXED = 12.0


@leaf
def rule_for_sum(count: float) -> tuple[float, float]:
    """Eq. 5: the flights from the middle node to an outer one, and that one's weight."""
    if count < 1.5:
        return 0.0, 0.0
    square = (3 * count * count - 7) / 20
    return math.sqrt(square), count * (count * count - 1) / (24 * square)


@leaf
def begin_blocks(cells: Records, leg: Row, first_flight: float, first_block: int) -> None:
    """Get ready to sum a leg's flights from `first_flight` back. Blocks are laid as needed."""
    leg.first_block = leg.end_block = first_block
    leg.next_flight = leg.next_near = first_flight
    leg.next_cell = cell_at(cells, leg, leg.age - first_flight * leg.speed)
    # The first cell's hazard is mostly too small to count, however many flights it holds.
    oldest = cells[leg.first_cell]
    is_benign = oldest.alpha0 <= 1e-100 and oldest.ceiling0 >= FAR
    exposed = (leg.age - oldest.end) / leg.speed + 2 if is_benign else leg.flights
    leg.log_exposed = math.log(max(min(exposed, leg.flights), 1.0))


@inner
def _lay_block(cells: Records, leg: Row, block: Row) -> None:
    """Make `block` the leg's next one back."""
    cell, first, near = cells[leg.next_cell], leg.next_flight, leg.next_near
    far, last_flight = max((leg.age - cell.start) / leg.speed, near), leg.flights - 1
    block.cell, block.near, block.far = leg.next_cell, near, min(far, last_flight)
    block.first, block.last = first, min(np.floor(far), last_flight)
    block.origin = place_in(cell, leg.age)
    block.stride = 2 * leg.speed / (cell.end - cell.start)
    _sample(cell, block)
    block.earlier_inverse, block.earlier_ceiling = 1 / cell.highest_alpha, cell.lowest_ceiling
    block.log_count = math.log(max(block.last - first + 1, 1.0))
    block.step_share = 0.0
    if leg.averages_steps and cell.opens_with == STEP and leg.exact_flights <= far < last_flight:
        block.step_share = far - np.floor(far) - 0.5
    leg.next_cell, leg.next_flight, leg.next_near = leg.next_cell - 1, block.last + 1, far
    leg.end_block += 1


@leaf
def _place(block: Row, flight: float) -> float:
    return float(min(max(block.origin - block.stride * flight, -1.0), 1.0))


@leaf
def _sample(cell: Row, block: Row) -> None:
    count, middle = block.last - block.first + 1, (block.first + block.last) / 2
    reach, weight = rule_for_sum(count)
    block.outer_weight, block.middle_weight = weight, count - 2 * weight
    u0, u1, u2 = _place(block, middle - reach), _place(block, middle), _place(block, middle + reach)
    block.inverse0, block.ceiling0 = 1 / alpha_at(cell, u0), ceiling_at(cell, u0)
    block.inverse1, block.ceiling1 = 1 / alpha_at(cell, u1), ceiling_at(cell, u1)
    block.inverse2, block.ceiling2 = 1 / alpha_at(cell, u2), ceiling_at(cell, u2)
    near, far = _place(block, block.near), _place(block, block.far)
    a, b = 1 / alpha_at(cell, near), 1 / alpha_at(cell, far)
    block.least_inverse, block.most_inverse = min(a, b), max(a, b)
    a, b = ceiling_at(cell, near), ceiling_at(cell, far)
    block.least_ceiling, block.most_ceiling = min(a, b), max(a, b)


@leaf
def summed_hazard(
    loads: Array,
    cells: Records,
    blocks: Records,
    leg: Row,
    toughness: float,
    exact_flights: float,
    accuracy: Accuracy,
) -> float:
    """The sum of λ, less the leg's background, over a leg's blocks. It stops at `FATAL`.

    Where the cutoff is passed within the last `exact_flights`, the flights are counted exactly.
    """
    total, negligible = 0.0, accuracy.least_level
    # A block whose sum is under this share of another's, in ln, is left out.
    depth = accuracy.log_error - (1 if leg.toughness >= 0 else _DEEPER_IF_FIXED)
    if leg.background:
        depth = -1e3
    for index in range(leg.first_block, blocks.size):
        block = blocks[index]
        if index == leg.end_block:
            if leg.next_flight > leg.flights - 1 or leg.next_cell < leg.first_cell:
                break
            _lay_block(cells, leg, block)
        if block.step_share:
            total += block.step_share * _jump(loads, cells, leg, block, toughness)
        weakest = min(toughness * block.least_inverse, block.least_ceiling)
        highest = level_of(loads, leg, weakest)
        if weakest >= leg.cutoff or highest + block.log_count < negligible:
            ever = min(toughness * block.earlier_inverse, block.earlier_ceiling)
            if ever >= leg.cutoff or level_of(loads, leg, ever) + leg.log_exposed < negligible:
                break
            continue
        strongest = min(toughness * block.most_inverse, block.most_ceiling)
        lowest = level_of(loads, leg, strongest)
        is_cut = strongest >= leg.cutoff and block.most_ceiling > 1.01 * leg.cutoff
        if is_cut or highest - lowest > accuracy.hazard_e_folds:
            cell = cells[block.cell]
            total += _uneven_block(loads, cell, leg, block, toughness, exact_flights, accuracy)
            if total > 1e-300:
                negligible = max(negligible, math.log(total) + depth)
        elif block.last >= block.first:
            a = level_of(loads, leg, min(toughness * block.inverse0, block.ceiling0))
            b = level_of(loads, leg, min(toughness * block.inverse1, block.ceiling1))
            c = level_of(loads, leg, min(toughness * block.inverse2, block.ceiling2))
            total += _weighted(leg, block.outer_weight, block.middle_weight, a, b, c)
            negligible = max(negligible, min(b, 0.0) + block.log_count + depth)
        if total >= FATAL:
            return FATAL
    return max(total, 0.0)


@leaf
def _weighted(leg: Row, outer: float, middle: float, a: float, b: float, c: float) -> float:
    """Eq. 5, from the levels at its three nodes."""
    sides = hazard_of(leg, a) + hazard_of(leg, c) - 2 * leg.background
    return float(max(outer * sides + middle * (hazard_of(leg, b) - leg.background), 0.0))


@inner
def _jump(loads: Array, cells: Records, leg: Row, block: Row, toughness: float) -> float:
    """The rise in λ at the step that starts a block's cell, or 0 if it is too large to average."""
    later, earlier = cells[block.cell], cells[block.cell - 1]
    after = hazard_at(loads, leg, min(toughness / alpha_at(later, -1.0), ceiling_at(later, -1.0)))
    before = hazard_at(
        loads, leg, min(toughness / alpha_at(earlier, 1.0), ceiling_at(earlier, 1.0))
    )
    return after - before if max(after, before) < _LARGEST_AVERAGED else 0.0


@leaf
def _level(loads: Array, cell: Row, leg: Row, block: Row, toughness: float, flight: float) -> float:
    u = _place(block, flight)
    return level_of(loads, leg, min(toughness / alpha_at(cell, u), ceiling_at(cell, u)))


@inner
def _uneven_block(
    loads: Array,
    cell: Row,
    leg: Row,
    block: Row,
    toughness: float,
    exact_flights: float,
    accuracy: Accuracy,
) -> float:
    """The sum over a block in which the cutoff is passed, or λ changes too fast for one rule."""
    first, last, total = block.first, block.last, 0.0
    if block.most_ceiling > 1.01 * leg.cutoff and toughness * block.most_inverse >= leg.cutoff:
        alpha = toughness / leg.cutoff
        crossing = _flight_of_alpha(cell, block, alpha)
        is_later_exposed = alpha_at(cell, _place(block, block.near)) > alpha
        # The nearest whole flight is tested itself, since rounding could put it on the wrong side.
        nearest = min(max(np.rint(crossing), first), last)
        is_nearest_exposed = alpha_at(cell, _place(block, nearest)) > alpha
        if is_later_exposed:
            last = nearest if is_nearest_exposed else nearest - 1
            share = crossing - max(last, first - 1) - 0.5
        else:
            first = max(nearest if is_nearest_exposed else nearest + 1, block.first)
            share = first - crossing - 0.5
        if crossing >= exact_flights and leg.cutoff_hazard < _LARGEST_AVERAGED:
            total = share * leg.cutoff_hazard
    if last < first:
        return total

    # Go from the end of highest hazard, in runs of flights that one rule can follow.
    at_first = _level(loads, cell, leg, block, toughness, first)
    at_last = _level(loads, cell, leg, block, toughness, last)
    flight, direction, level = (
        (first, 1.0, at_first) if at_first >= at_last else (last, -1.0, at_last)
    )
    left, run = last - first + 1, last - first + 1
    negligible = max(min(level, certain_level(leg)) + math.log(accuracy.error / left), -200.0)
    while left > 0 and total < FATAL and level > negligible:
        if level >= certain_level(leg) + 1:
            return CERTAIN
        run = min(run, left)
        reach, weight = rule_for_sum(run)
        middle = flight + direction * (run - 1) / 2
        a = _level(loads, cell, leg, block, toughness, middle - direction * reach)
        c = _level(loads, cell, leg, block, toughness, middle + direction * reach)
        excess = abs(level - c) / (0.89 * accuracy.hazard_e_folds)
        if run > 3 and excess > 1:
            run = max(np.floor(run / min(1.1 * excess, 1e3)), 3.0)
            continue
        b = _level(loads, cell, leg, block, toughness, middle)
        total += _weighted(leg, weight, run - 2 * weight, a, b, c)
        flight, left, run = flight + direction * run, left - run, 2 * run
        if left > 0:
            level = _level(loads, cell, leg, block, toughness, flight)
    return total


@leaf
def _flight_of_alpha(cell: Row, block: Row, alpha: float) -> float:
    """The flight, not a whole one, at which K/σ has a value that it passes in a block."""
    near, far = block.near, block.far
    at_near = alpha_at(cell, _place(block, near)) - alpha
    at_far = alpha_at(cell, _place(block, far)) - alpha
    flight = near
    # The Illinois form of the rule of false position.
    for _ in range(40):
        if at_near == at_far:
            break
        earlier, flight = flight, (near * at_far - far * at_near) / (at_far - at_near)
        value = alpha_at(cell, _place(block, flight)) - alpha
        if value == 0 or abs(flight - earlier) < 1e-3:
            break
        if (value > 0) == (at_far > 0):
            at_near /= 2
        else:
            near, at_near = far, at_far
        far, at_far = flight, value
    return float(flight)
