"""A size distribution reweighted by a likelihood: Bayes' rule, accurate in both tails.

The range of sizes is cut into cells, and each cell's mass is ∫ L dF over it. Cells are halved until
that integral has converged. Masses are summed from each end, so that a tail of 1e-30 is as accurate
as the middle. The prior's point masses are reweighted exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ConfigDict, SkipValidation

from riskengine.model.distributions import Distribution, normal_tails
from riskengine.model.records.base import Array

Likelihood = Callable[[Array], Array]

# The prior is outlined to where its tails underflow: a finding may lie far out in one.
DEEP_SCORES = np.concatenate((np.arange(-37.0, -8), np.arange(-8, 12, 0.25), np.arange(12.0, 38)))
_SMALLEST, _LARGEST = 1e-300, 1e100
# A cell is halved until its error is below this share of its mass. A cell that holds very little
# need only be accurate beside the tail beyond it, or beside the whole: these shares of each.
_TOLERANCE = 1e-6
_SHARE_OF_TAIL = 1e-2
_SHARE_OF_WHOLE = 1e-60
_MOST_HALVINGS = 40
_MOST_CELLS = 200_000
_EIGHTHS = np.linspace(0, 1, 9)
_SECANT_STEPS = 5


def _integrals(
    prior: Distribution, likelihood: Likelihood, low: Array, high: Array
) -> tuple[Array, Array]:
    """∫ L dF over each cell from `low` to `high`, and an estimate of its error.

    A cell is cut into 1, 2 and 4 equal parts in ln size. Each part gives its exact prior mass times
    L at its middle. Romberg's extrapolation then combines those three midpoint sums.
    """
    if not low.size:
        return low, low
    # Nine points in each cell: the even ones bound its quarters; the odd ones are their middles.
    points = low[:, None] * np.exp(np.log(high / low)[:, None] * _EIGHTHS)
    points[:, -1] = high
    # All the edges go in one call. The fifth mass of each cell spans the gap to the next: drop it.
    quarters = np.append(prior.masses(points[:, ::2].ravel()), 0.0).reshape(-1, 5)[:, :4]
    quarters = np.maximum(quarters, 0.0)
    values = likelihood(points[:, 1:-1].ravel()).reshape(-1, 7)
    in_one = quarters.sum(axis=1) * values[:, 3]
    in_two = ((quarters[:, ::2] + quarters[:, 1::2]) * values[:, 1::4]).sum(axis=1)
    in_four = (quarters * values[:, ::2]).sum(axis=1)
    coarse, fine = (4 * in_two - in_one) / 3, (4 * in_four - in_two) / 3
    # Extrapolation assumes a smooth cell. One that holds a step must not turn negative.
    best = np.clip((16 * fine - coarse) / 15, in_four / 2, 2 * in_four)
    return best, np.maximum(np.abs(fine - coarse), 1e-4 * np.abs(in_four - in_two))


class _Cells(NamedTuple):
    """Cells of size in rising order, with a value for each. A point mass is a cell of no width."""

    low: Array
    """Its smallest size."""
    high: Array
    """Its largest size."""
    mass: Array
    """The probability in it."""
    before: Array
    """The probability in all the cells below it."""
    after: Array
    """The probability in all the cells above it."""

    @classmethod
    def of(cls, low: Array, high: Array, mass: Array) -> _Cells:
        before = np.concatenate(([0.0], np.cumsum(mass)[:-1]))
        return cls(low, high, mass, before, np.append(np.cumsum(mass[::-1])[-2::-1], 0.0))

    def locate(self, scores: Array) -> tuple[NDArray[np.intp], Array]:
        """The cell that holds each quantile, and the share of its mass below the quantile."""
        below, above = (tail * self.mass.sum() for tail in normal_tails(scores))
        # A low quantile is found from the mass below it, and a high one from the mass above.
        held = np.flatnonzero(self.mass > 0)
        rising = (self.before + self.mass)[held].searchsorted(below)
        falling = (-self.after[held]).searchsorted(-above)
        cell = held[np.minimum(np.where(scores < 0, rising, falling), held.size - 1)]
        mass = self.mass[cell]
        passed = np.where(scores < 0, below - self.before[cell], mass - (above - self.after[cell]))
        return cell, np.clip(passed, 0.0, mass) / mass


def _refined(prior: Distribution, likelihood: Likelihood, edges: Array) -> _Cells:
    """The cells between `edges`, halved in ln size until each one's mass has converged."""
    low, high = edges[:-1], edges[1:]
    mass, error = _integrals(prior, likelihood, low, high)
    for _ in range(_MOST_HALVINGS):
        cells = _Cells.of(low, high, mass)
        tail = np.minimum(cells.before, cells.after)
        scale = mass + _SHARE_OF_TAIL * tail + _SHARE_OF_WHOLE * mass.sum()
        rough = (error > _TOLERANCE * scale) & (high > low * (1 + 1e-11))
        if not rough.any() or low.size > _MOST_CELLS:
            break
        middle = np.sqrt(low[rough]) * np.sqrt(high[rough])
        halves = np.append(low[rough], middle), np.append(middle, high[rough])
        fresh = (*halves, *_integrals(prior, likelihood, *halves))
        order = np.argsort(np.append(low[~rough], halves[0]))
        low, high, mass, error = (
            np.append(old[~rough], new)[order]
            for old, new in zip((low, high, mass, error), fresh, strict=True)
        )
    return _Cells.of(low, high, mass)


class Posterior(Distribution):
    """dF(a) ∝ L(a) dF_prior(a). Build one with `of`."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    prior: SkipValidation[Distribution]
    likelihood: SkipValidation[Likelihood]
    """L, as a function of the size."""
    evidence: float
    """The normalising constant: the prior mean of L. If it is 0, so is every mass."""
    corners: SkipValidation[Array]
    """The sizes at which L steps."""
    points: SkipValidation[tuple[tuple[float, float], ...]]
    """The point masses, as (size, probability)."""
    cells: SkipValidation[_Cells]
    """The continuous part."""

    @classmethod
    def of(
        cls, prior: Distribution, likelihood: Likelihood, outline: Array, corners: Array
    ) -> Posterior:
        """The posterior of `prior`.

        `outline` are sizes close enough together to show every rise and fall of the likelihood,
        and `corners` are the sizes at which it steps. Both become edges of cells.
        """
        at, chances = np.array(prior.atoms(), dtype=float).reshape(-1, 2).T
        with np.errstate(over="ignore"):
            marks = np.concatenate((prior.landmarks(DEEP_SCORES), outline, corners, at))
        edges = np.unique(np.clip(np.append(marks, (0.0, np.inf)), _SMALLEST, _LARGEST))
        # No cell may span so much that the ratio of its ends overflows.
        edges = np.union1d(edges, [1e-200, 1e-100, 1e-50, 1e-20, 1.0, 1e20])
        cells = _refined(prior, likelihood, edges)
        # What lies beyond the cells is as good as a point mass at either end.
        below, above = prior.tails(np.array([_SMALLEST, _LARGEST]))
        for size, chance in ((_SMALLEST, below[0]), (_LARGEST, above[1])):
            if chance > 1e-30:
                at, chances = np.append(at, size), np.append(chances, chance)
        chances = chances * likelihood(at)
        evidence = float(cells.mass.sum() + chances.sum())
        total = evidence or 1.0
        points = zip(at.tolist(), (chances / total).tolist(), strict=True)
        return cls(
            prior=prior,
            likelihood=likelihood,
            evidence=evidence,
            corners=corners,
            points=tuple((size, share) for size, share in points if share > 0),
            cells=_Cells.of(cells.low, cells.high, cells.mass / total),
        )

    def atoms(self) -> list[tuple[float, float]]:
        return list(self.points)

    def _shares(self, low: Array, x: Array, high: Array) -> tuple[Array, Array]:
        """The shares of each cell's mass that lie below and above `x`."""
        left = _integrals(self.prior, self.likelihood, low, x)[0]
        right = _integrals(self.prior, self.likelihood, x, high)[0]
        whole = np.where(left + right > 0, left + right, 1.0)
        return left / whole, right / whole

    def tails(self, x: Array) -> tuple[Array, Array]:
        cells, sizes = self.cells, np.clip(np.ravel(x), _SMALLEST, _LARGEST)
        cell = cells.low.searchsorted(sizes, side="right") - 1
        left, right = self._shares(cells.low[cell], sizes, cells.high[cell])
        below = cells.before[cell] + left * cells.mass[cell]
        above = cells.after[cell] + right * cells.mass[cell]
        return below.reshape(np.shape(x)), above.reshape(np.shape(x))

    def from_score(self, z: ArrayLike) -> Array:
        at, shares = np.array(self.points, dtype=float).reshape(-1, 2).T
        own = self.cells
        low, high = np.append(own.low, at), np.append(own.high, at)
        order = np.lexsort((high, low))
        cells = _Cells.of(low[order], high[order], np.append(own.mass, shares)[order])
        cell, wanted = cells.locate(np.ravel(np.asarray(z, dtype=float)))
        sizes = cells.low[cell]
        spread = np.flatnonzero(cells.high[cell] > sizes)
        if spread.size:
            ends = sizes[spread], cells.high[cell][spread]
            sizes[spread] = self._within(*ends, wanted[spread])
        return sizes.reshape(np.shape(z))

    def _within(self, low: Array, high: Array, wanted: Array) -> Array:
        """Where each cell reaches the `wanted` share of its mass, by the secant rule."""
        span = np.log(high / low)
        # A place runs from 0 to 1 across its cell, in ln size. The secant starts from the farther
        # end, where the share is known to equal the place.
        place = wanted
        last = last_share = np.where(wanted < 0.5, 1.0, 0.0)
        for _ in range(_SECANT_STEPS):
            share = self._shares(low, np.minimum(low * np.exp(span * place), high), high)[0]
            rise = share - last_share
            is_flat = np.abs(rise) < 1e-13
            step = (wanted - share) * (place - last) / np.where(is_flat, np.inf, rise)
            last, last_share, place = place, share, np.clip(place + step, 0.0, 1.0)
        return np.minimum(low * np.exp(span * place), high)

    def landmarks(self, scores: Array) -> Array:
        cells = self.cells
        if not cells.mass.any() or not np.size(scores):
            return np.empty(0)
        cell, share = cells.locate(np.asarray(scores, dtype=float))
        quantiles = cells.low[cell] * (cells.high[cell] / cells.low[cell]) ** share
        others = np.concatenate((self.prior.landmarks(scores), self.corners))
        # The cell that holds the last quantile may end at a step, with no mass beyond.
        first, last = cells.low[cell].min(), cells.high[cell].max()
        return np.concatenate((quantiles, others[(others >= first) & (others <= last)]))
