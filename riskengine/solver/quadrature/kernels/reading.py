"""The risk on one flight: each cohort, shifted by the flights since the last stop, against its
hazard table (Eq. 9)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import helper, inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import (
    GAUSS_U,
    GAUSS_WEIGHTS,
    NODES,
    cubic_at,
    density_of,
    edges_of,
    last_at_most,
    mean_of,
    piece_in,
    table_rows_of,
)
from riskengine.solver.quadrature.kernels.history import (
    AllowedErrors,
    Spread,
    has_own_history,
    own_table,
)
from riskengine.solver.quadrature.kernels.records import (
    BREAKS,
    BREAKS_FIRST,
    MOST_BREAKS,
    MOST_BROKEN,
    TABLE_CHANNELS,
    WHOLE,
    EpochStage,
    Hazards,
    Records,
    Row,
    Snapshot,
    State,
)
from riskengine.solver.quadrature.kernels.table import Draft, new_draft
from riskengine.solver.quadrature.kernels.toughness import Workspace, new_workspace
from riskengine.solver.totals import ALL_PARTS, BELOW_CRITICAL, SMALLEST_RESOLVED, SURVIVORS

# The columns of a reading, all as shares of all parts. For each of the three populations, there is
# the mass that fails on the flight, and then the mass that starts it.
COLUMNS = 6
# A cell is passed over if a bound on its failures is under this share of the error allowed.
_NEGLIGIBLE = 0.02
# Corrections are interpolated between groups up to this many apart. The error of that is taken as
# these shares of the parabola's bend and rise.
_LONGEST_STEP, _BEND_SHARE, _RISE_SHARE = 8, 0.2, 0.003
# Reading one cell takes about as long as sampling this many scores of toughness.
_WORK_PER_CELL = 0.1
_SURVIVORS_FAILING, _SURVIVORS_CARRIED = 2 * SURVIVORS, 2 * SURVIVORS + 1


class Reader(NamedTuple):
    """One pass's parts after one stop, and the room to read their risk in."""

    hazards: Hazards
    snapshot: Snapshot
    groups: Records
    space: Workspace
    draft: Draft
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


@kernel
def summed_state(
    state: State, stage: EpochStage, hazards: Hazards, time: tuple[int, int], populations: Integers
) -> tuple[Records, Array, Array, Array, Array]:
    """The arrays of a `Snapshot`. `time` is the epoch, and the most flights that will be read."""
    epoch, flights = time
    cohorts, edges = state.cohorts.copy(), np.empty(state.edges.size)
    cubics, benign, past_critical = np.zeros((3 * edges.size, 4)), np.zeros(3), np.zeros(3)
    count = used = 0
    for old in state.cohorts:
        leg, nodes = hazards.legs[epoch, old.group], NODES * old.cells
        # Cells that stay within the table's first one, if that has no hazard, need no more thought.
        first = 0
        if hazards.bounds[leg.first_edge, MOST_BREAKS] == 0 and old.first_epoch == epoch:
            latest = hazards.edges[leg.first_edge + 1] - leg.speed * flights
            while first < old.cells and state.edges[old.first_edge + first + 1] < latest:
                first += 1
        for channel in range(stage.groups[old.group].members * populations.size):
            population = populations[channel % populations.size]
            masses = state.masses[old.first_mass + channel * nodes :]
            for node in range(NODES * first):
                benign[population] += masses[node]
            for cell in range(first, old.cells):
                for node in range(NODES):
                    cubics[3 * (used + cell - first) + population, node] += masses[
                        NODES * cell + node
                    ]
        if first < old.cells:
            cohorts[count] = old
            new = cohorts[count]
            new.first_edge, new.cells, new.first_mass = used, old.cells - first, 3 * used
            for edge in range(new.cells + 1):
                edges[used + edge] = state.edges[old.first_edge + first + edge]
            count, used = count + 1, used + new.cells + 1
    for row in cubics[: 3 * used]:
        row[0], row[1], row[2], row[3] = density_of(row[0], row[1], row[2], row[3])
    for member in range(state.past_critical.shape[0]):
        for column in range(populations.size):
            past_critical[populations[column]] += state.past_critical[member, column]
    return cohorts[:count], edges[:used].copy(), cubics[: 3 * used].copy(), benign, past_critical


@helper
def new_reader(hazards: Hazards, snapshot: Snapshot, groups: Records) -> Reader:
    """Get ready to read a snapshot."""
    cohorts, sizes = snapshot.cohorts, np.zeros(snapshot.edges.size)
    for row in range(snapshot.cubics.shape[0]):
        size = abs(snapshot.cubics[row, 0]) + abs(snapshot.cubics[row, 2]) / 3
        sizes[row // 3] = max(sizes[row // 3], size)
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
        sizes,
        with_history,
        starts[:-1],
        np.empty((cohorts.size + 1, COLUMNS)),
        np.empty((groups.size, COLUMNS)),
        np.empty((groups.size, COLUMNS)),
    )


@leaf
def _failing_in_piece(
    masses: Array,
    row: int,
    piece: tuple[float, float],
    cubics: Array,
    at: int,
    place: tuple[float, float],
) -> tuple[float, float, float, float, float]:
    """Eq. 9 on the piece that a cohort's cell and a table's cell share, by Gauss's four nodes.

    `piece` and `place` say where it lies in each. Returns the failures among all parts; the parts
    below the critical size, and their failures; and the survivors' first failures, and those whole.
    """
    failing = below = below_failing = first_failing = whole = 0.0
    for node in range(NODES):
        u, t = piece[0] + piece[1] * GAUSS_U[node], place[0] + place[1] * GAUSS_U[node]
        weight, breaks = piece[1] * GAUSS_WEIGHTS[node], cubic_at(cubics, at + BREAKS, t)
        failing += weight * breaks * cubic_at(masses, row + ALL_PARTS, u)
        counted = weight * cubic_at(masses, row + BELOW_CRITICAL, u)
        below, below_failing = below + counted, below_failing + counted * breaks
        survivors = weight * cubic_at(masses, row + SURVIVORS, u)
        first_failing += survivors * cubic_at(cubics, at + BREAKS_FIRST, t)
        whole += survivors * cubic_at(cubics, at + WHOLE, t)
    return failing, below, below_failing, first_failing, whole


@inner
def _against_table(
    snapshot: Snapshot,
    cohort: Row,
    leg: Row,
    flown: int,
    table: tuple[Array, Array, Array],
    negligible: tuple[float, float],
    out: Array,
) -> None:
    """Write one cohort's reading to `out`, `flown` flights after the snapshot.

    `table` is edges, cubics, and the bounds if it has any. `negligible` is a share of the first
    failures that does not matter, and those of the cohorts that have been read.
    """
    (table_edges, cubics, bounds), masses = table, snapshot.cubics
    edges, shift = snapshot.edges[edges_of(cohort)], leg.speed * flown
    every = below = below_failing = failing = first_failing = whole = 0.0
    source = last_at_most(table_edges, 0, table_edges.size - 1, edges[-1] + shift)
    # From the oldest cell back, so that the failures so far show which younger cells matter.
    for cell in range(cohort.cells - 1, -1, -1):
        start, end, row = edges[cell] + shift, edges[cell + 1] + shift, cohort.first_mass + 3 * cell
        of_all, of_below = mean_of(masses, row + ALL_PARTS), mean_of(masses, row + BELOW_CRITICAL)
        every += of_all
        if start >= leg.speed:
            # These parts reached the critical size on an earlier flight.
            failing += of_all
            if not leg.has_critical_size:
                below, below_failing = below + of_below, below_failing + of_below
            continue
        while source and table_edges[source] >= end:
            source -= 1
        if bounds.size and not leg.background:
            of_survivors = mean_of(masses, row + SURVIVORS)
            most = bounds[source, MOST_BROKEN] * max(abs(of_all), abs(of_below), abs(of_survivors))
            if most < negligible[0] * (first_failing + negligible[1]) and end < 0:
                below, whole = below + of_below, whole + of_survivors
                continue
        while True:
            low, high = max(start, table_edges[source]), min(end, table_edges[source + 1])
            piece = piece_in(start, end, low, high)
            place = piece_in(table_edges[source], table_edges[source + 1], low, high)
            own = _failing_in_piece(masses, row, piece, cubics, source * TABLE_CHANNELS, place)
            failing, first_failing, whole = failing + own[0], first_failing + own[3], whole + own[4]
            if low < leg.speed or not leg.has_critical_size:
                below, below_failing = below + own[1], below_failing + own[2]
            if start >= table_edges[source] or source == 0:
                break
            source -= 1

    if leg.background:
        # Eq. 12: the table leaves out the hazard that every part meets.
        before = math.exp(-leg.background * (flown - 1))
        first_failing, whole = first_failing * before, whole * before * math.exp(-leg.background)
    out[2 * ALL_PARTS], out[2 * ALL_PARTS + 1] = failing, every
    out[2 * BELOW_CRITICAL], out[2 * BELOW_CRITICAL + 1] = below_failing, below
    out[_SURVIVORS_FAILING], out[_SURVIVORS_CARRIED] = first_failing, first_failing + whole


@leaf
def _add_up(reader: Reader, is_corrected: bool, out: Array) -> None:
    snapshot = reader.snapshot
    for population in range(3):
        out[2 * population] = snapshot.past_critical[population]
        out[2 * population + 1] = snapshot.past_critical[population] + snapshot.benign[population]
    for group in range(reader.groups.size):
        for column in range(COLUMNS):
            out[column] += reader.by_group[group, column]
            if is_corrected:
                out[column] += reader.corrections[group, column]


@leaf
def _allowance(reading: Array, share: float) -> AllowedErrors:
    """The errors that are that share of a reading, or of the least that is resolved."""
    carried = abs(reading[_SURVIVORS_CARRIED])
    failing = max(abs(reading[_SURVIVORS_FAILING]), SMALLEST_RESOLVED * carried)
    return AllowedErrors(share * failing, share * carried)


@leaf
def read(reader: Reader, flight: int, out: Array) -> None:
    """Write the reading of one flight to `out`, by column."""
    hazards, snapshot = reader.hazards, reader.snapshot
    for group in range(reader.groups.size):
        for column in range(COLUMNS):
            reader.by_group[group, column] = 0.0
    so_far = 0.0
    for index, cohort in enumerate(snapshot.cohorts):
        leg, own = hazards.legs[snapshot.epoch, cohort.group], reader.by_cohort[index]
        cells = edges_of(leg)
        table = hazards.edges[cells], hazards.tables[table_rows_of(leg)], hazards.bounds[cells]
        negligible = _NEGLIGIBLE * hazards.accuracy.error, so_far
        _against_table(snapshot, cohort, leg, flight - snapshot.flight, table, negligible, own)
        # A cohort's own table may show that its failures are far fewer.
        so_far += 0.0 if cohort.first_epoch != snapshot.epoch else own[_SURVIVORS_FAILING]
        for column in range(COLUMNS):
            reader.by_group[cohort.group, column] += own[column]
    _add_up(reader, False, out)
    reader.space.work[0] += _WORK_PER_CELL * snapshot.edges.size

    # That reading says what is too small to matter. If the cohorts' own tables show that it was
    # much too high, they are made again, more closely.
    for _ in range(4 if reader.with_history.size else 0):
        allowance = _allowance(out, hazards.accuracy.own_error)
        _correct_groups(reader, flight, allowance)
        _add_up(reader, True, out)
        needed = _allowance(out, hazards.accuracy.own_error)
        if 3 * needed.failing >= allowance.failing and 3 * needed.whole >= allowance.whole:
            break


@leaf
def _correct_groups(reader: Reader, flight: int, allowance: AllowedErrors) -> None:
    """Fill in `reader.corrections`. Along a lattice of speeds, most are interpolated (Eq. 13a)."""
    groups, corrections = reader.groups, reader.corrections
    for group in range(groups.size):
        corrections[group, 0] = math.nan
    # Only some of the cohorts come near their share of the error, and their errors partly cancel.
    count = math.sqrt(reader.with_history.size)
    each = AllowedErrors(allowance.failing / count, allowance.whole / count)
    first, step = 0, _LONGEST_STEP
    while first < groups.size:
        even = 1
        while even < 2 * step and first + even + 1 < groups.size:
            if not groups[first + even + 1].follows_on:
                break
            even += 1
        step = min(step, even // 2)
        for group in range(first, first + 2 * step + 1, max(step, 1)):
            if math.isnan(corrections[group, 0]):
                _correct(reader, group, flight, each)
        if step == 0:
            first, step = first + 1, _LONGEST_STEP
        elif step == 1 or _interpolate(reader.by_group, corrections, first, step, allowance):
            first, step = first + 2 * step, min(2 * step, _LONGEST_STEP)
        else:
            step //= 2


@inner
def _interpolate(
    shared: Array, corrections: Array, first: int, step: int, allowance: AllowedErrors
) -> bool:
    """Correct the groups between three that are `step` apart, if a parabola in ln factor serves."""
    last = first + 2 * step
    for is_checked in (False, True):
        for column, allowed in (
            (_SURVIVORS_FAILING, allowance.failing),
            (_SURVIVORS_CARRIED, allowance.whole),
        ):
            total = largest = 0.0
            for group in range(first, last + 1):
                total += abs(shared[group, column])
            for group in range(first, last + 1, step):
                largest = max(largest, abs(corrections[group, column]))
            a = math.log1p(corrections[first, column] / shared[first, column])
            b = math.log1p(corrections[first + step, column] / shared[first + step, column])
            c = math.log1p(corrections[last, column] / shared[last, column])
            is_slight = largest * 2 * step <= 0.1 * allowed and not abs(a + b + c) < math.inf
            if is_slight:
                a = b = c = 0.0
            bend, rise = (a + c) / 2 - b, (c - a) / 2
            error = _BEND_SHARE * abs(bend) + _RISE_SHARE * abs(rise)
            if not (abs(bend) < 1 and error * total * math.exp(max(a, b, c)) <= allowed):
                return False
            for group in range(first + 1, last if is_checked else 0):
                x = (group - first) / step - 1
                if column == _SURVIVORS_FAILING:
                    for other in range(_SURVIVORS_FAILING):
                        corrections[group, other] = 0.0
                if x or not is_slight:
                    factor = math.expm1(b + x * (rise + x * bend))
                    corrections[group, column] = factor * shared[group, column]
    return True


@leaf
def _correct(reader: Reader, group: int, flight: int, allowance: AllowedErrors) -> None:
    """Read a group's cohorts again, against their own tables wherever those are needed."""
    hazards, snapshot, draft = reader.hazards, reader.snapshot, reader.draft
    leg, flown = hazards.legs[snapshot.epoch, group], flight - snapshot.flight
    own, correction = reader.by_cohort[-1], reader.corrections[group]
    for column in range(COLUMNS):
        correction[column] = 0.0
    first, end = reader.first_with_history[group], reader.first_with_history[group + 1]
    for index in reader.with_history[first:end]:
        cohort, time = snapshot.cohorts[index], (snapshot.epoch, flight)
        sizes = reader.sizes[edges_of(cohort)]
        spread = Spread(snapshot.edges[edges_of(cohort)], leg.speed * flown, sizes[:-1])
        cells = own_table(hazards, reader.space, draft, cohort, time, spread, allowance)
        if cells:
            table = draft.edges[: cells + 1], draft.cubics, hazards.bounds[:0]
            _against_table(snapshot, cohort, leg, flown, table, (0.0, 0.0), own)
            for column in range(COLUMNS):
                correction[column] += own[column] - reader.by_cohort[index, column]
