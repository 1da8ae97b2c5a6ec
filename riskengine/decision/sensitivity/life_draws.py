"""The lives that a TTCS fit leaves plausible: even draws of the location and scale of ln T."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.fitting.estimation.standard import EXTREME, NORMAL, StandardDistribution
from riskengine.model.base import Array
from riskengine.model.distributions import Lognormal, Weibull
from riskengine.model.growth.curve import Curve
from riskengine.model.sizes.ttcs import SPREAD_RANGE, Ttcs

_SPREADS = 201
_LARGEST_SCORE = 300.0
_OFFSETS = np.linspace(-14, 14, 113)
# Beyond this many rows of one kind, near neighbours are merged at their mean.
_MOST_ROWS = 200
_FEW_CRACKS = 5
# How far a life may be from the fit to its recorded source, as a share of the scatter.
_SAME_FIT = 0.01


def _merged(logs: Array, counts: Array) -> tuple[Array, Array]:
    if logs.size <= _MOST_ROWS:
        return logs, counts
    even = np.linspace(0, 1, _MOST_ROWS // 2)
    edges = np.union1d(np.quantile(logs, even), logs.min() + even * np.ptp(logs))
    _, group = np.unique(edges.searchsorted(logs), return_inverse=True)
    totals = np.bincount(group, counts)
    return np.bincount(group, counts * logs) / totals, totals.astype(float)


class _Sample:
    """ln T of the cracks found, and its lower bounds where none was."""

    def __init__(
        self, times: Array, cracked: NDArray[np.bool_], counts: Array, law: StandardDistribution
    ) -> None:
        self.found = _merged(np.log(times[cracked]), counts[cracked])
        self.sound = _merged(np.log(times[~cracked]), counts[~cracked])
        self.cracks, self.law = float(counts[cracked].sum()), law
        self.censored = 1 - self.cracks / float(counts.sum())

    def log_density(self, location: Array, spread: Array) -> Array:
        """ln of likelihood times prior, per unit of μ and ln σ.

        The prior is (√Λ / σ) ** c: c is the share uncracked, and Λ the cracks expected among
        those. A flat prior (c = 0) gives exact intervals for a complete sample. Where nearly all
        parts are sound (c = 1), the number of cracks is Poisson and says nothing of σ: √Λ is then
        Jeffreys' prior for that number, and 1/σ returns the degree of freedom that it did not use.
        """
        found, sound = (
            (logs - location[..., None]) / spread[..., None] for logs, _ in (self.found, self.sound)
        )
        density = self.law.density(np.minimum(found, _LARGEST_SCORE))[0]
        survival = self.law.above(np.clip(sound, -35.0, _LARGEST_SCORE))[0]
        expected = np.maximum(-np.expm1(survival) @ self.sound[1], 1e-300)
        prior = self.censored * (np.log(expected) / 2 - np.log(spread))
        likelihood = density @ self.found[1] + survival @ self.sound[1]
        return likelihood - self.cracks * np.log(spread) + prior

    def ridge(self, spreads: Array) -> tuple[Array, Array]:
        """For each spread, the most likely location and the width of the peak there."""
        logs = np.append(self.found[0], self.sound[0])
        low, high = logs.min() - 5 * spreads, logs.max() + 30 * spreads
        step = 0.01 * spreads / math.sqrt(self.cracks)
        # There is one peak in the location. Where it overflows, the peak lies above.
        for _ in range(30):
            middle = (low + high) / 2
            below, above = (self.log_density(middle + side * step, spreads) for side in (-1, 1))
            low, high = (
                np.where(above >= below, middle, low),
                np.where(above >= below, high, middle),
            )
        bend = 2 * self.log_density(middle, spreads) - below - above
        return middle, step / np.sqrt(np.maximum(bend, 1e-6))

    def spreads_about(self, spread: float) -> Array:
        """Spreads, even in their logarithm, that cover all that is plausible about the best."""
        reach = np.array([-6, 10]) / math.sqrt(max(self.cracks - 1, 1))
        low, high = np.clip(math.log(spread) + reach, *np.log(SPREAD_RANGE))
        return np.exp(np.linspace(low, high, _SPREADS))

    def draws(self, spreads: Array, first: Array, second: Array) -> tuple[Array, Array]:
        """Locations, and some of `spreads`, at two uniform numbers each, from the posterior."""
        peaks, widths = self.ridge(spreads)
        locations = peaks[:, None] + widths[:, None] * _OFFSETS
        logs = self.log_density(locations, spreads[:, None])
        density = np.exp(logs - logs.max())
        running = np.cumsum(density, axis=1) - density / 2
        masses = np.cumsum(density.sum(axis=1) * widths)
        rows = masses.searchsorted(first * masses[-1])
        drawn = [
            np.interp(share * running[row, -1], running[row], locations[row])
            for row, share in zip(rows, second, strict=True)
        ]
        return np.array(drawn), spreads[rows]


def _line(life: Lognormal | Weibull) -> tuple[float, float]:
    if isinstance(life, Weibull):
        return math.log(life.scale), 1 / life.shape
    return math.log(life.median), life.sigma


def life_draws(
    ttcs: Ttcs, curve: Curve, hours_per_flight: float, count: int
) -> tuple[Array, Array]:
    """`count` equally likely pairs of the location μ and scale σ of ln T, on a fixed lattice.

    Findings give a posterior whose intervals are close to confidence intervals. An anchor's
    cracked share follows Clopper and Pearson's bounds, which hold whether its time was fixed
    beforehand or is that of the last crack.
    """
    stated, ttcs = ttcs.life, ttcs.source()
    if ttcs.life is not None:
        fix = "give the findings or an anchor in its place, or all that `fit eifs` prints"
        raise InputError(
            "is a fixed distribution, with no record of its uncertainty", fix, "eifs.life"
        )
    best = ttcs.life_distribution(curve, hours_per_flight)
    law, (location, spread) = EXTREME if ttcs.is_weibull else NORMAL, _line(best)
    if stated is not None and (
        type(stated) is not type(best)
        or np.abs(np.subtract(_line(stated), (location, spread))).max() > _SAME_FIT * spread
    ):
        problem = "is not the fit to fitted_to along this case's growth curve"
        raise InputError(problem, "fit it again, with `riskengine fit eifs --case`", "eifs.life")
    first = (np.arange(count) + 0.5) / count
    # Steps of the golden ratio fill the square evenly; ranking them keeps each margin even too.
    second = first[np.argsort(np.argsort((np.arange(count) * (math.sqrt(5) - 1) / 2 + 0.5) % 1))]
    locations, spreads = np.full(count, location), np.full(count, spread)
    if ttcs.findings:
        times, sizes, counts = ttcs.regressed_findings(curve, hours_per_flight)
        told = times > 0
        sample = _Sample(times[told], sizes[told] > 0, counts[told], law)
        allowed = np.array([spread]) if ttcs.assumed_spread else sample.spreads_about(spread)
        locations, spreads = sample.draws(allowed, first, second)
    if (anchor := ttcs.anchor) is not None:
        sound, is_upper = anchor.inspected - anchor.cracked, second > 0.5
        shares = special.betaincinv(anchor.cracked + is_upper, sound + ~is_upper, second)
        shares = np.append(shares, anchor.cracked / anchor.inspected)
        scores = law.score(shares)
        locations = location + scores[-1] * spread - scores[:-1] * spreads  # Liao Eq. 6
    return locations, spreads


def life_of(ttcs: Ttcs, location: float, spread: float) -> Lognormal | Weibull:
    """The distribution, of the kind that `ttcs` fits, with this location and scale of ln T."""
    middle = math.exp(min(max(location, -700.0), 700.0))
    if ttcs.is_weibull:
        return Weibull(shape=1 / spread, scale=middle)
    return Lognormal(median=middle, sigma=spread)


def draw_warnings(ttcs: Ttcs) -> Iterator[Diagnostic]:
    """What the draws leave out, or hold only roughly."""
    source = ttcs.source()
    cracks = sum(count for _, size, count in source.findings or () if size > 0)
    if source.assumed_spread:
        yield Diagnostic(
            "band-scatter-assumed",
            "the scatter of the time to crack size was assumed, and the band takes it as exact. "
            "Sweep it to see its effect.",
            ["eifs"],
        )
    elif cracks < _FEW_CRACKS:
        yield Diagnostic(
            "band-few-cracks",
            f"{cracks} cracks say little about the scatter, so the band's confidence is only "
            "approximate. Consider giving an assumed sigma beside the findings.",
            ["eifs.findings"],
        )
