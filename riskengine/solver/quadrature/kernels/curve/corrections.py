"""A flight's reading, corrected for the cohorts that have a history of their own (Eq. 13a)."""

from __future__ import annotations

import math
from typing import NamedTuple

from riskengine.core.jit import inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    edges_of,
)
from riskengine.solver.quadrature.kernels.curve.reading import (
    COLUMNS,
    SURVIVORS_CARRIED,
    SURVIVORS_FAILING,
    Reader,
    add_up,
    against_table,
    read_shared,
)
from riskengine.solver.quadrature.kernels.hazard.history import (
    Spread,
    own_table,
)
from riskengine.solver.quadrature.kernels.hazard.ratios import AllowedErrors
from riskengine.solver.totals import SMALLEST_RESOLVED

# Corrections are interpolated between groups up to this many apart. The error of that is taken as
# these shares of the parabola's bend and rise.
_LONGEST_STEP, _BEND_SHARE, _RISE_SHARE = 8, 0.2, 0.003
# This share of the error that is allowed goes to the cohorts in proportion to their readings.
_SHARE_BY_READING = 0.3


class _Shares(NamedTuple):
    """How the error that is allowed in a reading is shared among the cohorts."""

    even: float
    """The share of each. They add up to more than 1, since few cohorts come near theirs."""
    shared_failing: float
    """The first failures of all cohorts, by their shared tables."""


@leaf
def _allowance(reading: Array, share: float) -> AllowedErrors:
    """The errors that are that share of a reading, or of the least that is resolved."""
    carried = abs(reading[SURVIVORS_CARRIED])
    failing = max(abs(reading[SURVIVORS_FAILING]), SMALLEST_RESOLVED * carried)
    return AllowedErrors(share * failing, share * carried)


@leaf
def read(reader: Reader, flight: int, out: Array) -> None:
    """Write the reading of one flight to `out`, by column."""
    hazards = reader.hazards
    read_shared(reader, flight, out)
    # That reading says what is too small to matter. If the cohorts' own tables show that it was
    # much too high, they are made again, more closely.
    allowance = _allowance(out, hazards.accuracy.own_error)
    for _ in range(4 if reader.with_history.size else 0):
        _correct_groups(reader, flight, allowance)
        add_up(reader, True, out)
        needed = _allowance(out, hazards.accuracy.own_error)
        if 3 * needed.failing >= allowance.failing and 3 * needed.whole >= allowance.whole:
            break
        allowance = AllowedErrors(
            min(needed.failing, allowance.failing), min(needed.whole, allowance.whole)
        )


@leaf
def _correct_groups(reader: Reader, flight: int, allowance: AllowedErrors) -> None:
    """Fill in `reader.corrections`. Along a lattice of speeds, most are interpolated (Eq. 13a)."""
    groups, corrections = reader.groups, reader.corrections
    for group in range(groups.size):
        corrections[group, 0] = math.nan
    shared_failing = 1e-300
    for group in range(groups.size):
        shared_failing += abs(reader.by_group[group, SURVIVORS_FAILING])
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
            (SURVIVORS_FAILING, allowance.failing),
            (SURVIVORS_CARRIED, allowance.whole),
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
                if column == SURVIVORS_FAILING:
                    for other in range(SURVIVORS_FAILING):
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
        failing = abs(reader.by_cohort[index, SURVIVORS_FAILING]) / shares.shared_failing
        share = shares.even + _SHARE_BY_READING * min(failing, 1.0)
        allowed = AllowedErrors(share * allowance.failing, shares.even * allowance.whole)
        cells = own_table(hazards, reader.space, draft, cohort, time, spread, allowed)
        if cells:
            table = draft.edges[: cells + 1], draft.cubics, hazards.bounds[:0]
            against_table(reader, cohort, leg, flown, table, (0.0, 0.0), own)
            for column in range(COLUMNS):
                correction[column] += own[column] - reader.by_cohort[index, column]
