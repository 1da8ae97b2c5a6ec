"""The quadrature solver: refine until the tolerance is met, and say what error is left."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.errors import InputError
from riskengine.model.base import Array
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import grids
from riskengine.solver.quadrature.scatter_grid import first_level
from riskengine.solver.quadrature.sweep import Cost, Resolution, Sweeper
from riskengine.solver.result import Solution
from riskengine.solver.totals import CONDITIONAL, POPULATION, Totals, detected_shares, sfpof_ratios

# Probabilities below this are held to the tolerance times it, not times themselves.
SMALLEST_RESOLVED = 1e-16
_SMALLEST_DETECTED = 1e-6
# Two grids can agree by chance, so no error is put below this share of the tolerance.
_LEAST_ERROR = 0.25
_TAIL_ERROR = 0.05
_TOUGHNESS = Resolution._fields.index("toughness")
_SCATTER = Resolution._fields.index("scatter")
_SAMPLER_ERROR = 0.05
_FINEST = Resolution(age=8, phase=11, toughness=11, scatter=8)
# Refinement stops before a pass would cost more than this. Counts, not clocks, keep it repeatable.
_BUDGET = Cost(work=2e9, memory=5e8)


class _Pass(NamedTuple):
    """A pass's totals, and the values that must converge, flattened, with SFPOF first."""

    totals: Totals
    sfpof: Array
    values: Array
    scales: Array
    cost: Cost
    roughness: Array | float  # The least error of `values` that the scatter's nodes can claim.


def _run(sweeper: Sweeper, resolution: Resolution, whole: float) -> _Pass:
    """One pass. `whole` is 0, or the risk of the case that the plan is a slice of."""
    plan = sweeper.plan
    totals, rough, cost = sweeper(resolution)
    # Not held within 0 and 1, or two grids that both overshoot would seem to agree.
    sfpof = sfpof_ratios(plan, totals)
    if whole:
        values, scales = sfpof.ravel(), np.maximum(sfpof.ravel(), whole)
    else:
        wanted = any(POPULATION[method] == 2 for method in plan.case.analysis.methods)
        found = detected_shares(plan, totals, plan.slot_bands, plan.slot_bands[-1] + 1).ravel()
        values = np.concatenate((sfpof.ravel(), totals.cumulative * wanted, found))
        scales = np.minimum(np.maximum(values, SMALLEST_RESOLVED), 1.0)
        scales[values.size - found.size :] = np.maximum(found, _SMALLEST_DETECTED)
    roughness: Array | float = 0.0
    if rough is not None:
        rough = sfpof_ratios(plan, totals._replace(failing=rough)).ravel()
        roughness = np.pad(rough, (0, values.size - rough.size)) / scales
    return _Pass(totals, sfpof, values, scales, cost, roughness)


class _Passes(dict[Resolution, _Pass]):
    """Passes by resolution, each made when it is first asked for."""

    def __init__(self, sweeper: Sweeper, whole: float) -> None:
        self.sweeper, self.whole = sweeper, whole

    def __missing__(self, resolution: Resolution) -> _Pass:
        return self.setdefault(resolution, _run(self.sweeper, resolution, self.whole))


def _grids_in_use(plan: Plan) -> list[int]:
    parts = plan.parts if plan.stops.size else plan.parts[:1]
    spread = [part for part in parts if sum(share for _, share in part.size.atoms()) < 1]
    scatter = plan.case.scatter
    factors = (scatter.growth, scatter.usage) if scatter else ()
    used = (
        bool(spread),
        any(part.curve.grows for part in spread),
        any(p.strength.toughness is not None and not p.strength.toughness.atoms() for p in parts),
        any(factor is not None and not factor.atoms() for factor in factors),
    )
    return [index for index, is_used in enumerate(used) if is_used]


def _moved(resolution: Resolution, which: list[int], by: int) -> Resolution:
    return Resolution(*(level + by * (index in which) for index, level in enumerate(resolution)))


def _cut_off(plan: Plan, result: _Pass, reach: grids.Reach, has_lanes: bool) -> Array:
    """A bound on the error from the tails that the grids leave out, by method and flight."""
    tough = reach.lost_tough * has_lanes
    # Parts tougher than the last lane fail less often than most, but may be all that survive.
    lost = reach.lost + tough * result.totals.failing[0]
    bounds = np.empty_like(result.sfpof)
    for row, method in enumerate(plan.case.analysis.methods):
        bounds[row] = lost if POPULATION[method] == 2 else reach.lost
        if method in CONDITIONAL:
            carried = np.maximum(result.totals.carried[POPULATION[method]], 1e-200)
            bounds[row] += tough * np.abs(result.sfpof[row]) * (method == "freudenthal")
            bounds[row] = np.minimum(bounds[row] / carried, 1.0)
    return bounds


def _refine(
    plan: Plan, coarsest: Resolution, whole: float, reach: grids.Reach, *wider: grids.Reach
) -> Solution:
    tolerance = plan.case.analysis.tolerance
    passes = _Passes(Sweeper(plan, reach), whole)
    in_use = _grids_in_use(plan)
    resolution = _moved(coarsest, in_use, 1)
    best = passes[resolution]
    count = best.sfpof.size

    cut_off = _cut_off(plan, best, reach, _TOUGHNESS in in_use).ravel()
    if wider and (cut_off > _TAIL_ERROR * tolerance * best.scales[:count]).any():
        return _refine(plan, coarsest, whole, *wider)
    # No finer grid can help a value that rests on a tail beyond reach.
    hopeful = np.ones(best.values.size)
    hopeful[:count] = cut_off < tolerance * best.scales[:count]

    # Most cases pass one test: halving every grid at once. The rest learn which grid to halve.
    target = (1 - _LEAST_ERROR - _TAIL_ERROR) * tolerance
    change = np.abs(best.values - passes[coarsest].values) / best.scales
    change = np.maximum(change, best.roughness)
    while (change * hopeful).max() > target:
        changes = [
            np.abs(best.values - passes[_moved(resolution, [grid], -1)].values) / best.scales
            for grid in in_use
        ]
        # Scatter is the last grid; without it, the roughness is 0.
        changes[-1] = np.maximum(changes[-1], best.roughness)
        change = sum(changes, np.zeros_like(change))
        worst = {grid: np.max(each * hopeful) for grid, each in zip(in_use, changes, strict=True)}
        enough = max(target / len(in_use), max(worst.values()) / 20)
        finer = [
            grid for grid in in_use if worst[grid] > enough and resolution[grid] < _FINEST[grid]
        ]
        room = min(most / max(now, 1) for now, most in zip(best.cost, _BUDGET, strict=True))
        finer = sorted(finer, key=lambda grid: -worst[grid])[: max(int(math.log2(room)), 0)]
        if (change * hopeful).max() <= target or not finer:
            break
        resolution = _moved(resolution, finer, 1)
        best = passes[resolution]
        cut_off = _cut_off(plan, best, reach, _TOUGHNESS in in_use).ravel()

    relative = change[:count].reshape(best.sfpof.shape).copy()
    # The change between grids passes through zero now and then; its neighbours' does not.
    nearby = np.minimum(relative, target)
    relative[:, 1:] = np.maximum(relative[:, 1:], nearby[:, :-1])
    relative[:, :-1] = np.maximum(relative[:, :-1], nearby[:, 1:])
    scales = best.scales[:count].reshape(relative.shape)
    error = (relative + _LEAST_ERROR * tolerance) * scales + cut_off.reshape(relative.shape)
    warnings = []
    if change[:count].max() > _SAMPLER_ERROR and _SCATTER in in_use:
        warnings.append("The Monte Carlo solver may be more accurate on this case's scatter.")
    if change[count:].max(initial=0) > tolerance:
        warnings.append(
            f"The cumulative probability or a detected share misses the tolerance of "
            f"{tolerance:g}: its relative error may reach {np.max(change[count:]):.1g}."
        )
    return Solution(
        best.totals, np.minimum(error, 1.0), error <= tolerance * scales, tuple(warnings)
    )


def _coarsest(plan: Plan) -> Resolution:
    level = first_level(plan)
    if level is None:
        raise InputError(
            "is random, and a size is fixed or too narrow for quadrature to see it fail",
            'choose the "monte-carlo" solver, or give the size a spread',
            "scatter",
        )
    return Resolution(0, 0, 0, level)


def solve(plan: Plan) -> Solution:
    """Solve by quadrature."""
    return _refine(plan, _coarsest(plan), 0.0, *grids.REACHES)


def solve_slice(plan: Plan, parent: Plan, whole: float) -> Solution:
    """Solve some of the parts of `parent`: SFPOF alone, and only to the tolerance times `whole`."""
    return _refine(plan, _coarsest(parent), whole, *grids.REACHES)
