"""Reading a curve on any flight from its panels."""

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


@kernel
def values_at(knots: Integers, values: Array, panels: Integers, flights: Integers) -> Array:
    """The curve on `flights`, each of which lies in its entry of `panels`."""
    out, terms, fitted, most = np.empty(flights.size), np.empty(_KNOTS), -1, 0.0
    for index in range(flights.size):
        panel = panels[index]
        out[index] = _at_knot(knots[panel], values[panel], flights[index])
        if out[index] < 0:
            if panel != fitted:
                most, fitted = _fit(knots[panel], values[panel], terms), panel
            out[index] = _between(knots[panel], terms, most, flights[index])
    return out


@kernel
def sums_to(knots: Integers, values: Array, after: int, flights: Integers) -> Array:
    """The curve's sum from the flight after `after` to each of `flights`, which rise."""
    out, terms, total, done, index = np.zeros(flights.size), np.empty(_KNOTS), 0.0, after, 0
    for panel in range(knots.shape[0]):
        own, most = knots[panel], -1.0
        while index < flights.size and done < own[-1]:
            end = min(flights[index], own[-1])
            if own[-1] - own[0] < _KNOTS:
                for flight in range(done + 1, end + 1):
                    total += _at_knot(own, values[panel], flight)
            elif end > done:
                most = _fit(own, values[panel], terms) if most < 0 else most
                part = 0.0
                for flight in range(done + 1, end + 1):
                    part += _between(own, terms, most, flight)
                total += part
            done = max(done, end)
            if flights[index] <= done:
                out[index], index = total, index + 1
    out[index:] = total
    return out


@kernel
def first_over(
    knots: Integers,
    values: Array,
    errors: Array,
    is_bound: bool,
    limit: float,
    first: int,
    last: int,
) -> int:
    """The first flight of a span whose value, with its error if `is_bound`, passes `limit`; or 0.

    `errors` holds each panel's relative and absolute error.
    """
    terms = np.empty(_KNOTS)
    for panel in range(knots.shape[0]):
        own, row = knots[panel], values[panel]
        relative, absolute = is_bound * errors[panel, 0], is_bound * errors[panel, 1]
        most = OVERSHOOT * max(row[0], row[1], row[2], row[3], row[4], SMALLEST_RESOLVED)
        if own[-1] < first or own[0] > last or most * (1 + relative) + absolute <= limit:
            continue
        most = _fit(own, row, terms)
        for flight in range(max(own[0], first), min(own[-1], last) + 1):
            value = _at_knot(own, row, flight)
            value = _between(own, terms, most, flight) if value < 0 else value
            if value + relative * max(value, SMALLEST_RESOLVED) + absolute > limit:
                return flight
    return 0


@kernel
def highest(knots: Integers, values: Array, first: int, last: int) -> tuple[int, float]:
    """The first flight of a span with the highest value, and that value."""
    terms, known, best, where = np.empty(_KNOTS), 0.0, -1.0, first
    for panel in range(knots.shape[0]):
        for knot in range(_KNOTS):
            if first <= knots[panel, knot] <= last:
                known = max(known, values[panel, knot])
    for panel in range(knots.shape[0]):
        own, row = knots[panel], values[panel]
        most = OVERSHOOT * max(row[0], row[1], row[2], row[3], row[4])
        if own[-1] < first or own[0] > last or most < known or min(most, 1.0) <= best:
            continue
        most = _fit(own, row, terms)
        for flight in range(max(own[0], first), min(own[-1], last) + 1):
            value = _at_knot(own, row, flight)
            value = _between(own, terms, most, flight) if value < 0 else value
            if value > best:
                best, where = value, flight
    return where, best
