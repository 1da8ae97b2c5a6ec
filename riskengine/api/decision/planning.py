"""Planning inspections."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated

from pydantic import PlainValidator

from riskengine.api.arguments import (
    Flag,
    Number,
    Progress,
    Text,
    Whole,
    instance,
    list_of,
    number,
    public,
)
from riskengine.api.cases import CaseOrFile
from riskengine.decision.planning.costs import Costs, ExpectedCost
from riskengine.decision.planning.no_plan import NoPlanError
from riskengine.decision.planning.request import ScheduleRequest
from riskengine.decision.planning.schedule import Schedule, find_schedule

__all__ = ["Costs", "ExpectedCost", "NoPlanError", "Schedule", "plan_inspections"]


@public
def plan_inspections(
    case: CaseOrFile,
    *,
    limit: Number | None = None,
    method: Text | None = None,
    horizon: Whole | None = None,
    repeat: Flag = False,
    first: Whole | None = None,
    visits: Annotated[Iterable[int], PlainValidator(list_of(number))] | None = None,
    costs: Annotated[Costs, PlainValidator(instance(Costs))] | None = None,
    max_inspections: Whole = 100,
    confirm: Flag = False,
    progress: Progress | None = None,
) -> Schedule:
    """Find the fewest inspections that keep SFPOF under a limit on every flight to the horizon.

    The plan replaces the times of the case's first inspection.

    Parameters
    ----------
    case : Case or path
        The location, with an `[[inspection]]` that gives the POD and the repair.
    limit : float, optional
        The highest SFPOF allowed, as a probability per flight. By default, the case's lowest limit.
    method : str, optional
        The SFPOF method that the limit applies to. By default, the case's first.
    horizon : int, optional
        The end of the plan, in flights since new. By default, the case's horizon.
    repeat : bool
        Plan a first time and then one constant interval.
    first : int, optional
        With `repeat`, fixes the first time, in flights since new.
    visits : list of int, optional
        The only flights, counted from new, that an inspection may follow. A list may hold up to
        10,000. A `range` with a step over 1 that goes on to the horizon may be of any length.
    costs : Costs, optional
        Prices, in any one currency. Every kind of inspection that has a price is then planned, for
        the lowest expected cost that can be found.
    max_inspections : int
        The count of inspections beyond which it gives up.
    confirm : bool
        Check every flight again, in a fresh run of the planned case.
    progress : callable, optional
        Called as `progress(done, total)` while it works.

    Returns
    -------
    Schedule
        The flights after which to inspect, and the `case` that holds the plan.

    Raises
    ------
    NoPlanError
        If no plan is found. It gives the reason.

    Notes
    -----
    Each inspection is put as late as it can be, so that on every flight n up to the horizon

        (SFPOF(n) + its numerical error) × (1 + tolerance) ≤ limit.

    The second factor leaves room for the error of a later run of the planned case. The search is
    described in docs/how-to/scheduling.md.

    Examples
    --------
    >>> plan = riskengine.decision.plan_inspections("wing-hole.toml", limit=1e-7, method="lincoln")
    >>> len(plan.inspections)
    7
    """
    request = ScheduleRequest.from_dict(
        {
            "limit": limit,
            "method": method,
            "horizon": horizon,
            "repeat": repeat,
            "first": first,
            "visits": visits,
            "costs": costs,
            "max_inspections": max_inspections,
            "confirm": confirm,
        }
    )
    return find_schedule(case, request, progress)
