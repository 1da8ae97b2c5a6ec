"""The error of a panel: five knots, with a quartic in ln risk through them (Eqs. 18 and 19).

A panel's `values` are by `FINE` and the like, by knot, and by curve. After the curves comes the
mass below the critical size. The coarse pass's are NaN on a knot where it has not been read.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.totals import SMALLEST_RESOLVED

KNOTS = 5
# The curves: E[p]; that among parts below the critical size; E[S(n−1) p]; that over E[S(n−1)];
# and E[S(n−1)] itself.
LINCOLN, BELOW_CRITICAL_RISK, FIRST_FAILURES, FREUDENTHAL, SURVIVING = range(5)
CURVES = 5

# The terms of Eq. 19. tests/solver/test_properties.py and validation/checks/error_estimate.py
# hold the true error to their sum.
# The true error is at most this many times the difference between the passes, provided that it
# falls by a factor of 1.6 or more from one pass to the next.
CHANGE_FACTOR = 1.7
# Two passes can agree by chance, so the misfit is never stated as less than this share of the
# tolerance.
LEAST_ERROR = 0.3
# The misfit of a loose panel, in tolerances: at first, and once reading has proved costly.
LOOSE_MISFIT, ROUGH_MISFIT = 2.5, 8.0
# A panel that meets the tolerance states up to this many times the error of Eq. 19.
MARGIN = 2.5
# A difference that misses the tolerance has not settled, so it counts this many times more.
_UNSETTLED_FACTOR = 2.0
# Passes that differ by this share give no bound, unless both are under `_NEGLIGIBLE_RISK`.
_NO_AGREEMENT, _NEGLIGIBLE_RISK = 0.3, 1e-13

# A lone corner or step makes an error of up to this many times the differences that show it.
# tests/solver/quadrature/test_interpolation.py moves one through every flight of a panel.
CORNER_FACTOR = 3.4
# The last difference between two passes is taken as at least the one before, over this.
_FASTEST_FALL = 16
# A panel's values are those of the two passes, and ln of what its parent's quartic foretold.
FINE, COARSE, FORETOLD = range(3)

# With this much bend in ln risk from knot to knot, the risk stays within 11% of the highest knot.
_MOST_BEND = 0.8


class Query(NamedTuple):
    """What to read of the flights after one stop."""

    roots: Integers
    """Rows of the first and last flight of each panel to start from."""
    earlier_changes: Array
    """By root: the difference between the two passes before these, or 0."""
    is_asked: Integers
    """By curve: 1 if it must meet the tolerance."""
    tolerance: float
    left_out: float
    """A bound on the mass that the passes leave out."""
    has_all_parts: bool
    """Whether the plan holds all of a case's parts. If not, no curve is a ratio."""
    work_before_loose: float
    """After this much work on one root, panels are left *loose*, to be refined if they are needed.
    Work is counted in scores of toughness sampled."""
    most_work: float
    """After this much, only gross misfits are followed up."""
    tails: float = 0.0
    """The part of `left_out` that longer tails would take in."""


@leaf
def logs_of(values: Array, curve: int) -> tuple[float, float, float, float, float]:
    """ln of one curve at a panel's knots. `values` is by knot and curve."""
    a, b, c, d, e = values[:, curve]
    least = max(1e-9 * max(a, b, c, d, e), 1e-300)
    a, b, c = math.log(max(a, least)), math.log(max(b, least)), math.log(max(c, least))
    return a, b, c, math.log(max(d, least)), math.log(max(e, least))


@inner
def _misfit(knots: Integers, values: Array, curve: int, tolerance: float, most: float) -> float:
    """A curve's relative error between a panel's knots, even if it has a corner or a step there.

    `most` is a bound on it that is known already.
    """
    x1, x2 = float(knots[1] - knots[0]), float(knots[2] - knots[0])
    x3, x4 = float(knots[3] - knots[0]), float(knots[4] - knots[0])
    if x4 < KNOTS:
        return 0.0
    y0, y1, y2, y3, y4 = logs_of(values[FINE], curve)
    # Newton's divided differences, of the first order to the fourth.
    a, b = (y1 - y0) / x1, (y2 - y1) / (x2 - x1)
    c, d = (y3 - y2) / (x3 - x2), (y4 - y3) / (x4 - x3)
    a, b, c = (b - a) / x2, (c - b) / (x3 - x1), (d - c) / (x4 - x2)
    bend = 2 * max(abs(a), abs(b), abs(c)) * (x4 / 4) ** 2
    a, b = (b - a) / x3, (c - b) / (x4 - x1)
    # How far the cubic through the other four misses the middle knot. A corner can leave that
    # small by chance, but not the third difference as well.
    fourth = abs(b - a) / x4 * x2 * (x2 - x1) * (x3 - x2) * (x4 - x2)
    misfit = CORNER_FACTOR * max(2 * fourth, abs(a + b) / 2 * (x4 / 4) ** 3)
    # A smooth curve has a third difference too. It is told from a corner by how well the panel
    # that this is half of foretold the two new knots.
    surprise = max(abs(y1 - values[FORETOLD, 1, curve]), abs(y3 - values[FORETOLD, 3, curve]))
    if surprise < math.inf:
        misfit = min(misfit, CORNER_FACTOR * max(2 * fourth, 1.2 * surprise))
    misfit = max(min(misfit, most), bend / _MOST_BEND * LEAST_ERROR * tolerance)
    return min(misfit, 1.0) * min(math.exp(max(y0, y1, y2, y3, y4)) / SMALLEST_RESOLVED, 1.0)


@inner
def put_misfits(knots: Integers, values: Array, query: Query, most: Array, out: Array) -> float:
    """Write each curve's `_misfit` to `out`. Returns the largest of those that are asked for."""
    worst = 0.0
    for curve in range(CURVES):
        out[curve] = _misfit(knots, values, curve, query.tolerance, most[curve])
        if query.is_asked[curve]:
            worst = max(worst, out[curve])
    return worst


@leaf
def _change(values: Array, curve: int) -> tuple[float, float]:
    """The largest relative difference between two passes on a panel, and their highest value."""
    change = highest = 0.0
    for knot in range(KNOTS):
        a = values[FINE, knot, curve]
        b = a if math.isnan(values[COARSE, knot, 0]) else values[COARSE, knot, curve]
        change = max(change, abs(a - b) / max(min(a, 1.0), SMALLEST_RESOLVED), -a / 1e-16)
        highest = max(highest, abs(a), abs(b))
    return change, highest


@inner
def largest_change(values: Array, query: Query) -> float:
    """The largest relative difference between the passes, on any curve that is asked for."""
    worst = 0.0
    for curve in range(CURVES):
        if query.is_asked[curve]:
            worst = max(worst, _change(values, curve)[0])
    return worst


@inner
def put_errors(
    values: Array, misfits: Array, query: Query, floors: tuple[float, float], errors: Array
) -> None:
    """Eq. 19: write a panel's relative and absolute errors to `errors`, by curve.

    `floors` is the difference between the last two passes, or 0, and the least misfit to state.
    """
    (earlier_change, least), tolerance = floors, query.tolerance
    for curve in range(CURVES):
        (change, highest), misfit = _change(values, curve), misfits[curve]
        relative = CHANGE_FACTOR * max(change, min(earlier_change / _FASTEST_FALL, tolerance))
        absolute = query.left_out
        if query.has_all_parts and curve in (BELOW_CRITICAL_RISK, FREUDENTHAL):
            for knot in range(KNOTS):
                carried = values[FINE, knot, SURVIVING if curve == FREUDENTHAL else CURVES]
                absolute = max(absolute, query.left_out / max(carried, query.left_out))
        if relative > tolerance:
            relative *= _UNSETTLED_FACTOR
        if change > _NO_AGREEMENT and highest > SMALLEST_RESOLVED:
            absolute += 1.0 if highest > _NEGLIGIBLE_RISK else 100 * highest
        if misfit > ROUGH_MISFIT * tolerance:
            # A panel that was left rough may hide a step, which can lift any flight to its highest.
            absolute += highest * min(2 * misfit, 1.0)
        errors[curve, 0] = relative + max(misfit, least)
        errors[curve, 1] = absolute if least < 1 and errors[curve, 0] < math.inf else 1.0


@inner
def is_met(values: Array, errors: Array, query: Query) -> bool:
    """Whether every curve that is asked for meets the tolerance on a panel."""
    for curve in range(CURVES):
        lowest = 1.0
        for knot in range(KNOTS):
            lowest = min(lowest, max(values[curve, knot], SMALLEST_RESOLVED))
        if query.is_asked[curve] and errors[curve, 0] + errors[curve, 1] / lowest > query.tolerance:
            return False
    return True


@inner
def widen_errors(values: Array, errors: Array, tolerance: float) -> None:
    """Add `MARGIN` to a panel's relative errors, as far as the tolerance has room for it.

    `values` is by curve and knot. Eq. 19 can fall a little short, where corners hide each other
    or both passes err alike.
    """
    for curve in range(CURVES):
        lowest = 1.0
        for knot in range(KNOTS):
            lowest = min(lowest, max(values[curve, knot], SMALLEST_RESOLVED))
        room = 0.98 * tolerance - 1.3 * errors[curve, 1] / lowest
        errors[curve, 0] = max(errors[curve, 0], min(MARGIN * errors[curve, 0], room))


@kernel
def judge(knots: Integers, values: Array, query: Query, least: float) -> tuple[Array, Array, Array]:
    """For panels that have been read elsewhere: their errors, misfits and changes, as in `cover`.

    `values` is by panel first. `least` is the least misfit to state.
    """
    errors, by_curve = np.empty((len(knots), CURVES, 2)), np.empty(CURVES)
    misfits, changes, no_bounds = np.empty(len(knots)), np.empty(len(knots)), np.ones(CURVES)
    for panel in range(len(knots)):
        misfits[panel] = put_misfits(knots[panel], values[panel], query, no_bounds, by_curve)
        put_errors(values[panel], by_curve, query, (0.0, least), errors[panel])
        changes[panel] = largest_change(values[panel], query)
    return errors, misfits, changes
