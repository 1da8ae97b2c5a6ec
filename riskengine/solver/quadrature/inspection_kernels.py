"""A cohort's density, and the kernel that divides it at an inspection.

A cohort is the parts fitted on the same flight: a density over starting age, cubic in each cell.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.jit import kernel, leaf
from riskengine.model.base import Array
from riskengine.solver.quadrature.hazard_kernels import find_cell

CELL_NODES, CELL_WEIGHTS = np.polynomial.legendre.leggauss(4)
CUBIC_FROM_NODES = np.linalg.inv(np.vander(CELL_NODES, increasing=True))

# A bend in the chance of a miss splits no cell narrower than this share of its own cell.
_FINEST_SPLIT = 1 / 8


class Cohort(NamedTuple):
    """A density over starting age, and the mass that starts at or past the critical size."""

    edges: Array
    density: Array  # Cubics on [−1, 1], by cell, power.
    beyond: float


class MissTable(NamedTuple):
    """The chance of a miss against age, cubic in each cell, for each kind of inspection in turn.

    A kind ends with the cell from the critical size to age 1, and one for all beyond.
    """

    first_cell: NDArray[np.int64]
    edges: Array
    miss: Array
    slot: NDArray[np.int64]
    is_step: NDArray[np.bool_]  # Whether the cell's upper edge is a jump.


@leaf
def cubic_at(cubic: Array | tuple[float, ...], y: float) -> float:
    return cubic[0] + y * (cubic[1] + y * (cubic[2] + y * cubic[3]))


@leaf
def zoomed(cubic: Array, y: float, h: float) -> tuple[float, float, float, float]:
    """A cubic's coefficients on the stretch from y − h to y + h, taken as [−1, 1]."""
    c1, c2, c3 = cubic[1], cubic[2], cubic[3]
    bend = c2 + 3 * y * c3
    return cubic_at(cubic, y), (c1 + y * (c2 + bend)) * h, bend * h * h, c3 * h * h * h


@kernel
def inspect(
    cohort: Cohort, misses: MissTable, kind: int, shift: float, slot_ends: NDArray[np.int64]
) -> tuple[Cohort, Cohort]:
    """Divide a cohort into what is missed and what is found; note where each slot ends."""
    old, density, marks, miss = cohort.edges, cohort.density, misses.edges, misses.miss
    first, last = misses.first_cell[kind], misses.first_cell[kind + 1] - 1
    room = old.size + last - first + 1
    edges, kept, taken = np.empty(room + 1), np.empty((room, 4)), np.empty((room, 4))
    left = edges[0] = old[0]
    mark = find_cell(marks, first, last, left + shift)
    slot_ends[:] = 0
    count, beyond = 0, cohort.beyond
    for here in range(old.size - 1):
        low, high = old[here], old[here + 1]
        inverse = 1 / (high - low)
        while left < high:
            while mark < last and marks[mark + 1] - shift <= left:
                mark += 1
            right, split = high, mark
            while split < last and marks[split + 1] - shift < high:
                if misses.is_step[split] or high - left > _FINEST_SPLIT * (
                    marks[split + 1] - marks[split]
                ):
                    right = marks[split + 1] - shift
                    break
                split += 1
            width, start = right - left, left
            y, h = ((left - low) - (high - right)) * inverse, width * inverse
            whole = zoomed(density[here], y, h)
            left = right
            if mark == last:
                beyond += width * (whole[0] + whole[2] / 3)
                continue
            k0 = k1 = k2 = k3 = 0.0
            probe, scale = mark, 2 / (marks[mark + 1] - marks[mark])
            for node in range(4):
                x = CELL_NODES[node]
                into = width * (1 + x) / 2
                while probe < split and marks[probe + 1] - shift <= start + into:
                    probe += 1
                    scale = 2 / (marks[probe + 1] - marks[probe])
                z = min(max((start - (marks[probe] - shift) + into) * scale - 1, -1.0), 1.0)
                missed = cubic_at(whole, x) * cubic_at(miss[probe], z)
                k0 += CUBIC_FROM_NODES[0, node] * missed
                k1 += CUBIC_FROM_NODES[1, node] * missed
                k2 += CUBIC_FROM_NODES[2, node] * missed
                k3 += CUBIC_FROM_NODES[3, node] * missed
            for power, value in enumerate((k0, k1, k2, k3)):
                kept[count, power], taken[count, power] = value, whole[power] - value
            count += 1
            edges[count] = right
            slot_ends[misses.slot[mark]] = count
    missed = beyond * miss[last - 1, 0]
    edges = edges[: count + 1]
    return Cohort(edges, kept[:count], missed), Cohort(edges, taken[:count], beyond - missed)
