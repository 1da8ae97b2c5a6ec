"""The speeds at which parts grow, and the aircraft that they are on."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.quadrature import nodes
from riskengine.solver.quadrature.nodes import FAR_REACH, Nodes, Reach, Resolution
from riskengine.solver.quadrature.setting import Setting

# The coarsest spacing, in standard deviations: of the widest factor, and at most of the others.
# The widest must resolve the risk's own features, and so smooths it for the rest.
_WIDEST_STEP, _OTHER_STEP = 0.4, 1.3
_HOT_STEP = 1.25
# Slower parts are taken to grow at a least share of the median speed, which errs towards risk.
_SLOWEST, _LOWEST_STRESS = 1e-3, 0.05


class AircraftFactors(NamedTuple):
    """The pairs of usage and stress, with their weights.

    `spacings` holds, for usage and then stress, the lattice's spacing in ln value, or 0 off it.
    """

    usage: Array
    stress: Array
    weights: Array
    spacings: Array
    evidence: float = 1.0  # The likelihood of the findings that the weights are given.


class Speed(NamedTuple):
    """The parts that grow at one speed under one stress: their aircraft, and their share of each.

    `spacing` is that of the lattice in ln speed along which they have neighbours, or 0. Their
    hot share counts `hot` times, standing also for the neighbours at which it is 0.
    """

    speed: float
    stress: float
    spacing: float
    aircraft: Integers
    shares: Array
    hot: float = 1.0


class Narrowing(NamedTuple):
    """What findings leave of ln speed: its standard deviation, and its range."""

    width: float = math.inf
    low: float = -math.inf
    high: float = math.inf


_ONE_AIRCRAFT = AircraftFactors(np.ones(1), np.ones(1), np.ones(1), np.zeros((1, 2)))
_ONE_SPEED = [Speed(1.0, 1.0, 0.0, np.zeros(1, np.int64), np.ones(1))]


def _nodes(
    setting: Setting, key: str, level: int, narrowest: float, reach: Reach
) -> tuple[Nodes, float]:
    """One factor's nodes, and their spacing in ln value."""
    widths, factor = setting.widths(), getattr(setting.scatter, key)
    if key not in widths:
        return nodes.factor_nodes(factor, 0.0, 0.0, reach), 0.0
    widest = max(widths, key=widths.__getitem__)
    spacing = _WIDEST_STEP * widths[widest]
    # Powers of two keep growth and usage on one lattice, so that their products share tables.
    if key != widest:
        spacing *= 2.0 ** math.floor(math.log2(_OTHER_STEP * widths[key] / spacing))
    elif narrowest < widths[key]:
        spacing *= 2.0 ** round(math.log2(narrowest / widths[key]))
    exponent = max(setting.plan.parts[0].stress_exponent, 1e-3) if key == "stress" else 1.0
    least = _SLOWEST
    if reach != FAR_REACH:
        # Parts that barely age, and very rare ones that do not live half their life.
        rare, middle = np.maximum(
            factor.from_score([special.ndtri(3e-4 * setting.tolerance), 0]), 0
        )
        lives = setting.lives()
        least = max(least, min(0.1, 0.1 * lives), min((rare / middle) ** exponent, 0.5 * lives))
    if key == "stress":
        rarest = factor.from_score([-reach.score / 2])[0] / factor.from_score([0.0])[0]
        spacing, least = (
            spacing / exponent,
            max(_LOWEST_STRESS, min(least ** (1 / exponent), max(rarest, 0.5))),
        )
    spacing *= 0.5**level
    return nodes.factor_nodes(factor, spacing, least, reach), spacing


def aircraft(
    setting: Setting, resolution: Resolution, narrowest: float, reach: Reach
) -> AircraftFactors:
    """Every aircraft that has any weight before findings."""
    if setting.scatter.usage is None and setting.scatter.stress is None:
        return _ONE_AIRCRAFT
    usage, usage_step = _nodes(setting, "usage", resolution.usage, narrowest, reach)
    stress, stress_step = _nodes(setting, "stress", resolution.stress, narrowest, reach)
    weights = np.outer(usage.weights, stress.weights)
    row, column = np.nonzero(np.abs(weights) > 0.01 * reach.tail)
    steps = usage.on_lattice[row] * usage_step, stress.on_lattice[column] * stress_step
    return AircraftFactors(
        usage.values[row], stress.values[column], weights[row, column], np.column_stack(steps)
    )


def speeds(
    setting: Setting,
    fleet: AircraftFactors,
    exponent: float,
    resolution: Resolution,
    narrowing: Narrowing,
    reach: Reach,
) -> list[Speed]:
    """The speeds of a new part on those aircraft, the likeliest first."""
    if fleet is _ONE_AIRCRAFT and setting.scatter.growth is None:
        return _ONE_SPEED
    growth, step = _nodes(setting, "growth", resolution.growth, narrowing.width, reach)
    weights = np.abs(np.outer(fleet.weights, growth.weights))
    logs = np.log(fleet.usage * fleet.stress**exponent)[:, None] + np.log(growth.values)
    is_kept = (weights > 0.01 * reach.tail) & (logs >= narrowing.low) & (logs <= narrowing.high)
    row, column = np.nonzero(is_kept)
    logs, widths = logs[row, column], setting.widths()
    steps = {
        "growth": growth.on_lattice[column] * step,
        "usage": fleet.spacings[row, 0],
        "stress": fleet.spacings[row, 1] * exponent,
    }
    spacing = np.zeros(row.size)
    for key in sorted(widths, key=widths.__getitem__):
        spacing = np.where(steps[key] > 0, steps[key], spacing)
    hot = np.ones(row.size)
    if setting.thins_hot:
        wanted = _HOT_STEP * min(widths["growth"], narrowing.width) * 0.5**resolution.hot
        finest = np.where(steps["usage"] > 0, np.minimum(steps["usage"], step), step)
        stride = np.maximum(np.floor(wanted / finest), 1)
        place = np.log(growth.values[column] * np.where(steps["usage"] > 0, fleet.usage[row], 1.0))
        hot = stride * (np.rint(place / finest) % stride == 0)
    keys = np.array((np.rint(logs * 1e11), fleet.stress[row], spacing, hot))
    order = np.lexsort(keys)
    firsts = np.flatnonzero(np.diff(keys[:, order], axis=1).any(axis=0)) + 1
    groups = np.split(order, firsts) if order.size else []
    totals = weights[row, column]
    groups.sort(key=lambda own: -totals[own].sum())
    values = fleet.usage[row] * fleet.stress[row] ** exponent * growth.values[column]
    return [
        Speed(
            float(values[own[0]]),
            float(keys[1, own[0]]),
            float(spacing[own[0]]),
            row[own],
            growth.weights[column[own]],
            float(hot[own[0]]),
        )
        for own in groups
    ]
