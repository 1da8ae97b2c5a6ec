"""The parts that a sample draws besides the one in service: those before it, and those elsewhere.

A *generation* runs from one renewal of every part to the next. A *cohort* is the parts of one kind
that are fitted at one stop: cohort 0 starts its generation, and the rest follow by stop and kind.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from riskengine.core.jit import helper, inner, kernel
from riskengine.model.records.base import Array
from riskengine.solver.sampling.kernels.findings import likelihood, transport
from riskengine.solver.sampling.kernels.hazards import hazard_on, last_break, summed_hazards
from riskengine.solver.sampling.kernels.layout import (
    CRACKS,
    CUMULATIVE,
    GROWTH,
    GROWTH_MEAN,
    IN_TAILS,
    LATENT,
    LATENT_MEAN,
    LINK_COLUMNS,
    NO_TABLE,
    ONSET,
    PATH,
    REACH,
    SIZE_MEAN,
    SIZE_SD,
    STRESS,
    USAGE,
    WANDER,
    GroupModels,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.lives import begin, fit, inspect, strength_on

# The share of earlier parts that are drawn from their own distribution, which bounds the weights.
_UNSHIFTED = 0.06


@helper
def model_of(model: Model, groups: GroupModels, group: int) -> Model:
    """The model of another group of locations. Its links are not its own."""
    count = groups.epoch_counts[group]
    return Model(
        model.settings,
        model.tables,
        groups.epochs[group][:count],
        model.stages,
        groups.parts[group][:count],
        groups.events[group],
        groups.stops[group],
        model.successor,
        model.slot_sizes,
        model.links,
    )


@inner
def _draw(model: Model, work: Work, rng: np.random.Generator, kept: Array, onset: float) -> None:
    """A new part's scores. It keeps the aircraft's, and corrosion that no repair removes."""
    is_steady = model.settings[0].marks == NO_TABLE
    for column in range(ONSET, work.scores.size):
        is_unused = is_steady and WANDER <= column <= PATH
        work.scores[column] = 0.0 if is_unused else rng.standard_normal()
    work.scores[STRESS], work.scores[USAGE] = kept[STRESS], kept[USAGE]
    if not model.settings[0].onset_renews:
        work.scores[ONSET] = onset


@inner
def _favour_tails(
    tables: Array, tails: int, rng: np.random.Generator, score: float, share: float
) -> tuple[float, float, bool]:
    """With chance `share`, move a score past one of the edges in `tails`, each that of a rare
    branch. Returns the score, its weight, and whether it is in such a branch."""
    count = int(tables[tails])
    if count == 0:
        return score, 1.0, False
    if rng.random() < share:
        edge = tables[tails + 1 + int(rng.random() * count)]
        while True:  # Marsaglia's method for a normal tail.
            score = math.sqrt(edge * edge - 2 * math.log(1 - rng.random()))
            if rng.random() * score < edge:
                break
    ratio = 0.0
    for edge in tables[tails + 1 : tails + 1 + count]:
        ratio += 2 / (count * math.erfc(edge / math.sqrt(2.0))) if score >= edge else 0.0
    return score, 1 / (1 - share + share * ratio), ratio > 0


@inner
def _shift(
    model: Model, work: Work, rng: np.random.Generator, part: Any, link: Any
) -> tuple[float, bool]:
    """Move the drawn scores to where `link` says that such a part is found. Returns the weight,
    and whether the part is in a rare branch."""
    settings, scores = model.settings[0], work.scores
    first, count, share = CRACKS + part.first_random, part.random_cracks, np.float64(link[IN_TAILS])
    mean, sd = link[SIZE_MEAN], link[SIZE_SD]
    if rng.random() >= _UNSHIFTED:
        scores[GROWTH] += link[GROWTH_MEAN]
        scores[LATENT] += link[LATENT_MEAN]
        if count:
            column = first + int(rng.random() * count)
            scores[column] = mean + sd * scores[column]
    ratio = 0.0 if count else 1.0
    for z in scores[first : first + count]:
        ratio += math.exp(min((z * z - ((z - mean) / sd) ** 2) / 2, 600.0)) / (sd * count)
    tilt = link[GROWTH_MEAN] * (scores[GROWTH] - link[GROWTH_MEAN] / 2)
    ratio *= math.exp(tilt + link[LATENT_MEAN] * (scores[LATENT] - link[LATENT_MEAN] / 2))
    scores[GROWTH], fast, is_fast = _favour_tails(
        model.tables, settings.growth_tails, rng, scores[GROWTH], share
    )
    scores[ONSET], corroded, is_corroded = _favour_tails(
        model.tables, settings.onset_tails, rng, scores[ONSET], share
    )
    return fast * corroded / (_UNSHIFTED + (1 - _UNSHIFTED) * ratio), is_fast or is_corroded


@inner
def _explain(model: Model, work: Work, slot: int, epoch: int) -> float:
    """Turn the drawn scores of the part that starts an epoch into true ones, given its findings.
    Returns their weight."""
    weight = transport(model, model.epochs[epoch].maps, work.scores)
    return weight * likelihood(model, work, slot, epoch)


@inner
def _is_given(work: Work, part: int, epoch: int) -> bool:
    """Whether a part's scores were drawn beforehand, with the path of a wandering crack."""
    return part == 0 and epoch < len(work.given) and not math.isnan(work.given[epoch, 0])


@inner
def _launch(model: Model, work: Work, slot: int, part: int, stop: int, end: int) -> float:
    """Work out a life from the scores drawn in `work`. Returns the weight of any findings on it."""
    epoch = model.stops[stop].epoch
    weight = _explain(model, work, slot, epoch) if part == 0 else 1.0
    if _is_given(work, part, epoch):
        for column in range(work.scores.size):
            work.scores[column] = work.given[epoch, column]
    fit(model, work, slot, part, stop, end)
    begin(model, work, slot, work.scores, 0.0, 0)
    return weight


@inner
def _cohort(model: Model, part: int, stop: int) -> int:
    return (stop - 1) * (model.parts.shape[1] - 1) + part


@kernel
def survey(
    model: Model, work: Work, rng: np.random.Generator, part: int, stop: int, wide: Any, count: int
) -> Array:
    """For each cohort that replaces the parts fitted at a stop: its share of them, and that share
    times each mean that a link holds (for the size's deviation, the mean square)."""
    sums, aircraft = np.zeros((model.links.shape[0], LINK_COLUMNS)), np.zeros(CRACKS + 2)
    own, scores = model.parts[model.stops[stop].epoch, part], work.scores
    last = min(model.stops[stop].renewal, model.stops.size - 1)
    for _ in range(count):
        aircraft[STRESS], aircraft[USAGE] = rng.standard_normal(), rng.standard_normal()
        transport(model, model.settings[0].maps, aircraft)
        _draw(model, work, rng, aircraft, rng.standard_normal())
        weight, is_rare = _shift(model, work, rng, own, wide)
        highest, growth, latent = -REACH, scores[GROWTH], scores[LATENT]
        for crack in range(own.first_random, own.first_random + own.random_cracks):
            highest = max(highest, scores[CRACKS + crack])
        _launch(model, work, 0, part, stop, model.stops[last].flight)
        for event in range(model.stops[stop].next_event, model.stops[last].next_event):
            called, missed, slot = inspect(model, work, 0, event)
            successor = model.successor[part, model.events[event].kind, slot]
            row, found = (
                _cohort(model, successor, model.events[event].stop),
                weight * called / count,
            )
            sums[row, CUMULATIVE] += found
            sums[row, SIZE_MEAN] += found * highest
            sums[row, SIZE_SD] += found * highest * highest
            sums[row, GROWTH_MEAN] += found * growth
            sums[row, LATENT_MEAN] += found * latent
            sums[row, IN_TAILS] += found * is_rare
            weight *= missed
    return sums


@inner
def forerunner(
    model: Model,
    work: Work,
    rng: np.random.Generator,
    slot: int,
    successor: int,
    removed: int,
    kept: Array,
) -> tuple[int, int, float]:
    """Draw into `slot` the part that a `successor` replaced at the stop `removed`. Returns its
    kind, the stop at which it was fitted, and the weight."""
    cohort, kinds = _cohort(model, successor, removed), model.parts.shape[1] - 1
    links, pick = model.links[cohort], rng.random()
    earlier, below = 0, 0.0
    while earlier < cohort - 1 and links[earlier, CUMULATIVE] <= pick:
        earlier, below = earlier + 1, np.float64(links[earlier, CUMULATIVE])
    part, stop = 0, model.stops[removed].origin
    if earlier:
        part, stop = (earlier - 1) % kinds + 1, (earlier - 1) // kinds + 1
    _draw(model, work, rng, kept, kept[ONSET])
    own = model.parts[model.stops[stop].epoch, part]
    weight = 1 / (links[earlier, CUMULATIVE] - below)
    if not _is_given(work, part, model.stops[stop].epoch):
        weight *= _shift(model, work, rng, own, links[earlier])[0]
    weight *= _launch(model, work, slot, part, stop, model.stops[removed].flight)
    found = 0.0
    for event in range(model.stops[stop].next_event, model.stops[removed].next_event):
        called, missed, size_slot = inspect(model, work, slot, event)
        done = model.events[event]
        if done.stop == removed and model.successor[part, done.kind, size_slot] == successor:
            found += weight * called
        weight *= missed
    return part, stop, found


@inner
def _may_matter(model: Model, work: Work, slot: int, least: float) -> bool:
    """Whether a life's hazard may sum to `least`."""
    life = work.lives[slot]
    flight = life.end
    while flight > life.birth:
        hazard = hazard_on(model, flight, strength_on(model, work, slot, flight))
        if hazard * (life.end - life.birth) > least:
            return True
        flight = last_break(model, work, slot, flight)
    return False


@inner
def as_it_falls(
    model: Model,
    work: Work,
    rng: np.random.Generator,
    count: int,
    flight: int,
    kept: Array,
    onset: float,
    least: float,
) -> tuple[int, float, int, float, float]:
    """Draw a location's history from new up to `flight`, finds and all.

    Of several locations, the lives whose hazard may sum to `least` are kept from slot `count` on.
    A lone location's are summed at once. Returns the lives kept in all, the last strength, the
    first critical flight, the weight of findings, and that sum.
    """
    part = stop = 0
    critical, weight, hazard = flight + 1, 1.0, 0.0
    while True:
        _draw(model, work, rng, kept, onset)
        fitted, life = model.stops[stop], work.lives[count]
        weight *= _launch(model, work, count, part, stop, min(flight, fitted.until))
        kind, part, stop = part, 0, fitted.renewal
        for event in range(fitted.next_event, model.stops[-1].next_event):
            done = model.events[event]
            if done.flight >= life.end:
                break
            called, _, slot = inspect(model, work, count, event)
            if rng.random() < called:
                life.end, stop = done.flight, done.stop
                part = model.successor[kind, done.kind, slot]
                break
        if life.critical <= life.end:
            critical = min(critical, life.critical)
        last = strength_on(model, work, count, life.end)
        if model.settings[0].locations == 1:
            hazard += summed_hazards(model, work, 1, flight, flight + 1)[0]
        elif _may_matter(model, work, count, least):
            count += 1
        if life.end == flight:
            return count, last, critical, weight, hazard


@inner
def hindsight(
    model: Model,
    work: Work,
    rng: np.random.Generator,
    slot: int,
    flight: int,
    kept: Array,
    onset: float,
) -> float:
    """The weight that findings on the parts fitted from `flight` on give to the aircraft.

    `slot` is a free one.
    """
    weight = 1.0
    for epoch in range(1, model.epochs.size):
        own = model.epochs[epoch]
        if own.start >= flight and own.first_finding < own.end_finding:
            _draw(model, work, rng, kept, onset)
            weight *= _explain(model, work, slot, epoch)
    return weight
