"""The options of `sfpof`, which the command, the workbench and the Python function share."""

from __future__ import annotations

import numbers
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.core.text import quoted
from riskengine.model.analysis import LARGEST_SEED, Method
from riskengine.model.base import Positive
from riskengine.model.case import Case
from riskengine.model.request import Fraction, TimedRequest

Solver = Literal["quadrature", "monte-carlo"]

MOST_THREADS = 256


def _whole(value: Any) -> int:
    # A seed may have more digits than a float holds, so it must never pass through one.
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{quoted(value)} is not allowed", "give a whole number")
    return int(value)


class SfpofRequest(TimedRequest):
    """What to compute for one location, and how. An option left out is taken from the case."""

    methods: tuple[Method, ...] = ()
    """The SFPOF methods, in place of the case's."""
    limits: tuple[Fraction, ...] = ()
    """The limits per flight, in place of the case's. The verdict is about the lowest."""
    horizon: Positive | None = None
    """The end of the analysis, counted from new."""
    tolerance: Positive | None = None
    """The relative numerical error for the quadrature to reach."""
    solver: Solver | None = None
    """By default, quadrature wherever it applies, and otherwise Monte Carlo sampling."""
    seed: Annotated[int, Field(ge=0, le=LARGEST_SEED), BeforeValidator(_whole)] | None = None
    """For sampling: the seed of the random numbers."""
    threads: Annotated[int, Field(ge=1, le=MOST_THREADS), BeforeValidator(_whole)] | None = None
    """For sampling: the threads to use, by default one for each core. It changes no result."""

    def applied_to(self, case: Case) -> Case:
        """The case, with these methods, limits, tolerance and horizon in its `[analysis]`."""
        if self.methods:
            case = _with_analysis(case, "methods", methods=tuple(dict.fromkeys(self.methods)))
        if self.limits:
            case = _with_analysis(case, "limits", limits=self.limits)
        if self.tolerance is not None:
            case = _with_analysis(case, "tolerance", tolerance=self.tolerance)
        if self.horizon is None:
            return case
        # The case goes on counting in its own unit, which its `step` is in too.
        last = self.nearest_flight(self.horizon, case, "horizon")
        if case.analysis.hours is None:
            return _with_analysis(case, "horizon", report_flights=None, flights=last)
        return _with_analysis(case, "horizon", hours=last * case.usage.hours_per_flight)


def _with_analysis(case: Case, name: str, **keys: Any) -> Case:
    """The case with other `[analysis]` keys. If it refuses them, the option `name` is at fault."""
    try:
        return case.replace(analysis=case.analysis.replace(**keys))
    except InputError as error:
        raise InputError(error.problem, error.fix, option(name)) from None
