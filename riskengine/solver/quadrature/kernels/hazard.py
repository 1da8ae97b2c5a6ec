"""The hazard table: failure and survival against age, summed over toughness.

A lane is one value of toughness. Survival is that of a part which has come along the whole table.
On a cell of many flights, the sum of λ over flights is an integral with Euler and Maclaurin's
correction. On a cell within one flight, or where λ is large, each flight is taken by itself.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.jit import exp_pair, inner, kernel, leaf
from riskengine.model.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    NODE,
    Triple,
    add,
    from_nodes,
    get,
    node_weight,
    put,
    value_at,
    widened,
)
from riskengine.solver.quadrature.kernels.layout import Cells, Span
from riskengine.solver.quadrature.kernels.physics import (
    CERTAIN,
    Load,
    Physics,
    certain_level,
    criteria,
    hazard_of,
    level_of,
)

# The table's channels, for the flight that ends at an age: the chance that it fails a part, the
# chance that it is the first to, and the chance of having survived those before it.
FAILS, FAILS_FIRST, SURVIVED = range(3)
# The rows kept for each cell and lane: the sum of λ up to an age, as a cubic in u; then at each
# node that sum without the last flight, and the chance of failing on it.
THROUGH, BEFORE, CHANCE, ROWS = 0, 4, 7, 10

_LARGE_HAZARD = 0.25
_BLOCK_FLIGHTS = 32.0
# A lane is hot from this sum of λ, in tolerances.
_HOT = 0.02
_NONE: Triple = (0.0, 0.0, 0.0)


class Care(NamedTuple):
    """How closely a table is made."""

    stress: float  # The factor on every stress.
    grows: bool
    halvings: int
    least_level: float  # ln of the smallest chance that is worth following.
    keeps_rows: bool
    tolerance: float


class _Cell(NamedTuple):
    """One lane on one cell."""

    toughness: float
    alpha: Triple
    ceiling: Triple
    flights: float
    least_level: float
    e_folds: float  # The most that a level may change between the outer nodes of one step.
    faded: float  # −ln survival from which it adds little beside the tougher lanes.


@leaf
def _level(load: Load, cell: _Cell, u: float) -> float:
    alpha = max(value_at(cell.alpha, u), 1e-100)
    return level_of(load, min(cell.toughness / alpha, value_at(cell.ceiling, u)))


@leaf
def _is_gentle(load: Load, cell: _Cell, levels: Triple) -> bool:
    """Whether three nodes can follow these levels, or nothing between them matters."""
    low, high = min(levels[0], levels[1], levels[2]), max(levels[0], levels[1], levels[2])
    margin = 0.2 * (high - low)
    is_moot = high + margin < cell.least_level or low - margin >= certain_level(load)
    return high - low <= cell.e_folds or is_moot


@leaf
def _exposed(cell: _Cell, cutoff: float) -> tuple[float, float, float, float]:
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
def _next_step(load: Load, cell: _Cell, low: float, half: float) -> tuple[float, Triple]:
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
def _rough_chance(load: Load, cell: _Cell, low: float, high: float) -> tuple[Triple, float]:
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
def _smooth(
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
def _may_smooth(hazards: Triple, flights: float, spent: float, cell: _Cell) -> bool:
    most = max(hazards[0], hazards[1], hazards[2])
    is_slow = most <= _LARGE_HAZARD or (spent > cell.faded and most < 3)
    return is_slow and most * flights <= cell.e_folds * (1 + spent / 3)


@inner
def _stepwise(
    load: Load, cell: _Cell, low: float, high: float, spent: float, lean: float, out: Array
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
def _rough_survival(
    load: Load, cell: _Cell, low: float, high: float, spent: float, most: float, out: Array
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
        if _may_smooth(hazards, flights, spent, cell):
            fails, survived, spent = _smooth(hazards, _chances(hazards), flights, spent)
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


@kernel
def tabulate(
    physics: Physics,
    load: Load,
    span: Span,
    care: Care,
    cells: Cells,
    toughness: Array,
    weights: Array,
) -> tuple[Array, Array, Array]:
    """The table by cell and channel; the rows by cell, row and lane; and each cell's hot share.

    If cracks do not grow, the table has no survivors, and the rows `BEFORE` hold λ itself.
    """
    edges, kinds, phases = cells
    count = kinds.size
    strength = np.empty((count, 2, 3))
    for index in range(1, count - 1):
        middle, half = (edges[index] + edges[index + 1]) / 2, (edges[index + 1] - edges[index]) / 2
        reach = 0.0 if span.is_pointwise and kinds[index] >= 0 else NODE * half / span.scale
        age = span.origin + middle / span.scale
        a = criteria(physics, age - reach, care.stress)
        m = criteria(physics, age, care.stress)
        b = criteria(physics, age + reach, care.stress)
        put(strength, index, 0, from_nodes(a[0], m[0], b[0]) if reach else (m[0], 0.0, 0.0))
        put(strength, index, 1, from_nodes(a[1], m[1], b[1]) if reach else (m[1], 0.0, 0.0))
    table, hot = np.zeros((count, 3, 3)), np.zeros(count)
    rows, kept = np.zeros((count, ROWS)), np.empty((count * care.keeps_rows, ROWS, toughness.size))
    work, own = np.empty((2, phases.size - 1, 3)), np.empty((1, 3, 3))
    # Toughest first, so that each is known to be negligible, or not, beside those that outlast it.
    for lane in range(toughness.size - 1, -1, -1):
        lanes = toughness[lane], weights[lane], toughness.size == 1
        _follow(load, span, care, cells, strength, lanes, table, rows, work, own)
        most = 0.0 if care.grows else 1.0
        for index in range(count):
            most = max(
                most, rows[index, THROUGH] + rows[index, THROUGH + 1] + rows[index, THROUGH + 2]
            )
            hot[index] += weights[lane] * min(most, 1.0) if most > _HOT * care.tolerance else 0.0
        for index in range(kept.shape[0]):
            for row in range(ROWS):
                kept[index, row, lane] = rows[index, row]
    table[0, SURVIVED, 0] = care.grows
    table[-1, FAILS, 0] = 1.0
    return table, kept, hot


@leaf
def _hazards(
    load: Load, cell: _Cell, is_aligned: bool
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
        return _NONE, _NONE, on, 0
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
            return _NONE, _NONE, on, 0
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


@inner
def _follow(
    load: Load,
    span: Span,
    care: Care,
    cells: Cells,
    strength: Array,
    lane: tuple[float, float, bool],
    table: Array,
    rows: Array,
    work: Array,
    own: Array,
) -> None:
    """Add one lane to the table, and fill in its rows.

    Among cells of many flights its state is `spent`, −ln survival, and `summed`, the integral of
    λ. Within single flights, `work` holds survival and the sum of λ at each node of each part.
    """
    edges, kinds, phases = cells
    toughness, weight, is_alone = lane
    log_weight, e_folds = math.log(weight), 2.8 * 0.5 ** (care.halvings / 2)
    most = log_weight - care.least_level
    spent, summed, last, slope = 0.0 if care.grows else CERTAIN, 0.0, 0.0, 0.0
    for index in range(1, kinds.size - 1):
        flights, kind = edges[index + 1] - edges[index], int(kinds[index])
        is_gone = spent >= most and care.grows and not care.keeps_rows
        if is_gone and weight < 1e-6 * care.tolerance * table[index, FAILS, 0]:
            continue
        alpha, ceiling = get(strength, index, 0), get(strength, index, 1)
        cell = _Cell(toughness, alpha, ceiling, flights, -most, e_folds, math.inf)
        if edges[index] >= 0:
            hazards, p, on, form = (
                (CERTAIN, CERTAIN, CERTAIN),
                (1.0, 1.0, 1.0),
                (-1.0, 1.0, 1.0, 1.0),
                1,
            )
        elif edges[index + 1] <= span.start + 1e-7:
            hazards, p, on, form = _NONE, _NONE, (-1.0, 1.0, 1.0, 1.0), 0
        else:
            hazards, p, on, form = _hazards(
                load, cell, is_alone or (span.is_pointwise and kind >= 0)
            )
        add(table, index, FAILS, weight, from_nodes(p[0], p[1], p[2]))
        if is_gone:
            continue
        for node in range(3):
            rows[index, CHANCE + node] = p[node]
        if not care.grows:
            exposed = (on[1] - on[0] + on[3] - on[2]) / 2
            for node in range(3):
                rows[index, BEFORE + node] = hazards[node] / max(exposed, 1e-12)
        elif kind >= 0:
            if kinds[index - 1] < 0:
                _enter_flights(phases, spent, summed, last, slope, span.is_pointwise, work)
            _single_flight(hazards, p, form, weight, work[:, kind], table[index:], rows[index])
            last, slope = hazards[1], hazards[1] - last
            if kinds[index + 1] < 0:
                spent, summed = _leave_flights(phases, last, slope, span.is_pointwise, work)
        else:
            c = from_nodes(hazards[0], hazards[1], hazards[2])
            if care.keeps_rows:
                _running_sums(c, flights, summed, rows[index])
            else:
                rows[index, THROUGH] = summed + (flights + 0.5) * c[0]
            summed += flights * c[0]
            last, slope = max(c[0] + c[1] + c[2], 0.0), 2 * (c[1] + 3 * c[2]) / max(flights, 1.0)
            end, beside = most, care.tolerance * table[index, FAILS_FIRST, 0]
            if spent + flights * c[0] > 3 and beside > 0 and spent < most:
                faded = max(
                    math.log(weight * min(max(hazards) + 1e-300, 1.0) / beside + 1e-300), 3.0
                )
                cell, end = (
                    _Cell(toughness, alpha, ceiling, flights, -most, e_folds, faded),
                    min(faded + 5, most),
                )
            if spent >= end:
                spent = max(spent, most)
                continue
            if form == 0:
                table[index, SURVIVED, 0] += weight * exp_pair(-spent)[0]
            elif form == 1 and _may_smooth(hazards, flights, spent, cell):
                fails, survived, spent = _smooth(hazards, p, flights, spent)
                add(table, index, FAILS_FIRST, weight, fails)
                add(table, index, SURVIVED, weight, survived)
            else:
                put(own, 0, FAILS_FIRST, _NONE)
                put(own, 0, SURVIVED, _NONE)
                for stretch in range(5):
                    low, high = (
                        -1.0 if stretch == 0 else on[stretch - 1],
                        1.0 if stretch == 4 else on[stretch],
                    )
                    if high > low and stretch % 2:
                        spent = _rough_survival(load, cell, low, high, spent, end, own)
                    elif high > low:
                        half = (high - low) / 2
                        add(
                            own,
                            0,
                            SURVIVED,
                            half,
                            widened((math.exp(-spent), 0.0, 0.0), low + half, half),
                        )
                add(table, index, FAILS_FIRST, weight, get(own, 0, FAILS_FIRST))
                add(table, index, SURVIVED, weight, get(own, 0, SURVIVED))
            spent = max(spent, most) if spent >= end else spent


@leaf
def _running_sums(c: Triple, flights: float, summed: float, rows: Array) -> None:
    """A wide cell's rows: the sum up to an age is ∫λ + λ/2 + λ′/12."""
    per_u, half = 2 / (12 * max(flights, 1.0)), flights / 2
    k0 = summed + half * (c[0] - c[1] / 2) + c[0] / 2 - c[2] / 4 + c[1] * per_u
    k1 = half * (c[0] - c[2] / 2) + c[1] / 2 + 3 * c[2] * per_u
    k2, k3 = half * c[1] / 2 + 0.75 * c[2], half * c[2] / 2
    rows[THROUGH], rows[THROUGH + 1], rows[THROUGH + 2], rows[THROUGH + 3] = k0, k1, k2, k3
    for node in range(3):
        u = (node - 1) * NODE
        rows[BEFORE + node] = k0 + u * (k1 + u * (k2 + u * k3)) - value_at(c, u)


@inner
def _single_flight(
    hazards: Triple, p: Triple, form: int, weight: float, state: Array, table: Array, rows: Array
) -> None:
    """One part of one flight. `state` holds survival and the sum of λ at its nodes."""
    alive, summed = state[0], state[1]
    add(table, 0, SURVIVED, weight, from_nodes(alive[0], alive[1], alive[2]))
    add(
        table, 0, FAILS_FIRST, weight, from_nodes(alive[0] * p[0], alive[1] * p[1], alive[2] * p[2])
    )
    for node in range(3):
        rows[BEFORE + node] = summed[node]
        if form == 2:
            alive[node] *= 1 - p[node]
            summed[node] += -math.log1p(-min(max(p[node], 0.0), 1 - 1e-16))
        else:
            alive[node] *= exp_pair(-hazards[node])[0]
            summed[node] += hazards[node]
    c = from_nodes(summed[0], summed[1], summed[2])
    rows[THROUGH], rows[THROUGH + 1], rows[THROUGH + 2] = summed[1], c[1], 1.5 * c[2]


@inner
def _enter_flights(
    phases: Array,
    spent: float,
    summed: float,
    last: float,
    slope: float,
    is_pointwise: bool,
    work: Array,
) -> None:
    """Share out the means over a flight among its phases, given λ and its slope just before."""
    lean, bend, whole = min(last, spent, 1.0), min(max(slope, -1.0), min(spent, 1.0)), 0.0
    for part in range(phases.size - 1):
        width = phases[part + 1] - phases[part]
        for node in range(3):
            off = 0.0 if is_pointwise else phases[part] + width * (1 + (node - 1) * NODE) / 2 - 0.5
            extra = bend * (off * off / 2 - 1 / 24)
            work[0, part, node] = math.exp(-off * lean - extra)
            work[1, part, node] = summed + off * last + extra
            whole += width * node_weight(node) * work[0, part, node]
    factor = math.exp(-spent) / (1 + lean * lean / 24 if is_pointwise else whole)
    for part in range(phases.size - 1):
        for node in range(3):
            work[0, part, node] *= factor


@inner
def _leave_flights(
    phases: Array, last: float, slope: float, is_pointwise: bool, work: Array
) -> tuple[float, float]:
    """−ln survival and the sum of λ, as means over the phases."""
    alive = summed = 0.0
    for part in range(phases.size - 1):
        for node in range(3):
            share = (phases[part + 1] - phases[part]) * node_weight(node)
            alive, summed = (
                alive + share * work[0, part, node],
                summed + share * work[1, part, node],
            )
    spent = -math.log(max(alive, 1e-300))
    if is_pointwise and last < 1:
        return spent + (slope - last * last) / 24, summed + slope / 24
    return spent, summed
