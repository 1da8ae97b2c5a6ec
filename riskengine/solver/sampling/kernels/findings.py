"""The likelihood of past findings, and the maps that lead samples to where it is high.

A map turns a drawn standard normal score into a true one, given the speed so far. It may be any
rising function, since each sample is weighted by the ratio of the two densities.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import inner, kernel
from riskengine.model.records.base import Array
from riskengine.solver.sampling.kernels.cracks import age_of, detection, factor_of, look_up, size_of
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    GROWTH,
    LATENT,
    MAP_POINTS,
    MAP_STEP,
    NO_TABLE,
    REACH,
    STRESS,
    USAGE,
    Model,
)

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
    row numbers by ln speed (if the map depends on it), and the rows.
    """
    tables, weight = model.tables, 1.0
    for column in range(0 if maps == NO_TABLE else int(tables[maps])):
        place, drawn = int(tables[maps + 1 + column]), scores[column]
        if place == NO_TABLE:
            continue
        position = (min(max(drawn, -REACH), REACH - 1e-9) + REACH) / MAP_STEP
        at, row = place + 3 + int(position), 0.0
        if tables[place + 2] != NO_TABLE:
            given = _log_speed(model, scores, tables[place + 1], column)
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
def transport_all(model: Model, maps: int, scores: Array) -> Array:
    """`transport` each row of `scores`."""
    weights = np.empty(len(scores))
    for sample in range(len(scores)):
        weights[sample] = transport(model, maps, scores[sample])
    return weights


@inner
def _size_after(
    model: Model, epoch: int, flight: int, initial: float, speed: float, stress: float
) -> float:
    """The size after a flight, through any modifications, of the crack that starts an epoch.

    `speed` is the part's in that epoch. A later one may have another power of `stress` in it.
    """
    tables, stage = model.tables, model.stages[model.parts[epoch, 0].stage]
    age, is_broken = age_of(tables, stage, initial), False
    while epoch + 1 < model.epochs.size and model.epochs[epoch + 1].start < flight:
        age += speed * stage.grows * (model.epochs[epoch + 1].start - model.epochs[epoch].start)
        size, exponent = size_of(tables, stage, age), stage.stress_exponent
        is_broken = is_broken or age >= stage.critical_age
        epoch += 1
        stage = model.stages[model.parts[epoch, 0].stage]
        age = age_of(tables, stage, size) if math.isnan(stage.age_ratio) else age * stage.age_ratio
        speed *= stress ** (stage.stress_exponent - exponent)
    age += speed * stage.grows * (flight - model.epochs[epoch].start)
    return stage.critical_size if is_broken else size_of(tables, stage, age)


@inner
def _log_likelihood(
    model: Model,
    epoch: int,
    score: float,
    speed: float,
    stress: float,
    latent: float,
    most_correlation: float,
) -> float:
    tables, total = model.tables, 0.0
    initial = look_up(tables, model.parts[epoch, 0].size, score)
    for event in range(model.epochs[epoch].first_finding, model.epochs[epoch].end_finding):
        seen = model.events[event]
        flight = model.epochs[epoch].start + seen.flight
        size, misfit = _size_after(model, epoch, flight, initial, speed, stress), 0.0
        if seen.pod != NO_TABLE:
            correlation = min(seen.correlation, most_correlation)
            found, missed = detection(tables, seen.pod, size, correlation, latent)
            chance = found if seen.is_found else 1 - seen.probability + seen.probability * missed
            total += math.log(max(chance, 1e-300))
        if seen.sizing_sd:
            misfit = (seen.size - size) / seen.sizing_sd
        elif seen.sizing_sigma:
            misfit = math.log(max(size, 1e-300) / seen.size) / seen.sizing_sigma
        total -= min(misfit * misfit, 1e14) / 2
    return total


@inner
def likelihood(model: Model, epoch: int, scores: Array) -> float:
    """How well the part that starts an epoch explains its findings: 1 if there are none."""
    own = model.epochs[epoch]
    if own.first_finding == own.end_finding:
        return 1.0
    exponent = model.stages[model.parts[epoch, 0].stage].stress_exponent
    speed = math.exp(_log_speed(model, scores, exponent, CRACKS))
    stress = factor_of(model.tables, model.settings[0].stress, scores[STRESS])
    total = _log_likelihood(model, epoch, scores[CRACKS], speed, stress, scores[LATENT], 1.0)
    return math.exp(min(total - own.log_scale, 300.0))


@kernel
def outline_likelihood(model: Model, epoch: int, scores: Array, speed: float) -> Array:
    """For each score of size, about ln of the likelihood, and the mean latent detectability."""
    is_correlated = model.events[model.epochs[epoch].first_finding].correlation > 0
    nodes = _LATENT_NODES if is_correlated else 0
    share = _LATENT_STEP / math.sqrt(2 * math.pi) if is_correlated else 1.0
    stress = factor_of(model.tables, model.settings[0].stress, 0.0)
    result = np.empty((scores.size, 2))
    for index in range(scores.size):
        peak, total, moment = -math.inf, 0.0, 0.0
        for node in range(-nodes, nodes + 1):
            latent = _LATENT_STEP * node
            value = _log_likelihood(
                model, epoch, scores[index], speed, stress, latent, _MAPPED_CORRELATION
            )
            value -= latent * latent / 2
            higher = max(peak, value)
            old, new = math.exp(peak - higher), math.exp(value - higher)
            peak, total, moment = higher, total * old + new, moment * old + new * latent
        result[index, 0], result[index, 1] = peak + math.log(share * total), moment / total
    return result
