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
from riskengine.solver.quadrature.kernels.history import (
    Spread,
    has_own_history,
    own_table,
)
from riskengine.solver.quadrature.kernels.ratios import AllowedErrors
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
_WORK_PER_CELL = 0.02
# This share of the error that is allowed goes to the cohorts in proportion to their readings.
_SHARE_BY_READING = 0.3
# Every one in this many cohorts is read first, to show early on what is too small to matter.
_STRIDE = 7
_SIZE = 3
_SURVIVORS_FAILING, _SURVIVORS_CARRIED = 2 * SURVIVORS, 2 * SURVIVORS + 1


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


class _Shares(NamedTuple):
    """How the error that is allowed in a reading is shared among the cohorts."""

    even: float
    """The share of each. They add up to more than 1, since few cohorts come near theirs."""
    shared_failing: float
    """The first failures of all cohorts, by their shared tables."""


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
def _against_table(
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
    out[_SURVIVORS_FAILING] = earlier * (total_of(first_failing) + chance * safe[SURVIVORS])
    left = earlier * math.exp(-leg.background) if leg.background else 1.0
    out[_SURVIVORS_CARRIED] = out[_SURVIVORS_FAILING] + left * (total_of(whole) + safe[SURVIVORS])


@leaf
def _add_up(reader: Reader, is_corrected: bool, out: Array) -> None:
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
    so_far, flown = 0.0, flight - snapshot.flight
    for first in range(_STRIDE):
        for index in range(first, snapshot.cohorts.size, _STRIDE):
            cohort, own = snapshot.cohorts[index], reader.by_cohort[index]
            leg = hazards.legs[snapshot.epoch, cohort.group]
            cells = edges_of(leg)
            table = hazards.edges[cells], hazards.tables[table_rows_of(leg)], hazards.bounds[cells]
            negligible = _NEGLIGIBLE * hazards.accuracy.error, so_far
            _against_table(reader, cohort, leg, flown, table, negligible, own)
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
    shared_failing = 1e-300
    for group in range(groups.size):
        shared_failing += abs(reader.by_group[group, _SURVIVORS_FAILING])
    shares = _Shares(reader.with_history.size**-0.8, shared_failing)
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
                _correct(reader, group, flight, allowance, shares)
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
def _correct(
    reader: Reader, group: int, flight: int, allowance: AllowedErrors, shares: _Shares
) -> None:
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
        # Besides its even share of the error, a cohort gets one in proportion to its reading.
        failing = abs(reader.by_cohort[index, _SURVIVORS_FAILING]) / shares.shared_failing
        share = shares.even + _SHARE_BY_READING * min(failing, 1.0)
        allowed = AllowedErrors(share * allowance.failing, shares.even * allowance.whole)
        cells = own_table(hazards, reader.space, draft, cohort, time, spread, allowed)
        if cells:
            table = draft.edges[: cells + 1], draft.cubics, hazards.bounds[:0]
            _against_table(reader, cohort, leg, flown, table, (0.0, 0.0), own)
            for column in range(COLUMNS):
                correction[column] += own[column] - reader.by_cohort[index, column]
