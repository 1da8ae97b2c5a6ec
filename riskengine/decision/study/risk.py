"""The risk of a whole aircraft from today: its locations' curves, joined."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.errors import InputError
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.solver.curve import RiskCurve, curve_of, risk_curve
from riskengine.solver.dispatch import sfpof

Integers = NDArray[np.int64]

_LEAST_SURVIVAL = 1e-9
_NOTABLE_FAILURE = 0.01


def _joined(chances: Sequence[ArrayLike]) -> Array:
    """The chance of at least one of several independent events."""
    with np.errstate(divide="ignore"):
        return np.abs(np.expm1(sum(np.log1p(-np.clip(chance, 0, 1)) for chance in chances)))


@dataclass(frozen=True, eq=False)
class Trace:
    """One location on each of some flights after today, given that it has survived so far.

    `bound` is `sfpof` with its numerical error added, and `failed` the chance of having failed.
    `finds` is the chance of a find at each of `stops`.
    """

    sfpof: Array
    bound: Array
    failed: Array
    missed_accuracy: NDArray[np.bool_]
    stops: Integers
    finds: Array
    warnings: tuple[str, ...]


def _curve(case: Case, method: str, today: int, flights: Integers, is_sampled: bool) -> RiskCurve:
    if not is_sampled:
        return risk_curve(case, methods=[method], last=int(flights[-1]))
    methods = tuple(dict.fromkeys((method, "freudenthal")))
    analysis = case.analysis.at_flights(np.union1d(flights, [max(today, 1)]))
    return curve_of(sfpof(case.replace(analysis=analysis.replace(methods=methods)), threads=1))


def _doubts(curve: RiskCurve, method: str, today: int, survived: float) -> Iterator[str]:
    if survived < 1 - _NOTABLE_FAILURE:
        if method == "prof-v3.2":
            yield (
                "prof-v3.2 does not use the fact that the aircraft has survived to today, and is "
                "too low by the chance of that. freudenthal does use it."
            )
        if survived < 0.5:
            yield (
                "The case gives it less than an even chance of having lasted to today. Check both."
            )
    if not curve.is_exact:
        yield (
            "Its risk is sampled, at a few flights. The due time is the last of those that is "
            "under the limit by two standard errors, and a peak between two would be missed."
        )


def _is_of_any_flight(warning: str) -> bool:
    """Accuracy is judged later, on the flights that count: the curve runs far beyond them."""
    return not any(words in warning for words in ("sfpof_error", "next to no part is left"))


def trace(case: Case, method: str, today: int, flights: Integers, is_sampled: bool) -> Trace:
    """Solve one location."""
    curve = _curve(case, method, today, flights, is_sampled)
    survived = float(curve.survived(today))
    if not survived > _LEAST_SURVIVAL:
        fix = "check its hours and findings, then [eifs] and [growth]"
        raise InputError("by its case, it cannot have lasted to today", fix)
    values, ahead = (
        curve.sfpof(method, flights),
        (curve.stops >= today) & (curve.stops <= flights[-1]),
    )
    stops = curve.stops[ahead]
    return Trace(
        values,
        values + curve.error(method, flights) * (1 if curve.is_exact else 2),
        curve.chance_of_failure(today, flights),
        ~curve.converged(method, flights),
        stops,
        curve.detected()[ahead] * curve.survived(stops) / survived if stops.size else np.zeros(0),
        (*filter(_is_of_any_flight, curve.warnings), *_doubts(curve, method, today, survived)),
    )


class AircraftRisk:
    """Locations taken as independent, on `flights`: every one after today, or a sample of them."""

    def __init__(self, today: int, flights: Integers, traces: Sequence[Trace]) -> None:
        self.today, self.flights, self.traces = today, flights, traces
        self.sfpof = _joined([each.sfpof for each in traces])
        self.bound = _joined([each.bound for each in traces])
        self.failed = _joined([each.failed for each in traces])

    def last_within(self, values: Array, limit: float, after: int = 0) -> float:
        """The last flight before `values` first pass `limit` after flight `after`, or infinity."""
        over = ~(values <= limit) & (self.flights > after)
        if not over.any():
            return math.inf
        first = int(over.argmax())
        return int(self.flights[first - 1]) if first else self.today

    def failed_by(self, flights: ArrayLike, failed: Array | None = None) -> Array:
        """The chance of failing by these flights. Between sampled flights it is the later's."""
        values = self.failed if failed is None else failed
        return np.where(
            np.asarray(flights) > self.today, values[self.flights.searchsorted(flights)], 0.0
        )

    def peak(self, end: int, values: Array | None = None) -> float:
        """The highest risk up to flight `end`."""
        values = self.sfpof if values is None else values
        return float(values[self.flights <= end].max(initial=0.0))

    def peaks(self, ends: Integers) -> Array:
        """The highest risk between each of `ends` and the next; at least the next flight's."""
        first = self.flights.searchsorted(ends[:-1] + 1)
        last = self.flights.searchsorted(ends[-1])
        return np.maximum.reduceat(self.sfpof[: max(last, first[-1]) + 1], first)
