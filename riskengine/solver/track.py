"""A master curve and its strength, made ready for the kernels at any resolution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from riskengine.model.base import Array
from riskengine.model.distributions import Distribution
from riskengine.model.part import Part
from riskengine.solver import cohort_kernels, grids, hazard_kernels
from riskengine.solver.cohort_kernels import Cohort, MissTable, Settings
from riskengine.solver.hazard_kernels import Physics
from riskengine.solver.plan import Plan

# The change in hazard over a panel of the coarsest grid.
_PANEL_E_FOLDS = 2.0
# The earliest age that still counts in whole flights.
_EARLIEST = -2e15
# Where a curve has no critical size, it is followed to this many times the largest start.
_FARTHEST = 1e12
# Phase cells are aligned to this many of the largest steps in the hazard.
_MOST_STEPS = 6
_NO_TABLE = np.empty((2, 0))
_HALVINGS = 0.5 ** np.arange(1, 41)

_QUARTERS = np.linspace(-1, 1, 5)
_CUBIC_FROM_QUARTERS = np.linalg.inv(
    np.diff(_QUARTERS[:, None] ** np.arange(1, 5) / np.arange(1, 5), axis=0) / 2
).T


class Track:
    """What the parts that share a curve and a strength have in common, at one factor on time."""

    def __init__(
        self, plan: Plan, parts: Sequence[Part], factor: float, reach: grids.Reach
    ) -> None:
        part = parts[0]
        self.plan, self.reach, self.strength = plan, reach, part.strength
        self.curve = curve = part.curve.faster(factor)
        scores = grids.size_scores(reach)
        outlines = {id(each.size): each.size.landmarks(scores) for each in parts}

        self.critical_crack = self.end_size = part.critical_crack
        if math.isinf(self.end_size):
            atoms = [size for each in parts for size, _ in each.size.atoms()]
            largest = max(1e-30, *atoms, *(sizes.max(initial=0) for sizes in outlines.values()))
            e_folds = curve.first_rate * (plan.last_flight + 2) * curve.grows
            self.end_size = 1.01 * min(largest, 1e30) * math.exp(min(e_folds, math.log(_FARTHEST)))
        # A flat stretch at the critical size is reached at its start.
        self.origin = float(curve.age(self.end_size * (1 - 2e-16)))
        self.knots = curve.ages - self.origin
        self.physics = self._physics()
        self.outlines = {key: self.ages(sizes) for key, sizes in outlines.items() if sizes.size}
        earliest = min((ages.min() for ages in self.outlines.values()), default=-1.0)
        self.start = min(math.floor(earliest), -1.0) * 1.0
        self.settings = Settings(
            float(curve.grows),
            math.isfinite(self.critical_crack),
            plan.case.analysis.tolerance * 0.02,
            reach.floor,
        )
        self._panels: dict[float | None, tuple[Array, Array]] = {}
        self._cohort_edges: dict[int, Array] = {}

    def _physics(self) -> Physics:
        strength, load, curve = self.strength, self.plan.load, self.curve
        tables = {key: np.array((t.x, t.y)) for key, t in strength.tables().items()}
        geometry = tables.get("geometry", tables.get("beta", _NO_TABLE))
        if isinstance(strength.beta, float):
            geometry = np.array([[0.0], [strength.beta]])
        section = strength.net_section.line() if strength.net_section else (1e100, 0.0)
        return Physics(
            np.array((self.knots, curve.sizes, curve.rates)),
            geometry,
            tables.get("residual", _NO_TABLE),
            np.array((load.stresses, load.logs)),
            float(curve.first_rate),
            strength.beta is not None,
            *section,
            load.is_table,
            math.log(load.periods),
            float(load.cutoff),
        )

    def ages(self, sizes: Array) -> Array:
        """Ages from the critical size."""
        return np.maximum(self.curve.age(sizes) - self.origin, _EARLIEST)

    def sizes(self, ages: Array) -> Array:
        """Sizes at ages from the critical size."""
        return hazard_kernels.sizes_at(self.physics.curve, self.physics.first_rate, ages)

    def lanes(self, level: int) -> tuple[Array, Array]:
        """Toughness values and their weights."""
        factor = self.plan.case.units.toughness_factor
        return grids.lanes(self.strength.toughness, factor, level, self.reach)

    @cached_property
    def _guides(self) -> Array:
        """The knots, and ages that halve the size along straight segments that span much."""
        sizes = self.curve.sizes
        is_long = (self.curve.rates[:-1] == 0) & (sizes[1:] > 2.5 * sizes[:-1])
        if not is_long.any():
            return self.knots
        halves = self.ages((sizes[1:][is_long][:100, None] * _HALVINGS[:12]).ravel())
        return np.concatenate((self.knots, halves))

    def panels(self, toughness: float | None) -> tuple[Array, Array]:
        """The coarsest panel edges and phase edges, for every lane or for one toughness."""
        if toughness not in self._panels:
            self._panels[toughness] = self._choose_panels(toughness)
        return self._panels[toughness]

    def _choose_panels(self, alone: float | None) -> tuple[Array, Array]:
        toughness, weights = self.lanes(1) if alone is None else (np.array([alone]), np.ones(1))
        bends = np.concatenate((self.knots, self.ages(self.strength.corners())))
        steps = self.strength.steps()
        steps = np.concatenate(
            (self.ages(steps) if steps.size else steps, self.curve.jumps() - self.origin)
        )
        if alone is not None:
            load = self.plan.load
            stresses = np.append(load.stresses[: load.stresses.size * load.is_table], load.cutoff)
            stresses = np.append(stresses, load.stress_at(1.0) if load.is_table else [])
            probes = grids.merged((bends, self.ages(self.end_size * _HALVINGS)), self.start, 0.0)
            ages, passed = hazard_kernels.crossings(self.physics, alone, stresses, probes).T
            bends, steps = np.append(bends, ages), np.append(steps, ages[passed == load.cutoff])

        flights = np.unique(np.floor(bends[(bends > self.start) & (bends < -1e-6)]))
        chances = hazard_kernels.mean_hazards(
            self.physics, toughness, weights, np.concatenate((flights, flights + 1))
        ).reshape(2, -1)
        matters = chances.max(axis=0) > self.reach.floor * 1e-6
        edges = hazard_kernels.choose_panels(
            self.physics,
            toughness,
            weights,
            self.start,
            flights[matters],
            self.settings.drift,
            _PANEL_E_FOLDS,
            np.array([self.reach.floor, self.reach.few_survivors]),
        )
        steps = steps[(steps > self.start) & (steps < -1e-6)]
        if not (steps.size and self.curve.grows):
            return edges, np.array([0.0, 1.0])
        around = np.concatenate((steps - 1e-4, steps + 1e-4))
        before, after = hazard_kernels.mean_hazards(
            self.physics, toughness, weights, around
        ).reshape(2, -1)
        jumps = np.abs(after - before)
        largest = np.argsort(-jumps)[:_MOST_STEPS]
        aligned = steps[largest[jumps[largest] > self.reach.floor * 1e-6]]
        return edges, grids.merged((aligned % 1,), 0.0, 1.0)

    def cohort(self, size: Distribution, level: int) -> Cohort | None:
        """The continuous part of a size distribution, with the exact mass in every cell."""
        key = id(size)
        if key not in self.outlines:
            return None
        if key not in self._cohort_edges:
            outline = self.outlines[key]
            low = min(outline.min(), -1e-3)
            high = min(max(outline.max(), low + 1e-3), 0.0)
            self._cohort_edges[key] = grids.merged((outline, self._guides), low, high)
        quarters = grids.divided(self._cohort_edges[key], 4 << level)
        sizes = np.append(self.sizes(quarters), 1e300)
        # The first and last cells take in the tails.
        sizes[0], sizes[-2] = 0.0, self.end_size
        masses = size.masses(sizes)
        edges = quarters[::4].copy()
        density = masses[:-1].reshape(-1, 4) @ _CUBIC_FROM_QUARTERS
        return Cohort(edges, density / (edges[1:] - edges[:-1])[:, None], float(masses[-1]))

    @cached_property
    def _miss_edges(self) -> list[tuple[Array, Array]]:
        """For each kind of inspection, the coarsest edges and the ages of its jumps."""
        result = []
        jumps = self.curve.jumps() - self.origin
        for kind in self.plan.case.inspection:
            outline = self.ages(kind.pod.landmarks(grids.POD_SCORES))
            sizes = np.concatenate((kind.pod.steps(), self.plan.slot_sizes))
            steps = np.concatenate((self.ages(sizes) if sizes.size else sizes, jumps, (0.0, 1.0)))
            guides = self._guides[(self._guides > outline.min()) & (self._guides < outline.max())]
            result.append((grids.merged((outline, guides, steps), self.start, 0.0), np.sort(steps)))
        return result

    def misses(self, level: int) -> MissTable:
        """The chance of a miss, for every kind of inspection."""
        pieces = [(np.empty(0), np.empty((0, 4)), np.empty(0, np.int64), np.empty(0, bool))]
        for kind, (coarse, steps) in zip(self.plan.case.inspection, self._miss_edges, strict=True):
            # Each kind ends with the cell from the critical size to age 1, then a spare.
            edges = np.append(grids.divided(coarse, 1 << level), (1.0, 2.0))
            half = (edges[1:] - edges[:-1])[:, None] / 2
            nodes = edges[:-1, None] + half * (1 + cohort_kernels.CELL_NODES)
            sizes = self.sizes(np.minimum(nodes, 0.0).ravel()).reshape(-1, 4)
            sizes[-2:] = self.end_size
            cubics = kind.outcomes(sizes)[1] @ cohort_kernels.CUBIC_FROM_NODES.T
            slots = self.plan.slot_sizes.searchsorted(sizes[:, 1])
            is_step = steps.searchsorted(edges[1:] + 1e-6) > steps.searchsorted(edges[1:] - 1e-6)
            pieces.append((edges[:-1], cubics, slots, is_step))
        first_cell = np.array([len(piece[0]) for piece in pieces]).cumsum()
        edges, cubics, slots, is_step = (
            np.concatenate(arrays) for arrays in zip(*pieces, strict=True)
        )
        return MissTable(first_cell, edges, cubics, slots, is_step)
