"""What is believed of the part in service on a flight: its sizes, and its rate of growth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.records.base import Array
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import finding_chances, findings, scatter
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.resolution import FAR_TAIL, Resolution
from riskengine.solver.quadrature.weigher import Weigher, speeds_of

# Quantiles are read between nodes, so these are closer than the risk needs. With several factors,
# the combinations of their nodes are close enough at a lower level.
_LEVEL, _LEVEL_FOR_SEVERAL_FACTORS = 3, 2
_TAIL = 1e-20


class Belief(NamedTuple):
    """Quantiles, given the findings but not survival. Sizes are in the case's unit."""

    initial_size: Array
    size: Array
    growth_rate: Array


class _Particles(NamedTuple):
    """Weighted parts that stand for the belief."""

    weights: Array
    initial_sizes: Array
    factors: Array
    stresses: Array


def belief(plan: Plan, flight: int, shares: Array) -> Belief:
    """The quantiles at `shares`, for the part that is in service after `flight`."""
    problem = Problem(plan.inspected_at(()), (), flight)
    life = [life for life in problem.lives if plan.epochs[life.start].start <= flight][-1]
    epochs = [plan.epochs[index] for index in life if plan.epochs[index].start <= flight]
    first = epochs[0].parts[0]
    speed = problem.scatter.fixed_speed(first.stress_exponent)
    if speed is not None and not epochs[0].is_joint:
        stress = problem.scatter.stress
        stresses = np.ones(shares.size) if stress is None else stress.from_score(0 * shares)
        sizes = first.size.from_score(special.ndtri(shares))
        parts = _Particles(np.empty(0), sizes, speed / stresses**first.stress_exponent, stresses)
    else:
        parts = _particles(problem, life)

    sizes, ends = parts.initial_sizes, [*(epoch.start for epoch in epochs[1:]), flight]
    for epoch, end in zip(epochs, ends, strict=True):
        own = epoch.parts[0]
        flown = (end - epoch.start) * parts.factors * parts.stresses**own.stress_exponent
        sizes = np.minimum(own.curve.grown(sizes, flown), min(own.critical_crack, 1e100))
    speeds = parts.factors * parts.stresses**first.stress_exponent
    if not parts.weights.size:
        return Belief(parts.initial_sizes, sizes, speeds)
    return Belief(
        initial_size=_quantiles(parts.initial_sizes, parts.weights, shares),
        size=_quantiles(sizes, parts.weights, shares),
        growth_rate=np.exp(_quantiles(np.log(speeds).round(11), parts.weights, shares)),
    )


def _particles(problem: Problem, life: range) -> _Particles:
    resolution = Resolution(
        _LEVEL if len(problem.widths) < 2 else _LEVEL_FOR_SEVERAL_FACTORS, _TAIL
    )
    weighed = findings.weighed(problem, resolution, is_for_risk=False)
    weigher = Weigher(problem, life, resolution)
    if life.start in weighed.posteriors:
        speeds, by_speed = weighed.posteriors[life.start]
    else:
        speeds = scatter.speed_nodes(problem, weighed.aircraft, resolution)
        by_speed = [weigher.prior] * speeds.factors.size
    columns = []
    weights = findings.speed_weights(weighed.aircraft, speeds)
    for parts, weight, speed in zip(by_speed, weights, speeds_of(speeds), strict=True):
        ages, masses = weigher.particles(parts)
        is_kept = np.abs(weight * masses) > 1e-12
        ones = np.ones(np.count_nonzero(is_kept))
        columns.append(
            (weight * masses[is_kept], ages[is_kept], speed.factor * ones, speed.stress * ones)
        )
    weights, ages, factors, stresses = np.hstack(columns)
    return _Particles(weights, problem.models[life.start][0].sizes(ages), factors, stresses)


def _quantiles(values: Array, weights: Array, shares: Array) -> Array:
    levels, which = np.unique(values, return_inverse=True)
    masses = np.maximum(np.bincount(which, weights), 0.0)
    running = masses.cumsum() / masses.sum()
    if masses.max() > 0.2 * masses.sum():  # Point masses have no values between them.
        return levels[running.searchsorted(shares).clip(max=levels.size - 1)]
    middles = (running - masses / masses.sum() / 2).clip(1e-300, 1 - 1e-16)
    return np.interp(special.ndtri(shares), special.ndtri(middles), levels)


def outcome_chances(plan: Plan, flight: int) -> list[float]:
    """Each finding's chance given those before it: of nothing found, or of a size as large.

    The plan's main parts must be as they were before any findings.
    """
    return finding_chances.outcome_chances(
        Problem(plan.inspected_at(()), (), flight), Resolution(0, FAR_TAIL)
    )
