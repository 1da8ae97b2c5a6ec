"""From the means that a solver finds to each method's answer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskengine.model.base import Array
from riskengine.solver.plan import Integers, Plan

# The population that each method carries: everything, parts below the critical size, survivors.
POPULATION = {"lincoln": 0, "prof-v2": 0, "prof-v3.0": 1, "prof-v3.2": 2, "freudenthal": 2}
# Probabilities below this are held to the tolerance times it, not times themselves.
SMALLEST_RESOLVED = 1e-16
# The methods that divide by the mass carried.
CONDITIONAL = ("prof-v3.0", "freudenthal")


class Totals(NamedTuple):
    """Means over the fleet, for each of the three populations."""

    failing: Array  # By population, flight: carried into the flight, and failing on it.
    carried: Array  # By population, flight.
    cumulative: Array  # By flight: 1 − E[S(n)].
    found: Array  # By part, event, slot, population.
    inspected: Array  # By stop, population: carried into the stop.


def _ratio(part: Array, whole: Array, empty: float) -> Array:
    is_empty = whole <= 1e-290
    if np.count_nonzero(is_empty):
        return np.where(is_empty, empty, part / np.where(is_empty, 1.0, whole))
    return part / whole


def _chance(ratio: Array) -> Array:
    return np.minimum(np.maximum(ratio, 0.0), 1.0)


def sfpof_ratios(plan: Plan, totals: Totals) -> Array:
    """`sfpof_values`, before numerical error is kept from taking them outside 0 to 1."""
    methods = plan.case.analysis.methods
    rows = [POPULATION[method] for method in methods]
    divisors = [POPULATION[method] if method in CONDITIONAL else 0 for method in methods]
    return _ratio(totals.failing.take(rows, 0), totals.carried.take(divisors, 0), 1.0)


def sfpof_values(plan: Plan, totals: Totals) -> Array:
    """SFPOF by method and flight. Where a method carries nothing any more, it is 1."""
    return _chance(sfpof_ratios(plan, totals))


def detected_shares(
    plan: Plan, totals: Totals, groups: Integers | int, count: int, methods: Sequence[str] = ()
) -> Array:
    """The share found by method, stop and group; `groups` labels each part, event and slot."""
    if count == 1 and plan.stops.size == plan.event_stops.size:
        shares = totals.found.sum(axis=(0, 2))[:, None]
    else:
        shares = np.zeros((plan.stops.size, count, 3))
        labels = np.broadcast_to(groups, totals.found.shape[:3])
        np.add.at(shares, (plan.event_stops[:, None], labels), totals.found)
    rows = [POPULATION[method] for method in methods or plan.case.analysis.methods]
    return _chance(_ratio(shares, totals.inspected[:, None], 0.0).transpose(2, 0, 1).take(rows, 0))
