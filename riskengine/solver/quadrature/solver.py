"""The quadrature solver: refine until the tolerance is met, and say what error is left."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Events, Integers, Plan
from riskengine.solver.quadrature import world
from riskengine.solver.quadrature.estimate import (
    SURVIVING,
    TAIL_ERROR,
    Panels,
    PassResult,
    Tally,
    change,
    panels_of,
    seen,
    spread,
    target,
)
from riskengine.solver.quadrature.kernels.reading import KNOTS, misfits_of
from riskengine.solver.quadrature.nodes import FAR_REACH, Reach, Resolution
from riskengine.solver.quadrature.run import Readings, Run
from riskengine.solver.quadrature.setting import Setting
from riskengine.solver.quadrature.track import TooLargeError
from riskengine.solver.quadrature.world import NothingToFlyError
from riskengine.solver.totals import POPULATION, SMALLEST_RESOLVED

Progress = Callable[[int, int], None]
T = TypeVar("T")

_FINEST = Resolution(age=11, table=10, toughness=8, hidden=5, growth=8, usage=8, stress=7, hot=6)
# Refinement stops before a pass would go through more numbers than this, or all of them four times
# as many. Counts, not clocks, keep it repeatable.
_MOST_WORK = 6e8
# Only a little work is spent on flights that fewer parts than this survive.
_FEW_LEFT = 1e-9
# How a pass grows when a grid is halved, where it does not double.
_GROWTH = {"age": 1.5, "table": 1.4, "toughness": 1.4, "hot": 1.7}
_MOST_SHARES = 32
# About the work of building a world until memory is full.
_WASTED = 5e7
_STEPS = 1000


def _moved(resolution: Resolution, by: dict[str, int]) -> Resolution:
    return resolution._replace(**{key: getattr(resolution, key) + step for key, step in by.items()})


def coarser(setting: Setting, resolution: Resolution) -> Resolution:
    """The resolution with every grid in use twice as coarse."""
    return _moved(resolution, dict.fromkeys(setting.grids_in_use(), -1))


class Refiner:
    """Finds the resolution at which a setting meets its tolerance under some inspections.

    `matters` may weigh each row and panel of a pass, by 0 where it need not converge.
    """

    def __init__(
        self,
        setting: Setting,
        events: Events,
        progress: Progress | None = None,
        matters: Callable[[PassResult], Array] | None = None,
    ) -> None:
        self.setting, self.events, self.progress, self.matters = setting, events, progress, matters
        self.passes, self.spent = 0, 0.0
        self._last: tuple[Resolution, float, float, float] | None = None
        self._rough_knots: Integers | None = None
        self.knots: Integers | None = None  # The only flights to read, if not all are wanted.
        self.evidence = 1.0

    def _flown(self, run: Run, given: Integers | None, done: int = 0, count: int = 1) -> Readings:
        def advance(share: float) -> None:
            # How many passes it will take is not known, so each covers part of what is left.
            if self.progress is not None:
                passes = self.passes + (done + share) / count
                self.progress(int(_STEPS * (1 - 0.75**passes)), _STEPS)

        advance(0.0)
        given = self.knots if given is None else given
        return run.fly(run.start, self.events, self.setting.last, given, advance)[1]

    def _whole(self, run: Run, given: Integers | None = None) -> PassResult:
        run.is_check = given is not None
        readings = self._flown(run, given)
        self.passes, self.spent = self.passes + 1, self.spent + run.work
        self._last = run.resolution, self.setting.reach.score, run.work, run.size
        return seen(run, readings, self.events)

    def _in_shares(
        self, resolution: Resolution, knots: Integers, count: int, is_check: bool
    ) -> PassResult:
        """A pass that flies the aircraft in `count` shares, one after another."""
        pieces, work, size, dropped = [], 0.0, 0, 0.0
        for share in range(count):
            with contextlib.suppress(NothingToFlyError):
                run = Run(self.setting, resolution, (share, count))
                run.is_check = is_check
                pieces.append(self._flown(run, knots, share, count))
                work, size, dropped = work + run.work, size + run.size, dropped + run.dropped
                tally = Tally(run.setting, work, size, dropped, run.fleet)
                del run
        values, _, found, inspected = (
            np.sum(column, 0) for column in list(zip(*pieces, strict=True))[1:]
        )
        misfits = misfits_of(knots, values, self.setting.tolerance)
        self.passes, self.spent = self.passes + 1, self.spent + work
        self._last = resolution, self.setting.reach.score, work, size
        return seen(tally, Readings(knots, values, misfits, found, inspected), self.events)

    def _expected(self, resolution: Resolution) -> tuple[float, float]:
        """About the work and the size of a pass, from those of the last."""
        if self._last is None:
            return 0.0, 0.0
        before, score, work, size = self._last
        used = self.setting.grids_in_use()
        growth = math.prod(
            _GROWTH.get(key, 2.0) ** (getattr(resolution, key) - getattr(before, key))
            for key in used
        )
        growth *= (self.setting.reach.score / score) ** (len(used) - 3)
        return work * growth, size * growth

    def _pass(self, resolution: Resolution, knots: Integers, are_given: bool) -> PassResult:
        """A pass at the `knots` if they `are_given`, or if it is too large to choose its own."""
        count = (
            max(math.ceil(self._expected(resolution)[1] / world.MOST_NUMBERS), 1)
            if self.setting.has_aircraft
            else 1
        )
        while count <= _MOST_SHARES and self.spent < 4 * _MOST_WORK:
            try:
                if count == 1:
                    return self._whole(Run(self.setting, resolution), knots if are_given else None)
                return self._in_shares(resolution, knots, count, are_given)
            except TooLargeError:
                self.spent += _WASTED
                count *= 2 if self.setting.has_aircraft else 2 * _MOST_SHARES
        raise TooLargeError

    def _fewer_nodes(self, resolution: Resolution) -> Iterator[Resolution]:
        """The resolution, and then coarser ones, the dearest and least needed grids first."""
        widths, used = self.setting.widths(), self.setting.grids_in_use()
        factors = sorted(widths, key=widths.__getitem__, reverse=True)
        order = ["hot", "table", "age", *factors, "hidden", "toughness", "hot", *factors, "hidden"]
        yield resolution
        for key in order * 2:
            if key in used and (key != "table" or resolution.table > 1):
                resolution = _moved(resolution, {key: -1})
                yield resolution

    def _in_memory(self, resolution: Resolution, use: Callable[[Run], T]) -> tuple[Resolution, T]:
        """`use` a run at a resolution, or with fewer nodes if memory needs that."""
        for fewer in self._fewer_nodes(resolution):
            if self._expected(fewer)[1] < 1.5 * world.MOST_NUMBERS:
                with contextlib.suppress(TooLargeError):
                    return fewer, use(Run(self.setting, fewer))
        raise TooLargeError

    def affordable(self, resolution: Resolution) -> Run:
        """A run as near to a resolution as memory allows."""
        return self._in_memory(resolution, Run.prepared)[1]

    def _weights(self, best: PassResult) -> Array:
        """By row and panel, how much its change counts."""
        tolerance = self.setting.tolerance
        weights = np.full((len(best.values) - 1, len(best.lost[0])), 1 / 3)
        scales = np.maximum(best.values[:-2].min(axis=2), SMALLEST_RESOLVED)
        # No finer grid can help a value that rests on a tail beyond reach.
        weights[:-1] = best.lost < 5 * TAIL_ERROR * tolerance * scales
        if self.spent > _MOST_WORK / 20:
            weights *= best.values[SURVIVING].max(axis=1) > _FEW_LEFT
            weights[[POPULATION[method] == 0 for method in self.setting.methods] + [False]] = 1.0
        return weights if self.matters is None else weights * self.matters(best)

    def _farther_reach(self, best: PassResult) -> Reach | None:
        """A reach to try instead, if the tails beyond this one's may matter."""
        reach, tolerance = self.setting.reach, self.setting.tolerance
        scales = np.maximum(best.values[:-2].min(axis=2), SMALLEST_RESOLVED)
        if reach == FAR_REACH or (best.lost <= TAIL_ERROR * tolerance * scales).all():
            return None
        if reach.tail > (usual := Reach.usual(tolerance)).tail:
            return usual
        return FAR_REACH if best.values[SURVIVING].min() < 0.5 else None

    def shorten_reach(self) -> None:
        """Where many nodes are dear, take a rough look, and go no further than the risk needs."""
        setting = self.setting
        if len(setting.widths()) + bool(setting.correlation) < 2:
            return
        rough = Resolution(
            age=0, table=0, toughness=0, hidden=-1, growth=-1, usage=-1, stress=-1, hot=-2
        )
        best = self._first(rough)[1]
        self._rough_knots = best.readings.knots
        lowest = min(float(best.values[:-1].min()), 1e-6) * float(best.values[SURVIVING].min())
        if (tail := 1e-4 * setting.tolerance * lowest) > 100 * setting.reach.tail:
            self.setting = setting.reaching(Reach.of(tail))

    def _first(self, resolution: Resolution) -> tuple[Resolution, PassResult]:
        """The first pass: as near to a resolution as memory and the budget of work allow."""
        if self._rough_knots is not None:
            for fewer in self._fewer_nodes(resolution):
                if self._expected(fewer)[0] < 1.5 * _MOST_WORK:
                    with contextlib.suppress(TooLargeError):
                        return fewer, self._pass(fewer, self._rough_knots, False)
                    break
        # Only a whole pass shows how much a modification has to carry over.
        return self._in_memory(resolution, self._whole)

    def refine(self, resolution: Resolution) -> tuple[Resolution, Panels]:
        setting, grids, wanted = self.setting, self.setting.grids_in_use(), resolution
        resolution, best = self._first(resolution)
        if (reach := self._farther_reach(best)) is not None:
            self.setting = setting.reaching(reach)
            return self.refine(wanted)
        goal = target(setting.tolerance)

        def against(other: Resolution) -> tuple[Array, float, float]:
            # A coarser pass than one that was made can always be afforded.
            spent, self.spent = self.spent, 0.0
            rows, found = change(setting, best, self._pass(other, best.readings.knots, True))
            self.spent += spent
            return rows, found, max(float((rows * self._weights(best)).max()), found)

        full: set[str] = set()  # The grids that memory will not let be halved again.
        blame: dict[str, float] = {}
        suspects = sorted(grids, key=lambda key: -setting.widths().get(key, 0.0))
        record: list[float] = []
        is_cramped, judged = False, None
        while True:
            if judged is not best:
                # Most cases pass one test, of every grid at once. The rest learn which to halve.
                (rows, found, worst), judged = against(coarser(setting, resolution)), best
                record.append(worst)
                is_stuck = len(record) > 3 and worst > 0.7 * record[-4]
                if worst <= goal or is_stuck or self.spent > 3 * _MOST_WORK:
                    break
                for key in (key for key in suspects if key not in blame):
                    if not blame or (
                        sum(blame.values()) < worst - goal / 2 and self.spent < 2 * _MOST_WORK
                    ):
                        blame[key] = against(_moved(resolution, {key: -1}))[2]
                if (
                    sum(blame.values()) < worst / 3 and self.spent < _MOST_WORK
                ):  # One grid's error has hidden another's.
                    blame = {key: against(_moved(resolution, {key: -1}))[2] for key in grids}
            enough = min(max(goal / len(grids), max(blame.values()) / 30), max(blame.values()))
            room = math.log2(_MOST_WORK / max(best.work, 1))
            steps: dict[str, int] = {}
            for key in sorted(blame, key=lambda key: -blame[key]):
                halvings = 1 + (key in ("age", "table") and blame[key] > 8 * goal)
                allowed = min(
                    halvings, getattr(_FINEST, key) - getattr(resolution, key), round(room)
                )
                if blame[key] >= enough and allowed > 0 and key not in full:
                    steps[key] = 1 if is_cramped else allowed
                    room = 0 if is_cramped else room - allowed
            if not steps:
                break
            try:
                best = self._pass(_moved(resolution, steps), best.readings.knots, False)
            except TooLargeError:
                if len(steps) == 1 and set(steps.values()) == {1}:
                    full.add(*steps)
                is_cramped = True
                continue
            resolution = _moved(resolution, steps)
            blame = {key: value for key, value in blame.items() if key not in steps}
        if self.progress is not None:
            self.progress(_STEPS, _STEPS)
        self.evidence = best.evidence
        doubts = None
        if worst > goal and {*grids} - {"age", "table"}:
            rows, doubts = spread(best, rows, rows * self._weights(best) > goal)
        else:
            # Where a grid has not settled, the last halving may have closed under half the gap.
            rows = np.where(rows > 10 * setting.tolerance, 2 * rows, rows)
        return resolution, panels_of(setting, best, rows, found, doubts)


def first_resolution(setting: Setting) -> Resolution:
    """Where refinement starts. A tight tolerance starts finer, so that every cell is halved."""
    level, widths = 1 + (setting.tolerance < 3e-4) + (setting.tolerance < 3e-6), setting.widths()
    # Straight segments need finer cells, which cost little for one speed and few stops.
    is_cheap = setting.plan.stops.size <= 10 and not widths and not setting.correlation
    resolution = Resolution(age=level + (is_cheap and setting.has_straight_segments), table=level)
    if not widths:
        return resolution
    widest = max(widths, key=widths.__getitem__)
    return resolution._replace(
        **{widest: 1 + setting.is_rough if len(widths) == 1 else int(setting.is_rough)}
    )


def solve(
    plan: Plan, methods: Iterable[str], last: int, progress: Progress | None = None
) -> Panels:
    """A plan's curve by some methods, on every flight up to `last`."""
    tolerance = plan.case.analysis.tolerance
    setting = Setting(plan, methods, last, Reach.usual(tolerance))
    refiner = Refiner(setting, plan.events, progress)
    refiner.shorten_reach()
    return refiner.refine(first_resolution(setting))[1]


def solve_share(plan: Plan, method: str, whole: float) -> tuple[float, float]:
    """The mass that a method has failing on a plan's last flight, and its findings' likelihood.

    The plan holds some of the parts of a case, so it is solved only to the tolerance times `whole`.
    """
    flight, tolerance = int(plan.flights[-1]), plan.case.analysis.tolerance
    setting = Setting(plan, [method], flight, Reach.usual(tolerance))
    setting.is_whole = False
    refiner = Refiner(
        setting,
        plan.events,
        matters=lambda best: (
            best.values[:-1, :, 0] / np.maximum(best.values[:-1, :, 0], whole + 1e-300)
        ),
    )
    refiner.knots = np.full((1, KNOTS), flight)
    return float(refiner.refine(first_resolution(setting))[1].values[0, 0, 0]), refiner.evidence
