"""One aircraft's flights against the calendar. Days are counted from today."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskengine.decision.study.options import Timed

# A count that rounding has put just under a whole number is still that number.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Timeline:
    """It has flown `today` flights of `hours` each, and flies `per_day` more each day.

    From day `slowed_from`, it flies `slowed_by` times as much. After flight `waits_after` it stays
    on the ground until day `waits_until`. It retires after flight `last`.
    """

    start: datetime.date | None
    today: int
    hours: float
    per_day: float
    slowed_from: float = 0.0
    slowed_by: float = 1.0
    waits_after: float = math.inf
    waits_until: float = 0.0
    last: float = math.inf

    def _unhindered(self, days: ArrayLike) -> NDArray[np.float64]:
        early = np.minimum(days, self.slowed_from)
        return np.asarray(self.per_day * (early + self.slowed_by * (days - early)))

    def flights_by(self, days: ArrayLike) -> NDArray[np.int64]:
        """Its last flight by these days."""
        flown = self._unhindered(days)
        if math.isfinite(self.waits_after):
            since = np.maximum(flown - self._unhindered(self.waits_until), 0.0)
            flown = np.minimum(flown, self.waits_after - self.today) + since
        return np.minimum(self.today + np.floor(flown + _ROUNDING), self.last).astype(np.int64)

    def day_of(self, flight: float) -> float:
        """The day on which it ends `flight`; infinite if it never does."""
        flown = flight - self.today
        if flight > self.waits_after:
            flown = flight - self.waits_after + float(self._unhindered(self.waits_until))
        if flown <= 0:
            return 0.0
        early = min(flown, self.per_day * self.slowed_from)
        if flight > self.last or not self.per_day or (flown > early and not self.slowed_by):
            return math.inf
        days = (early + (flown - early) / (self.slowed_by or 1.0)) / self.per_day
        return float(np.floor(days + _ROUNDING))

    def day(self, date: datetime.date | None) -> int:
        """A date as a day, or today for none."""
        return (date - self.start).days if date and self.start else 0

    def flight_for(self, measure: Timed) -> int:
        """The flight that a measure follows."""
        if measure.flights or measure.hours:
            flight = measure.flights or math.floor(
                min((measure.hours or 0) / self.hours, 1e15) + 0.5
            )
            return max(flight, self.today)
        return int(self.flights_by(self.day(measure.by)))

    def day_for(self, measure: Timed) -> float:
        """The day by which a measure is done."""
        return self.day(measure.by) if measure.by else self.day_of(self.flight_for(measure))
