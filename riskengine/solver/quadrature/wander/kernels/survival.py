"""Survival under the loads, from tables of −ln S against age at a speed of 1."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import exp_pair, inner, kernel
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.wander.kernels.lattice import cell_of

# A sum of hazards that nothing survives.
_CERTAIN = 60.0


class SummedHazards(NamedTuple):
    """One kind of part's hazard, summed along its curve. The critical size is at age 0."""

    ages: Array
    """By node of stress: the edges of cells. Rows are padded with cells of no width."""
    sums: Array
    """By node of stress, node of toughness and edge: the hazard's integral over age."""
    toughness_weights: Array
    stresses: Integers
    """By table: its node of stress."""
    speeds: Array
    """By table."""


@inner
def _lost(hazard: float) -> float:
    """1 − exp(−hazard)."""
    return hazard * (1 - hazard / 2) if hazard < 1e-4 else 1 - exp_pair(-min(hazard, _CERTAIN))[0]


@kernel
def failures(hazards: SummedHazards) -> tuple[Array, Array]:
    """By table: the share that a load breaks in each cell, and the share that none breaks."""
    broken = np.zeros((hazards.speeds.size, hazards.ages.shape[1] - 1))
    whole = np.zeros(hazards.speeds.size)
    for table in range(hazards.speeds.size):
        own, slowness = broken[table], 1 / hazards.speeds[table]
        for node in range(hazards.toughness_weights.size):
            sums, left = (
                hazards.sums[hazards.stresses[table], node],
                hazards.toughness_weights[node],
            )
            for cell in range(own.size):
                lost = left * _lost((sums[cell + 1] - sums[cell]) * slowness)
                own[cell] += lost
                left -= lost
                if left < 1e-40:
                    break
            whole[table] += left
    return broken, whole


@kernel
def summed_hazards(
    hazards: SummedHazards, tables: Integers, nodes: Integers, positions: Array
) -> Array:
    """−ln S up to some `positions` of each part, given its table and its node of toughness.

    A flight is judged at its end size, which on average is half a flight further on. The critical
    size is not counted.
    """
    out = np.empty(positions.shape)
    for part in range(tables.size):
        stress, speed, cell = hazards.stresses[tables[part]], hazards.speeds[tables[part]], 0
        ages, sums = hazards.ages[stress], hazards.sums[stress, nodes[part]]
        for index in range(positions.shape[1]):
            age = max((positions[part, index] + 0.5) * speed, ages[0])
            total = sums[-1]
            if age < 0:
                cell = cell_of(ages, age, cell)
                share = (age - ages[cell]) / (ages[cell + 1] - ages[cell])
                total = sums[cell] + share * (sums[cell + 1] - sums[cell])
            out[part, index] = total / speed
    return out


@kernel
def losses(sums: Array, positions: Array, moves: Array, masses: Array, groups: Integers) -> Array:
    """By group and cell: the mass of the parts that break while they move through that cell.

    `sums` are their `summed_hazards` after each of `moves`. The last cell holds the survivors.
    """
    out = np.zeros((4, moves.size))
    for part in range(masses.size):
        own, left = out[groups[part]], masses[part]
        for cell in range(moves.size - 1):
            is_critical = positions[part] + moves[cell + 1] >= 0
            lost = left if is_critical else left * _lost(sums[part, cell + 1] - sums[part, cell])
            own[cell] += lost
            left -= lost
            if math.fabs(left) < 1e-40:
                break
        own[-1] += left
    return out
