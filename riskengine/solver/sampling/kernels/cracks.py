"""One crack: its size, its strength, the load on it, and the clock that it grows by."""

from __future__ import annotations

import math
from typing import Any

from riskengine.core.jit import inner
from riskengine.model.records.base import Array
from riskengine.solver.sampling.kernels.layout import LEAST_FACTOR, NEVER, NO_TABLE

# A hazard that nothing survives, and one that stands for none.
CERTAIN = 1e3
NO_HAZARD = 1e-300


@inner
def _knot(tables: Array, table: int, x: float) -> int:
    """The place of the last knot at or below `x`, or else of the first."""
    low, count = table + 1, int(tables[table])
    while count > 1:
        half = count >> 1
        low += 4 * half if tables[low + 4 * half] <= x else 0
        count -= half
    return low


@inner
def look_up(tables: Array, table: int, x: float) -> float:
    """A table's value. Each knot holds x, y, the slope, and the growth of ln y if it is curved."""
    at = _knot(tables, table, x)
    if tables[at + 3] > 0:
        return tables[at + 1] * math.exp(min(tables[at + 3] * (x - tables[at]), 600.0))
    return tables[at + 1] + tables[at + 2] * (x - tables[at])


@inner
def age_of(tables: Array, stage: Any, size: float) -> float:
    """The age on the curve. A crack that cannot grow has its size for an age."""
    if stage.grows == 0:
        return size
    at = _knot(tables, stage.inverse, size)
    if tables[at + 3] == 0:
        return tables[at + 1] + tables[at + 2] * (size - tables[at])
    if size <= 0:
        return -float(NEVER)
    return tables[at + 1] + math.log(size / tables[at]) / tables[at + 3]


@inner
def size_of(tables: Array, stage: Any, age: float) -> float:
    """The size at an age, which goes no further than the critical size."""
    if age >= stage.critical_age:
        return stage.critical_size
    # Rounding must not leave a crack short of a step that it reaches on this very flight.
    return age if stage.grows == 0 else look_up(tables, stage.curve, age + 1e-9)


@inner
def strength_of(tables: Array, stage: Any, size: float, toughness: float) -> tuple[float, float]:
    """The residual strength, and α = K/σ."""
    strength, alpha = max(stage.section - stage.section_fall * size, 0.0), 0.0
    if stage.residual != NO_TABLE:
        strength = min(strength, look_up(tables, stage.residual, size))
    if stage.geometry != NO_TABLE:
        alpha = look_up(tables, stage.geometry, size)
        if stage.is_beta:
            alpha *= math.sqrt(math.pi * size)
        if toughness < alpha * strength:
            strength = toughness / alpha
    return strength / stage.stress_factor, alpha


@inner
def weak_age(tables: Array, stage: Any, toughness: float, stress: float) -> float:
    """About the age at which the strength first falls to `stress`, or else the critical age."""
    if stress <= 0:
        return stage.critical_age
    stress *= stage.stress_factor
    size = min(
        look_up(tables, stage.size_by_alpha, toughness / stress),
        look_up(tables, stage.size_by_ceiling, -stress),
    )
    return stage.critical_age if size >= stage.critical_size else age_of(tables, stage, size)


@inner
def hazard_of(tables: Array, epoch: Any, strength: float) -> float:
    """−ln H(strength), for one flight."""
    if strength < 0:
        return CERTAIN
    if strength >= epoch.cutoff:
        return 0.0
    rate = math.exp(min(look_up(tables, epoch.load, strength), 600.0))
    if epoch.load_is_table:
        rate = -math.log1p(-rate) if rate < 1 else math.inf
    return min(epoch.periods * rate, CERTAIN)


@inner
def epoch_of(epochs: Any, flight: int) -> int:
    """The epoch that a flight is in."""
    index = epochs.size - 1
    while index > 0 and epochs[index].start >= flight:
        index -= 1
    return index


@inner
def factor_of(tables: Array, table: int, score: float) -> float:
    """A lasting factor."""
    return max(look_up(tables, table, score), LEAST_FACTOR)


@inner
def detection(
    tables: Array, pod: int, size: float, correlation: float, latent: float
) -> tuple[float, float]:
    """The chances of finding a crack and of missing it, on a part with the score `latent`."""
    score = look_up(tables, pod, size)
    if correlation > 0:
        score = (score - math.sqrt(correlation) * latent) / math.sqrt(1 - correlation)
    tail = math.erfc(abs(score) / math.sqrt(2.0)) / 2
    return (1 - tail, tail) if score > 0 else (tail, 1 - tail)


@inner
def clock_at(tables: Array, settings: Any, interval: Any, flown: float) -> float:
    """The clock, `flown` flights after the interval began."""
    if flown <= interval.onset:
        return interval.speed * flown
    before = look_up(tables, settings.corroded, -interval.onset)
    return interval.speed * (look_up(tables, settings.corroded, flown - interval.onset) - before)


@inner
def flown_at(tables: Array, settings: Any, interval: Any, clock: float) -> float:
    """The inverse of `clock_at`."""
    flown = clock / interval.speed
    if flown <= interval.onset or settings.corroded == NO_TABLE:
        return flown
    before = look_up(tables, settings.corroded, -interval.onset)
    return interval.onset + look_up(tables, settings.uncorroded, flown + before)


@inner
def section_left(settings: Any, interval: Any, flown: float) -> float:
    """The share of the section that corrosion has left."""
    return 1 - min(settings.loss_rate * max(flown - interval.onset, 0.0), settings.most_loss)
