"""Growth without load interaction: the block's mean rate, integrated over size.

The variable is s, the mean of ln size and ln depth, which rises even while one tip stands still.
The state is u = ln(depth / size) and the number of blocks. So the work depends on how far the
crack grows, and not on how long it takes.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core import jit
from riskengine.fracture.geometry import Array, Shape
from riskengine.fracture.geometry_kernels import alphas, row_after
from riskengine.fracture.law_kernels import GROWTH, WORK_ROWS, growth, load
from riskengine.fracture.laws import Law

# The columns of a step: s, u and the blocks at its end, the slopes of the last two at its start
# and its end, and whether it ends on a kink.
S, U, BLOCKS, U_START, BLOCKS_START, U_END, BLOCKS_END, IS_KINK = range(8)
_LONGEST_STEP = 0.15
# A step's slopes may bend by this share, which leaves an error of about its square over 25.
# Where each slope is a long sum, fewer steps are worth an error of a few parts in 100,000.
_BEND, _BEND_OF_MANY, _MANY = 2e-4, 8e-3, 100
_NEAR = 1e-11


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
    """du/ds, the blocks per unit of s (infinite if nothing grows), and the larger K/σ."""
    size, depth = math.exp(s - u / 2), math.exp(s + u / 2)
    along, down = alphas(shape, size, depth, is_through)
    longer = _block(law, works[0], along, size)
    deeper = longer if is_through else _block(law, works[1], down, depth)
    if longer + deeper < 1e-200:
        return 0.0, math.inf, max(along, down)
    return 2 * (deeper - longer) / (longer + deeper), 2 / (longer + deeper), max(along, down)


@jit.kernel
def integrate(
    shape: Shape, law: Law, cycles: Array, start: float, end: float, unstable: float
) -> tuple[Array, bool]:
    """Runge-Kutta steps from the size `start`, and whether the crack stopped growing.

    The first row is the start. They end at the size `end`, or once K/σ has reached `unstable`.
    No step spans a row of the shape's table, or the breakthrough.
    """
    works = np.zeros((WORK_ROWS, len(cycles))), np.zeros((WORK_ROWS, len(cycles)))
    load(law, cycles, works[0])
    load(law, cycles, works[1])
    is_through = shape.aspect == 0 or shape.aspect * start >= shape.thickness
    u = 0.0 if shape.aspect == 0 else math.log(shape.aspect)
    s, blocks, wanted = math.log(start) + u / 2, 0.0, _LONGEST_STEP / 4
    last, wall = math.log(end), math.log(shape.thickness)
    steps = [(s, u, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)]
    is_fresh, is_stopped = True, False
    u1 = n1 = 0.0
    allowed = _BEND if len(cycles) < _MANY else _BEND_OF_MANY
    while s - u / 2 < last - 10 * _NEAR:
        if is_fresh:
            # Just past the kink, so that a step in the table is seen from the right side.
            u1, n1, alpha = _slopes(shape, law, works, s + 10 * _NEAR, u, is_through)
            is_fresh, is_stopped = False, math.isinf(n1)
            if is_stopped or alpha >= unstable:
                break
        row = row_after(shape.sizes, math.exp(s - u / 2 + 10 * _NEAR))
        mark = min(math.log(shape.sizes[row]), last) if row < shape.sizes.size else last
        to_mark = mark - (s - u / 2)
        to_wall = math.inf if is_through else wall - (s + u / 2)
        h = min(wanted, to_mark / max(1 - u1 / 2, 1e-9), to_wall / max(1 + u1 / 2, 1e-9))
        # One tip may switch on and off at its threshold for ever, so its steps have a floor.
        shortest = 1e-7 if is_through else 1e-4
        while True:
            u2, n2, _ = _slopes(shape, law, works, s + h / 2, u + h / 2 * u1, is_through)
            u3, n3 = u2, n2
            if not is_through:
                u3, n3, _ = _slopes(shape, law, works, s + h / 2, u + h / 2 * u2, False)
            inside = s + h - min(10 * _NEAR, h / 2)
            u4, n4, alpha = _slopes(shape, law, works, inside, u + h * u3, is_through)
            turn = h / 6 * (u1 + 2 * (u2 + u3) + u4)
            bend = abs(n1 + n4 - n2 - n3) / (n2 + n3) * 2 + abs(u1 + u4 - u2 - u3) / 2
            bend = bend / (allowed * max(1.0, math.sqrt(0.02 / h)))
            is_stopped = math.isinf(n2 + n3 + n4)
            overshoot = max((h - turn / 2 - _NEAR) / to_mark, (h + turn / 2 - _NEAR) / to_wall)
            if (is_stopped or bend > 1) and h > shortest:
                h = wanted = h / 2 if is_stopped else h * max(0.8 / math.sqrt(bend), 0.2)
            elif overshoot > 1 and not is_stopped:
                h = h / overshoot - _NEAR / 2
            else:
                break
        if is_stopped:
            break
        if h >= 0.999 * wanted:
            wanted = h * min(0.8 / math.sqrt(bend + 1e-9), 2.0)
            wanted = min(max(wanted, shortest), _LONGEST_STEP)
        s, u, blocks = s + h, u + turn, blocks + h / 6 * (n1 + 2 * (n2 + n3) + n4)
        breaks_through = not is_through and s + u / 2 > wall - 10 * _NEAR
        is_fresh = breaks_through or s - u / 2 > mark - 10 * _NEAR
        steps.append((s, u, blocks, u1, n1, u4, n4, 1.0 if is_fresh else 0.0))
        if alpha >= unstable:
            break
        is_through = is_through or breaks_through
        u1, n1 = u4, n4
    table = np.empty((len(steps), 8))
    for i, step in enumerate(steps):
        for j in range(8):
            table[i, j] = step[j]
    return table, is_stopped
