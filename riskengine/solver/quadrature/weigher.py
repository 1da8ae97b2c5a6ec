"""Weighting a new part's ages by its findings, at one speed (Eq. 15).

At one speed and one latent score, a part's age at each finding follows from its age when it was
fitted, through any modifications between. So each finding weights the density of that first age.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from riskengine.model.records.base import Array
from riskengine.model.service.history import Observation
from riskengine.solver.quadrature import profiles
from riskengine.solver.quadrature.kernels import cells
from riskengine.solver.quadrature.kernels.parts.findings import AgeMaps, weighted_density
from riskengine.solver.quadrature.problem import Problem
from riskengine.solver.quadrature.profiles import NewAges, Profile
from riskengine.solver.quadrature.resolution import Resolution
from riskengine.solver.quadrature.scatter import SpeedNodes

Value = TypeVar("Value")
# While findings are being weighed, cells under this share of the largest are dropped.
NEGLIGIBLE_CELL = 1e-60
_GAUSS_U, _GAUSS_WEIGHTS = np.array(cells.GAUSS_U), np.array(cells.GAUSS_WEIGHTS)


class Speed(NamedTuple):
    """A part's growth × usage, and its aircraft's factor on stress."""

    factor: float
    stress: float


class PastInspection(NamedTuple):
    """A finding, and the epoch in which it was made."""

    epoch: int
    observation: Observation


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
        least: float = NEGLIGIBLE_CELL,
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

    def __call__(
        self, speed: Speed, spacing: float = 0.0, least: float = NEGLIGIBLE_CELL
    ) -> NewAges:
        """The new parts given all the findings, smoothed for speeds that are `spacing` apart."""
        parts = self.problem.smoothed_parts(self.life.start, 0, self.resolution, spacing)
        # The last findings usually say the most, and leave the fewest cells for the rest.
        for index in reversed(range(len(self.findings))):
            own_least = NEGLIGIBLE_CELL if index else least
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


def speeds_of(nodes: SpeedNodes) -> list[Speed]:
    """Each speed of some nodes."""
    return [
        Speed(*pair) for pair in zip(nodes.factors.tolist(), nodes.stresses.tolist(), strict=True)
    ]
