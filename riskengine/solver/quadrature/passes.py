"""The passes of one problem: which pair is tried first, and which can be afforded after it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.solver.quadrature.flying import MOST_NUMBERS, Pass
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.resolution import Resolution
from riskengine.solver.quadrature.timeline import Moments

Progress = Callable[[int, int], None]

# A bound on all that lies beyond the grids, in tails of one random input.
_TAILS = 8
# No pass is more than this many levels finer than the first.
_MOST_LEVELS = 7
# No finer pass is made if it would take more work than this, and the first pair is made coarser if
# it would take three times as much. Work is counted in rough nanoseconds, but from the sizes of
# the grids and never from a clock, so that a case gives the same result on a slow machine.
MOST_WORK = 8e9
_WORK_PER_MASS, _WORK_PER_CELL, _WORK_PER_GROUP, _WORK_PER_SCORE = 1.5, 170.0, 1.5e5, 400.0
_WORK_TO_READ_CELL = 1500.0
_STEPS = 1000


class Pair(NamedTuple):
    """Two passes, one level apart. The finer gives the values, and their difference the error."""

    fine: Pass
    coarse: Pass

    @property
    def tails(self) -> float:
        """A bound on the mass that they leave out: the tails, and members too rare to follow."""
        return _TAILS * self.fine.resolution.tail + self.fine.groups.dropped


class Passes:
    """The passes of one problem. Each plan of inspections gets a `SolvedPlan` from them."""

    def __init__(self, problem: Problem, progress: Progress | None = None) -> None:
        self.problem, self.timeline = problem, Moments(problem)
        self._progress, self._steps = progress, 0
        self._passes: dict[Resolution, Pass] = {}
        self.first_pair = self._first_pair()

    def _pass(self, resolution: Resolution) -> Pass:
        if resolution not in self._passes:
            self._passes[resolution] = Pass(self.problem, resolution)
        return self._passes[resolution]

    def _work(self, one: Pass, levels: int = 0) -> float:
        """About the work of a pass, or of the one so many levels finer."""
        problem, finer = self.problem, one.resolution.moved(levels)
        widest = one.resolution.node_scale / finer.node_scale if problem.widths else 1.0
        lesser = one.resolution.lesser_node_scale / finer.lesser_node_scale
        narrowing = one.resolution.cell_scale / finer.cell_scale
        # Growth and usage share their speeds.
        has_stress_and_more = "stress" in problem.widths and len(problem.widths) > 1
        groups = one.groups.total * widest * (lesser if has_stress_and_more else 1.0)
        lesser_inputs = problem.random_inputs - bool(problem.widths)
        members = one.groups.members.size * widest * lesser**lesser_inputs
        masses, cells = 4 * problem.populations.size * members, one.cells * narrowing

        # A group has a cohort in each share of the aircraft that it is on.
        cohorts = min(members, groups * max(masses * cells / MOST_NUMBERS, 1.0))
        per_cell = _WORK_PER_MASS * masses + _WORK_PER_CELL * cohorts
        flying = (problem.plan.stops.size + 2) * cells * per_cell
        per_group = _WORK_PER_GROUP * (3 if problem.fitted_sizes else 1) * len(problem.plan.epochs)
        making_and_reading = groups * (per_group + _WORK_TO_READ_CELL * cells)
        # Finer tables have more cells and anchors, and each takes more scores of toughness.
        tables = _WORK_PER_SCORE * one.table_work * narrowing * widest
        return (flying + making_and_reading) / len(problem.lives) + tables

    def _first_pair(self) -> Pair:
        resolution = Resolution.first(self.problem.tolerance)
        if self.problem.random_inputs > 1 and self.problem.has_all_parts:
            resolution = resolution.near()
        if len(self.problem.widths) > 1:
            # Where nodes multiply, a rough pass shows what can be afforded before any is built.
            rough = Pass(self.problem, resolution.moved(-2 - resolution.level))
            while self._work(rough, resolution.level + 3) > 3 * MOST_WORK:
                resolution = resolution.moved(-1)
                if resolution.level < -4:
                    fix = f"use {setting('solver', 'monte-carlo')}, or give fewer random factors"
                    raise InputError("has too many random inputs for quadrature", fix, "scatter")
        return Pair(self._pass(resolution.moved(1)), self._pass(resolution))

    def finer(self, pair: Pair, needs_tails: bool) -> Pair | None:
        """The pair to try where this one misses the tolerance, if any can be afforded."""
        resolution = pair.fine.resolution
        is_affordable = resolution.is_near or self._work(pair.fine) < MOST_WORK / 4
        if needs_tails and not resolution.is_far and is_affordable:
            deeper = resolution.deeper()
            return Pair(self._pass(deeper), self._pass(deeper.moved(-1)))
        is_finest = resolution.level >= self.first_pair.coarse.resolution.level + _MOST_LEVELS
        if is_finest or self._work(pair.fine, 1) > MOST_WORK:
            return None
        return Pair(self._pass(resolution.moved(1)), pair.fine)

    def step(self) -> None:
        """Report some progress. How much work is left is not known, so the steps shrink."""
        if self._progress is not None:
            self._steps += 1
            typical = 2 * (self.problem.plan.stops.size + 2) * len(self.first_pair.fine.shares)
            self._progress(
                min(int(_STEPS * (1 - 0.5 ** (self._steps / typical))), _STEPS - 1), _STEPS
            )

    def finish(self) -> None:
        """Report that the work is done. Whatever is asked for later is not reported."""
        if self._progress is not None:
            self._progress(_STEPS, _STEPS)
            self._progress = None
