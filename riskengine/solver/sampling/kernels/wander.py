"""The clock of a part with several cracks or corrosion, if it wanders (model/wander.py).

The clock is drawn on each of some flights, its *marks*, and runs steadily between them. Each step
has a standard normal score of its own. A sample's PATH score seeds those, so that its path is the
same however often it is worked out. Its WANDER score replaces their weighted sum over the steps
that lead up to the flight in question, so that one score can make them all fast.

The table of marks has a row for each: its flight, and whether the step to it is one of those.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import inner
from riskengine.model.records.base import Array
from riskengine.solver.sampling.kernels.layout import LEAST_FACTOR, NEVER, PATH, WANDER, Model

_ROOT_TWO = math.sqrt(2.0)


@inner
def _scrambled(bits: np.uint64) -> np.uint64:
    """The SplitMix64 generator's output for a state."""
    bits += np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inner
def _step_score(seed: float, mark: int) -> float:
    """A standard normal score that depends only on a seed and a mark, by Box and Muller's rule."""
    first = _scrambled(_scrambled(np.uint64(abs(seed) * 2.0**56)) + np.uint64(mark))
    radius = math.sqrt(-2 * math.log((float(first >> np.uint64(11)) + 1) / 2.0**53))
    return radius * math.cos(2 * math.pi * float(_scrambled(first)) / 2.0**64)


@inner
def path_shift(model: Model, birth: int, scores: Array) -> float:
    """What to add to the score of each step that WANDER steers, for each √flight of its length."""
    tables, marks = model.tables, model.settings[0].marks
    start, flights, total = float(birth), 0.0, 0.0
    for mark in range(int(tables[marks])):
        end, is_steered = tables[marks + 1 + 2 * mark], tables[marks + 2 + 2 * mark]
        if end > start and is_steered:
            flights += end - start
            total += math.sqrt(end - start) * _step_score(scores[PATH], mark)
        start = max(start, end)
    return (scores[WANDER] - total / math.sqrt(flights)) / math.sqrt(flights) if flights else 0.0


@inner
def _reading(flights: float, theta: float, z: float) -> float:
    """The reading y at which (y − t) / √(θ y) is z, after t flights."""
    half = z * math.sqrt(theta) / 2
    root = math.sqrt(half * half + flights) + abs(half)
    return (root if half >= 0 else flights / root) ** 2


@inner
def _scaled_erfc(x: float) -> float:
    """exp(x²) erfc(x), for x of 0 or more."""
    if x < 20:
        return math.exp(x * x) * math.erfc(x)
    inverse = 1 / (2 * x * x)
    return (1 - inverse * (1 - 3 * inverse)) / (x * math.sqrt(math.pi))


@inner
def _quantile(flights: float, theta: float, score: float) -> float:
    """The inverse Gaussian clock's step at a normal score, by Newton's method on its nearer tail.

    With z = (y − t) / √(θ y), its distribution is Φ(z) + exp(2t/θ) Φ(−(y + t) / √(θ y)), and its
    density in z is φ(z) 2t / (y + t).
    """
    side = 1.0 if score > 0 else -1.0
    wanted, z = math.log(math.erfc(abs(score) / _ROOT_TWO) / 2), score
    for _ in range(40):
        y, bell = _reading(flights, theta, z), math.exp(-z * z / 2)
        second = bell * _scaled_erfc((y + flights) / math.sqrt(2 * theta * y)) / 2
        tail = max(math.erfc(side * z / _ROOT_TWO) / 2 - side * second, 1e-300)
        density = bell / math.sqrt(2 * math.pi) * 2 * flights / (y + flights)
        change = side * (math.log(tail) - wanted) * tail / max(density, 1e-300)
        z += min(max(change, -1.0), 1.0)
        if abs(change) < 1e-3:
            break
    return _reading(flights, theta, z)


@inner
def wander_step(
    model: Model, epoch: int, start: int, scores: Array, shift: float
) -> tuple[int, float]:
    """The next mark after the flight `start`, and the clock's pace until then."""
    tables, marks = model.tables, model.settings[0].marks
    for mark in range(int(tables[marks])):
        end, is_steered = tables[marks + 1 + 2 * mark], tables[marks + 2 + 2 * mark]
        if end > start:
            score = _step_score(scores[PATH], mark) + is_steered * shift * math.sqrt(end - start)
            score = min(max(score, -30.0), 30.0)
            step = _quantile(end - start, model.epochs[epoch].step_theta, score)
            return int(end), max(step / (end - start), LEAST_FACTOR)
    return NEVER, 1.0
