"""Making the hazard tables of one pass: one for each model, speed and factor on stress."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.quadrature.groups import Groups, PartGroups
from riskengine.solver.quadrature.kernels.lattice import integrated_hazards, lattice_of
from riskengine.solver.quadrature.kernels.records import (
    BOUNDS,
    LEG,
    STRENGTH_CELL,
    Hazards,
    Records,
    joined,
)
from riskengine.solver.quadrature.kernels.speeds import ANCHORS
from riskengine.solver.quadrature.kernels.table import shared_tables
from riskengine.solver.quadrature.part_model import PartModel
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.resolution import Resolution

_NO_AGES, _NO_TABLES, _NO_BOUNDS = np.empty(0), np.empty((0, 4)), np.empty((0, BOUNDS))
_NO_TOUGHNESS, _NO_LATTICE = np.empty((0, 5)), np.empty((0, 0))


class _Models:
    """The loads and the toughness of every model of a problem, and a first leg for each."""

    def __init__(self, problem: Problem) -> None:
        toughness: list[Array] = []
        loads, self.legs = [], {}
        first_load, self.e_folds_per_score = 0, 0.0
        for model in dict.fromkeys(model for models in problem.models for model in models):
            row = len(toughness) if model.has_random_toughness else -1
            if model.has_random_toughness:
                toughness.append(model.toughness_table(problem.tolerance))
            if model.is_smooth:
                steepness = model.e_folds_per_score(toughness[row])
                self.e_folds_per_score = max(self.e_folds_per_score, steepness, 1.0)
            self.legs[model] = model.leg(first_load, row)
            loads.append(model.load_rows)
            first_load += len(model.load_rows)
        self.loads = np.concatenate(loads)
        self.toughness = np.array(toughness) if toughness else _NO_TOUGHNESS


class _Tables:
    """Gathers the distinct legs of one pass, and the cells of strength that they share."""

    def __init__(self, problem: Problem, resolution: Resolution) -> None:
        self.models = problem.once("models", lambda: _Models(problem))
        self.resolution = resolution
        self.cells: list[Records] = []
        self.cell_count = 0
        self.by_stress: list[Records] = []
        self.stress_indices: dict[tuple[PartModel, float], int] = {}
        # For each table, the index of its leg in `by_stress`, and its speed.
        self.table_indices: dict[tuple[int, float], int] = {}

    def index_of(self, model: PartModel, stress: float, speed: float) -> int:
        """The index of a table among those that are needed."""
        if (model, stress) not in self.stress_indices:
            leg, models = self.models.legs[model].copy(), self.models
            cells = model.strength_cells(
                stress, leg, models.loads, models.toughness, self.resolution
            )
            leg["first_cell"], leg["end_cell"] = self.cell_count, self.cell_count + cells.size
            self.stress_indices[model, stress] = len(self.by_stress)
            self.by_stress.append(leg)
            self.cells.append(cells)
            self.cell_count += cells.size
        key = self.stress_indices[model, stress], speed
        return self.table_indices.setdefault(key, len(self.table_indices))


def hazards_of(
    problem: Problem, groups: Groups, resolution: Resolution, count_work: Callable[[float], None]
) -> Hazards:
    """The tables of every group in every epoch of its life."""
    tables, epochs = _Tables(problem, resolution), problem.plan.epochs
    indices = np.zeros((len(epochs), groups.total), np.int64)
    for own in groups.parts:
        for epoch in own.life:
            model, stresses = problem.models[epoch][own.part], own.stresses.tolist()
            speeds = problem.speed(epoch, own.part, own.factors, own.stresses).tolist()
            pairs = zip(stresses, speeds, strict=True)
            indices[epoch, own.indices] = [tables.index_of(model, *pair) for pair in pairs]

    models, cells = tables.models, joined(tables.cells, STRENGTH_CELL)
    by_stress = joined(tables.by_stress, LEG)
    scores = resolution.lattice_scores(models.e_folds_per_score)
    lattice = lattice_of(models.toughness, scores) if models.e_folds_per_score else _NO_LATTICE
    integrals = integrated_hazards(models.loads, lattice, cells, by_stress)
    keys = np.array(list(tables.table_indices))
    legs = by_stress.take(keys[:, 0].astype(int))
    legs["speed"] = keys[:, 1]
    hazards = Hazards(
        legs=legs.reshape(1, -1),
        loads=models.loads,
        toughness=models.toughness,
        strength_cells=cells,
        lattice=lattice,
        integrals=integrals,
        edges=_NO_AGES,
        tables=_NO_TABLES,
        bounds=_NO_BOUNDS,
        old_ages=_NO_AGES,
        new_ages=_NO_AGES,
        accuracy=resolution.accuracy,
    )
    hazards = _with_tables(hazards, legs, _anchors(legs, resolution), count_work)
    by_group = legs.take(indices)
    old_ages, new_ages = _NO_AGES, _NO_AGES
    if len(epochs) > 1:
        by_group["start"] = [[epoch.start] for epoch in epochs]
        old_ages, new_ages = _add_age_maps(problem, groups.parts, resolution, by_group)
    return hazards._replace(
        legs=by_group,
        old_ages=old_ages,
        new_ages=new_ages,
    )


def _anchors(legs: Records, resolution: Resolution) -> dict[int, list[int]]:
    """For each leg whose table is interpolated in speed, the four legs that it is taken from."""
    anchors: dict[int, list[int]] = {}
    if legs.size <= 2 * ANCHORS:
        return anchors
    first_cells, logs = legs["first_cell"], np.log(legs["speed"])
    for first_cell in np.unique(first_cells[legs["toughness"] >= 0]):
        (alike,) = (first_cells == first_cell).nonzero()
        alike = alike[logs[alike].argsort()]
        rising = logs[alike]
        count = max(math.ceil((rising[-1] - rising[0]) / resolution.anchor_spacing) + 1, ANCHORS)
        places = np.linspace(rising[0], rising[-1], count)
        chosen = np.unique(rising.searchsorted(places - 1e-9))
        if chosen.size < ANCHORS or alike.size < 1.5 * chosen.size:
            continue
        for other in np.setdiff1d(np.arange(alike.size), chosen).tolist():
            first = min(max(int(chosen.searchsorted(other)) - 2, 0), chosen.size - ANCHORS)
            anchors[int(alike[other])] = alike[chosen[first : first + ANCHORS]].tolist()
    return anchors


def _with_tables(
    hazards: Hazards,
    legs: Records,
    anchors: dict[int, list[int]],
    count_work: Callable[[float], None],
) -> Hazards:
    """The hazards with the table of each of `legs`, whose `first_edge` and `cells` it sets."""
    direct = [index for index in range(legs.size) if index not in anchors]
    own = legs.take(direct) if anchors else legs
    edges, cubics, bounds, work = shared_tables(hazards, own, np.empty((own.size, 0), LEG))
    count_work(work)
    hazards = hazards._replace(edges=edges, tables=cubics, bounds=bounds)
    if not anchors:
        return hazards
    legs[direct], others = own, legs.take(list(anchors))
    *more, work = shared_tables(hazards, others, legs.take(list(anchors.values())))
    count_work(work)
    others["first_edge"] += edges.size
    legs[list(anchors)] = others
    edges, cubics, bounds = map(np.concatenate, zip((edges, cubics, bounds), more, strict=True))
    return hazards._replace(edges=edges, tables=cubics, bounds=bounds)


def _add_age_maps(
    problem: Problem, parts: list[PartGroups], resolution: Resolution, legs: Records
) -> tuple[Array, Array]:
    """Point each leg to the knots of the modification that began it. Returns all the knots."""
    old, new, count = [_NO_AGES], [_NO_AGES], 0
    for own in parts:
        for epoch in own.life[1:]:
            age_map = problem.age_map(epoch, own.part, resolution)
            legs["first_knot"][epoch, own.indices] = count
            count += age_map.old.size
            legs["end_knot"][epoch, own.indices] = count
            old.append(age_map.old)
            new.append(age_map.new)
    return np.concatenate(old), np.concatenate(new)
