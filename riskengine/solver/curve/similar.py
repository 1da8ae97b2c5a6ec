"""The curve of several similar locations, joined from the quadrature's curves of one crack."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.model.analysis import Sampling
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.accuracy import (
    SfpofValues,
    convergence_diagnostics,
    extrapolation_diagnostics,
)
from riskengine.solver.curve import overlap
from riskengine.solver.curve.base import RiskCurve, as_flights
from riskengine.solver.curve.exact import ExactCurve
from riskengine.solver.curve.locations import OneCrackPlans, split
from riskengine.solver.curve.overlap import Bounded, LocationRisks
from riskengine.solver.curve.solving import ExactTrials, exact_curve
from riskengine.solver.plan import Events, Integers, Plan
from riskengine.solver.result import Solution
from riskengine.solver.totals import (
    BELOW_CRITICAL,
    POPULATION,
    SMALLEST_RESOLVED,
    SURVIVORS,
    Totals,
)

_FIRST_FAILURES = "prof-v3.2"
# A span is searched in runs of flights, which grow from the first of these lengths to the second.
_SHORTEST_RUN, _LONGEST_RUN = 512, 65_536
# For a decision, the bounds must be tight from this share of the lowest limit up to the highest.
_WELL_UNDER = 1e-3
# The sum over a shared factor is checked in this many spans of flights. In each, every other value
# of the factor must give the same chance of failing, to within this share.
_CHECKED_SPANS, _MOST_UNEVEN = 2048, 0.5
# A span's chance of failing is lost in rounding below this share of the chance so far.
_ROUNDING = 1e-9


class LocationCurves(NamedTuple):
    """One location's curves, at one usage and stress."""

    own: ExactCurve
    heavier: ExactCurve | None
    """Its `lincoln` under the heavier load, or None if no load varies."""


class SimilarCurve(RiskCurve):
    """The risk of a part that fails with any of its locations.

    `curves` are by value of the shared factor and by group, as the plans of `parts` are. The error
    is a bound. It holds the quadrature's own, and all that the shared load can do.
    """

    is_exact = True
    is_sampled = False

    def __init__(
        self,
        plan: Plan,
        methods: Iterable[str],
        parts: OneCrackPlans,
        curves: Sequence[Sequence[LocationCurves]],
        case: Callable[[], Case] | None = None,
    ) -> None:
        self.plan, self.methods, self.curves, self._case = plan, tuple(methods), curves, case
        self.last, self.stops = curves[0][0].own.last, plan.stops
        self._parts, self._counts = parts, parts.counts[:, None]
        # The other way to solve the case is by sampling, so this is the accuracy to beat.
        sampling = plan.case.analysis.sampling or Sampling()
        self.tolerance = max(plan.case.tolerance, sampling.target_error)
        self._latest: dict[str, tuple[bytes, SfpofValues]] = {}
        # The risks between which its bounds need to be tight.
        self._lowest, self._highest = 0.0, 1.0

    def judged_by(self, limits: Sequence[float]) -> SimilarCurve:
        """The same curve, for a decision. It need not be accurate far under every limit."""
        curve = SimilarCurve(self.plan, self.methods, self._parts, self.curves, self._case)
        curve._lowest, curve._highest = _WELL_UNDER * min(limits), max(limits)
        return curve

    def __repr__(self) -> str:
        return f"<RiskCurve by {', '.join(self.methods)}, to flight {self.last:,}>"

    @cached_property
    def case(self) -> Case:
        return self.plan.case if self._case is None else self._case()

    def _locations(
        self, curves: Sequence[LocationCurves], method: str, flights: Integers
    ) -> LocationRisks:
        """Each group's risk. For a method that counts survivors, it is given survival."""
        risk = np.array([each.own.sfpof(method, flights) for each in curves])
        error = np.array([each.own.error(method, flights) for each in curves])
        survived, weak = np.ones(risk.shape), None
        if POPULATION[method] in (BELOW_CRITICAL, SURVIVORS):
            survived = np.array([each.own.survived(flights - 1) for each in curves])
        heavier = [each.heavier for each in curves if each.heavier is not None]
        if heavier:
            bounds = [each.upper_bound("lincoln", flights) for each in heavier]
            weak = overlap.weak_share(np.array(bounds))
        left = np.maximum(survived, 1e-290)
        if method == _FIRST_FAILURES:
            risk, error = np.minimum(risk / left, 1.0), np.minimum(error / left, 1.0)
        if weak is not None and POPULATION[method] == BELOW_CRITICAL:
            weak = np.minimum(weak / left, 1.0)  # Every survivor is below the critical size.
        return LocationRisks(self._counts, risk, error, survived, weak, self._parts.threshold)

    def _ratio(self, locations: LocationRisks, method: str) -> tuple[Bounded, Bounded]:
        """The method's numerator and denominator, at one value of the shared factor."""
        ones = Bounded.exactly(np.ones(locations.risk.shape[1]))
        if POPULATION[method] == SURVIVORS:
            first, survived = overlap.of_survivors(locations)
            return first, ones if method == _FIRST_FAILURES else survived
        risk = overlap.of_all_parts(locations)
        if POPULATION[method] != BELOW_CRITICAL or len(self.curves) == 1:
            return risk, ones
        # The share that is below the critical size lies between the survivors' and 1.
        left = overlap.all_of(self._counts, locations.survived)
        return risk._replace(low=risk.low * left), ones._replace(low=left)

    def _coarse_mean(self, by_value: Array) -> Array:
        """The mean over every other value of the shared factor."""
        weights = self._parts.weights[::2]
        return np.asarray(weights @ by_value[::2] / max(weights.sum(), 1e-300))

    @cached_property
    def _resolves_factor(self) -> bool:
        """Whether the values of the shared factor lie close enough together to be summed.

        If parts scatter little, each value fails in a burst of its own. On a flight between two
        bursts, both the sum and its estimated error are then far too low. So the whole life is
        looked at, by the chance of failing in each span, which no burst can slip through.
        """
        if self._parts.weights.size == 1:
            return True
        first = min(max(self.plan.case.today, 1), self.last)
        edges = np.unique(np.geomspace(first, self.last, _CHECKED_SPANS).round().astype(np.int64))
        failed = self._by_value(lambda curve: curve.failed(edges), overlap.any_of)
        so_far, coarse = self._parts.weights @ failed, self._coarse_mean(failed)
        failing = np.diff(so_far)
        least = max(self._lowest, SMALLEST_RESOLVED) * np.diff(edges) + _ROUNDING * so_far[1:]
        return bool(np.all(np.abs(failing - np.diff(coarse)) <= _MOST_UNEVEN * failing + least))

    def _mean(self, by_value: Sequence[Bounded]) -> Bounded:
        """The mean over the shared factor. Its bounds allow for the error of that sum."""
        weights, stacked = self._parts.weights, np.array(by_value)
        value, low, high = np.einsum("v,vbf->bf", weights, stacked)
        if weights.size == 1:
            return Bounded(value, low, high)
        coarse = self._coarse_mean(stacked[:, 0])
        # What lies beyond the first and last values is less than what they hold.
        error = np.abs(value - coarse) + weights[0] * value + weights[-1] * stacked[-1, 2]
        return Bounded(value, np.maximum(low - error, 0.0), high + error)

    def _joined(self, method: str, flights: Integers) -> Bounded:
        ratios = [self._ratio(self._locations(own, method, flights), method) for own in self.curves]
        numerator, denominator = map(self._mean, zip(*ratios, strict=True))
        return numerator.over(denominator)

    def _values(self, method: str, flights: ArrayLike) -> SfpofValues:
        if method not in self.methods:
            fix = f"give one of {', '.join(self.methods)}"
            raise InputError(f"{method!r} is not among this curve's methods", fix, option("method"))
        wanted = as_flights(flights).ravel()
        key, values = self._latest.get(method, (b"", None))
        if values is None or key != wanted.tobytes():
            joined = self._joined(method, wanted)
            allowed = self.tolerance * np.maximum(joined.value, SMALLEST_RESOLVED)
            converged = (joined.error <= allowed) | (joined.high < self._lowest)
            values = SfpofValues(joined.value, joined.error, converged)
            self._latest[method] = wanted.tobytes(), values
        return SfpofValues._make(np.array(each).reshape(np.shape(flights)) for each in values)

    def _by_every_method(self, flights: Integers) -> SfpofValues:
        rows = [self._values(method, flights) for method in self.methods]
        return SfpofValues(*map(np.array, zip(*rows, strict=True)))

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        return self._values(method, flights).sfpof

    def error(self, method: str, flights: ArrayLike) -> Array:
        return self._values(method, flights).error

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        return self._values(method, flights).converged

    def is_tight(self) -> bool:
        """Whether its error meets the tolerance on the report points.

        For a decision, that is asked only of flights to come that may be under the highest limit.
        """
        flights = np.append(self.plan.flights[self.plan.flights < self.last], self.last)
        risk, error, converged = self._by_every_method(flights)
        if not self._lowest:
            return bool(converged.all()) and self._resolves_factor
        matters = (risk <= self._highest) & (flights > self.plan.case.today)
        # A limit may be crossed between two points, and the bound at the later must then be of use.
        matters[:, 1:] |= matters[:, :-1] & (error[:, 1:] > risk[:, 1:] / 2)
        return bool(np.all(converged | ~matters)) and self._resolves_factor

    def _runs(self, first: int, last: int | None) -> Iterator[Integers]:
        start, length = max(int(first), 1), _SHORTEST_RUN
        end = self.last if last is None else min(int(last), self.last)
        while start <= end:
            yield np.arange(start, min(start + length, end + 1))
            start, length = start + length, min(2 * length, _LONGEST_RUN)

    def peak(self, method: str, first: int = 1, last: int | None = None) -> tuple[int, float]:
        peaks = []
        for flights in self._runs(first, last):
            risks = self.sfpof(method, flights)
            peaks.append((int(flights[risks.argmax()]), float(risks.max())))
        if not peaks:
            raise ValueError(f"no flight lies from {first} to {last or self.last}")
        return max(peaks, key=lambda peak: peak[1])

    def _first(
        self, holds: Callable[[Integers], NDArray[np.bool_]], first: int, last: int | None
    ) -> int | None:
        for flights in self._runs(first, last):
            if (found := flights[holds(flights)]).size:
                return int(found[0])
        return None

    def first_above(
        self,
        method: str,
        limit: float,
        first: int = 1,
        last: int | None = None,
        bound: bool = False,
    ) -> int | None:
        risk = self.upper_bound if bound else self.sfpof
        return self._first(lambda flights: risk(method, flights) > limit, first, last)

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        return self._first(lambda flights: ~self.converged(method, flights), first, last)

    def _by_value(
        self, of_curve: Callable[[ExactCurve], Array], join: Callable[..., Array]
    ) -> Array:
        """By value of the shared factor: what each location gives, joined as if independent."""
        return np.array(
            [
                join(self._counts, np.array([of_curve(each.own).ravel() for each in own]))
                for own in self.curves
            ]
        )

    def failed(self, flights: ArrayLike) -> Array:
        by_value = self._by_value(lambda curve: curve.failed(flights), overlap.any_of)
        return np.asarray(self._parts.weights @ by_value).reshape(np.shape(flights))

    def survived(self, flights: ArrayLike) -> Array:
        by_value = self._by_value(lambda curve: curve.survived(flights), overlap.all_of)
        return np.asarray(self._parts.weights @ by_value).reshape(np.shape(flights))

    def _failing(self, after: int, until: ArrayLike) -> Array:
        survived = self._by_value(lambda curve: curve.survived(after), overlap.all_of)
        since = self._by_value(lambda curve: curve.chance_of_failure(after, until), overlap.any_of)
        return np.asarray(self._parts.weights @ (survived * since)).reshape(np.shape(until))

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        if first > min(last or self.last, self.last):
            return np.empty(0, np.int64)
        likeliest = self.curves[int(self._parts.weights.argmax())]
        flights = [each.own.outline(method, first, last) for each in likeliest]
        return np.unique(np.concatenate((*flights, [self.peak(method, first, last)[0]])))

    def _of_locations(self, shares: Callable[[ExactCurve], Array], population: int) -> Array:
        """The mean over the locations of some shares, whose first axis is the stops."""
        weights = self._parts.weights[:, None] * np.ones(self.stops.size)
        if population == SURVIVORS and len(self.curves) > 1:
            weights *= self._by_value(lambda curve: curve.survived(self.stops), overlap.all_of)
        weights /= np.maximum(weights.sum(axis=0), 1e-300)
        stacked = np.array([[shares(each.own) for each in own] for own in self.curves])
        of_groups = self._parts.counts / self._parts.counts.sum()
        return np.asarray(np.einsum("vs,g,vgs...->s...", weights, of_groups, stacked))

    def detected(self, method: str = "freudenthal") -> Array:
        return self._of_locations(lambda curve: curve.detected(method), POPULATION[method])

    def repaired(self, method: str = "freudenthal") -> Array:
        return self._of_locations(lambda curve: curve.repaired(method), POPULATION[method])

    def solution(self) -> Solution:
        """Its values at the plan's report points."""
        flights = self.plan.flights
        failed = np.maximum.accumulate(self.failed(flights))
        values = self._by_every_method(flights)
        if not self._resolves_factor:
            # All that is known is that no flight holds more than the chance of having failed.
            error = np.maximum(values.error, failed)
            values = values._replace(error=error, converged=np.zeros_like(values.converged))
        return Solution(
            self._inspection_totals()._replace(cumulative=failed),
            *values,
            diagnostics=self._diagnostics_of_totals(flights),
            attributes={"tolerance": self.tolerance},
        )

    def _inspection_totals(self) -> Totals:
        """Totals that hold only what the inspections find, as shares of what they meet."""
        stops, unused = self.plan.event_stops, np.empty(0)
        # By stop and event: whether the one is at the other.
        is_at = np.arange(self.stops.size)[:, None] == stops

        def shares(curve: ExactCurve) -> Array:
            totals = curve.solution().totals
            found = totals.found / np.maximum(totals.inspected[stops, None], 1e-290)
            return np.asarray(np.einsum("se,kezp->skezp", is_at, found))

        found = self._of_locations(shares, population=0).sum(axis=0)
        if len(self.curves) > 1:
            found[..., SURVIVORS] = self._of_locations(shares, SURVIVORS).sum(0)[..., SURVIVORS]
        return Totals(unused, unused, unused, found, np.ones((self.stops.size, found.shape[-1])))

    def _diagnostics_of_totals(self, flights: Integers) -> tuple[Diagnostic, ...]:
        """The chance of having failed is a sum of first failures, and so has their mean error."""
        first = self._joined(_FIRST_FAILURES, flights)
        excess = np.minimum((first.value - first.low) / np.maximum(first.value, 1e-300), 1.0)
        failed = self.failed(np.append(0, flights))
        error = np.diff(failed) @ excess / max(failed[-1], SMALLEST_RESOLVED * self.last)
        if error <= self.tolerance:
            return ()
        statement = (
            "The cumulative probability takes the locations' loads as independent. It is an upper "
            f"bound, and the true one may be up to {error:.0%} lower."
        )
        return (Diagnostic("totals-not-converged", statement),)

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        flights = self.outline(self.methods[0])
        # A decision is made before the risk passes the highest limit, where the bounds widen.
        is_over = self._by_every_method(flights).sfpof.min(axis=0) > self._highest
        flights = flights[: flights.size - (is_over[::-1].argmin() if not is_over.all() else 0)]
        values = self._by_every_method(flights)
        return (
            *convergence_diagnostics(self.methods, flights, values, is_counted=False),
            *self._diagnostics_of_totals(flights),
            *extrapolation_diagnostics(self.plan),
            *self.plan.case.notes(),
        )


def similar_curve(case: Case, methods: Sequence[str], last: int | None) -> SimilarCurve:
    """The curve of a case that `can_be_split`, to flight `last` or by default to its horizon."""
    parts = split(case, last)

    def solved(plan: Plan) -> LocationCurves:
        heavier = parts.under_heavier_load(plan)
        own = exact_curve(plan, (*methods, _FIRST_FAILURES), last)
        return LocationCurves(own, exact_curve(heavier, ["lincoln"], last) if heavier else None)

    curves = [list(map(solved, plans)) for plans in parts.plans]
    return SimilarCurve(Plan.of(case, last), methods, parts, curves)


class SimilarTrials:
    """As `ExactTrials`, for a case that `can_be_split`."""

    def __init__(self, plan: Plan, method: str, last: int) -> None:
        self._plan, self._method, self._parts = plan, method, split(plan.case, last)

        def trials(own: Plan) -> tuple[ExactTrials, ExactTrials | None]:
            heavier = self._parts.under_heavier_load(own)
            of_own = ExactTrials(own, (method, _FIRST_FAILURES), last)
            return of_own, ExactTrials(heavier, ["lincoln"], last) if heavier else None

        self._trials = [list(map(trials, plans)) for plans in self._parts.plans]

    def curve(self, events: Events, last: int, case: Callable[[], Case]) -> SimilarCurve:
        """The curve under these inspections, to flight `last`. `case` gives its case."""
        curves = [
            [
                LocationCurves(
                    own.curve(events, last, None),
                    heavier.curve(events, last, None) if heavier else None,
                )
                for own, heavier in groups
            ]
            for groups in self._trials
        ]
        plan = self._plan.inspected_at(events)
        return SimilarCurve(plan, [self._method], self._parts, curves, case)
