"""New parts join those in service: as built, or in place of the cracks that are found (Eq. 11)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskengine.core.jit import exp_pair, helper, inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import (
    GAUSS_WEIGHTS,
    NODES,
    edges_of,
    first_row_of,
    last_at_most,
    project,
    rows_of,
)
from riskengine.solver.quadrature.kernels.fours import four, four_at, put_four, total_of
from riskengine.solver.quadrature.kernels.parts.ageing import room_used, takes_new_parts
from riskengine.solver.quadrature.kernels.parts.inspection import BROKEN_AT_NODES, COMMON_AT_NODES
from riskengine.solver.quadrature.kernels.records import (
    MOST_BREAKS,
    MOST_BROKEN_BY_TOUGHNESS,
    EpochStage,
    Hazards,
    Records,
    Row,
    State,
    Stop,
)

# New parts of less mass than this share of the error allowed are left out, and counted as error.
_NEGLIGIBLE = 1e-3


class _Fitting(NamedTuple):
    """The new parts that are needed at one stop, and the room to work in."""

    needed: Array
    """By kind of part, aircraft and population: their share of all parts."""
    born: Array
    """By latent score and node: the share of one kind of new part."""
    by_cell: Array
    """By cell: about the most mass of them in any population."""
    by_latent: Array
    """By latent score: their mass among the survivors."""
    weights: Array
    """One row, by node: the weights of Eq. 12."""


@helper
def fit_new_parts(
    state: State,
    count: int,
    stage: EpochStage,
    hazards: Hazards,
    stop: Stop,
    survival: Array,
    needed: Array,
    allowed: float,
) -> tuple[int, float, float]:
    """Add new parts to a state of `count` cohorts, in place.

    `needed` is by kind of part, aircraft and population.

    Most join their group's shared cohort. Parts of one size, and those that start where the hazard
    already matters, open new cohorts. It returns the new count, the mass that the shared tables
    count as broken among the others, and an estimate of the risk that those tables miss.
    """
    fitting, legs = _new_fitting(state, count, stage, needed), hazards.legs[stop.epoch]
    each_allowed = allowed / (stage.births.size + 1)
    counted_broken = missed = 0.0
    for cohort in state.cohorts[:count]:
        group, edges = stage.groups[cohort.group], state.edges[edges_of(cohort)]
        if not (cohort.cells and takes_new_parts(cohort, stop.epoch)):
            continue
        for birth in stage.births[group.first_birth : group.end_birth]:
            if birth.density < 0 or not stop.is_fitted[birth.part]:
                continue
            first, end, latents = _spread_out(stage, birth, edges, fitting.born)
            own_edges, born = edges[first : end + 1], fitting.born[:latents]
            by_cell, parts = fitting.by_cell[: end - first], needed[birth.part]
            _mass_by_cell(stage, group, parts, born, fitting.by_latent, by_cell)
            cut, last, error = _exposed(
                hazards, legs[cohort.group], own_edges, by_cell, each_allowed
            )
            missed += error
            if last > cut:
                _open_cohort(state, count, cohort.group, stop, own_edges[cut : last + 1], stage)
                own = state.cohorts[count]
                exposed, no_weights = born[:, NODES * cut :], fitting.weights[:0]
                _add_parts(state, own, stage, parts, (0, last - cut), exposed, no_weights)
                count += 1
            table = survival[:, NODES * (cohort.first_edge + first) :]
            counted_broken += _put_weights(fitting, table, latents, cut)
            _add_parts(state, cohort, stage, parts, (first, cut), born[:, 0:], fitting.weights)

    count, left_out = _fit_fixed_sizes(state, fitting, count, stage, legs, stop, each_allowed)
    return count, counted_broken, missed + left_out


@helper
def _new_fitting(state: State, count: int, stage: EpochStage, needed: Array) -> _Fitting:
    longest, latents = 1, 1
    for cohort in state.cohorts[:count]:
        longest = max(longest, cohort.cells)
    for birth in stage.births:
        if birth.density >= 0:
            latents = max(latents, stage.functions.entries[birth.density].channels)
    born, weights = np.empty((latents, NODES * longest)), np.empty((1, NODES * longest))
    return _Fitting(needed, born, np.empty(longest), np.empty(latents), weights)


@inner
def _spread_out(stage: EpochStage, birth: Row, edges: Array, out: Array) -> tuple[int, int, int]:
    """Write the share of some new parts at each node to `out`, by latent score and node.

    Only the cells that they reach are written. It returns the first of those, the end of them, and
    the count of latent scores.
    """
    density = stage.functions.entries[birth.density]
    own_edges, latents = stage.functions.edges[edges_of(density)], density.channels
    first = last_at_most(edges, 0, edges.size - 1, own_edges[0])
    end = last_at_most(edges, 0, edges.size - 1, own_edges[-1]) + 1
    cubics = stage.functions.cubics[rows_of(density)]
    project(own_edges, cubics, latents, 0, edges[first : end + 1], out[:latents])
    for cell in range(end - first):
        widths = (edges[first + cell + 1] - edges[first + cell]) * four(*GAUSS_WEIGHTS)
        for latent in range(latents):
            put_four(out, latent, NODES * cell, four_at(out, latent, NODES * cell) * widths)
    return first, end, latents


@inner
def _mass_by_cell(
    stage: EpochStage, group: Row, needed: Array, born: Array, by_latent: Array, out: Array
) -> None:
    """Fill in the new survivors `by_latent` score, and about the most of any population by cell."""
    for cell in range(out.size):
        out[cell] = 0.0
    for latent in range(born.shape[0]):
        by_latent[latent], size = 0.0, 0.0
        for member in stage.members[group.first_member : group.first_member + group.members]:
            if member.latent == latent or born.shape[0] == 1:
                own = needed[member.aircraft]
                by_latent[latent] += member.share * own[-1]
                size += abs(member.share) * max(abs(own[0]), abs(own[-1]))
        for cell in range(out.size):
            shares = four_at(born, latent, NODES * cell)
            out[cell] += size * (abs(shares[0]) + abs(shares[1]) + abs(shares[2]) + abs(shares[3]))


@inner
def _exposed(
    hazards: Hazards, leg: Row, edges: Array, masses: Array, allowed: float
) -> tuple[int, int, float]:
    """The first cell of new parts that needs a history of its own, the end of those, and an error.

    That error estimates what is missed of the other cells' risk on any one flight (Eq. 13).
    """
    table_edges, bounds = hazards.edges[edges_of(leg)], hazards.bounds[edges_of(leg)]
    cut, error, now, next_flight = 0, 0.0, 0, 0
    while cut < masses.size:
        age = min(edges[cut + 1], -1e-300)
        while table_edges[now + 1] <= age:
            now += 1
        while table_edges[next_flight + 1] <= age + leg.speed:
            next_flight += 1
        broken = bounds[now, MOST_BROKEN_BY_TOUGHNESS]
        first_flight = min(broken, bounds[next_flight, MOST_BREAKS])
        own = masses[cut] * (first_flight + broken * min(10 * leg.speed / -age, 1.0))
        if error + own > allowed or broken >= 1:
            break
        cut, error = cut + 1, error + own
    end = masses.size
    while end > cut and masses[end - 1] < _NEGLIGIBLE * allowed:
        end, error = end - 1, error + masses[end - 1]
    return cut, end, error


@leaf
def _put_weights(fitting: _Fitting, survival: Array, latents: int, cells: int) -> float:
    """Eq. 12: weights that cancel the hazard that the table counts before some parts' fitting.

    It returns the mass of them that the table still counts as broken.
    """
    weights, common, counted_broken = fitting.weights, survival[COMMON_AT_NODES], 0.0
    for node in range(NODES * cells):
        weights[0, node] = 1.0
    if cells and common[NODES * cells - 1] > 1e-17:
        for node in range(NODES * cells):
            weights[0, node] = exp_pair(max(common[node], 0.0))[0]
    for latent in range(latents):
        total = four(0.0, 0.0, 0.0, 0.0)
        for at in range(0, NODES * cells, NODES):
            broken = four_at(survival, BROKEN_AT_NODES, at) * four_at(weights, 0, at)
            total += four_at(fitting.born, latent, at) * broken
        counted_broken += fitting.by_latent[latent] * total_of(total)
    return counted_broken


@inner
def _add_parts(
    state: State,
    cohort: Row,
    stage: EpochStage,
    needed: Array,
    cells: tuple[int, int],
    born: Array,
    weights: Array,
) -> None:
    """Add `born` to a cohort. The survivors get the `weights`, if there are any.

    `cells` is the first cell to add to, and their count.
    """
    group, populations = stage.groups[cohort.group], needed.shape[1]
    for index in range(group.members):
        member = stage.members[group.first_member + index]
        latent = member.latent if born.shape[0] > 1 else 0
        for column in range(populations):
            amount = member.share * needed[member.aircraft, column]
            masses = state.masses[first_row_of(cohort, index * populations + column) + cells[0] :]
            is_weighted = column == populations - 1 and weights.shape[0] > 0
            for cell in range(cells[1]):
                added = amount * four_at(born, latent, NODES * cell)
                if is_weighted:
                    added *= four_at(weights, 0, NODES * cell)
                put_four(masses, cell, 0, four_at(masses, cell, 0) + added)


@inner
def _open_cohort(
    state: State, count: int, group: int, stop: Stop, edges: Array, stage: EpochStage
) -> None:
    """Start an empty cohort on some cells, after the first `count` of `state`."""
    cohort = state.cohorts[count]
    cohort.first_edge, cohort.first_mass = room_used(state, count, stage)
    cohort.group, cohort.born, cohort.first_epoch = group, stop.flight, stop.epoch
    cohort.is_point, cohort.cells = 0, edges.size - 1
    for edge in range(edges.size):
        state.edges[cohort.first_edge + edge] = edges[edge]
    for row in range(cohort.first_mass, room_used(state, count + 1, stage)[1]):
        put_four(state.masses, row, 0, four(0.0, 0.0, 0.0, 0.0))


@inner
def _fit_fixed_sizes(
    state: State,
    fitting: _Fitting,
    count: int,
    stage: EpochStage,
    legs: Records,
    stop: Stop,
    allowed: float,
) -> tuple[int, float]:
    """Open a cohort for each fixed size. Returns the count of cohorts, and the mass left out."""
    edges, left_out = fitting.weights[0][:2], 0.0
    for index in range(stage.groups.size):
        group = stage.groups[index]
        for birth in stage.births[group.first_birth : group.end_birth]:
            if not stop.is_fitted[birth.part]:
                continue
            for point in range(birth.first_point, birth.end_point):
                _point_cell(stage.point_ages[point], legs[index].speed, edges)
                _open_cohort(state, count, index, stop, edges, stage)
                cohort, needed = state.cohorts[count], fitting.needed[birth.part]
                cohort.is_point = 1
                mass = _add_point(state, cohort, stage, needed, stage.point_shares[point])
                if mass > _NEGLIGIBLE * allowed:
                    count += 1
                else:
                    left_out += mass
    return count, left_out


@leaf
def _point_cell(age: float, speed: float, out: Array) -> None:
    """A cell so narrow that it stands for one age.

    It lies just past that age, so that a crack within rounding of a step or of the critical size
    has reached it. One that starts at the critical size reaches it on its first flight.
    """
    width = 1.5e-13 * abs(age) + 1e-10 * speed
    out[0] = min(age + width, -3 * width)
    out[1] = out[0] + width


@leaf
def _add_point(state: State, cohort: Row, stage: EpochStage, needed: Array, shares: Array) -> float:
    """Fill a cohort of one size. Returns about the most mass of any population."""
    group, populations, total = stage.groups[cohort.group], needed.shape[1], 0.0
    for index in range(group.members):
        member = stage.members[group.first_member + index]
        for column in range(populations):
            mass = member.share * shares[member.latent] * needed[member.aircraft, column]
            row = first_row_of(cohort, index * populations + column)
            put_four(state.masses, row, 0, mass * four(*GAUSS_WEIGHTS))
            total += abs(mass)
    return total
