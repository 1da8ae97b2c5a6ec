"""Strength against age, on cells on which K/σ and the ceiling are each one monotonic quartic.

The *ceiling* is the strength that does not depend on a random toughness: the lowest of the residual
strength, the net section's, and Kc/α if Kc is fixed.
"""

from __future__ import annotations

from riskengine.core.jit import leaf
from riskengine.solver.quadrature.kernels.records import (
    Records,
    Row,
)

# Up to this many, each row of a stress table is an edge where the ceiling passes it.
FEW_LOAD_ROWS = 12


@leaf
def alpha_at(cell: Row, u: float) -> float:
    """K/σ in a cell."""
    high = cell.alpha2 + u * (cell.alpha3 + u * cell.alpha4)
    return float(max(cell.alpha0 + u * (cell.alpha1 + u * high), 1e-100))


@leaf
def ceiling_at(cell: Row, u: float) -> float:
    """The ceiling in a cell."""
    high = cell.ceiling2 + u * (cell.ceiling3 + u * cell.ceiling4)
    return float(cell.ceiling0 + u * (cell.ceiling1 + u * high))


@leaf
def place_in(cell: Row, age: float) -> float:
    """The u of an age."""
    return float(1 - 2 * (cell.end - age) / (cell.end - cell.start))


@leaf
def cell_at(cells: Records, leg: Row, age: float) -> int:
    """The cell that holds an age, or the last."""
    low, end = leg.first_cell, leg.end_cell
    while end - low > 1:
        middle = (low + end) // 2
        if cells[middle].start <= age:
            low = middle
        else:
            end = middle
    return int(low)
