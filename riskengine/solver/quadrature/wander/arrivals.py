"""Bringing parts onto the lattice: new ones, and those that a modification leaves in place.

Where a density of parts ends at the critical size, it is continued for a few nodes beyond. Nothing
there is counted as whole, and the density then has no step for the lattice to blur.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskengine.model.distributions import Distribution
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.wander import early
from riskengine.solver.quadrature.wander.curves import AgedPart
from riskengine.solver.quadrature.wander.early import Arrivals, EarlyParts
from riskengine.solver.quadrature.wander.lattice import (
    densities_of,
    gauss_points,
    halved,
    widths_of,
)
from riskengine.solver.quadrature.wander.tables import PartTables
from riskengine.solver.totals import ALL_PARTS, BELOW_CRITICAL, SURVIVORS

# New sizes are followed between these normal scores, in these steps at level 0. A finding may lie
# far out in the tail, so with findings they go further.
LOWEST_SCORE, _HIGHEST_SCORE, _HIGHEST_WITH_FINDINGS, _SCORE_STEP = -7.0, 10.0, 25.0, 0.2
_MOST_DIVISIONS = 8
# A position that stands for any further one, in steady flights.
_FAR_PAST_CRITICAL = 1e12


class Parts(NamedTuple):
    """The parts of one kind that are in service."""

    masses: Array
    """By population, member and node."""
    early: EarlyParts
    doomed: Array
    """By member: parts past the critical size that have not yet flown, and so count as below it."""


class NewSizes(NamedTuple):
    """A distribution of flaw size, by age."""

    edges: Array
    densities: Array
    """At the Gauss points of those cells."""
    ages: Array
    """The point masses."""
    masses: Array
    past_critical: float

    @classmethod
    def of(cls, size: Distribution, tables: PartTables, has_findings: bool) -> NewSizes:
        """Cracks that are younger than the part's `youngest` are put at that age."""
        aged = tables.aged
        highest = _HIGHEST_WITH_FINDINGS if has_findings else _HIGHEST_SCORE
        with np.errstate(over="ignore"):
            marks = size.landmarks(np.arange(LOWEST_SCORE, highest, _SCORE_STEP * tables.scale))
        steep = tables.hazards.ages[len(tables.hazards.ages) // 2, ::2]
        edges = np.unique(np.clip(np.append(aged.ages(marks), [*steep, 0.0]), aged.youngest, 0.0))
        sizes = aged.sizes(halved(edges))
        sizes[-1] = aged.critical
        below, above = size.tails(sizes[[0, -1]])
        at, chances = np.array(size.atoms(), dtype=float).reshape(-1, 2).T
        is_past = at >= aged.critical
        return cls(
            edges=edges,
            densities=densities_of(edges, np.maximum(size.masses(sizes), 0.0)),
            ages=np.maximum(np.append(aged.ages(at[~is_past]), aged.youngest), aged.youngest),
            masses=np.append(chances[~is_past], below[0]),
            past_critical=float(above[1] + chances[is_past].sum()),
        )

    def points(self) -> tuple[Array, Array, Array]:
        """The whole distribution as rising ages, with the mass and the width of age of each.

        The last is past the critical size.
        """
        ages = np.concatenate((gauss_points(self.edges).ravel(), self.ages, [0.0]))
        widths = np.append(np.repeat(widths_of(self.edges) / 2, 2), np.zeros(self.ages.size + 1))
        in_cells = self.densities.ravel() * widths[: self.densities.size]
        masses = np.concatenate((in_cells, self.masses, [self.past_critical]))
        order = ages.argsort(kind="stable")
        return ages[order], masses[order], widths[order]


def _new_masses(sizes: NewSizes, tables: PartTables, population: int) -> Array:
    """By table and node: the masses of one new part."""
    lattice, speeds = tables.lattice, tables.speeds
    further = lattice.top - lattice.spacing
    edges = np.column_stack((tables.positions(sizes.edges), np.full(speeds.size, further)))
    densities = np.multiply.outer(
        speeds, np.vstack((sizes.densities, np.full(2, sizes.densities[-1, 1])))
    )
    positions, masses = tables.positions(sizes.ages), np.tile(sizes.masses, (speeds.size, 1))
    if population == SURVIVORS:
        densities *= early.table_mass(tables, gauss_points(edges))
        masses *= early.table_mass(tables, positions)
    out = lattice.project(edges, densities) + lattice.deposit(positions, masses)
    if population == ALL_PARTS or (population == BELOW_CRITICAL and not tables.aged.has_critical):
        out[:, -1] += sizes.past_critical - further * densities[:, -1, 0]
    return np.asarray(out)


def new_parts(sizes: NewSizes, tables: PartTables, populations: Sequence[int]) -> Parts:
    """A new part on every aircraft, with the aircraft weighted as they are before any findings."""
    members = tables.members
    weights, (ages, masses, widths) = members.weights, sizes.points()
    arrivals = Arrivals(np.outer(weights, masses), tables.positions(ages), tables.positions(widths))
    by_table = np.array([_new_masses(sizes, tables, each) for each in populations])
    return Parts(
        masses=by_table[:, members.tables] * weights[:, None],
        early=early.of_arrivals(tables, arrivals),
        doomed=weights * (sizes.past_critical if tables.aged.has_critical else 0.0),
    )


def _ending(old: AgedPart, new: AgedPart) -> float:
    """The age on the old curve at which a crack has the smaller of the two critical sizes."""
    return float(old.ages(np.array(min(old.critical, new.critical) * (1 - 2e-16))))


def _kept_ages(old: AgedPart, new: AgedPart, ages: Array) -> Array:
    """The new ages of cracks. On a curve of the same shape, a crack keeps its place."""
    first, second = old.part.curve, new.part.curve
    ratio = second.age_ratio(first)
    is_same = not math.isnan(ratio)
    stretch = ratio if is_same else second.fivefold_time() / first.fivefold_time()
    ending = _ending(old, new)
    if is_same:
        gained = float(new.ages(np.array(old.critical))) if new.critical > old.critical else 0.0
        kept = stretch * (ages - ending) + gained
    else:
        kept = np.where(ages < ending, new.ages(old.sizes(ages)), stretch * (ages - ending))
    # What has reached the old critical size stays broken.
    is_broken = (ages >= 0) & (new.critical > old.critical)
    return np.where(is_broken, np.inf, np.maximum(kept, 1.2 * new.youngest))


class KeptCracks:
    """Takes the parts of one kind from the `old` tables to the `new`."""

    def __init__(self, old: PartTables, new: PartTables) -> None:
        self.old, self.new, self.lattice = old, new, old.lattice
        stretch = new.aged.part.curve.fivefold_time() / old.aged.part.curve.fivefold_time()
        divisions = min(math.ceil(0.9 * stretch), _MOST_DIVISIONS)
        nodes = self.lattice.nodes
        places = np.arange(divisions * (nodes.size - 1) + 1) / divisions
        edges = np.tile(np.interp(places, np.arange(nodes.size), nodes), (old.speeds.size, 1))
        # A cell ends at the new critical size, since every crack beyond that fails at once.
        ending = np.maximum(_ending(old.aged, new.aged) / old.speeds, nodes[0])
        edges = np.sort(np.column_stack((edges, ending)))
        self._lengths = np.repeat(widths_of(edges) / 2, 2, axis=1)[old.members.tables]
        self._starts = gauss_points(edges).reshape(old.speeds.size, -1)
        tables = np.arange(old.speeds.size)[:, None]
        self._ends = self._moved(self._starts, tables)
        self._widths = np.repeat(widths_of(self._moved(edges, tables)) / 2, 2, axis=1)

    def _moved(self, positions: Array, tables: Integers) -> Array:
        ages = _kept_ages(self.old.aged, self.new.aged, positions * self.old.speeds[tables])
        return np.minimum(ages / self.new.speeds[tables], _FAR_PAST_CRITICAL)

    def _points(self, masses: Array) -> Array:
        """By member: masses on the nodes but the last, as masses on points between them."""
        densities = masses / self.lattice.widths
        densities[:, -1] = 0.0
        own = self._starts[self.old.members.tables]
        return np.asarray(self.lattice.interpolate(own, densities) * self._lengths)

    def applied_to(self, parts: Parts, populations: Sequence[int]) -> Parts:
        """The parts just after the modification."""
        by_member, masses = self.old.members.tables, np.empty_like(parts.masses)
        kept = parts.early
        kept = kept._replace(positions=self._moved(kept.positions, by_member[kept.members]))
        doomed = parts.doomed
        for row, population in enumerate(populations):
            points = self._points(parts.masses[row])
            if population == BELOW_CRITICAL and self.new.aged.has_critical:
                is_doomed = (self._starts < 0) & (self._ends >= 0)
                doomed = doomed + np.where(is_doomed[by_member], points, 0.0).sum(axis=1)
            if population == SURVIVORS:
                arrivals, before = (
                    Arrivals(points, self._ends, self._widths),
                    (self.old, self._starts),
                )
                kept = kept.joined(early.of_arrivals(self.new, arrivals, before))
                points = points * early.table_mass(self.new, self._ends, before)[by_member]
            masses[row] = self.lattice.deposit(self._ends[by_member], points)
            masses[row, :, -1] += parts.masses[row, :, -1]
        return Parts(masses, kept, doomed)

    def foreseen(self, values: Array) -> Array:
        """By member and node: the value that a function will have just after the modification."""
        by_member = self.old.members.tables
        at_points = self.lattice.interpolate(self._ends[by_member], values) * self._lengths
        out = self.lattice.deposit(self._starts[by_member], at_points) / self.lattice.widths
        out[:, -1] = values[:, -1]
        return np.asarray(out)
