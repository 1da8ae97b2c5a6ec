"""The risk on the flights between two events, by one pass.

The parts are slid along their tables, which gives the risk at each reading of the clock. A flight's
risk is the mean of that over the readings which the clock may pass during the flight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.wander import early
from riskengine.solver.quadrature.wander.arrivals import Parts
from riskengine.solver.quadrature.wander.flying import LatticePass, PartsInService
from riskengine.solver.quadrature.wander.lattice import CLOCK_SCORE, ClockCells
from riskengine.solver.quadrature.wander.problem import FINDINGS, Timeline
from riskengine.solver.totals import ALL_PARTS, BELOW_CRITICAL, POPULATIONS, SURVIVORS

# Early parts that have flown are at their mean position. Their risk is doubted by this share.
_DOUBT = 0.5
# Early parts are joined into points of this share of the lowest risk that the others have.
_LIGHTEST_SHARE = 1e-3


class FlightMeans(NamedTuple):
    """Means over all parts. The last axis is the flight."""

    failing: Array
    """By population: the share that starts the flight, and fails on it."""
    carried: Array
    """By population: the share that starts the flight."""
    doubt: Array
    """A bound on the error in the survivors' `failing` that no finer pass would show."""


def _later_sum(rates: Array, spacing: float) -> Array:
    """The integral of a function on even nodes, from each node to the last but one."""
    cells = (13 * (rates[1:-2] + rates[2:-1]) - rates[:-3] - rates[3:]) * spacing / 24
    first = (9 * rates[0] + 19 * rates[1] - 5 * rates[2] + rates[3]) * spacing / 24
    later = np.cumsum(np.concatenate(([first], cells, [0.0]))[::-1])[::-1]
    return np.append(later, -spacing * (rates[-1] + rates[-2]) / 2)


def _still_whole(failures: early.Failures, readings: Array) -> Array:
    """By group of early parts: the mass that is still whole at some readings of the clock."""
    out = np.zeros((len(failures.masses), *readings.shape))
    edges = failures.moves[::2]
    cell = np.minimum(edges.searchsorted(readings, "right") - 1, edges.size - 2)
    left = np.maximum(edges[cell + 1] - readings, 0.0) / np.diff(edges)[cell]
    for group, masses in enumerate(failures.masses):
        if masses.any():
            later = masses[::-1].cumsum()[::-1]
            first, second = masses[:-1:2], masses[1::2]
            # The density is straight within a cell, and keeps its sign.
            rise = np.clip(2 * (second - first), -np.abs(first + second), np.abs(first + second))
            rise[np.diff(edges) == 1] = 0.0  # A steady flight has one risk throughout.
            out[group] = later[2 * cell + 2] + left * (
                (first + second)[cell] + rise[cell] * (1 - left)
            )
    return out


class _Stragglers:
    """The early parts and the doomed ones, which are not on the lattice."""

    def __init__(
        self, one: LatticePass, state: PartsInService, furthest: float, lowest_risk: float
    ) -> None:
        self.doomed = sum(float(parts.doomed.sum()) for parts in state.parts.values())
        self.clock, self.failures = one.problem.clocks[state.epoch], None
        for kind, parts in state.parts.items():
            tables = one.tables(state.epoch, kind)
            points = parts.early.thinned(tables.scale, _LIGHTEST_SHARE * lowest_risk)
            if points.masses.size:
                own = early.failures_of(points, tables, furthest)
                known = 0 if self.failures is None else self.failures.masses
                self.failures = own._replace(masses=own.masses + known)

    def add_to(self, reading: FlightMeans, flights: Integers, passing: ClockCells) -> None:
        """Add their share to a reading of the lattice."""
        first_flight = np.array([0.0, 1.0])
        if self.doomed:
            reading.failing[BELOW_CRITICAL] += (
                self.doomed * self.clock.passed(flights[:, None], first_flight)[:, 0]
            )
            waiting = self.clock.reached(flights[:, None] - 1 + 1e-9, first_flight * 0.5)[:, 0]
            reading.carried[BELOW_CRITICAL] += self.doomed * waiting
        if self.failures is not None:
            whole = _still_whole(self.failures, passing.edges)
            rates = -np.diff(whole) / np.maximum(np.diff(passing.edges), 1e-30)
            failing = np.einsum("gfc,fc->gf", rates, passing.masses)
            reading.failing[SURVIVORS] += failing.sum(axis=0)
            reading.carried[SURVIVORS] += np.einsum("gfc,fc->f", whole[..., :-1], passing.masses)
            reading.doubt[:] += _DOUBT * np.abs(failing[2:].sum(axis=0))


def _blank(count: int) -> FlightMeans:
    shape = len(POPULATIONS), count
    return FlightMeans(np.zeros(shape), np.zeros(shape), np.zeros(count))


class Foresight:
    """Reads the flights after the events of a timeline, up to the flight `end`."""

    def __init__(self, one: LatticePass, timeline: Timeline, end: int) -> None:
        self.one, self.state = one, one.after(timeline)
        self.clock = one.problem.clocks[self.state.epoch]
        furthest = 1.02 * float(self.clock.from_score(end - self.state.flight, CLOCK_SCORE)) + 3
        self.shifts = one.lattice.shifts(furthest)
        # By population and shift: the shares that fail, that leave it, and that are in it.
        self._slid = np.zeros((3, len(POPULATIONS), self.shifts.size))
        for kind, parts in self.state.parts.items():
            self._slide(kind, parts)
        lowest = float(np.abs(self._slid[0, SURVIVORS, 1:]).min())
        self._stragglers = _Stragglers(one, self.state, furthest, lowest)

    def _slide(self, kind: int, parts: Parts) -> None:
        one, lattice = self.one, self.one.lattice
        for population in one.problem.reported:
            risks = one.tables(self.state.epoch, kind).risks(population)
            masses = parts.masses[one.populations.index(population)]
            if one.members.size > one.members.factors.size:
                order = one.members.tables.argsort(kind="stable")
                firsts = one.members.tables[order].searchsorted(np.arange(one.members.factors.size))
                masses = np.add.reduceat(masses[order], firsts)
            else:
                masses = masses[one.members.tables.argsort()]
            failing = lattice.slid(masses, risks.failing, self.shifts)
            self._slid[0, population] += failing
            if population == ALL_PARTS:
                continue
            is_same = risks.leaving is risks.failing
            leaving = failing if is_same else lattice.slid(masses, risks.leaving, self.shifts)
            ends = np.broadcast_to(lattice.nodes + self.shifts[-2], masses.shape)
            left = float(np.vdot(masses, lattice.interpolate(ends, risks.counted)))
            self._slid[1, population] += leaving
            self._slid[2, population] += left + _later_sum(leaving, lattice.spacing)

    def read(self, flights: Integers) -> FlightMeans:
        """The means on some flights."""
        flown = flights - self.state.flight
        clock = self.one.clock_on(self.state.epoch, tuple(flown.tolist()), self.shifts.size)
        failing, leaving = self._slid[:2] @ clock.passing.T
        carried = self._slid[2] @ clock.reached.T + leaving
        reading = FlightMeans(failing, carried, np.zeros(flights.size))
        self._stragglers.add_to(reading, flown, clock.cells)
        return reading


def later_likelihood(one: LatticePass, timeline: Timeline, done: int) -> Array:
    """By member and node: the likelihood of the findings among the events after the first `done`.

    It is for the parts just before the next event, and has any scale.
    """
    members, problem = one.members, one.problem
    last = max(index for index, event in enumerate(timeline) if event.what == FINDINGS)
    values = np.ones((members.size, one.lattice.size))
    for index in range(last, done - 1, -1):
        event = timeline[index]
        if index < last:
            later = timeline[index + 1].flight
            step = one.step(problem.epoch_of(later), later - event.flight)
            values = one.lattice.foreseen(values, step)
        if event.what == FINDINGS:
            values = values * one.likelihood(event)
            values /= max(values.max(), 1e-300)
        elif problem.plan.epochs[event.indices[0]].is_renewed:
            new = one.new_parts(event.indices[0], 0).masses[one.populations.index(ALL_PARTS)]
            aircraft = members.by_aircraft((new * values).sum(axis=1)) / members.aircraft_weights
            values = np.repeat(aircraft[members.aircraft, None], one.lattice.size, axis=1)
        else:
            values = one.modification(event.indices[0], 0).foreseen(values)
    return values


def _weighed(one: LatticePass, points: early.EarlyParts, weights: Array) -> early.EarlyParts:
    """Early parts, times a function by member and node."""
    own = one.lattice.interpolate(points.positions[:, None], weights[points.members])[:, 0]
    return points.times(np.maximum(own, 0.0))


def failed_share(one: LatticePass, timeline: Timeline, flight: int) -> float:
    """The share that had broken by a flight no later than the last finding, given all findings."""
    done = sum(event[:2] <= (flight, FINDINGS) for event in timeline)
    state, weights = one.after(timeline[:done]), np.ones((one.members.size, one.lattice.size))
    parts = one.flown(state, 0, one.step(state.epoch, flight - state.flight), weights)
    if any(event.what == FINDINGS for event in timeline[done:]):
        step = one.step(state.epoch, timeline[done].flight - flight)
        weights = one.lattice.foreseen(later_likelihood(one, timeline, done), step)
    tables = one.tables(state.epoch, 0)
    every, survivors = (
        parts.masses[one.populations.index(each)] for each in (ALL_PARTS, SURVIVORS)
    )
    failed = (every - survivors) + survivors * tables.failed[one.members.tables]
    total = np.vdot(failed, weights) - _weighed(one, parts.early, weights).masses.sum()
    return min(max(float(total / np.vdot(every, weights)), 0.0), 1.0)


class Hindsight:
    """Reads flights that a finding follows, given that finding and all the later ones.

    They lie between the first `done` events of a timeline and the next.
    """

    def __init__(self, one: LatticePass, timeline: Timeline, done: int) -> None:
        self.one, self.end, lattice = one, timeline[done].flight, one.lattice
        state = one.after(timeline[:done])
        self.clock, parts = one.problem.clocks[state.epoch], state.parts[0]
        self._later = later_likelihood(one, timeline, done)
        at_start = lattice.foreseen(self._later, one.step(state.epoch, self.end - state.flight))
        evidence = float(np.vdot(parts.masses[one.populations.index(ALL_PARTS)], at_start))
        self._later /= max(evidence, 1e-300)
        at_start /= max(evidence, 1e-300)

        points = _weighed(one, parts.early, at_start)
        # Their paths are not led to the findings, so they are doubted as those that have flown are.
        points = points._replace(has_flown=np.ones_like(points.has_flown))
        weighed = Parts(parts.masses, points, parts.doomed * at_start[:, -1])
        self.state = state._replace(parts={0: weighed})
        furthest = 1.02 * float(self.clock.from_score(self.end - state.flight, CLOCK_SCORE)) + 3
        self._stragglers = _Stragglers(one, self.state, furthest, 0.0)

    def read(self, flights: Integers) -> FlightMeans:
        """The means on some flights."""
        one, lattice, flown = self.one, self.one.lattice, flights - self.state.flight
        passing = lattice.clock_cells(self.clock, flown, is_passing=True)
        remaining = lattice.clock_cells(self.clock, self.end - flights + 1, is_passing=True)
        reading, tables = _blank(flights.size), one.tables(self.state.epoch, 0)
        rows = [one.populations.index(population) for population in one.problem.reported]
        masses = self.state.parts[0].masses[rows]
        steps = zip(lattice.steps(passing), lattice.steps(remaining), strict=True)
        for index, (before, after) in enumerate(steps):
            weighed = lattice.flown(masses, before) * lattice.foreseen(self._later, after)
            for population, own in zip(one.problem.reported, weighed, strict=True):
                risks, by_member = tables.risks(population), one.members.tables
                reading.failing[population, index] = np.vdot(own, risks.failing[by_member])
                # The clock is halfway through the flight, so half of those that leave have left.
                counted = risks.counted + risks.leaving / 2
                reading.carried[population, index] = np.vdot(own, counted[by_member])
        self._stragglers.add_to(reading, flown, passing)
        return reading
