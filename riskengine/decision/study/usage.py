"""A study's times in equivalent hours, and where each location's future usage came from."""

from __future__ import annotations

import math

from riskengine.decision.aircraft.location import Location
from riskengine.decision.study.evaluation.timeline import Timeline
from riskengine.decision.study.fleet import Aircraft
from riskengine.decision.study.inputs import Study
from riskengine.decision.study.options import Option
from riskengine.model.usage import UsagePath

STATED, LAST_TWELVE_MONTHS, SINCE_NEW, NOT_TRACKED = (
    "stated in the sheet",
    "its last twelve months",
    "its average since new",
    "not tracked",
)


def is_tracked(study: Study) -> bool:
    """Whether any location has a usage log, or a future usage of its own."""
    locations = (location for aircraft in study.tails for location in aircraft.locations)
    return any(each.usage_log or each.future_usage for each in locations)


class LocationUsage:
    """The usage of one location on a study's aircraft. `path` is its own, if that is known."""

    def __init__(
        self, study: Study, aircraft: Aircraft, location: Location, path: UsagePath | None = None
    ) -> None:
        self._study, self._aircraft, self._location = study, aircraft, location
        self._hours_per_flight = study.cases[location.case].usage.hours_per_flight
        self._path = path or location.usage_path(aircraft.hours, self._hours_per_flight)

    @property
    def future(self) -> float:
        """The equivalent hours that each airframe hour is worth, from today on."""
        return self._path.future

    @property
    def source(self) -> str:
        """Where that figure came from."""
        log = self._location.usage_log
        if self._location.future_usage is not None:
            return STATED
        if log is None:
            return NOT_TRACKED
        return LAST_TWELVE_MONTHS if len(log.hours) > 1 else SINCE_NEW

    def equivalent_hours(
        self, hours: float, option: Option | None = None, timeline: Timeline | None = None
    ) -> float:
        """The equivalent hours at some airframe hours, past or future.

        Tracking will record the milder flying under an option's restriction, so that counts too.
        `timeline` is the aircraft's under that option, if it has been worked out.
        """
        aircraft, per_flight = self._aircraft, self._hours_per_flight
        log, flight = self._location.usage_log, hours / per_flight
        if log is not None and hours <= aircraft.hours:
            # Today's flight is rounded, so the path may take these hours to be in the future.
            return log.equivalent_hours_at(hours, self._location.future_usage)
        equivalent = self._path.by(flight)
        restriction = option.restriction if option else None
        if restriction and restriction.covers(aircraft.tail, self._location.name):
            timeline = timeline or Timeline.of(aircraft, self._study.fleet, per_flight)
            restricted = max(flight - timeline.flight_for(restriction), 0.0)
            if hours > aircraft.hours and math.isfinite(hours):
                equivalent += (restriction.growth_factor - 1) * self.future * restricted
        return equivalent * per_flight
