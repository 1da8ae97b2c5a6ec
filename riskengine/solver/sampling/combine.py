"""From the means that were sampled on each flight to the solver's totals, with standard errors.

A conditional method divides by the share of its population that is left. While few parts have been
lost, that share is 1 less the losses, which the samples of risk give precisely. Once many have
been, it is counted directly, by a census.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Plan
from riskengine.solver.sampling.estimate import SampleMeans
from riskengine.solver.sampling.kernels.layout import (
    ENTERING,
    FAILING,
    FOUND,
    LEAVING,
    LOST_BEFORE,
    LOST_THROUGH,
)
from riskengine.solver.sampling.packing import stops_of
from riskengine.solver.totals import ALL_PARTS, POPULATION, POPULATIONS, SURVIVORS

# Once more than this share of a population is lost, what is left is counted by a census.
MOST_LOST = 0.12


class SampledFlights(NamedTuple):
    """All that a solve has sampled. Each dictionary is keyed by flight."""

    risks: dict[int, SampleMeans]
    """The risk on each report point, and on each stop if losses are needed."""
    remaining: dict[int, SampleMeans]
    """The census on each report point by which many parts have been lost."""


class SampledShare(NamedTuple):
    """An estimated share of all the parts that were built."""

    mean: float
    variance: float


class Loss(NamedTuple):
    """The share of a population that has been lost, since new."""

    before: SampledShare
    """By the start of a flight."""
    through: SampledShare
    """By its end."""


class SampledCurves(NamedTuple):
    """The risk on the report points. The first four arrays are by population and flight."""

    failing: Array
    """The share that starts the flight, and fails on it."""
    failing_error: Array
    """Its standard error."""
    carried: Array
    """The share that starts the flight."""
    conditional_error: Array
    """The standard error of `failing` / `carried`."""
    cumulative: Array
    """By flight: the share that has failed by its end."""
    cumulative_error: Array
    """Its standard error."""


class SampledInspections(NamedTuple):
    """What the inspections meet. The first two arrays are laid out as in `Totals`."""

    found: Array
    inspected: Array
    detected_error: Array
    """By inspection flight and population: the standard error of the share found."""


def populations_of(plan: Plan) -> list[int]:
    """The populations that the case's methods count."""
    return sorted({POPULATION[method] for method in plan.case.analysis.methods})


def shrinking_populations(plan: Plan) -> list[int]:
    """Those of them that lose parts. `ALL_PARTS` never does."""
    return [population for population in populations_of(plan) if population != ALL_PARTS]


def loss_column(first: int, population: int) -> int:
    """A population's output in the group `LOST_BEFORE` or `LOST_THROUGH`."""
    return first + population - 1  # Those groups have no column for `ALL_PARTS`.


def losses(plan: Plan, risks: dict[int, SampleMeans], population: int) -> list[Loss]:
    """A population's loss at each report point.

    A flight's samples give only the loss since the last stop. The losses of the earlier intervals
    between stops are added to that. Those were sampled independently, so their variances add too.
    """
    before, through = loss_column(LOST_BEFORE, population), loss_column(LOST_THROUGH, population)
    stops = stops_of(plan)
    at_stops = [risks[stop] for stop in stops.tolist() if stop in risks]
    means = np.cumsum([0.0, *(each.means[through] for each in at_stops)])
    variances = np.cumsum([0.0, *(each.covariance[through, through] for each in at_stops)])

    def since_new(flight: int, column: int) -> SampledShare:
        passed, own = stops.searchsorted(flight), risks[flight]
        variance = variances[passed] + own.covariance[column, column]
        return SampledShare(means[passed] + own.means[column], variance)

    flights = plan.flights.tolist()
    return [Loss(since_new(flight, before), since_new(flight, through)) for flight in flights]


def _share(sampled: SampleMeans, column: int) -> SampledShare:
    return SampledShare(sampled.means[column], sampled.covariance[column, column])


def _rest_of(share: SampledShare) -> SampledShare:
    return SampledShare(1 - share.mean, share.variance)


def _ratio_error(top: SampledShare, bottom: SampledShare, covariance: float) -> float:
    """The standard error of r = top / bottom, by the delta method.

    Var(r) ≈ (Var(top) − 2 r Cov(top, bottom) + r² Var(bottom)) / bottom².
    """
    if bottom.mean < 1e-140:
        return 1.0  # Nothing is left to divide by, so nothing is known.
    ratio = top.mean / bottom.mean
    variance = top.variance - 2 * ratio * covariance + ratio**2 * bottom.variance
    return min(max(variance, 0.0) ** 0.5 / bottom.mean, 1.0)


def combine_curves(plan: Plan, sampled: SampledFlights) -> SampledCurves:
    """The risk on each report point, for each population."""
    flights = plan.flights.tolist()
    risks = [sampled.risks[flight] for flight in flights]
    columns = slice(FAILING, FAILING + len(POPULATIONS))
    failing = np.array([risk.means[columns] for risk in risks]).T
    variances = np.array([risk.covariance.diagonal()[columns] for risk in risks]).T
    failing_error = np.sqrt(np.maximum(variances, 0.0))
    carried, conditional_error = np.ones(failing.shape), failing_error.copy()
    cumulative, cumulative_error = np.zeros((2, len(flights)))
    for population in shrinking_populations(plan):
        for point, loss in enumerate(losses(plan, sampled.risks, population)):
            census = sampled.remaining.get(flights[point])
            lost = loss.through
            if census is None or loss.through.mean <= MOST_LOST:
                left = _rest_of(loss.before)
                lost_before = loss_column(LOST_BEFORE, population)
                covariance = -risks[point].covariance[FAILING + population, lost_before]
            else:
                left = _share(census, ENTERING + population)
                covariance = 0.0  # A census has samples of its own.
                # One that found no survivor would state a cumulative 1, with no error.
                if census.means[LEAVING + population] > 0:
                    lost = _rest_of(_share(census, LEAVING + population))
            risk = SampledShare(failing[population, point], failing_error[population, point] ** 2)
            carried[population, point] = left.mean
            conditional_error[population, point] = _ratio_error(risk, left, covariance)
            if population == SURVIVORS:
                cumulative[point] = lost.mean
                cumulative_error[point] = max(lost.variance, 0.0) ** 0.5
    return SampledCurves(
        failing, failing_error, carried, conditional_error, cumulative, cumulative_error
    )


def combine_inspections(plan: Plan, censuses: list[SampleMeans]) -> SampledInspections:
    """What each inspection finds, and among how many parts, from the census at each stop."""
    count = len(POPULATIONS)
    found = np.zeros((len(plan.parts), plan.event_flights.size, plan.slot_bands.size, count))
    inspected, errors = np.zeros((2, plan.stops.size, count))
    for stop, census in enumerate(censuses):
        found[:, plan.event_stops == stop] = census.found
        inspected[stop] = census.means[LEAVING : LEAVING + count]
        for population in POPULATIONS:
            top, bottom = FOUND + population, LEAVING + population
            errors[stop, population] = _ratio_error(
                _share(census, top), _share(census, bottom), census.covariance[top, bottom]
            )
    return SampledInspections(found, inspected, errors)
