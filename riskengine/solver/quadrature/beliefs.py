"""What is believed of the part in service on a flight: its sizes, and its rate of growth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from riskengine.model.records.base import Array
from riskengine.solver.plan import Plan
from riskengine.solver.quadrature import factors, findings
from riskengine.solver.quadrature.factors import Narrowing
from riskengine.solver.quadrature.nodes import Reach, Resolution
from riskengine.solver.quadrature.setting import Setting

_RESOLUTION = Resolution(age=2, hidden=0)
# Quantiles are read between nodes, so the widest factor's are closer than the risk needs.
_WIDEST_LEVEL, _OTHER_LEVEL = 2, 0


class Belief(NamedTuple):
    """Quantiles, given the findings but not survival."""

    initial_size: Array
    size: Array
    growth_rate: Array


def _prepared(plan: Plan, flight: int, widest_level: int) -> tuple[Setting, Resolution]:
    setting = Setting(plan.inspected_at(()), (), flight, Reach.usual(1e-3))
    widths = setting.widths()
    levels = {
        key: widest_level if width == max(widths.values()) else _OTHER_LEVEL
        for key, width in widths.items()
    }
    return setting, _RESOLUTION._replace(**levels)


def _quantiles(values: Array, weights: Array, shares: Array, is_lattice: bool = False) -> Array:
    levels, which = np.unique(values.round(11) if is_lattice else values, return_inverse=True)
    masses = np.maximum(np.bincount(which, weights), 0.0)
    running = masses.cumsum() / masses.sum()
    if masses.max() > 0.2 * masses.sum():  # Point masses have no values between them.
        return levels[running.searchsorted(shares).clip(max=levels.size - 1)]
    middles = (running - masses / masses.sum() / 2).clip(1e-300, 1 - 1e-16)
    return np.interp(special.ndtri(shares), special.ndtri(middles), levels)


def belief(plan: Plan, flight: int, shares: Array) -> Belief:
    """The quantiles at `shares`, for the part that is in service after `flight`."""
    epochs = [epoch for epoch in plan.epochs if epoch.start <= flight]
    first = max(index for index, epoch in enumerate(epochs) if epoch.is_renewed)
    part = epochs[first].parts[0]
    setting, resolution = _prepared(plan, flight, _WIDEST_LEVEL)
    speed, track = setting.scatter.fixed_speed(part.stress_exponent), setting.tracks[first][0]
    if speed is not None and not epochs[first].is_joint:
        weights, initial = None, part.size.from_score(special.ndtri(shares))
        speeds, stresses = np.full(shares.size, speed), np.ones(shares.size)
        if setting.scatter.stress is not None:
            stresses = setting.scatter.stress.from_score(0 * shares)
    else:
        fleet, weighed = findings.weighed(setting, resolution)
        if first not in weighed:
            prior = findings.pieces(setting.sizes(first, 0, resolution.age), track.age(0.0))
            found = factors.speeds(
                setting, fleet, part.stress_exponent, resolution, Narrowing(), setting.reach
            )
            weighed[first] = [findings.Born(each, prior) for each in found]
        hidden = setting.hidden(resolution.hidden).weights
        weights, ages, speeds, stresses = findings.particles(fleet, weighed[first], hidden)
        initial = track.sizes(ages)
    sizes, ends = initial, [*(epoch.start for epoch in epochs[first + 1 :]), flight]
    for epoch, end in zip(epochs[first:], ends, strict=True):
        own = epoch.parts[0]
        flown = (
            (end - epoch.start) * speeds * stresses ** (own.stress_exponent - part.stress_exponent)
        )
        sizes = np.minimum(own.curve.grown(sizes, flown), min(own.critical_crack, 1e100))
    if weights is None:
        return Belief(initial, sizes, speeds)
    rates = np.exp(_quantiles(np.log(speeds), weights, shares, is_lattice=True))
    return Belief(_quantiles(initial, weights, shares), _quantiles(sizes, weights, shares), rates)


def outcome_chances(plan: Plan, flight: int) -> list[float]:
    """Each finding's chance given those before it: of nothing found, or of a size as large.

    The plan's main parts must be as they were before any findings.
    """
    setting, resolution = _prepared(plan, flight, 0)
    return findings.outcome_chances(setting, resolution._replace(age=1, hidden=1))
