"""The problem that every search solves, and the test of whether a trial plan is safe.

A plan is a tuple of `Events`: for each inspection in order, the flight that it follows and the
index of its kind in `case.inspection`. Flight n is safe under a plan if

    upper bound of SFPOF(n) × margin ≤ limit.

The upper bound holds this run's numerical error. The margin starts at 1 + tolerance, and leaves
room for the error of any later run of the planned case. A sampled run has a larger error, and so
a wider margin.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from riskengine.model.analysis import Method, Sampling
from riskengine.model.case import Case
from riskengine.model.service.inspection import Inspection
from riskengine.solver.curve import Events, PlanTrials, RiskCurve

MOST_INSPECTIONS = 250
# A later sampled run adds three standard errors to its own value, and that value varies too. This
# many target errors leave room for both, on every flight of a plan.
_SAMPLED_MARGIN = 5


class FoundPlan(NamedTuple):
    """What a search found. `Schedule` describes the fields of the same name."""

    events: Events
    repeat_interval: int | None = None
    is_tight: bool | None = None
    is_cheapest: bool | None = None


@dataclass(frozen=True, eq=False)
class Planner:
    """One planning problem. All times are flights since new."""

    case: Case
    method: Method
    limit: float
    """The highest SFPOF allowed on any flight after `today`, to `horizon`."""
    margin: float
    """The factor, 1 or more, by which the risk must stay under the limit."""
    kinds: tuple[int, ...]
    """The indexes of the case's inspections that are planned. The others keep their times."""
    curve: Callable[[Events], RiskCurve]
    """Gives the risk under a plan."""
    today: int
    horizon: int
    allowed_flights: Sequence[int]
    """The flights that an inspection may follow, in order: all of them, or the visits."""
    max_inspections: int
    progress: Callable[[int, int], None] | None = None
    is_sampled: bool = False
    """Whether each trial is sampled, and so is slow, and known only to its target error."""

    @property
    def target_error(self) -> float:
        """The relative error that a run of the case aims for."""
        return target_error(self.case, self.is_sampled)

    @property
    def is_at_visits(self) -> bool:
        """Whether inspections must fall on maintenance visits, and not on any flight."""
        return not isinstance(self.allowed_flights, range) or self.allowed_flights.step > 1

    def inspections(self, events: Events) -> tuple[Inspection, ...]:
        """The case's inspections under a plan. A planned kind that is never used is left out."""
        result = []
        for index, kind in enumerate(self.case.inspection):
            if index not in self.kinds:
                result.append(kind)
            elif flights := tuple(flight for flight, which in events if which == index):
                result.append(kind.replace(flights=flights, hours=None))
        return tuple(result)

    def first_unsafe_on(self, curve: RiskCurve, after: int = 0) -> int | None:
        """The first flight of a curve that is not safe, looking only past flight `after`."""
        first = max(after, self.today) + 1
        return curve.first_above(self.method, self.limit / self.margin, first, bound=True)

    def first_unsafe(self, events: Events, after: int = 0) -> int | None:
        """The first flight that is not safe under a plan, looking only past flight `after`."""
        return self.first_unsafe_on(self.curve(events), after)

    def is_safe(self, events: Events, after: int = 0) -> bool:
        """Whether every flight past flight `after` is safe under a plan."""
        if not self.is_sampled:
            return self.first_unsafe(events, after) is None
        from riskengine.solver.curve.sampled import SampledCurve

        curve = self.curve(events)
        assert isinstance(curve, SampledCurve)
        return curve.stays_under(self.method, self.limit / self.margin, max(after, self.today) + 1)

    def sfpof(self, events: Events, flight: int) -> float:
        """SFPOF on one flight under a plan, with no error or margin added."""
        return float(self.curve(events).sfpof(self.method, [flight])[0])

    def in_words(self, flight: int) -> str:
        """A flight with its hours, for a message."""
        return flight_text(flight, self.case)


def target_error(case: Case, is_sampled: bool) -> float:
    """The relative error that a run of a case aims for: a standard error, if it is sampled."""
    return (case.analysis.sampling or Sampling()).target_error if is_sampled else case.tolerance


def first_margin(case: Case, is_sampled: bool) -> float:
    """The `margin` that a search starts with."""
    return 1 + (_SAMPLED_MARGIN if is_sampled else 1) * target_error(case, is_sampled)


def trials_of(
    case: Case, method: Method, kinds: Sequence[int], is_sampled: bool = False, costed: bool = False
) -> Callable[[Events], RiskCurve]:
    """The case's curve under any plan. The last few are kept, since searches often ask again."""
    trials = PlanTrials(
        case, method, kinds, case.horizon, is_sampled=is_sampled, with_totals=costed
    )
    return functools.lru_cache(maxsize=4)(trials.curve)


def inspectable_flights(case: Case) -> range:
    """Every flight, from today to the horizon, that an inspection could follow."""
    if case.history is None:
        return range(1, case.horizon)
    return range(case.history.first_free_flight(case.usage.hours_per_flight), case.horizon)


def flight_text(flight: int, case: Case) -> str:
    """A flight with its hours, such as "flight 4,500 (9,000 h)"."""
    return f"flight {flight:,} ({flight * case.usage.hours_per_flight:,.10g} h)"
