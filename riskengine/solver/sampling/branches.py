"""The branches of a distribution: the ranges of normal score that must each be sampled apart.

A proposal adapts by small steps, so it never finds risk that lies beyond a gap. Each point mass is
therefore a branch of its own. So is whatever lies past a *cliff*, a score at which the value leaps,
as it does at a rare component of a mixture or at the last row of a table.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.distributions import Distribution
from riskengine.solver.sampling.tables import LAST_SCORE, Quantiles, score_of

# Of many point masses, this many of the heaviest and of the largest get their own branch.
_HEAVIEST, _LARGEST = 6, 2
_MOST_CLIFFS = 3
# At a cliff, ln value rises this many times as far over the next stretch of score as over the last.
_CLIFF, _STRETCH = 4.0, 0.25
# A branch that starts above this score is rare.
_RARE = 1.5


class Branch(NamedTuple):
    """The scores from `low` to `high`. If it `is_constant`, they all have one value."""

    low: float = -LAST_SCORE
    high: float = LAST_SCORE
    is_constant: bool = False

    @property
    def middle(self) -> float:
        """A score inside it."""
        return (self.low + self.high) / 2

    @property
    def share(self) -> float:
        """Its probability."""
        # It is measured from the nearer tail, so that a tiny share keeps its digits.
        sign = -1.0 if self.middle > 0 else 1.0
        return float(abs(special.ndtr(sign * self.high) - special.ndtr(sign * self.low)))

    @property
    def is_whole(self) -> bool:
        """Whether it holds every score."""
        return self.low <= -LAST_SCORE and self.high >= LAST_SCORE


# The one branch of an input that is not random.
CERTAIN = Branch(is_constant=True)


def is_random(distribution: Distribution | None) -> bool:
    """Whether it can take more than one value."""
    if distribution is None:
        return False
    atoms = distribution.atoms()
    has_spread = distribution.tails(np.zeros(1))[1][0] > 0
    return len({at for at, _ in atoms}) > 1 or bool(has_spread)


def _point_masses(distribution: Distribution) -> list[Branch]:
    """The branches of the point masses that get their own. An atom is (value, probability)."""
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
    point_masses = {(each.low, each.high): each for each in _point_masses(distribution)}
    edges = list(itertools.chain.from_iterable(point_masses))
    branches = []
    for piece in between(edges + _cliffs(quantiles, edges)):
        if (piece.low, piece.high) in point_masses:
            branches.append(point_masses[piece.low, piece.high])
        elif piece.high - piece.low > 1e-13:  # Rounding leaves slivers between point masses.
            branches.append(piece)
    return branches


def rare_edges(branches: list[Branch]) -> list[float]:
    """The scores at which the rare branches start."""
    return [each.low for each in branches if each.low > _RARE]
