"""One pass at one refinement: flying the parts from event to event."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.model.records.base import Array
from riskengine.model.service.history import UNEXPLAINED, Observation
from riskengine.solver.quadrature.wander import early
from riskengine.solver.quadrature.wander.arrivals import KeptCracks, NewSizes, Parts, new_parts
from riskengine.solver.quadrature.wander.lattice import Step
from riskengine.solver.quadrature.wander.members import LEFT_OUT, Refinement, toughness_scores
from riskengine.solver.quadrature.wander.problem import (
    FINDINGS,
    INSPECTIONS,
    Occasion,
    Timeline,
    WanderProblem,
)
from riskengine.solver.quadrature.wander.tables import Inspected, PartTables
from riskengine.solver.totals import ALL_PARTS, BELOW_CRITICAL, SURVIVORS

# The states that one pass keeps for later questions hold about this many numbers (32 MB).
_MOST_NUMBERS = 4_000_000
# Findings that are less likely than this, given the earlier ones, are taken to be impossible.
_LEAST_EVIDENCE = 1e-200
# Smaller masses than this are dropped, which keeps the loops short.
_NEGLIGIBLE = 1e-60
# At level 0, early parts are joined into points of this share of the risk that the others have.
LIGHTEST_SHARE = 2e-3


class PartsInService(NamedTuple):
    """All the parts, after some flight."""

    parts: dict[int, Parts]
    """By kind of part, of those in `WanderProblem.alike`."""
    flight: int = 0
    epoch: int = 0
    failed: float = 0.0
    """The cumulative probability of failure, given the findings so far."""
    evidence: float = 1.0
    """The mean likelihood of those findings, which the masses have been divided by."""


class StopTotals(NamedTuple):
    """What the inspections after one flight meet."""

    found: Array
    """By kind of part, inspection, size slot and population: the share found."""
    inspected: Array
    """By population: the share that is there."""


def likelihood_of(observations: Sequence[Observation], sizes: Array, latent: Array) -> Array:
    """The likelihood of some findings on one flight, by latent score and size."""
    return functools.reduce(
        np.multiply, (each.chance(sizes, latent) for each in observations), 1.0 + 0 * sizes
    )


class LatticePass:
    """Flies one problem at one refinement, under any timeline.

    Its populations are in rising order, so `ALL_PARTS` is first, if it is there, and the survivors
    are last.
    """

    def __init__(self, problem: WanderProblem, refinement: Refinement) -> None:
        self.problem, self.refinement = problem, refinement
        self.members = problem.members(refinement)
        self.lattice = problem.lattice(self.members, refinement)
        self.populations = problem.populations
        self.numbers = self.members.size * self.lattice.size * len(self.populations)
        """The size of one kind of part's masses."""
        self.stops: dict[Occasion, StopTotals] = {}
        """For each stop that the parts have been flown through."""
        self._states: dict[Occasion, PartsInService] = {}
        self.tables = functools.cache(self._tables)
        self.new_sizes = functools.cache(self._new_sizes)
        self.new_parts = functools.cache(self._new_parts)
        self.modification = functools.cache(self._modification)
        self.likelihood = functools.cache(self._likelihood)
        self.step = functools.lru_cache(64)(self._step)
        self.step_within_flight = functools.cache(self.lattice.step_within_flight)
        self._inspected = functools.cache(self._inspection_tables)
        self._counted = functools.cache(self._counted_tables)

    def _tables(self, epoch: int, part: int) -> PartTables:
        scores = toughness_scores(self.problem.toughness_step * self.refinement.node_scale)
        aged, clock = self.problem.aged[epoch][part], self.problem.clocks[epoch]
        return PartTables(aged, clock, self.lattice, self.members, scores, self.refinement)

    def _new_sizes(self, epoch: int, part: int) -> NewSizes:
        size = self.problem.plan.epochs[epoch].parts[part].size
        tables = self.tables(epoch, self.problem.alike[part])
        return NewSizes.of(size, tables, has_findings=part == 0 and bool(self.problem.observations))

    def _new_parts(self, epoch: int, part: int) -> Parts:
        tables = self.tables(epoch, self.problem.alike[part])
        return new_parts(self.new_sizes(epoch, part), tables, self.populations)

    def _modification(self, epoch: int, part: int) -> KeptCracks:
        return KeptCracks(self.tables(epoch - 1, part), self.tables(epoch, part))

    def _likelihood(self, event: Occasion) -> Array:
        """By member and node: the likelihood of an event's findings."""
        seen = [self.problem.observations[index] for index in event.indices]
        tables = self.tables(self.problem.epoch_of(event.flight), 0)
        return tables.likelihood(seen, functools.partial(likelihood_of, seen))

    def _inspection_tables(
        self, epoch: int, part: int, kinds: tuple[int, ...], is_frequent: bool
    ) -> Inspected:
        plan = self.problem.plan
        done = [plan.case.inspection[kind] for kind in kinds]
        chances = self.tables(epoch, part).inspected(done, plan.slot_sizes, self.populations)
        # Near a step in the POD, the lattice's chance of a miss is a little over 1. That must not
        # build up, where inspections are so frequent that many meet a part on the same node.
        return chances._replace(missed=np.minimum(chances.missed, 1.0)) if is_frequent else chances

    def _counted_tables(self, epoch: int, part: int) -> Array:
        """By population, member and node: the chance of being in that population."""
        tables = self.tables(epoch, part)
        by_table = np.array([tables.risks(each).counted for each in self.populations])
        return by_table[:, self.members.tables]

    def _step(self, epoch: int, flights: int) -> Step:
        """The clock's step over so many flights."""
        return self.lattice.steps(self.problem.clocks[epoch], np.array([flights]))[0]

    def after(self, timeline: Timeline) -> PartsInService:
        """The parts after all the events of a timeline."""
        known = len(timeline)
        while known and timeline[known - 1] not in self._states:
            known -= 1
        state = self._states[timeline[known - 1]] if known else self._as_built()
        for event in timeline[known:]:
            flights, state = event.flight - state.flight, self.flown(state, event.flight)
            if event.what == FINDINGS:
                state = self._weighed(state, event)
            elif event.what == INSPECTIONS:
                state = self._after_inspections(state, event, flights)
            else:
                state = self._in_epoch(state, event.indices[0])
            self._states[event] = state
            if len(self._states) > max(_MOST_NUMBERS // (self.numbers * len(state.parts)), 2):
                del self._states[next(iter(self._states))]
        return state

    def _as_built(self) -> PartsInService:
        return PartsInService({0: self.new_parts(0, 0)})

    def flown(self, state: PartsInService, flight: int) -> PartsInService:
        """The parts after a later flight, with no event on the way."""
        flights, parts, failed = flight - state.flight, {}, state.failed
        if not flights:
            return state
        for kind, own in state.parts.items():
            tables = self.tables(state.epoch, kind)
            masses = self.lattice.flown(own.masses, self.step(state.epoch, flights))
            parts[kind] = Parts(masses, early.flown(own.early, tables, flights), 0 * own.doomed)
            failed += np.vdot(self.members.by_table(masses[-1] - own.masses[-1]), tables.failed)
            failed += own.early.masses.sum() - parts[kind].early.masses.sum()
        return PartsInService(parts, flight, state.epoch, float(failed), state.evidence)

    def failed_given(self, state: PartsInService, weights: Array) -> float:
        """The cumulative probability of failure, with the parts weighted by member and node.

        It is for flights up to the last finding, on which all parts are of the main kind.
        """
        parts, tables = state.parts[0], self.tables(state.epoch, 0)
        every, survivors = parts.masses[0], parts.masses[-1]
        failed = (every - survivors) + survivors * tables.failed[self.members.tables]
        total = np.vdot(failed, weights) - parts.early.weighed(tables, weights).masses.sum()
        return float(total / np.vdot(every, weights))

    def _shares(self, parts: Parts, epoch: int, kind: int) -> Array:
        """By population and member: the share of all parts that these are."""
        shares = np.einsum("pmn,pmn->pm", parts.masses, self._counted(epoch, kind))
        shares[-1] += np.bincount(parts.early.members, parts.early.masses, self.members.size)
        if BELOW_CRITICAL in self.populations:
            shares[-2] += parts.doomed
        return np.asarray(shares)

    def _fitted(self, epoch: int, part: int, removed: Array) -> Parts:
        """New parts in place of those `removed`, whose shares are by population and member."""
        new, members = self.new_parts(epoch, part), self.members
        factors = (members.by_aircraft(removed) / members.aircraft_weights)[:, members.aircraft]
        return Parts(
            masses=new.masses * factors[..., None],
            early=new.early.times(factors[-1][new.early.members]),
            doomed=new.doomed * (factors[-2] if BELOW_CRITICAL in self.populations else 0.0),
        )

    def _in_epoch(self, state: PartsInService, epoch: int) -> PartsInService:
        """The parts after a modification, or after a past repair."""
        if self.problem.plan.epochs[epoch].is_renewed:
            removed = [self._shares(own, state.epoch, kind) for kind, own in state.parts.items()]
            parts = {0: self._fitted(epoch, 0, np.sum(removed, axis=0))}
        else:
            parts = {
                kind: self.modification(epoch, kind).applied_to(own, self.populations)
                for kind, own in state.parts.items()
            }
        return state._replace(parts=parts, epoch=epoch)

    def _weighed(self, state: PartsInService, event: Occasion) -> PartsInService:
        """Apply Bayes' rule for some findings."""
        parts, likelihood = state.parts[0], self.likelihood(event)
        evidence = float(np.vdot(parts.masses[self.populations.index(ALL_PARTS)], likelihood))
        if not evidence > _LEAST_EVIDENCE:
            field = self.problem.observations[event.indices[-1]].field
            problem = "cannot be explained by any initial size, growth rate and wander"
            raise InputError(problem, UNEXPLAINED, field)
        weights, tables = likelihood / evidence, self.tables(state.epoch, 0)
        masses = parts.masses * weights
        if event.indices[-1] == len(self.problem.observations) - 1:
            masses[np.abs(masses) < 1e-6 * LEFT_OUT] = 0.0
        points = parts.early.weighed(tables, weights).thinned(0.0)
        return state._replace(
            parts={0: Parts(masses, points, parts.doomed * weights[:, -1])},
            failed=self.failed_given(state, weights),
            evidence=state.evidence * evidence,
        )

    def _after_inspections(
        self, state: PartsInService, event: Occasion, flights: int
    ) -> PartsInService:
        """Inspect the parts, `flights` after the last event, and replace those that are found."""
        plan, count, epoch = self.problem.plan, len(self.populations), state.epoch
        found = np.zeros((len(plan.parts), len(event.indices), plan.slot_bands.size, count))
        parts, inspected, removed = {}, np.zeros(count), dict[int, Array]()
        for kind, own in state.parts.items():
            inspected += self._shares(own, epoch, kind).sum(axis=1)
            chances = self._inspected(epoch, kind, event.indices, flights < self.lattice.spacing)
            parts[kind], finds = _inspect(own, self.tables(epoch, kind), chances)
            found[kind] = finds.sum(axis=-1)
            for inspection, by_slot in zip(event.indices, finds, strict=True):
                successors = plan.successor[kind, inspection].tolist()
                for part, shares in zip(successors, by_slot, strict=True):
                    removed[part] = removed.get(part, 0.0) + shares
        for part, shares in removed.items():
            if shares.any():
                kind = self.problem.alike[part]
                parts[kind] = _together(parts.get(kind), self._fitted(epoch, part, shares))
        self.stops[event] = StopTotals(found, inspected)
        parts = {kind: self._with_fewer_early(own, epoch, kind) for kind, own in parts.items()}
        return state._replace(parts=parts)

    def _with_fewer_early(self, parts: Parts, epoch: int, kind: int) -> Parts:
        """The parts, with early ones joined wherever they are very light beside the next risk."""
        if not parts.early.masses.size:
            return parts
        tables = self.tables(epoch, kind)
        risk = np.vdot(self.members.by_table(parts.masses[-1]), tables.risks(SURVIVORS).failing)
        points = parts.early.thinned(LIGHTEST_SHARE * tables.scale * abs(float(risk)))
        return Parts(parts.masses, points, parts.doomed)


def _inspect(parts: Parts, tables: PartTables, chances: Inspected) -> tuple[Parts, Array]:
    """The parts missed; and those found, by inspection, slot, population and member."""
    found, points = np.einsum("ispmn,pmn->ispm", chances.found, parts.masses), parts.early
    if points.masses.size:
        for slot in np.ndindex(found.shape[:2]):
            own = points.weighed(tables, chances.found_if_whole[slot])
            found[slot][-1] += np.bincount(own.members, own.masses, tables.members.size)
    masses = parts.masses * chances.missed
    masses[np.abs(masses) < _NEGLIGIBLE] = 0.0
    return Parts(masses, points.weighed(tables, chances.missed), parts.doomed), found


def _together(old: Parts | None, new: Parts) -> Parts:
    if old is None:
        return new
    return Parts(old.masses + new.masses, old.early.joined(new.early), old.doomed + new.doomed)
