"""The Monte Carlo solver: sample each flight apart, then put the means and errors together."""

from __future__ import annotations

import dataclasses
import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskengine.core import limits
from riskengine.core.diagnostics import Diagnostic
from riskengine.model.analysis import Sampling
from riskengine.model.records.base import Array
from riskengine.model.wander import has_wander
from riskengine.solver.plan import Plan
from riskengine.solver.result import Solution, to_dataset
from riskengine.solver.sampling import repairs
from riskengine.solver.sampling.combine import (
    MOST_LOST,
    SampledCurves,
    SampledFlights,
    combine_curves,
    combine_inspections,
    loss_column,
    losses,
    populations_of,
    shrinking_populations,
    stops_of,
)
from riskengine.solver.sampling.estimate import (
    FEWEST_EFFECTIVE,
    SampleMeans,
    SamplingRun,
    Target,
    estimate,
)
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels.layout import (
    ENTERING,
    FAILING,
    FOUND,
    LEAVING,
    LOST_THROUGH,
)
from riskengine.solver.sampling.maps import Maps, unexplained
from riskengine.solver.sampling.packing import pack
from riskengine.solver.sampling.paths import with_loose_findings
from riskengine.solver.sampling.strata import branch_mixes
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
_RISK_ERROR, _CENSUS_ERROR, _EVIDENCE_ERROR = 0.85, 0.4, 0.15


class _ThreadedSampler:
    """Samples targets on several threads. Each has its own random numbers, whatever the order."""

    def __init__(
        self, run: SamplingRun, threads: int | None, progress: Callable[[int, int], None] | None
    ) -> None:
        self.run, self.progress = run, progress
        self.threads = threads or limits.usable_cores()
        self.finished: list[SampleMeans] = []

    def __call__(self, targets: list[Target]) -> list[SampleMeans]:
        before = len(self.finished)
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                for means in pool.map(lambda target: estimate(self.run, target), targets):
                    self.finished.append(means)
                    if self.progress is not None:
                        self.progress(len(self.finished), before + len(targets))
            except BaseException:
                self.run.cancelled.set()
                pool.shutdown(cancel_futures=True)
                raise
        return self.finished[before:]


class _Likelihood(NamedTuple):
    """The mean likelihood of past findings. The defaults are for a case that has none to weigh."""

    mean: float = 1.0
    relative_error: float = 0.0
    effective_samples: float = math.inf


def solve(
    plan: Plan, threads: int | None, progress: Callable[[int, int], None] | None
) -> xr.Dataset:
    """Solve by sampling, with the settings in the case's `[analysis.sampling]`."""
    sampling = plan.case.analysis.sampling or Sampling()
    inputs = Inputs(plan)
    run = _prepared(inputs, sampling)
    likelihood = _likelihood_of_findings(run) if inputs.has_joint_findings else _Likelihood()
    run = dataclasses.replace(run, evidence=likelihood.mean)
    sampler = _ThreadedSampler(run, threads, progress)
    sampled = _sample(plan, sampler, sampling.target_error)

    curves = combine_curves(plan, sampled)
    inspections = combine_inspections(plan, sampled)
    totals = Totals(
        curves.failing, curves.carried, curves.cumulative, inspections.found, inspections.inspected
    )
    sfpof = sfpof_values(plan, totals)
    error = _standard_errors(run, curves, sfpof, likelihood)
    converged = error <= sampling.target_error * np.maximum(sfpof, SMALLEST_RESOLVED)
    converged &= _effective_samples(plan, sampled, likelihood) >= FEWEST_EFFECTIVE
    diagnostics = list(repairs.narrow_bands(plan.case))
    if diagnostics:
        converged[:] = False

    fewest = min(likelihood.effective_samples, *(each.effective for each in sampler.finished))
    diagnostics += _sampling_diagnostics(sampler.finished, fewest, sampling)
    attributes = {
        "seed": sampling.seed,
        "samples": sum(each.samples for each in sampler.finished),
        "effective_sample_size": fewest,
        "target_error": sampling.target_error,
    }
    solution = Solution(totals, sfpof, error, converged, tuple(diagnostics), attributes)
    result = to_dataset(plan, solution, "monte-carlo")
    rows = [POPULATION[method] for method in plan.case.analysis.methods]
    _add_error(result, "detected", inspections.detected_error.T[rows])
    of_likelihood = likelihood.relative_error * curves.cumulative
    _add_error(result, "cumulative_pof", np.hypot(curves.cumulative_error, of_likelihood))
    return result


def _prepared(inputs: Inputs, sampling: Sampling) -> SamplingRun:
    model = pack(inputs, sampling.target_error)
    maps = Maps(
        inputs, with_loose_findings(inputs, model) if has_wander(inputs.plan.case) else model
    )
    cohort_shares = repairs.link(inputs, maps.model, np.random.default_rng(sampling.seed))
    mixes = branch_mixes(inputs, maps, cohort_shares)  # This adds maps, so it must come first.
    return SamplingRun(inputs, maps.model, mixes, cohort_shares, sampling, threading.Event())


def _likelihood_of_findings(run: SamplingRun) -> _Likelihood:
    """The mean weight that the findings give a sample: the denominator in Bayes' rule."""
    error = _EVIDENCE_ERROR * run.sampling.target_error
    census = estimate(run, Target(1, is_census=True, floors={ENTERING: 0.0}, error=error))
    mean = float(census.means[ENTERING])
    if not mean > 1e-140:
        raise unexplained()
    standard_error = max(census.covariance[ENTERING, ENTERING], 0.0) ** 0.5
    return _Likelihood(mean, standard_error / mean, census.effective)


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


def _inspection_target(plan: Plan, flight: int, error: float) -> Target:
    populations = populations_of(plan)
    floors = {FOUND + population: _SMALLEST_DETECTED for population in populations}
    floors |= {LEAVING + population: 1e-30 for population in populations}
    return Target(flight, is_census=True, floors=floors, error=_CENSUS_ERROR * error)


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


def _sample(plan: Plan, sampler: _ThreadedSampler, error: float) -> SampledFlights:
    """Sample in two passes, since the first shows on which flights few parts are left."""
    flights, stops = _risk_flights(plan), plan.stops.tolist()
    targets = [_risk_target(plan, flight, error, SMALLEST_RESOLVED) for flight in flights]
    targets += [_inspection_target(plan, stop, error) for stop in stops]
    means = sampler(targets)
    risks = dict(zip(flights, means[: len(flights)], strict=True))
    inspected = dict(zip(stops, means[len(flights) :], strict=True))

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
    return SampledFlights(risks, inspected, remaining)


def _standard_errors(
    run: SamplingRun, curves: SampledCurves, sfpof: Array, likelihood: _Likelihood
) -> Array:
    """The standard error of SFPOF, by method and flight."""
    rows = []
    for method in run.plan.case.analysis.methods:
        errors = curves.conditional_error if method in CONDITIONAL else curves.failing_error
        rows.append(errors[POPULATION[method]])
    # A case with nothing random in it has no sampling error, but still has the kernels' own.
    kernel_error = 0.1 * run.model.settings[0]["tolerance"]
    relative_error = math.hypot(kernel_error, likelihood.relative_error)
    return np.minimum(np.hypot(np.array(rows), relative_error * sfpof), 1.0)


def _effective_samples(plan: Plan, sampled: SampledFlights, likelihood: _Likelihood) -> Array:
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
