"""The curve that quadrature gives, which knows every flight.

The quadrature divides the flights into *panels*, and gives the risk at a few flights of each, its
*knots*. Any other flight is interpolated within its panel, whose stated error allows for that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.accuracy import (
    SfpofValues,
    convergence_diagnostics,
    extrapolation_diagnostics,
)
from riskengine.solver.curve.base import RiskCurve, as_flights
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.quadrature.estimate import FAILING, SURVIVING, Panels
from riskengine.solver.quadrature.kernels import panels as reading
from riskengine.solver.result import Solution
from riskengine.solver.totals import (
    POPULATION,
    POPULATIONS,
    SMALLEST_RESOLVED,
    SURVIVORS,
    Totals,
    detected_shares,
    repaired_shares,
)

# An outline has this many evenly spaced flights, besides the knots.
_EVEN_POINTS = 200


class _Located(NamedTuple):
    """Some flights, as a flat array, and the panel that holds each."""

    panels: Integers
    flights: Integers


class ExactCurve(RiskCurve):
    """A curve by quadrature. `case` gives its case, if that is not the plan's own."""

    is_exact = True
    is_sampled = False

    def __init__(
        self,
        plan: Plan,
        methods: Iterable[str],
        panels: Panels,
        case: Callable[[], Case] | None = None,
    ) -> None:
        self.plan, self.methods, self.panels, self._case = plan, tuple(methods), panels, case
        self.last, self.stops = int(panels.knots[-1, -1]), plan.stops
        self.tolerance = plan.case.analysis.tolerance

    def __repr__(self) -> str:
        return f"<RiskCurve by {', '.join(self.methods)}, to flight {self.last:,}>"

    @cached_property
    def case(self) -> Case:
        return self.plan.case if self._case is None else self._case()

    @cached_property
    def _panel_ends(self) -> Integers:
        return self.panels.knots[:, -1].copy()

    def _not_solved(self, method: str) -> InputError:
        fix = f"give one of {', '.join(self.methods)}"
        return InputError(f"{method!r} is not among this curve's methods", fix, option("method"))

    def _row(self, method: str) -> int:
        """The method's place in the panels' arrays."""
        if method not in self.methods:
            raise self._not_solved(method)
        return self.methods.index(method)

    def _located(self, flights: ArrayLike) -> _Located:
        wanted = as_flights(flights).ravel()
        panels = self._panel_ends.searchsorted(wanted)
        if panels.size and (panels.max() == self._panel_ends.size or wanted.min() < 1):
            raise ValueError(f"the curve covers flights 1 to {self.last}")
        return _Located(panels, wanted)

    def _values(self, row: int, flights: ArrayLike) -> Array:
        values = reading.values_at(
            self.panels.knots, self.panels.values[row], *self._located(flights)
        )
        return values.reshape(np.shape(flights))

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        return self._values(self._row(method), flights)

    def _with_errors(self, row: int, located: _Located) -> SfpofValues:
        """One method's values, by flight. A panel's error has a relative and an absolute part."""
        values = reading.values_at(self.panels.knots, self.panels.values[row], *located)
        relative, absolute = self.panels.errors[row, located.panels].T
        scales = np.maximum(values, SMALLEST_RESOLVED)
        errors = relative * scales + absolute
        return SfpofValues(values, np.minimum(errors, 1.0), errors <= self.tolerance * scales)

    def _by_every_method(self, flights: Integers) -> SfpofValues:
        located = self._located(flights)
        rows = [self._with_errors(row, located) for row in range(len(self.methods))]
        return SfpofValues(*map(np.array, zip(*rows, strict=True)))

    def error(self, method: str, flights: ArrayLike) -> Array:
        values = self._with_errors(self._row(method), self._located(flights))
        return values.error.reshape(np.shape(flights))

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        values = self._with_errors(self._row(method), self._located(flights))
        return values.converged.reshape(np.shape(flights))

    def _end(self, last: int | None) -> int:
        return self.last if last is None else min(int(last), self.last)

    def peak(self, method: str, first: int = 1, last: int | None = None) -> tuple[int, float]:
        if first > self._end(last):
            raise ValueError(f"no flight lies from {first} to {self._end(last)}")
        values = self.panels.values[self._row(method)]
        return reading.highest(self.panels.knots, values, int(first), self._end(last))

    def first_above(
        self,
        method: str,
        limit: float,
        first: int = 1,
        last: int | None = None,
        bound: bool = False,
    ) -> int | None:
        row, (knots, values, errors, *_) = self._row(method), self.panels
        span = int(first), self._end(last)
        flight = reading.first_over(knots, values[row], errors[row], bound, float(limit), *span)
        return flight or None  # The kernel gives 0 for none.

    @cached_property
    def _may_miss_tolerance(self) -> NDArray[np.bool_]:
        """By method and panel, whether a flight may miss the tolerance."""
        lowest = self.panels.values[: len(self.methods)].min(axis=2) / reading.OVERSHOOT
        relative, absolute = self.panels.errors[..., 0], self.panels.errors[..., 1]
        return relative + absolute / np.maximum(lowest, SMALLEST_RESOLVED) > self.tolerance

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        for panel in self._may_miss_tolerance[self._row(method)].nonzero()[0]:
            low, high = self.panels.knots[panel, [0, -1]]
            flights = np.arange(max(low, first), min(high, self._end(last)) + 1)
            is_missed = ~self.converged(method, flights)
            if is_missed.any():
                return int(flights[is_missed.argmax()])
        return None

    def _failing(self, after: int, until: ArrayLike) -> Array:
        wanted = as_flights(until)
        if wanted.size and wanted.max() > self.last:
            raise ValueError(f"the curve covers flights 1 to {self.last}")
        order, sums = wanted.argsort(axis=None), np.empty(wanted.size)
        values = self.panels.values[FAILING]
        sums[order] = reading.sums_to(self.panels.knots, values, int(after), wanted.ravel()[order])
        return sums.reshape(wanted.shape)

    def _cumulative(self, flights: ArrayLike) -> tuple[Array, Array]:
        """The chances of having failed and of having survived, by the end of these flights.

        The smaller of the two is computed, and the other is 1 less that, so neither loses digits.
        """
        failed = self._failing(0, flights)
        if not (failed > 0.5).any():
            return failed, 1 - failed
        # The survivors of a flight are the parts that start the next. The last has no next.
        wanted = as_flights(flights)
        left = self._values(SURVIVING, np.clip(wanted + 1, 1, self.last))
        is_last = wanted >= self.last
        if is_last.any():
            failing_on_last = np.where(is_last, self._values(FAILING, self.last), 0.0)
            left = np.maximum(left - failing_on_last, 0.0)
        return np.where(failed > 0.5, 1 - left, failed), np.where(failed > 0.5, left, 1 - failed)

    def failed(self, flights: ArrayLike) -> Array:
        return self._cumulative(flights)[0]

    def survived(self, flights: ArrayLike) -> Array:
        return self._cumulative(flights)[1]

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        end = self._end(last)
        if first > end:
            return np.empty(0, np.int64)
        even = np.linspace(first, end, _EVEN_POINTS).round().astype(np.int64)
        flights = np.union1d(self.panels.knots, np.append(even, self.peak(method, first, end)[0]))
        return flights[(flights >= first) & (flights <= end)]

    @cached_property
    def _populations(self) -> list[int]:
        """The populations that were solved for. The survivors always are."""
        return sorted({SURVIVORS, *(POPULATION[method] for method in self.methods)})

    @cached_property
    def _inspection_totals(self) -> Totals:
        """Totals that hold only what the inspections met.

        A population that was not solved for gets the survivors' column, which is never read.
        """
        solved = self._populations
        columns = [solved.index(each) if each in solved else -1 for each in POPULATIONS]
        unused = np.empty(0)
        return Totals(
            failing=unused,
            carried=unused,
            cumulative=unused,
            found=self.panels.found.take(columns, -1),
            inspected=self.panels.inspected.take(columns, -1),
        )

    def _require_population_of(self, method: str) -> None:
        if POPULATION[method] not in self._populations:
            raise self._not_solved(method)

    def detected(self, method: str = "freudenthal") -> Array:
        self._require_population_of(method)
        return detected_shares(self.plan, self._inspection_totals, 0, 1, [method])[0, :, 0]

    def repaired(self, method: str = "freudenthal") -> Array:
        if not self.plan.case.repair_type:
            return np.zeros((self.stops.size, 0))
        self._require_population_of(method)
        return repaired_shares(self.plan, self._inspection_totals, [method])[0]

    def solution(self) -> Solution:
        """Its values at the plan's report points."""
        values = self._by_every_method(self.plan.flights)
        failed = self.failed(self.plan.flights)
        if failed[-1] > 0.5:
            # Above a half it is found from the survivors, whose error must not make it fall.
            failed = np.maximum.accumulate(failed)
        return Solution(
            totals=self._inspection_totals._replace(cumulative=failed),
            sfpof=values.sfpof,
            error=values.error,
            converged=values.converged,
            diagnostics=self._diagnostics_of_totals(),
        )

    def _diagnostics_of_totals(self) -> tuple[Diagnostic, ...]:
        if self.panels.other_error <= self.tolerance:
            return ()
        statement = (
            "The cumulative probability or a detected share misses the tolerance of "
            f"{self.tolerance:g}: its relative error may reach {self.panels.other_error:.1g}."
        )
        return (Diagnostic("totals-not-converged", statement),)

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        found: list[Diagnostic] = []
        if self._may_miss_tolerance.any():
            knots = np.unique(self.panels.knots)
            values = self._by_every_method(knots)
            found += convergence_diagnostics(self.methods, knots, values, is_counted=False)
        found += self._diagnostics_of_totals()
        found += extrapolation_diagnostics(self.plan)
        found += self.plan.case.notes()
        return tuple(found)
