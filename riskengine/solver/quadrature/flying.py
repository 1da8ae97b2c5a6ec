"""One pass at one resolution: flying the parts from stop to stop, and from epoch to epoch.

`Pass._inspected` is the place to start reading. It takes the parts through one inspection.
"""

from __future__ import annotations

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature import stages
from riskengine.solver.quadrature.groups import groups_of
from riskengine.solver.quadrature.hazards import hazards_of, joined
from riskengine.solver.quadrature.kernels import ageing, inspection, reading
from riskengine.solver.quadrature.kernels.ageing import Stop
from riskengine.solver.quadrature.kernels.cells import NODES
from riskengine.solver.quadrature.kernels.inspection import Ledger
from riskengine.solver.quadrature.kernels.records import (
    COHORT,
    FROM_THE_START,
    EpochStage,
    Hazards,
    Snapshot,
    State,
)
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.resolution import Resolution
from riskengine.solver.totals import SMALLEST_RESOLVED

# The aircraft are flown in shares, so that one share's masses are about this many numbers (32 MB).
MOST_NUMBERS = 4_000_000
# About the cells of one cohort at level 0, for foreseeing the size and the work of a pass.
_TYPICAL_CELLS = 130
# Up to this many stops, a cohort without scatter takes every corner as an edge, up to the first of
# these counts of cells at level 0. With more, the corners of so many repairs blur into each other.
_FEW_STOPS, _MOST_CELLS, _MOST_CELLS_OF_MANY_STOPS = 60, 3000, 100
_NO_KINDS = np.empty(0, np.int64)


class Event(NamedTuple):
    """What is done after one flight: some inspections, or else the start of the next epoch."""

    flight: int
    kinds: tuple[int, ...] = ()


class InService(NamedTuple):
    """The parts on some of the aircraft, just after an event."""

    state: State
    flight: int
    epoch: int
    failed: float
    """The cumulative probability of failure, less the broken parts that `state` still holds."""
    cumulative: float
    """The cumulative probability of failure."""
    left_out: float
    """A high estimate of the risk of any one flight that the shared tables miss."""
    found: Array
    """By kind of part, inspection, size slot and population: the share found at the event."""
    inspected: Array
    """By population: the share that was there to be inspected."""


class Pass:
    """Flies one problem at one resolution. To save memory, it flies the aircraft in `shares`."""

    def __init__(self, problem: Problem, resolution: Resolution) -> None:
        self.problem, self.resolution = problem, resolution
        self.groups = groups_of(problem, resolution)
        self.table_work = 0.0
        """The scores of toughness that its shared tables took, once they are made."""
        self.cells = _TYPICAL_CELLS / resolution.cell_scale
        for own in self.groups.parts:
            densities = (each.density for each in own.posteriors or () if each.density is not None)
            self.cells = max([self.cells, *(each.edges.size for each in densities)])
        self.shares = self._shares()
        self._stages: dict[tuple[int, range | None], EpochStage] = {}
        parts = len(problem.plan.parts)
        self._is_main, self._is_repair = np.zeros(parts, np.int64), np.ones(parts, np.int64)
        self._is_main[0], self._is_repair[0] = 1, 0
        self._fits_nothing = np.zeros(parts, np.int64)
        is_few = problem.plan.stops.size <= _FEW_STOPS
        most_cells = _MOST_CELLS if is_few else _MOST_CELLS_OF_MANY_STOPS
        is_smoothed = all(own.spacings.all() for own in self.groups.parts)
        self._most_cells = 0 if is_smoothed else int(most_cells * 2.0 ** max(resolution.level, 0))

    def _shares(self) -> list[range]:
        aircraft, members = self.groups.aircraft.weights.size, self.groups.members
        numbers = members.size * self.problem.populations.size * NODES * self.cells
        count = min(math.ceil(numbers / len(self.problem.lives) / MOST_NUMBERS), aircraft)
        if count <= 1:
            return [range(aircraft)]
        running = np.bincount(members["aircraft"], minlength=aircraft).cumsum()
        ends = running.searchsorted(running[-1] * np.arange(1, count) / count) + 1
        ends = sorted({0, *ends.tolist(), aircraft})
        return [range(first, end) for first, end in itertools.pairwise(ends)]

    @cached_property
    def hazards(self) -> Hazards:
        """The hazard tables."""
        return hazards_of(self.problem, self.groups, self.resolution, self._count)

    def _count(self, samples: float) -> None:
        self.table_work += samples

    def stage(self, epoch: int, share: range | None = None) -> EpochStage:
        """What the parts on a share of the aircraft, or by default on all, meet in an epoch."""
        share = share if len(self.shares) > 1 else None
        if (epoch, share) not in self._stages:
            self._stages[epoch, share] = (
                stages.stage_of(self.problem, self.groups, self.resolution, epoch)
                if share is None
                else stages.on_aircraft(self.stage(epoch), self.groups, share)
            )
        return self._stages[epoch, share]

    def start(self, share: range) -> InService:
        """The parts as built."""
        weights = self.groups.aircraft.weights
        aircraft = np.repeat(weights[:, None], self.problem.populations.size, axis=1)
        return self._renewed(share, 0, aircraft, failed=0.0)

    def after(self, before: InService, event: Event, share: range) -> InService:
        """The parts after the next event."""
        if event.kinds:
            return self._inspected(before, event, share)
        return self._modified(before, event, share)

    def _inspected(self, before: InService, event: Event, share: range) -> InService:
        """Fly to a stop, inspect the parts, and fit new ones for those that are found."""
        stage = self.stage(before.epoch, share)
        stop = self._stop(before, event, np.array(event.kinds), self._is_repair)
        state, failed = self._aged(before, stage, stop)
        survival = self._survival(before, state, stage, stop, failed)
        ledger = self._ledger(stop)
        successor = self.problem.plan.successor
        broken_and_found, broken, risk = inspection.inspect(
            state, stage, stop, survival, successor, ledger
        )
        state, counted_broken, missed = self._fitted(
            state, stage, stop, event.flight, ledger.to_fit, risk
        )
        return InService(
            state=state,
            flight=event.flight,
            epoch=before.epoch,
            failed=failed + broken_and_found - counted_broken,
            cumulative=failed + broken_and_found + broken,
            left_out=before.left_out + missed,
            found=ledger.found,
            inspected=ledger.inspected.sum(axis=0),
        )

    def _modified(self, before: InService, event: Event, share: range) -> InService:
        """Fly to a modification. Fit new parts, or else give the cracks their new ages."""
        stage, epoch = self.stage(before.epoch, share), before.epoch + 1
        is_renewed = self.problem.plan.epochs[epoch].is_renewed
        stop = self._stop(before, event, _NO_KINDS, self._fits_nothing, is_modified=not is_renewed)
        state, failed = self._aged(before, stage, stop)
        survival, ledger = self._survival(before, state, stage, stop, failed), self._ledger(stop)
        successor = self.problem.plan.successor
        _, broken, _ = inspection.inspect(state, stage, stop, survival, successor, ledger)
        if is_renewed:
            return self._renewed(share, epoch, ledger.inspected, failed + broken)
        ageing.modify(state, stage, self.hazards, epoch, self.problem.populations.size)
        state = _with_cohorts(state, self._empty_state(self.stage(epoch, share), epoch))
        return before._replace(
            state=state, flight=event.flight, epoch=epoch, failed=failed, cumulative=failed + broken
        )

    def _renewed(self, share: range, epoch: int, aircraft: Array, failed: float) -> InService:
        """New main parts on some `aircraft`, whose shares are by aircraft and population."""
        stage, flight = self.stage(epoch, share), self.problem.plan.epochs[epoch].start
        empty = InService(
            self._empty_state(stage, epoch), flight, epoch, failed, failed, 0.0, aircraft, aircraft
        )
        stop = self._stop(empty, Event(flight), _NO_KINDS, self._is_main)
        state, _ = self._aged(empty, stage, stop)
        to_fit = np.zeros((len(self.problem.plan.parts), *aircraft.shape))
        to_fit[0] = aircraft
        state, counted_broken, missed = self._fitted(state, stage, stop, flight, to_fit, 0.0)
        return empty._replace(state=state, failed=failed - counted_broken, left_out=missed)

    def _stop(
        self,
        before: InService,
        event: Event,
        kinds: Integers,
        is_fitted: Integers,
        is_modified: bool = False,
    ) -> Stop:
        flown, populations = event.flight - before.flight, self.problem.populations
        return Stop(
            before.epoch, flown, kinds, is_fitted, is_modified, self._most_cells, populations
        )

    def _aged(self, before: InService, stage: EpochStage, stop: Stop) -> tuple[State, float]:
        legs = self.hazards.legs[before.epoch]
        cohorts, edges, masses, past, failed = ageing.aged_state(before.state, stage, legs, stop)
        return State(cohorts, edges, masses, past), before.failed + failed

    def _survival(
        self, before: InService, state: State, stage: EpochStage, stop: Stop, failed: float
    ) -> Array:
        flight, failed = before.flight + stop.flown, max(failed, before.cumulative)
        # An error here goes into the cumulative probability, which is at least `failed`, and into
        # the mass of survivors, which is at most 1 − `failed`.
        scale = max(min(failed, 1 - failed), SMALLEST_RESOLVED * flight / len(self.shares))
        allowed = self.resolution.accuracy.error * scale
        survival = inspection.survival_at_nodes(state, stage, self.hazards, stop, flight, allowed)
        return survival

    def _ledger(self, stop: Stop) -> Ledger:
        parts, _, slots = self.problem.plan.successor.shape
        aircraft, populations = self.groups.aircraft.weights.size, self.problem.populations.size
        return Ledger(
            inspected=np.zeros((aircraft, populations)),
            found=np.zeros((parts, stop.kinds.size, slots, populations)),
            to_fit=np.zeros((parts, aircraft, populations)),
        )

    def _fitted(
        self, state: State, stage: EpochStage, stop: Stop, flight: int, to_fit: Array, risk: float
    ) -> tuple[State, float, float]:
        """The state with new parts. The other two values are those of `fit_new_parts`."""
        stops = math.sqrt(self.problem.plan.stops.size + 1)
        least = self.resolution.tail / len(self.shares)
        allowed = max(self.resolution.entry_error * risk, least) / stops
        cohorts, edges, masses, counted_broken, missed = inspection.fit_new_parts(
            state, stage, self.hazards, stop, flight, to_fit, allowed
        )
        if cohorts.size:
            state = _with_cohorts(state, State(cohorts, edges, masses, state.past_critical))
        return state, counted_broken, missed

    def _empty_state(self, stage: EpochStage, epoch: int) -> State:
        """For each group that has a density of new ages, an empty cohort that they will join."""
        (groups,) = ((stage.groups["birth"] >= 0) & (stage.groups["members"] > 0)).nonzero()
        cohorts = np.zeros(groups.size, COHORT)
        cohorts["group"], cohorts["born"], cohorts["first_epoch"] = groups, FROM_THE_START, epoch
        past_critical = np.zeros((stage.members.size, self.problem.populations.size))
        return State(cohorts, np.zeros(1), np.empty(0), past_critical)

    def snapshot(self, parts: InService, share: range, flights: int) -> Snapshot:
        """The parts as they are read on up to so many later flights."""
        stage, time = self.stage(parts.epoch, share), (parts.epoch, flights)
        arrays = reading.summed_state(
            parts.state, stage, self.hazards, time, self.problem.populations
        )
        return Snapshot(*arrays, parts.flight, parts.epoch)


def _with_cohorts(state: State, more: State) -> State:
    cohorts = more.cohorts.copy()
    cohorts["first_edge"] += state.edges.size
    cohorts["first_mass"] += state.masses.size
    return State(
        joined([state.cohorts, cohorts], COHORT),
        np.concatenate((state.edges, more.edges)),
        np.concatenate((state.masses, more.masses)),
        state.past_critical,
    )


def combined(snapshots: list[Snapshot]) -> Snapshot:
    """The snapshots of several shares of the aircraft, as one."""
    if len(snapshots) == 1:
        return snapshots[0]
    cohorts, used = [], 0
    for snapshot in snapshots:
        own = snapshot.cohorts.copy()
        own["first_edge"] += used
        own["first_mass"] += 3 * used
        cohorts.append(own)
        used += snapshot.edges.size
    return snapshots[0]._replace(
        cohorts=joined(cohorts, COHORT),
        edges=np.concatenate([each.edges for each in snapshots]),
        cubics=np.concatenate([each.cubics for each in snapshots]),
        benign=np.sum([each.benign for each in snapshots], axis=0),
        past_critical=np.sum([each.past_critical for each in snapshots], axis=0),
    )
