"""The options of `schedule`, which the command, the workbench and `plan_inspections` share.

docs/contributing.md says how to add an option.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, Self

from pydantic import Field, WrapValidator, model_validator

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.decision.planning.costs import Costs, CostTable, prices_by_kind
from riskengine.decision.planning.planner import MOST_INSPECTIONS
from riskengine.decision.runs import Limit, ending_at
from riskengine.model.analysis import Method
from riskengine.model.case import Case
from riskengine.model.records.base import Count, Positive
from riskengine.model.records.request import CaseRequest, with_analysis
from riskengine.model.service.inspection import to_flight

MOST_VISITS = 10_000


def _range_or_list(visits: Any, validate_list: Callable[[Any], Any]) -> Any:
    """Keep a `range` as it is, since it may be of any length. List anything else."""
    if isinstance(visits, range):
        return visits
    if isinstance(visits, Iterable) and not isinstance(visits, str):
        visits = list(itertools.islice(visits, MOST_VISITS + 1))  # An iterator may be endless.
        if not 1 <= len(visits) <= MOST_VISITS:
            problem = "has too many visits" if visits else "has no visits"
            raise InputError(problem, f"give 1 to {MOST_VISITS:,}")
    return validate_list(visits)


def _costs_or_table(costs: Any, validate_table: Callable[[Any], Any]) -> Any:
    """Keep `Costs` as they are, since they have checked themselves."""
    return costs if isinstance(costs, Costs) else validate_table(costs)


class ScheduleRequest(CaseRequest):
    """What kind of inspection plan to find. Times count from new.

    `horizon`, `tolerance` and the unit `time` are fields of every `CaseRequest`.
    """

    limit: Limit | None = None
    """The highest SFPOF allowed, per flight. By default, the case's lowest limit."""
    method: Method | None = None
    """The SFPOF method that the limit applies to. By default, the case's first."""
    repeat: bool = False
    """Plan a first time and then a constant interval, in place of the fewest inspections."""
    first: Positive | None = None
    """The time of the first inspection in a repeating plan. By default, as late as is safe."""
    visit_every: Positive | None = None
    """Inspect only at maintenance visits this far apart."""
    visits: Annotated[tuple[Positive, ...], WrapValidator(_range_or_list)] | None = None
    """Inspect only at these maintenance visits."""
    costs: Annotated[CostTable, WrapValidator(_costs_or_table)] | None = None
    """Plan for the lowest expected cost at these prices."""
    max_inspections: Annotated[Count, Field(le=MOST_INSPECTIONS)] = 100
    """Give up beyond this many inspections."""
    confirm: bool = True
    """Check the finished plan by a fresh run of every flight."""

    @model_validator(mode="after")
    def _options_go_together(self) -> Self:
        if self.visits is not None and self.visit_every is not None:
            problem = f"cannot go with {option('visits')}"
            raise InputError(problem, "give only one of them", "visit_every")
        if self.first is not None and not self.repeat:
            problem = "applies only to a plan with one repeat interval"
            raise InputError(problem, f"add {setting('repeat')}, or remove it", "first")
        return self

    def applied_to(self, case: Case) -> Case:
        """The case, with this tolerance and horizon. A new horizon gets the default report step."""
        case = with_analysis(case, tolerance=self.tolerance)
        if self.horizon is None:
            return case
        return ending_at(case, self.nearest_flight(self.horizon, case, "horizon"), step=None)

    def costs_for(self, case: Case) -> Costs | None:
        """The prices, whether they came as `Costs` or as a form's table."""
        return self.costs.to_costs(case) if isinstance(self.costs, CostTable) else self.costs

    def planned_kinds(self, case: Case) -> tuple[int, ...]:
        """The indexes in `case.inspection` of the kinds to plan: those priced, or the first."""
        costs = self.costs_for(case)
        return (0,) if costs is None else tuple(prices_by_kind(case, costs))

    def visit_flights(self, case: Case) -> Sequence[int] | None:
        """The flights of the maintenance visits, in order, or None if any flight will do.

        Evenly spaced visits that go on to the horizon are a `range`, which the search for a repeat
        interval makes use of. A range's step is over 1, since the planner takes a step of 1 to
        mean that there are no visits.
        """
        if self.visit_every is not None:
            return self._regular_visits(self.in_flights(self.visit_every, case), case.horizon)
        visits: Any = self.visits
        if visits is None:
            return None
        if isinstance(visits, range):
            if self.time == "flights" and visits.step > 1 and visits.stop >= case.horizon:
                return range(visits.start, case.horizon, visits.step)
            visits = self.replace(visits=iter(visits)).visits  # Checks it as a list.
        return sorted({self.nearest_flight(time, case, "visits") for time in visits})

    @staticmethod
    def _regular_visits(interval: float, horizon: int) -> Sequence[int]:
        """The flights nearest to each multiple of an interval in flights, up to the horizon."""
        if not 1 <= interval <= limits.FLIGHTS:
            fix = f"give an interval from 1 to {limits.FLIGHTS:,} flights"
            raise InputError(f"is {interval:,.10g} flights", fix, option("visit_every"))
        if interval > 1 and interval.is_integer():
            return range(int(interval), horizon, int(interval))
        count = math.floor(horizon / interval)
        if count > MOST_VISITS:
            fix = f"give a longer interval, which makes at most {MOST_VISITS:,}"
            raise InputError(f"makes {count:,} visits", fix, option("visit_every"))
        return sorted({to_flight(interval * number, 1.0) for number in range(1, count + 1)})
