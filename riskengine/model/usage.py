"""How far along the master curve an aircraft's flying has taken its cracks, flight by flight.

A crack's size depends only on the *equivalent flights* flown: the flights of the case's own
spectrum that give the same growth. Its chance of having survived also depends on how many real
flights it spent at each size, since each of those could have broken it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from riskengine.model.records.base import Array

# Every usage that a solver is given lies between these, so that one is at most 1,000 times another.
MILDEST_USAGE, HARSHEST_USAGE = 0.02, 20.0
# The hazard on a growing crack takes from about this many flights, up to this share of the
# aircraft's life, to rise by a factor of e. Usage from longer ago has little bearing on survival.
_SHORTEST_MEMORY, _LONGEST_MEMORY = 30.0, 0.15


@dataclass(frozen=True, eq=False)
class UsagePath:
    """Equivalent flights against real flights, both since new. It is straight between its knots."""

    flights: Array
    """The real flights at each knot. They rise from 0, and the last is a whole number."""
    equivalent: Array
    """The equivalent flights at each knot. They never fall."""
    future: float
    """The equivalent flights that each flight after the last knot is worth."""

    @classmethod
    def steady(cls, usage: float = 1.0) -> UsagePath:
        """One usage, from new."""
        return cls(np.zeros(1), np.zeros(1), usage)

    @property
    def is_steady(self) -> bool:
        """Whether it has one usage from new."""
        return self.flights.size == 1

    @property
    def usages(self) -> Array:
        """The usage from each knot on."""
        return np.append(np.diff(self.equivalent) / np.diff(self.flights), self.future)

    def by(self, flight: float) -> float:
        """The equivalent flights by the end of a real flight."""
        beyond = flight - self.flights[-1]
        if beyond >= 0:
            return float(self.equivalent[-1] + self.future * beyond)
        return float(np.interp(flight, self.flights, self.equivalent))

    def between(self, first: float, last: float) -> float:
        """The equivalent flights from the end of one real flight to the end of another."""
        return self.by(last) - self.by(first)

    def times(self, factor: float) -> UsagePath:
        """The path of a crack that grows `factor` times as fast."""
        if factor == 1:
            return self
        return UsagePath(self.flights, factor * self.equivalent, factor * self.future)

    def simplified(self, kept: Iterable[int], most_added: int, tolerance: float) -> UsagePath:
        """A path with few knots, all on whole flights, that agrees with this one from today on.

        It has a knot today and at each flight in `kept`. Up to `most_added` more are put, one at
        a time, where it is furthest from this path, until that distance is within `tolerance`.
        The distance is weighted to be about the relative error that it makes in today's risk.
        """
        today = self.flights[-1]
        tried = np.unique(np.round(self.flights))
        exact = np.interp(tried, self.flights, self.equivalent)
        since = self.equivalent[-1] - exact
        weights = np.exp(-since / (_LONGEST_MEMORY * self.equivalent[-1]))
        weights /= since + _SHORTEST_MEMORY
        knots = np.unique([0.0, today, *(flight for flight in kept if 0 < flight < today)])
        for _ in range(most_added):
            at_knots = np.interp(knots, self.flights, self.equivalent)
            distances = weights * np.abs(np.interp(tried, knots, at_knots) - exact)
            if distances.max() <= tolerance:
                break
            knots = np.union1d(knots, tried[distances.argmax()])
        return UsagePath(knots, self._within_usual_usages(knots), self.future)

    def _within_usual_usages(self, knots: Array) -> Array:
        """The equivalent flights at some knots, with earlier ones moved to keep usages in range."""
        equivalent = np.interp(knots, self.flights, self.equivalent)
        for index in range(knots.size - 2, 0, -1):
            flown, at_next = knots[index + 1] - knots[index], equivalent[index + 1]
            lowest = max(at_next - HARSHEST_USAGE * flown, MILDEST_USAGE * knots[index])
            equivalent[index] = min(max(equivalent[index], lowest), at_next - MILDEST_USAGE * flown)
        return equivalent
