"""What the findings say of a wandering crack, and how likely each of them was."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.records.base import Array
from riskengine.model.service.history import Observation
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature.beliefs import Belief
from riskengine.solver.quadrature.beliefs import _quantiles as quantiles
from riskengine.solver.quadrature.wander.flying import LatticePass, likelihood_of
from riskengine.solver.quadrature.wander.lattice import gauss_points
from riskengine.solver.quadrature.wander.members import Refinement, Weighted
from riskengine.solver.quadrature.wander.passes import LatticePasses
from riskengine.solver.quadrature.wander.problem import FINDINGS, NEW_EPOCH, Timeline, WanderProblem
from riskengine.solver.quadrature.wander.reading import later_likelihood
from riskengine.solver.quadrature.wander.tables import ChanceOfSize
from riskengine.solver.totals import ALL_PARTS

# Quantiles are read between nodes, so with one factor these are closer than the risk needs.
_FOR_ONE_FACTOR = Refinement(1, 3)
_AGE_CELLS = 400


def _pass_until(
    plan: Plan, flight: int, is_for_quantiles: bool = False
) -> tuple[LatticePass, Timeline]:
    """A pass with no planned inspections, and its events up to a flight."""
    problem = WanderProblem(plan.inspected_at(()), ("lincoln",), max(flight, 1))
    timeline = tuple(event for event in problem.timeline(()) if event.flight <= flight)
    solver = LatticePasses(problem)
    if is_for_quantiles and solver.is_affordable(_FOR_ONE_FACTOR, len(timeline)):
        return solver.at(_FOR_ONE_FACTOR), timeline
    return solver.at(solver.first), timeline


def _masses_on(one: LatticePass, timeline: Timeline, flight: int) -> Array:
    """By member and node: all the parts, after some events and then a flight."""
    state = one.after(timeline)
    masses = state.parts[0].masses[one.populations.index(ALL_PARTS)]
    return one.lattice.flown(masses, one.step(state.epoch, flight - state.flight))


def _initial_sizes(one: LatticePass, timeline: Timeline, done: int) -> Weighted:
    """The flaw of the part that was fitted after so many events."""
    state, members = one.after(timeline[:done]), one.members
    tables, (ages, masses, _) = one.tables(state.epoch, 0), one.new_sizes(state.epoch, 0).points()
    if any(event.what == FINDINGS for event in timeline[done:]):
        later = later_likelihood(one, timeline, done, state.flight)
        weights = state.parts[0].masses[one.populations.index(ALL_PARTS)].sum(axis=1)
        masses = masses * (
            weights @ one.lattice.interpolate(tables.positions(ages)[members.tables], later)
        )
    return Weighted(tables.aged.sizes(ages), masses)


def _sizes(one: LatticePass, timeline: Timeline, flight: int) -> Weighted:
    """The crack after a flight. A finding on that flight may be finer than the lattice."""
    seen: list[Observation] = []
    if timeline and timeline[-1].what == FINDINGS and timeline[-1].flight == flight:
        seen, timeline = [one.problem.observations[i] for i in timeline[-1].indices], timeline[:-1]
    masses, members = _masses_on(one, timeline, flight), one.members
    tables = one.tables(one.after(timeline).epoch, 0)
    edges = tables.aged.outline(_AGE_CELLS)
    if seen:
        edges = np.union1d(edges, tables.finding_ages(seen)[:-1])
    ages, lengths = gauss_points(edges).ravel(), np.repeat(np.diff(edges) / 2, 2)
    positions = tables.positions(ages)[members.tables]
    densities = one.lattice.interpolate(positions, masses / one.lattice.widths)
    weights = densities * lengths / tables.speeds[members.tables, None]
    past_critical = np.maximum(masses.sum(axis=1) - weights.sum(axis=1), 0.0)
    past_critical[masses[:, -1] <= 0] = 0.0  # There it is only the error of the sums.
    sizes = np.append(tables.aged.sizes(ages), tables.aged.critical)
    chances = likelihood_of(seen, sizes, members.latent_scores[members.latents, None])
    return Weighted(sizes, (np.column_stack((weights, past_critical)) * chances).sum(axis=0))


def belief(plan: Plan, flight: int, shares: Array) -> Belief:
    """The quantiles at `shares`, for the part in service after a flight. Its rate is lasting."""
    one, timeline = _pass_until(plan, flight, is_for_quantiles=True)
    renewals = [
        index + 1
        for index, event in enumerate(timeline)
        if event.what == NEW_EPOCH and plan.epochs[event.indices[0]].is_renewed
    ]
    done = max(renewals, default=0)
    initial, state = _initial_sizes(one, timeline, done), one.after(timeline)
    is_new = one.after(timeline[:done]).flight == flight
    speeds = one.tables(state.epoch, 0).speeds[one.members.tables]
    weights = state.parts[0].masses[one.populations.index(ALL_PARTS)].sum(axis=1)
    sizes = initial if is_new else _sizes(one, timeline, flight)
    log_speeds = quantiles(np.log(speeds).round(11), weights, shares)
    return Belief(quantiles(*initial, shares), quantiles(*sizes, shares), np.exp(log_speeds))


class FindingChances(NamedTuple):
    """The chances that the model gave to one finding, knowing only those before it."""

    observation: Observation
    chance: float
    """Of nothing found, or of a crack that is found and measures at least as large."""
    as_large: float = 1.0
    """Of a crack that measures at least as large, given that one is found."""
    as_small: float = 1.0
    """Of one that measures at most as large, given that one is found."""


def _mean(
    one: LatticePass, masses: Array, seen: Sequence[Observation], chance: ChanceOfSize
) -> float:
    """The mean of a chance over the parts, times the likelihood of all but the last of `seen`."""
    tables = one.tables(one.problem.epoch_of(seen[-1].flight), 0)

    def both(sizes: Array, latent: Array) -> Array:
        return likelihood_of(seen[:-1], sizes, latent) * chance(sizes, latent)

    return max(float(np.vdot(masses, tables.likelihood(seen, both))), 0.0)


def _outcome(one: LatticePass, masses: Array, seen: Sequence[Observation]) -> FindingChances:
    """The chances of the last of some findings on one flight."""
    last = seen[-1]
    so_far = max(_mean(one, masses, seen, lambda sizes, _: np.ones_like(sizes)), 1e-300)
    scale = (last.finding.probability if last.is_found else 1.0) / so_far
    if not last.finding.size:
        return FindingChances(last, min(scale * _mean(one, masses, seen, last.detection), 1.0))

    def measuring(side: float) -> ChanceOfSize:
        def chance(sizes: Array, latent: Array) -> Array:
            beyond = special.ndtr(-side * last.finding.residual(sizes))
            return np.asarray(last.detection(sizes, latent) * beyond)

        return chance

    large, small = (_mean(one, masses, seen, measuring(side)) for side in (1.0, -1.0))
    either = max(small + large, 1e-300)
    return FindingChances(last, min(scale * large, 1.0), large / either, small / either)


def outcomes(plan: Plan) -> Iterator[FindingChances]:
    """The chances of each past finding, in order of time."""
    one, timeline = _pass_until(plan, plan.case.today)
    for index, event in enumerate(timeline):
        if event.what == FINDINGS:
            masses = _masses_on(one, timeline[:index], event.flight)
            seen = [one.problem.observations[each] for each in event.indices]
            for count in range(1, len(seen) + 1):
                yield _outcome(one, masses, seen[:count])
