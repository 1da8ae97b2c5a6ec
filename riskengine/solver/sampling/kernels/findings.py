"""The likelihood of past findings, and the maps that lead samples to where it is high.

A map turns a drawn standard normal score into a true one, given the speed so far. It may be any
rising function, since each sample is weighted by the ratio of the two densities.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from riskengine.core.jit import inner, kernel
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.kernels.cracks import age_of, detection, factor_of, look_up, size_of
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    GROWTH,
    LATENT,
    MAP_POINTS,
    MAP_STEP,
    NO_TABLE,
    ONSET,
    PAIR,
    REACH,
    STRESS,
    USAGE,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.lives import begin, interval_of, measure

# Maps are made for no more correlation than this, which keeps them smooth and a little wide.
_MAPPED_CORRELATION = 0.7
_LATENT_STEP, _LATENT_NODES = 0.75, 9


@inner
def _log_speed(model: Model, scores: Array, exponent: float, before: int) -> float:
    """ln of the flights of the curve in each flight, from the columns `before` one."""
    settings, tables = model.settings[0], model.tables
    total = exponent * math.log(factor_of(tables, settings.stress, scores[STRESS]))
    if before > USAGE:
        total += math.log(factor_of(tables, settings.usage, scores[USAGE]))
    if before > GROWTH:
        total += math.log(factor_of(tables, settings.growth, scores[GROWTH]))
    return total


@inner
def transport(model: Model, maps: int, scores: Array) -> float:
    """Turn drawn scores into true ones, and return their weight.

    `maps` lists a place for each column. There lie the exponent of stress, the place of a table of
    row numbers by ln speed (if the map depends on it), that of a table of what corrosion adds to
    ln speed (if it counts), and the rows.
    """
    tables, weight = model.tables, 1.0
    for column in range(0 if maps == NO_TABLE else int(tables[maps])):
        place, drawn = int(tables[maps + 1 + column]), scores[column]
        if place == NO_TABLE:
            continue
        position = (min(max(drawn, -REACH), REACH - 1e-9) + REACH) / MAP_STEP
        at, row = place + 4 + int(position), 0.0
        if tables[place + 2] != NO_TABLE:
            given = _log_speed(model, scores, tables[place + 1], column)
            if tables[place + 3] != NO_TABLE:
                given += look_up(tables, int(tables[place + 3]), scores[ONSET])
            row = look_up(tables, int(tables[place + 2]), given)
        at, share = at + int(row) * MAP_POINTS, row - int(row)
        low, rise = tables[at], tables[at + 1] - tables[at]
        if share > 0:
            low += share * (tables[at + MAP_POINTS] - low)
            rise += share * (tables[at + MAP_POINTS + 1] - tables[at + MAP_POINTS] - rise)
        scores[column] = true = low + (position - int(position)) * rise
        ratio = math.exp((drawn * drawn - true * true) / 2) * rise / MAP_STEP
        weight *= ratio if abs(drawn) < REACH else 0.0
    return weight


@kernel
def transport_all(model: Model, maps: Integers, scores: Array) -> Array:
    """`transport` each row of `scores`, by its own maps."""
    weights = np.empty(len(scores))
    for sample in range(len(scores)):
        weights[sample] = transport(model, maps[sample], scores[sample])
    return weights


@inner
def _size_after(
    model: Model, epoch: int, crack: int, flight: int, initial: float, speed: float, stress: float
) -> float:
    """The size after a flight, through any modifications, of a lone crack that starts an epoch.

    `speed` is the part's in that epoch. A later one may have another power of `stress` in it.
    """
    path = crack if model.settings[0].kind == PAIR else 0
    tables, stage = model.tables, model.stages[model.parts[epoch, 0].stage + path]
    age, is_broken = age_of(tables, stage, initial), False
    while epoch + 1 < model.epochs.size and model.epochs[epoch + 1].start < flight:
        age += speed * stage.grows * (model.epochs[epoch + 1].start - model.epochs[epoch].start)
        size, exponent = size_of(tables, stage, age), stage.stress_exponent
        is_broken = is_broken or age >= stage.critical_age
        epoch += 1
        stage = model.stages[model.parts[epoch, 0].stage + path]
        age = age_of(tables, stage, size) if math.isnan(stage.age_ratio) else age * stage.age_ratio
        speed *= stress ** (stage.stress_exponent - exponent)
    age += speed * stage.grows * (flight - model.epochs[epoch].start)
    return stage.critical_size if is_broken else size_of(tables, stage, age)


@inner
def _log_outcome(seen: Any, found: float, missed: float, size: float) -> float:
    """ln of a finding's likelihood, from the chances of a find and a miss, and the crack's size."""
    chance = found if seen.is_found else 1 - seen.probability + seen.probability * missed
    misfit = 0.0
    if seen.sizing_sd:
        misfit = (seen.size - size) / seen.sizing_sd
    elif seen.sizing_sigma:
        misfit = math.log(max(size, 1e-300) / seen.size) / seen.sizing_sigma
    return math.log(max(chance, 1e-300)) - min(misfit * misfit, 1e14) / 2


@inner
def _is_listed(tables: Array, listed: int, crack: int) -> bool:
    low, count = listed + 1, int(tables[listed])
    while count > 1:
        half = count >> 1
        low += half if tables[low + half] <= crack else 0
        count -= half
    return tables[low] == crack


@inner
def _lone_log_likelihood(
    model: Model,
    epoch: int,
    crack: int,
    score: float,
    speed: float,
    stress: float,
    latent: float,
    most_correlation: float,
) -> float:
    """ln of the likelihood of the findings on one crack, if nothing else bore on its growth."""
    tables, part, total = model.tables, model.parts[epoch, 0], 0.0
    initial = look_up(tables, part.second_size if crack else part.size, score)
    for event in range(model.epochs[epoch].first_finding, model.epochs[epoch].end_finding):
        seen, found, missed = model.events[event], 1.0, 1.0
        if not _is_listed(tables, seen.cracks, crack):
            continue
        flight = model.epochs[epoch].start + seen.flight
        size = _size_after(model, epoch, crack, flight, initial, speed, stress)
        if seen.pod != NO_TABLE:
            correlation = min(seen.correlation, most_correlation)
            apparent = size * (1 + seen.slack)
            found, missed = detection(tables, seen.pod, apparent, correlation, latent)
        total += _log_outcome(seen, found, missed, size)
    return total


@inner
def log_chance(model: Model, work: Work, slot: int, event: int) -> float:
    """ln of the likelihood of one finding, for the life in `slot`, which must reach it."""
    settings, life = model.settings[0], work.lives[slot]
    flight = life.birth + model.events[event].flight
    index = interval_of(settings, life, work.intervals, slot, flight)
    measure(model, work, index, flight, settings.cracks)
    return log_chance_of_sizes(model, work, event, life.latent)


@inner
def log_chance_of_sizes(model: Model, work: Work, event: int, latent: float) -> float:
    """The same for the sizes in `work`, on a part with this latent detectability."""
    tables, seen = model.tables, model.events[event]
    found, missed, size = 1.0, 1.0, 0.0
    for place in range(seen.cracks + 1, seen.cracks + 1 + int(tables[seen.cracks])):
        size = work.sizes[int(tables[place])]
        if seen.pod != NO_TABLE:
            found, unseen = detection(tables, seen.pod, size, seen.correlation, latent)
            missed *= unseen
    return _log_outcome(seen, found, missed, size)


@inner
def likelihood(model: Model, work: Work, slot: int, epoch: int) -> float:
    """How well the part that starts an epoch explains its findings: 1 if there are none.

    Its scores are those in `work`. The life in `slot` may be overwritten.
    """
    own, scores, total = model.epochs[epoch], work.scores, 0.0
    if own.first_finding == own.end_finding:
        return 1.0
    if model.settings[0].is_coupled:
        life = work.lives[slot]
        life.part, life.epoch, life.birth = 0, epoch, own.start
        life.end = own.start + model.events[own.end_finding - 1].flight
        begin(model, work, slot, scores, 0.0, 0)
        for event in range(own.first_finding, own.end_finding):
            total += log_chance(model, work, slot, event)
    else:
        exponent = model.stages[model.parts[epoch, 0].stage].stress_exponent
        speed = math.exp(_log_speed(model, scores, exponent, CRACKS))
        stress = factor_of(model.tables, model.settings[0].stress, scores[STRESS])
        size, latent = scores[CRACKS], scores[LATENT]
        total = _lone_log_likelihood(model, epoch, 0, size, speed, stress, latent, 1.0)
    return math.exp(min(total - own.log_scale, 300.0))


@kernel
def outline_likelihood(model: Model, epoch: int, crack: int, scores: Array, speed: float) -> Array:
    """For each score of a crack's size, about ln of its likelihood, and the mean latent score."""
    is_correlated = model.events[model.epochs[epoch].first_finding].correlation > 0
    nodes = _LATENT_NODES if is_correlated else 0
    share = _LATENT_STEP / math.sqrt(2 * math.pi) if is_correlated else 1.0
    stress = factor_of(model.tables, model.settings[0].stress, 0.0)
    result = np.empty((scores.size, 2))
    for index in range(scores.size):
        peak, total, moment = -math.inf, 0.0, 0.0
        for node in range(-nodes, nodes + 1):
            latent = _LATENT_STEP * node
            value = _lone_log_likelihood(
                model, epoch, crack, scores[index], speed, stress, latent, _MAPPED_CORRELATION
            )
            value -= latent * latent / 2
            higher = max(peak, value)
            old, new = math.exp(peak - higher), math.exp(value - higher)
            peak, total, moment = higher, total * old + new, moment * old + new * latent
        result[index, 0], result[index, 1] = peak + math.log(share * total), moment / total
    return result
