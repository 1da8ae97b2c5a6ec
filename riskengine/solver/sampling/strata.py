"""The strata of a flight's samples: which part is in service, since when, and what drives it."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from riskengine.model.base import Array
from riskengine.model.distributions import Distribution
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.sampling.layout import CRACKS, GROWTH, ONSET, TOUGHNESS, USAGE, Model
from riskengine.solver.sampling.packing import crack_sizes, is_random, onset_of
from riskengine.solver.sampling.tables import score_of

NO_LEVER = -1
_MOST_ATOMS = 8
# Repaired parts are grouped by how many stops ago they were fitted.
_AGE_GROUPS = (0, 1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 100, 200, 400, 10**9)
# Size is the lever unless its scatter is worth less than this share of another's flights.
_WEAK_SIZE = 0.2


@dataclass(frozen=True, eq=False)
class Role:
    """A slice of one kind of part, in which one score, the `lever`, can be moved to failure.

    Here the scores of the cracks start with the `lead`, the one with the highest score (any of a
    row's, if None), and go on with its neighbours. Only `varied` scores are drawn. The lead's
    score is confined to `atom`, the range of a point mass, or else kept out of `other_atoms`.
    """

    part: int
    lead: int | None
    lever: int
    varied: NDArray[np.bool_]
    atom: tuple[float, float] | None = None
    other_atoms: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Stratum:
    """A role, for parts fitted at any of `stops`, which are drawn with the given `chances`."""

    role: Role
    stops: Integers
    chances: Array


def atom_scores(atom: tuple[float, float], uniform: Array) -> tuple[Array, float]:
    """Scores spread over a point mass's range, and its probability."""
    sign = -1.0 if atom[0] + atom[1] > 0 else 1.0
    first, last = special.ndtr(sign * np.array(atom))
    scores = sign * special.ndtri(first + (last - first) * uniform)
    return np.clip(scores, *atom), float(abs(last - first))


def _atom_ranges(size: Distribution) -> list[tuple[float, float]]:
    """The ranges of score that the heaviest point masses take."""
    heaviest = sorted(size.atoms(), key=lambda atom: -atom[1])[:_MOST_ATOMS]
    values = np.unique([at for at, _ in heaviest])
    lows = np.where(values > 0, score_of(size, np.nextafter(values, 0)), -math.inf)
    return list(zip(lows.tolist(), score_of(size, values).tolist(), strict=True))


def _time_levers(plan: Plan) -> dict[int, float]:
    """The random scores that act on time, each with about the flights that one unit is worth."""
    case, worth = plan.case, {}
    for column, factor in ((GROWTH, "growth"), (USAGE, "usage")):
        if (scatter := getattr(case.scatter, factor, None)) is not None and is_random(scatter):
            low, high = scatter.from_score([-0.5, 0.5])
            worth[column] = plan.last_flight * math.log(high / low)
    if case.corrosion is not None and is_random(onset_of(plan)):
        low, high = case.corrosion.onset.from_score([-0.5, 0.5])
        flights = (high - low) * case.corrosion.flights_per_unit(case.usage.hours_per_flight)
        # Corrosion that comes too late moves nothing, so it makes the poorest lever.
        worth[ONSET] = 0.1 * case.corrosion.probability * min(flights, plan.last_flight)
    return worth


def roles(plan: Plan, model: Model) -> list[Role]:
    """Slices that together cover every kind of part once."""
    case, cracks = plan.case, int(model.settings[0]["cracks"])
    time_levers, result = _time_levers(plan), []
    for index, part in enumerate(plan.parts):
        pair, sizes = case.continuing_damage, crack_sizes(plan, index)
        own = [stage.part for stage in pair.stages(part, case)] if pair else [part]
        varied = np.zeros(CRACKS + cracks, dtype=bool)
        varied[list(time_levers)] = True
        varied[TOUGHNESS] = any(is_random(each.strength.toughness) for each in own)
        levers = time_levers if part.curve.grows else {}
        fallback = TOUGHNESS if varied[TOUGHNESS] else NO_LEVER
        fallback = max(levers, key=levers.__getitem__, default=fallback)
        leads = [crack for crack, size in enumerate(sizes) if is_random(size)]
        if not leads:
            result.append(Role(index, 0, fallback, varied))
        for lead in leads:
            size, varied = sizes[lead], varied.copy()
            varied[CRACKS:] = len(leads) == len(sizes)
            varied[CRACKS] = True
            outline = size.landmarks(np.array([-0.5, 0.5]))
            ages = own[lead].curve.age(outline)
            is_weak = not ages.size or np.ptp(ages) < _WEAK_SIZE * max(levers.values(), default=0)
            atoms = _atom_ranges(size)
            role = Role(index, lead if len(sizes) == cracks else None, fallback, varied)
            if ages.size or len(size.atoms()) > _MOST_ATOMS:
                lever = fallback if is_weak and ages.size else CRACKS
                result.append(replace(role, lever=lever, other_atoms=tuple(atoms)))
            rest = varied & (np.arange(varied.size) != CRACKS)
            result += [replace(role, varied=rest, atom=atom) for atom in atoms]
    return result


def strata(plan: Plan, every_role: list[Role], shares: Array, flight: int) -> list[Stratum]:
    """The strata for one flight. `shares` is the rough share fitted in each cohort."""
    latest, kinds = int(plan.stops.searchsorted(flight)), len(plan.parts) - 1
    result = []
    for role in every_role:
        if role.part == 0:
            result.append(Stratum(role, np.zeros(1, np.int64), np.ones(1)))
            continue
        for newest, oldest in itertools.pairwise(_AGE_GROUPS):
            stops = np.arange(max(latest - oldest, 0), latest - newest) + 1
            fitted = shares[(stops - 1) * kinds + role.part]
            if fitted.any():
                stops, fitted = stops[fitted > 0], fitted[fitted > 0]
                result.append(Stratum(role, stops, 0.7 * fitted / fitted.sum() + 0.3 / stops.size))
    return result
