"""The means for one flight: learn where to sample, then sample until they are known well enough."""

from __future__ import annotations

import functools
import math
import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.analysis import Sampling
from riskengine.model.base import Array
from riskengine.solver.plan import Plan
from riskengine.solver.sampling.kernels import findings, samples
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    LEAVING,
    NO_TABLE,
    OUTPUTS,
    ROW,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.lives import NO_STRENGTH
from riskengine.solver.sampling.kernels.samples import Batch
from riskengine.solver.sampling.proposal import ANCHORED, FREE, Lesson, Proposal
from riskengine.solver.sampling.strata import PARTNER, Role, Stratum, strata

# Below this effective sample size, a standard error cannot itself be trusted.
FEWEST_EFFECTIVE = 100
_LARGEST_BATCH = 16_384
_LARGEST_PILOT = 65_536
_PILOT_ROUNDS = range(3, 9)
# The pilot's sums of hazard may be this many times as far out.
_ROUGHER = 20
# With fewer samples than this in each round of learning, a stratum may never show its risk.
_FEWEST_TO_LEARN = 30
# The share of samples that is spread evenly over the strata, while learning and afterwards.
_EVENLY_AT_FIRST, _EVENLY = 0.4, 0.12


@dataclass(frozen=True, eq=False)
class SamplingRun:
    """What all flights share. Setting `cancelled` ends each after its present batch.

    Weights are divided by `evidence`, their mean under past findings.
    """

    plan: Plan
    model: Model
    roles: list[Role]
    shares: Array
    sampling: Sampling
    cancelled: threading.Event
    evidence: float = 1.0


class Target(NamedTuple):
    """A flight's risk, or its census. Each output that matters has a floor: the error wanted is
    `error` times the larger of the output and its floor."""

    flight: int
    is_census: bool
    floors: dict[int, float]
    error: float


class SampleMeans(NamedTuple):
    """The outputs' means and their covariance, with the samples behind them.

    `found` is by part, inspection after the flight, size slot and population. `effective` is the
    least effective sample size among the outputs that matter.
    """

    means: Array
    covariance: Array
    found: Array
    samples: int
    effective: float
    is_cut_short: bool


class _Draws(NamedTuple):
    """Weighted outputs, and the stratum, place and lesson of each piece of them."""

    values: Array
    found: Array
    pieces: list[tuple[int, slice, Lesson]]


def _roughened(model: Model) -> Model:
    """The model for samples that only teach. A row stays exact: its tolerance moves its failure."""
    settings = model.settings.copy()
    settings["tolerance"] *= 1 if settings["kind"][0] == ROW else _ROUGHER
    return model._replace(settings=settings)


class _Sampler:
    def __init__(self, job: SamplingRun, target: Target) -> None:
        self.job, self.target, self.work = job, target, Work.of(job.model)
        key = (target.flight, int(target.is_census), len(target.floors))
        self.rng = np.random.default_rng(np.random.SeedSequence(job.sampling.seed, spawn_key=key))
        self.strata = strata(job.model, job.roles, job.shares, target.flight, target.is_census)
        self.proposals = [Proposal(each.role, not target.is_census) for each in self.strata]
        self.chances = np.full(len(self.strata), 1 / len(self.strata))
        self.calls = int(np.sum(job.plan.event_flights == target.flight)) * target.is_census
        self.remembered: _Draws | None = None
        # Stationary cracks matter most where they fail about once in the flights flown.
        epoch = [each for each in job.plan.epochs if each.start < target.flight][-1]
        chance = 0.2 if epoch.parts[0].curve.grows else min(0.2, 1 / target.flight)
        self.weak = max(float(epoch.load.stress_at(chance)), NO_STRENGTH)
        aims = {ANCHORED: self.weak}
        # Under a load with a ceiling most parts have no risk at all, and so point no way to it.
        if math.isfinite(epoch.load.cutoff) or epoch.load.hazard(2 * self.weak) < 1e-100:
            aims[FREE] = max(float(epoch.load.stress_at(1e-9)), self.weak)
        for stratum, proposal in zip(self.strata, self.proposals, strict=True):
            if proposal.is_anchored and proposal.columns.size:
                for channel, weak in aims.items():
                    proposal.aim(
                        self.rng, functools.partial(self._anchor_of, stratum, weak), channel
                    )

    def _place(self, stratum: Stratum, scores: Array) -> tuple[Batch, Array]:
        """Draw each sample's stop and lead. Returns their weights too."""
        rng, role, count = self.rng, stratum.role, len(scores)
        picks = stratum.chances.cumsum()[:-1].searchsorted(rng.random(count))
        weights = role.share / self.job.evidence / stratum.chances[picks]
        cracks = role.varied.size - CRACKS
        lead = rng.integers(cracks, size=count) if role.lead is None else np.full(count, role.lead)
        weights *= cracks if role.lead is None else 1
        stops = stratum.stops[picks]
        return Batch(scores, stops, lead, role.part, role.lever, role.maps, stratum.misses), weights

    def _anchors(self, batch: Batch, weak: float) -> Array:
        return samples.anchors(self.job.model, self.work, batch, self.target.flight, weak)

    def _anchor_of(self, stratum: Stratum, weak: float, scores: Array) -> Array:
        return self._anchors(self._place(stratum, scores + stratum.role.scores)[0], weak)[0]

    def _draw_stratum(
        self, stratum: Stratum, proposal: Proposal, count: int
    ) -> tuple[Batch, Array, Lesson]:
        rng, role = self.rng, stratum.role
        scores = np.tile(role.scores, (count, 1))
        channel = proposal.draw_rest(rng, scores)
        batch, weights = self._place(stratum, scores)
        anchor, width = (
            self._anchors(batch, self.weak) if proposal.is_anchored else np.ones((2, count))
        )
        ratios, lesson = proposal.draw_lever(rng, scores, channel, anchor, width)
        weights *= ratios
        if role.maps != NO_TABLE:
            weights *= findings.transport_all(self.job.model, role.maps, scores)
        if PARTNER in role.branches:
            if self.target.is_census:
                # With no anchor to upset, the free cracks can be squeezed in below the lead.
                free = scores[:, PARTNER + (not role.branches[PARTNER].is_whole) :]
                below = special.log_ndtr(scores[:, CRACKS, None])
                free[:] = np.minimum(
                    special.ndtri_exp(special.log_ndtr(free) + below), scores[:, CRACKS, None]
                )
                weights *= np.exp(free.shape[1] * below[:, 0])
            weights *= scores[:, CRACKS] >= scores[:, CRACKS:].max(axis=1)
        return batch, weights, lesson

    def draw(self, model: Model, count: int) -> _Draws:
        """Draw and weigh a batch."""
        plan, target = self.job.plan, self.target
        values = np.zeros((count, OUTPUTS))
        found = np.zeros((len(plan.parts), self.calls, plan.slot_bands.size, 3))
        pieces, start = [], 0
        for index, size in enumerate(self.rng.multinomial(count, self.chances).tolist()):
            if not size:
                continue
            stratum = self.strata[index]
            batch, weights, lesson = self._draw_stratum(stratum, self.proposals[index], size)
            kept = np.flatnonzero(weights)
            own, calls = np.zeros((kept.size, OUTPUTS)), np.zeros((kept.size, self.calls))
            slots = np.zeros(kept.size, np.int64)
            samples.evaluate(
                model,
                self.work,
                self.rng,
                batch._replace(
                    scores=batch.scores[kept], stop=batch.stop[kept], lead=batch.lead[kept]
                ),
                target.flight,
                target.is_census,
                own,
                calls,
                slots,
            )
            own *= (weights[kept] / self.chances[index])[:, None]
            values[start + kept] = own
            for slot in np.unique(slots) if self.calls else ():
                inside = slots == slot
                there = own[inside, LEAVING : LEAVING + 3]
                found[stratum.role.part, :, slot] += np.einsum("ie,ip->ep", calls[inside], there)
            pieces.append((index, slice(start, start + size), lesson))
            start += size
        return _Draws(values, found, pieces)

    def learn(self, draws: _Draws, evenly: float) -> None:
        """Adapt to these samples and the last, so that what one batch misses is not forgotten."""
        batches = [draws] if self.remembered is None else [self.remembered, draws]
        self.remembered = draws
        columns, floors = list(self.target.floors), np.array(list(self.target.floors.values()))
        wanted = [each.values[:, columns] for each in batches]
        sums = sum(each.sum(axis=0) for each in wanted)
        # An output far below its floor need not be chased, unless they all are.
        floors = np.where(floors > 1e-10, floors * sum(map(len, wanted)), 1e-290)
        importances = [np.hypot.reduce(each / np.maximum(sums, floors), axis=1) for each in wanted]
        masses = np.zeros(len(self.strata))
        by_stratum: dict[int, list[tuple[Lesson, Array]]] = {}
        for each, importance in zip(batches, importances, strict=True):
            for index, place, lesson in each.pieces:
                by_stratum.setdefault(index, []).append((lesson, importance[place]))
        for index, pieces in by_stratum.items():
            scores, bins, credit, anchor = zip(*(lesson for lesson, _ in pieces), strict=True)
            importance = np.concatenate([importance for _, importance in pieces])
            lesson = Lesson(
                np.vstack(scores), np.hstack(bins), np.hstack(credit), np.hstack(anchor)
            )
            self.proposals[index].learn(lesson, importance)
            masses[index] = importance.sum()
        if masses.max() > 0:
            masses = (masses / masses.max()) ** 0.8
            self.chances = (1 - evenly) * masses / masses.sum() + evenly / masses.size


def _effective(target: Target, sums: Array, squares: Array, count: int) -> float:
    """Kish's effective sample size, (Σw)² / Σw², of the worst output that is above its floor."""
    sizes = [
        sums[column] ** 2 / max(squares[column], 1e-300)
        for column, floor in target.floors.items()
        if sums[column] > floor * count
    ]
    return float(min(sizes, default=count))


def estimate(job: SamplingRun, target: Target) -> SampleMeans:
    """Sample one target. The result depends on the seed and the target alone."""
    with np.errstate(over="ignore", under="ignore"):
        return _estimate(_Sampler(job, target), job.sampling.max_samples)


def _estimate(sampler: _Sampler, budget: int) -> SampleMeans:
    target, cancelled = sampler.target, sampler.job.cancelled
    pilot = min(400 + 150 * len(sampler.strata), _LARGEST_PILOT, budget // 8)
    # The pilot's samples only teach: their weights are too uneven to be worth counting.
    spent, rough = 0, _roughened(sampler.job.model)
    for done in range(1, _PILOT_ROUNDS.stop):
        draws = sampler.draw(rough, pilot)
        spent += pilot
        effective = _effective(target, draws.values.sum(0), (draws.values**2).sum(0), pilot)
        is_last = done >= _PILOT_ROUNDS.start and effective >= FEWEST_EFFECTIVE / 2
        is_last |= done + 1 == _PILOT_ROUNDS.stop or 2 * spent >= budget or cancelled.is_set()
        sampler.learn(draws, _EVENLY if is_last else _EVENLY_AT_FIRST)
        if is_last:
            break

    sums, products, found = np.zeros(OUTPUTS), np.zeros((OUTPUTS, OUTPUTS)), 0 * draws.found
    columns, floors = list(target.floors), np.array(list(target.floors.values()))
    count, needed = 0, max(2000, 2 * pilot)
    while True:
        size = min(needed, _LARGEST_BATCH, budget - spent - count)
        draws = sampler.draw(sampler.job.model, size)
        count += size
        sums += draws.values.sum(axis=0)
        products += np.einsum("ij,ik->jk", draws.values, draws.values)
        found += draws.found
        means = sums / count
        covariance = (products / count - np.outer(means, means)) / (count - 1)
        errors = np.sqrt(np.maximum(covariance.diagonal(), 0.0))[columns]
        excess = np.max(errors / np.maximum(np.maximum(means[columns], floors), 1e-300))
        effective = _effective(target, sums, products.diagonal(), count)
        shortfall = max((excess / target.error) ** 2, FEWEST_EFFECTIVE / max(effective, 1.0))
        if shortfall <= 1 or spent + count >= budget or cancelled.is_set():
            if is_thin := pilot < _FEWEST_TO_LEARN * len(sampler.strata):
                effective = min(effective, pilot / len(sampler.strata))
            is_cut_short = shortfall > 1 or is_thin
            return SampleMeans(
                means, covariance, found / count, spent + count, effective, is_cut_short
            )
        # Overshooting keeps the run from stopping just when its error happens to look small.
        needed = min(math.ceil(count * (1.2 * shortfall - 1)), 2 * count)
        sampler.learn(draws, _EVENLY)
