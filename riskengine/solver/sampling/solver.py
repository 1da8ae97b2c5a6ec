"""The Monte Carlo solver: sample each flight apart, then put the means and errors together."""

from __future__ import annotations

import dataclasses
import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskengine.core.diagnostics import Diagnostic
from riskengine.model.analysis import Sampling
from riskengine.model.base import Array
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.result import Solution, to_dataset
from riskengine.solver.sampling import repairs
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
    LOST_BEFORE,
    LOST_THROUGH,
)
from riskengine.solver.sampling.maps import Maps, unexplained
from riskengine.solver.sampling.packing import pack
from riskengine.solver.sampling.strata import roles
from riskengine.solver.totals import (
    CONDITIONAL,
    POPULATION,
    SMALLEST_RESOLVED,
    Totals,
    sfpof_values,
)

_SMALLEST_DETECTED = 1e-6
# The shares of the target error that go to a risk, and to the mass that it is divided by.
_RISK_ERROR, _CENSUS_ERROR = 0.85, 0.4
# The share that goes to the mean likelihood of past findings, which divides every value.
_EVIDENCE_ERROR = 0.15
# Past this loss, what is left is counted directly and not as the rest of the whole.
_MOST_LOST = 0.12


class _ThreadedSampler:
    """Samples targets on several threads. Each has its own random numbers, whatever the order."""

    def __init__(
        self, job: SamplingRun, threads: int | None, progress: Callable[[int, int], None] | None
    ) -> None:
        self.job, self.progress = job, progress
        self.threads = threads or getattr(os, "process_cpu_count", os.cpu_count)() or 1
        self.finished: list[SampleMeans] = []

    def __call__(self, targets: list[Target]) -> list[SampleMeans]:
        before = len(self.finished)
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                for result in pool.map(lambda target: estimate(self.job, target), targets):
                    self.finished.append(result)
                    if self.progress is not None:
                        self.progress(len(self.finished), before + len(targets))
            except BaseException:
                self.job.cancelled.set()
                pool.shutdown(cancel_futures=True)
                raise
        return self.finished[before:]


class _Loss(NamedTuple):
    """The share of a population lost before a flight and through it, with their variances."""

    before: float
    before_variance: float
    through: float
    through_variance: float


def _populations(plan: Plan) -> list[int]:
    return sorted({POPULATION[method] for method in plan.case.analysis.methods})


def _stops(plan: Plan) -> Integers:
    """The flights that an inspection or a new epoch follows. Losses are summed between them."""
    return np.union1d(plan.stops, np.array([each.start for each in plan.epochs[1:]], np.int64))


def _risk_target(plan: Plan, flight: int, error: float, floor: float) -> Target:
    populations = _populations(plan)
    floors = {FAILING + each: floor for each in populations if flight in plan.flights}
    if 1 in populations:
        floors[LOST_THROUGH] = 0.01
    if 2 in populations:
        floors[LOST_THROUGH + 1] = SMALLEST_RESOLVED
    return Target(flight, False, floors, _RISK_ERROR * error)


def _losses(plan: Plan, risks: dict[int, SampleMeans], population: int) -> list[_Loss]:
    """By reported flight. Each stop's estimate gives the loss in the interval that it ends."""
    before, through = LOST_BEFORE + population - 1, LOST_THROUGH + population - 1
    ended = [risks[stop] for stop in _stops(plan).tolist() if stop in risks]
    lost = np.cumsum([0.0, *(each.means[through] for each in ended)])
    variance = np.cumsum([0.0, *(each.covariance[through, through] for each in ended)])
    return [
        _Loss(
            lost[stops] + own.means[before],
            variance[stops] + own.covariance[before, before],
            lost[stops] + own.means[through],
            variance[stops] + own.covariance[through, through],
        )
        for flight, stops in zip(plan.flights, _stops(plan).searchsorted(plan.flights), strict=True)
        for own in [risks[flight]]
    ]


def _sample(
    plan: Plan, run: _ThreadedSampler, error: float
) -> tuple[dict[int, SampleMeans], dict[int, SampleMeans], dict[int, SampleMeans]]:
    """The risks by flight, the censuses by stop, and those of the flights that few parts reach."""
    populations, stops = _populations(plan), plan.stops.tolist()
    flights = plan.flights.tolist()
    if populations != [0]:
        flights = sorted(
            {*flights, *(stop for stop in _stops(plan).tolist() if stop < flights[-1])}
        )
    floors = {FOUND + each: _SMALLEST_DETECTED for each in populations}
    floors |= {LEAVING + each: 1e-30 for each in populations}
    results = run(
        [_risk_target(plan, flight, error, SMALLEST_RESOLVED) for flight in flights]
        + [Target(stop, True, floors, _CENSUS_ERROR * error) for stop in stops]
    )
    risks = dict(zip(flights, results, strict=False))
    inspected = dict(zip(stops, results[len(flights) :], strict=True))

    depleted: dict[int, dict[int, float]] = {}
    for population in set(populations) - {0}:
        for flight, loss in zip(
            plan.flights.tolist(), _losses(plan, risks, population), strict=True
        ):
            if loss.through > _MOST_LOST:
                depleted.setdefault(flight, {})[ENTERING + population] = 0.0
    # A risk that is too small to chase may yet be large among the few parts that are left.
    faint = [
        flight
        for flight, outputs in depleted.items()
        if any(risks[flight].means[FAILING + each - ENTERING] < 1e-15 for each in outputs)
    ]
    results = run(
        [Target(flight, True, each, _CENSUS_ERROR * error) for flight, each in depleted.items()]
        + [_risk_target(plan, flight, error, 0.0) for flight in faint]
    )
    risks.update(zip(faint, results[len(depleted) :], strict=True))
    return risks, inspected, dict(zip(depleted, results, strict=False))


def _ratio_error(top: float, bottom: float, variances: tuple[float, float], both: float) -> float:
    """The standard error of a ratio, by the delta method. Of nothing, nothing is known."""
    if bottom < 1e-140:
        return 1.0
    ratio = top / bottom
    variance = variances[0] - 2 * ratio * both + ratio**2 * variances[1]
    return min(max(variance, 0.0) ** 0.5 / bottom, 1.0)


def _curves(
    plan: Plan, risks: dict[int, SampleMeans], remaining: dict[int, SampleMeans]
) -> tuple[Array, Array, Array, Array]:
    """The mass carried, the errors of risk and of risk per mass carried (each by population and
    flight), and the cumulative probability with its error."""
    carried, cumulative = np.ones((3, plan.flights.size)), np.zeros((2, plan.flights.size))
    covariances = np.array([risks[flight].covariance for flight in plan.flights])
    plain = np.sqrt(np.maximum(covariances.diagonal(0, 1, 2).T[FAILING : FAILING + 3], 0.0))
    conditional = plain.copy()
    for population in set(_populations(plan)) - {0}:
        failing, entering, leaving = (each + population for each in (FAILING, ENTERING, LEAVING))
        for index, loss in enumerate(_losses(plan, risks, population)):
            risk, census = risks[plan.flights[index]], remaining.get(plan.flights[index])
            left, variance = 1 - loss.before, loss.before_variance
            both = -risk.covariance[failing, LOST_BEFORE + population - 1]
            gone = loss.through, loss.through_variance
            if census is not None and loss.through > _MOST_LOST:
                left, variance = census.means[entering], census.covariance[entering, entering]
                both = 0.0
                # A census that found no survivor has no error to show for it.
                if census.means[leaving] > 0:
                    gone = 1 - census.means[leaving], census.covariance[leaving, leaving]
            carried[population, index] = left
            conditional[population, index] = _ratio_error(
                risk.means[failing], left, (plain[population, index] ** 2, variance), both
            )
            if population == 2:
                cumulative[:, index] = gone[0], max(gone[1], 0.0) ** 0.5
    return carried, plain, conditional, cumulative


def _inspections(plan: Plan, inspected: dict[int, SampleMeans]) -> tuple[Array, Array, Array]:
    """What is found, what is inspected, and the error of their ratio by stop and population."""
    found = np.zeros((len(plan.parts), plan.event_flights.size, plan.slot_bands.size, 3))
    there, errors = np.zeros((2, plan.stops.size, 3))
    for stop, census in enumerate(inspected.values()):
        found[:, plan.event_stops == stop] = census.found
        there[stop] = census.means[LEAVING : LEAVING + 3]
        for population in range(3):
            pair = [FOUND + population, LEAVING + population]
            (top, both), (_, bottom) = census.covariance[np.ix_(pair, pair)]
            called, present = census.means[pair]
            errors[stop, population] = _ratio_error(called, present, (top, bottom), both)
    return found, there, errors


def _job(inputs: Inputs, sampling: Sampling) -> SamplingRun:
    maps = Maps(inputs, pack(inputs, sampling.target_error))
    shares = repairs.link(inputs, maps.model, np.random.default_rng(sampling.seed))
    every_role = roles(inputs, maps, shares)
    return SamplingRun(inputs.plan, maps.model, every_role, shares, sampling, threading.Event())


def _weigh_findings(run: _ThreadedSampler, error: float) -> tuple[float, float]:
    """Find the mean weight that findings give a sample, and have all later ones divided by it.
    Returns its relative error, and its effective sample size."""
    census = estimate(run.job, Target(1, True, {ENTERING: 0.0}, _EVIDENCE_ERROR * error))
    if not (evidence := float(census.means[ENTERING])) > 1e-140:
        raise unexplained()
    run.job = dataclasses.replace(run.job, evidence=evidence)
    return max(census.covariance[ENTERING, ENTERING], 0.0) ** 0.5 / evidence, census.effective


def solve(
    plan: Plan, threads: int | None, progress: Callable[[int, int], None] | None
) -> xr.Dataset:
    """Solve by sampling, with the settings in the case's `[analysis.sampling]`."""
    sampling, methods = plan.case.analysis.sampling or Sampling(), plan.case.analysis.methods
    inputs = Inputs(plan)
    run = _ThreadedSampler(_job(inputs, sampling), threads, progress)
    shared_error, least = 0.0, math.inf
    if inputs.has_joint_findings:
        shared_error, least = _weigh_findings(run, sampling.target_error)
    risks, inspected, remaining = _sample(plan, run, sampling.target_error)

    carried, plain, conditional, cumulative = _curves(plan, risks, remaining)
    found, there, detected_error = _inspections(plan, inspected)
    failing = np.array([risks[flight].means[FAILING : FAILING + 3] for flight in plan.flights]).T
    totals = Totals(failing, carried, cumulative[0], found, there)
    error = np.array(
        [(conditional if each in CONDITIONAL else plain)[POPULATION[each]] for each in methods]
    )
    values = sfpof_values(plan, totals)
    # A case with nothing random in it has no sampling error, but still has the kernels' own.
    own_error = math.hypot(0.1 * run.job.model.settings[0]["tolerance"], shared_error)
    error = np.minimum(np.hypot(error, own_error * values), 1.0)
    scales = np.maximum(values, SMALLEST_RESOLVED)
    effective = np.array(
        [min(risks[n].effective, remaining.get(n, risks[n]).effective, least) for n in plan.flights]
    )
    converged = (error <= sampling.target_error * scales) & (effective >= FEWEST_EFFECTIVE)
    warnings = list(repairs.narrow_bands(plan.case))
    converged &= not warnings

    least = min(least, *(each.effective for each in run.finished))
    if any(each.is_cut_short for each in run.finished):
        statement = (
            f"Sampling stopped short of its target, with a budget of {sampling.max_samples:,} "
            "samples for each flight. Raise analysis.sampling.max_samples."
        )
        warnings.append(Diagnostic("sampling-budget-spent", statement))
    if least < FEWEST_EFFECTIVE:
        statement = (
            f"The effective sample size falls to {least:.0f}. Below {FEWEST_EFFECTIVE}, a value "
            "may be further out than its standard error says."
        )
        warnings.append(Diagnostic("few-effective-samples", statement))
    attributes = {
        "seed": sampling.seed,
        "samples": sum(each.samples for each in run.finished),
        "effective_sample_size": least,
        "target_error": sampling.target_error,
    }
    solution = Solution(totals, values, error, converged, tuple(warnings), attributes)
    result = to_dataset(plan, solution, "monte-carlo")
    errors = {
        "detected": detected_error.T[[POPULATION[method] for method in methods]],
        "cumulative_pof": np.hypot(cumulative[1], shared_error * cumulative[0]),
    }
    for name in (name for name in errors if name in result):
        label = {"long_name": f"standard error of {name}"}
        result[f"{name}_error"] = (result[name].dims, errors[name], label)
    return result
