"""One part's life: its strength on each flight, its inspections, and the hazard that it sums."""

from __future__ import annotations

import math

from riskengine.jit import inner
from riskengine.model.base import Array
from riskengine.solver.sampling.crack_kernels import (
    CERTAIN,
    NO_HAZARD,
    age_of,
    clock_at,
    flown_at,
    hazard_of,
    look_up,
    section_left,
    size_of,
    strength_of,
    weak_age,
)
from riskengine.solver.sampling.layout import (
    BROKEN,
    CRACKS,
    GROWTH,
    NEVER,
    NO_TABLE,
    ONSET,
    PAIR,
    ROW,
    TOUGHNESS,
    TRACKS_PER_LIFE,
    USAGE,
    Model,
    Work,
)
from riskengine.solver.sampling.row_kernels import grow_row, row_strength

# A sum of hazards that only survival depends on needs no more than this times the tolerance.
SURVIVAL_SCALE = 0.05
# Where the hazard changes by more e-folds than this, agreement between two rules proves nothing.
_STEEPEST = 6.0


@inner
def _start_track(
    model: Model, work: Work, index: int, stage: int, size: float, score: float, weak: float
) -> float:
    """Start a crack. Returns the clock time that it takes to fall to the strength `weak`."""
    track, properties = work.tracks[index], model.stages[stage]
    track.stage, track.start, track.stop = stage, 0.0, math.inf
    track.age = age_of(model.tables, properties, size)
    track.toughness = look_up(model.tables, properties.toughness, -score)
    left = weak_age(model.tables, properties, track.toughness, weak) - track.age
    return left if properties.grows else (float(NEVER) if left > 0 else 0.0)


@inner
def _start_pair(model: Model, work: Work, slot: int, scores: Array, weak: float) -> float:
    """Start two cracks, and the one that will remain. Returns the clock time of failure."""
    life, first = work.lives[slot], TRACKS_PER_LIFE * slot
    part, fails_at, switch = model.parts[life.part], math.inf, math.inf
    for crack in range(2):
        size = look_up(
            model.tables, part.second_size if crack else part.size, scores[CRACKS + crack]
        )
        stage = model.stages[part.stage + crack]
        weak_at = _start_track(
            model, work, first + crack, part.stage + crack, size, scores[TOUGHNESS], weak
        )
        left = stage.critical_age - work.tracks[first + crack].age
        if stage.grows and weak_at < left:
            fails_at = min(fails_at, weak_at)
        left = max(left, 0.0) if stage.grows else (float(NEVER) if left > 0 else 0.0)
        if left < switch:
            switch, life.remaining = left, 1 - crack
    work.tracks[first].stop = work.tracks[first + 1].stop = switch
    cold = work.tracks[first + life.remaining]
    stage = model.stages[cold.stage]
    size = size_of(model.tables, stage, cold.age + switch * stage.grows)
    left = _start_track(model, work, first + 2, cold.stage + 2, size, scores[TOUGHNESS], weak)
    work.tracks[first + 2].start = switch
    return fails_at if fails_at <= switch else switch + max(left, 0.0)


@inner
def begin(model: Model, work: Work, slot: int, scores: Array, weak: float, near: int) -> None:
    """Work out the life in `slot`, whose part, birth and end are set, from its normal scores.

    With `weak` at 0, it fails at its critical size. Above 0, it fails at that strength, and a row
    is cut down to the two holes `near` one crack: that is only for steering the samples.
    """
    settings, tables, life = model.settings[0], model.tables, work.lives[slot]
    part, flown = model.parts[life.part], float(life.end - life.birth)
    life.speed = look_up(tables, settings.growth, scores[GROWTH])
    life.speed *= look_up(tables, settings.usage, scores[USAGE])
    life.onset = float(NEVER)
    if settings.onset != NO_TABLE:
        life.onset = look_up(tables, settings.onset, -scores[ONSET])
        life.onset -= 0 if settings.onset_renews else life.birth
    weak /= section_left(settings, life, flown)

    if settings.kind == PAIR:
        life.fails_at = _start_pair(model, work, slot, scores, weak)
    else:
        size = look_up(tables, part.size, scores[CRACKS])
        life.fails_at = _start_track(
            model, work, TRACKS_PER_LIFE * slot, part.stage, size, scores[TOUGHNESS], weak
        )
    if settings.kind == ROW:
        stage, each = model.stages[part.stage], settings.cracks_per_hole
        count = min(2 * each, settings.cracks) if weak > 0 else settings.cracks
        first = min(max(near - each + 1, 0) // each * each, settings.cracks - count)
        for i in range(count):
            size = look_up(tables, part.size, scores[CRACKS + first + i])
            work.nodes[0, i] = age_of(tables, stage, size)
        span = clock_at(tables, settings, life, flown)
        life.fails_at = grow_row(tables, settings, stage, work, count, span, weak)

    life.critical = NEVER
    if life.fails_at < NEVER:
        reached = flown_at(tables, settings, life, max(life.fails_at, 0.0)) * (1 - 1e-12) - 1e-9
        if reached <= flown:
            life.critical = life.birth + max(math.ceil(reached), 1)


@inner
def strength_on(model: Model, work: Work, slot: int, flight: int) -> float:
    """A life's residual strength on a flight, as a stress on the uncorroded section."""
    settings, life, first = model.settings[0], work.lives[slot], TRACKS_PER_LIFE * slot
    if flight >= life.critical:
        return BROKEN
    flown = float(flight - life.birth)
    clock, lowest = clock_at(model.tables, settings, life, flown), math.inf
    if settings.kind == ROW:
        stage = model.stages[work.tracks[first].stage]
        lowest = max(row_strength(model.tables, settings, stage, work, clock), 0.0)
    else:
        for index in range(first, first + (3 if settings.kind == PAIR else 1)):
            track = work.tracks[index]
            if track.start <= clock < track.stop:
                stage = model.stages[track.stage]
                size = size_of(model.tables, stage, track.age + (clock - track.start) * stage.grows)
                lowest = min(lowest, strength_of(model.tables, stage, size, track.toughness)[0])
    return lowest * section_left(settings, life, flown)


@inner
def inspect(model: Model, work: Work, slot: int, event: int) -> tuple[float, float, int]:
    """The chances that an inspection repairs the part and that it does not, and the size slot."""
    settings, life, done = model.settings[0], work.lives[slot], model.events[event]
    tables, first = model.tables, TRACKS_PER_LIFE * slot
    clock = clock_at(tables, settings, life, float(done.flight - life.birth))
    if settings.kind == ROW:
        stage = model.stages[work.tracks[first].stage]
        row_strength(tables, settings, stage, work, min(clock, life.fails_at))
    else:
        for crack in range(settings.cracks):
            track = work.tracks[first + crack]
            if clock >= track.stop and crack == life.remaining:
                track = work.tracks[first + 2]
            stage = model.stages[track.stage]
            age = track.age + (clock - track.start) * stage.grows
            work.sizes[crack] = size_of(tables, stage, age)
    found, missed, largest = 0.0, 1.0, 0.0
    for size in work.sizes:
        logit = look_up(tables, done.pod, size)
        odds = math.exp(logit) if logit > -600 else 0.0
        found += missed * odds / (1 + odds)
        missed *= 1 / (1 + odds) if logit < 600 else 0.0
        largest = max(largest, size)
    size_slot = 0
    while size_slot < model.slot_sizes.size and largest > model.slot_sizes[size_slot]:
        size_slot += 1
    left = 1 - done.probability + done.probability * (1 - done.false_call) * missed
    return done.probability * (found + done.false_call * missed), left, size_slot


@inner
def _peak_clock(model: Model, work: Work, index: int, crack: int, age: float) -> float:
    """When a crack passes an age; 0 or less if it does not within its track."""
    if model.settings[0].kind != ROW:
        track = work.tracks[index]
        clock = track.start + age - track.age
        return clock if track.start < clock < track.stop else 0.0
    nodes = work.nodes
    for step in range(work.node_count[0] - 1):
        if nodes[step, crack] < age <= nodes[step + 1, crack]:
            share = (age - nodes[step, crack]) / (nodes[step + 1, crack] - nodes[step, crack])
            return nodes[step, -1] + share * (nodes[step + 1, -1] - nodes[step, -1])
    return 0.0


@inner
def last_break(model: Model, work: Work, slot: int, flight: int) -> int:
    """The last flight before `flight` after which a life's hazard may jump or start to fall."""
    settings, tables, life = model.settings[0], model.tables, work.lives[slot]
    if flight > life.end:
        return life.end
    if flight <= life.birth:
        return 0
    now, latest = clock_at(tables, settings, life, float(flight - life.birth)), 0.0
    for crack in range(3 if settings.kind == PAIR else settings.cracks):
        index = TRACKS_PER_LIFE * slot + (0 if settings.kind == ROW else crack)
        track = work.tracks[index]
        if track.start <= now:
            latest = max(latest, track.start)
        peaks = model.stages[track.stage].peaks
        for peak in range(int(tables[peaks])):
            clock = _peak_clock(model, work, index, crack, tables[peaks + 1 + peak])
            if clock <= now:
                latest = max(latest, clock)
    flown = math.ceil(flown_at(tables, settings, life, latest)) - 1
    return min(life.birth + max(flown, 0), flight - 1)


@inner
def _log_hazard(model: Model, work: Work, count: int, flight: int) -> float:
    """Under one load, the weakest of the lives in service decides."""
    lowest = math.inf
    for slot in range(count):
        if work.lives[slot].birth < flight <= work.lives[slot].end:
            lowest = min(lowest, strength_on(model, work, slot, flight))
    return math.log(max(hazard_of(model.tables, model.settings[0], lowest), NO_HAZARD))


@inner
def _geometric(flights: int, before: float, last: float) -> float:
    """The sum over `flights` of a hazard whose logarithm runs straight from `before` to `last`."""
    if abs(last - before) < 1e-6:
        return flights * math.exp(last)
    return (math.exp(before) - math.exp(last)) / math.expm1((before - last) / flights)


@inner
def summed_hazard(model: Model, work: Work, count: int, low: int, high: int, scale: float) -> float:
    """The hazard of the first `count` lives, summed over the flights from `low` to `high`.

    Ranges are halved, latest first, until their error is within the tolerance of the sum or of
    `scale`, whichever is larger.
    """
    tolerance, stack, total = model.settings[0].tolerance, work.stack, 0.0
    while high >= low and total < CERTAIN:
        start = low
        for slot in range(count):
            start = max(start, last_break(model, work, slot, high) + 1)
        last = _log_hazard(model, work, count, high)
        stack[0, 0], depth = start, 0
        stack[0, 1] = _log_hazard(model, work, count, start) if start < high else last
        total += math.exp(stack[0, 1])
        while high > start and total < CERTAIN:
            left, before = int(stack[depth, 0]), stack[depth, 1]
            flights = high - left
            piece = _geometric(flights, before, last)
            most = flights * math.exp(max(before, last))
            if flights > 1 and most > 0.2 * tolerance * min(max(total, scale), 1.0):
                middle = left + flights // 2
                between = _log_hazard(model, work, count, middle)
                finer = _geometric(middle - left, before, between)
                finer += _geometric(high - middle, between, last)
                # Survival is exp(−sum), so a large sum must still be right to a small amount.
                size = min(max(total + finer, scale), 1 + (total + finer) / 30)
                if abs(last - before) > _STEEPEST or abs(finer - piece) > tolerance * size:
                    depth += 1
                    stack[depth, 0], stack[depth, 1] = middle, between
                    continue
                piece = finer + ((finer - piece) / 3 if flights > 3 else 0.0)
            total += piece
            high, last, depth = left, before, depth - 1
        high = start - 1
    return total if total > 1e20 * NO_HAZARD else 0.0
