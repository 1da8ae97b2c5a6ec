"""A curve that is known only at a result's report points, as a sampled one is."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from riskengine.core.diagnostics import Diagnostic, from_attributes
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.curve.base import RiskCurve, as_flights
from riskengine.solver.plan import Integers
from riskengine.solver.totals import POPULATION


class PointCurve(RiskCurve):
    """A `result`'s own values, joined by straight lines. `case` saves reading its inputs again."""

    is_exact = False

    def __init__(self, result: xr.Dataset, case: Case | None = None) -> None:
        self.result, self._case = result, case
        self.methods = tuple(result["sfpof_method"].values.tolist())
        self._report_flights = result["flight"].values
        self.last = int(self._report_flights[-1])
        self.is_sampled = result.attrs.get("solver") != "quadrature"
        self.stops = as_flights([])
        if "inspection" in result.coords:
            self.stops = result["inspection"].values

    @cached_property
    def case(self) -> Case:
        return self._case or Case.model_validate_json(self.result.attrs["inputs"])

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return from_attributes(self.result.attrs)

    def _stored(self, name: str, method: str) -> Array:
        return self.result[name].values[self.methods.index(method)]

    def _interpolated(self, name: str, method: str, flights: ArrayLike) -> Array:
        return np.asarray(
            np.interp(as_flights(flights), self._report_flights, self._stored(name, method))
        )

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        return self._interpolated("sfpof", method, flights)

    def error(self, method: str, flights: ArrayLike) -> Array:
        return self._interpolated("sfpof_error", method, flights)

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        # A flight between two report points has converged only if both have.
        return np.asarray(self._interpolated("converged", method, flights) == 1)

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        return self._report_flights[
            (self._report_flights >= first) & (self._report_flights <= (last or self.last))
        ]

    def peak(self, method: str, first: int = 1, last: int | None = None) -> tuple[int, float]:
        flights = self.outline(method, first, last)
        if not flights.size:  # The span lies between two report points.
            flights = as_flights([first, last or self.last])
        values = self.sfpof(method, flights)
        return int(flights[values.argmax()]), float(values.max())

    def first_above(
        self,
        method: str,
        limit: float,
        first: int = 1,
        last: int | None = None,
        bound: bool = False,
    ) -> int | None:
        flights = self.outline(method, first, last)
        risk = self.upper_bound(method, flights) if bound else self.sfpof(method, flights)
        is_over = risk > limit
        return int(flights[is_over.argmax()]) if is_over.any() else None

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        flights = self.outline(method, first, last)
        is_missed = ~self.converged(method, flights)
        return int(flights[is_missed.argmax()]) if is_missed.any() else None

    def failed(self, flights: ArrayLike) -> Array:
        if "cumulative_pof" not in self.result:
            return np.where(as_flights(flights) > 0, np.nan, 0.0)
        failed = np.append(0.0, self.result["cumulative_pof"].values)
        return np.asarray(
            np.interp(as_flights(flights), np.append(0, self._report_flights), failed)
        )

    def chance_of_failure(self, after: int, until: ArrayLike) -> Array:
        if "cumulative_pof" not in self.result:
            return np.full(np.shape(until), np.nan)
        return super().chance_of_failure(after, until)

    def _equivalent(self, method: str) -> str:
        """A method of the result's that counts the same parts, and so finds the same shares."""
        return next((own for own in self.methods if POPULATION[own] == POPULATION[method]), method)

    def detected(self, method: str = "freudenthal") -> Array:
        return self._stored("detected", self._equivalent(method))

    def repaired(self, method: str = "freudenthal") -> Array:
        if "repaired" not in self.result:
            return np.zeros((self.stops.size, 0))
        return self._stored("repaired", self._equivalent(method))
