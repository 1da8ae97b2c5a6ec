"""One lane on one cell: its hazard there, and the failures on a cell of many flights."""

from __future__ import annotations

import math
from typing import NamedTuple

from riskengine.core.jit import exp_pair, inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    NODE,
    Triple,
    add,
    from_nodes,
    node_weight,
    value_at,
    widened,
)
from riskengine.solver.quadrature.kernels.physics import (
    CERTAIN,
    Load,
    certain_level,
    hazard_of,
    level_of,
)

# The table's channels, for the flight that ends at an age: the chance that it fails a part, the
# chance that it is the first to, and the chance of having survived those before it.
FAILS, FAILS_FIRST, SURVIVED = range(3)
_LARGE_HAZARD = 0.25
_BLOCK_FLIGHTS = 32.0
NONE: Triple = (0.0, 0.0, 0.0)


class Cell(NamedTuple):
    """One lane on one cell."""

    toughness: float
    alpha: Triple
    ceiling: Triple
    flights: float
    least_level: float
    e_folds: float  # The most that a level may change between the outer nodes of one step.
    faded: float  # −ln survival from which it adds little beside the tougher lanes.


@leaf
def _level(load: Load, cell: Cell, u: float) -> float:
    alpha = max(value_at(cell.alpha, u), 1e-100)
    return level_of(load, min(cell.toughness / alpha, value_at(cell.ceiling, u)))


@leaf
def _is_gentle(load: Load, cell: Cell, levels: Triple) -> bool:
    """Whether three nodes can follow these levels, or nothing between them matters."""
    low, high = min(levels[0], levels[1], levels[2]), max(levels[0], levels[1], levels[2])
    margin = 0.2 * (high - low)
    is_moot = high + margin < cell.least_level or low - margin >= certain_level(load)
    return high - low <= cell.e_folds or is_moot


@leaf
def _exposed(cell: Cell, cutoff: float) -> tuple[float, float, float, float]:
    """The two stretches of u, either perhaps empty, on which fracture is below the cutoff."""
    a, b = 1.5 * cell.alpha[2], cell.alpha[1]
    c = cell.alpha[0] - 0.5 * cell.alpha[2] - cell.toughness / cutoff
    square = b * b - 4 * a * c
    if square <= 0:
        return (-1.0, 1.0, 1.0, 1.0) if c > 0 else (1.0, 1.0, 1.0, 1.0)
    q = -0.5 * (b + math.copysign(math.sqrt(square), b))
    one, other = c / q, q / a if a else math.copysign(2.0, q)
    low, high = min(max(min(one, other), -1.0), 1.0), min(max(one, other, -1.0), 1.0)
    return (-1.0, low, high, 1.0) if a >= 0 else (low, high, 1.0, 1.0)


@inner
def _next_step(load: Load, cell: Cell, low: float, half: float) -> tuple[float, Triple]:
    """The half-width, at most `half`, of a gentle step from `low`, and λ at its nodes."""
    while True:
        centre, reach = low + half, NODE * half
        levels = (
            _level(load, cell, centre - reach),
            _level(load, cell, centre),
            _level(load, cell, centre + reach),
        )
        if half < 1e-9 or _is_gentle(load, cell, levels):
            first, second = hazard_of(load, levels[0]), hazard_of(load, levels[1])
            return half, (first, second, hazard_of(load, levels[2]))
        half /= 2


@leaf
def _chances(hazards: Triple) -> Triple:
    a, b, c = hazards
    if a + b + c < 1e-4:
        return a * (1 - a * (0.5 - a / 6)), b * (1 - b * (0.5 - b / 6)), c * (1 - c * (0.5 - c / 6))
    return -exp_pair(-hazards[0])[1], -exp_pair(-hazards[1])[1], -exp_pair(-hazards[2])[1]


@inner
def _rough_chance(load: Load, cell: Cell, low: float, high: float) -> tuple[Triple, float]:
    """What a stretch adds to the cell's chance of failing, and to its mean λ."""
    c0 = c1 = c2 = mean = 0.0
    half = (high - low) / 2
    while high - low > 1e-12:
        half, hazards = _next_step(load, cell, low, min(half, (high - low) / 2))
        p = _chances(hazards)
        piece = widened(from_nodes(p[0], p[1], p[2]), low + half, half)
        c0, c1, c2 = c0 + half * piece[0], c1 + half * piece[1], c2 + half * piece[2]
        mean += half * from_nodes(hazards[0], hazards[1], hazards[2])[0]
        low, half = low + 2 * half, 2 * half
    return (c0, c1, c2), mean


@leaf
def _integral(c: Triple, u: float) -> float:
    """The share of a cell's width times the mean of `c` up to u."""
    return (c[0] * (u + 1) + (c[1] + c[2] * u) * (u * u - 1) / 2) / 2


@inner
def smooth(
    hazards: Triple, p: Triple, flights: float, spent: float
) -> tuple[Triple, Triple, float]:
    """First failures and survival across a gentle stretch, and −ln survival at its end."""
    c, per_u = from_nodes(hazards[0], hazards[1], hazards[2]), 2 / (12 * flights)
    k0 = 1 - min(max((c[1] - 3 * NODE * c[2]) * per_u, -0.3), 0.3)
    k1 = 1 - min(max(c[1] * per_u, -0.3), 0.3)
    k2 = 1 - min(max((c[1] + 3 * NODE * c[2]) * per_u, -0.3), 0.3)
    rate = from_nodes(k0 * hazards[0], k1 * hazards[1], k2 * hazards[2])
    s0 = exp_pair(-spent - flights * max(_integral(rate, -NODE), 0.0))[0] * k0
    s1 = exp_pair(-spent - flights * max(_integral(rate, 0.0), 0.0))[0] * k1
    s2 = exp_pair(-spent - flights * _integral(rate, NODE))[0] * k2
    fails = from_nodes(s0 * hazards[0], s1 * hazards[1], s2 * hazards[2])
    survived = from_nodes(
        s0 * (hazards[0] + 1e-300) / (p[0] + 1e-300),
        s1 * (hazards[1] + 1e-300) / (p[1] + 1e-300),
        s2 * (hazards[2] + 1e-300) / (p[2] + 1e-300),
    )
    return fails, survived, spent + flights * rate[0]


@leaf
def may_smooth(hazards: Triple, flights: float, spent: float, cell: Cell) -> bool:
    most = max(hazards[0], hazards[1], hazards[2])
    is_slow = most <= _LARGE_HAZARD or (spent > cell.faded and most < 3)
    return is_slow and most * flights <= cell.e_folds * (1 + spent / 3)


@inner
def _stepwise(
    load: Load, cell: Cell, low: float, high: float, spent: float, lean: float, out: Array
) -> float:
    """Follow a stretch flight by flight, at several phases. `lean` is the λ just before it."""
    parts = int(16 / cell.e_folds**2) + 1
    left = whole = 0.0
    for index in range(3 * parts):
        phase = (index // 3 + 0.5 + (index % 3 - 1) * NODE / 2) / parts
        share = node_weight(index % 3) / parts * math.exp((0.5 - phase) * lean)
        whole += share
        alive, u = share * math.exp(-spent) / (1 + lean * lean / 24), low + 2 * phase / cell.flights
        least = share * math.exp(-min(cell.faded + 5, 140.0))
        while u < high and alive > least:
            kept, lost = exp_pair(-hazard_of(load, _level(load, cell, u)))
            point = widened((alive / cell.flights, 0.0, 0.0), u, 0.0)
            add(out, 0, FAILS_FIRST, -lost, point)
            add(out, 0, SURVIVED, 1.0, point)
            alive, u = alive * kept, u + 2 / cell.flights
        left += alive
    return -math.log(max(left * (1 + lean * lean / 24) / whole, 1e-300))


@inner
def rough_survival(
    load: Load, cell: Cell, low: float, high: float, spent: float, most: float, out: Array
) -> float:
    """Add a stretch's first failures and survival to `out`, and return −ln survival after it."""
    half, lean = (high - low) / 2, 0.0 if low > -1 else min(spent, _LARGE_HAZARD)
    onset = hazard_of(load, _level(load, cell, low))
    lean = min(lean, onset)
    if low > -1 and onset <= _LARGE_HAZARD:
        # Whole flights put off the failures after a step by a twelfth of λ.
        wait = min(onset / 12 / cell.flights, half)
        add(out, 0, SURVIVED, wait * math.exp(-spent), widened((1.0, 0.0, 0.0), low + wait, wait))
        low += 2 * wait
    while high - low > 1e-12 and spent < most:
        half, hazards = _next_step(load, cell, low, min(half, (high - low) / 2))
        flights = half * cell.flights
        if may_smooth(hazards, flights, spent, cell):
            fails, survived, spent = smooth(hazards, _chances(hazards), flights, spent)
            add(out, 0, FAILS_FIRST, half, widened(fails, low + half, half))
            add(out, 0, SURVIVED, half, widened(survived, low + half, half))
            low, half, lean = low + 2 * half, 2 * half, min(hazards[2], spent)
        elif flights > 2 and (
            spent > cell.faded or min(hazards[0], hazards[2]) < _LARGE_HAZARD / 2
        ):
            half /= 2
        else:
            end = min(low + 2 * _BLOCK_FLIGHTS / cell.flights, high)
            spent = _stepwise(load, cell, low, end, spent, lean, out)
            low, lean = end, min(hazard_of(load, _level(load, cell, end)), 1.0)
    return spent


@leaf
def hazards_on(
    load: Load, cell: Cell, is_aligned: bool
) -> tuple[Triple, Triple, tuple[float, float, float, float], int]:
    """λ and the chance of failing at the nodes, the stretches exposed, and how the cell is.

    That is 0 if it has no hazard, 1 if the nodes can follow it, and 2 if the chances are those of
    the nearest quadratic and λ is its mean.
    """
    on = (-1.0, 1.0, 1.0, 1.0)
    highest = cell.alpha[0] + abs(cell.alpha[1]) + abs(cell.alpha[2])
    lowest = cell.ceiling[0] - abs(cell.ceiling[1]) - abs(cell.ceiling[2])
    weakest = min(cell.toughness / highest, lowest)
    if weakest >= load.cutoff or level_of(load, weakest) < cell.least_level:
        return NONE, NONE, on, 0
    strongest = min(
        cell.toughness / max(2 * cell.alpha[0] - highest, 1e-100), 2 * cell.ceiling[0] - lowest
    )
    if strongest < load.cutoff and level_of(load, strongest) >= certain_level(load) + 3 * (
        not load.is_table
    ):
        return (CERTAIN, CERTAIN, CERTAIN), (1.0, 1.0, 1.0), on, 1
    if load.cutoff < 1e17 and value_at(cell.ceiling, 0.0) >= load.cutoff:
        if not is_aligned:
            on = _exposed(cell, load.cutoff)
        elif cell.toughness >= load.cutoff * value_at(cell.alpha, 0.0):
            return NONE, NONE, on, 0
    if on[1] - on[0] + on[3] - on[2] >= 2:
        levels = _level(load, cell, -NODE), _level(load, cell, 0.0), _level(load, cell, NODE)
        if _is_gentle(load, cell, levels):
            first, second = hazard_of(load, levels[0]), hazard_of(load, levels[1])
            hazards = first, second, hazard_of(load, levels[2])
            return hazards, _chances(hazards), (-1.0, 1.0, 1.0, 1.0), 1
    a, mean_a = _rough_chance(load, cell, on[0], on[1])
    b, mean_b = _rough_chance(load, cell, on[2], on[3])
    c, mean = (a[0] + b[0], a[1] + b[1], a[2] + b[2]), mean_a + mean_b
    return (mean, mean, mean), (value_at(c, -NODE), value_at(c, 0.0), value_at(c, NODE)), on, 2
