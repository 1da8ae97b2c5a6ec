"""When corrosion starts, given the times at which it was seen, or looked for and not seen.

Seeing it at time t has the likelihood 1 if the onset is no later than t, and 0 otherwise. Not
seeing it has 1 − probability if the onset is no later than t, and 1 otherwise. So Bayes' rule
multiplies the onset's distribution by a constant between one look and the next.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import InstanceOf

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.distributions import Distribution, Fixed, Mixture, bisect_quantile
from riskengine.model.records.base import Array
from riskengine.model.service.history import CorrosionFinding

# The onset of corrosion that never starts.
NEVER = 1e18
# Findings with a lower chance than this are taken to be impossible.
_LEAST_CHANCE = 1e-25


class Look(NamedTuple):
    """A look for corrosion."""

    time: float
    """In the unit of the onset, and counted from the same moment."""
    finding: CorrosionFinding


class UpdatedOnset(Distribution):
    """The distribution `prior`, multiplied by one of `factors` up to each of `times`, and after."""

    prior: InstanceOf[Distribution]
    times: tuple[float, ...]
    factors: tuple[float, ...]

    def tails(self, x: Array) -> tuple[Array, Array]:
        below, above = np.zeros(np.shape(x)), np.zeros(np.shape(x))
        pieces = itertools.pairwise((0.0, *self.times, 1e300))
        for (low, high), factor in zip(pieces, self.factors, strict=True):
            within = np.clip(x, low, high)
            below += factor * self._between(np.full(np.shape(x), low), within)
            above += factor * self._between(within, np.full(np.shape(x), high))
        return below, above

    def _between(self, low: Array, high: Array) -> Array:
        """The prior's continuous probability between two times, from its more accurate tail."""
        (below_low, above_low), (below_high, above_high) = map(self.prior.tails, (low, high))
        return np.where(below_high < above_low, below_high - below_low, above_low - above_high)

    def atoms(self) -> list[tuple[float, float]]:
        factors = [self.factors[np.searchsorted(self.times, at)] for at, _ in self.prior.atoms()]
        pairs = zip(self.prior.atoms(), factors, strict=True)
        return [(at, factor * chance) for (at, chance), factor in pairs if factor]

    def from_score(self, z: ArrayLike) -> Array:
        return bisect_quantile(self, z, np.zeros(np.shape(z)), np.full(np.shape(z), NEVER))

    def landmarks(self, scores: Array) -> Array:
        marks = self.prior.landmarks(scores)
        return np.append(marks, self.times) if marks.size else marks


def onset_or_never(onset: Distribution, probability: float) -> Distribution:
    """The time until corrosion starts, counting the parts in which it never does."""
    if probability == 1:
        return onset
    return Mixture(weights=(probability, 1 - probability), components=(onset, Fixed(value=NEVER)))


def updated_onset(prior: Distribution, looks: Sequence[Look]) -> Distribution:
    """The time until corrosion starts on one part, given the looks at that part."""
    if not looks:
        return prior
    times = sorted({look.time for look in looks})
    likelihoods = [
        math.prod(look.finding.likelihood(has_started=look.time >= end) for look in looks)
        for end in (*times, math.inf)
    ]
    unscaled = UpdatedOnset(prior=prior, times=times, factors=likelihoods)
    chance = float(unscaled.sf(-1.0))
    if not chance > _LEAST_CHANCE:
        raise InputError(
            "no onset of corrosion can explain these findings",
            f"check their times, and the onset and probability in {section('[corrosion]')}",
            "history.corrosion",
        )
    return UpdatedOnset(prior=prior, times=times, factors=[each / chance for each in likelihoods])
