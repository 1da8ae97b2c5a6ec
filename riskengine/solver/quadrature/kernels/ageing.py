"""Moving the parts in service on to a later flight (Eq. 1), and through a modification (Eq. 14)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import (
    GAUSS_U,
    GAUSS_WEIGHTS,
    NODES,
    cut_cells,
    edges_of,
    mapped,
    masses_of,
    piece_in,
    shares_at,
)
from riskengine.solver.quadrature.kernels.records import (
    FROM_THE_START,
    EpochStage,
    Hazards,
    Records,
    Row,
    State,
)
from riskengine.solver.totals import BELOW_CRITICAL, SURVIVORS


class Stop(NamedTuple):
    """What is about to be done to the parts, which decides the cells that they need."""

    epoch: int
    flown: int
    """The flights since the last stop."""
    kinds: Integers
    """The kinds of inspection, in order."""
    is_fitted: Integers
    """By kind of part: 1 if new ones may be fitted."""
    is_modified: bool
    most_cells: int
    """A cohort with fewer cells than this takes every corner as an edge."""
    populations: Integers
    """Those that are carried, with the survivors last."""


@leaf
def takes_new_parts(cohort: Row, group: Row, epoch: int, is_fitted: Integers) -> bool:
    """Whether the new parts of a group join this cohort of it."""
    is_shared = cohort.born == FROM_THE_START and cohort.first_epoch == epoch
    return bool(is_shared and group.birth >= 0 and is_fitted[group.part])


@inner
def _copy(source: Array, target: Array, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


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
    for step in range(stop.kinds.size + 2):
        keeps_corners, extends = count < stop.most_cells, False
        if step < stop.kinds.size:
            function = group.first_pod + stop.kinds[step]
        elif step == stop.kinds.size:
            function, keeps_corners = group.modification if stop.is_modified else -1, True
        else:
            extends = takes_new_parts(cohort, group, stop.epoch, stop.is_fitted)
            function = group.birth if extends else -1
        if function >= 0 and (count or extends):
            own = edges_of(stage.functions.entries[function])
            marks, widths = stage.functions.edges[own], stage.functions.widths[own]
            count = cut_cells(out[:count], marks, widths, keeps_corners, extends, spare)
            _copy(spare, out, count)
    return count


@inner
def _plan_sharing(old: Array, new: Array, runs: Integers, shares: Array) -> int:
    """Work out how masses go from the cells `old` to `new`. Returns the count of `runs`.

    Each new cell lies within one old cell, or outside them all. A run is the first old cell, the
    first new one, and the count of cells that have not changed. If that is 0, it is one new cell,
    and its row of `shares` says how much of each old node goes to each new one.
    """
    source, cell, count = 0, 0, 0
    while cell < new.size - 1:
        while source < old.size - 2 and old[source + 1] <= new[cell] and old[source] < new[cell]:
            source += 1
        same = 0
        while (
            source + same < old.size - 1
            and cell + same < new.size - 1
            and old[source + same] == new[cell + same]
            and old[source + same + 1] == new[cell + same + 1]
        ):
            same += 1
        is_inside = old.size > 1 and old[source] <= new[cell] < old[source + 1]
        runs[count, 0], runs[count, 1], runs[count, 2] = (
            source if same or is_inside else -1,
            cell,
            same,
        )
        if is_inside and not same:
            centre, half = piece_in(old[source], old[source + 1], new[cell], new[cell + 1])
            for node in range(NODES):
                at = shares_at(centre + half * GAUSS_U[node])
                for other in range(NODES):
                    weight = half * GAUSS_WEIGHTS[node] / GAUSS_WEIGHTS[other]
                    shares[count, NODES * other + node] = weight * at[other]
        cell, source, count = (
            cell + max(same, 1),
            max(min(source + same, old.size - 2), 0),
            count + 1,
        )
    return count


@leaf
def _share_out(masses: Array, runs: Integers, shares: Array, out: Array) -> None:
    """Put one channel's masses on their new cells, as `_plan_sharing` says."""
    for run in range(runs.shape[0]):
        # Unsigned indices need no test for counting from the end, so these loops vectorise.
        old, new = np.uint64(NODES * max(runs[run, 0], 0)), np.uint64(NODES * runs[run, 1])
        if runs[run, 2]:
            for node in range(np.uint64(NODES * runs[run, 2])):
                out[new + node] = masses[old + node]
        elif runs[run, 0] < 0:
            for node in range(np.uint64(NODES)):
                out[new + node] = 0.0
        else:
            own, (a, b, c, d) = shares[run], masses[old : old + np.uint64(NODES)]
            for node in range(NODES):
                total = a * own[node] + b * own[4 + node] + c * own[8 + node] + d * own[12 + node]
                out[new + np.uint64(node)] = total


@inner
def _mass_past_zero(edges: Array, masses: Array) -> float:
    """One channel's mass at or past the critical size."""
    total = 0.0
    for cell in range(edges.size - 2, -1, -1):
        start, end = edges[cell], edges[cell + 1]
        if start >= 0:
            for node in range(NODES):
                total += masses[NODES * cell + node]
            continue
        if end > 0:
            centre, half = piece_in(start, end, 0.0, end)
            for point in range(NODES):
                shares = shares_at(centre + half * GAUSS_U[point])
                for node in range(NODES):
                    weight = half * GAUSS_WEIGHTS[point] / GAUSS_WEIGHTS[node]
                    total += weight * shares[node] * masses[NODES * cell + node]
        break
    return total


@inner
def _retire(
    stage: EpochStage, stop: Stop, leg: Row, cohort: Row, aged: Array, state: State
) -> float:
    """Add a cohort's mass at the critical size to `state.past_critical`. Returns the survivors'."""
    group, nodes, failed = stage.groups[cohort.group], NODES * cohort.cells, 0.0
    for member in range(group.members):
        for column, population in enumerate(stop.populations):
            start = cohort.first_mass + (member * stop.populations.size + column) * nodes
            mass = _mass_past_zero(aged, state.masses[start : start + nodes])
            if population == SURVIVORS:
                failed += mass
            elif population != BELOW_CRITICAL or not leg.has_critical_size:
                state.past_critical[group.first_member + member, column] += mass
    return failed


@inner
def _meet_background(masses: Array, members: int, populations: int, kept: float) -> float:
    """Multiply the survivors by `kept` (Eq. 12). Returns their mass before that."""
    nodes, total = masses.size // (members * populations), 0.0
    for member in range(members):
        start = ((member + 1) * populations - 1) * nodes
        for index in range(start, start + nodes):
            total += masses[index]
            masses[index] *= kept
    return total


@kernel
def aged_state(
    before: State, stage: EpochStage, legs: Records, stop: Stop
) -> tuple[Records, Array, Array, Array, float]:
    """The fields of the state at a stop, on the cells that it needs, and the mass that has failed.

    That mass is of the survivors who have reached the critical size, or met the background hazard.
    `legs` are by group.
    """
    state = State(before.cohorts, before.edges, before.masses, before.past_critical.copy())
    most_marks, longest, room = 2, 0, 0
    for entry in stage.functions.entries:
        most_marks = max(most_marks, (stop.kinds.size + 2) * (entry.cells + 1) + 2)
    for cohort in state.cohorts:
        longest = max(longest, cohort.cells + 1)
        room += cohort.cells + 1 + (0 if cohort.is_point else most_marks)
    cohorts, sources = state.cohorts.copy(), np.empty(state.cohorts.size, np.int64)
    edges, aged, spare = np.empty(room), np.empty(longest), np.empty(longest + most_marks)

    count, used, size, failed = 0, 0, 0, 0.0
    for index in range(state.cohorts.size):
        old = state.cohorts[index]
        ages = aged[: _age_edges(state, old, legs[old.group].speed * stop.flown, aged)]
        if ages.size and ages[-1] > 0:
            failed += _retire(stage, stop, legs[old.group], old, ages, state)
        cells = max(_needed_edges(stage, stop, old, ages, edges[used:], spare) - 1, 0)
        if cells or (old.born == FROM_THE_START and old.first_epoch == stop.epoch):
            cohorts[count], sources[count] = old, index
            new = cohorts[count]
            new.first_edge, new.cells, new.first_mass = used, cells, size
            size += stage.groups[old.group].members * stop.populations.size * NODES * cells
            count, used = count + 1, used + cells + 1

    masses = np.empty(size)
    runs, shares = np.empty((spare.size, 3), np.int64), np.empty((spare.size, NODES * NODES))
    for index in range(count):
        old, new = state.cohorts[sources[index]], cohorts[index]
        leg, members = legs[old.group], stage.groups[old.group].members
        channels = members * stop.populations.size
        own = masses[new.first_mass : new.first_mass + channels * NODES * new.cells]
        ages = aged[: _age_edges(state, old, leg.speed * stop.flown, aged)]
        new_edges = edges[new.first_edge : new.first_edge + new.cells + 1]
        plan = runs[: _plan_sharing(ages, new_edges, runs, shares)]
        for channel in range(channels):
            source = state.masses[masses_of(old, channel)]
            _share_out(source, plan, shares, masses[masses_of(new, channel)])
        if leg.background and new.cells:
            lost = -math.expm1(-leg.background * stop.flown)
            kept = math.exp(-leg.background * stop.flown)
            failed += lost * _meet_background(own, members, stop.populations.size, kept)
    return cohorts[:count], edges[:used].copy(), masses, state.past_critical, failed


@leaf
def _age_edges(state: State, cohort: Row, shift: float, out: Array) -> int:
    """Eq. 1: write a cohort's edges to `out`, all older by `shift`. Returns their count."""
    count = cohort.cells + 1 if cohort.cells else 0
    for edge in range(count):
        out[edge] = state.edges[cohort.first_edge + edge] + shift
    return int(count)


@kernel
def modify(state: State, stage: EpochStage, hazards: Hazards, epoch: int, populations: int) -> None:
    """Give every crack its age on the curve of `epoch`, in place. Its size stays (Eq. 14)."""
    old_ages, new_ages, shares = hazards.old_ages, hazards.new_ages, np.empty((NODES, NODES))
    for cohort in state.cohorts:
        leg, nodes = hazards.legs[epoch, cohort.group], NODES * cohort.cells
        edges = state.edges[cohort.first_edge : cohort.first_edge + cohort.cells + 1]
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
                at = shares_at(GAUSS_U[node] if is_narrow else min(max(u, -1.0), 1.0))
                for other in range(NODES):
                    shares[node, other] = at[other]
            for channel in range(stage.groups[cohort.group].members * populations):
                first = cohort.first_mass + channel * nodes + NODES * cell
                own = state.masses[first : first + NODES]
                a, b, c, d = own[0], own[1], own[2], own[3]
                for node in range(NODES):
                    own[node] = a * shares[0, node] + b * shares[1, node]
                    own[node] += c * shares[2, node] + d * shares[3, node]
            start = end
