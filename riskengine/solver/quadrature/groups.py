"""Dividing the parts into groups, each of one model, one speed and one factor on stress."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature import findings, scatter
from riskengine.solver.quadrature.kernels.records import MEMBER, Records, joined
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.profiles import NewAges
from riskengine.solver.quadrature.resolution import Resolution
from riskengine.solver.quadrature.scatter import AircraftNodes, SpeedNodes
from riskengine.solver.quadrature.weigher import for_each


class PartGroups(NamedTuple):
    """The groups, in one life, of some kinds of part that differ only in their sizes when new."""

    life: range
    kinds: list[int]
    first: int
    """The index of its first group among all."""
    factors: Array
    """By group: growth × usage."""
    stresses: Array
    spacings: Array
    """By group: the distance in ln speed to its neighbours, or 0."""
    posteriors: list[NewAges] | None
    """By group: its new parts, where findings weight them."""

    @property
    def part(self) -> int:
        """Its first kind of part, which stands for them all once they are fitted."""
        return self.kinds[0]

    @property
    def indices(self) -> slice:
        """Its groups among all."""
        return slice(self.first, self.first + self.factors.size)

    def follow_on(self) -> list[bool]:
        """By group: whether it is one more of the same even steps as those before it."""
        if self.factors.size < 3:
            return [False] * self.factors.size
        steps = np.diff(np.log([self.factors, self.stresses]))
        is_even = (np.abs(np.diff(steps)) < 1e-7).all(axis=0) & (self.spacings[2:] > 0)
        return [False, False, *is_even.tolist()]


class Groups(NamedTuple):
    """Every group of one pass, and its members."""

    aircraft: AircraftNodes
    parts: list[PartGroups]
    members: Records
    """`MEMBER`s, in order of group."""
    group_of: Integers
    """By member."""
    total: int
    """The count of groups."""
    dropped: float
    """The share of all parts that is in members too rare to follow."""
    likelihood: float
    """Of the findings that the solver weighs."""


class _Members(NamedTuple):
    members: Records
    group_of: Integers
    speeds: Integers
    """By group: its index among the speeds."""
    dropped: float


_ONE_MEMBER = _Members(
    np.array([(1.0, 0, 0)], MEMBER), np.zeros(1, np.int64), np.zeros(1, np.int64), 0.0
)


def groups_of(problem: Problem, resolution: Resolution) -> Groups:
    """The groups of every life and kind of part."""
    aircraft, posteriors, likelihood = findings.weighed(problem, resolution)
    latent = problem.latent(resolution).weights
    prior_speeds = scatter.speed_nodes(problem, aircraft, resolution)
    prior_members = _members(aircraft, prior_speeds, latent, None, resolution.tail)
    parts, members, group_of, count, dropped = [], [], [], 0, 0.0
    for life in problem.lives:
        for kinds in _alike_kinds(problem, life, life.start in posteriors):
            speeds, own, weighed = prior_speeds, prior_members, None
            if kinds[0] == 0 and life.start in posteriors:
                speeds, by_speed = posteriors[life.start]
                masses = np.array(for_each(NewAges.mass_by_latent, by_speed))
                own = _members(aircraft, speeds, latent, masses, resolution.tail)
                weighed = [by_speed[speed] for speed in own.speeds.tolist()]
            by_group = (
                speeds.factors[own.speeds],
                speeds.stresses[own.speeds],
                speeds.spacings[own.speeds],
            )
            parts.append(PartGroups(life, kinds, count, *by_group, weighed))
            members.append(own.members)
            group_of.append(own.group_of + count)
            count, dropped = count + own.speeds.size, dropped + own.dropped
    every_member = joined(members, MEMBER)
    return Groups(
        aircraft, parts, every_member, np.concatenate(group_of), count, dropped, likelihood
    )


def _alike_kinds(problem: Problem, life: range, has_findings: bool) -> list[list[int]]:
    """The kinds of part, in sets that grow, break and are repaired alike throughout a life."""
    plan = problem.plan
    sets: dict[Hashable, list[int]] = {}
    for part in range(len(plan.parts) if problem.has_repairs else 1):
        models = tuple(problem.models[epoch][part] for epoch in life)
        exponents = tuple(plan.epochs[epoch].parts[part].stress_exponent for epoch in life)
        # Findings give the main part speeds of its own.
        key = models, exponents, plan.successor[part].tobytes(), has_findings and part == 0
        sets.setdefault(key, []).append(part)
    return list(sets.values())


def _members(
    aircraft: AircraftNodes, speeds: SpeedNodes, latent: Array, masses: Array | None, tail: float
) -> _Members:
    """Each pair of a speed's entry and a latent score that has any weight."""
    if speeds.shares.size == latent.size == 1 and masses is None:
        return _ONE_MEMBER
    shares = speeds.shares[:, None] * latent
    weights = np.abs(shares * aircraft.weights[speeds.aircraft, None])
    if masses is not None:
        weights = weights * np.abs(masses[speeds.speed_of])
    is_kept = weights > tail / np.sqrt(weights.size)
    entry, score = is_kept.nonzero()
    members = np.empty(entry.size, MEMBER)
    members["share"], members["aircraft"], members["latent"] = (
        shares[is_kept],
        speeds.aircraft[entry],
        score,
    )
    kept_speeds, group_of = np.unique(speeds.speed_of[entry], return_inverse=True)
    return _Members(members, group_of, kept_speeds, float(weights[~is_kept].sum()))
