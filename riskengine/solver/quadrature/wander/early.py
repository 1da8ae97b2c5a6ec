"""Parts that start where the hazard already matters.

The shared table of survival is a mean over toughness, counted from a very young age. A weak part
that is fitted with a large crack, or kept through a modification, is whole although the table has
it broken. The difference between the true parts and the table's is carried here, as *early parts*:
points that each have a toughness and a mass. Most of them soon break. After a modification that
lowers the hazard, a negative mass stands for broken parts that the new table counts as whole.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.model.wander import CrackClock
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.wander.kernels import survival
from riskengine.solver.quadrature.wander.members import LEFT_OUT, Weighted
from riskengine.solver.quadrature.wander.tables import PartTables

# The shared table holds at most this many times the parts that really start at an age.
_MOST_TABLE_MASS = 2.0
# At level 0, no point is lighter than this share of them all. It is smaller after a modification,
# where their risk may all but cancel that of the other parts.
_LIGHTEST_NEW, _LIGHTEST_KEPT = 1e-3, 6e-6
# A part that is sure to break on its first flight counts this many times more.
_MOST_URGENCY = 200
# The same, for points that have flown, once there are so many.
_LIGHTEST_FLOWN, _MANY_POINTS = 4e-5, 5000
# At level 0, a point that flies is divided into so many, over this many standard deviations.
_BRANCHES, _BRANCH_SCORE = 12, 4.5
# At level 0, the moves at which the points are counted differ by at most these shares of the move,
# and of the clock's standard deviation there.
_SHARE_OF_MOVE, _SHARE_OF_SPREAD = 0.25, 0.4
# The width of a point that has none, which can be divided by.
_NO_WIDTH = 1e-9


class EarlyParts(NamedTuple):
    """Points, each with an entry in every array."""

    members: Integers
    toughness: Integers
    """Its node of toughness."""
    positions: Array
    widths: Array
    """The stretch of positions that it stands for, and so reaches the critical size over."""
    masses: Array

    def times(self, factors: Array | float) -> EarlyParts:
        """The points with other masses."""
        return EarlyParts(*self[:-1], self.masses * factors)

    def weighed(self, tables: PartTables, weights: Array) -> EarlyParts:
        """The points, times a function by member and node."""
        if not self.masses.size:
            return self
        own = tables.lattice.interpolate(self.positions[:, None], weights, self.members)
        return self.times(np.maximum(own[:, 0], 0.0))

    def thinned(self, lightest: float, urgency: Array | float = 1.0) -> EarlyParts:
        """Fewer points of the same total mass. Each mass × `urgency` is `lightest` or more."""
        if not self.masses.size:
            return self
        which, factors = _thinning(np.abs(self.masses) * urgency, lightest)
        return EarlyParts._make(column[which] for column in self).times(factors)

    def joined(self, other: EarlyParts) -> EarlyParts:
        """The points of both."""
        if not self.masses.size:
            return other
        return EarlyParts(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


NO_PARTS = EarlyParts(np.empty(0, np.int64), np.empty(0, np.int64), *np.empty((3, 0)))


def _thinning(sizes: Array, lightest: float) -> tuple[Integers, Array]:
    """Which points to keep, and factors on their masses.

    Heavy points all stay. Of the light ones, one stays each time that their sum passes `lightest`.
    """
    chances = np.minimum(sizes / max(lightest, LEFT_OUT), 1.0)
    sums = chances.cumsum()
    which = sums.searchsorted(np.arange(0.5, sums[-1] if sums.size else 0.0))
    return which, 1 / chances[which]


class Arrivals(NamedTuple):
    """Masses that come into a table. Each array has a column for each point."""

    masses: Array
    """By member."""
    positions: Array
    """By table."""
    widths: Array
    """By table: the stretch of positions that each stands for."""


# The tables before a modification, and the positions that the parts had in them.
Origin = tuple[PartTables, Array]


def table_mass(tables: PartTables, positions: Array, before: Origin | None = None) -> Array:
    """By table: the mass that a part gets in the shared table, on arriving at these positions.

    The table counts the part as having met the hazard of every earlier position. This makes up
    for that as far as it can, without counting too many of the toughest parts, or too many in all.
    """
    excess = tables.toughest_hazards(positions)
    if before is None:
        return np.exp(np.minimum(excess, math.log(_MOST_TABLE_MASS)))
    old, starts = before
    of_toughest = np.exp(np.minimum(excess - old.toughest_hazards(starts), 50.0))
    in_all = old.whole(starts) / np.maximum(tables.whole(positions), 1e-60)
    return np.minimum(np.minimum(of_toughest, in_all), _MOST_TABLE_MASS)


def _urgency(tables: PartTables, own: Integers, toughness: Integers, positions: Array) -> Array:
    """How many times its mass each part counts for, given its table and its node of toughness.

    The few that break at once may give all the risk of the first flights, so they must be kept.
    """
    start, end = tables.summed_hazards(own, toughness, positions[:, None] + [0.0, 1.0]).T
    return np.asarray(1 + _MOST_URGENCY * np.where(positions < -1, -np.expm1(start - end), 1.0))


def of_arrivals(tables: PartTables, arrivals: Arrivals, before: Origin | None = None) -> EarlyParts:
    """The early parts among some arrivals. New parts, which have no `before`, are all whole."""
    by_member, weights = tables.members.tables, tables.hazards.toughness_weights
    lost = np.where(arrivals.positions < 0, tables.broken(arrivals.positions), 1.0)
    if before is not None:
        old, starts = before
        lost = np.minimum(np.maximum(lost, old.broken(starts)), old.whole(starts))
        lost[starts >= 0] = 0.0
    sizes = np.abs(arrivals.masses) * lost[by_member]
    members, points = (sizes > max(1e-12 * sizes.max(), 1e-6 * LEFT_OUT)).nonzero()
    # Points are thinned in order of age, along which their futures change smoothly.
    ages = arrivals.positions * tables.speeds[:, None]
    order = ages[by_member[members], points].argsort(kind="stable")
    members, points = members[order], points[order]
    sizes, own = sizes[members, points], by_member[members]
    middling = np.full(own.size, weights.argmax())
    urgency = _urgency(tables, own, middling, arrivals.positions[own, points])
    share = (_LIGHTEST_NEW if before is None else _LIGHTEST_KEPT) * tables.scale**2
    which, factors = _thinning(sizes * urgency, 3 * share * sizes.sum())
    if not which.size:
        return NO_PARTS
    members, points = (np.tile(each[which], weights.size) for each in (members, points))
    toughness, own = np.repeat(np.arange(weights.size), which.size), by_member[members]

    positions = arrivals.positions[own, points]
    counted = np.log(np.maximum(table_mass(tables, arrivals.positions, before), 1e-300))
    counted = counted[own, points] - tables.summed_hazards(own, toughness, positions[:, None])[:, 0]
    counted[positions >= 0] = -np.inf
    true = np.zeros(points.size)
    if before is not None:
        true -= old.summed_hazards(own, toughness, starts[own, points, None])[:, 0]
    # e^true − e^counted, without losing a small difference.
    gap = np.where(true > counted, 1.0, -1.0) * -np.expm1(-np.abs(true - counted))
    masses = gap * np.exp(np.maximum(true, counted)) * weights[toughness]
    masses *= arrivals.masses[members, points] * np.tile(factors, weights.size)
    widths = np.where(positions < 0, arrivals.widths[own, points], 0.0) + _NO_WIDTH
    parts = EarlyParts(members, toughness, positions, widths, masses)
    return parts.thinned(share * np.abs(masses).sum(), _urgency(tables, own, toughness, positions))


@functools.lru_cache(maxsize=16)
def _branches(clock: CrackClock, flights: int, scale: float) -> Weighted:
    """A few readings of the clock that stand for its distribution. See `clock_chances` for u."""
    steepness, count = 2 * math.sqrt(flights / clock.theta), round(_BRANCHES / scale)
    u = math.asinh(_BRANCH_SCORE / steepness) * (np.arange(count) * (2 / (count - 1)) - 1)
    weights = np.exp(-u - (steepness * np.sinh(u)) ** 2 / 2)
    return Weighted(flights * np.exp(2 * u), weights / weights.sum())


def flown(parts: EarlyParts, tables: PartTables, flights: int) -> EarlyParts:
    """The parts that survive some flights, each divided among the readings of the clock."""
    if not (parts.masses.size and flights):
        return parts
    moves, weights = _branches(tables.clock, flights, tables.scale)
    share_of_move, moves = math.log(moves[1] / moves[0]), moves[:, None]
    is_short = tables.clock.theta * flights < tables.lattice.spacing**2
    if is_short and parts.masses.size * moves.size > _MANY_POINTS:
        # Frequent inspections would multiply the points for little gain, so each takes one way.
        # Multiples of the golden ratio spread evenly over any run of neighbouring points.
        turns = np.arange(parts.masses.size) * 0.618034 + float(parts.positions[0])
        moves, weights = moves[weights.cumsum()[:-1].searchsorted(turns % 1)].T, np.ones(1)
    ends, widths = parts.positions + moves, np.maximum(parts.widths, share_of_move * moves)
    positions = np.vstack((parts.positions, ends)).T
    sums = tables.summed_hazards(tables.members.tables[parts.members], parts.toughness, positions)
    # The share of each point that is short of the critical size, of the share that was.
    was_short = np.minimum(0.5 - parts.positions / parts.widths, 1.0)
    short = (0.5 - ends / widths) / np.where(was_short > 0, was_short, np.inf)
    masses = np.exp(sums[:, 0] - sums[:, 1:].T) * short.clip(0.0, 1.0) * weights[:, None]
    masses *= parts.masses
    kept = _, point = (np.abs(masses) > 1e-6 * LEFT_OUT).nonzero()
    moved = EarlyParts(
        parts.members[point], parts.toughness[point], ends[kept], widths[kept], masses[kept]
    )
    if point.size < _MANY_POINTS or weights.size == 1:
        return moved
    return moved.thinned(_LIGHTEST_FLOWN * tables.scale**2 * np.abs(moved.masses).sum())


def moves_to_count(tables: PartTables, furthest: float) -> Array:
    """Readings of the clock, up to `furthest`. They are close near 0, where the weakest break."""
    theta, scale = tables.clock.theta, tables.scale
    # Even in one flight, the clock passes the first of these.
    moves = [0.0, 0.005 / max(theta, 1.0)]
    while moves[-2] < furthest:
        widest = max(
            scale * _SHARE_OF_SPREAD * math.sqrt(theta * moves[-1]), tables.lattice.spacing
        )
        moves.append(moves[-1] + min(scale * _SHARE_OF_MOVE * moves[-1], widest))
    return np.array(moves)


def still_whole(parts: EarlyParts, tables: PartTables, moves: Array) -> Array:
    """The mass of the parts that is whole at each of some readings of the clock."""
    return survival.still_whole(tables.hazards, tables.members.tables[parts.members], parts, moves)
