"""Wander: a crack's rate varies along its path, so its past tells only part of its future.

In t flights a crack grows as far as it would in N(t) flights at its lasting rate. N is its *clock*,
and is counted in *steady flights*. The clock is an inverse Gaussian process: it never runs
backwards, its steps over separate times are independent, and

    E[N(t)] = t,    Var[N(t)] = θ t.

`scatter.wander` is the coefficient of variation of N over the time T in which the master curve
grows from a fifth of its last size to that size. So θ = wander² T. See docs/theory/wander.md.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.epochs import Epoch, Sections, part_field
from riskengine.model.records.base import Array


def has_wander(case: Sections) -> bool:
    """Whether the case gives a wander above 0."""
    return bool(case.scatter and case.scatter.wander)


def wander_flights(case: Sections, epoch: Epoch) -> float:
    """θ in an epoch, in flights, for the main part at the median of each lasting factor."""
    scatter, part = case.scatter, epoch.parts[0]
    if scatter is None or not scatter.wander:
        return 0.0
    medians = {key: float(each.from_score([0.0])[0]) for key, each in scatter.factors().items()}
    medians["stress"] = medians.get("stress", 1.0) ** part.stress_exponent
    return scatter.wander**2 * part.curve.fivefold_time() / math.prod(medians.values())


def check_wander(epochs: Sequence[Epoch]) -> None:
    """Refuse wander where there is no growth for it to act on."""
    field = "scatter.wander"
    for epoch in epochs:
        for index, part in enumerate(epoch.parts):
            if not part.curve.grows:
                where = part_field(epoch.field, index) or section("[growth]")
                problem = f"varies the rate of growth, but under {where} cracks do not grow"
                raise InputError(problem, "remove the wander, or give a rate above 0", field)


class _Tails(NamedTuple):
    """The distribution of the clock N at some readings y. Each side keeps its own digits."""

    below: Array
    """P(N ≤ y)."""
    above: Array
    """P(N > y)."""
    short: Array
    """E[max(y − N, 0)]."""
    beyond: Array
    """E[max(N − y, 0)]."""


class CrackClock(NamedTuple):
    """The clock of a wandering crack. Its methods broadcast, with edges along the last axis."""

    theta: float
    """θ: the variance of the clock for each flight flown, in flights."""

    def from_score(self, flights: ArrayLike, score: ArrayLike) -> Array:
        """The reading y for which (y − t) / √(θ y) is `score`, which is nearly its normal score."""
        half = np.asarray(score) * math.sqrt(self.theta) / 2
        root = np.sqrt(half**2 + flights) + np.abs(half)
        return np.asarray(np.where(half >= 0, root, flights / np.maximum(root, 1e-300)) ** 2)

    def _tails(self, flights: ArrayLike, readings: Array) -> _Tails:
        t, y = np.asarray(flights, dtype=float), np.maximum(readings, 1e-200)
        spread = np.sqrt(self.theta * y)
        score = (y - t) / spread
        # The distribution's second term, exp(2t/θ) Φ(−(y + t) / √(θ y)), free of overflow.
        second = special.erfcx((y + t) / spread / math.sqrt(2)) * np.exp(-(score**2) / 2) / 2
        lower, upper = special.ndtr(score), special.ndtr(-score)
        return _Tails(
            below=np.where(readings > 0, lower + second, 0.0),
            above=np.where(readings > 0, upper - second, 1.0),
            short=(y - t) * lower + (t + y) * second,
            beyond=(t - y) * upper + (t + y) * second,
        )

    def reached(self, flights: ArrayLike, edges: Array) -> Array:
        """The chance that the clock lies between successive `edges`, after so many flights."""
        tails = self._tails(flights, edges)
        return _between(tails.below, tails.above)

    def rounded(self, flights: int, edges: Array) -> Array:
        """The chance that the clock, rounded up or down at random so as to keep its mean, is at
        least each of the whole numbers `edges`, and below the next."""
        low, high = self._tails(flights, edges - 1), self._tails(flights, edges)
        below = np.where(edges > 0, high.short - low.short, 0.0)
        return _between(below, np.where(edges > 0, low.beyond - high.beyond, 1.0))

    def passed(self, flight: ArrayLike, edges: Array) -> Array:
        """The mean length of clock, between successive `edges`, that passes during one flight.

        The lengths sum to 1. A flight's risk is the mean of the steady flights' risks by them.
        """
        before, after = self._tails(np.asarray(flight) - 1, edges), self._tails(flight, edges)
        return _between(before.short - after.short, after.beyond - before.beyond)


def _between(below: Array, above: Array) -> Array:
    """Masses between successive edges, each from whichever tail is the smaller there."""
    is_low = below[..., 1:] < above[..., :-1]
    return np.maximum(np.where(is_low, np.diff(below), -np.diff(above)), 0.0)
