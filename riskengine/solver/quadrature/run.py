"""One pass at one resolution: flying the populations from stop to stop, and epoch to epoch."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Events, Integers
from riskengine.solver.quadrature import findings, world
from riskengine.solver.quadrature.carrying import carry
from riskengine.solver.quadrature.kernels.march import Leg, march
from riskengine.solver.quadrature.kernels.reading import KNOTS
from riskengine.solver.quadrature.kernels.streams import SLOTS, Pool
from riskengine.solver.quadrature.nodes import Resolution
from riskengine.solver.quadrature.setting import Setting
from riskengine.solver.quadrature.streams import new_streams
from riskengine.solver.quadrature.world import Built

# Up to this many flights, every one is a knot. Otherwise, there are at least so many panels.
_ALL_FLIGHTS, _FEWEST_PANELS = 256, 5
# The numbers that one call of the kernel may work through, between reports of progress.
_CHUNK = 2e7
_MOST_HOT = 100_000_000
_NO_KNOTS = np.empty((0, KNOTS), np.int64)


class State(NamedTuple):
    """The populations after the stop at flight `now`, with any parts still to be `fitted`."""

    epoch: int
    built: Built
    pool: Pool
    fitted: Array
    now: int
    lag: int


class Readings(NamedTuple):
    """What a pass saw on a stretch of flights."""

    knots: Integers  # By panel and knot.
    values: Array  # By panel, knot, and each population's failing and carried mass.
    misfits: Array  # By panel.
    found: Array  # By part, inspection, slot and population.
    inspected: Array  # By stop and population.

    @classmethod
    def joined(cls, pieces: Sequence[Readings]) -> Readings:
        if len(pieces) == 1:
            return pieces[0]
        columns = enumerate(zip(*pieces, strict=True))
        return cls(*(np.concatenate(column, axis=int(index == 3)) for index, column in columns))


class Run:
    """Flies one setting at one resolution. `work` counts the numbers that it has gone through.

    Aircraft are independent, so it may fly just `share` i of n of them.
    """

    def __init__(
        self, setting: Setting, resolution: Resolution, share: tuple[int, int] = (0, 1)
    ) -> None:
        self.setting, self.resolution = setting, resolution
        fleet, self._weighed = setting.latest(
            ("fleet", resolution), lambda: findings.weighed(setting, resolution)
        )
        if share[1] > 1:
            order = np.lexsort((fleet.usage, fleet.stress))
            weights = np.zeros(order.size)
            own = np.array_split(order, share[1])[share[0]]
            weights[own] = fleet.weights[own]
            fleet = fleet._replace(weights=weights)
        self.fleet = fleet
        # A run that only checks another is read at fewer of its knots, and is NaN at the rest.
        self.is_check = False
        self.work, self.size, self.dropped = 0.0, 0, 0.0
        self._worlds: dict[int, Built] = {}
        fitted = np.repeat(self.fleet.weights[:, None], len(setting.populations), axis=1)
        self.start = self._entered(0, None, fitted)

    def _entered(self, epoch: int, before: State | None, carried: Array) -> State:
        """The state at an epoch's start, given the mass carried by aircraft and population."""
        setting, own = self.setting, self.setting.plan.epochs[epoch]
        fitted = np.zeros((len(own.parts), *carried.shape))
        if (built := self._worlds.get(epoch)) is None:
            streams, dropped = new_streams(
                setting, self.resolution, epoch, self.fleet, self._weighed.get(epoch)
            )
            self.dropped = max(self.dropped, dropped * len(setting.plan.epochs))
            if before is not None and not own.is_renewed:
                last = before.built, before.pool, before.lag
                built, pool = carry(setting, self.resolution, epoch, last, streams)
                self._count(built)
                self.work += 10 * pool.data.size + 1e5 * len(built.streams)
                return State(epoch, built, pool, fitted, own.start, 0)
            built = self._worlds[epoch] = world.build(
                setting, self.resolution, streams, len(carried)
            )
            self._count(built)
        fitted[0] = carried
        pool = Pool(np.empty(0), np.zeros(SLOTS * len(built.streams) + 1, np.int64))
        return State(epoch, built, pool, fitted, own.start, 0)

    def prepared(self) -> Run:
        """Build the later epochs' worlds, so that it is known now whether memory holds them."""
        if len(self.setting.plan.epochs) > 1 and self.start.built.world.shares.size > 20:
            self.fly(self.start, (), self.setting.end, np.full((1, KNOTS), self.setting.end))
        return self

    def _count(self, built: Built) -> None:
        self.size, self.work = max(self.size, built.size), self.work + built.work + built.size

    def _leg(
        self, state: State, stops: list[tuple[int, list[int]]], until: int, given: Integers | None
    ) -> tuple[State, Readings, Array]:
        """Fly through `stops` of one epoch, reading up to flight `until`."""
        built, last = state.built, self.setting.last
        flights = [flight for flight, _ in stops]
        firsts = [0, *itertools.accumulate(len(kinds) for _, kinds in stops)]
        kinds = [kind for _, own in stops for kind in own]
        widest = KNOTS - 1 if last <= _ALL_FLIGHTS else math.ceil(last / _FEWEST_PANELS)
        # Many streams or hot lanes are dear to read, and the risk is smooth once it is resolved.
        most = min(200 + 20_000 // len(built.streams), _MOST_HOT // (built.hot + 1))
        most = most * max(until - state.now, 0) // last
        a, b, c = (np.array(each, dtype=np.int64) for each in (flights, firsts, kinds))
        if given is not None:
            given = given[slice(*given[:, 0].searchsorted((state.now, until), "right"))]
            until = until if given.size else state.now
        leg = Leg(
            state.now, state.lag, a, b, c, until, (widest, most, built.has_spikes), self.is_check
        )
        arrays, rows, found, carried = march(
            built.world, state.pool, state.fitted, leg, _NO_KNOTS if given is None else given
        )
        pool = Pool(*arrays)
        rows = rows.reshape(-1, KNOTS * (1 + 2 * built.world.populations) + 1)
        values = rows[:, KNOTS:-1].reshape(-1, KNOTS, 2 * built.world.populations)
        readings = Readings(
            rows[:, :KNOTS].astype(np.int64), values, rows[:, -1], found, carried.sum(axis=1)
        )
        copies = built.world.shares.size / len(built.streams)
        self.work += pool.data.size * (3 * len(stops) + len(rows) / copies)
        self.work += built.hot * (len(stops) + len(rows)) / 3
        before, now = [state.now - state.lag, state.now, *flights][-2:]
        return (
            State(state.epoch, built, pool, 0 * state.fitted, now, now - before),
            readings,
            carried,
        )

    def fly(
        self,
        state: State,
        events: Events,
        until: int,
        given: Integers | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> tuple[State, Readings]:
        """Fly through `events`, and read each flight up to `until`, at the knots `given` if any.

        Returns the state after the last stop. `progress` is told the share that is done.
        """
        stops = [
            (flight, [kind for _, kind in own])
            for flight, own in itertools.groupby(events, lambda e: e[0])
        ]
        end, start = max(until, stops[-1][0] if stops else 0), state.now
        epochs = self.setting.plan.epochs
        pieces: list[Readings] = []
        while True:
            change = epochs[state.epoch + 1].start if state.epoch + 1 < len(epochs) else end
            due = bisect.bisect_right(stops, change, key=lambda stop: stop[0])
            count = min(due, math.ceil(_CHUNK / 30 / state.built.size))
            own, stops = stops[:count], stops[count:]
            if count < due:
                state, readings, _ = self._leg(state, own, min(own[-1][0], until), given)
            elif change < end:
                # A stop with no inspection counts what is carried into the next epoch.
                state, readings, carried = self._leg(
                    state, [*own, (change, [])], min(change, until), given
                )
                readings = readings._replace(inspected=readings.inspected[:-1])
                state = self._entered(state.epoch + 1, state, carried[-1])
            else:
                state, readings, _ = self._leg(state, own, until, given)
                return state, Readings.joined([*pieces, readings])
            pieces.append(readings)
            if progress is not None:
                progress((state.now - start) / (end - start))
