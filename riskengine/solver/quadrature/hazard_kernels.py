"""Kernels that tabulate failure and survival along the master curve.

A crack visits ages one flight apart, so it keeps its phase (the fraction of a flight in its age)
for life. For one phase and lane, the hazards are a plain sequence, and survival is a difference
of its running sum. Over a panel of whole flights, that sequence is taken as the quadratic through
its three discrete Gauss nodes, which is exact for up to three flights.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.jit import exp_pair, kernel, leaf
from riskengine.model.base import Array
from riskengine.solver.quadrature.physics_kernels import (
    CERTAIN,
    FAILED,
    FAILS,
    FAILS_FIRST,
    SURVIVED,
    Physics,
    log_hazards,
    size_at,
)

_GAUSS = 1 / math.sqrt(3)


class HazardTable(NamedTuple):
    """Panels, and the cells that they make: one each, or for a single flight one per phase cell."""

    panel_edges: Array
    phase_edges: Array
    per_cell: int  # Phases in a phase cell: its middle, or its two Gauss points.
    hazard: Array  # By panel, phase, node, lane.
    running: Array  # The sum of hazards before each panel, by panel, phase, lane.
    failed_by_end: Array  # A bound on the chance of having failed by each panel's end.
    weights: Array  # By lane.
    cell_edges: Array
    cell_panel: NDArray[np.int64]
    cell_phase: NDArray[np.int64]  # The first phase in the cell, or −1 if it spans them all.
    cell_values: Array  # Quadratics on [−1, 1], by power, quantity, cell.


@leaf
def find_cell(edges: Array, first: int, last: int, x: float) -> int:
    """The cell from `first` up to `last` that holds x, or the nearest one."""
    while last - first > 1:
        middle = (first + last) >> 1
        if edges[middle] <= x:
            first = middle
        else:
            last = middle
    return first


@leaf
def _sum_weights(length: float, start: float, count: float) -> tuple[float, float, float]:
    """The weights on a panel's nodes that sum `count` flights from `start`."""
    if length == 1:
        return 0.0, count, 0.0
    inverse_square = 20 / (3 * length * length - 7)
    centre = start + (count - length) / 2
    even = count * (centre * centre + (count * count - 1) / 12) * inverse_square
    odd = count * centre * np.sqrt(inverse_square)
    return (even - odd) / 2, count - even, (even + odd) / 2


@leaf
def _node_offset(length: float, node: int) -> float:
    """A discrete Gauss node, in flights from the first of `length`."""
    return (length - 1) / 2 + (node - 1) * math.sqrt(max(3 * length * length - 7, 0.0) / 20)


@leaf
def _phase(edges: Array, per_cell: int, phase: int) -> tuple[float, float, float]:
    """A phase's fraction of a flight, its weight, and its place on [−1, 1] in its cell."""
    cell = phase // per_cell
    place = 0.0 if per_cell == 1 else _GAUSS * (2 * (phase % 2) - 1)
    width = edges[cell + 1] - edges[cell]
    return edges[cell] + width * (1 + place) / 2, width / per_cell, place


@leaf
def _basis(
    edges: Array, per_cell: int, phase: int, length: float, offset: float, flights: float
) -> tuple[float, float, float]:
    """What a unit value at a node, standing for some `flights`, adds to its cell's quadratic.

    The quadratic is the least-squares one, found by Legendre moments.
    """
    fraction, weight, place = _phase(edges, per_cell, phase)
    if length == 1:
        return 1 / per_cell, 3 * place / per_cell, 0.0
    share, z = flights * weight / length, (2 * (offset + fraction) - length) / length
    # A lone phase stands for the whole width of its cell.
    blur = 0.5 * (weight / length) ** 2 if per_cell == 1 else 0.0
    bend = 5 * share * (1.5 * z * z + blur - 0.5)
    return share - bend / 2, 3 * share * z, 1.5 * bend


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


@leaf
def _fill_panel(
    table: HazardTable,
    physics: Physics,
    toughness: Array,
    panel: int,
    phase: int,
    cell: int,
    logs: Array,
) -> None:
    hazard, running, values, weights = table.hazard, table.running, table.cell_values, table.weights
    start = table.panel_edges[panel]
    length = table.panel_edges[panel + 1] - start
    fraction = _phase(table.phase_edges, table.per_cell, phase)[0]
    for node in range(3):
        if (length == 1 and node != 1) or start >= 0:
            for lane in range(weights.size):
                hazard[panel, phase, node, lane] = CERTAIN * (node == 1)
            continue
        age = start + _node_offset(length, node) + fraction
        log_hazards(physics, size_at(physics.curve, physics.first_rate, age), toughness, logs)
        for lane in range(weights.size):
            hazard[panel, phase, node, lane] = exp_pair(logs[lane])[0]

    whole = _sum_weights(length, 0.0, length)
    for node in range(3):
        if whole[node] < 1e-9:
            continue
        offset = _node_offset(length, node)
        w0, w1, w2 = _sum_weights(length, 0.0, offset)
        fails = fails_first = survived = lost_before = 0.0
        for lane in range(weights.size):
            total = (
                w0 * hazard[panel, phase, 0, lane]
                + w1 * hazard[panel, phase, 1, lane]
                + w2 * hazard[panel, phase, 2, lane]
            )
            alive, lost = exp_pair(-running[panel, phase, lane] - max(total, 0.0))
            chance = -weights[lane] * exp_pair(-hazard[panel, phase, node, lane])[1]
            fails += chance
            fails_first += chance * alive
            survived += weights[lane] * alive
            lost_before -= weights[lane] * lost
        basis = _basis(table.phase_edges, table.per_cell, phase, length, offset, whole[node])
        for power in range(3):
            values[power, FAILS, cell] += basis[power] * fails
            values[power, FAILS_FIRST, cell] += basis[power] * fails_first
            values[power, SURVIVED, cell] += basis[power] * survived
            values[power, FAILED, cell] += basis[power] * (lost_before + fails_first)

    w0, w1, w2 = whole
    for lane in range(weights.size):
        logs[lane] = running[panel, phase, lane] + (
            w0 * hazard[panel, phase, 0, lane]
            + max(w1, 0.0) * hazard[panel, phase, 1, lane]
            + w2 * hazard[panel, phase, 2, lane]
        )
    failed = 0.0
    for lane in range(weights.size):
        running[panel + 1, phase, lane] = logs[lane]
        failed += weights[lane] * min(logs[lane], 1.0)
    table.failed_by_end[panel] = max(table.failed_by_end[panel], failed)


@kernel
def tabulate(
    physics: Physics,
    toughness: Array,
    weights: Array,
    edges: Array,
    parts: int,
    phase_edges: Array,
    per_cell: int,
) -> HazardTable:
    """Tabulate on `edges`, with each panel split into `parts`."""
    panel_edges = _split_panels(edges, parts)
    panels, phases, lanes = panel_edges.size - 1, (phase_edges.size - 1) * per_cell, toughness.size
    cells = 0
    for panel in range(panels):
        cells += phase_edges.size - 1 if panel_edges[panel + 1] - panel_edges[panel] == 1 else 1
    table = HazardTable(
        panel_edges,
        phase_edges,
        per_cell,
        np.empty((panels, phases, 3, lanes)),
        np.empty((panels + 1, phases, lanes)),
        np.zeros(panels),
        weights,
        np.ones(cells + 1),
        np.empty(cells, np.int64),
        np.empty(cells, np.int64),
        np.zeros((3, 4, cells)),
    )
    for phase in range(phases):
        for lane in range(lanes):
            table.running[0, phase, lane] = 0.0
    logs = np.empty(lanes)
    cell = -1
    for panel in range(panels):
        is_single = panel_edges[panel + 1] - panel_edges[panel] == 1
        for phase in range(phases):
            if phase == 0 or (is_single and phase % per_cell == 0):
                cell += 1
                table.cell_edges[cell] = panel_edges[panel] + phase_edges[phase // per_cell]
                table.cell_panel[cell], table.cell_phase[cell] = panel, phase if is_single else -1
            _fill_panel(table, physics, toughness, panel, phase, cell, logs)
    return table


@leaf
def _exact_flight(
    table: HazardTable, panel: int, offset: float, earlier: float, drift: float, phase: int
) -> tuple[float, float, float]:
    """FAILS_FIRST, SURVIVED and FAILED at one age, counting only the `earlier` flights flown."""
    edges, hazard, running, weights = table.panel_edges, table.hazard, table.running, table.weights
    length = edges[panel + 1] - edges[panel]
    n0, n1, n2 = _sum_weights(length, offset, 1.0)
    origin, b0, b1, b2 = panel, 0.0, 0.0, 0.0
    if drift == 0:
        a0, a1, a2 = earlier * n0, earlier * n1, earlier * n2
    elif offset >= earlier:
        a0, a1, a2 = _sum_weights(length, offset - earlier, earlier)
    else:
        a0, a1, a2 = _sum_weights(length, 0.0, offset)
        began = max(edges[panel] + (offset - earlier), edges[0])
        origin = find_cell(edges, 0, panel + 1, began)
        b0, b1, b2 = _sum_weights(edges[origin + 1] - edges[origin], 0.0, began - edges[origin])
    fails_first = survived = lost_before = 0.0
    for lane in range(weights.size):
        h0, h1, h2 = (
            hazard[panel, phase, 0, lane],
            hazard[panel, phase, 1, lane],
            hazard[panel, phase, 2, lane],
        )
        skipped = (
            b0 * hazard[origin, phase, 0, lane]
            + b1 * hazard[origin, phase, 1, lane]
            + b2 * hazard[origin, phase, 2, lane]
        )
        between = running[panel, phase, lane] - running[origin, phase, lane]
        alive, lost = exp_pair(-max(between - skipped + a0 * h0 + a1 * h1 + a2 * h2, 0.0))
        fails_first -= weights[lane] * alive * exp_pair(-max(n0 * h0 + n1 * h1 + n2 * h2, 0.0))[1]
        survived += weights[lane] * alive
        lost_before -= weights[lane] * lost
    return fails_first, survived, lost_before + fails_first


@leaf
def exact_cell(
    table: HazardTable, cell: int, earlier: float, drift: float, moments: Array
) -> tuple[float, float, float]:
    """`_exact_flight`, integrated over a cell against the density that has these moments."""
    edges, panel, only = table.panel_edges, table.cell_panel[cell], table.cell_phase[cell]
    phases = range(only, only + table.per_cell) if only >= 0 else range(table.hazard.shape[1])
    length, began = edges[panel + 1] - edges[panel], edges[panel] - earlier
    fails_first = survived = failed = start = 0.0
    origin = find_cell(edges, 0, panel + 1, began)
    while start < length:
        # The sum bends where the crack's first flight passes a corner, which is a one-flight panel.
        stop = length
        while drift and origin < panel and stop == length and edges[origin + 1] - began < length:
            if edges[origin + 1] - edges[origin] == 1:
                stop = edges[origin + 1] - began
            origin += 1
        flights = _sum_weights(stop - start, 0.0, stop - start)
        for node in range(3):
            if flights[node] < 1e-9:
                continue
            offset = start + _node_offset(stop - start, node)
            for phase in phases:
                b0, b1, b2 = _basis(
                    table.phase_edges, table.per_cell, phase, length, offset, flights[node]
                )
                share = b0 * moments[0, cell] + b1 * moments[1, cell] + b2 * moments[2, cell]
                one, two, three = _exact_flight(table, panel, offset, earlier, drift, phase)
                fails_first += share * one
                survived += share * two
                failed += share * three
        start = stop
    return fails_first, survived, failed
