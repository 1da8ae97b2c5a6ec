"""Cutting the ages into cells of strength, each small enough for its quartics to fit (Eq. 2)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import last_at_most, sample_age
from riskengine.solver.quadrature.kernels.hazard.crack import (
    PartArrays,
    certain_level,
    criteria,
    hazard_at,
    level_of,
    load_row,
    score_of,
    toughness_at,
)
from riskengine.solver.quadrature.kernels.hazard.strength import (
    FEW_LOAD_ROWS,
    alpha_at,
    ceiling_at,
    place_in,
)
from riskengine.solver.quadrature.kernels.records import (
    CORNER,
    FAR,
    FREE_EDGE,
    SMOOTH_EDGE,
    STEP,
    STRENGTH_CELL,
    Accuracy,
    Records,
    Row,
)

Quartic = tuple[float, float, float, float, float]

_ROOT_HALF = math.sqrt(0.5)
_MOST_CELLS = 6000
# Up to this many, each corner of the tables is an edge. Of more, only those that matter are.
_FEW_CORNERS = 80
# Below this level, which is a chance of 1e-16, cells may be wider.
_FAINT_LEVEL = -37.0
# A relative error in strength moves ln λ by up to about this many times as much.
_LEVEL_PER_STRENGTH = 20.0
# K/σ need not be followed closely where toughness gives this many e-folds less than the ceiling.
_NO_BEARING = 20.0
# No cell is cut for a smaller relative error in strength than this.
_ROUNDING = 2e-11


class Exposure(NamedTuple):
    """One kind of part under one factor on stress. Stresses are in the case's unit."""

    stress: float
    """The factor on every stress."""
    fixed_toughness: float
    """The toughness if it is not random, and otherwise infinity."""
    benign_strength: float
    """The strength from which the hazard is too small to follow, or the cutoff if that is lower."""
    onset_strength: float
    """The cutoff, or else the strength at which the hazard becomes large."""
    alpha_step: float
    """The change in ln K/σ over one cell."""
    misfit: float
    """The relative error that is allowed in ln λ."""


@inner
def _exact(part: PartArrays, exposure: Exposure, age: float) -> tuple[float, float]:
    """K/σ and the ceiling at an age, under the factor on stress."""
    alpha, ceiling = criteria(part, age)
    ceiling = min(ceiling, exposure.fixed_toughness / alpha) / exposure.stress
    return alpha * exposure.stress, ceiling


@leaf
def _quartic(a: float, b: float, c: float, d: float, e: float) -> Quartic:
    """The quartic through values at u = −1, −√½, 0, √½ and 1."""
    outer, inner = (a - c + (e - c)) / 2, (b - c + (d - c)) / 2
    cube = (e - a) - (d - b) / _ROOT_HALF
    return c, (e - a) / 2 - cube, 4 * inner - outer, cube, 2 * outer - 4 * inner


@inner
def _fit(part: PartArrays, exposure: Exposure, is_random: bool, cell: Row) -> None:
    start, end = cell.start, cell.end
    a = _exact(part, exposure, sample_age(start, end, -1.0))
    b = _exact(part, exposure, sample_age(start, end, -_ROOT_HALF))
    c = _exact(part, exposure, sample_age(start, end, 0.0))
    d = _exact(part, exposure, sample_age(start, end, _ROOT_HALF))
    e = _exact(part, exposure, sample_age(start, end, 1.0))
    alpha, ceiling = (1e-100, 0.0, 0.0, 0.0, 0.0), (FAR, 0.0, 0.0, 0.0, 0.0)
    if is_random:
        alpha = _quartic(a[0], b[0], c[0], d[0], e[0])
    if c[1] < exposure.benign_strength:
        # Rounding must not lift an end of the cell back over the cutoff.
        top = exposure.benign_strength * (1 - 1e-13)
        ceiling = _quartic(min(a[1], top), b[1], c[1], d[1], min(e[1], top))
    _store(cell, alpha, ceiling)


@leaf
def _store(cell: Row, alpha: Quartic, ceiling: Quartic) -> None:
    cell.alpha0, cell.alpha1, cell.alpha2, cell.alpha3, cell.alpha4 = alpha
    cell.ceiling0, cell.ceiling1, cell.ceiling2, cell.ceiling3, cell.ceiling4 = ceiling


@inner
def _regime(part: PartArrays, exposure: Exposure, loads: Array, leg: Row, age: float) -> int:
    """A number that changes wherever the ceiling's hazard sets in, or has a corner."""
    ceiling = _exact(part, exposure, age)[1]
    if ceiling >= exposure.benign_strength:
        return -1
    is_few = leg.end_load - leg.first_load <= FEW_LOAD_ROWS
    return load_row(loads, leg, ceiling) if is_few else 0


@inner
def _change_of_regime(
    part: PartArrays, exposure: Exposure, loads: Array, leg: Row, cell: Row, corners: Array
) -> tuple[float, int]:
    """An age in a cell at which `_regime` changes, and that edge's kind; or else NaN."""
    before = sample_age(cell.start, cell.end, -1.0)
    first, after = _regime(part, exposure, loads, leg, before), math.nan
    for index in range(corners.size + 4):
        u = (index - corners.size) / 2 - 0.5
        age = corners[index] if index < corners.size else sample_age(cell.start, cell.end, u)
        if age > before and _regime(part, exposure, loads, leg, age) != first:
            after = age
            break
    if math.isnan(after):
        return after, SMOOTH_EDGE
    while True:
        middle = (before + after) / 2
        if middle <= before or middle >= after:
            break
        if _regime(part, exposure, loads, leg, middle) == first:
            before = middle
        else:
            after = middle
    sets_in = first < 0 or _regime(part, exposure, loads, leg, after) < 0
    return after, STEP if sets_in and exposure.benign_strength >= leg.cutoff else CORNER


@inner
def _mean_level(
    exposure: Exposure, loads: Array, toughness: Array, leg: Row, cell: Row, u: float
) -> float:
    """About ln of the mean hazard over toughness."""
    ceiling, certain = ceiling_at(cell, u), certain_level(leg)
    level = min(level_of(loads, leg, ceiling), certain) if ceiling < FAR / 2 else -200.0
    if leg.toughness < 0:
        return level
    return max(level, _level_by_toughness(exposure, loads, toughness, leg, alpha_at(cell, u)))


@inner
def _level_by_toughness(
    exposure: Exposure, loads: Array, toughness: Array, leg: Row, alpha: float
) -> float:
    """The same, as if the part had no ceiling."""
    certain = certain_level(leg)
    onset = min(score_of(toughness, leg.toughness, exposure.onset_strength * alpha), 0.0)
    best = min(level_of(loads, leg, exposure.onset_strength), certain) - onset**2 / 2
    for step in range(-26, 1):
        strength = toughness_at(toughness, leg.toughness, step / 2) / alpha
        if strength < leg.cutoff:
            best = max(best, min(level_of(loads, leg, strength), certain) - step * step / 8)
    return best


@inner
def _worst_misfit(
    part: PartArrays, exposure: Exposure, is_random: bool, cell: Row, corners: Array
) -> tuple[float, float]:
    """The quartics' largest relative error, and the corner at which it is largest, or NaN."""
    worst, at_corners, where = 0.0, 0.0, math.nan
    for index in range(corners.size + 2):
        u = 0.38 if index == corners.size else -0.92
        age = corners[index] if index < corners.size else sample_age(cell.start, cell.end, u)
        alpha, ceiling = _exact(part, exposure, age)
        u = place_in(cell, age)
        error = abs(alpha_at(cell, u) / alpha - 1) if is_random else 0.0
        if cell.ceiling0 < FAR / 2:
            error = max(error, abs(ceiling_at(cell, u) - ceiling) / exposure.onset_strength)
        worst = max(worst, error)
        if index < corners.size and error > at_corners:
            at_corners, where = error, age
    return worst, where


@inner
def _turning_point(cell: Row, least_change: float) -> float:
    """The u at which K/σ or the ceiling turns back by over `least_change` of itself, or NaN."""
    for which in range(2):
        first = alpha_at(cell, -1.0) if which else ceiling_at(cell, -1.0)
        last = alpha_at(cell, 1.0) if which else ceiling_at(cell, 1.0)
        best, best_u, step = 0.0, 0.0, 0.125
        for _ in range(9):
            centre = best_u
            for index in range(-7, 8):
                u = min(max(centre + index * step, -1.0), 1.0)
                value = alpha_at(cell, u) if which else ceiling_at(cell, u)
                beyond = max(value - max(first, last), min(first, last) - value)
                if beyond > best:
                    best, best_u = beyond, u
            if best <= 0:
                break
            step /= 7
        if best > least_change * abs(first):
            return best_u
    return math.nan


@inner
def _where_to_cut(
    part: PartArrays,
    exposure: Exposure,
    loads: Array,
    toughness: Array,
    leg: Row,
    accuracy: Accuracy,
    cell: Row,
    corners: Array,
    has_free_edge: bool,
) -> tuple[float, int]:
    """An age at which a fitted cell must be cut, and that edge's kind; or else NaN."""
    first = last_at_most(corners, 0, corners.size, sample_age(cell.start, cell.end, -1.0)) + 1
    end = last_at_most(corners, 0, corners.size, sample_age(cell.start, cell.end, 1.0)) + 1
    inside, width = corners[first:end], cell.end - cell.start
    if inside.size and corners.size <= _FEW_CORNERS:
        return inside[inside.size // 2], CORNER
    age, kind = _change_of_regime(part, exposure, loads, leg, cell, inside)
    if not math.isnan(age):
        return age, kind

    left = _mean_level(exposure, loads, toughness, leg, cell, -1.0)
    middle = _mean_level(exposure, loads, toughness, leg, cell, 0.0)
    right = _mean_level(exposure, loads, toughness, leg, cell, 1.0)
    level, is_random = max(left, middle, right), leg.toughness >= 0
    ease = 1 + (max(_FAINT_LEVEL - level, 0.0) / 5) ** 2
    allowed = max(exposure.misfit / _LEVEL_PER_STRENGTH, _ROUNDING) * ease**3
    misfit, corner = _worst_misfit(part, exposure, is_random, cell, inside)
    if is_random and allowed < misfit < 0.01:
        alpha = 1.02 * max(alpha_at(cell, -1.0), alpha_at(cell, 1.0))
        if _level_by_toughness(exposure, loads, toughness, leg, alpha) < level - _NO_BEARING:
            misfit, corner = _worst_misfit(part, exposure, False, cell, inside)
    if level < accuracy.least_level and (misfit < 0.01 or not inside.size):
        return math.nan, SMOOTH_EDGE
    if misfit > allowed and not math.isnan(corner):
        return corner, CORNER
    turn = _turning_point(cell, allowed)
    if abs(turn) < 0.999 and misfit <= allowed:
        return cell.start + width * (1 + turn) / 2, SMOOTH_EDGE

    parts = 2 * max(abs(left - middle), abs(middle - right)) / accuracy.table_e_folds
    # Where only a toughness next to 0 can fail, the hazard no longer follows K/σ.
    if is_random and abs(right - left) > 0.1:
        change = abs(math.log(alpha_at(cell, 1.0) / alpha_at(cell, -1.0)))
        parts = max(parts, min(change / exposure.alpha_step, 3 * parts))
    # Passes that share a cell share its error, so every second level cuts more, and elsewhere.
    if accuracy.is_odd and not has_free_edge:
        parts *= 2
    count = math.ceil(min(max(parts / ease, (misfit / allowed) ** 0.2), 64.0))
    if count < 2:
        return math.nan, SMOOTH_EDGE
    before = count // 2 + (0.07 if accuracy.is_odd else 0.0)
    return cell.start + width * before / count, FREE_EDGE


@kernel
def strength_cells(
    part: PartArrays,
    exposure: Exposure,
    loads: Array,
    toughness: Array,
    legs: Records,
    accuracy: Accuracy,
    marks: tuple[Array, Integers, Array],
) -> Records:
    """The `STRENGTH_CELL`s of the one leg in `legs`. It sets its `background` and `exact_flights`.

    `marks` are the rising ages that must be edges, which end at 0; the kind of each; and the ages
    of all the corners of the part's tables, with one before the first mark.
    """
    leg, (edges, kinds, corners) = legs[0], marks
    cells = np.empty(_MOST_CELLS + 2 * edges.size + 200, STRENGTH_CELL)
    # The ends of the cells that are still to do, with the youngest on top.
    ends, end_kinds = np.empty(cells.size), np.empty(cells.size, np.int64)
    waiting = edges.size - 1
    for index in range(waiting):
        ends[index], end_kinds[index] = edges[waiting - index], kinds[waiting - index]
    count, start, opens_with = 1, edges[0], SMOOTH_EDGE
    while waiting:
        cell = cells[count]
        cell.start, cell.end, cell.opens_with = start, ends[waiting - 1], opens_with
        _fit(part, exposure, leg.toughness >= 0, cell)
        if cell.end - start > 1e-5 + 1e-12 * abs(start) and count + waiting < _MOST_CELLS:
            is_free = opens_with == FREE_EDGE or end_kinds[waiting - 1] == FREE_EDGE
            cut, kind = _where_to_cut(
                part, exposure, loads, toughness, leg, accuracy, cell, corners, is_free
            )
            if start < cut < cell.end:
                ends[waiting], end_kinds[waiting] = cut, kind
                waiting += 1
                continue
        waiting -= 1
        count, start, opens_with = count + 1, cell.end, end_kinds[waiting]

    first = _start_with_a_constant_cell(exposure, loads, toughness, leg, accuracy, cells, count)
    _link_cells(loads, leg, accuracy, cells[first:count])
    return cells[first:count].copy()


@inner
def _start_with_a_constant_cell(
    exposure: Exposure,
    loads: Array,
    toughness: Array,
    leg: Row,
    accuracy: Accuracy,
    cells: Records,
    count: int,
) -> int:
    """Put one cell in place of all the young ones that have no hazard. Returns its index."""
    first = 0
    while first < count - 1:
        cell = cells[first + 1]
        left = _mean_level(exposure, loads, toughness, leg, cell, -1.0)
        if (
            max(left, _mean_level(exposure, loads, toughness, leg, cell, 1.0))
            > accuracy.least_level
        ):
            break
        first += 1
    alpha, ceiling = 1e-100, FAR
    if first == 0:
        alpha, ceiling = alpha_at(cells[1], -1.0), ceiling_at(cells[1], -1.0)
    cell = cells[first]
    cell.end = cells[first + 1].start if first < count - 1 else 0.0
    cell.start, cell.opens_with = -FAR, SMOOTH_EDGE
    _store(cell, (alpha, 0.0, 0.0, 0.0, 0.0), (ceiling, 0.0, 0.0, 0.0, 0.0))
    return first


@inner
def _link_cells(loads: Array, leg: Row, accuracy: Accuracy, cells: Records) -> None:
    """Fill in what each cell must know of the others, and what the leg must know of them all."""
    highest_alpha, lowest_ceiling, highest_ceiling, exact_flights = 0.0, FAR, 0.0, 1.0
    for index in range(cells.size):
        cell = cells[index]
        first, last = alpha_at(cell, -1.0), alpha_at(cell, 1.0)
        highest_alpha = max(highest_alpha, first, last)
        lowest_ceiling = min(lowest_ceiling, ceiling_at(cell, -1.0), ceiling_at(cell, 1.0))
        highest_ceiling = max(highest_ceiling, ceiling_at(cell, -1.0), ceiling_at(cell, 1.0))
        cell.highest_alpha, cell.lowest_ceiling = highest_alpha, lowest_ceiling
        cell.ends_at_peak = 0
        if index + 1 == cells.size:
            break
        later = cells[index + 1]
        following = alpha_at(later, -1.0)
        is_jump = abs(following / last - 1) > 1e-4 and index > 0
        if is_jump or (last >= first and alpha_at(later, 1.0) < following):
            cell.ends_at_peak = 1
        if later.opens_with == STEP:
            before = hazard_at(loads, leg, ceiling_at(cell, 1.0))
            jump = abs(hazard_at(loads, leg, ceiling_at(later, -1.0)) - before)
            # At a step in K/σ, some toughness always meets a jump of the worst size.
            exact_flights = max(exact_flights, _exact_flights(0.5 if is_jump else jump, accuracy))
    leg.background = hazard_at(loads, leg, highest_ceiling)
    leg.exact_flights = int(exact_flights)


@leaf
def _exact_flights(jump: float, accuracy: Accuracy) -> float:
    """The flights after a jump in λ until Eq. 6's error, λ²/24 of the survivors, is small."""
    excess = jump * jump / (24 * accuracy.error)
    if excess <= 1:
        return 1.0
    return min(math.log(excess) / jump + 2, accuracy.exact_flights)
