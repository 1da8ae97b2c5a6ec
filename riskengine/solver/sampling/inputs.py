"""A plan's random inputs and its epochs, as the sampler takes them."""

from __future__ import annotations

import dataclasses
import functools
import itertools

import numpy as np

from riskengine.model.base import Array
from riskengine.model.damage import Stage
from riskengine.model.distributions import Distribution, Fixed, Mixture
from riskengine.model.epochs import Epoch
from riskengine.model.scatter import TimeScatter
from riskengine.solver.plan import Plan
from riskengine.solver.sampling.branches import CERTAIN, Branch, between, is_random
from riskengine.solver.sampling.kernels.layout import GROWTH, NEVER, STRESS, USAGE
from riskengine.solver.sampling.tables import Tables, score_of


def _flown_epochs(plan: Plan) -> tuple[Epoch, ...]:
    """The epochs, with those that start after the same flight made one."""
    groups = (list(same) for _, same in itertools.groupby(plan.epochs, lambda epoch: epoch.start))
    return tuple(
        dataclasses.replace(same[-1], is_renewed=any(epoch.is_renewed for epoch in same))
        for same in groups
    )


class Inputs:
    """What a sample's scores stand for. `factors` are by column."""

    def __init__(self, plan: Plan) -> None:
        case, self.plan, self.tables, self.epochs = plan.case, plan, Tables(), _flown_epochs(plan)
        scatter = case.scatter or TimeScatter()
        given = {STRESS: scatter.stress, USAGE: scatter.usage, GROWTH: scatter.growth}
        self.factors = {key: self.tables.knots(each).as_factor() for key, each in given.items()}
        self.cracks = (
            case.multi_site.cracks if case.multi_site else 1 + bool(case.continuing_damage)
        )
        correlations = [each.correlation for each in case.inspection]
        correlations += (
            [case.history.correlation] if case.history and case.history.inspection else []
        )
        self.is_correlated = any(correlations)
        self.has_joint_findings = any(epoch.is_joint for epoch in self.epochs)
        self.stages = functools.cache(self._stages)

        # The onset of corrosion, in its own unit of time, counts that which never comes.
        self.onset: Distribution | None = None
        self.onset_unit = 1.0
        if (corrosion := case.corrosion) is not None and corrosion.has_effect:
            self.onset_unit = corrosion.flights_per_unit(case.usage.hours_per_flight)
            self.onset = corrosion.onset
            if corrosion.probability < 1:
                weights = (corrosion.probability, 1 - corrosion.probability)
                never = Fixed(value=float(NEVER))
                self.onset = Mixture(weights=weights, components=(corrosion.onset, never))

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
        return first, (pair.repair_size if part or epoch else pair.size) or first

    def speeds(self, scores: Array, exponent: float) -> Array:
        """The flights of the curve in each flight, for each row of true scores."""
        stress, usage, growth = (q.log_value(scores[:, key]) for key, q in self.factors.items())
        return np.exp(exponent * stress + usage + growth)

    def onsets(self, scores: Array) -> Array:
        """The flights until corrosion starts."""
        return self.onset_unit * np.exp(self.tables.knots(self.onset).log_value(-scores))

    def onset_branches(self) -> list[Branch]:
        """Corrosion that comes after the last flight or never, and that which comes in time."""
        corrosion = self.plan.case.corrosion
        if corrosion is None or self.onset is None or not is_random(self.onset):
            return [CERTAIN]
        edge = -float(score_of(self.onset, np.array([self.plan.last_flight / self.onset_unit]))[0])
        is_exact = not is_random(corrosion.onset)
        return [each._replace(is_level=is_exact or each.high <= edge) for each in between([edge])]
