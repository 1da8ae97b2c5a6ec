"""Drawing batches of samples for one flight, stratum by stratum, and adapting to them."""

from __future__ import annotations

import functools
import itertools
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.analysis import Sampling
from riskengine.model.loads import FlightLoad
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.sampling.elements import Elements, Results
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels import findings, samples
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    LEAVING,
    NO_TABLE,
    OUTPUTS,
    PATH,
    ROW,
    GroupModels,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.lives import NO_STRENGTH
from riskengine.solver.sampling.kernels.samples import Batch
from riskengine.solver.sampling.packing import for_flight
from riskengine.solver.sampling.paths import Paths
from riskengine.solver.sampling.proposal import ANCHORED, FREE, Proposal, TrainingSamples
from riskengine.solver.sampling.steps import Tilt
from riskengine.solver.sampling.strata import PARTNER, BranchMix, Stratum, strata
from riskengine.solver.totals import POPULATIONS

# In the pilot rounds, the kernels' tolerance is this many times as loose.
_ROUGHER = 20
# A fail-safe structure starts from calls for repair if they show this many times the risk.
_CALLS_DOMINATE = 2


@dataclass(frozen=True, eq=False)
class SamplingRun:
    """What all the flights of one solve share."""

    plan: Plan
    inputs: Sequence[Inputs]
    """By group of locations."""
    models: Sequence[Model]
    """By group of locations."""
    groups: GroupModels
    mixes: list[BranchMix]
    cohort_shares: Sequence[Array]
    """By group and cohort: the rough share of parts that are fitted in it."""
    sampling: Sampling
    cancelled: threading.Event
    """Once this is set, each flight stops after its present batch."""
    evidence: float = 1.0
    """The mean likelihood of past findings, by which every weight is divided."""
    has_common_numbers: bool = False
    """Whether every flight has the same random numbers, as the trials of a plan do."""


class Target(NamedTuple):
    """One thing to estimate: a flight's risk, or its census."""

    flight: int
    is_census: bool
    floors: dict[int, float]
    """For each output that matters, the value below which its error need not shrink further."""
    error: float
    """The standard error wanted, as a share of the output or of its floor, whichever is larger."""


class WeightedParts(NamedTuple):
    """Samples of the part in service, all of one kind at one group of locations."""

    model: Model
    batch: Batch
    """Their scores are true ones."""
    values: Array
    """By sample and output: the weighted outputs."""


class _StratumDraws(NamedTuple):
    """The samples of one batch that came from one stratum."""

    stratum: int
    rows: slice
    """Their place among the batch's `values`."""
    training: TrainingSamples
    steps: Array
    """By sample and step: the scores of a wandering crack's clock, or the log of other elements."""
    parts: WeightedParts
    """Those whose weight is not 0."""


class Draws(NamedTuple):
    """One batch of samples."""

    values: Array
    """By sample and output: the weighted outputs."""
    found: Array
    """Laid out as `SampleMeans.found`: the weighted sum over the samples."""
    by_stratum: list[_StratumDraws]


def _roughened(model: Model) -> Model:
    """The model with a looser tolerance, for the pilot rounds.

    A row of cracks keeps its own, since its tolerance moves the flight on which it fails.
    """
    settings = model.settings.copy()
    if settings["kind"][0] != ROW:
        settings["tolerance"] *= _ROUGHER
    return model._replace(settings=settings)


class TargetSampler:
    """Draws batches for one target, and adapts to them."""

    def __init__(self, run: SamplingRun, target: Target) -> None:
        self.run, self.target = run, target
        self.models = for_flight(run.models, run.plan, target.flight)
        self.work = Work.of(self.models[0])
        # Each target has random numbers of its own, so no thread or other target can change them.
        key = (
            0 if run.has_common_numbers else target.flight,
            int(target.is_census),
            len(target.floors),
        )
        self.rng = np.random.default_rng(np.random.SeedSequence(run.sampling.seed, spawn_key=key))
        self.strata: list[Stratum] = []
        for group, (model, shares) in enumerate(zip(self.models, run.cohort_shares, strict=True)):
            mixes = [mix for mix in run.mixes if mix.group == group]
            self.strata += strata(model, mixes, shares, target.flight, target.is_census)
        self.proposals = [Proposal(each.mix, not target.is_census) for each in self.strata]
        # The chance that a sample is drawn from each stratum.
        self.chances = np.full(len(self.strata), 1 / len(self.strata))
        # The number of inspections that follow the flight. Only a census needs them.
        self.inspections = 0
        if target.is_census:
            self.inspections = int(np.sum(run.plan.event_flights == target.flight))
        self.previous: Draws | None = None
        self.paths = None
        if run.inputs[0].wanders_alone:
            self.paths = Paths(
                run.inputs[0], self.models[0], run.groups, target.flight, target.is_census
            )
        self.tilts = [Tilt(self.paths.steps if self.paths else 0) for _ in self.strata]
        epoch = [each for each in run.plan.epochs if each.start < target.flight][-1]
        # For aiming, a part "fails" when its strength falls to a stress with this chance a flight.
        # A crack that never grows matters most if it fails about once in the flights flown.
        chance = 0.2 if epoch.parts[0].curve.grows else min(0.2, 1 / target.flight)
        self.failing_strength = max(float(epoch.load.stress_at(chance)), NO_STRENGTH)
        self.elements = self._elements()
        self._aim_proposals(epoch.load)

    def _elements(self) -> Elements | None:
        """What flies the samples, if they are of a fail-safe structure."""
        run, target = self.run, self.target
        if not run.plan.case.is_fail_safe:
            return None
        flown = run.plan.case, self.models[0], run.groups, run.mixes
        return Elements(*flown, target.flight, target.is_census, self.failing_strength)

    def _aim_proposals(self, load: FlightLoad) -> None:
        """Start each proposal near the likeliest parts that fail."""
        strengths = {ANCHORED: self.failing_strength}
        # Under a load with a cutoff, most parts have no risk at all, and adapting would learn
        # nothing from them. So the free channel starts at parts that a rare load can just break.
        if math.isfinite(load.cutoff) or load.hazard(2 * self.failing_strength) < 1e-100:
            strengths[FREE] = max(float(load.stress_at(1e-9)), self.failing_strength)
        for stratum, proposal in zip(self.strata, self.proposals, strict=True):
            if not (proposal.is_anchored and proposal.columns.size):
                continue
            for channel, strength in strengths.items():
                anchor_of = functools.partial(self._anchor_of, stratum, strength)
                proposal.aim(self.rng, anchor_of, channel)

    def _place(self, stratum: Stratum, scores: Array) -> tuple[Batch, Array]:
        """Draw the stop at which each sample was fitted, and its lead. Gives the weights too."""
        rng, mix, count = self.rng, stratum.mix, len(scores)
        picks = stratum.chances.cumsum()[:-1].searchsorted(rng.random(count))
        weights = mix.share / self.run.evidence / stratum.chances[picks]
        # Any of several alike cracks may lead, so the one drawn stands for them all.
        which = rng.integers(len(mix.leads), size=count)
        if self.elements or self.models[0].settings["marks"][0] != NO_TABLE:
            scores[:, PATH] = rng.standard_normal(count)
        batch = Batch(
            scores=scores,
            stop=stratum.stops[picks],
            lead=np.array(mix.leads, np.int64)[which],
            part=mix.part,
            lever=mix.lever,
            maps=mix.maps[which],
            misses=stratum.misses,
            group=mix.group,
        )
        return batch, weights * len(mix.leads)

    def _anchors(self, batch: Batch, strength: float) -> Array:
        """Two rows: each sample's anchor, and the width of the lever's scores around it."""
        model = self.models[batch.group]
        if self.elements:
            return self.elements.anchors(model, batch, strength)
        return samples.anchors(model, self.work, batch, self.target.flight, strength)

    def _anchor_of(self, stratum: Stratum, strength: float, scores: Array) -> Array:
        batch, _ = self._place(stratum, scores + stratum.mix.scores)
        return self._anchors(batch, strength)[0]

    def _draw_stratum(
        self, stratum: Stratum, proposal: Proposal, count: int
    ) -> tuple[Batch, Array, TrainingSamples]:
        """Samples with their true scores, their weights, and what the proposal adapts to."""
        rng, mix = self.rng, stratum.mix
        scores = np.tile(mix.scores, (count, 1))
        drawn_from = proposal.draw_rest(rng, scores)
        batch, weights = self._place(stratum, scores)
        if proposal.is_anchored:
            anchor, width = self._anchors(batch, self.failing_strength)
        else:
            anchor, width = np.ones((2, count))
        ratios, training = proposal.draw_lever(rng, scores, drawn_from, anchor, width)
        weights *= ratios
        if mix.maps[0] != NO_TABLE:
            weights *= findings.transport_all(self.models[mix.group], batch.maps, scores)
        if PARTNER in mix.branches:
            # The maps have put a crack that was found where it must be.
            epoch = int(self.models[mix.group].stops["epoch"][mix.origin])
            has_found_crack = self.run.inputs[mix.group].found_cracks(epoch, mix.part)
            if self.target.is_census and not has_found_crack:
                weights *= _moved_below_lead(scores, mix)
            # A sample in which another crack leads belongs to another stratum.
            is_led_by_lead = scores[:, CRACKS] >= scores[:, CRACKS:].max(axis=1)
            weights[~is_led_by_lead] = 0.0
        return batch, weights, training

    def _evaluate(self, model: Model, batch: Batch, tilt: Tilt, results: Results) -> Array:
        """Fill in the `results`. Returns, by sample, what else was drawn that can be adapted to."""
        if self.elements:
            return self.elements.evaluate(model, batch, results)
        if self.paths is not None:
            scratch, weak = (model, self.work), self.failing_strength
            return self.paths.evaluate(scratch, self.rng, batch, tilt, weak, results)
        flight, is_census = self.target.flight, self.target.is_census
        samples.evaluate(
            model, self.run.groups, self.work, self.rng, batch, flight, is_census, *results
        )
        return np.zeros((batch.stop.size, 0))

    def draw(self, count: int, is_rough: bool = False) -> Draws:
        """Draw and weigh a batch. If it `is_rough`, the kernels have a looser tolerance."""
        plan = self.run.plan
        values = np.zeros((count, OUTPUTS))
        found = np.zeros(
            (len(plan.parts), self.inspections, plan.slot_bands.size, len(POPULATIONS))
        )
        by_stratum, start = [], 0
        for index, size in enumerate(self.rng.multinomial(count, self.chances).tolist()):
            if not size:
                continue
            stratum = self.strata[index]
            batch, weights, training = self._draw_stratum(stratum, self.proposals[index], size)
            kept, model = np.flatnonzero(weights), self.models[batch.group]
            model = _roughened(model) if is_rough else model
            batch = batch._replace(
                scores=batch.scores[kept],
                stop=batch.stop[kept],
                lead=batch.lead[kept],
                maps=batch.maps[kept],
            )
            # The kernel fills in, for each sample: its outputs, its chance of being found by each
            # inspection after the flight, and the size slot of its crack.
            outputs = np.zeros((kept.size, OUTPUTS))
            finds = np.zeros((kept.size, self.inspections))
            slots = np.zeros(kept.size, np.int64)
            of_kept = self._evaluate(model, batch, self.tilts[index], (outputs, finds, slots))
            steps = np.zeros((size, of_kept.shape[1]))
            steps[kept] = of_kept
            outputs *= (weights[kept] / self.chances[index])[:, None]
            values[start + kept] = outputs
            if self.inspections:
                _add_found(found[stratum.mix.part], outputs, finds, slots)
            rows, parts = slice(start, start + size), WeightedParts(model, batch, outputs)
            by_stratum.append(_StratumDraws(index, rows, training, steps, parts))
            start += size
        return Draws(values, found, by_stratum)

    def try_calls(self, ordinary: Draws, most: int) -> Draws:
        """Draw a batch of a fail-safe structure in which many elements are called for repair.

        Failure may need a rare call and a bad repair in several elements at once, which the
        `ordinary` first batch would never draw. Sampling goes on from whichever start shows more.
        """
        assert self.elements is not None
        self.elements.start(with_calls=True)
        self.previous = self.draw(min(self.elements.trial_size, most), is_rough=True)
        without, with_calls = (each.mean() for each in self._importances([ordinary, self.previous]))
        self.elements.start(with_calls=bool(with_calls >= _CALLS_DOMINATE * without))
        return self.previous

    def _importances(self, batches: list[Draws]) -> list[Array]:
        """For each batch, each sample's share of the outputs that matter."""
        columns, floors = list(self.target.floors), np.array(list(self.target.floors.values()))
        wanted = [each.values[:, columns] for each in batches]
        sums = sum(each.sum(axis=0) for each in wanted)
        # An output that is far below a high floor needs no more samples, so it counts for little.
        floors = np.where(floors > 1e-10, floors * sum(map(len, wanted)), 1e-290)
        return [np.hypot.reduce(each / np.maximum(sums, floors), axis=1) for each in wanted]

    def learn(self, draws: Draws, evenly: float) -> None:
        """Adapt to this batch and the last, so that what one batch misses is not forgotten.

        The share `evenly` of later samples is spread evenly over the strata.
        """
        batches = [draws] if self.previous is None else [self.previous, draws]
        self.previous = draws
        training: dict[int, list[_StratumDraws]] = {}
        importances: dict[int, list[Array]] = {}
        for batch, of_batch in zip(batches, self._importances(batches), strict=True):
            for each in batch.by_stratum:
                training.setdefault(each.stratum, []).append(each)
                importances.setdefault(each.stratum, []).append(of_batch[each.rows])
        if self.elements:
            logs = [each.steps for each in itertools.chain(*training.values())]
            self.elements.learn(logs, list(itertools.chain(*importances.values())))
        masses = np.zeros(len(self.strata))
        for index, pieces in training.items():
            importance = np.concatenate(importances[index])
            joined = TrainingSamples.joined([each.training for each in pieces])
            self.proposals[index].learn(joined, importance)
            if self.paths is not None:
                self.tilts[index].learn(np.vstack([each.steps for each in pieces]), importance)
            masses[index] = importance.sum()
        if masses.max() > 0:
            # The power gives a small stratum more than its share, in case it was underrated.
            masses = (masses / masses.max()) ** 0.8
            self.chances = (1 - evenly) * masses / masses.sum() + evenly / masses.size


def _moved_below_lead(scores: Array, mix: BranchMix) -> Array:
    """Move the other cracks' scores below the lead's, in place, so that no sample is wasted.

    A score z becomes Φ⁻¹(Φ(z) Φ(lead)), and the weight that is returned has a factor Φ(lead) for
    each. Only a census can do this: in a sample of risk it would move the anchor.
    """
    first = PARTNER if mix.branches[PARTNER].is_whole else PARTNER + 1
    others, lead = scores[:, first:], scores[:, CRACKS, None]
    log_below = special.log_ndtr(lead)
    others[:] = np.minimum(special.ndtri_exp(special.log_ndtr(others) + log_below), lead)
    return np.exp(others.shape[1] * log_below[:, 0])


def _add_found(found: Array, outputs: Array, finds: Array, slots: Integers) -> None:
    """Add what samples contribute to `found`, which is by inspection, size slot and population."""
    for slot in np.unique(slots):
        in_slot = slots == slot
        inspected = outputs[in_slot, LEAVING : LEAVING + len(POPULATIONS)]
        found[:, slot] += np.einsum("ie,ip->ep", finds[in_slot], inspected)
