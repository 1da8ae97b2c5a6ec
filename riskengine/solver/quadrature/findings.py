"""The aircraft and the speeds of their parts, given findings that bear on them (Eq. 15)."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.model.records.base import Array
from riskengine.model.service.history import UNEXPLAINED
from riskengine.solver.quadrature import scatter
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.profiles import NewAges
from riskengine.solver.quadrature.resolution import FAR_TAIL, Resolution
from riskengine.solver.quadrature.scatter import AircraftNodes, SpeedNodes, SpeedRange
from riskengine.solver.quadrature.weigher import (
    NEGLIGIBLE_CELL,
    Speed,
    Weigher,
    for_each,
)

# The scan for the speeds that the findings allow is made finer up to this many times,
_SCAN_ROUNDS = 8
# but takes no more than this many speeds at once.
_MOST_SCANNED = 4000
_SCAN_RESOLUTION = Resolution(-1, FAR_TAIL)


class WeighedLife(NamedTuple):
    """The main part of one life, given its findings."""

    speeds: SpeedNodes
    parts: list[NewAges]
    """By speed. Their mass is the findings' likelihood there, which `speeds.shares` divide by."""


class Weighed(NamedTuple):
    """A case's aircraft, given all of its findings."""

    aircraft: AircraftNodes
    posteriors: dict[int, WeighedLife]
    """By the first epoch of each life whose findings the solver weighs."""
    likelihood: float


def speed_range(problem: Problem, life: range) -> SpeedRange:
    """How closely a life's findings fix the speed, by a scan with a normal prior on its ln."""
    first, width = problem.plan.epochs[life.start], math.hypot(*problem.widths.values())
    if not (first.is_joint and width):
        return scatter.ANY_SPEED
    weigher, exponent = Weigher(problem, life, _SCAN_RESOLUTION), first.parts[0].stress_exponent
    medians = {key: float(f.from_score([0.0])[0]) for key, f in problem.scatter.factors().items()}
    stress = medians.pop("stress", 1.0)
    centre = math.log(math.prod(medians.values()) * stress**exponent)
    ends = (
        centre - _SCAN_RESOLUTION.tail_score * width,
        centre + _SCAN_RESOLUTION.tail_score * width,
    )
    (low, high), step, found = ends, width / 2, width
    for _ in range(_SCAN_ROUNDS):
        if (high - low) / step > _MOST_SCANNED:
            break
        logs = np.arange(low, high + step / 2, step)
        speeds = (Speed(math.exp(log) / stress**exponent, stress) for log in logs.tolist())
        chances = np.array([abs(weigher.total(weigher(speed))) for speed in speeds])
        chances *= np.exp(-(((logs - centre) / width) ** 2) / 2)
        if chances.any():
            chances /= chances.sum()
            kept = logs[chances > 1e-32]
            low, high = max(kept[0] - step, low), min(kept[-1] + step, high)
            found = max(math.sqrt(chances @ (logs - chances @ logs) ** 2), step / 4)
            if found >= step:
                break
        step /= 4
    return SpeedRange(
        width=found,
        low=low if low > ends[0] else -math.inf,
        high=high if high < ends[1] else math.inf,
        sharpness=weigher.sharpness(),
    )


def speed_ranges(problem: Problem) -> dict[range, SpeedRange]:
    lives = [life for life in problem.lives if problem.plan.epochs[life.start].is_joint]
    return {
        life: problem.once(("range", life), partial(speed_range, problem, life)) for life in lives
    }


def weighed(problem: Problem, resolution: Resolution, is_for_risk: bool = True) -> Weighed:
    """The aircraft given all findings, and the main part of each life that has some.

    If it `is_for_risk`, the speeds are close enough to follow a measured crack to failure, and
    the initial sizes are smoothed for them (Eq. 17).
    """
    ranges = speed_ranges(problem)
    if is_for_risk:
        ranges = {life: within.for_risk() for life, within in ranges.items()}
    if not ranges:
        return Weighed(scatter.aircraft_nodes(problem, resolution, math.inf), {}, 1.0)
    far = resolution.far()
    aircraft = scatter.aircraft_nodes(problem, far, min(each.width for each in ranges.values()))
    weights, posteriors, weighers, likelihood = aircraft.weights, {}, {}, 1.0
    for life, within in ranges.items():
        weigher = weighers[life.start] = Weigher(problem, life, resolution)
        exponent = problem.plan.epochs[life.start].parts[0].stress_exponent
        speeds = scatter.speed_nodes(problem, aircraft, far, exponent, within)
        # Smoothing would blur a measured size that is sharper than the speeds are close.
        is_smoothed = is_for_risk and within.width <= scatter.PER_SHARPNESS * within.sharpness
        least = 1e-3 * resolution.tail if is_for_risk else NEGLIGIBLE_CELL
        parts = weigher.at_speeds(speeds, is_smoothed, least)
        by_entry = speeds.shares * np.array(for_each(weigher.total, parts))[speeds.speed_of]
        chances = np.bincount(speeds.aircraft, by_entry, weights.size)
        weights = weights * chances
        if not weights.sum() > 1e-250:
            problem_found = "no initial size and growth rate can explain these findings"
            raise InputError(problem_found, UNEXPLAINED, "history")
        weights, likelihood = weights / weights.sum(), likelihood * weights.sum()
        divisors = np.where(np.abs(chances) > 1e-280, chances, np.inf)[speeds.aircraft]
        posteriors[life.start] = WeighedLife(
            speeds._replace(shares=speeds.shares / divisors), parts
        )
    if aircraft is not scatter.ONE_AIRCRAFT:
        aircraft = aircraft._replace(weights=weights)
    if problem.has_all_parts and not problem.fitted_sizes:
        for first, posterior in posteriors.items():
            _check_fit(weighers[first], aircraft, posterior)
    return Weighed(aircraft, posteriors, likelihood)


def speed_weights(aircraft: AircraftNodes, speeds: SpeedNodes) -> Array:
    """By speed: the share of all parts for each unit of mass of its new parts."""
    weights = speeds.shares * aircraft.weights[speeds.aircraft]
    return np.bincount(speeds.speed_of, weights, speeds.factors.size).astype(float)


def _check_fit(weigher: Weigher, aircraft: AircraftNodes, posterior: WeighedLife) -> None:
    """Refuse measurements that are far from the best fit, which is the crack of the mean age."""

    def mass_and_mean_age(parts: NewAges) -> tuple[float, float]:
        ages, masses = weigher.particles(parts)
        mass = float(masses.sum())
        return mass, float(ages @ masses / mass) if abs(mass) > 1e-280 else 0.0

    problem = weigher.problem
    masses, first_ages = np.array(for_each(mass_and_mean_age, posterior.parts)).T
    weights = speed_weights(aircraft, posterior.speeds) * masses
    speeds = posterior.speeds
    mean = Speed(float(weights @ speeds.factors), float(weights @ speeds.stresses))
    first_age = np.array([weights @ first_ages])
    for epoch in weigher.life:
        if (evidence := problem.plan.epochs[epoch].evidence) is not None:
            then = [
                weigher.ages_at(epoch, each.flight, mean, first_age)
                for each in evidence.observations
            ]
            sizes = problem.models[epoch][0].sizes(np.concatenate(then))
            evidence.check_fit(sizes)
            problem.fitted_sizes[epoch] = sizes
