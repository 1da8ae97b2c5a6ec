"""Samples of a crack that wanders. Each is a steady one, with stops on flights of its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.core.jit import inner, kernel
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.kernels.layout import GroupModels, Model, Work
from riskengine.solver.sampling.kernels.lives import fit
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
