"""Planning, classifying, ranking, updating, growing and studying: one call each."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from riskengine.api.decision.planning import plan_inspections
from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.read_log import read_logs_from_json
from riskengine.decision.classification.assessment import assess
from riskengine.decision.crack_growth import grow as grow_crack
from riskengine.decision.planning.costs import Costs, prices_by_kind
from riskengine.decision.planning.planner import NoPlanError
from riskengine.decision.planning.request import MOST_VISITS
from riskengine.decision.planning.schedule import Schedule
from riskengine.decision.sensitivity.drivers import risk_drivers
from riskengine.decision.sensitivity.ranking import rank_inputs
from riskengine.decision.study.run import run_study
from riskengine.decision.update import update_risk
from riskengine.io.growth_case import growth_case_from_dict
from riskengine.io.matrix import load_matrix
from riskengine.io.paths import locate
from riskengine.io.study import study_from_dict
from riskengine.model.analysis import Method
from riskengine.model.base import Count, NonNegative, Positive, Record
from riskengine.model.case import Case
from riskengine.model.inspection import to_flight
from riskengine.report.answer import Picture, Section
from riskengine.report.answers.schedule import describe_failure
from riskengine.report.registry import describe
from riskengine.workbench.tasks.job import Reply, Task

Aircraft = Literal["passenger", "military", "ejection-seat", "uav"]
Severity = Literal["A", "B", "C", "D", "E"]


class _Timed(Record):
    time: Literal["flights", "hours"]
    method: Method | None = None

    def flights(self, time: float, case: Case) -> float:
        return time / (case.usage.hours_per_flight if self.time == "hours" else 1)

    def flight(self, time: float | None, case: Case) -> int | None:
        return None if time is None else to_flight(self.flights(time, case), 1.0)

    def hours(self, time: float | None, case: Case) -> float | None:
        return time and time * (case.usage.hours_per_flight if self.time == "flights" else 1)


class PlanCosts(Record):
    inspection: tuple[NonNegative, ...]
    repair: NonNegative = 0.0
    failure: NonNegative = 0.0


class Plan(_Timed):
    limit: Annotated[Positive, Field(lt=1)] | None = None
    repeat: bool = False
    first: Positive | None = None
    visit_every: Positive | None = None
    visits: tuple[Positive, ...] | None = None
    costs: PlanCosts | None = None
    max_inspections: Count = 100

    def slots(self, case: Case) -> Sequence[int] | None:
        if self.visit_every is None:
            return [to_flight(self.flights(time, case), 1.0) for time in self.visits or ()] or None
        if self.visits:
            raise InputError("cannot go with a list of visits", "keep one of them", "visit_every")
        step = self.flights(self.visit_every, case)
        if case.horizon / step > MOST_VISITS:
            raise InputError("gives too many visits", f"stay within {MOST_VISITS:,}", "visit_every")
        return [to_flight(step * n, 1.0) for n in range(1, math.floor(case.horizon / step) + 2)]

    def prices(self, case: Case) -> Costs | None:
        if self.costs is None:
            return None
        if len(self.costs.inspection) != len(case.inspection):
            fix = f"give {len(case.inspection)}: one for each inspection, in the form's order"
            raise InputError("does not price each inspection", fix, "costs.inspection")
        kinds: dict[str | int, float] = {
            number: cost for number, cost in enumerate(self.costs.inspection, 1) if cost
        }
        return Costs(inspection=kinds, repair=self.costs.repair, failure=self.costs.failure)


def _planned(case: Case, plan: Schedule, kinds: Sequence[int]) -> Iterator[tuple[list[Any], Any]]:
    """The changes that make the document the plan's case, and leave its tables where they are."""
    old, new = case.analysis.to_dict(), plan.case.analysis.to_dict()
    yield from ((["analysis", k], new.get(k)) for k in old | new if old.get(k) != new.get(k))
    left = list(plan.case.inspection)
    for index, kind in reversed(list(enumerate(case.inspection))):
        path = ["inspection", index]
        if index not in kinds:
            left.pop()
        elif left and left[-1] == kind.replace(flights=left[-1].flights or [1], hours=None):
            yield [*path, "flights"], left.pop().to_dict()["flights"]
            yield [*path, "hours"], None
        else:
            yield path, None


def plan(job: Task) -> Reply:
    """`riskengine schedule`."""
    case, asked = job.case(), job.chosen(Plan)
    costs = asked.prices(case)
    try:
        found = plan_inspections(
            case,
            limit=asked.limit,
            method=asked.method,
            repeat=asked.repeat,
            first=asked.flight(asked.first, case),
            visits=asked.slots(case),
            costs=costs,
            max_inspections=asked.max_inspections,
            confirm=True,
            progress=job.progress,
        )
    except NoPlanError as error:
        failure = describe_failure(error, case)
        return job.shown(dataclasses.replace(failure, lead=[*failure.lead, str(error)]), case)
    kinds = [0] if costs is None else list(prices_by_kind(case, costs))
    use = {"label": "Use this plan", "changes": list(_planned(case, found, kinds))}
    return job.shown(describe(found), case, uses=[use] * bool(case.inspection))


class Classify(_Timed):
    aircraft: Aircraft
    severity: Severity
    flown: NonNegative | None = None
    period: Positive | None = None
    at: tuple[Positive, ...] = Field((), max_length=1_000)
    matrix: str | None = None


def classify(job: Task) -> Reply:
    """`riskengine classify`."""
    case, asked = job.case(), job.chosen(Classify)
    matrix = load_matrix(locate(job.path.parent, asked.matrix) if asked.matrix else None)
    at = [asked.hours(time, case) or 0.0 for time in asked.at]
    found = assess(
        case,
        aircraft=asked.aircraft,
        method=asked.method,
        hours=asked.hours(asked.flown, case),
        period=asked.hours(asked.period, case),
        at=at,
        progress=job.progress,
    )
    hazard = {"aircraft": asked.aircraft, "severity": asked.severity, "matrix": matrix}
    return job.shown(describe(found, **hazard, case=case, at=at), case)


class Rank(_Timed):
    show: Literal["inputs", "drivers"] = "inputs"
    limit: Annotated[Positive, Field(lt=1)] | None = None
    flight_at: Positive | None = None
    change: Annotated[Positive, Field(lt=1)] = 0.1


def rank(job: Task) -> Reply:
    """`riskengine sensitivity`, or with --drivers."""
    case, asked = job.case(), job.chosen(Rank)
    flight = asked.flight(asked.flight_at, case)
    keys: dict[str, Any] = {"method": asked.method, "flight": flight, "progress": job.progress}
    if asked.show == "drivers":
        return job.shown(describe(risk_drivers(case, **keys)), case)
    found = rank_inputs(case, limit=asked.limit, change=asked.change, **keys)
    return job.shown(describe(found), case)


def update(job: Task) -> Reply:
    """`riskengine update`."""
    case = job.case()
    return job.shown(describe(update_risk(case, progress=job.progress)), case)


def read_growth(job: Task) -> Reply:
    """Validate a case that has no risk."""
    growth_case_from_dict(job.data, job.path.parent)
    return {}


def grow(job: Task) -> Reply:
    """`riskengine grow`."""
    case = growth_case_from_dict(job.data, job.path.parent)
    return job.shown(describe(grow_crack(case)), case)


def read_study(job: Task) -> Reply:
    """Validate a study, and give the units that it takes from its cases."""
    found = study_from_dict(job.data, job.path.parent)[0]
    return {
        "units": next(iter(found.cases.values())).units.to_dict(),
        "accounts": [read_log.summary() for read_log in read_logs_from_json(found.tables)],
    }


def study(job: Task) -> Reply:
    """`riskengine study`. The screen lists every aircraft, and the report is the command's."""
    result = run_study(study_from_dict(job.data, job.path.parent)[0], progress=job.progress)
    answer, listing = describe(result), describe(result, top=limits.TABLE_ROWS)
    assert answer.plot is not None
    picture = Section("Comparison", [Picture(answer.plot, "The options, from today on.")])

    def sections() -> list[Section]:
        in_lead = ("Actions", "Comparison", "Aircraft", "Today")
        return [picture, *(each for each in answer.sections() if each.title not in in_lead)]

    return job.answers.shown(
        answer, dataclasses.replace(listing, title_block=None, sections=sections)
    )
