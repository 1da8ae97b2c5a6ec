"""Whole samples: the part in service on a flight, those before it, and the other locations.

No inspection of the part in question is drawn. Its history is chosen, and weighted by the chance
of each miss and each find, so that a rare miss is sampled as well as a common one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import inner, kernel
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.kernels.cracks import clock_at, epoch_of
from riskengine.solver.sampling.kernels.findings import likelihood, transport
from riskengine.solver.sampling.kernels.hazards import hazard_on, steady_hazard, summed_hazards
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    ENTERING,
    FAILING,
    FOUND,
    LEAVING,
    LOST_BEFORE,
    LOST_THROUGH,
    NONE_BLIND,
    ONSET,
    REACH,
    SOME_BLIND,
    GroupModels,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.lives import begin, fit, inspect, measure, strength_on
from riskengine.solver.sampling.kernels.others import as_it_falls, forerunner, hindsight, model_of


class Batch(NamedTuple):
    """Samples of one kind of `part` in service: its scores, and the stop at which it was fitted.

    The cracks' scores start with that of the `lead`, the crack with the highest, and go on with
    the one that faces it. `lever` is the column that is placed near failure, each sample's `maps`
    turn its drawn scores into true ones, and `misses` says which ways of being missed are counted.
    `group` is that of the part's location.
    """

    scores: Array
    stop: Integers
    lead: Integers
    part: int
    lever: int
    maps: Integers
    misses: int
    group: int


@inner
def arrange(model: Model, scores: Array, lead: int, arranged: Array) -> None:
    """Copy scores, with the cracks' in their order along the row."""
    cracks = model.settings[0].cracks
    step = cracks - 1 if model.settings[0].cracks_per_hole == 2 and lead % 2 == 0 else 1
    for column in range(CRACKS):
        arranged[column] = scores[column]
    for i in range(cracks):
        arranged[CRACKS + ((lead + step * i) % cracks if cracks > 1 else 0)] = scores[CRACKS + i]


@inner
def flights_left(model: Model, work: Work, weak: float, lead: int, grows: bool) -> float:
    """About how many flights the life in slot 0 has left at its end: negative past failure."""
    settings, life = model.settings[0], work.lives[0]
    begin(model, work, 0, work.scores, weak * grows, lead)
    if not grows:
        return 1e3 * math.log(max(strength_on(model, work, 0, life.end), 1e-3 * weak) / weak)
    interval = work.intervals[life.intervals - 1]
    flown = float(life.end - interval.start)
    now = clock_at(model.tables, settings, interval, flown)
    rate = now - clock_at(model.tables, settings, interval, flown - 1)
    return min((interval.fails_at - now) / rate, 1e15)


@inner
def anchor_of(
    model: Model,
    work: Work,
    drawn: Array,
    scores: Array,
    lever: int,
    maps: int,
    lead: int,
    weak: float,
    grows: bool,
) -> tuple[float, float]:
    """One of `anchors`, for the life that is fitted in slot 0. `scores` is scratch space."""
    low, high = -REACH, REACH
    z, width = drawn[lever], 0.01
    earlier = earlier_margin = 0.0
    for step in range(30):
        for column in range(scores.size):
            scores[column] = z if column == lever else drawn[column]
        transport(model, maps, scores)
        arrange(model, scores, lead, work.scores)
        margin = flights_left(model, work, weak, lead, grows)
        low, high = (z, high) if margin > 0 else (low, z)
        guess = z + math.copysign(0.3 * 2.0**step, margin)
        if step and (z - earlier) * (earlier_margin - margin) > 0:
            width = (z - earlier) / (earlier_margin - margin)
            guess = z + min(max(margin * width, -4.0), 4.0)
            if abs(margin) < 2 and low <= guess <= high:
                z = guess
                break
        if high - low < 1e-6:
            break
        earlier, earlier_margin = z, margin
        if not low < guess < high or step % 6 == 5:
            # The end of the range is tried once, so that a hopeless search stops early.
            edge = high if margin > 0 else low
            guess = edge if abs(edge) == REACH else (low + high) / 2
        z = guess
    return z, min(max(width, 1e-8), 0.02)


@kernel
def anchors(model: Model, work: Work, batch: Batch, flight: int, weak: float) -> Array:
    """For each sample of drawn scores, the lever's at which the part just fails on `flight`, and
    the change in it that is worth one flight. The search starts from the lever's present score.

    These only steer the sampling, so an inexact one costs efficiency and never accuracy.
    """
    result, scores = np.empty((2, batch.stop.size)), np.empty(work.scores.size)
    stage = model.parts[epoch_of(model.epochs, flight), batch.part].stage
    grows = model.stages[stage].grows > 0
    for sample in range(batch.stop.size):
        fit(model, work, 0, batch.part, batch.stop[sample], flight)
        drawn, maps, lead = batch.scores[sample], batch.maps[sample], batch.lead[sample]
        z, width = anchor_of(model, work, drawn, scores, batch.lever, maps, lead, weak, grows)
        result[0, sample], result[1, sample] = z, width
    return result


@kernel
def largest_sizes(model: Model, work: Work, batch: Batch, flight: int) -> Array:
    """By sample of true scores: the size of the part's largest crack after a flight."""
    largest = np.zeros(batch.stop.size)
    for sample in range(batch.stop.size):
        arrange(model, batch.scores[sample], batch.lead[sample], work.scores)
        fit(model, work, 0, batch.part, batch.stop[sample], flight)
        begin(model, work, 0, work.scores, 0.0, 0)
        measure(model, work, work.lives[0].intervals - 1, flight, work.sizes.size)
        for size in work.sizes:
            largest[sample] = max(largest[sample], size)
    return largest


@inner
def _missed(model: Model, work: Work, first: int, due: int, misses: int) -> float:
    """The chance that the life in slot 0 is left in place, in the given ways, by some events."""
    none_blind, some_blind = 1.0, 0.0
    for event in range(first, due):
        left = inspect(model, work, 0, event)[1]
        blind = min(model.events[event].blind, left)
        none_blind, some_blind = none_blind * (left - blind), some_blind * left + none_blind * blind
    return none_blind * (misses != SOME_BLIND) + some_blind * (misses != NONE_BLIND)


@kernel
def evaluate(
    model: Model,
    groups: GroupModels,
    work: Work,
    rng: np.random.Generator,
    batch: Batch,
    flight: int,
    is_census: bool,
    values: Array,
    calls: Array,
    slots: Integers,
) -> None:
    """From true scores, fill in each sample's `values`: of the risk on `flight`, or of a census.

    A census also gives the share of the sample that each inspection after that flight `calls`,
    and its size slot.
    """
    settings, lives, stops = model.settings[0], work.lives, model.stops
    is_alone, latest = settings.locations == 1, 0
    while latest + 1 < stops.size and stops[latest + 1].flight < flight:
        latest += 1
    last_stop, due = stops[latest].flight, stops[latest].next_event
    origin = stops[stops[latest].origin]
    for sample in range(batch.stop.size):
        scores, part, stop = batch.scores[sample], batch.part, batch.stop[sample]
        arrange(model, scores, batch.lead[sample], work.scores)
        weight, left = likelihood(model, work, 0, origin.epoch) if part == 0 else 1.0, 1.0
        if weight == 0:
            continue
        fit(model, work, 0, part, stop, flight)
        begin(model, work, 0, work.scores, 0.0, 0)
        weight *= _missed(model, work, stops[stop].next_event, due, batch.misses)
        if weight == 0:
            continue
        for index in range(calls.shape[1]):
            called, missed, slots[sample] = inspect(model, work, 0, due + index)
            calls[sample, index] = left * called
            left *= missed
        strength, critical = strength_on(model, work, 0, flight), lives[0].critical
        hazard = hazard_on(model, flight, strength)

        # Of several locations, the risk is put down to the weakest, and this one stands for it.
        count, ties = 0 if is_alone else 1, 1
        least = 0.01 * settings.tolerance / settings.locations
        least *= 1.0 if is_census else min(hazard, 1.0)
        for group in range(0 if is_alone else groups.counts.size):
            elsewhere = model_of(model, groups, group)
            for _ in range(groups.counts[group] - (group == batch.group) if weight else 0):
                onset = rng.standard_normal()
                count, other, its_critical, factor, _ = as_it_falls(
                    elsewhere, work, rng, count, flight, scores, onset, least
                )
                weight *= factor * hindsight(elsewhere, work, rng, count, flight, scores, onset)
                ties += other == strength
                critical = min(critical, its_critical)
                if other < strength:
                    if not is_census:
                        weight = 0.0
                        break
                    hazard = max(hazard, hazard_on(model, flight, other))
        if not is_census:
            weight *= settings.locations / ties

        # Alone, each life is summed at once, and the next may take its place.
        before = since = 0.0
        if is_alone:
            before, since = summed_hazards(model, work, 1, last_stop, flight)
        while part and weight > 0:
            part, stop, factor = forerunner(model, work, rng, count, part, stop, scores)
            weight *= factor
            critical = min(critical, lives[count].critical)
            if is_alone:
                before += summed_hazards(model, work, 1, last_stop, flight)[0]
            else:
                count += 1
        if weight == 0:
            continue
        if origin.flight:
            count, _, earlier, factor, summed = as_it_falls(
                model, work, rng, count, origin.flight, scores, scores[ONSET], least
            )
            weight, before = weight * factor, before + summed
            critical = earlier if earlier <= origin.flight else critical
        weight *= hindsight(model, work, rng, count, flight, scores, scores[ONSET])
        if not is_alone:
            before, since = summed_hazards(model, work, count, last_stop, flight)

        out = values[sample]
        fails, survived = -math.expm1(-hazard), weight * math.exp(-before - since)
        steady = steady_hazard(model.epochs[stops[latest].epoch], hazard)
        if is_census:
            out[ENTERING], out[LEAVING] = weight, weight
            out[ENTERING + 1] = weight * (critical >= flight)
            out[LEAVING + 1] = weight * (critical > flight)
            out[ENTERING + 2], out[LEAVING + 2] = survived, survived * math.exp(-steady)
            for index in range(calls.shape[1]):
                for population in range(3):
                    out[FOUND + population] += out[LEAVING + population] * calls[sample, index]
        else:
            out[FAILING], out[FAILING + 2] = weight * fails, -survived * math.expm1(-steady)
            out[FAILING + 1] = weight * fails * (critical >= flight)
            out[LOST_BEFORE] = weight * (last_stop < critical < flight)
            out[LOST_THROUGH] = weight * (last_stop < critical <= flight)
            out[LOST_BEFORE + 1] = -weight * math.exp(-before) * math.expm1(-since)
            out[LOST_THROUGH + 1] = out[LOST_BEFORE + 1] + out[FAILING + 2]
