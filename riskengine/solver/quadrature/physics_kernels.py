"""Kernels for crack size, strength and the hazard λ = −ln H at single ages.

Ages are in flights, counted from the critical size, so they are negative. A lane is one value
of toughness.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.jit import exp_pair, kernel, leaf
from riskengine.model.base import Array

# A hazard of 45 fails all but 3e-20 of parts; larger ones would only spoil the running sums.
CERTAIN = 45.0
_LOG_CERTAIN = math.log(CERTAIN)
_LOG_NEVER = -750.0

# The four quantities, for a crack on the flight that ends at that age: the chance that this
# flight fails it, the same after surviving the earlier ones, that it survived, and that it has
# failed by the end.
FAILS, FAILS_FIRST, SURVIVED, FAILED = range(4)

# The earliest age that still counts in whole flights.
_EARLIEST = -2e15


class Physics(NamedTuple):
    """A part and its load, as arrays. An absent table has no columns."""

    curve: Array  # Rows: age, size, growth of ln size per flight (0 where straight).
    geometry: Array  # Rows: size, then K/σ or β.
    residual: Array  # Rows: size, strength.
    load: Array  # Rows: FlightLoad's stresses and logs.
    first_rate: float
    is_beta: bool
    section_strength: float
    section_fall: float
    is_table: bool
    log_periods: float
    cutoff: float


@leaf
def _row(table: Array, x: float) -> int:
    """The last column whose first entry is at most x, or −1."""
    # Unsigned and without branches, since it runs for every node.
    low, count = np.uint64(0), np.uint64(table.shape[1])
    while count > 1:
        half = count >> np.uint64(1)
        low += half * np.uint64(table[0, low + half] <= x)
        count -= half
    return np.int64(low) - (table[0, low] > x)


@leaf
def _straight(table: Array, row: int, x: float) -> float:
    if row < 0 or row == table.shape[1] - 1:
        return table[1, max(row, 0)]
    part = (x - table[0, row]) / (table[0, row + 1] - table[0, row])
    return table[1, row] + part * (table[1, row + 1] - table[1, row])


@leaf
def size_at(curve: Array, first_rate: float, age: float) -> float:
    row = _row(curve, age)
    rate = first_rate if row < 0 else curve[2, row]
    if rate == 0:
        return _straight(curve, row, age)
    row = max(row, 0)
    return curve[1, row] * math.exp(rate * (age - curve[0, row]))


@kernel
def ages_at(curve: Array, first_rate: float, sizes: Array) -> Array:
    """The age at each size: the latest where the curve is flat, and the last past its end."""
    ages = np.empty(sizes.size)
    for index in range(sizes.size):
        size = max(sizes[index], 1e-300)
        row = _row(curve[1:], size)
        rate = first_rate if row < 0 else curve[2, row]
        row = max(row, 0)
        age = curve[0, row]
        if rate > 0:
            age += (math.log(size) - math.log(curve[1, row])) / rate
        elif row < curve.shape[1] - 1:
            age += (
                (size - curve[1, row])
                / (curve[1, row + 1] - curve[1, row])
                * (curve[0, row + 1] - age)
            )
        ages[index] = max(age, _EARLIEST)
    return ages


@leaf
def _criteria(physics: Physics, size: float) -> tuple[float, float]:
    """Strength per unit of toughness, and the strength that no toughness exceeds."""
    alpha = 0.0
    if physics.geometry.shape[1]:
        alpha = _straight(physics.geometry, _row(physics.geometry, size), size)
    if physics.is_beta:
        alpha *= math.sqrt(math.pi * size)
    ceiling = max(physics.section_strength - physics.section_fall * size, 0.0)
    if physics.residual.shape[1]:
        ceiling = min(ceiling, _straight(physics.residual, _row(physics.residual, size), size))
    return 1 / max(alpha, 1e-100), ceiling


@leaf
def log_hazards(physics: Physics, size: float, toughness: Array, out: Array) -> None:
    per_toughness, ceiling = _criteria(physics, size)
    load, cutoff, log_periods = physics.load, physics.cutoff, physics.log_periods
    if not physics.is_table:
        location, inverse_scale = load[0, 0], 1 / (load[0, 1] - load[0, 0])
        for lane in range(toughness.size):
            stress = min(toughness[lane] * per_toughness, ceiling)
            value = log_periods + (location - stress) * inverse_scale
            out[lane] = min(max(value, _LOG_NEVER), _LOG_CERTAIN) if stress < cutoff else _LOG_NEVER
        return
    for lane in range(toughness.size):
        stress = min(toughness[lane] * per_toughness, ceiling)
        row = min(max(_row(load, stress), 0), load.shape[1] - 2)
        slope = (load[1, row + 1] - load[1, row]) / (load[0, row + 1] - load[0, row])
        value = load[1, row] + slope * (stress - load[0, row])
        if stress >= cutoff:
            out[lane] = _LOG_NEVER
        elif value >= 0:
            out[lane] = _LOG_CERTAIN
        else:
            if value > -40:
                value = math.log(-math.log1p(-math.exp(value)))
            out[lane] = min(max(value + log_periods, _LOG_NEVER), _LOG_CERTAIN)


@leaf
def mean_chance(
    physics: Physics, toughness: Array, weights: Array, age: float, logs: Array
) -> float:
    """The chance of failing at an age, over the lanes; their ln λ is left in `logs`."""
    log_hazards(physics, size_at(physics.curve, physics.first_rate, age), toughness, logs)
    total = 0.0
    for lane in range(toughness.size):
        total -= weights[lane] * exp_pair(-exp_pair(logs[lane])[0])[1]
    return total


@kernel
def crossings(physics: Physics, toughness: float, stresses: Array, ages: Array) -> Array:
    """Rows (age, stress): where strength passes one of `stresses`, between successive `ages`."""
    found = []
    before = 0.0
    for index in range(ages.size):
        per_toughness, ceiling = _criteria(
            physics, size_at(physics.curve, physics.first_rate, ages[index])
        )
        now = min(toughness * per_toughness, ceiling)
        for stress in stresses:
            if index and (before < stress) != (now < stress):
                low, high = ages[index - 1], ages[index]
                for _ in range(60):
                    middle = (low + high) / 2
                    size = size_at(physics.curve, physics.first_rate, middle)
                    per_toughness, ceiling = _criteria(physics, size)
                    if (min(toughness * per_toughness, ceiling) < stress) == (now < stress):
                        high = middle
                    else:
                        low = middle
                found.append((high, stress))
        before = now
    rows = np.empty((len(found), 2))
    for index in range(len(found)):
        rows[index, 0], rows[index, 1] = found[index]
    return rows


@kernel
def trace(
    physics: Physics,
    toughness: Array,
    weights: Array,
    size: float,
    age: float,
    grows: bool,
    flights: NDArray[np.int64],
) -> Array:
    """The four quantities for one crack below the critical size, flight by flight and exactly."""
    lanes = toughness.size
    values = np.zeros((flights.size, 4))
    hazard, running = np.zeros(lanes), np.zeros(lanes)
    flown = 0
    for index in range(flights.size):
        while flown < flights[index]:
            step = 1 if grows or flown == 0 else flights[index] - flown
            flown += step
            for lane in range(lanes):
                running[lane] += step * hazard[lane]
            now = size_at(physics.curve, physics.first_rate, age + flown) if grows else size
            log_hazards(physics, now, toughness, hazard)
            for lane in range(lanes):
                hazard[lane] = exp_pair(hazard[lane])[0]
        for lane in range(lanes):
            alive, lost = exp_pair(-running[lane])
            chance = -weights[lane] * exp_pair(-hazard[lane])[1]
            values[index, FAILS] += chance
            values[index, FAILS_FIRST] += chance * alive
            values[index, SURVIVED] += weights[lane] * alive
            values[index, FAILED] += chance * alive - weights[lane] * lost
    return values
