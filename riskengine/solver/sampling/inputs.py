"""A plan's random inputs and its epochs, as the sampler takes them."""

from __future__ import annotations

import dataclasses
import functools
import itertools

import numpy as np

from riskengine.model.case import Case
from riskengine.model.damage import CorrodedGrowth, Stage
from riskengine.model.distributions import Distribution
from riskengine.model.epochs import Epoch, lives_of
from riskengine.model.records.base import Array
from riskengine.model.scatter import TimeScatter
from riskengine.model.service.evidence import observations_of
from riskengine.model.service.onset import Look, onset_or_never, updated_onset
from riskengine.model.service.places import CrackObservation, by_crack
from riskengine.model.wander import has_wander
from riskengine.solver.plan import Plan
from riskengine.solver.sampling.branches import CERTAIN, Branch, between, is_random
from riskengine.solver.sampling.kernels.layout import GROWTH, NEVER, REACH, STRESS, USAGE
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


def inputs_by_group(plan: Plan) -> list[Inputs]:
    """The inputs of each group of locations that have the same findings. They share tables."""
    tables, groups = Tables(), plan.case.location_groups()
    if len(groups) == 1:
        return [Inputs(plan, tables, 0, groups[0].locations)]
    return [
        Inputs(plan.with_epochs(Plan.of(case).epochs), tables, index, count)
        for index, (count, case) in enumerate(groups)
    ]


class Inputs:
    """What a sample's scores stand for, at the `locations` of one `group`.

    Its `plan` has the whole case, with the epochs of these locations.
    """

    factors: dict[int, Quantiles]
    """By column of score: the factors on stress, usage and growth."""
    cracks: int
    """The number of cracks in one part."""
    has_joint_findings: bool
    """Whether past findings bear on several scores, so that each sample must be weighed by them."""
    corroded: CorrodedGrowth | None
    """How a crack grows once corrosion has started, or None if that has no effect."""
    onset_unit: float
    """The flights in the unit of corrosion's onset."""

    def __init__(self, plan: Plan, tables: Tables, group: int, locations: int) -> None:
        case = plan.case
        self.plan, self.tables, self.epochs = plan, tables, _flown_epochs(plan)
        self.group, self.locations = group, locations
        scatter = case.scatter or TimeScatter()
        given = {STRESS: scatter.stress, USAGE: scatter.usage, GROWTH: scatter.growth}
        self.factors = {key: self.tables.knots(each).as_factor() for key, each in given.items()}
        self.cracks = case.layout.cracks
        self.is_correlated = _has_correlated_misses(case)
        self.has_joint_findings = any(epoch.is_joint for epoch in self.epochs)
        self.wanders = has_wander(case)
        self.wanders_alone = self.wanders and not case.beyond_one_curve()
        """Whether it is one crack that wanders, for paths.py. The kernels draw any other clock."""
        self.stages, self.findings = functools.cache(self._stages), functools.cache(self._findings)
        self.corroded, self.onset_unit = None, 1.0
        if case.corrosion is not None and case.corrosion.has_effect:
            self.corroded = case.corrosion.progress(case)
            self.onset_unit = case.corrosion.flights_per_unit(case.usage.hours_per_flight)
        self._onsets = functools.cache(self._onset_given)
        self._history = case.location_groups()[group].case.history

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

    def _findings(self, epoch: int) -> list[CrackObservation]:
        """Those to weigh on the part that starts an epoch, with flights counted from then.

        Findings that bear on size alone are already in the distribution of size.
        """
        own, history = self.epochs[epoch], self.plan.case.history
        if history is None or not (own.is_renewed and own.is_joint):
            return []
        observations = [
            dataclasses.replace(each, flight=evidence.start - own.start + each.flight)
            for evidence, each in observations_of(own.life_evidence)
        ]
        return list(by_crack(observations, self.plan.case.layout, history.pod))

    def found_cracks(self, epoch: int, part: int) -> list[int]:
        """The cracks that past inspections found, in the part that starts an epoch."""
        findings = self.findings(epoch) if part == 0 else []
        return sorted({each.cracks[0] for each in findings if each.observation.is_found})

    def key_flight(self, epoch: int) -> int:
        """The flight of the latest crack among a part's `findings`, or else of the latest one."""
        observations = [each.observation for each in self.findings(epoch)]
        return max((each.is_found, each.flight) for each in observations)[1]

    def _looks(self, epoch: int, part: int) -> tuple[Look, ...]:
        """The looks for corrosion that bear on the onset in a kind of part, in an epoch."""
        case, history = self.plan.case, self._history
        if history is None or case.corrosion is None:
            return ()
        start, end = 0, NEVER
        if case.corrosion.removed_by_repair:
            if part:  # A repair that is still to come draws a new onset.
                return ()
            life = next(each for each in lives_of(self.epochs) if epoch in each)
            start = self.epochs[life.start].start
            end = self.epochs[life.stop].start if life.stop < len(self.epochs) else NEVER
        flights = [look.flight(case.usage.hours_per_flight) for look in history.corrosion]
        return tuple(
            Look((flight - start) / self.onset_unit, look)
            for flight, look in zip(flights, history.corrosion, strict=True)
            if start < flight <= end
        )

    def _onset_given(self, looks: tuple[Look, ...]) -> Distribution | None:
        corrosion = self.plan.case.corrosion
        if corrosion is None or self.corroded is None:
            return None
        return updated_onset(onset_or_never(corrosion.onset, corrosion.probability), looks)

    def onset(self, epoch: int, part: int) -> Distribution | None:
        """The time until corrosion starts, in its own unit, or None if it has no effect."""
        return self._onsets(self._looks(epoch, part))

    def onsets(self, epoch: int, part: int, scores: Array) -> Array:
        """The flights until corrosion starts, for each of its scores."""
        knots = self.tables.knots(self.onset(epoch, part))
        return self.onset_unit * np.exp(knots.log_value(-scores))

    def onset_branches(self, epoch: int, part: int) -> list[Branch]:
        """Corrosion that comes after the last flight or never, and that which comes in time.

        What comes in time is divided at the last look for it, since a look can make it rare.
        """
        corrosion, onset = self.plan.case.corrosion, self.onset(epoch, part)
        if corrosion is None or onset is None or not is_random(onset):
            return [CERTAIN]
        last = max(self.plan.last_flight, self.plan.case.today) / self.onset_unit
        looked = sorted(look.time for look in self._looks(epoch, part))[-1:]
        # An earlier onset has a higher score, hence the minus sign.
        edges = (-score_of(onset, np.array([last, *looked]))).tolist()
        is_exact = not is_random(corrosion.onset)
        return [
            each._replace(is_constant=is_exact or each.high <= edges[0])
            for each in between(edges)
            if each.high - each.low > 1e-9
        ]

    def corroded_speed(self, epoch: int) -> Quantiles:
        """By score of onset: corrosion's mean factor on a part's growth, up to `key_flight`."""
        corrosion = self.plan.case.corrosion
        if corrosion is None or self.corroded is None:
            return self.tables.knots(None)
        knots = -self.tables.knots(self.onset(epoch, 0)).scores
        scores = np.union1d(np.linspace(-REACH, REACH, 769), knots[:: knots.size // 500 + 1])
        onsets, flown = self.onsets(epoch, 0, scores), self.key_flight(epoch)
        if not corrosion.removed_by_repair:
            onsets = onsets - self.epochs[epoch].start
        gained = self.corroded.gained(flown - onsets) - self.corroded.gained(-onsets)
        return Quantiles(None, scores, np.maximum.accumulate(np.log1p(gained / flown)))
