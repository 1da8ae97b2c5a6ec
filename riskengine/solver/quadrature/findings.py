"""Findings that bear on a part's speed, or on how well it is seen, as well as on its size (Eq. 15).

At one speed and one latent score, a part's age at each finding follows from its age when it was
fitted, through any modifications between. So each finding weights the density of that first age.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from riskengine.core.errors import InputError
from riskengine.model.records.base import Array
from riskengine.model.service.history import UNEXPLAINED, Observation
from riskengine.solver.quadrature import profiles, scatter
from riskengine.solver.quadrature.kernels import cells
from riskengine.solver.quadrature.kernels.findings import AgeMaps, weighted_density
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.profiles import NewAges, Profile
from riskengine.solver.quadrature.resolution import FAR_TAIL, Resolution
from riskengine.solver.quadrature.scatter import AircraftNodes, SpeedNodes, SpeedRange

Value = TypeVar("Value")

# The scan for the speeds that the findings allow is made finer up to this many times,
_SCAN_ROUNDS = 8
# but takes no more than this many speeds at once.
_MOST_SCANNED = 4000
_SCAN_RESOLUTION = Resolution(-1, FAR_TAIL)
# While findings are being weighed, cells under this share of the largest are dropped.
_NEGLIGIBLE = 1e-60
# Leaving out speeds with under this share of the largest weight can only make a finding seem less
# likely, and only one that is about this unlikely already.
_RULED_OUT = 1e-14
_GAUSS_U, _GAUSS_WEIGHTS = np.array(cells.GAUSS_U), np.array(cells.GAUSS_WEIGHTS)


class Speed(NamedTuple):
    """A part's growth × usage, and its aircraft's factor on stress."""

    factor: float
    stress: float


class PastInspection(NamedTuple):
    """A finding, and the epoch in which it was made."""

    epoch: int
    observation: Observation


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


class Weigher:
    """Weighs the main part of one life by its findings, at any speed."""

    def __init__(self, problem: Problem, life: range, resolution: Resolution) -> None:
        self.problem, self.life, self.resolution = problem, life, resolution
        epochs = problem.plan.epochs
        self.findings = [
            PastInspection(epoch, observation)
            for epoch in life
            if (evidence := epochs[epoch].evidence) is not None
            for observation in evidence.observations
        ]
        self.latent = problem.latent(resolution)
        self.prior = problem.new_parts(life.start, 0, resolution)
        self.likelihoods = [self.likelihood(finding) for finding in self.findings]
        maps = [problem.age_map(epoch, 0, resolution) for epoch in life[1:]]
        self._maps = AgeMaps(
            old=np.concatenate([np.empty(0), *(each.old for each in maps)]),
            new=np.concatenate([np.empty(0), *(each.new for each in maps)]),
            first_knots=np.cumsum([0, *(each.old.size for each in maps)], dtype=np.int64),
        )

    def likelihood(self, finding: PastInspection, as_large: bool = False) -> Profile:
        """A finding's likelihood against the age then. See `profiles.likelihood`."""
        measurements = sum(each.observation.finding.size is not None for each in self.findings)
        return profiles.likelihood(
            self.problem.models[finding.epoch][0],
            finding.observation,
            self.latent.values,
            self.resolution.age_cells,
            measurements,
            as_large,
        )

    def _flown(self, epoch: int, speed: Speed, flights: int | None = None) -> float:
        """The ages flown in an epoch's first `flights`, or by default in all of it."""
        epochs = self.problem.plan.epochs
        if flights is None:
            flights = epochs[epoch + 1].start - epochs[epoch].start
        return float(flights * self.problem.speed(epoch, 0, *speed))

    def ages_at(self, epoch: int, flights: int, speed: Speed, ages: Array) -> Array:
        """The ages, `flights` into an epoch, of parts that were fitted at `ages`."""
        for later in range(self.life.start + 1, epoch + 1):
            age_map = self.problem.age_map(later, 0, self.resolution)
            ages = age_map.forward(ages + self._flown(later - 1, speed))
        return ages + self._flown(epoch, speed, flights)

    def _first_ages(
        self, finding: PastInspection, speed: Speed, marks: Profile
    ) -> tuple[Array, Array]:
        """The edges and widths of a function of the age at a finding, as ages at fitting."""
        edges = marks.edges - self._flown(finding.epoch, speed, finding.observation.flight)
        widths = marks.widths
        for later in range(finding.epoch, self.life.start, -1):
            age_map = self.problem.age_map(later, 0, self.resolution)
            old = age_map.back(edges)
            widths = np.copysign(old - age_map.back(edges - np.abs(widths)), widths)
            corners = np.append(age_map.marks.edges, 0.0)
            edges, widths = np.append(old, corners), np.append(widths, np.zeros(corners.size))
            order = edges.argsort()
            edges, widths = edges[order] - self._flown(later - 1, speed), widths[order]
        return edges, widths

    def times(
        self,
        parts: NewAges,
        index: int,
        likelihood: Profile,
        speed: Speed,
        least: float = _NEGLIGIBLE,
    ) -> NewAges:
        """New parts, times a function of their age at one finding. See `weighted_density`."""
        epoch, observation = finding = self.findings[index]
        shares, density = parts.point_shares, parts.density
        if shares.size:
            then = self.ages_at(epoch, observation.flight, speed, parts.point_ages)
            chances = cells.values_at(likelihood.edges, likelihood.cubics, then)
            shares = shares * np.maximum(chances, 0.0).T
        elif (channels := len(likelihood.cubics) // (likelihood.edges.size - 1)) > shares.shape[1]:
            shares = np.empty((0, channels))
        if density is None:
            return NewAges(None, parts.point_ages, shares)
        marks, widths = self._first_ages(finding, speed, likelihood)
        flown = [self._flown(earlier, speed) for earlier in range(self.life.start, epoch)]
        flown.append(self._flown(epoch, speed, observation.flight))
        function = likelihood.edges, widths, likelihood.cubics
        weighted = Profile(
            *weighted_density((*density,), function, marks, np.array(flown), self._maps, least)
        )
        return NewAges(weighted if weighted.cubics.size else None, parts.point_ages, shares)

    def __call__(self, speed: Speed, spacing: float = 0.0, least: float = _NEGLIGIBLE) -> NewAges:
        """The new parts given all the findings, smoothed for speeds that are `spacing` apart."""
        parts = self.problem.smoothed_parts(self.life.start, 0, self.resolution, spacing)
        # The last findings usually say the most, and leave the fewest cells for the rest.
        for index in reversed(range(len(self.findings))):
            own_least = _NEGLIGIBLE if index else least
            parts = self.times(parts, index, self.likelihoods[index], speed, own_least)
        return parts

    def at_speeds(self, speeds: SpeedNodes, is_smoothed: bool, least: float) -> list[NewAges]:
        """The same at many speeds. Those that are equal in every epoch get one and the same."""
        logs = [
            np.log(self.problem.speed(epoch, 0, speeds.factors, speeds.stresses)).round(9).tolist()
            for epoch in self.life
        ]
        made: dict[tuple[float, ...], NewAges] = {}
        keys = list(zip(speeds.spacings.tolist(), *logs, strict=True))
        for key, speed in zip(keys, speeds_of(speeds), strict=True):
            if key not in made:
                made[key] = self(speed, key[0] if is_smoothed else 0.0, least)
        return [made[key] for key in keys]

    def sharpness(self) -> float:
        """How closely the measured sizes fix ln of the life that is left, at a known speed."""
        precision = 0.0
        for epoch, observation in self.findings:
            if observation.finding.size is not None:
                sizes = np.sort(observation.finding.true_sizes(np.array([-1.0, 1.0])))
                younger, older = self.problem.models[epoch][0].ages(sizes)[[0, -1]].tolist()
                if younger < older < 0:
                    precision += (2 / max(math.log(younger / older), 1e-9)) ** 2
        return precision**-0.5 if precision else math.inf

    def total(self, parts: NewAges) -> float:
        """The mass of some new parts, as a mean over the latent score."""
        return float((parts.mass_by_latent() * self.latent.weights).sum())

    def particles(self, parts: NewAges) -> tuple[Array, Array]:
        """Ages and weights that stand for some new parts, as a mean over the latent score."""
        ages, weights = parts.point_ages, parts.point_shares
        if (density := parts.density) is not None:
            spans = np.diff(density.edges)[:, None]
            nodes = (density.edges[:-1, None] + spans * (1 + _GAUSS_U) / 2).ravel()
            values = cells.values_at(density.edges, density.cubics, nodes)
            masses = (values * (spans * _GAUSS_WEIGHTS).ravel()).T
            ages, weights = np.append(ages, nodes), np.vstack((weights, masses))
        return ages, (weights * self.latent.weights).sum(axis=1)


def for_each(work: Callable[[NewAges], Value], by_speed: list[NewAges]) -> list[Value]:
    """Some work on each speed's new parts. It is done once for those that several speeds share."""
    distinct = {id(parts): parts for parts in by_speed}
    done = {key: work(parts) for key, parts in distinct.items()}
    return [done[id(parts)] for parts in by_speed]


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


def _speed_ranges(problem: Problem) -> dict[range, SpeedRange]:
    lives = [life for life in problem.lives if problem.plan.epochs[life.start].is_joint]
    return {
        life: problem.once(("range", life), partial(speed_range, problem, life)) for life in lives
    }


def speeds_of(nodes: SpeedNodes) -> list[Speed]:
    """Each speed of some nodes."""
    return [
        Speed(*pair) for pair in zip(nodes.factors.tolist(), nodes.stresses.tolist(), strict=True)
    ]


def weighed(problem: Problem, resolution: Resolution, is_for_risk: bool = True) -> Weighed:
    """The aircraft given all findings, and the main part of each life that has some.

    If it `is_for_risk`, the speeds are close enough to follow a measured crack to failure, and
    the initial sizes are smoothed for them (Eq. 17).
    """
    ranges = _speed_ranges(problem)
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
        least = 1e-3 * resolution.tail if is_for_risk else _NEGLIGIBLE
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


def outcome_chances(problem: Problem, resolution: Resolution) -> list[float]:
    """Each finding's chance given those before it: of nothing found, or of a size as large."""
    narrowest = min(each.width for each in [scatter.ANY_SPEED, *_speed_ranges(problem).values()])
    aircraft = scatter.aircraft_nodes(problem, resolution, narrowest)
    weights, chances = aircraft.weights, []
    for life in problem.lives:
        weigher = Weigher(problem, life, resolution)
        if not weigher.findings:
            continue
        speeds = scatter.speed_nodes(problem, aircraft, resolution, within=SpeedRange(narrowest))
        as_large = [
            weigher.likelihood(finding, as_large=True) if finding.observation.finding.size else None
            for finding in weigher.findings
        ]
        shares = speed_weights(aircraft._replace(weights=weights), speeds)
        by_speed = _running_chances(weigher, as_large, speeds_of(speeds), shares)
        means = np.zeros((weights.size, *by_speed.shape[1:]))
        np.add.at(means, speeds.aircraft, speeds.shares[:, None, None] * by_speed[speeds.speed_of])
        so_far, outcomes = np.tensordot(weights, means, 1).T
        observations = (finding.observation for finding in weigher.findings)
        done = [each.finding.probability if each.is_found else 1.0 for each in observations]
        chances += np.clip(outcomes[1:] * done / np.maximum(so_far[:-1], 1e-300), 0.0, 1.0).tolist()
        weights = weights * means[:, -1, 0] / max(so_far[-1], 1e-300)
    return chances


def _running_chances(
    weigher: Weigher, as_large: list[Profile | None], speeds: list[Speed], weights: Array
) -> Array:
    """By speed and count of findings: their likelihood, and that if the last size is a lower bound.

    A speed is followed no further once the findings so far have all but ruled it out.
    """
    chances = np.zeros((len(speeds), len(as_large) + 1, 2))
    chances[:, 0] = 1.0
    by_speed = dict.fromkeys(range(len(speeds)), weigher.prior)
    for index, larger in enumerate(as_large):
        for row, before in by_speed.items():
            parts = weigher.times(before, index, weigher.likelihoods[index], speeds[row])
            outcome = parts if larger is None else weigher.times(before, index, larger, speeds[row])
            chances[row, index + 1] = weigher.total(parts), weigher.total(outcome)
            by_speed[row] = parts
        left = np.abs(weights * chances[:, index + 1, 0])
        by_speed = {
            row: own for row, own in by_speed.items() if left[row] > _RULED_OUT * left.max()
        }
    return chances
