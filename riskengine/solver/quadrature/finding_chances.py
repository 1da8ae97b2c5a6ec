"""How likely each finding was, given those before it."""

from __future__ import annotations

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.quadrature import scatter
from riskengine.solver.quadrature.findings import speed_ranges, speed_weights
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.profiles import Profile
from riskengine.solver.quadrature.resolution import Resolution
from riskengine.solver.quadrature.scatter import SpeedRange
from riskengine.solver.quadrature.weigher import (
    Speed,
    Weigher,
    speeds_of,
)

# Leaving out speeds with under this share of the largest weight can only make a finding seem less
# likely, and only one that is about this unlikely already.
_RULED_OUT = 1e-14


def outcome_chances(problem: Problem, resolution: Resolution) -> list[float]:
    """Each finding's chance given those before it: of nothing found, or of a size as large."""
    narrowest = min(each.width for each in [scatter.ANY_SPEED, *speed_ranges(problem).values()])
    aircraft = scatter.aircraft_nodes(problem, resolution, narrowest)
    weights, chances = aircraft.weights, []
    for life in problem.lives:
        weigher = Weigher(problem, life, resolution)
        if not weigher.findings:
            continue
        speeds = scatter.speed_nodes(problem, aircraft, resolution, within=SpeedRange(narrowest))
        as_large = [
            weigher.likelihood(finding, as_large=True) if finding.observation.finding.size else None
            for finding in weigher.findings
        ]
        shares = speed_weights(aircraft._replace(weights=weights), speeds)
        by_speed = _running_chances(weigher, as_large, speeds_of(speeds), shares)
        means = np.zeros((weights.size, *by_speed.shape[1:]))
        np.add.at(means, speeds.aircraft, speeds.shares[:, None, None] * by_speed[speeds.speed_of])
        so_far, outcomes = np.tensordot(weights, means, 1).T
        observations = (finding.observation for finding in weigher.findings)
        done = [each.finding.probability if each.is_found else 1.0 for each in observations]
        chances += np.clip(outcomes[1:] * done / np.maximum(so_far[:-1], 1e-300), 0.0, 1.0).tolist()
        weights = weights * means[:, -1, 0] / max(so_far[-1], 1e-300)
    return chances


def _running_chances(
    weigher: Weigher, as_large: list[Profile | None], speeds: list[Speed], weights: Array
) -> Array:
    """By speed and count of findings: their likelihood, and that if the last size is a lower bound.

    A speed is followed no further once the findings so far have all but ruled it out.
    """
    chances = np.zeros((len(speeds), len(as_large) + 1, 2))
    chances[:, 0] = 1.0
    by_speed = dict.fromkeys(range(len(speeds)), weigher.prior)
    for index, larger in enumerate(as_large):
        for row, before in by_speed.items():
            parts = weigher.times(before, index, weigher.likelihoods[index], speeds[row])
            outcome = parts if larger is None else weigher.times(before, index, larger, speeds[row])
            chances[row, index + 1] = weigher.total(parts), weigher.total(outcome)
            by_speed[row] = parts
        left = np.abs(weights * chances[:, index + 1, 0])
        by_speed = {
            row: own for row, own in by_speed.items() if left[row] > _RULED_OUT * left.max()
        }
    return chances
