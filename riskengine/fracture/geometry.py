"""A cracked part's shape, and the range in which its stress-intensity solution holds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# What the crack is once it runs through the thickness. PLAIN has β = 1, and RAW has K/σ = 1:
# either is then multiplied by the shape's table.
PLAIN, RAW, CENTRE, EDGE, HOLE = range(5)

_ASPECTS = (0.2, 2.0)
_DEEPEST = 0.8
_WIDEST = 0.5
_WIDEST_THROUGH = 0.8
_LONGEST_AT_PIN = 10.0
# A solution is not said to be left for a rounding error.
_SLACK = 1.001


class Shape(NamedTuple):
    """A crack in a plate, as kernels take it.

    With `aspect` (depth over size) above 0 the crack starts part-through: a CENTRE crack as a
    surface crack, and the others at a corner. `edge` is from a hole's centre to the edge that its
    crack runs to. `tension`, `bearing` and `bending` are multiples of the reference stress.
    K/σ is multiplied by `factors`, which are linear between `sizes`.
    """

    kind: int
    width: float = math.inf
    thickness: float = math.inf
    aspect: float = 0.0
    diameter: float = 0.0
    edge: float = math.inf
    cracks: int = 1
    tension: float = 1.0
    bearing: float = 0.0
    bending: float = 0.0
    sizes: Array = np.zeros(1)
    factors: Array = np.ones(1)

    @property
    def ligament(self) -> float:
        """The size at which the crack reaches a free edge."""
        reach = {CENTRE: self.width / 2, EDGE: self.width, HOLE: self.edge - self.diameter / 2}
        return reach.get(self.kind, math.inf)

    @property
    def table_end(self) -> float:
        """The last size of its table, if it has one."""
        return float(self.sizes[-1]) if self.sizes.size > 1 else math.inf


def out_of_range(shape: Shape, sizes: Array, depths: Array) -> Iterator[tuple[int, str]]:
    """Each limit of the solution that a growing crack passes, with the first knot past it."""
    is_part = depths < shape.thickness
    aspects = np.where(is_part, depths / sizes, 1.0)
    low, high = _ASPECTS
    limits = {
        f"depth over size is outside {low:g} to {high:g}": (aspects * _SLACK < low)
        | (aspects > high * _SLACK),
        f"the depth is over {_DEEPEST:g} of the thickness": is_part
        & (depths > _DEEPEST * _SLACK * shape.thickness),
        "the part-through crack is over half way to the edge": is_part
        & (sizes > _WIDEST * _SLACK * shape.ligament),
        f"the crack is over {_WIDEST_THROUGH:g} of the way to the edge": ~is_part
        & (sizes > _WIDEST_THROUGH * _SLACK * shape.ligament)
        & (shape.kind != EDGE),
        f"the crack is over {_LONGEST_AT_PIN:g} radii from a loaded hole": (shape.bearing > 0)
        & (sizes > _LONGEST_AT_PIN * shape.diameter / 2),
        "the crack is below the table's first size, whose value is used": sizes * _SLACK
        < shape.sizes[0],
    }
    for words, is_past in limits.items():
        if is_past.any():
            yield int(is_past.argmax()), words
