"""The hazard of the parts in service, summed over many flights."""

from __future__ import annotations

import math
from typing import Any

from riskengine.core.jit import inner, leaf
from riskengine.solver.sampling.kernels.cracks import (
    CERTAIN,
    NO_HAZARD,
    clock_at,
    epoch_of,
    flown_at,
    hazard_of,
)
from riskengine.solver.sampling.kernels.layout import PAIR, ROW, SEGMENTS_PER_INTERVAL, Model, Work
from riskengine.solver.sampling.kernels.lives import interval_of, strength_on

# A sum of hazards that only survival depends on needs no more than this times the tolerance.
SURVIVAL_SCALE = 0.05
# Where the hazard changes by more e-folds than this, agreement between two rules proves nothing.
_STEEPEST = 6.0


@leaf
def hazard_on(model: Model, flight: int, strength: float) -> float:
    """The hazard of a strength, under that flight's load."""
    return hazard_of(model.tables, model.epochs[epoch_of(model.epochs, flight)], strength)


@leaf
def steady_hazard(epoch: Any, hazard: float) -> float:
    """What a hazard counts for, in survival, on each steady flight of a crack that wanders."""
    return hazard * (1 + epoch.theta * min(hazard, CERTAIN) / 2)


@inner
def _passing(work: Work, interval: int, crack: int, age: float) -> float:
    """When a crack in a row passes an age; 0 if it does not within the interval."""
    nodes = work.nodes[interval]
    for step in range(work.intervals[interval].nodes - 1):
        if nodes[step, crack] < age <= nodes[step + 1, crack]:
            share = (age - nodes[step, crack]) / (nodes[step + 1, crack] - nodes[step, crack])
            return nodes[step, -1] + share * (nodes[step + 1, -1] - nodes[step, -1])
    return 0.0


@inner
def last_break(model: Model, work: Work, slot: int, flight: int) -> int:
    """The last flight before `flight` after which a life's hazard may jump or start to fall."""
    settings, tables, life = model.settings[0], model.tables, work.lives[slot]
    if flight > life.end:
        return life.end
    if flight <= life.birth:
        return 0
    index = interval_of(settings, life, work.intervals, slot, flight)
    interval = work.intervals[index]
    now, latest = clock_at(tables, settings, interval, float(flight - interval.start)), 0.0
    for crack in range(3 if settings.kind == PAIR else settings.cracks):
        segment = work.segments[
            SEGMENTS_PER_INTERVAL * index + (0 if settings.kind == ROW else crack)
        ]
        if segment.start <= now:
            latest = max(latest, segment.start)
        peaks = model.stages[segment.stage].peaks
        for peak in range(int(tables[peaks])):
            age = tables[peaks + 1 + peak]
            if settings.kind == ROW:
                clock = _passing(work, index, crack, age)
            else:
                clock = segment.start + (age - segment.age) / segment.rate
            if segment.start < clock <= now and clock < segment.stop:
                latest = max(latest, clock)
    flown = math.ceil(flown_at(tables, settings, interval, latest)) - 1
    return min(interval.start + max(flown, 0), flight - 1)


@leaf
def _hazard(model: Model, work: Work, epoch: Any, count: int, flight: int) -> tuple[float, float]:
    """The hazard and its logarithm. Under one load, the weakest of the lives in service decides."""
    lowest = math.inf
    for slot in range(count):
        if work.lives[slot].birth < flight <= work.lives[slot].end:
            lowest = min(lowest, strength_on(model, work, slot, flight))
    hazard = max(hazard_of(model.tables, epoch, lowest), NO_HAZARD)
    hazard = steady_hazard(epoch, hazard)
    return hazard, math.log(hazard)


@inner
def _geometric(flights: int, before: tuple[float, float], last: tuple[float, float]) -> float:
    """The sum over `flights` of a hazard whose logarithm runs straight from `before` to `last`."""
    if flights == 1 or abs(last[1] - before[1]) < 1e-6:
        return flights * last[0]
    return (before[0] - last[0]) / math.expm1((before[1] - last[1]) / flights)


@inner
def summed(model: Model, work: Work, count: int, low: int, high: int, scale: float) -> float:
    """The hazard of the first `count` lives, summed over the flights from `low` to `high`.

    Ranges are halved, latest first, until their error is within the tolerance of the sum or of
    `scale`, whichever is larger.
    """
    tolerance, stack, total = model.settings[0].tolerance, work.stack, 0.0
    while high >= low and total < CERTAIN:
        start = low
        for slot in range(count):
            start = max(start, last_break(model, work, slot, high) + 1)
        epoch = model.epochs[epoch_of(model.epochs, high)]
        last = _hazard(model, work, epoch, count, high)
        stack[0, 0], depth = start, 0
        stack[0, 1], stack[0, 2] = (
            _hazard(model, work, epoch, count, start) if start < high else last
        )
        total += stack[0, 1]
        while high > start and total < CERTAIN:
            left, before = int(stack[depth, 0]), (stack[depth, 1], stack[depth, 2])
            flights = high - left
            piece = _geometric(flights, before, last)
            most = flights * max(before[0], last[0])
            if flights > 1 and most > 0.2 * tolerance * min(max(total, scale), 1.0):
                middle = left + flights // 2
                between = _hazard(model, work, epoch, count, middle)
                finer = _geometric(middle - left, before, between)
                finer += _geometric(high - middle, between, last)
                # Survival is exp(−sum), so a large sum must still be right to a small amount.
                size = min(max(total + finer, scale), 1 + (total + finer) / 30)
                if abs(last[1] - before[1]) > _STEEPEST or abs(finer - piece) > tolerance * size:
                    depth += 1
                    stack[depth, 0] = middle
                    stack[depth, 1], stack[depth, 2] = between
                    continue
                piece = finer + ((finer - piece) / 3 if flights > 3 else 0.0)
            total += piece
            high, last, depth = left, before, depth - 1
        high = start - 1
    return total if total > 1e20 * NO_HAZARD else 0.0


@inner
def summed_hazards(
    model: Model, work: Work, count: int, last_stop: int, flight: int
) -> tuple[float, float]:
    """The hazard of the first `count` lives up to the last stop, and from there to the flight
    before `flight`."""
    if not model.settings[0].wants_survival:
        return 0.0, 0.0
    low, high, critical = flight, 0, flight
    for life in work.lives[:count]:
        low, high = min(low, life.birth + 1), max(high, life.end)
        if life.critical <= life.end:
            critical = min(critical, life.critical)
    if critical <= last_stop:
        return CERTAIN, 0.0
    before = summed(model, work, count, low, min(high, last_stop), SURVIVAL_SCALE)
    if critical < flight:
        return before, CERTAIN
    return before, summed(model, work, count, last_stop + 1, min(high, flight - 1), 0.0)
