"""Kernels that follow one cohort through its flights and inspections.

Flying only slides a cohort's density along the hazard table. Each answer is the integral of the
density against the table's cells.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.jit import kernel, leaf
from riskengine.model.base import Array
from riskengine.solver.quadrature.arrival_kernels import extra_arrivals
from riskengine.solver.quadrature.hazard_kernels import HazardTable, exact_cell, find_cell
from riskengine.solver.quadrature.inspection_kernels import Cohort, MissTable, inspect, zoomed
from riskengine.solver.quadrature.physics_kernels import FAILED, FAILS, FAILS_FIRST, SURVIVED

# Sums over a cohort on one flight, after the table's four: the chance of failing and the mass
# among parts that no earlier flight took to the critical size, the mass that this flight leaves
# below it, and the whole mass.
FAILS_SUBCRITICAL, WAS_SUBCRITICAL, IS_SUBCRITICAL, MASS = range(4, 8)
SUMS = 8
# The populations that the methods carry.
EVERYTHING, SUBCRITICAL, SURVIVORS = range(3)
POPULATION_OF_SUM = np.array([0, 2, 2, 2, 1, 1, 1, 0])

# Cohorts lighter than this are dropped.
_NOTHING = 1e-60
# How often the young end of the band of ages is moved up.
_BAND_ROUNDS = 4


class Settings(NamedTuple):
    """`drift` is 1, or 0 if cracks do not grow. `neglect` and `floor` bound what may be skipped.

    Where `spacing` is not 0, arrivals at the critical size are shared among factors that far apart.
    """

    drift: float
    has_critical_size: bool
    neglect: float
    floor: float
    spacing: float = 0.0


@leaf
def _about(
    low: float, high: float, cubic: Array, left: float, right: float
) -> tuple[float, float, float]:
    """Moments 0 to 2 of a cell's cubic from `left` to `right`, with that stretch as [−1, 1]."""
    inverse, width = 1 / (high - low), right - left
    y, h = ((left - low) - (high - right)) * inverse, width * inverse
    w0, w1, w2, w3 = zoomed(cubic, y, h)
    return width * (w0 + w2 / 3), width * (w1 / 3 + w3 / 5), width * (w0 / 3 + w2 / 5)


@leaf
def _overlap(
    cell_edges: Array, edges: Array, density: Array, first: int, last: int, shift: float, out: Array
) -> tuple[int, int, float]:
    """Moments of the shifted density in the table's cells. The last row of `out` is scratch.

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
    for each in range(here, end):
        out[3, each] = 1 / (edges[each + one] - edges[each])
    while cell < cells and here < end:
        low, high = cell_edges[cell] - shift, cell_edges[cell + one] - shift
        right = min(high, edges[here + one])
        # As `_about`, less its divisions, which the loops on either side do four at a time.
        width, middle = right - left, (left - low) - (high - right)
        y = ((left - edges[here]) - (edges[here + one] - right)) * out[3, here]
        w0, w1, w2, w3 = zoomed(density[here], y, width * out[3, here])
        square = width * width
        i0, i1 = width * (w0 + w2 / 3), square * (w1 / 3 + w3 / 5)
        moved = middle * i0 + i1
        m0 += i0
        m1 += moved
        m2 += middle * (moved + i1) + square * width * (w0 / 3 + w2 / 5)
        out[0, cell], out[1, cell], out[2, cell] = m0, m1, m2
        reached = np.int64(cell) + 1  # type: ignore[assignment]
        stays = np.float64(right < high)
        m0, m1, m2 = m0 * stays, m1 * stays, m2 * stays
        here += np.uint64(edges[here + one] <= high)
        cell += np.uint64(high <= right)
        left = right
    for each in range(np.uint64(start), np.uint64(reached)):
        scale = 1 / max(cell_edges[each + one] - cell_edges[each], 1e-100)
        out[1, each] *= scale
        out[2, each] *= scale * scale
    past = 0.0
    for beyond in range(np.int64(here), last):
        low, high = edges[beyond], edges[beyond + 1]
        past += _about(low, high, density[beyond], max(left, low), high)[0]
    return start, reached, past


@leaf
def _integral(values: Array, moments: Array, quantity: int, cell: int) -> float:
    """A quantity's quadratic in one of the table's cells, integrated against the density."""
    return (
        moments[0, cell] * values[0, quantity, cell]
        + moments[1, cell] * values[1, quantity, cell]
        + moments[2, cell] * values[2, quantity, cell]
    )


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
    for cell in range(np.uint64(start), np.uint64(stop)):
        fails += _integral(values, moments, FAILS, cell)
        fails_first += _integral(values, moments, FAILS_FIRST, cell)
        survived += _integral(values, moments, SURVIVED, cell)
        failed += _integral(values, moments, FAILED, cell)
        mass += moments[0, cell]
        below += moments[0, cell] * (cell_edges[cell] < 0)

    exact = 0
    allowed = settings.neglect * max(fails_first, known, settings.floor * survived)
    if head_start > allowed or settings.drift == 0:
        fails_first = survived = failed = 0.0
        origin, allowed = 0, allowed / max(stop - start, 1)
        for cell in range(start, stop):
            while table.panel_edges[origin + 1] < cell_edges[cell + 1] - shift:
                origin += 1
            spread = abs(moments[0, cell]) + abs(moments[1, cell])
            if settings.drift == 0 or spread * table.failed_by_end[origin] > allowed:
                one, two, three = exact_cell(table, cell, flown - 1, settings.drift, moments)
                fails_first, survived, failed = fails_first + one, survived + two, failed + three
                exact += 1
            else:
                fails_first += _integral(values, moments, FAILS_FIRST, cell)
                survived += _integral(values, moments, SURVIVED, cell)
                failed += _integral(values, moments, FAILED, cell)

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
def _arrived(cohort: Cohort, masses: Array, flown: float) -> float:
    """The mass at the critical size after `flown` flights, given `_running_masses`."""
    edges = cohort.edges
    cell = find_cell(edges, 0, edges.size - 1, -flown)
    low, high = edges[cell], edges[cell + 1]
    part = _about(low, high, cohort.density[cell], min(max(-flown, low), high), high)[0]
    return part + masses[1, cell + 1]


@leaf
def _share_arrivals(
    table: HazardTable, cohort: Cohort, masses: Array, flown: float, spacing: float, sums: Array
) -> tuple[float, float, float]:
    """Smooth the jump that each of `sums` makes at the critical size.

    Returns how much of each population's failures comes from that jump.
    """
    values = table.cell_values
    last = find_cell(table.cell_edges, 0, table.cell_edges.size - 1, -1e-9)
    jump = max(1 - values[0, FAILS, last] - values[1, FAILS, last] - values[2, FAILS, last], 0.0)
    alive = values[0, SURVIVED, values.shape[2] - 1]
    now = jump * extra_arrivals(cohort.edges, cohort.density, flown, spacing)
    before = extra_arrivals(cohort.edges, cohort.density, flown - 1, spacing)
    sums[FAILS] += now
    sums[FAILED] += alive * now
    sums[FAILS_SUBCRITICAL] += now - before
    sums[FAILS_FIRST] += alive * (now - before)
    sums[WAS_SUBCRITICAL] -= before
    sums[SURVIVED] -= alive * before
    now += jump * _arrived(cohort, masses, flown)
    before += _arrived(cohort, masses, flown - 1)
    return now, now - before, alive * (now - before)


@leaf
def _running_masses(cohort: Cohort, out: Array) -> None:
    """The mass below each edge, and the mass above it."""
    edges, density, cells = cohort.edges, cohort.density, cohort.edges.size - 1
    out[0, 0] = out[1, cells] = 0.0
    for cell in range(cells):
        out[1, cell] = (density[cell, 0] + density[cell, 2] / 3) * (edges[cell + 1] - edges[cell])
        out[0, cell + 1] = out[0, cell] + out[1, cell]
    for cell in range(cells - 1, -1, -1):
        out[1, cell] = abs(out[1, cell]) + out[1, cell + 1]


@leaf
def _band(
    table: HazardTable, cohort: Cohort, masses: Array, shift: float, allowed: float
) -> tuple[int, int]:
    """The cohort's cells that matter: those on either side add less than `allowed` to the risk."""
    cells = cohort.edges.size - 1
    first, bounds = 0, table.failed_by_end
    # Each round leaves less mass above it, which can then be skipped up to a greater chance.
    for _ in range(_BAND_ROUNDS):
        safe = find_cell(bounds, 0, bounds.size - 1, allowed / (_BAND_ROUNDS * masses[1, first]))
        first = find_cell(cohort.edges, first, cells + 1, table.panel_edges[safe] - shift)
    last, beyond = first, cells
    while last < beyond:
        middle = (last + beyond) >> 1
        last, beyond = (last, middle) if masses[1, middle] < allowed else (middle + 1, beyond)
    return first, last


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
    `reported`, whose last three columns take what `_share_arrivals` returns. Its sums are also
    added to `inspected[event]`: for what is found in each slot, and last for all that was there.
    """
    sums = np.empty(SUMS)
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

    exact = steps = report = 0
    last_seen = 0.0
    for event in range(event_flights.size + 1):
        is_last = event == event_flights.size
        if not is_last and event_flights[event] <= birth:
            continue
        cells = cohort.edges.size - 1
        masses = np.empty((2, cells + 1))
        moments = np.empty((4, max(table.cell_panel.size, cells + misses.edges.size + 2)))
        _running_masses(cohort, masses)
        if masses[1, 0] + cohort.beyond < _NOTHING:
            break
        expected = 0.0
        while report < flights.size and (is_last or flights[report] <= event_flights[event]):
            flown = float(flights[report] - birth)
            if flown <= 0:
                report += 1
                continue
            # Each cohort may neglect its share of what earlier ones have already shown.
            known = min(
                reported[report, FAILS] / (amounts[EVERYTHING] + 1e-300),
                reported[report, FAILS_SUBCRITICAL] / (amounts[SUBCRITICAL] + 1e-300),
                reported[report, FAILS_FIRST] / (amounts[SURVIVORS] + 1e-300),
            ) / (event_flights.size + 1)
            allowed = settings.neglect * max(known, expected) * settings.drift
            first, last = (
                _band(table, cohort, masses, flown, allowed) if allowed > 0 else (0, cells)
            )
            steps += 2 * (last - first) + 20
            exact += _measure(
                table, settings, cohort, first, last, flown, head_start, known, moments, sums
            )
            if expected > max(known, sums[FAILS_FIRST], 0.0):
                # The risk has fallen, so the band was too narrow.
                expected = 0.0
                continue
            expected = sums[FAILS_FIRST] / 2
            # Sharing must not reach back past an inspection, which bends what it interpolates.
            if settings.spacing and cells and flown * (1 - 2 * settings.spacing) > last_seen + 1:
                shared = _share_arrivals(table, cohort, masses, flown, settings.spacing, sums)
                for population in range(3):
                    amount = share * amounts[population]
                    reported[report, SUMS + population] += amount * shared[population]
            for index in (SURVIVED, WAS_SUBCRITICAL, IS_SUBCRITICAL, MASS):
                sums[index] += masses[0, first]
            for index in range(SUMS):
                reported[report, index] += share * amounts[POPULATION_OF_SUM[index]] * sums[index]
            report += 1
        if is_last:
            break

        flown, kind = float(event_flights[event] - birth), event_kinds[event]
        missed, found = inspect(cohort, misses, kind, flown * settings.drift, slot_ends)
        steps += 8 * cells + 2 * table.cell_panel.size
        end, critical_slot = 0, misses.slot[misses.first_cell[kind + 1] - 2]
        for slot in range(slots + 1):
            taken, begin = cohort, 0
            if slot < slots:
                taken = Cohort(found.edges, found.density, found.beyond * (slot == critical_slot))
                begin = end
            end = max(slot_ends[slot], begin) if slot < slots else cells
            exact += _measure(
                table, settings, taken, begin, end, flown, head_start, 0.0, moments, sums
            )
            for index in range(SUMS):
                inspected[event, slot, index] += share * sums[index]
        cohort, last_seen = missed, flown
    return steps + float(exact) * table.hazard[0].size / 2
