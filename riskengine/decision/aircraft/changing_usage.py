"""A usage that changes, written as a case's modifications so that every solver can follow it.

Each modification costs a solver time, and a log may have hundreds of records. So the path is
first simplified to a few steady stretches. That leaves every crack's size as it was today, and to
half a flight at each finding, so `lincoln` is unchanged. The other methods also depend on how many
flights the crack survived at each size, and get more stretches.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from riskengine.decision.aircraft.missions import MissionMix
from riskengine.decision.aircraft.usage import UsageLog
from riskengine.model.case import Case
from riskengine.model.loads import MaxStress
from riskengine.model.service.history import History
from riskengine.model.service.modification import MOST_MODIFICATIONS, Modification
from riskengine.model.usage import UsagePath

CHANGE_OF_USAGE = "change of usage"
# Two usages that differ by less than this share are the same, but for the rounding of a log.
_SAME_USAGE = 1e-6
_MOST_CRACKS_KEPT = 4


class Fineness(NamedTuple):
    """How closely a past is followed. The fields are the arguments of `UsagePath.simplified`."""

    most_added: int
    tolerance: float


FOR_SURVIVORS, FOR_ALL_PARTS = Fineness(8, 0.003), Fineness(1, 0.03)


class ChangingUsage:
    """The sections that give a `base` case the usage `path`, and the loads of any missions.

    `modifications` are all those that the case is to have besides, and `history` is its own.
    """

    def __init__(
        self,
        base: Case,
        path: UsagePath,
        log: UsageLog | None,
        modifications: Sequence[Modification],
        history: History | None,
        fineness: Fineness,
    ) -> None:
        self._base, self._exact, self._others = base, path, modifications
        self._hours_per_flight = hours = base.usage.hours_per_flight
        self._history = history
        self._kept = [change.flight(hours) for change in modifications]
        self._mix = None
        if log is not None and log.has_own_loads:
            self._mix = MissionMix(log, hours)
            self._kept.append(round(log.recent_start / hours))
        past = sum(flight < path.flights[-1] for flight in self._kept)
        room = MOST_MODIFICATIONS - len(modifications) - past - 1
        # A crack says far more than a clear finding does, so the latest few keep their own flights.
        cracks = [
            each.flight(hours) for each in (history.inspection if history else ()) if each.is_crack
        ]
        latest = sorted(cracks, reverse=True)[: max(min(_MOST_CRACKS_KEPT, room), 0)]
        most_added = min(fineness.most_added, room - len(latest))
        self._path = path.simplified([*self._kept, *latest], most_added, fineness.tolerance)

    @property
    def first_usage(self) -> float:
        """The usage from new to the first change."""
        return float(self._path.usages[0])

    def max_stress_after(self, flight: int) -> MaxStress | None:
        """The missions' largest stress from a flight to the next knot. None if it is the case's."""
        if self._mix is None:
            return None
        hours, usual, growth = self._hours_per_flight, self._base.max_stress, self._base.growth
        for change in sorted(self._others, key=lambda change: change.flight(hours)):
            if change.flight(hours) <= flight:
                usual, growth = change.max_stress or usual, change.growth or growth
        later = self._path.flights[self._path.flights > flight]
        # Any stretch that starts beyond the last record has the mix of the last twelve months.
        start, end = (flight, later[0]) if later.size else (flight + 1, flight + 2)
        return self._mix.max_stress(start * hours, end * hours, usual, growth)

    def modifications(self) -> list[Modification]:
        """The case's other modifications, in their order, and then one for each change of usage."""
        return [*map(self._with_missions, self._others), *self._changes_of_usage()]

    def _with_missions(self, change: Modification) -> Modification:
        """New loads or a new spectrum would otherwise replace the missions' largest stress."""
        if self._mix is None or not (change.max_stress or change.growth):
            return change
        flight = change.flight(self._hours_per_flight)
        return change.replace(max_stress=self.max_stress_after(flight))

    def _changes_of_usage(self) -> Iterator[Modification]:
        usages = self._path.usages.tolist()
        usage, load = usages[0], self.max_stress_after(0)
        for flight, new_usage in zip(map(int, self._path.flights[1:]), usages[1:], strict=True):
            new_load = self.max_stress_after(flight)
            if new_load != load or not math.isclose(new_usage, usage, rel_tol=_SAME_USAGE):
                yield Modification(
                    name=CHANGE_OF_USAGE,
                    flights=flight,
                    growth_factor=new_usage / usage,
                    max_stress=new_load,
                )
                usage, load = new_usage, new_load

    def history(self) -> History | None:
        """The history, with each finding on the flight that has its own equivalent hours."""
        history = self._history
        if history is None:
            return None
        hours, findings = self._hours_per_flight, history.inspection
        flights = sorted({finding.flight(hours) for finding in findings})
        moved = dict(zip(flights, self._moved(flights), strict=True))
        return history.replace(
            inspection=[
                each
                if moved[each.flight(hours)] == each.flight(hours)
                else each.replace(flights=moved[each.flight(hours)], hours=None)
                for each in findings
            ]
        )

    def _moved(self, flights: Sequence[int]) -> list[int]:
        """For some rising flights, those of the simplified path with the same equivalent flights.

        They stay distinct, and on their own side of each knot, where a modification may be.
        """
        path, moved = self._path, list(flights)
        for start, end in zip(path.flights[:-1], path.flights[1:], strict=True):
            indexes = [index for index, flight in enumerate(flights) if start < flight < end]
            earliest = start + 1
            for count, index in enumerate(indexes):
                nearest = np.interp(self._exact.by(flights[index]), path.equivalent, path.flights)
                latest = end - (len(indexes) - count)
                moved[index] = int(min(max(round(nearest), earliest), latest))
                earliest = moved[index] + 1
        return moved
