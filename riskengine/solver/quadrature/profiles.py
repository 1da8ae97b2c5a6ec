"""New parts' sizes, an inspection's outcomes and a finding's likelihood, as functions of age."""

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
from riskengine.solver.quadrature.kernels.hazard.crack import EARLIEST_AGE
from riskengine.solver.quadrature.kernels.records import FAR
from riskengine.solver.quadrature.part_model import PartModel
from riskengine.solver.quadrature.resolution import AgeCells

# Cells follow ln size down to this share of the largest size that matters.
_SMALLEST_SHARE = 1e-7
# A measurement's likelihood is followed out to this many sizing errors.
_MEASURED_SCORE = 12.0
_NO_SCORES = np.zeros(1)
_NOTHING = np.empty(0)

# A cell's mass is cut at Lobatto's five points. This matrix turns the four pieces into the cubic
# whose mean over each piece matches.
_CUTS = np.array([-1.0, -math.sqrt(3 / 7), 0.0, math.sqrt(3 / 7), 1.0])
_POWERS = np.arange(1, 5)
_CUBIC_OF_MASSES = np.linalg.inv(np.diff(_CUTS[:, None] ** _POWERS / (2 * _POWERS), axis=0)).T
_CUT_SHARES = (1 + _CUTS[:-1]) / 2


class Profile(NamedTuple):
    """A function of age, as `kernels/cells.py` describes."""

    edges: Array
    widths: Array
    """By edge: the widest cell that resolves the function there. It is negative at a corner."""
    cubics: Array


class NewAges(NamedTuple):
    """The ages at which parts of one kind are fitted. The shares add up to 1."""

    density: Profile | None
    """Per unit of age. It has one channel, or one for each latent score."""
    point_ages: Array
    """Fixed sizes, and those at or past the critical size, which have the age 0."""
    point_shares: Array
    """By age, and by the same channels."""

    def mass_by_latent(self) -> Array:
        """Their mass, for each latent score or for all alike."""
        masses = self.point_shares.sum(axis=0)
        return masses if self.density is None else masses + cell_masses(self.density).sum(axis=0)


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


def _grid(
    model: PartModel, outline: Array, corners: Array, fineness: AgeCells
) -> tuple[Array, Array]:
    """Edges and widths that follow the sizes `outline`, and lie on the ages `corners`."""
    outline = np.minimum(outline, model.end_size)
    outline.sort()
    corners.sort()
    guides = model.ages(outline[-1] * _fractions(fineness.e_folds))
    return cells.laid_out(model.ages(outline), guides, corners, fineness.parts)


def new_parts(model: PartModel, size: Distribution, fineness: AgeCells, score: float) -> NewAges:
    """A distribution of new sizes as ages (Eq. 7), out to a normal `score` on either side."""
    atoms, density = size.atoms(), None
    shares: dict[float, float] = {}
    if len(atoms) != 1 or atoms[0][1] < 1:
        density, shares[0.0] = _density(model, size, fineness, score)
    for value, share in atoms:
        # A size of 0 never grows, unless the curve starts from it.
        is_flawless = value <= 1e-250 and model.curve.sizes[0] > 0
        age = EARLIEST_AGE if is_flawless else model.age(value)
        shares[age] = shares.get(age, 0.0) + share
    points = [(age, share) for age, share in shares.items() if share > 0]
    ages, weights = np.array(points).reshape(-1, 2).T
    return NewAges(density, ages.copy(), weights[:, None].copy())


def _density(
    model: PartModel, size: Distribution, fineness: AgeCells, score: float
) -> tuple[Profile | None, float]:
    """The continuous part of a size distribution, and its share at or past the critical size."""
    outline = size.landmarks(_scores(score, score, fineness.e_folds))
    if not outline.size:
        return None, 0.0
    corners = np.concatenate((model.knots, model.ages(size.landmarks(np.array([-score, score])))))
    edges, widths = _grid(model, outline, corners, fineness)
    if edges.size < 2:
        # The sizes all have one age: they are past the critical size, or inside a jump.
        edges, widths = np.array([edges[0] - 1e-6, edges[0]]), np.zeros(2)
    spans = edges[1:] - edges[:-1]
    cuts = np.empty(4 * spans.size + 2)
    cuts[:-2] = (edges[:-1, None] + spans[:, None] * _CUT_SHARES).ravel()
    cuts[-2:] = 0.0
    sizes = model.sizes(cuts)
    # The first cell takes all smaller sizes, and the last all larger ones short of the critical.
    sizes[0], sizes[-1] = 0.0, 1e300
    masses = size.masses(sizes)
    pieces = masses[:-1].reshape(-1, 4)
    below = pieces.sum(axis=1).cumsum()
    if not below[-1] > 0:
        return None, float(masses[-1])
    # Among other parts, the few that are youngest need no cells of their own.
    widths[:-1] *= np.maximum(1e-5 / np.maximum(below, 1e-9), 1.0)
    widths = np.copysign(np.minimum(np.abs(widths), edges[-1] - edges[0]), widths)
    return Profile(edges, widths, pieces @ _CUBIC_OF_MASSES / spans[:, None]), float(masses[-1])


def _pod_outline(pod: Pod, floor: float, correlation: float, e_folds: float) -> Array:
    """Sizes that outline the chance of a miss, which never falls below `floor`."""
    # An inspection that is seldom done changes little, however steep its POD.
    e_folds /= max(1 - floor, 0.04) ** (1 / 4)
    if correlation:
        return pod.landmarks(np.arange(-8.0, 11.0, 0.5 * e_folds * math.sqrt(1 - correlation)))
    # The fewer misses there are beside the floor, the less their number matters.
    deepest = math.ceil(-special.ndtri(max(1e-8 * floor, 1e-24)))
    return pod.landmarks(_scores(7.0, deepest, e_folds, 0.003 + 0.1 * floor**0.3))


def _corners(pod: Pod) -> Array:
    """The sizes at which a POD curve steps or bends."""
    return np.concatenate((pod.steps(), pod.landmarks(_NOTHING)))


def _function(
    model: PartModel,
    outline: Array,
    steps: Array,
    fineness: AgeCells,
    of_size: Callable[[Array], Array],
) -> Profile:
    """A function of size, by channel, which is constant beyond the sizes `outline`."""
    corners = np.concatenate((model.knots, model.ages(steps), _NO_SCORES))
    inner, inner_widths = _grid(model, np.concatenate((outline, steps)), corners, fineness)
    edges, widths = np.empty(inner.size + 2), np.full(inner.size + 2, FAR)
    edges[0], edges[1:-1], edges[-1], widths[1:-1] = -FAR, inner, FAR, inner_widths
    sizes = model.sizes(cells.sample_ages(edges))
    sizes[:4], sizes[-4:] = sizes[3] * (1 - 1e-12), model.end_size
    return Profile(edges, widths, cells.from_samples(of_size(sizes)))


def outcomes(
    model: PartModel, kind: Inspection, slots: Array, latent_scores: Array, fineness: AgeCells
) -> Profile:
    """For each latent score, the chance of a miss, and then of a find in each slot of sizes."""
    correlation = kind.correlation or 0.0

    def of_size(sizes: Array) -> Array:
        found, missed = kind.outcomes(sizes, latent_scores[:, None] if correlation else None)
        if not (slots.size or correlation):
            return np.array((missed, found))
        is_in_slot = slots.searchsorted(sizes) == np.arange(slots.size + 1)[:, None]
        by_slot = np.where(is_in_slot, np.atleast_2d(found)[:, None], 0.0)
        return np.hstack((np.atleast_2d(missed)[:, None], by_slot)).reshape(-1, sizes.size)

    outline = _pod_outline(kind.pod, 1 - kind.probability, correlation, fineness.e_folds)
    return _function(model, outline, np.concatenate((_corners(kind.pod), slots)), fineness, of_size)


def likelihood(
    model: PartModel,
    observation: Observation,
    latent_scores: Array,
    fineness: AgeCells,
    measurements: int,
    as_large: bool = False,
) -> Profile:
    """For each latent score, the likelihood of a finding, which is one of so many `measurements`.

    With `as_large`, it is the chance of a size at least as large as the one measured.
    """
    scores, finding = (
        latent_scores[:, None] if observation.correlation else None,
        observation.finding,
    )

    def of_size(sizes: Array) -> Array:
        if as_large:
            tail = special.ndtr(-finding.residual(sizes))
            return np.atleast_2d(observation.detection(sizes, scores) * tail)
        return np.atleast_2d(observation.chance(sizes, scores))

    # Many measurements together are narrower than any one.
    step = 0.35 * fineness.e_folds * min(2.5 / math.sqrt(max(measurements, 1)), 1.0)
    outline = finding.true_sizes(np.arange(-_MEASURED_SCORE, _MEASURED_SCORE + step, step))
    if observation.pod is None:
        return _function(model, np.append(outline, model.end_size), _NOTHING, fineness, of_size)
    more = _pod_outline(
        observation.pod, 1 - finding.probability, observation.correlation, fineness.e_folds
    )
    outline = np.concatenate((outline, more))
    return _function(model, outline, _corners(observation.pod), fineness, of_size)


def cell_masses(density: Profile) -> Array:
    """A density's mass, by cell and channel."""
    spans = density.edges[1:] - density.edges[:-1]
    means = density.cubics[:, 0] + density.cubics[:, 2] / 3
    return means.reshape(spans.size, -1) * spans[:, None]
