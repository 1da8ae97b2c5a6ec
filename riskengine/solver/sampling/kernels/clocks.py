"""Samples of a crack that wanders. Each is a steady one, with stops on flights of its own."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import inner, kernel
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.kernels.cracks import size_of, strength_of
from riskengine.solver.sampling.kernels.hazards import hazard_on
from riskengine.solver.sampling.kernels.layout import (
    SEGMENTS_PER_INTERVAL,
    GroupModels,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.lives import begin, fit
from riskengine.solver.sampling.kernels.samples import Batch, evaluate, flights_left


class Timelines(NamedTuple):
    """By sample: when things happen by its crack's clock, in steady flights."""

    stops: Integers
    """By sample and stop."""
    flights: Integers
    """The flight in question."""
    scores: Array
    """By sample, epoch and column: the scores of the part that starts the epoch, or else NaN."""


@inner
def _retime(model: Model, flights: Integers) -> None:
    """Move the model's stops, and with them its inspections and its epochs."""
    stops = model.stops
    for stop in range(stops.size - 1, -1, -1):
        stops[stop].flight = flights[stop]
        model.epochs[stops[stop].epoch].start = flights[stop]
        if stops[stop].renewal < stops.size:
            stops[stop].until = flights[stops[stop].renewal]
    for event in range(stops[-1].next_event):
        model.events[event].flight = flights[model.events[event].stop]


@kernel
def failing_flights(
    model: Model, work: Work, batch: Batch, timelines: Timelines, weak: float
) -> Array:
    """By sample: the steady flight on which its strength falls to `weak`, or it is critical."""
    out = np.empty(batch.stop.size)
    for sample in range(batch.stop.size):
        _retime(model, timelines.stops[sample])
        fit(model, work, 0, batch.part, batch.stop[sample], timelines.flights[sample])
        for column in range(work.scores.size):
            work.scores[column] = batch.scores[sample, column]
        out[sample] = timelines.flights[sample] + flights_left(model, work, weak, 0, True)
    return out


@kernel
def starting_hazards(
    model: Model, work: Work, batch: Batch, timelines: Timelines, samples: Integers
) -> Array:
    """For some samples: the hazard of a part as it is fitted or modified, or else 0.

    Only a part for which that happens just before the steady flight in question counts. One that is
    then past its critical size has an infinite hazard.
    """
    out = np.zeros(samples.size)
    for index, sample in enumerate(samples):
        flight = timelines.flights[sample]
        _retime(model, timelines.stops[sample])
        fit(model, work, 0, batch.part, batch.stop[sample], flight)
        begin(model, work, 0, batch.scores[sample], 0.0, 0)
        last = work.lives[0].intervals - 1
        interval, segment = work.intervals[last], work.segments[SEGMENTS_PER_INTERVAL * last]
        if interval.start == flight - 1:
            stage = model.stages[segment.stage]
            size = size_of(model.tables, stage, segment.age)
            strength = strength_of(model.tables, stage, size, segment.toughness)[0]
            hazard = hazard_on(model, flight, strength / interval.stress)
            out[index] = math.inf if interval.fails_at <= 0 else hazard
    return out


@kernel
def evaluate_each(
    model: Model,
    groups: GroupModels,
    work: Work,
    rng: np.random.Generator,
    batch: Batch,
    timelines: Timelines,
    is_census: bool,
    values: Array,
    calls: Array,
    slots: Integers,
) -> None:
    """As `evaluate`, with each sample on its own timeline."""
    for sample in range(batch.stop.size):
        _retime(model, timelines.stops[sample])
        for epoch in range(model.epochs.size):
            for column in range(work.scores.size):
                work.given[epoch, column] = timelines.scores[sample, epoch, column]
        end, flight = sample + 1, timelines.flights[sample]
        scores, stop, lead = (
            batch.scores[sample:end],
            batch.stop[sample:end],
            batch.lead[sample:end],
        )
        one = Batch(scores, stop, lead, batch.part, batch.lever, batch.maps, batch.misses, 0)
        outputs = values[sample:end], calls[sample:end], slots[sample:end]
        evaluate(model, groups, work, rng, one, flight, is_census, *outputs)
