"""Curves under many plans of inspection, each going on from the stops shared with another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Events, Plan
from riskengine.solver.quadrature import estimate, solver
from riskengine.solver.quadrature.estimate import Panels, PassResult
from riskengine.solver.quadrature.nodes import Reach
from riskengine.solver.quadrature.run import Readings, Run, State
from riskengine.solver.quadrature.setting import Setting
from riskengine.solver.quadrature.solver import Refiner
from riskengine.solver.quadrature.world import MOST_NUMBERS

_MOST_REFINEMENTS = 4
_MOST_KEPT = 5000
# An unfinished plan runs on to any risk at all. Only flights up to this one are refined for.
_HIGHEST_RISK, _LOWEST_SHARE = 1e-3, 1e-3


class _Settled(NamedTuple):
    """The fine pass and the coarse one after some inspections, and all that each has read."""

    states: tuple[State, State]
    readings: tuple[tuple[Readings, ...], tuple[Readings, ...]]

    @property
    def size(self) -> int:
        return sum(state.pool.data.size for state in self.states)


def _worth_refining(best: PassResult) -> Array:
    """The panels before the risk gets out of hand, but for those far below the rest."""
    highest = best.values[0].max(axis=1)
    is_early = np.maximum.accumulate(best.values[0].min(axis=1)) <= _HIGHEST_RISK
    return is_early & (highest >= _LOWEST_SHARE**2 * highest[is_early].max(initial=0.0))


class Branches:
    """One plan's curve by one method to flight `last`, with other inspections than its own."""

    def __init__(self, plan: Plan, method: str, last: int) -> None:
        self.tolerance = plan.case.analysis.tolerance
        self._refinements = 0
        setting = Setting(plan, [method], last, Reach.usual(self.tolerance), is_open=True)
        self._begin(Refiner(setting, ()).affordable(solver.first_resolution(setting)))

    def _begin(self, run: Run) -> None:
        self.setting, self.resolution = run.setting, run.resolution
        self._runs = run, Run(run.setting, solver.coarser(run.setting, run.resolution))
        self._runs[1].is_check = True
        self._start = _Settled((self._runs[0].start, self._runs[1].start), ((), ()))
        self._settled: dict[Events, _Settled] = {}
        self._size = 0

    def _flown(self, before: _Settled, events: Events, until: int) -> _Settled:
        fine, own = self._runs[0].fly(before.states[0], events, until)
        coarse, other = self._runs[1].fly(before.states[1], events, until, own.knots)
        return _Settled((fine, coarse), ((*before.readings[0], own), (*before.readings[1], other)))

    def _after(self, events: Events, ends: Sequence[int]) -> _Settled:
        """The passes after the first ends[-1] events. They are kept after each of `ends`."""
        known = len(ends)
        while known and events[: ends[known - 1]] not in self._settled:
            known -= 1
        done = ends[known - 1] if known else 0
        settled = self._settled.pop(events[:done], self._start)
        if done:
            self._settled[events[:done]] = settled
        for end in ends[known:]:
            settled = self._flown(settled, events[done:end], events[end - 1][0])
            self._settled[events[:end]], done = settled, end
            self._size += settled.size
            while self._size > MOST_NUMBERS or len(self._settled) > _MOST_KEPT:
                self._size -= self._settled.pop(next(iter(self._settled))).size
        return settled

    def __call__(self, events: Events, planned: Sequence[int], last: int) -> Panels:
        """The curve to flight `last`. The passes are kept after each of the flights `planned`."""
        flights = [flight for flight, _ in events]
        ends = np.searchsorted(flights, planned, side="right").tolist()
        settled = self._flown(self._after(events, ends), events[ends[-1] if ends else 0 :], last)
        best, other = (
            estimate.seen(run, Readings.joined(pieces), events)
            for run, pieces in zip(self._runs, settled.readings, strict=True)
        )
        rows, found = estimate.change(self.setting, best, other)
        worst = max(float((rows[0] * _worth_refining(best)).max()), found / 3)
        if worst > estimate.target(self.tolerance) and self._refinements < _MOST_REFINEMENTS:
            self._refinements += 1
            refiner = Refiner(self.setting, events, matters=_worth_refining)
            resolution = refiner.refine(self.resolution)[0]
            if resolution != self.resolution:
                self._begin(refiner.affordable(resolution))
                return self(events, planned, last)
        return estimate.panels_of(self.setting, best, rows, found)
