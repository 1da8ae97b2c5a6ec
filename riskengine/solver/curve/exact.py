"""The curve that quadrature gives, which knows every flight.

The quadrature divides the flights into *panels*, and gives the risk at a few flights of each, its
*knots*. Any other flight is interpolated within its panel, whose stated error allows for that.
Panels are computed when a question first needs them, and refined only if they bear on its answer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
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
    tolerance_diagnostics,
)
from riskengine.solver.curve.base import RiskCurve, as_flights
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.quadrature.kernels.curve import interpolation
from riskengine.solver.quadrature.kernels.curve.panels import FIRST_FAILURES, SURVIVING
from riskengine.solver.quadrature.panels import Panels
from riskengine.solver.quadrature.solver import CURVE_OF, Found, SolvedPlan
from riskengine.solver.quadrature.wander.solver import WanderingPlan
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
    """Some flights, as a flat array, and the index among `panels` of the one that holds each."""

    flights: Integers
    panels: Panels
    holders: Integers

    def values(self, curve: int) -> Array:
        """One of the panels' curves, on these flights."""
        knots, values = self.panels.knots, self.panels.values
        return interpolation.values_at(knots, values, curve, self.holders, self.flights)

    def errors(self, curve: int, scales: Array) -> Array:
        """Its absolute errors. A panel's error has a relative and an absolute part."""
        relative, absolute = self.panels.errors[self.holders, curve].T
        return np.asarray(relative * scales + absolute)


class ExactCurve(RiskCurve):
    """A curve by quadrature. `case` gives its case, if that is not the plan's own."""

    is_exact = True
    is_sampled = False

    def __init__(
        self,
        plan: Plan,
        methods: Iterable[str],
        solved: SolvedPlan | WanderingPlan,
        case: Callable[[], Case] | None = None,
    ) -> None:
        self.plan, self.methods, self.solved, self._case = plan, tuple(methods), solved, case
        self.last, self.stops = solved.last, plan.stops
        self.tolerance = plan.case.tolerance
        self._latest: _Located | None = None

    def __repr__(self) -> str:
        return f"<RiskCurve by {', '.join(self.methods)}, to flight {self.last:,}>"

    @cached_property
    def case(self) -> Case:
        return self.plan.case if self._case is None else self._case()

    def _not_solved(self, method: str) -> InputError:
        fix = f"give one of {', '.join(self.methods)}"
        return InputError(f"{method!r} is not among this curve's methods", fix, option("method"))

    def _curve(self, method: str) -> int:
        """The method's place in the panels' arrays."""
        if method not in self.methods:
            raise self._not_solved(method)
        return CURVE_OF[method]

    def _require_covered(self, flights: Integers) -> None:
        if flights.size and not 1 <= flights.min() <= flights.max() <= self.last:
            raise ValueError(f"the curve covers flights 1 to {self.last}")

    def _located(self, flights: ArrayLike) -> _Located:
        wanted, latest = as_flights(flights).flatten(), self._latest
        if latest is not None and latest.flights.tobytes() == wanted.tobytes():
            return latest
        self._require_covered(wanted)
        panels = self.solved.at(wanted)
        self._latest = located = _Located(wanted, panels, panels.holders(wanted))
        return located

    def _values(self, curve: int, flights: ArrayLike) -> Array:
        return self._located(flights).values(curve).reshape(np.shape(flights))

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        return self._values(self._curve(method), flights)

    def _with_errors(self, method: str, located: _Located) -> SfpofValues:
        curve = self._curve(method)
        values = located.values(curve)
        scales = np.maximum(values, SMALLEST_RESOLVED)
        errors = located.errors(curve, scales)
        return SfpofValues(values, np.minimum(errors, 1.0), errors <= self.tolerance * scales)

    def _by_every_method(self, located: _Located) -> SfpofValues:
        rows = [self._with_errors(method, located) for method in self.methods]
        return SfpofValues(*map(np.array, zip(*rows, strict=True)))

    def error(self, method: str, flights: ArrayLike) -> Array:
        return self._with_errors(method, self._located(flights)).error.reshape(np.shape(flights))

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        values = self._with_errors(method, self._located(flights))
        return values.converged.reshape(np.shape(flights))

    def _end(self, last: int | None) -> int:
        return self.last if last is None else min(int(last), self.last)

    def peak(self, method: str, first: int = 1, last: int | None = None) -> tuple[int, float]:
        curve, first, end = self._curve(method), max(int(first), 1), self._end(last)
        if first > end:
            raise ValueError(f"no flight lies from {first} to {end}")
        panels = self.solved.over(first, end)
        while True:
            flight, value = interpolation.highest(panels.knots, panels.values, curve, first, end)
            # Only a panel that may hold a higher value, given its error, needs to be refined.
            if (panels.is_final | ~panels.may_pass(curve, value, first, end)).all():
                return flight, value
            panels = self.solved.over(first, end, _may_pass(curve, value, first, end))

    def _runs(self, first: int, last: int | None) -> Iterator[tuple[int, int]]:
        """A span in growing runs, so that a search that ends early computes little more."""
        start, end, intervals = max(int(first), 1), self._end(last), 1
        while start <= end:
            stop = min(self.solved.end_of_intervals(start, intervals), end)
            yield start, stop
            start, intervals = stop + 1, 2 * intervals

    def first_above(
        self,
        method: str,
        limit: float,
        first: int = 1,
        last: int | None = None,
        bound: bool = False,
    ) -> int | None:
        curve = self._curve(method)
        for start, stop in self._runs(first, last):
            panels = self.solved.over(start, stop)
            while True:
                arrays = panels.knots, panels.values, panels.errors
                flight = interpolation.first_over(*arrays, curve, bound, float(limit), start, stop)
                # Only a panel up to that flight that may pass the limit needs to be refined.
                matters = _may_pass(curve, limit, start, flight or stop)
                if panels.is_final.all() or (panels.is_final | ~matters(panels)).all():
                    break
                panels = self.solved.over(start, stop, matters)
            if flight:  # The kernel gives 0 for none.
                return flight
        return None

    def _final(self, first: int, last: int) -> Panels:
        """Panels that cover a span, and are final on it."""
        return self.solved.over(first, last, lambda panels: panels.meet(first, last))

    def _checked(self, first: int, last: int) -> Panels:
        """The final panels of a span, but for those that are only loose, and would converge."""

        def is_doubtful(panels: Panels) -> NDArray[np.bool_]:
            return panels.meet(first, last) & ~panels.are_only_loose(
                [*map(self._curve, self.methods)], self.tolerance
            )

        panels = self.solved.over(first, last, is_doubtful)
        return panels.take(panels.is_final)

    def _may_miss_tolerance(self, panels: Panels, method: str) -> NDArray[np.bool_]:
        """By panel, whether a flight may miss the tolerance."""
        curve = self._curve(method)
        lowest = panels.values[:, curve].min(axis=1) / interpolation.OVERSHOOT
        relative, absolute = panels.errors[:, curve].T
        return relative + absolute / np.maximum(lowest, SMALLEST_RESOLVED) > self.tolerance

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        for start, stop in self._runs(first, last):
            panels = self._checked(start, stop)
            for low, *_, high in panels.knots[self._may_miss_tolerance(panels, method)].tolist():
                flights = np.arange(max(low, start), min(high, stop) + 1)
                located = _Located(flights, panels, panels.holders(flights))
                is_missed = ~self._with_errors(method, located).converged
                if is_missed.any():
                    return int(flights[is_missed.argmax()])
        return None

    def _failing(self, after: int, until: ArrayLike) -> Array:
        wanted = as_flights(until)
        order, sums = wanted.argsort(axis=None), np.zeros(wanted.size)
        rising = wanted.ravel()[order]
        if rising.size and rising[-1] > self.last:
            raise ValueError(f"the curve covers flights 1 to {self.last}")
        if rising.size and rising[-1] > after:
            panels = self._final(int(after) + 1, int(rising[-1]))
            starts = np.full(rising.size, int(after))
            sums[order] = interpolation.sums_to(*panels[:3], FIRST_FAILURES, starts, rising)[0]
        return sums.reshape(wanted.shape)

    def _failed(self, flights: Integers) -> tuple[Array, Array]:
        """1 − E[S(n)] and its error: that at the last stop, plus the first failures since."""
        order = flights.argsort()
        rising, sums = flights[order], np.empty((2, order.size))
        starts, *before = self.solved.failed_before(rising)
        panels = self.solved.for_sums(rising, False)
        found = interpolation.sums_to(*panels[:3], FIRST_FAILURES, starts, rising) + before
        is_short = found[1] > self.tolerance * np.maximum(found[0], SMALLEST_RESOLVED * rising)
        holders = panels.holders(rising)
        for holder in {*holders[is_short].tolist()}:
            own = is_short & (holders == holder)
            better = self.solved.for_sums(rising[own], True)
            since = interpolation.sums_to(*better[:3], FIRST_FAILURES, starts[own], rising[own])
            found[:, own] = since + np.array(before)[:, own]
        sums[:, order] = found
        return sums[0], sums[1]

    def _cumulative(self, flights: ArrayLike) -> tuple[Array, Array]:
        """The chances of having failed and of having survived, by the end of these flights.

        The smaller of the two is computed, and the other is 1 less that, so neither loses digits.
        """
        wanted = as_flights(flights)
        is_flown, failed = wanted > 0, np.zeros(wanted.shape)
        if not is_flown.any():
            return failed, 1 - failed
        self._require_covered(wanted[is_flown])
        failed[is_flown] = self._failed(wanted[is_flown])[0]
        is_most = failed > 0.5
        if not is_most.any():
            return failed, 1 - failed
        left, located = np.ones(wanted.shape), self._located(wanted[is_flown])
        left[is_flown] = np.maximum(located.values(SURVIVING) - located.values(FIRST_FAILURES), 0)
        return np.where(is_most, 1 - left, failed), np.where(is_most, left, 1 - failed)

    def failed(self, flights: ArrayLike) -> Array:
        return self._cumulative(flights)[0]

    def survived(self, flights: ArrayLike) -> Array:
        return self._cumulative(flights)[1]

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        end = self._end(last)
        if first > end:
            return np.empty(0, np.int64)
        even = np.linspace(first, end, _EVEN_POINTS).round().astype(np.int64)
        knots = self._final(max(int(first), 1), end).knots
        flights = np.union1d(knots, np.append(even, self.peak(method, first, end)[0]))
        return flights[(flights >= first) & (flights <= end)]

    @cached_property
    def _populations(self) -> list[int]:
        """The populations that were solved for. The survivors always are."""
        return sorted({SURVIVORS, *(POPULATION[method] for method in self.methods)})

    @cached_property
    def _found(self) -> Found:
        return self.solved.found()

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
            found=self._found.found.take(columns, -1),
            inspected=self._found.inspected.take(columns, -1),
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
        located = self._located(self.plan.flights)
        values = self._by_every_method(located)
        failed, errors = self._failed(located.flights)
        if failed[-1] > 0.5:
            failed = self.failed(located.flights)
        # Each interval's is computed apart from the others, and their errors must not make it fall.
        failed = np.maximum.accumulate(failed)
        return Solution(
            totals=self._inspection_totals._replace(cumulative=failed),
            sfpof=values.sfpof,
            error=values.error,
            converged=values.converged,
            diagnostics=(
                *tolerance_diagnostics(self.plan.case),
                *self._diagnostics_of_totals(located.flights, failed, errors),
            ),
        )

    def _diagnostics_of_totals(
        self, flights: Integers, failed: Array, errors: Array
    ) -> tuple[Diagnostic, ...]:
        scales = np.maximum(failed, SMALLEST_RESOLVED * flights)
        error = max(float((errors / scales).max()), self._found.error)
        if error <= self.tolerance:
            return ()
        statement = (
            "The cumulative probability or a detected share misses the tolerance of "
            f"{self.tolerance:g}: its relative error may reach {error:.1g}."
        )
        return (Diagnostic("totals-not-converged", statement),)

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        panels = self._checked(1, self.last)
        knots = np.unique(panels.knots)
        values = self._by_every_method(_Located(knots, panels, panels.holders(knots)))
        return (
            *convergence_diagnostics(self.methods, knots, values, is_counted=False),
            *self.general_diagnostics,
        )

    @cached_property
    def general_diagnostics(self) -> tuple[Diagnostic, ...]:
        last = np.array([self.last])
        return (
            *tolerance_diagnostics(self.plan.case),
            *self._diagnostics_of_totals(last, *self._failed(last)),
            *extrapolation_diagnostics(self.plan),
            *self.plan.case.notes(),
        )


def _may_pass(
    curve: int, limit: float, first: int, last: int
) -> Callable[[Panels], NDArray[np.bool_]]:
    """Picks the panels on which a curve may reach a limit within a span, given its error."""
    return lambda panels: panels.may_pass(curve, limit, first, last)
