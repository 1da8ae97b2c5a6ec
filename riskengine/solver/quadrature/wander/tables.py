"""One kind of part in one epoch, on the lattice: its risk, its survival and its inspections."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.model.service.history import Observation
from riskengine.model.service.inspection import Inspection
from riskengine.model.service.pod import PodCurve
from riskengine.model.wander import CrackClock
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.wander.curves import BEYOND_YOUNGEST, AgedPart
from riskengine.solver.quadrature.wander.kernels.survival import (
    SummedHazards,
    failures,
    summed_hazards,
)
from riskengine.solver.quadrature.wander.lattice import Lattice, densities_of, gauss_points
from riskengine.solver.quadrature.wander.members import Members, Refinement, Weighted
from riskengine.solver.totals import ALL_PARTS, SURVIVORS

# A POD or a measurement is followed to this normal score, in these steps at level 0.
_DEEPEST_SCORE, _SCORE_STEP = 10.0, 0.35

# Gives a chance for each latent score (its first axis) and size.
ChanceOfSize = Callable[[Array, Array], Array]


class Risks(NamedTuple):
    """One population's functions of position. Each is by table and node."""

    failing: Array
    """The chance of being in the population and failing, for each steady flight."""
    counted: Array
    """The chance of being in it."""


class Inspected(NamedTuple):
    """What the inspections after one flight do. The last two axes are member and node."""

    missed: Array
    found: Array
    """By inspection, size slot and population: the chance of being counted, and found."""
    found_if_whole: Array
    """By inspection and size slot: the chance of being found."""


class PartTables:
    """The tables of one `AgedPart` in one pass."""

    def __init__(
        self,
        aged: AgedPart,
        clock: CrackClock,
        lattice: Lattice,
        members: Members,
        scores: Weighted,
        refinement: Refinement,
    ) -> None:
        self.aged, self.clock, self.lattice, self.members = aged, clock, lattice, members
        self.scale, self.speeds = refinement.table_scale, members.speeds(aged.part)
        # The functions go on some nodes beyond the youngest part, so that it meets no step there.
        self.lowest = BEYOND_YOUNGEST * aged.youngest - 4 * lattice.spacing * float(
            self.speeds.max()
        )
        toughness = Weighted(aged.toughness(scores.values), scores.weights)
        edges = [
            aged.hazard_edges(self.lowest, toughness.values, stress, self.scale)
            for stress in members.stresses
        ]
        ages = np.zeros((len(edges), max(each.size for each in edges)))
        for row, own in zip(ages, edges, strict=True):
            row[: own.size] = own
        tables = [
            aged.hazard_table(own, toughness, stress, clock)
            for own, stress in zip(ages, members.stresses, strict=True)
        ]
        sums, slopes, self._mean_risk = (np.array(each) for each in zip(*tables, strict=True))
        self.hazards = SummedHazards(
            ages, sums, slopes, scores.weights, members.table_stresses, self.speeds
        )
        self._broken, self._whole = failures(self.hazards)
        # A flight is judged at its end size, which on average is half a flight further on.
        self._edges = ages[members.table_stresses] / self.speeds[:, None] - 0.5
        self._risks: dict[int, Risks] = {}

    @cached_property
    def _log_shares(self) -> tuple[Array, Array]:
        """By table and edge: ln of the shares that a load has broken, and that none has."""
        broken = np.zeros(self._edges.shape)
        broken[:, 1:] = self._broken.cumsum(axis=1)
        whole = np.tile(self._whole[:, None], self._edges.shape[-1])
        whole[:, :-1] += self._broken[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.log(np.maximum(broken, 1e-60)), np.log(np.maximum(whole, 1e-60))

    def _share_at(self, logs: Array, positions: Array) -> Array:
        rows = zip(positions, self._edges, logs, strict=True)
        return np.exp([np.interp(*row) for row in rows])

    def broken(self, positions: Array) -> Array:
        """By table: the share that a load has broken by these positions, in the shared table."""
        return self._share_at(self._log_shares[0], positions)

    def whole(self, positions: Array) -> Array:
        """By table: the share that no load has broken by these positions, in the shared table."""
        return self._share_at(self._log_shares[1], positions)

    def summed_hazards(self, tables: Integers, toughness: Integers, positions: Array) -> Array:
        """By part: −ln S up to a row of positions, given its table and its node of toughness."""
        return summed_hazards(self.hazards, tables, toughness, np.ascontiguousarray(positions))

    def toughest_hazards(self, positions: Array) -> Array:
        """By table: −ln S of the toughest parts, up to these positions."""
        tables, rows = np.arange(self.speeds.size), positions.reshape(self.speeds.size, -1)
        return self.summed_hazards(tables, 0 * tables, rows).reshape(positions.shape)

    def positions(self, ages: Array) -> Array:
        """Ages as positions, along a new first axis by table."""
        return np.asarray(np.multiply.outer(1 / self.speeds, ages))

    def _counted(self, population: int, edges: Array) -> Array:
        """By table: the chance of being in a population, at the Gauss points of some cells."""
        points = gauss_points(edges)
        if population == SURVIVORS:
            return np.where(points < 0, self.whole(points), 0.0)
        if population == ALL_PARTS or not self.aged.has_critical:
            return np.ones(points.shape)
        return (points < 0).astype(float)

    @cached_property
    def _all_edges(self) -> Array:
        """By table: the edges of the hazard's cells, then the critical size and the last node."""
        return np.hstack((self._edges, np.tile([0.0, self.lattice.top], (self.speeds.size, 1))))

    def risks(self, population: int) -> Risks:
        """The functions that a population's risk is read from."""
        if population not in self._risks:
            self._risks[population] = self._risks_of(population)
        return self._risks[population]

    def _risks_of(self, population: int) -> Risks:
        lattice, count = self.lattice, self.speeds.size
        counted = lattice.function(self._all_edges, self._counted(population, self._all_edges))
        at_critical = lattice.deposit(np.zeros((count, 1)), np.ones((count, 1))) / lattice.widths
        if population == SURVIVORS:
            cells = self._edges[:, ::2]
            failing = lattice.function(cells, densities_of(cells, self._broken))
            failing += self._whole[:, None] * at_critical
            return Risks(failing, counted)
        is_kept = population == ALL_PARTS or not self.aged.has_critical
        beyond = np.full((count, 2, 2), float(is_kept))
        risk = np.hstack((self._mean_risk[self.members.table_stresses], beyond))
        failing = lattice.function(self._all_edges, risk)
        return Risks(failing if is_kept else failing + at_critical, counted)

    @cached_property
    def failed(self) -> Array:
        """By table and node: 1 less the survivors' `counted`, with its own digits."""
        points = gauss_points(self._all_edges)
        return self.lattice.function(
            self._all_edges, np.where(points < 0, self.broken(points), 1.0)
        )

    @cached_property
    def _scores(self) -> Array:
        return np.arange(-_DEEPEST_SCORE, _DEEPEST_SCORE, _SCORE_STEP * self.scale)

    def _pod_sizes(self, pod: PodCurve | None) -> Array:
        if pod is None:
            return np.empty(0)
        return np.concatenate((pod.landmarks(self._scores), pod.steps()))

    def _ages_with(self, sizes: Sequence[Array]) -> Array:
        """Edges of cells of age, which have these sizes among them and go past both end nodes."""
        marks = self.aged.ages(np.concatenate(sizes)).clip(self.lowest, 0.0)
        outline = self.aged.outline(round(30 / self.scale))
        ends = self.lattice.nodes[[0, -1]] * self.speeds.max()
        return np.unique(np.concatenate((marks, outline, ends)))

    def _at_points(self, ages: Array, chance: ChanceOfSize) -> Array:
        """By latent score, cell and Gauss point."""
        sizes, latent = self.aged.sizes(gauss_points(ages)), self.members.latent_scores
        return np.broadcast_to(chance(sizes, latent[:, None, None]), (latent.size, *sizes.shape))

    @cached_property
    def _pairs(self) -> tuple[Integers, Integers, Integers]:
        """The distinct pairs of a table and a latent score, and each member's index into them."""
        count = self.members.latent_scores.size
        pairs, which = np.unique(
            self.members.tables * count + self.members.latents, return_inverse=True
        )
        return pairs // count, pairs % count, which

    def _by_member(self, ages: Array, values: Array, by_table: Array | None = None) -> Array:
        """By member and node: values by latent score, perhaps times others by table."""
        tables, latents, which = self._pairs
        own = values[latents] if by_table is None else values[latents] * by_table[tables]
        return self.lattice.function(self.positions(ages)[tables], own)[which]

    def finding_ages(self, observations: Sequence[Observation]) -> Array:
        """Edges of cells of age on which the findings' likelihood is nearly straight."""
        sizes = [each.finding.true_sizes(self._scores) for each in observations]
        return self._ages_with([*sizes, *(self._pod_sizes(each.pod) for each in observations)])

    def likelihood(self, observations: Sequence[Observation], chance: ChanceOfSize) -> Array:
        """By member and node: a chance that changes fast only where the findings' own do."""
        ages = self.finding_ages(observations)
        return self._by_member(ages, self._at_points(ages, chance))

    def inspected(
        self, kinds: Sequence[Inspection], slot_sizes: Array, populations: Sequence[int]
    ) -> Inspected:
        """What some inspections do, one after another."""
        steep = self.aged.sizes(self.hazards.ages[len(self.hazards.ages) // 2, ::2])
        ages = self._ages_with([slot_sizes, steep, *(self._pod_sizes(each.pod) for each in kinds)])
        sizes, latent = self.aged.sizes(gauss_points(ages)), self.members.latent_scores
        slots = slot_sizes.searchsorted(sizes)
        columns = sorted({ALL_PARTS, *populations})
        counted = [self._counted(each, self.positions(ages)) for each in columns]
        missed, found = np.ones((latent.size, *sizes.shape)), []
        for kind in kinds:
            repaired, kept = kind.outcomes(sizes, latent[:, None, None])
            by_slot = [
                np.where(slots == slot, missed * repaired, 0.0)
                for slot in range(slot_sizes.size + 1)
            ]
            found.append(
                [[self._by_member(ages, own, each) for each in counted] for own in by_slot]
            )
            missed = missed * kept
        every = np.array(found)
        of_populations = np.ascontiguousarray(every[:, :, -len(populations) :])
        return Inspected(self._by_member(ages, missed), of_populations, every[:, :, 0])
