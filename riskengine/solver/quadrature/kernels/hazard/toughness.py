"""The means over toughness of Eq. 4, for one part's path to one age.

They are integrals over the normal score of toughness. A tougher part never has a higher hazard, so
an interval's two ends bound all that lies between them, and most intervals need nothing more. The
interval with the largest error is cut, if the integrands are known to jump or bend in it.
Otherwise it is sampled by Lobatto's five-point rule, or halved. That goes on until every error is
small.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from riskengine.core.jit import exp_pair, inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import mapped
from riskengine.solver.quadrature.kernels.hazard.crack import hazard_at, toughness_at
from riskengine.solver.quadrature.kernels.hazard.cuts import NUDGE, find_cuts
from riskengine.solver.quadrature.kernels.hazard.flights import (
    FATAL,
    begin_blocks,
    summed_hazard,
)
from riskengine.solver.quadrature.kernels.hazard.lattice import means_on_lattice
from riskengine.solver.quadrature.kernels.hazard.strength import (
    alpha_at,
    ceiling_at,
    cell_at,
    place_in,
)
from riskengine.solver.quadrature.kernels.hazard.workspace import (
    MEANS,
    MOST_INTERVALS,
    MOST_POINTS,
    Workspace,
)
from riskengine.solver.quadrature.kernels.records import (
    BREAKS,
    BREAKS_FIRST,
    BROKEN,
    CERTAIN,
    COMMON_HAZARD,
    FAR,
    WHOLE,
    Hazards,
)

# Further columns of a point: its score, the chance of having survived the earlier flights, and the
# cumulative hazard with the latest flight's.
_SCORE, _SURVIVED, _THROUGH = 4, 5, 6
# The widest interval of scores that one rule is tried on, over the root of a table's e-folds.
_WIDEST = 1.15
_LOBATTO = math.sqrt(3 / 7)
_LOBATTO_WEIGHTS = (1 / 20, 49 / 180, 16 / 45, 49 / 180, 1 / 20)
# Survival that rises this many times between two nodes may hide a spike of first failures.
_STEEP = 30.0
# The share of a floor on errors that each interval may use. Their errors mostly have one sign.
_FLOOR_SHARE = 0.03
# Two sums that are 0 for a parabola: Lobatto's rule less Simpson's, and a twentieth of the cubic
# term. One alone may be small by chance.
_EVEN_CHECK = (1 / 20 - 1 / 6, 49 / 180, 16 / 45 - 4 / 6, 49 / 180, 1 / 20 - 1 / 6)
_ODD_CHECK = (-7 / 160, 7 / 160 / _LOBATTO, 0.0, -7 / 160 / _LOBATTO, 7 / 160)
# The rule's relative error is taken as this many times their squares. On an exponential it is 0.005
# times, and it is more under the narrow loads of tests/solver/quadrature/test_toughness.py.
_RULE_GAIN = 0.3


class _Flight(NamedTuple):
    """The latest flight of a path."""

    legs: int
    alpha: float
    ceiling: float
    is_fatal: bool
    exact_flights: float


@inner
def means_at(
    hazards: Hazards,
    space: Workspace,
    legs: int,
    age: float,
    is_point: bool,
    out: Array,
) -> None:
    """Write a table's channels to `out`, for the flight that ends at `age`.

    The path is the first `legs` of `space.path`, whose `flights` are set. A part that `is_point`
    has exactly this age. Otherwise, steps in the hazard are averaged over nearby ages (Eq. 6).
    """
    path, cells = space.path[:legs], hazards.strength_cells
    latest = path[0]
    if age >= latest.speed and latest.flights > 1:
        out[BREAKS], out[BREAKS_FIRST], out[WHOLE], out[BROKEN] = 1.0, 0.0, 0.0, 1.0
        out[COMMON_HAZARD] = FATAL
        return
    for index in range(legs):
        leg = path[index]
        leg.age = age
        if index + 1 < legs:
            age -= leg.flights * leg.speed
            age = mapped(hazards.new_ages, hazards.old_ages, leg.first_knot, leg.end_knot, age)

    if latest.is_smooth and means_on_lattice(hazards, path, space.on_lattice, space.floors, out):
        space.work[0] += 1 + 2 * legs
    else:
        is_random, room = False, space.blocks.size // space.path.size
        for index in range(legs):
            path[index].averages_steps = not is_point
            begin_blocks(cells, path[index], 0.0 if index else 1.0, index * room)
            is_random = is_random or path[index].toughness >= 0
        cell = cells[cell_at(cells, latest, latest.age)]
        u = min(place_in(cell, latest.age), 1.0)
        alpha, ceiling = alpha_at(cell, u), ceiling_at(cell, u)
        cuts, exact_flights = 0, 1.0
        if is_random:
            cuts, exact_flights = find_cuts(hazards, space, legs, alpha, ceiling)
        if latest.flights < 1:
            alpha, ceiling = 1e-300, FAR
        flight = _Flight(legs, alpha, ceiling, latest.age >= 0, exact_flights)
        _integrate(hazards, space, flight, cuts, out)
    # These two add up to 1, and the smaller is the more accurate.
    if out[BROKEN] < out[WHOLE]:
        out[WHOLE] = 1 - out[BROKEN]
    else:
        out[BROKEN] = 1 - out[WHOLE]


@leaf
def _sample(hazards: Hazards, space: Workspace, flight: _Flight, row: Array) -> None:
    """Fill in a row of `points`, whose score is set."""
    loads, score, before, latest = hazards.loads, row[_SCORE], 0.0, 0.0
    for index in range(flight.legs):
        leg = space.path[index]
        toughness = toughness_at(hazards.toughness, leg.toughness if score < FAR else -1, score)
        if index == 0:
            latest = hazard_at(loads, leg, min(toughness / flight.alpha, flight.ceiling))
        if before < FATAL:
            before += summed_hazard(
                loads,
                hazards.strength_cells,
                space.blocks,
                leg,
                toughness,
                flight.exact_flights if index == 0 else 0.0,
                hazards.accuracy,
            )
    through = before + max(latest - space.path[0].background, 0.0)
    if flight.is_fatal:
        latest = through = CERTAIN
    survived = exp_pair(-before)[0] if before < FATAL else 0.0
    whole, lost = exp_pair(-through) if through < FATAL else (0.0, -1.0)
    row[BREAKS], row[WHOLE], row[BROKEN] = -exp_pair(-latest)[1], whole, -lost
    row[BREAKS_FIRST], row[_SURVIVED], row[_THROUGH] = survived * row[BREAKS], survived, through


@leaf
def _density(score: float) -> float:
    return exp_pair(-score * score / 2)[0] * (1 / math.sqrt(2 * math.pi))


@leaf
def _probability(low: float, high: float) -> float:
    """The chance of a standard normal score between two values."""
    if high - low < 1e-4:
        return _density((low + high) / 2) * (high - low)
    if low + high > 0:
        low, high = -high, -low
    return (math.erfc(-high * math.sqrt(0.5)) - math.erfc(-low * math.sqrt(0.5))) / 2


@leaf
def _bound(space: Workspace, interval: int, left: int, right: int) -> None:
    """Make an interval between two points, with the integrals that those alone imply."""
    weak, tough, sums = space.points[left], space.points[right], space.sums[interval]
    space.intervals[interval, 0], space.intervals[interval, 1] = left, right
    space.intervals[interval, 2] = -1
    mass = _probability(weak[_SCORE], tough[_SCORE])
    is_wide = tough[_SCORE] - weak[_SCORE] > 10 * NUDGE
    for mean in range(MEANS):
        low, high = min(weak[mean], tough[mean]), max(weak[mean], tough[mean])
        if mean == BREAKS_FIRST:
            low, high = weak[_SURVIVED] * tough[BREAKS], tough[_SURVIVED] * weak[BREAKS]
        # An integrand that differs so much between the ends is mostly near its lower bound.
        sums[mean] = mass * (low + 0.2 * (high - low))
        sums[MEANS + mean] = 0.8 * mass * abs(high - low) if is_wide else 0.0


@leaf
def _apply_rule(space: Workspace, interval: int, first_inner: int) -> None:
    """An interval's integrals by Lobatto's rule. Its three inner points start at `first_inner`."""
    left, right = space.intervals[interval, 0], space.intervals[interval, 1]
    space.intervals[interval, 2] = first_inner + 1
    points, sums = space.points, space.sums[interval]
    rows = (left, first_inner, first_inner + 1, first_inner + 2, right)
    width = points[right, _SCORE] - points[left, _SCORE]
    densities, hidden = space.densities, 0.0
    for node in range(5):
        row = points[rows[node]]
        densities[node] = width * _density(row[_SCORE])
        if node and row[_SURVIVED] > _STEEP * points[rows[node - 1], _SURVIVED]:
            hidden += 0.05 * densities[node] * row[_SURVIVED] * points[rows[node - 1], BREAKS]
    for mean in range(MEANS):
        total = even = odd = 0.0
        for node in range(5):
            value = densities[node] * points[rows[node], mean]
            total += _LOBATTO_WEIGHTS[node] * value
            even, odd = even + _EVEN_CHECK[node] * value, odd + _ODD_CHECK[node] * value
        sums[mean] = total
        sums[MEANS + mean] = _RULE_GAIN * (even * even + odd * odd) / (total + 1e-300)
    sums[MEANS + BREAKS_FIRST] += hidden


@leaf
def _worst_interval(space: Workspace, intervals: int, error: float) -> int:
    """Add up `space.totals`. Returns the interval of largest error, or −1 if all are small."""
    worst, largest = -1, 1.0
    for mean in range(MEANS):
        total = 0.0
        for interval in range(intervals):
            total += space.sums[interval, mean]
        space.totals[mean] = total
        allowed = error * total + _FLOOR_SHARE * space.floors[mean]
        for interval in range(intervals):
            if space.sums[interval, MEANS + mean] > largest * allowed:
                worst, largest = interval, space.sums[interval, MEANS + mean] / allowed
    return worst


@leaf
def _middle_cut(cuts: Array, low: float, high: float) -> int:
    """The cut that is nearest to the middle of an interval, or −1 if none is inside it."""
    best, distance = -1, (high - low) / 2 - 2 * NUDGE
    for cut in range(cuts.shape[0]):
        if abs(cuts[cut, 0] - (low + high) / 2) < distance:
            best, distance = cut, abs(cuts[cut, 0] - (low + high) / 2)
    return best


@leaf
def _choose_scores(space: Workspace, cuts: int, interval: int, used: int, widest: float) -> int:
    """Set the scores of the points that an interval needs next. Returns their count.

    It needs none to be halved after a rule, one to be cut or halved, two to be cut at a jump, and
    three for a rule.
    """
    left, right, middle = space.intervals[interval]
    low, high, new = space.points[left, _SCORE], space.points[right, _SCORE], space.points[used:]
    if middle >= 0:
        return 0
    cut = _middle_cut(space.cuts[:cuts], low, high)
    if cut >= 0 and space.cuts[cut, 1]:
        new[0, _SCORE], new[1, _SCORE] = space.cuts[cut, 0] - NUDGE, space.cuts[cut, 0] + NUDGE
        return 2
    if cut >= 0 or high - low > widest:
        new[0, _SCORE] = space.cuts[cut, 0] if cut >= 0 else (low + high) / 2
        return 1
    for node in range(3):
        new[node, _SCORE] = (low + high + (node - 1) * _LOBATTO * (high - low)) / 2
    return 3


@inner
def _integrate(hazards: Hazards, space: Workspace, flight: _Flight, cuts: int, out: Array) -> None:
    """Write the means to `out`. With no `cuts`, toughness is fixed, and one sample gives them."""
    points, accuracy = space.points, hazards.accuracy
    # An infinite toughness gives the hazard that all parts share.
    points[0, _SCORE], points[1, _SCORE] = math.inf, -accuracy.tail_score
    points[2, _SCORE] = accuracy.tail_score
    widest = _WIDEST * math.sqrt(accuracy.table_e_folds)
    used, new, intervals, worst = 0, 3 if cuts else 1, 0, 0
    while worst >= 0 and used + new + 3 < MOST_POINTS and intervals < MOST_INTERVALS:
        for point in range(used, used + new):
            _sample(hazards, space, flight, points[point])
        if not cuts:
            break
        left, right, middle = space.intervals[worst]
        if intervals and new == 3:
            _apply_rule(space, worst, used)
        elif intervals:
            _bound(space, worst, left, used if new else middle)
            _bound(space, intervals, used + new - 1 if new else middle, right)
            intervals += 1
        else:
            _bound(space, 0, 1, 2)
            intervals = 1
        used += new
        worst = _worst_interval(space, intervals, accuracy.error)
        new = _choose_scores(space, cuts, worst, used, widest) if worst >= 0 else 0
    for mean in range(MEANS):
        out[mean] = space.totals[mean] if cuts else points[0, mean]
    out[COMMON_HAZARD] = min(points[0, _THROUGH], FATAL)
    space.work[0] += used + 2
