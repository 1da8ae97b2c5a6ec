"""Growth under the generalised Willenborg model, with the cycles in their order.

A cycle's plastic zone is ρ = (Kmax / flow)² / π. `edge` is the farthest that any zone so far has
reached. A cycle at the size c whose own zone stops short of it loses Kr from both Kmax and Kmin:

    Kr = (1 − Kth/Kmax) / (shut-off − 1) × (flow √(π (edge − c)) − Kmax)

So the edge is all that a tip needs to remember of earlier overloads.

Two things save time. Rows of the block are taken in runs, over which the crack grows by a small
share of its zone. Within a run the crack is held at its expected middle size, so that all its rates
can be found at once. And where successive blocks grow the crack alike, many are leapt over.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core import jit
from riskengine.fracture.geometry import Array, Shape
from riskengine.fracture.geometry_kernels import alphas, row_after
from riskengine.fracture.law_kernels import COUNT, GROWTH, PEAK, VALLEY, WORK_ROWS, growth, prepare
from riskengine.fracture.laws import Law, Willenborg

ENDED, STOPPED, TOO_LONG = range(3)
# A run has at most this many rows, and grows the crack by at most this share of its largest zone.
_LONGEST_RUN = 256
_RUN_GROWTH = 1e-3
# A knot of the history is kept each time that the crack has grown by this share.
_KNOT_SPACING = 1e-3
# One leap grows the crack by at most this share of its size.
_LONGEST_LEAP = 4e-3
# `tips` has a row for the tip at the surface, and one for the deepest point. Its columns are the
# size, the far edge of the plastic zones, the growth in the last run, and the size as the block
# began.
_SIZE, _EDGE, _LAST_RUN, _AT_BLOCK = range(4)


class Stops(NamedTuple):
    """What ends the growth, whichever comes first."""

    size: float
    alpha: float
    """The K/σ at which growth is unstable."""
    cycles: float
    rows: float
    """The rows of the spectrum applied, which measures the work done."""


@jit.inner
def _retarded(
    law: Law, model: Willenborg, work: Array, count: int, alpha: float, size: float, edge: float
) -> None:
    """Turn a run's stresses into K, less the reduction Kr, and fill in its growth."""
    # `needed` is the K whose zone would just reach the edge. GROWTH holds it for the moment.
    needed = model.flow * math.sqrt(math.pi * max(edge - size, 0.0))
    for i in range(count):
        needed = max(needed, alpha * work[PEAK, i])
        work[GROWTH, i] = needed
    share = 1 / (model.shutoff - 1)
    for i in range(count):
        peak = max(alpha * work[PEAK, i], 1e-300)
        reduction = share * (1 - model.threshold / peak) * (work[GROWTH, i] - peak)
        is_open = min(peak, peak - reduction) > model.threshold
        work[PEAK, i] = peak - reduction if is_open else 0.0
        work[VALLEY, i] = alpha * work[VALLEY, i] - reduction if is_open else 0.0
    prepare(law, work, count)
    growth(law, work, count, 1.0, size)


@jit.inner
def _rows_within(work: Array, count: int, room: float) -> tuple[int, float]:
    """How many of a run's rows grow the crack by `room` or less, and the share of the next."""
    for i in range(count):
        if work[GROWTH, i] > room:
            return i, room / work[GROWTH, i]
        room -= work[GROWTH, i]
    return count, 0.0


@jit.inner
def _advance(tip: Array, work: Array, peaks: Array, row: int, count: int, zone: float) -> float:
    """Apply a run to a tip, and return its cycles. A stress σ has a zone of `zone` · σ²."""
    size, edge, cycles = tip[_SIZE], tip[_EDGE], 0.0
    for i in range(count):
        peak, grown = max(peaks[row + i], 0.0), work[GROWTH, i]
        before_last = grown - grown / work[COUNT, i] if work[COUNT, i] > 1 else 0.0
        edge = max(edge, size + before_last + zone * peak * peak)
        size, cycles = size + grown, cycles + work[COUNT, i]
    # The next run's middle size is guessed from this. A single cycle's rate is that of the size it
    # starts at, so a run of one cycle counts for nothing.
    tip[_LAST_RUN] = (size - tip[_SIZE]) * max(1 - 1 / cycles, 0.0)
    tip[_SIZE], tip[_EDGE] = size, edge
    return cycles


@jit.inner
def _leap(shape: Shape, tips: Array, blocks: float, end: float, is_through: bool) -> float:
    """Repeat the last block's growth up to `blocks` times, and return how many that was."""
    longer, deeper = tips[0, _SIZE] - tips[0, _AT_BLOCK], tips[1, _SIZE] - tips[1, _AT_BLOCK]
    size, depth = tips[0, _SIZE], tips[1, _SIZE]
    row = row_after(shape.sizes, size)
    if row != row_after(shape.sizes, tips[0, _AT_BLOCK]):
        return 0.0
    kink = min(shape.sizes[row], end) if row < shape.sizes.size else end
    # A leap stops short of any kink, since its time is corrected from the blocks at its two ends.
    blocks = min(blocks, (kink - size) / max(longer, 1e-300) - 2)
    if not is_through:
        blocks = min(blocks, (shape.thickness - depth) / max(deeper, 1e-300) - 2)
    if blocks < 2:
        return 0.0
    before = alphas(shape, size, depth, is_through)
    after = alphas(shape, size + blocks * longer, depth + blocks * deeper, is_through)
    for t in range(2):
        # The zone ahead of the tip grows as K².
        ahead = (tips[t, _EDGE] - tips[t, _SIZE]) * (after[t] / max(before[t], 1e-300)) ** 2
        tips[t, _SIZE] += blocks * (deeper if t else longer)
        tips[t, _EDGE] = max(tips[t, _EDGE], tips[t, _SIZE] + ahead)
    return blocks


@jit.leaf
def _load_run(work: Array, columns: Array, row: int, count: int, cycles_left: float) -> None:
    """Copy `count` rows of the block into a work array. The first has `cycles_left` to apply."""
    for i in range(count):
        work[PEAK, i], work[VALLEY, i] = columns[0, row + i], columns[1, row + i]
        work[COUNT, i] = columns[2, row + i]
    work[COUNT, 0] = cycles_left


@jit.leaf
def _pace(tips: Array, is_through: bool) -> float:
    """The growth in the block just ended, as a share of the size, at the faster tip."""
    pace = 1 - tips[0, _AT_BLOCK] / tips[0, _SIZE]
    if not is_through:
        pace = max(pace, 1 - tips[1, _AT_BLOCK] / tips[1, _SIZE])
    return float(pace)


@jit.leaf
def _is_knot_due(tips: Array, last_knot: tuple[float, float, float]) -> bool:
    _, size, depth = last_knot
    grown = max(tips[0, _SIZE] / size, tips[1, _SIZE] / max(depth, 1e-300))
    return bool(grown > 1 + _KNOT_SPACING)


@jit.kernel
def apply_cycles(
    shape: Shape,
    law: Law,
    model: Willenborg,
    columns: Array,
    start: float,
    stops: Stops,
    may_leap: bool,
) -> tuple[Array, int]:
    """Rows of (cycles, size, depth) from the size `start`, and the code of why they end.

    `columns` is the block, transposed: its peaks, its valleys and its counts.
    """
    end, peaks, counts = stops.size, columns[0], columns[2]
    works = np.zeros((WORK_ROWS, _LONGEST_RUN)), np.zeros((WORK_ROWS, _LONGEST_RUN))
    tips = np.zeros((2, 4))
    tips[0, _SIZE] = tips[0, _AT_BLOCK] = start
    tips[1, _SIZE] = tips[1, _AT_BLOCK] = start * shape.aspect
    is_through = shape.aspect == 0 or tips[1, _SIZE] >= shape.thickness
    highest = block_cycles = 0.0
    for i in range(peaks.size):
        highest, block_cycles = max(highest, peaks[i]), block_cycles + counts[i]
    zone_per_k_squared = 1 / (math.pi * model.flow**2)
    knots = [(0.0, start, tips[1, _SIZE])]
    cycles, rows_applied, outcome = 0.0, 0.0, ENDED
    # The next run starts at `row`, of which `cycles_left` are still to be applied.
    row, cycles_left, run_length = 0, counts[0], 8
    # The whole blocks applied since the start or the breakthrough, and the blocks last leapt over.
    flown, leapt = 0, 0.0
    # As shares of the size: the growth in the last block, and the most that a leap may add.
    last_pace, stride = 0.0, 0.0

    while tips[0, _SIZE] < end:
        # 1. Find K/σ at the run's expected middle size.
        active = 1 if is_through else 2
        size = tips[0, _SIZE] + tips[0, _LAST_RUN] / 2
        depth = tips[1, _SIZE] + tips[1, _LAST_RUN] / 2
        alpha = alphas(shape, size, depth, is_through)
        if max(alpha[0], alpha[1]) >= stops.alpha:
            tips[0, _SIZE], tips[1, _SIZE] = size, depth
            break

        # 2. Find each row's growth, and cut the run where either tip would grow too far.
        count = min(run_length, peaks.size - row)
        whole, share = count, 0.0
        for t in range(active):
            work, middle = works[t], depth if t else size
            _load_run(work, columns, row, count, cycles_left)
            _retarded(law, model, work, count, alpha[t], middle, tips[t, _EDGE])
            zone = zone_per_k_squared * (alpha[t] * highest) ** 2
            room = _RUN_GROWTH * min(max(zone, 1e-3 * middle), middle)
            fits, part = _rows_within(work, count, room)
            if fits + part < whole + share:
                whole, share = fits, part
        taken, rest = whole, 0.0
        if whole < count:
            # The row that is cut gives the run whole cycles, and keeps the `rest`. A run has at
            # least one cycle, or it would never get any further.
            in_row = works[0][COUNT, whole]
            part = min(max(np.floor(share * in_row), 0.0 if whole else 1.0), in_row)
            rest, taken = in_row - part, whole + 1 if part > 0 else whole
            for t in range(active):
                works[t][GROWTH, whole] *= part / in_row
                works[t][COUNT, whole] = part

        # 3. Apply the run to each tip.
        before, done = tips[0, _SIZE], 0.0
        for t in range(active):
            zone = zone_per_k_squared * alpha[t] ** 2
            done = _advance(tips[t], works[t], peaks, row, taken, zone)
            tips[t, _LAST_RUN] = min(tips[t, _LAST_RUN], _RUN_GROWTH * tips[t, _SIZE])
        if tips[0, _SIZE] > end:
            done *= (end - before) / (tips[0, _SIZE] - before)
            tips[0, _SIZE] = end
        cycles, rows_applied = cycles + done, rows_applied + count
        row += whole if rest else taken
        # Double the next run if all of this one was used. Otherwise round it up to eights.
        run_length = min(2 * run_length if whole == count else (whole + 8) // 8 * 8, _LONGEST_RUN)
        breaks_through = not is_through and tips[1, _SIZE] >= shape.thickness
        if breaks_through:
            is_through, flown = True, 0

        # 4. At the end of the block, leap over the blocks that would be alike.
        if row == peaks.size:
            pace = _pace(tips, is_through)
            if pace < 1e-14:
                outcome = STOPPED
                break
            # The last leap was timed at the pace before it. Correct that to the mean of both ends.
            cycles += leapt * block_cycles * (last_pace / pace / (1 + leapt * last_pace) - 1) / 2
            is_steady = abs(pace - last_pace) < 0.01 * pace
            stride = min(max(2 * stride, 4 * pace) if is_steady else stride / 4, _LONGEST_LEAP)
            row, flown, last_pace, leapt = 0, flown + 1, pace, 0.0
            if may_leap and is_steady and flown > 2:
                leapt = _leap(shape, tips, stride / pace, end, is_through)
                cycles += leapt * block_cycles
            tips[0, _AT_BLOCK], tips[1, _AT_BLOCK] = tips[0, _SIZE], tips[1, _SIZE]
        cycles_left = rest if rest else counts[row]

        # 5. Record the history. In the block after a leap, the time is still to be corrected.
        if cycles > stops.cycles or rows_applied > stops.rows:
            outcome = TOO_LONG
            break
        is_timed = row == 0 or not leapt
        if breaks_through or (is_timed and _is_knot_due(tips, knots[-1])):
            knots.append((cycles, tips[0, _SIZE], tips[1, _SIZE]))

    if cycles > knots[-1][0] or tips[0, _SIZE] > knots[-1][1]:
        knots.append((cycles, tips[0, _SIZE], tips[1, _SIZE]))
    table = np.empty((len(knots), 3))
    for i, knot in enumerate(knots):
        table[i, 0], table[i, 1], table[i, 2] = knot
    return table, outcome
