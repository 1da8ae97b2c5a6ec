"""The options of the tornado, a sweep, the risk drivers and confidence bands."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.core.text import clipped, counted
from riskengine.decision.runs import Limit, require_flights_ahead
from riskengine.decision.sensitivity.keys import is_number
from riskengine.model.analysis import Method
from riskengine.model.case import Case
from riskengine.model.records.base import Count, Number, Positive
from riskengine.model.records.request import CaseRequest, CurveRequest, with_analysis
from riskengine.solver.curve import risk_curve

MOST_INPUTS = 500
MOST_SWEPT_KEYS = 4
MOST_SWEPT_CASES = 2_000
# A result has a dimension for each of these lists already.
_DIMENSIONS = ("analysis.methods", "analysis.size_bands")
# Each bound of a confidence band must have this many draws beyond it.
_LEAST_IN_TAIL = 5


class OneFlightRequest(CaseRequest):
    """A request about the SFPOF of one flight, by one method."""

    method: Method | None = None
    """The SFPOF method. By default, the case's first."""
    flight: Positive | None = None
    """The time of the flight, counted from new. By default, that of the highest risk to come."""

    def method_for(self, case: Case) -> Method:
        """The method asked for, or its default."""
        return self.method or case.analysis.methods[0]

    def flight_for(self, case: Case) -> int:
        """The flight asked for. Finding its default solves the case."""
        require_flights_ahead(case)
        if self.flight is None:
            method = self.method_for(case)
            flight, _ = risk_curve(case, methods=[method]).peak(method, case.today + 1)
            return flight
        flight = self.nearest_flight(self.flight, case, "flight")
        if flight <= case.today:
            problem = f"flight {flight:,} has been flown, since today is flight {case.today:,}"
            raise InputError(problem, "give a later time. It counts from new", option("flight"))
        return flight


class DriversRequest(OneFlightRequest):
    """Which flight's risk to split by initial size and toughness."""


def _checked_ranges(inputs: dict[str, Any]) -> dict[str, tuple[float, float] | None]:
    if not 1 <= len(inputs) <= MOST_INPUTS:
        raise InputError(f"has {counted(len(inputs), 'key')}", f"give 1 to {MOST_INPUTS}")
    return {
        key: None if ends is None else _checked_range(key, ends) for key, ends in inputs.items()
    }


def _checked_range(key: str, given: Any) -> tuple[float, float]:
    ends = list(itertools.islice(given, 3)) if isinstance(given, Iterable) else []
    if len(ends) != 2 or not all(map(is_number, ends)) or ends[0] >= ends[1]:
        problem = f"what is given for {clipped(key, 80)} is not a range"
        raise InputError(problem, "give two numbers, the low one first")
    return ends[0], ends[1]


class TornadoRequest(OneFlightRequest):
    """Which inputs to lower and raise, and how far."""

    limit: Limit | None = None
    """The SFPOF, per flight, whose first crossing is compared. By default, the case's lowest."""
    change: Annotated[Number, Field(ge=1e-3, le=0.9)] = 0.1
    """The share by which each input is lowered and raised: 0.1 is 10%."""
    inputs: Annotated[dict[str, Any], AfterValidator(_checked_ranges)] | None = None
    """The keys to vary, each with its own low and high values or None. By default, all inputs."""
    measure: Literal["flight", "life"] = "flight"
    """What to rank by: one flight's SFPOF, or the chance of failure from today to the horizon."""

    @model_validator(mode="after")
    def _has_a_flight_only_for_that_measure(self) -> Self:
        if self.measure == "life" and self.flight is not None:
            problem = "has no effect on a ranking by the chance of failure to the horizon"
            fix = f"leave it out, or use {setting('measure', 'flight')}"
            raise InputError(problem, fix, option("flight"))
        return self


def _checked_grid(values: dict[str, Any]) -> dict[str, list[Any]]:
    if not 1 <= len(values) <= MOST_SWEPT_KEYS:
        raise InputError(f"has {counted(len(values), 'key')}", f"give 1 to {MOST_SWEPT_KEYS}")
    grid = {key: _checked_values(key, given) for key, given in values.items()}
    if math.prod(len(items) for items in grid.values()) > MOST_SWEPT_CASES:
        fix = f"give fewer values, which make at most {MOST_SWEPT_CASES:,} combinations"
        raise InputError("has too many cases", fix)
    return grid


def _as_list(given: Any) -> list[Any]:
    """Python's own values, from any iterable or from one value alone."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    items = itertools.islice(given, MOST_SWEPT_CASES + 1)  # An iterator may be endless.
    return [item.item() if isinstance(item, np.generic) else item for item in items]


def _checked_values(key: str, given: Any) -> list[Any]:
    """One key's values, as a list of plain numbers or of words."""
    name = clipped(key, 80)
    if key in _DIMENSIONS or key.startswith("analysis.methods"):
        problem = f"{name} is already a dimension of the result"
        raise InputError(problem, "list its values in the case")
    items = _as_list(given)
    are_words = all(isinstance(item, str) for item in items)
    if not items or not (are_words or all(map(is_number, items))):
        raise InputError(f"{name} has no usable values", "give finite numbers, or else words")
    if len(set(items)) < len(items):
        raise InputError(f"{name} has the same value twice", "give each value once")
    return items


class SweepRequest(CaseRequest):
    """Which inputs to sweep. The case is solved for every combination of their values."""

    values: Annotated[dict[str, Any], AfterValidator(_checked_grid)]
    """For each key, a list of numbers in the case's own units, or of words."""
    method: Method | None = None
    """The one SFPOF method to compute. By default, all of the case's."""
    limit: Limit | None = None
    """The one limit to draw, per flight. By default, all of the case's."""

    def applied_to(self, case: Case) -> Case:
        """The case, with this request's method, horizon and tolerance in its `[analysis]`."""
        if self.method is not None:
            case = with_analysis(case, methods=[self.method])
        return super().applied_to(case)


class BandsRequest(CurveRequest):
    """How wide a confidence band to find, and from how many draws."""

    confidence: Annotated[Number, Field(ge=0.5, le=0.99)] = 0.9
    """The chance that the band holds the true risk. At 0.9, its upper bound alone is a 95% one."""
    draws: Annotated[Count, Field(ge=100, le=10_000)] = 500
    """The number of plausible life distributions to solve the case for."""

    @property
    def tail(self) -> float:
        """The share of the draws that lie beyond each bound."""
        return (1 - self.confidence) / 2

    @model_validator(mode="after")
    def _has_enough_draws(self) -> Self:
        # The small amounts allow for rounding in `tail`.
        if self.draws * self.tail < _LEAST_IN_TAIL - 1e-9:
            needed = math.ceil(_LEAST_IN_TAIL / self.tail - 1e-6)
            problem = f"{self.draws} draws are too few for a confidence of {self.confidence:g}"
            raise InputError(problem, f"give {needed} or more", "draws")
        return self
