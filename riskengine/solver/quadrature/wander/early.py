"""Parts that start where the hazard already matters.

The shared table of survival is a mean over toughness, counted from a very young age. A weak part
that is fitted with a large crack, or kept through a modification, is whole although the table has
it broken. The difference between the true parts and the table's is carried here, as *early parts*:
points that each have a toughness, and a mass that may be negative. Most of them soon break.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.wander.kernels import lattice as lattice_kernels
from riskengine.solver.quadrature.wander.kernels.survival import losses, summed_hazards
from riskengine.solver.quadrature.wander.lattice import Step, halved
from riskengine.solver.quadrature.wander.tables import PartTables

# At level 0, about this many points are kept, and none that is lighter than this.
_POINTS, _LIGHTEST = 1000, 1e-23
# At level 0, each cell of moves is this much wider than the last.
_WIDENING = 0.5
# So many steady flights are each a cell, since the weakest parts break within them.
_SINGLE_FLIGHTS = 6


class EarlyParts(NamedTuple):
    """Points, each with an entry in every array."""

    members: Integers
    toughness: Integers
    """Its node of toughness."""
    positions: Array
    masses: Array
    has_flown: Integers
    """1 if it has been moved to its mean position, so that some of its wander is left out."""

    def take(self, which: Integers) -> EarlyParts:
        """Some of the points."""
        return EarlyParts._make(column[which] for column in self)

    def times(self, factors: Array | float) -> EarlyParts:
        """The points with other masses."""
        return self._replace(masses=self.masses * factors)

    def thinned(self, scale: float, lightest: float = 0.0) -> EarlyParts:
        """Fewer points of the same total mass. `scale` is 1 at level 0."""
        which, factors = _thinning(np.abs(self.masses), scale, lightest)
        return self.take(which).times(factors)

    def joined(self, other: EarlyParts) -> EarlyParts:
        """The points of both."""
        return EarlyParts(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


_NO_INDICES = np.empty(0, np.int64)
NO_PARTS = EarlyParts(_NO_INDICES, _NO_INDICES, np.empty(0), np.empty(0), _NO_INDICES)


def _thinning(sizes: Array, scale: float, lightest: float = 0.0) -> tuple[Integers, Array]:
    """Which points to keep, and factors on their masses.

    Heavy points all stay. Of the light ones, one stays each time that their sum passes a quota.
    """
    quota = max(sizes.sum() * scale**2 / _POINTS, lightest, _LIGHTEST)
    chances = np.minimum(sizes / quota, 1.0)
    (which,) = (np.diff(np.floor(chances.cumsum() + 0.5), prepend=0.0) > 0).nonzero()
    return which, 1 / chances[which]


def _summed_hazard(
    tables: PartTables, members: Integers, toughness: Integers, positions: Array
) -> Array:
    """−ln S of parts of known toughness, as the shared table counts it."""
    own = tables.members.tables[members]
    sums = summed_hazards(tables.hazards, own, toughness, positions[:, None].copy())[:, 0]
    return np.where(positions < 0, sums, np.inf)


class Arrivals(NamedTuple):
    """Masses that come into a table. Both arrays have a column for each point."""

    masses: Array
    """By member."""
    positions: Array
    """By table."""


def of_arrivals(
    tables: PartTables, arrivals: Arrivals, before: tuple[PartTables, Array] | None = None
) -> EarlyParts:
    """The early parts among some arrivals.

    New parts are all whole. Those kept through a modification are in the shared table from `before`
    it, at the positions given.
    """
    by_member, weights = tables.members.tables, tables.hazards.toughness_weights
    lost = np.where(arrivals.positions < 0, tables.broken(arrivals.positions), 1.0)
    shared = tables.boost(arrivals.positions)
    if before is not None:
        whole = before[0].whole(before[1])
        lost = np.minimum(np.maximum(lost, before[0].broken(before[1])), whole)
        lost[before[1] >= 0] = 0.0
        shared = shared * whole
    # Points go in order of position, along which their futures change smoothly.
    sizes = (np.abs(arrivals.masses) * lost[by_member]).T.ravel()
    which, factors = _thinning(sizes, tables.scale)
    points, members = (np.tile(each, weights.size) for each in np.divmod(which, by_member.size))
    toughness, own = np.repeat(np.arange(weights.size), which.size), by_member[members]

    positions = arrivals.positions[own, points]
    counted = np.log(shared[own, points]) - _summed_hazard(tables, members, toughness, positions)
    true = np.zeros(points.size)
    if before is not None:
        true = -_summed_hazard(before[0], members, toughness, before[1][own, points])
    # e^true − e^counted, without losing a small difference.
    gap = np.where(true > counted, 1.0, -1.0) * -np.expm1(-np.abs(true - counted))
    masses = gap * np.exp(np.maximum(true, counted)) * weights[toughness]
    masses *= arrivals.masses[members, points] * np.tile(factors, weights.size)
    parts = EarlyParts(members, toughness, positions, masses, np.zeros(points.size, np.int64))
    return parts.thinned(tables.scale)


def flown(
    parts: EarlyParts, tables: PartTables, step: Step, chances: Array
) -> tuple[EarlyParts, float]:
    """The parts that survive a step, each at its mean position, times `chances` by member and node.

    The second value is the mass that those chances took away.
    """
    lattice = tables.lattice
    means, ends = lattice_kernels.weigh_paths(
        lattice.nodes, chances, parts.members, parts.positions, lattice.moves(step), step.chances
    )
    positions = np.column_stack((parts.positions, np.maximum(ends, parts.positions)))
    own = tables.members.tables[parts.members]
    sums = summed_hazards(tables.hazards, own, parts.toughness, positions)
    survival = np.where(positions[:, 1] < 0, np.exp(sums[:, 0] - sums[:, 1]), 0.0)
    moved = parts._replace(positions=positions[:, 1], has_flown=np.ones_like(parts.has_flown))
    return moved.times(means * survival), float(parts.masses @ (survival * (1 - means)))


class Failures(NamedTuple):
    """When early parts break. They are grouped by the sign of the mass, and by `has_flown`."""

    moves: Array
    """`halved` cells of the clock, in steady flights."""
    masses: Array
    """The mass that breaks in each cell, and lastly that which is left."""


def failures_of(parts: EarlyParts, tables: PartTables, furthest: float) -> Failures:
    """When the parts break, as the clock runs up to `furthest`."""
    widening = _WIDENING * tables.scale
    count = int(np.log1p(furthest * widening) / np.log1p(widening)) + 2
    edges = np.cumsum((1 + widening) ** np.arange(count)).round()
    moves = halved(np.union1d(edges, np.arange(_SINGLE_FLIGHTS + 1)))
    own, ends = tables.members.tables[parts.members], parts.positions[:, None] + moves
    sums = summed_hazards(tables.hazards, own, parts.toughness, ends)
    groups = np.where(parts.has_flown, 2, 0) + np.where(parts.masses < 0, 1, 0)
    return Failures(moves, losses(sums, parts.positions, moves, parts.masses, groups))
