"""The hazard table: failure and survival against age, summed over toughness.

A lane is one value of toughness. Survival is that of a part which has come along the whole table.
On a cell of many flights, the sum of λ over flights is an integral with Euler and Maclaurin's
correction. On a cell within one flight, or where λ is large, each flight is taken by itself.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import exp_pair, inner, kernel, leaf
from riskengine.model.records.base import Array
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
from riskengine.solver.quadrature.kernels.lane import (
    FAILS,
    FAILS_FIRST,
    NONE,
    SURVIVED,
    Cell,
    hazards_on,
    may_smooth,
    rough_survival,
    smooth,
)
from riskengine.solver.quadrature.kernels.layout import Cells, Span
from riskengine.solver.quadrature.kernels.physics import (
    CERTAIN,
    Load,
    Physics,
    criteria,
)

# The rows kept for each cell and lane: the sum of λ up to an age, as a cubic in u; then at each
# node that sum without the last flight, and the chance of failing on it.
THROUGH, BEFORE, CHANCE, ROWS = 0, 4, 7, 10

# A lane is hot from this sum of λ, in tolerances.
_HOT = 0.02


class Care(NamedTuple):
    """How closely a table is made."""

    stress: float  # The factor on every stress.
    grows: bool
    halvings: int
    least_level: float  # ln of the smallest chance that is worth following.
    keeps_rows: bool
    tolerance: float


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
        cell = Cell(toughness, alpha, ceiling, flights, -most, e_folds, math.inf)
        if edges[index] >= 0:
            hazards, p, on, form = (
                (CERTAIN, CERTAIN, CERTAIN),
                (1.0, 1.0, 1.0),
                (-1.0, 1.0, 1.0, 1.0),
                1,
            )
        elif edges[index + 1] <= span.start + 1e-7:
            hazards, p, on, form = NONE, NONE, (-1.0, 1.0, 1.0, 1.0), 0
        else:
            hazards, p, on, form = hazards_on(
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
                    Cell(toughness, alpha, ceiling, flights, -most, e_folds, faded),
                    min(faded + 5, most),
                )
            if spent >= end:
                spent = max(spent, most)
                continue
            if form == 0:
                table[index, SURVIVED, 0] += weight * exp_pair(-spent)[0]
            elif form == 1 and may_smooth(hazards, flights, spent, cell):
                fails, survived, spent = smooth(hazards, p, flights, spent)
                add(table, index, FAILS_FIRST, weight, fails)
                add(table, index, SURVIVED, weight, survived)
            else:
                put(own, 0, FAILS_FIRST, NONE)
                put(own, 0, SURVIVED, NONE)
                for stretch in range(5):
                    low, high = (
                        -1.0 if stretch == 0 else on[stretch - 1],
                        1.0 if stretch == 4 else on[stretch],
                    )
                    if high > low and stretch % 2:
                        spent = rough_survival(load, cell, low, high, spent, end, own)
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
