"""A case of similar locations, as the cases of one crack that the quadrature can solve.

There is one for each group of locations that have the same findings. A random usage or stress is
shared by them all, so each group is then solved at each of several fixed values of that factor.
"""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from riskengine.model.case import Case
from riskengine.model.distributions import Fixed, Lognormal, Normal, Weibull
from riskengine.model.records.base import Array
from riskengine.model.scatter import is_random
from riskengine.model.sizes.posterior import Posterior
from riskengine.solver.curve.overlap import has_one_stress, heavier_load
from riskengine.solver.curve.solving import solve_share
from riskengine.solver.plan import Plan

# The normal scores at which a shared factor is fixed. Their count is odd, so that every other one
# is a coarser rule.
_SCORES = np.arange(-5.0, 9.25, 0.5)
# The tolerance of the solves at those, and of those under the heavier load.
_NODE_TOLERANCE, _ROUGH_TOLERANCE = 0.005, 0.1
_LEAST_FACTOR = 1e-3


class OneCrackPlans(NamedTuple):
    """What stands for a case of similar locations."""

    counts: Array
    """By group: the number of its locations."""
    weights: Array
    """By value of the shared factor: its chance, given the findings."""
    plans: list[list[Plan]]
    """By that value and by group."""
    threshold: float
    """A chance of failing on one flight, above which a part counts as weak."""

    def under_heavier_load(self, plan: Plan) -> Plan | None:
        """One of the plans, for the share of weak parts. None if no load varies."""
        if all(has_one_stress(epoch.load) for epoch in plan.epochs):
            return None
        epochs = [
            dataclasses.replace(epoch, load=heavier_load(epoch.load, self.threshold))
            for epoch in plan.epochs
        ]
        case = _with_tolerance(plan.case, _ROUGH_TOLERANCE)
        return dataclasses.replace(plan.with_epochs(epochs), case=case, load=epochs[0].load)


def _shared_factors(case: Case) -> list[str]:
    return [key for key in ("usage", "stress") if is_random(getattr(case.scatter, key, None))]


def can_be_split(case: Case) -> bool:
    """Whether a case is similar locations of one crack, with few enough shared factors to fix."""
    if case.layout.locations == 1 or case.has_coupled_cracks:
        return False
    shared = _shared_factors(case)
    if not shared:
        return True
    # A crack that was found may put the factor anywhere, and within a narrow range.
    has_crack = case.history is not None and any(each.is_crack for each in case.history.inspection)
    is_smooth = isinstance(getattr(case.scatter, shared[0]), Normal | Lognormal | Weibull)
    return len(shared) == 1 and is_smooth and not has_crack


def _with_tolerance(case: Case, tolerance: float) -> Case:
    analysis = case.analysis.replace(tolerance=max(case.analysis.tolerance, tolerance))
    return case.model_copy(update={"analysis": analysis})


def _at_fixed_factor(case: Case, key: str, value: float) -> Case:
    assert case.scatter is not None
    fixed: dict[str, object] = {key: Fixed(value=value)}
    if case.scatter.wander:
        # θ is set at the median of each factor, so it must not change with this one's value.
        median = float(getattr(case.scatter, key).from_score([0.0])[0])
        power = case.original_part().stress_exponent if key == "stress" else 1.0
        fixed["wander"] = case.scatter.wander * (value / median) ** (power / 2)
    scatter = case.scatter.model_copy(update=fixed)
    return _with_tolerance(case.model_copy(update={"scatter": scatter}), _NODE_TOLERANCE)


def _log_likelihood(plan: Plan) -> float:
    """ln of the chance of one location's findings, none of which is a crack."""
    sizes = (epoch.parts[0].size for epoch in plan.epochs if epoch.is_renewed)
    chance = math.prod(size.evidence for size in sizes if isinstance(size, Posterior))
    if any(epoch.is_joint for epoch in plan.epochs):
        tomorrow = np.array([plan.case.today + 1])
        shortened = dataclasses.replace(plan.inspected_at(()), flights=tomorrow)
        chance *= solve_share(shortened, "lincoln", 1.0)[1]
    return math.log(max(chance, 1e-300))


def split(case: Case, last: int | None) -> OneCrackPlans:
    """The plans of a case that `can_be_split`, with its inspections as far as flight `last`."""
    groups, shared = case.location_groups(), _shared_factors(case)
    counts = np.array([group.locations for group in groups], dtype=float)
    # The bound is tightest near the chance at which a part would fail about once in the horizon.
    threshold = min(2 / (last or case.horizon), 0.1)
    if not shared:
        plans = [Plan.of(group.case, last) for group in groups]
        return OneCrackPlans(counts, np.ones(1), [plans], threshold)
    values = np.maximum(getattr(case.scatter, shared[0]).from_score(_SCORES), _LEAST_FACTOR)
    by_value = [
        [Plan.of(_at_fixed_factor(group.case, shared[0], value), last) for group in groups]
        for value in values.tolist()
    ]
    logs = -(_SCORES**2) / 2 + [counts @ list(map(_log_likelihood, own)) for own in by_value]
    weights = np.exp(logs - logs.max())
    return OneCrackPlans(counts, weights / weights.sum(), by_value, threshold)
