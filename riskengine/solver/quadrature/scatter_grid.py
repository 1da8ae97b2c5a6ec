"""The quadrature's nodes for random factors on time."""

from __future__ import annotations

import math

import numpy as np

from riskengine.model.base import Array
from riskengine.model.distributions import Distribution
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature.grids import Reach

# Beyond this many halvings of the nodes' spacing, sampling is the better tool.
_FINEST_FIRST_LEVEL = 4
_TURNS = 32
_CERTAIN = np.ones(1), np.ones(1), np.ones((1, 1))


def _coarsest_step(factor: Distribution) -> float:
    """The spacing in ln factor. Powers of two let the products of two factors share their nodes."""
    below, above = factor.from_score([-0.5, 0.5])
    return 2.0 ** math.floor(math.log2(max(math.log(above / below), 1e-9)))


def _log_factors(
    factor: Distribution | None, level: int, reach: Reach
) -> tuple[float, Array, Array]:
    """A factor's median, and trapezoid nodes and weights in the logarithm of its ratio to that."""
    if factor is None or factor.atoms():
        return 1.0 if factor is None else factor.atoms()[0][0], np.zeros(1), np.ones(1)
    low, median, high = factor.from_score([-reach.score, 0, reach.score])
    step = _coarsest_step(factor) * 0.5**level
    first, last = np.log(np.clip([low, high], 1e-4, 1e4) / median) / step
    logs = step * np.arange(math.floor(first), math.ceil(last) + 1)
    slivers = median * np.exp(logs[:, None] + step * np.array([-1e-3, 1e-3]))
    density = factor.masses(slivers.ravel())[::2]
    if not density.any():
        return median, np.zeros(1), np.ones(1)
    return median, logs, density / density.sum()


def time_factors(
    growth: Distribution | None, usage: Distribution | None, level: int, reach: Reach
) -> tuple[Array, Array, Array]:
    """The factors on time, the chance of each usage, and by factor its chance given each usage."""
    if growth is None and usage is None:
        return _CERTAIN
    growth_median, growth_logs, growth_weights = _log_factors(growth, level, reach)
    usage_median, usage_logs, usage_weights = _log_factors(usage, level, reach)
    if growth_logs.size == usage_logs.size == 1:
        return np.array([growth_median * usage_median]), usage_weights, np.ones((1, 1))
    rows, columns = np.nonzero(np.outer(usage_weights, growth_weights) > reach.lost * 1e-6)
    logs, nodes = np.unique(usage_logs[rows] + growth_logs[columns], return_inverse=True)
    given_usage = np.zeros((logs.size, usage_logs.size))
    given_usage[nodes, rows] = growth_weights[columns]
    return growth_median * usage_median * np.exp(logs), usage_weights, given_usage


def lattice(factors: Array) -> tuple[float, list[int]]:
    """The nodes' spacing in ln factor, and each node's place in a round of `_TURNS`."""
    if factors.size == 1:
        return 0.0, [0]
    logs = np.log(factors / factors[0])
    spacing = float(np.diff(logs).min())
    return spacing, (np.rint(logs / spacing).astype(int) % _TURNS).tolist()


def roughness(by_turn: Array) -> Array:
    """The size of the shortest waves in a sum over the nodes, given its part for each place.

    The change from one level to the next is only the very shortest, which can vanish by chance.
    """
    waves = np.fft.rfft(by_turn, _TURNS, axis=0)[-3:]
    return np.sqrt(np.mean(np.abs(waves) ** 2, axis=0))


def first_level(plan: Plan) -> int | None:
    """The coarsest level at which no cohort can fail unseen between nodes, or None if none will do.

    From one node to the next, a crack's age on a given flight moves by the spacing times the
    flights flown. Sizes that span fewer flights than that, as one exact size does, could be
    stepped over.
    """
    scatter = plan.case.scatter
    factors = (scatter.growth, scatter.usage) if scatter else ()
    steps = [_coarsest_step(factor) for factor in factors if factor and not factor.atoms()]
    if not steps:
        return 0
    speed = math.prod(float(factor.from_score(0.0)) for factor in factors if factor)
    needed = 1.0
    for part in plan.parts if plan.stops.size else plan.parts[:1]:
        curve = part.curve
        for size in part.size.unmixed() if curve.grows else ():
            if any(value > 0 or curve.sizes[0] == 0 for value, _ in size.atoms()):
                return None
            if sum(share for _, share in size.atoms()) < 1:
                young, old, end = curve.age(
                    [*size.from_score([-1.5, 3.0]), min(part.critical_crack, 1e100)]
                )
                flown = min(speed * plan.last_flight, end - young)
                needed = max(needed, max(steps) * flown / max((old - young) / 2, 1e-9))
    level = math.ceil(math.log2(needed))
    return level if level <= _FINEST_FIRST_LEVEL else None
