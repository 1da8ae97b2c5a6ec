"""The curve that quadrature gives, which knows every flight."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.errors import InputError
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.solver.curve.base import RiskCurve, as_flights
from riskengine.solver.plan import Integers, Plan
from riskengine.solver.quadrature.estimate import FAILING, SURVIVING, Panels
from riskengine.solver.quadrature.kernels import panels as reading
from riskengine.solver.result import Solution, accuracy_warnings, extrapolation_warnings
from riskengine.solver.totals import POPULATION, SMALLEST_RESOLVED, Totals, detected_shares

_EVEN_POINTS = 200


class ExactCurve(RiskCurve):
    """A curve by quadrature. `case` gives its case, if that is not the plan's own."""

    is_exact = True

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
    def _ends(self) -> Integers:
        return self.panels.knots[:, -1].copy()

    def _row(self, method: str) -> int:
        if method not in self.methods:
            fix = f"give one of {', '.join(self.methods)}"
            raise InputError(f"{method!r} is not among this curve's methods", fix, "method")
        return self.methods.index(method)

    def _located(self, flights: ArrayLike) -> tuple[Integers, Integers]:
        """The flights as a flat array, and the panel of each."""
        wanted = as_flights(flights).ravel()
        panels = self._ends.searchsorted(wanted)
        if panels.size and (panels.max() == self._ends.size or wanted.min() < 1):
            raise ValueError(f"the curve covers flights 1 to {self.last}")
        return panels, wanted

    def _values(self, row: int, flights: ArrayLike) -> Array:
        values = reading.values_at(
            self.panels.knots, self.panels.values[row], *self._located(flights)
        )
        return values.reshape(np.shape(flights))

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        return self._values(self._row(method), flights)

    def _with_errors(
        self, row: int, located: tuple[Integers, Integers]
    ) -> tuple[Array, Array, NDArray[np.bool_]]:
        values = reading.values_at(self.panels.knots, self.panels.values[row], *located)
        relative, absolute = self.panels.errors[row, located[0]].T
        scales = np.maximum(values, SMALLEST_RESOLVED)
        errors = relative * scales + absolute
        return values, np.minimum(errors, 1.0), errors <= self.tolerance * scales

    def error(self, method: str, flights: ArrayLike) -> Array:
        return self._with_errors(self._row(method), self._located(flights))[1].reshape(
            np.shape(flights)
        )

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        return self._with_errors(self._row(method), self._located(flights))[2].reshape(
            np.shape(flights)
        )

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
        return (
            reading.first_over(knots, values[row], errors[row], bound, float(limit), *span) or None
        )

    @cached_property
    def _doubtful(self) -> NDArray[np.bool_]:
        """By method and panel, whether a flight may miss the tolerance."""
        lowest = self.panels.values[: len(self.methods)].min(axis=2) / reading.OVERSHOOT
        relative, absolute = self.panels.errors[..., 0], self.panels.errors[..., 1]
        return relative + absolute / np.maximum(lowest, SMALLEST_RESOLVED) > self.tolerance

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        for panel in self._doubtful[self._row(method)].nonzero()[0]:
            low, high = self.panels.knots[panel, [0, -1]]
            flights = np.arange(max(low, first), min(high, self._end(last)) + 1)
            if (is_missed := ~self.converged(method, flights)).any():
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
        """The chances of having failed and of having survived, each from the smaller of them."""
        failed = self._failing(0, flights)
        if not (failed > 0.5).any():
            return failed, 1 - failed
        # What is carried into the next flight is what has come through this one.
        wanted = as_flights(flights)
        left = self._values(SURVIVING, np.clip(wanted + 1, 1, self.last))
        if (is_last := wanted >= self.last).any():
            left = np.maximum(left - is_last * self._values(FAILING, self.last), 0.0)
        return np.where(failed > 0.5, 1 - left, failed), np.where(failed > 0.5, left, 1 - failed)

    def failed(self, flights: ArrayLike) -> Array:
        return self._cumulative(flights)[0]

    def survived(self, flights: ArrayLike) -> Array:
        return self._cumulative(flights)[1]

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        if first > (end := self._end(last)):
            return np.empty(0, np.int64)
        even = np.linspace(first, end, _EVEN_POINTS).round().astype(np.int64)
        flights = np.union1d(self.panels.knots, np.append(even, self.peak(method, first, end)[0]))
        return flights[(flights >= first) & (flights <= end)]

    @cached_property
    def _finds(self) -> Totals:
        """Totals that hold only what the inspections met."""
        known = sorted(
            {POPULATION["freudenthal"], *(POPULATION[method] for method in self.methods)}
        )
        columns = [known.index(each) if each in known else -1 for each in range(3)]
        found, inspected, none = self.panels.found, self.panels.inspected, np.empty(0)
        return Totals(none, none, none, found.take(columns, -1), inspected.take(columns, -1))

    def _shares(self, method: str, groups: Integers | int, count: int) -> Array:
        if POPULATION[method] not in (POPULATION[own] for own in (*self.methods, "freudenthal")):
            self._row(method)
        return detected_shares(self.plan, self._finds, groups, count, [method])[0]

    def detected(self, method: str = "freudenthal") -> Array:
        return self._shares(method, 0, 1)[:, 0]

    def repaired(self, method: str = "freudenthal") -> Array:
        plan = self.plan
        if not plan.case.repair_type:
            return np.zeros((self.stops.size, 0))
        shares = self._shares(method, plan.successor[:, plan.event_kinds], len(plan.parts))
        return shares[:, 1 : len(plan.case.repair_type) + 1]

    def solution(self) -> Solution:
        """Its values at the plan's report points."""
        flights, count = self.plan.flights, len(self.methods)
        located = self._located(flights)
        rows = [self._with_errors(row, located) for row in range(count)]
        sfpof, error, converged = (np.array(column) for column in zip(*rows, strict=True))
        failed = self.failed(flights)
        if failed[-1] > 0.5:
            failed = np.maximum.accumulate(failed)
        totals = self._finds._replace(cumulative=failed)
        return Solution(totals, error, converged, self._other_warnings(), sfpof=sfpof)

    def _other_warnings(self) -> tuple[str, ...]:
        if self.panels.other_error <= self.tolerance:
            return ()
        return (
            f"The cumulative probability or a detected share misses the tolerance of "
            f"{self.tolerance:g}: its relative error may reach {self.panels.other_error:.1g}.",
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        lines: list[str] = []
        if self._doubtful.any():
            flights = np.unique(self.panels.knots)
            rows = [
                self._with_errors(row, self._located(flights)) for row in range(len(self.methods))
            ]
            sfpof, error, converged = (np.array(column) for column in zip(*rows, strict=True))
            lines += accuracy_warnings(
                self.methods, flights, sfpof, error, converged, is_counted=False
            )
        return (
            *lines,
            *self._other_warnings(),
            *extrapolation_warnings(self.plan),
            *self.plan.case.notes(),
        )
