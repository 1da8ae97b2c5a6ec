"""Reading a curve on any flight from its panels: a quartic in ln risk through five knots (Eq. 18).

`knots`, `values` and `errors` are the fields of `Panels`, and `curve` is the one to read.
"""

from __future__ import annotations

import math

import numpy as np

from riskengine.core.jit import exp_pair, kernel, leaf
from riskengine.model.records.base import Array
from riskengine.solver.plan import Integers
from riskengine.solver.totals import SMALLEST_RESOLVED

_KNOTS = 5
# No flight of a panel has more than this times the risk of its highest knot.
OVERSHOOT = 1.2


@leaf
def _fit(knots: Integers, values: Array, terms: Array) -> float:
    """Fill in Newton's terms for ln `values`, and return the most that the panel may reach."""
    most = 0.0
    for knot in range(_KNOTS):
        most = max(most, values[knot])
    for knot in range(_KNOTS):
        terms[knot] = math.log(max(values[knot], 1e-9 * most, 1e-300))
    for order in range(1, _KNOTS):
        for knot in range(_KNOTS - 1, order - 1, -1):
            terms[knot] = (terms[knot] - terms[knot - 1]) / (knots[knot] - knots[knot - order])
    return min(OVERSHOOT * most, 1.0)


@leaf
def _between(knots: Integers, terms: Array, most: float, flight: int) -> float:
    total = terms[3] + terms[4] * (flight - knots[3])
    total = terms[1] + (flight - knots[1]) * (terms[2] + (flight - knots[2]) * total)
    return min(exp_pair(terms[0] + (flight - knots[0]) * total)[0], most)


@leaf
def _at_knot(knots: Integers, values: Array, flight: int) -> float:
    """The value at a flight that is a knot, or −1."""
    for knot in range(_KNOTS):
        if knots[knot] == flight:
            return max(float(values[knot]), 0.0)
    return -1.0


@leaf
def _first_flight(knots: Integers, panel: int) -> int:
    """The first flight of a panel that does not belong to the one before."""
    if panel and knots[panel - 1, -1] == knots[panel, 0]:
        return int(knots[panel, 0] + 1)
    return int(knots[panel, 0])


@kernel
def values_at(
    knots: Integers, values: Array, curve: int, panels: Integers, flights: Integers
) -> Array:
    """The curve on `flights`, each of which lies in its entry of `panels`."""
    out, terms, fitted, most = np.empty(flights.size), np.empty(_KNOTS), -1, 0.0
    for index in range(flights.size):
        panel = panels[index]
        out[index] = _at_knot(knots[panel], values[panel, curve], flights[index])
        if out[index] < 0:
            if panel != fitted:
                most, fitted = _fit(knots[panel], values[panel, curve], terms), panel
            out[index] = _between(knots[panel], terms, most, flights[index])
    return out


@kernel
def sums_to(
    knots: Integers, values: Array, errors: Array, curve: int, after: Integers, flights: Integers
) -> Array:
    """Rows of the curve's sum from the flight after each of `after` to each of `flights`, and of
    its error. Both of those rise.
    """
    out, terms = np.zeros((2, flights.size)), np.empty(_KNOTS)
    total, error, done, panel = 0.0, 0.0, 0, 0
    for index in range(flights.size):
        if index == 0 or after[index] != after[index - 1]:
            total, error, done = 0.0, 0.0, after[index]
        while done < flights[index]:
            while knots[panel, -1] <= done:
                panel += 1
            own, row = knots[panel], values[panel, curve]
            end, part = min(flights[index], own[-1]), 0.0
            if own[-1] - own[0] < _KNOTS:
                for flight in range(done + 1, end + 1):
                    part += _at_knot(own, row, flight)
            else:
                most = _fit(own, row, terms)
                for flight in range(done + 1, end + 1):
                    part += _between(own, terms, most, flight)
            error += part * errors[panel, curve, 0] + (end - done) * errors[panel, curve, 1]
            total, done = total + part, end
        out[0, index], out[1, index] = total, error
    return out


@kernel
def first_over(
    knots: Integers,
    values: Array,
    errors: Array,
    curve: int,
    is_bound: bool,
    limit: float,
    first: int,
    last: int,
) -> int:
    """The first flight of a span that passes `limit`, with its error if `is_bound`; or else 0."""
    terms = np.empty(_KNOTS)
    for panel in range(knots.shape[0]):
        own, row = knots[panel], values[panel, curve]
        relative, absolute = 0.0, 0.0
        if is_bound:
            relative, absolute = errors[panel, curve, 0], errors[panel, curve, 1]
        most = OVERSHOOT * max(row[0], row[1], row[2], row[3], row[4], SMALLEST_RESOLVED)
        if own[-1] < first or own[0] > last or most * (1 + relative) + absolute <= limit:
            continue
        most = _fit(own, row, terms)
        for flight in range(max(_first_flight(knots, panel), first), min(own[-1], last) + 1):
            value = _at_knot(own, row, flight)
            value = _between(own, terms, most, flight) if value < 0 else value
            if not value + relative * max(value, SMALLEST_RESOLVED) + absolute <= limit:
                return flight
    return 0


@kernel
def highest(knots: Integers, values: Array, curve: int, first: int, last: int) -> tuple[int, float]:
    """The first flight of a span with the highest value, and that value."""
    terms, known, best, where = np.empty(_KNOTS), 0.0, -1.0, first
    for panel in range(knots.shape[0]):
        for knot in range(_KNOTS):
            if first <= knots[panel, knot] <= last:
                known = max(known, values[panel, curve, knot])
    for panel in range(knots.shape[0]):
        own, row = knots[panel], values[panel, curve]
        most = OVERSHOOT * max(row[0], row[1], row[2], row[3], row[4])
        if own[-1] < first or own[0] > last or most < known or min(most, 1.0) <= best:
            continue
        most = _fit(own, row, terms)
        for flight in range(max(_first_flight(knots, panel), first), min(own[-1], last) + 1):
            value = _at_knot(own, row, flight)
            value = _between(own, terms, most, flight) if value < 0 else value
            if value > best:
                best, where = value, flight
    return where, best
