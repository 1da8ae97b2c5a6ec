"""Growth without load interaction: the block's mean rate, integrated over size.

With c the size and a the depth, the variable of integration is s = (ln c + ln a) / 2, which rises
even while one tip stands still. The state is u = ln(a/c) and the number of blocks, n. If one block
raises ln c by Δc and ln a by Δa, then

    du/ds = 2 (Δa − Δc) / (Δa + Δc)        dn/ds = 2 / (Δa + Δc)

A through crack has Δa = Δc. These are integrated by fourth-order Runge-Kutta steps, so the work
depends on how far the crack grows, and not on how long it takes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core import jit
from riskengine.fracture.geometry import Array, Shape
from riskengine.fracture.geometry_kernels import alphas, row_after
from riskengine.fracture.law_kernels import GROWTH, WORK_ROWS, growth, load
from riskengine.fracture.laws import Law

# The columns of a step: s, u and the blocks at its end; du/ds and dn/ds at its start, and at its
# end; and whether it ends on a kink, which is a row of the shape's table or the breakthrough.
S, U, BLOCKS, U_START, BLOCKS_START, U_END, BLOCKS_END, IS_KINK = range(8)
_LONGEST_STEP = 0.15
# A step's slopes may bend by this share, which leaves an error of about its square over 25.
_BEND = 2e-4
# With this many rows in a block, fewer steps are worth an error of a few parts in 100,000.
_MANY = 100
_BEND_OF_MANY = 8e-3
# Values of s that are this close count as equal.
_NEAR = 1e-11


class _StepStart(NamedTuple):
    """Where a step starts, and the slopes du/ds and dn/ds there."""

    s: float
    u: float
    u_slope: float
    n_slope: float
    is_through: bool


class _StepEnd(NamedTuple):
    """What one Runge-Kutta step gives."""

    u_change: float
    n_slope_sum: float
    """The weighted sum of dn/ds, which the step's length over 6 turns into blocks."""
    u_slope: float
    """du/ds at the end."""
    n_slope: float
    """dn/ds at the end."""
    alpha: float
    """The larger K/σ at the end."""
    bend: float
    """How far the slopes are from straight, over what is allowed. Above 1, the step is too long."""
    is_stopped: bool
    """Whether the crack stops growing somewhere in the step."""


@jit.inner
def _block(law: Law, work: Array, alpha: float, size: float) -> float:
    """The growth of ln size in one block."""
    count = work.shape[1]
    growth(law, work, count, alpha, size)
    # Four sums, so that the additions do not wait for each other.
    a = b = c = d = 0.0
    for i in range(0, count - 3, 4):
        a, b = a + work[GROWTH, i], b + work[GROWTH, i + 1]
        c, d = c + work[GROWTH, i + 2], d + work[GROWTH, i + 3]
    for i in range(count - count % 4, count):
        a += work[GROWTH, i]
    return (a + b + c + d) / size


@jit.inner
def _slopes(
    shape: Shape, law: Law, works: tuple[Array, Array], s: float, u: float, is_through: bool
) -> tuple[float, float, float]:
    """du/ds, dn/ds (which is infinite if nothing grows), and the larger K/σ."""
    size, depth = math.exp(s - u / 2), math.exp(s + u / 2)
    along, down = alphas(shape, size, depth, is_through)
    longer = _block(law, works[0], along, size)
    deeper = longer if is_through else _block(law, works[1], down, depth)
    if longer + deeper < 1e-200:
        return 0.0, math.inf, max(along, down)
    return 2 * (deeper - longer) / (longer + deeper), 2 / (longer + deeper), max(along, down)


@jit.leaf
def _trial_step(
    shape: Shape, law: Law, works: tuple[Array, Array], start: _StepStart, h: float
) -> _StepEnd:
    """One Runge-Kutta step of length `h`. u1 to u4 are its four du/ds, and n1 to n4 its dn/ds."""
    s, u, u1, n1, is_through = start
    u2, n2, _ = _slopes(shape, law, works, s + h / 2, u + h / 2 * u1, is_through)
    u3, n3 = u2, n2
    if not is_through:
        u3, n3, _ = _slopes(shape, law, works, s + h / 2, u + h / 2 * u2, False)
    # Just short of the end, so that a step in the table there is not seen yet.
    inside = s + h - min(10 * _NEAR, h / 2)
    u4, n4, alpha = _slopes(shape, law, works, inside, u + h * u3, is_through)
    u_change = h / 6 * (u1 + 2 * (u2 + u3) + u4)
    allowed = _BEND if works[0].shape[1] < _MANY else _BEND_OF_MANY
    bend = abs(n1 + n4 - n2 - n3) / (n2 + n3) * 2 + abs(u1 + u4 - u2 - u3) / 2
    bend = bend / (allowed * max(1.0, math.sqrt(0.02 / h)))
    is_stopped = math.isinf(n2 + n3 + n4)
    return _StepEnd(u_change, n1 + 2 * (n2 + n3) + n4, u4, n4, alpha, bend, is_stopped)


@jit.leaf
def _accepted_step(
    shape: Shape,
    law: Law,
    works: tuple[Array, Array],
    start: _StepStart,
    wanted: float,
    log_kink: float,
) -> tuple[_StepEnd, float, float]:
    """A step, its length, and the length to try for the next one.

    It is shortened from `wanted` until it is accurate, and until it passes neither the size whose
    logarithm is `log_kink` nor the breakthrough.
    """
    s, u, u1, _, is_through = start
    to_kink = log_kink - (s - u / 2)
    to_far_face = math.inf if is_through else math.log(shape.thickness) - (s + u / 2)
    h = min(wanted, to_kink / max(1 - u1 / 2, 1e-9), to_far_face / max(1 + u1 / 2, 1e-9))
    # One tip may switch on and off at its threshold for ever, so steps have a least length.
    shortest = 1e-7 if is_through else 1e-4
    while True:
        step = _trial_step(shape, law, works, start, h)
        turn = step.u_change
        overshoot = max((h - turn / 2 - _NEAR) / to_kink, (h + turn / 2 - _NEAR) / to_far_face)
        if (step.is_stopped or step.bend > 1) and h > shortest:
            h = wanted = h / 2 if step.is_stopped else h * max(0.8 / math.sqrt(step.bend), 0.2)
        elif overshoot > 1 and not step.is_stopped:
            h = h / overshoot - _NEAR / 2
        else:
            break
    # A step that a kink cut short says nothing of how long the next can be.
    if h >= 0.999 * wanted:
        wanted = h * min(0.8 / math.sqrt(step.bend + 1e-9), 2.0)
        wanted = min(max(wanted, shortest), _LONGEST_STEP)
    return step, h, wanted


@jit.leaf
def _log_next_kink(shape: Shape, log_size: float, log_end: float) -> float:
    """The logarithm of the next size in the shape's table, or `log_end` if that is sooner."""
    row = row_after(shape.sizes, math.exp(log_size + 10 * _NEAR))
    return min(math.log(shape.sizes[row]), log_end) if row < shape.sizes.size else log_end


@jit.kernel
def integrate(
    shape: Shape, law: Law, cycles: Array, start: float, end: float, unstable: float
) -> tuple[Array, bool]:
    """A row for each step from the size `start`, and whether the crack stopped growing.

    The first row is the start. They end at the size `end`, or once K/σ has reached `unstable`.
    """
    # One work array for each tip: along the surface, and in depth.
    works = np.zeros((WORK_ROWS, len(cycles))), np.zeros((WORK_ROWS, len(cycles)))
    load(law, cycles, works[0])
    load(law, cycles, works[1])
    is_through = shape.aspect == 0 or shape.aspect * start >= shape.thickness
    u = 0.0 if shape.aspect == 0 else math.log(shape.aspect)
    s, blocks, wanted = math.log(start) + u / 2, 0.0, _LONGEST_STEP / 4
    log_end, log_thickness = math.log(end), math.log(shape.thickness)
    steps = [(s, u, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)]
    is_at_kink, is_stopped = True, False
    u1 = n1 = 0.0
    while s - u / 2 < log_end - 10 * _NEAR:
        if is_at_kink:
            # Just past the kink, so that a step in the table is seen from its far side.
            u1, n1, alpha = _slopes(shape, law, works, s + 10 * _NEAR, u, is_through)
            is_stopped = math.isinf(n1)
            if is_stopped or alpha >= unstable:
                break
        log_kink = _log_next_kink(shape, s - u / 2, log_end)
        here = _StepStart(s, u, u1, n1, is_through)
        step, h, wanted = _accepted_step(shape, law, works, here, wanted, log_kink)
        is_stopped = step.is_stopped
        if is_stopped:
            break
        s, u, blocks = s + h, u + step.u_change, blocks + h / 6 * step.n_slope_sum
        breaks_through = not is_through and s + u / 2 > log_thickness - 10 * _NEAR
        is_at_kink = breaks_through or s - u / 2 > log_kink - 10 * _NEAR
        kink_flag = 1.0 if is_at_kink else 0.0
        steps.append((s, u, blocks, u1, n1, step.u_slope, step.n_slope, kink_flag))
        if step.alpha >= unstable:
            break
        is_through = is_through or breaks_through
        u1, n1 = step.u_slope, step.n_slope
    table = np.empty((len(steps), 8))
    for i, row in enumerate(steps):
        for j in range(8):
            table[i, j] = row[j]
    return table, is_stopped
