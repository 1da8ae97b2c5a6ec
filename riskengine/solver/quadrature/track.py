"""A master curve and its strength, made ready for the kernels at any resolution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from riskengine.model.base import Array
from riskengine.model.distributions import Distribution
from riskengine.model.part import Part
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import (
    grid_kernels,
    grids,
    hazard_kernels,
    panel_kernels,
    physics_kernels,
)
from riskengine.solver.quadrature.cohort_kernels import Settings
from riskengine.solver.quadrature.grid_kernels import divided, edges_between, merged
from riskengine.solver.quadrature.hazard_kernels import HazardTable
from riskengine.solver.quadrature.inspection_kernels import Cohort, MissTable
from riskengine.solver.quadrature.physics_kernels import Physics

# The change in hazard over a panel of the coarsest grid.
_PANEL_E_FOLDS = 2.6
# Where a curve has no critical size, it is followed to this many times the largest start.
_FARTHEST = 1e12
# Phase cells are aligned to this many of the largest steps in the hazard.
_MOST_STEPS = 6
_MOST_PHASE_CELLS = 32
# Sizes within this ratio read the table almost at a point, where its errors do not average out.
_NARROW = 8.0
# A cohort that spans fewer flights than this sees the stairs in survival that follow a step.
_SEES_STAIRS = 25.0
# The share of the tolerance that shortcuts in survival may use.
_NEGLECT = 0.02
_NO_TABLE = np.empty((2, 0))
_HALVINGS = 0.5 ** np.arange(1, 41)
_NO_MISSES = MissTable(
    np.zeros(1, np.int64), np.empty(0), np.empty((0, 4)), np.empty(0, np.int64), np.empty(0, bool)
)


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
        rows = np.array((curve.ages, curve.sizes, curve.rates))
        # A flat stretch at the critical size is reached at its start.
        end = np.array([self.end_size * (1 - 2e-16)])
        self.origin = float(physics_kernels.ages_at(rows, float(curve.first_rate), end)[0])
        rows[0] -= self.origin
        self.knots = rows[0] if curve.corners is None else rows[0, curve.corners]
        self.jumps = curve.jumps() - self.origin
        self.guides = merged(self.knots, grid_kernels.halvings(rows))
        self.physics = self._physics(rows)
        self.outlines = {key: self.ages(sizes) for key, sizes in outlines.items() if sizes.size}
        self.narrow = [
            (part, self.ages(sizes[[sizes.argmin(), sizes.argmax()]]))
            for part in parts
            for size in part.size.unmixed()
            if (sizes := outlines[id(size)] if size is part.size else size.landmarks(scores)).size
            and sizes.max() < _NARROW * sizes.min()
        ]
        earliest = min((ages[0] for ages in self.outlines.values()), default=-1.0)
        self.start = float(min(math.floor(earliest), -1))
        self.settings = Settings(
            float(curve.grows),
            math.isfinite(self.critical_crack),
            plan.case.analysis.tolerance * _NEGLECT,
            reach.floor,
        )
        self._panels: dict[float | None, tuple[Array, Array]] = {}
        self._cohort_edges: dict[int, Array] = {}
        self._masses: dict[int, tuple[int, Array]] = {}
        self._lanes: dict[int, tuple[Array, Array]] = {}
        self._misses: dict[int, MissTable] = {}

    def _physics(self, rows: Array) -> Physics:
        strength, load, curve = self.strength, self.plan.load, self.curve
        tables = {key: np.array((t.x, t.y)) for key, t in strength.tables().items()}
        geometry = tables.get("geometry", tables.get("beta", _NO_TABLE))
        if isinstance(strength.beta, float):
            geometry = np.array([[0.0], [strength.beta]])
        section = strength.net_section.line() if strength.net_section else (1e100, 0.0)
        return Physics(
            rows,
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
        """The ages of some sizes, from the critical size, in order."""
        if not sizes.size:
            return sizes
        sizes = sizes.copy()
        sizes.sort()
        return physics_kernels.ages_at(self.physics.curve, self.physics.first_rate, sizes)

    def lanes(self, level: int) -> tuple[Array, Array]:
        """Toughness values and their weights."""
        if level not in self._lanes:
            factor = self.plan.case.units.toughness_factor
            self._lanes[level] = grids.lanes(self.strength.toughness, factor, level, self.reach)
        return self._lanes[level]

    def table(
        self, toughness: Array, weights: Array, is_alone: bool, age_level: int, phase_level: int
    ) -> HazardTable:
        """The hazard table for all the lanes, or for one on panels of its own."""
        key = float(toughness[0]) if is_alone else None
        if key not in self._panels:
            self._panels[key] = self._choose_panels(
                *((toughness, weights) if is_alone else self.lanes(0))
            )
        edges, phases = self._panels[key]
        per_cell = 2 if phase_level and self.curve.grows else 1
        if per_cell == 2:
            phases = divided(phases, 1 << (phase_level - 1))
        parts = 1 << age_level
        return hazard_kernels.tabulate(
            self.physics, toughness, weights, edges, parts, phases, per_cell
        )

    def _load_corners(self, toughness: float, bends: Array) -> tuple[Array, Array]:
        """The ages at which strength passes a corner of the load's curve, and its cutoff."""
        load = self.plan.load
        stresses = [load.cutoff, *([*load.stresses, load.stress_at(1.0)] if load.is_table else [])]
        probes = edges_between(
            bends, self.ages(np.multiply(self.end_size, _HALVINGS)), self.start, 0.0
        )
        rows = physics_kernels.crossings(self.physics, toughness, np.array(stresses), probes)
        return np.sort(rows[:, 0]), np.sort(rows[rows[:, 1] == load.cutoff, 0])

    def _choose_panels(self, toughness: Array, weights: Array) -> tuple[Array, Array]:
        """The coarsest panel edges and phase edges."""
        bends = merged(self.knots, self.ages(self.strength.corners()))
        steps = merged(self.jumps, self.ages(self.strength.steps()))
        if math.isfinite(self.physics.cutoff):
            more_bends, more_steps = self._load_corners(float(toughness[0]), bends)
            bends, steps = merged(bends, more_bends), merged(steps, more_steps)
        within = (self.start + 1e-6, -1e-6)
        bends, steps = (ages[slice(*ages.searchsorted(within))] for ages in (bends, steps))
        reach, tolerance = self.reach, self.plan.case.analysis.tolerance
        finer = 3 if self.narrow else 1
        care = panel_kernels.Care(
            _PANEL_E_FOLDS / finer, tolerance, reach.floor, reach.few_survivors, self.settings.drift
        )
        edges, jumps, sharpest = panel_kernels.choose_panels(
            self.physics, toughness, weights, self.start, bends, steps, care
        )
        sharpest *= finer
        count = min(max(math.ceil(sharpest), 1), _MOST_PHASE_CELLS) if self.curve.grows else 1
        phases = np.arange(count + 1) / count
        if steps.size and self.curve.grows:
            largest = np.argsort(-jumps)[:_MOST_STEPS]
            aligned = steps[largest[jumps[largest] > reach.floor * 1e-6]] % 1
            phases = edges_between(phases, np.sort(aligned), 0.0, 1.0)
            edges = self._with_stairs(edges, float(steps[0]))
        return edges, phases

    def _with_stairs(self, edges: Array, step: float) -> Array:
        """The edges, with one-flight panels past `step` wherever a very narrow cohort is read."""
        for part, (young, old) in self.narrow:
            if old - young < _SEES_STAIRS:
                flown = self.plan.flights_flown(part is self.plan.parts[0])
                ages = np.arange(math.floor(young), math.ceil(old) + 1) + flown[:, None]
                edges = np.union1d(edges, ages[(ages > step) & (ages < 0)])
        return edges

    def cohort(self, size: Distribution, level: int) -> Cohort | None:
        """The continuous part of a size distribution, with the exact mass in every cell."""
        key = id(size)
        if key not in self.outlines:
            return None
        if key not in self._cohort_edges:
            outline = self.outlines[key]
            low = min(float(outline[0]), -1e-3)
            high = min(max(float(outline[-1]), low + 1e-3), 0.0)
            self._cohort_edges[key] = edges_between(outline, self.guides, low, high)
        edges = divided(self._cohort_edges[key], 1 << level)
        finest, masses = self._masses.get(key, (-1, edges))
        if level > finest:
            curve, first_rate = self.physics.curve, self.physics.first_rate
            masses = size.masses(
                grid_kernels.quarter_sizes(curve, first_rate, edges, self.end_size)
            )
            self._masses[key] = level, masses
        return Cohort(edges, grid_kernels.density_from_quarters(edges, masses), float(masses[-1]))

    @cached_property
    def _miss_edges(self) -> list[tuple[Array, Array]]:
        """For each kind of inspection, the coarsest edges and the ages of its jumps."""
        result = []
        for kind in self.plan.case.inspection:
            outline = self.ages(kind.pod.landmarks(grids.POD_SCORES))
            steps = self.ages(np.concatenate((kind.pod.steps(), self.plan.slot_sizes)))
            steps = merged(steps, self.jumps)
            curved = edges_between(outline, self.guides, outline[0], outline[-1])
            result.append((edges_between(curved, steps, self.start, 0.0), steps))
        return result

    def misses(self, level: int) -> MissTable:
        """The chance of a miss, for every kind of inspection."""
        if level not in self._misses:
            self._misses[level] = (
                self._miss_table(level) if self.plan.case.inspection else _NO_MISSES
            )
        return self._misses[level]

    def _miss_table(self, level: int) -> MissTable:
        physics, first_cell, pieces = self.physics, [0], []
        for kind, (coarse, steps) in zip(self.plan.case.inspection, self._miss_edges, strict=True):
            edges = divided(coarse, 1 << level)
            sizes = grid_kernels.node_sizes(physics.curve, physics.first_rate, edges, self.end_size)
            lower, cubics, is_step = grid_kernels.miss_cells(edges, kind.outcomes(sizes)[1], steps)
            pieces.append((lower, cubics, self.plan.slot_sizes.searchsorted(sizes[:, 1]), is_step))
            first_cell.append(first_cell[-1] + lower.size)
        joined = map(np.concatenate, zip(*pieces, strict=True)) if len(pieces) > 1 else pieces[0]
        return MissTable(np.array(first_cell), *joined)
