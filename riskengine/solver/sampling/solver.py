"""The Monte Carlo solver: sample each flight apart, then put the means and errors together."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic
from riskengine.model.analysis import Sampling
from riskengine.model.records.base import Array
from riskengine.solver.plan import Plan
from riskengine.solver.result import Solution, to_dataset
from riskengine.solver.sampling import repairs
from riskengine.solver.sampling.combine import (
    MOST_LOST,
    SampledCurves,
    SampledFlights,
    SampledInspections,
    combine_curves,
    combine_inspections,
    loss_column,
    losses,
    populations_of,
    shrinking_populations,
)
from riskengine.solver.sampling.draws import SamplingRun, Target
from riskengine.solver.sampling.estimate import (
    FEWEST_EFFECTIVE,
    SampleMeans,
    estimate,
)
from riskengine.solver.sampling.kernels.layout import (
    ENTERING,
    FAILING,
    FOUND,
    LEAVING,
    LOST_THROUGH,
)
from riskengine.solver.sampling.packing import stops_of
from riskengine.solver.sampling.preparation import FindingsLikelihood, PreparedCase
from riskengine.solver.totals import (
    BELOW_CRITICAL,
    CONDITIONAL,
    POPULATION,
    SMALLEST_RESOLVED,
    SURVIVORS,
    Totals,
    sfpof_values,
)

# The error allowed in a smaller share found than this is the target error times this.
_SMALLEST_DETECTED = 1e-6
# The target error is shared out, as a root sum of squares, between a risk, the size of the
# population that it is divided by, and the mean likelihood of past findings, which divides both.
_RISK_ERROR, _CENSUS_ERROR = 0.85, 0.4

Progress = Callable[[int, int], None]


class ThreadedSampler:
    """Samples targets on several threads. Each has its own random numbers, whatever the order.

    What it has sampled is kept in `known`. No inspection changes the flights before it, so
    samplers of different plans for one case may share that.
    """

    def __init__(
        self,
        run: SamplingRun,
        threads: int | None = None,
        progress: Progress | None = None,
        known: dict[Hashable, SampleMeans] | None = None,
    ) -> None:
        self.run, self.progress = run, progress
        self.threads = threads or limits.usable_cores()
        self.known = {} if known is None else known

    def _key(self, target: Target) -> Hashable:
        last = target.flight if target.is_census else target.flight - 1
        events = tuple(event for event in self.run.plan.events if event[0] <= last)
        return events, target.flight, target.is_census, *target.floors.items()

    def __call__(self, targets: list[Target]) -> list[SampleMeans]:
        new = {key: each for each in targets if (key := self._key(each)) not in self.known}
        total = len(self.known) + len(new)
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                sampled = pool.map(lambda target: estimate(self.run, target), new.values())
                for key, means in zip(new, sampled, strict=True):
                    self.known[key] = means
                    if self.progress is not None:
                        self.progress(len(self.known), total)
            except BaseException:
                self.run.cancelled.set()
                pool.shutdown(cancel_futures=True)
                raise
        return [self.known[self._key(target)] for target in targets]


class SampledRisk(NamedTuple):
    """The risk on a plan's report points."""

    solution: Solution
    """Its totals hold nothing of the inspections."""
    cumulative_error: Array
    """By flight: the standard error of the cumulative probability of failure."""


def solve(plan: Plan, threads: int | None, progress: Progress | None) -> xr.Dataset:
    """Solve by sampling, with the settings in the case's `[analysis.sampling]`."""
    prepared = PreparedCase(plan)
    sampler = ThreadedSampler(prepared.run(plan), threads, progress)
    # Asking for both at once keeps every thread busy.
    sampler([*_risk_targets(plan, prepared.sampling.target_error), *_inspection_targets(sampler)])
    inspections = sampled_inspections(sampler)
    solution, cumulative_error = sampled_risk(plan, sampler, prepared.likelihood)
    totals = solution.totals._replace(found=inspections.found, inspected=inspections.inspected)
    result = to_dataset(plan, solution._replace(totals=totals), "monte-carlo")
    rows = [POPULATION[method] for method in plan.case.analysis.methods]
    _add_error(result, "detected", inspections.detected_error.T[rows])
    _add_error(result, "cumulative_pof", cumulative_error)
    return result


def risk_alone(plan: Plan) -> Solution:
    """A plan's risk, without the work of finding what its inspections find."""
    prepared = PreparedCase(plan)
    return sampled_risk(plan, ThreadedSampler(prepared.run(plan)), prepared.likelihood).solution


def sampled_risk(
    plan: Plan, sampler: ThreadedSampler, likelihood: FindingsLikelihood
) -> SampledRisk:
    """The risk on the report points of `plan`, which is the sampler's in all else."""
    sampling = sampler.run.sampling
    sampled = _sample(plan, sampler, sampling.target_error)
    curves, unused = combine_curves(plan, sampled), np.empty(0)
    totals = Totals(curves.failing, curves.carried, curves.cumulative, unused, unused)
    sfpof = sfpof_values(plan, totals)
    error = _standard_errors(sampler.run, curves, sfpof, likelihood)
    converged = error <= sampling.target_error * np.maximum(sfpof, SMALLEST_RESOLVED)
    converged &= _effective_samples(plan, sampled, likelihood) >= FEWEST_EFFECTIVE
    diagnostics = list(repairs.narrow_bands(plan.case))
    if diagnostics:
        converged[:] = False

    finished = list(sampler.known.values())
    fewest = min(likelihood.effective_samples, *(each.effective for each in finished))
    diagnostics += _sampling_diagnostics(finished, fewest, sampling)
    attributes = {
        "seed": sampling.seed,
        "samples": sum(each.samples for each in finished),
        "effective_sample_size": fewest,
        "target_error": sampling.target_error,
    }
    solution = Solution(totals, sfpof, error, converged, tuple(diagnostics), attributes)
    of_likelihood = likelihood.relative_error * curves.cumulative
    return SampledRisk(solution, np.hypot(curves.cumulative_error, of_likelihood))


def sampled_inspections(sampler: ThreadedSampler) -> SampledInspections:
    """What each inspection of the sampler's plan finds."""
    return combine_inspections(sampler.run.plan, sampler(_inspection_targets(sampler)))


def _risk_target(plan: Plan, flight: int, error: float, floor: float) -> Target:
    """A flight's risk if it is a report point, and the losses since the last stop."""
    populations = populations_of(plan)
    floors = {}
    if flight in plan.flights:
        floors = {FAILING + population: floor for population in populations}
    # The loss of parts below critical size only corrects a divisor near 1, so it can be rough.
    if BELOW_CRITICAL in populations:
        floors[loss_column(LOST_THROUGH, BELOW_CRITICAL)] = 0.01
    # The loss of survivors is the cumulative probability of failure, which is reported.
    if SURVIVORS in populations:
        floors[loss_column(LOST_THROUGH, SURVIVORS)] = SMALLEST_RESOLVED
    return Target(flight, is_census=False, floors=floors, error=_RISK_ERROR * error)


def _risk_targets(plan: Plan, error: float) -> list[Target]:
    return [_risk_target(plan, flight, error, SMALLEST_RESOLVED) for flight in _risk_flights(plan)]


def _inspection_targets(sampler: ThreadedSampler) -> list[Target]:
    plan, error = sampler.run.plan, _CENSUS_ERROR * sampler.run.sampling.target_error
    populations = populations_of(plan)
    floors = {FOUND + population: _SMALLEST_DETECTED for population in populations}
    floors |= {LEAVING + population: 1e-30 for population in populations}
    return [Target(stop, True, floors, error) for stop in plan.stops.tolist()]


def _remaining_target(flight: int, populations: list[int], error: float) -> Target:
    floors = {ENTERING + population: 0.0 for population in populations}
    return Target(flight, is_census=True, floors=floors, error=_CENSUS_ERROR * error)


def _risk_flights(plan: Plan) -> list[int]:
    """The report points and, if a population loses parts, each stop before the last of those."""
    flights: list[int] = plan.flights.tolist()
    if not shrinking_populations(plan):
        return flights
    stops = stops_of(plan)
    return sorted({*flights, *stops[stops < flights[-1]].tolist()})


def _depleted(plan: Plan, risks: dict[int, SampleMeans]) -> dict[int, list[int]]:
    """By report point, the populations that have lost so many parts that they need a census."""
    depleted: dict[int, list[int]] = {}
    for population in shrinking_populations(plan):
        pairs = zip(plan.flights.tolist(), losses(plan, risks, population), strict=True)
        for flight, loss in pairs:
            if loss.through.mean > MOST_LOST:
                depleted.setdefault(flight, []).append(population)
    return depleted


def _sample(plan: Plan, sampler: ThreadedSampler, error: float) -> SampledFlights:
    """Sample in two passes, since the first shows on which flights few parts are left."""
    risks = dict(zip(_risk_flights(plan), sampler(_risk_targets(plan, error)), strict=True))
    depleted = _depleted(plan, risks)
    targets, repeated = [], []
    for flight, populations in depleted.items():
        targets.append(_remaining_target(flight, populations, error))
        # A risk that was too small to refine may yet be large among the few parts that are left.
        if any(risks[flight].means[FAILING + population] < 1e-15 for population in populations):
            repeated.append(flight)
    targets += [_risk_target(plan, flight, error, 0.0) for flight in repeated]
    means = sampler(targets)
    remaining = dict(zip(depleted, means[: len(depleted)], strict=True))
    risks.update(zip(repeated, means[len(depleted) :], strict=True))
    return SampledFlights(risks, remaining)


def _standard_errors(
    run: SamplingRun, curves: SampledCurves, sfpof: Array, likelihood: FindingsLikelihood
) -> Array:
    """The standard error of SFPOF, by method and flight."""
    rows = []
    for method in run.plan.case.analysis.methods:
        errors = curves.conditional_error if method in CONDITIONAL else curves.failing_error
        rows.append(errors[POPULATION[method]])
    # A case with nothing random in it has no sampling error, but still has the kernels' own.
    kernel_error = 0.1 * run.models[0].settings[0]["tolerance"]
    relative_error = math.hypot(kernel_error, likelihood.relative_error)
    return np.minimum(np.hypot(np.array(rows), relative_error * sfpof), 1.0)


def _effective_samples(
    plan: Plan, sampled: SampledFlights, likelihood: FindingsLikelihood
) -> Array:
    """By report point, the least effective sample size of all that its values rest on."""
    least = []
    for flight in plan.flights.tolist():
        sizes = [sampled.risks[flight].effective, likelihood.effective_samples]
        if flight in sampled.remaining:
            sizes.append(sampled.remaining[flight].effective)
        least.append(min(sizes))
    return np.array(least)


def _sampling_diagnostics(
    finished: list[SampleMeans], fewest_effective: float, sampling: Sampling
) -> Iterator[Diagnostic]:
    if any(each.is_cut_short for each in finished):
        yield Diagnostic(
            "sampling-budget-spent",
            f"Sampling used all of its {sampling.max_samples:,} samples on a flight before it "
            "reached its target error. Raise analysis.sampling.max_samples.",
        )
    if fewest_effective < FEWEST_EFFECTIVE:
        yield Diagnostic(
            "few-effective-samples",
            f"The effective sample size falls to {fewest_effective:.0f}. Below {FEWEST_EFFECTIVE}, "
            "a value may be further out than its standard error says. Raise "
            "analysis.sampling.max_samples.",
        )


def _add_error(result: xr.Dataset, name: str, error: Array) -> None:
    """Give a variable of the result its standard error, if the result has that variable."""
    if name in result:
        label = {"long_name": f"standard error of {name}"}
        result[f"{name}_error"] = (result[name].dims, error, label)
