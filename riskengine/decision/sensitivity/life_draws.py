"""The distributions of life that a TTCS fit leaves plausible.

The time to crack size T is lognormal or Weibull. In both, ln T = μ + σ Z, where Z is standard
normal or standard smallest-extreme-value. μ is called the location here, and σ the spread. A draw
is one pair of them. docs/how-to/bands.md says how close the resulting confidence is to exact.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.text import counted
from riskengine.fitting.estimation.standard import EXTREME, NORMAL, StandardDistribution
from riskengine.model.distributions import Lognormal, Weibull
from riskengine.model.growth.curve import Curve
from riskengine.model.records.base import Array
from riskengine.model.sizes.ttcs import SPREAD_RANGE, Ttcs

# The posterior is tabulated on a grid: this many spreads, and for each, locations at these
# multiples of the peak's width from the most likely one.
_SPREADS = 201
_OFFSETS = np.linspace(-14, 14, 113)
_BISECTIONS = 30
# Values of Z are held within these, so that nothing overflows.
_SMALLEST_SCORE = -35.0
_LARGEST_SCORE = 300.0
# Beyond this many cracked or uncracked rows, near neighbours are merged at their mean.
_MOST_ROWS = 200
# A spread that is fitted to fewer cracks than this gets a warning.
_FEW_CRACKS = 5
# How far a stated life may be from the fit to its recorded findings, as a share of the spread.
_SAME_FIT = 0.01


class LifeDraws(NamedTuple):
    """Equally likely parameters of ln T, with one value for each draw."""

    locations: Array
    spreads: Array


class _LogTimes(NamedTuple):
    """Rows of findings: ln T, and the number of parts that share each value."""

    values: Array
    counts: Array


def life_draws(ttcs: Ttcs, curve: Curve, hours_per_flight: float, count: int) -> LifeDraws:
    """`count` equally likely pairs of μ and σ. They lie on a fixed lattice, so there is no seed.

    Findings give a posterior whose intervals are close to confidence intervals. An anchor's
    cracked share follows Clopper and Pearson's bounds, which hold whether its time was fixed
    beforehand or is that of the last crack.
    """
    source = ttcs.source()
    location, spread = _best_fit(ttcs, curve, hours_per_flight)
    standard = EXTREME if source.is_weibull else NORMAL
    for_spread, for_location = _lattice(count)
    locations, spreads = np.full(count, location), np.full(count, spread)
    if source.findings:
        times, sizes, counts = source.regressed_findings(curve, hours_per_flight)
        is_used = times > 0
        posterior = _LifePosterior(times[is_used], sizes[is_used] > 0, counts[is_used], standard)
        grid = np.array([spread]) if source.assumed_spread else posterior.spreads_about(spread)
        locations, spreads = posterior.draws(grid, for_spread, for_location)
    if source.anchor is not None:
        cracked, inspected = source.anchor.cracked, source.anchor.inspected
        drawn_scores = standard.score(_cracked_shares(cracked, inspected, for_location))
        best_score = standard.score(np.array([cracked / inspected]))
        # Liao Eq. 6: each life passes through its cracked share at the anchor's time.
        log_anchor_time = location + best_score * spread
        locations = log_anchor_time - drawn_scores * spreads
    return LifeDraws(locations, spreads)


def life_of(ttcs: Ttcs, location: float, spread: float) -> Lognormal | Weibull:
    """The distribution, of the kind that `ttcs` fits, with this location and spread of ln T."""
    typical_life = math.exp(min(max(location, -700.0), 700.0))  # Beyond these, exp overflows.
    if ttcs.is_weibull:
        return Weibull(shape=1 / spread, scale=typical_life)
    return Lognormal(median=typical_life, sigma=spread)


def draw_diagnostics(ttcs: Ttcs) -> Iterator[Diagnostic]:
    """What the draws leave out, or hold only roughly."""
    source = ttcs.source()
    cracks = sum(count for _, size, count in source.findings or () if size > 0)
    if source.assumed_spread:
        yield Diagnostic(
            "band-scatter-assumed",
            "The scatter of the time to crack size was assumed, and the band takes it as exact. "
            "Sweep it to see its effect.",
            ["eifs"],
        )
    elif cracks < _FEW_CRACKS:
        yield Diagnostic(
            "band-few-cracks",
            f"The scatter is fitted to only {counted(cracks, 'crack')}, so the band's confidence "
            "is approximate. Consider giving an assumed scatter beside the findings.",
            ["eifs.findings"],
        )


def _best_fit(ttcs: Ttcs, curve: Curve, hours_per_flight: float) -> tuple[float, float]:
    """μ and σ as fitted to the findings or the anchor. A stated life must agree with them."""
    source, stated = ttcs.source(), ttcs.life
    if source.life is not None:
        problem = "is a fixed distribution, with no record of the data that it was fitted to"
        fix = "give the findings or an anchor in its place, or the whole section from an EIFS fit"
        raise InputError(problem, fix, "eifs.life")
    best = source.life_distribution(curve, hours_per_flight)
    location, spread = _location_and_spread(best)
    if stated is not None:
        difference = np.abs(np.subtract(_location_and_spread(stated), (location, spread))).max()
        if type(stated) is not type(best) or difference > _SAME_FIT * spread:
            problem = "is not the fit that eifs.fitted_to gives on this case's growth curve"
            raise InputError(problem, "fit the EIFS again, with this case", "eifs.life")
    return location, spread


def _location_and_spread(life: Lognormal | Weibull) -> tuple[float, float]:
    if isinstance(life, Weibull):
        return math.log(life.scale), 1 / life.shape
    return math.log(life.median), life.sigma


def _lattice(count: int) -> tuple[Array, Array]:
    """The two coordinates of `count` points that cover the unit square evenly.

    Steps of the golden ratio spread the points. Replacing those steps by their ranks makes the
    second coordinate, like the first, take each of `count` evenly spaced values once.
    """
    even = (np.arange(count) + 0.5) / count
    golden_steps = (np.arange(count) * (math.sqrt(5) - 1) / 2 + 0.5) % 1
    ranks = np.argsort(np.argsort(golden_steps))
    return even, even[ranks]


def _cracked_shares(cracked: int, inspected: int, levels: Array) -> Array:
    """Clopper and Pearson's bounds on a share: lower at levels up to 0.5, and upper above."""
    uncracked = inspected - cracked
    lower = special.betaincinv(cracked, uncracked + 1, levels)
    upper = special.betaincinv(cracked + 1, uncracked, levels)
    return np.where(levels > 0.5, upper, lower)


def _merged_rows(times: Array, counts: Array) -> _LogTimes:
    """The rows' ln T. If there are many, those in each narrow band become one row at their mean."""
    logs = np.log(times)
    if logs.size <= _MOST_ROWS:
        return _LogTimes(logs, counts)
    # Half the edges are even in rank and half in ln T, so no band is either crowded or wide.
    even = np.linspace(0, 1, _MOST_ROWS // 2)
    edges = np.union1d(np.quantile(logs, even), logs.min() + even * np.ptp(logs))
    _, band = np.unique(edges.searchsorted(logs), return_inverse=True)
    totals = np.bincount(band, counts)
    return _LogTimes(np.bincount(band, counts * logs) / totals, totals.astype(float))


class _LifePosterior:
    """The posterior of μ and σ, given T for each crack and a lower bound for each other part."""

    def __init__(
        self,
        times: Array,
        is_cracked: NDArray[np.bool_],
        counts: Array,
        standard: StandardDistribution,
    ) -> None:
        self.cracked = _merged_rows(times[is_cracked], counts[is_cracked])
        self.uncracked = _merged_rows(times[~is_cracked], counts[~is_cracked])
        self.standard = standard
        self.cracks = float(counts[is_cracked].sum())
        self.uncracked_share = 1 - self.cracks / float(counts.sum())

    def log_density(self, location: Array, spread: Array) -> Array:
        """ln of likelihood times prior, per unit of μ and ln σ.

        With z = (ln T − μ) / σ, a crack's likelihood is f(z) / σ, and an uncracked part's is S(z).

        The prior is (√Λ / σ) ** c: c is the share uncracked, and Λ the cracks expected among
        those. A flat prior (c = 0) gives exact intervals for a complete sample. Where nearly all
        parts are uncracked (c = 1), the number of cracks is Poisson and says nothing of σ. √Λ is
        then Jeffreys' prior for that number, and 1/σ gives back the unused degree of freedom.
        """
        cracked_scores = (self.cracked.values - location[..., None]) / spread[..., None]
        uncracked_scores = (self.uncracked.values - location[..., None]) / spread[..., None]
        log_f = self.standard.density(np.minimum(cracked_scores, _LARGEST_SCORE))[0]
        log_s = self.standard.above(np.clip(uncracked_scores, _SMALLEST_SCORE, _LARGEST_SCORE))[0]
        expected_cracks = np.maximum(-np.expm1(log_s) @ self.uncracked.counts, 1e-300)
        log_prior = self.uncracked_share * (np.log(expected_cracks) / 2 - np.log(spread))
        log_likelihood = log_f @ self.cracked.counts + log_s @ self.uncracked.counts
        return log_likelihood - self.cracks * np.log(spread) + log_prior

    def peaks(self, spreads: Array) -> tuple[Array, Array]:
        """For each spread, the most likely location, and the width of the density's peak there."""
        logs = np.append(self.cracked.values, self.uncracked.values)
        low, high = logs.min() - 5 * spreads, logs.max() + 30 * spreads
        step = 0.01 * spreads / math.sqrt(self.cracks)
        # The density has one peak, so bisect on its slope. Far below the peak it is flat, since
        # the scores are held at their largest: a tie therefore counts as rising.
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            below = self.log_density(middle - step, spreads)
            above = self.log_density(middle + step, spreads)
            is_rising = above >= below
            low, high = np.where(is_rising, middle, low), np.where(is_rising, high, middle)
        # The width is the standard deviation of a normal density with the same curvature.
        second_difference = 2 * self.log_density(middle, spreads) - below - above
        return middle, step / np.sqrt(np.maximum(second_difference, 1e-6))

    def spreads_about(self, best: float) -> Array:
        """Spreads, even in their logarithm, that cover all that is plausible about the best."""
        extent = np.array([-6, 10]) / math.sqrt(max(self.cracks - 1, 1))
        low, high = np.clip(math.log(best) + extent, *np.log(SPREAD_RANGE))
        return np.exp(np.linspace(low, high, _SPREADS))

    def draws(self, spreads: Array, for_spread: Array, for_location: Array) -> LifeDraws:
        """Each draw's σ at one quantile of its marginal, and its μ at another, given that σ."""
        peaks, widths = self.peaks(spreads)
        locations = peaks[:, None] + widths[:, None] * _OFFSETS  # (spread, location)
        logs = self.log_density(locations, spreads[:, None])
        density = np.exp(logs - logs.max())
        running_by_spread = np.cumsum(density.sum(axis=1) * widths)
        rows = running_by_spread.searchsorted(for_spread * running_by_spread[-1])
        running = np.cumsum(density, axis=1) - density / 2
        drawn = [
            np.interp(quantile * running[row, -1], running[row], locations[row])
            for row, quantile in zip(rows, for_location, strict=True)
        ]
        return LifeDraws(np.array(drawn), spreads[rows])
