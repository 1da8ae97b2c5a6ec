"""The proposal of one stratum: the density that its scores are drawn from, and how that adapts.

One score, the lever, is drawn from a histogram. The others are drawn from normal densities whose
means and spreads adapt. The proposal is a mixture of such densities, its *channels*, of two kinds:

- A *free* channel has a histogram of the lever's score z itself. It finds the parts that a rare
  load breaks.
- An *anchored* channel has a histogram of asinh((z − anchor) / width), where the anchor is the
  score that fails on exactly this flight. It finds the parts that reach failure on this flight.
  They are a sliver of the population, whose place moves with every other score.

A normal density has one peak, but a part may fail in several ways that lie far apart: by a large
crack that is missed again and again, or by a small one in very brittle material. A channel that
settles on one way never draws the other. So besides the two *main* channels, each of the other
scores has two *tail* channels, which learn only from the samples in which that score is very high.

A sample's weight is its true density, the standard normal one, over that of the whole mixture.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.kernels.layout import BIN_WIDTH, BINS, CRACKS, REACH
from riskengine.solver.sampling.strata import NO_LEVER, BranchMix

FREE, ANCHORED = 0, 1

BIN_CENTRES = BIN_WIDTH * (np.arange(BINS) + 0.5) - REACH
# Each channel has a part that adapts, and a part that stays wide so that no weight can be huge.
# The share of a main channel that stays wide, and of a tail channel.
_MAIN_DEFENSIVE, _TAIL_DEFENSIVE = 0.1, 0.25
# By part of a channel: the share of its lever's scores that come from the starting histogram.
_BROAD_SHARES = np.array([0.1, 0.5])[:, None, None]
_WIDE_SD, _NARROWEST_SD, _WIDEST_SD = 2.0, 0.3, 3.0
# A score's tail starts at this edge. Its channels start by covering the scores from there to about
# 8, beyond which no risk is resolved, and never become narrower than the true density.
_TAIL_EDGE, _TAIL_MEAN, _TAIL_SD = 3.5, 5.5, 1.4
# Each main channel keeps about this share of the samples, at the least.
_LEAST_MAIN = 0.15
# So do the tail channels together. Their least share falls by a factor in each round of learning.
_FIRST_TAILS, _LEAST_TAILS, _TAILS_FALL = 0.5, 0.15, 0.75
# The trial samples in each round of the search for a starting point.
_TRIALS = 120


def normalised(weights: Array) -> Array:
    """The weights, as shares of their sum along the last axis."""
    return weights / weights.sum(axis=-1, keepdims=True)


# By kind of channel and bin: the wide histograms that a proposal starts from.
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
    """By kind of channel and sample: the bin of the histogram that the lever's score falls in."""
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


def _channels(is_key: NDArray[np.bool_], is_anchored: bool) -> tuple[Integers, NDArray[np.bool_]]:
    """Each channel's kind, and the column whose tail it keeps to. A census needs only one."""
    main = np.zeros((1, is_key.size), bool)
    if not is_anchored:
        return np.array([FREE]), main
    pairs = np.vstack((main, np.eye(is_key.size, dtype=bool)[is_key]))
    return np.tile([FREE, ANCHORED], len(pairs)), np.repeat(pairs, 2, axis=0)


class Proposal:
    """The density that one stratum's scores are drawn from."""

    columns: Integers
    """The scores that are drawn, but for the lever."""
    channels: Array
    """The chance of drawing from each channel. The main ones come first."""
    kinds: Integers
    """By channel: `FREE` or `ANCHORED`."""
    is_tail: NDArray[np.bool_]
    """By channel and column: whether the channel keeps to the tail of that score."""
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
        self.kinds, self.is_tail = _channels(self.is_key, self.is_anchored)
        self.is_main = np.asarray(~self.is_tail.any(axis=1))
        self.defensive = np.where(self.is_main, _MAIN_DEFENSIVE, _TAIL_DEFENSIVE)
        self.tails_share = _FIRST_TAILS
        self._share_out(self.is_main * (1 - _FIRST_TAILS) * np.array([0.4, 0.6])[self.kinds])
        self.means = np.where(self.is_tail, _TAIL_MEAN, 0.0)
        self.sds = np.where(self.is_main[:, None], self.wide**0.75, self.wide**0.25)
        self.sds[self.is_tail] = _TAIL_SD
        self._first_means, self._first_sds = self.means.copy(), self.sds.copy()
        self.histograms = _BROAD[self.kinds]
        self.start, self.has_learnt = 2.0, False

    def _share_out(self, wanted: Array) -> None:
        """Set the channels' chances to those wanted, but for the least that each must have."""
        of_each_tail = self.tails_share / max(int(np.count_nonzero(~self.is_main)), 1)
        least = np.where(self.is_main, _LEAST_MAIN, of_each_tail)
        self.channels = normalised(np.maximum(wanted, least))

    def aim(
        self, rng: np.random.Generator, anchor_of: Callable[[Array], Array], channel: int
    ) -> None:
        """Start a main channel near the likeliest scores that fail.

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

    def _parts(self) -> tuple[Array, Array, Array]:
        """The chances, means and deviations of the channels' adapted parts, then the wide ones."""
        is_main = self.is_main[:, None]
        return (
            np.concatenate((self.channels * (1 - self.defensive), self.channels * self.defensive)),
            np.vstack((self.means, np.where(is_main, self.means / 2, self._first_means))),
            np.vstack((self.sds, np.where(is_main, self.wide, self._first_sds))),
        )

    def draw_rest(self, rng: np.random.Generator, scores: Array) -> Integers:
        """Fill in all scores but the lever's, which gets a first guess.

        Returns the part of a channel that each sample is drawn from.
        """
        chances, means, sds = self._parts()
        part = chances.cumsum()[:-1].searchsorted(rng.random(len(scores)))
        noise = rng.standard_normal((len(scores), self.columns.size))
        scores[:, self.columns] = means[part] + sds[part] * noise
        if self.lever != NO_LEVER:
            scores[:, self.lever] = self.start
        return part

    def _density_ratios(self, rest: Array) -> Array:
        """By part and sample: the density of the scores but the lever, over their true one."""
        chances, means, sds = self._parts()
        # The exponent, z² / 2 − (z − mean)² / (2 sd²), is summed by powers of z.
        exponents = np.einsum("pj,ji->pi", (1 - sds**-2) / 2, np.ascontiguousarray(rest.T) ** 2)
        exponents += np.einsum("pj,ji->pi", means / sds**2, np.ascontiguousarray(rest.T))
        exponents += (np.log(chances) - np.sum(np.log(sds) + (means / sds) ** 2 / 2, 1))[:, None]
        return np.asarray(np.exp(np.minimum(exponents, 600.0)))

    def draw_lever(
        self,
        rng: np.random.Generator,
        scores: Array,
        part: Integers,
        anchor: Array,
        width: Array,
    ) -> tuple[Array, TrainingSamples]:
        """Fill in the lever's score. Returns the weights, true density over this one."""
        rest = scores[:, self.columns]
        ratios = self._density_ratios(rest)
        bins, true_density = np.zeros((2, len(scores)), np.int64), np.ones(len(scores))
        if self.lever != NO_LEVER:
            kinds = np.tile(self.kinds, 2)
            mixed = (1 - _BROAD_SHARES) * self.histograms + _BROAD_SHARES * _BROAD[self.kinds]
            mixed = mixed.reshape(kinds.size, BINS)
            # The histograms are laid end to end, so that one inversion draws from any.
            edges = np.append(0.0, mixed.cumsum())
            places = np.interp(part + rng.random(part.size), edges, np.arange(edges.size))
            drawn = BIN_WIDTH * (places - BINS * part) - REACH
            z = np.where(kinds[part] == FREE, drawn, anchor + width * np.sinh(drawn))
            scores[:, self.lever] = z
            # Any channel could have drawn this z, so the densities of all count.
            positions = np.array((z, np.arcsinh((z - anchor) / width)))
            bins = np.clip((positions + REACH) / BIN_WIDTH, 0, BINS - 1).astype(np.int64)
            per_score = (np.abs(positions) <= REACH) / BIN_WIDTH
            per_score[ANCHORED] /= np.hypot(z - anchor, width)  # The Jacobian of the asinh.
            for kind in (FREE, ANCHORED):
                ratios[kinds == kind] *= mixed[kinds == kind][:, bins[kind]] * per_score[kind]
            normal = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
            true_density = np.where(np.abs(z) < REACH, normal, 0.0)
        ratios = ratios.reshape(2, self.kinds.size, -1).sum(axis=0)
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
            self.start = float(np.clip(np.sum(credit.sum(axis=0) * training.anchor), -8, 8))
        tails, columns = self.is_tail.nonzero()
        credit[tails] *= training.scores.T[columns] > _TAIL_EDGE
        totals = credit.sum(axis=1)
        self.tails_share = max(_TAILS_FALL * self.tails_share, _LEAST_TAILS)
        self._share_out(totals)
        (seen,) = np.nonzero(totals > 1e-100)
        weights = normalised(credit[seen])
        self._adapt_normals(seen, training.scores, weights)
        for channel, own in zip(seen.tolist(), weights, strict=True):
            self._adapt_histogram(channel, training.bins[self.kinds[channel]], own)

    def _adapt_normals(self, channels: Integers, scores: Array, weights: Array) -> None:
        """Move some channels towards the samples, each by its own row of `weights`.

        The fewer samples are effective, the less a channel moves.
        """
        effective, by_column = 1 / np.sum(weights**2, axis=1)[:, None], scores.T.copy()
        mean = np.einsum("ci,ji->cj", weights, by_column)
        variance = np.maximum(np.einsum("ci,ji->cj", weights, by_column**2) - mean**2, 0.0)
        # A mean that is no larger than its own noise is shrunk to 0.
        noise = np.where(self.is_key, 1.5, 6.0) / effective
        mean *= np.maximum(1 - noise / np.maximum(mean**2, 1e-12), 0.0)
        self.means[channels] += (mean - self.means[channels]) * effective / (effective + 0.5)
        # The spread is widened a little, since too narrow a proposal gives rare, huge weights.
        variance = (1.15 * effective * variance + 6 * self.sds[channels] ** 2) / (effective + 6)
        narrowest = np.where(self.is_tail[channels], 1.0, _NARROWEST_SD)
        sds = np.clip(np.sqrt(variance), narrowest, _WIDEST_SD)
        self.sds[channels] = np.where(self.is_key, sds, 1.0)

    def _adapt_histogram(self, channel: int, bins: Integers, weights: Array) -> None:
        """The same for one channel's histogram of the lever."""
        effective = 1 / np.sum(weights**2)
        counts = np.bincount(bins, weights, BINS).astype(float)
        seen = blurred(counts, 0.35 + 3 / effective**0.5)
        self.histograms[channel] += (seen - self.histograms[channel]) * effective / (effective + 2)
