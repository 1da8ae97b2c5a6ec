"""Making the tables of an epoch's streams, and packing all that the kernels need."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels import hazard
from riskengine.solver.quadrature.kernels import streams as packing
from riskengine.solver.quadrature.kernels.layout import Span
from riskengine.solver.quadrature.kernels.outside import heat
from riskengine.solver.quadrature.kernels.reading import surveyed
from riskengine.solver.quadrature.kernels.smoothing import STENCIL, smoothed
from riskengine.solver.quadrature.kernels.streams import Pool, World
from riskengine.solver.quadrature.nodes import Resolution
from riskengine.solver.quadrature.setting import SURVIVORS, Setting
from riskengine.solver.quadrature.streams import Stream
from riskengine.solver.quadrature.track import HazardTable, TooLargeError

# The most numbers that one pass may hold in its tables and its populations: 128 MB.
MOST_NUMBERS = 16_000_000
_FINE_SPACING = 0.003
_FIRST_POOL = 60_000
_NOTHING = np.empty(0)


class NothingToFlyError(Exception):
    """No part has any weight, as in a share of the aircraft that findings rule out."""


class Built(NamedTuple):
    """A world, the streams in it, and the numbers that it and its populations may hold."""

    world: World
    streams: list[Stream]
    size: int
    work: int
    hot: int  # The numbers in its tables' rows for each lane.
    has_spikes: bool


def pool_of(arrays: list[Array]) -> Pool:
    starts = np.zeros(len(arrays) + 1, np.int64)
    np.cumsum([array.size for array in arrays], out=starts[1:])
    return Pool(np.concatenate(arrays, axis=None) if arrays else _NOTHING, starts)


class _Hot(NamedTuple):
    """The count of hot cells of births; their cells in the table and masses; what matters."""

    cells: int
    births: tuple[Integers, Array] | None
    least: float


class _Packer:
    def __init__(self, setting: Setting, resolution: Resolution) -> None:
        self.setting, self.resolution = setting, resolution
        self.has_spikes = setting.has_spikes
        self.data, self.starts = np.empty(_FIRST_POOL), [0]
        self.size, self.work, self.hot, self.hottest = 0, 0, 0, 0.0

    def add(self, *arrays: Array) -> int:
        for array in arrays:
            self.grow(array.size)
            start, end = self.starts[-1], self.starts[-1] + array.size
            if end > self.data.size:
                # Memory is taken only as it is written, and this way nothing is copied twice.
                self.data, earlier = np.empty(MOST_NUMBERS), self.data
                self.data[:start] = earlier[:start]
            self.data[start:end].reshape(array.shape)[...] = array
            self.starts.append(end)
        return len(self.starts) - 1 - len(arrays)

    def grow(self, numbers: int) -> None:
        self.size += numbers
        if self.size > MOST_NUMBERS:
            raise TooLargeError

    def table(self, stream: Stream, span: Span, needs_rows: bool) -> HazardTable:
        """A stream's table. One from an earlier pass may have no rows."""
        setting, levels = self.setting, self.resolution
        key = id(stream.track), span, stream.speed.stress, levels.table, levels.toughness
        table = setting.tables.get(key)
        if table is None or (needs_rows and not table.rows.size):
            table = stream.track.table(
                span, stream.speed.stress, stream.grows, levels, setting.tolerance, needs_rows
            )
            self.work += 30_000 + 10 * table.lost.size * table.weights.size
            if setting.kept < MOST_NUMBERS / 4:
                setting.tables[key], setting.kept = (
                    table,
                    setting.kept + table.rows.size + table.values.size,
                )
        return table

    def by_population(self, stream: Stream, table: HazardTable) -> Array:
        """By cell and population, the chance of failing and of being carried."""
        populations = self.setting.populations
        values = np.zeros((table.lost.size, 2 * len(populations), 3))
        values[:, -2:] = table.values[:, hazard.FAILS_FIRST :]
        for row, population in enumerate(populations[:-1]):
            # The last cell holds the parts that reached the critical size on an earlier flight.
            end = -1 if population and stream.track.has_critical_size else None
            values[:end, 2 * row] = table.values[:end, hazard.FAILS]
            values[:end, 2 * row + 1, 0] = 1.0
        assert populations[-1] == SURVIVORS
        return values

    def reading(self, stream: Stream, span: Span, table: HazardTable) -> int:
        """Add the table that a stream is read by."""
        edges, values = table.edges, self.by_population(stream, table)
        if stream.pivot is not None:
            spacing, origin = stream.speed.spacing, stream.pivot[0] * span.scale
            margin = math.exp(STENCIL * spacing)
            nearest = max(
                0.5 * margin, 4 * stream.pivot[1] * span.scale, (edges[1] - origin) / margin
            )
            if spacing < _FINE_SPACING:
                # The lattice resolves all but the steps, and would be long.
                steps = stream.track.outline(stream.speed.stress).steps
                nearest = max(nearest, (steps.min(initial=0.0) * span.scale - origin) / margin)
            if nearest < (farthest := min(self.setting.end + 2.0, (1 - origin) * margin)):
                edges, values = smoothed(edges, values, False, origin, spacing, nearest, farthest)
        return self.add(edges, values, *surveyed(edges, values))

    def hot_cells(self, stream: Stream, edges: Array, table: HazardTable) -> _Hot:
        """The cells of a stream's births that hold hot parts that matter."""
        if stream.birth is None or self.setting.keeps_cracks:
            return _Hot(
                1 + table.lost.size // 4 * (stream.birth is not None and not stream.is_point),
                None,
                0.0,
            )
        if stream.is_point:
            return _Hot(0, None, 0.0)
        bounds = heat(edges, stream.birth.values, table.edges, table.lost) * stream.boost
        least = self.setting.reach.tail * (0.3 if stream.speed.spacing else 2)
        if stream.part == 0:
            self.hottest = max(self.hottest, float(bounds.sum()))
            least = max(least, 1e-6 * self.setting.tolerance * self.hottest)
        (hot,) = (bounds > least).nonzero()
        if not hot.size:
            return _Hot(0, None, 0.0)
        cells = table.edges.searchsorted(edges[hot + 1] + 1, "right").clip(1, table.lost.size) - 1
        return _Hot(
            hot.size, (cells.clip(max=table.lost.size - 2), bounds[hot] / table.lost[cells]), least
        )

    def lanes(self, stream: Stream, span: Span, table: HazardTable, hot: list[_Hot]) -> HazardTable:
        """A table with only the lanes in which those cells are hot.

        The first flight of a hot part needs no lanes.
        """
        is_brief = stream.track.fails_at_once and not self.setting.keeps_cracks and stream.grows
        if is_brief or not stream.speed.hot:
            return table._replace(rows=_NOTHING, weights=_NOTHING)
        table = table if table.rows.size else self.table(stream, span, True)
        table = table._replace(weights=stream.speed.hot * table.weights)
        if self.setting.keeps_cracks or not stream.grows:
            return table
        count = 0
        for _, births, least in hot:
            if births is not None:
                sums = np.minimum(
                    table.rows[births[0], hazard.THROUGH + 1]
                    + table.rows[births[0], hazard.THROUGH],
                    1.0,
                )
                masses = births[1] @ (sums * (sums > 0.01 * self.setting.tolerance)) * table.weights
                count = max(count, int(np.count_nonzero(masses[::-1].cumsum() > least)))
        return table._replace(rows=table.rows[..., :count], weights=table.weights[:count])

    def group(
        self, streams: list[Stream], span: Span, is_likely_hot: bool
    ) -> list[tuple[int, int, int]]:
        """Add a table and the streams that share it. Return where their arrays are."""
        table, births, hot = self.table(streams[0], span, is_likely_hot), [], []
        for stream in streams:
            birth = stream.birth
            edges = _NOTHING if birth is None else (birth.edges - span.origin) * span.scale
            if span.is_pointwise:
                edges = np.full(edges.size, span.start - 0.5)
            births.append(
                -1 if birth is None else self.add(edges, birth.values, birth.widths * span.scale)
            )
            hot.append(self.hot_cells(stream, edges, table))
            cells = edges.size * (1 + self.setting.has_repairs)
            self.grow(3 * stream.hidden.size * cells * len(self.setting.populations))
        lanes = -1
        if any(each.cells for each in hot):
            own = self.lanes(streams[0], span, table, hot)
            lanes = self.add(*own)
            cells = sum(
                count * stream.hidden.size
                for stream, (count, _, _) in zip(streams, hot, strict=True)
            )
            self.grow(3 * cells * own.weights.size * self.setting.has_repairs)
            self.hot += own.rows.size
        readings: dict[Hashable, int] = {}
        for stream in streams:
            if (key := (stream.pivot, stream.speed.spacing)) not in readings:
                readings[key] = self.reading(stream, span, table)
        return [
            (readings[stream.pivot, stream.speed.spacing], lanes if count else -1, birth)
            for stream, (count, _, _), birth in zip(streams, hot, births, strict=True)
        ]

    def most_cells(self) -> int:
        """The cells up to which a population keeps every corner. Scatter blurs them anyway."""
        level = max(self.resolution.age, 0)
        is_dear = self.setting.plan.stops.size > 60 and level < 3
        return (100 << level if is_dear else 3000 + (400 << level)) * self.has_spikes


def build(setting: Setting, resolution: Resolution, streams: list[Stream], aircraft: int) -> Built:
    """The world of some streams, which it may put in another order."""
    if not streams:
        raise NothingToFlyError
    packer, plan = _Packer(setting, resolution), setting.plan
    groups: dict[Hashable, list[Stream]] = {}
    for stream in streams:
        own = (stream.lowest, stream.pivot) if stream.is_point else None
        key = id(stream.track), stream.speed.speed, stream.speed.stress, stream.speed.hot, own
        groups.setdefault(key, []).append(stream)
    hidden, kinds = setting.hidden(resolution.hidden).values, range(len(plan.case.inspection))
    tracks: dict[int, int] = {}
    profiles: list[list[int]] = []
    rows, frames, ordered, copies = [], [], [], 0
    for group in groups.values():
        track = group[0].track
        if id(track) not in tracks:
            tracks[id(track)] = len(profiles)
            made = (setting.inspection(track, kind, resolution.age, hidden) for kind in kinds)
            profiles.append([packer.add(*each) for each in made] if setting.has_repairs else [])
        span = min(group, key=lambda stream: stream.lowest).span(setting.end)
        for stream, places in zip(
            group, packer.group(group, span, len(groups) < 8 and not group[0].is_point), strict=True
        ):
            end = copies + stream.hidden.size
            rows.append(
                (
                    *places,
                    tracks[id(track)],
                    stream.part,
                    copies,
                    end,
                    stream.is_point,
                    stream.grows,
                )
            )
            frames.append((span.origin, span.scale))
            copies = end
        ordered += group
    pairs = np.empty((copies, 2), np.int64)
    pairs[:, 0] = np.concatenate([stream.speed.aircraft for stream in ordered])
    pairs[:, 1] = np.concatenate([stream.hidden for stream in ordered])
    assert len(rows[0]) == packing.GROWS + 1
    world = World(
        Pool(packer.data, np.array(packer.starts)),
        np.array(rows, dtype=np.int64),
        np.array(frames),
        pairs,
        np.concatenate([stream.speed.shares for stream in ordered]),
        np.array(profiles, dtype=np.int64),
        plan.successor,
        len(setting.populations),
        aircraft,
        packer.most_cells(),
        0.01 * setting.reach.tail,
        setting.tolerance / setting.misfit_factor,
    )
    return Built(world, ordered, packer.size, packer.work, packer.hot, packer.has_spikes)
