"""The arrays in which the means over toughness are worked out, so that nothing is allocated."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.core.jit import helper
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.hazard.flights import (
    BLOCK,
)
from riskengine.solver.quadrature.kernels.hazard.lattice import LATTICE_ROWS
from riskengine.solver.quadrature.kernels.records import (
    LEG,
    Hazards,
    Records,
)

MEANS = 4
MOST_POINTS, MOST_INTERVALS, MOST_CUTS = 1600, 400, 300


class Workspace(NamedTuple):
    """The arrays that `means_at` works in, so that it allocates none."""

    path: Records
    """The legs of the part's path, from the latest back."""
    blocks: Records
    cuts: Array
    """Rows of a score at which the range is cut, and 1 if the integrands jump there."""
    points: Array
    """By sampled score: the four integrands, and then `_SCORE` and the like."""
    intervals: Integers
    """Rows of the points at the left and the right, and at the middle or else −1."""
    sums: Array
    """By interval: the four integrals, and then the error of each."""
    totals: Array
    densities: Array
    on_lattice: Array
    floors: Array
    """By mean: the error that is too small to matter."""
    work: Array
    """The count of scores that have been sampled."""
    has_anchors: Integers
    anchors: Integers
    anchor_weights: Array
    """Whether a table is being interpolated, and from what. See `anchors.py`."""


@helper
def new_workspace(hazards: Hazards) -> Workspace:
    """Room for any path of a pass."""
    epochs, most_cells = hazards.legs.shape[0], 1
    for leg in hazards.legs.reshape(-1):
        most_cells = max(most_cells, leg.end_cell - leg.first_cell)
    return Workspace(
        np.empty(epochs, LEG),
        np.empty(epochs * most_cells, BLOCK),
        np.empty((MOST_CUTS, 2)),
        np.empty((MOST_POINTS, 7)),
        np.empty((MOST_INTERVALS, 3), np.int64),
        np.empty((MOST_INTERVALS, 2 * MEANS)),
        np.empty(MEANS),
        np.empty(5),
        np.empty((LATTICE_ROWS, hazards.lattice.shape[1])),
        np.full(MEANS, hazards.accuracy.floor),
        np.zeros(1),
        np.zeros(1, np.int64),
        np.empty((4, 3), np.int64),
        np.empty((2, 4)),
    )
