"""What weighted samples say of the part in service: what it is like, and which carry the risk."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.plan import Plan
from riskengine.solver.sampling.draws import SamplingRun, Target, WeightedParts
from riskengine.solver.sampling.estimate import weighted_parts
from riskengine.solver.sampling.kernels import samples
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    ENTERING,
    FAILING,
    LATENT,
    ONSET,
    TOUGHNESS,
    Work,
)
from riskengine.solver.sampling.preparation import PreparedCase
from riskengine.solver.totals import POPULATION

_SAMPLES = 16_000


class SampledParts(NamedTuple):
    """Parts in service on one flight. Each field is by sample."""

    weights: Array
    is_original: NDArray[np.bool_]
    """Whether it is the last part that was fitted to every aircraft, and not a later repair."""
    initial_sizes: Array
    """The initial size of the crack that is rarest for its size, in the case's length."""
    largest_sizes: Array
    """The size of its largest crack at the end of the flight."""
    speeds: Array
    """The product of the lasting factors on its rate of growth."""
    toughness_scores: Array
    """The normal score of its toughness."""
    latent_scores: Array
    """How hard it is to inspect."""
    is_corroding: NDArray[np.bool_]
    """Whether corrosion had started before the flight."""


def _run_to(case: Case, method: str, flight: int) -> SamplingRun:
    analysis = case.analysis.at_flights([flight]).replace(methods=(method,))
    plan = Plan.of(case, flight)
    plan = dataclasses.replace(
        plan.inspected_at(tuple(event for event in plan.events if event[0] < flight)),
        case=case.model_copy(update={"analysis": analysis}),
        flights=np.array([flight]),
    )
    return PreparedCase(plan).run(plan)


def _described(run: SamplingRun, parts: WeightedParts, flight: int, column: int) -> SampledParts:
    model, batch, values = parts
    inputs, scores = run.inputs[batch.group], batch.scores
    origin = model.stops["origin"][model.stops["flight"].searchsorted(flight) - 1]
    epoch = int(model.stops["epoch"][origin])
    by_lead = [
        np.exp(inputs.tables.knots(size).log_value(scores[:, CRACKS]))
        for size in inputs.sizes(epoch, batch.part)
    ]
    is_corroding = np.zeros(len(scores), bool)
    if inputs.corroded is not None:
        since = model.stops["flight"][batch.stop] * model.settings["onset_renews"][0]
        is_corroding = since + inputs.onsets(epoch, batch.part, scores[:, ONSET]) <= flight - 1
    return SampledParts(
        weights=values[:, column],
        is_original=np.full(len(scores), batch.part == 0),
        initial_sizes=np.where(batch.lead == 0, by_lead[0], by_lead[-1]),
        largest_sizes=samples.largest_sizes(model, Work.of(model, 1), batch, flight),
        speeds=inputs.speeds(scores, inputs.epochs[epoch].parts[0].stress_exponent),
        toughness_scores=-scores[:, TOUGHNESS],
        latent_scores=scores[:, LATENT],
        is_corroding=is_corroding,
    )


def _sampled(run: SamplingRun, flight: int, is_census: bool, column: int) -> SampledParts:
    target = Target(flight, is_census, {column: 0.0}, run.sampling.target_error)
    drawn = weighted_parts(run, target, _SAMPLES)
    pieces = [_described(run, each, flight, column) for each in drawn]
    return SampledParts._make(np.concatenate(field) for field in zip(*pieces, strict=True))


def believed_parts(case: Case, flight: int) -> SampledParts:
    """The parts that may fly a flight, at the case's first group of locations.

    Their weights sum to 1, and are given the findings but not survival or any planned inspection.
    """
    run = _run_to(case.model_copy(update={"inspection": ()}), "lincoln", flight)
    run = dataclasses.replace(run, mixes=[mix for mix in run.mixes if mix.group == 0])
    parts = _sampled(run, flight, is_census=True, column=ENTERING)
    return parts._replace(weights=parts.weights / parts.weights.sum())


def failing_parts(case: Case, method: str, flight: int) -> SampledParts:
    """The parts that fail on a flight, each weighted by its share of the method's numerator."""
    run = _run_to(case, method, flight)
    return _sampled(run, flight, is_census=False, column=FAILING + POPULATION[method])


def weighted_quantiles(values: Array, weights: Array, shares: Array) -> Array:
    """The values below which these shares of the weight lie."""
    order = values.argsort()
    running = weights[order].cumsum()
    return values[order][running.searchsorted(shares * running[-1]).clip(max=values.size - 1)]
