"""A first rough look at which parts replace which, to steer the drawing of repair histories.

A cohort is the parts of one kind that are fitted at one stop. Cohort 0 is the part that starts its
generation, and the rest follow by stop and then by kind.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from riskengine.core.diagnostics import Diagnostic
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.solver.sampling.branches import is_random
from riskengine.solver.sampling.inputs import Inputs
from riskengine.solver.sampling.kernels import others
from riskengine.solver.sampling.kernels.layout import (
    CUMULATIVE,
    GROWTH,
    GROWTH_MEAN,
    HIDDEN_MEAN,
    IN_TAILS,
    LINK_COLUMNS,
    SIZE_MEAN,
    SIZE_SD,
    Model,
    Work,
)

# The share of draws that is spread over every link that is possible at all.
_EVENLY = 0.01
_SURVEY_INSPECTIONS = 2e6
_UNSEEN = 1e-200
# Samples may pass over a band of sizes whose top is less than this many times its bottom.
_NARROWEST_BAND = 1.05


def narrow_bands(case: Case) -> Iterator[Diagnostic]:
    """Warn of each repair rule that covers so few sizes that no sample may fall under it."""
    repairs = [each.repair for each in (*case.inspection, *case.repair_type)]
    for rules in repairs:
        if not isinstance(rules, tuple):
            continue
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
    """A survey's sums as links, with ln of the share found in place of the cumulative chance."""
    found = sums[:, CUMULATIVE, None]
    links = np.where(found > _UNSEEN, sums / np.maximum(found, _UNSEEN), wide)
    spread = np.sqrt(np.maximum(links[:, SIZE_SD] - links[:, SIZE_MEAN] ** 2, 0.0))
    links[:, SIZE_SD] = np.where(
        found[:, 0] > _UNSEEN, np.maximum(1.1 * spread, 0.1), wide[SIZE_SD]
    )
    links[:, [GROWTH_MEAN, HIDDEN_MEAN]] *= wide[[GROWTH_MEAN, HIDDEN_MEAN]] != 0
    links[:, IN_TAILS] = np.clip(links[:, IN_TAILS], 0.03, 0.9)
    links[:, CUMULATIVE] = np.log(np.maximum(found[:, 0], _UNSEEN))
    return links


def link(inputs: Inputs, model: Model, rng: np.random.Generator) -> Array:
    """Fill in `model.links`. Returns the rough share fitted in each cohort, 0 if none can be."""
    links, possible, work = model.links, _possible_links(model), Work.of(model)
    kinds, origins = model.parts.shape[1] - 1, model.stops["origin"]
    count = int(np.clip(_SURVEY_INSPECTIONS / len(links) / max(model.events.size, 1), 200, 4000))
    # A growth factor with rare branches is drawn by those, and is not shifted as well.
    has_tails = model.tables[model.settings["growth_tails"][0]] > 0
    wide = np.zeros(LINK_COLUMNS, np.float32)
    wide[[SIZE_MEAN, SIZE_SD, IN_TAILS]] = 1.5, 2.5, 0.4
    wide[GROWTH_MEAN] = 0.5 * (is_random(inputs.factors[GROWTH].distribution) and not has_tails)
    wide[HIDDEN_MEAN] = -0.5 * inputs.is_correlated
    for cohort in np.flatnonzero(possible.any(axis=0)).tolist():
        rows = np.flatnonzero(possible[:, cohort])
        if cohort:
            starts = [((cohort - 1) % kinds + 1, (cohort - 1) // kinds + 1)]
        else:
            starts = [(0, stop) for stop in np.unique(origins[(rows - 1) // kinds + 1]).tolist()]
        sums = np.sum([others.survey(model, work, rng, *each, wide, count) for each in starts], 0)
        links[rows, cohort] = _links(sums[rows], wide)

    shares = 1.0 * (np.arange(len(links)) == 0)
    for cohort in np.flatnonzero(possible.any(axis=1)).tolist():
        row, allowed = links[cohort], possible[cohort]
        flows = allowed * (shares * np.exp(row[:, CUMULATIVE].astype(float)) + _UNSEEN)
        shares[cohort] = flows.sum()
        chances = (1 - _EVENLY) * flows / flows.sum() + _EVENLY * allowed / allowed.sum()
        row[:, CUMULATIVE] = np.minimum(chances.cumsum(), 1.0)
        row[np.flatnonzero(allowed)[-1] :, CUMULATIVE] = 1.0
    return shares
