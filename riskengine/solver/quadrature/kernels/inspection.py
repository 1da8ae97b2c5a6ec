"""An inspection finds some parts and misses the others (Eq. 10), and new parts replace the finds
(Eq. 11)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import inner, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.ageing import Stop, takes_new_parts
from riskengine.solver.quadrature.kernels.cells import (
    GAUSS_WEIGHTS,
    NODES,
    edges_of,
    masses_of,
    project,
    rows_of,
    table_rows_of,
)
from riskengine.solver.quadrature.kernels.history import (
    AllowedErrors,
    Spread,
    has_own_history,
    own_table,
)
from riskengine.solver.quadrature.kernels.records import (
    BREAKS_FIRST,
    BROKEN,
    COHORT,
    MOST_BREAKS,
    MOST_BROKEN_BY_TOUGHNESS,
    TABLE_CHANNELS,
    EpochStage,
    Hazards,
    Records,
    Row,
    State,
)
from riskengine.solver.quadrature.kernels.table import bound_at, new_draft
from riskengine.solver.quadrature.kernels.toughness import new_workspace

# The rows of what `survival_at_nodes` gives: the table's channels from BREAKS_FIRST on.
_FIRST, _WHOLE, _BROKEN, _COMMON = range(4)


class Ledger(NamedTuple):
    """What one stop meets, as shares of all parts. The kernel adds to each array."""

    inspected: Array
    """By aircraft and population: the parts that are there."""
    found: Array
    """By kind of part, inspection, size slot and population."""
    to_fit: Array
    """By kind of part, aircraft and population: the new parts that are needed."""


@leaf
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for index in range(a.size):
        total += a[index] * b[index]
    return total


@kernel
def survival_at_nodes(
    state: State, stage: EpochStage, hazards: Hazards, stop: Stop, flight: int, allowed: float
) -> Array:
    """The hazard table on every cohort's nodes.

    It is by `_FIRST` and the like, and by `NODES` × edge + node. `allowed` is the error in mass
    that all cohorts together may be left with.
    """
    values, sizes = np.empty((4, NODES * state.edges.size)), np.empty(state.edges.size)
    space, draft = new_workspace(hazards), new_draft()
    allowance = AllowedErrors(math.inf, allowed / (state.cohorts.size + 1) ** 0.75)
    for cohort in state.cohorts:
        if not cohort.cells:
            continue
        edges = state.edges[edges_of(cohort)]
        leg = hazards.legs[stop.epoch, cohort.group]
        table_edges, cubics = hazards.edges[edges_of(leg)], hazards.tables[table_rows_of(leg)]
        if has_own_history(cohort, stop.epoch):
            masses = sizes[: cohort.cells]
            _survivors_by_cell(state, stage, cohort, stop.populations.size, masses)
            time, spread = (stop.epoch, flight), Spread(edges, 0.0, masses)
            cells = own_table(hazards, space, draft, cohort, time, spread, allowance)
            if cells:
                table_edges, cubics = draft.edges[: cells + 1], draft.cubics
        out = values[:, NODES * cohort.first_edge :]
        project(table_edges, cubics, TABLE_CHANNELS, BREAKS_FIRST, edges, out)
    return values


@inner
def _survivors_by_cell(
    state: State, stage: EpochStage, cohort: Row, populations: int, out: Array
) -> None:
    for cell in range(cohort.cells):
        out[cell] = 0.0
    for member in range(stage.groups[cohort.group].members):
        masses = state.masses[masses_of(cohort, (member + 1) * populations - 1)]
        for index in range(masses.size):
            out[index // NODES] += abs(masses[index])


@kernel
def inspect(
    state: State,
    stage: EpochStage,
    stop: Stop,
    survival: Array,
    successor: Integers,
    ledger: Ledger,
) -> tuple[float, float, float]:
    """Carry out a stop's inspections on `state`, in place, and enter them in the ledger.

    Among the survivors' masses, it returns the broken parts that were taken out, those that are
    left, and about the risk of the next flight. `survival` is from `survival_at_nodes`.
    """
    populations, slots = stop.populations.size, ledger.found.shape[2]
    longest, channels = 1, 1
    for cohort in state.cohorts:
        longest = max(longest, cohort.cells)
    for entry in stage.functions.entries:
        channels = max(channels, entry.channels)
    chances, ones = np.empty((channels, NODES * longest)), np.ones(NODES * longest)
    broken_and_found = left = risk = 0.0
    for cohort in state.cohorts:
        group, start = stage.groups[cohort.group], NODES * cohort.first_edge
        whole, broken = survival[_WHOLE][start:], survival[_BROKEN][start:]
        # The first round, −1, only counts the parts that are there.
        for event in range(-1, stop.kinds.size if cohort.cells else -1):
            function = group.first_pod + stop.kinds[event] if event >= 0 else -1
            latents = 1
            if event >= 0:
                outcomes = stage.functions.entries[function]
                edges, count = stage.functions.edges[edges_of(outcomes)], outcomes.channels
                cubics = stage.functions.cubics[rows_of(outcomes)]
                project(edges, cubics, count, 0, state.edges[edges_of(cohort)], chances[:count])
                latents = count // (slots + 1)
            for index in range(group.members):
                member = stage.members[group.first_member + index]
                # The outcomes' channels are, for each latent score, a miss and then each slot.
                missed = (member.latent if latents > 1 else 0) * (slots + 1)
                for column in range(populations):
                    masses = state.masses[masses_of(cohort, index * populations + column)]
                    is_survivors = column == populations - 1
                    carried = whole if is_survivors else ones
                    if event < 0:
                        ledger.inspected[member.aircraft, column] += _dot(masses, carried)
                        continue
                    for slot in range(slots):
                        found = _triple_dot(masses, carried, chances[missed + 1 + slot])
                        ledger.found[group.part, event, slot, column] += found
                        new_part = successor[group.part, stop.kinds[event], slot]
                        ledger.to_fit[new_part, member.aircraft, column] += found
                        if is_survivors:
                            broken_and_found += _triple_dot(
                                masses, broken, chances[missed + 1 + slot]
                            )
                    _multiply(masses, chances[missed])
        for index in range(group.members):
            masses = state.masses[masses_of(cohort, (index + 1) * populations - 1)]
            left += _dot(masses, broken)
            risk += _dot(masses, survival[_FIRST][start:])
    _inspect_past_critical(state, stage, stop, successor, ledger)
    return broken_and_found, left, risk


@leaf
def _triple_dot(a: Array, b: Array, c: Array) -> float:
    total = 0.0
    for index in range(a.size):
        total += a[index] * b[index] * c[index]
    return total


@leaf
def _multiply(a: Array, b: Array) -> None:
    for index in range(a.size):
        a[index] *= b[index]


@inner
def _inspect_past_critical(
    state: State, stage: EpochStage, stop: Stop, successor: Integers, ledger: Ledger
) -> None:
    """The same for the parts at the critical size, which only the first populations still count."""
    slots = ledger.found.shape[2]
    for group in stage.groups:
        for index in range(group.first_member, group.first_member + group.members):
            member = stage.members[index]
            for column in range(stop.populations.size - 1):
                mass = state.past_critical[index, column]
                ledger.inspected[member.aircraft, column] += mass
                for event in range(stop.kinds.size if mass else 0):
                    entry = stage.functions.entries[group.first_pod + stop.kinds[event]]
                    latent = member.latent if entry.channels > slots + 1 else 0
                    # A function's last cell holds its value from the critical size on.
                    row = (
                        entry.first_row + (entry.cells - 1) * entry.channels + latent * (slots + 1)
                    )
                    for slot in range(slots):
                        found = mass * stage.functions.cubics[row + 1 + slot, 0]
                        ledger.found[group.part, event, slot, column] += found
                        new_part = successor[group.part, stop.kinds[event], slot]
                        ledger.to_fit[new_part, member.aircraft, column] += found
                    mass *= stage.functions.cubics[row, 0]
                state.past_critical[index, column] = mass


@inner
def _first_exposed_cell(
    hazards: Hazards, leg: Row, edges: Array, masses: Array, allowed: float
) -> tuple[int, float]:
    """The first cell of new parts that needs a history of its own, and the error left before it.

    That error estimates what the shared table misses of their risk on any one flight (Eq. 13).
    """
    error = 0.0
    for cell in range(masses.size):
        age = min(edges[cell + 1], -1e-300)
        broken = bound_at(hazards, leg, age, MOST_BROKEN_BY_TOUGHNESS)
        first_flight = min(broken, bound_at(hazards, leg, age + leg.speed, MOST_BREAKS))
        own = masses[cell] * (first_flight + broken * min(10 * leg.speed / -age, 1.0))
        if error + own > allowed or broken >= 1:
            return cell, error
        error += own
    return masses.size, error


@kernel
def fit_new_parts(
    state: State,
    stage: EpochStage,
    hazards: Hazards,
    stop: Stop,
    flight: int,
    to_fit: Array,
    allowed: float,
) -> tuple[Records, Array, Array, float, float]:
    """Add new parts to `state`, in place. `to_fit` is by kind of part, aircraft and population.

    Parts of one size, and those that start where the hazard already matters, form new cohorts. It
    returns the cohorts, edges and masses of those alone. It also returns the mass that the shared
    tables count as broken among the others, and a bound on the risk that those tables miss.
    """
    populations, legs = stop.populations.size, hazards.legs[stop.epoch]
    longest, channels, room, count = 1, 1, 0, state.cohorts.size
    for cohort in state.cohorts:
        longest = max(longest, cohort.cells)
    for group in stage.groups:
        points = group.end_point - group.first_point
        count, room = count + points, room + points * group.members * populations * NODES
        if group.birth >= 0:
            channels = max(channels, stage.functions.entries[group.birth].channels)
    new = State(
        np.empty(count, COHORT),
        np.empty(state.edges.size + 2 * count),
        np.empty(state.masses.size + room),
        state.past_critical,
    )
    born, table = np.empty((channels, NODES * longest)), np.empty((2, NODES * longest))
    by_cell, by_latent = np.empty(longest), np.empty(channels)
    each_allowed = allowed / (stage.groups.size + 1)
    count, counted_broken, missed = 0, 0.0, 0.0

    for cohort in state.cohorts:
        group, leg = stage.groups[cohort.group], legs[cohort.group]
        if not (takes_new_parts(cohort, group, stop.epoch, stop.is_fitted) and cohort.cells):
            continue
        edges, latents = (
            state.edges[edges_of(cohort)],
            stage.functions.entries[group.birth].channels,
        )
        _new_masses(stage, group, edges, born[:latents])
        _mass_by_cell(stage, group, to_fit, born[:latents], by_latent, by_cell[: cohort.cells])
        cut, error = _first_exposed_cell(hazards, leg, edges, by_cell[: cohort.cells], each_allowed)
        end = cohort.cells
        while end > cut and by_cell[end - 1] < 1e-3 * each_allowed:
            end, error = end - 1, error + by_cell[end - 1]
        missed += error
        if end > cut:
            _open_cohort(
                new,
                count,
                cohort.group,
                flight,
                stop.epoch,
                edges[cut : end + 1],
                stage,
                populations,
            )
            _add_parts(
                new, new.cohorts[count], stage, to_fit, born[:latents, NODES * cut :], table[0][:0]
            )
            count += 1

        # Eq. 12: the others are weighted, so that the table's hazard before their birth cancels.
        table_edges, cubics = hazards.edges[edges_of(leg)], hazards.tables[table_rows_of(leg)]
        project(table_edges, cubics, TABLE_CHANNELS, BROKEN, edges[: cut + 1], table)
        broken, weights = table[0], table[1][: NODES * cut]
        for node in range(NODES * cut):
            weights[node] = math.exp(weights[node]) if weights[node] > 1e-17 else 1.0
            broken[node] *= weights[node]
        _add_parts(state, cohort, stage, to_fit, born[:latents, : NODES * cut], weights)
        for latent in range(latents):
            counted_broken += by_latent[latent] * _dot(born[latent][: NODES * cut], broken)

    for index in range(stage.groups.size):
        group = stage.groups[index]
        for point in range(group.first_point, group.end_point if stop.is_fitted[group.part] else 0):
            edges = table[0][:2]
            _point_cell(stage.point_ages[point], legs[index].speed, edges)
            _open_cohort(new, count, index, flight, stop.epoch, edges, stage, populations)
            new.cohorts[count].is_point = 1
            mass = _add_point(new, new.cohorts[count], stage, to_fit, stage.point_shares[point])
            if mass > 1e-3 * each_allowed:
                count += 1
            else:
                missed += mass
    used_edges, used_masses = _room_used(new, count, stage, populations)
    return (
        new.cohorts[:count],
        new.edges[:used_edges],
        new.masses[:used_masses],
        counted_broken,
        missed,
    )


@inner
def _new_masses(stage: EpochStage, group: Row, edges: Array, out: Array) -> None:
    """The share of a group's new parts at each node of some cells, by latent score and node."""
    birth = stage.functions.entries[group.birth]
    own_edges, cubics = (
        stage.functions.edges[edges_of(birth)],
        stage.functions.cubics[rows_of(birth)],
    )
    project(own_edges, cubics, out.shape[0], 0, edges, out)
    for cell in range(edges.size - 1):
        for latent in range(out.shape[0]):
            for node in range(NODES):
                out[latent, NODES * cell + node] *= (edges[cell + 1] - edges[cell]) * GAUSS_WEIGHTS[
                    node
                ]


@inner
def _mass_by_cell(
    stage: EpochStage, group: Row, to_fit: Array, born: Array, by_latent: Array, out: Array
) -> None:
    """Fill in the new survivors `by_latent` score, and about the most of any population by cell."""
    for cell in range(out.size):
        out[cell] = 0.0
    for latent in range(born.shape[0]):
        by_latent[latent], size = 0.0, 0.0
        for member in stage.members[group.first_member : group.first_member + group.members]:
            if member.latent == latent or born.shape[0] == 1:
                needed = to_fit[group.part, member.aircraft]
                by_latent[latent] += member.share * needed[-1]
                size += abs(member.share) * max(abs(needed[0]), abs(needed[-1]))
        for node in range(NODES * out.size):
            out[node // NODES] += size * abs(born[latent, node])


@inner
def _room_used(new: State, count: int, stage: EpochStage, populations: int) -> tuple[int, int]:
    if not count:
        return 0, 0
    last = new.cohorts[count - 1]
    size = stage.groups[last.group].members * populations * NODES * last.cells
    return last.first_edge + last.cells + 1, last.first_mass + size


@inner
def _open_cohort(
    new: State,
    count: int,
    group: int,
    flight: int,
    epoch: int,
    edges: Array,
    stage: EpochStage,
    populations: int,
) -> None:
    """Start an empty cohort on some cells, after the first `count` of `new`."""
    cohort = new.cohorts[count]
    cohort.first_edge, cohort.first_mass = _room_used(new, count, stage, populations)
    cohort.group, cohort.born, cohort.first_epoch = group, flight, epoch
    cohort.is_point, cohort.cells = 0, edges.size - 1
    for edge in range(edges.size):
        new.edges[cohort.first_edge + edge] = edges[edge]
    for index in range(cohort.first_mass, _room_used(new, count + 1, stage, populations)[1]):
        new.masses[index] = 0.0


@inner
def _add_parts(
    state: State, cohort: Row, stage: EpochStage, to_fit: Array, born: Array, weights: Array
) -> None:
    """Add `born` to a cohort's first nodes. The survivors get the `weights`, if there are any."""
    group, populations = stage.groups[cohort.group], to_fit.shape[2]
    nodes = min(born.shape[1], NODES * cohort.cells)
    for index in range(group.members):
        member = stage.members[group.first_member + index]
        shares = born[member.latent if born.shape[0] > 1 else 0]
        for column in range(populations):
            amount = member.share * to_fit[group.part, member.aircraft, column]
            masses = state.masses[masses_of(cohort, index * populations + column)]
            if column == populations - 1 and weights.size:
                for node in range(nodes):
                    masses[node] += amount * shares[node] * weights[node]
            else:
                for node in range(nodes):
                    masses[node] += amount * shares[node]


@leaf
def _point_cell(age: float, speed: float, out: Array) -> None:
    """A cell so narrow that it stands for one age.

    It lies just past that age, so that a crack within rounding of a step or of the critical size
    has reached it. One that starts at the critical size reaches it on its first flight.
    """
    width = 1.5e-13 * abs(age) + 1e-10 * speed
    out[0] = min(age + width, -3 * width)
    out[1] = out[0] + width


@inner
def _add_point(new: State, cohort: Row, stage: EpochStage, to_fit: Array, shares: Array) -> float:
    """Fill a cohort of one size. Returns about the most mass of any population."""
    group, populations, total = stage.groups[cohort.group], to_fit.shape[2], 0.0
    for index in range(group.members):
        member = stage.members[group.first_member + index]
        for column in range(populations):
            mass = (
                member.share * shares[member.latent] * to_fit[group.part, member.aircraft, column]
            )
            masses, total = (
                new.masses[masses_of(cohort, index * populations + column)],
                total + abs(mass),
            )
            for node in range(NODES):
                masses[node] = mass * GAUSS_WEIGHTS[node]
    return total
