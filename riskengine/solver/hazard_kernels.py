"""Kernels that tabulate the hazard λ = −ln H along the master curve.

Ages are in flights, counted from the critical size, so they are negative. A lane is one value
of toughness. A crack visits ages one flight apart, so it keeps its phase (the fraction of a
flight in its age) for life. For one phase and lane, the hazards are a plain sequence, and
survival is a difference of its running sum. Over a panel of whole flights, that sequence is taken
as the quadratic through its three discrete Gauss nodes, which is exact for up to three flights.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.jit import exp_pair, kernel
from riskengine.model.base import Array

# A hazard of 45 fails all but 3e-20 of parts; larger ones would only spoil the running sums.
CERTAIN = 45.0
_LOG_CERTAIN = math.log(CERTAIN)
_LOG_NEVER = -750.0

# What a cell holds, for a crack on the flight that ends at that age: the chance that this
# flight fails it, the same after surviving the earlier ones, that it survived, and that it has
# failed by the end.
FAILS, FAILS_FIRST, SURVIVED, FAILED = range(4)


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


class HazardTable(NamedTuple):
    """Panels of whole flights, and the cells that they make: one each, or one per phase."""

    panel_edges: Array
    phase_edges: Array
    hazard: Array  # By panel, phase, node, lane.
    running: Array  # The sum of hazards before each panel, by panel, phase, lane.
    failed_by_end: Array  # The chance of having failed by each panel's end.
    weights: Array  # By lane.
    cell_edges: Array
    cell_panel: NDArray[np.int64]
    cell_phase: NDArray[np.int64]  # −1 for a cell that spans every phase.
    cell_values: Array  # Quadratics on [−1, 1], by cell, power, quantity.


@kernel
def _row(table: Array, x: float) -> int:
    """The last column whose first entry is at most x, or −1."""
    low, high = -1, table.shape[1]
    while high - low > 1:
        middle = (low + high) >> 1
        if table[0, middle] <= x:
            low = middle
        else:
            high = middle
    return low


@kernel
def _straight(table: Array, row: int, x: float) -> float:
    if row < 0 or row == table.shape[1] - 1:
        return table[1, max(row, 0)]
    part = (x - table[0, row]) / (table[0, row + 1] - table[0, row])
    return table[1, row] + part * (table[1, row + 1] - table[1, row])


@kernel
def _size(curve: Array, first_rate: float, age: float) -> float:
    row = _row(curve, age)
    rate = first_rate if row < 0 else curve[2, row]
    if rate == 0:
        return _straight(curve, row, age)
    row = max(row, 0)
    return curve[1, row] * math.exp(rate * (age - curve[0, row]))


@kernel
def sizes_at(curve: Array, first_rate: float, ages: Array) -> Array:
    """The crack size at each age."""
    sizes = np.empty(ages.size)
    for index in range(ages.size):
        sizes[index] = _size(curve, first_rate, ages[index])
    return sizes


@kernel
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


@kernel
def _log_hazards(physics: Physics, size: float, toughness: Array, out: Array) -> None:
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


@kernel
def mean_hazards(physics: Physics, toughness: Array, weights: Array, ages: Array) -> Array:
    """The mean of min(λ, 1) at each age: a rough chance of failing."""
    means, logs = np.empty(ages.size), np.empty(toughness.size)
    for index in range(ages.size):
        _log_hazards(
            physics, _size(physics.curve, physics.first_rate, ages[index]), toughness, logs
        )
        total = 0.0
        for lane in range(toughness.size):
            total += weights[lane] * exp_pair(min(logs[lane], 0.0))[0]
        means[index] = total
    return means


@kernel
def crossings(physics: Physics, toughness: float, stresses: Array, ages: Array) -> Array:
    """Rows (age, stress): where strength passes one of `stresses`, between successive `ages`."""
    found = []
    before = 0.0
    for index in range(ages.size):
        per_toughness, ceiling = _criteria(
            physics, _size(physics.curve, physics.first_rate, ages[index])
        )
        now = min(toughness * per_toughness, ceiling)
        for stress in stresses:
            if index and (before < stress) != (now < stress):
                low, high = ages[index - 1], ages[index]
                for _ in range(60):
                    middle = (low + high) / 2
                    size = _size(physics.curve, physics.first_rate, middle)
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
def _roughness(
    first: Array, last: Array, weights: Array, alive: Array, length: float, floors: Array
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
        change = max(change, (hazard * length * (0.5 + 16 * min(hazard, 0.5))) ** 2)
        fresh_change += share * alive[lane] * change * change * change
    plain_change /= plain + floors[0]
    fresh_change *= min(survivors / floors[1], 1.0) / (fresh + floors[0])
    return max(plain_change, fresh_change), plain / (plain + floors[0])


@kernel
def choose_panels(
    physics: Physics,
    toughness: Array,
    weights: Array,
    start: float,
    corners: Array,
    drift: float,
    e_folds: float,
    floors: Array,
) -> Array:
    """Whole-flight edges from `start` to 0, with about `e_folds` of change in a panel.

    Each of `corners` is a flight in which the hazard bends or steps, and gets its own panel.
    `floors` are the chance of failing and the share of survivors below which less care is taken.
    """
    lanes = toughness.size
    first, last, alive = np.empty(lanes), np.empty(lanes), np.ones(lanes)
    edges = [start]
    age, length, corner = start, 1e16, 0
    while age < 0:
        barrier = corners[corner] if corner < corners.size else 0.0
        first_size = _size(physics.curve, physics.first_rate, age + 0.5)
        _log_hazards(physics, first_size, toughness, first)
        if barrier <= age:
            corner += 1
            barrier = age + 1
        while True:
            step = (barrier - age) / math.ceil((barrier - age) / max(length, 1.0))
            step = np.ceil(step)
            last_size = _size(physics.curve, physics.first_rate, age + step - 0.5)
            _log_hazards(physics, last_size, toughness, last)
            rough, matters = _roughness(first, last, weights, alive, step * drift, floors)
            growth = math.log((last_size + 1e-300) / (first_size + 1e-300))
            rough = max(rough, matters * min(rough * 1e24, 1.0) * growth**6) ** (1 / 6)
            if step == 1:
                length = max(length, 2.0)
                break
            length = step * min(max(0.85 * e_folds / (rough + 1e-9), 0.25), 4.0)
            if rough <= e_folds:
                break
            length = np.floor(length)
        for lane in range(lanes):
            mean = exp_pair(0.5 * (first[lane] + last[lane]))[0]
            alive[lane] *= exp_pair(-mean * step * drift)[0]
        age += step
        edges.append(age)
    result = np.empty(len(edges))
    for index in range(len(edges)):
        result[index] = edges[index]
    return result


@kernel
def _split_panels(edges: Array, parts: int) -> Array:
    """Split each panel, in whole flights, and add the first flight past the critical size."""
    split = np.empty((edges.size - 1) * parts + 2)
    count = 0
    for panel in range(edges.size - 1):
        length = edges[panel + 1] - edges[panel]
        pieces = int(min(length, parts))
        for piece in range(pieces):
            split[count] = edges[panel] + np.floor(length * piece / pieces + 0.5)
            count += 1
    split[count], split[count + 1] = 0.0, 1.0
    return split[: count + 2]


@kernel
def tabulate(
    physics: Physics, toughness: Array, weights: Array, edges: Array, parts: int, phases: Array
) -> HazardTable:
    """Tabulate on `edges`, each panel split into `parts`, with phase cells between `phases`."""
    panel_edges = _split_panels(edges, parts)
    panels, count, lanes = panel_edges.size - 1, phases.size - 1, toughness.size
    cells = 0
    for panel in range(panels):
        cells += count if panel_edges[panel + 1] - panel_edges[panel] == 1 else 1
    table = HazardTable(
        panel_edges,
        phases,
        np.empty((panels, count, 3, lanes)),
        np.empty((panels + 1, count, lanes)),
        np.zeros(panels),
        weights,
        np.ones(cells + 1),
        np.empty(cells, np.int64),
        np.empty(cells, np.int64),
        np.zeros((cells, 3, 4)),
    )
    hazard, running, values = table.hazard, table.running, table.cell_values
    running[0] = 0.0
    logs = np.empty(lanes)
    cell = -1
    for panel in range(panels):
        start, length = panel_edges[panel], panel_edges[panel + 1] - panel_edges[panel]
        single = length == 1
        spread = 0.0 if single else math.sqrt((3 * length * length - 7) / 20)
        inverse = 0.0 if single else 1 / spread
        outer = length * (length * length - 1) / 24 * inverse * inverse
        for phase in range(count):
            width = phases[phase + 1] - phases[phase]
            middle = phases[phase] + width / 2
            if single or phase == 0:
                cell += 1
                table.cell_edges[cell] = start + phases[phase]
                table.cell_panel[cell], table.cell_phase[cell] = panel, phase if single else -1
            for node in range(3):
                offset = (length - 1) / 2 + (node - 1) * spread
                if single and node != 1:
                    for lane in range(lanes):
                        hazard[panel, phase, node, lane] = 0.0
                    continue
                size = _size(physics.curve, physics.first_rate, start + offset + middle)
                _log_hazards(physics, size, toughness, logs)
                for lane in range(lanes):
                    hazard[panel, phase, node, lane] = (
                        exp_pair(logs[lane])[0] if start < 0 else CERTAIN
                    )
            for node in range(3):
                if single and node != 1:
                    continue
                # The node's share in the least-squares quadratic, by Legendre moments.
                offset = (length - 1) / 2 + (node - 1) * spread
                share = (length - 2 * outer if node == 1 else outer) * width / length
                z = (2 * (offset + middle) - length) / length
                bend = 5 * share * (1.5 * z * z + 0.5 * (width / length) ** 2 - 0.5)
                basis = (1.0, 0.0, 0.0) if single else (share - bend / 2, 3 * share * z, 1.5 * bend)
                # The weights that sum the quadratic over the flights before the node.
                centre = (offset - length) / 2 * inverse
                even = offset * (centre * centre + (offset * offset - 1) / 12 * inverse * inverse)
                low, mid, high = (
                    (even - offset * centre) / 2,
                    offset - even,
                    (even + offset * centre) / 2,
                )
                fails = fails_first = survived = failed = 0.0
                for lane in range(lanes):
                    total = (
                        low * hazard[panel, phase, 0, lane]
                        + mid * hazard[panel, phase, 1, lane]
                        + high * hazard[panel, phase, 2, lane]
                    )
                    alive, lost = exp_pair(-running[panel, phase, lane] - max(total, 0.0))
                    chance = -weights[lane] * exp_pair(-hazard[panel, phase, node, lane])[1]
                    fails += chance
                    fails_first += chance * alive
                    survived += weights[lane] * alive
                    failed -= weights[lane] * lost
                for power in range(3):
                    part = basis[power]
                    values[cell, power, FAILS] += part * fails
                    values[cell, power, FAILS_FIRST] += part * fails_first
                    values[cell, power, SURVIVED] += part * survived
                    values[cell, power, FAILED] += part * (failed + fails_first)
            failed = 0.0
            for lane in range(lanes):
                total = outer * (hazard[panel, phase, 0, lane] + hazard[panel, phase, 2, lane])
                total += max(length - 2 * outer, 0.0) * hazard[panel, phase, 1, lane]
                running[panel + 1, phase, lane] = running[panel, phase, lane] + total
                failed += weights[lane] * min(running[panel + 1, phase, lane], 1.0)
            table.failed_by_end[panel] = max(table.failed_by_end[panel], failed)
    return table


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
            now = _size(physics.curve, physics.first_rate, age + flown) if grows else size
            _log_hazards(physics, now, toughness, hazard)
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
