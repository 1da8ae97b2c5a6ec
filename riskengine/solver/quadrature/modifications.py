"""A modification that keeps the crack gives it a new age, on the new curve (Eq. 14)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.hazard.crack import EARLIEST_AGE
from riskengine.solver.quadrature.part_model import STILL, PartModel
from riskengine.solver.quadrature.profiles import Profile

# Where the two curves differ in shape, knots are this far apart in ln size at level 0,
_KNOT_SHARE = 0.02
# down to this share of the critical size.
_SMALLEST_SHARE = 1e-9
# Cracks that are past the new critical size are kept in order, this many flights short of it. So
# they reach it on the next flight, and their survival so far can still be traced.
_SLIVER = 1e-7


class AgeMap(NamedTuple):
    """A crack's age just before a modification and just after it, straight between knots."""

    old: Array
    new: Array
    marks: Profile
    """The old ages at which a cohort needs an edge. It has no values."""

    def forward(self, ages: Array) -> Array:
        """The new ages of some old ones. A crack that was past the critical size stays so."""
        return np.where(ages < 0, np.interp(ages, self.old, self.new), ages)

    def back(self, ages: Array) -> Array:
        """The old ages of some new ones."""
        return np.where(
            ages < self.new[-1], np.interp(ages, self.new, self.old), np.maximum(ages, 0)
        )


def age_map(before: PartModel, after: PartModel, cell_scale: float) -> AgeMap:
    """How ages change where a part of one model becomes a part of another."""
    end_size = min(before.end_size, after.end_size)
    sizes = np.concatenate((after.sizes(after.knots), [end_size]))
    # Just under a size at which the new curve is flat, a crack is still at the start of the flat.
    flats = after.curve.sizes[1:][np.diff(after.curve.sizes) == 0]
    corners = np.concatenate((before.knots, before.ages(np.append(sizes, flats * (1 - 1e-12)))))
    guides = np.empty(0)
    steps = np.exp(np.arange(0.0, math.log(_SMALLEST_SHARE), -_KNOT_SHARE * cell_scale))
    is_curved = not _is_straight(before, after, np.unique(corners))
    if is_curved:
        guides = before.ages(end_size * steps)
    ends = [2 * EARLIEST_AGE, before.age(1e-250), before.age(end_size * _SMALLEST_SHARE), 0.0]
    old = np.unique(np.concatenate((corners, guides, ends)))
    old = old[np.append(np.diff(old) > 1e-13 * -old[1:], True)]

    new = after.ages(before.sizes(old))
    if before.curve.sizes[0] > 0 and after.curve.sizes[0] > 0:
        new[0] = 2 * EARLIEST_AGE
    # Both must rise, so cracks that come to one age are spread over a sliver before it.
    sliver = _SLIVER * (1.0 if after.curve.grows else STILL)
    new[-1] = min(new[-1], -sliver / old.size)
    for knot in range(old.size - 2, -1, -1):
        new[knot] = min(new[knot], new[knot + 1] * (1 + 1e-11) - sliver / old.size)

    marks = np.unique(np.append(corners, guides[:: round(0.5 / _KNOT_SHARE)]))
    return AgeMap(old, new, Profile(marks, np.zeros(marks.size), np.empty((0, 4))))


def _is_straight(before: PartModel, after: PartModel, corners: Array) -> bool:
    """Whether the new age is straight in the old, between each two corners and before them."""
    first = max(before.age(1e-250), 2 * corners[0] - 1)
    ends = np.unique(np.append(corners, first))
    at_ends = after.ages(before.sizes(ends))
    at_middles = after.ages(before.sizes((ends[1:] + ends[:-1]) / 2))
    misfits = np.abs(at_middles - (at_ends[1:] + at_ends[:-1]) / 2)
    return bool((misfits <= 1e-9 * (1 + np.abs(at_middles))).all())
