"""The options of `schedule`, which the command, the workbench and `plan_inspections` share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, InstanceOf, model_validator

from riskengine.core.errors import InputError
from riskengine.core.spelling import option, setting
from riskengine.decision.planning.costs import Costs
from riskengine.decision.planning.planner import MOST_INSPECTIONS
from riskengine.model.analysis import Method
from riskengine.model.base import Count, Positive
from riskengine.model.case import Case
from riskengine.model.inspection import to_flight
from riskengine.model.request import Fraction, TimedRequest

MOST_VISITS = 10_000


class ScheduleRequest(TimedRequest):
    """What kind of inspection plan to find. Times count from new."""

    limit: Fraction | None = None
    """The highest SFPOF allowed, per flight. By default, the case's lowest limit."""
    method: Method | None = None
    """The SFPOF method that the limit applies to. By default, the case's first."""
    horizon: Positive | None = None
    """The end of the plan. By default, the case's horizon."""
    repeat: bool = False
    """Plan a first time and then a constant interval, in place of the fewest inspections."""
    first: Positive | None = None
    """With one repeat interval: fix its first time."""
    visit_every: Positive | None = None
    """Inspect only at maintenance visits this far apart."""
    visits: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MOST_VISITS)] | None = (
        None
    )
    """Inspect only at these maintenance visits."""
    costs: InstanceOf[Costs] | None = None
    """Plan for the lowest expected cost."""
    max_inspections: Annotated[Count, Field(le=MOST_INSPECTIONS)] = 100
    """Give up beyond this many inspections."""
    confirm: bool = True
    """Check the finished plan by a fresh run of every flight."""

    @model_validator(mode="after")
    def _options_go_together(self) -> Self:
        if self.visits is not None and self.visit_every is not None:
            problem = f"cannot go with {setting('visits')}"
            raise InputError(problem, "give one of them", "visit_every")
        if self.first is not None and not self.repeat:
            problem = "fixes the first time of a repeating plan, and none was asked for"
            raise InputError(problem, f"add {setting('repeat')}", "first")
        return self

    def visit_flights(self, case: Case) -> Sequence[int] | None:
        """The flights of the maintenance visits, in order, or None if any flight will do."""
        if self.visits is not None:
            return sorted({self.nearest_flight(time, case, "visits") for time in self.visits})
        if self.visit_every is None:
            return None
        step = self.in_flights(self.visit_every, case)
        if step.is_integer():
            return range(int(step), case.horizon, int(step))
        count = math.floor(case.horizon / step)
        if count > MOST_VISITS:
            fix = f"give an interval that makes at most {MOST_VISITS:,}"
            raise InputError(f"makes {count:,} visits", fix, option("visit_every"))
        return sorted({to_flight(step * number, 1.0) for number in range(1, count + 1)})
