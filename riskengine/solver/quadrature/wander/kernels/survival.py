"""Survival under the loads, from tables of −ln S against age at a speed of 1."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from riskengine.core.jit import exp_pair, kernel, leaf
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
    slopes: Array
    """By node of stress, node of toughness and cell: about the rise in ln hazard across it."""
    toughness_weights: Array
    stresses: Integers
    """By table: its node of stress."""
    speeds: Array
    """By table."""


@leaf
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


@leaf
def _summed_to(ages: Array, sums: Array, slopes: Array, age: float, cell: int) -> tuple[float, int]:
    """The hazard's integral up to an age, and that age's cell. `cell` is a guess at it."""
    if age >= 0:
        return sums[-1], cell
    cell = cell_of(ages, age, cell)
    x, slope = max(age - ages[cell], 0.0) / (ages[cell + 1] - ages[cell]), slopes[cell]
    # The start of the series for (exp(slope × x) − 1) / (exp(slope) − 1).
    share = x - x * (1 - x) * slope * (0.5 - slope * (1 - 2 * x) / 12)
    return sums[cell] + share * (sums[cell + 1] - sums[cell]), cell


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
        ages, node = hazards.ages[stress], nodes[part]
        sums, slopes = hazards.sums[stress, node], hazards.slopes[stress, node]
        for index in range(positions.shape[1]):
            age = (positions[part, index] + 0.5) * speed
            total, cell = _summed_to(ages, sums, slopes, age, cell)
            out[part, index] = total / speed
    return out


@kernel
def still_whole(hazards: SummedHazards, tables: Integers, parts: Any, moves: Array) -> Array:
    """The mass of some `EarlyParts` that is whole after each of `moves`, which rise from 0."""
    out = np.zeros(moves.size)
    for part in range(tables.size):
        stress, speed = hazards.stresses[tables[part]], hazards.speeds[tables[part]]
        ages, node = hazards.ages[stress], parts.toughness[part]
        sums, slopes = hazards.sums[stress, node], hazards.slopes[stress, node]
        start, width, mass = parts.positions[part], parts.widths[part], parts.masses[part]
        before, cell = _summed_to(ages, sums, slopes, (start + 0.5) * speed, 0)
        out[0] += mass
        short_at_start = min(0.5 - start / width, 1.0)
        for index in range(1, moves.size if short_at_start > 0 else 0):
            position = start + moves[index]
            total, cell = _summed_to(ages, sums, slopes, (position + 0.5) * speed, cell)
            hazard = (total - before) / speed
            # The share that is short of the critical size. A move stands for those around it.
            short = 0.5 - position / max(width, moves[index] - moves[index - 1])
            if short <= 0 or hazard > _CERTAIN:
                break
            out[index] += mass * min(short / short_at_start, 1.0) * exp_pair(-hazard)[0]
    return out
