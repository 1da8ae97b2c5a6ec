"""One aircraft under one option: when it is inspected, changed and retired, and its risk."""

from __future__ import annotations

import collections
import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskengine.core.errors import InputError
from riskengine.decision.study.cases import CAMPAIGN, WHEN_DUE, Site
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import DAYS_IN_A_YEAR, Study
from riskengine.decision.study.options import Inspecting, Option
from riskengine.decision.study.risk import AircraftRisk, Integers, Trace, trace
from riskengine.decision.study.timeline import Timeline
from riskengine.model.base import Array
from riskengine.model.case import Case
from riskengine.model.inspection import Inspection
from riskengine.model.modification import Modification
from riskengine.model.sizes.eifs import Eifs
from riskengine.solver.dispatch import default_solver
from riskengine.solver.result import per_hour

_Plan = tuple[tuple[Inspection, ...], tuple[Modification, ...]]

MOST_REPEATS = 200
# Inspections on so many flights running show that inspecting cannot hold the limit.
_MOST_STALLS = 2
# A sampled case is solved at this many flights in the period, and as many again beyond it.
_SAMPLED_POINTS = 12
_KEPT_TRACES = 3


@dataclass(frozen=True, eq=False)
class Flown:
    """An aircraft's course under an option, to its last flight in the study, `end`.

    `due` is its last flight under the limit before any inspection when due, and `repeats` are
    those inspections. `inspections` are all of them, by location.
    """

    option: Option
    sites: Sequence[Site]
    line: Timeline
    end: int
    limit: float
    risk: AircraftRisk
    due: float
    inspections: Sequence[tuple[Inspection, ...]]
    campaign_day: float = math.inf
    repeats: tuple[int, ...] = ()
    retired_day: float = math.inf
    is_campaign_late: bool = False

    @property
    def is_relieved_today(self) -> bool:
        """Whether the option inspects or changes it before its next flight."""
        today = self.line.today
        inspected = any(
            today in k.flight_numbers(1, today) for kinds in self.inspections for k in kinds
        )
        changes = (m for site in self.sites for m in site.modifications(self.option, self.line))
        return inspected or any(change.flights == today for change in changes)

    @property
    def chance_of_failure(self) -> float:
        """By the end date."""
        return float(self.risk.failed_by(self.end))

    def flown_peaks(self, flights: Integers, per: str) -> Array:
        """The highest risk, `per` flight or hour, from each of these flights to the next of them.

        It is 0 while the aircraft waits on the ground, and once it has retired.
        """
        peaks = self.risk.peaks(np.append(flights, flights[-1]))
        is_still = np.append(flights[1:], flights[-1]) == flights
        is_held = (flights >= self.line.last) | (flights == self.line.waits_after)
        peaks[is_still & (is_held | (self.line.per_day == 0))] = 0.0
        return per_hour(peaks, self.line.hours) if per == "hour" else peaks

    def days_waiting(self, days: int) -> float:
        """The days on the ground, among the study's."""
        if math.isinf(self.line.waits_after):
            return 0.0
        return max(min(self.line.waits_until, days) - self.line.day_of(self.line.waits_after), 0.0)


def in_sheet_terms(message: str, site: Site) -> str:
    """A message about a case that was made from a sheet's row, in that sheet's terms."""

    def finding(match: re.Match[str]) -> str:
        listed = site.history.inspection if site.history else ()
        hours = listed[int(match[1]) - 1].hours
        return f"the finding at {hours:,.10g} h" if hours else match[0]

    if site.history is not site.case.history:
        message = re.sub(r"history\.inspection\[(\d+)\](?:\.size)?", finding, message)
        message = message.removeprefix("history: ")
    return f"{site.place.name}: {message}" if site.place.name else message


class Pilot:
    """Flies one aircraft under any option, and solves no location twice running for the same."""

    def __init__(self, study: Study, aircraft: Aircraft, sizes: Mapping[str, Eifs]) -> None:
        self.study, self.aircraft, self.sizes = study, aircraft, sizes
        self._traces: collections.OrderedDict[Any, Trace] = collections.OrderedDict()

    def _timeline(self, option: Option, sites: Sequence[Site]) -> Timeline:
        aircraft, fleet = self.aircraft, self.study.fleet
        hours, *others = {site.case.usage.hours_per_flight for site in sites}
        if others:
            fix = "give the cases of one aircraft the same usage.hours_per_flight"
            raise InputError("its locations' flights differ in length", fix)
        today = math.floor(aircraft.hours / hours + 0.5)
        per_day = aircraft.hours_per_year / DAYS_IN_A_YEAR / hours
        line = Timeline(fleet.date if fleet else None, today, hours, per_day)
        if option.restriction and option.restriction.covers(aircraft.tail):
            day, factor = line.day(option.restriction.by), option.restriction.flying_factor
            line = dataclasses.replace(line, slowed_from=day, slowed_by=factor)
        return line

    def _retiring(self, option: Option, line: Timeline) -> tuple[Timeline, float]:
        """The timeline with its end, and the day of that if it is the option's doing."""
        aircraft, own, day = self.aircraft, math.inf, math.inf
        if aircraft.retires is not None:
            own = int(line.flights_by(max(line.day(aircraft.retires), 0)))
        if aircraft.retires_hours is not None:
            own = min(own, max(math.floor(aircraft.retires_hours / line.hours + 0.5), line.today))
        early = option.retirement
        is_timed = early and early.covers(aircraft.tail) and (early.is_dated or not early.when_due)
        if early and is_timed and line.flight_for(early) < own:
            own, day = line.flight_for(early), line.day_for(early)
        return dataclasses.replace(line, last=own), day

    def _solved(self, site: Site, plan: _Plan, today: int, flights: Integers) -> Trace:
        is_sparse = flights.size < flights[-1] - today
        read = (int(flights[-1]), flights.tobytes() if is_sparse else b"")
        key = (site.place.name, id(site.case), site.changed.repair_type, *plan, *read)
        if key not in self._traces:
            try:
                case = site.built(*plan, int(flights[-1]))
                method = self.study.judged_by
                self._traces[key] = trace(case, method, today, flights, _is_sampled(case))
            except InputError as error:
                problem = ": ".join(filter(None, (error.field, error.problem)))
                raise InputError(in_sheet_terms(problem, site), error.fix) from None
            if len(self._traces) > _KEPT_TRACES * len(self.aircraft.locations):
                self._traces.popitem(last=False)
        self._traces.move_to_end(key)
        return self._traces[key]

    def _risk(
        self, course: _Course, inspections: Sequence[tuple[Inspection, ...]], last: int
    ) -> AircraftRisk:
        line, sites = course.line, course.sites
        plans = [
            (kinds, site.modifications(course.option, line))
            for site, kinds in zip(sites, inspections, strict=True)
        ]

        def on(flights: Integers) -> AircraftRisk:
            pairs = zip(sites, plans, strict=True)
            traces = [self._solved(site, plan, line.today, flights) for site, plan in pairs]
            return AircraftRisk(line.today, flights, traces)

        if not any(_is_sampled(site.case) for site in sites):
            return on(np.arange(line.today + 1, last + 1))
        events = [
            *(n for kinds, _ in plans for kind in kinds for n in kind.flight_numbers(1, last)),
            *(change.flight(1) for _, changes in plans for change in changes),
            *(change.flight(line.hours) for site in sites for change in site.case.modification),
        ]
        spans = [(line.today + 1, max(course.end, line.today + 1)), (course.end + 1, last)]
        flights = _spread(spans, [n + after for n in events for after in (0, 1)], line.today, last)
        risk = on(flights)
        due = risk.last_within(risk.bound, course.limit)
        if math.isinf(due) or due + 1 in flights:
            return risk
        return on(_spread([(int(due), int(flights[flights > due][0]))], flights, line.today, last))

    def _added(
        self, course: _Course, how: Inspecting, scope: Any, flights: Sequence[int], name: str
    ) -> list[tuple[Inspection, ...]]:
        """Each location's share of one of the option's inspections."""
        added: list[tuple[Inspection, ...]] = []
        for site in course.sites:
            free = site.free_flight(course.line)
            own = tuple(sorted({max(flight, free) for flight in flights}))
            shared = site.history.correlation if site.history else None
            is_done = own and scope.covers(site.tail, site.place.name)
            added.append((how.at(own, name, shared),) if is_done else ())
        return added

    def _course(self, option: Option, is_brief: bool, waits: tuple[float, float] | None) -> _Course:
        study, aircraft = self.study, self.aircraft
        sites = [
            Site.of(study, aircraft, place, option, self.sizes.get(place.name))
            for place in aircraft.locations
        ]
        line = self._timeline(option, sites)
        if waits is not None:
            line = dataclasses.replace(line, waits_after=waits[0], waits_until=waits[1])
        line, retired_day = self._retiring(option, line)
        end = int(line.flights_by(study.days))
        horizon = 0 if is_brief else min(max(site.case.horizon for site in sites), line.last)
        last = int(max(end + 1, horizon))
        planned = [site.inspections(option, line, last) for site in sites]
        limit = study.limit_per_flight(line.hours)
        return _Course(option, sites, line, end, limit, last, planned, retired_day)

    def _due(self, course: _Course, risk: AircraftRisk, after: int = 0) -> float:
        due = risk.last_within(risk.bound, course.limit, after)
        return due if due < course.line.last else math.inf

    def _with_campaign(
        self, option: Option, turn: int | None, is_brief: bool
    ) -> tuple[_Course, float]:
        course, campaign = self._course(option, is_brief, None), option.campaign
        if campaign is None or not campaign.covers(self.aircraft.tail):
            return course, math.inf
        line = course.line
        flight, day = line.flight_for(campaign), line.day_for(campaign)
        if turn is not None:
            flight, day = int(line.flights_by(turn)), turn
            if campaign.ground and turn > 0:
                due = self._due(course, self._risk(course, course.inspections, course.last))
                if due < flight or due == line.today:
                    course, flight = self._course(option, is_brief, (due, turn)), int(due)
        if flight >= min(course.line.last, course.last):
            return course, math.inf
        added = self._added(course, campaign, campaign, [flight], CAMPAIGN)
        return course.adding(added), day

    def _repeating(self, course: _Course, risk: AircraftRisk) -> tuple[_Course, tuple[int, ...]]:
        """Inspect whenever the aircraft is due, for as long as that brings it under the limit."""
        how, line, repeats, planned = course.option.when_due, course.line, list[int](), course
        if how is None or not how.covers(self.aircraft.tail):
            return course, ()
        every = max(math.floor(how.every / line.hours + 1e-9), 1) if how.every else math.inf
        free, stalls = max(site.free_flight(line) for site in course.sites), 0
        while len(repeats) < MOST_REPEATS:
            flight = max(self._due(course, risk, repeats[-1] if repeats else 0), free)
            if repeats:
                stalls = stalls + 1 if flight <= repeats[-1] + 1 else 0
                flight = max(flight, repeats[-1] + 1) if stalls <= _MOST_STALLS else math.inf
                flight = min(flight, repeats[-1] + every)
            if flight > course.end or flight >= line.last:
                break
            repeats.append(int(flight))
            planned = course.adding(self._added(course, how, how, repeats, WHEN_DUE))
            risk = self._risk(course, planned.inspections, course.end + 1)
        return planned, tuple(repeats)

    def fly(self, option: Option, turn: int | None = None, *, is_brief: bool = False) -> Flown:
        """The course under `option`. `turn` is its day in a campaign under capacity.

        With `is_brief`, no due time is sought past the end date.
        """
        course, campaign_day = self._with_campaign(option, turn, is_brief)
        risk = self._risk(course, course.inspections, course.last)
        due = self._due(course, risk)
        course, repeats = self._repeating(course, risk)
        if repeats:
            risk = self._risk(course, course.inspections, course.last)
        line, retired_day, early = course.line, course.retired_day, option.retirement
        if early and early.when_due and early.covers(self.aircraft.tail):
            budget = risk.last_within(risk.failed, self.study.budget.aircraft or math.inf)
            if (last := min(self._due(course, risk), budget)) < line.last:
                line, retired_day = dataclasses.replace(line, last=last), line.day_of(last)
        end = int(line.flights_by(self.study.days))
        return Flown(
            option,
            course.sites,
            line,
            end,
            course.limit,
            risk,
            due,
            course.inspections,
            campaign_day,
            tuple(flight for flight in repeats if flight < line.last),
            retired_day,
            campaign_day > self.study.days,
        )


@dataclass(frozen=True, eq=False)
class _Course:
    """What is settled before any risk is known. Risk is wanted as far as flight `last`."""

    option: Option
    sites: Sequence[Site]
    line: Timeline
    end: int
    limit: float
    last: int
    inspections: Sequence[tuple[Inspection, ...]]
    retired_day: float

    def adding(self, more: Sequence[tuple[Inspection, ...]]) -> _Course:
        joined = [own + added for own, added in zip(self.inspections, more, strict=True)]
        return dataclasses.replace(self, inspections=joined)


def _is_sampled(case: Case) -> bool:
    return default_solver(case) != "quadrature"


def _spread(spans: Sequence[tuple[int, int]], others: Any, today: int, last: int) -> Integers:
    even = [np.linspace(first, end, _SAMPLED_POINTS).round() for first, end in spans]
    flights = np.unique(np.concatenate([*even, others])).astype(np.int64)
    return flights[(flights > today) & (flights <= last)]
