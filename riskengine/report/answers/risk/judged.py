"""One risk result, held against its limits: the facts from which its verdict is written.

A method's status against a limit is one of three:

- "exceeded": some value is above the limit;
- "within": every flight was searched, every value converged, and every upper bound is at or under
  the limit;
- "unproven": neither of those.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.report.answer import Status
from riskengine.report.curves import outlined
from riskengine.report.words import Clock
from riskengine.solver.curve import RiskCurve
from riskengine.solver.curve.base import margin_of
from riskengine.solver.plan import Integers


class Peak(NamedTuple):
    """One method's worst flight."""

    flight: int
    value: float
    """Its SFPOF."""
    error: float
    """The absolute numerical error of that."""
    margin: float
    """How far the true SFPOF may lie from `value`."""


@dataclass(frozen=True, eq=False)
class JudgedCurve:
    """A result of `sfpof`, with what is needed to judge it."""

    case: Case
    result: xr.Dataset
    curve: RiskCurve
    """The result's risk between its report points too, as far as that is known."""
    unsearched: str
    """Why the flights between the report points are not known, or "" if they are."""
    limits: tuple[float, ...]
    """The limits per flight, lowest first."""
    first: int = 1
    """The first flight that is judged. The last is the `horizon`."""

    @property
    def is_sampled(self) -> bool:
        """Whether the result's errors are standard errors."""
        return self.curve.is_sampled

    @property
    def report_flights(self) -> Integers:
        """The flights at which the result has values of its own."""
        return self.result.variables["flight"].values

    @property
    def horizon(self) -> int:
        """The result's last flight."""
        return int(self.report_flights[-1])

    @property
    def methods(self) -> list[str]:
        """The result's methods."""
        return self.result.variables["sfpof_method"].values.tolist()

    @functools.cached_property
    def clock(self) -> Clock:
        """How the case counts time."""
        return Clock.of(self.case)

    @functools.cached_property
    def peaks(self) -> dict[str, Peak]:
        """Each method's worst flight."""
        peaks = {}
        for method in self.methods:
            flight, value = self.curve.peak(method, self.first, self.horizon)
            error = float(self.curve.error(method, [flight])[0])
            margin = float(self.curve.margin(method, [flight])[0])
            peaks[method] = Peak(flight, value, error, margin)
        return peaks

    @functools.cached_property
    def drawn(self) -> xr.Dataset:
        """The curves in enough detail to draw."""
        if self.unsearched:
            return self.result
        return outlined(self.curve, self.report_flights)

    def first_above(self, method: str, limit: float, bound: bool = False) -> int | None:
        """The first flight whose SFPOF is above a limit, or with `bound` whose upper bound is."""
        return self.curve.first_above(method, limit, self.first, self.horizon, bound)

    def _stored(self, name: str, method: str) -> Array:
        """The result's own values, on the flights that are judged.

        They are judged as well as the `curve`, which may come from a new run of the same inputs.
        """
        values = self.result.variables[name].values[self.methods.index(method)]
        return values[self.report_flights >= self.first]

    def _stored_margins(self, method: str) -> Array:
        return margin_of(self._stored("sfpof_error", method), self.is_sampled)

    def may_exceed(self, method: str, limit: float) -> bool:
        """Whether any upper bound is above the limit, or is not known."""
        upper_bounds = self._stored("sfpof", method) + self._stored_margins(method)
        if not (upper_bounds <= limit).all():  # So written that NaN counts as above.
            return True
        return self.first_above(method, limit, bound=True) is not None

    def surely_exceeds(self, method: str, limit: float) -> bool:
        """Whether any value is above the limit by more than its margin."""
        lower_bounds = self._stored("sfpof", method) - self._stored_margins(method)
        peak = self.peaks[method]
        return bool((lower_bounds > limit).any() or peak.value - peak.margin > limit)

    def first_unconverged(self, method: str) -> int | None:
        """The first flight on which a method misses the target accuracy."""
        judged_flights = self.report_flights[self.report_flights >= self.first]
        is_converged = self._stored("converged", method).astype(bool)
        missed: list[int] = judged_flights[~is_converged].tolist()
        on_curve = self.curve.first_unconverged(method, self.first, self.horizon)
        if on_curve is not None:
            missed.append(on_curve)
        return min(missed, default=None)

    def status(self, method: str, limit: float) -> Status:
        """One method against one limit."""
        if self.peaks[method].value > limit:
            return "exceeded"
        # Flights that are all in the past show nothing about those to come.
        if self.unsearched or self.clock.today >= self.horizon:
            return "unproven"
        if self.first_unconverged(method) or self.may_exceed(method, limit):
            return "unproven"
        return "within"
