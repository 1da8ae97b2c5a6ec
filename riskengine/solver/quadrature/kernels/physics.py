"""Crack size, strength and the hazard λ = −ln H at single ages.

Ages are in flights of the master curve, counted from the critical size, so they are negative.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import exp_pair, inner, kernel, leaf
from riskengine.model.records.base import Array

# The hazard of a flight that no part survives.
CERTAIN = 700.0
# Stands in for an infinite age, strength or cutoff.
FAR = 1e18
# The earliest age that still counts in whole flights.
_EARLIEST = -2e15


class Physics(NamedTuple):
    """A part's curve and strength, as arrays. An absent table has no columns."""

    curve: Array  # Rows: age, size, growth of ln size per flight (0 where straight).
    geometry: Array  # Rows: size, then K/σ or β.
    residual: Array  # Rows: size, strength.
    first_rate: float
    is_beta: bool
    section_strength: float
    section_fall: float
    end_size: float


class Load(NamedTuple):
    """A `FlightLoad`."""

    table: Array  # Rows: stress, its entry in `logs`, the slope from there on.
    is_table: bool
    periods: float
    log_periods: float
    cutoff: float


@leaf
def last_below(values: Array, start: int, count: int, x: float) -> int:
    """Of `count` rising values from `start`, the last that is at most x, or −1."""
    # Unsigned and without branches, since it runs for every node.
    low, left = np.uint64(start), np.uint64(count)
    while left > 1:
        half = left >> np.uint64(1)
        low += half * np.uint64(values[low + half] <= x)
        left -= half
    return int(np.int64(low) - start - (values[low] > x))


@leaf
def _row(table: Array, column: int, x: float) -> int:
    """`last_below` along one row of a table, without making a view of it."""
    low, left = np.uint64(0), np.uint64(table.shape[1])
    while left > 1:
        half = left >> np.uint64(1)
        low += half * np.uint64(table[column, low + half] <= x)
        left -= half
    return int(np.int64(low) - (table[column, low] > x))


@leaf
def _straight(table: Array, row: int, x: float) -> float:
    if row < 0 or row == table.shape[1] - 1:
        return float(table[1, max(row, 0)])
    part = (x - table[0, row]) / (table[0, row + 1] - table[0, row])
    return float(table[1, row] + part * (table[1, row + 1] - table[1, row]))


@inner
def _size_at(physics: Physics, age: float) -> float:
    if age >= 0:
        return physics.end_size
    curve = physics.curve
    row = _row(curve, 0, age)
    rate = physics.first_rate if row < 0 else curve[2, row]
    if rate == 0:
        return _straight(curve, row, age)
    row = max(row, 0)
    return float(curve[1, row] * math.exp(rate * (age - curve[0, row])))


@kernel
def sizes_at(physics: Physics, ages: Array) -> Array:
    """The size at each age, and no more than the critical size."""
    sizes = np.empty(ages.size)
    for index in range(ages.size):
        sizes[index] = _size_at(physics, ages[index])
    return sizes


@kernel
def ages_at(curve: Array, first_rate: float, sizes: Array) -> Array:
    """The age at each size: the latest where the curve is flat, and the last past its end."""
    ages = np.empty(sizes.size)
    for index in range(sizes.size):
        size = max(sizes[index], 1e-300)
        row = _row(curve, 1, size)
        rate = first_rate if row < 0 else curve[2, row]
        row = max(row, 0)
        age = curve[0, row]
        if rate > 0:
            age += (math.log(size) - math.log(curve[1, row])) / rate
        elif row < curve.shape[1] - 1:
            part = (size - curve[1, row]) / (curve[1, row + 1] - curve[1, row])
            age += part * (curve[0, row + 1] - age)
        ages[index] = max(age, _EARLIEST)
    return ages


@inner
def criteria(physics: Physics, age: float, stress: float) -> tuple[float, float]:
    """K/σ, and the strength that no toughness exceeds, under a factor on every stress."""
    size, alpha = _size_at(physics, age), 0.0
    if physics.geometry.shape[1]:
        alpha = _straight(physics.geometry, _row(physics.geometry, 0, size), size)
    if physics.is_beta:
        alpha *= math.sqrt(math.pi * size)
    ceiling = max(physics.section_strength - physics.section_fall * size, 0.0)
    if physics.residual.shape[1]:
        ceiling = min(ceiling, _straight(physics.residual, _row(physics.residual, 0, size), size))
    return max(alpha * stress, 1e-100), min(ceiling / stress, FAR)


@leaf
def level_of(load: Load, strength: float) -> float:
    """The load's `logs` at a strength, as if it had no cutoff. It is near ln λ where λ is small."""
    table, row = load.table, 0
    if table.shape[1] > 1:
        row = max(_row(table, 0, strength), 0)
    return float(table[1, row] + table[2, row] * (strength - table[0, row]) + load.log_periods)


@leaf
def hazard_of(load: Load, level: float) -> float:
    """λ at a level."""
    if not load.is_table or level < load.log_periods - 36:
        return min(exp_pair(level)[0], CERTAIN)
    if level >= load.log_periods:
        return CERTAIN
    chance = exp_pair(level - load.log_periods)[0]
    # The series saves a logarithm in nearly every cell.
    rate = chance * (1 + chance * (1 / 2 + chance / 3)) if chance < 3e-4 else -math.log1p(-chance)
    return min(rate * load.periods, CERTAIN)


@leaf
def certain_level(load: Load) -> float:
    """The level from which next to no part survives a flight."""
    return load.log_periods if load.is_table else 4.0
