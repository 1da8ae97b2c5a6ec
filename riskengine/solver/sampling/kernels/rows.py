"""A row of cracked holes: how its cracks interact, link up and grow.

Cracks are numbered along the row. With two to a hole, an even one points back and an odd one
forward; with one, all point forward.
"""

from __future__ import annotations

import math
from typing import Any

from riskengine.core.jit import inner
from riskengine.model.records.base import Array
from riskengine.solver.sampling.kernels.cracks import size_of, strength_of
from riskengine.solver.sampling.kernels.layout import (
    BROKEN,
    MOST_NODES,
    NEVER,
    SEGMENTS_PER_INTERVAL,
    Model,
    Work,
)

# Interaction stops rising once this share of a ligament is left.
_LAST_OF_LIGAMENT = 0.01
_TANGENT = 1 - 8 / math.pi**2
# The rows of an interval's nodes that hold no step.
_MIDDLE, _LATE, _BETWEEN = MOST_NODES, MOST_NODES + 1, MOST_NODES + 2


@inner
def _collinear(settings: Any, cracked: float) -> float:
    """tan(x) / x at x = πs/2, the share s of the pitch being hole and `cracked` ligament."""
    most = (1 - _LAST_OF_LIGAMENT) * (settings.pitch - settings.diameter)
    square = ((settings.diameter + min(cracked, most)) / settings.pitch) ** 2
    return (1 - _TANGENT * square) / (1 - square)


@inner
def _link_up(settings: Any, gap: float, zones: float) -> float:
    """The stress at which the plastic zones close a ligament of length `gap`, whose cracks' α² sum
    to `zones`. The alloy's correction may lower it, but never raises it."""
    divisor = settings.link_up_constant + settings.link_up_per_length * gap
    if settings.link_up_per_log:
        divisor += settings.link_up_per_log * math.log(gap)
    return settings.yield_strength * math.sqrt(2 * math.pi * gap / zones) / max(divisor, 1.0)


@inner
def _assess(
    tables: Array, settings: Any, stage: Any, sizes: Array, node: Array, toughness: float
) -> float:
    """The row's strength at the ages in `node`. Leaves each size, and each F² in `node`."""
    count, cracks = sizes.size, settings.cracks
    is_paired = settings.cracks_per_hole == 2
    lowest = math.inf
    for i in range(count):
        sizes[i] = size_of(tables, stage, node[i])
        if node[i] >= stage.critical_age:
            lowest = BROKEN
    zones = 0.0
    for i in range(count):
        is_forward = i % 2 == 1 or not is_paired
        has_ligament = i < count - 1 if is_forward else i > 0
        square, facing = 1.0, 0.0
        if is_paired:
            square += sizes[i ^ 1] / (settings.diameter + sizes[i])
            if has_ligament:
                facing = sizes[i + 1 if is_forward else i - 1]
                square *= _collinear(settings, sizes[i] + facing) / _collinear(settings, sizes[i])
        node[cracks + i] = square
        strength, alpha = strength_of(tables, stage, sizes[i], toughness)
        lowest = min(lowest, strength / math.sqrt(square))
        zones = alpha * alpha * square + (0.0 if is_forward else zones)
        if has_ligament and not (is_paired and is_forward):
            gap = settings.pitch - settings.diameter - sizes[i] - facing
            lowest = min(lowest, _link_up(settings, gap, zones)) if gap > 0 else BROKEN
    return lowest


@inner
def _set_rates(
    tables: Array, settings: Any, stage: Any, sizes: Array, node: Array, toughness: float
) -> float:
    """As `_assess`, but leaves each crack's rate of ageing in `node`."""
    strength = _assess(tables, settings, stage, sizes, node, toughness)
    for i in range(settings.cracks, settings.cracks + sizes.size):
        node[i] = stage.grows * math.exp(settings.exponent / 2 * math.log(node[i]))
    return strength


@inner
def _interpolate(nodes: Array, step: int, clock: float, count: int) -> None:
    """The ages within a step, by Hermite's cubic."""
    cracks = nodes.shape[1] // 2
    span = nodes[step + 1, -1] - nodes[step, -1]
    x = min((clock - nodes[step, -1]) / span, 1.0) if span > 0 else 0.0
    for i in range(count):
        rise = nodes[step + 1, i] - nodes[step, i]
        early, late = span * nodes[step, cracks + i], span * nodes[step + 1, cracks + i]
        bend = (1 - x) * (early - rise) - x * (late - rise)
        nodes[_BETWEEN, i] = nodes[step, i] + x * (rise + (1 - x) * bend)


@inner
def row_strength(model: Model, work: Work, interval: int, clock: float, count: int) -> float:
    """The strength of the first `count` cracks, whose sizes and ages it leaves in `work`."""
    nodes, segment = work.nodes[interval], work.segments[SEGMENTS_PER_INTERVAL * interval]
    step = work.intervals[interval].nodes - 2
    while step > 0 and nodes[step, -1] > clock:
        step -= 1
    _interpolate(nodes, step, clock, count)
    for i in range(count):
        work.ages[i] = nodes[_BETWEEN, i]
    stage, sizes = model.stages[segment.stage], work.sizes[:count]
    return _assess(
        model.tables, model.settings[0], stage, sizes, nodes[_BETWEEN], segment.toughness
    )


@inner
def grow_row(
    model: Model, work: Work, interval: int, count: int, span: float, weak: float
) -> float:
    """Grow the first `count` cracks from their ages in node 0, by Bogacki and Shampine's pair.

    Returns the clock time at which the strength falls below `weak`, or NEVER. It looks as far as
    `span`, or much further where `weak` is above 0.
    """
    tables, settings, segment = (
        model.tables,
        model.settings[0],
        work.segments[SEGMENTS_PER_INTERVAL * interval],
    )
    nodes, sizes, cracks = work.nodes[interval], work.sizes[:count], settings.cracks
    stage, toughness = model.stages[segment.stage], segment.toughness
    until = span if weak <= 0 else 1e3 * span
    allowed = 0.02 * settings.tolerance * span
    nodes[0, -1], step, length = 0.0, 0, span / 8
    strength = _set_rates(tables, settings, stage, sizes, nodes[0], toughness)
    for i in range(nodes.shape[1]):
        nodes[1, i] = nodes[0, i]
    work.intervals[interval].nodes = 2
    if strength < weak:
        return 0.0
    while nodes[step, -1] < until:
        now, then, clock = nodes[step], nodes[step + 1], nodes[step, -1]
        # However rough the tables, the nodes that are left must reach the end.
        shortest = (until - clock) / (MOST_NODES - 1 - step) if step > MOST_NODES // 2 else 0.0
        shortest = max(shortest, 1e-9 * max(span, clock))
        length = max(min(length, max(span / 4, clock / 2), until - clock), shortest)
        for i in range(count):
            nodes[_MIDDLE, i] = now[i] + length / 2 * now[cracks + i]
        _set_rates(tables, settings, stage, sizes, nodes[_MIDDLE], toughness)
        for i in range(count):
            nodes[_LATE, i] = now[i] + 0.75 * length * nodes[_MIDDLE, cracks + i]
        _set_rates(tables, settings, stage, sizes, nodes[_LATE], toughness)
        for i in range(count):
            j = cracks + i
            then[i] = (
                now[i] + length * (2 * now[j] + 3 * nodes[_MIDDLE, j] + 4 * nodes[_LATE, j]) / 9
            )
        strength = _set_rates(tables, settings, stage, sizes, then, toughness)
        error = 1e-9
        for j in range(cracks, cracks + count):
            slip = -5 * now[j] + 6 * nodes[_MIDDLE, j] + 8 * nodes[_LATE, j] - 9 * then[j]
            # The pair's own estimate is blind to some steep rises, so the rise itself counts too.
            slip = max(abs(slip) / 72, 0.01 * (then[j] - now[j]) ** 2 / max(now[j], 1.0))
            error = max(error, length * slip / max(now[j], 1.0) / allowed)
        if error <= 1 or length <= shortest:
            then[-1] = clock + length
            step += 1
            work.intervals[interval].nodes = step + 1
            if strength < weak:
                for _ in range(int(math.log2(2 + length * 1e3 / allowed))):
                    length /= 2
                    _interpolate(nodes, step - 1, clock + length, count)
                    if _assess(tables, settings, stage, sizes, nodes[_BETWEEN], toughness) >= weak:
                        clock += length
                return clock + length
            if step == MOST_NODES - 1:
                break
        length *= min(max(0.85 / error ** (1 / 3), 0.2), 3.0)
    return float(NEVER)
