"""A first rough look at which parts replace which, to steer the drawing of repair histories.

A cohort is the parts of one kind that are fitted at one stop. Cohort 0 is the part that starts its
generation, and the rest follow by stop and then by kind.

A repaired part is in service only because an earlier part was found cracked, so a sample of it must
draw that earlier part too. A *link* says how: the chance of picking each earlier cohort, and the
scores at which that cohort's parts tend to be found. The links come from a small survey of samples.
They only steer the drawing, so an error in them costs samples and not accuracy.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from riskengine.core.diagnostics import Diagnostic
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.plan import repair_rules
from riskengine.solver.sampling.branches import is_random
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels import others
from riskengine.solver.sampling.kernels.layout import (
    CUMULATIVE,
    GROWTH,
    GROWTH_MEAN,
    IN_TAILS,
    LATENT_MEAN,
    LINK_COLUMNS,
    SIZE_MEAN,
    SIZE_SD,
    Model,
    Work,
)

# The share of draws that is spread over every link that is possible at all.
_EVENLY = 0.01
# The survey evaluates about this many inspections in all.
_SURVEY_INSPECTIONS = 2e6
# The share given to a link that is possible, but that the survey did not see.
_UNSEEN = 1e-200
# Samples may pass over a band of sizes whose top is less than this many times its bottom.
_NARROWEST_BAND = 1.05


def narrow_bands(case: Case) -> Iterator[Diagnostic]:
    """Warn of each repair rule that covers so few sizes that no sample may fall under it."""
    for rules in repair_rules(case):
        for below, rule in itertools.pairwise(rules):
            if below.up_to and rule.up_to and rule.up_to < _NARROWEST_BAND * below.up_to:
                yield Diagnostic(
                    "narrow-repair-band",
                    f"This repair is for sizes from {below.up_to:g} to {rule.up_to:g} "
                    f"{case.units.length}, a band so narrow that sampling may miss its risk. "
                    f"Make it at least {_NARROWEST_BAND - 1:.0%} wide.",
                    [rule.type],
                )


def _possible_links(model: Model) -> NDArray[np.bool_]:
    """By cohort and earlier cohort: whether the repair rules can lead from one to the other."""
    kinds, origins = model.parts.shape[1] - 1, model.stops["origin"]
    parts = np.append(0, np.tile(np.arange(1, kinds + 1), model.stops.size - 1))
    possible = np.zeros((parts.size, parts.size), dtype=bool)
    exists = np.zeros(parts.size, dtype=bool)
    for kind, stop in model.events[["kind", "stop"]][: model.stops["next_event"][-1]].tolist():
        # What is fitted just before a renewal never flies.
        if origins[stop] < stop:
            first = 1 + origins[stop] * kinds
            earlier = np.append(0, first + np.flatnonzero(exists[first : 1 + (stop - 1) * kinds]))
            cohorts = (stop - 1) * kinds + model.successor[parts[earlier], kind]
            possible[cohorts, earlier[:, None]] = exists[cohorts] = True
    return possible


def _links(sums: Array, wide: NDArray[np.float32]) -> Array:
    """A survey's sums as links. For now, the column `CUMULATIVE` holds ln of the share found."""
    found = sums[:, CUMULATIVE, None]
    links = np.where(found > _UNSEEN, sums / np.maximum(found, _UNSEEN), wide)
    spread = np.sqrt(np.maximum(links[:, SIZE_SD] - links[:, SIZE_MEAN] ** 2, 0.0))
    links[:, SIZE_SD] = np.where(
        found[:, 0] > _UNSEEN, np.maximum(1.1 * spread, 0.1), wide[SIZE_SD]
    )
    for column in (GROWTH_MEAN, LATENT_MEAN):
        if wide[column] == 0:  # That score is not to be shifted.
            links[:, column] = 0.0
    links[:, IN_TAILS] = np.clip(links[:, IN_TAILS], 0.03, 0.9)
    links[:, CUMULATIVE] = np.log(np.maximum(found[:, 0], _UNSEEN))
    return links


def _wide_link(inputs: Inputs, model: Model) -> NDArray[np.float32]:
    """A link that covers all the parts that may be found. The survey draws from it."""
    wide = np.zeros(LINK_COLUMNS, np.float32)
    wide[[SIZE_MEAN, SIZE_SD, IN_TAILS]] = 1.5, 2.5, 0.4
    # A growth factor with rare branches is drawn by those, and is not shifted as well.
    has_rare_branches = model.tables[model.settings["growth_tails"][0]] > 0
    if is_random(inputs.factors[GROWTH].distribution) and not has_rare_branches:
        wide[GROWTH_MEAN] = 0.5
    if inputs.is_correlated:
        wide[LATENT_MEAN] = -0.5
    return wide


def _survey(
    inputs: Inputs, model: Model, possible: NDArray[np.bool_], rng: np.random.Generator
) -> None:
    """Follow some parts of each cohort, to see which cohorts replace them and at what scores."""
    work, wide = Work.of(model), _wide_link(inputs, model)
    kinds, origins = model.parts.shape[1] - 1, model.stops["origin"]
    per_cohort = _SURVEY_INSPECTIONS / len(model.links) / max(model.events.size, 1)
    count = int(np.clip(per_cohort, 200, 4000))
    for cohort in np.flatnonzero(possible.any(axis=0)).tolist():
        successors = np.flatnonzero(possible[:, cohort])
        if cohort:
            part, stops = (cohort - 1) % kinds + 1, [(cohort - 1) // kinds + 1]
        else:  # Cohort 0 stands for the first part of every generation.
            part, stops = 0, np.unique(origins[(successors - 1) // kinds + 1]).tolist()
        surveys = [others.survey(model, work, rng, part, stop, wide, count) for stop in stops]
        model.links[successors, cohort] = _links(np.sum(surveys, 0)[successors], wide)


def link(inputs: Inputs, model: Model, rng: np.random.Generator) -> Array:
    """Fill in `model.links`. Returns the rough share fitted in each cohort, 0 if none can be."""
    possible = _possible_links(model)
    _survey(inputs, model, possible, rng)
    shares = np.zeros(len(model.links))
    shares[0] = 1.0
    # In order of time: what flows into a cohort is each earlier one's share times its share found.
    for cohort in np.flatnonzero(possible.any(axis=1)).tolist():
        row, allowed = model.links[cohort], possible[cohort]
        share_found = np.exp(row[:, CUMULATIVE].astype(float))
        flows = np.where(allowed, shares * share_found + _UNSEEN, 0.0)
        shares[cohort] = flows.sum()
        evenly = np.where(allowed, _EVENLY / allowed.sum(), 0.0)
        chances = (1 - _EVENLY) * flows / flows.sum() + evenly
        row[:, CUMULATIVE] = np.minimum(chances.cumsum(), 1.0)
        row[np.flatnonzero(allowed)[-1] :, CUMULATIVE] = 1.0
    return shares
