"""The branches of a distribution: the ranges of normal score that must each be sampled apart.

Samples that follow one branch never lead to another. So a point mass has its own, and so has what
lies past a cliff, where the value leaps: a rare component of a mixture, or the last row of a table.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.distributions import Distribution
from riskengine.solver.sampling.tables import LAST_SCORE, Quantiles, score_of

# Of many point masses, these many of the heaviest and of the largest get their own branch.
_HEAVIEST, _LARGEST = 6, 2
_MOST_CLIFFS = 3
# At a cliff, ln value rises this many times as far over the next stretch of score as over the last.
_CLIFF, _STRETCH = 4.0, 0.25
# A branch that starts above this score is rare.
_RARE = 1.5


class Branch(NamedTuple):
    """The scores from `low` to `high`. If it `is_level`, they all have one value."""

    low: float = -LAST_SCORE
    high: float = LAST_SCORE
    is_level: bool = False

    @property
    def middle(self) -> float:
        """A score inside it."""
        return (self.low + self.high) / 2

    @property
    def share(self) -> float:
        """Its probability."""
        sign = -1.0 if self.middle > 0 else 1.0
        return float(abs(special.ndtr(sign * self.high) - special.ndtr(sign * self.low)))

    @property
    def is_whole(self) -> bool:
        """Whether it holds every score."""
        return self.low <= -LAST_SCORE and self.high >= LAST_SCORE


CERTAIN = Branch(is_level=True)


def is_random(distribution: Distribution | None) -> bool:
    """Whether it can take more than one value."""
    if distribution is None:
        return False
    atoms = distribution.atoms()
    has_spread = distribution.tails(np.zeros(1))[1][0] > 0
    return len({at for at, _ in atoms}) > 1 or bool(has_spread)


def _point_masses(distribution: Distribution) -> list[Branch]:
    atoms = distribution.atoms()
    chosen = sorted(atoms, key=lambda atom: -atom[1])[:_HEAVIEST] + sorted(atoms)[-_LARGEST:]
    values = np.unique([at for at, _ in chosen])
    lows = np.where(values > 0, score_of(distribution, np.nextafter(values, 0)), -LAST_SCORE)
    ranges = zip(lows.tolist(), score_of(distribution, values).tolist(), strict=True)
    return [Branch(low, high, True) for low, high in ranges if high > low]


def _cliffs(quantiles: Quantiles, edges: list[float]) -> list[float]:
    """The scores of the highest cliffs that are not at one of `edges` already."""
    starts = np.arange(-3.0, 11.0, _STRETCH / 4)
    before, after = np.diff(quantiles.log_value(starts + _STRETCH * np.c_[[-1, 0, 1]]), axis=0)
    steep = np.flatnonzero(after > _CLIFF * before + 1e-3)
    found: list[float] = []
    for start in starts[steep[np.argsort(-after[steep])]].tolist():
        is_new = all(abs(start + _STRETCH / 2 - edge) > _STRETCH for edge in edges + found)
        if is_new and len(found) < _MOST_CLIFFS:
            # The edge goes where the value has made half of its leap.
            halfway = quantiles.log_value(np.array([start, start + _STRETCH])).mean()
            found.append(float(quantiles.score(halfway)))
    return found


def between(edges: list[float]) -> list[Branch]:
    """The branches that some scores divide all scores into."""
    ends = sorted({-LAST_SCORE, *edges, LAST_SCORE})
    return [Branch(low, high) for low, high in itertools.pairwise(ends)]


def branches_of(quantiles: Quantiles) -> list[Branch]:
    """Branches that together cover a distribution once, in rising order."""
    distribution = quantiles.distribution
    if distribution is None or not is_random(distribution):
        return [CERTAIN]
    points = {each[:2]: each for each in _point_masses(distribution)}
    edges = [edge for ends in points for edge in ends]
    pieces = between(edges + _cliffs(quantiles, edges))
    # Rounding leaves slivers between neighbouring point masses.
    return [points.get(b[:2], b) for b in pieces if b[:2] in points or b.high - b.low > 1e-13]


def rare_edges(branches: list[Branch]) -> list[float]:
    """The scores at which the rare ones start."""
    return [each.low for each in branches if each.low > _RARE]
