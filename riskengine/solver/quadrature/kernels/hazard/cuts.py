"""The scores of toughness at which the integrands of Eq. 4 are known to jump or bend."""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.hazard.crack import score_of
from riskengine.solver.quadrature.kernels.hazard.strength import (
    FEW_LOAD_ROWS,
    alpha_at,
    cell_at,
    place_in,
)
from riskengine.solver.quadrature.kernels.hazard.workspace import (
    MOST_CUTS,
    Workspace,
)
from riskengine.solver.quadrature.kernels.records import (
    FAR,
    Hazards,
    Row,
)

_FIRST_CUTS = (-6.4, -3.2, 0.0, 3.2)
# Passes that share an interval share its error, so every second level moves those cuts.
_STAGGER = 0.55
# A score beside a jump is moved this far into its interval.
NUDGE = 3e-13


@leaf
def _add_cut(cuts: Array, count: int, score: float, is_jump: bool, reach: float) -> int:
    """Insert a score among the rising `cuts`, if it is in range. Returns their new count."""
    if not abs(score) < reach or count == MOST_CUTS:
        return count
    for index in range(count):
        if abs(cuts[index, 0] - score) < 3 * NUDGE:
            cuts[index, 1] = max(cuts[index, 1], is_jump)
            return count
    index = count
    while index and cuts[index - 1, 0] > score:
        cuts[index, 0], cuts[index, 1] = cuts[index - 1, 0], cuts[index - 1, 1]
        index -= 1
    cuts[index, 0], cuts[index, 1] = score, is_jump
    return count + 1


@leaf
def _onset_score(hazards: Hazards, leg: Row, flight: float) -> float:
    """The score of the toughness that the cutoff stress just breaks, on one flight of a leg."""
    age = leg.age - flight * leg.speed
    cell = hazards.strength_cells[cell_at(hazards.strength_cells, leg, age)]
    alpha = alpha_at(cell, min(place_in(cell, age), 1.0))
    return score_of(hazards.toughness, leg.toughness, leg.cutoff * alpha)


@inner
def find_cuts(
    hazards: Hazards, space: Workspace, legs: int, alpha: float, ceiling: float
) -> tuple[int, float]:
    """Fill in `space.cuts`. Returns their count, and the latest flights that each have a cut."""
    cuts, reach, latest = space.cuts, hazards.accuracy.tail_score, space.path[0]
    count, exact_flights = 0, 1.0
    for score in _FIRST_CUTS:
        count = _add_cut(cuts, count, score + _STAGGER * hazards.accuracy.is_odd, False, reach)
    if latest.toughness >= 0 and latest.flights > 0 and latest.age < 0:
        # The latest flight's hazard bends where the ceiling takes over, and at a table's rows.
        if ceiling < latest.cutoff:
            score = score_of(hazards.toughness, latest.toughness, ceiling * alpha)
            count = _add_cut(cuts, count, score, False, reach)
        if latest.end_load - latest.first_load <= FEW_LOAD_ROWS:
            for row in range(latest.first_load + 1, latest.end_load):
                if hazards.loads[row, 0] < min(ceiling, latest.cutoff):
                    bend = hazards.loads[row, 0] * alpha
                    score = score_of(hazards.toughness, latest.toughness, bend)
                    count = _add_cut(cuts, count, score, False, reach)

    # With a cutoff, the hazard jumps at the toughness that is just exposed on any one flight.
    # Those that stand out are at the ends of each leg and beside each peak of K/σ.
    for index in range(legs):
        leg = space.path[index]
        if leg.toughness < 0 or leg.cutoff >= FAR or leg.flights < 1:
            continue
        score = _onset_score(hazards, leg, 0.0)
        count = _add_cut(cuts, count, score, True, reach)
        count = _add_cut(cuts, count, _onset_score(hazards, leg, leg.flights - 1), True, reach)
        for cell in hazards.strength_cells[leg.first_cell : leg.next_cell + 1]:
            peak = np.floor((leg.age - cell.end) / leg.speed) if cell.ends_at_peak else -1.0
            if 0 <= peak < leg.flights - 1:
                for flight in (peak, peak + 1):
                    count = _add_cut(cuts, count, _onset_score(hazards, leg, flight), True, reach)
        flight = 1.0
        while index == 0 and flight < leg.flights:
            later, score = score, _onset_score(hazards, leg, flight)
            count, exact_flights = _add_cut(cuts, count, score, True, reach), flight
            # About the error of averaging over all the flights before this one.
            jump = leg.cutoff_hazard
            error = jump * (jump + 4 * abs(later - score)) * math.exp(-jump * flight) / 12
            if error < hazards.accuracy.error or flight >= hazards.accuracy.exact_flights:
                break
            flight += 1
    return count, exact_flights
