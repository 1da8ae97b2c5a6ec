"""Kernels that follow one cohort: parts fitted on the same flight, with a spread of sizes.

A cohort is a density over starting age, cubic in each cell. Flying only slides it along the
hazard table, and an inspection multiplies it by the chance of a miss. Each answer is the
integral of the density against the table's cells.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.jit import kernel, leaf
from riskengine.model.base import Array
from riskengine.solver.hazard_kernels import HazardTable, exact_cell, find_cell
from riskengine.solver.physics_kernels import FAILED, FAILS, FAILS_FIRST, SURVIVED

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

    A kind ends with the cell from the critical size to age 1, and one for all beyond.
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


@leaf
def _about(
    edges: Array, density: Array, cell: int, left: float, right: float
) -> tuple[float, float, float]:
    """Moments 0 to 2 of a cell's cubic from `left` to `right`, with that stretch as [−1, 1]."""
    inverse, width = 1 / (edges[cell + 1] - edges[cell]), right - left
    y, h = ((left - edges[cell]) - (edges[cell + 1] - right)) * inverse, width * inverse
    c1, c2, c3 = density[cell, 1], density[cell, 2], density[cell, 3]
    w0 = density[cell, 0] + y * (c1 + y * (c2 + y * c3))
    w1 = (c1 + y * (2 * c2 + 3 * y * c3)) * h
    w2 = (c2 + 3 * y * c3) * h * h
    return width * (w0 + w2 / 3), width * (w1 / 3 + c3 * h * h * h / 5), width * (w0 / 3 + w2 / 5)


@leaf
def _overlap(
    cell_edges: Array, edges: Array, density: Array, first: int, last: int, shift: float, out: Array
) -> tuple[int, int, float]:
    """Moments of the shifted density in the table's cells.

    Returns the range of cells reached, and the mass past them all.
    """
    # Unsigned indices and no branches: this loop is most of the solver's time.
    one, cells, end = np.uint64(1), np.uint64(cell_edges.size - 1), np.uint64(last)
    start = find_cell(cell_edges, 0, cell_edges.size - 1, edges[first] + shift)
    cell, here, left = np.uint64(start), np.uint64(first), edges[first]
    m0 = m1 = m2 = 0.0
    reached = start
    if left >= cell_edges[-1] - shift:
        cell = cells
    while cell < cells and here < end:
        low, high = cell_edges[cell] - shift, cell_edges[cell + one] - shift
        right = min(high, edges[here + one])
        i0, i1, i2 = _about(edges, density, here, left, right)  # type: ignore[arg-type]
        scale = 1 / max(high - low, 1e-300)
        z, s = ((left - low) - (high - right)) * scale, (right - left) * scale
        m0 += i0
        m1 += z * i0 + s * i1
        m2 += z * (z * i0 + 2 * s * i1) + s * s * i2
        out[cell, 0], out[cell, 1], out[cell, 2] = m0, m1, m2
        reached = np.int64(cell) + 1  # type: ignore[assignment]
        stays = np.float64(right < high)
        m0, m1, m2 = m0 * stays, m1 * stays, m2 * stays
        here += np.uint64(edges[here + one] <= high)
        cell += np.uint64(high <= right)
        left = right
    past = 0.0
    for beyond in range(np.int64(here), last):
        past += _about(edges, density, beyond, max(left, edges[beyond]), edges[beyond + 1])[0]
    return start, reached, past


@leaf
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
                one, two, three = exact_cell(table, cell, flown - 1, settings.drift, moments)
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


@leaf
def _cubic(table: Array, cell: int, y: float) -> float:
    return table[cell, 0] + y * (table[cell, 1] + y * (table[cell, 2] + y * table[cell, 3]))


@kernel
def _inspect(
    cohort: Cohort, misses: MissTable, kind: int, shift: float, slot_ends: NDArray[np.int64]
) -> tuple[Cohort, Cohort]:
    """Divide a cohort into what is missed and what is found; note where each slot ends."""
    old, density, marks, miss = cohort.edges, cohort.density, misses.edges, misses.miss
    first, last = misses.first_cell[kind], misses.first_cell[kind + 1] - 1
    room = old.size + last - first + 1
    edges, kept, taken = np.empty(room + 1), np.zeros((room, 4)), np.zeros((room, 4))
    left = edges[0] = old[0]
    mark = find_cell(marks, first, last, left + shift)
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
    share: float,
    amounts: Array,
    reported: Array,
    inspected: Array,
) -> float:
    """Follow a `share` of a cohort fitted after flight `birth`, and count the work done.

    Its sums on each of `flights`, times its `amounts` in each population, are added to
    `reported`. Its sums are also added to `inspected[event]`: for what is found in each slot, and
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
                    reported[report, index] += (
                        share * amounts[POPULATION_OF_SUM[index]] * sums[index]
                    )
                else:
                    inspected[event, slots, index] += share * sums[index]
            if abs(sums[MASS]) < _NOTHING:
                break
        if flown > 0 and not is_report:
            passes += 6 * cells
            kind = event_kinds[event]
            cohort, found = _inspect(cohort, misses, kind, flown * settings.drift, slot_ends)
            begin, critical_slot = 0, misses.slot[misses.first_cell[kind + 1] - 2]
            for slot in range(slots):
                end = max(slot_ends[slot], begin)
                taken = Cohort(found.edges, found.density, found.beyond * (slot == critical_slot))
                exact += _measure(
                    table, settings, taken, begin, end, flown, head_start, 0.0, moments, sums
                )
                for index in range(SUMS):
                    inspected[event, slot, index] += share * sums[index]
                begin = end
        report += is_report
        event += not is_report
    return passes + float(exact) * table.hazard[0].size / 2
