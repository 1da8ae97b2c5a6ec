"""The strata of a flight's samples: which part is in service, since when, and on which branches."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from riskengine.model.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.sampling.branches import (
    CERTAIN,
    Branch,
    between,
    branches_of,
    is_random,
    rare_edges,
)
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels import findings
from riskengine.solver.sampling.kernels.layout import (
    ALL_MISSES,
    CRACKS,
    GROWTH,
    HIDDEN,
    NO_TABLE,
    NONE_BLIND,
    ONSET,
    SOME_BLIND,
    STRESS,
    TOUGHNESS,
    USAGE,
    Model,
)
from riskengine.solver.sampling.maps import Maps

NO_LEVER = -1
# The column of the crack that faces the lead.
PARTNER = CRACKS + 1
# Repaired parts are grouped by how many stops ago they were fitted.
_AGE_GROUPS = (0, 1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 100, 200, 400, 10**9)
# Size is the lever unless its scatter is worth less than this share of another's flights.
_WEAK_SIZE = 0.2
# A mix of branches that is rarer than this cannot show beside the smallest risk that is resolved.
_NEGLIGIBLE = 1e-30
# An inspection that is blind less often than this is a rare branch.
_RARELY_BLIND = 0.15


@dataclass(frozen=True, eq=False)
class Role:
    """One kind of part, in the generation that starts at the stop `origin`, on one branch of each
    score. One score, the `lever`, can be moved to failure.

    The scores of the cracks start with the `lead`, the one with the highest score (any of a row's,
    if None), and go on with its neighbours. Only `varied` scores are drawn, and `maps` lead them
    into their branches. The rest stay at `scores`, on branches whose chance is `share`.
    """

    origin: int
    part: int
    lead: int | None
    branches: dict[int, Branch]
    varied: NDArray[np.bool_]
    scores: Array
    share: float
    maps: int
    lever: int = NO_LEVER


@dataclass(frozen=True, eq=False)
class Stratum:
    """A role, for parts fitted at any of `stops`, which are drawn with the given `chances`, and
    left in place by the given kind of `misses`."""

    role: Role
    stops: Integers
    chances: Array
    misses: int = ALL_MISSES


def _generation(model: Model, origin: int) -> slice:
    """The epochs from one renewal to the next."""
    renewal = model.stops["renewal"][origin]
    return slice(model.stops["epoch"][origin], model.stops["epoch"][renewal - 1] + 1)


def _choices(
    inputs: Inputs, epochs: slice, part: int
) -> Iterator[tuple[int | None, dict[int, list[Branch]]]]:
    """For each crack that may lead, the branches of each column."""
    stages = (s for each in range(epochs.start, epochs.stop) for s in inputs.stages(each, part))
    is_tough = any(is_random(stage.part.strength.toughness) for stage in stages)
    choices = {column: branches_of(factor) for column, factor in inputs.factors.items()}
    choices[TOUGHNESS] = [Branch() if is_tough else CERTAIN]
    choices[ONSET] = inputs.onset_branches()
    choices[HIDDEN] = [Branch() if inputs.is_correlated else CERTAIN]
    sizes = [inputs.tables.knots(size) for size in inputs.sizes(epochs.start, part)]
    leads = [crack for crack, size in enumerate(sizes) if is_random(size.distribution)]
    if not leads:
        yield 0, choices | {CRACKS: [CERTAIN]}
    for lead in leads:
        own = {CRACKS: branches_of(sizes[lead])}
        if inputs.cracks > 1 and len(leads) == len(sizes):
            own[PARTNER] = between(rare_edges(branches_of(sizes[lead - 1])))
        yield lead if len(sizes) == inputs.cracks else None, choices | own


def _roles(inputs: Inputs, maps: Maps, epochs: slice, origin: int, part: int) -> Iterator[Role]:
    for lead, choices in _choices(inputs, epochs, part):
        for chosen in itertools.product(*choices.values()):
            branches = dict(zip(choices, chosen, strict=True))
            chance = math.prod(each.share for each in chosen)
            # Findings may make a rare branch the likely one.
            if chance < _NEGLIGIBLE and not inputs.has_joint_findings:
                continue
            scores = np.zeros(CRACKS + inputs.cracks)
            varied = np.zeros(scores.size, dtype=bool)
            varied[list(branches)] = [not each.is_level for each in chosen]
            if PARTNER in branches:
                if branches[PARTNER].low >= branches[CRACKS].high:
                    continue
                # Even within a point mass, the scores decide which crack leads.
                varied[CRACKS:] = True
            level = [column for column in branches if not varied[column]]
            scores[level] = [branches[column].middle for column in level]
            share = math.prod(branches[column].share for column in level)
            places = maps.into(branches, varied, epochs.start if part == 0 else None)
            yield Role(origin, part, lead, branches, varied, scores, share, places)


def _worth(inputs: Inputs, model: Model, role: Role, column: int) -> float:
    """About how many flights of the curve one unit of a drawn score is worth."""
    scores, span = np.tile(role.scores, (2, 1)), inputs.plan.last_flight
    scores[:, column] = -0.5, 0.5
    if role.maps != NO_TABLE:
        findings.transport_all(model, role.maps, scores)
    if column == ONSET:
        # Corrosion changes only the flights after it, so it makes the poorest lever.
        return 0.1 * min(float(np.ptp(inputs.onsets(scores[:, ONSET]))), span)
    epochs = _generation(model, role.origin)
    parts = [
        inputs.stages(e, role.part)[role.lead or 0].part for e in range(epochs.start, epochs.stop)
    ]
    size = inputs.tables.knots(inputs.sizes(epochs.start, role.part)[role.lead or 0])
    sizes = np.exp(size.log_value(scores[:, CRACKS]))
    strains = 0.1 * span * float(np.ptp(inputs.factors[STRESS].log_value(scores[:, STRESS])))
    if (part := next((each for each in parts if each.curve.grows), None)) is None:
        return math.inf if column == CRACKS else 1e-9 * strains
    flown = span * inputs.speeds(scores, part.stress_exponent)
    # An age of minus infinity would swamp the flights flown.
    return abs(float(np.diff(part.curve.age(sizes))[0] + np.diff(flown)[0])) + strains


def _lever(inputs: Inputs, model: Model, role: Role) -> int:
    """The score that moves the flight of failure furthest, or else toughness."""
    columns = (CRACKS, GROWTH, USAGE, STRESS, ONSET)
    movable = [column for column in columns if not role.branches[column].is_level]
    if movable == [CRACKS]:
        return CRACKS
    worth = {column: _worth(inputs, model, role, column) for column in movable}
    if CRACKS in worth:
        worth[CRACKS] = worth[CRACKS] / _WEAK_SIZE + 1e-200
    if role.varied[TOUGHNESS]:
        worth[TOUGHNESS] = 1e-3
    return max(
        (column for column in worth if worth[column] > 0), key=worth.__getitem__, default=NO_LEVER
    )


def _fitted(model: Model, shares: Array, part: int, stops: Integers) -> Array:
    return shares[(stops - 1) * (model.parts.shape[1] - 1) + part]


def roles(inputs: Inputs, maps: Maps, shares: Array) -> list[Role]:
    """Slices that together cover once every kind of part that is ever in service."""
    model = maps.model
    result: list[Role] = []
    for origin in np.unique(model.stops["origin"][model.stops["flight"] < inputs.plan.last_flight]):
        later = np.flatnonzero(model.stops["origin"] == origin)[1:]
        for part in range(model.parts.shape[1]):
            if part == 0 or _fitted(model, shares, part, later).any():
                result += _roles(inputs, maps, _generation(model, origin), int(origin), part)
    model = maps.model
    return [replace(role, lever=_lever(inputs, model, role)) for role in result]


def strata(
    model: Model, every_role: list[Role], shares: Array, flight: int, is_census: bool
) -> list[Stratum]:
    """The strata for one flight. `shares` is the rough share fitted in each cohort."""
    latest = int(model.stops["flight"].searchsorted(flight)) - 1
    origin, result = model.stops["origin"][latest], []
    for role in (role for role in every_role if role.origin == origin):
        if role.part == 0:
            result.append(Stratum(role, np.array([origin]), np.ones(1)))
            continue
        for newest, oldest in itertools.pairwise(_AGE_GROUPS):
            stops = np.arange(max(latest - oldest, origin), latest - newest) + 1
            fitted = _fitted(model, shares, role.part, stops)
            if fitted.any():
                stops, fitted = stops[fitted > 0], fitted[fitted > 0]
                result.append(Stratum(role, stops, 0.7 * fitted / fitted.sum() + 0.3 / stops.size))
    if is_census:
        return result
    due, divided = model.stops["next_event"], []
    for each in result:
        blind = model.events["blind"][due[each.stops[0]] : due[latest]]
        is_rare = each.role.varied.sum() > 1 and np.any((blind > 0) & (blind < _RARELY_BLIND))
        kinds = (NONE_BLIND, SOME_BLIND) if is_rare else (ALL_MISSES,)
        divided += [replace(each, misses=kind) for kind in kinds]
    return divided
