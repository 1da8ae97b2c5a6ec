"""Packing what the groups meet in one epoch: new parts, inspections and the next modification."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.quadrature.groups import Groups, PartGroups
from riskengine.solver.quadrature.kernels.records import (
    BIRTH,
    FUNCTION,
    GROUP,
    EpochStage,
    Functions,
)
from riskengine.solver.quadrature.part_model import PartModel
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.profiles import NewAges, Profile
from riskengine.solver.quadrature.resolution import Resolution
from riskengine.solver.quadrature.smoothing import smoothed_for
from riskengine.solver.quadrature.weigher import for_each

# The sum of very many repairs is far smoother than any one, so from this many stops on, their
# cells may be twice as wide.
_MANY_STOPS = 100
# Inspections and repairs cut a group's cells into about this many times as many.
_CUT_FINER = 1.5


class _Birth(NamedTuple):
    """One `BIRTH`."""

    part: int
    density: int
    first_point: int
    end_point: int


class _Packer:
    """Gathers an epoch's functions and fixed ages."""

    def __init__(self, problem: Problem, resolution: Resolution, epoch: int) -> None:
        self.problem, self.resolution, self.epoch = problem, resolution, epoch
        self.latents = problem.latent(resolution).values.size
        self.functions: list[Profile] = []
        self.point_ages: list[Array] = [np.empty(0)]
        self.point_shares: list[Array] = [np.empty((0, self.latents))]
        self.points = 0
        self.first_pods: dict[PartModel, int] = {}

    def add(self, function: Profile) -> int:
        self.functions.append(function)
        return len(self.functions) - 1

    def first_pod(self, model: PartModel) -> int:
        """The first of a model's functions for each kind of inspection."""
        if model not in self.first_pods:
            self.first_pods[model] = len(self.functions)
            for kind in range(len(self.problem.plan.case.inspection) * self.problem.has_repairs):
                self.add(self.problem.outcomes(model, kind, self.resolution))
        return self.first_pods[model]

    def birth(self, parts: NewAges, part: int) -> _Birth:
        """Add some new parts of one kind."""
        density, first = parts.density, self.points
        if density is not None and part and self.problem.plan.stops.size > _MANY_STOPS:
            density = density._replace(widths=2 * density.widths)
        if parts.point_ages.size:
            self.point_ages.append(parts.point_ages)
            self.point_shares.append(parts.point_shares * np.ones(self.latents))
            self.points += parts.point_ages.size
        return _Birth(part, -1 if density is None else self.add(density), first, self.points)

    def births(self, own: PartGroups) -> list[list[_Birth]]:
        """By group: its new parts of each kind. The main part is fitted only at a life's start."""
        spacings, problem = own.spacings.tolist(), self.problem
        kinds = [part for part in own.kinds if part or self.epoch == own.life.start]
        if own.posteriors is not None and kinds:
            # Groups that share their new parts share their spacing too.
            spacing_of = dict(zip(map(id, own.posteriors), spacings, strict=True))
            return for_each(
                lambda parts: [self.birth(self._posterior(parts, spacing_of[id(parts)]), 0)],
                own.posteriors,
            )
        made = {
            spacing: [
                self.birth(problem.smoothed_parts(self.epoch, part, self.resolution, spacing), part)
                for part in kinds
            ]
            for spacing in dict.fromkeys(spacings)
        }
        return [made[spacing] for spacing in spacings]

    def _posterior(self, parts: NewAges, spacing: float) -> NewAges:
        """The main parts of one speed, given the findings. Fixed sizes may be still to smooth."""
        if spacing and parts.point_ages.size and self.problem.models[self.epoch][0].curve.grows:
            return smoothed_for(parts, None, spacing, self.resolution)
        return parts

    def packed(self) -> Functions:
        index, first_edge, first_row = [], 0, 0
        for edges, _, cubics in self.functions:
            index.append(
                (first_edge, edges.size - 1, len(cubics) // max(edges.size - 1, 1), first_row)
            )
            first_edge, first_row = first_edge + edges.size, first_row + len(cubics)
        functions = self.functions or [Profile(np.empty(0), np.empty(0), np.empty((0, 4)))]
        edges, widths, cubics = (np.concatenate(column) for column in zip(*functions, strict=True))
        return Functions(np.array(index, FUNCTION), edges, widths, cubics)


def stage_of(problem: Problem, groups: Groups, resolution: Resolution, epoch: int) -> EpochStage:
    """One epoch's stage, with the members of every aircraft. Groups of other lives have none."""
    packer, first_member = _Packer(problem, resolution, epoch), 0
    counts = np.bincount(groups.group_of, minlength=groups.total).tolist()
    rows: list[tuple[int, ...]] = []
    births: list[_Birth] = []
    for own in groups.parts:
        is_flying, own_counts = epoch in own.life, counts[own.indices]
        by_group = packer.births(own) if is_flying else [[]] * len(own_counts)
        first_pod = packer.first_pod(problem.models[epoch][own.part]) if is_flying else 0
        modification = -1
        if is_flying and epoch + 1 in own.life:
            modification = packer.add(problem.age_map(epoch + 1, own.part, resolution).marks)
        places = zip((own.spacings > 0).tolist(), own.follow_on(), strict=True)
        for own_births, place, count in zip(by_group, places, own_counts, strict=True):
            members = (first_member, count if is_flying else 0)
            new_parts = (len(births), len(births) + len(own_births))
            rows.append((own.part, *place, *members, first_pod, modification, *new_parts))
            births += own_births
            first_member += count
    return EpochStage(
        groups=np.array(rows, np.int64).view(GROUP).ravel(),
        births=np.array(births, np.int64).ravel().view(BIRTH),
        members=groups.members,
        functions=packer.packed(),
        point_ages=np.concatenate(packer.point_ages),
        point_shares=np.concatenate(packer.point_shares),
    )


def on_aircraft(stage: EpochStage, groups: Groups, aircraft: range) -> EpochStage:
    """A stage with only the members that are on some of the aircraft."""
    on = stage.members["aircraft"]
    is_kept = (on >= aircraft.start) & (on < aircraft.stop)
    counts = np.bincount(groups.group_of[is_kept], minlength=groups.total)
    own = stage.groups.copy()
    own["first_member"] = counts.cumsum() - counts
    own["members"] = np.where(own["members"] > 0, counts, 0)
    is_empty = own["members"] == 0
    own["end_birth"][is_empty] = own["first_birth"][is_empty]
    return stage._replace(groups=own, members=stage.members[is_kept])


def typical_cells(stage: EpochStage) -> float:
    """About the cells that a group comes to have."""
    cells = stage.functions.entries["cells"].tolist()
    born = sum(cells[density] for density in stage.births["density"].tolist() if density >= 0)
    flying = max(int(np.count_nonzero(stage.groups["members"])), 1)
    return 5 + _CUT_FINER * born / flying
