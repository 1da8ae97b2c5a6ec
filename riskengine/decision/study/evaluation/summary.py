"""What is kept of one aircraft under every option: its figures, actions and diagnostics."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from riskengine.core.diagnostics import Diagnostic
from riskengine.core.errors import InputError
from riskengine.decision.aircraft.builder import CaseBuilder
from riskengine.decision.aircraft.checks import crack_removal
from riskengine.decision.classification.rarm import classify_joined, provisional_matrix
from riskengine.decision.classification.schemes import severity_letter
from riskengine.decision.study import ratings
from riskengine.decision.study.evaluation import actions
from riskengine.decision.study.evaluation.evaluator import (
    MOST_INSPECTIONS_WHEN_DUE,
    OptionEvaluator,
    OptionResult,
)
from riskengine.decision.study.evaluation.location import LocationEvents
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Prices, Study
from riskengine.decision.study.options import Option
from riskengine.decision.study.results import (
    AircraftFigures,
    AircraftResult,
    LocationFigures,
    OptionSummary,
    StudyAction,
)
from riskengine.decision.study.usage import LocationUsage
from riskengine.decision.update import findings_diagnostics
from riskengine.model.records.base import Array
from riskengine.solver.accuracy import unbounded_diagnostic
from riskengine.solver.plan import Integers
from riskengine.solver.result import per_hour

# What a study's assumptions, or its own diagnostics, already say of a history.
_SAID_BY_STUDY = {"crack-left-in-part", "survival-ignored", "failed-parts-counted"}


def aircraft_result(
    evaluator: OptionEvaluator, turns: Mapping[int, int], days: Integers
) -> AircraftResult:
    """Solve an aircraft under every option, and keep its risk on each of `days`.

    `turns` holds its day in each campaign under capacity, by the option's index.
    """
    study = evaluator.study
    nothing_done = evaluator.evaluate(Option(name="as it stands"))
    summaries, failed_by_day, peak_by_day = [], [], []
    diagnostics = list(_of_measured_cracks(study, nothing_done))
    for index, option in enumerate(study.options):
        try:
            unaided = nothing_done
            if option.cases and study.holds_from_new(option):
                unaided = evaluator.evaluate(_without_measures(option))
            result = evaluator.evaluate(option, turns.get(index))
        except InputError as error:
            raise InputError(f"under {option.name!r}: {error.problem}", error.fix) from None
        summariser = _Summariser(study, evaluator.aircraft, result, unaided)
        summaries.append(summariser.summary())
        diagnostics += summariser.diagnostics()
        flights = result.plan.timeline.flights_by(days)
        failed_by_day.append(result.risk.failed_by(flights))
        peak_by_day.append(_peaks_flown(result, flights, study.per))
    return AircraftResult(
        summaries, np.array(failed_by_day), np.array(peak_by_day), list(dict.fromkeys(diagnostics))
    )


def unaided_figures(evaluator: OptionEvaluator) -> AircraftFigures:
    """Solve an aircraft with nothing done."""
    result = evaluator.evaluate(Option(name="as it stands"))
    return _Summariser(evaluator.study, evaluator.aircraft, result, result).summary().figures


def _without_measures(option: Option) -> Option:
    """A what-if's assumption, with nothing done."""
    kept = ("name", "what_if", "cases", "tails", "locations")
    return Option(**{key: getattr(option, key) for key in kept})


def _of_measured_cracks(study: Study, result: OptionResult) -> Iterator[Diagnostic]:
    """What to know about each measured crack, such as that the case explains it badly."""
    timeline = result.plan.timeline
    last, limit = max(result.plan.horizon, timeline.today + 1), result.plan.limit
    for location in result.plan.locations:
        if any(finding.size for finding in location.builder.findings):
            case = location.case(LocationEvents(), last)
            # A due time that a diagnostic gives is then by the study's own method and limit.
            limits = (limit,) if limit < 1 else ()
            analysis = case.analysis.replace(methods=(study.judged_by,), limits=limits)
            for diagnostic in findings_diagnostics(case.model_copy(update={"analysis": analysis})):
                if diagnostic.code not in _SAID_BY_STUDY:
                    yield location.said_of_it(diagnostic)


def _peaks_flown(result: OptionResult, flights: Integers, per: str) -> Array:
    """The highest risk, `per` flight or hour, from each of these flights to the next of them.

    It is 0 while the aircraft waits on the ground, and once it has retired.
    """
    timeline, ends = result.plan.timeline, np.append(flights, flights[-1])
    peaks = result.risk.peaks_between(ends)
    makes_no_flight = ends[1:] == flights
    is_stopped = (flights >= timeline.retires_after) | (flights == timeline.grounded_after)
    peaks[makes_no_flight & (is_stopped | (timeline.flights_per_day == 0))] = 0.0
    return per_hour(peaks, timeline.hours_per_flight) if per == "hour" else peaks


class _LastFlights(NamedTuple):
    """An aircraft's last flight within each part of the rule. Infinite if it never leaves that."""

    by_limit: float
    by_budget: float


class _Summariser:
    """Reads one aircraft's `result` under an option. `unaided` is the same with nothing done."""

    def __init__(
        self, study: Study, aircraft: Aircraft, result: OptionResult, unaided: OptionResult
    ) -> None:
        self._study, self._aircraft = study, aircraft
        self._result, self._unaided = result, unaided
        self._plan, self._risk, self._timeline = result.plan, result.risk, result.plan.timeline
        # Written so that a NaN counts as over the limit.
        self._is_over_limit = not unaided.risk.upper_bound[0] <= unaided.plan.limit
        by_budget = self._last_within_budget(result)
        # With all of the option's actions.
        self._within = _LastFlights(self._plan.due(self._risk), by_budget)
        # Without its inspections when due, and today if it is over the limit before any action.
        by_limit = self._timeline.today if self._is_over_limit else result.due
        self._due = _LastFlights(by_limit, by_budget)
        self._last_searched = min(int(self._risk.flights[-1]), self._timeline.retires_after)

    def summary(self) -> OptionSummary:
        """Its figures, those of each location, and what is to be done."""
        to_do = [
            *actions.option_actions(self._study, self._plan),
            *actions.stops(self._plan, self._within.by_limit, self._within.by_budget),
        ]
        locations = [
            LocationFigures(
                sfpof_today=float(unaided.sfpof[0]),
                peak_sfpof=self._risk.peak(self._plan.end, own),
                pof=float(self._risk.failed_by(self._plan.end, own)),
            )
            for unaided, own in zip(self._unaided.risk.locations, self._risk.locations, strict=True)
        ]
        figures = self._figures(locations, sum(action.cost for action in to_do))
        return OptionSummary(figures, locations, [self._with_own_hours(action) for action in to_do])

    def diagnostics(self) -> Iterator[Diagnostic]:
        """Those of each location's solution, and of what the option does to it."""
        option = self._plan.option
        # Accuracy matters up to the end date, and up to the flight that makes it due.
        last_needed = max(self._plan.end, min(min(self._due) + 1, self._last_searched))
        # The verdict rests on the flights to the end date, or to the first that is over the limit.
        last_judged = min(self._plan.end, self._within.by_limit + 1)
        for location, risk in zip(self._plan.locations, self._risk.locations, strict=True):
            yield from map(location.said_of_it, risk.diagnostics)
            if not self._risk.is_converged(last_needed, risk):
                statement = (
                    "Some of its risk misses the target accuracy. The numerical error is added "
                    "before the due time is found, so that time may be early."
                )
                yield Diagnostic("aircraft-not-converged", statement, [location.name])
            if risk.first_unbounded <= last_judged:
                yield unbounded_diagnostic(int(risk.first_unbounded)).about(location.name)
            renews = any(m.size and location.is_covered_by(m) for m in option.modification)
            if renews and location.builder.known_crack():
                yield crack_removal(location.name)
        if len(self._plan.inspected_when_due) == MOST_INSPECTIONS_WHEN_DUE:
            statement = (
                f"Only its first {MOST_INSPECTIONS_WHEN_DUE} inspections when due are planned. "
                "Its risk after those is with no further inspection."
            )
            yield Diagnostic("when-due-cut-short", statement, [option.name])

    def _last_within_budget(self, result: OptionResult) -> float:
        last = result.risk.last_within_budget(self._study.budget.aircraft)
        return result.plan.timeline.in_service(last)

    def _hours(self, flight: float) -> float:
        """The airframe hours after a flight. Today's was rounded, but its hours are known."""
        if flight == self._timeline.today:
            return self._aircraft.hours
        return flight * self._timeline.hours_per_flight

    def _with_own_hours(self, action: StudyAction) -> StudyAction:
        flight = round(action.hours / self._timeline.hours_per_flight)
        return action._replace(hours=self._hours(flight))

    def _due_location(self, due: float) -> CaseBuilder:
        """The one with the most risk on the flight after `due`, or on the last that was solved."""
        risk = self._unaided.risk
        index = min(
            risk.flights.searchsorted(min(due + 1, risk.flights[-1])), risk.flights.size - 1
        )
        worst = np.argmax([each.sfpof[index] for each in risk.locations])
        return self._plan.locations[int(worst)].builder

    def _per_hour(self, sfpof: float) -> float:
        return float(per_hour(np.array([sfpof]), self._timeline.hours_per_flight)[0])

    def _due_to(self) -> str:
        if math.isinf(min(self._due)):
            return ""
        return "limit" if self._due.by_limit <= self._due.by_budget else "budget"

    def _figures(
        self, locations: Sequence[LocationFigures], cost_of_actions: float
    ) -> AircraftFigures:
        study, plan, risk, timeline = self._study, self._plan, self._risk, self._timeline
        due, within = min(self._due), min(self._within)
        unaided_due = min(self._unaided.due, self._last_within_budget(self._unaided))
        sfpof_today, peak = float(self._unaided.risk.sfpof[0]), risk.peak(plan.end)
        is_converged = all(risk.is_converged(plan.end, each) for each in risk.locations)

        visits = actions.inspection_visits(study, plan)
        last_visit = max((visit.flight for visit in visits), default=-1)
        finds = sum(
            float(each.finds[each.inspected_after <= last_visit].sum()) for each in risk.locations
        )
        prices, pof = study.costs or Prices(), self._result.chance_of_failure
        cost = finds * (prices.repair or 0.0) + pof * (prices.failure or 0.0) + cost_of_actions

        severities, builder = self._severities(), self._due_location(unaided_due)
        usage = LocationUsage(study, self._aircraft, builder.location, builder.usage)
        return AircraftFigures(
            sfpof_today=sfpof_today,
            sfhpof_today=self._per_hour(sfpof_today),
            over_limit=self._is_over_limit,
            due_hours=self._hours(due),
            due_day=timeline.day_of(due),
            due_to=self._due_to(),
            within_hours=self._hours(within),
            within_day=timeline.day_of(within),
            meets_rule=bool(within >= plan.end),
            searched_hours=self._last_searched * timeline.hours_per_flight,
            retires=bool(self._last_searched == timeline.retires_after),
            end_hours=plan.end * timeline.hours_per_flight,
            pof=pof,
            peak_sfpof=peak,
            peak_sfhpof=self._per_hour(peak),
            unaided_due_hours=self._hours(unaided_due),
            unaided_due_day=self._unaided.plan.timeline.day_of(unaided_due),
            unaided_pof=self._unaided.chance_of_failure,
            is_proven=risk.has_every_flight and is_converged,
            inspections=len(visits),
            finds=finds,
            ground_days=actions.days_on_ground(timeline, study.days),
            cost=cost,
            rarm_index=self._rarm_index([each.sfpof_today for each in locations], severities),
            peak_rarm_index=self._rarm_index([each.peak_sfpof for each in locations], severities),
            mil_std_882e=ratings.mil_std_882e_rating([each.pof for each in locations], severities),
            due_location=builder.location.name,
            equivalent_hours=usage.equivalent_hours(self._aircraft.hours),
            future_usage=usage.future,
            due_equivalent_hours=usage.equivalent_hours(self._hours(due), plan.option, timeline),
            unaided_due_equivalent_hours=usage.equivalent_hours(self._hours(unaided_due)),
        )

    def _severities(self) -> list[str]:
        usual = self._study.severity or ratings.STRICTEST_SEVERITY
        return [severity_letter(each.severity or usual) for each in self._aircraft.locations]

    def _rarm_index(self, sfpof_by_location: Sequence[float], severities: Sequence[str]) -> str:
        study = self._study
        rarm, _ = classify_joined(
            per_hour(np.array(sfpof_by_location), self._timeline.hours_per_flight).tolist(),
            severities,
            aircraft=self._aircraft.aircraft_class or study.aircraft or ratings.STRICTEST_CLASS,
            matrix=study.matrix or provisional_matrix(),
        )
        return rarm.index
