"""A curve that samples each flight when it is asked for, as a search for a crossing needs."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.core.diagnostics import Diagnostic
from riskengine.model.case import Case
from riskengine.model.records.base import Array
from riskengine.solver.curve.base import RiskCurve, as_flights
from riskengine.solver.plan import Events, Integers, Plan
from riskengine.solver.result import Solution
from riskengine.solver.sampling.combine import shrinking_populations
from riskengine.solver.sampling.estimate import SampleMeans
from riskengine.solver.sampling.packing import stops_of
from riskengine.solver.sampling.preparation import PreparedCase
from riskengine.solver.sampling.solver import ThreadedSampler, sampled_inspections, sampled_risk
from riskengine.solver.totals import Totals, detected_shares, repaired_shares

# A search reads this many evenly spaced flights from today to the end, besides those at the stops.
_EVEN_POINTS = 10
# A crossing is narrowed to this share of the time since the last stop, in at most so many steps.
_RESOLUTION, _MOST_STEPS = 0.01, 12


class _SampledFlight(NamedTuple):
    """What was sampled on one flight. The first three fields are by method."""

    sfpof: Array
    error: Array
    converged: NDArray[np.bool_]
    failed: float


class SampledTrials:
    """As `ExactTrials`, by sampling. Only `methods` that count survivors give `failed`.

    Every trial uses the same random numbers, on every flight, so that two trials differ by their
    inspections and little by chance. No run of `sfpof` uses those numbers. A flight that has the
    same inspections before it as in an earlier trial is not sampled again.
    """

    def __init__(self, plan: Plan, methods: Sequence[str], last: int) -> None:
        case = plan.case
        analysis = case.analysis.at_flights([last]).replace(methods=tuple(dict.fromkeys(methods)))
        self.plan = dataclasses.replace(
            plan, case=case.model_copy(update={"analysis": analysis}), flights=np.array([last])
        )
        self.prepared = PreparedCase(self.plan)
        self.known: dict[Hashable, SampleMeans] = {}

    def curve(self, events: Events, last: int, case: Callable[[], Case]) -> SampledCurve:
        """The curve under these inspections, to flight `last`. `case` gives its case."""
        return SampledCurve(self, self.plan.inspected_at(events), last, case)


class SampledCurve(RiskCurve):
    """One of the `trials`. A search reads its `outline`, and then closes in on a crossing."""

    is_exact = False
    is_sampled = True

    def __init__(
        self, trials: SampledTrials, plan: Plan, last: int, case: Callable[[], Case]
    ) -> None:
        self._trials, self._plan, self._case = trials, plan, case
        self.methods, self.last, self.stops = plan.case.analysis.methods, last, plan.stops
        self._changes = stops_of(plan)
        self._sampled: dict[int, _SampledFlight] = {}
        self._diagnostics: tuple[Diagnostic, ...] = ()

    @cached_property
    def case(self) -> Case:
        return self._case()

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The sampler's warnings about what it has sampled so far."""
        return self._diagnostics

    @cached_property
    def _sampler(self) -> ThreadedSampler:
        run = dataclasses.replace(self._trials.prepared.run(self._plan), has_common_numbers=True)
        return ThreadedSampler(run, known=self._trials.known)

    def _at(self, flights: ArrayLike) -> list[_SampledFlight]:
        wanted = as_flights(flights).ravel().tolist()
        new = np.array(sorted(set(wanted) - self._sampled.keys()), np.int64)
        if new.size:
            if shrinking_populations(self._plan):
                # The losses up to each earlier stop are needed, and its risk comes with them.
                new = np.union1d(new, self._changes[self._changes < new[-1]])
            plan = dataclasses.replace(self._plan, flights=new)
            found = sampled_risk(plan, self._sampler, self._trials.prepared.likelihood).solution
            columns = found.sfpof.T, found.error.T, found.converged.T, found.totals.cumulative
            rows = map(_SampledFlight._make, zip(*columns, strict=True))
            self._sampled.update(zip(new.tolist(), rows, strict=True))
            self._diagnostics = found.diagnostics
        return [self._sampled[flight] for flight in wanted]

    def _field(self, name: str, method: str, flights: ArrayLike) -> Array:
        row = self.methods.index(method)
        return np.reshape(
            [getattr(each, name)[row] for each in self._at(flights)], np.shape(flights)
        )

    def sfpof(self, method: str, flights: ArrayLike) -> Array:
        return self._field("sfpof", method, flights)

    def error(self, method: str, flights: ArrayLike) -> Array:
        return self._field("error", method, flights)

    def converged(self, method: str, flights: ArrayLike) -> NDArray[np.bool_]:
        return self._field("converged", method, flights).astype(bool)

    def failed(self, flights: ArrayLike) -> Array:
        wanted = as_flights(flights)
        failed = np.zeros(wanted.shape)
        failed[wanted > 0] = [each.failed for each in self._at(wanted[wanted > 0])]
        return np.clip(failed, 0.0, 1.0)

    def outline(self, method: str, first: int = 1, last: int | None = None) -> Integers:
        end = min(last or self.last, self.last)
        even = np.linspace(self._plan.case.today, self.last, _EVEN_POINTS + 1).round()
        flights = np.unique(np.concatenate((even, self._changes, self._changes + 1, [first, end])))
        return flights[(flights >= max(first, 1)) & (flights <= end)].astype(np.int64)

    def peak(self, method: str, first: int = 1, last: int | None = None) -> tuple[int, float]:
        flights = self.outline(method, first, last)
        risks = self.sfpof(method, flights)
        return int(flights[risks.argmax()]), float(risks.max())

    def stays_under(self, method: str, limit: float, first: int) -> bool:
        """Whether the upper bound is under a limit from flight `first` on, wherever it is read."""
        flights = self.outline(method, first).tolist()
        # The risk is mostly highest just before an inspection, so those flights are read first.
        flights.sort(key=lambda flight: flight not in self.stops and flight != self.last)
        return all(self.upper_bound(method, [flight])[0] <= limit for flight in flights)

    def first_above(
        self,
        method: str,
        limit: float,
        first: int = 1,
        last: int | None = None,
        bound: bool = False,
    ) -> int | None:
        """The flight after the last one that is shown not to be above `limit`."""

        def risk(flight: int) -> float:
            return float((self.upper_bound if bound else self.sfpof)(method, [flight])[0])

        under = None
        for flight in self.outline(method, first, last).tolist():
            if risk(flight) > limit:
                return flight if under is None else self._crossing(risk, limit, under, flight)
            under = flight
        return None

    def _crossing(self, risk: Callable[[int], float], limit: float, under: int, over: int) -> int:
        """Close in on a crossing, with ln risk taken as straight, as far as sampling can."""
        since = max([self._plan.case.today, *self._changes[self._changes < over].tolist()])
        nearly = limit * (1 - self._trials.prepared.sampling.target_error)
        for _ in range(_MOST_STEPS):
            if over - under <= max(_RESOLUTION * (under - since), 1) or risk(under) >= nearly:
                break
            low, high = (math.log(max(risk(each), 1e-6 * limit)) for each in (under, over))
            share = (math.log(limit * nearly) / 2 - low) / (high - low)
            flight = under + round(min(max(share, 0.05), 0.9) * (over - under))
            flight = min(max(flight, under + 1), over - 1)
            under, over = (under, flight) if risk(flight) > limit else (flight, over)
        return under + 1

    def first_unconverged(self, method: str, first: int = 1, last: int | None = None) -> int | None:
        flights = self.outline(method, first, last)
        missed = flights[~self.converged(method, flights)]
        return int(missed[0]) if missed.size else None

    @cached_property
    def _inspection_totals(self) -> Totals:
        inspections, unused = sampled_inspections(self._sampler), np.empty(0)
        return Totals(unused, unused, unused, inspections.found, inspections.inspected)

    def solution(self, plan: Plan) -> Solution:
        """Its values by the methods and report points of a plan that is otherwise its own."""
        rows = [self.methods.index(method) for method in plan.case.analysis.methods]
        own = dataclasses.replace(self._plan, flights=plan.flights)
        found = sampled_risk(own, self._sampler, self._trials.prepared.likelihood).solution
        return found._replace(
            totals=self._inspection_totals._replace(cumulative=found.totals.cumulative),
            sfpof=found.sfpof[rows],
            error=found.error[rows],
            converged=found.converged[rows],
        )

    def detected(self, method: str = "freudenthal") -> Array:
        return detected_shares(self._plan, self._inspection_totals, 0, 1, [method])[0, :, 0]

    def repaired(self, method: str = "freudenthal") -> Array:
        return repaired_shares(self._plan, self._inspection_totals, [method])[0]
