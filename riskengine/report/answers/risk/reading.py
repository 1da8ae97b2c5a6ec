"""One risk result, held against its limits."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.report.answer import Status
from riskengine.report.curves import outlined
from riskengine.report.words import Clock
from riskengine.solver.curve import RiskCurve

# Sampled values are allowed this many standard errors. Quadrature's error is already a bound.
STANDARD_ERRORS = 3


class Peak(NamedTuple):
    flight: int
    value: float
    error: float


@dataclass(frozen=True, eq=False)
class JudgedCurve:
    """A `result`, its `curve` and its `limits`, lowest first. It is judged from flight `first` on.

    Where the curve knows only the result's own points, `unsearched` says why.
    """

    case: Case
    result: xr.Dataset
    curve: RiskCurve
    unsearched: str
    limits: tuple[float, ...]
    first: int = 1

    @property
    def is_sampled(self) -> bool:
        return bool(self.result.attrs["solver"] != "quadrature")

    @property
    def horizon(self) -> int:
        return int(self.result.variables["flight"].values[-1])

    @property
    def methods(self) -> list[str]:
        return self.result.variables["sfpof_method"].values.tolist()

    @functools.cached_property
    def clock(self) -> Clock:
        return Clock.of(self.case)

    @functools.cached_property
    def peaks(self) -> dict[str, Peak]:
        """Each method's worst flight."""
        found = {name: self.curve.peak(name, self.first, self.horizon) for name in self.methods}
        return {
            name: Peak(flight, value, float(self.curve.error(name, [flight])[0]))
            for name, (flight, value) in found.items()
        }

    @functools.cached_property
    def drawn(self) -> xr.Dataset:
        """The curves in enough detail to draw."""
        return (
            self.result
            if self.unsearched
            else outlined(self.curve, self.result.variables["flight"].values)
        )

    def margin(self, error: Array | float) -> Array | float:
        """How far values with this error may be from the true ones."""
        return error * (STANDARD_ERRORS if self.is_sampled else 1)

    def first_above(self, method: str, limit: float, bound: bool = False) -> int | None:
        """The first flight above a limit. With `bound`, its error is added to each."""
        return self.curve.first_above(method, limit, self.first, self.horizon, bound)

    def _points(self, name: str, method: str) -> Array:
        """The result's own values, on the flights that are judged."""
        values = self.result.variables[name].values[self.methods.index(method)]
        return values[self.result.variables["flight"].values >= self.first]

    def may_exceed(self, method: str, limit: float) -> bool:
        """Whether any value, with its error, is above the limit. An unknown error may be."""
        reach = self._points("sfpof", method) + self.margin(self._points("sfpof_error", method))
        return not (reach <= limit).all() or self.first_above(method, limit, True) is not None

    def surely_exceeds(self, method: str, limit: float) -> bool:
        """Whether any value is above the limit by more than its error."""
        least = self._points("sfpof", method) - self.margin(self._points("sfpof_error", method))
        peak = self.peaks[method]
        return bool((least > limit).any() or peak.value - self.margin(peak.error) > limit)

    def unconverged(self, method: str) -> int | None:
        """The first flight on which a method misses the target accuracy."""
        flights = self.result.variables["flight"].values
        own = flights[flights >= self.first][np.logical_not(self._points("converged", method))]
        found = self.curve.first_unconverged(method, self.first, self.horizon)
        return min(filter(None, (found, *own[:1].tolist())), default=None)

    def status(self, method: str, limit: float) -> Status:
        """One method against one limit. Flights that are all past prove nothing."""
        if self.peaks[method].value > limit:
            return "exceeded"
        is_seen = not self.unsearched and self.clock.today < self.horizon
        is_sure = is_seen and not self.unconverged(method) and not self.may_exceed(method, limit)
        return "within" if is_sure else "unproven"
