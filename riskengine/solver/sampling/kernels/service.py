"""A structure of several elements through its stops: their inspections, repairs and findings.

The lead's history is given: it is fitted at its stop, in place of a part that must be found there,
and no inspection finds it. The sample is weighted by the chance of all that. Every other history
is drawn, from the mixture in pushes.py.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import inner
from riskengine.solver.sampling.kernels.cracks import epoch_of
from riskengine.solver.sampling.kernels.findings import log_chance, log_chance_of_sizes, transport
from riskengine.solver.sampling.kernels.layout import (
    GROWTH,
    NEVER,
    ONSET,
    PAIR,
    STRESS,
    USAGE,
    GroupModels,
    Model,
    Work,
)
from riskengine.solver.sampling.kernels.lives import begin, fit, inspect, inspect_sizes
from riskengine.solver.sampling.kernels.others import model_of
from riskengine.solver.sampling.kernels.pushes import (
    IMPOSSIBLE,
    Pushes,
    is_called,
    push,
    weight_of_part,
)
from riskengine.solver.sampling.kernels.structure import Structure, fly, shed_load

# The mode of the lead, which is not drawn.
_LEAD = -1


@inner
def _show_as_critical(model: Model, work: Work, slot: int, flight: int) -> None:
    """A broken element is seen as if each of its cracks had the critical size."""
    stage = model.parts[epoch_of(model.epochs, flight), work.lives[slot].part].stage
    for crack in range(work.sizes.size):
        path = crack if model.settings[0].kind == PAIR else 0
        work.sizes[crack] = model.stages[stage + path].critical_size


@inner
def inspect_element(
    model: Model, work: Work, structure: Structure, slot: int, event: int
) -> tuple[float, float, int]:
    """As `lives.inspect`, for an element that may be broken."""
    if not structure.elements[slot].broken:
        return inspect(model, work, slot, event)
    _show_as_critical(model, work, slot, model.events[event].flight)
    return inspect_sizes(model, work, event, work.lives[slot].latent, True)


@inner
def _likelihood(model: Model, work: Work, structure: Structure, slot: int) -> float:
    """How well the part in a slot explains the findings on it: 1 if there are none."""
    life, broken, total = work.lives[slot], structure.elements[slot].broken, 0.0
    epoch = model.epochs[life.epoch]
    if life.part or epoch.first_finding == epoch.end_finding:
        return 1.0
    for event in range(epoch.first_finding, epoch.end_finding):
        flight = life.birth + model.events[event].flight
        if 0 < broken <= flight:
            _show_as_critical(model, work, slot, flight)
            total += log_chance_of_sizes(model, work, event, life.latent)
        else:
            total += log_chance(model, work, slot, event)
    return math.exp(min(total - epoch.log_scale, 300.0))


@inner
def _retire(model: Model, work: Work, structure: Structure, pushes: Pushes, slot: int) -> None:
    """Take a part out of service, weigh the sample by it, and log how it was drawn."""
    state, element = structure.state[0], structure.elements[slot]
    if work.lives[slot].end == 0:
        return
    state.weight *= _likelihood(model, work, structure, slot)
    work.lives[slot].end = 0
    if element.mode == _LEAD:
        return
    state.weight *= weight_of_part(pushes, slot, element.missed)
    if state.logged < len(pushes.log):
        for column in range(pushes.rows.shape[1]):
            pushes.log[state.logged, column] = pushes.rows[slot, column]
        state.logged += 1


@inner
def _draw_scores(model: Model, work: Work, structure: Structure, pushes: Pushes, slot: int) -> None:
    """Draw the true scores of the part that is described in slot 0."""
    state, scores, life = structure.state[0], structure.scores[slot], work.lives[0]
    is_leads = slot == work.lives.size - 1 and state.stop < state.lead_stop < NEVER
    # Corrosion that no repair removes is drawn once for a location.
    first = ONSET if model.settings[0].onset_renews or not (state.stop or is_leads) else GROWTH
    scores[STRESS], scores[USAGE] = structure.lead[STRESS], structure.lead[USAGE]
    if is_leads:
        scores[ONSET] = structure.lead[ONSET]
    for column in range(first, scores.size):
        scores[column] = np.random.standard_normal()
    row = state.stop + is_leads * model.stops.size
    structure.elements[slot].mode = push(model, work, pushes, slot, row, first, scores)
    state.weight *= structure.elements[slot].mode != IMPOSSIBLE
    if life.part == 0:
        state.weight *= transport(model, model.epochs[life.epoch].maps, scores)


@inner
def _replace(
    model: Model,
    groups: GroupModels,
    work: Work,
    structure: Structure,
    pushes: Pushes,
    slot: int,
    part: int,
) -> None:
    """Put a new part in a slot, at the present stop. `model` is that of the slot's group."""
    state, element = structure.state[0], structure.elements[slot]
    _retire(model, work, structure, pushes, slot)
    if element.broken:
        element.broken, state.failed = 0, state.failed - 1
        shed_load(model, groups, work, structure)
    element.missed, element.rank = 1.0, np.random.random()
    until = model.stops[state.stop].until
    if slot == work.lives.size - 1 and state.stop == state.lead_stop and part == state.lead_part:
        element.mode = _LEAD
        if state.is_lead_absent:
            return
        for column in range(structure.lead.size):
            structure.scores[slot, column] = structure.lead[column]
    else:
        fit(model, work, 0, part, state.stop, min(state.target, until))
        _draw_scores(model, work, structure, pushes, slot)
        work.lives[0].end = 0
    fit(model, work, slot, part, state.stop, min(state.last, until))
    begin(model, work, slot, structure.scores[slot], 0.0, 0)


@inner
def _miss_lead(model: Model, work: Work, structure: Structure, slot: int) -> None:
    """Follow the chance that the lead is missed, apart for the inspections that were blind."""
    state = structure.state[0]
    for event in range(model.stops[state.stop - 1].next_event, model.stops[state.stop].next_event):
        left = inspect_element(model, work, structure, slot, event)[1]
        blind = min(model.events[event].blind, left)
        state.some_blind = state.some_blind * left + state.none_blind * blind
        state.none_blind *= left - blind


@inner
def _make_way_for_lead(model: Model, work: Work, structure: Structure, slot: int) -> None:
    """Weigh by the chance that this stop replaces the part in `slot` by one of the lead's kind."""
    state, kind = structure.state[0], work.lives[slot].part
    found, left = 0.0, 1.0
    for event in range(model.stops[state.stop - 1].next_event, model.stops[state.stop].next_event):
        called, missed, size_slot = inspect_element(model, work, structure, slot, event)
        if model.successor[kind, model.events[event].kind, size_slot] == state.lead_part:
            found += left * called
        left *= missed
    state.weight *= found


@inner
def _successor(model: Model, work: Work, structure: Structure, pushes: Pushes, slot: int) -> int:
    """Inspect an element at the present stop. Returns the kind of part that replaces it, or −1."""
    state, element = structure.state[0], structure.elements[slot]
    if element.mode == _LEAD:
        if not state.is_lead_absent:
            _miss_lead(model, work, structure, slot)
        return -1
    if slot == work.lives.size - 1 and state.stop == state.lead_stop:
        _make_way_for_lead(model, work, structure, slot)
        element.missed = math.inf
        return state.lead_part
    for event in range(model.stops[state.stop - 1].next_event, model.stops[state.stop].next_event):
        called, missed, size_slot = inspect_element(model, work, structure, slot, event)
        if is_called(pushes, slot, element.mode, called, 1 / (2 + state.last_stop)):
            element.missed = math.inf
            return model.successor[work.lives[slot].part, model.events[event].kind, size_slot]
        element.missed *= missed
    return -1


@inner
def _attend(
    model: Model, groups: GroupModels, work: Work, structure: Structure, pushes: Pushes
) -> None:
    """Do what the present stop holds for each element: its renewal, or else its inspections."""
    stop = structure.state[0].stop
    for slot in range(1, work.lives.size):
        own = model_of(model, groups, structure.elements[slot].group)
        is_renewed = own.stops[stop].origin == stop
        part = 0 if is_renewed else _successor(own, work, structure, pushes, slot)
        if part >= 0:
            _replace(own, groups, work, structure, pushes, slot, part)


@inner
def start_service(groups: GroupModels, work: Work, structure: Structure, lead_group: int) -> None:
    """Clear away the last sample. The lead's location, of `lead_group`, takes the last slot."""
    state, slot = structure.state[0], 1
    state.flight = state.failed = state.shedding_row = state.logged = 0
    state.first_failure = state.failure = state.critical = state.weakened = NEVER
    state.weight = state.none_blind = 1.0
    state.before = state.since = state.some_blind = 0.0
    state.stop, work.shedding[1].start = -1, NEVER
    for group in range(groups.counts.size):
        for _ in range(groups.counts[group] - (group == lead_group)):
            structure.elements[slot].group, slot = group, slot + 1
    structure.elements[slot].group = lead_group
    for slot in range(work.lives.size):
        work.lives[slot].end = structure.elements[slot].broken = 0


@inner
def serve(
    model: Model, groups: GroupModels, work: Work, structure: Structure, pushes: Pushes, until: int
) -> None:
    """Fly on to the flight `until`, and through every stop up to and after it."""
    state, stops = structure.state[0], model.stops
    while state.stop + 1 < stops.size and stops[state.stop + 1].flight <= until:
        fly(model, groups, work, structure, stops[state.stop + 1].flight)
        if state.weight == 0:
            return
        state.before, state.since, state.stop = state.before + state.since, 0.0, state.stop + 1
        _attend(model, groups, work, structure, pushes)
    fly(model, groups, work, structure, until)


@inner
def end_service(
    model: Model, groups: GroupModels, work: Work, structure: Structure, pushes: Pushes
) -> float:
    """Weigh the parts that are still in service. Returns the sample's weight."""
    state = structure.state[0]
    for slot in range(1, work.lives.size if state.weight > 0 else 0):
        own = model_of(model, groups, structure.elements[slot].group)
        _retire(own, work, structure, pushes, slot)
    return state.weight
