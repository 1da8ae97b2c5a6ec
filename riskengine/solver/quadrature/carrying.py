"""Carrying cracks through a modification, onto another curve and strength.

A part keeps its toughness's score, and what it has survived says something of that. So each
lane's survivors are carried too: those that the new table does not account for become hot.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.quadrature import world as worlds
from riskengine.solver.quadrature.factors import Speed
from riskengine.solver.quadrature.kernels.cells import times
from riskengine.solver.quadrature.kernels.hot import SINCE_THE_START, Lanes
from riskengine.solver.quadrature.kernels.lane import SURVIVED
from riskengine.solver.quadrature.kernels.outside import cut, project_mass, surviving, values_on
from riskengine.solver.quadrature.kernels.streams import COLD, OLD, SLOTS, Pool, lanes_of, pooled
from riskengine.solver.quadrature.nodes import Resolution
from riskengine.solver.quadrature.setting import Setting
from riskengine.solver.quadrature.streams import Stream, spent
from riskengine.solver.quadrature.track import TooLargeError, Track
from riskengine.solver.quadrature.world import Built

# A spent stream's cells: those that fail on their first flight, a gap, and those failed already.
_SPENT_EDGES = np.array([-0.5, -0.5, 1.0, 2.0])


class _Carried(NamedTuple):
    """A stream's parts at their new ages, by cell and copy."""

    ages: Array
    mass: Array  # By population.
    failed: Array  # By lane, and not by copy: the share that the old table had failed.
    first_hot: int
    hot: Array  # By lane, from the cell `first_hot` on.


def _times(a: Array, b: Array) -> Array:
    return np.stack(times(tuple(np.moveaxis(a, -1, 0)), tuple(np.moveaxis(b, -1, 0))), axis=-1)


def _split(
    old: Built, state: Pool, index: int, lag: int, track: Track, stress: float, level: int
) -> tuple[_Carried, Array]:
    """The parts that go on, and by `_SPENT_EDGES` cell, copy and population those that do not."""
    stream, lanes = old.streams[index], lanes_of(old.world, index)
    (origin, scale), copies = old.world.frames[index], stream.hidden.size
    edges = pooled(state, SLOTS * index + COLD)
    mass: Array = pooled(state, SLOTS * index + COLD + 1).reshape(edges.size - 1, -1, 3)

    coarse = track.outline(stress).edges
    fine = np.interp(np.arange(0, coarse.size - 1, 0.5**level), np.arange(coarse.size), coarse)
    ages = stream.track.ages(track.sizes(np.concatenate((fine, track.knots, [0.0]))))
    marks = (np.append(ages, stream.track.knots) - origin) * scale
    marks = np.unique(np.concatenate((marks, lanes.edges[1:-1], [0.0])))
    edges, mass = cut(edges, mass, marks)
    mass = mass.reshape(edges.size - 1, copies, -1, 3)
    failed = surviving(lanes, edges, SINCE_THE_START, True)
    first, hot = 0, np.zeros((0, copies, lanes.weights.size, 3))
    if (own := pooled(state, SLOTS * index + OLD)).size and lanes.weights.size:
        earlier = pooled(state, SLOTS * index + OLD + 1).reshape(own.size - 1, *hot.shape[1:])
        now = _times(earlier, surviving(lanes, own, lag + 1, False)[:, None])
        first = min(max(int(edges.searchsorted(own[0])) - 1, 0), edges.size - 2)
        target = edges[first : max(edges.searchsorted(own[-1], "right"), first + 1) + 1]
        hot = project_mass(own, now.reshape(own.size - 1, -1, 3), target).reshape(
            -1, *hot.shape[1:]
        )

    sizes = stream.track.sizes(origin + edges / scale)
    middles = stream.track.sizes(origin + (edges[1:] + edges[:-1]) / 2 / scale)
    past = int(np.count_nonzero(edges[:-1] < 0))
    whole = 0 if stream.is_spent else int(np.count_nonzero(middles[:past] < track.end_size))
    ends = np.zeros((3, *mass.shape[1:]))
    ends[0, ..., 0] = mass[whole:past, ..., 0].sum(axis=0)
    ends[2, ..., 0] = mass[past:, ..., 0].sum(axis=0)
    if past > whole:
        table = lanes.edges, lanes.table[:, SURVIVED:].copy()
        alive = values_on(*table, float(lanes.grows), edges[whole : past + 1])
        later = hot[max(whole - first, 0) : max(past - first, 0), ..., 0].sum(axis=(0, 2))
        ends[0, :, -1, 0] = _times(mass[whole:past, :, -1], alive)[..., 0].sum(axis=0) + later
    ages = np.maximum.accumulate(track.ages(sizes[: whole + 1]))
    return _Carried(ages, mass[:whole], failed[:whole], first, hot[: max(whole - first, 0)]), ends


def carry(
    setting: Setting,
    resolution: Resolution,
    epoch: int,
    before: tuple[Built, Pool, int],
    new: list[Stream],
) -> tuple[Built, Pool]:
    """An epoch's world and first state, from the last one's with its lag, and the `new` streams."""
    old, state, lag = before
    epochs = setting.plan.epochs
    carried: dict[Stream, _Carried] = {}
    ended: dict[int, dict[tuple[int, int], Array]] = {}
    numbers = 0
    for index, stream in enumerate(old.streams):
        if not pooled(state, SLOTS * index + COLD).size:
            continue
        part, track, speed = stream.part, setting.tracks[epoch][stream.part], stream.speed
        going, ends = _split(old, state, index, lag, track, speed.stress, resolution.age)
        own = ended.setdefault(part, {})
        for copy, pair in enumerate(
            zip(speed.aircraft.tolist(), stream.hidden.tolist(), strict=True)
        ):
            own[pair] = own.get(pair, 0.0) + ends[:, copy]
        if going.mass.size:
            power = (
                epochs[epoch].parts[part].stress_exponent
                - epochs[epoch - 1].parts[part].stress_exponent
            )
            speed = speed._replace(speed=max(speed.speed * speed.stress**power, 1e-6))
            pivot = stream.pivot
            if pivot is not None:
                pivot = track.age(float(stream.track.sizes(np.array(pivot[:1]))[0])), pivot[1]
            moved = Stream(
                part, track, speed, stream.hidden, 1.0, going.ages[0], False, None, pivot
            )
            carried[moved] = going
            numbers += going.mass.size + going.failed.size + going.hot.size
            if numbers > worlds.MOST_NUMBERS / 2:
                raise TooLargeError
    lumps: dict[Stream, Array] = {}
    for part, own in ended.items():
        aircraft, hidden = np.array(list(own), dtype=np.int64).T
        copies = Speed(1.0, 1.0, 0.0, aircraft, np.ones(hidden.size))
        lumps[spent(part, setting.tracks[epoch][part], copies, hidden, None)] = np.stack(
            list(own.values()), 1
        )

    built = worlds.build(setting, resolution, [*carried, *lumps, *new], old.world.aircraft)
    arrays = [np.empty(0)] * (SLOTS * len(built.streams))
    for index, stream in enumerate(built.streams):
        slot = SLOTS * index
        if stream in lumps:
            arrays[slot + COLD : slot + COLD + 2] = _SPENT_EDGES, lumps[stream]
        elif stream in carried:
            going = carried.pop(stream)
            edges = going.ages * built.world.frames[index, 1]
            arrays[slot + COLD : slot + COLD + 2] = edges, going.mass
            arrays[slot + OLD : slot + OLD + 2] = _hot(
                going, edges, lanes_of(built.world, index), setting
            )
            if (numbers := numbers + arrays[slot + OLD + 1].size) > worlds.MOST_NUMBERS / 2:
                raise TooLargeError
    return built, worlds.pool_of(arrays)


def _hot(going: _Carried, edges: Array, lanes: Lanes, setting: Setting) -> tuple[Array, Array]:
    """The survivors of each lane that the new table leaves out, or, negative, counts too many."""
    spared = (surviving(lanes, edges, SINCE_THE_START, True) - going.failed) * lanes.weights[
        :, None
    ]
    # A share of a lane's own parts that is far below the tolerance can be left out.
    shares = np.abs(spared[..., 0])
    sizes = (shares * (shares > 0.01 * setting.tolerance * lanes.weights)).sum(axis=1)
    is_hot = sizes * np.abs(going.mass[:, :, -1, 0]).sum(axis=1) > 0.1 * setting.reach.tail
    is_hot[going.first_hot : going.first_hot + len(going.hot)] = True
    if not is_hot.any():
        return np.empty(0), np.empty(0)
    first, end = int(is_hot.argmax()), is_hot.size - int(is_hot[::-1].argmax())
    mass = _times(going.mass[first:end, :, -1:], spared[first:end, None])
    if going.hot.size:
        mass[going.first_hot - first :][: len(going.hot)] += going.hot
    return edges[first : end + 1], mass
