"""One pass at one resolution: flying the parts from stop to stop, and from epoch to epoch.

`kernels/parts/stop.py` does the work of each stop.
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
from riskengine.solver.quadrature.hazards import hazards_of
from riskengine.solver.quadrature.kernels.cells import NODES
from riskengine.solver.quadrature.kernels.hazard.table import MOST_CELLS
from riskengine.solver.quadrature.kernels.parts import ageing
from riskengine.solver.quadrature.kernels.parts.inspection import Ledger
from riskengine.solver.quadrature.kernels.parts.snapshot import summed_state
from riskengine.solver.quadrature.kernels.parts.stop import (
    CUMULATIVE,
    FAILED,
    MISSED,
    Allowances,
    Room,
    through_stop,
)
from riskengine.solver.quadrature.kernels.records import (
    COHORT,
    FROM_THE_START,
    EpochStage,
    Hazards,
    Records,
    Snapshot,
    State,
    Stop,
    joined,
)
from riskengine.solver.quadrature.part_model import MANY_STRENGTH_CELLS
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.resolution import Resolution
from riskengine.solver.totals import SMALLEST_RESOLVED

# The aircraft are flown in shares, so that one share's masses are about this many numbers (16 MB).
MOST_NUMBERS = 2_000_000
# Parts of more numbers than this last only until the stop after next, which reuses their memory.
LARGEST_KEPT_STATE = 200_000
_NO_ROOM = Room(np.empty((0, NODES)), np.empty((0, NODES)))
# Up to this many stops, a cohort without scatter takes every corner as an edge, up to the first of
# these counts of cells at level 0. With more, the corners of so many repairs blur into each other.
_FEW_STOPS, _MOST_CELLS, _MOST_CELLS_OF_MANY_STOPS = 60, 3000, 100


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
    """By aircraft and population: the share that was there to be inspected."""


class Pass:
    """Flies one problem at one resolution. To save memory, it flies the aircraft in `shares`."""

    def __init__(self, problem: Problem, resolution: Resolution) -> None:
        self.problem, self.resolution = problem, resolution
        self.groups = groups_of(problem, resolution)
        self.table_work = 0.0
        """The scores of toughness that its shared tables took, once they are made."""
        first_stage = stages.stage_of(problem, self.groups, resolution, 0)
        self._stages: dict[tuple[int, range | None], EpochStage] = {(0, None): first_stage}
        self.cells = stages.typical_cells(first_stage)
        """About the cells of one group, for foreseeing the size and the work of the pass."""
        self.shares = self._shares()
        self._room, self._masses_in_use = _NO_ROOM, _NO_ROOM.masses
        parts = len(problem.plan.parts)
        self._is_main, self._fits_nothing = np.zeros(parts, np.int64), np.zeros(parts, np.int64)
        self._is_main[0] = 1
        self._replacing: dict[tuple[int, ...], Integers] = {}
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

    @cached_property
    def is_cut_short(self) -> bool:
        """Whether a table ran out of cells. Two passes could then agree, and both be wrong."""
        legs = self.hazards.legs
        most_of_strength = (legs["end_cell"] - legs["first_cell"]).max()
        return bool(
            most_of_strength > MANY_STRENGTH_CELLS or legs["cells"].max() >= MOST_CELLS // 2
        )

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
            stop = self._stop(before, event, self._replacements(event.kinds))
            return self._through(before, share, stop, self._ledger(stop))
        return self._modified(before, event, share)

    def _modified(self, before: InService, event: Event, share: range) -> InService:
        """Fly to a modification. Fit new parts, or else give the cracks their new ages."""
        epoch = before.epoch + 1
        is_renewed = self.problem.plan.epochs[epoch].is_renewed
        stop = self._stop(before, event, self._fits_nothing, is_modified=not is_renewed)
        ledger = self._ledger(stop)
        parts = self._through(before, share, stop, ledger)
        if is_renewed:
            return self._renewed(share, epoch, ledger.inspected, parts.cumulative)
        stage, populations = self.stage(before.epoch, share), self.problem.populations.size
        ageing.modify(parts.state, stage, self.hazards, epoch, populations)
        state = _with_empty_cohorts(parts.state, self._empty_state(share, epoch).cohorts)
        return parts._replace(state=state, epoch=epoch)

    def _renewed(self, share: range, epoch: int, aircraft: Array, failed: float) -> InService:
        """New main parts on some `aircraft`, whose shares are by aircraft and population."""
        flight = self.problem.plan.epochs[epoch].start
        state = self._empty_state(share, epoch)
        empty = InService(state, flight, epoch, failed, failed, 0.0, aircraft, aircraft)
        stop = self._stop(empty, Event(flight), self._is_main)
        ledger = self._ledger(stop)
        ledger.to_fit[0] = aircraft
        return self._through(empty, share, stop, ledger)

    def _through(self, before: InService, share: range, stop: Stop, ledger: Ledger) -> InService:
        """The parts after a stop."""
        shares, stops = len(self.shares), math.sqrt(self.problem.plan.stops.size + 1)
        allowances = Allowances(
            least_cumulative=SMALLEST_RESOLVED * stop.flight / shares,
            entry_share=self.resolution.entry_error / stops,
            least_entry=self.resolution.tail / shares / stops,
        )
        so_far, stage = (before.failed, before.cumulative), self.stage(stop.epoch, share)
        arrays, room, totals = through_stop(
            before.state, so_far, stage, self.hazards, stop, ledger, allowances, self._room
        )
        state = State(*arrays)
        if state.masses.size <= LARGEST_KEPT_STATE:
            state, self._room = state._replace(masses=state.masses.copy()), Room(*room)
        else:
            # The masses stay where they are, and the next stop takes the other memory.
            self._room, self._masses_in_use = Room(self._masses_in_use, room[1]), room[0]
        return InService(
            state=state,
            flight=stop.flight,
            epoch=stop.epoch,
            failed=totals[FAILED],
            cumulative=totals[CUMULATIVE],
            left_out=before.left_out + totals[MISSED],
            found=ledger.found,
            inspected=ledger.inspected,
        )

    def free_memory(self) -> None:
        """Give up the memory that the stops hand on."""
        self._room, self._masses_in_use = _NO_ROOM, _NO_ROOM.masses

    def _replacements(self, kinds: tuple[int, ...]) -> Integers:
        """By kind of part: 1 if it can replace what some kinds of inspection find."""
        if kinds not in self._replacing:
            self._replacing[kinds] = is_fitted = self._fits_nothing.copy()
            is_fitted[self.problem.plan.successor[:, list(kinds)]] = 1
        return self._replacing[kinds]

    def _stop(
        self, before: InService, event: Event, is_fitted: Integers, is_modified: bool = False
    ) -> Stop:
        return Stop(
            epoch=before.epoch,
            flight=event.flight,
            flown=event.flight - before.flight,
            kinds=np.array(event.kinds, np.int64),
            is_fitted=is_fitted,
            is_modified=is_modified,
            most_cells=self._most_cells,
            populations=self.problem.populations,
        )

    def _ledger(self, stop: Stop) -> Ledger:
        successor = self.problem.plan.successor
        parts, _, slots = successor.shape
        aircraft, populations = self.groups.aircraft.weights.size, self.problem.populations.size
        return Ledger(
            inspected=np.zeros((aircraft, populations)),
            found=np.zeros((parts, stop.kinds.size, slots, populations)),
            to_fit=np.zeros((parts, aircraft, populations)),
            successor=successor,
        )

    def _empty_state(self, share: range, epoch: int) -> State:
        """For each group that is flying, an empty cohort that its new parts will join."""
        stage = self.stage(epoch, share)
        (groups,) = stage.groups["members"].nonzero()
        cohorts = np.zeros(groups.size, COHORT)
        cohorts["group"], cohorts["born"], cohorts["first_epoch"] = groups, FROM_THE_START, epoch
        past_critical = np.zeros((stage.members.size, self.problem.populations.size))
        return State(cohorts, np.zeros(1), np.empty((0, NODES)), past_critical)

    def snapshot(self, parts: InService, share: range, flights: int) -> Snapshot:
        """The parts as they are read on up to so many later flights."""
        stage, time = self.stage(parts.epoch, share), (parts.epoch, flights)
        arrays = summed_state(parts.state, stage, self.hazards, time, self.problem.populations)
        return Snapshot(*arrays, parts.flight, parts.epoch)


def _with_empty_cohorts(state: State, cohorts: Records) -> State:
    return state._replace(cohorts=joined([state.cohorts, cohorts], COHORT))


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
        past_critical=np.sum([each.past_critical for each in snapshots], axis=0),
    )
