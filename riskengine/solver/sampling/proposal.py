"""The proposal of one stratum: the density that its scores are drawn from, and how that adapts.

One score, the lever, is drawn from a histogram. The others are drawn from normal densities whose
means and spreads adapt. The proposal is a mixture of two such densities, its *channels*:

- The *free* channel has a histogram of the lever's score z itself. It finds the parts that a rare
  load breaks.
- The *anchored* channel has a histogram of asinh((z − anchor) / width), where the anchor is the
  score that fails on exactly this flight. It finds the parts that reach failure on this flight.
  They are a sliver of the population, whose place moves with every other score.

A sample's weight is its true density, the standard normal one, over that of the whole mixture.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.kernels.layout import BIN_WIDTH, BINS, CRACKS, REACH
from riskengine.solver.sampling.strata import NO_LEVER, BranchMix

FREE, ANCHORED = 0, 1

BIN_CENTRES = BIN_WIDTH * (np.arange(BINS) + 0.5) - REACH
# This share of each density stays wide however the rest adapts, so that no weight can be huge.
_DEFENSIVE = 0.1
_WIDE_SD, _WIDEST_SD = 2.0, 3.0
# Each channel keeps at least this share of the samples.
_LEAST_CHANNEL = 0.15
# The trial samples in each round of the search for a starting point.
_TRIALS = 120


def normalised(weights: Array) -> Array:
    """The weights, as shares of their sum along the last axis."""
    return weights / weights.sum(axis=-1, keepdims=True)


# By channel and bin: the wide histograms that a proposal starts from.
_BROAD = normalised(
    np.exp(-((BIN_CENTRES - [[1.5], [-2.0]]) ** 2) / (2 * np.array([[3.0], [5.0]]) ** 2))
)
# The squared distances between bins.
_DISTANCES = np.arange(1 - BINS, BINS) ** 2.0


def blurred(histogram: Array, bins: float) -> Array:
    """Each bin's weight, spread over its neighbours as a normal density."""
    bell = np.exp(-np.minimum(_DISTANCES / (2 * bins**2), 200.0))
    kept = np.convolve(np.ones(BINS), bell, "valid")
    return np.convolve(histogram / kept, bell, "valid")


class TrainingSamples(NamedTuple):
    """What a proposal needs to know of its own samples, in order to adapt."""

    scores: Array
    """By sample and column: the scores that were drawn, but for the lever's."""
    bins: Integers
    """By channel and sample: the bin of the histogram that the lever's score falls in."""
    credit: Array
    """By channel and sample: the channel's share of the proposal's density there."""
    anchor: Array
    """By sample."""

    @classmethod
    def joined(cls, pieces: Sequence[TrainingSamples]) -> TrainingSamples:
        """The samples of several batches, as one."""
        return cls(
            scores=np.vstack([piece.scores for piece in pieces]),
            bins=np.hstack([piece.bins for piece in pieces]),
            credit=np.hstack([piece.credit for piece in pieces]),
            anchor=np.hstack([piece.anchor for piece in pieces]),
        )


class Proposal:
    """The density that one stratum's scores are drawn from."""

    columns: Integers
    """The scores that are drawn, but for the lever."""
    channels: Array
    """The chance of drawing from each channel."""
    means: Array
    """By channel and column: the mean of the normal density."""
    sds: Array
    """By channel and column: its standard deviation."""
    histograms: Array
    """By channel and bin: the chances of the lever's score."""
    start: float
    """The lever's score from which the search for an anchor starts."""

    def __init__(self, mix: BranchMix, is_anchored: bool) -> None:
        self.lever, self.size = mix.lever, mix.varied.size
        self.is_anchored = is_anchored and mix.lever != NO_LEVER
        self.columns = np.flatnonzero(mix.varied & (np.arange(mix.varied.size) != mix.lever))
        # In a long row, only the lead's near neighbours are worth searching widely.
        self.is_key = (self.columns < CRACKS + 2) | (self.columns == mix.varied.size - 1)
        self.wide = np.where(self.is_key, _WIDE_SD, 1.0)
        self.channels = np.array([0.4, 0.6] if self.is_anchored else [1.0, 0.0])
        self.means = np.zeros((2, self.columns.size))
        self.sds = np.tile(self.wide**0.75, (2, 1))
        self.histograms = _BROAD.copy()
        self.start, self.has_learnt = 2.0, False

    def aim(
        self, rng: np.random.Generator, anchor_of: Callable[[Array], Array], channel: int
    ) -> None:
        """Start a channel near the likeliest scores that fail.

        For the anchored channel, they fail on this very flight. For the free one, by this flight.
        Where failure needs two rare scores at once, as for a pair of cracks, weights alone would
        never lead there: nothing on the way is any riskier.
        """
        mean, sd = np.where(self.is_key, 1.0, 0.0), np.where(self.is_key, 4.0, 0.0)
        for _ in range(3):
            rest = mean + sd * rng.standard_normal((_TRIALS, mean.size))
            scores = np.zeros((_TRIALS, self.size))
            scores[:, self.columns], scores[:, self.lever] = rest, self.start
            anchor = np.maximum(anchor_of(scores), 0.0 if channel == FREE else -REACH)
            # The likeliest failures are those nearest the origin. Keep the best tenth.
            best = np.argsort(anchor**2 + (rest**2).sum(axis=1))[: _TRIALS // 10]
            best = best[np.abs(anchor[best]) < REACH - 1e-3]
            if best.size:
                mean, sd = rest[best].mean(axis=0), (sd / 2 + rest[best].std(axis=0)) / 2
                self.means[channel] = mean
                if channel == ANCHORED:
                    self.start = float(anchor[best].mean())

    def draw_rest(self, rng: np.random.Generator, scores: Array) -> Integers:
        """Fill in all scores but the lever's, which gets a first guess. Returns the channels."""
        count = len(scores)
        channel = (rng.random(count) < self.channels[ANCHORED]).astype(np.int64)
        is_wide = rng.random((count, 1)) < _DEFENSIVE
        noise, means = rng.standard_normal((count, self.columns.size)), self.means[channel]
        scores[:, self.columns] = np.where(
            is_wide, means / 2 + self.wide * noise, means + self.sds[channel] * noise
        )
        if self.lever != NO_LEVER:
            scores[:, self.lever] = self.start
        return channel

    def _density_ratios(self, rest: Array) -> Array:
        """By channel and sample: the density of the scores but the lever, over their true one."""
        ratios = np.zeros((2, len(rest)))
        true_exponent = np.einsum("ij,ij->i", rest, rest) / 2
        for channel in (FREE, ANCHORED) if self.is_anchored else (FREE,):
            for share, mean, sd in (
                (1 - _DEFENSIVE, self.means[channel], self.sds[channel]),
                (_DEFENSIVE, self.means[channel] / 2, self.wide),
            ):
                standard = (rest - mean) / sd
                exponent = true_exponent - np.einsum("ij,ij->i", standard, standard) / 2
                ratios[channel] += self.channels[channel] * share / sd.prod() * np.exp(exponent)
        return ratios

    def draw_lever(
        self,
        rng: np.random.Generator,
        scores: Array,
        channel: Integers,
        anchor: Array,
        width: Array,
    ) -> tuple[Array, TrainingSamples]:
        """Fill in the lever's score. Returns the weights, true density over this one."""
        rest = scores[:, self.columns]
        ratios = self._density_ratios(rest)
        bins, true_density = np.zeros((2, len(scores)), np.int64), np.ones(len(scores))
        if self.lever != NO_LEVER:
            mixed = (1 - _DEFENSIVE) * self.histograms + _DEFENSIVE * _BROAD
            # The two histograms are laid end to end, so that one inversion draws from either.
            edges = np.append(0.0, mixed.cumsum())
            places = np.interp(channel + rng.random(channel.size), edges, np.arange(edges.size))
            drawn = BIN_WIDTH * (places - BINS * channel) - REACH
            z = np.where(channel == FREE, drawn, anchor + width * np.sinh(drawn))
            scores[:, self.lever] = z
            # Either channel could have drawn this z, so the densities of both count.
            positions = np.array((z, np.arcsinh((z - anchor) / width)))
            bins = np.clip((positions + REACH) / BIN_WIDTH, 0, BINS - 1).astype(np.int64)
            bin_chances = np.take_along_axis(mixed, bins, 1)
            ratios *= np.where(np.abs(positions) <= REACH, bin_chances, 0.0) / BIN_WIDTH
            ratios[ANCHORED] /= np.hypot(z - anchor, width)  # The Jacobian of the asinh.
            normal = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
            true_density = np.where(np.abs(z) < REACH, normal, 0.0)
        total = np.maximum(ratios.sum(axis=0), 1e-300)
        return true_density / total, TrainingSamples(rest, bins, ratios / total, anchor)

    def learn(self, training: TrainingSamples, importance: Array) -> None:
        """Move towards the samples, each by its share of the answer: the cross-entropy method.

        If no sample has had any share yet, it searches further out.
        """
        if not importance.max(initial=0) > 1e-200:
            if not self.has_learnt:
                self.sds = np.where(self.is_key, np.minimum(1.2 * self.sds, _WIDEST_SD), 1.0)
            return
        self.has_learnt = True
        credit = training.credit * normalised(importance)
        if self.is_anchored:
            share = np.clip(credit[ANCHORED].sum(), _LEAST_CHANNEL, 1 - _LEAST_CHANNEL)
            self.channels = np.array([1 - share, share])
            self.start = float(np.clip(np.sum(credit.sum(axis=0) * training.anchor), -8, 8))
        for channel in np.flatnonzero(credit.sum(axis=1) > 1e-100).tolist():
            self._adapt_channel(channel, training, normalised(credit[channel]))

    def _adapt_channel(self, channel: int, training: TrainingSamples, weights: Array) -> None:
        """Move one channel towards weighted samples. The fewer are effective, the less it moves."""
        effective = 1 / np.sum(weights**2)
        mean = np.einsum("i,ij->j", weights, training.scores)
        variance = np.einsum("i,ij->j", weights, (training.scores - mean) ** 2)
        # A mean that is no larger than its own noise is shrunk to 0.
        noise = np.where(self.is_key, 1.5, 6.0) / effective
        mean *= np.maximum(1 - noise / np.maximum(mean**2, 1e-12), 0.0)
        self.means[channel] += (mean - self.means[channel]) * effective / (effective + 0.5)
        # The spread is widened a little, since too narrow a proposal gives rare, huge weights.
        variance = (1.15 * effective * variance + 6 * self.sds[channel] ** 2) / (effective + 6)
        self.sds[channel] = np.where(self.is_key, np.clip(np.sqrt(variance), 0.3, _WIDEST_SD), 1.0)
        counts = np.bincount(training.bins[channel], weights, BINS).astype(float)
        seen = blurred(counts, 0.35 + 3 / effective**0.5)
        self.histograms[channel] += (seen - self.histograms[channel]) * effective / (effective + 2)
