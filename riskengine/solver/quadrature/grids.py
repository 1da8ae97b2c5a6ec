"""The grids of the quadrature: how far they reach, where they are cut, and the toughness lanes."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.base import Array
from riskengine.model.distributions import Distribution, Weibull


class Reach(NamedTuple):
    """How far into the tails a run goes, in normal scores, and what it may treat as nothing."""

    score: float
    toughest_score: float
    floor: float
    few_survivors: float

    @property
    def lost(self) -> float:
        """A bound on the probability beyond `score`, over all the random inputs."""
        return 4 * math.erfc(self.score / math.sqrt(2)) / 2

    @property
    def lost_tough(self) -> float:
        """A bound on the probability of a toughness above the last lane."""
        return math.erfc(self.toughest_score / math.sqrt(2)) / 2


# Each is tried in turn. The last is for when the few parts that survive decide the answer.
REACHES = (
    Reach(score=10.0, toughest_score=5.5, floor=1e-16, few_survivors=1e-3),
    Reach(score=10.0, toughest_score=10.0, floor=1e-16, few_survivors=1e-12),
    Reach(score=14.0, toughest_score=14.0, floor=1e-34, few_survivors=1e-30),
)


def _scores_by_e_folds(deepest: float, first_step: float, growth: float) -> Array:
    """Normal scores from 0 up, whose tails shrink by `first_step` e-folds, then by more."""
    logs = [math.log(0.5)]
    while logs[-1] > special.log_ndtr(-deepest):
        logs.append(logs[-1] - first_step - growth * logs[-1] ** 2)
    return -special.ndtri_exp(logs)


@functools.cache
def size_scores(reach: Reach) -> Array:
    """Where a size distribution is cut into cells: most finely in its upper tail."""
    lower = _scores_by_e_folds(reach.score, 1.2, 0.02)
    return np.concatenate((-lower[:0:-1], _scores_by_e_folds(reach.score, 1.2, 0.0008)))


POD_SCORES = np.concatenate(
    (-_scores_by_e_folds(6.0, 1.2, 0.04)[:0:-1], _scores_by_e_folds(10.0, 1.0, 0.004))
)


@functools.cache
def _lane_scores(is_weibull: bool, level: int, reach: Reach) -> tuple[Array, Array]:
    # The rule converges so fast that the coarsest level need not be twice as coarse.
    step = min(0.5**level, 0.8)
    if is_weibull:
        # Even steps in the normal score would stride across a Weibull's long lower tail.
        first, last = np.log(-special.log_ndtr([reach.score, -reach.toughest_score]))
        logs = np.arange(last, first - 0.75, -0.75 * step)[::-1]
        scores, density = -special.ndtri_exp(-np.exp(logs)), np.exp(logs - np.exp(logs))
    else:
        scores = np.arange(-reach.score, reach.toughest_score + 0.3 * step, step)
        density = np.exp(-(scores**2) / 2)
    return scores, density / density.sum()


def lanes(
    toughness: Distribution | None, factor: float, level: int, reach: Reach
) -> tuple[Array, Array]:
    """Toughness values and their weights, by the trapezoid rule."""
    if toughness is None:
        return np.ones(1), np.ones(1)
    if atoms := toughness.atoms():
        return np.array([atoms[0][0] * factor]), np.ones(1)
    scores, weights = _lane_scores(isinstance(toughness, Weibull), level, reach)
    return np.maximum(toughness.from_score(scores) * factor, 1e-300), weights
