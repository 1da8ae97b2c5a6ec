"""Taking the parts in service to one stop, and through it. This is the place to start reading."""

from __future__ import annotations

from typing import NamedTuple

from riskengine.core.jit import kernel
from riskengine.model.records.base import Array
from riskengine.solver.quadrature.kernels.cells import NODES
from riskengine.solver.quadrature.kernels.parts.ageing import aged_state, at_least, first_cohorts
from riskengine.solver.quadrature.kernels.parts.inspection import Ledger, inspect, survival_at_nodes
from riskengine.solver.quadrature.kernels.parts.repairs import fit_new_parts
from riskengine.solver.quadrature.kernels.records import EpochStage, Hazards, Records, State, Stop

# The places of the totals that `through_stop` returns, which are shares of all parts. `FAILED` is
# the cumulative probability of failure, less the broken parts that the masses still hold. `MISSED`
# estimates the risk of any one flight that the shared tables miss of the new parts.
FAILED, CUMULATIVE, MISSED = range(3)


class Room(NamedTuple):
    """Memory that one stop hands on to a later one. Its contents mean nothing."""

    masses: Array
    survival: Array


class Allowances(NamedTuple):
    """The errors that one stop may add."""

    least_cumulative: float
    """The cumulative probability is held to a share of itself, or of this if that is more."""
    entry_share: float
    least_entry: float
    """The shared tables may miss that share of the risk among new parts, or this much."""


@kernel
def through_stop(
    before: State,
    so_far: tuple[float, float],
    stage: EpochStage,
    hazards: Hazards,
    stop: Stop,
    ledger: Ledger,
    allowances: Allowances,
    room: Room,
) -> tuple[tuple[Records, Array, Array, Array], tuple[Array, Array], tuple[float, float, float]]:
    """Fly to a stop, inspect the parts, and fit the new ones that the ledger then asks for.

    `so_far` is `FAILED` and `CUMULATIVE` after the last stop. It returns the fields of the new
    `State`, those of the `Room` in which it lies, and `FAILED` and the like.
    """
    spacious, count, failed = aged_state(before, stage, hazards.legs[stop.epoch], stop, room.masses)
    state, failed = first_cohorts(spacious, count, stage), failed + so_far[0]

    # An error in survival goes into the cumulative probability, which is at least `known`, and
    # into the mass of survivors, which is at most 1 − `known`.
    known = max(failed, so_far[1])
    allowed = hazards.accuracy.error * max(min(known, 1 - known), allowances.least_cumulative)
    spare = at_least(room.survival, 4 * state.edges.size)
    survival = spare[: 4 * state.edges.size].reshape(4, NODES * state.edges.size)
    survival_at_nodes(state, stage, hazards, stop, allowed, survival)

    broken_and_found, broken, risk = inspect(state, stage, stop, survival, ledger)
    failed += broken_and_found

    allowed = max(allowances.entry_share * risk, allowances.least_entry)
    count, counted_broken, missed = fit_new_parts(
        spacious, count, stage, hazards, stop, survival, ledger.to_fit, allowed
    )
    state = first_cohorts(spacious, count, stage)
    return (
        (state.cohorts.copy(), state.edges.copy(), state.masses, state.past_critical),
        (spacious.masses, spare),
        (failed - counted_broken, failed + broken, missed),
    )
