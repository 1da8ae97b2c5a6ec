"""The risk on one flight: each cohort, shifted by the flights since the last stop, against its
hazard table (Eq. 9)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import helper, inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import (
    GAUSS_WEIGHTS,
    cubic_on,
    edges_of,
    last_at_most,
    mean_of,
    nodes_of,
    piece_in,
    table_rows_of,
)
from riskengine.solver.quadrature.kernels.fours import four, four_at, put_four, total_of
from riskengine.solver.quadrature.kernels.hazard.history import (
    has_own_history,
)
from riskengine.solver.quadrature.kernels.hazard.table import Draft, new_draft
from riskengine.solver.quadrature.kernels.hazard.workspace import Workspace, new_workspace
from riskengine.solver.quadrature.kernels.records import (
    BREAKS,
    BREAKS_FIRST,
    MOST_UNSAFE,
    TABLE_CHANNELS,
    WHOLE,
    Hazards,
    Records,
    Row,
    Snapshot,
)
from riskengine.solver.totals import ALL_PARTS, BELOW_CRITICAL, SURVIVORS

# The columns of a reading, all as shares of all parts. For each of the three populations, there is
# the mass that fails on the flight, and then the mass that starts it.
COLUMNS = 6
# A cell is passed over if a bound on its failures is under this share of the error allowed. What
# is passed over adds up, so with many cells the share is their count to the second constant.
_NEGLIGIBLE, _POWER_OF_COUNT = 0.02, -0.75
# Reading one cell takes about as long as sampling this many scores of toughness.
_WORK_PER_CELL = 0.02
# Every one in this many cohorts is read first, to show early on what is too small to matter.
_STRIDE = 7
# The place of a cell's size among its four numbers in `Reader.masses`.
_SIZE = 3
SURVIVORS_FAILING, SURVIVORS_CARRIED = 2 * SURVIVORS, 2 * SURVIVORS + 1


class Reader(NamedTuple):
    """One pass's parts after one stop, and the room to read their risk in."""

    hazards: Hazards
    snapshot: Snapshot
    groups: Records
    space: Workspace
    draft: Draft
    masses: Array
    """By edge: each population's mass in the cell after it, and then its entry of `sizes`. A
    cohort's last edge has the sums over its cells."""
    sizes: Array
    """By edge: the most mass that any population has in the cell after it."""
    with_history: Integers
    """The cohorts that have a history of their own, in order of group."""
    first_with_history: Integers
    """By group, and one more: where its cohorts start in `with_history`."""
    by_cohort: Array
    """By cohort and column: its reading against the shared table. The last row is spare."""
    by_group: Array
    """By group and column: the same."""
    corrections: Array
    """By group and column: what its cohorts' own tables add to that, or NaN if not yet known."""


@helper
def new_reader(hazards: Hazards, snapshot: Snapshot, groups: Records) -> Reader:
    """Get ready to read a snapshot."""
    cohorts, cubics = snapshot.cohorts, snapshot.cubics
    masses, sizes = np.empty((snapshot.edges.size, 4)), np.empty(snapshot.edges.size)
    for cohort in cohorts:
        total = four(0.0, 0.0, 0.0, 0.0)
        for edge in range(cohort.first_edge, cohort.first_edge + cohort.cells):
            size = 0.0
            for row in range(3 * edge, 3 * edge + 3):
                size = max(size, abs(cubics[row, 0]) + abs(cubics[row, 2]) / 3)
            every, below = mean_of(cubics, 3 * edge), mean_of(cubics, 3 * edge + BELOW_CRITICAL)
            own = four(every, below, mean_of(cubics, 3 * edge + SURVIVORS), size)
            put_four(masses, edge, 0, own)
            sizes[edge], total = size, total + own
        put_four(masses, cohort.first_edge + cohort.cells, 0, total)
    starts = np.zeros(groups.size + 2, np.int64)
    for cohort in cohorts:
        starts[cohort.group + 2] += has_own_history(cohort, snapshot.epoch)
    for group in range(groups.size):
        starts[group + 2] += starts[group + 1]
    with_history = np.empty(starts[-1], np.int64)
    for index, cohort in enumerate(cohorts):
        if has_own_history(cohort, snapshot.epoch):
            with_history[starts[cohort.group + 1]] = index
            starts[cohort.group + 1] += 1
    return Reader(
        hazards,
        snapshot,
        groups,
        new_workspace(hazards),
        new_draft(),
        masses,
        sizes,
        with_history,
        starts[:-1],
        np.empty((cohorts.size + 1, COLUMNS)),
        np.empty((groups.size, COLUMNS)),
        np.empty((groups.size, COLUMNS)),
    )


@inner
def against_table(
    reader: Reader,
    cohort: Row,
    leg: Row,
    flown: int,
    table: tuple[Array, Array, Array],
    negligible: tuple[float, float],
    out: Array,
) -> None:
    """Write one cohort's reading to `out`, `flown` flights after the snapshot (Eq. 9).

    `table` is edges, cubics, and the bounds if it has any. `negligible` is a share of the first
    failures that does not matter, and those of the cohorts that have been read.
    """
    (table_edges, cubics, bounds), densities = table, reader.snapshot.cubics[cohort.first_mass :]
    edges, shift = reader.snapshot.edges[edges_of(cohort)], leg.speed * flown
    masses, zeros = reader.masses[cohort.first_edge :], four(0.0, 0.0, 0.0, 0.0)
    # By population: the parts that reached the critical size on an earlier flight, and the safe.
    past = safe = zeros
    # By node: the integrals of Eq. 9 over all the other parts.
    failing = below = below_failing = first_failing = whole = zeros

    cell, every = cohort.cells - 1, four_at(masses, cohort.cells, 0)
    source = last_at_most(table_edges, 0, table_edges.size - 1, edges[-1] + shift)
    least = negligible[0] * negligible[1]
    is_short_of_critical = edges[-1] + shift < 0
    if bounds.size and is_short_of_critical and bounds[source, MOST_UNSAFE] * every[_SIZE] <= least:
        cell, safe = -1, every
    while cell >= 0 and edges[cell] + shift >= leg.speed:
        cell, past = cell - 1, past + four_at(masses, cell, 0)

    # From the oldest cell back, so that the failures so far show which younger cells matter.
    for own in range(cell, -1, -1):
        start, end, mass = edges[own] + shift, edges[own + 1] + shift, four_at(masses, own, 0)
        while source and table_edges[source] >= end:
            source -= 1
        if bounds.size and end < 0 and bounds[source, MOST_UNSAFE] * mass[_SIZE] <= least:
            safe += mass
            continue
        while True:
            low, high = max(start, table_edges[source]), min(end, table_edges[source + 1])
            piece, at = piece_in(start, end, low, high), source * TABLE_CHANNELS
            u, weights = nodes_of(piece), piece[1] * four(*GAUSS_WEIGHTS)
            t = nodes_of(piece_in(table_edges[source], table_edges[source + 1], low, high))
            breaks = cubic_on(four_at(cubics, at + BREAKS, 0), t)
            failing += cubic_on(four_at(densities, 3 * own + ALL_PARTS, 0), u) * weights * breaks
            if low < leg.speed or not leg.has_critical_size:
                counted = cubic_on(four_at(densities, 3 * own + BELOW_CRITICAL, 0), u) * weights
                below, below_failing = below + counted, below_failing + counted * breaks
            survivors = cubic_on(four_at(densities, 3 * own + SURVIVORS, 0), u) * weights
            first_failing += survivors * cubic_on(four_at(cubics, at + BREAKS_FIRST, 0), t)
            whole += survivors * cubic_on(four_at(cubics, at + WHOLE, 0), t)
            if start >= table_edges[source] or source == 0:
                break
            source -= 1
        least = negligible[0] * (total_of(first_failing) + negligible[1])

    # Safe parts meet only the background hazard, which the table leaves out of survival (Eq. 12).
    chance, earlier = 0.0, 1.0
    if leg.background:
        chance, earlier = -math.expm1(-leg.background), math.exp(-leg.background * (flown - 1))
    still_below = 0.0 if leg.has_critical_size else past[BELOW_CRITICAL]
    out[2 * ALL_PARTS] = total_of(failing) + past[ALL_PARTS] + chance * safe[ALL_PARTS]
    out[2 * ALL_PARTS + 1] = every[ALL_PARTS]
    out[2 * BELOW_CRITICAL] = total_of(below_failing) + still_below + chance * safe[BELOW_CRITICAL]
    out[2 * BELOW_CRITICAL + 1] = total_of(below) + still_below + safe[BELOW_CRITICAL]
    out[SURVIVORS_FAILING] = earlier * (total_of(first_failing) + chance * safe[SURVIVORS])
    left = earlier * math.exp(-leg.background) if leg.background else 1.0
    out[SURVIVORS_CARRIED] = out[SURVIVORS_FAILING] + left * (total_of(whole) + safe[SURVIVORS])


@leaf
def add_up(reader: Reader, is_corrected: bool, out: Array) -> None:
    snapshot = reader.snapshot
    for population in range(3):
        out[2 * population] = snapshot.past_critical[population]
        out[2 * population + 1] = snapshot.past_critical[population]
    for group in range(reader.groups.size):
        for column in range(COLUMNS):
            out[column] += reader.by_group[group, column]
            if is_corrected:
                out[column] += reader.corrections[group, column]


@leaf
def read_shared(reader: Reader, flight: int, out: Array) -> None:
    """Write to `out`, by column, the reading of one flight against the shared tables alone."""
    hazards, snapshot = reader.hazards, reader.snapshot
    for group in range(reader.groups.size):
        for column in range(COLUMNS):
            reader.by_group[group, column] = 0.0
    so_far, flown = 0.0, flight - snapshot.flight
    share = min(_NEGLIGIBLE, (snapshot.edges.size + 1) ** _POWER_OF_COUNT) * hazards.accuracy.error
    for first in range(_STRIDE):
        for index in range(first, snapshot.cohorts.size, _STRIDE):
            cohort, own = snapshot.cohorts[index], reader.by_cohort[index]
            leg = hazards.legs[snapshot.epoch, cohort.group]
            cells = edges_of(leg)
            table = hazards.edges[cells], hazards.tables[table_rows_of(leg)], hazards.bounds[cells]
            against_table(reader, cohort, leg, flown, table, (share, so_far), own)
            # A cohort's own table may show that its failures are far fewer.
            so_far += 0.0 if cohort.first_epoch != snapshot.epoch else own[SURVIVORS_FAILING]
            for column in range(COLUMNS):
                reader.by_group[cohort.group, column] += own[column]
    add_up(reader, False, out)
    reader.space.work[0] += _WORK_PER_CELL * snapshot.edges.size
