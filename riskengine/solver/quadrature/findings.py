"""Findings that bear on a part's speed of growth, or on how well it is seen, as well as its size.

They weight the joint density: at each speed and hidden score, each finding is a function of the
age at birth alone.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from riskengine.core.errors import InputError
from riskengine.model.records.base import Array
from riskengine.model.service.history import UNEXPLAINED, Observation
from riskengine.solver.quadrature import factors, profiles
from riskengine.solver.quadrature.factors import AircraftFactors, Narrowing, Speed
from riskengine.solver.quadrature.kernels import cells
from riskengine.solver.quadrature.kernels.stops import weigh
from riskengine.solver.quadrature.nodes import FAR_REACH, Resolution
from riskengine.solver.quadrature.profiles import Profile
from riskengine.solver.quadrature.setting import Setting, Sizes

_SCAN_ROUNDS, _MOST_SCANNED = 8, 4000
_NODE_SHARES = np.array([5, 8, 5]) / 18
# The Legendre polynomials at the nodes.
_AT_NODES = np.array([[1, 1, 1], [-cells.NODE, 0, cells.NODE], [0.4, -0.5, 0.4]])


class Born(NamedTuple):
    """The new parts of one speed: a profile for each of `pieces(sizes)`, by hidden score."""

    speed: Speed
    births: list[Profile]


class Particles(NamedTuple):
    """Weighted parts: their ages at birth on the master curve, their speeds and their stresses."""

    weights: Array
    ages: Array
    speeds: Array
    stresses: Array


def pieces(sizes: Sizes, flawless_age: float) -> list[Profile]:
    """The spread, the points, the spent share and the flawless share, as far as they exist."""
    points = [*sizes.points, (0.0, sizes.spent), (flawless_age, sizes.flawless)]
    spread = [] if sizes.spread is None else [sizes.spread]
    return [*spread, *(profiles.point(age, share) for age, share in points if share > 0)]


class Weigher:
    """Weighs the main part of one epoch by its findings, at any speed."""

    def __init__(self, setting: Setting, epoch: int, resolution: Resolution) -> None:
        self.track, self.level = setting.tracks[epoch][0], resolution.age
        evidence = setting.plan.epochs[epoch].evidence
        self.observations = evidence.observations if evidence else ()
        self.hidden = setting.hidden(resolution.hidden)
        self.prior = pieces(setting.sizes(epoch, 0, self.level), self.track.age(0.0))
        self.likelihoods = setting.once(
            ("findings", epoch, self.level, self.hidden.values.size),
            lambda: [self.likelihood(seen) for seen in self.observations],
        )

    def likelihood(self, seen: Observation, as_large: bool = False) -> Profile:
        measured = sum(each.finding.size is not None for each in self.observations)
        return profiles.finding(
            self.track, seen, self.hidden.values, self.level, measured, as_large
        )

    def times(
        self, births: list[Profile], index: int, likelihood: Profile, speed: float
    ) -> list[Profile]:
        """`births` times a function of the age at finding `index`."""
        flown = speed * self.observations[index].flight * self.track.curve.grows
        result = []
        for birth in births:
            edges, mass = birth.edges, birth.values
            if mass.size:
                edges, mass = weigh(edges, mass, *likelihood, flown, 1.0)
            result.append(Profile(edges, mass, edges))
        return result

    def __call__(self, speed: float) -> list[Profile]:
        births = self.prior
        # The last finding usually says the most, and leaves the fewest cells for the rest.
        for index in reversed(range(len(self.observations))):
            births = self.times(births, index, self.likelihoods[index], speed)
        return births

    def total(self, births: list[Profile]) -> float:
        """Their mass, as a mean over the hidden score."""
        by_score = [birth.values[:, :, 0].sum(axis=0) for birth in births if birth.values.size]
        return float(sum((each * self.hidden.weights).sum() for each in by_score))


def narrowing(setting: Setting, epoch: int) -> Narrowing:
    """How closely an epoch's findings fix the speed, by a scan with a normal prior on its ln."""
    own, width = setting.plan.epochs[epoch], math.hypot(*setting.widths().values())
    if not (own.is_joint and width):
        return Narrowing()
    weigher, centre = Weigher(setting, epoch, Resolution(age=0, hidden=0)), 0.0
    for key, factor in setting.scatter.factors().items():
        power = own.parts[0].stress_exponent if key == "stress" else 1.0
        centre += power * math.log(factor.from_score([0.0])[0])
    ends = centre + FAR_REACH.score * width * np.array([-1.0, 1.0])
    low, high, step, found = float(ends[0]), float(ends[1]), width / 2, width
    for _ in range(_SCAN_ROUNDS):
        if (high - low) / step > _MOST_SCANNED:
            break
        logs = np.arange(low, high + step / 2, step)
        chances = np.array([abs(weigher.total(weigher(math.exp(x)))) for x in logs.tolist()])
        chances *= np.exp(-(((logs - centre) / width) ** 2) / 2)
        if chances.any():
            chances /= chances.sum()
            kept = logs[chances > 1e-32]
            low, high = max(kept[0] - step, low), min(kept[-1] + step, high)
            found = max(math.sqrt(chances @ (logs - chances @ logs) ** 2), step / 4)
            if found >= step:
                break
        step /= 4
    return Narrowing(
        found, low if low > ends[0] else -math.inf, high if high < ends[1] else math.inf
    )


def weighed(
    setting: Setting, resolution: Resolution
) -> tuple[AircraftFactors, dict[int, list[Born]]]:
    """The aircraft given all findings, and by epoch the main parts that findings weight.

    Each speed's shares are divided by its aircraft's chance of those findings.
    """
    epochs = setting.plan.epochs
    joint = [index for index, epoch in enumerate(epochs) if epoch.is_joint]
    if not joint:
        return factors.aircraft(setting, resolution, math.inf, setting.reach), {}
    narrowed = {i: setting.once(("narrowing", i), partial(narrowing, setting, i)) for i in joint}
    narrowest = min(each.width for each in narrowed.values())
    fleet = factors.aircraft(setting, resolution, narrowest, FAR_REACH)
    weights, result, evidence = fleet.weights, {}, 1.0
    for index in joint:
        weigher, exponent = (
            Weigher(setting, index, resolution),
            epochs[index].parts[0].stress_exponent,
        )
        speeds = factors.speeds(setting, fleet, exponent, resolution, narrowed[index], FAR_REACH)
        born, chances = (
            [Born(speed, weigher(speed.speed)) for speed in speeds],
            np.zeros(weights.size),
        )
        for speed, births in born:
            np.add.at(chances, speed.aircraft, speed.shares * weigher.total(births))
        weights = weights * chances
        if not weights.sum() > 1e-250:
            raise InputError(
                "no initial size and growth rate can explain these findings", UNEXPLAINED, "history"
            )
        weights, evidence = weights / weights.sum(), evidence * weights.sum()
        divisors = np.where(np.abs(chances) > 1e-280, chances, np.inf)
        result[index] = [
            Born(speed._replace(shares=speed.shares / divisors[speed.aircraft]), births)
            for speed, births in born
        ]
    fleet = fleet._replace(weights=weights, evidence=evidence)
    for index in joint:
        if setting.is_whole and index not in setting.fits:
            setting.fits[index] = _fitted(setting, index, fleet, result[index], resolution)
    return fleet, result


def particles(fleet: AircraftFactors, born: list[Born], hidden_weights: Array) -> Particles:
    """The parts at the nodes of every cell."""
    columns = []
    for speed, births in born:
        share = float(speed.shares @ fleet.weights[speed.aircraft])
        for edges, mass, _ in births:
            if mass.size:
                mean = mass[:, 0] if mass.shape[1] == 1 else hidden_weights @ mass
                weights = share * (mean @ _AT_NODES * _NODE_SHARES).ravel()
                ages = cells.inner_points(edges, True)[:-1]
                ones = np.ones(ages.size)
                columns.append((weights, ages, speed.speed * ones, speed.stress * ones))
    return Particles(*np.hstack(columns))


def _fitted(
    setting: Setting, epoch: int, fleet: AircraftFactors, born: list[Born], resolution: Resolution
) -> Array:
    """Refuse measurements that are far from the best fit. Return the size at each finding."""
    evidence, track = setting.plan.epochs[epoch].evidence, setting.tracks[epoch][0]
    assert evidence is not None
    parts = particles(fleet, born, setting.hidden(resolution.hidden).weights)
    flights = np.array([seen.flight for seen in evidence.observations]) * track.curve.grows
    fitted = track.sizes(parts.weights @ parts.ages + (parts.weights @ parts.speeds) * flights)
    evidence.check_fit(fitted)
    return fitted


def outcome_chances(setting: Setting, resolution: Resolution) -> list[float]:
    """Each finding's chance given those before it: of nothing found, or of a size as large."""
    epochs = setting.plan.epochs
    narrowest = min(narrowing(setting, index).width for index in range(len(epochs)))
    fleet = factors.aircraft(setting, resolution, narrowest, FAR_REACH)
    weights, chances = fleet.weights, []
    for index, epoch in enumerate(epochs):
        weigher, exponent = Weigher(setting, index, resolution), epoch.parts[0].stress_exponent
        if not weigher.observations:
            continue
        tails = [
            weigher.likelihood(s, True) if s.finding.size else None for s in weigher.observations
        ]
        means = np.zeros((weights.size, len(tails) + 1, 2))
        for speed in factors.speeds(
            setting, fleet, exponent, resolution, Narrowing(narrowest), FAR_REACH
        ):
            births, own = weigher.prior, np.ones(means.shape[1:])
            for place, tail in enumerate(tails):
                larger = tail and weigher.times(births, place, tail, speed.speed)
                births = weigher.times(births, place, weigher.likelihoods[place], speed.speed)
                own[place + 1] = weigher.total(births), weigher.total(larger or births)
            np.add.at(means, speed.aircraft, speed.shares[:, None, None] * own)
        so_far, outcomes = np.tensordot(weights, means, 1).T
        done = [seen.finding.probability if seen.is_found else 1.0 for seen in weigher.observations]
        chances += np.clip(outcomes[1:] * done / np.maximum(so_far[:-1], 1e-300), 0.0, 1.0).tolist()
        weights = weights * means[:, -1, 0] / max(so_far[-1], 1e-300)
    return chances
