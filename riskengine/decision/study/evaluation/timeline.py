"""One aircraft's flights against the calendar. Days count from today, and flights from new."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.decision.aircraft.location import DAYS_IN_A_YEAR
from riskengine.decision.study.fleet import Aircraft, StudyFleet
from riskengine.decision.study.options import Timed

# A count that rounding has put just under a whole number is still that number.
_ROUNDING = 1e-9
# Keeps an absurd time within what an integer array can hold.
_MOST_FLIGHTS = 1e15


@dataclass(frozen=True)
class Timeline:
    """By day d, an aircraft has flown `today` + ⌊d × `flights_per_day`⌋ flights.

    A restriction can slow that, a wait on the ground can interrupt it, and retirement ends it.
    """

    start: datetime.date | None
    """Today's date. A lone location has none."""
    today: int
    """The flights already flown."""
    hours_per_flight: float
    flights_per_day: float
    slowed_from: float = 0.0
    """The day from which the flying rate is multiplied by `flying_factor`."""
    flying_factor: float = 1.0
    grounded_after: float = math.inf
    """The flight after which it waits on the ground, up to the day `grounded_until`."""
    grounded_until: float = 0.0
    retires_after: float = math.inf
    """Its last flight."""

    @classmethod
    def of(cls, aircraft: Aircraft, fleet: StudyFleet | None, hours_per_flight: float) -> Timeline:
        """That of an aircraft which flies on at its own rate."""
        return cls(
            start=fleet.date if fleet else None,
            today=math.floor(aircraft.hours / hours_per_flight + 0.5),
            hours_per_flight=hours_per_flight,
            flights_per_day=aircraft.hours_per_year / DAYS_IN_A_YEAR / hours_per_flight,
        )

    def _flights_if_never_stopped(self, days: ArrayLike) -> NDArray[np.float64]:
        """The flights in these days from today, with no wait and no retirement. Not whole."""
        at_full_rate = np.minimum(days, self.slowed_from)
        slowed = self.flying_factor * (days - at_full_rate)
        return np.asarray(self.flights_per_day * (at_full_rate + slowed))

    def flights_by(self, days: ArrayLike) -> NDArray[np.int64]:
        """Its last flight by each of these days."""
        flown = self._flights_if_never_stopped(days)
        if math.isfinite(self.grounded_after):
            before_wait = np.minimum(flown, self.grounded_after - self.today)
            after_wait = flown - self._flights_if_never_stopped(self.grounded_until)
            flown = before_wait + np.maximum(after_wait, 0.0)
        flights = self.today + np.floor(flown + _ROUNDING)
        return np.minimum(flights, self.retires_after).astype(np.int64)

    def day_of(self, flight: float) -> float:
        """The day on which it ends `flight`. It is infinite if it never does."""
        # The flights that it would have made by then, had it not waited.
        flown = flight - self.today
        if flight > self.grounded_after:
            by_end_of_wait = float(self._flights_if_never_stopped(self.grounded_until))
            flown = flight - self.grounded_after + by_end_of_wait
        if flown <= 0:
            return 0.0
        at_full_rate = min(flown, self.flights_per_day * self.slowed_from)
        has_stopped = not self.flights_per_day or (flown > at_full_rate and not self.flying_factor)
        if flight > self.retires_after or has_stopped:
            return math.inf
        slowed = (flown - at_full_rate) / (self.flying_factor or 1.0)
        return float(np.floor((at_full_rate + slowed) / self.flights_per_day + _ROUNDING))

    def day(self, date: datetime.date | None) -> int:
        """A date as a day, or today for none."""
        return (date - self.start).days if date and self.start else 0

    def flight_at(self, hours: float) -> int:
        """The flight whose end is nearest to some airframe hours, or today's if they are past."""
        nearest = math.floor(min(hours / self.hours_per_flight, _MOST_FLIGHTS) + 0.5)
        return max(nearest, self.today)

    def flight_for(self, measure: Timed) -> int:
        """The flight that a measure follows."""
        if measure.flights is not None:
            return max(measure.flights, self.today)
        if measure.hours is not None:
            return self.flight_at(measure.hours)
        return int(self.flights_by(self.day(measure.by)))

    def day_for(self, measure: Timed) -> float:
        """The day by which a measure is done."""
        return self.day(measure.by) if measure.by else self.day_of(self.flight_for(measure))

    def in_service(self, flight: float) -> float:
        """A flight after which something is due. Infinite if the aircraft has retired by then."""
        return flight if flight < self.retires_after else math.inf
