"""The means of Eq. 4 on evenly spaced scores of toughness, where the hazard is smooth (Eq. 4a).

Under a Gumbel load with no cutoff, the integrands are smooth in the score, and the trapezoid rule
converges very fast. The same scores then serve every age and speed. So the hazard is integrated
over each cell of strength once, and many scores are worked on at a time. Wherever the rule cannot
show that it is accurate, `toughness.py` chooses the scores itself.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import exp_pair, inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import last_at_most
from riskengine.solver.quadrature.kernels.hazard.crack import toughness_at
from riskengine.solver.quadrature.kernels.hazard.flights import FATAL
from riskengine.solver.quadrature.kernels.hazard.strength import (
    alpha_at,
    ceiling_at,
    cell_at,
    place_in,
)
from riskengine.solver.quadrature.kernels.records import (
    BREAKS,
    BREAKS_FIRST,
    BROKEN,
    CERTAIN,
    COMMON_HAZARD,
    FAR,
    STEP,
    WHOLE,
    Hazards,
    Records,
    Row,
)

# The first two rows of `Hazards.lattice`: the rule's weights, and the same with alternate signs.
WEIGHTS, ALTERNATING, FIRST_TOUGHNESS = range(3)
# The rows of the room to work in, after the four integrands.
_BEFORE, _LATEST, LATTICE_ROWS = 4, 5, 6
_GAUSS = math.sqrt(0.6)
# The sum over flights is taken as an integral only while ln λ changes by less than this in one.
_STEEPEST = 0.4
_LOG_CERTAIN = math.log(CERTAIN)


@inner
def _add_hazard(
    loads: Array, toughness: Array, leg: Row, cell: Row, age: float, weight: float, out: Array
) -> None:
    """Add `weight` times λ at one age, less the background, to `out` for each toughness."""
    u, row = place_in(cell, age), leg.first_load
    slope, start = loads[row, 2], loads[row, 1] - loads[row, 2] * loads[row, 0]
    levels = slope / alpha_at(cell, u), start, start + slope * ceiling_at(cell, u)
    _add_exponentials(toughness, levels, weight, leg.background, out)


@leaf
def _add_exponentials(
    toughness: Array, levels: tuple[float, float, float], weight: float, less: float, out: Array
) -> None:
    slope, start, least = levels
    for index in range(out.size):
        level = min(max(start + slope * toughness[index], least), _LOG_CERTAIN)
        out[index] += weight * (exp_pair(level)[0] - less)


@leaf
def _add_integral(
    loads: Array,
    toughness: Array,
    leg: Row,
    cell: Row,
    ages: tuple[float, float, float],
    out: Array,
) -> None:
    """Add ∫ λ over some ages of one cell, by Gauss's three nodes. `ages` ends with a factor."""
    low, high, factor = ages
    middle, half = (low + high) / 2, (high - low) / 2
    if cell.start <= -FAR:
        # The first cell is constant, and often has no hazard.
        if cell.alpha0 > 1e-100 or cell.ceiling0 < FAR:
            _add_hazard(loads, toughness, leg, cell, cell.end, 2 * half * factor, out)
        return
    for node in range(-1, 2):
        weight = half * factor * (5 / 9 if node else 8 / 9)
        _add_hazard(loads, toughness, leg, cell, middle + node * _GAUSS * half, weight, out)


@kernel
def lattice_of(toughness: Array, scores: Array) -> Array:
    """`Hazards.lattice`, for evenly spaced scores and then an infinite toughness."""
    lattice, total = np.zeros((FIRST_TOUGHNESS + toughness.shape[0], scores.size + 1)), 0.0
    for score in scores:
        total += math.exp(-score * score / 2)
    for index, score in enumerate(scores):
        weight = lattice[WEIGHTS, index] = math.exp(-score * score / 2) / total
        lattice[ALTERNATING, index] = weight if index % 2 else -weight
        for row in range(toughness.shape[0]):
            lattice[FIRST_TOUGHNESS + row, index] = toughness_at(toughness, row, score)
    for row in range(toughness.shape[0]):
        lattice[FIRST_TOUGHNESS + row, scores.size] = 1e200
    return lattice


@kernel
def integrated_hazards(loads: Array, lattice: Array, cells: Records, legs: Records) -> Array:
    """`Hazards.integrals`, for one leg of each set of strength cells. It sets their `is_smooth`."""
    integrals = np.zeros((cells.size + 1, lattice.shape[1]))
    for leg in legs:
        for index in range(leg.first_cell + 1, leg.end_cell):
            if cells[index].opens_with == STEP:
                leg.is_smooth = 0
        for index in range(leg.first_cell + 1, leg.end_cell - 1 if leg.is_smooth else 0):
            cell, out = cells[index], integrals[index + 1]
            for score in range(out.size):
                out[score] = integrals[index, score]
            toughness = lattice[FIRST_TOUGHNESS + leg.toughness]
            _add_integral(loads, toughness, leg, cell, (cell.start, cell.end, 1.0), out)
    return integrals


@leaf
def _is_gentle(loads: Array, leg: Row, cell: Row, age: float) -> bool:
    """Whether λ changes little enough in the flight before an age for its sum to be an integral."""
    if cell.start <= -FAR:
        return True
    now, before = place_in(cell, age), place_in(cell, age - leg.speed)
    slope = loads[leg.first_load, 2]
    # The strength at which λ is 1e-5 stands for those of the parts that matter.
    strength = loads[leg.first_load, 0] + (-11.5 - loads[leg.first_load, 1]) / slope
    change = strength * abs(alpha_at(cell, now) / alpha_at(cell, before) - 1)
    change = max(change, abs(ceiling_at(cell, now) - ceiling_at(cell, before)))
    return bool(-slope * change < _STEEPEST and now - before < 1)


@inner
def _add_flights(hazards: Hazards, leg: Row, first_flight: float, out: Array) -> bool:
    """Add a leg's sum of λ from `first_flight` back (Eq. 4b). Returns whether that is accurate."""
    loads, cells, speed = hazards.loads, hazards.strength_cells, leg.speed
    toughness, per_flight = hazards.lattice[FIRST_TOUGHNESS + leg.toughness], 1 / speed
    high, low = leg.age - (first_flight - 0.5) * speed, leg.age - (leg.flights - 0.5) * speed
    if leg.flights <= first_flight:
        return True
    last, first = cell_at(cells, leg, high), cell_at(cells, leg, low)
    for index, age, sign in ((last, high, -1.0), (first, low, 1.0)):
        cell = cells[index]
        if not _is_gentle(loads, leg, cell, age):
            return False
        if index > leg.first_cell:
            # The slope of λ at each end corrects the midpoint rule.
            _add_hazard(loads, toughness, leg, cell, age + speed / 2, sign / 24, out)
            _add_hazard(loads, toughness, leg, cell, age - speed / 2, -sign / 24, out)
    if first == last:
        # The width is taken from the count of flights, since ages may be too large to subtract.
        factor = (leg.flights - first_flight) / (high - low) if high > low else math.nan
        _add_integral(loads, toughness, leg, cells[last], (low, high, factor), out)
        return high - low > 1e-6 * abs(high)
    _add_integral(loads, toughness, leg, cells[first], (low, cells[first].end, per_flight), out)
    _add_integral(loads, toughness, leg, cells[last], (cells[last].start, high, per_flight), out)
    _add_difference(hazards.integrals[last], hazards.integrals[first + 1], per_flight, out)
    return True


@leaf
def _add_difference(later: Array, earlier: Array, factor: float, out: Array) -> None:
    for index in range(out.size):
        out[index] += (later[index] - earlier[index]) * factor


@leaf
def _put_integrands(room: Array, background: float, is_fatal: bool) -> None:
    before, latest = room[_BEFORE], room[_LATEST]
    breaks, first, whole, broken = room[BREAKS], room[BREAKS_FIRST], room[WHOLE], room[BROKEN]
    # The tables leave the background out of survival, but not out of the flight's own risk.
    fixed, fixed_less_1 = (0.0, -1.0) if is_fatal else exp_pair(-background)
    scale = 0.0 if is_fatal else 1.0
    for index in range(before.size):
        kept, kept_less_1 = exp_pair(-latest[index])
        breaks[index] = -(fixed_less_1 + fixed * kept_less_1)
        whole[index], broken[index] = scale * kept, 1 - scale - scale * kept_less_1
    for index in range(before.size):
        survived, survived_less_1 = exp_pair(-max(before[index], 0.0))
        first[index], whole[index] = survived * breaks[index], survived * whole[index]
        broken[index] = survived * broken[index] - survived_less_1


@leaf
def _two_sums(lattice: Array, values: Array) -> tuple[float, float]:
    weights, alternating, total, difference = lattice[WEIGHTS], lattice[ALTERNATING], 0.0, 0.0
    for index in range(values.size):
        total += weights[index] * values[index]
        difference += alternating[index] * values[index]
    return total, difference


@inner
def means_on_lattice(
    hazards: Hazards, path: Records, room: Array, floors: Array, out: Array
) -> bool:
    """Write a table's channels to `out`, for a path whose ages are set. Returns whether it could.

    Errors under `floors`, by mean, do not matter.
    """
    latest, lattice, accuracy = path[0], hazards.lattice, hazards.accuracy
    for leg in path:
        if not leg.is_smooth:
            return False
    for index in range(room.shape[1]):
        room[_BEFORE, index] = room[_LATEST, index] = 0.0
    for index in range(path.size):
        if not _add_flights(hazards, path[index], 0.0 if index else 1.0, room[_BEFORE]):
            return False
    cell = hazards.strength_cells[cell_at(hazards.strength_cells, latest, latest.age)]
    toughness, is_fatal = lattice[FIRST_TOUGHNESS + latest.toughness], latest.age >= 0
    if latest.flights < 1:
        return False
    if not is_fatal:
        _add_hazard(hazards.loads, toughness, latest, cell, latest.age, 1.0, room[_LATEST])
    _put_integrands(room, latest.background, is_fatal)

    # The rule does not see the corner at which the ceiling takes over from toughness. Its error
    # there is at most an eighth of the step to the weaker score beside it.
    u, end = min(place_in(cell, latest.age), 1.0), toughness.size - 1
    corner = last_at_most(toughness, 0, end, ceiling_at(cell, u) * alpha_at(cell, u))
    for mean in range(4):
        total, difference = _two_sums(lattice, room[mean])
        # Every second score gives an error of `difference`, and all of them about its square.
        error = difference * difference / (total + 1e-300)
        if 0 < corner < end - 1:
            step = abs(room[mean, corner - 1] - room[mean, corner])
            error += lattice[WEIGHTS, corner] * step / 16
        if not error <= accuracy.error * total + floors[mean]:
            return False
        out[mean] = total
    # The last score is an infinite toughness, which meets only the hazard that all parts share.
    common = max(room[_BEFORE, end], 0.0) + room[_LATEST, end]
    out[COMMON_HAZARD] = FATAL if is_fatal else min(common, FATAL)
    return True
