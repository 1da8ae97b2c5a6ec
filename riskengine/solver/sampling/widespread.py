"""Sampling whole lives: when the strength falls below limit load, and when the elements fail.

These are the times of ordinary aircraft, so nothing is pushed towards failure. Only past findings
weight the samples.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core import limits
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.model.wander import has_wander
from riskengine.solver.plan import Plan
from riskengine.solver.sampling.elements import last_finding
from riskengine.solver.sampling.kernels.elements import TIMES, fly_structures
from riskengine.solver.sampling.kernels.layout import NEVER, Model, Work
from riskengine.solver.sampling.kernels.pushes import Pushes
from riskengine.solver.sampling.kernels.samples import Batch
from riskengine.solver.sampling.kernels.structure import Structure
from riskengine.solver.sampling.maps import unexplained
from riskengine.solver.sampling.preparation import PreparedCase

# The effective sample size that is wanted is this over the square of the target error.
_SAMPLES = 25.0
_TRIAL_SAMPLES, _LARGEST_BATCH = 400, 16_384
# Lives are followed until this share has ended, or for this many times the median life.
_MOST_ENDED, _MOST_MEDIANS = 0.997, 16
# A wandering clock is drawn this many times in the flights that are followed.
_CLOCK_STEPS = 24


class Lives(NamedTuple):
    """Sampled aircraft. Each time is a flight, by aircraft, or infinity if it is after `span`."""

    span: int
    """The flights for which they were followed."""
    weights: Array
    below_limit_load: Array
    first_failure: Array
    """When an element first fails. This and `failure` are drawn only for a fail-safe structure."""
    failure: Array
    """When the structure fails."""

    @property
    def effective(self) -> float:
        """Kish's effective sample size."""
        shares = self.weights / max(self.weights.sum(), 1e-300)
        return 1 / float(np.sum(shares**2)) if shares.any() else 0.0


class _Fleet:
    """Draws the lives of one case's aircraft."""

    def __init__(self, case: Case, stream: int) -> None:
        plan = Plan.of(case)
        self.case, self.run = case, PreparedCase(plan, weighs_findings=False).run(plan)
        # Here the kernels draw the clock of a lone crack too, as they do that of several.
        epochs = self.run.groups.epochs
        epochs["step_theta"] += epochs["theta"]
        seeds = np.random.SeedSequence(self.run.sampling.seed, spawn_key=(stream,))
        self.rng = np.random.default_rng(seeds)

    def _model(self, span: int) -> Model:
        """The first group's model. Any wandering clock is drawn all through the span."""
        model = self.run.models[0]
        if not has_wander(self.case):
            return model
        hours, history = self.case.usage.hours_per_flight, self.case.history
        findings = [each.flight(hours) for each in history.inspection] if history else []
        steps = np.ceil(np.linspace(0, span, _CLOCK_STEPS + 1))
        marks = np.unique([*steps, *findings, *model.stops["flight"]])[1:]
        table = np.column_stack((marks, np.zeros(marks.size))).ravel()
        settings = model.settings.copy()
        settings["marks"] = model.tables.size
        settings["most_intervals"] += marks.size
        tables = np.concatenate((model.tables, [marks.size], table))
        return model._replace(settings=settings, tables=tables)

    def _limit_loads(self, model: Model) -> Array:
        """By stop, the stress at limit load after it: 0 if the case states none."""
        case, flights = self.case, model.stops["flight"]
        loads = np.full(flights.size, getattr(case.widespread_damage, "limit_load", 0.0))
        for change in case.modification:
            loads[flights >= change.flight(case.usage.hours_per_flight)] *= change.stress_factor
        return loads

    def draw(self, span: int, count: int) -> Lives:
        """Follow `count` more aircraft, for `span` flights."""
        model = self._model(span)
        work = Work.of(model, lives=int(model.settings["locations"][0]) + 1)
        structure = Structure.of(work, self._limit_loads(model))
        structure.state["target"] = structure.state["last"] = span
        batch = Batch(
            scores=self.rng.standard_normal((count, work.scores.size)),
            stop=np.full(count, NEVER),
            lead=np.zeros(count, np.int64),
            part=0,
            lever=0,
            maps=np.full(count, model.settings["maps"][0]),
            misses=0,
            group=0,
        )
        times, unused = np.zeros((count, 4)), np.zeros((0, 0))
        groups, pushes = self.run.groups, Pushes.none(work, model.stops.size)
        no_slots = np.zeros(0, np.int64)
        fly_structures(
            model, groups, work, structure, pushes, batch, TIMES, times, unused, no_slots, unused
        )
        return Lives(span, times[:, 0], *np.where(times[:, 1:] > span, np.inf, times[:, 1:]).T)

    def sample(self, span: int) -> Lives:
        """Follow enough aircraft to reach the target error, within the budget."""
        sampling = self.run.sampling
        wanted = _SAMPLES / sampling.target_error**2
        lives = self.draw(span, min(math.ceil(wanted), _LARGEST_BATCH, sampling.max_samples))
        while lives.effective < 0.99 * wanted and lives.weights.size < sampling.max_samples:
            drawn = lives.weights.size
            needed = math.ceil(drawn * (1.1 * wanted / max(lives.effective, 1.0) - 1))
            more = self.draw(span, min(needed, _LARGEST_BATCH, sampling.max_samples - drawn))
            lives = Lives(span, *map(np.append, lives[1:], more[1:]))
        if not lives.effective:
            raise unexplained()
        return lives

    def longest_life(self) -> int:
        """A span in which nearly every life ends, by trials of ever longer ones."""
        span = least = max(self.case.horizon, last_finding(self.case))
        while True:
            lives = self.draw(span, _TRIAL_SAMPLES)
            ends = np.maximum(
                lives.below_limit_load if self.case.widespread_damage else 0.0,
                lives.failure if self.case.is_fail_safe else 0.0,
            )[lives.weights > 0]
            has_ended = np.isfinite(ends)
            is_long = ends.size and span >= _MOST_MEDIANS * np.sort(ends)[ends.size // 2]
            if has_ended.sum() >= _MOST_ENDED * ends.size or is_long or span >= limits.FLIGHTS:
                longest = 1.5 * ends[has_ended].max(initial=0.0)
                return int(min(max(longest, least), limits.FLIGHTS))
            span = min(4 * span, limits.FLIGHTS)


def unattended_lives(case: Case) -> Lives:
    """Whole lives, with no planned inspection and no modification after today."""
    hours = case.usage.hours_per_flight
    done = [change for change in case.modification if change.flight(hours) <= case.today]
    fleet = _Fleet(case.replace(inspection=(), modification=done), stream=1)
    return fleet.sample(fleet.longest_life())


def planned_lives(case: Case) -> Lives:
    """Lives up to the horizon, with the case's inspections and modifications."""
    return _Fleet(case, stream=2).sample(max(case.horizon, last_finding(case)))
