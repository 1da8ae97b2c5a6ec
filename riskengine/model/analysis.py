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
from riskengine.model.base import Count, Positive, Record
from riskengine.model.inspection import to_flight

Method = Literal["lincoln", "prof-v2", "prof-v3.0", "prof-v3.2", "freudenthal"]
METHODS: tuple[Method, ...] = typing.get_args(Method)
_DEFAULT_POINTS = 100
LARGEST_SEED = 2**63 - 1


class Sampling(Record):
    """The Monte Carlo solver's settings.

    Each flight is sampled until its relative standard error is `target_error` or less, or until
    it has had `max_samples`.
    """

    seed: Annotated[int, Field(ge=0, le=LARGEST_SEED, strict=True)] = 0
    target_error: Annotated[Positive, Field(ge=1e-3, le=0.5)] = 0.05
    max_samples: Annotated[Count, Field(ge=1_000, le=1_000_000_000)] = 500_000


class Analysis(Record):
    """Either `report_flights`, or a horizon in `flights` or `hours` with a `step` in that unit.

    `tolerance` is the relative numerical error for quadrature to reach, and `sampling` is its
    counterpart for Monte Carlo. `limits` are the SFPOF levels to draw and to search for.
    `size_bands` are the sizes that divide the cracks found into bands.
    """

    methods: tuple[Method, ...] = Field(METHODS, min_length=1)
    report_flights: tuple[Count, ...] | None = Field(
        None, min_length=1, max_length=limits.REPORT_POINTS
    )
    flights: Count | None = None
    hours: Positive | None = None
    step: Positive | None = None
    tolerance: Annotated[Positive, Field(ge=1e-8, le=0.1)] = 1e-3
    limits: tuple[Annotated[Positive, Field(lt=1)], ...] = Field((1e-7, 1e-5), max_length=20)
    size_bands: tuple[Positive, ...] = Field((), max_length=50)
    sampling: Sampling | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(item is not None for item in (self.report_flights, self.flights, self.hours)) != 1:
            raise InputError("needs one horizon", "give one of report_flights, flights and hours")
        if self.report_flights is not None and self.step is not None:
            raise InputError("goes with a horizon", "remove it, or give flights or hours", "step")
        if len(set(self.methods)) < len(self.methods):
            raise InputError("lists a method twice", "list each once", "methods")
        if any(a >= b for a, b in itertools.pairwise(self.size_bands)):
            raise InputError("are not in rising order", "sort them", "size_bands")
        return self

    def horizon(self, hours_per_flight: float) -> int:
        """The last flight reported."""
        if self.hours is not None:
            return to_flight(self.hours, hours_per_flight)
        return self.flights or max(self.report_flights or ())

    def flight_numbers(
        self, hours_per_flight: float, inspected: Iterable[int]
    ) -> NDArray[np.int64]:
        """The flights to report, in order."""
        if self.report_flights is not None:
            return np.array(sorted(set(self.report_flights)))
        horizon = self.horizon(hours_per_flight)
        step = float(math.ceil(horizon / _DEFAULT_POINTS))
        if self.step is not None:
            step = max(self.step / (1.0 if self.hours is None else hours_per_flight), 1.0)
        if horizon / step > limits.REPORT_POINTS:
            fix = f"lengthen it: the limit is {limits.REPORT_POINTS:,} points"
            raise InputError(f"gives {horizon / step:,.0f} report points", fix, "analysis.step")
        regular = np.floor(step * np.arange(1, int(horizon / step) + 1) + 0.5)
        around = [flight + after for flight in inspected for after in (0, 1)]
        flights = np.unique(np.concatenate((regular, around, [horizon]))).astype(np.int64)
        return flights[flights <= horizon]

    def at_flights(self, flights: Iterable[int]) -> Self:
        """The same analysis, reported at the given flights."""
        listed = tuple(int(flight) for flight in flights)
        return self.replace(report_flights=listed, flights=None, hours=None, step=None)
