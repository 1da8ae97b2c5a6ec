"""Moving the parts in service on to a later flight (Eq. 1), and through a modification (Eq. 14)."""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import helper, inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import (
    GAUSS_U,
    NODES,
    combined,
    cut_cells,
    edges_of,
    first_row_of,
    mapped,
    masses_in,
    piece_in,
    shares_at,
)
from riskengine.solver.quadrature.kernels.fours import four, four_at, put_four, total_of
from riskengine.solver.quadrature.kernels.records import (
    COHORT,
    FROM_THE_START,
    EpochStage,
    Hazards,
    Records,
    Row,
    State,
    Stop,
)
from riskengine.solver.totals import BELOW_CRITICAL, SURVIVORS

# What `_plan_sharing` gives as the source of a new cell that lies outside all the old ones.
_NO_SOURCE = -1


@leaf
def takes_new_parts(cohort: Row, epoch: int) -> bool:
    """Whether this is the shared cohort of its group, which the group's new parts join."""
    return bool(cohort.born == FROM_THE_START and cohort.first_epoch == epoch)


@inner
def _cut_for(
    stage: EpochStage, function: int, how: tuple[bool, bool], edges: Array, count: int, spare: Array
) -> int:
    """Cut the first `count` of `edges`, in place, for a function. Returns their new count.

    `how` is `keeps_corners` and `extends`, as `cut_cells` takes them.
    """
    own = edges_of(stage.functions.entries[function])
    marks, widths = stage.functions.edges[own], stage.functions.widths[own]
    new_count = cut_cells(edges[:count], marks, widths, how[0], how[1], spare)
    for edge in range(new_count if new_count > count else 0):
        edges[edge] = spare[edge]
    return new_count


@inner
def _needed_edges(
    stage: EpochStage, stop: Stop, cohort: Row, aged: Array, out: Array, spare: Array
) -> int:
    """Write to `out` the edges that a cohort needs below the critical size. Returns their count."""
    group, count = stage.groups[cohort.group], 0
    while count < aged.size and aged[count] < 0:
        out[count], count = aged[count], count + 1
    if 0 < count < aged.size:
        out[count], count = 0.0, count + 1
    if cohort.is_point:
        return count
    for kind in stop.kinds[: stop.kinds.size if count else 0]:
        how = count < stop.most_cells, False
        count = _cut_for(stage, group.first_pod + kind, how, out, count, spare)
    if count and stop.is_modified and group.modification >= 0:
        count = _cut_for(stage, group.modification, (count > 0, False), out, count, spare)
    if takes_new_parts(cohort, stop.epoch):
        for birth in stage.births[group.first_birth : group.end_birth]:
            if birth.density >= 0 and stop.is_fitted[birth.part]:
                how = count < stop.most_cells, True
                count = _cut_for(stage, birth.density, how, out, count, spare)
    return count


@inner
def _plan_sharing(old: Array, new: Array, sources: Integers, pieces: Array) -> None:
    """For each of the cells `new`, fill in the `old` cell that holds it, and its piece of that.

    Each new cell lies within one old cell, or outside them all.
    """
    source = 0
    for cell in range(new.size - 1):
        while source < old.size - 2 and old[source + 1] <= new[cell] and old[source] < new[cell]:
            source += 1
        sources[cell], pieces[cell, 0], pieces[cell, 1] = _NO_SOURCE, 0.0, 1.0
        if old.size < 2:
            continue
        if old[source] == new[cell] and old[source + 1] == new[cell + 1]:
            sources[cell], source = source, min(source + 1, old.size - 2)
        elif old[source] <= new[cell] < old[source + 1]:
            sources[cell] = source
            piece = piece_in(old[source], old[source + 1], new[cell], new[cell + 1])
            pieces[cell, 0], pieces[cell, 1] = piece


@leaf
def _share_out(masses: Array, sources: Integers, pieces: Array, out: Array) -> None:
    """Put one channel's masses on their new cells, as `_plan_sharing` says."""
    for cell in range(sources.size):
        own = four(0.0, 0.0, 0.0, 0.0)
        if sources[cell] != _NO_SOURCE:
            own = four_at(masses, sources[cell], 0)
        if pieces[cell, 1] != 1:
            own = masses_in((pieces[cell, 0], pieces[cell, 1]), own)
        put_four(out, cell, 0, own)


@leaf
def _mass_past_zero(edges: Array, masses: Array) -> float:
    """One channel's mass at or past the critical size."""
    total = four(0.0, 0.0, 0.0, 0.0)
    for cell in range(edges.size - 2, -1, -1):
        start, end = edges[cell], edges[cell + 1]
        if start >= 0:
            total += four_at(masses, cell, 0)
            continue
        if end > 0:
            total += masses_in(piece_in(start, end, 0.0, end), four_at(masses, cell, 0))
        break
    return total_of(total)


@inner
def _retire(
    stage: EpochStage, stop: Stop, leg: Row, cohort: Row, aged: Array, state: State
) -> float:
    """Add a cohort's mass at the critical size to `state.past_critical`. Returns the survivors'."""
    group, failed = stage.groups[cohort.group], 0.0
    for member in range(group.members):
        for column, population in enumerate(stop.populations):
            first = first_row_of(cohort, member * stop.populations.size + column)
            mass = _mass_past_zero(aged, state.masses[first:])
            if population == SURVIVORS:
                failed += mass
            elif population != BELOW_CRITICAL or not leg.has_critical_size:
                state.past_critical[group.first_member + member, column] += mass
    return failed


@leaf
def _meet_background(masses: Array, hazard: float) -> float:
    """Take from some survivors those that a cumulative hazard breaks (Eq. 12), and return them."""
    kept, total = math.exp(-hazard), four(0.0, 0.0, 0.0, 0.0)
    for cell in range(masses.shape[0]):
        total += four_at(masses, cell, 0)
        put_four(masses, cell, 0, four_at(masses, cell, 0) * kept)
    return -math.expm1(-hazard) * total_of(total)


@leaf
def _most_marks(stage: EpochStage, stop: Stop) -> int:
    """The most edges that a stop can add to one cohort."""
    longest, births = 0, 0
    for entry in stage.functions.entries:
        longest = max(longest, entry.cells + 1)
    for group in stage.groups:
        births = max(births, group.end_birth - group.first_birth)
    return int((stop.kinds.size + 1 + births) * longest + 2)


@helper
def aged_state(
    before: State, stage: EpochStage, legs: Records, stop: Stop, spare_masses: Array
) -> tuple[State, int, float]:
    """The state at a stop, on the cells that it needs; its count of cohorts; and a failed mass.

    The state's arrays have room for the cohorts that new parts may open. Its masses go into
    `spare_masses`, if that is large enough. The failed mass is of the survivors who have reached
    the critical size, or met the background hazard. `legs` are by group.
    """
    state = State(before.cohorts, before.edges, before.masses, before.past_critical.copy())
    most_marks, longest, room = _most_marks(stage, stop), 0, 0
    for cohort in state.cohorts:
        longest = max(longest, cohort.cells + 1)
        room += cohort.cells + 1 + (0 if cohort.is_point else most_marks)
    most_cohorts = state.cohorts.size + stage.births.size
    for birth in stage.births:
        most_cohorts += birth.end_point - birth.first_point
    cohorts, originals = np.empty(most_cohorts, COHORT), np.empty(state.cohorts.size, np.int64)
    edges, aged, spare = np.empty(room), np.empty(longest), np.empty(longest + most_marks)

    count, used, rows, failed, populations = 0, 0, 0, 0.0, stop.populations.size
    for index in range(state.cohorts.size):
        old = state.cohorts[index]
        ages = aged[: _age_edges(state, old, legs[old.group].speed * stop.flown, aged)]
        if ages.size and ages[-1] > 0:
            failed += _retire(stage, stop, legs[old.group], old, ages, state)
        cells = max(_needed_edges(stage, stop, old, ages, edges[used:], spare) - 1, 0)
        if cells or takes_new_parts(old, stop.epoch):
            cohorts[count], originals[count] = old, index
            new = cohorts[count]
            new.first_edge, new.cells, new.first_mass = used, cells, rows
            rows += stage.groups[old.group].members * populations * cells
            count, used = count + 1, used + cells + 1

    more_edges, more_rows = _room_for_new_cohorts(cohorts[:count], stage, stop)
    masses, spacious_edges = at_least(spare_masses, rows + more_rows), np.empty(used + more_edges)
    for edge in range(used):
        spacious_edges[edge] = edges[edge]
    sources, pieces = np.empty(spare.size, np.int64), np.empty((spare.size, 2))
    for index in range(count):
        old, new = state.cohorts[originals[index]], cohorts[index]
        leg = legs[old.group]
        ages = aged[: _age_edges(state, old, leg.speed * stop.flown, aged)]
        _plan_sharing(ages, edges[edges_of(new)], sources, pieces)
        for channel in range(stage.groups[old.group].members * populations):
            own = masses[first_row_of(new, channel) : first_row_of(new, channel + 1)]
            _share_out(
                state.masses[first_row_of(old, channel) :], sources[: new.cells], pieces, own
            )
            if leg.background and channel % populations == populations - 1:
                failed += _meet_background(own, leg.background * stop.flown)
    return State(cohorts, spacious_edges, masses, state.past_critical), count, failed


@helper
def at_least(spare: Array, rows: int) -> Array:
    """`spare` if it has so many rows, or else a larger array. Fresh memory is slow to touch."""
    return spare if spare.shape[0] >= rows else np.empty((2 * rows, spare.shape[1]))


@inner
def _room_for_new_cohorts(cohorts: Records, stage: EpochStage, stop: Stop) -> tuple[int, int]:
    """The most edges, and rows of masses, that a stop's new parts can take."""
    edges = rows = 0
    for cohort in cohorts:
        group = stage.groups[cohort.group]
        for birth in stage.births[group.first_birth : group.end_birth]:
            if takes_new_parts(cohort, stop.epoch) and stop.is_fitted[birth.part]:
                points = birth.end_point - birth.first_point
                edges += cohort.cells + 1 + 2 * points
                rows += (cohort.cells + points) * group.members * stop.populations.size
    return edges, rows


@leaf
def room_used(state: State, count: int, stage: EpochStage) -> tuple[int, int]:
    """The edges and the rows of masses that the first `count` cohorts of a state take."""
    if not count:
        return 0, 0
    last = state.cohorts[count - 1]
    channels = stage.groups[last.group].members * state.past_critical.shape[1]
    return last.first_edge + last.cells + 1, first_row_of(last, channels)


@helper
def first_cohorts(state: State, count: int, stage: EpochStage) -> State:
    """The first `count` cohorts of a state, in the same memory."""
    edges, rows = room_used(state, count, stage)
    return State(
        state.cohorts[:count], state.edges[:edges], state.masses[:rows], state.past_critical
    )


@leaf
def _age_edges(state: State, cohort: Row, shift: float, out: Array) -> int:
    """Eq. 1: write a cohort's edges to `out`, all older by `shift`. Returns their count."""
    count, edges = cohort.cells + 1 if cohort.cells else 0, state.edges[cohort.first_edge :]
    for edge in range(count):
        out[edge] = edges[edge] + shift
    return int(count)


@kernel
def modify(state: State, stage: EpochStage, hazards: Hazards, epoch: int, populations: int) -> None:
    """Give every crack its age on the curve of `epoch`, in place. Its size stays (Eq. 14)."""
    old_ages, new_ages, shares = hazards.old_ages, hazards.new_ages, np.empty((NODES, NODES))
    for cohort in state.cohorts:
        leg, edges = hazards.legs[epoch, cohort.group], state.edges[edges_of(cohort)]
        start = edges[0]
        edges[0] = mapped(old_ages, new_ages, leg.first_knot, leg.end_knot, start)
        for cell in range(cohort.cells):
            end = edges[cell + 1]
            new_end = mapped(old_ages, new_ages, leg.first_knot, leg.end_knot, end)
            # No cell may be so narrow that a later shift would close it.
            edges[cell + 1] = min(max(new_end, edges[cell] * (1 - 1e-13)), 0.0)
            for node in range(NODES):
                age = start + (end - start) * (1 + GAUSS_U[node]) / 2
                age = mapped(old_ages, new_ages, leg.first_knot, leg.end_knot, age)
                u = piece_in(edges[cell], edges[cell + 1], age, age)[0]
                is_narrow = edges[cell + 1] - edges[cell] < 1e-10 * abs(age)
                u = GAUSS_U[node] if is_narrow else min(max(u, -1.0), 1.0)
                put_four(shares, node, 0, shares_at(u))
            for channel in range(stage.groups[cohort.group].members * populations):
                row = first_row_of(cohort, channel) + cell
                put_four(state.masses, row, 0, combined(shares, four_at(state.masses, row, 0)))
            start = end
