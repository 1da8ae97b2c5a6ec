"""A crack's size and its part's strength at one age, and the hazard at one strength (Eq. 2)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import exp_pair, inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import last_at_most
from riskengine.solver.quadrature.kernels.records import CERTAIN, FAR, Row

# The earliest age that still counts in whole flights.
EARLIEST_AGE = -2e15
# `Hazards.toughness` is tabulated from minus this normal score to plus it.
LAST_SCORE = 14.0


class PartArrays(NamedTuple):
    """A part's master curve and strength. Sizes and stresses are in the case's units."""

    curve: Array
    """Rows of age, size, and the growth of ln size in one flight (0 where it is straight)."""
    geometry: Array
    """Rows of size, and of K/σ or β. An absent table has no columns."""
    residual: Array
    """Rows of size and residual strength."""
    first_rate: float
    """The growth of ln size in one flight, before the curve's first knot."""
    is_beta: bool
    section_strength: float
    section_fall: float
    """The net section's strength is `section_strength` − `section_fall` × size."""
    end_size: float
    """The size at age 0."""


@leaf
def _interpolated(table: Array, x: float) -> float:
    """A table's second row at x in its first. Beyond its ends, their values hold."""
    row = last_at_most(table[0], 0, table.shape[1], x)
    if x <= table[0, row] or row == table.shape[1] - 1:
        return float(table[1, row])
    part = (x - table[0, row]) / (table[0, row + 1] - table[0, row])
    return float(table[1, row] + part * (table[1, row + 1] - table[1, row]))


@inner
def _size_at(part: PartArrays, age: float) -> float:
    if age >= 0:
        return part.end_size
    curve = part.curve
    row = last_at_most(curve[0], 0, curve.shape[1], age)
    rate = part.first_rate if age < curve[0, 0] else curve[2, row]
    if rate == 0:
        return _interpolated(curve, age)
    return float(curve[1, row] * math.exp(rate * (age - curve[0, row])))


@kernel
def sizes_at(part: PartArrays, ages: Array) -> Array:
    """G(τ) of Eq. 1: the size at each age, and no more than the critical size."""
    sizes = np.empty(ages.size)
    for index in range(ages.size):
        sizes[index] = _size_at(part, ages[index])
    return sizes


@kernel
def ages_at(curve: Array, first_rate: float, sizes: Array, latest: float) -> Array:
    """The age at each size, and no more than `latest`. Where the curve is flat, it is the last."""
    ages = np.empty(sizes.size)
    for index in range(sizes.size):
        size = max(sizes[index], 1e-300)
        row = last_at_most(curve[1], 0, curve.shape[1], size)
        rate = first_rate if size < curve[1, 0] else curve[2, row]
        age = curve[0, row]
        if rate > 0:
            age += (math.log(size) - math.log(curve[1, row])) / rate
        elif row < curve.shape[1] - 1:
            part = (size - curve[1, row]) / (curve[1, row + 1] - curve[1, row])
            age += part * (curve[0, row + 1] - age)
        ages[index] = min(max(age, EARLIEST_AGE), latest)
    return ages


@inner
def criteria(part: PartArrays, age: float) -> tuple[float, float]:
    """K/σ, and the lowest strength among the criteria that do not involve toughness."""
    size, alpha = _size_at(part, age), 0.0
    if part.geometry.shape[1]:
        alpha = _interpolated(part.geometry, size)
    if part.is_beta:
        alpha *= math.sqrt(math.pi * size)
    ceiling = max(part.section_strength - part.section_fall * size, 0.0)
    if part.residual.shape[1]:
        ceiling = min(ceiling, _interpolated(part.residual, size))
    return max(alpha, 1e-100), min(ceiling, FAR)


@kernel
def criteria_at_end(part: PartArrays) -> tuple[float, float]:
    """The `criteria` at the critical size."""
    return criteria(part, 0.0)


@leaf
def load_row(loads: Array, leg: Row, strength: float) -> int:
    """The row of `loads` whose straight line holds at a strength."""
    row, end = leg.first_load, leg.end_load
    while end - row > 1:
        middle = (row + end) // 2
        if loads[middle, 0] <= strength:
            row = middle
        else:
            end = middle
    return int(row)


@leaf
def level_of(loads: Array, leg: Row, strength: float) -> float:
    """The *level* at a strength, as if the load had no cutoff: ln λ, wherever λ is small."""
    row = load_row(loads, leg, strength)
    return float(loads[row, 1] + loads[row, 2] * (strength - loads[row, 0]))


@leaf
def hazard_of(leg: Row, level: float) -> float:
    """The hazard λ = −ln H of one flight, at a level."""
    rate = exp_pair(level)[0]
    if not leg.is_table:
        return min(rate, CERTAIN)
    # A table gives the chance q of exceeding a stress in one period: λ = −periods × ln(1 − q).
    chance = rate / leg.periods
    if chance < 0.02:
        higher = 1 / 4 + chance * (1 / 5 + chance * (1 / 6))
        return float(rate * (1 + chance * (1 / 2 + chance * (1 / 3 + chance * higher))))
    if level >= leg.log_periods or chance >= 1:
        return CERTAIN
    return float(min(-math.log1p(-chance) * leg.periods, CERTAIN))


@leaf
def hazard_at(loads: Array, leg: Row, strength: float) -> float:
    """The hazard λ of one flight, for a part of this strength."""
    if strength >= leg.cutoff:
        return 0.0
    return hazard_of(leg, level_of(loads, leg, strength))


@leaf
def certain_level(leg: Row) -> float:
    """The level from which next to no part survives a flight."""
    return float(leg.log_periods) if leg.is_table else 4.0


@leaf
def toughness_at(toughness: Array, row: int, score: float) -> float:
    """The toughness at a normal score, by a cubic through four entries of its table."""
    if row < 0:
        return 1e200
    gaps = toughness.shape[1] - 1
    place = (score + LAST_SCORE) * (gaps / (2 * LAST_SCORE))
    at = min(max(int(place), 1), gaps - 2)
    t = place - at
    a, b = toughness[row, at - 1], toughness[row, at]
    c, d = toughness[row, at + 1], toughness[row, at + 2]
    bend = (a - 2 * b + c) * (2 - t) + (b - 2 * c + d) * (1 + t)
    return float(max(b + t * (c - b) - t * (1 - t) * bend * (1 / 6), 1e-200))


@inner
def score_of(toughness: Array, row: int, value: float) -> float:
    """The normal score of a toughness, or ±`LAST_SCORE` beyond its table."""
    gaps = toughness.shape[1] - 1
    if not toughness[row, 0] < value < toughness[row, gaps]:
        return LAST_SCORE if value >= toughness[row, gaps] else -LAST_SCORE
    at = last_at_most(toughness[row], 0, gaps, value)
    step = 2 * LAST_SCORE / gaps
    slope = (toughness[row, at + 1] - toughness[row, at]) / step
    score = at * step - LAST_SCORE + (value - toughness[row, at]) / slope
    for _ in range(12):
        change = (value - toughness_at(toughness, row, score)) / slope
        score += min(max(change, -step), step)
        if abs(change) < 1e-13:
            break
    return float(score)
