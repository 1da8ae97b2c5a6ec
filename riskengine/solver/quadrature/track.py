"""A master curve with its strength and load, and the hazard tables that are made along it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.model.distributions import Weibull
from riskengine.model.loads import FlightLoad
from riskengine.model.part import Part
from riskengine.model.records.base import Array
from riskengine.solver.quadrature import nodes
from riskengine.solver.quadrature.kernels import cells, hazard, layout, physics
from riskengine.solver.quadrature.kernels.layout import Outline, Span
from riskengine.solver.quadrature.kernels.physics import FAR
from riskengine.solver.quadrature.nodes import Reach, Resolution

# Where a curve has no critical size, it is followed to this many times the largest start.
_FARTHEST = 1e12
_NO_TABLE = np.empty((2, 0))
_QUARTERINGS = 0.25 ** np.arange(1, 14)
# The most cells times lanes in one table, without its rows and with them.
_MOST_TABULATED, _MOST_KEPT = 6e7, 1.2e6
_FEW_CELLS = 150
_MOST_BENDS, _MOST_KNOTS = 500, 3000
# Even lanes that have not converged by this level are too far apart for the load after all.
_FIRST_ALIGNED_LEVEL = 3
_SAMPLED = np.linspace(0, 1, 17)[:-1]


class TooLargeError(InputError):
    """A pass at this resolution would take too much memory. A user sees it if none would not."""

    def __init__(self, *_: object) -> None:
        fix = 'choose the "monte-carlo" solver, or give fewer point masses or random factors'
        super().__init__("has too many random inputs for quadrature to hold in memory", fix, "case")


class HazardTable(NamedTuple):
    """See `hazard.tabulate`. `lost` is the share that is hot, if born at the end of each cell."""

    edges: Array
    values: Array
    rows: Array
    weights: Array
    lost: Array


def _thinned(ages: Array, most: int) -> Array:
    return ages[:: math.ceil(ages.size / most)] if ages.size > most else ages


class Track:
    """What the parts that share a curve, a strength and a load have in common.

    Ages are counted from the critical size. Its lanes have the same normal scores as those of the
    tracks `in_step`, which are itself alone unless parts keep their toughness from one to another.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        load: FlightLoad,
        toughness_factor: float,
        reach: Reach,
    ) -> None:
        part = parts[0]
        self.curve, self.strength, self.reach = part.curve, part.strength, reach
        self.flight_load, self.toughness_factor = load, toughness_factor
        self.in_step = [self]
        self.has_critical_size = math.isfinite(part.critical_crack)
        self.end_size = part.critical_crack
        if not self.has_critical_size:
            sizes = [size for each in parts for size, _ in each.size.atoms()]
            sizes += [each.size.landmarks(np.array([reach.score])).max(initial=0) for each in parts]
            self.end_size = min(max(*sizes, 1e-3), 1e30) * _FARTHEST
        rows = np.array((self.curve.ages, self.curve.sizes, self.curve.rates))
        # A flat stretch at the critical size is reached at its start.
        end = np.array([self.end_size * (1 - 2e-16)])
        origin = physics.ages_at(rows, float(self.curve.first_rate), end)[0]
        rows[0] -= origin
        knots = rows[0] if self.curve.corners is None else rows[0, self.curve.corners]
        self.jumps = self.curve.jumps() - origin
        self.knots = _thinned(knots[knots < 0], _MOST_KNOTS)
        self.physics = self._physics(rows)
        self._outlines: dict[float, Outline] = {}
        self._lanes: dict[tuple[int, float], tuple[Array, Array]] = {}

    def _physics(self, rows: Array) -> physics.Physics:
        strength = self.strength
        tables = {key: np.array((t.x, t.y)) for key, t in strength.tables().items()}
        geometry = tables.get("geometry", tables.get("beta", _NO_TABLE))
        if isinstance(strength.beta, float):
            geometry = np.array([[0.0], [strength.beta]])
        section = strength.net_section.line() if strength.net_section else (FAR, 0.0)
        return physics.Physics(
            rows,
            geometry,
            tables.get("residual", _NO_TABLE),
            float(self.curve.first_rate),
            strength.beta is not None,
            *section,
            float(self.end_size),
        )

    @cached_property
    def _load(self) -> physics.Load:
        load = self.flight_load
        stresses, logs = load.stresses, load.logs
        slopes = (logs[1:] - logs[:-1]) / (stresses[1:] - stresses[:-1])
        table = np.array((stresses[:-1], logs[:-1], slopes))
        return physics.Load(
            table, load.is_table, float(load.periods), math.log(load.periods), min(load.cutoff, FAR)
        )

    def ages(self, sizes: Array) -> Array:
        """The ages of some sizes, up to 0."""
        ages = physics.ages_at(self.physics.curve, self.physics.first_rate, sizes)
        return np.minimum(ages, 0.0, out=ages)

    def age(self, size: float) -> float:
        """The age of one size."""
        return float(self.ages(np.array([size]))[0])

    def sizes(self, ages: Array) -> Array:
        """The sizes at some ages, up to the critical size."""
        return physics.sizes_at(self.physics, ages)

    @property
    def has_lanes(self) -> bool:
        """Whether toughness is random."""
        return self.strength.toughness is not None and not self.strength.toughness.atoms()

    def _toughness(self, scores: Array) -> Array:
        if self.strength.toughness is None:
            return np.ones(scores.size)
        return np.maximum(
            self.strength.toughness.from_score(scores) * self.toughness_factor, 1e-100
        )

    def _fronts(self, ages: Array, stress: float) -> Array:
        """The scores of toughness at which the hazard sets in, at some ages."""
        assert self.strength.toughness is not None
        alpha = stress * self.strength.alpha(self.sizes(ages))
        return nodes.scores_of(
            self.strength.toughness, self._probe[0].front * alpha / self.toughness_factor
        )

    def _cuts(self, stress: float) -> Array:
        """The fronts at the coarsest cells' edges, and where K/σ turns back inside one."""
        edges = self.outline(stress).edges
        fronts = self._fronts(
            (edges[:-1, None] + np.diff(edges)[:, None] * _SAMPLED).ravel(), stress
        )
        rises = np.diff(fronts.clip(-99, 99))
        turns = fronts[1:-1][rises[1:] * rises[:-1] < 0]
        # The risk has a square root's cusp at a turn.
        beside = (turns[:8, None] + [-0.1, -0.02, 0.02, 0.1]).ravel()
        return np.concatenate(
            (fronts[:: _SAMPLED.size], turns, beside, self._fronts(edges[-1:], stress))
        )

    @cached_property
    def fails_at_once(self) -> bool:
        """Whether a part that would have failed at an earlier age fails on its next flight."""
        if not self.flight_load.is_table or self.flight_load.logs.any():
            return False
        edges = self.outline(1.0).edges
        sizes = self.sizes((edges[:-1, None] + np.diff(edges)[:, None] * _SAMPLED).ravel())
        ceiling = np.minimum(self.strength.ceiling(sizes), FAR)
        return bool(
            (np.diff(self.strength.alpha(sizes)) >= 0).all() and (np.diff(ceiling) <= 0).all()
        )

    def lanes(self, level: int, stress: float, ages: Array | None = None) -> tuple[Array, Array]:
        """Toughness values and their weights. `ages` are where one size will be read."""
        is_sharp = self._probe[1] or level >= _FIRST_ALIGNED_LEVEL
        if (key := (level, stress)) in self._lanes and (ages is None or not is_sharp):
            return self._lanes[key]
        random = [track for track in self.in_step if track.has_lanes]
        is_weibull = any(isinstance(track.strength.toughness, Weibull) for track in random)
        scores, weights = np.zeros(1), np.ones(1)
        if cuts := [track._cuts(stress) for track in random if is_sharp or track._probe[1]]:
            if ages is not None and len(self.in_step) == 1:
                cuts.append(self._fronts(ages, stress))
                key = level, math.nan
            scores, weights = nodes.aligned_scores(
                np.concatenate(cuts),
                is_weibull,
                level if any(track._probe[1] for track in random) else level - 2,
                self.reach.score,
            )
        elif random:
            scores, weights = nodes.lane_scores(is_weibull, level, self.reach.score)
        lanes = self._toughness(scores), weights
        return self._lanes.setdefault(key, lanes) if key[1] == stress else lanes

    @cached_property
    def _probe(self) -> tuple[layout.Probe, bool]:
        """What judges the cells, and whether the hazard sets in too sharply for even lanes."""
        load = self._load
        stresses, logs, slopes = load.table.tolist()
        level = 0.0 if load.is_table else -load.log_periods
        row = max(sum(log >= level for log in logs) - 1, 0)
        front, width = load.cutoff, 0.0
        if slopes[row] < 0:
            front = max(
                stresses[row] + (level - logs[row]) / slopes[row], 1e-3 * abs(stresses[row])
            )
            width = -1 / min(slopes) / max(front, 1e-100)
        if not self.has_lanes:
            return layout.Probe(self._toughness(np.zeros(1)), np.zeros(1), front, 1.0), False
        scores = np.arange(-math.ceil(self.reach.score), 7.0)
        toughness = self._toughness(scores)
        spread = math.log(toughness[-6] / toughness[-7])
        is_sharp = load.cutoff < FAR or width < 0.3 * spread
        front = load.cutoff if load.cutoff < FAR else front
        return layout.Probe(toughness, scores, front, max(spread, width)), is_sharp

    @cached_property
    def _corners(self) -> tuple[Array, Array]:
        """The ages at which the hazard may bend, and those at which it steps."""
        steps = np.concatenate((self.jumps, self.ages(self.strength.steps())))
        bends = np.concatenate((self.knots, self.ages(self.strength.corners())))
        guides = self.ages(np.append(self.end_size * _QUARTERINGS, 0.0))
        corners = np.concatenate(
            (_thinned(np.sort(bends), _MOST_BENDS), guides, steps, [-1.0, 0.0])
        )
        return np.unique(corners), steps[steps < 0]

    def _eased(self, coarse: Outline, stress: float) -> Outline:
        """An outline with fewer cells where only a toughness next to 0 can fail.

        There the hazard no longer follows ln K/σ, which falls without end.
        """
        probe = self._probe[0]
        if not self.has_lanes or coarse.edges.size < _FEW_CELLS:
            return coarse
        reached = probe.front * stress * self.strength.alpha(self.sizes(coarse.edges))
        shares = np.clip(reached / (probe.toughness[-6] - probe.toughness[-7]), 1e-6, None)
        marks = np.floor(np.log(shares) / 0.3)
        is_kept = (
            (shares > 0.3)
            | (np.diff(marks, prepend=-99) != 0)
            | np.isin(coarse.edges, self._corners[0])
        )
        is_kept |= np.isin(coarse.edges, coarse.steps)
        firsts = np.flatnonzero(is_kept)[:-1]
        demands, levels = (np.maximum.reduceat(each, firsts) for each in coarse[1:3])
        return Outline(
            coarse.edges[is_kept], demands * (shares[is_kept][1:] > 1e-5), levels, coarse.steps
        )

    def outline(self, stress: float) -> Outline:
        """The coarsest cells, under a factor on every stress."""
        if stress not in self._outlines:
            arrays = layout.outline(
                self.physics, self._load, self._probe[0], stress, *self._corners
            )
            self._outlines[stress] = self._eased(Outline(*arrays), stress)
        return self._outlines[stress]

    def _table_without_lanes(
        self, span: Span, stress: float, edges: Array, kinds: Array
    ) -> HazardTable:
        """One size under a fixed stress: it has failed if the K it has met passes its toughness."""
        toughness, largest = self.strength.toughness, stress * self.flight_load.cutoff
        assert toughness is not None
        inner = cells.inner_points(edges[1:-1], True)[:-1].reshape(-1, 3)
        places = np.where(kinds[1:-1, None] >= 0, inner[:, 1:2], inner).ravel()

        def broken(at: Array) -> tuple[Array, Array]:
            sizes = self.sizes(span.origin + at / span.scale)
            below, above = toughness.tails(
                largest * self.strength.alpha(sizes) / self.toughness_factor
            )
            is_sure, is_new = (self.strength.ceiling(sizes) < largest) | (at > 0), at < span.start
            return np.where(is_sure, 1.0, below) * ~is_new, np.where(is_new, 1.0, above * ~is_sure)

        (failed, left), (failed_before, left_before) = broken(places), broken(places - 1)
        first = np.where(failed < 0.5, failed - failed_before, left_before - left)
        rows = np.column_stack(
            ([0.0, 0.0, 1.0], np.array((failed, first, left_before)), [1.0, 0.0, 0.0])
        )
        return HazardTable(
            edges, cells.from_values(rows), np.empty(0), np.ones(1), np.zeros(kinds.size)
        )

    def table(
        self,
        span: Span,
        stress: float,
        grows: bool,
        levels: Resolution,
        tolerance: float,
        keeps_rows: bool,
    ) -> HazardTable:
        """The hazard table for one speed of growth and one factor on stress."""
        least, ages = self.reach.least_level, None
        laid = edges, kinds, _ = layout.cells_for(self.outline(stress), span, levels.table, least)
        level, is_alone = levels.toughness, len(self.in_step) == 1
        if span.is_pointwise and is_alone and self.has_lanes and self.fails_at_once:
            return self._table_without_lanes(span, stress, edges, kinds)
        if self._probe[1] and not is_alone:
            # Finer cells would only show the gaps between lanes, so these keep pace.
            level += levels.table - 1 if levels.table else 0
        elif self._probe[1] and (span.is_pointwise or level > 1):
            # A fixed size's flights end in the middle of their cells. Elsewhere, a part that is
            # sure to fail does so half a flight after the hazard sets in.
            delay = float(self.flight_load.exceedance(self._probe[0].front * (1 - 1e-9))) / 2
            offsets = np.where(span.is_pointwise & (kinds[1:] >= 0), 0.5, -delay * (kinds[1:] < 0))
            ages, level = span.origin + (edges[1:-1] + offsets) / span.scale, level - (level > 1)
        toughness, weights = self.lanes(level, stress, ages)
        if toughness.size * kinds.size > (_MOST_KEPT if keeps_rows else _MOST_TABULATED):
            raise TooLargeError
        care = hazard.Care(stress, grows, levels.table, least, keeps_rows, tolerance)
        values, rows, lost = hazard.tabulate(
            self.physics, self._load, span, care, laid, toughness, weights
        )
        return HazardTable(edges, values, rows, weights, lost)
