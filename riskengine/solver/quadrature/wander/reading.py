"""The risk on the flights between two events, by one pass.

A flight's risk is the sum of the risks at the readings that the clock passes during it. Each of
those is the reading at the flight's start, plus one `step_within_flight`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.wander import early
from riskengine.solver.quadrature.wander.arrivals import Parts
from riskengine.solver.quadrature.wander.flying import LIGHTEST_SHARE, LatticePass, PartsInService
from riskengine.solver.quadrature.wander.lattice import clock_chances
from riskengine.solver.quadrature.wander.problem import FINDINGS, Timeline
from riskengine.solver.quadrature.wander.tables import PartTables
from riskengine.solver.totals import ALL_PARTS, BELOW_CRITICAL, POPULATIONS, SURVIVORS


class FlightMeans(NamedTuple):
    """Means over all parts. The last axis is the flight."""

    failing: Array
    """By population: the share that starts the flight, and fails on it."""
    carried: Array
    """By population: the share that starts the flight."""
    doubt: Array
    """A bound on the error in the survivors' `failing` that no finer pass would show."""


class _OffLattice:
    """The early parts and the doomed ones, as the clock runs up to the reading `furthest`."""

    def __init__(
        self, one: LatticePass, state: PartsInService, furthest: float, lowest_risk: float
    ) -> None:
        self.doomed = sum(float(parts.doomed.sum()) for parts in state.parts.values())
        self.clock, self.moves, self.whole = one.problem.clocks[state.epoch], np.empty(0), []
        for kind, parts in state.parts.items():
            tables = one.tables(state.epoch, kind)
            points = parts.early.thinned(LIGHTEST_SHARE * tables.scale * lowest_risk)
            if points.masses.size:
                self.moves = early.moves_to_count(tables, furthest)
                self.whole.append(early.still_whole(points, tables, self.moves))

    def add_to(self, failing: Array, carried: Array, flown: Integers) -> Array:
        """Add their share on some flights since the event. Returns the early parts' risk."""
        if self.doomed:
            failing[BELOW_CRITICAL, flown == 1] += self.doomed
            carried[BELOW_CRITICAL, flown == 1] += self.doomed
        if not self.whole:
            return np.zeros(flown.size)
        chances = clock_chances(self.moves, self.clock, np.append(flown - 1, flown))
        before, after = (chances @ sum(self.whole)).reshape(2, -1)
        failing[SURVIVORS] += before - after
        carried[SURVIVORS] += before
        return np.asarray(before - after)


class Foresight:
    """Reads the flights after the events of a timeline, up to the flight `end`."""

    def __init__(self, one: LatticePass, timeline: Timeline, end: int) -> None:
        self.state = state = one.after(timeline)
        self.clock, lattice = one.problem.clocks[state.epoch], one.lattice
        self.shifts = shifts = lattice.shifts(self.clock, end - state.flight)
        within = one.step_within_flight(self.clock)
        # By population, and by the clock's reading at the start of a flight.
        self._means = failing, carried = np.zeros((2, len(POPULATIONS), shifts.size))
        for kind, parts in state.parts.items():
            for population in one.problem.reported:
                risks = one.tables(state.epoch, kind).risks(population)
                masses = one.members.by_table(parts.masses[one.populations.index(population)])
                passing = lattice.flown(masses, within)
                failing[population] += lattice.slid(passing, risks.failing, shifts)
                if population != ALL_PARTS:
                    carried[population] += lattice.slid(masses, risks.counted, shifts)
        lowest = float(np.abs(failing[SURVIVORS, 1:]).min())
        self._off_lattice = _OffLattice(one, state, shifts[-1], lowest)

    def read(self, flights: Integers) -> FlightMeans:
        """The means on some flights."""
        flown = flights - self.state.flight
        failing, carried = self._means @ clock_chances(self.shifts, self.clock, flown - 1).T
        self._off_lattice.add_to(failing, carried, flown)
        return FlightMeans(failing, carried, np.zeros(flights.size))


def later_likelihood(one: LatticePass, timeline: Timeline, done: int, flight: int) -> Array:
    """By member and node: the likelihood of the findings among the events after the first `done`.

    It is for the parts after a `flight` that is no later than the next event, and has any scale.
    """
    members, problem = one.members, one.problem
    values = np.ones((members.size, one.lattice.size))
    last = max((i for i, event in enumerate(timeline) if event.what == FINDINGS), default=-1)
    for index in range(last, done - 1, -1):
        event = timeline[index]
        if event.what == FINDINGS:
            values = values * one.likelihood(event)
            values /= max(values.max(), 1e-300)
        elif problem.plan.epochs[event.indices[0]].is_renewed:
            new = one.new_parts(event.indices[0], 0).masses[one.populations.index(ALL_PARTS)]
            aircraft = members.by_aircraft((new * values).sum(axis=1)) / members.aircraft_weights
            values = np.repeat(aircraft[members.aircraft, None], one.lattice.size, axis=1)
        else:
            values = one.modification(event.indices[0], 0).foreseen(values)
        flights = event.flight - (timeline[index - 1].flight if index > done else flight)
        values = one.lattice.foreseen(values, one.step(problem.epoch_of(event.flight), flights))
    return values


def failed_by(one: LatticePass, timeline: Timeline, flight: int) -> float:
    """The cumulative probability of failure by the end of a flight, given all the findings."""
    done = sum((event.flight, event.what) <= (flight, FINDINGS) for event in timeline)
    state = one.flown(one.after(timeline[:done]), flight)
    if not any(event.what == FINDINGS for event in timeline[done:]):
        return state.failed
    return one.failed_given(state, later_likelihood(one, timeline, done, flight))


def _doubt(points: early.EarlyParts, tables: PartTables, weights: Array, flights: int) -> float:
    """The relative error of weighing early parts where they start, and not where they break.

    It is the share by which their weights change over one standard deviation of the clock.
    """
    spread = math.sqrt(tables.clock.theta * flights)
    behind, own, ahead = (
        np.abs(points._replace(positions=points.positions + move).weighed(tables, weights).masses)
        for move in (-spread, 0.0, spread)
    )
    change = np.maximum(np.abs(behind - own), np.abs(ahead - own)).sum()
    return min(float(change / max(own.sum(), 1e-300)), 1.0)


class Hindsight:
    """Reads flights that a finding follows, given that finding and all the later ones.

    They lie between the first `done` events of a timeline and the next.
    """

    def __init__(self, one: LatticePass, timeline: Timeline, done: int) -> None:
        self.one, self.end, lattice = one, timeline[done].flight, one.lattice
        self.state = state = one.after(timeline[:done])
        self.clock, parts = one.problem.clocks[state.epoch], state.parts[0]
        later = later_likelihood(one, timeline, done, self.end)
        at_start = lattice.foreseen(later, one.step(state.epoch, self.end - state.flight))
        evidence = max(float(np.vdot(parts.masses[0], at_start)), 1e-300)
        later, at_start = later / evidence, at_start / evidence

        # A part fails within a flight, and then goes on for the rest of it. A part is counted at
        # the flight's start, and then goes on for the whole of it.
        masses = parts.masses[[one.populations.index(each) for each in one.problem.reported]]
        within = one.step_within_flight(self.clock)
        self._masses = np.array([lattice.flown(masses, within), masses])
        self._later = [lattice.foreseen(later, step) for step in (within, one.step(state.epoch, 1))]
        tables = one.tables(state.epoch, 0)
        risks = np.array([tables.risks(each) for each in one.problem.reported])
        self._risks = risks.swapaxes(0, 1)[:, :, one.members.tables]

        weighed = Parts(
            masses, parts.early.weighed(tables, at_start), parts.doomed * at_start[:, -1]
        )
        self._doubt = _doubt(parts.early, tables, at_start, self.end - state.flight)
        furthest = lattice.shifts(self.clock, self.end - state.flight)[-1]
        self._off_lattice = _OffLattice(one, state._replace(parts={0: weighed}), furthest, 0.0)

    def read(self, flights: Integers) -> FlightMeans:
        """The means on some flights."""
        lattice, flown = self.one.lattice, flights - self.state.flight
        means = failing, carried = np.zeros((2, len(POPULATIONS), flights.size))
        steps = (lattice.steps(self.clock, each) for each in (flown - 1, self.end - flights))
        for index, (before, after) in enumerate(zip(*steps, strict=True)):
            parts = lattice.flown(self._masses, before) * self._risks
            later = np.array([lattice.foreseen(each, after) for each in self._later])
            means[:, self.one.problem.reported, index] = np.einsum("kpmn,kmn->kp", parts, later)
        early_risk = self._off_lattice.add_to(failing, carried, flown)
        return FlightMeans(failing, carried, self._doubt * np.abs(early_risk))
