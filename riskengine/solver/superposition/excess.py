"""What a past of changing usage does to an aircraft's survivors (Eq. 7).

The reference crack has one speed from new. An aircraft that flew harder than it will has taken
its cracks to the same sizes in fewer flights, so more of them have survived. One that flew more
gently has fewer. That *excess* of survivors fails in the flights to come, and is followed here.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.model.usage import UsagePath
from riskengine.solver.superposition.grid import PAD, WEAK_SHARE, Grid
from riskengine.solver.superposition.kernels import cells
from riskengine.solver.superposition.kernels import excess as kernels
from riskengine.solver.superposition.reference import FINEST_CELLS

# The ages at which the hazard is tabulated divide the reference crack's life into this many steps.
_AGE_STEPS = 2 * FINEST_CELLS
# On the finest grid: the steps between nodes of toughness, as a normal score, and between the
# flights that the excess is summed on, in ln. Both grow as the square root of the cells' width.
_SCORE_STEP, _TIME_STEP = 0.45, 0.08
# By the grid's cells: an excess under this share of the largest is left out, and counts as error.
# The check of the first grid is the coarsest, and the last grid leaves nothing out.
_NEGLIGIBLE = {FINEST_CELLS // 8: 3e-6, FINEST_CELLS // 4: 1e-6, FINEST_CELLS // 2: 1e-12}
_LOWEST_SCORE, _HIGHEST_SCORE = -8.0, 5.0
# A toughness that fewer parts have than this has no say in how narrow the cells must be.
_RARE = 1e-4
# A stretch of the past with a lower speed than this is given this one, to divide by.
_LEAST_SPEED = 1e-4


class HazardsOnGrid:
    """The hazard against age, for each of some nodes of toughness that suit a `grid`."""

    def __init__(self, grid: Grid) -> None:
        reference, coarseness = grid.reference, math.sqrt(FINEST_CELLS / grid.cells)
        case, part = reference.case, reference.part
        self.step, self.time_step = reference.span / _AGE_STEPS, _TIME_STEP * coarseness
        self.negligible = _NEGLIGIBLE.get(grid.cells, 0.0)
        self._width = grid.width / self.step
        self._middles = (np.arange(grid.cells + 2 * PAD) - PAD + 0.5) * self._width
        toughness, weights = np.ones(1), np.ones(1)
        if part.strength.toughness is not None:
            scores = np.arange(_LOWEST_SCORE, _HIGHEST_SCORE, _SCORE_STEP * coarseness)
            toughness, nodes = np.unique(
                part.strength.toughness.from_score(scores), return_inverse=True
            )
            weights = np.bincount(nodes, np.exp(-(scores**2) / 2)).astype(float)
            toughness = toughness * case.units.toughness_factor
        sizes = part.curve.size(reference.first_age + self.step * np.arange(_AGE_STEPS + 1))
        sizes = np.minimum(sizes, part.critical_crack)
        strengths = part.strength.residual_strength(sizes, toughness[:, None])
        hazards = np.minimum(case.flight_load().hazard(strengths), 1e3) + 0 * weights[:, None]
        cumulative = hazards.cumsum(axis=1) - (hazards + hazards[:, :1]) / 2
        self.table = kernels.HazardsByToughness(hazards, cumulative, weights / weights.sum())
        self.rise = self._quickest_rise(reference.span)
        """The least age in which the cumulative hazard rises by a factor of e, as parts fail."""

    def ages(self, offset: float) -> Array:
        """The age in the middle of each of a population's cells, in points of the table."""
        return self._middles + offset * self._width

    def _quickest_rise(self, longest: float) -> float:
        hazards, cumulative, weights = self.table
        failed = self.step * cumulative
        is_failing = (
            (failed > 0.01) & (failed - self.step * hazards < 1) & (weights > _RARE)[:, None]
        )
        return float(
            (failed[is_failing] / np.maximum(hazards[is_failing], 1e-300)).min(initial=longest)
        )


hazards_on = functools.lru_cache(maxsize=32)(HazardsOnGrid)


class LeftOut(NamedTuple):
    """Bounds on the first failures of the excess that was too small to follow."""

    in_all: float = 0.0
    on_a_flight: float = 0.0


# Each option of a study has the same past, which is worked out once for each of an aircraft's
# locations. `masses` are bytes, so that they can be part of the key.
@functools.lru_cache(maxsize=64)
def _today(grid: Grid, usage: UsagePath, masses: bytes, offset: float) -> tuple[Array, LeftOut]:
    """Today's excess, by toughness and cell, and what it leaves out."""
    hazards, shares = hazards_on(grid), np.frombuffer(masses).copy()
    speeds = np.maximum(usage.usages[::-1], _LEAST_SPEED)
    gained = -np.diff(usage.flights[::-1]) * speeds[1:]
    ago, slowness = np.append(0.0, gained.cumsum()) / hazards.step, hazards.step / speeds
    table, ages = hazards.table, hazards.ages(offset)
    least = WEAK_SHARE * grid.reference.case.analysis.tolerance
    bounds = kernels.bounds(table, ages, shares, slowness, least)
    negligible = hazards.negligible * bounds.max()
    is_kept = bounds > negligible
    left_out = float(np.minimum(bounds, negligible).sum())
    kept = is_kept * table.weights[:, None] * shares
    excess = kernels.today(table, ages, kept, ago, slowness, np.array([least, negligible]))
    return excess, LeftOut(left_out, left_out * min(usage.future / hazards.rise, 1.0))


class ExcessSurvivors:
    """One aircraft's excess, by toughness and cell, on the cells of its `Population`.

    `masses` are those of today. Every `offset` is the population's own at that time.
    """

    def __init__(self, grid: Grid, usage: UsagePath, masses: Array, offset: float) -> None:
        self._hazards, self._speed = hazards_on(grid), usage.future
        self._slowness = self._hazards.step / usage.future
        excess, self.left_out = _today(grid, usage, masses.tobytes(), offset)
        self._excess = excess.copy()

    def surviving(self, offset: float) -> Array:
        """By cell, the excess that is in service now."""
        return kernels.surviving(self._hazards.table, self._hazards.ages(offset), self._excess)

    def failures(self, offset: float, flights: int, is_only_summed: bool) -> Array:
        """What it adds to the first failures on each of so many flights from now.

        If only their running sum is wanted, half as many knots give it as closely.
        """
        scale = self._hazards.rise / self._speed
        step = self._hazards.time_step * (2 if is_only_summed else 1)
        knots = max(math.ceil(math.log1p(flights / scale) / step) + 2, 4)
        times = scale * np.expm1(step * np.arange(knots))
        table, ages = self._hazards.table, self._hazards.ages(offset)
        totals = kernels.fly(table, ages, self._excess, times, self._slowness)
        return kernels.failures_by_flight(totals, scale, step, flights)

    def fly(self, offset: float, flights: int, whole_cells: int) -> None:
        """Fly so many flights, in which the population moves on by some whole cells."""
        kernels.thin(
            self._hazards.table, self._hazards.ages(offset), self._excess, flights, self._slowness
        )
        self._excess = cells.aged(self._excess, whole_cells)

    def inspect(self, offset: float, left: Array) -> float:
        """Keep the share of each cell that an inspection has `left`. Returns what it repairs."""
        repaired = float(self.surviving(offset) @ (1 - left))
        self._excess *= left
        return repaired
