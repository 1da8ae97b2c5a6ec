"""Whole histories: the part in service on a flight, those before it, and the other locations.

No inspection of the location in question is drawn. Its history is chosen, and weighted by the
chance of each miss and each find, so that a rare miss is sampled as well as a common one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.jit import inner, kernel
from riskengine.model.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.crack_kernels import CERTAIN, clock_at, hazard_of
from riskengine.solver.sampling.layout import (
    CRACKS,
    CUMULATIVE,
    ENTERING,
    FAILING,
    FOUND,
    GROWTH,
    GROWTH_MEAN,
    LEAVING,
    LOST_BEFORE,
    LOST_THROUGH,
    ONSET,
    REACH,
    SIZE_MEAN,
    SIZE_SD,
    USAGE,
    Model,
    Work,
)
from riskengine.solver.sampling.life_kernels import (
    SURVIVAL_SCALE,
    begin,
    inspect,
    last_break,
    strength_on,
    summed_hazard,
)

# The share of earlier parts that are drawn from their own distribution, which bounds the weights.
_UNSHIFTED = 0.06


class Batch(NamedTuple):
    """Samples of the part in service: its scores, its kind, and the stop at which it was fitted.

    `lever` is the score that is placed near failure, and `lead` the crack with the highest score.
    """

    scores: Array
    part: Integers
    stop: Integers
    lever: Integers
    lead: Integers


@inner
def _fit(
    model: Model, work: Work, slot: int, part: int, stop: int, end: int, scores: Array
) -> None:
    life = work.lives[slot]
    life.part, life.birth, life.end = part, model.births[stop], end
    begin(model, work, slot, scores, 0.0, 0)


@inner
def _margin(model: Model, work: Work, scores: Array, weak: float, lead: int) -> float:
    """About how many flights the life in slot 0 has left at its end: negative past failure."""
    settings, life = model.settings[0], work.lives[0]
    if model.stages[model.parts[life.part].stage].grows == 0:
        begin(model, work, 0, scores, 0.0, lead)
        return 1e3 * math.log(max(strength_on(model, work, 0, life.end), 1e-3 * weak) / weak)
    begin(model, work, 0, scores, weak, lead)
    flown = float(life.end - life.birth)
    now = clock_at(model.tables, settings, life, flown)
    rate = now - clock_at(model.tables, settings, life, flown - 1)
    return min(life.fails_at - now, 1e15) / rate


@kernel
def anchors(model: Model, work: Work, batch: Batch, flight: int, weak: float) -> Array:
    """For each sample, the lever's score at which the part just fails on `flight`, and the change
    in that score that is worth one flight. The search starts from the lever's present score.

    These only steer the sampling, so an inexact one costs efficiency and never accuracy.
    """
    result = np.empty((2, batch.part.size))
    life, scores = work.lives[0], work.scores
    for sample in range(batch.part.size):
        for column in range(scores.size):
            scores[column] = batch.scores[sample, column]
        life.part, life.birth, life.end = (
            batch.part[sample],
            model.births[batch.stop[sample]],
            flight,
        )
        lever, low, high = batch.lever[sample], -REACH, REACH
        z, width = scores[lever], 0.01
        earlier = earlier_margin = 0.0
        for step in range(30):
            scores[lever] = z
            margin = _margin(model, work, scores, weak, batch.lead[sample])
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
        result[0, sample], result[1, sample] = z, min(max(width, 1e-8), 0.02)
    return result


@inner
def _draw(model: Model, work: Work, rng: np.random.Generator, usage: float, onset: float) -> None:
    """A new part's scores. It keeps the aircraft's usage, and corrosion that no repair removes."""
    for column in range(work.scores.size):
        work.scores[column] = rng.standard_normal()
    work.scores[USAGE] = usage
    if not model.settings[0].onset_renews:
        work.scores[ONSET] = onset


@inner
def _shift(model: Model, work: Work, rng: np.random.Generator, part: int, link: Array) -> float:
    """Move the drawn scores to where `link` says that such a part is found. Returns the weight."""
    first, count = CRACKS + model.parts[part].first_random, model.parts[part].random_cracks
    scores, mean, sd = work.scores, link[SIZE_MEAN], link[SIZE_SD]
    if rng.random() >= _UNSHIFTED:
        scores[GROWTH] += link[GROWTH_MEAN]
        if count:
            column = first + int(rng.random() * count)
            scores[column] = mean + sd * scores[column]
    ratio = 0.0 if count else 1.0
    for z in scores[first : first + count]:
        ratio += math.exp(min((z * z - ((z - mean) / sd) ** 2) / 2, 600.0)) / (sd * count)
    ratio *= math.exp(link[GROWTH_MEAN] * (scores[GROWTH] - link[GROWTH_MEAN] / 2))
    return 1 / (_UNSHIFTED + (1 - _UNSHIFTED) * ratio)


@inner
def _cohort(model: Model, part: int, stop: int) -> int:
    return (stop - 1) * (model.parts.size - 1) + part


@inner
def _part_and_stop(model: Model, cohort: int) -> tuple[int, int]:
    if cohort == 0:
        return 0, 0
    return (cohort - 1) % (model.parts.size - 1) + 1, (cohort - 1) // (model.parts.size - 1) + 1


@kernel
def survey(
    model: Model, work: Work, rng: np.random.Generator, cohort: int, wide: Array, count: int
) -> Array:
    """For each cohort that replaces one cohort's parts: its share of them, and that share times
    the highest size score, its square, and the growth score."""
    sums = np.zeros((model.links.shape[0], 4))
    part, stop = _part_and_stop(model, cohort)
    first, cracks = CRACKS + model.parts[part].first_random, model.parts[part].random_cracks
    for _ in range(count):
        _draw(model, work, rng, rng.standard_normal(), rng.standard_normal())
        weight, highest = _shift(model, work, rng, part, wide) / count, -REACH
        for z in work.scores[first : first + cracks]:
            highest = max(highest, z)
        _fit(model, work, 0, part, stop, model.births[-1], work.scores)
        for event in range(model.next_event[stop], model.events.size):
            called, missed, slot = inspect(model, work, 0, event)
            successor = model.successor[part, model.events[event].kind, slot]
            row, found = _cohort(model, successor, model.events[event].stop), weight * called
            sums[row, 0] += found
            sums[row, 1] += found * highest
            sums[row, 2] += found * highest * highest
            sums[row, 3] += found * work.scores[GROWTH]
            weight *= missed
    return sums


@inner
def _forerunner(
    model: Model, work: Work, rng: np.random.Generator, slot: int, cohort: int, scores: Array
) -> tuple[int, float]:
    """Draw the part that `cohort` replaced into `slot`. Returns its cohort, and the weight."""
    links, pick = model.links[cohort], rng.random()
    earlier = 0
    while earlier < cohort - 1 and links[earlier, CUMULATIVE] <= pick:
        earlier += 1
    chance = links[earlier, CUMULATIVE] - (links[earlier - 1, CUMULATIVE] if earlier else 0.0)
    successor, removed = _part_and_stop(model, cohort)
    part, stop = _part_and_stop(model, earlier)
    _draw(model, work, rng, scores[USAGE], scores[ONSET])
    weight, found = _shift(model, work, rng, part, links[earlier]) / chance, 0.0
    _fit(model, work, slot, part, stop, model.births[removed], work.scores)
    for event in range(model.next_event[stop], model.next_event[removed]):
        called, missed, size_slot = inspect(model, work, slot, event)
        done = model.events[event]
        if done.stop == removed and model.successor[part, done.kind, size_slot] == successor:
            found += weight * called
        weight *= missed
    return earlier, found


@inner
def _other_location(
    model: Model, work: Work, rng: np.random.Generator, count: int, usage: float, least: float
) -> tuple[int, float, int]:
    """Draw another location's history as it falls, and keep the lives whose hazard may sum to
    `least`. Returns the lives kept in all, its last strength, and its first critical flight."""
    flight, onset = work.lives[0].end, rng.standard_normal()
    part = stop = 0
    critical = flight + 1
    while True:
        _draw(model, work, rng, usage, onset)
        _fit(model, work, count, part, stop, flight, work.scores)
        life = work.lives[count]
        for event in range(model.next_event[stop], model.events.size):
            done = model.events[event]
            if done.flight >= flight:
                break
            called, _, slot = inspect(model, work, count, event)
            if rng.random() < called:
                life.end, part, stop = (
                    done.flight,
                    model.successor[part, done.kind, slot],
                    done.stop,
                )
                break
        if life.critical <= life.end:
            critical = min(critical, life.critical)
        last = lowest = strength_on(model, work, count, life.end)
        peak = last_break(model, work, count, life.end)
        while peak > life.birth:
            lowest = min(lowest, strength_on(model, work, count, peak))
            peak = last_break(model, work, count, peak)
        if hazard_of(model.tables, model.settings[0], lowest) * (life.end - life.birth) > least:
            count += 1
        if life.end == flight:
            return count, last, critical


@inner
def _hazards(
    model: Model, work: Work, count: int, last_stop: int, flight: int
) -> tuple[float, float]:
    """The hazard summed up to the last stop, and from there to the flight before `flight`."""
    if not model.settings[0].wants_survival:
        return 0.0, 0.0
    low, high, critical = flight, 0, flight
    for life in work.lives[:count]:
        low, high = min(low, life.birth + 1), max(high, life.end)
        if life.critical <= life.end:
            critical = min(critical, life.critical)
    if critical <= last_stop:
        return CERTAIN, 0.0
    before = summed_hazard(model, work, count, low, min(high, last_stop), SURVIVAL_SCALE)
    if critical < flight:
        return before, CERTAIN
    return before, summed_hazard(model, work, count, last_stop + 1, min(high, flight - 1), 0.0)


@kernel
def evaluate(
    model: Model,
    work: Work,
    rng: np.random.Generator,
    batch: Batch,
    flight: int,
    is_census: bool,
    values: Array,
    calls: Array,
    slots: Integers,
) -> None:
    """Fill in each sample's `values`: of the risk on `flight`, or of a census of the population.

    A census also gives the share of the sample that each inspection after that flight `calls`,
    and its size slot.
    """
    settings, lives = model.settings[0], work.lives
    is_alone, latest = settings.locations == 1, 0
    while latest + 1 < model.births.size and model.births[latest + 1] < flight:
        latest += 1
    last_stop, due = model.births[latest], model.next_event[latest]
    for sample in range(batch.part.size):
        scores, part, stop = batch.scores[sample], batch.part[sample], batch.stop[sample]
        _fit(model, work, 0, part, stop, flight, scores)
        weight, left = 1.0, 1.0
        for event in range(model.next_event[stop], due):
            weight *= inspect(model, work, 0, event)[1]
        if weight == 0:
            continue
        for index in range(calls.shape[1]):
            called, missed, slots[sample] = inspect(model, work, 0, due + index)
            calls[sample, index] = left * called
            left *= missed
        strength, critical = strength_on(model, work, 0, flight), lives[0].critical

        # Of several locations, the risk is put down to the weakest, and this one stands for it.
        count, ties, lowest = 1, 1, strength
        least = 0.01 * settings.tolerance / settings.locations
        least *= 1.0 if is_census else min(hazard_of(model.tables, settings, strength), 1.0)
        for _ in range(settings.locations - 1):
            count, other, its_critical = _other_location(
                model, work, rng, count, scores[USAGE], least
            )
            ties += other == strength
            lowest, critical = min(lowest, other), min(critical, its_critical)
            if lowest < strength and not is_census:
                weight = 0.0
                break
        if not is_census:
            weight *= settings.locations / ties

        # Alone, each life is summed at once, and the next may take its place.
        before, since = _hazards(model, work, 1, last_stop, flight) if is_alone else (0.0, 0.0)
        cohort = _cohort(model, part, stop) if stop else 0
        while cohort and weight > 0:
            slot = 0 if is_alone else count
            cohort, factor = _forerunner(model, work, rng, slot, cohort, scores)
            weight *= factor
            critical = min(critical, lives[slot].critical)
            if is_alone:
                before += _hazards(model, work, 1, last_stop, flight)[0]
            else:
                count += 1
        if weight == 0:
            continue
        if not is_alone:
            before, since = _hazards(model, work, count, last_stop, flight)

        hazard, out = hazard_of(model.tables, settings, lowest), values[sample]
        fails, survived = -math.expm1(-hazard), weight * math.exp(-before - since)
        if is_census:
            out[ENTERING], out[LEAVING] = weight, weight
            out[ENTERING + 1] = weight * (critical >= flight)
            out[LEAVING + 1] = weight * (critical > flight)
            out[ENTERING + 2], out[LEAVING + 2] = survived, survived * math.exp(-hazard)
            for index in range(calls.shape[1]):
                for population in range(3):
                    out[FOUND + population] += out[LEAVING + population] * calls[sample, index]
        else:
            out[FAILING], out[FAILING + 2] = weight * fails, survived * fails
            out[FAILING + 1] = weight * fails * (critical >= flight)
            out[LOST_BEFORE] = weight * (last_stop < critical < flight)
            out[LOST_THROUGH] = weight * (last_stop < critical <= flight)
            out[LOST_BEFORE + 1] = -weight * math.exp(-before) * math.expm1(-since)
            out[LOST_THROUGH + 1] = out[LOST_BEFORE + 1] + survived * fails
