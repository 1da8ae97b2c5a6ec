"""Making the hazard tables of one pass: one for each model, speed and factor on stress."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.quadrature.anchors import Round, TablePlace, in_logs, rounds_of_tables
from riskengine.solver.quadrature.groups import Groups, PartGroups
from riskengine.solver.quadrature.kernels.hazard.lattice import integrated_hazards, lattice_of
from riskengine.solver.quadrature.kernels.hazard.table import shared_tables
from riskengine.solver.quadrature.kernels.records import (
    BOUNDS,
    LEG,
    STRENGTH_CELL,
    Hazards,
    Records,
    joined,
)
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
        self.places: list[TablePlace] = []

    def index_of(self, model: PartModel, stress: float, factor: float, speed: float) -> int:
        """The index of a table among those that are needed. `factor` is growth × usage."""
        if (model, stress) not in self.stress_indices:
            leg, models = self.models.legs[model].copy(), self.models
            cells = model.strength_cells(
                stress, leg, models.loads, models.toughness, self.resolution
            )
            leg["stress"] = stress
            leg["first_cell"], leg["end_cell"] = self.cell_count, self.cell_count + cells.size
            self.stress_indices[model, stress] = len(self.by_stress)
            self.by_stress.append(leg)
            self.cells.append(cells)
            self.cell_count += cells.size
        key = self.stress_indices[model, stress], speed
        if key not in self.table_indices:
            self.table_indices[key] = len(self.places)
            self.places.append(TablePlace(model, stress, factor))
        return self.table_indices[key]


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
            places = zip(stresses, own.factors.tolist(), speeds, strict=True)
            indices[epoch, own.indices] = [tables.index_of(model, *place) for place in places]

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
        log_tables=_NO_TABLES,
        bounds=_NO_BOUNDS,
        old_ages=_NO_AGES,
        new_ages=_NO_AGES,
        accuracy=resolution.accuracy,
    )
    hazards = _with_tables(hazards, legs, rounds_of_tables(tables.places, resolution), count_work)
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


def _with_tables(
    hazards: Hazards, legs: Records, rounds: list[Round], count_work: Callable[[float], None]
) -> Hazards:
    """The hazards with the table of each of `legs`, whose `first_edge` and `cells` it sets."""
    for tables, anchors in rounds:
        own = legs.take(tables) if len(rounds) > 1 else legs
        if anchors.size:
            hazards = hazards._replace(log_tables=in_logs(hazards.tables))
        edges, cubics, bounds, work = shared_tables(hazards, own, legs.take(anchors))
        count_work(work)
        if hazards.edges.size:
            own["first_edge"] += hazards.edges.size
            edges, bounds = np.append(hazards.edges, edges), np.vstack((hazards.bounds, bounds))
            cubics = np.vstack((hazards.tables, cubics))
        if own is not legs:
            legs[tables] = own
        hazards = hazards._replace(edges=edges, tables=cubics, log_tables=_NO_TABLES, bounds=bounds)
    return hazards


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
