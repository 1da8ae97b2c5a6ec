"""One aircraft's parts on one grid: weighed by its findings, flown, inspected and repaired."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskengine.model.distributions import Distribution
from riskengine.model.records.base import Array
from riskengine.model.service.history import Observation
from riskengine.model.service.inspection import Inspection
from riskengine.model.usage import UsagePath
from riskengine.solver.superposition.excess import ExcessSurvivors, LeftOut
from riskengine.solver.superposition.grid import PAD, Grid
from riskengine.solver.superposition.kernels import cells
from riskengine.solver.superposition.reference import CellRisk

# The rows of `Population.masses`. The survivors' row counts each part as if it could not fail, and
# is multiplied by the reference crack's survival when it is read.
_SURVIVORS, _ALL_PARTS, _WEAK = range(3)
# Risk is read this many cells before the first flight and after the last, to interpolate between.
MARGIN = 3


class Service(NamedTuple):
    """What sets one aircraft's location apart from the others'."""

    size: Distribution
    """Its initial size, before any findings."""
    usage: UsagePath
    """The flights of the master curve that its flights are worth. It is steady from today on."""
    findings: Sequence[Observation]
    """Its past inspections in order, none of which found a crack."""
    today: int
    inspections: Sequence[tuple[int, Inspection]]
    """Its inspections from today on, in order, each with the flight that it follows."""
    last: int
    last_reported: int | None = None
    """The last flight whose risk is reported, if later ones serve only to find a due time."""


class Reading(NamedTuple):
    """A risk per flight, at knots that are one cell of age apart."""

    first_flight: float
    """The flight of the first knot. It need not be whole."""
    step: float
    """The flights from one knot to the next."""
    values: Array
    errors: Array
    """A bound on the error that comes from the reference crack, or nothing if not asked for."""


class Interval(NamedTuple):
    """The flights from one inspection to the next."""

    after: int
    last: int
    first_failures: Reading
    failing: Reading | None
    """The risk of all parts, failed or not, if it was asked for."""
    weak: float
    """A bound on the share of parts whose first failure is left out (Eq. 5)."""
    excess_failures: Array | None
    """By flight, what a past of changing usage adds to the first failures (Eq. 7)."""


class Flown(NamedTuple):
    """An aircraft's location from today on. Every chance is given its findings."""

    survived: float
    """The chance of having lasted to today."""
    intervals: list[Interval]
    found: list[float]
    """For each flight that an inspection follows: the chance of surviving it and being repaired."""
    left_out: LeftOut


class Population:
    """Masses by cell of age. The cells are `offset` of a cell ahead of the grid's."""

    def __init__(self, grid: Grid, service: Service, is_check: bool) -> None:
        """A check leaves out the parts below the first cell, so that their effect shows."""
        self.grid, self.usage, self.is_check = grid, service.usage, is_check
        self.speed = service.usage.future
        self.at_speed = grid.at_speed(self.speed)
        self.excess: ExcessSurvivors | None = None
        self.flight, self.offset = 0, 0.0
        self.masses = self._new_parts(service.size)

    def _new_parts(self, size: Distribution) -> Array:
        parts = self.grid.new_parts(size)
        masses = np.array([parts.masses, parts.masses, parts.weak])
        if self.is_check:
            masses[:_WEAK, PAD] -= parts.too_young
        return masses

    def fly_to(self, flight: int) -> None:
        """Age every part."""
        flown = self.offset + self.usage.between(self.flight, flight) / self.grid.width
        if self.excess is not None:
            self.excess.fly(self.offset, flight - self.flight, math.floor(flown))
        self.flight, self.offset = flight, flown % 1
        self.masses = cells.aged(self.masses, math.floor(flown))

    def survivors(self, masses: Array) -> float:
        """The share of some masses that has not failed."""
        (survival,) = cells.ahead(self.at_speed.survival[None], self.offset)
        return float(masses[_SURVIVORS] @ survival)

    def survive_to(self, today: int) -> float:
        """Fly to today. Returns the share that has not failed."""
        self.fly_to(today)
        survived = self.survivors(self.masses)
        if not self.usage.is_steady:
            masses = self.masses[_SURVIVORS]
            self.excess = ExcessSurvivors(self.grid, self.usage, masses, self.offset)
            survived += float(self.excess.surviving(self.offset).sum())
        return min(survived, 1.0)

    def weigh(self, findings: Sequence[Observation]) -> float:
        """Apply Bayes' rule for inspections that found nothing. Returns their chance."""
        for seen in findings:
            self.fly_to(seen.flight)
            done = seen.finding.probability
            (missed,) = cells.ahead(self.grid.outcomes(seen.pod)[1:], self.offset)
            self.masses = cells.times(self.masses, missed, 1.0 - done, float(done))
        chance = float(self.masses[_ALL_PARTS].sum())
        self.masses *= 1 / max(chance, 1e-300)
        return chance

    def inspect(self, kinds: Sequence[Inspection]) -> float:
        """Do the inspections that follow one flight. Returns the survivors that are repaired."""
        fitted, survivors = [], 0.0
        for kind in kinds:
            found, missed = cells.ahead(self.grid.outcomes(kind.pod), self.offset)
            done, is_right = float(kind.probability), 1.0 - kind.false_call
            called = cells.times(self.masses, found, done * kind.false_call, done * is_right)
            self.masses = cells.times(self.masses, missed, 1 - done, done * is_right)
            alive, every = self.survivors(called), called[_ALL_PARTS].sum()
            if self.excess is not None:
                alive += self.excess.inspect(self.offset, 1 - done + done * is_right * missed)
            assert not isinstance(kind.repair, tuple)
            new = cells.ahead(self._new_parts(kind.repair), self.offset)
            fitted.append(new * np.array([[alive], [every], [alive]]))
            survivors += alive
        for new in fitted:
            self.masses += new
        return survivors

    def _read(self, row: int, risk: CellRisk, last: int, lag: float, scale: float) -> Reading:
        """Slide masses along a risk (Eq. 2). A flight is read `lag` flights before its end."""
        step, masses = self.grid.width / self.speed, scale * self.masses[row]
        knots = math.ceil(self.offset + (last - self.flight) / step) + 2 * MARGIN + 1
        values = cells.slid(masses, risk.mean, -MARGIN, knots)
        errors = cells.slid(masses, risk.error, -MARGIN, knots if self.is_check else 0)
        return Reading(self.flight + lag - (self.offset + MARGIN) * step, step, values, errors)

    def interval(self, last: int, counts_failed_parts: bool) -> Interval:
        """The risk from now to flight `last`, if nothing is done before then."""
        first_failures = self._read(_SURVIVORS, self.at_speed.first_failures, last, 0.5, self.speed)
        failing = None
        if counts_failed_parts:
            failing = self._read(_ALL_PARTS, self.grid.failing, last, 0.0, 1.0)
        weak = float(self.masses[_WEAK, :-2].sum())
        of_excess = None
        if self.excess is not None:
            of_excess = self.excess.failures(self.offset, last - self.flight, counts_failed_parts)
        return Interval(self.flight, last, first_failures, failing, weak, of_excess)


# Findings less likely than this are left to the full solver, which may refuse them.
_LEAST_CHANCE = 1e-6


def fly(grid: Grid, service: Service, counts_failed_parts: bool, is_check: bool) -> Flown | None:
    """An aircraft's location on one grid, or None if its findings are all but impossible."""
    population = Population(grid, service, is_check)
    if not population.weigh(service.findings) > _LEAST_CHANCE:
        return None
    survived = population.survive_to(service.today)
    flown = Flown(survived, [], [], population.excess.left_out if population.excess else LeftOut())
    for flight, events in itertools.groupby(service.inspections, lambda event: event[0]):
        if flight > population.flight:
            flown.intervals.append(population.interval(flight, counts_failed_parts))
            population.fly_to(flight)
        flown.found.append(population.inspect([kind for _, kind in events]))
    if service.last > population.flight:
        flown.intervals.append(population.interval(service.last, counts_failed_parts))
    return flown
