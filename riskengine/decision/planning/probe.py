"""Finding the first flight that is not safely under a limit, without computing every flight."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskengine import limits
from riskengine.decision.runs import run_at
from riskengine.errors import InputError
from riskengine.model.analysis import Method
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.solver.plan import Integers

_FIRST_POINTS = 17
_PARTS_PER_GAP = 8
# Between two points, ln SFPOF is taken to change at most this many times as fast as nearby.
_STEEPER = 2.0
_MOST_POINTS = 300_000


class UnresolvedError(InputError):
    """The solver cannot say on which side of the limit a flight lies."""


class _Points(NamedTuple):
    flights: Integers
    level: Array  # What is held against the limit.
    converged: NDArray[np.bool_]
    failing: Array  # E[S(n−1) p(n)].
    failed: Array  # Its running sum.


@dataclass(frozen=True, eq=False)
class Probe:
    """One case's curve by one method, held against `limit`.

    With `margin`, a flight is safe only if it converged and its value, plus its error, plus the
    error that any other run at this tolerance may have, is within the limit. Without, the value
    alone is judged. `watch` flights are always computed.
    """

    case: Case
    method: Method
    limit: float
    margin: bool = True
    watch: tuple[int, ...] = ()

    def _points(self, flights: Integers) -> _Points:
        result = run_at(self.case, (self.method, "prof-v3.2"), flights)
        values = result["sfpof"].values
        level = values[0]
        if self.margin:
            level = (level + result["sfpof_error"].values[0]) * (1 + self.case.analysis.tolerance)
        converged = result["converged"].values[0] | (not self.margin)
        return _Points(flights, level, converged, values[-1], result["cumulative_pof"].values)

    def _highest(self, points: _Points, is_smooth: Array) -> Array:
        """How high the curve may rise inside each gap between points."""
        widths = np.diff(points.flights)
        logs = np.log(np.maximum(points.level, 1e-6 * self.limit))
        slopes = np.pad(np.abs(np.diff(logs)) / widths * is_smooth, 1)
        slope = np.maximum(slopes[1:-1], np.maximum(slopes[:-2], slopes[2:]))
        ends = np.maximum(points.level[:-1], points.level[1:])
        # A spike that both ends miss still adds to the cumulative probability.
        left, right = (np.maximum(v, 1e-200) for v in (points.failing[:-1], points.failing[1:]))
        growth = np.log(right / left) / widths
        growth = np.where(np.abs(growth) < 1e-9, 1e-9, growth)
        expected = right * np.expm1(-growth * widths) / np.expm1(-growth)
        hidden = np.diff(points.failed) - expected * (1 + 1e-4) - 1e-6 * points.failed[1:]
        if self.method == "freudenthal":
            hidden = hidden / np.maximum(1 - points.failed[1:], 1e-12)
        return ends * np.exp(np.minimum(_STEEPER * slope * widths, 50.0)) + np.maximum(hidden, 0)

    def _inside(self, points: _Points, gap: int) -> Array:
        """Flights that divide a gap, closing in on where it crosses the limit."""
        low, high = points.flights[gap : gap + 2]
        flights = np.linspace(low, high, min(_PARTS_PER_GAP, high - low) + 1)
        before, after = np.log(np.maximum(points.level[gap : gap + 2], 1e-200) / self.limit)
        if not before <= 0 < after:
            return flights
        crossing = low + (high - low) * before / (before - after)
        near = np.array([-24, -16, -12, -8, -6, -4, -3, -2, -1, 0, 1, 2, 3])
        return np.append(flights, np.clip(crossing + near, low, high))

    def first_unsafe(self, start: int, end: int, guess: int | None = None) -> int | None:
        """The first flight from `start` to `end` that is not safe, if any.

        `guess` is about how many flights in that is expected.
        """
        width = max(end - start + 1 if guess is None else int(1.3 * guess), _FIRST_POINTS)
        while start <= end:
            stop = min(start + width - 1, end)
            if (found := self._search(start, stop)) is not None:
                return found
            start, width = stop + 1, 2 * width
        return None

    def _search(self, start: int, end: int) -> int | None:
        stops = np.array([flight for flight, _ in self.case.inspection_events()], dtype=np.int64)
        marks = np.concatenate((stops, stops + 1, self.watch))
        wanted = [np.linspace(start, end, _FIRST_POINTS), marks[(marks >= start) & (marks <= end)]]
        # Each round's gaps are judged on that round's values alone, which share their grids.
        spans = np.array([[start, end]])
        found, spent = None, 0
        while spans.size:
            flights = np.unique(np.rint(np.concatenate(wanted))).astype(np.int64)
            spent += flights.size
            if spent > _MOST_POINTS or flights.size > limits.REPORT_POINTS:
                problem = f"the risk stays too near the limit from flight {start:,} to tell"
                raise UnresolvedError(problem, "change the limit a little, or the tolerance")
            points = self._points(flights)
            if (over := points.level > self.limit).any():
                found = min(int(flights[over.argmax()]), found or end)
            doubtful = flights[~points.converged & (flights < (found or end + 1))]
            if doubtful.size and found is not None and flights[-1] > found:
                # Flights past the crossing may have used up the solver's budget.
                wanted = [flights[flights <= found]]
                continue
            if doubtful.size:
                raise UnresolvedError(
                    f"the solver does not reach it at flight {doubtful[0]:,}, so that flight "
                    "cannot be called safe",
                    "give a looser tolerance; the plan allows for it",
                    "analysis.tolerance",
                )
            span = spans[:, 0].searchsorted(flights[:-1], side="right") - 1
            is_open = flights[1:] <= spans[span, 1]
            highest = self._highest(points, is_open & ~np.isin(flights[:-1], stops))
            is_open &= (np.diff(flights) > 1) & (flights[:-1] < (found or end))
            gaps = np.flatnonzero(is_open & (highest > self.limit))
            spans = np.column_stack((flights[gaps], flights[gaps + 1]))
            wanted = [self._inside(points, gap) for gap in gaps.tolist()]
        return found

    def first_unsafe_of_all(
        self, start: int, end: int, progress: Callable[[int, int], None] | None = None
    ) -> int | None:
        """The first flight that is unconverged, or above the limit with its error: all are run."""
        batch = 5_000
        for first in range(start, end + 1, batch):
            flights = range(first, min(first + batch, end + 1))
            result = run_at(self.case, [self.method], flights).isel(sfpof_method=0)
            upper = result["sfpof"].values + result["sfpof_error"].values
            if (unsafe := ~((upper <= self.limit) & result["converged"].values)).any():
                return flights[int(unsafe.argmax())]
            if progress is not None:
                progress(flights[-1] - start + 1, end - start + 1)
        return None
