"""The importance density of one stratum, and how it learns from weighted samples.

All inputs are normal scores. One, the lever, has a histogram; the rest have a shifted normal. There
are two such channels. The *free* one has a histogram of the lever's score. The *anchored* one has
a histogram of asinh(flights from failure): it finds the parts that fail on one given flight, a
sliver of the population that moves with every other score.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskengine.model.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.kernels.layout import CRACKS, REACH
from riskengine.solver.sampling.strata import NO_LEVER, Role

FREE, ANCHORED = 0, 1
_BINS = 96
_BIN_WIDTH = 2 * REACH / _BINS
_CENTRES = _BIN_WIDTH * (np.arange(_BINS) + 0.5) - REACH
# What has not been learnt keeps this share of each density, so that no weight can be huge.
_DEFENSIVE = 0.1
_WIDE_SD, _WIDEST_SD = 2.0, 3.0
_LEAST_CHANNEL = 0.15
_SCOUTS = 120


def _normalised(weights: Array) -> Array:
    return weights / weights.sum(axis=-1, keepdims=True)


_BROAD = _normalised(
    np.exp(-((_CENTRES - [[1.5], [-2.0]]) ** 2) / (2 * np.array([[3.0], [5.0]]) ** 2))
)
_DISTANCES = np.arange(1 - _BINS, _BINS) ** 2.0


def _blurred(histogram: Array, bins: float) -> Array:
    """Each bin's weight, spread over its neighbours as a normal density."""
    bell = np.exp(-np.minimum(_DISTANCES / (2 * bins**2), 200.0))
    kept = np.convolve(np.ones(_BINS), bell, "valid")
    return np.convolve(histogram / kept, bell, "valid")


class Lesson(NamedTuple):
    """What a stratum keeps of its samples. `bins` and `credit` have a row for each channel."""

    scores: Array
    bins: Integers
    credit: Array
    anchor: Array


class Proposal:
    """A stratum's density."""

    def __init__(self, role: Role, is_anchored: bool) -> None:
        self.lever, self.size = role.lever, role.varied.size
        self.is_anchored = is_anchored and role.lever != NO_LEVER
        self.columns = np.flatnonzero(role.varied & (np.arange(role.varied.size) != role.lever))
        # In a long row, only the lead's near neighbours are worth searching widely.
        self.is_key = (self.columns < CRACKS + 2) | (self.columns == role.varied.size - 1)
        self.wide = np.where(self.is_key, _WIDE_SD, 1.0)
        self.channels = np.array([0.4, 0.6] if self.is_anchored else [1.0, 0.0])
        self.means = np.zeros((2, self.columns.size))
        self.sds = np.tile(self.wide**0.75, (2, 1))
        self.histograms = _BROAD.copy()
        self.start, self.has_learnt = 2.0, False

    def aim(
        self, rng: np.random.Generator, anchor_of: Callable[[Array], Array], channel: int
    ) -> None:
        """Start a channel at about the likeliest scores that fail: on the very flight for the
        anchored one, and by then for the free one.

        Where failure needs two rare scores at once, as for a pair of cracks, weights alone would
        never lead there: nothing on the way is any riskier.
        """
        mean, sd = 1.0 * self.is_key, 4.0 * self.is_key
        for _ in range(3):
            rest = mean + sd * rng.standard_normal((_SCOUTS, mean.size))
            scores = np.zeros((_SCOUTS, self.size))
            scores[:, self.columns], scores[:, self.lever] = rest, self.start
            anchor = np.maximum(anchor_of(scores), 0.0 if channel == FREE else -REACH)
            best = np.argsort(anchor**2 + (rest**2).sum(axis=1))[: _SCOUTS // 10]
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

    def draw_lever(
        self,
        rng: np.random.Generator,
        scores: Array,
        channel: Integers,
        anchor: Array,
        width: Array,
    ) -> tuple[Array, Lesson]:
        """Fill in the lever's score. Returns the weights, true density over this one."""
        rest = scores[:, self.columns]
        ratios = np.zeros((2, len(scores)))
        own = np.einsum("ij,ij->i", rest, rest) / 2
        for each in range(1 + self.is_anchored):
            for share, mean, sd in (
                (1 - _DEFENSIVE, self.means[each], self.sds[each]),
                (_DEFENSIVE, self.means[each] / 2, self.wide),
            ):
                standard = (rest - mean) / sd
                exponent = own - np.einsum("ij,ij->i", standard, standard) / 2
                ratios[each] += self.channels[each] * share / sd.prod() * np.exp(exponent)

        bins, density = np.zeros((2, len(scores)), np.int64), np.ones(len(scores))
        if self.lever != NO_LEVER:
            mixed = (1 - _DEFENSIVE) * self.histograms + _DEFENSIVE * _BROAD
            edges = np.append(0.0, mixed.cumsum())
            places = np.interp(channel + rng.random(channel.size), edges, np.arange(edges.size))
            drawn = _BIN_WIDTH * (places - _BINS * channel) - REACH
            z = np.where(channel == FREE, drawn, anchor + width * np.sinh(drawn))
            scores[:, self.lever] = z
            positions = np.array((z, np.arcsinh((z - anchor) / width)))
            bins = np.clip((positions + REACH) / _BIN_WIDTH, 0, _BINS - 1).astype(np.int64)
            ratios *= np.take_along_axis(mixed, bins, 1) * (np.abs(positions) <= REACH) / _BIN_WIDTH
            ratios[ANCHORED] /= np.hypot(z - anchor, width)
            density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * (np.abs(z) < REACH)
        total = np.maximum(ratios.sum(axis=0), 1e-300)
        return density / total, Lesson(rest, bins, ratios / total, anchor)

    def learn(self, lesson: Lesson, importance: Array) -> None:
        """Move towards the samples, each by its share of the answer: the cross-entropy method.

        Few effective samples move it little, and blur what they teach. Until one has any share,
        it searches further out.
        """
        if not importance.max(initial=0) > 1e-200:
            if not self.has_learnt:
                self.sds = np.where(self.is_key, np.minimum(1.2 * self.sds, _WIDEST_SD), 1.0)
            return
        self.has_learnt = True
        credit = lesson.credit * _normalised(importance)
        if self.is_anchored:
            share = np.clip(credit[ANCHORED].sum(), _LEAST_CHANNEL, 1 - _LEAST_CHANNEL)
            self.channels = np.array([1 - share, share])
            self.start = float(np.clip(np.sum(credit.sum(axis=0) * lesson.anchor), -8, 8))
        for each in np.flatnonzero(credit.sum(axis=1) > 1e-100):
            weights = _normalised(credit[each])
            effective = 1 / np.sum(weights**2)
            mean = np.einsum("i,ij->j", weights, lesson.scores)
            variance = np.einsum("i,ij->j", weights, (lesson.scores - mean) ** 2)
            noise = np.where(self.is_key, 1.5, 6.0) / effective
            mean *= np.maximum(1 - noise / np.maximum(mean**2, 1e-12), 0.0)
            self.means[each] += (mean - self.means[each]) * effective / (effective + 0.5)
            variance = (1.15 * effective * variance + 6 * self.sds[each] ** 2) / (effective + 6)
            self.sds[each] = np.where(self.is_key, np.clip(np.sqrt(variance), 0.3, _WIDEST_SD), 1.0)
            counts = np.bincount(lesson.bins[each], weights, _BINS).astype(float)
            seen = _blurred(counts, 0.35 + 3 / effective**0.5)
            self.histograms[each] += (seen - self.histograms[each]) * effective / (effective + 2)
