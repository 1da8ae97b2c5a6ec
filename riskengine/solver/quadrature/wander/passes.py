"""The passes of one wandering case, and the panels of flights on which two of them agree."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.core.spelling import setting
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.curve import interpolation
from riskengine.solver.quadrature.kernels.curve.panels import (
    BELOW_CRITICAL_RISK,
    CHANGE_FACTOR,
    CURVES,
    FIRST_FAILURES,
    FREUDENTHAL,
    KNOTS,
    LEAST_ERROR,
    LINCOLN,
    SURVIVING,
    Query,
    judge,
)
from riskengine.solver.quadrature.panels import Panels, in_order
from riskengine.solver.quadrature.solver import CURVE_OF, Progress
from riskengine.solver.quadrature.wander.flying import LatticePass
from riskengine.solver.quadrature.wander.members import LEFT_OUT, SAFE_TAIL, Refinement
from riskengine.solver.quadrature.wander.problem import WanderProblem
from riskengine.solver.quadrature.wander.reading import FlightMeans
from riskengine.solver.totals import ALL_PARTS, BELOW_CRITICAL, SMALLEST_RESOLVED, SURVIVORS

# Two passes can agree by chance, so no error is stated as less than this share of the tolerance.
_LEAST_STATED = 0.25
# A panel is read by finer passes if their difference takes up more than this share of it.
_MOST_FROM_PASSES = 0.65
# No pass holds more masses than this for one kind of part (40 MB), or does more work in all, which
# is counted as masses × nodes of one step of the clock × events.
_MOST_NUMBERS, _MOST_WORK = 5_000_000, 4e9
_FIRST, _FINEST = Refinement(1, 0), Refinement(7, 7)
# A panel is halved at most this many times.
_MOST_HALVINGS = 7
# Once fewer parts than this are left, no finer pass is made for their sake.
FEWEST_WORTH_REFINING = 1e-6

# Gives one pass's means on some flights.
Read = Callable[[Refinement, Integers], FlightMeans]


class Agreed(NamedTuple):
    """Values on which two passes agree, as far as any that can be afforded do."""

    by: LatticePass
    values: Array
    error: float
    """The largest relative error."""


def _knots(spans: Integers) -> Integers:
    """The knots of panels that are given by their first and last flights."""
    knots = np.empty((len(spans), KNOTS), np.int64)
    knots[:, 0], knots[:, 2], knots[:, 4] = spans[:, 0], spans.sum(axis=1) // 2, spans[:, 1]
    knots[:, 1::2] = (knots[:, :-1:2] + knots[:, 2::2]) // 2
    return knots


def _curves(means: FlightMeans) -> Array:
    """By flight and curve, with the share below the critical size as one more curve."""
    failing, carried = means.failing, np.minimum(means.carried, 1.0)
    # Where no part is left to condition on, the risk is given as 1.
    ratios = np.where(carried > LEFT_OUT, failing / np.maximum(carried, LEFT_OUT), 1.0)
    out = np.empty((CURVES + 1, failing.shape[1]))
    out[LINCOLN], out[FIRST_FAILURES] = failing[ALL_PARTS], failing[SURVIVORS]
    out[BELOW_CRITICAL_RISK], out[FREUDENTHAL] = ratios[BELOW_CRITICAL], ratios[SURVIVORS]
    out[SURVIVING], out[CURVES] = carried[SURVIVORS], carried[BELOW_CRITICAL]
    return out.T


def _change(fine: Array, coarse: Array, floor: float) -> float:
    """The largest relative difference between two passes."""
    return float((np.abs(fine - coarse) / np.maximum(fine, floor)).max(initial=0.0))


class LatticePasses:
    """Makes the passes of one problem as they are needed, and chooses among them."""

    def __init__(self, problem: WanderProblem, progress: Progress | None = None) -> None:
        self._progress = progress
        self.problem, self.tolerance = problem, problem.plan.case.tolerance
        self.at = functools.cache(functools.partial(LatticePass, problem))
        self.panels: dict[object, Panels] = {}
        """The panels of the intervals that have been read, for any plan that has the same."""
        self._asked = sorted({FIRST_FAILURES, *(CURVE_OF[method] for method in problem.methods)})
        self._query = Query(
            roots=np.empty((0, 2), np.int64),
            earlier_changes=np.empty(0),
            is_asked=np.bincount(self._asked, minlength=CURVES),
            tolerance=self.tolerance,
            left_out=LEFT_OUT,
            has_all_parts=True,
            work_before_loose=0.0,
            most_work=0.0,
        )
        self.first = _FIRST
        while self.at(self.first).numbers > _MOST_NUMBERS:
            self.first = Refinement(max(self.first.cells - 1, 0), self.first.nodes - 1)
            if self.first.nodes < -3:
                fix = f"use {setting('solver', 'monte-carlo')}, or give fewer random factors"
                raise InputError("has too many random inputs for quadrature", fix, "scatter")

    def finish(self) -> None:
        """Report that the work is done. These passes are too short to report their progress."""
        if self._progress is not None:
            self._progress(1, 1)
            self._progress = None

    def is_affordable(self, refinement: Refinement, events: int) -> bool:
        """Whether a pass through so many events fits the budgets of memory and work."""
        if refinement.cells > _FINEST.cells or refinement.nodes > _FINEST.nodes:
            return False
        one, problem = self.at(refinement), self.problem
        spread = math.sqrt(problem.clocks[0].theta * problem.last / (events + 1))
        step = 20 * (spread + 4 * problem.clocks[0].theta) / one.lattice.spacing + 30
        # A measured crack has its mass on few of the nodes, and the others are passed over.
        step *= 0.25 if problem.has_measurements else 1.0
        return one.numbers <= _MOST_NUMBERS and one.numbers * step * (events + 1) <= _MOST_WORK

    def _finer(
        self, values: Callable[[Refinement], Array], floor: float, now: Refinement, events: int
    ) -> Refinement | None:
        """The refinement to try next: in cells, in nodes or in both, by which moves the values."""
        if self.at(now).members.factors.size == 1 and now.nodes < _FINEST.nodes // 2:
            # With one speed, refining both takes one quick pass. Finding which matters takes two.
            finer = Refinement(now.cells + 1, now.nodes + 1)
            return finer if self.is_affordable(finer, events) else None
        between = values(now._replace(nodes=now.nodes - 1))
        changes = (
            _change(between, values(now.coarser()), floor),
            _change(values(now), between, floor),
        )
        needs_cells, needs_nodes = (bool(each >= 0.4 * max(changes)) for each in changes)
        finer = Refinement(now.cells + needs_cells, now.nodes + needs_nodes)
        return finer if finer != now and self.is_affordable(finer, events) else None

    def agreed(self, compute: Callable[[LatticePass], Array], floor: float, events: int) -> Agreed:
        """Some values, by the first pair of passes that agree. Errors are of `floor` at least."""
        values = functools.cache(lambda refinement: compute(self.at(refinement)))
        refinement = self.first
        while True:
            change = _change(values(refinement), values(refinement.coarser()), floor)
            error = CHANGE_FACTOR * change + _LEAST_STATED * self.tolerance
            is_open = error > self.tolerance
            finer = self._finer(values, floor, refinement, events) if is_open else None
            if finer is None:
                return Agreed(self.at(refinement), values(refinement), error)
            refinement = finer

    def settled(
        self, read: Read, spans: Integers, refinement: Refinement, events: int, halvings: int = 0
    ) -> Panels:
        """Panels that cover some spans, halved or read by finer passes until they are accurate.

        Each span is read as two panels, so that the whole can foretell the values of its halves.
        """
        wholes = _knots(spans)
        knots = _knots(wholes[:, [0, 2, 2, 4]].reshape(-1, 2))
        panels, misfits = self._halves(read, wholes, knots, refinement)

        is_apart = CHANGE_FACTOR * panels.changes > _MOST_FROM_PASSES * self.tolerance
        # Where the passes disagree, the roughness may be theirs and not the risk's.
        noise = np.minimum(np.where(is_apart, 4.0, 0.7) * panels.changes, 0.3)
        is_rough = misfits > np.maximum(noise, LEAST_ERROR * self.tolerance)
        is_rough &= halvings < _MOST_HALVINGS
        is_coarse = is_apart & ~is_rough
        is_coarse &= panels.values[:, SURVIVING].max(axis=1) > FEWEST_WORTH_REFINING

        pieces, is_redone = [], np.zeros(len(knots), bool)
        if is_coarse.any():
            flights = np.unique(knots[is_coarse])

            def values(own: Refinement) -> Array:
                return _curves(read(own, flights))[:, self._asked]

            if finer := self._finer(values, SMALLEST_RESOLVED, refinement, events):
                is_either = is_coarse[::2] | is_coarse[1::2]
                pieces.append(self.settled(read, spans[is_either], finer, events, halvings))
                is_redone = is_either.repeat(2)
        if (is_rough := is_rough & ~is_redone).any():
            rough = knots[is_rough][:, [0, -1]]
            pieces.append(self.settled(read, rough, refinement, events, halvings + 1))
        is_kept = ~(is_rough | is_redone)
        is_kept[::2] &= knots[::2, 0] < knots[::2, -1]  # The later half has that one flight too.
        return in_order([*pieces, panels.take(is_kept)])

    def _halves(
        self, read: Read, wholes: Integers, knots: Integers, refinement: Refinement
    ) -> tuple[Panels, Array]:
        """The halves of some panels as one pair of passes reads them, and their misfits."""
        flights = np.unique(knots)
        means, places = read(refinement, flights), flights.searchsorted(knots)
        fine, coarse = _curves(means), _curves(read(refinement.coarser(), flights))
        values = np.full((len(knots), 3, KNOTS, CURVES + 1), np.inf)
        values[:, 0], values[:, 1] = fine[places], coarse[places]
        of_wholes = fine[flights.searchsorted(wholes)].swapaxes(1, 2).copy()
        holders = np.arange(knots.size) // (2 * KNOTS)
        for curve in self._asked:
            foretold = interpolation.values_at(wholes, of_wholes, curve, holders, knots.ravel())
            values[:, 2, :, curve] = np.log(np.maximum(foretold, 1e-300)).reshape(knots.shape)
        errors, misfits, changes = judge(knots, values, self._query, _LEAST_STATED * self.tolerance)

        own = np.ascontiguousarray(values[:, 0].swapaxes(1, 2).clip(0.0, 1.0))
        if means.doubt.any():
            doubt = means.doubt / np.maximum(means.failing[SURVIVORS], SMALLEST_RESOLVED)
            errors[:, [FIRST_FAILURES, FREUDENTHAL], 0] += doubt[places].max(axis=1)[:, None]
        if self.problem.has_safe_tail:
            # The slowest and toughest parts are left out. They matter once few others are left.
            left = np.maximum(own[:, [CURVES, SURVIVING]].min(axis=2), SAFE_TAIL)
            errors[:, [BELOW_CRITICAL_RISK, FREUDENTHAL], 0] += SAFE_TAIL / left
            errors[:, FIRST_FAILURES, 1] += SAFE_TAIL * own[:, FREUDENTHAL].max(axis=1)
        is_final = np.ones(len(knots), bool)
        return Panels(knots, own[:, :CURVES].copy(), errors, changes, is_final), misfits
