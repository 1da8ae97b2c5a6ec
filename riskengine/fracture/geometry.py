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

# The ranges in which the solutions hold: see docs/theory/crack-growth.md.
_ASPECTS = (0.2, 2.0)  # Depth over size.
_DEEPEST = 0.8  # Depth over thickness.
_WIDEST = 0.5  # A part-through crack's size over the ligament.
_WIDEST_THROUGH = 0.8  # A through crack's.
_LONGEST_AT_PIN = 10.0  # Size over the radius of a loaded hole.
# A crack must pass a limit by this factor, so that rounding is not reported.
_SLACK = 1.001


class Shape(NamedTuple):
    """A crack in a plate, as kernels take it. Every length is in the case's unit."""

    kind: int
    """One of the codes above."""
    width: float = math.inf
    """The plate's whole width."""
    thickness: float = math.inf
    """The plate's thickness."""
    aspect: float = 0.0
    """The initial depth over the initial size, or 0 for a through crack. Above 0, a CENTRE crack
    starts as a surface crack, and the others as corner cracks."""
    diameter: float = 0.0
    """The hole's diameter."""
    edge: float = math.inf
    """The distance from the hole's centre to the edge that its crack runs to."""
    cracks: int = 1
    """The number of cracks at the hole: 1 or 2."""
    tension: float = 1.0
    """The uniform or bypass stress, as a multiple of the spectrum's stress."""
    bearing: float = 0.0
    """The pin's bearing stress, likewise."""
    bending: float = 0.0
    """The in-plane bending stress at the cracked edge, likewise."""
    sizes: Array = np.zeros(1)
    """The rising crack sizes of a table of `factors`."""
    factors: Array = np.ones(1)
    """What K/σ is multiplied by at each of `sizes`. It is linear between them."""

    @property
    def ligament(self) -> float:
        """The size at which the crack reaches a free edge."""
        by_kind = {CENTRE: self.width / 2, EDGE: self.width, HOLE: self.edge - self.diameter / 2}
        return by_kind.get(self.kind, math.inf)

    @property
    def table_end(self) -> float:
        """The last size of its table, if it has one."""
        return float(self.sizes[-1]) if self.sizes.size > 1 else math.inf


class PassedLimit(NamedTuple):
    """A limit of a stress-intensity solution that a growing crack has passed."""

    knot: int
    """The index of the first size that is past it."""
    limit: str
    """The limit, as a clause for a message."""


def out_of_range(shape: Shape, sizes: Array, depths: Array) -> Iterator[PassedLimit]:
    """Each limit of its solution that a crack passes, as it grows through these sizes."""
    for limit, is_past in _limits(shape, sizes, depths):
        if is_past.any():
            yield PassedLimit(int(is_past.argmax()), limit)


def _limits(shape: Shape, sizes: Array, depths: Array) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Each limit that applies to a shape, and whether each size is past it."""
    is_part_through = depths < shape.thickness
    aspects = np.where(is_part_through, depths / sizes, 1.0)
    low, high = _ASPECTS
    yield (
        f"depth over size is outside {low:g} to {high:g}",
        (aspects * _SLACK < low) | (aspects > high * _SLACK),
    )
    yield (
        f"the depth is over {_DEEPEST:.0%} of the thickness",
        is_part_through & (depths > _DEEPEST * _SLACK * shape.thickness),
    )
    yield (
        "the part-through crack is over half way to the edge",
        is_part_through & (sizes > _WIDEST * _SLACK * shape.ligament),
    )
    if shape.kind != EDGE:
        yield (
            f"the crack is over {_WIDEST_THROUGH:.0%} of the way to the edge",
            ~is_part_through & (sizes > _WIDEST_THROUGH * _SLACK * shape.ligament),
        )
    if shape.bearing > 0:
        yield (
            f"the crack is longer than {_LONGEST_AT_PIN:g} radii of the loaded hole",
            sizes > _LONGEST_AT_PIN * shape.diameter / 2,
        )
    yield (
        "the crack is below the table's first size, so the table's first value is used",
        sizes * _SLACK < shape.sizes[0],
    )
