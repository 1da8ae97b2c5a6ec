"""From the means that a solver finds to each method's answer.

Let p(n) be a part's chance of failing on flight n, S(n) its chance of surviving to the end of that
flight, and E the mean over all parts. The five methods differ only in the *population* of parts
that they count, and in whether they divide by its size (docs/theory/methods.md):

    lincoln, prof-v2   E[p(n)]                         all parts
    prof-v3.0          E[p(n) B(n)] / E[B(n)]          B(n) is 1 until a part reaches critical size
    prof-v3.2          E[p(n) S(n−1)]                  survivors
    freudenthal        E[p(n) S(n−1)] / E[S(n−1)]      survivors

A solver therefore finds the numerator and the denominator of each population, as `Totals`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers, Plan

# The populations, as indices along an array's `population` axis.
POPULATIONS = ALL_PARTS, BELOW_CRITICAL, SURVIVORS = 0, 1, 2
POPULATION = {
    "lincoln": ALL_PARTS,
    "prof-v2": ALL_PARTS,
    "prof-v3.0": BELOW_CRITICAL,
    "prof-v3.2": SURVIVORS,
    "freudenthal": SURVIVORS,
}
# The methods that divide by the size of their population.
CONDITIONAL = ("prof-v3.0", "freudenthal")
# The error allowed in a smaller probability than this is the tolerance times this.
SMALLEST_RESOLVED = 1e-16
# A population smaller than this is lost in floating-point underflow.
_EMPTY = 1e-290


class Totals(NamedTuple):
    """Means over all parts. Each is a share of the parts that were built."""

    failing: Array
    """By population and flight: the share that starts the flight, and fails on it."""
    carried: Array
    """By population and flight: the share that starts the flight."""
    cumulative: Array
    """By flight: the share that has failed by its end, 1 − E[S(n)]."""
    found: Array
    """By kind of part, inspection, size slot and population: the share found cracked."""
    inspected: Array
    """By inspection flight and population: the share that is there to be inspected."""


def _ratio(part: Array, whole: Array, if_empty: float) -> Array:
    """`part` / `whole`, kept from 0 to 1 in spite of numerical error."""
    is_empty = whole <= _EMPTY
    if np.count_nonzero(is_empty):
        ratio = np.where(is_empty, if_empty, part / np.where(is_empty, 1.0, whole))
    else:
        ratio = part / whole
    return np.minimum(np.maximum(ratio, 0.0), 1.0)


def sfpof_values(plan: Plan, totals: Totals) -> Array:
    """SFPOF by method and flight. Where a method's population is empty, it is 1."""
    methods = plan.case.analysis.methods
    numerators = [POPULATION[method] for method in methods]
    divisors = [POPULATION[method] if method in CONDITIONAL else ALL_PARTS for method in methods]
    return _ratio(totals.failing.take(numerators, 0), totals.carried.take(divisors, 0), 1.0)


def detected_shares(
    plan: Plan, totals: Totals, groups: Integers | int, count: int, methods: Sequence[str] = ()
) -> Array:
    """The share of each method's population that is found, by method, inspection flight and group.

    `groups` puts each entry of `totals.found` (by kind of part, inspection and size slot) into one
    of `count` groups. `methods` defaults to the case's.
    """
    has_one_inspection_a_flight = plan.stops.size == plan.event_stops.size
    if count == 1 and has_one_inspection_a_flight:
        found = totals.found.sum(axis=(0, 2))[:, None]  # The usual case, and much the quicker.
    else:
        found = np.zeros((plan.stops.size, count, len(POPULATIONS)))
        labels = np.broadcast_to(groups, totals.found.shape[:3])
        np.add.at(found, (plan.event_stops[:, None], labels), totals.found)
    by_population = _ratio(found, totals.inspected[:, None], 0.0).transpose(2, 0, 1)
    rows = [POPULATION[method] for method in methods or plan.case.analysis.methods]
    return by_population.take(rows, 0)


def repaired_shares(plan: Plan, totals: Totals, methods: Sequence[str] = ()) -> Array:
    """The share that is found, by method, inspection flight and the `[[repair_type]]` it gets."""
    successors = plan.successor[:, plan.event_kinds]
    by_successor = detected_shares(plan, totals, successors, len(plan.parts), methods)
    # `plan.parts` lists the original part first, and the repair types next.
    return by_successor[..., 1 : len(plan.case.repair_type) + 1]
