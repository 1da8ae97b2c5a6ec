"""The aircraft, and the speeds at which the parts on them grow (Eq. 16)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature import nodes
from riskengine.solver.quadrature.nodes import Nodes
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.resolution import Resolution

# The spacing of the widest factor's nodes at level 0, in its standard deviations: where some part
# starts at a fixed size or fails abruptly, and otherwise. That factor smooths the risk for the
# others, whose nodes can be much further apart. validation/checks/random_mixes.py set all three.
_SPACING_FOR_POINTS, _SPACING_FOR_DENSITIES, _SPACING_OF_OTHERS = 0.28, 0.4, 1.3
# The density of new ages changes by about one e-fold over this much of ln speed, far in its tail.
_WIDEST_SPACING = 0.056
# A measured crack needs the speeds of a factor whose width is this many times its `sharpness`,
# but gets no more than this many times as many as it otherwise would.
PER_SHARPNESS, _MOST_NARROWING = 1.5, 10
# A factor on stress also moves the age at which the hazard sets in, by about this power of it.
_ONSET_EXPONENT = 0.5
# Slower parts are taken to grow at a least share of the median speed. They barely age by the end.
_SLOWEST, _LOWEST_STRESS = 1e-3, 0.05


class AircraftNodes(NamedTuple):
    """Pairs of a usage and a factor on stress. Each array is by aircraft."""

    usage: Array
    stress: Array
    weights: Array
    usage_spacings: Array
    stress_spacings: Array
    """The spacing in ln speed of the lattice that each factor is on, or 0."""


class SpeedNodes(NamedTuple):
    """The speeds of one kind of part. Each speed has one or more entries, on different aircraft."""

    factors: Array
    """By speed: growth × usage."""
    stresses: Array
    spacings: Array
    """By speed: the distance in ln speed to its neighbours, or 0 if it has none."""
    speed_of: Integers
    """By entry, in order of speed."""
    aircraft: Integers
    shares: Array
    """By entry: the share of that aircraft's parts that have that speed."""


class SpeedRange(NamedTuple):
    """What findings leave of ln speed: its standard deviation, and its range."""

    width: float = math.inf
    low: float = -math.inf
    high: float = math.inf
    sharpness: float = math.inf
    """The standard deviation that measured sizes leave in ln of the life to come, at one speed."""

    def for_risk(self) -> SpeedRange:
        """The same, with a width that makes the speeds close enough to follow a measured crack."""
        needed = max(PER_SHARPNESS * self.sharpness, self.width / _MOST_NARROWING)
        return self._replace(width=min(self.width, needed))


ANY_SPEED = SpeedRange()
ONE_AIRCRAFT = AircraftNodes(np.ones(1), np.ones(1), np.ones(1), np.zeros(1), np.zeros(1))
_ZERO = np.zeros(1, np.int64)
_ONE_SPEED = SpeedNodes(np.ones(1), np.ones(1), np.zeros(1), _ZERO, _ZERO, np.ones(1))


def _reach_of_stress(problem: Problem) -> float:
    """How much further a factor on stress moves the flight of failure than its speed alone does."""
    exponent = problem.stress_exponent
    return min(exponent + _ONSET_EXPONENT, 2 * exponent) / exponent


def _spacing(problem: Problem, key: str, resolution: Resolution, narrowest: float) -> float:
    """The spacing of one factor's nodes in ln speed."""
    widths = problem.widths
    widest = max(widths, key=widths.__getitem__)
    share = _SPACING_FOR_DENSITIES
    if problem.has_fixed_sizes or problem.fails_abruptly:
        share = _SPACING_FOR_POINTS
    finest = min(share * min(widths[widest], narrowest), _WIDEST_SPACING) * resolution.node_scale
    if widest == "stress":
        finest /= _reach_of_stress(problem)
    if key == widest:
        return finest
    spacing = _SPACING_OF_OTHERS * widths[key] / math.hypot(1, widths[key] / widths[widest])
    if key == "stress":
        spacing /= _reach_of_stress(problem)
    # A whole ratio keeps every speed on one lattice, so that equal speeds share their work.
    ratio = spacing * resolution.lesser_node_scale / finest
    return finest * math.floor(ratio) if ratio >= 1 else finest / math.ceil(1 / ratio)


def _slowest(problem: Problem, key: str, resolution: Resolution) -> float:
    """The share of its median under which a factor on speed need not be followed."""
    if resolution.is_far:
        return _SLOWEST
    exponent = problem.stress_exponent if key == "stress" else 1.0
    scores = [special.ndtri(3e-4 * problem.tolerance), 0]
    rare, middle = np.maximum(getattr(problem.scatter, key).from_score(scores), 0)
    # Parts that barely age, and very rare ones that do not live half their life.
    lives = problem.typical_lives
    return max(_SLOWEST, min(0.1, 0.1 * lives), min((rare / middle) ** exponent, 0.5 * lives))


def _nodes(problem: Problem, key: str, resolution: Resolution, narrowest: float) -> Nodes:
    """One factor's nodes, with their spacings in ln speed."""
    factor, reach = getattr(problem.scatter, key), resolution.tail_score
    if key not in problem.widths:
        return nodes.factor_nodes(factor, 0.0, 0.0, reach)
    spacing, least = (
        _spacing(problem, key, resolution, narrowest),
        _slowest(problem, key, resolution),
    )
    if key != "stress":
        return nodes.factor_nodes(factor, spacing, least, reach)
    exponent = problem.stress_exponent
    rarest, middle = factor.from_score([-reach / 2, 0.0])
    least = max(_LOWEST_STRESS, min(least ** (1 / exponent), max(rarest / middle, 0.5)))
    found = nodes.factor_nodes(factor, spacing / exponent, least, reach)
    spacing *= _reach_of_stress(problem)
    return found._replace(spacings=np.where(found.spacings > 0, spacing, 0.0))


def aircraft_nodes(problem: Problem, resolution: Resolution, narrowest: float) -> AircraftNodes:
    """Every aircraft that has any weight before findings, in order of stress."""
    if problem.scatter.usage is None and problem.scatter.stress is None:
        return ONE_AIRCRAFT
    usage = _nodes(problem, "usage", resolution, narrowest)
    stress = _nodes(problem, "stress", resolution, narrowest)
    weights = np.outer(stress.weights, usage.weights)
    row, column = np.nonzero(np.abs(weights) > 0.01 * resolution.tail)
    return AircraftNodes(
        usage=usage.values[column],
        stress=stress.values[row],
        weights=weights[row, column],
        usage_spacings=usage.spacings[column],
        stress_spacings=stress.spacings[row],
    )


def speed_nodes(
    problem: Problem,
    aircraft: AircraftNodes,
    resolution: Resolution,
    exponent: float = 0.0,
    within: SpeedRange = ANY_SPEED,
) -> SpeedNodes:
    """The speeds of a new part on some aircraft. The range is of factor × stress ** `exponent`."""
    if aircraft is ONE_AIRCRAFT and problem.scatter.growth is None:
        return _ONE_SPEED
    growth = _nodes(problem, "growth", resolution, within.width)
    factors = aircraft.usage[:, None] * growth.values
    logs = np.log(factors) + exponent * np.log(aircraft.stress)[:, None]
    is_kept = np.abs(np.outer(aircraft.weights, growth.weights)) > 0.01 * resolution.tail
    row, column = np.nonzero(is_kept & (logs >= within.low) & (logs <= within.high))

    # A speed's neighbours are those along the widest factor that is on a lattice there.
    by_factor = {
        "growth": growth.spacings[column],
        "usage": aircraft.usage_spacings[row],
        "stress": aircraft.stress_spacings[row],
    }
    spacings = np.zeros(row.size)
    for key in sorted(problem.widths, key=problem.widths.__getitem__):
        spacings = np.where(by_factor[key] > 0, by_factor[key], spacings)

    keys = np.array((spacings, np.rint(np.log(factors[row, column]) * 1e10), aircraft.stress[row]))
    order = np.lexsort(keys)
    is_first = np.diff(keys[:, order], axis=1, prepend=np.nan).any(axis=0)
    firsts = order[is_first]
    return SpeedNodes(
        factors=factors[row[firsts], column[firsts]],
        stresses=aircraft.stress[row[firsts]],
        spacings=spacings[firsts],
        speed_of=is_first.cumsum() - 1,
        aircraft=row[order],
        shares=growth.weights[column[order]],
    )
