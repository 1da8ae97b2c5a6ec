"""A plan's random inputs and its epochs, as the sampler takes them."""

from __future__ import annotations

import dataclasses
import functools
import itertools

import numpy as np

from riskengine.model.case import Case
from riskengine.model.damage import Corrosion, Stage
from riskengine.model.distributions import Distribution, Fixed, Mixture
from riskengine.model.epochs import Epoch
from riskengine.model.records.base import Array
from riskengine.model.scatter import TimeScatter
from riskengine.solver.plan import Plan
from riskengine.solver.sampling.branches import CERTAIN, Branch, between, is_random
from riskengine.solver.sampling.kernels.layout import GROWTH, NEVER, STRESS, USAGE
from riskengine.solver.sampling.tables import Quantiles, Tables, score_of


def _flown_epochs(plan: Plan) -> tuple[Epoch, ...]:
    """The epochs, with those that start after the same flight made one."""
    groups = (list(same) for _, same in itertools.groupby(plan.epochs, lambda epoch: epoch.start))
    return tuple(
        dataclasses.replace(same[-1], is_renewed=any(epoch.is_renewed for epoch in same))
        for same in groups
    )


def _has_correlated_misses(case: Case) -> bool:
    if case.history and case.history.inspection and case.history.correlation:
        return True
    return any(each.correlation for each in case.inspection)


def _onset_or_never(corrosion: Corrosion) -> Distribution:
    """The time until corrosion starts, counting the parts in which it never does."""
    if corrosion.probability == 1:
        return corrosion.onset
    weights = (corrosion.probability, 1 - corrosion.probability)
    return Mixture(weights=weights, components=(corrosion.onset, Fixed(value=float(NEVER))))


class Inputs:
    """What a sample's scores stand for."""

    factors: dict[int, Quantiles]
    """By column of score: the factors on stress, usage and growth."""
    cracks: int
    """The number of cracks in one part."""
    has_joint_findings: bool
    """Whether past findings bear on several scores, so that each sample must be weighed by them."""
    onset: Distribution | None
    """The time until corrosion starts, in its own unit, or None if it has no effect."""
    onset_unit: float
    """The flights in that unit."""

    def __init__(self, plan: Plan) -> None:
        case = plan.case
        self.plan, self.tables, self.epochs = plan, Tables(), _flown_epochs(plan)
        scatter = case.scatter or TimeScatter()
        given = {STRESS: scatter.stress, USAGE: scatter.usage, GROWTH: scatter.growth}
        self.factors = {key: self.tables.knots(each).as_factor() for key, each in given.items()}
        if case.multi_site:
            self.cracks = case.multi_site.cracks
        else:
            self.cracks = 2 if case.continuing_damage else 1
        self.is_correlated = _has_correlated_misses(case)
        self.has_joint_findings = any(epoch.is_joint for epoch in self.epochs)
        self.stages = functools.cache(self._stages)
        self.onset, self.onset_unit = None, 1.0
        if case.corrosion is not None and case.corrosion.has_effect:
            self.onset = _onset_or_never(case.corrosion)
            self.onset_unit = case.corrosion.flights_per_unit(case.usage.hours_per_flight)

    def _stages(self, epoch: int, part: int) -> tuple[Stage, ...]:
        """A part's one stage in an epoch, or the four of a pair."""
        own, case = self.epochs[epoch], self.plan.case
        if case.continuing_damage is None:
            return (Stage(own.parts[part]),)
        return case.continuing_damage.stages(own.parts[part], case, own.start)

    def sizes(self, epoch: int, part: int) -> tuple[Distribution, ...]:
        """The initial sizes of a part's first crack and, in a pair, of its second."""
        first, pair = self.epochs[epoch].parts[part].size, self.plan.case.continuing_damage
        if pair is None:
            return (first,)
        is_as_built = part == 0 and epoch == 0
        second = pair.size if is_as_built else pair.repair_size
        return first, second or first

    def speeds(self, scores: Array, exponent: float) -> Array:
        """The flights of the curve in each flight, for each row of true scores."""
        stress, usage, growth = (q.log_value(scores[:, key]) for key, q in self.factors.items())
        return np.exp(exponent * stress + usage + growth)

    def onsets(self, scores: Array) -> Array:
        """The flights until corrosion starts, for each of its scores."""
        return self.onset_unit * np.exp(self.tables.knots(self.onset).log_value(-scores))

    def onset_branches(self) -> list[Branch]:
        """Corrosion that comes after the last flight or never, and that which comes in time."""
        corrosion = self.plan.case.corrosion
        if corrosion is None or self.onset is None or not is_random(self.onset):
            return [CERTAIN]
        # An earlier onset has a higher score, hence the minus sign.
        edge = -float(score_of(self.onset, np.array([self.plan.last_flight / self.onset_unit]))[0])
        is_exact = not is_random(corrosion.onset)
        return [
            each._replace(is_constant=is_exact or each.high <= edge) for each in between([edge])
        ]
