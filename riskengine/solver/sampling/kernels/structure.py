"""A structure of several elements between two stops: its loads, its failures and its strength.

Each location has one slot of `Work`, from 1 on. The lead's is the last, and slot 0 is scratch. An
element that fails is *broken*: its life ends there, and the others take its load. No more than the
spare elements are ever broken. A load that would break one more is the structure's failure. That
is counted, and the structure flies on, as `lincoln` needs it to.

Loads are drawn as a level of hazard, E, which is exponential with mean 1. A flight's load is above
a strength whose hazard is h if E < h. docs/theory/widespread-damage.md has the method.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from riskengine.core.jit import inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.sampling.kernels.cracks import CERTAIN
from riskengine.solver.sampling.kernels.hazards import SURVIVAL_SCALE, hazard_on, last_break, summed
from riskengine.solver.sampling.kernels.layout import NEVER, GroupModels, Model, Work, record
from riskengine.solver.sampling.kernels.lives import begin, strength_on
from riskengine.solver.sampling.kernels.others import model_of

# A load that breaks an element with a smaller chance than this is never drawn on purpose.
_NEGLIGIBLE = 1e-20

# `broken` is the flight of its failure, or 0, and `mode` is how its part was drawn. Of equally weak
# elements, the lowest `rank` breaks first. `missed` is the chance that every inspection so far has
# left the part in place, or infinity once one has found it.
ELEMENT = record("group broken mode", "rank missed")
# What a sample is, and how far it has got.
STATE = record(
    # It has flown `flight`, and passed `stop`. It is a sample of the flight `target`, which comes
    # after the stop `last_stop`. If it `has_findings_ahead`, it flies on to the flight `last`.
    "flight stop target last_stop has_findings_ahead last "
    # The number of broken elements, and the last row of `Work.shedding` that is in use.
    "failed shedding_row "
    # The lead's part and stop, which is NEVER if there is none. It is absent while it is aimed.
    # A lead that `is_spared` is never broken: the sample is weighted by the chance of that instead.
    "lead_part lead_stop is_lead_absent is_spared "
    # The first flights on which an element broke, the structure failed, it was past its critical
    # size, and its strength was below limit load. Only one that `is_timed` always draws the second.
    "first_failure failure critical weakened is_timed "
    # The number of parts in the log.
    "logged",
    # `before` and `since` are the structure's summed hazard, up to `stop` and after it. A load that
    # breaks an element is drawn with at least the chance `boost` in each flight.
    "weight before since boost "
    # The chances that the lead was missed, with no blind inspection and with some, and the strength
    # at which it is taken to fail, for its anchor.
    "none_blind some_blind lead_strength",
)


class Structure(NamedTuple):
    """One thread's scratch space for one aircraft's structure."""

    state: Any
    """One row of `STATE`."""
    elements: Any
    """By slot: a row of `ELEMENT`."""
    scores: Array
    """By slot and column: the true scores of its part."""
    strengths: Array
    """By slot."""
    lead: Array
    """By column: the true scores of the lead, which hold the aircraft's."""
    limit_loads: Array
    """By stop: the stress at limit load after it, or 0 if that is not watched."""

    @classmethod
    def of(cls, work: Work, limit_loads: Array) -> Structure:
        """Room for as many slots as `work` has."""
        slots, columns = work.lives.size, work.scores.size
        return cls(
            np.zeros(1, STATE),
            np.zeros(slots, ELEMENT),
            np.zeros((slots, columns)),
            np.zeros(slots),
            np.zeros(columns),
            limit_loads,
        )


@leaf
def _load_factor(model: Model, failed: int) -> float:
    return model.tables[model.settings[0].load_factors + 1 + failed]


@leaf
def is_whole(work: Work, structure: Structure, slot: int) -> bool:
    """Whether a slot holds a part that is in service and not broken."""
    return work.lives[slot].end > 0 and not structure.elements[slot].broken


@inner
def shed_load(model: Model, groups: GroupModels, work: Work, structure: Structure) -> None:
    """Give the whole elements the load for the number now broken, and work their lives out anew."""
    state, shedding = structure.state[0], work.shedding
    if shedding[state.shedding_row].start < state.flight:
        state.shedding_row += 1
    row = shedding[state.shedding_row]
    row.start, row.factor = state.flight, _load_factor(model, state.failed)
    shedding[state.shedding_row + 1].start = NEVER
    for slot in range(1, work.lives.size):
        if is_whole(work, structure, slot):
            own = model_of(model, groups, structure.elements[slot].group)
            begin(own, work, slot, structure.scores[slot], 0.0, 0)


@inner
def measure_strengths(model: Model, work: Work, structure: Structure, flight: int) -> None:
    """Leave each whole element's strength on a flight in `structure`, and infinity for the rest."""
    for slot in range(work.lives.size):
        structure.strengths[slot] = math.inf
        if is_whole(work, structure, slot):
            structure.strengths[slot] = strength_on(model, work, slot, flight)


@inner
def _weakest(structure: Structure, slots: int) -> int:
    """The weakest of the first `slots`."""
    strengths, elements, weakest = structure.strengths, structure.elements, 0
    for slot in range(1, slots):
        is_tied = strengths[slot] == strengths[weakest] < math.inf
        if strengths[slot] < strengths[weakest] or (
            is_tied and elements[slot].rank < elements[weakest].rank
        ):
            weakest = slot
    return weakest


@inner
def structure_strength(model: Model, work: Work, structure: Structure, flight: int) -> float:
    """The lowest stress that fails the structure on a flight.

    It must break the weakest element, then the next under the load that the first sheds, and so on
    until too few remain. So it is the highest of those elements' strengths, each under its load.
    """
    failed, highest = structure.state[0].failed, -math.inf
    measure_strengths(model, work, structure, flight)
    for by_then in range(failed, model.settings[0].spare + 1):
        slot, rise = _weakest(structure, work.lives.size), 1.0
        if by_then > failed:
            rise = _load_factor(model, by_then) / _load_factor(model, failed)
        highest = max(highest, structure.strengths[slot] / rise)
        structure.strengths[slot] = math.inf
    return highest


@inner
def _first_critical(work: Work, structure: Structure, slots: int) -> int:
    """The next flight on which a whole element of the first `slots` is at its critical size."""
    critical = NEVER
    for slot in range(1, slots):
        if is_whole(work, structure, slot):
            critical = min(critical, work.lives[slot].critical)
    return max(critical, structure.state[0].flight + 1)


@inner
def _flight_of_hazard(
    model: Model, work: Work, slots: int, low: int, high: int, hazard: float
) -> int:
    """The flight by which the hazard, summed from the flight `low`, reaches `hazard`."""
    while low < high:
        middle = (low + high) // 2
        first_half = summed(model, work, slots, low, middle, hazard)
        if first_half >= hazard:
            high = middle
        else:
            low, hazard = middle + 1, hazard - first_half
    return low


@inner
def _next_break(model: Model, work: Work, structure: Structure, slots: int, until: int) -> int:
    """Draw the next flight that breaks one of the first `slots`: after `until`, if none does."""
    state, critical = structure.state[0], _first_critical(work, structure, slots)
    low, high = state.flight + 1, min(until, critical - 1)
    chance = -math.expm1(-summed(model, work, slots, low, high, SURVIVAL_SCALE))
    drawn = max(chance, state.boost * (high - low + 1)) if chance > _NEGLIGIBLE else chance
    if np.random.random() >= drawn:
        state.weight *= (1 - chance) / (1 - drawn)
        return min(critical, until + 1)
    if chance < SURVIVAL_SCALE:  # That sum was only as accurate as survival needs.
        chance = -math.expm1(-summed(model, work, slots, low, high, 0.0))
    state.weight *= chance / drawn
    hazard = -math.log1p(-chance * np.random.random())
    return _flight_of_hazard(model, work, slots, low, high, hazard)


@inner
def _break(model: Model, groups: GroupModels, work: Work, structure: Structure, slots: int) -> None:
    """Draw a load that breaks one of the first `slots`, and break all that it then overloads."""
    state, flight = structure.state[0], structure.state[0].flight
    measure_strengths(model, work, structure, flight)
    hazard = hazard_on(model, flight, structure.strengths[_weakest(structure, slots)])
    level, failed = -math.log1p(math.expm1(-hazard) * np.random.random()), state.failed
    while True:
        slot = _weakest(structure, work.lives.size)
        rise = _load_factor(model, state.failed) / _load_factor(model, failed)
        if slot == 0 or hazard_on(model, flight, structure.strengths[slot] / rise) <= level:
            break
        if state.failed == model.settings[0].spare:
            state.failure, state.since = min(state.failure, flight), CERTAIN
            if structure.strengths[slot] < 0:
                state.critical = min(state.critical, flight)
            break
        if slot >= slots:
            state.weight = 0.0
        structure.elements[slot].broken, structure.strengths[slot] = flight, math.inf
        work.lives[slot].end = flight
        state.failed, state.first_failure = state.failed + 1, min(state.first_failure, flight)
    if state.failed > failed:
        shed_load(model, groups, work, structure)


@inner
def _spare_lead(model: Model, work: Work, structure: Structure, high: int) -> None:
    """Weigh by the chance that no load breaks the lead, given that none breaks another element."""
    state, lead = structure.state[0], work.lives.size - 1
    low = state.flight + 1
    if high < low or not is_whole(work, structure, lead):
        return
    if work.lives[lead].critical <= high:
        state.weight = 0.0
        return
    with_lead = summed(model, work, lead + 1, low, high, SURVIVAL_SCALE)
    if with_lead > 1e-7:
        without = summed(model, work, lead, low, high, SURVIVAL_SCALE)
        state.weight *= math.exp(min(without - with_lead, 0.0))


@inner
def _sum_last_hazard(model: Model, work: Work, structure: Structure, until: int) -> None:
    """With no element to spare, any load that breaks one fails the structure, so none is drawn."""
    state = structure.state[0]
    critical = _first_critical(work, structure, work.lives.size)
    if critical <= until:
        state.critical, state.since = min(state.critical, critical), CERTAIN
    elif model.settings[0].wants_survival and state.before + state.since < CERTAIN:
        scale = 0.0 if state.stop >= state.last_stop else SURVIVAL_SCALE
        state.since += summed(model, work, work.lives.size, state.flight + 1, until, scale)


@inner
def _watch_strength(model: Model, work: Work, structure: Structure, until: int) -> None:
    """Note the first flight up to `until` on which the structure's strength is below the limit.

    A strength may rise again, past a stiffener. It only falls between two breaks in the lives.
    """
    state, limit = structure.state[0], structure.limit_loads[structure.state[0].stop]
    low, high, top = NEVER, NEVER, until
    while top > state.flight:
        start = state.flight + 1
        for slot in range(1, work.lives.size):
            start = max(start, last_break(model, work, slot, top) + 1)
        if structure_strength(model, work, structure, top) < limit:
            low, high = start, top
        top = start - 1
    while low < high:
        middle = (low + high) // 2
        if structure_strength(model, work, structure, middle) < limit:
            high = middle
        else:
            low = middle + 1
    state.weakened = high


@leaf
def _draws_loads(model: Model, state: Any) -> bool:
    """Whether loads are drawn: while an element is spare, and for the time of the failure."""
    spare = model.settings[0].spare
    return state.failed < spare or (state.is_timed != 0 and spare > 0 and state.failure == NEVER)


@inner
def fly(model: Model, groups: GroupModels, work: Work, structure: Structure, until: int) -> None:
    """Fly on to the flight `until`, with no stop on the way."""
    state = structure.state[0]
    while state.flight < until and state.weight > 0:
        has_lead = state.is_spared != 0 and state.stop >= state.lead_stop
        slots, broken = work.lives.size - int(has_lead), until + 1
        if _draws_loads(model, state):
            broken = _next_break(model, work, structure, slots, until)
            if has_lead:
                _spare_lead(model, work, structure, broken - 1)
        elif not state.is_timed:
            _sum_last_hazard(model, work, structure, until)
        if structure.limit_loads[state.stop] > 0 and state.weakened == NEVER:
            _watch_strength(model, work, structure, min(broken, until))
        state.flight = min(broken, until)
        if broken <= until:
            _break(model, groups, work, structure, slots)
