"""The means for one flight: learn where to sample, then sample until they are known well enough.

Each sample gives several *outputs*, such as its chance of failing on the flight, whose columns are
listed in kernels/layout.py. A few pilot rounds adapt the proposals, and are then discarded. The
estimate is the plain mean of the weighted outputs of the batches that follow.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.sampling.draws import (
    Draws,
    SamplingRun,
    Target,
    TargetSampler,
    WeightedParts,
)
from riskengine.solver.sampling.kernels.layout import (
    OUTPUTS,
)
from riskengine.solver.totals import SMALLEST_RESOLVED

# Below this effective sample size, a standard error cannot itself be trusted.
FEWEST_EFFECTIVE = 100
_LARGEST_BATCH = 16_384
_LARGEST_PILOT = 65_536
_FEWEST_PILOT_ROUNDS, _MOST_PILOT_ROUNDS = 3, 8
# With fewer samples than this in each round of learning, a stratum may never show its risk.
_FEWEST_TO_LEARN = 30
# The share of samples that is spread evenly over the strata, while learning and afterwards.
_EVENLY_AT_FIRST, _EVENLY = 0.4, 0.12
# A round's mean is this many times the true one less than once in this many (Markov's inequality).
_BEYOND_CHANCE = 1000


class SampleMeans(NamedTuple):
    """The estimate of one target."""

    means: Array
    """By output."""
    covariance: Array
    """By output and output: the covariance of those means."""
    found: Array
    """By kind of part, inspection after the flight, size slot and population: the share found."""
    samples: int
    """The number drawn, the pilot's included."""
    effective: float
    """The least effective sample size among the outputs that matter."""
    is_cut_short: bool
    """Whether the budget was too small to reach the error wanted."""


class _Pilot(NamedTuple):
    """What is kept of the rounds that adapt the proposals."""

    samples: int
    highest: Array
    """By output: the highest mean of any round."""


def _effective(target: Target, sums: Array, squares: Array, count: int) -> float:
    """Kish's effective sample size, (Σw)² / Σw², of the worst output that is above its floor."""
    sizes = [
        sums[column] ** 2 / max(squares[column], 1e-300)
        for column, floor in target.floors.items()
        if sums[column] > floor * count
    ]
    return float(min(sizes, default=count))


def _has_adapted(sampler: TargetSampler, values: Array) -> bool:
    """Whether a round's weighted outputs are even enough for the pilot to end."""
    target, sums = sampler.target, values.sum(axis=0)
    if sampler.elements and not target.is_census:
        # A structure's mean may rise by many powers of ten with each element that the samples
        # learn to fail. So a mean that is below its floor, or is 0, does not yet show a low risk.
        if sampler.elements.may_fail_by_repairs and not sums[list(target.floors)].any():
            return False
        floors = {
            column: each if each > SMALLEST_RESOLVED else 0.0
            for column, each in target.floors.items()
        }
        target = target._replace(floors=floors)
    return _effective(target, sums, (values**2).sum(axis=0), len(values)) >= FEWEST_EFFECTIVE / 2


def _has_lost_risk(target: Target, means: Array, pilot: _Pilot) -> bool:
    """Whether the pilot saw far more risk than the samples since: a way of failing was lost."""
    return any(
        pilot.highest[column] > max(_BEYOND_CHANCE * means[column], floor)
        for column, floor in target.floors.items()
    )


def _shortfall(target: Target, means: Array, covariance: Array, effective: float) -> float:
    """How many times as many samples are needed. An error falls as their square root."""
    columns, floors = list(target.floors), np.array(list(target.floors.values()))
    errors = np.sqrt(np.maximum(covariance.diagonal(), 0.0))[columns]
    worst = np.max(errors / np.maximum(np.maximum(means[columns], floors), 1e-300))
    return float(max((worst / target.error) ** 2, FEWEST_EFFECTIVE / max(effective, 1.0)))


def estimate(run: SamplingRun, target: Target) -> SampleMeans:
    """Sample one target. The result depends on the seed and the target alone."""
    budget = run.sampling.max_samples
    with np.errstate(over="ignore", under="ignore"):
        sampler = TargetSampler(run, target)
        pilot_size = _pilot_size(sampler, budget)
        pilot = _run_pilot(sampler, pilot_size, budget)
        found = _sample_to_target(sampler, max(2000, 2 * pilot_size), budget - pilot.samples, pilot)
    found = found._replace(samples=pilot.samples + found.samples)
    if pilot_size < _FEWEST_TO_LEARN * len(sampler.strata):
        effective = min(found.effective, pilot_size / len(sampler.strata))
        return found._replace(effective=effective, is_cut_short=True)
    return found


def weighted_parts(run: SamplingRun, target: Target, count: int) -> list[WeightedParts]:
    """Samples of the part in service, drawn as for a target. Their values sum to its means."""
    with np.errstate(over="ignore", under="ignore"):
        sampler, budget = TargetSampler(run, target), run.sampling.max_samples
        _run_pilot(sampler, _pilot_size(sampler, budget), budget)
        sampler.learn(sampler.draw(count // 8), _EVENLY)
        drawn = [each.parts for each in sampler.draw(count).by_stratum]
    return [each._replace(values=each.values / count) for each in drawn]


def _pilot_size(sampler: TargetSampler, budget: int) -> int:
    return min(400 + 150 * len(sampler.strata), _LARGEST_PILOT, budget // 8)


def _first_round(sampler: TargetSampler, draws: Draws, budget: int) -> list[Draws]:
    """The first batch and, if a structure may fail through its repairs, one that tries that."""
    if sampler.elements and sampler.elements.may_fail_by_repairs:
        return [draws, sampler.try_calls(draws, budget // 8)]
    return [draws]


def _run_pilot(sampler: TargetSampler, size: int, budget: int) -> _Pilot:
    """Adapt the proposals, in rounds of `size` samples.

    They are not counted in the estimate, because their weights are too uneven.
    """
    samples, highest = 0, np.zeros(OUTPUTS)
    for rounds in range(1, _MOST_PILOT_ROUNDS + 1):
        draws = sampler.draw(size, is_rough=True)
        batches = _first_round(sampler, draws, budget) if rounds == 1 else [draws]
        for batch in batches:
            samples += len(batch.values)
            highest = np.maximum(highest, batch.values.mean(axis=0))
        has_adapted = rounds >= _FEWEST_PILOT_ROUNDS and _has_adapted(sampler, draws.values)
        must_stop = rounds == _MOST_PILOT_ROUNDS or 2 * samples >= budget
        if has_adapted or must_stop or sampler.run.cancelled.is_set():
            break
        sampler.learn(draws, _EVENLY_AT_FIRST)
    sampler.learn(draws, _EVENLY)
    return _Pilot(samples, highest)


def _sample_to_target(
    sampler: TargetSampler, first_batch: int, budget: int, pilot: _Pilot
) -> SampleMeans:
    """Draw batches until the error is small enough, or `budget` samples have been drawn."""
    sums, products = np.zeros(OUTPUTS), np.zeros((OUTPUTS, OUTPUTS))
    found = np.zeros(())
    count, needed = 0, first_batch
    while True:
        size = min(needed, _LARGEST_BATCH, budget - count)
        draws = sampler.draw(size)
        count += size
        sums += draws.values.sum(axis=0)
        products += np.einsum("ij,ik->jk", draws.values, draws.values)
        found = found + draws.found
        means = sums / count
        covariance = (products / count - np.outer(means, means)) / (count - 1)
        effective = _effective(sampler.target, sums, products.diagonal(), count)
        if _has_lost_risk(sampler.target, means, pilot):
            effective = 1.0
        shortfall = _shortfall(sampler.target, means, covariance, effective)
        if shortfall <= 1 or count >= budget or sampler.run.cancelled.is_set():
            return SampleMeans(means, covariance, found / count, count, effective, shortfall > 1)
        # Overshooting keeps the run from stopping just when its error happens to look small.
        needed = min(math.ceil(count * (1.2 * shortfall - 1)), 2 * count)
        sampler.learn(draws, _EVENLY)
