"""Whole samples of a structure whose elements fly together: of its risk, and of its times.

Each sample seeds its own random numbers, from its PATH score. So the search for its anchor meets
the same other elements, and the same loads, as the sample then does.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import inner, kernel
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.kernels.cracks import epoch_of
from riskengine.solver.sampling.kernels.findings import transport
from riskengine.solver.sampling.kernels.hazards import hazard_on
from riskengine.solver.sampling.kernels.layout import (
    ENTERING,
    FAILING,
    FOUND,
    LEAVING,
    LOST_BEFORE,
    LOST_THROUGH,
    NEVER,
    NONE_BLIND,
    PATH,
    SOME_BLIND,
    GroupModels,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.lives import fit
from riskengine.solver.sampling.kernels.pushes import Pushes
from riskengine.solver.sampling.kernels.samples import Batch, anchor_of, arrange
from riskengine.solver.sampling.kernels.service import (
    end_service,
    inspect_element,
    serve,
    start_service,
)
from riskengine.solver.sampling.kernels.structure import (
    Structure,
    fly,
    measure_strengths,
    structure_strength,
)

# What `fly_structures` is asked for: each sample's anchor, its risk, its census, or its times.
ANCHORS, RISK, CENSUS, TIMES = range(4)


@inner
def _start(
    model: Model, groups: GroupModels, work: Work, structure: Structure, batch: Batch, sample: int
) -> None:
    """Start a sample. Scores that are not true ones yet are made so."""
    state, scores = structure.state[0], batch.scores[sample]
    np.random.seed(int(abs(scores[PATH]) * 2.0**48) % 2**32)
    start_service(groups, work, structure, batch.group)
    for column in range(scores.size):
        work.scores[column] = scores[column]
    if state.is_lead_absent:
        weight = transport(model, batch.maps[sample], work.scores)
        state.weight = weight if state.is_timed else 1.0
    arrange(model, work.scores, batch.lead[sample], structure.lead)
    state.lead_part, state.lead_stop = batch.part, batch.stop[sample]


@inner
def _weight(structure: Structure, misses: int) -> float:
    """The weight so far, with the chance that the lead was missed in the given ways."""
    state = structure.state[0]
    none_blind = 0.0 if misses == SOME_BLIND else state.none_blind
    some_blind = 0.0 if misses == NONE_BLIND else state.some_blind
    return state.weight * (none_blind + some_blind)


@inner
def _risk(model: Model, work: Work, structure: Structure, out: Array) -> None:
    """The outputs of the risk on the next flight, but for the weight.

    The risk is put down to the weakest element that is whole, and the lead stands for it.
    """
    state, lead, ties = structure.state[0], work.lives.size - 1, 0
    flight, strengths = state.target, structure.strengths
    measure_strengths(model, work, structure, flight)
    for slot in range(1, work.lives.size):
        ties += strengths[slot] == strengths[lead]
        if strengths[slot] < strengths[lead]:
            state.weight = 0.0
    state.weight *= model.settings[0].locations / ties
    strength = structure_strength(model, work, structure, flight)
    critical = min(state.critical, flight if strength < 0 else NEVER)
    fails = -math.expm1(-hazard_on(model, flight, strength))
    last_stop = model.stops[state.stop].flight
    out[FAILING], out[FAILING + 1] = fails, fails if critical >= flight else 0.0
    out[FAILING + 2] = fails * math.exp(-state.before - state.since)
    out[LOST_BEFORE] = last_stop < critical < flight
    out[LOST_THROUGH] = last_stop < critical <= flight
    out[LOST_BEFORE + 1] = -math.exp(-state.before) * math.expm1(-state.since)
    out[LOST_THROUGH + 1] = out[LOST_BEFORE + 1] + out[FAILING + 2]


@inner
def _count(structure: Structure, first: int, out: Array) -> None:
    """Whether the structure is still in each population, from the output `first` on."""
    state = structure.state[0]
    out[first], out[first + 1] = 1.0, state.critical == NEVER
    out[first + 2] = math.exp(-state.before - state.since)


@inner
def _inspect_lead(model: Model, work: Work, structure: Structure, out: Array, calls: Array) -> int:
    """Share the lead among the inspections after this flight. Returns its size slot."""
    due, left, size_slot = model.stops[structure.state[0].stop].next_event, 1.0, 0
    for index in range(calls.size):
        lead = work.lives.size - 1
        called, missed, size_slot = inspect_element(model, work, structure, lead, due + index)
        calls[index], left = left * called, left * missed
        for population in range(3):
            out[FOUND + population] += out[LEAVING + population] * calls[index]
    return size_slot


@inner
def _anchor(
    model: Model, work: Work, structure: Structure, batch: Batch, sample: int
) -> tuple[float, float]:
    """The lead's anchor and its width, under the load that the other elements have shed."""
    flight, lead, drawn = structure.state[0].target, batch.lead[sample], batch.scores[sample]
    if structure.state[0].weight == 0:
        return drawn[batch.lever], 0.02
    stage = model.parts[epoch_of(model.epochs, flight), batch.part].stage
    grows, maps = model.stages[stage].grows > 0, batch.maps[sample]
    fit(model, work, 0, batch.part, batch.stop[sample], flight)
    scratch, weak = structure.scores[0], structure.state[0].lead_strength
    return anchor_of(model, work, drawn, scratch, batch.lever, maps, lead, weak, grows)


@inner
def _weigh(structure: Structure, pushes: Pushes, misses: int, out: Array, log: Array) -> None:
    """Weight a sample's outputs, and copy out its log."""
    weight, width = _weight(structure, misses), pushes.log.shape[1]
    for column in range(out.size):
        out[column] = out[column] * weight if weight > 0 else 0.0
    for place in range(structure.state[0].logged * width):
        log[place] = pushes.log[place // width, place % width]


@kernel
def fly_structures(
    model: Model,
    groups: GroupModels,
    work: Work,
    structure: Structure,
    pushes: Pushes,
    batch: Batch,
    wanted: int,
    values: Array,
    calls: Array,
    slots: Integers,
    logs: Array,
) -> None:
    """Fill in each sample's `values`, as `wanted`, for the flight that is the state's `target`.

    For a risk or a census, the scores are true ones and the arguments are as `samples.evaluate`'s.
    `logs` get each sample's log of parts. For anchors and times, the scores are drawn ones. The
    values of times are the weight, and the flights of widespread damage, of the first element's
    failure and of the structure's.
    """
    state = structure.state[0]
    state.is_timed, state.is_lead_absent = wanted == TIMES, wanted in (ANCHORS, TIMES)
    for sample in range(batch.stop.size):
        out, state.is_spared = values[sample], wanted in (ANCHORS, RISK)
        _start(model, groups, work, structure, batch, sample)
        serve(model, groups, work, structure, pushes, state.target - 1)
        if wanted == ANCHORS:
            out[0], out[1] = _anchor(model, work, structure, batch, sample)
            continue
        if state.weight == 0:
            continue
        if wanted == RISK:
            _risk(model, work, structure, out)
        elif wanted == CENSUS:
            _count(structure, ENTERING, out)
            fly(model, groups, work, structure, state.target)
            _count(structure, LEAVING, out)
            slots[sample] = _inspect_lead(model, work, structure, out, calls[sample])
        if wanted == TIMES or state.has_findings_ahead:
            # A flight that is past is seen in hindsight, so the later findings weigh on it too.
            state.is_spared = False
            serve(model, groups, work, structure, pushes, state.last - 1)
            fly(model, groups, work, structure, state.last)
        end_service(model, groups, work, structure, pushes)
        if wanted == TIMES:
            out[0], out[1] = state.weight, state.weakened
            out[2], out[3] = state.first_failure, state.failure
        else:
            _weigh(structure, pushes, batch.misses, out, logs[sample])
