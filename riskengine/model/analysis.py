"""What is asked for: the methods, the flights to report and the accuracy."""

from __future__ import annotations

import itertools
import math
import typing
from collections.abc import Iterable
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.model.records.base import Count, Positive, Record
from riskengine.model.service.inspection import to_flight

Method = Literal["lincoln", "prof-v2", "prof-v3.0", "prof-v3.2", "freudenthal"]
METHODS: tuple[Method, ...] = typing.get_args(Method)
DEFAULT_REPORT_POINTS = 100  # Where no step is given.
MOST_LIMITS = 20
LARGEST_SEED = 2**63 - 1


class Sampling(Record):
    """The Monte Carlo solver's settings.

    Each flight is sampled until its relative standard error is `target_error` or less, or until
    it has had `max_samples`.
    """

    seed: Annotated[int, Field(ge=0, le=LARGEST_SEED, strict=True)] = 0
    """The seed of the random numbers. The same seed gives the same result."""
    target_error: Annotated[Positive, Field(ge=1e-3, le=0.5)] = 0.05
    """The standard error to reach, as a share of the risk."""
    max_samples: Annotated[Count, Field(ge=1_000, le=1_000_000_000)] = 500_000
    """The most samples to draw for one flight."""


class Analysis(Record):
    """What to compute: the methods, the flights to report, and the accuracy.

    It has either `report_flights`, or a horizon in `flights` or `hours`.
    """

    methods: tuple[Method, ...] = Field(METHODS, min_length=1)
    """The definitions of SFPOF to compute."""
    report_flights: tuple[Count, ...] | None = Field(
        None, min_length=1, max_length=limits.REPORT_POINTS
    )
    """The flights to report, counted from new."""
    flights: Count | None = None
    """The horizon, in flights since new."""
    hours: Positive | None = None
    """The horizon, in flight hours since new."""
    step: Positive | None = None
    """The time between report points, in the horizon's unit. By default, a hundredth of it."""
    tolerance: Annotated[Positive, Field(ge=1e-8, le=0.1)] = 1e-3
    """The relative numerical error that the quadrature aims for."""
    limits: tuple[Annotated[Positive, Field(lt=1)], ...] = Field(
        (1e-7, 1e-5), max_length=MOST_LIMITS
    )
    """The levels of SFPOF to draw and to search for, per flight."""
    size_bands: tuple[Positive, ...] = Field((), max_length=50)
    """Rising sizes, in the case's length, that divide the cracks found into bands."""
    sampling: Sampling | None = None
    """The Monte Carlo solver's settings."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.report_flights, self.flights, self.hours).count(None) != 2:
            fix = "give exactly one of flights, hours and report_flights"
            raise InputError("needs one horizon", fix)
        if self.report_flights is not None and self.step is not None:
            fix = "remove it, or give flights or hours in place of report_flights"
            raise InputError("cannot go with report_flights", fix, "step")
        if len(set(self.methods)) < len(self.methods):
            raise InputError("lists a method twice", "list each once", "methods")
        if any(lower >= upper for lower, upper in itertools.pairwise(self.size_bands)):
            fix = "list each size once, from the smallest up"
            raise InputError("are not in rising order", fix, "size_bands")
        return self

    def horizon(self, hours_per_flight: float) -> int:
        """The last flight reported."""
        if self.hours is not None:
            return to_flight(self.hours, hours_per_flight)
        return self.flights or max(self.report_flights or ())

    def flight_numbers(
        self, hours_per_flight: float, inspected: Iterable[int]
    ) -> NDArray[np.int64]:
        """The flights to report, in order.

        With a horizon, they are its steps, its end, and the flights just before and just after
        each inspection. `inspected` are the flights that an inspection follows.
        """
        if self.report_flights is not None:
            return np.array(sorted(set(self.report_flights)))
        horizon = self.horizon(hours_per_flight)
        if self.step is None:
            step = float(math.ceil(horizon / DEFAULT_REPORT_POINTS))
        elif self.hours is None:
            step = max(self.step, 1.0)
        else:
            step = max(self.step / hours_per_flight, 1.0)
        if horizon / step > limits.REPORT_POINTS:
            fix = f"give a longer step: the limit is {limits.REPORT_POINTS:,} points"
            raise InputError(f"gives {horizon / step:,.0f} report points", fix, "analysis.step")
        regular = np.floor(step * np.arange(1, int(horizon / step) + 1) + 0.5)
        around = [flight + after for flight in inspected for after in (0, 1)]
        flights = np.unique(np.concatenate((regular, around, [horizon]))).astype(np.int64)
        return flights[flights <= horizon]

    def at_flights(self, flights: Iterable[int]) -> Self:
        """The same analysis, reported at the given flights."""
        listed = tuple(int(flight) for flight in flights)
        return self.replace(report_flights=listed, flights=None, hours=None, step=None)
