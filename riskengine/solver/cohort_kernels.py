"""Kernels that follow one cohort: parts fitted on the same flight, with a spread of sizes.

A cohort is a density over starting age, cubic in each cell. Flying only slides it along the
hazard table, and an inspection multiplies it by the chance of a miss. Each answer is the
integral of the density against the table's cells.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.jit import exp_pair, kernel
from riskengine.model.base import Array
from riskengine.solver.hazard_kernels import FAILED, FAILS, FAILS_FIRST, SURVIVED, HazardTable

# Sums over a cohort on one flight, after the table's four: the chance of failing and the mass
# among parts that no earlier flight took to the critical size, the mass that this flight leaves
# below it, and the whole mass.
FAILS_SUBCRITICAL, WAS_SUBCRITICAL, IS_SUBCRITICAL, MASS = range(4, 8)
SUMS = 8
# The populations that the methods carry.
EVERYTHING, SUBCRITICAL, SURVIVORS = range(3)
POPULATION_OF_SUM = np.array([0, 2, 2, 2, 1, 1, 1, 0])

CELL_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(4)
CUBIC_FROM_NODES = np.linalg.inv(np.vander(CELL_NODES, increasing=True))

# Cohorts lighter than this are dropped.
_NOTHING = 1e-60
# A bend in the chance of a miss splits no cell narrower than this share of its own cell.
_FINEST_SPLIT = 1 / 8


class Cohort(NamedTuple):
    """A density over starting age, and the mass that starts at or past the critical size."""

    edges: Array
    density: Array  # Cubics on [−1, 1], by cell, power.
    beyond: float


class MissTable(NamedTuple):
    """The chance of a miss against age, cubic in each cell, for each kind of inspection in turn.

    A kind's last cell runs from the critical size to age 1.
    """

    first_cell: NDArray[np.int64]
    edges: Array
    miss: Array
    slot: NDArray[np.int64]
    is_step: NDArray[np.bool_]  # Whether the cell's upper edge is a jump.


class Settings(NamedTuple):
    """`drift` is 1, or 0 if cracks do not grow. `neglect` and `floor` bound what may be skipped."""

    drift: float
    has_critical_size: bool
    neglect: float
    floor: float


@kernel
def _find(edges: Array, first: int, last: int, x: float) -> int:
    """The cell from `first` up to `last` that holds x, or the nearest one."""
    while last - first > 1:
        middle = (first + last) >> 1
        if edges[middle] <= x:
            first = middle
        else:
            last = middle
    return first


@kernel
def _sum_weights(length: float, start: float, count: float) -> tuple[float, float, float]:
    """The weights on a panel's nodes that sum `count` flights from `start`."""
    if length == 1:
        return 0.0, count, 0.0
    inverse_square = 20 / (3 * length * length - 7)
    centre = start + (count - length) / 2
    even = count * (centre * centre + (count * count - 1) / 12) * inverse_square
    odd = count * centre * np.sqrt(inverse_square)
    return (even - odd) / 2, count - even, (even + odd) / 2


@kernel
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
        origin = _find(edges, 0, panel + 1, began)
        b0, b1, b2 = _sum_weights(edges[origin + 1] - edges[origin], 0.0, began - edges[origin])
    fails_first = survived = lost_before = 0.0
    for lane in range(weights.size):
        h0, h1, h2 = hazard[panel, phase, 0, lane], hazard[panel, phase, 1, lane], hazard[panel, phase, 2, lane]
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


@kernel
def _exact_cell(
    table: HazardTable, cell: int, earlier: float, drift: float, moments: Array
) -> tuple[float, float, float]:
    """`_exact_flight`, integrated over a cell against the density that has these moments."""
    edges, phases = table.panel_edges, table.phase_edges
    panel, mass = table.cell_panel[cell], moments[cell, 0]
    if table.cell_phase[cell] >= 0:
        one, two, three = _exact_flight(table, panel, 0.0, earlier, drift, table.cell_phase[cell])
        return mass * one, mass * two, mass * three
    length, began = edges[panel + 1] - edges[panel], edges[panel] - earlier
    tilt, bow = 3 * moments[cell, 1], 5 * (1.5 * moments[cell, 2] - 0.5 * mass)
    fails_first = survived = failed = start = 0.0
    origin = _find(edges, 0, panel + 1, began)
    while start < length:
        # The sum bends where the crack's first flight passes a corner, which is a one-flight panel.
        stop = length
        while drift and origin < panel and stop == length and edges[origin + 1] - began < length:
            if edges[origin + 1] - edges[origin] == 1:
                stop = edges[origin + 1] - began
            origin += 1
        count = stop - start
        spread = np.sqrt(max(3 * count * count - 7, 0.0) / 20)
        shares = _sum_weights(count, 0.0, count)
        for node in range(3):
            offset = start + (count - 1) / 2 + (node - 1) * spread
            for phase in range(phases.size - 1 if shares[node] > 1e-9 else 0):
                width = (phases[phase + 1] - phases[phase]) / length
                z = (2 * offset + phases[phase] + phases[phase + 1] - length) / length
                density = mass + tilt * z + bow * (1.5 * z * z + 0.5 * width * width - 0.5)
                one, two, three = _exact_flight(table, panel, offset, earlier, drift, phase)
                share = shares[node] * width * density
                fails_first, survived, failed = fails_first + share * one, survived + share * two, failed + share * three
        start = stop
    return fails_first, survived, failed


@kernel
def _overlap(
    cell_edges: Array, edges: Array, density: Array, first: int, last: int, shift: float, out: Array
) -> tuple[int, int, float]:
    """Moments of the shifted density in the table's cells.

    Returns the range of cells reached, and the mass past them all.
    """
    cells = cell_edges.size - 1
    start = _find(cell_edges, 0, cells, edges[first] + shift)
    cell, here, past = start, first, 0.0
    left = edges[first]
    while cell < cells and here < last:
        low, high = cell_edges[cell] - shift, cell_edges[cell + 1] - shift
        scale = 1 / max(high - low, 1e-300)
        m0 = m1 = m2 = 0.0
        while here < last and left < high:
            right = min(high, edges[here + 1])
            inverse = 1 / (edges[here + 1] - edges[here])
            width = right - left
            # The cubic about the middle of the overlap, then its moments there.
            y = ((left - edges[here]) - (edges[here + 1] - right)) * inverse
            h = width * inverse
            c1, c2, c3 = density[here, 1], density[here, 2], density[here, 3]
            w0 = density[here, 0] + y * (c1 + y * (c2 + y * c3))
            w1 = (c1 + y * (2 * c2 + 3 * y * c3)) * h
            w2 = (c2 + 3 * y * c3) * h * h
            i0 = width * (w0 + w2 * (1 / 3))
            i1 = width * (w1 * (1 / 3) + c3 * h * h * h * 0.2)
            i2 = width * (w0 * (1 / 3) + w2 * 0.2)
            z, s = ((left - low) - (high - right)) * scale, width * scale
            m0 += i0
            m1 += z * i0 + s * i1
            m2 += z * (z * i0 + 2 * s * i1) + s * s * i2
            here += right == edges[here + 1]
            left = right
        out[cell, 0], out[cell, 1], out[cell, 2] = m0, m1, m2
        cell += 1
    while here < last:
        inverse = 1 / (edges[here + 1] - edges[here])
        width = edges[here + 1] - left
        y, h = (left - edges[here]) * inverse, width * inverse
        c2, c3 = density[here, 2], density[here, 3]
        middle = density[here, 0] + y * (density[here, 1] + y * (c2 + y * c3))
        past += width * (middle + (c2 + 3 * y * c3) * h * h / 3)
        here += 1
        left = edges[here]
    return start, cell, past


@kernel
def _measure(
    table: HazardTable,
    settings: Settings,
    cohort: Cohort,
    first: int,
    last: int,
    flown: float,
    head_start: float,
    known: float,
    moments: Array,
    sums: Array,
) -> int:
    """Fill `sums` for cells `first` to `last` on their flight number `flown`; count exact cells.

    The table's cells count survival from the start of the curve, not from where a crack began.
    That is off by at most the chance that a crack would have failed before its starting age:
    `head_start`, over the cohort. Cells where it matters, beside this cohort's risk and the
    `known` risk of others, are worked out exactly.
    """
    values, cell_edges = table.cell_values, table.cell_edges
    shift = flown * settings.drift
    start, stop, past = 0, 0, 0.0
    if last > first:
        start, stop, past = _overlap(
            cell_edges, cohort.edges, cohort.density, first, last, shift, moments
        )
    fails = fails_first = survived = failed = mass = below = 0.0
    for cell in range(start, stop):
        for power in range(3):
            moment = moments[cell, power]
            fails += moment * values[cell, power, FAILS]
            fails_first += moment * values[cell, power, FAILS_FIRST]
            survived += moment * values[cell, power, SURVIVED]
            failed += moment * values[cell, power, FAILED]
        mass += moments[cell, 0]
        below += moments[cell, 0] if cell_edges[cell] < 0 else 0.0

    exact = 0
    allowed = settings.neglect * max(fails_first, known, settings.floor * survived)
    if head_start > allowed or settings.drift == 0:
        fails_first = survived = failed = 0.0
        origin, allowed = 0, allowed / max(stop - start, 1)
        for cell in range(start, stop):
            while table.panel_edges[origin + 1] < cell_edges[cell + 1] - shift:
                origin += 1
            spread = abs(moments[cell, 0]) + abs(moments[cell, 1])
            if settings.drift == 0 or spread * table.failed_by_end[origin] > allowed:
                one, two, three = _exact_cell(table, cell, flown - 1, settings.drift, moments)
                fails_first, survived, failed = fails_first + one, survived + two, failed + three
                exact += 1
            else:
                for power in range(3):
                    fails_first += moments[cell, power] * values[cell, power, FAILS_FIRST]
                    survived += moments[cell, power] * values[cell, power, SURVIVED]
                    failed += moments[cell, power] * values[cell, power, FAILED]

    past += cohort.beyond
    fresh = past if flown == 1 else 0.0
    carried = fresh if settings.has_critical_size else past
    sums[FAILS], sums[FAILS_FIRST] = fails + past, fails_first + fresh
    sums[SURVIVED], sums[FAILED] = survived + fresh, failed + past
    sums[FAILS_SUBCRITICAL], sums[WAS_SUBCRITICAL] = fails + carried, mass + carried
    sums[IS_SUBCRITICAL] = below if settings.has_critical_size else mass + past
    sums[MASS] = mass + past
    return exact


@kernel
def _cubic(table: Array, cell: int, y: float) -> float:
    return table[cell, 0] + y * (table[cell, 1] + y * (table[cell, 2] + y * table[cell, 3]))


@kernel
def _inspect(
    cohort: Cohort, misses: MissTable, kind: int, shift: float, slot_ends: NDArray[np.int64]
) -> tuple[Cohort, Cohort]:
    """Divide a cohort into what is missed and what is found; note where each slot's cells end."""
    old, density, marks, miss = cohort.edges, cohort.density, misses.edges, misses.miss
    first, last = misses.first_cell[kind], misses.first_cell[kind + 1] - 1
    room = old.size + last - first + 1
    edges, kept, taken = np.empty(room + 1), np.zeros((room, 4)), np.zeros((room, 4))
    left = edges[0] = old[0]
    mark = _find(marks, first, last, left + shift)
    slot_ends[:] = 0
    count, beyond = 0, cohort.beyond
    for here in range(old.size - 1):
        low, high = old[here], old[here + 1]
        inverse = 1 / (high - low)
        while left < high:
            while mark < last and marks[mark + 1] - shift <= left:
                mark += 1
            right, split = high, mark
            while split < last and marks[split + 1] - shift < high:
                if misses.is_step[split] or high - left > _FINEST_SPLIT * (
                    marks[split + 1] - marks[split]
                ):
                    right = marks[split + 1] - shift
                    break
                split += 1
            probe = mark
            for node in range(4):
                into = (right - left) * (1 + CELL_NODES[node]) / 2
                value = _cubic(density, here, 2 * (left - low + into) * inverse - 1)
                if mark == last:
                    beyond += value * (right - left) * _NODE_WEIGHTS[node] / 2
                    continue
                while probe < split and marks[probe + 1] - shift <= left + into:
                    probe += 1
                reach = (left - (marks[probe] - shift) + into) / (marks[probe + 1] - marks[probe])
                missed = value * _cubic(miss, probe, min(max(2 * reach - 1, -1.0), 1.0))
                for power in range(4):
                    kept[count, power] += CUBIC_FROM_NODES[power, node] * missed
                    taken[count, power] += CUBIC_FROM_NODES[power, node] * (value - missed)
            left = right
            if mark < last:
                count += 1
                edges[count] = right
                slot_ends[misses.slot[mark]] = count
    missed = beyond * miss[last - 1, 0]
    edges = edges[: count + 1]
    return Cohort(edges, kept[:count], missed), Cohort(edges, taken[:count], beyond - missed)


@kernel
def follow(
    table: HazardTable,
    settings: Settings,
    cohort: Cohort,
    misses: MissTable,
    birth: int,
    flights: NDArray[np.int64],
    event_flights: NDArray[np.int64],
    event_kinds: NDArray[np.int64],
    amounts: Array,
    reported: Array,
    inspected: Array,
) -> float:
    """Follow a cohort fitted after flight `birth`, and return a count of the work done.

    Its sums on each of `flights`, times its `amounts` in each population, are added to
    `reported`. Its own sums go to `inspected[event]`: for what is found in each slot, and
    last for all that was there.
    """
    moments, sums = np.empty((table.cell_panel.size, 3)), np.empty(SUMS)
    slots = inspected.shape[1] - 1
    slot_ends = np.empty(slots, np.int64)
    head_start, panel = 0.0, 0
    for cell in range(cohort.edges.size - 1):
        while table.panel_edges[panel + 1] < cohort.edges[cell + 1]:
            panel += 1
        mean = abs(cohort.density[cell, 0]) + abs(cohort.density[cell, 2]) / 3
        head_start += (
            mean * (cohort.edges[cell + 1] - cohort.edges[cell]) * table.failed_by_end[panel]
        )

    exact = passes = report = event = 0
    while report < flights.size or event < event_flights.size:
        cells = cohort.edges.size - 1
        is_report = event == event_flights.size or (
            report < flights.size and flights[report] <= event_flights[event]
        )
        flown = float((flights[report] if is_report else event_flights[event]) - birth)
        if flown > 0:
            passes += cells + moments.shape[0]
            known = (
                reported[report, FAILS_FIRST] / (amounts[SURVIVORS] + 1e-300) if is_report else 0.0
            )
            exact += _measure(
                table, settings, cohort, 0, cells, flown, head_start, known, moments, sums
            )
            for index in range(SUMS):
                if is_report:
                    reported[report, index] += amounts[POPULATION_OF_SUM[index]] * sums[index]
                else:
                    inspected[event, slots, index] = sums[index]
            if abs(sums[MASS]) < _NOTHING:
                break
        if flown > 0 and not is_report:
            passes += 6 * cells
            kind = event_kinds[event]
            cohort, found = _inspect(cohort, misses, kind, flown * settings.drift, slot_ends)
            begin, critical_slot = 0, misses.slot[misses.first_cell[kind + 1] - 2]
            for slot in range(slots):
                end = max(slot_ends[slot], begin)
                share = Cohort(found.edges, found.density, found.beyond * (slot == critical_slot))
                exact += _measure(
                    table, settings, share, begin, end, flown, head_start, 0.0, moments, sums
                )
                for index in range(SUMS):
                    inspected[event, slot, index] = sums[index]
                begin = end
        report += is_report
        event += not is_report
    return passes + float(exact) * table.hazard[0].size / 2
