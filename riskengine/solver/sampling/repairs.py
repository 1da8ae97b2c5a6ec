"""A first rough look at which parts replace which, to steer the drawing of repair histories.

A cohort is the parts of one kind that are fitted at one stop. Cohort 0 is the original part, and
the rest follow by stop and then by kind.
"""

from __future__ import annotations

import numpy as np

from riskengine.model.base import Array
from riskengine.solver.plan import Plan
from riskengine.solver.sampling import history_kernels
from riskengine.solver.sampling.layout import (
    CUMULATIVE,
    GROWTH_MEAN,
    SIZE_MEAN,
    SIZE_SD,
    Model,
    Work,
)
from riskengine.solver.sampling.packing import is_random

# The share of draws that is spread over every link that is possible at all.
_EVENLY = 0.01
_SURVEY_INSPECTIONS = 2e6


def _possible_links(plan: Plan) -> Array:
    """By cohort and earlier cohort: whether the repair rules can lead from one to the other."""
    kinds = len(plan.parts) - 1
    parts = np.append(0, np.tile(np.arange(1, kinds + 1), plan.stops.size))
    possible = np.zeros((parts.size, parts.size), dtype=bool)
    exists = np.arange(parts.size) == 0
    for kind, stop in zip(plan.event_kinds, plan.event_stops, strict=True):
        earlier = np.flatnonzero(exists[: 1 + stop * kinds])
        cohorts = stop * kinds + plan.successor[parts[earlier], kind]
        possible[cohorts, earlier[:, None]] = exists[cohorts] = True
    return possible


def link(plan: Plan, model: Model, rng: np.random.Generator) -> Array:
    """Fill in `model.links`. Returns the rough share fitted in each cohort, 0 if none can be."""
    links, possible = model.links, _possible_links(plan)
    shares = np.zeros(len(links))
    shares[0] = 1.0
    scatter = plan.case.scatter
    has_growth = is_random(scatter.growth if scatter else None)
    count = int(np.clip(_SURVEY_INSPECTIONS / len(links) / max(model.events.size, 1), 200, 4000))
    wide, work = np.array([0.0, 1.0, 2.0, 0.5 * has_growth]), Work.of(model)
    for cohort in np.flatnonzero(possible.any(axis=0)).tolist():
        links[:, cohort] = history_kernels.survey(model, work, rng, cohort, wide, count)

    for cohort in np.flatnonzero(possible.any(axis=1)).tolist():
        row, allowed = links[cohort], possible[cohort]
        found, is_seen = row[:, 0].copy(), row[:, 0] > 1e-200
        size, square, growth = (row[:, 1:] / np.where(is_seen, found, 1.0)[:, None]).T
        flows = shares * found + 1e-200 * allowed
        shares[cohort] = flows.sum()
        chances = (1 - _EVENLY) * flows / flows.sum() + _EVENLY * allowed / allowed.sum()
        row[:, CUMULATIVE] = np.minimum(chances.cumsum(), 1.0)
        row[np.flatnonzero(allowed)[-1] :, CUMULATIVE] = 1.0
        row[:, SIZE_MEAN] = np.where(is_seen, size, 1.0)
        spread = np.sqrt(np.maximum(square - size**2, 0.0))
        row[:, SIZE_SD] = np.where(is_seen, np.maximum(1.1 * spread, 0.1), 2.0)
        row[:, GROWTH_MEAN] = growth * has_growth
    return shares
