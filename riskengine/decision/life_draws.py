"""The lives that a TTCS fit leaves plausible: even draws of the location and scale of ln T."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from riskengine.errors import InputError
from riskengine.model.base import Array
from riskengine.model.curve import Curve
from riskengine.model.distributions import Lognormal, Weibull
from riskengine.model.ttcs import Ttcs

# The scatter of ln T that a case may have.
SPREAD_RANGE = (1e-3, 5.0)
_SPREADS = 201
_OFFSETS = np.linspace(-14, 14, 113)
# Beyond this many rows of one kind, near neighbours are merged at their mean.
_MOST_ROWS = 200


def _merged(logs: Array, counts: Array) -> tuple[Array, Array]:
    if logs.size <= _MOST_ROWS:
        return logs, counts
    even = np.linspace(0, 1, _MOST_ROWS // 2)
    edges = np.union1d(np.quantile(logs, even), logs.min() + even * np.ptp(logs))
    _, group = np.unique(edges.searchsorted(logs), return_inverse=True)
    totals = np.bincount(group, counts)
    return np.bincount(group, counts * logs) / totals, totals


class _Sample:
    """ln T of the cracks found, and its lower bounds where none was."""

    def __init__(self, times: Array, cracked: Array, counts: Array, is_weibull: bool) -> None:
        self.found = _merged(np.log(times[cracked]), counts[cracked])
        self.sound = _merged(np.log(times[~cracked]), counts[~cracked])
        self.cracks, self.is_weibull = float(counts[cracked].sum()), is_weibull

    def log_likelihood(self, location: Array, spread: Array) -> Array:
        found, sound = (
            (logs - location[..., None]) / spread[..., None] for logs, _ in (self.found, self.sound)
        )
        if self.is_weibull:
            density, survival = (
                found - np.exp(np.minimum(found, 300)),
                -np.exp(np.minimum(sound, 300)),
            )
        else:
            density, survival = -(found**2) / 2, special.log_ndtr(-sound)
        return density @ self.found[1] + survival @ self.sound[1] - self.cracks * np.log(spread)

    def ridge(self, spreads: Array) -> tuple[Array, Array]:
        """For each spread, the most likely location and the width of the peak there."""
        logs = np.append(self.found[0], self.sound[0])
        low, high = logs.min() - 5 * spreads, logs.max() + 30 * spreads
        step = 0.01 * spreads / math.sqrt(self.cracks)
        # The log-likelihood is concave in the location. Where it overflows, the peak lies above.
        for _ in range(45):
            middle = (low + high) / 2
            below, above = (self.log_likelihood(middle + side * step, spreads) for side in (-1, 1))
            low, high = (
                np.where(above >= below, middle, low),
                np.where(above >= below, high, middle),
            )
        bend = 2 * self.log_likelihood(middle, spreads) - below - above
        return middle, step / np.sqrt(np.maximum(bend, 1e-6))

    def draws(self, spread: float, first: Array, second: Array) -> tuple[Array, Array]:
        """Locations and spreads at two uniform numbers each, from L(μ, σ) dμ dσ/σ."""
        reach = np.linspace(-6, 10, _SPREADS) / math.sqrt(max(self.cracks - 1, 1))
        ends = np.clip(math.log(spread) + reach[[0, -1]], *np.log(SPREAD_RANGE))
        spreads = np.exp(np.linspace(*ends, _SPREADS))
        peaks, widths = self.ridge(spreads)
        locations = peaks[:, None] + widths[:, None] * _OFFSETS
        logs = self.log_likelihood(locations, spreads[:, None])
        density = np.exp(logs - logs.max())
        running = np.cumsum(density, axis=1) - density / 2
        masses = np.cumsum(density.sum(axis=1) * widths)
        rows = masses.searchsorted(first * masses[-1])
        drawn = [
            np.interp(share * running[row, -1], running[row], locations[row])
            for row, share in zip(rows, second, strict=True)
        ]
        return np.array(drawn), spreads[rows]


def life_draws(
    ttcs: Ttcs, curve: Curve, hours_per_flight: float, count: int
) -> tuple[Array, Array]:
    """`count` equally likely pairs of the location μ and scale σ of ln T, on a fixed lattice.

    Findings give the posterior under the prior dμ dσ/σ, whose intervals are exact confidence
    intervals for a complete sample, or one stopped at a set number of cracks. An anchor's cracked
    share has Jeffreys' posterior, Beta(cracked + ½, uncracked + ½).
    """
    if ttcs.life is not None:
        fix = "give the findings themselves, or an anchor, in place of life"
        raise InputError(
            "is a fixed distribution, with no record of its uncertainty", fix, "eifs.life"
        )
    best = ttcs.life_distribution(curve, hours_per_flight)
    is_weibull = isinstance(best, Weibull)
    if isinstance(best, Weibull):
        location, spread = math.log(best.scale), 1 / best.shape
    else:
        location, spread = math.log(best.median), best.sigma
    first = (np.arange(count) + 0.5) / count
    # Steps of the golden ratio fill the square evenly; ranking them keeps each margin even too.
    second = first[np.argsort(np.argsort((np.arange(count) * (math.sqrt(5) - 1) / 2 + 0.5) % 1))]
    locations, spreads = np.full(count, location), np.full(count, spread)
    if ttcs.findings:
        times, sizes, counts = ttcs.regressed_findings(curve, hours_per_flight)
        told = times > 0
        sample = _Sample(times[told], sizes[told] > 0, counts[told], is_weibull)
        locations, spreads = sample.draws(spread, first, second)
    if (anchor := ttcs.anchor) is not None:
        sound = anchor.inspected - anchor.cracked
        shares = special.betaincinv(anchor.cracked + 0.5, sound + 0.5, second)
        shares = np.append(shares, anchor.cracked / anchor.inspected)
        scores = np.log(-np.log1p(-shares)) if is_weibull else special.ndtri(shares)
        locations = location + scores[-1] * spread - scores[:-1] * spreads  # Liao Eq. 6
    return locations, spreads


def life_of(ttcs: Ttcs, location: float, spread: float) -> Lognormal | Weibull:
    """The distribution, of the kind that `ttcs` fits, with this location and scale of ln T."""
    middle = math.exp(min(max(location, -700.0), 700.0))
    if ttcs.fit == "weibull" or ttcs.shape is not None:
        return Weibull(shape=1 / spread, scale=middle)
    return Lognormal(median=middle, sigma=spread)
