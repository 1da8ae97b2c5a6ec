"""What a user asks of a tool, besides its inputs.

Each tool has one request record, which declares and checks its options. The command builds it from
flags, the Python function from keywords, and the workbench from a form made from its fields. An
error names the option as the running front end spells it: see `core/spelling.py`.

The fits and the simulation build on this module too, and have no use for `Case`. So that they
start quickly, it imports nothing of the model but `Record`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.model.records.base import Number, Positive, Record

if TYPE_CHECKING:
    from riskengine.model.case import Case

Fraction = Annotated[Positive, Field(lt=1)]
"""A probability or a share: above 0, and below 1."""


class Request(Record):
    """The options of one tool."""

    @classmethod
    def _field_label(cls, path: str) -> str:
        return option(path) if path else ""


class TimedRequest(Request):
    """A request that has times among its options."""

    time: Literal["flights", "hours"] = "flights"
    """The unit of every time in this request."""

    def in_flights(self, time: float, case: Case) -> float:
        """A time as a number of flights, which need not be whole."""
        return time / case.usage.hours_per_flight if self.time == "hours" else time

    def in_hours(self, time: float, case: Case) -> float:
        """A time in flight hours."""
        return time if self.time == "hours" else time * case.usage.hours_per_flight

    def nearest_flight(self, time: float, case: Case, name: str) -> int:
        """The flight whose end is nearest to a time. `name` is the option that gave it."""
        flights = self.in_flights(time, case)
        if not 0.5 <= flights <= limits.FLIGHTS:
            fix = f"give a time from 1 to {limits.FLIGHTS:,} flights"
            raise InputError(f"is {flights:,.10g} flights", fix, option(name))
        if self.time == "flights" and flights % 1:
            problem = f"{flights:,.10g} is not a whole flight"
            raise InputError(problem, "give a whole number of flights", option(name))
        return math.floor(flights + 0.5)


class CaseRequest(TimedRequest):
    """A request to a tool that solves one case. It may replace keys of the case's `[analysis]`.

    The tool starts with `case = request.applied_to(case)`.
    """

    horizon: Positive | None = None
    """The last time to analyse, counted from new. By default, the case's horizon."""
    tolerance: Number | None = None
    """The relative numerical error to aim for. By default, the case's tolerance."""

    def applied_to(self, case: Case) -> Case:
        """The case, with this request's values in its `[analysis]`."""
        horizon = None
        if self.horizon is not None:
            horizon = self.nearest_flight(self.horizon, case, "horizon")
        return with_analysis(case, tolerance=self.tolerance, horizon=horizon)


class CurveRequest(CaseRequest):
    """A request for risk curves by several methods, against several limits."""

    methods: tuple[str, ...] = ()
    """The SFPOF methods to compute. By default, the case's."""
    limits: tuple[Number, ...] = ()
    """The limits on SFPOF, per flight. By default, the case's."""

    def applied_to(self, case: Case) -> Case:
        """The case, with this request's values in its `[analysis]`."""
        return super().applied_to(with_analysis(case, methods=self.methods, limits=self.limits))


def with_analysis(
    case: Case,
    *,
    methods: Sequence[str] | None = None,
    limits: Sequence[float] | None = None,
    tolerance: float | None = None,
    horizon: int | None = None,
) -> Case:
    """The case, with each value that is given in its `[analysis]`. `horizon` is in flights.

    `Analysis` checks the values. An error names the option, since the case's file is not at fault.
    """
    if methods:
        case = _with_keys(case, "methods", methods=tuple(dict.fromkeys(methods)))
    if limits:
        case = _with_keys(case, "limits", limits=limits)
    if tolerance is not None:
        case = _with_keys(case, "tolerance", tolerance=tolerance)
    if horizon is not None:
        case = _with_keys(case, "horizon", **horizon_keys(case, horizon))
    return case


def horizon_keys(case: Case, flight: int) -> dict[str, Any]:
    """The keys of `[analysis]` that end a case at a flight. It still counts in its own unit."""
    if case.analysis.hours is None:
        return {"report_flights": None, "flights": flight}
    return {"report_flights": None, "hours": flight * case.usage.hours_per_flight}


def _with_keys(case: Case, option_name: str, **keys: Any) -> Case:
    try:
        return case.replace(analysis=case.analysis.replace(**keys))
    except InputError as error:
        raise InputError(error.problem, error.fix, option(option_name)) from None
