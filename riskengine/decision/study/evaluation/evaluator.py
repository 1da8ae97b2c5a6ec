"""One aircraft under one option: when it is inspected, changed and retired, and its risk.

Most of that follows from the calendar. Three things also depend on the risk, so they are settled
in this order, with a solve after each:

1. Whether it comes due before its turn in a campaign, and so waits on the ground.
2. The inspections when due, one after another.
3. Retirement when due.
"""

from __future__ import annotations

import bisect
import collections
import contextlib
import dataclasses
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskengine.core.errors import InputError
from riskengine.decision.study.evaluation.location import (
    CAMPAIGN,
    WHEN_DUE,
    LocationEvents,
    LocationUnderOption,
)
from riskengine.decision.study.evaluation.risk import (
    AircraftRisk,
    LocationRisk,
    location_risk,
    shared_risk,
)
from riskengine.decision.study.evaluation.timeline import Timeline
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study, builder_in_study
from riskengine.decision.study.options import Campaign, Option, WhenDue
from riskengine.model.sizes.eifs import Eifs
from riskengine.solver.curve import needs_sampling
from riskengine.solver.plan import Integers
from riskengine.solver.superposition.location import SharedLocation, shared_location

MOST_INSPECTIONS_WHEN_DUE = 200
# If it is due again at once after this many inspections running, inspecting cannot hold the limit.
_MOST_FUTILE_INSPECTIONS = 2
# Inspections when due are brought forward, for numerical error alone, at most this many times.
_MOST_CORRECTIONS = 10
# A sampled case is solved at this many flights up to the end date, and as many again beyond it.
_SAMPLED_POINTS = 12
# Options often leave a location as it is, so its latest few solutions are kept.
_SOLUTIONS_KEPT = 3


@dataclass(frozen=True, eq=False)
class AircraftPlan:
    """What an option does to one aircraft. Flights count from new, and days from today."""

    option: Option
    locations: Sequence[LocationUnderOption]
    events: Sequence[LocationEvents]
    """By location."""
    timeline: Timeline
    limit: float
    """The highest SFPOF allowed, per flight."""
    end: int
    """Its last flight by the study's end date."""
    horizon: int
    """The last flight to solve. A due time is sought as far as this."""
    campaign_day: float = math.inf
    """The day of its inspection in the option's campaign, if it has one."""
    inspected_when_due: tuple[int, ...] = ()
    """The flights that its inspections when due follow."""
    retired_day: float = math.inf
    """The day on which the option retires it, if it does."""

    def inspecting(
        self, measure: Campaign | WhenDue, flights: Sequence[int], name: str
    ) -> AircraftPlan:
        """This plan, with one more kind of inspection at each location that the measure covers."""
        events = []
        for location, own in zip(self.locations, self.events, strict=True):
            if location.is_covered_by(measure):
                first_free = location.builder.first_free_flight()
                times = tuple(sorted({max(flight, first_free) for flight in flights}))
                _, pod = measure.method_at(location.name, location.fleet)
                added = measure.at(times, name, pod, location.correlation)
                own = own._replace(inspections=(*own.inspections, added))
            events.append(own)
        return dataclasses.replace(self, events=events)

    def due(self, risk: AircraftRisk, after: int = 0) -> float:
        """Its last flight under the limit. Infinite if retirement or the horizon comes first."""
        return self.timeline.in_service(risk.last_under_limit(self.limit, after))


@dataclass(frozen=True, eq=False)
class OptionResult:
    """One aircraft under one option, solved."""

    plan: AircraftPlan
    risk: AircraftRisk
    due: float
    """Its last flight under the limit, without the option's inspections when due."""

    @property
    def chance_of_failure(self) -> float:
        """By the end date, given survival to today."""
        return float(self.risk.failed_by(self.plan.end))


class OptionEvaluator:
    """Solves one aircraft under any option. `sizes` are its refitted initial sizes, by location."""

    def __init__(
        self,
        study: Study,
        aircraft: Aircraft,
        sizes: Mapping[str, Eifs],
        *,
        most_when_due: int = MOST_INSPECTIONS_WHEN_DUE,
    ) -> None:
        self._most_when_due = most_when_due
        self.study, self.aircraft, self._sizes = study, aircraft, sizes
        self._solutions = collections.OrderedDict[Hashable, LocationRisk]()
        self._latest: AircraftRisk | None = None
        self._builders = [builder_in_study(study, aircraft, each) for each in aircraft.locations]
        # By a location's name and the `id` of its base case, which is much quicker to look up than
        # the case itself.
        self._shared: dict[tuple[str, int], SharedLocation | None] = {}

    def evaluate(
        self, option: Option, turn: int | None = None, *, only_to_end_date: bool = False
    ) -> OptionResult:
        """The aircraft under `option`. `turn` is its day in a campaign under capacity.

        With `only_to_end_date`, no due time is sought past the study's end, which is quicker.
        """
        plan = self._with_campaign(option, turn, only_to_end_date)
        risk = self._risk(plan, plan.horizon)
        due = plan.due(risk)
        inspected = self._with_inspections_when_due(plan, risk)
        if inspected.inspected_when_due:
            plan, risk = self._none_late(plan, inspected)
        return OptionResult(self._with_retirement_when_due(plan, risk), risk, due)

    def risk_of(self, plan: AircraftPlan) -> AircraftRisk:
        """The risk, to the end date, of a plan that was made with other initial sizes."""
        own = dataclasses.replace(plan, locations=self._locations(plan.option))
        return self._risk(own, plan.end + 1)

    def _locations(self, option: Option) -> list[LocationUnderOption]:
        study, aircraft = self.study, self.aircraft
        return [
            LocationUnderOption(study, aircraft, each, option, self._sizes.get(each.name), builder)
            for each, builder in zip(aircraft.locations, self._builders, strict=True)
        ]

    def _plan_by_calendar(
        self,
        option: Option,
        only_to_end_date: bool,
        grounded_after: float = math.inf,
        grounded_until: float = 0.0,
    ) -> AircraftPlan:
        """The part of the plan that does not depend on the risk, but for the campaign."""
        study, locations = self.study, self._locations(option)
        timeline = dataclasses.replace(
            self._timeline(option, locations),
            grounded_after=grounded_after,
            grounded_until=grounded_until,
        )
        retires_after, retired_day = self._retirement(option, timeline)
        timeline = dataclasses.replace(timeline, retires_after=retires_after)
        end = int(timeline.flights_by(study.days))
        horizon = end + 1
        if not only_to_end_date:
            of_cases = max(location.base.horizon for location in locations)
            horizon = int(max(horizon, min(of_cases, retires_after)))
        events = [
            LocationEvents(location.scheduled(timeline, horizon), location.modifications(timeline))
            for location in locations
        ]
        limit = study.limit_per_flight(timeline.hours_per_flight)
        return AircraftPlan(
            option, locations, events, timeline, limit, end, horizon, retired_day=retired_day
        )

    def _timeline(self, option: Option, locations: Sequence[LocationUnderOption]) -> Timeline:
        aircraft = self.aircraft
        hours_per_flight, *others = {each.base.usage.hours_per_flight for each in locations}
        if others:
            fix = "give all the cases of one aircraft the same usage.hours_per_flight"
            raise InputError("its locations have flights of different lengths", fix)
        timeline = Timeline.of(aircraft, self.study.fleet, hours_per_flight)
        restriction = option.restriction
        if restriction is None or not restriction.covers(aircraft.tail):
            return timeline
        return dataclasses.replace(
            timeline,
            slowed_from=timeline.day(restriction.by),
            flying_factor=restriction.flying_factor,
        )

    def _retirement(self, option: Option, timeline: Timeline) -> tuple[float, float]:
        """Its last flight, and the day of that if it is the option that retires it."""
        aircraft, flight = self.aircraft, math.inf
        if aircraft.retires is not None:
            flight = int(timeline.flights_by(max(timeline.day(aircraft.retires), 0)))
        if aircraft.retires_hours is not None:
            flight = min(flight, timeline.flight_at(aircraft.retires_hours))
        measure = option.retirement
        if measure is not None and measure.covers(aircraft.tail):
            has_time = measure.is_dated or not measure.when_due
            if has_time and timeline.flight_for(measure) < flight:
                return timeline.flight_for(measure), timeline.day_for(measure)
        return flight, math.inf

    def _with_campaign(
        self, option: Option, turn: int | None, only_to_end_date: bool
    ) -> AircraftPlan:
        plan, campaign = self._plan_by_calendar(option, only_to_end_date), option.campaign
        if campaign is None or not campaign.covers(self.aircraft.tail):
            return plan
        timeline = plan.timeline
        flight, day = timeline.flight_for(campaign), timeline.day_for(campaign)
        if turn is not None:
            flight, day = int(timeline.flights_by(turn)), turn
        if turn and campaign.ground:
            due = plan.due(self._risk(plan, plan.horizon))
            if due < flight or due == timeline.today:
                plan, flight = self._plan_by_calendar(option, only_to_end_date, due, turn), int(due)
        if flight >= min(plan.timeline.retires_after, plan.horizon):
            return plan
        return dataclasses.replace(plan.inspecting(campaign, [flight], CAMPAIGN), campaign_day=day)

    def _with_inspections_when_due(self, given: AircraftPlan, risk: AircraftRisk) -> AircraftPlan:
        """Inspect whenever the aircraft is due, for as long as that brings it under the limit."""
        measure, timeline = given.option.when_due, given.timeline
        if measure is None or not measure.covers(self.aircraft.tail):
            return given
        longest_interval = math.inf
        if measure.every is not None:
            longest_interval = max(math.floor(measure.every / timeline.hours_per_flight + 1e-9), 1)
        first_free = max(location.builder.first_free_flight() for location in given.locations)
        plan, flights, futile = given, list[int](), 0
        while len(flights) < self._most_when_due:
            previous = flights[-1] if flights else 0
            flight = max(given.due(risk, after=previous), first_free)
            if flights:
                futile = futile + 1 if flight <= previous + 1 else 0
                if futile > _MOST_FUTILE_INSPECTIONS:
                    flight = math.inf
                flight = min(max(flight, previous + 1), previous + longest_interval)
            if flight > given.end or flight >= timeline.retires_after:
                break
            flights.append(int(flight))
            plan = given.inspecting(measure, flights, WHEN_DUE)
            risk = self._risk(plan, plan.end + 1)
        return dataclasses.replace(plan, inspected_when_due=tuple(flights))

    def _none_late(
        self, given: AircraftPlan, plan: AircraftPlan
    ) -> tuple[AircraftPlan, AircraftRisk]:
        """A plan and its risk, with any inspection when due that is just too late brought forward.

        Each was placed by a solve that did not yet have it. The next solve has its own numerical
        error, and may pass the limit a flight or two sooner. `given` has none of them.
        """
        measure, risk = given.option.when_due, self._risk(plan, plan.horizon)
        assert measure is not None
        first_free = max(location.builder.first_free_flight() for location in given.locations)
        for _ in range(_MOST_CORRECTIONS):
            flights, due = list(plan.inspected_when_due), plan.due(risk)
            index = bisect.bisect_left(flights, due)
            if index == len(flights) or not first_free <= due < flights[index]:
                break
            flights[index] = int(due)
            plan = given.inspecting(measure, flights, WHEN_DUE)
            plan = dataclasses.replace(plan, inspected_when_due=tuple(flights))
            risk = self._risk(plan, plan.horizon)
        return plan, risk

    def _with_retirement_when_due(self, plan: AircraftPlan, risk: AircraftRisk) -> AircraftPlan:
        measure = plan.option.retirement
        if measure is None or not measure.when_due or not measure.covers(self.aircraft.tail):
            return plan
        last = min(plan.due(risk), risk.last_within_budget(self.study.budget.aircraft))
        if last >= plan.timeline.retires_after:
            return plan
        timeline = dataclasses.replace(plan.timeline, retires_after=last)
        return dataclasses.replace(
            plan,
            timeline=timeline,
            end=int(timeline.flights_by(self.study.days)),
            inspected_when_due=tuple(each for each in plan.inspected_when_due if each < last),
            retired_day=plan.timeline.day_of(last),
        )

    def _risk(self, plan: AircraftPlan, last: int) -> AircraftRisk:
        """The risk under a plan, from today to flight `last`."""
        today = plan.timeline.today
        if not self._is_sampled(plan, last):
            return self._risk_on(plan, np.arange(today + 1, last + 1))
        # Sampling every flight would be too slow. A first pass finds the gap in which the limit is
        # passed, and a second fills that gap in.
        to_end, beyond = _evenly(today + 1, max(plan.end, today + 1)), _evenly(plan.end + 1, last)
        flights = _within([to_end, beyond, _around_events(plan, last)], today, last)
        risk = self._risk_on(plan, flights)
        due = risk.last_under_limit(plan.limit)
        if math.isinf(due) or due + 1 in flights:
            return risk
        gap = _evenly(int(due), int(flights[flights > due][0]))
        return self._risk_on(plan, _within([gap, flights], today, last))

    def _is_sampled(self, plan: AircraftPlan, last: int) -> bool:
        """Whether any location must be sampled. For similar locations, its findings may decide."""
        for location, events in zip(plan.locations, plan.events, strict=True):
            if location.base.beyond_one_curve():
                # Solving refuses a case that cannot be built, and does so in the user's terms.
                with contextlib.suppress(InputError):
                    if not needs_sampling(
                        location.case(events, last), [self.study.judged_by], last
                    ):
                        continue
                return True
        return False

    def _risk_on(self, plan: AircraftPlan, flights: Integers) -> AircraftRisk:
        today = plan.timeline.today
        risks = [
            self._location_risk(location, events, today, flights)
            for location, events in zip(plan.locations, plan.events, strict=True)
        ]
        # An option that does nothing to this aircraft gives the solutions that were just joined.
        if self._latest is None or self._latest.locations != risks:
            self._latest = AircraftRisk(today, flights, risks)
        return self._latest

    def _location_risk(
        self, location: LocationUnderOption, events: LocationEvents, today: int, flights: Integers
    ) -> LocationRisk:
        last = int(flights[-1])
        chosen = b"" if flights.size == last - today else flights.tobytes()
        key = (location.name, id(location.base), location.changed.repair_type, events, last, chosen)
        if key not in self._solutions:
            try:
                self._solutions[key] = self._solved(location, events, today, flights)
            except InputError as error:
                parts = (location.name, error.field, error.problem)
                problem = location.in_users_terms(": ".join(part for part in parts if part))
                raise InputError(problem, error.fix) from None
            if len(self._solutions) > _SOLUTIONS_KEPT * len(self.aircraft.locations):
                self._solutions.popitem(last=False)
        self._solutions.move_to_end(key)
        return self._solutions[key]

    def _solved(
        self, location: LocationUnderOption, events: LocationEvents, today: int, flights: Integers
    ) -> LocationRisk:
        """From what the fleet's aircraft share if that meets the tolerance, or else on its own."""
        method, last = self.study.judged_by, int(flights[-1])
        key = location.name, id(location.base)
        if self.study.fleet is not None and key not in self._shared:
            self._shared[key] = shared_location(location.builder.base)
        shared = self._shared.get(key)
        service = shared and location.service(shared, events, today, last)
        if shared and service and (risk := shared_risk(shared, service, method, flights)):
            return risk
        return location_risk(location.case(events, last), method, today, flights)


def _evenly(first: int, last: int) -> ArrayLike:
    return np.linspace(first, last, _SAMPLED_POINTS).round()


def _around_events(plan: AircraftPlan, last: int) -> list[int]:
    """The flights just before and after each inspection and modification, where the risk jumps."""
    hours_per_flight, flights = plan.timeline.hours_per_flight, []
    for location, events in zip(plan.locations, plan.events, strict=True):
        for kind in events.inspections:
            flights += kind.flight_numbers(hours_per_flight, last)
        for change in (*location.base.modification, *events.modifications):
            flights.append(change.flight(hours_per_flight))
    return [*flights, *(flight + 1 for flight in flights)]


def _within(groups: Sequence[ArrayLike], today: int, last: int) -> Integers:
    """The flights of all the groups that are after `today` and up to `last`, in order."""
    flights = np.unique(np.concatenate(groups)).astype(np.int64)
    return flights[(flights > today) & (flights <= last)]
