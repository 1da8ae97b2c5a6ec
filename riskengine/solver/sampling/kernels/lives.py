"""One part's life: how its cracks grow, its strength on each flight, and its inspections."""

from __future__ import annotations

import math
from typing import Any

from riskengine.core.jit import inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.sampling.kernels.cracks import (
    age_of,
    clock_at,
    detection,
    factor_of,
    flown_at,
    look_up,
    section_left,
    size_of,
    strength_of,
    weak_age,
)
from riskengine.solver.sampling.kernels.layout import (
    BROKEN,
    CRACKS,
    GROWTH,
    LATENT,
    NEVER,
    NO_TABLE,
    ONSET,
    PAIR,
    ROW,
    SEGMENTS_PER_INTERVAL,
    STRESS,
    TOUGHNESS,
    USAGE,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.rows import grow_row, row_strength
from riskengine.solver.sampling.kernels.wander import path_shift, wander_step

# A strength that only a critical size falls to, and a size past any critical one.
NO_STRENGTH = 1e-200
_ENDLESS = 1e100
_WHOLE = -1


@inner
def _starting_age(tables: Array, stage: Any, interval: Any, size: float, age: float) -> float:
    """A crack keeps its place on a curve of the same shape, which may be level there."""
    kept = age if interval.is_continued else age * stage.age_ratio
    return age_of(tables, stage, size) if math.isnan(kept) else kept


@inner
def _time_to(segment: Any, age: float) -> float:
    """The clock time in which a crack reaches an age: negative if it is past it."""
    if segment.rate:
        return (age - segment.age) / segment.rate
    return float(NEVER) if age > segment.age else 0.0


@inner
def _start_segment(
    model: Model, work: Work, index: int, stage: int, crack: int, score: float, weak: float
) -> float:
    """Start a crack from its size in `work`. Returns the age at which its strength is `weak`."""
    segment, properties = work.segments[index], model.stages[stage]
    segment.stage, segment.rate, segment.start, segment.stop = (
        stage,
        properties.grows,
        0.0,
        math.inf,
    )
    interval, size = work.intervals[index // SEGMENTS_PER_INTERVAL], work.sizes[crack]
    segment.age = _starting_age(model.tables, properties, interval, size, work.ages[crack])
    segment.toughness = look_up(model.tables, properties.toughness, -score)
    return weak_age(model.tables, properties, segment.toughness, weak)


@inner
def _start_pair(
    model: Model, work: Work, index: int, base: int, stress: float, score: float, weak: float
) -> float:
    """Start two cracks, and the one that will remain. Returns the clock time of failure."""
    interval, first, stages = work.intervals[index], SEGMENTS_PER_INTERVAL * index, model.stages
    fails_at, switch, is_whole = math.inf, math.inf, interval.remaining == _WHOLE
    for crack in range(2):
        age = _start_segment(model, work, first + crack, base + crack, crack, score, weak)
        segment, stage = work.segments[first + crack], stages[base + crack]
        segment.rate *= stress ** (stage.stress_exponent - stages[base].stress_exponent)
        if is_whole and stage.grows and age < stage.critical_age:
            fails_at = min(fails_at, _time_to(segment, age))
        left = max(_time_to(segment, stage.critical_age), 0.0) if is_whole else 0.0
        if is_whole and left < switch:
            interval.remaining = 1 - crack
        switch = min(switch, left)
    work.segments[first].stop = work.segments[first + 1].stop = switch
    crack, cold, hot = (
        interval.remaining,
        work.segments[first + interval.remaining],
        work.segments[first + 2],
    )
    if is_whole:
        size = size_of(model.tables, stages[cold.stage], cold.age + switch * cold.rate)
        work.sizes[crack], work.ages[crack] = size, math.nan
    age = _start_segment(model, work, first + 2, cold.stage + 2, crack, score, weak)
    hot.rate *= stress ** (stages[hot.stage].stress_exponent - stages[base].stress_exponent)
    hot.start = switch
    return fails_at if fails_at <= switch else switch + max(_time_to(hot, age), 0.0)


@inner
def measure(model: Model, work: Work, index: int, flight: int, count: int) -> None:
    """Leave in `work` the sizes and ages of an interval's first `count` cracks, after a flight."""
    settings, interval, first = (
        model.settings[0],
        work.intervals[index],
        SEGMENTS_PER_INTERVAL * index,
    )
    clock = clock_at(model.tables, settings, interval, float(flight - interval.start))
    if settings.kind == ROW:
        row_strength(model, work, index, min(clock, interval.fails_at), count)
        return
    for crack in range(count):
        segment = work.segments[first + crack]
        if clock >= segment.stop and crack == interval.remaining:
            segment = work.segments[first + 2]
        work.ages[crack] = segment.age + (clock - segment.start) * segment.rate
        work.sizes[crack] = size_of(model.tables, model.stages[segment.stage], work.ages[crack])


@inner
def _carry(model: Model, work: Work, index: int, count: int, has_failed: bool) -> None:
    """Hand the cracks of the interval before on to this one. What has broken stays broken."""
    settings, interval, last = model.settings[0], work.intervals[index], work.intervals[index - 1]
    measure(model, work, index - 1, interval.start, count)
    clock = clock_at(model.tables, settings, last, float(interval.start - last.start))
    if settings.kind == PAIR and clock >= work.segments[SEGMENTS_PER_INTERVAL * (index - 1)].stop:
        interval.remaining = last.remaining
    for crack in range(0 if settings.kind == ROW else count):
        if has_failed or interval.remaining == 1 - crack:
            work.sizes[crack], work.ages[crack] = _ENDLESS, math.nan


@inner
def _shedding_after(shedding: Any, flight: int) -> tuple[float, int]:
    """The factor on stress after a flight, and the last flight that it holds for."""
    row = 0
    while shedding[row + 1].start <= flight:
        row += 1
    return shedding[row].factor, shedding[row + 1].start


@inner
def begin(model: Model, work: Work, slot: int, scores: Array, weak: float, near: int) -> None:
    """Work out the life in `slot`, whose part, epoch, birth and end are set, from its scores.

    With `weak` at 0, it fails at its critical size. Above 0, its last interval fails at that
    strength, and a row is cut down to the two holes `near` one crack: that is only for steering
    the samples.
    """
    settings, tables, life = model.settings[0], model.tables, work.lives[slot]
    part, epoch = model.parts[life.epoch, life.part], life.epoch
    life.stress, life.latent = factor_of(tables, settings.stress, scores[STRESS]), scores[LATENT]
    speed = factor_of(tables, settings.growth, scores[GROWTH])
    speed *= factor_of(tables, settings.usage, scores[USAGE])
    onset = float(NEVER)
    if part.onset != NO_TABLE:
        onset = look_up(tables, part.onset, -scores[ONSET])
        onset -= 0 if settings.onset_renews else life.birth
    count, first = settings.cracks, 0
    if settings.kind == ROW and weak > 0:
        each = settings.cracks_per_hole
        count = min(2 * each, settings.cracks)
        first = min(max(near - each + 1, 0) // each * each, settings.cracks - count)
    for i in range(count):
        size = look_up(tables, part.second_size if i else part.size, scores[CRACKS + first + i])
        work.sizes[i], work.ages[i] = size, math.nan

    life.critical, life.intervals, start = NEVER, 0, life.birth
    shift = 0.0 if settings.marks == NO_TABLE else path_shift(model, start, scores)
    is_continued = False
    while start < life.end and (weak == 0 or life.critical == NEVER):
        epoch_end = model.epochs[epoch + 1].start if epoch + 1 < model.epochs.size else NEVER
        step_end, pace = NEVER, 1.0
        if settings.marks != NO_TABLE:
            step_end, pace = wander_step(model, epoch, start, scores, shift)
        shed, shed_end = _shedding_after(work.shedding, start)
        end = min(life.end, epoch_end, step_end, shed_end)
        index, stage = (
            slot * settings.most_intervals + life.intervals,
            model.parts[epoch, life.part].stage,
        )
        interval, segment, flown = (
            work.intervals[index],
            SEGMENTS_PER_INTERVAL * index,
            float(end - start),
        )
        interval.start, interval.onset, interval.remaining = (
            start,
            onset - (start - life.birth),
            _WHOLE,
        )
        interval.speed = speed * pace * (1.0 if shed == 1 else shed**settings.shed_exponent)
        interval.stress, interval.is_continued = life.stress * shed, is_continued
        if life.stress != 1:
            interval.speed *= life.stress ** model.stages[stage].stress_exponent
        if life.intervals:
            _carry(model, work, index, count, life.critical < NEVER)
        limit = weak * interval.stress / section_left(settings, interval, flown)
        limit = limit if end == life.end else min(limit, NO_STRENGTH)

        score = scores[TOUGHNESS]
        if settings.kind == PAIR:
            interval.fails_at = _start_pair(model, work, index, stage, life.stress, score, limit)
        else:
            age = _start_segment(model, work, segment, stage, 0, score, limit)
            interval.fails_at = _time_to(work.segments[segment], age)
        if settings.kind == ROW:
            for i in range(count):
                own, size = model.stages[stage], work.sizes[i]
                work.nodes[index, 0, i] = _starting_age(tables, own, interval, size, work.ages[i])
            span = clock_at(tables, settings, interval, flown)
            interval.fails_at = grow_row(model, work, index, count, span, limit)

        if life.critical < NEVER:
            interval.fails_at = 0.0
        elif interval.fails_at < NEVER:
            reached = (
                flown_at(tables, settings, interval, max(interval.fails_at, 0.0)) * (1 - 1e-12)
                - 1e-9
            )
            if reached <= flown:
                life.critical = start + max(math.ceil(reached), 1)
        life.intervals += 1
        is_continued = end < epoch_end
        epoch, start = epoch if is_continued else epoch + 1, end


@leaf
def fit(model: Model, work: Work, slot: int, part: int, stop: int, end: int) -> None:
    """Say what the life in `slot` is: a part fitted at a stop, and followed to the flight `end`."""
    life = work.lives[slot]
    life.part, life.end = part, end
    life.birth, life.epoch = model.stops[stop].flight, model.stops[stop].epoch


@inner
def interval_of(settings: Any, life: Any, intervals: Any, slot: int, flight: int) -> int:
    """The place in `intervals` of the one that a flight is in."""
    first = slot * settings.most_intervals
    index = first + life.intervals - 1
    while index > first and intervals[index].start >= flight:
        index -= 1
    return index


@inner
def _weakest_segment(
    tables: Array,
    settings: Any,
    stages: Any,
    interval: Any,
    segments: Any,
    first: int,
    flown: float,
) -> float:
    """The strength of one crack or a pair, `flown` flights into an interval, less lost section."""
    clock, lowest = clock_at(tables, settings, interval, flown), math.inf
    for place in range(first, first + (3 if settings.kind == PAIR else 1)):
        segment = segments[place]
        if segment.start <= clock < segment.stop:
            stage = stages[segment.stage]
            size = size_of(tables, stage, segment.age + (clock - segment.start) * segment.rate)
            lowest = min(lowest, strength_of(tables, stage, size, segment.toughness)[0])
    return lowest * section_left(settings, interval, flown)


@leaf
def strength_on(model: Model, work: Work, slot: int, flight: int) -> float:
    """A life's residual strength on a flight, as a stress before any factor or loss of section.

    Passing on the whole model would cost more than one crack does, so this is inlined.
    """
    settings, tables, life = model.settings[0], model.tables, work.lives[slot]
    if flight >= life.critical:
        return BROKEN
    index = interval_of(settings, life, work.intervals, slot, flight)
    interval, first = work.intervals[index], SEGMENTS_PER_INTERVAL * index
    flown = float(flight - interval.start)
    if settings.kind == ROW:
        clock = clock_at(tables, settings, interval, flown)
        lowest = max(row_strength(model, work, index, clock, settings.cracks), 0.0)
        lowest *= section_left(settings, interval, flown)
    else:
        lowest = _weakest_segment(
            tables, settings, model.stages, interval, work.segments, first, flown
        )
    return lowest if interval.stress == 1 else lowest / interval.stress


@inner
def inspect(model: Model, work: Work, slot: int, event: int) -> tuple[float, float, int]:
    """The chances that an inspection repairs the part and that it does not, and the size slot."""
    settings, life, done = model.settings[0], work.lives[slot], model.events[event]
    index = interval_of(settings, life, work.intervals, slot, done.flight)
    measure(model, work, index, done.flight, settings.cracks)
    return inspect_sizes(model, work, event, life.latent, life.critical <= done.flight)


@inner
def inspect_sizes(
    model: Model, work: Work, event: int, latent: float, has_failed: bool
) -> tuple[float, float, int]:
    """The same for the sizes in `work`. An element that `has_failed` may have its own chance."""
    done, found, missed, largest = model.events[event], 0.0, 1.0, 0.0
    for size in work.sizes:
        seen, unseen = detection(model.tables, done.pod, size, done.correlation, latent)
        found, missed, largest = found + missed * seen, missed * unseen, max(largest, size)
    if has_failed and not math.isnan(done.failed_element):
        found, missed = done.failed_element, 1 - done.failed_element
    size_slot = 0
    while size_slot < model.slot_sizes.size and largest > model.slot_sizes[size_slot]:
        size_slot += 1
    left = 1 - done.probability + done.probability * (1 - done.false_call) * missed
    return done.probability * (found + done.false_call * missed), left, size_slot
