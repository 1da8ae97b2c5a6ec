"""An inspection finds some parts and misses the others (Eq. 10)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import helper, inner, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature.kernels.cells import (
    NODES,
    edges_of,
    first_row_of,
    project,
    rows_of,
    table_rows_of,
)
from riskengine.solver.quadrature.kernels.fours import four, four_at, put_four, total_of
from riskengine.solver.quadrature.kernels.hazard.history import (
    Spread,
    has_own_history,
    own_table,
)
from riskengine.solver.quadrature.kernels.hazard.ratios import AllowedErrors
from riskengine.solver.quadrature.kernels.hazard.table import new_draft
from riskengine.solver.quadrature.kernels.hazard.workspace import new_workspace
from riskengine.solver.quadrature.kernels.records import (
    BREAKS_FIRST,
    TABLE_CHANNELS,
    EpochStage,
    Hazards,
    Row,
    State,
    Stop,
)

# The rows of what `survival_at_nodes` gives: the table's channels from BREAKS_FIRST on.
FIRST_AT_NODES, WHOLE_AT_NODES, BROKEN_AT_NODES, COMMON_AT_NODES = range(4)


class Ledger(NamedTuple):
    """What one stop meets, as shares of all parts. An inspection adds to each array."""

    inspected: Array
    """By aircraft and population: the parts that are there."""
    found: Array
    """By kind of part, inspection, size slot and population."""
    to_fit: Array
    """By kind of part, aircraft and population: the new parts that are needed."""
    successor: Integers
    """By kind of part, kind of inspection and size slot: the kind of part that replaces a find."""


@helper
def survival_at_nodes(
    state: State, stage: EpochStage, hazards: Hazards, stop: Stop, allowed: float, values: Array
) -> None:
    """Write the hazard table on every cohort's nodes to `values`.

    It is by `FIRST_AT_NODES` and the like, and by `NODES` × edge + node. `allowed` is the error in
    mass that all cohorts together may be left with.
    """
    sizes, space, draft = np.empty(state.edges.size), new_workspace(hazards), new_draft()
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
            time, spread = (stop.epoch, stop.flight), Spread(edges, 0.0, masses)
            cells = own_table(hazards, space, draft, cohort, time, spread, allowance)
            if cells:
                table_edges, cubics = draft.edges[: cells + 1], draft.cubics
        out = values[:, NODES * cohort.first_edge :]
        project(table_edges, cubics, TABLE_CHANNELS, BREAKS_FIRST, edges, out)


@inner
def _survivors_by_cell(
    state: State, stage: EpochStage, cohort: Row, populations: int, out: Array
) -> None:
    for cell in range(cohort.cells):
        out[cell] = 0.0
    for member in range(stage.groups[cohort.group].members):
        first = first_row_of(cohort, (member + 1) * populations - 1)
        for cell in range(cohort.cells):
            own = four_at(state.masses, first + cell, 0)
            out[cell] += abs(own[0]) + abs(own[1]) + abs(own[2]) + abs(own[3])


@leaf
def _sum_against(masses: Array, values: Array, row: int) -> float:
    """Σ m g of Eq. 8, for the function g that is in one row of `values`, by node."""
    total = four(0.0, 0.0, 0.0, 0.0)
    for cell in range(masses.shape[0]):
        total += four_at(masses, cell, 0) * four_at(values, row, NODES * cell)
    return total_of(total)


@leaf
def _sum_of(masses: Array) -> float:
    total = four(0.0, 0.0, 0.0, 0.0)
    for cell in range(masses.shape[0]):
        total += four_at(masses, cell, 0)
    return total_of(total)


@leaf
def _found_survivors(
    masses: Array, chances: Array, row: int, survival: Array
) -> tuple[float, float]:
    """Of the survivors' masses that one row of `chances` finds, the whole parts and the broken."""
    whole = broken = four(0.0, 0.0, 0.0, 0.0)
    for cell in range(masses.shape[0]):
        found = four_at(masses, cell, 0) * four_at(chances, row, NODES * cell)
        whole += found * four_at(survival, WHOLE_AT_NODES, NODES * cell)
        broken += found * four_at(survival, BROKEN_AT_NODES, NODES * cell)
    return total_of(whole), total_of(broken)


@leaf
def _multiply(masses: Array, values: Array, row: int) -> None:
    for cell in range(masses.shape[0]):
        put_four(masses, cell, 0, four_at(masses, cell, 0) * four_at(values, row, NODES * cell))


@helper
def inspect(
    state: State, stage: EpochStage, stop: Stop, survival: Array, ledger: Ledger
) -> tuple[float, float, float]:
    """Carry out a stop's inspections on `state`, in place, and enter them in the ledger.

    Among the survivors' masses, it returns the broken parts that were taken out, those that are
    left, and about the risk of the next flight. `survival` is from `survival_at_nodes`.
    """
    longest, channels, populations = 1, 1, stop.populations.size
    for cohort in state.cohorts:
        longest = max(longest, cohort.cells)
    for entry in stage.functions.entries:
        channels = max(channels, entry.channels)
    chances = np.empty((channels, NODES * longest))
    broken_and_found = left = risk = 0.0
    for cohort in state.cohorts:
        if not cohort.cells:
            continue
        group, own = stage.groups[cohort.group], survival[:, NODES * cohort.first_edge :]
        _count_parts(state, stage, cohort, own, ledger)
        for event in range(stop.kinds.size):
            outcomes = stage.functions.entries[group.first_pod + stop.kinds[event]]
            edges, count = stage.functions.edges[edges_of(outcomes)], outcomes.channels
            cubics = stage.functions.cubics[rows_of(outcomes)]
            project(edges, cubics, count, 0, state.edges[edges_of(cohort)], chances[:count])
            inspection = event, stop.kinds[event]
            broken_and_found += _find(
                state, stage, cohort, inspection, chances[:count], own, ledger
            )
        for member in range(group.members):
            first = first_row_of(cohort, (member + 1) * populations - 1)
            masses = state.masses[first : first + cohort.cells]
            left += _sum_against(masses, own, BROKEN_AT_NODES)
            risk += _sum_against(masses, own, FIRST_AT_NODES)
    _inspect_past_critical(state, stage, stop, ledger)
    return broken_and_found, left, risk


@inner
def _count_parts(
    state: State, stage: EpochStage, cohort: Row, survival: Array, ledger: Ledger
) -> None:
    """Enter a cohort's parts as there to be inspected. Of survivors, only the whole ones are."""
    group, populations = stage.groups[cohort.group], ledger.inspected.shape[1]
    for index in range(group.members):
        aircraft = stage.members[group.first_member + index].aircraft
        for column in range(populations):
            first = first_row_of(cohort, index * populations + column)
            masses = state.masses[first : first + cohort.cells]
            if column == populations - 1:
                ledger.inspected[aircraft, column] += _sum_against(masses, survival, WHOLE_AT_NODES)
            else:
                ledger.inspected[aircraft, column] += _sum_of(masses)


@inner
def _find(
    state: State,
    stage: EpochStage,
    cohort: Row,
    inspection: tuple[int, int],
    chances: Array,
    survival: Array,
    ledger: Ledger,
) -> float:
    """Eq. 10 for one cohort. Returns the broken parts that it takes out of the survivors' masses.

    `inspection` is its place among those of the stop, and its kind. `chances` is by node. Its
    rows are, for each latent score or for all alike, a miss and then a find in each slot.
    """
    (event, kind), group, broken_and_found = inspection, stage.groups[cohort.group], 0.0
    slots, populations = ledger.found.shape[2], ledger.found.shape[3]
    for index in range(group.members):
        member = stage.members[group.first_member + index]
        missed = member.latent * (slots + 1) if chances.shape[0] > slots + 1 else 0
        for column in range(populations):
            first = first_row_of(cohort, index * populations + column)
            masses = state.masses[first : first + cohort.cells]
            for slot in range(slots):
                if column == populations - 1:
                    found, broken = _found_survivors(masses, chances, missed + 1 + slot, survival)
                    broken_and_found += broken
                else:
                    found = _sum_against(masses, chances, missed + 1 + slot)
                ledger.found[group.part, event, slot, column] += found
                new_part = ledger.successor[group.part, kind, slot]
                ledger.to_fit[new_part, member.aircraft, column] += found
            _multiply(masses, chances, missed)
    return broken_and_found


@inner
def _inspect_past_critical(state: State, stage: EpochStage, stop: Stop, ledger: Ledger) -> None:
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
                        new_part = ledger.successor[group.part, stop.kinds[event], slot]
                        ledger.to_fit[new_part, member.aircraft, column] += found
                    mass *= stage.functions.cubics[row, 0]
                state.past_critical[index, column] = mass
