"""Growth under the generalised Willenborg model, with the cycles in their order.

A tip's whole history is the far edge of its plastic zones. The model's K_OL √((edge − c) / ρ_OL)
is the K whose own zone would just reach that edge, so the overload itself need not be kept.

Cycles are taken in runs over which the crack grows by a small share of its zone. Within a run the
crack is held at its expected middle size, so the cycles' rates do not wait for each other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core import jit
from riskengine.fracture.geometry import Array, Shape
from riskengine.fracture.geometry_kernels import alphas, row_after
from riskengine.fracture.law_kernels import COUNT, GROWTH, PEAK, VALLEY, WORK_ROWS, growth, prepare
from riskengine.fracture.laws import Law

ENDED, STOPPED, TOO_LONG = range(3)
_LONGEST_RUN = 256
_RUN_GROWTH = 1e-3
_KNOT_SPACING = 1e-3
# Blocks that are nearly alike are leapt over, by at most this share of the size at a time.
_LONGEST_LEAP = 4e-3
# The rows of a tip's state. LAST_RUN is its growth in the last run.
_SIZE, _EDGE, _LAST_RUN, _AT_BLOCK = range(4)


class Willenborg(NamedTuple):
    """The model's constants. A cycle's zone is (Kmax / `flow`)² / π."""

    shutoff: float
    threshold: float
    flow: float


@jit.inner
def _retarded(
    law: Law, model: Willenborg, work: Array, count: int, alpha: float, size: float, edge: float
) -> None:
    """Turn a run's stresses into effective K, and fill in its growth."""
    reach = model.flow * math.sqrt(math.pi * max(edge - size, 0.0))
    for i in range(count):
        reach = max(reach, alpha * work[PEAK, i])
        work[GROWTH, i] = reach
    share = 1 / (model.shutoff - 1)
    for i in range(count):
        peak = max(alpha * work[PEAK, i], 1e-300)
        lost = share * (1 - model.threshold / peak) * (work[GROWTH, i] - peak)
        is_open = min(peak, peak - lost) > model.threshold
        work[PEAK, i] = peak - lost if is_open else 0.0
        work[VALLEY, i] = alpha * work[VALLEY, i] - lost if is_open else 0.0
    prepare(law, work, count)
    growth(law, work, count, 1.0, size)


@jit.inner
def _fitting(work: Array, count: int, room: float) -> tuple[int, float]:
    """How many of a run's rows fit in `room`, and the share of the next that does."""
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
    # A lone cycle grows at the size that it finds, and not at the middle of its own growth.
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
    mark = min(shape.sizes[row], end) if row < shape.sizes.size else end
    # It stays between two kinks, so that the blocks at both its ends measure one smooth piece.
    blocks = min(blocks, (mark - size) / max(longer, 1e-300) - 2)
    if not is_through:
        blocks = min(blocks, (shape.thickness - depth) / max(deeper, 1e-300) - 2)
    if blocks < 2:
        return 0.0
    before = alphas(shape, size, depth, is_through)
    after = alphas(shape, size + blocks * longer, depth + blocks * deeper, is_through)
    for t in range(2):
        ahead = (tips[t, _EDGE] - tips[t, _SIZE]) * (after[t] / max(before[t], 1e-300)) ** 2
        tips[t, _SIZE] += blocks * (deeper if t else longer)
        tips[t, _EDGE] = max(tips[t, _EDGE], tips[t, _SIZE] + ahead)
    return blocks


@jit.kernel
def follow(
    shape: Shape,
    law: Law,
    model: Willenborg,
    columns: Array,
    span: tuple[float, float, float],
    limits: tuple[float, float],
    leaps: bool,
) -> tuple[Array, int]:
    """Knots of (cycles, size, depth), and why they end. `columns` is the block, transposed.

    `span` is the first size, the last, and the K/σ at which growth is unstable. `limits` are the
    most cycles to reach and the most rows to apply.
    """
    start, end, unstable = span
    peaks, valleys, counts = columns[0], columns[1], columns[2]
    works = np.zeros((WORK_ROWS, _LONGEST_RUN)), np.zeros((WORK_ROWS, _LONGEST_RUN))
    tips = np.zeros((2, 4))
    tips[0, _SIZE] = tips[0, _AT_BLOCK] = start
    tips[1, _SIZE] = tips[1, _AT_BLOCK] = start * shape.aspect
    is_through = shape.aspect == 0 or tips[1, _SIZE] >= shape.thickness
    highest = block = 0.0
    for i in range(peaks.size):
        highest, block = max(highest, peaks[i]), block + counts[i]
    per_square = 1 / (math.pi * model.flow**2)
    knots = [(0.0, start, tips[1, _SIZE])]
    cycles, applied, row, left, run, outcome = 0.0, 0.0, 0, counts[0], 8, ENDED
    flown, leapt, last_pace, stride = 0, 0.0, 0.0, 0.0

    while tips[0, _SIZE] < end:
        active = 1 if is_through else 2
        size = tips[0, _SIZE] + tips[0, _LAST_RUN] / 2
        depth = tips[1, _SIZE] + tips[1, _LAST_RUN] / 2
        alpha = alphas(shape, size, depth, is_through)
        if max(alpha[0], alpha[1]) >= unstable:
            tips[0, _SIZE], tips[1, _SIZE] = size, depth
            break
        count = min(run, peaks.size - row)
        whole, share = count, 0.0
        for t in range(active):
            work = works[t]
            for i in range(count):
                work[PEAK, i], work[VALLEY, i] = peaks[row + i], valleys[row + i]
                work[COUNT, i] = counts[row + i]
            work[COUNT, 0] = left
            middle = depth if t else size
            _retarded(law, model, work, count, alpha[t], middle, tips[t, _EDGE])
            zone = per_square * (alpha[t] * highest) ** 2
            fits, part = _fitting(work, count, _RUN_GROWTH * min(max(zone, 1e-3 * middle), middle))
            if fits + part < whole + share:
                whole, share = fits, part

        taken, rest = whole, 0.0
        if whole < count:
            there = works[0][COUNT, whole]
            part = min(max(np.floor(share * there), 0.0 if whole else 1.0), there)
            rest, taken = there - part, whole + (part > 0)
            for t in range(active):
                works[t][GROWTH, whole] *= part / there
                works[t][COUNT, whole] = part
        before, done = tips[0, _SIZE], 0.0
        for t in range(active):
            done = _advance(tips[t], works[t], peaks, row, taken, per_square * alpha[t] ** 2)
            tips[t, _LAST_RUN] = min(tips[t, _LAST_RUN], _RUN_GROWTH * tips[t, _SIZE])
        if tips[0, _SIZE] > end:
            done *= (end - before) / (tips[0, _SIZE] - before)
            tips[0, _SIZE] = end
        cycles, applied = cycles + done, applied + count
        row += whole if rest else taken
        run = min(2 * run if whole == count else (whole + 8) // 8 * 8, _LONGEST_RUN)
        breaks_through = not is_through and tips[1, _SIZE] >= shape.thickness
        is_through, flown = is_through or breaks_through, 0 if breaks_through else flown

        if row == peaks.size:
            pace = 1 - tips[0, _AT_BLOCK] / tips[0, _SIZE]
            if not is_through:
                pace = max(pace, 1 - tips[1, _AT_BLOCK] / tips[1, _SIZE])
            if pace < 1e-14:
                outcome = STOPPED
                break
            # The leap was timed at the pace before it. Now the mean of both ends is known.
            cycles += leapt * block * (last_pace / pace / (1 + leapt * last_pace) - 1) / 2
            is_steady = abs(pace - last_pace) < 0.01 * pace
            stride = min(max(2 * stride, 4 * pace) if is_steady else stride / 4, _LONGEST_LEAP)
            row, flown, last_pace, leapt = 0, flown + 1, pace, 0.0
            if leaps and is_steady and flown > 2:
                leapt = _leap(shape, tips, stride / pace, end, is_through)
                cycles += leapt * block
            tips[0, _AT_BLOCK], tips[1, _AT_BLOCK] = tips[0, _SIZE], tips[1, _SIZE]
        left = rest if rest else counts[row]

        if cycles > limits[0] or applied > limits[1]:
            outcome = TOO_LONG
            break
        _, last_size, last_depth = knots[-1]
        grown = max(tips[0, _SIZE] / last_size, tips[1, _SIZE] / max(last_depth, 1e-300))
        if breaks_through or (grown > 1 + _KNOT_SPACING and (row == 0 or not leapt)):
            knots.append((cycles, tips[0, _SIZE], tips[1, _SIZE]))

    if cycles > knots[-1][0] or tips[0, _SIZE] > knots[-1][1]:
        knots.append((cycles, tips[0, _SIZE], tips[1, _SIZE]))
    table = np.empty((len(knots), 3))
    for i, knot in enumerate(knots):
        table[i, 0], table[i, 1], table[i, 2] = knot
    return table, outcome
