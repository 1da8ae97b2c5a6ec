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
from riskengine.solver.quadrature.wander.lattice import NEGLIGIBLE, ClockCells, Step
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
# Early parts are joined into points of this share of the next flight's risk.
_LIGHTEST_SHARE = 1e-3
_STANDING_STILL = Step(0, np.ones(1))


class PartsInService(NamedTuple):
    """All the parts, just after an event."""

    parts: dict[int, Parts]
    """By kind of part, of those in `WanderProblem.alike`."""
    flight: int
    epoch: int
    found: Array
    """By kind of part, inspection, size slot and population: the share found at the event."""
    inspected: Array
    """By population: the share that was there to be inspected."""
    evidence: float = 1.0
    """The mean likelihood of the findings so far, which the masses have been divided by."""


class ClockOnFlights(NamedTuple):
    """By flight: where the clock is."""

    cells: ClockCells
    """During the flight."""
    passing: Array
    """The same, by shift on the lattice."""
    reached: Array
    """At its end, by shift."""


def likelihood_of(observations: Sequence[Observation], sizes: Array, latent: Array) -> Array:
    """The likelihood of some findings on one flight, by latent score and size."""
    return functools.reduce(
        np.multiply, (each.chance(sizes, latent) for each in observations), 1.0 + 0 * sizes
    )


class LatticePass:
    """Flies one problem at one refinement, under any timeline."""

    def __init__(self, problem: WanderProblem, refinement: Refinement) -> None:
        self.problem, self.refinement = problem, refinement
        self.members = problem.members(refinement)
        self.lattice = problem.lattice(self.members, refinement)
        self.populations = problem.populations
        self.numbers = self.members.size * self.lattice.size * len(self.populations)
        """The size of one kind of part's masses."""
        self._states: dict[Timeline, PartsInService] = {}
        self.tables = functools.cache(self._tables)
        self.new_sizes = functools.cache(self._new_sizes)
        self.modification = functools.cache(self._modification)
        self.likelihood = functools.cache(self._likelihood)
        self.step = functools.lru_cache(256)(self._step)
        self.clock_on = functools.lru_cache(64)(self._clock_on)
        self.new_parts = functools.cache(self._made_parts)
        self._inspected = functools.cache(self._inspection_tables)

    def _tables(self, epoch: int, part: int) -> PartTables:
        scores = toughness_scores(self.problem.has_random_toughness, self.refinement)
        aged = self.problem.aged[epoch][part]
        return PartTables(aged, self.lattice, self.members, scores, self.refinement)

    def _new_sizes(self, epoch: int, part: int) -> NewSizes:
        size, tables = (
            self.problem.plan.epochs[epoch].parts[part].size,
            self.tables(epoch, self.problem.alike[part]),
        )
        return NewSizes.of(size, tables, has_findings=part == 0 and bool(self.problem.observations))

    def _made_parts(self, epoch: int, part: int) -> Parts:
        tables = self.tables(epoch, self.problem.alike[part])
        return new_parts(self.new_sizes(epoch, part), tables, self.populations)

    def _modification(self, epoch: int, part: int) -> KeptCracks:
        return KeptCracks(self.tables(epoch - 1, part), self.tables(epoch, part))

    def _likelihood(self, event: Occasion) -> Array:
        """By member and node: the likelihood of an event's findings."""
        seen = [self.problem.observations[index] for index in event.indices]
        tables = self.tables(self.problem.epoch_of(event.flight), 0)
        return tables.likelihood(seen, functools.partial(likelihood_of, seen))

    def _inspection_tables(self, epoch: int, part: int, kinds: tuple[int, ...]) -> Inspected:
        plan = self.problem.plan
        done = [plan.case.inspection[kind] for kind in kinds]
        return self.tables(epoch, part).inspected(done, plan.slot_sizes, self.populations)

    def _step(self, epoch: int, flights: int) -> Step:
        """The clock's step over so many flights."""
        if not flights:
            return _STANDING_STILL
        cells = self.lattice.clock_cells(self.problem.clocks[epoch], [flights], is_passing=False)
        return self.lattice.steps(cells)[0]

    def _clock_on(self, epoch: int, flights: tuple[int, ...], shifts: int) -> ClockOnFlights:
        """The clock on some flights since an event, as chances of so many shifts."""
        lattice, clock = self.lattice, self.problem.clocks[epoch]
        moves = lattice.spacing * np.arange(-1, shifts - 1, dtype=float)
        passing, reached = (lattice.clock_cells(clock, flights, each) for each in (True, False))
        return ClockOnFlights(
            passing, lattice.chances(passing, moves), lattice.chances(reached, moves)
        )

    def after(self, timeline: Timeline) -> PartsInService:
        """The parts after all the events of a timeline."""
        known = len(timeline)
        while known and timeline[:known] not in self._states:
            known -= 1
        state = self._states.get(timeline[:known]) or self._kept((), self._as_built())
        for count in range(known + 1, len(timeline) + 1):
            state = self._kept(timeline[:count], self._after(state, timeline[count - 1]))
        return state

    def _kept(self, timeline: Timeline, state: PartsInService) -> PartsInService:
        self._states[timeline] = state
        if len(self._states) > max(_MOST_NUMBERS // (self.numbers * len(state.parts)), 2):
            del self._states[next(iter(self._states))]
        return state

    def _as_built(self) -> PartsInService:
        return PartsInService({0: self.new_parts(0, 0)}, 0, 0, np.empty(0), np.empty(0))

    def _after(self, before: PartsInService, event: Occasion) -> PartsInService:
        step = self.step(before.epoch, event.flight - before.flight)
        if event.what == FINDINGS:
            return self._weighed(before, event, step)
        if event.what == INSPECTIONS:
            return self._after_inspections(before, event, step)
        everything = np.ones((self.members.size, self.lattice.size))
        parts = {kind: self.flown(before, kind, step, everything) for kind in before.parts}
        (epoch,) = event.indices
        if self.problem.plan.epochs[epoch].is_renewed:
            aircraft = sum(
                self._by_aircraft(own, before.epoch, kind) for kind, own in parts.items()
            )
            parts = {0: self._fitted(epoch, 0, np.asarray(aircraft))}
        else:
            parts = {
                kind: self.modification(epoch, kind).applied_to(own, self.populations)
                for kind, own in parts.items()
            }
        return before._replace(parts=parts, flight=event.flight, epoch=epoch)

    def flown(self, before: PartsInService, kind: int, step: Step, chances: Array) -> Parts:
        """The parts after a step. Only the early ones are multiplied by `chances`."""
        parts, tables = before.parts[kind], self.tables(before.epoch, kind)
        if step is _STANDING_STILL:
            own = parts.early
            met = self.lattice.interpolate(own.positions[:, None], chances[own.members])[:, 0]
            kept = own.times(np.clip(met, 0, 1))
            lost = float(own.masses.sum() - kept.masses.sum())
            return Parts(parts.masses, kept, parts.doomed * chances[:, -1], lost)
        kept, lost = early.flown(parts.early, tables, step, chances)
        return Parts(self.lattice.flown(parts.masses, step), kept, 0 * parts.doomed, lost)

    def counted(self, parts: Parts, epoch: int, kind: int) -> Array:
        """By population and member: the share of all parts that these are."""
        tables, out = self.tables(epoch, kind), []
        for population, masses in zip(self.populations, parts.masses, strict=True):
            if population == ALL_PARTS:
                out.append(masses.sum(axis=1))
                continue
            own = np.einsum(
                "mn,mn->m", masses, tables.risks(population).counted[self.members.tables]
            )
            if population == BELOW_CRITICAL:
                out.append(own + parts.doomed)
            else:
                out.append(own + np.bincount(parts.early.members, parts.early.masses, own.size))
        return np.array(out)

    def _by_aircraft(self, parts: Parts, epoch: int, kind: int) -> Array:
        return np.array([self.members.by_aircraft(row) for row in self.counted(parts, epoch, kind)])

    def _fitted(self, epoch: int, part: int, aircraft: Array) -> Parts:
        """New parts on some `aircraft`, whose shares are by population and aircraft."""
        new = self.new_parts(epoch, part)
        factors = (aircraft / self.members.aircraft_weights)[:, self.members.aircraft]
        by_population = dict(zip(self.populations, factors, strict=True))
        return Parts(
            masses=new.masses * factors[..., None],
            early=new.early.times(by_population[SURVIVORS][new.early.members]),
            doomed=new.doomed * by_population.get(BELOW_CRITICAL, 0.0),
        )

    def _weighed(self, before: PartsInService, event: Occasion, step: Step) -> PartsInService:
        """Fly to some findings, and apply Bayes' rule."""
        likelihood = self.likelihood(event)
        parts = self.flown(before, 0, step, likelihood)
        masses = parts.masses * likelihood
        evidence = float(masses[self.populations.index(ALL_PARTS)].sum())
        if not evidence > _LEAST_EVIDENCE:
            field = self.problem.observations[event.indices[-1]].field
            problem = "cannot be explained by any initial size, growth rate and wander"
            raise InputError(problem, UNEXPLAINED, field)
        masses /= evidence
        if event.indices[-1] == len(self.problem.observations) - 1:
            masses[np.abs(masses) < 1e-6 * LEFT_OUT] = 0.0
        weighed = Parts(masses, parts.early.times(1 / evidence), parts.doomed / evidence)
        so_far = before.evidence * evidence
        return before._replace(parts={0: weighed}, flight=event.flight, evidence=so_far)

    def _after_inspections(
        self, before: PartsInService, event: Occasion, step: Step
    ) -> PartsInService:
        """Fly to a stop, inspect the parts, and fit new ones for those that are found."""
        plan, count = self.problem.plan, len(self.populations)
        found = np.zeros((len(plan.parts), len(event.indices), plan.slot_bands.size, count))
        to_fit = np.zeros((len(plan.parts), count, self.members.size))
        parts, inspected = {}, np.zeros(count)
        for kind in before.parts:
            parts[kind], own = self._inspect(before, kind, step, event.indices)
            found[kind] = own.sum(axis=-1)
            inspected += self.counted(parts[kind], before.epoch, kind).sum(axis=1)
            np.add.at(to_fit, plan.successor[kind, list(event.indices)], own)
        for part in np.flatnonzero(to_fit.any(axis=(1, 2))).tolist():
            aircraft = np.array([self.members.by_aircraft(row) for row in to_fit[part]])
            kind, new = self.problem.alike[part], self._fitted(before.epoch, part, aircraft)
            parts[kind] = _together(parts.get(kind), new)
        parts = {
            kind: self._with_fewer_early(own, before.epoch, kind) for kind, own in parts.items()
        }
        inspected += found.sum(axis=(0, 1, 2))
        return before._replace(parts=parts, flight=event.flight, found=found, inspected=inspected)

    def _inspect(
        self, before: PartsInService, kind: int, step: Step, kinds: tuple[int, ...]
    ) -> tuple[Parts, Array]:
        """The parts missed; and those found, by inspection, slot, population and member."""
        tables = self._inspected(before.epoch, kind, kinds)
        parts = self.flown(before, kind, step, tables.missed)
        found = np.einsum("ispmn,pmn->ispm", tables.found, parts.masses)
        if parts.early.masses.size:
            # The early parts that are found are shared among the repairs as the others are.
            total = found[:, :, -1].sum()
            found[:, :, -1] *= max(1 + parts.early_found / total, 0.0) if total > 0 else 1.0
        # Near a step in the POD, the lattice's chance of a miss is a little over 1. That must not
        # build up, where many inspections meet a part on the same node.
        is_repeated = abs(step.offset + step.chances @ np.arange(step.chances.size)) < 1
        masses = parts.masses * (np.minimum(tables.missed, 1.0) if is_repeated else tables.missed)
        masses[np.abs(masses) < NEGLIGIBLE**2] = 0.0
        return parts._replace(masses=masses), found

    def _with_fewer_early(self, parts: Parts, epoch: int, kind: int) -> Parts:
        """The parts, with early ones joined wherever they are very light beside the next risk."""
        failing = self.tables(epoch, kind).risks(SURVIVORS).failing[self.members.tables]
        lightest = _LIGHTEST_SHARE * abs(float(np.vdot(parts.masses[-1], failing)))
        return parts._replace(early=parts.early.thinned(self.refinement.table_scale, lightest))


def _together(old: Parts | None, new: Parts) -> Parts:
    if old is None:
        return new
    return Parts(old.masses + new.masses, old.early.joined(new.early), old.doomed + new.doomed)
