"""Kernels that divide the ages into panels of whole flights, finely where the hazard changes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.jit import exp_pair, kernel, leaf
from riskengine.model.base import Array
from riskengine.solver.quadrature.physics_kernels import Physics, log_hazards, mean_chance, size_at


class Care(NamedTuple):
    """How finely to divide."""

    e_folds: float  # The change allowed over a panel.
    tolerance: float
    floor: float  # Less care is taken below this chance of failing,
    few_survivors: float  # and below this share of survivors.
    drift: float  # 1, or 0 if cracks do not grow.


@leaf
def _roughness(
    first: Array,
    last: Array,
    weights: Array,
    alive: Array,
    length: float,
    stairs: float,
    care: Care,
) -> tuple[float, float]:
    """How much a panel changes, to the sixth power, and how much its hazard matters (0 to 1).

    Change is in e-folds of hazard or of survival, and a lane counts by its share of the risk.
    """
    plain = fresh = survivors = 0.0
    plain_change = fresh_change = 0.0
    for lane in range(weights.size):
        hazard = exp_pair(max(first[lane], last[lane]))[0]
        # The next weaker lane stands in for those that a finer rule would put between them.
        nearby = exp_pair(min(last[max(lane - 1, 0)], 0.0))[0]
        share = weights[lane] * max(min(hazard, 1.0), nearby)
        change = (last[lane] - first[lane]) ** 2
        plain += share
        fresh += share * alive[lane]
        survivors += weights[lane] * alive[lane]
        plain_change += share * change * change * change
        # After a step, survival falls in stairs, which only single flights follow when it is steep.
        change = max(change, (hazard * length * (0.4 + stairs * min(hazard, 0.5))) ** 2)
        fresh_change += share * alive[lane] * change * change * change
    plain_change /= plain + care.floor
    fresh_change *= min(survivors / care.few_survivors, 1.0) / (fresh + care.floor)
    return max(plain_change, fresh_change), plain / (plain + care.floor)


@kernel
def _barriers(
    physics: Physics, toughness: Array, weights: Array, bends: Array, steps: Array, care: Care
) -> tuple[Array, Array]:
    """The whole ages that no panel may cross, and how far the chance of failing jumps at each step.

    A gentle bend only moves an edge to the nearest whole age. A sharp one, or a step, gets a
    one-flight panel, inside which the phases place it exactly.
    """
    logs, jumps = np.empty(toughness.size), np.zeros(steps.size)
    barriers = np.zeros(2 * bends.size + 1)
    count, step, flight = 0, 0, -np.inf
    for bend in bends:
        if np.floor(bend) == flight:
            continue
        flight = np.floor(bend)
        is_step = False
        while step < steps.size and steps[step] < flight + 1:
            jumps[step] = abs(
                mean_chance(physics, toughness, weights, steps[step] + 1e-4, logs)
                - mean_chance(physics, toughness, weights, steps[step] - 1e-4, logs)
            )
            is_step, step = True, step + 1
        before = mean_chance(physics, toughness, weights, flight, logs)
        after = mean_chance(physics, toughness, weights, flight + 1, logs)
        low, high = min(before, after), max(before, after)
        if high < 1e-6 * care.floor or (logs[-1] > 3 and low > 1 - 1e-12):
            continue
        if is_step or (high - low) ** 2 > care.tolerance * high**2:
            barriers[count], barriers[count + 1] = flight, flight + 1
            count += 2
        else:
            barriers[count] = np.floor(bend + 0.5)
            count += 1
    return barriers[: count + 1], jumps


@kernel
def choose_panels(
    physics: Physics,
    toughness: Array,
    weights: Array,
    start: float,
    bends: Array,
    steps: Array,
    care: Care,
) -> tuple[Array, Array, float]:
    """Panel edges from `start` to 0, given the sorted ages of bends and of the steps among them.

    Also returns the jump at each step, and the most e-folds of hazard in any flight without one.
    """
    barriers, jumps = _barriers(physics, toughness, weights, bends, steps, care)
    curve, first_rate, lanes = physics.curve, physics.first_rate, toughness.size
    first, last, alive = np.empty(lanes), np.empty(lanes), np.ones(lanes)
    edges = np.empty(barriers.size + 256)
    edges[0] = age = start
    count, barrier, step = 1, 0, 0
    length, sharpest = 1e16, 0.0
    while age < 0:
        while barriers[barrier] <= age:
            barrier += 1
        room = barriers[barrier] - age
        stairs = 16.0 if steps.size and steps[0] < age else 2.0
        first_size = size_at(curve, first_rate, age + 0.5)
        log_hazards(physics, first_size, toughness, first)
        while True:
            flights = np.ceil(room / np.ceil(room / max(length, 1.0)))
            last_size = size_at(curve, first_rate, age + flights - 0.5)
            log_hazards(physics, last_size, toughness, last)
            if flights == 1:
                length = max(length, 2.0)
                break
            rough, matters = _roughness(
                first, last, weights, alive, flights * care.drift, stairs, care
            )
            growth = math.log((last_size + 1e-300) / (first_size + 1e-300))
            rough = max(rough, matters * min(rough * 1e24, 1.0) * growth**6) ** (1 / 6)
            length = flights * min(max(0.9 * care.e_folds / (rough + 1e-9), 0.25), 4.0)
            if rough <= care.e_folds:
                break
            length = np.floor(length)
        while step < steps.size and steps[step] < age - 1e-4:
            step += 1
        if flights == 1 and not (step < steps.size and steps[step] < age + 1 + 1e-4):
            log_hazards(physics, size_at(curve, first_rate, age), toughness, first)
            log_hazards(physics, size_at(curve, first_rate, age + 1), toughness, last)
            sharpest = max(sharpest, _roughness(first, last, weights, alive, 0.0, 0.0, care)[0])
        for lane in range(lanes):
            mean = exp_pair(0.5 * (first[lane] + last[lane]))[0]
            alive[lane] *= exp_pair(-mean * flights * care.drift)[0]
        age += flights
        if count == edges.size:
            longer = np.empty(2 * count)
            for index in range(count):
                longer[index] = edges[index]
            edges = longer
        edges[count] = age
        count += 1
    return edges[:count], jumps, sharpest ** (1 / 6)
