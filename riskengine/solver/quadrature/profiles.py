"""Initial sizes, inspections and findings, as functions of age on a track."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.distributions import Distribution
from riskengine.model.records.base import Array
from riskengine.model.service.history import Observation
from riskengine.model.service.inspection import Inspection
from riskengine.model.service.pod import Pod
from riskengine.solver.quadrature.kernels import cells
from riskengine.solver.quadrature.kernels.physics import FAR
from riskengine.solver.quadrature.track import Track

# The change in ln density, and in ln size, over one cell of the coarsest grid.
_E_FOLDS, _SIZE_E_FOLDS = 0.8, 0.8
# Cells follow ln size down to this share of the largest size that matters.
_SMALLEST_SHARE = 1e-7
_MEASURED_SCORE = 12.0
_NO_SCORES = np.zeros(1)


class Profile(NamedTuple):
    """A function on cells (see `kernels.cells`), with the width of cell that each edge wants."""

    edges: Array
    values: Array
    widths: Array


def point(age: float, share: float) -> Profile:
    """A point mass."""
    return Profile(np.array([age, age]), np.array([[[share, 0.0, 0.0]]]), np.zeros(2))


def _side(deepest: float, e_folds: float, easing: float) -> Array:
    """Scores from 0 up, between which the density falls by `e_folds`, or far out by more."""
    scores = [0.0]
    while scores[-1] < deepest:
        z = scores[-1]
        scores.append(z + e_folds * (1 + easing * z * z) / math.hypot(z, 2.2))
    return np.minimum(scores, deepest)


@functools.lru_cache(maxsize=64)
def _scores(low: float, high: float, e_folds: float, easing: float = 0.003) -> Array:
    """Normal scores from −`low` to `high`, closest in the upper tail, where the risk is."""
    return np.concatenate((-_side(low, e_folds, 0.1)[:0:-1], _side(high, e_folds, easing)))


@functools.lru_cache(maxsize=64)
def _fractions(e_folds: float) -> Array:
    return np.exp(np.arange(0.0, math.log(_SMALLEST_SHARE), -e_folds))[::-1].copy()


def _grid(track: Track, outline: Array, corners: Array, e_folds: float) -> tuple[Array, Array]:
    """Edges and widths that follow the sizes `outline`, and lie on the ages `corners`."""
    outline = np.sort(np.minimum(outline, track.end_size))
    guides = track.ages(outline[-1] * _fractions(e_folds))
    return cells.laid_out(track.ages(outline), guides, np.sort(corners))


def spread(
    track: Track, size: Distribution, level: int, score: float
) -> tuple[Profile | None, float]:
    """The continuous part of a size distribution, and its share at or past the critical size."""
    fineness = 0.5**level
    outline = size.landmarks(_scores(score, score, _E_FOLDS * fineness))
    if not outline.size:
        return None, 0.0
    corners = np.concatenate((track.knots, track.ages(size.landmarks(_NO_SCORES))))
    edges, widths = _grid(track, outline, corners, _SIZE_E_FOLDS * fineness)
    if edges.size < 2:
        # The sizes all have one age: they are past the critical size, or inside a jump.
        edges, widths = np.array([edges[0] - 1e-6, edges[0]]), np.zeros(2)
    sizes = track.sizes(cells.inner_points(edges, False))
    sizes[0], sizes[-1] = 0.0, track.end_size
    masses = size.masses(np.append(sizes, 1e300))
    values = cells.from_masses(masses[:-1])
    # Among other parts, the few that are youngest need no cells of their own.
    widths[:-1] *= np.maximum(1e-5 / np.maximum(values[:, 0, 0].cumsum(), 1e-9), 1.0)
    widths = np.copysign(np.minimum(np.abs(widths), edges[-1] - edges[0]), widths)
    return Profile(edges, values, widths), float(masses[-1])


def _pod_outline(pod: Pod, floor: float, correlation: float, level: int) -> Array:
    """Sizes that outline the chance of a miss, which never falls below `floor`."""
    # An inspection that is seldom done changes little, however steep its POD.
    e_folds = _E_FOLDS * 0.5**level / max(1 - floor, 0.04) ** (1 / 3)
    if correlation:
        step = 0.5 * e_folds * math.sqrt(1 - correlation)
        return pod.landmarks(np.arange(-8.0, 11.0, step))
    # The fewer misses there are beside the floor, the less their number matters.
    deepest = math.ceil(-special.ndtri(max(1e-8 * floor, 1e-24)))
    return pod.landmarks(_scores(7.0, deepest, e_folds, 0.003 + 0.1 * floor**0.3))


def _corners(pod: Pod) -> Array:
    """The sizes at which a POD curve steps or bends."""
    return np.concatenate((pod.steps(), pod.landmarks(np.empty(0))))


def _function(
    track: Track, outline: Array, steps: Array, level: int, of_size: Callable[[Array], Array]
) -> Profile:
    """A function of size by channel, which is constant beyond the sizes `outline`."""
    corners = np.concatenate((track.knots, track.ages(steps), [0.0]))
    outline = np.concatenate((outline, steps))
    edges, widths = _grid(track, outline, corners, _SIZE_E_FOLDS * 0.5**level)
    sizes = track.sizes(np.append(edges[0], cells.inner_points(edges, True)))
    sizes[0] *= 1 - 1e-12
    sizes[-1] = track.end_size
    ends = np.array([FAR])
    values = cells.from_values(of_size(sizes))
    return Profile(
        np.concatenate((-ends, edges, ends)), values, np.concatenate((ends, widths, ends))
    )


def inspection(track: Track, kind: Inspection, slots: Array, hidden: Array, level: int) -> Profile:
    """For each `hidden` score, the chance of a miss, and of a find in each slot of sizes."""
    correlation = kind.correlation or 0.0

    def outcomes(sizes: Array) -> Array:
        found, missed = kind.outcomes(sizes, hidden[:, None] if correlation else None)
        if not (slots.size or correlation):
            return np.array((missed, found))
        is_in = slots.searchsorted(sizes) == np.arange(slots.size + 1)[:, None]
        by_slot = np.atleast_2d(found)[:, None] * is_in
        return np.hstack((np.atleast_2d(missed)[:, None], by_slot)).reshape(-1, sizes.size)

    outline = _pod_outline(kind.pod, 1 - kind.probability, correlation, level)
    return _function(track, outline, np.concatenate((_corners(kind.pod), slots)), level, outcomes)


def finding(
    track: Track,
    seen: Observation,
    hidden: Array,
    level: int,
    measured: int,
    as_large: bool = False,
) -> Profile:
    """For each `hidden` score, the likelihood of a finding that is one of `measured` sizes.

    With `as_large`, it is the chance of a size at least as large as the one measured.
    """
    scores = hidden[:, None] if seen.correlation else None

    def chance(sizes: Array) -> Array:
        if as_large:
            tail = special.ndtr(-seen.finding.residual(sizes))
            return np.atleast_2d(seen.detection(sizes, scores) * tail)
        return np.atleast_2d(seen.chance(sizes, scores))

    # Many measurements together are narrower than any one.
    step = 0.5**level * 0.4 / math.sqrt(max(measured, 1))
    outline = seen.finding.true_sizes(np.arange(-_MEASURED_SCORE, _MEASURED_SCORE + step, step))
    if seen.pod is None:
        return _function(track, np.append(outline, track.end_size), np.empty(0), level, chance)
    more = _pod_outline(seen.pod, 1 - seen.finding.probability, seen.correlation, level)
    return _function(track, np.concatenate((outline, more)), _corners(seen.pod), level, chance)
