"""The strata of a flight's samples: which part is in service, since when, and on which branches.

The strata cover every possible part once. Each has its own proposal and a share of every batch, so
that a rare kind of part cannot be overlooked. A *generation* is the service from one renewal of
every part, such as a modification that gives a new flaw, to the next.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from riskengine.model.damage import Stage
from riskengine.model.records.base import Array
from riskengine.model.wander import wander_flights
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
    LATENT,
    NONE_BLIND,
    ONSET,
    SOME_BLIND,
    STRESS,
    TOUGHNESS,
    USAGE,
    WANDER,
    Model,
)
from riskengine.solver.sampling.maps import Maps

NO_LEVER = -1
# The column of the crack that faces the lead.
PARTNER = CRACKS + 1
# Repaired parts are grouped by how many stops ago they were fitted.
_AGE_GROUPS = (0, 1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 100, 200, 400, 10**9)
# Size is the lever, unless it moves the failure by less than this share of what another score does.
_WEAK_SIZE = 0.2
# A mix of branches that is rarer than this cannot show beside the smallest risk that is resolved.
_NEGLIGIBLE = 1e-30
# An inspection is *blind* when it would miss a crack of any size, as when it is skipped. If that
# happens less often than this, the histories in which it did are a stratum of their own.
_RARELY_BLIND = 0.15


@dataclass(frozen=True, eq=False)
class BranchMix:
    """One kind of part, in one generation, on one branch of each of its scores.

    The scores of its cracks start with the lead's, and go on with its neighbours'.
    """

    group: int
    """The group of locations that the part is at."""
    origin: int
    """The stop at which the generation starts."""
    part: int
    """The kind of part, as an index into `plan.parts`."""
    leads: tuple[int, ...]
    """The cracks of which one has the highest score. Those of a row are alike, unless found."""
    branches: dict[int, Branch]
    """By column of score."""
    varied: NDArray[np.bool_]
    """By column: whether the score is drawn."""
    scores: Array
    """By column: the fixed value of each score that is not drawn."""
    share: float
    """The group's share of locations, times the chance of the branches that are not drawn."""
    maps: Integers
    """For each of `leads`: the place of the maps that take drawn scores into their branches."""
    lever: int = NO_LEVER
    """The column of the lever."""


@dataclass(frozen=True, eq=False)
class Stratum:
    """The parts of one mix that were fitted within one range of stops."""

    mix: BranchMix
    stops: Integers
    """The stops at which they may have been fitted."""
    chances: Array
    """The chance of drawing each of those."""
    misses: int = ALL_MISSES
    """The ways of having been missed that it stands for: see kernels/layout.py."""


def _generation(model: Model, origin: int) -> slice:
    """The epochs of the generation that starts at the stop `origin`."""
    renewal = model.stops["renewal"][origin]
    return slice(model.stops["epoch"][origin], model.stops["epoch"][renewal - 1] + 1)


def _shared_branches(inputs: Inputs, epochs: slice, part: int) -> dict[int, list[Branch]]:
    """The branches of each column that is not a crack's size."""
    stages: list[Stage] = []
    for epoch in range(epochs.start, epochs.stop):
        stages += inputs.stages(epoch, part)
    has_random_toughness = any(is_random(stage.part.strength.toughness) for stage in stages)
    branches = {column: branches_of(factor) for column, factor in inputs.factors.items()}
    branches[TOUGHNESS] = [Branch() if has_random_toughness else CERTAIN]
    branches[ONSET] = inputs.onset_branches(epochs.start, part)
    branches[LATENT] = [Branch() if inputs.is_correlated else CERTAIN]
    branches[WANDER] = [Branch() if inputs.wanders and not inputs.wanders_alone else CERTAIN]
    return branches


def _choices(
    inputs: Inputs, epochs: slice, part: int
) -> Iterator[tuple[tuple[int, ...], dict[int, list[Branch]]]]:
    """Each set of cracks that may lead, with the branches of each column when one does."""
    shared = _shared_branches(inputs, epochs, part)
    sizes = [inputs.tables.knots(size) for size in inputs.sizes(epochs.start, part)]
    leads = [crack for crack, size in enumerate(sizes) if is_random(size.distribution)]
    if not leads:
        yield (0,), shared | {CRACKS: [CERTAIN]}
    is_row = len(sizes) != inputs.cracks  # The cracks of a row share one distribution of size.
    for lead in leads:
        of_cracks = {CRACKS: branches_of(sizes[lead])}
        if inputs.cracks > 1 and len(leads) == len(sizes):
            of_cracks[PARTNER] = between(rare_edges(branches_of(sizes[lead - 1])))
        for alike in _alike_cracks(inputs, epochs.start, part) if is_row else [(lead,)]:
            yield alike, shared | of_cracks


def _alike_cracks(inputs: Inputs, epoch: int, part: int) -> list[tuple[int, ...]]:
    """The cracks of a row: each that an inspection has found, and then the rest together."""
    found = inputs.found_cracks(epoch, part)
    rest = tuple(crack for crack in range(inputs.cracks) if crack not in found)
    return [*((crack,) for crack in found), *([rest] if rest else [])]


def _is_worth_sampling(inputs: Inputs, branches: dict[int, Branch]) -> bool:
    if PARTNER in branches and branches[PARTNER].low >= branches[CRACKS].high:
        return False  # The partner's score can never be below the lead's.
    if inputs.has_joint_findings:
        return True  # Findings may make a rare branch the likely one.
    return math.prod(each.share for each in branches.values()) >= _NEGLIGIBLE


def _varied(inputs: Inputs, branches: dict[int, Branch]) -> NDArray[np.bool_]:
    """By column, whether its score must be drawn."""
    varied = np.zeros(CRACKS + inputs.cracks, dtype=bool)
    for column, branch in branches.items():
        varied[column] = not branch.is_constant
    if PARTNER in branches:
        varied[CRACKS:] = True  # Even within a point mass, the scores decide which crack leads.
    return varied


def _mixes_of_part(
    inputs: Inputs, maps: Maps, epochs: slice, origin: int, part: int
) -> Iterator[BranchMix]:
    for leads, choices in _choices(inputs, epochs, part):
        for chosen in itertools.product(*choices.values()):
            branches = dict(zip(choices, chosen, strict=True))
            if not _is_worth_sampling(inputs, branches):
                continue
            varied = _varied(inputs, branches)
            scores, share = (
                np.zeros(varied.size),
                inputs.locations / inputs.plan.case.layout.locations,
            )
            for column, branch in branches.items():
                if not varied[column]:
                    scores[column] = branch.middle
                    share *= branch.share
            places = maps.into(branches, varied, epochs.start if part == 0 else None, leads)
            yield BranchMix(
                inputs.group, origin, part, leads, branches, varied, scores, share, places
            )


def _leverage(inputs: Inputs, model: Model, mix: BranchMix, column: int) -> float:
    """About how many flights of the curve the failure moves by, for one unit of a drawn score."""
    scores, span = np.tile(mix.scores, (2, 1)), inputs.plan.last_flight
    scores[:, column] = -0.5, 0.5
    findings.transport_all(model, mix.maps[[0, 0]], scores)
    epochs = _generation(model, mix.origin)
    if column == ONSET:
        # Corrosion changes only the flights after it, so it makes the poorest lever.
        onsets = inputs.onsets(epochs.start, mix.part, scores[:, ONSET])
        return 0.1 * min(float(np.ptp(onsets)), span)
    if column == WANDER:
        theta = wander_flights(inputs.plan.case, inputs.epochs[epochs.start])
        return math.sqrt(theta * max(span - inputs.plan.case.today, 1))
    lead = mix.leads[0] if inputs.plan.case.continuing_damage else 0
    parts = [inputs.stages(e, mix.part)[lead].part for e in range(epochs.start, epochs.stop)]
    size = inputs.tables.knots(inputs.sizes(epochs.start, mix.part)[lead])
    sizes = np.exp(size.log_value(scores[:, CRACKS]))
    # A higher stress also breaks a part sooner, whatever it does to the growth.
    of_load = 0.1 * span * float(np.ptp(inputs.factors[STRESS].log_value(scores[:, STRESS])))
    part = next((each for each in parts if each.curve.grows), None)
    if part is None:
        return math.inf if column == CRACKS else 1e-9 * of_load
    flown = span * inputs.speeds(scores, part.stress_exponent)
    # The two are differenced apart, since a huge negative age would swamp the flights flown.
    return abs(float(np.diff(part.curve.age(sizes))[0] + np.diff(flown)[0])) + of_load


def _lever(inputs: Inputs, model: Model, mix: BranchMix) -> int:
    """The score that moves the flight of failure furthest, or else toughness."""
    columns = (CRACKS, GROWTH, USAGE, STRESS, ONSET, WANDER)
    movable = [column for column in columns if not mix.branches[column].is_constant]
    if movable == [CRACKS]:
        return CRACKS
    leverage = {column: _leverage(inputs, model, mix, column) for column in movable}
    if CRACKS in leverage:
        leverage[CRACKS] = leverage[CRACKS] / _WEAK_SIZE + 1e-200
    if mix.varied[TOUGHNESS]:
        leverage[TOUGHNESS] = 1e-3
    useful = [column for column in leverage if leverage[column] > 0]
    return max(useful, key=leverage.__getitem__, default=NO_LEVER)


def _fitted(model: Model, cohort_shares: Array, part: int, stops: Integers) -> Array:
    """The rough share of parts that become this kind of repaired part, at each of the stops."""
    return cohort_shares[(stops - 1) * (model.parts.shape[1] - 1) + part]


def branch_mixes(inputs: Inputs, maps: Maps, model: Model, cohort_shares: Array) -> list[BranchMix]:
    """Mixes that together cover, once, every kind of part that is ever in service."""
    result: list[BranchMix] = []
    for origin in np.unique(model.stops["origin"][model.stops["flight"] < inputs.plan.last_flight]):
        later = np.flatnonzero(model.stops["origin"] == origin)[1:]
        for part in range(model.parts.shape[1]):
            if part == 0 or _fitted(model, cohort_shares, part, later).any():
                result += _mixes_of_part(
                    inputs, maps, _generation(model, origin), int(origin), part
                )
    model = model._replace(tables=inputs.tables.packed())  # It now has the maps of these mixes.
    return [replace(mix, lever=_lever(inputs, model, mix)) for mix in result]


def strata(
    model: Model, mixes: list[BranchMix], cohort_shares: Array, flight: int, is_census: bool
) -> list[Stratum]:
    """The strata for one flight. `cohort_shares` is the rough share fitted in each cohort."""
    last_stop = int(model.stops["flight"].searchsorted(flight)) - 1
    origin = model.stops["origin"][last_stop]
    by_age: list[Stratum] = []
    for mix in mixes:
        if mix.origin == origin:
            by_age += _by_age(model, mix, cohort_shares, last_stop)
    if is_census:
        return by_age
    by_misses: list[Stratum] = []
    for stratum in by_age:
        by_misses += _by_misses(model, stratum, last_stop)
    return by_misses


def _by_age(
    model: Model, mix: BranchMix, cohort_shares: Array, last_stop: int
) -> Iterator[Stratum]:
    """A mix's strata, by how long ago its parts were fitted."""
    if mix.part == 0:
        yield Stratum(mix, np.array([mix.origin]), np.ones(1))
        return
    for newest, oldest in itertools.pairwise(_AGE_GROUPS):
        stops = np.arange(max(last_stop - oldest, mix.origin), last_stop - newest) + 1
        fitted = _fitted(model, cohort_shares, mix.part, stops)
        if fitted.any():
            stops, fitted = stops[fitted > 0], fitted[fitted > 0]
            # Mostly in proportion to the share fitted, and partly evenly, since that is rough.
            yield Stratum(mix, stops, 0.7 * fitted / fitted.sum() + 0.3 / stops.size)


def _by_misses(model: Model, stratum: Stratum, last_stop: int) -> list[Stratum]:
    """A stratum, as two if an inspection that its parts have had is rarely blind."""
    next_event = model.stops["next_event"]
    blind = model.events["blind"][next_event[stratum.stops[0]] : next_event[last_stop]]
    if stratum.mix.varied.sum() > 1 and np.any((blind > 0) & (blind < _RARELY_BLIND)):
        return [replace(stratum, misses=NONE_BLIND), replace(stratum, misses=SOME_BLIND)]
    return [stratum]
