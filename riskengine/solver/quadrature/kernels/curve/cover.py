"""Choosing the flights to read between two stops: a panel is halved until it is smooth (Eq. 18)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import helper, inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.curve.corrections import read
from riskengine.solver.quadrature.kernels.curve.panels import (
    BELOW_CRITICAL_RISK,
    CHANGE_FACTOR,
    COARSE,
    CORNER_FACTOR,
    CURVES,
    FINE,
    FIRST_FAILURES,
    FORETOLD,
    FREUDENTHAL,
    KNOTS,
    LEAST_ERROR,
    LINCOLN,
    LOOSE_MISFIT,
    ROUGH_MISFIT,
    SURVIVING,
    Query,
    is_met,
    largest_change,
    logs_of,
    put_errors,
    put_misfits,
    widen_errors,
)
from riskengine.solver.quadrature.kernels.curve.reading import COLUMNS, Reader, new_reader
from riskengine.solver.quadrature.kernels.curve.spikes import may_hide, spikes_of
from riskengine.solver.quadrature.kernels.records import Hazards, Records, Snapshot
from riskengine.solver.totals import ALL_PARTS, BELOW_CRITICAL, SMALLEST_RESOLVED, SURVIVORS

# What becomes of a panel: it misses the tolerance, meets it, or has had all the work that it may.
MISSES, MEETS, OUT_OF_WORK = range(3)

# A panel's misfit may take up to this share of the tolerance, if the passes' difference leaves it.
_MOST_MISFIT = 0.75
# After this many times the work that leaves panels loose, they may have `ROUGH_MISFIT`.
_WORK_BEFORE_ROUGH = 1.5
# A panel with this misfit is halved even when few readings are left.
_GROSS_MISFIT = 0.3
# The misfit of both halves of a panel is at most this many times its worst forecast of their new
# knots. tests/solver/quadrature/test_interpolation.py holds the first to that, for a corner or a
# step anywhere. The second is for random speeds, under which the risk has neither.
SURPRISE_FACTOR, _SMOOTH_SURPRISE_FACTOR = 3.8, 0.8
# The coarse pass is read on every knot of a panel of up to this many flights, and else on three.
_FEW_FLIGHTS = 16
_DEEPEST = 40

_Found = tuple[Integers, Array, Array, Array, Integers]


class _Waiting(NamedTuple):
    """The panels that are still to do, with the earliest on top."""

    knots: Integers
    values: Array
    """By panel; by `FINE` and the like; by knot; and by curve. They are NaN until they are read."""
    surprises: Array
    """By panel and curve: the worst forecast, in ln, of the panel that it is half of."""


@kernel
def cover(
    fine: tuple[Hazards, Snapshot],
    coarse: tuple[Hazards, Snapshot],
    groups: tuple[Records, Records],
    query: Query,
) -> _Found:
    """The panels that cover the query's roots: as `Panels`, but last `MISSES` or the like."""
    readers = new_reader(fine[0], fine[1], groups[0]), new_reader(coarse[0], coarse[1], groups[1])
    spikes = spikes_of(fine[0], fine[1], groups[0], query.roots[-1, 1])
    factor = _SMOOTH_SURPRISE_FACTOR if _are_smoothed(fine[1], groups[0]) else SURPRISE_FACTOR
    waiting = _Waiting(
        np.empty((_DEEPEST, KNOTS), np.int64),
        np.empty((_DEEPEST, 3, KNOTS, CURVES + 1)),
        np.empty((_DEEPEST, CURVES)),
    )
    masses, misfits, most_misfits = np.empty(COLUMNS), np.empty(CURVES), np.empty(CURVES)
    out, count = _new_panels(16), 0
    for root in range(query.roots.shape[0]):
        _start_root(waiting, query.roots, root)
        top, work = 0, _read_knots(readers[FINE], waiting, 0, FINE, query, masses)
        while top >= 0:
            knots, values = waiting.knots[top], waiting.values[top]
            for curve in range(CURVES):
                most_misfits[curve] = factor * waiting.surprises[top, curve]
            misfit = put_misfits(knots, values, query, most_misfits, misfits)
            least = _least_misfit(query, work)
            is_out_of_work = least >= _GROSS_MISFIT
            if _is_lost_in_tails(values[FINE], query):
                least = max(least, _GROSS_MISFIT)
            is_kept = least == 1 or not may_hide(spikes, knots, values[FINE], query, least)
            if is_kept and misfit > max(least, _MOST_MISFIT * query.tolerance):
                # Too rough to keep, unless what is known of the coarse pass shows it to be noise.
                is_kept = misfit <= _allowed_misfit(largest_change(values, query), query.tolerance)
            if is_kept:
                work += _read_knots(readers[COARSE], waiting, top, COARSE, query, masses)
                change = largest_change(values, query)
                is_kept = misfit <= max(least, _allowed_misfit(change, query.tolerance))
            if is_kept:
                if count == out[3].size:
                    out = _with_more_room(out)
                earlier, closest = query.earlier_changes[root], LEAST_ERROR * query.tolerance
                if least < _GROSS_MISFIT and not may_hide(
                    spikes, knots, values[FINE], query, closest
                ):
                    least = closest  # Its own misfit then says all that there is to say.
                _keep(knots, values, misfits, query, (earlier, least), out, count)
                if is_out_of_work and out[4][count] == MISSES:
                    out[4][count] = OUT_OF_WORK
                count, top = count + 1, top - 1
                continue
            _halve(waiting, top)
            for half in (top, top + 1):
                work += _read_knots(readers[FINE], waiting, half, FINE, query, masses)
            _put_surprises(waiting, top)
            top += 1
    return out[0][:count], out[1][:count], out[2][:count], out[3][:count], out[4][:count]


@leaf
def _are_smoothed(snapshot: Snapshot, groups: Records) -> bool:
    """Whether every part's speed is summed on a lattice, so that the risk has no corners."""
    count = 0
    for cohort in snapshot.cohorts:
        count += groups[cohort.group].is_smoothed
    return count == snapshot.cohorts.size


@leaf
def _least_misfit(query: Query, work: float) -> float:
    """The misfit that is stated at the least, and so needs no halving, after so much work."""
    if work > query.most_work:
        return _GROSS_MISFIT if work < 2 * query.most_work else 1.0
    if work > _WORK_BEFORE_ROUGH * query.work_before_loose:
        return min(ROUGH_MISFIT * query.tolerance, _GROSS_MISFIT / 2)
    return query.tolerance * (LEAST_ERROR if work <= query.work_before_loose else LOOSE_MISFIT)


@leaf
def _is_lost_in_tails(values: Array, query: Query) -> bool:
    """Whether the passes leave out too much for any knot of a panel to meet the tolerance."""
    highest = SMALLEST_RESOLVED
    for knot in range(KNOTS):
        highest = max(highest, values[knot, FIRST_FAILURES])
    return bool(query.is_asked[FIRST_FAILURES] and query.tails > query.tolerance * highest)


@leaf
def _allowed_misfit(change: float, tolerance: float) -> float:
    """The misfit that is worth no more halving, where the passes differ by `change`."""
    left = tolerance - CHANGE_FACTOR * change
    if left < LEAST_ERROR * tolerance:
        # Where the passes disagree, the roughness may be theirs and not the risk's.
        return min(2 * CORNER_FACTOR * change, _GROSS_MISFIT)
    return min(0.95 * left, _MOST_MISFIT * tolerance)


@inner
def _read_knots(
    reader: Reader, waiting: _Waiting, panel: int, which: int, query: Query, masses: Array
) -> float:
    """Read one pass on the knots of a panel that still need it. Returns the work that it took."""
    knots, values, work = waiting.knots[panel], waiting.values[panel, which], 0.0
    is_wide = knots[-1] - knots[0] > _FEW_FLIGHTS
    for knot in range(0, KNOTS, 2 if which == COARSE and is_wide else 1):
        if knot and knots[knot] == knots[knot - 1]:
            _copy_curves(values[knot - 1], values[knot])
        elif math.isnan(values[knot, 0]):
            reader.space.work[0] = 0.0
            read(reader, knots[knot], masses)
            _put_curves(masses, query, values[knot])
            # A root's first knot may be known from the root before, or may not.
            work += reader.space.work[0] if knot else 0.0
    return work


@leaf
def _put_curves(masses: Array, query: Query, out: Array) -> None:
    """Write each curve's value in a reading to `out`, and after them the mass below critical."""
    below, surviving = masses[2 * BELOW_CRITICAL + 1], masses[2 * SURVIVORS + 1]
    out[LINCOLN], out[FIRST_FAILURES] = masses[2 * ALL_PARTS], masses[2 * SURVIVORS]
    out[SURVIVING], out[CURVES] = surviving, below
    out[BELOW_CRITICAL_RISK], out[FREUDENTHAL] = masses[2 * BELOW_CRITICAL], masses[2 * SURVIVORS]
    if query.has_all_parts:
        # Where no part is left to condition on, the risk is given as 1.
        out[BELOW_CRITICAL_RISK] = (
            out[BELOW_CRITICAL_RISK] / below if below > query.left_out else 1.0
        )
        out[FREUDENTHAL] = out[FREUDENTHAL] / surviving if surviving > query.left_out else 1.0


@inner
def _keep(
    knots: Integers,
    values: Array,
    misfits: Array,
    query: Query,
    floors: tuple[float, float],
    out: _Found,
    count: int,
) -> None:
    """Make a panel the next one of `out`. `floors` are those of `put_errors`."""
    for knot in range(KNOTS):
        out[0][count, knot] = knots[knot]
        for curve in range(CURVES):
            value = values[FINE, knot, curve]
            # A value within rounding of 1 becomes 1, and so does a NaN, if there ever is one.
            out[1][count, curve, knot] = max(value, 0.0) if value < 1 - 1e-14 else 1.0
    put_errors(values, misfits, query, floors, out[2][count])
    out[3][count] = largest_change(values, query)
    out[4][count] = MEETS if is_met(out[1][count], out[2][count], query) else MISSES
    widen_errors(out[1][count], out[2][count], query.tolerance)


@helper
def _new_panels(count: int) -> _Found:
    return (
        np.empty((count, KNOTS), np.int64),
        np.empty((count, CURVES, KNOTS)),
        np.empty((count, CURVES, 2)),
        np.empty(count),
        np.empty(count, np.int64),
    )


@helper
def _with_more_room(
    old: _Found,
) -> _Found:
    new = _new_panels(4 * old[3].size)
    for panel in range(old[3].size):
        new[3][panel], new[4][panel] = old[3][panel], old[4][panel]
        for knot in range(KNOTS):
            new[0][panel, knot] = old[0][panel, knot]
        for curve in range(CURVES):
            for knot in range(KNOTS):
                new[1][panel, curve, knot] = old[1][panel, curve, knot]
            for part in range(2):
                new[2][panel, curve, part] = old[2][panel, curve, part]
    return new


@leaf
def _copy_curves(source: Array, target: Array) -> None:
    for curve in range(CURVES + 1):
        target[curve] = source[curve]


@inner
def _copy_knot(source: Array, source_knot: int, target: Array, target_knot: int) -> None:
    for which in (FINE, COARSE):
        _copy_curves(source[which, source_knot], target[which, target_knot])


@leaf
def _add_quarters(knots: Integers, values: Array) -> None:
    """Put a panel's second and fourth knots between the others, as not yet read."""
    for knot in (1, 3):
        knots[knot] = (knots[knot - 1] + knots[knot + 1]) // 2
        values[FINE, knot, 0] = values[COARSE, knot, 0] = math.nan


@inner
def _start_root(waiting: _Waiting, roots: Integers, root: int) -> None:
    """Make a root the panel to do. Its place still holds the last panel of the root before."""
    knots, values = waiting.knots[0], waiting.values[0]
    first, last = roots[root, 0], roots[root, 1]
    knots[0], knots[2], knots[4] = first, (first + last) // 2, last
    follows_on = root > 0 and roots[root - 1, 1] == first
    _copy_knot(values, KNOTS - 1, values, 0)
    for knot in range(2 if follows_on else 0, KNOTS, 2):
        values[FINE, knot, 0] = values[COARSE, knot, 0] = math.nan
    _add_quarters(knots, values)
    for curve in range(CURVES):
        values[FORETOLD, 1, curve] = values[FORETOLD, 3, curve] = math.inf
        waiting.surprises[0, curve] = math.inf


@inner
def _halve(waiting: _Waiting, top: int) -> None:
    """Replace the top panel by its later half, and put its earlier half on top of that."""
    knots, values = waiting.knots, waiting.values
    parent = knots[top]
    for curve in range(CURVES):
        logs = logs_of(values[top, FINE], curve)
        for gap in range(KNOTS - 1):
            flight, foretold = (parent[gap] + parent[gap + 1]) // 2, 0.0
            for knot in range(KNOTS):
                above = below = 1.0
                for other in range(KNOTS):
                    if other != knot:
                        above *= flight - parent[other]
                        below *= parent[knot] - parent[other]
                foretold += logs[knot] * above / below
            values[top + 1 - gap // 2, FORETOLD, 1 + 2 * (gap % 2), curve] = foretold
    for knot in range(3):
        knots[top + 1, 2 * knot] = knots[top, knot]
        _copy_knot(values[top], knot, values[top + 1], 2 * knot)
    for knot in range(2):
        knots[top, 2 * knot] = knots[top, 2 + knot]
        _copy_knot(values[top], 2 + knot, values[top], 2 * knot)
    for half in (top, top + 1):
        _add_quarters(knots[half], values[half])


@inner
def _put_surprises(waiting: _Waiting, top: int) -> None:
    """Give the halves at `top` and above it the worst forecast of their four new knots."""
    for curve in range(CURVES):
        worst = 0.0
        for half in (top, top + 1):
            values = waiting.values[half]
            logs = logs_of(values[FINE], curve)
            for knot in (1, 3):
                worst = max(worst, abs(logs[knot] - values[FORETOLD, knot, curve]))
        waiting.surprises[top, curve] = waiting.surprises[top + 1, curve] = worst
