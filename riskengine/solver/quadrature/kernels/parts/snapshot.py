"""Summing the parts over aircraft and members, so that later flights' risk can be read."""

from __future__ import annotations

import numpy as np

from riskengine.core.jit import kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import (
    density_of,
    edges_of,
    first_row_of,
    last_at_most,
)
from riskengine.solver.quadrature.kernels.fours import four, four_at, put_four, total_of
from riskengine.solver.quadrature.kernels.records import EpochStage, Hazards, Records, Row, State


@leaf
def _benign_cells(state: State, cohort: Row, hazards: Hazards, time: tuple[int, int]) -> int:
    """How many of a cohort's cells stay within the first cell of its table, which is constant."""
    epoch, flights = time
    leg = hazards.legs[epoch, cohort.group]
    if cohort.first_epoch != epoch or cohort.is_point:
        return 0
    latest = hazards.edges[leg.first_edge + 1] - leg.speed * (flights + 1)
    return last_at_most(state.edges[edges_of(cohort)], 0, cohort.cells + 1, latest)


@kernel
def summed_state(
    state: State, stage: EpochStage, hazards: Hazards, time: tuple[int, int], populations: Integers
) -> tuple[Records, Array, Array, Array]:
    """The arrays of a `Snapshot`. `time` is the epoch, and the most flights that will be read.

    A cohort's benign cells become one, since only their total mass matters.
    """
    cohorts, benign = state.cohorts.copy(), np.empty(state.cohorts.size, np.int64)
    count = used = 0
    for index, old in enumerate(state.cohorts):
        benign[index] = _benign_cells(state, old, hazards, time)
        used += old.cells + 1 - max(benign[index] - 1, 0) if old.cells else 0
    edges, cubics, past_critical, used = np.empty(used), np.zeros((3 * used, 4)), np.zeros(3), 0
    for index, old in enumerate(state.cohorts):
        if not old.cells:
            continue
        cohorts[count], joined = old, max(benign[index] - 1, 0)
        new = cohorts[count]
        new.first_edge, new.cells, new.first_mass = used, old.cells - joined, 3 * used
        for edge in range(new.cells + 1):
            edges[used + edge] = state.edges[old.first_edge + (joined + edge if edge else 0)]
        for channel in range(stage.groups[old.group].members * populations.size):
            masses, young = state.masses[first_row_of(old, channel) :], four(0.0, 0.0, 0.0, 0.0)
            out = cubics[new.first_mass + populations[channel % populations.size] :]
            for cell in range(joined):
                young += four_at(masses, cell, 0)
            put_four(out, 0, 0, four_at(out, 0, 0) + young)
            for cell in range(new.cells):
                own = four_at(masses, joined + cell, 0)
                put_four(out, 3 * cell, 0, four_at(out, 3 * cell, 0) + own)
        for population in populations:
            out = cubics[new.first_mass + population :]
            total = total_of(four_at(out, 0, 0))
            for cell in range(new.cells):
                put_four(out, 3 * cell, 0, density_of(four_at(out, 3 * cell, 0)))
            if joined:
                put_four(out, 0, 0, four(total, 0.0, 0.0, 0.0))
        count, used = count + 1, used + new.cells + 1
    for member in range(state.past_critical.shape[0]):
        for column in range(populations.size):
            past_critical[populations[column]] += state.past_critical[member, column]
    return cohorts[:count], edges, cubics, past_critical
