"""The risk of a whole aircraft from today: its locations' curves, joined."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import section
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.accuracy import has_no_bound
from riskengine.solver.curve import RiskCurve, curve_of, needs_sampling, risk_curve
from riskengine.solver.curve.base import STANDARD_ERRORS
from riskengine.solver.dispatch import sfpof
from riskengine.solver.plan import Integers
from riskengine.solver.request import SfpofRequest
from riskengine.solver.superposition.location import SharedLocation
from riskengine.solver.superposition.population import Service

# With a lower chance than this of having lasted to today, the case cannot describe the aircraft.
_LEAST_SURVIVAL = 1e-9
# A chance of having failed before today that makes prof-v3.2 noticeably low.
_NOTABLE_FAILURE = 0.01


@dataclass(frozen=True, eq=False)
class LocationRisk:
    """One location's risk. The first four arrays are by the flights that were solved."""

    sfpof: Array
    upper_bound: Array
    """SFPOF plus the margin for its numerical error."""
    failed: Array
    """The chance of having failed by the end of each flight, given survival to today."""
    converged: NDArray[np.bool_]
    """Whether SFPOF meets the target accuracy."""
    inspected_after: Integers
    """The flights, from today's on, that an inspection follows."""
    finds: Array
    """The chance of a repair at each of those inspections, given survival to today."""
    diagnostics: tuple[Diagnostic, ...]
    first_unbounded: float = math.inf
    """The first flight whose SFPOF the solver cannot bound."""


def is_sampled(case: Case) -> bool:
    """Whether a case is sampled, by its own methods and to its own horizon."""
    return needs_sampling(case)


def location_risk(case: Case, method: str, today: int, flights: Integers) -> LocationRisk:
    """Solve one location, on `flights` after flight `today`."""
    curve = _curve(case, method, today, flights)
    survived = float(curve.survived(today))
    if not survived > _LEAST_SURVIVAL:
        fix = f"check its hours and findings, then {section('[eifs]')} and {section('[growth]')}"
        raise InputError("its case gives it almost no chance of having lasted to today", fix)
    is_ahead = (curve.stops >= today) & (curve.stops <= flights[-1])
    inspected_after, finds = curve.stops[is_ahead], np.zeros(0)
    if inspected_after.size:
        # `detected` is a share of the parts that have survived to that inspection.
        finds = curve.detected()[is_ahead] * curve.survived(inspected_after) / survived
    converged = curve.converged(method, flights)
    return LocationRisk(
        sfpof=curve.sfpof(method, flights),
        upper_bound=curve.upper_bound(method, flights),
        failed=curve.chance_of_failure(today, flights),
        converged=converged,
        inspected_after=inspected_after,
        finds=finds,
        diagnostics=(*_of_curve(curve), *_of_survival(method, survived)),
        first_unbounded=_first_unbounded(curve, method, flights[~converged]),
    )


def _first_unbounded(curve: RiskCurve, method: str, flights: Integers) -> float:
    if flights.size:
        flights = flights[has_no_bound(curve.sfpof(method, flights), curve.error(method, flights))]
    return int(flights[0]) if flights.size else math.inf


def shared_risk(
    shared: SharedLocation, service: Service, method: str, flights: Integers
) -> LocationRisk | None:
    """The same, from a location that is solved once for the fleet. None if that will not serve."""
    curve = shared.curve(service, method)
    if curve is None:
        return None
    is_every_flight = flights.size == curve.sfpof.size
    chosen = slice(None) if is_every_flight else flights - service.today - 1
    stops = dict.fromkeys(flight for flight, _ in service.inspections)
    return LocationRisk(
        sfpof=curve.sfpof[chosen],
        upper_bound=(curve.sfpof + curve.error)[chosen],
        failed=curve.failed[chosen],
        converged=curve.converged[chosen],
        inspected_after=np.fromiter(stops, np.int64),
        finds=curve.repaired,
        diagnostics=(*shared.diagnostics(service), *_of_survival(method, curve.survived)),
    )


def _curve(case: Case, method: str, today: int, flights: Integers) -> RiskCurve:
    if not needs_sampling(case, [method], int(flights[-1])):
        return risk_curve(case, methods=[method], last=int(flights[-1]))
    # The chance of failure comes from freudenthal, and is needed on today's flight too.
    methods = tuple(dict.fromkeys((method, "freudenthal")))
    analysis = case.analysis.at_flights(np.union1d(flights, [max(today, 1)]))
    case = case.replace(analysis=analysis.replace(methods=methods))
    return curve_of(sfpof(case, SfpofRequest(threads=1)))


def _of_survival(method: str, survived: float) -> Iterator[Diagnostic]:
    if method == "prof-v3.2" and survived < 1 - _NOTABLE_FAILURE:
        yield Diagnostic(
            "survival-ignored",
            "prof-v3.2 does not use the fact that the aircraft has survived to today, so its risk "
            "is too low. Use freudenthal, which does.",
        )
    if survived < 0.5:
        yield Diagnostic(
            "survival-unlikely",
            "Its case gives it less than an even chance of having lasted to today. Check its "
            "hours, and the case.",
        )


def _of_curve(curve: RiskCurve) -> Iterator[Diagnostic]:
    # The curve runs far past the flights that count, so a study judges their accuracy for itself.
    yield from curve.general_diagnostics
    if not curve.is_exact:
        yield Diagnostic(
            "due-time-sampled",
            "Its risk is sampled, at a few flights only. The due time is the last of those that "
            f"is under the limit by {STANDARD_ERRORS} standard errors. A peak between two of them "
            "would be missed.",
        )


def _any_of(chances: Sequence[Array]) -> Array:
    """1 − ∏(1 − p): the chance of at least one of several independent events, flight by flight."""
    # Adding each event's chance given none before it keeps the digits of small chances.
    total, more = np.zeros(chances[0].size), np.empty(chances[0].size)
    for chance in chances:
        np.subtract(1.0, total, out=more)
        more *= chance
        total += more
    return np.clip(total, 0.0, 1.0)


class AircraftRisk:
    """An aircraft's risk, with its locations taken as independent.

    `flights` are every one after `today`, or only a few if a location is sampled. `sfpof`,
    `upper_bound` and `failed` are by those flights, as they are in a `LocationRisk`.
    """

    def __init__(self, today: int, flights: Integers, locations: Sequence[LocationRisk]) -> None:
        self.today, self.flights, self.locations = today, flights, locations
        self.sfpof = _any_of([each.sfpof for each in locations])
        self.upper_bound = _any_of([each.upper_bound for each in locations])
        self.failed = _any_of([each.failed for each in locations])

    @property
    def has_every_flight(self) -> bool:
        """Whether no flight was skipped."""
        return bool(self.flights.size == self.flights[-1] - self.today)

    def last_under_limit(self, limit: float, after: int = 0) -> float:
        """The last flight before the upper bound first passes `limit`, later than flight `after`.

        It is infinite if the bound never does.
        """
        return self._last_within(self.upper_bound, limit, after)

    def last_within_budget(self, budget: float | None) -> float:
        """The last flight before the chance of having failed passes `budget`, or infinity."""
        return self._last_within(self.failed, budget or math.inf, after=0)

    def _last_within(self, values: Array, limit: float, after: int) -> float:
        # Written so that a NaN counts as over the limit.
        is_over = ~(values <= limit) & (self.flights > after)
        if not is_over.any():
            return math.inf
        first = int(is_over.argmax())
        return int(self.flights[first - 1]) if first else self.today

    def failed_by(self, flights: ArrayLike, location: LocationRisk | None = None) -> Array:
        """The chance that the aircraft, or one location, has failed by these flights.

        Between two sampled flights, it is that of the later one.
        """
        failed = (location or self).failed[self.flights.searchsorted(flights)]
        return np.where(np.asarray(flights) > self.today, failed, 0.0)

    def peak(self, end: int, location: LocationRisk | None = None) -> float:
        """The highest SFPOF of the aircraft, or of one location, up to flight `end`."""
        count = self.flights.searchsorted(end, "right")
        return float((location or self).sfpof[:count].max(initial=0.0))

    def peaks_between(self, ends: Integers) -> Array:
        """The highest SFPOF after each of `ends`, up to the next; at least the next flight's."""
        starts = self.flights.searchsorted(ends[:-1] + 1)
        last = max(self.flights.searchsorted(ends[-1]), starts[-1])
        return np.maximum.reduceat(self.sfpof[: last + 1], starts)

    def is_converged(self, end: float, location: LocationRisk) -> bool:
        """Whether a location meets the target accuracy on every flight up to `end`."""
        return bool(location.converged[: self.flights.searchsorted(int(end), "right")].all())
