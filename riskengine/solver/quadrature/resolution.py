"""How fine one pass is: the constants that size its grids, and the check that set it.

Each constant is for level 0, which is the coarser of the two passes at the default tolerance. It
is as coarse as it can be while those two passes still agree on most ordinary cases, which
validation/checks/random_mixes.py measures. Every level refines all of them but the tails, which
are added to the error. So comparing two levels shows a constant that is too coarse.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.records import Accuracy
from riskengine.solver.totals import SMALLEST_RESOLVED

_DEFAULT_TOLERANCE = 1e-3
# From one level to the next, cells shrink by this factor. Errors fall as its fourth power.
_CELL_RATIO = 1.6
_ERROR_RATIO = _CELL_RATIO**4
# The nodes of random factors converge far faster, and their counts multiply.
_NODE_RATIO, _LESSER_NODE_RATIO = math.sqrt(2), 1.2

# The change in ln density, or in ln of the chance of a miss, across two cells of ages.
_AGE_E_FOLDS = 1.7
# The change in ln hazard across one cell of a table, and across one run of flights that is summed.
_TABLE_E_FOLDS, _HAZARD_E_FOLDS = 2.2, 3.0
# The relative error of each interval of a mean over toughness.
_ERROR = 3e-4
# The change in ln hazard from one score of the lattice to the next, and its most scores.
_LATTICE_E_FOLDS, _MOST_LATTICE_SCORES = 0.7, 480
# The distance in ln speed between the tables from which the others are interpolated.
_ANCHOR_SPACING = 0.5
# The error of one correction to the shared table, as a share of the risk.
_OWN_ERROR = 2e-4
# The cubic term of a table's cell, as a share of its value, above which the cell is halved.
_ROUGHNESS = 0.02
# The most halvings of one cell of strength, and the most flights counted one by one after a step.
_MOST_SPLITS, _EXACT_FLIGHTS = 20, 6
# What the shared tables may miss of new parts' risk, as a share of the risk when they are fitted.
_ENTRY_ERROR = 3e-5
# What is left out in the tails, as a share of the least error that is stated.
_TAIL_SHARE = 0.003
# With several random inputs, the first passes leave out this many times as much. At the default
# tolerance they then serve risks of 3e-10 or more, for about a third of the work.
_NEAR_TAIL_RATIO = 3e7
# The tail for when the few parts that survive decide the answer, or findings may lie far out.
FAR_TAIL = 1e-38


class AgeCells(NamedTuple):
    """How finely a function of age is laid out.

    Every level divides the same outline. If each had its own, two passes could share a cell by
    chance. They would then share its error, and comparing them would not show it.
    """

    e_folds: float
    """The change in its ln across one cell of the outline."""
    parts: int
    """The count of equal cells into which that is divided."""


@dataclass(frozen=True)
class Resolution:
    """The grids of one pass. Each `level` is finer than the last in every one of them."""

    level: int
    tail: float
    """The probability that is left out in each tail of each random input."""
    base: int = 0
    """The level that the tolerance calls for."""
    is_near: bool = False
    """Whether its tails are shorter than the smallest risk needs."""

    @classmethod
    def first(cls, tolerance: float) -> Resolution:
        """The coarser pass of the first pair that is tried for a relative tolerance."""
        level = round(math.log(_DEFAULT_TOLERANCE / tolerance) / math.log(_ERROR_RATIO))
        level = max(level, -1)
        return cls(level, _TAIL_SHARE * tolerance * SMALLEST_RESOLVED, level)

    def moved(self, levels: int) -> Resolution:
        """The resolution so many levels finer."""
        return replace(self, level=self.level + levels)

    def near(self) -> Resolution:
        """The same, with tails that serve only the higher risks."""
        return Resolution(self.level, self.tail * _NEAR_TAIL_RATIO, self.base, is_near=True)

    def deeper(self) -> Resolution:
        """The same, with the next longer tails."""
        if self.is_near:
            return Resolution(self.level, self.tail / _NEAR_TAIL_RATIO, self.base)
        return self.far()

    def far(self) -> Resolution:
        """The same, with the tails followed as far as they ever are."""
        return Resolution(self.level, FAR_TAIL, self.base)

    @property
    def is_far(self) -> bool:
        """Whether the tails are followed as far as they ever are."""
        return self.tail <= FAR_TAIL

    @cached_property
    def tail_score(self) -> float:
        """The normal score beyond which lies `tail`."""
        return float(-special.ndtri(self.tail))

    @property
    def cell_scale(self) -> float:
        """The width of a cell, over that at level 0."""
        return float(_CELL_RATIO**-self.level)

    @property
    def hazard_level(self) -> float:
        """The level of the hazard tables. They are costly, and the later levels seldom need it."""
        return min(self.level, (self.level + self.base + 1) / 2)

    @property
    def node_scale(self) -> float:
        """The spacing of a random factor's nodes, over that at level 0."""
        return float(_NODE_RATIO**-self.level)

    @property
    def lesser_node_scale(self) -> float:
        """The same for any factor but the widest. That one smooths the risk for it."""
        return float(_LESSER_NODE_RATIO**-self.level)

    @property
    def age_cells(self) -> AgeCells:
        """How finely a function of age is laid out."""
        if self.level < 0:
            return AgeCells(_AGE_E_FOLDS * self.moved(1).cell_scale, 1)
        return AgeCells(_AGE_E_FOLDS, round(2 / self.cell_scale))

    def lattice_scores(self, e_folds_per_score: float) -> Array:
        """Evenly spaced scores of toughness, for a hazard that falls so fast with the score."""
        step = (
            _LATTICE_E_FOLDS
            * _CELL_RATIO ** (-0.4 * self.hazard_level)
            / max(e_folds_per_score, 1.0)
        )
        # With the infinite toughness that follows them, they fill the processor's vectors.
        count = min(8 * math.ceil(self.tail_score / step / 4), _MOST_LATTICE_SCORES) - 1
        return np.arange(count) * (2 * self.tail_score / (count - 1)) - self.tail_score

    @property
    def anchor_spacing(self) -> float:
        """The distance in ln speed between the tables from which the others are interpolated."""
        return float(_ANCHOR_SPACING * _CELL_RATIO**-self.hazard_level)

    @property
    def entry_error(self) -> float:
        """See `_ENTRY_ERROR`. It falls fast, since the risk may later be far lower."""
        return float(_ENTRY_ERROR * 30.0**-self.level)

    @cached_property
    def accuracy(self) -> Accuracy:
        """What the kernels need."""
        level = self.hazard_level
        scale = float(_CELL_RATIO**-level)
        error = _ERROR * _ERROR_RATIO**-level
        # An error under this many tails is the pass's share of the smallest risk that is resolved.
        floor = error * SMALLEST_RESOLVED / self.tail
        return Accuracy(
            error=error,
            own_error=_OWN_ERROR * 3.0**-self.level,
            log_error=math.log(error),
            hazard_e_folds=_HAZARD_E_FOLDS * scale ** (2 / 3),
            table_e_folds=_TABLE_E_FOLDS * scale,
            is_odd=self.level % 2 == 1,
            roughness=_ROUGHNESS * scale**3,
            exact_flights=float(math.ceil(_EXACT_FLIGHTS * 2.0**level)),
            most_splits=_MOST_SPLITS / scale,
            floor=self.tail * (1.0 if self.is_far or self.is_near else max(floor, 1.0)),
            tail_score=self.tail_score,
            # A hazard this low adds less than the tail, even over thousands of flights.
            least_level=max(math.log(self.tail) - 8, -100.0),
        )
