"""The survivors that a past of changing usage leaves, beyond those of a steady one (Eq. 7).

Ages count the points of a `HazardsByToughness` table. `excess` is by toughness and cell.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from riskengine.core.jit import exp_pair, kernel, leaf
from riskengine.model.records.base import Array

# A cumulative hazard above this leaves no survivor that matters.
_CERTAIN_FAILURE = 25.0


class HazardsByToughness(NamedTuple):
    """The hazard on evenly spaced ages, from the reference crack's start to the critical size."""

    per_flight: Array
    """λ, by toughness and age."""
    cumulative: Array
    """Λ: its integral over age, counted in points."""
    weights: Array
    """By toughness, the share of parts that have it."""


@leaf
def _at(per_flight: Array, cumulative: Array, age: float) -> tuple[float, float]:
    """λ and Λ at one age, for one toughness. λ is straight between the points."""
    age = min(max(age, 0.0), per_flight.size - 1.000001)
    i = int(age)
    hazard = per_flight[i] + (age - i) * (per_flight[i + 1] - per_flight[i])
    return hazard, cumulative[i] + (age - i) * (per_flight[i] + hazard) / 2


@kernel
def bounds(
    hazards: HazardsByToughness, ages: Array, masses: Array, slowness: Array, least: float
) -> Array:
    """A bound on the size of today's excess. It is 0 for parts with under `least` of their own.

    `slowness` is the flights to a point of age: from today on, and in each stretch of the past.
    """
    sizes = np.zeros((hazards.weights.size, ages.size))
    fastest, spread = slowness.min(), slowness.max() - slowness.min()
    for node in range(hazards.weights.size):
        per_flight, cumulative = hazards.per_flight[node], hazards.cumulative[node]
        youngest = np.searchsorted(cumulative, least / max(spread, 1e-300))
        for cell in range(max(int((youngest - 1 - ages[0]) / (ages[1] - ages[0])), 0), ages.size):
            so_far = _at(per_flight, cumulative, ages[cell])[1]
            if so_far * fastest > _CERTAIN_FAILURE:
                break
            share = min(so_far * spread, 1.0) * exp_pair(-so_far * fastest)[0]
            sizes[node, cell] = hazards.weights[node] * masses[cell] * share
    return sizes


@kernel
def today(
    hazards: HazardsByToughness,
    ages: Array,
    masses: Array,
    ago: Array,
    slowness: Array,
    least: Array,
) -> Array:
    """The excess of the cells that have these `ages` today. `masses` is by toughness and cell.

    `ago` rises from 0: it is the age gained since each knot of the past. `slowness` is as for
    `bounds`. The past is followed back until it can change a part's survival by less than
    `least[0]`, or a cell's excess by less than `least[1]`.
    """
    excess, spread = np.zeros(masses.shape), slowness.max() - slowness.min()
    for node in range(len(masses)):
        per_flight, cumulative = hazards.per_flight[node], hazards.cumulative[node]
        for cell in range(ages.size):
            if masses[node, cell] == 0:
                continue
            later = _at(per_flight, cumulative, ages[cell])[1]
            steady = actual = later * slowness[0]
            enough = max(least[0], least[1] / masses[node, cell]) / spread
            for knot in range(1, ago.size):
                earlier = _at(per_flight, cumulative, ages[cell] - ago[knot])[1]
                actual += (later - earlier) * (slowness[knot] - slowness[0])
                later = earlier
                if later < enough:
                    break
            excess[node, cell] = masses[node, cell] * (exp_pair(-actual)[0] - exp_pair(-steady)[0])
    return excess


@leaf
def _short_of_critical(age: float, width: float, points: int) -> float:
    """The share of a cell, whose middle has this age, that has not reached the critical size."""
    to_go = points - 1 - age
    return 1.0 if to_go > width else min(max(to_go / width + 0.5, 0.0), 1.0)


@kernel
def surviving(hazards: HazardsByToughness, ages: Array, excess: Array) -> Array:
    """By cell, the excess that has survived the flight just flown, summed over toughness."""
    totals, width, points = np.zeros(ages.size), ages[1] - ages[0], hazards.per_flight.shape[1]
    for node in range(len(excess)):
        for cell in range(ages.size):
            if excess[node, cell] != 0:
                hazard = _at(hazards.per_flight[node], hazards.cumulative[node], ages[cell])[0]
                whole = _short_of_critical(ages[cell], width, points)
                totals[cell] += excess[node, cell] * whole * math.exp(-hazard / 2)
    return totals


@kernel
def fly(
    hazards: HazardsByToughness, ages: Array, excess: Array, flights: Array, slowness: float
) -> Array:
    """The excess that survives each number of `flights`, which rise from 0."""
    totals, width, points = np.zeros(flights.size), ages[1] - ages[0], hazards.per_flight.shape[1]
    gained = flights / slowness
    for node in range(len(excess)):
        per_flight, cumulative = hazards.per_flight[node], hazards.cumulative[node]
        for cell in range(ages.size):
            if excess[node, cell] == 0:
                continue
            at_start = _at(per_flight, cumulative, ages[cell])[1]
            for knot in range(flights.size):
                age = ages[cell] + gained[knot]
                hazard, so_far = _at(per_flight, cumulative, age)
                met = (so_far - at_start) * slowness + hazard / 2
                whole = _short_of_critical(age, width, points)
                if met > _CERTAIN_FAILURE or whole == 0:
                    break
                totals[knot] += excess[node, cell] * whole * exp_pair(-met)[0]
    return totals


@kernel
def thin(
    hazards: HazardsByToughness, ages: Array, excess: Array, flights: int, slowness: float
) -> None:
    """Take from the excess whatever fails in so many flights."""
    for node in range(len(excess)):
        per_flight, cumulative = hazards.per_flight[node], hazards.cumulative[node]
        for cell in range(ages.size):
            if excess[node, cell] != 0:
                at_start = _at(per_flight, cumulative, ages[cell])[1]
                at_end = _at(per_flight, cumulative, ages[cell] + flights / slowness)[1]
                excess[node, cell] *= math.exp((at_start - at_end) * slowness)


@kernel
def failures_by_flight(totals: Array, scale: float, step: float, flights: int) -> Array:
    """The fall in `totals` on each flight, by cubics. Knot k is at scale × (e^(k step) − 1)."""
    failures, before = np.zeros(flights), totals[0]
    for flight in range(flights):
        place = math.log1p((flight + 1) / scale) / step
        i = min(max(int(place), 1), totals.size - 3)
        if totals[i - 1] == 0 and totals[i + 2] == 0 and before == 0:
            break  # Every one of them has failed.
        x = place - i
        below, above = (x + 1) * x, (x - 1) * (x - 2)
        after = above * ((x + 1) * totals[i] / 2 - x * totals[i - 1] / 6)
        after += below * ((x - 1) * totals[i + 2] / 6 - (x - 2) * totals[i + 1] / 2)
        failures[flight], before = before - after, after
    return failures
